import { AUTO_MERGE, OVERWRITE_MODE, choiceOf } from '../../catalog/settings';
import type { Materialized } from '../../compute/compute';
import { paddedSql } from '../../core/char';
import { type Field, type Schema, field, findField, sameName } from '../../core/data-type';
import { holdsVariant } from '../../core/nested-sql';
import { type Relation, columnAt, sameValuesSql, selectList } from '../../core/relation';
import {
  RENAMING,
  TARGET,
  completeRows,
  convertSql,
  hasOwnValue,
  layoutOf,
  replaceRows,
  withGenerated,
  writeUnder,
} from '../../delta';
import { type NameNode, fail, located } from '../../sql';
import type { StatementOf } from '../../sql/statements';
import type { StatementContext } from '../context';
import { withDefaults } from './default-keyword';
import { appendFiles, asFolderOfFiles } from './file-tables';
import { failUnknownColumn, findObject, pathOf, scopeOf } from './names';
import { refuseGuardedSelfOverwrite } from './policies';
import { namedByPosition, unpairedFields } from './struct-fields';
import { Target, predicateText } from './target';

type Insert = StatementOf<'insert'>;

/** A value of the query or the PARTITION clause, under the name of the column that it goes to. */
interface NamedValue extends Field {
  readonly sql: string;
}

const QUERY = 'inserted';

async function partitionValues({ partition }: Insert, target: Target): Promise<NamedValue[]> {
  const values: NamedValue[] = [];
  for (const { column, value } of partition) {
    const name = column.parts.join('.');
    if (!target.edit.base.metadata.partitionColumns.some((own) => sameName(own, name))) {
      fail('NON_PARTITION_COLUMN', `The table is not partitioned by "${name}".`, column.span);
    }
    if (value) values.push({ ...(await target.compile(value, [])), name });
  }
  return values;
}

/** The columns that the query's values go to, in order, unless they go by name. */
function destinations({ columns }: Insert, { storedSchema }: Target, fixed: readonly NamedValue[]): Schema {
  if (!columns) return storedSchema.filter(({ name }) => !findField(fixed, name));
  return columns.map((column) => {
    const name = column.parts.join('.');
    return findField(storedSchema, name) ?? failUnknownColumn(column, name, storedSchema);
  });
}

/** The column that each of the query's goes to. */
function destinationNames({ columns: listed, byName, query }: Insert, columns: Schema, rows: Relation): string[] {
  const own = rows.schema.map(({ name }) => name);
  if (byName) return own;
  const names = columns.map(({ name }) => name);
  if (own.length < names.length || (listed && own.length > names.length)) {
    const code = listed ? 'INSERT_COLUMN_ARITY_MISMATCH' : 'DELTA_INSERT_COLUMN_ARITY_MISMATCH';
    fail(code, `The rows have ${own.length} values, for the ${names.length} columns ${names.join(', ')}.`, query.span);
  }
  return [...names, ...own.slice(names.length)];
}

function checkValues(
  { name: { span } }: Insert,
  { edit: { base }, schema }: Target,
  values: readonly NamedValue[],
): void {
  const twice = values.find((value) => findField(values, value.name) !== value);
  if (twice) fail('COLUMN_ALREADY_EXISTS', `The column "${twice.name}" is given twice.`, span);
  const missing = base.layout.storedSchema.find(
    (column) => !column.nullable && !hasOwnValue(column) && !findField(values, column.name),
  );
  if (missing)
    fail('DELTA_INSERT_COLUMN_MISMATCH', `The column "${missing.name}" is NOT NULL, and is given no value.`, span);
  const extra = values.flatMap(({ name, type }) => {
    const column = findField(schema, name);
    return column ? unpairedFields(type, column.type, name).extra : [name];
  });
  if (extra.length > 0)
    fail(
      'DELTA_METADATA_MISMATCH',
      `The data has columns that the table at ${base.folder} lacks: ${extra.join(', ')}.`,
    );
}

