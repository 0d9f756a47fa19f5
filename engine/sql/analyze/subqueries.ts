// A query inside an expression: as a value, after EXISTS or after IN.
import { BOOLEAN } from '../../core/data-type';
import { present } from '../../core/invariants';
import { holdsVariant } from '../../core/nested-sql';
import type { SubqueryNode } from '../ast';
import { fail } from '../errors';
import { resolveCall, unify } from '../functions/call';
import { withoutPadding } from '../functions/operators';
import { project } from '../plan/build';
import type { Expression } from '../plan/expression';
import { outerColumnsOf } from '../plan/traverse';
import { printQuery } from '../print/queries';
import { analyzeExpression } from './expressions';
import { analyzeQueryNode } from './queries';
import { type ExpressionContext, namedColumns } from './scope';

export function analyzeSubquery(node: SubqueryNode, context: ExpressionContext): Expression {
  const { query, input } = context;
  const plan = analyzeQueryNode(node.query, { ...query, outer: [input, ...query.outer] });
  const common = {
    kind: 'subquery',
    form: node.form,
    source: printQuery(node.query) + (query.callIdentity?.() ?? ''),
    plan,
    args: [],
    nullable: true,
  } as const;
  const outer = outerColumnsOf(plan)
    .map(({ label }) => label)
    .join(', ');
  if (node.form === 'exists') return { ...common, type: BOOLEAN, label: `exists(${outer})` };
  const [only] = plan.output;
  if (node.form === 'scalar') {
    if (!only || plan.output.length > 1) {
      fail(
        'INVALID_SUBQUERY_EXPRESSION.SCALAR_SUBQUERY_RETURN_MORE_THAN_ONE_OUTPUT_COLUMN',
        `A subquery that is used as a value has ${plan.output.length} columns.`,
      );
    }
    return { ...common, type: only.type, label: `scalarsubquery(${outer})` };
  }
  if (node.values.length !== plan.output.length) {
    fail(
      'DATATYPE_MISMATCH.IN_SUBQUERY_LENGTH_MISMATCH',
      `IN has ${node.values.length} values on its left, and its subquery has ${plan.output.length} columns.`,
    );
  }
  const pairs = namedColumns(plan.output).map(({ name, expression }, index) => {
    const { args } = unify([analyzeExpression(present(node.values[index]), context), expression], query.session, 'IN');
    const [value, column] = withoutPadding(args, (operand) => resolveCall(query.session, 'rtrim', [operand]));
    return { value: present(value), name, expression: present(column) };
  });
  const args = pairs.map(({ value }) => value);
  if (args.some(({ type }) => holdsVariant(type)))
    fail('DATATYPE_MISMATCH.INVALID_ORDERING_TYPE', 'IN cannot compare variants. Cast them, as in v:id::int.');
  const label = `(${args.map((value) => value.label).join(', ')} IN (listquery(${outer})))`;
  return { ...common, plan: project(plan, pairs), args, type: BOOLEAN, label };
}
