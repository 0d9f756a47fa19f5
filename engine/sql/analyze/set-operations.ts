// UNION, INTERSECT and EXCEPT, whose inputs are cast to the types that they share.
import { charLength } from '../../core/char';
import { typeDdl } from '../../core/ddl';
import { present } from '../../core/invariants';
import type { SetOperationNode, Span } from '../ast';
import { fail } from '../errors';
import { project } from '../plan/build';
import { type Attribute, attributeFor } from '../plan/expression';
import type { Plan } from '../plan/plan';
import { commonType, positionalType } from '../types/coercion';
import { type CastSettings, castTo, paddedAs } from '../types/literal';
import { analyzeQueryNode } from './queries';
import type { QueryContext } from './scope';
import { checkComparable } from './select';

export function conform(plan: Plan, wanted: readonly Attribute[], settings: CastSettings): Plan {
  const columns = plan.output.map((column, index) => {
    const to = present(wanted[index]);
    const cast = castTo(column, to.type, settings);
    return { name: column.name, expression: charLength(column) === charLength(to) ? cast : paddedAs(cast, to) };
  });
  return columns.every(({ expression }) => expression.kind === 'column') ? plan : project(plan, columns);
}

export function widerColumns(
  left: readonly Attribute[],
  right: Plan,
  operator: string,
  span: Span,
  isAnsi: boolean,
): Attribute[] {
  if (right.output.length !== left.length) {
    fail(
      'NUM_COLUMNS_MISMATCH',
      `The first query of this ${operator} has ${left.length} columns, and this one has ${right.output.length}.`,
      span,
    );
  }
  return left.map((column, index) => {
    const other = present(right.output[index]);
    const message = `${operator} cannot mix ${typeDdl(column.type)} and ${typeDdl(other.type)} in column ${index + 1}.`;
    const type =
      commonType([column.type, other.type], isAnsi) ??
      positionalType([column.type, other.type], isAnsi) ??
      fail('INCOMPATIBLE_COLUMN_TYPE', message, span);
    const wider = { ...attributeFor(column, column.name), type, nullable: column.nullable || other.nullable };
    const [own, others] = [charLength(column), charLength(other)];
    if (own === undefined || (others !== undefined && others <= own)) return wider;
    return { ...wider, metadata: others === undefined ? undefined : other.metadata };
  });
}

export function analyzeSetOperation(node: SetOperationNode, context: QueryContext): Plan {
  const { operator, all } = node;
  // A long chain of unions becomes one node.
  const rest = [node.right];
  let first = node.left;
  for (
    ;
    operator === 'union' && first.kind === 'setOperation' && first.operator === operator && first.all === all;
    first = first.left
  ) {
    rest.unshift(first.right);
  }
  const inputs = [first, ...rest].map((input) => analyzeQueryNode(input, context));
  const name = operator.toUpperCase();
  const output = rest.reduce(
    (wider, { span }, index) => widerColumns(wider, present(inputs[index + 1]), name, span, context.session.isAnsi),
    present(inputs[0]).output,
  );
  if (!all || operator !== 'union') checkComparable(output, name);
  return {
    kind: 'setOperation',
    operator,
    all,
    output,
    inputs: inputs.map((input) => conform(input, output, context.session)),
  };
}
