import { BIGINT, TIMESTAMP_NTZ, isDateTime } from '../../core/data-type';
import { duckType } from '../../core/duck-sql';
import { assertNever, notSupportedYet } from '../../core/error';
import { present } from '../../core/invariants';
import { fail } from '../errors';
import {
  type Call,
  type Cast,
  type Expression,
  type SortKey,
  type Subquery,
  columnsOf,
  conjunctsOf,
  containsExpression,
  isVolatile,
  sqlName,
} from '../plan/expression';
import type { Plan } from '../plan/plan';
import { castSql } from '../types/cast';
import { literalSql } from '../types/literal';
import { sortable } from '../types/ordering';
import { fill, hasSubquery, raise, usualFirst, when, withinLimit } from '../types/sql-text';
import { pathSql, variantGetSql } from '../types/variant-read';

export interface ExpressionEnvironment {
  readonly nowMicros: bigint;
  /** The SQL of columns that come from outside any plan, by id. */
  readonly inputs?: ReadonlyMap<number, string>;
  /** A SELECT that gives each column of the plan its `sqlName`. */
  planSql(plan: Plan): string;
}

/** Spark runs IN and NOT IN as joins, so neither is ever NULL: where a NULL leaves it unknown, both are false. */
function membershipSql({ plan, args }: Subquery, isNegated: boolean, environment: ExpressionEnvironment): string {
  const values = args.map((value) => expressionSql(value, environment));
  const rows = `FROM (${environment.planSql(plan)})`;
  const not = isNegated ? 'NOT ' : '';
  if (values.length === 1)
    return `(${not}coalesce(${values.join()} IN (SELECT ${plan.output.map(sqlName).join()} ${rows}), ${isNegated}))`;
  const tests = plan.output.map(
    (column, index) => `(${values[index]} = ${sqlName(column)})${isNegated ? ' IS NOT FALSE' : ''}`,
  );
  return `(${not}EXISTS (SELECT 1 ${rows} WHERE ${tests.join(' AND ')}))`;
}

function subquerySql(subquery: Subquery, environment: ExpressionEnvironment): string {
  const { form, plan } = subquery;
  if (form === 'in') return membershipSql(subquery, false, environment);
  const columns = plan.output.map(sqlName).join(', ');
  const rows = `FROM (${environment.planSql(plan)})`;
  if (form === 'exists') return `(EXISTS (SELECT 1 ${rows}))`;
  const tooMany = raise('SCALAR_SUBQUERY_TOO_MANY_ROWS', 'A subquery that is used as a value gave more than one row.');
  return `(SELECT ${when('count(*) > 1', tooMany, `first(${columns})`)} ${rows})`;
}

/** Spark skips the right side once the left decides, which guards a cast or a division. DuckDB computes both. */
function logicSql(operator: 'AND' | 'OR', operands: readonly string[]): string {
  const risky = operands.findIndex((sql, index) => index > 0 && canFail(sql));
  if (risky < 0) return `(${operands.join(` ${operator} `)})`;
  const middle = Math.max(risky, operands.length >> 1);
  const [left, right] = [logicSql(operator, operands.slice(0, middle)), logicSql(operator, operands.slice(middle))];
  const decides = String(operator === 'OR');
  const lazily = (first: string): string => when(`${first} = ${decides}`, decides, `${first} ${operator} ${right}`);
  // Computing the left once would put the right in a lambda, where DuckDB allows no subquery.
  return hasSubquery(right) ? withinLimit(lazily(left)) : fill([left], lazily);
}

export function refusePythonCall({ label }: Expression): never {
  throw notSupportedYet(`The Python call ${label}, here,`, {
    fix: "Python runs for a cell's queries, streams, UPDATE, DELETE and MERGE, and not when a stream is replayed. Write its result to a table, and work on that.",
  });
}

function callSql(call: Call, environment: ExpressionEnvironment): string {
  if (call.python) refusePythonCall(call);
  if (call.name === 'current_timestamp')
    return `make_timestamptz(${literalSql({ value: environment.nowMicros, type: BIGINT })})`;
  const [first] = call.args;
  if (call.name === 'not' && first?.kind === 'subquery' && first.form === 'in')
    return membershipSql(first, true, environment);
  const operands = call.args.map((argument) => expressionSql(argument, environment));
  if (call.name === 'and' || call.name === 'or') return logicSql(call.name === 'and' ? 'AND' : 'OR', operands);
  // A lambda's body reads its parameters, so it must stay where the template puts it.
  const isLambda = (index: number): boolean => call.args[index]?.kind === 'lambda';
  const sql = fill(
    operands.map((operand, index) => (isLambda(index) ? 'NULL' : operand)),
    (...slots) => call.sql(...slots.map((slot, index) => (isLambda(index) ? (operands[index] ?? slot) : slot))),
  );
  return call.type.kind === 'boolean' || call.type.kind === 'string'
    ? `(${sql})`
    : `CAST(${sql} AS ${duckType(call.type)})`;
}

