// Finds the rows whose values fail a cast or a division: to show the one that stopped a stream, or to keep them aside.
import { STRING, isNumeric, simpleString } from '../core/data-type';
import { quoteText } from '../core/duck-sql';
import { StudioError } from '../core/error';
import { type Relation, columnAt, selectList } from '../core/relation';
import {
  type Cast,
  type Expression,
  type Plan,
  columnsOf,
  expressionsOf,
  isStreaming,
  isVolatile,
  mapOperands,
  newAttribute,
  nodesOf,
  operandsOf,
  scansOf,
  schemaOf,
} from '../sql';
import { rowFileSql, rowJsonSql } from './aside';
import { type Source, inputOf } from './inputs';
import type { BatchContext } from './state/operator';

/** Only their first operand is sure to be evaluated. */
const CONDITIONALS = /^(case when|coalesce|nvl|ifnull|and|or)$/;
const DIVISIONS = ['/', '%', 'div', 'mod', 'pmod'];
const CAST_FAILURES = /^(CAST_INVALID_INPUT|CAST_OVERFLOW|NUMERIC_VALUE_OUT_OF_RANGE|INVALID_VARIANT_CAST)/;

function canFail(expression: Expression): expression is Cast {
  if (expression.kind !== 'cast' || expression.mode === 'try' || isVolatile(expression)) return false;
  if (expression.mode === 'legacy' && expression.args[0].type.kind !== 'variant') return false;
  const [{ type: from }, { type: to }] = [expression.args[0], expression];
  return (
    columnsOf(expression).length > 0 &&
    to.kind !== 'string' &&
    to.kind !== 'variant' &&
    (from.kind === 'string' || from.kind === 'variant' || (isNumeric(from) && to.kind !== 'double'))
  );
}

/** The parts of an expression that are evaluated for every row, the inner ones first. */
function certainParts(expression: Expression): Expression[] {
  if (
    expression.kind === 'lambda' ||
    expression.kind === 'subquery' ||
    (expression.kind === 'aggregate' && expression.filter)
  )
    return [];
  const operands = operandsOf(expression).slice(
    0,
    expression.kind === 'call' && CONDITIONALS.test(expression.name) ? 1 : undefined,
  );
  return [...operands.flatMap(certainParts), expression];
}

function withReason(child: Plan, args: readonly Expression[], sql: (...values: string[]) => string): Plan {
  const reason: Expression = { kind: 'call', name: 'reason', args, sql, type: STRING, nullable: true, label: 'reason' };
  return {
    kind: 'project',
    child,
    expressions: [...child.output, reason],
    output: [...child.output, newAttribute('reason', STRING)],
  };
}

function trying(expression: Expression): Expression {
  const inner = mapOperands(expression, trying);
  return inner.kind === 'cast' ? { ...inner, mode: 'try', nullable: true } : inner;
}

/** A variant is shown as text, which is NULL for its null: that is cast to NULL without failing. */
function operandOf(cast: Cast): Expression {
  return cast.args[0].type.kind === 'variant' ? { ...cast, type: STRING } : cast.args[0];
}

/** The node's input, with a last column that says why a row would fail the node's casts. */
export function castCheckFor(node: Plan): Plan | undefined {
  const casts = 'child' in node && isStreaming(node) ? expressionsOf(node).flatMap(certainParts).filter(canFail) : [];
  if (!('child' in node) || casts.length === 0) return undefined;
  const sql = (...values: string[]): string => {
    const cases = casts.map(({ args: [source], type }, index) => {
      const [before, after] = values.slice(2 * index);
      return `WHEN ${before} IS NOT NULL AND ${after} IS NULL THEN to_json(${before}) || ${quoteText(` in ${source.label} cannot be cast to ${simpleString(type)}.`)}`;
    });
    return `CASE ${cases.join(' ')} END`;
  };
  return withReason(
    node.child,
    casts.flatMap((cast) => [trying(operandOf(cast)), trying(cast)]),
    sql,
  );
}

