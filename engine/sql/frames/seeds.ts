// As in Spark, a DataFrame draws the same random values at each action, so its random calls are given seeds.
import type { Query } from '../ast';
import { type SyntaxNode, nodesIn } from '../parse/nodes';

/** Each random function, with the number of its arguments before the seed. */
export const ARGUMENTS_BEFORE_SEED = new Map(
  Object.entries({ rand: 0, random: 0, randn: 0, uuid: 0, shuffle: 1, randstr: 1, uniform: 2 }),
);

export function anySeed(): number {
  return Math.floor(Math.random() * 2 ** 31);
}

/** A seed would give the same values at each of its runs. */
function runsRepeatedly(node: SyntaxNode): boolean {
  return node.kind === 'subquery' || (node.kind === 'with' && node.recursive) || (node.kind === 'join' && node.lateral);
}

/** Changes a query that has just been parsed. Its text and the names of its columns stay as they are. */
export function fixSeeds(query: Query): Query {
  const nodes = nodesIn(query, (node) => !runsRepeatedly(node));
  const inJoins = new Set(nodes.flatMap((node) => (node.kind === 'join' ? nodesIn(node.on) : [])));
  for (const node of nodes) {
    if (node.kind === 'call' && ARGUMENTS_BEFORE_SEED.get(node.name) === node.args.length && !inJoins.has(node))
      Object.assign(node, { seed: anySeed() });
  }
  return query;
}
