// The tables of a WITH clause, recursive or not.
import { present } from '../../core/invariants';
import type { CommonTable, WithNode } from '../ast';
import { fail, unsupported } from '../errors';
import { tableReferences } from '../parse/references';
import { type Attribute, type Expression, containsExpression, newAttribute } from '../plan/expression';
import type { Plan } from '../plan/plan';
import { expressionsOf, nodesOf } from '../plan/traverse';
import { analyzeQueryNode, renamed } from './queries';
import type { CommonTables, QueryContext } from './scope';
import { checkDepth } from './session';
import { conform, widerColumns } from './set-operations';

function analyzeRecursion({ name, query, columns, span }: CommonTable, context: QueryContext): Plan {
  if (query.kind !== 'setOperation' || query.operator !== 'union') {
    fail('INVALID_RECURSIVE_CTE', `${name} reads itself, but is not a UNION ALL.`, span);
  }
  if (!query.all) fail('UNION_NOT_SUPPORTED_IN_RECURSIVE_CTE', `${name} reads itself, so it needs UNION ALL.`, span);
  const left = renamed(analyzeQueryNode(query.left, context), columns, span);
  const fresh = (): Attribute[] => left.output.map((column) => newAttribute(column.name, column.type));
  const output = fresh();
  const loopId = present(output[0]).id;
  const previous = (): Plan => ({ kind: 'previousRows', loopId, output: fresh() });
  const commonTables: CommonTables = {
    get: (other) => (other === name.toLowerCase() ? previous : context.commonTables.get(other)),
    keys: () => context.commonTables.keys(),
  };
  const right = analyzeQueryNode(query.right, { ...context, commonTables });
  widerColumns(left.output, right, 'UNION', query.right.span, context.session.isAnsi);
  return {
    kind: 'recursion',
    loopId,
    left,
    right: conform(right, output, context.session),
    output,
  };
}

/** Each read of a WITH table computes it again, so two reads would see different values. */
export function drawsRandomValues(plan: Plan): boolean {
  const isRandom = (node: Expression): boolean =>
    node.kind === 'call' &&
    (['rand', 'randn', 'randstr', 'uuid', 'shuffle'].includes(node.name) ||
      node.python?.called.isDeterministic === false);
  return nodesOf(plan)
    .flatMap(expressionsOf)
    .some((expression) => containsExpression(expression, isRandom));
}

/** Each table is analysed in its turn, so that a long chain of them does not nest. */
export function analyzeWith(node: WithNode, outside: QueryContext): Plan {
  const positions = new Map<string, number>();
  const reads: (() => Plan)[] = [];
  const seeing = (count: number): QueryContext => ({
    ...outside,
    commonTables: {
      get(name) {
        const position = positions.get(name) ?? count;
        return position < count ? reads[position] : outside.commonTables.get(name);
      },
      keys: () => [...outside.commonTables.keys(), ...positions.keys()],
    },
  });
  for (const [position, table] of node.tables.entries()) {
    const key = table.name.toLowerCase();
    if (positions.has(key)) fail('DUPLICATED_CTE_NAMES', `WITH defines "${table.name}" twice.`, table.span);
    const own = seeing(position);
    const isRecursive =
      node.recursive && tableReferences(table.query).some(({ source }) => String(source.name).toLowerCase() === key);
    const analyze = (): Plan =>
      isRecursive
        ? analyzeRecursion(table, own)
        : renamed(analyzeQueryNode(table.query, own), table.columns, table.span);
    const unread = [checkDepth(analyze())];
    const again = (): Plan => {
      outside.session.countTableRead();
      const plan = analyze();
      if (drawsRandomValues(plan)) unsupported(`Reading ${table.name} twice, when it has random values,`);
      return plan;
    };
    positions.set(key, position);
    reads.push(() => unread.pop() ?? again());
  }
  return analyzeQueryNode(node.body, seeing(reads.length));
}
