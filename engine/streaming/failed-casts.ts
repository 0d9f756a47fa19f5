// Finds the rows whose values fail a cast or a division: to show the one that stopped a stream, or to keep them aside.
import { STRING, isNumeric, simpleString } from '../core/data-type';
import { quoteText } from '../core/duck-sql';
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
  operandsOf,
  schemaOf,
} from '../sql';
import type { BatchContext } from './state/operator';

/** Only their first operand is sure to be evaluated. */
const CONDITIONALS = /^(case when|coalesce|nvl|ifnull|and|or)$/;
const DIVISIONS = ['/', '%', 'div', 'mod', 'pmod'];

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
export function divisionCheckFor(node: Plan): Plan | undefined {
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