/** Gives a value's struct fields the names of its column's, unless the statement goes by name and they have those already. */
function withFieldNames(value: NamedValue, { schema }: Target, byName: boolean): NamedValue {
  const column = findField(schema, value.name);
  if (!column) return value;
  const { missing, extra } = unpairedFields(value.type, column.type, value.name);
  if (byName && (missing.length === 0 || extra.length === 0)) return value;
  const type = namedByPosition(value.type, column.type, value.name);
  return { ...value, type, sql: convertSql(value.sql, value.type, type, RENAMING) };
}

/** Whether the statement replaces some of the table's rows: not none, as an append does, and not all. */
function replacesSome(
  { isOverwrite, replaceWhere: where, replaceUsing }: Insert,
  target: Target,
  fixed: readonly NamedValue[],
  isDynamic: boolean,
): boolean {
  const isPartitioned = target.edit.base.layout.partitionColumns.length > 0;
  return (where ?? replaceUsing) !== undefined || (isOverwrite && isPartitioned && (isDynamic || fixed.length > 0));
}

/** The condition of the partitions that `held` has rows in. */
function heldPartitionsSql({ edit: { base } }: Target, held: Materialized): string {
  // An empty string is stored as NULL, so it belongs to that partition.
  const stored = (alias: string): string[] =>
    base.layout.partitionColumns.map(({ index, logical }) =>
      paddedSql(`nullif(CAST(${alias}.${columnAt(index)} AS VARCHAR), '')`, logical),
    );
  return `EXISTS (SELECT 1 FROM ${held.table} AS held WHERE ${sameValuesSql(stored('held'), stored(TARGET))})`;
}

/** The condition of the rows that have the keys of one in `held`. As in Delta, a NULL key matches none. */
function heldKeysSql(keys: readonly NameNode[], { schema }: Target, held: Materialized): string {
  const tests = keys.map((key) => {
    const name = key.parts.join('.');
    const keyField = findField(schema, name) ?? failUnknownColumn(key, name, schema);
    if (holdsVariant(keyField.type))
      fail('DATATYPE_MISMATCH.INVALID_ORDERING_TYPE', `The variants in "${name}" cannot be compared.`, key.span);
    const column = columnAt(schema.indexOf(keyField));
    return ['held', TARGET].map((alias) => paddedSql(`${alias}.${column}`, keyField)).join(' = ');
  });
  return `EXISTS (SELECT 1 FROM ${held.table} AS held WHERE ${tests.join(' AND ')})`;
}

function fixedPartitionSql(target: Target, fixed: readonly NamedValue[]): string {
  const tests = target.schema.flatMap((column, index) => {
    const value = fixed.find((one) => sameName(one.name, column.name));
    const sides = value && [`${TARGET}.${columnAt(index)}`, target.stored(value, column.type)];
    return sides?.map((sql) => paddedSql(sql, column)).join(' IS NOT DISTINCT FROM ') ?? [];
  });
  return tests.join(' AND ');
}