/** The same, for a row that would have the node divide by zero. */
function divisionCheckFor(node: Plan): Plan | undefined {
  const parts = 'child' in node && isStreaming(node) ? expressionsOf(node).flatMap(certainParts) : [];
  const divisions = parts.filter((part) => part.kind === 'call' && DIVISIONS.includes(part.name)).map(operandsOf);
  if (!('child' in node) || divisions.length === 0) return undefined;
  const sql = (...values: string[]): string => {
    const cases = divisions.map((_, index) => `WHEN ${values[2 * index]} IS NOT NULL AND ${values[2 * index + 1]} = 0`);
    return `CASE ${cases.map((test) => `${test} THEN 'zero'`).join(' ')} END`;
  };
  return withReason(node.child, divisions.flat(), sql);
}

/** The rows of a check that pass it. The others are kept aside. */
export async function setFailedCastsAside(check: Plan, batch: BatchContext): Promise<Relation> {
  const schema = schemaOf(check).slice(0, -1);
  const reason = columnAt(schema.length);
  const checked = await batch.hold(await batch.emit(check));
  batch.aside.addRows('cast', checked, schema, `${reason} IS NOT NULL`, reason);
  // Held again, so that DuckDB cannot move a cast ahead of the filter.
  return batch.hold({
    sql: `SELECT ${selectList(schema.map((_, index) => columnAt(index)))} FROM ${checked.table} WHERE ${reason} IS NULL`,
    schema,
  });
}

/** The landed files that a data file of a streamed table may have its rows from. */
export type FileTracer = (source: Source, dataFile: string) => Promise<readonly string[]>;

const MAX_NAMED_FILES = 3;

/** Where a row came from, as clauses. The name of a table's file would tell the user nothing. */
async function originOf(check: Plan, file: string | null, trace?: FileTracer): Promise<string[]> {
  const [stream, other] = scansOf(check).filter(({ table }) => table.isStreaming);
  if (!stream || other) return [];
  const input = inputOf(stream);
  if (input.kind !== 'source' || !input.description.startsWith('Delta')) return file === null ? [] : [`from ${file}`];
  const table = `from ${[stream.source.name].flat().join('.')}`;
  const files = (file === null ? undefined : await trace?.(input, file).catch(() => undefined)) ?? [];
  if (files.length === 0) return [table];
  const named = files.slice(0, MAX_NAMED_FILES).join(' or ');
  const numOthers = files.length - MAX_NAMED_FILES;
  return [table, `which has it from ${named}${numOthers > 0 ? ` or another of ${files.length} files` : ''}`];
}

/** The same error with the row that caused it, when it is a failed cast or division whose row can be found. */
export async function withFailingRow(
  error: unknown,
  plan: Plan,
  batch: BatchContext,
  trace?: FileTracer,
): Promise<unknown> {
  if (!(error instanceof StudioError)) return error;
  const isCast = CAST_FAILURES.test(error.code);
  if (!isCast && !error.code.endsWith('_BY_ZERO')) return error;
  const checkFor = isCast ? castCheckFor : divisionCheckFor;
  for (const check of nodesOf(plan)
    .reverse()
    .flatMap((node) => checkFor(node) ?? [])) {
    const schema = schemaOf(check).slice(0, -1);
    const find = async (): Promise<{ row: string; file: string | null }[]> =>
      batch.compute.records(
        `SELECT left(${rowJsonSql(schema)}, 1000) AS row, ${rowFileSql(schema)} AS file FROM (${(await batch.emit(check)).sql}) WHERE ${columnAt(schema.length)} IS NOT NULL LIMIT 1`,
        batch.signal,
      );
    const [found] = await find().catch(() => []);
    if (!found) continue;
    const origin = await originOf(check, found.file, trace);
    return new StudioError(error.code, {
      message: `${error.message} The row is ${[found.row, ...origin].join(', ')}`,
      fix: isCast
        ? 'Use try_cast to get NULL, or set "failedCasts": "setAside" on the hop to keep such rows aside and go on.'
        : error.fix,
    });
  }
  return error;
}
