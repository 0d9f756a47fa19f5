import { lengthLimit } from '../../core/char';
import { inBackticks } from '../../core/ddl';
import { type DataType, type Field, type Schema, sameName } from '../../core/data-type';
import { quoteText, raiseSql } from '../../core/duck-sql';
import { type Relation, columnAt, selectList } from '../../core/relation';
import { variantsAsJson } from '../../sql';
import { GENERATION_EXPRESSION } from '../../sql/statements';
import { checkConstraints } from '../properties';
import { INVARIANT } from '../protocol';
import { byName, convertSql, memberSql } from '../schema/convert';
import { allFields } from '../schema/fields';
import type { Layout } from '../schema/layout';
import { ROW_ALIAS, compileRowExpression, storeCast } from '../spark-sql';

export function generationExpression({ metadata }: Field): string | undefined {
  const text = metadata?.[GENERATION_EXPRESSION];
  return typeof text === 'string' ? text : undefined;
}

function rowColumn(index: number): string {
  return `${ROW_ALIAS}.${columnAt(index)}`;
}

/** `WHEN … THEN error` for NOT NULL and for the length of VARCHAR(n), at any depth of structs. */
function fieldChecks(column: Field, sql: string, prefix: string): string[] {
  const { name, type, nullable } = column;
  const path = prefix + name;
  const checks: string[] = [];
  if (!nullable) {
    const message = quoteText(`The column "${path}" is NOT NULL, but a row has no value for it.`);
    checks.push(`WHEN ${sql} IS NULL THEN ${raiseSql('DELTA_NOT_NULL_CONSTRAINT_VIOLATED', message)}`);
  }
  const limit = lengthLimit(column);
  if (limit !== undefined) {
    const message = `concat(${quoteText(`The column "${path}" holds at most ${limit} characters, but got "`)}, ${sql}, '".')`;
    checks.push(
      `WHEN length(rtrim(${sql}, ' ')) > ${limit} THEN ${raiseSql('DELTA_EXCEED_CHAR_VARCHAR_LIMIT', message)}`,
    );
  }
  const members = type.kind === 'struct' ? type.fields : [];
  return [...checks, ...members.flatMap((member) => fieldChecks(member, memberSql(sql, member.name), `${path}.`))];
}

function columnChecks(schema: Schema): string[] {
  return schema.flatMap((column, index) => fieldChecks(column, rowColumn(index), ''));
}

/** The Spark SQL conditions that every row must meet, each with its name in messages. */
function rowConditions({ metadata, storedSchema }: Layout): [label: string, condition: string][] {
  const ofFields = allFields(storedSchema).flatMap((member): [string, string][] => {
    const generated = generationExpression(member);
    const invariant = member.metadata?.[INVARIANT];
    const name = inBackticks(member.name);
    if (generated !== undefined) return [[`generated column ${member.name}`, `${name} <=> (${generated})`]];
    if (typeof invariant !== 'string') return [];
    return [['invariant', (JSON.parse(invariant) as { expression: { expression: string } }).expression.expression]];
  });
  return [
    ...checkConstraints(metadata).map(([name, text]): [string, string] => [`CHECK constraint ${name}`, text]),
    ...ofFields,
  ];
}

async function conditionCheck(schema: Schema, label: string, condition: string, timeZone: string): Promise<string> {
  const sql = await compileRowExpression(condition, schema, timeZone);
  const values = schema.flatMap(({ name, type }, index) => {
    if (!condition.toLowerCase().includes(name.toLowerCase())) return [];
    return [
      `${quoteText(`${name} = `)} || coalesce(CAST(${variantsAsJson(rowColumn(index), type, timeZone)} AS VARCHAR), 'NULL')`,
    ];
  });
  const message = `concat(${quoteText(`The ${label} (${condition}) is broken by a row with `)}, concat_ws(', ', NULL, ${[...values, 'NULL'].join(', ')}), '.')`;
  return `WHEN (${sql}) IS NOT TRUE THEN ${raiseSql('DELTA_VIOLATE_CONSTRAINT_WITH_VALUES', message)}`;
}

/** The same rows, which fail the query at the first that meets a `WHEN … THEN error` of `checks`. */
function guarded(rows: Relation, checks: readonly string[], guardedIndex: number): Relation {
  if (checks.length === 0) return rows;
  // In the select list, not in a filter, which DuckDB could apply to rows that the query goes on to drop.
  const values = rows.schema.map((_, index) =>
    index === guardedIndex ? `CASE ${checks.join(' ')} ELSE ${rowColumn(index)} END` : rowColumn(index),
  );
  return { ...rows, sql: `SELECT ${selectList(values)} FROM (${rows.sql}) AS ${ROW_ALIAS}` };
}

/** Rows that start with the table's columns, with generated columns filled in and all constraints enforced. */
export async function constrained(layout: Layout, rows: Relation, timeZone: string): Promise<Relation> {
  const checks: string[] = [];
  for (const [label, condition] of rowConditions(layout)) {
    checks.push(await conditionCheck(layout.schema, label, condition, timeZone));
  }
  // As in Delta, a row that breaks both fails the CHECK constraint.
  checks.push(...columnChecks(layout.storedSchema));
  return guarded(await withGenerated(layout, rows, timeZone), checks, layout.dataColumns[0]?.index ?? 0);
}

/** For a table of plain files, whose only constraints are the lengths of CHAR(n) and VARCHAR(n). */
export function withinLengths(rows: Relation): Relation {
  return guarded(rows, columnChecks(rows.schema), 0);
}

/** Computes each generated column where a row has no value for it. Extra columns at the end are kept. */
export async function withGenerated(
  { storedSchema, schema }: Layout,
  rows: Relation,
  timeZone: string,
): Promise<Relation> {
  if (!storedSchema.some(generationExpression)) return rows;
  const values = rows.schema.map((_, index) => rowColumn(index));
  for (const [index, column] of storedSchema.entries()) {
    const expression = generationExpression(column);
    if (expression === undefined) continue;
    values[index] =
      `coalesce(${rowColumn(index)}, ${await compileRowExpression(expression, schema, timeZone, column.type)})`;
  }
  return { ...rows, sql: `SELECT ${selectList(values)} FROM (${rows.sql}) AS ${ROW_ALIAS}` };
}

/** `rows` in another schema, matched by name at every depth. What they lack is NULL. */
export function alignedByName(rows: Relation, schema: Schema, timeZone: string, cast = storeCast): Relation {
  const how = byName((sql: string, from: DataType, to: DataType) => cast(sql, from, to, timeZone));
  const values = schema.map(({ name, type }) => {
    const index = rows.schema.findIndex((member) => sameName(member.name, name));
    return convertSql(rowColumn(index), rows.schema[index]?.type ?? { kind: 'void' }, type, how);
  });
  return { sql: `SELECT ${selectList(values)} FROM (${rows.sql}) AS ${ROW_ALIAS}`, schema };
}
