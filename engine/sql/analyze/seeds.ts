// Numbers the rows below each call that has a seed, such as rand(7), so that the same rows get the same values.
import { BIGINT } from '../../core/data-type';
import { fail } from '../errors';
import { resolveCall } from '../functions/call';
import { extend, keepColumns } from '../plan/build';
import { type Expression, attributeFor, mapOperands, sqlName, wantsRowNumber } from '../plan/expression';
import type { Plan } from '../plan/plan';
import { expressionsOf, isStreaming, mapExpressions, nodesOf, transformPlan } from '../plan/traverse';
import { literalOf } from '../types/literal';
import type { AnalysisSession } from './session';

function hasSeed(plan: Plan): boolean {
  return expressionsOf(plan).some(wantsRowNumber);
}

/** One number made of the operands and of some SQL that is in scope. */
function hashOf(operands: readonly Expression[], others: readonly string[]): Expression {
  const sql = (...own: string[]): string => `hash(row(${[...own, ...others].join(', ')})) >> 1`;
  return { kind: 'call', name: 'row id', args: operands, sql, type: BIGINT, nullable: false, label: 'row id' };
}

function numbered(node: Expression, row: Expression): Expression {
  const inner = node.kind === 'lambda' && node.turn ? hashOf([row], [sqlName(node.turn)]) : row;
  const bound = mapOperands(node, (operand) => numbered(operand, inner));
  return bound.kind === 'call' && bound.wantsRowNumber
    ? { ...bound, args: [...bound.args, row], wantsRowNumber: false }
    : bound;
}

function withRowNumber(plan: Plan, row: Expression): Plan {
  return mapExpressions(plan, (root) => numbered(root, row));
}

function bindSubqueries(node: Expression, session: AnalysisSession): Expression {
  const bound = mapOperands(node, (operand) => bindSubqueries(operand, session));
  return bound.kind === 'subquery' ? { ...bound, plan: bindSeeds(bound.plan, session) } : bound;
}

function bindNode(plan: Plan, session: AnalysisSession): Plan {
  // Spark too draws a new seed for each batch of a stream.
  if (!hasSeed(plan) || isStreaming(plan)) return plan;
  if (plan.kind === 'values') return withRowNumber(plan, literalOf(0));
  if (!('child' in plan))
    return fail('INVALID_NON_DETERMINISTIC_EXPRESSIONS', 'The condition of a join cannot draw values from a seed.');
  const number = resolveCall(session, 'monotonically_increasing_id', []);
  const row = attributeFor(number);
  const child = extend(plan.child, [number], [row]);
  if (plan.kind === 'project' || plan.kind === 'aggregate') return withRowNumber({ ...plan, child }, row);
  const output = [...child.output, ...plan.output.slice(plan.child.output.length)];
  return keepColumns(withRowNumber({ ...plan, child, output }, row), plan.output);
}

export function bindSeeds(root: Plan, session: AnalysisSession): Plan {
  if (!nodesOf(root).some(hasSeed)) return root;
  return transformPlan(root, (plan) =>
    bindNode(
      mapExpressions(plan, (own) => bindSubqueries(own, session)),
      session,
    ),
  );
}

/** For an expression outside any plan, whose rows differ in the SQL of `rowIds`. */
export function bindSeedsTo(root: Expression, rowIds: readonly string[], session: AnalysisSession): Expression {
  return numbered(bindSubqueries(root, session), hashOf([], rowIds));
}
