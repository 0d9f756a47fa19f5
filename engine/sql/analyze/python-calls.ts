// A call of a Python function is typed here. The execution layer computes it, apart from the SQL around it.
import type { CallNode } from '../ast';
import type { PythonSignature } from '../catalog';
import { fail } from '../errors';
import type { Expression } from '../plan/expression';
import { analyzeExpression, refuseGenerators } from './expressions';
import type { ExpressionContext } from './scope';
import { expandStar } from './stars';

export function analyzePythonCall(called: PythonSignature, node: CallNode, context: ExpressionContext): Expression {
  const args: Expression[] = [];
  const named: string[] = [];
  for (const argument of node.args) {
    if (argument.kind === 'namedArgument') {
      if (named.includes(argument.name))
        fail('DUPLICATE_ROUTINE_PARAMETER_ASSIGNMENT', `"${argument.name}" is given twice.`, argument.span);
      named.push(argument.name);
      args.push(analyzeExpression(argument.child, context));
    } else if (named.length > 0)
      fail('UNEXPECTED_POSITIONAL_ARGUMENT', 'This argument follows a named one.', argument.span);
    else if (argument.kind === 'star') args.push(...expandStar(context, argument).map(({ expression }) => expression));
    else args.push(analyzeExpression(argument, context));
  }
  refuseGenerators(args);
  const keywords = called.keywords ?? named;
  const labels = args.map(({ label }, index) => {
    const keyword = keywords[index - (args.length - keywords.length)];
    return keyword === undefined ? label : `${keyword} => ${label}`;
  });
  return {
    kind: 'call',
    name: 'python',
    python: { called, keywords },
    args,
    // It is never emitted. This text only tells whether two calls are the same.
    sql: () => `${called.id} ${keywords.join()}`,
    // What an observer finds depends on which rows it is given, so no filter may pass it either.
    volatile: !called.isDeterministic || called.observes !== undefined,
    type: called.type,
    nullable: true,
    label: `${called.label}(${labels.join(', ')})`,
  };
}
