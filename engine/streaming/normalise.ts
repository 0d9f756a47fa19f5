// Rewrites what groups rows into the one form of aggregate that keeps state.
import { INT } from '../core/data-type';
import {
  type AggregatePlan,
  type Expression,
  type Plan,
  attributeFor,
  isStreaming,
  newAttribute,
  transformPlan,
} from '../sql';

/** Each row counts once for each grouping set, with NULL for the keys that the set leaves out. */
export function expandGroupingSets(node: AggregatePlan, sets: readonly (readonly number[])[]): Plan {
  const set = newAttribute('grouping set', INT, false);
  const numbers = sets.map((_, value): Expression[] => [
    { kind: 'literal', value, type: INT, nullable: false, label: String(value) },
  ]);
  const child: Plan = {
    kind: 'join',
    type: 'inner',
    left: node.child,
    right: { kind: 'values', rows: numbers, output: [set] },
    lateral: false,
    output: [...node.child.output, set],
  };
  const keys = node.keys.map((key, position): Expression => {
    const having = sets.flatMap((members, number) => (members.includes(position) ? [number] : []));
    const sql = (value: string, number: string): string =>
      `CASE WHEN ${number} IN (${[-1, ...having].join(', ')}) THEN ${value} END`;
    return {
      kind: 'call',
      name: 'grouped',
      args: [key, set],
      sql,
      type: key.type,
      nullable: true,
      label: `${key.label} in sets ${having.join(' ')}`,
    };
  });
  const [keyColumns, values] = [node.output.slice(0, keys.length), node.output.slice(keys.length, -1)];
  const groupedSet = attributeFor(set);
  const ids = sets.map((members) =>
    node.keys.reduce((id, _, position) => id * 2 + Number(!members.includes(position)), 0),
  );
  const { type } = node.output.at(-1) ?? set;
  const groupingId: Expression = {
    kind: 'call',
    name: 'grouping_id',
    args: [groupedSet],
    sql: (number) => `[${ids.join(', ')}][${number} + 1]::BIGINT`,
    type,
    nullable: false,
    label: 'grouping_id()',
  };
  const aggregate: Plan = {
    kind: 'aggregate',
    child,
    keys: [...keys, set],
    aggregates: node.aggregates,
    output: [...keyColumns, groupedSet, ...values],
  };
  return {
    kind: 'project',
    child: aggregate,
    expressions: [...keyColumns, ...values, groupingId],
    output: node.output,
  };
}

function normaliseNode(node: Plan): Plan {
  const byAll = (child: Plan): Plan => ({
    kind: 'aggregate',
    child,
    keys: child.output,
    aggregates: [],
    output: node.output,
  });
  if (!isStreaming(node)) return node;
  if (node.kind === 'aggregate' && node.groupingSets) return expandGroupingSets(node, node.groupingSets);
  if (node.kind === 'setOperation' && node.operator === 'union' && !node.all) return byAll({ ...node, all: true });
  return node.kind === 'distinct' ? byAll(node.child) : node;
}

/** On a stream, DISTINCT, UNION and grouping sets become plain aggregates. */
export function normalise(plan: Plan): Plan {
  return transformPlan(plan, normaliseNode);
}
