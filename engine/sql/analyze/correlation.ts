// DuckDB joins a correlated subquery on a key only if neither side can fail. So each side is made a column first.
import { BOOLEAN } from '../../core/data-type';
import { extend, filter, keepColumns } from '../plan/build';
import {
  type Expression,
  columnsOf,
  conjunctsOf,
  containsExpression,
  isVolatile,
  mapOperands,
  rewriteExpression,
} from '../plan/expression';
import type { Plan } from '../plan/plan';
import { outerColumnsOf, subqueriesOf, transformPlan } from '../plan/traverse';
import { literal } from '../types/literal';
import { Collector } from './grouping';

export type Combine = (tests: readonly Expression[]) => Expression | undefined;

function reads(rows: Plan, expression: Expression): boolean[] {
  return columnsOf(expression).map(({ id }) => rows.output.some((column) => column.id === id));
}

/** For an equality between `rows` and another query: the same, with the side of `rows` as a column of `keys`. */
function withKeyColumn(test: Expression, rows: Plan, keys: Collector<Expression>): Expression {
  if (test.kind !== 'call' || test.name !== '=' || isVolatile(test)) return test;
  if (containsExpression(test, ({ kind }) => kind === 'subquery')) return test;
  const isAll = (side: Expression, isOwn: boolean): boolean =>
    reads(rows, side).includes(isOwn) && !reads(rows, side).includes(!isOwn);
  if (!test.args.some((side) => isAll(side, false))) return test;
  return mapOperands(test, (side) => (side.kind !== 'column' && isAll(side, true) ? keys.add(side) : side));
}

/** Filters `rows`, which may be the inner or the outer query of a correlation. */
export function filterCorrelated(rows: Plan, condition: Expression | undefined, combine: Combine): Plan {
  if (!condition) return rows;
  const keys = new Collector<Expression>();
  const keyed = (test: Expression): Expression => withKeyColumn(test, rows, keys);
  const inFilter = (node: Plan): Plan =>
    node.kind === 'filter' && reads(rows, node.condition).includes(true)
      ? filter(node.child, combine(conjunctsOf(node.condition).map(keyed)))
      : node;
  const inSubquery = (node: Expression): Expression | undefined =>
    node.kind === 'subquery' && node.form === 'exists' && outerColumnsOf(node.plan).length > 0
      ? { ...node, plan: transformPlan(node.plan, inFilter) }
      : undefined;
  // Only an EXISTS that every row meets: one under OR or CASE may be guarded from rows whose key would fail.
  const isJoin = (test: Expression): boolean =>
    test.kind === 'subquery' || (test.kind === 'call' && test.name === 'not' && test.args.every(isJoin));
  const isLocal = (test: Expression): boolean => !reads(rows, test).includes(false) && subqueriesOf(test).length === 0;
  const tests = conjunctsOf(condition);
  const correlated = tests
    .filter((test) => !isLocal(test))
    .map((test) => (isJoin(test) ? rewriteExpression(test, inSubquery) : keyed(test)));
  if (keys.items.length === 0) return filter(rows, condition);
  const withKeys = extend(filter(rows, combine(tests.filter(isLocal))), keys.items, keys.columns);
  // DuckDB brings the outer rows in below a bare projection, where they would meet no key. A filter stops it above.
  const fenced = filter(withKeys, literal(true, BOOLEAN));
  return keepColumns(filter(fenced, combine(correlated)), rows.output);
}