/** A time that is formatted only to be cast back, as courses teach with `from_unixtime`, skips the text. */
function castExpressionSql(cast: Cast, environment: ExpressionEnvironment): string {
  const [source] = cast.args;
  if (source.kind === 'call' && source.variantPath) {
    const whole = expressionSql(present(source.args[0]), environment);
    return variantGetSql(whole, pathSql(source.variantPath), cast.type, cast);
  }
  const fromSource = (sql: string): string =>
    castSql(sql, source.type, cast.type, { ...cast, nowMicros: environment.nowMicros });
  if (source.kind !== 'call' || !source.wallClock || !isDateTime(cast.type))
    return fromSource(expressionSql(source, environment));
  const { wallClock } = source;
  return usualFirst(
    expressionSql(present(source.args[0]), environment),
    (time) => castSql(wallClock(time), TIMESTAMP_NTZ, cast.type, cast),
    (time) => fromSource(`(${source.sql(time)})`),
  );
}

/** SQL that can stand as an operand anywhere. */
export function expressionSql(expression: Expression, environment: ExpressionEnvironment): string {
  switch (expression.kind) {
    case 'column':
      return environment.inputs?.get(expression.id) ?? sqlName(expression);
    case 'literal':
      return literalSql(expression);
    case 'cast':
      return castExpressionSql(expression, environment);
    case 'call':
      return callSql(expression, environment);
    case 'lambda':
      return expressionSql(expression.args[0], environment);
    case 'subquery':
      return subquerySql(expression, environment);
    case 'aggregate':
    case 'window':
      return fail('UNSUPPORTED_EXPR_FOR_OPERATOR', `${expression.label} cannot be used here.`);
    default:
      return assertNever(expression);
  }
}

/** SQL of exactly the expression's type, for a column of a result. */
export function columnSql(expression: Expression, environment: ExpressionEnvironment): string {
  const sql = expressionSql(expression, environment);
  const suffix = ` AS ${duckType(expression.type)})`;
  return expression.kind === 'column' || (sql.startsWith('CAST(') && sql.endsWith(suffix))
    ? sql
    : `CAST(${sql}${suffix}`;
}

export function canFail(sql: string): boolean {
  return sql.includes('error(');
}

/**
 * Keeps DuckDB from computing `sql` ahead of the filters below it, which may be there to keep it from failing.
 * DuckDB moves neither what is random nor what can fail, but it does not look for failures inside a lambda.
 */
export function pinned(sql: string): string {
  return when('random() < 0', "error('')", sql);
}

/** For ON, where DuckDB needs to see each part. */
export function joinConditionSql(condition: Expression, environment: ExpressionEnvironment): string {
  return conjunctsOf(condition)
    .map((part) => expressionSql(part, environment))
    .join(' AND ');
}

/** For WHERE. A part that can fail runs only on the rows that pass the parts before it, unless it may be a join's key. */
export function filterSql(condition: Expression, environment: ExpressionEnvironment): string {
  const [plain, ordered]: [string[], string[]] = [[], []];
  let guardedCount = 0;
  for (const part of conjunctsOf(condition)) {
    const sql = expressionSql(part, environment);
    const isKey = part.kind === 'call' && part.name === '=' && part.args.every((side) => columnsOf(side).length > 0);
    const isPlain = isKey || !canFail(sql);
    if (isPlain) plain.push(sql);
    if (isPlain && (isVolatile(part) || containsExpression(part, ({ kind }) => kind === 'subquery'))) continue;
    ordered.push(sql);
    if (!isPlain) guardedCount = ordered.length;
  }
  const inOrder = when(...ordered.slice(0, guardedCount).flatMap((sql) => [`${sql} IS NOT TRUE`, 'false']), 'true');
  return [...plain, ...(guardedCount > 0 ? [pinned(inOrder)] : [])].join(' AND ');
}

export function sortKeySql(sql: string, { expression, descending, nullsFirst }: SortKey): string {
  return `${sortable(sql, expression.type)} ${descending ? 'DESC' : 'ASC'} NULLS ${nullsFirst ? 'FIRST' : 'LAST'}`;
}