/** The statement's rows, with only the columns that it gives values for, and the table that they fit. */
async function givenRows(
  statement: Insert,
  opened: Target,
  fixed: readonly NamedValue[],
  context: StatementContext,
): Promise<{ rows: Relation; target: Target }> {
  const columns = statement.byName ? [] : destinations(statement, opened, fixed);
  const { query, leftOut } = await withDefaults(statement.query, columns, context);
  const queried = await context.query(query);
  const names = destinationNames(statement, columns, queried);
  const evolves = choiceOf(context.session, AUTO_MERGE) === 'true';
  const byName = statement.byName || statement.columns !== undefined;
  const given = queried.schema
    .map((column, index) => ({ ...column, name: names[index] ?? '', sql: `${QUERY}.${columnAt(index)}` }))
    .filter(({ name }) => !findField(leftOut, name));
  // With schema evolution, a field under another name is a new field.
  const named =
    evolves && byName
      ? given
      : await located(query.span, () => given.map((value) => withFieldNames(value, opened, byName)));
  const values = [...named, ...fixed];
  const growing = values.filter(({ name, type }) => {
    const column = findField(opened.schema, name);
    return !column || byName || unpairedFields(type, column.type, name).extra.length > 0;
  });
  const target = evolves ? opened.evolved(growing.map(({ name, type }) => field(name, type))) : opened;
  checkValues(statement, target, values);
  const pairs = target.schema.flatMap((column) =>
    values.filter(({ name }) => sameName(name, column.name)).map((value) => ({ column, value })),
  );
  const list = await located(query.span, () => pairs.map(({ column, value }) => target.stored(value, column.type)));
  const sql = `SELECT ${selectList(list.length > 0 ? list : ['NULL'])} FROM (${queried.sql}) AS ${QUERY}`;
  return { rows: { sql, schema: pairs.map(({ column }) => column) }, target };
}

/** What a refusal calls the statement, since a table of files takes only the plain form. */
function formOf({ isOverwrite, replaceWhere, replaceUsing, partition, columns, byName }: Insert): string {
  if (isOverwrite) return 'INSERT OVERWRITE';
  if (replaceWhere || replaceUsing) return 'INSERT with REPLACE';
  if (partition.length > 0) return 'INSERT with PARTITION';
  if (columns) return 'INSERT with a list of columns';
  return byName ? 'INSERT with BY NAME' : 'INSERT';
}

export async function insert(statement: Insert, context: StatementContext): Promise<void> {
  const { name } = statement;
  const form = formOf(statement);
  const isPlain = form === 'INSERT' && pathOf(name) === undefined;
  const files = isPlain && (await asFolderOfFiles(await findObject(name, scopeOf(context)), context));
  if (files) return appendFiles(files, statement.query, context);
  const opened = await Target.open(context, form, name);
  const fixed = await partitionValues(statement, opened);
  const { rows, target } = await givenRows(statement, opened, fixed, context);
  const { isOverwrite, replaceWhere: where, replaceUsing } = statement;
  const { table, base, metadata = base.metadata, signal } = target.edit;
  if (isOverwrite || where || replaceUsing) await refuseGuardedSelfOverwrite(table, statement.query, context);
  const { timeZone } = context.session;
  const isDynamic = choiceOf(context.session, OVERWRITE_MODE) === 'dynamic';
  const description = target.description({
    mode: isOverwrite || where || replaceUsing ? 'Overwrite' : 'Append',
    partitionBy: '[]',
    predicate: where && predicateText(where),
  });
  if (!replacesSome(statement, target, fixed, isDynamic)) {
    const pending = await writeUnder(table, base, metadata, rows, {
      mode: isOverwrite ? 'overwrite' : 'append',
      numFiles: statement.numFiles,
      timeZone,
      signal,
    });
    if (!pending.isEmpty) await pending.commit({ ...description, name: 'WRITE' });
    return;
  }
  // What is replaced may depend on a column that the table fills in.
  const complete = await completeRows(table.compute, metadata, rows, target.edit);
  context.afterwards(() => complete.drop());
  const whole = await withGenerated(layoutOf(metadata), complete.rows, timeZone);
  const edit = { ...target.edit, metadata: complete.metadata };
  if (where || !(isDynamic || replaceUsing)) {
    const condition = where ? (await target.compile(where, undefined, true)).sql : fixedPartitionSql(target, fixed);
    return void (await replaceRows(edit, whole, condition, description));
  }
  const held = await table.compute.materialize(whole, signal);
  context.afterwards(held.drop);
  const replaced = replaceUsing ? heldKeysSql(replaceUsing, target, held) : heldPartitionsSql(target, held);
  await replaceRows(edit, held, replaced, description, 'true');
}
