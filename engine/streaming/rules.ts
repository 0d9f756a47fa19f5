// What Spark refuses to run on a stream, checked in Spark's order.
import { StudioError } from '../core/error';
import {
  type AggregatePlan,
  type DeduplicatePlan,
  type JoinPlan,
  type Plan,
  childrenOf,
  containsExpression,
  expressionsOf,
  isStreaming,
  nodesOf,
  subqueriesOf,
} from '../sql';
import { watermarkedKey } from './state/aggregate';
import { type Side, expiryOf, keepsUnmatched, keysOf } from './state/join-condition';
import { watermarkedPosition } from './state/operator';
import type { OutputMode } from './status';

const ADD_WATERMARK = 'Add WATERMARK time DELAY OF INTERVAL 10 MINUTES after the stream';

function wrongMode(message: string, fix: string): StudioError {
  return new StudioError('STREAMING_OUTPUT_MODE.UNSUPPORTED_OPERATION', { message, fix });
}

function unsupported(message: string, fix?: string): StudioError {
  return new StudioError('_LEGACY_ERROR_TEMP_3102', { message, fix });
}

export function streamingAggregates(plan: Plan): AggregatePlan[] {
  return nodesOf(plan).filter((node): node is AggregatePlan => node.kind === 'aggregate' && isStreaming(node));
}

export function isStreamStreamJoin(node: Plan): node is JoinPlan {
  return node.kind === 'join' && isStreaming(node.left) && isStreaming(node.right);
}

function checkMode(plan: Plan, mode: OutputMode): void {
  const aggregates = streamingAggregates(plan);
  if (mode === 'append' && aggregates.some((node) => watermarkedKey(node) < 0)) {
    throw wrongMode(
      'Append mode writes a row once, when it is final, but without a watermarked time in its key a group (or a DISTINCT row) is never final.',
      `Use the output mode "complete" or "update". To append, group by window(time, …) under a WATERMARK, or use dropDuplicates for DISTINCT.`,
    );
  }
  if (mode === 'complete' && aggregates.length === 0) {
    throw wrongMode(
      'Complete mode rewrites the whole result, which a stream keeps only for an aggregate.',
      'Use the output mode "append", or add GROUP BY.',
    );
  }
  const session = aggregates.find(({ timeKey }) => timeKey?.kind === 'session');
  if (session && mode === 'update') {
    throw wrongMode(
      'Sessions merge, so update mode has no stable key for them.',
      'Use the output mode "append" or "complete".',
    );
  }
  if (session?.keys.length === 1)
    throw unsupported(
      'A session window on a stream needs another grouping key beside it.',
      'Group by a key as well, such as the user.',
    );
}

function checkJoin(join: JoinPlan, mode: OutputMode): void {
  const streams = { left: isStreaming(join.left), right: isStreaming(join.right) };
  const name = `A ${join.type.toUpperCase()} join`;
  if (join.lateral && streams.right) throw unsupported('A lateral subquery cannot read a stream.');
  if (!streams.left || !streams.right) {
    const staticSide: Side = streams.left ? 'right' : 'left';
    if (!keepsUnmatched(join, staticSide) && !(join.type === 'semi' && staticSide === 'left')) return;
    throw unsupported(
      `${name} cannot keep rows of its static side: a partner may still arrive in any later batch.`,
      'Put the stream on the side that is kept, as in FROM STREAM a LEFT JOIN b.',
    );
  }
  if (mode !== 'append')
    throw unsupported(
      `A join of two streams needs append mode, not ${mode}.`,
      'Write the join to a table in append mode, and aggregate that in the next hop.',
    );
  if (join.type === 'anti')
    throw unsupported(
      'An ANTI join cannot have a stream on its right.',
      'Use a LEFT join with watermarks and a time range, and keep the rows whose right side is NULL.',
    );
  const waiting = (['left', 'right'] as const).filter(
    (side) => keepsUnmatched(join, side) || (join.type === 'semi' && side === 'left'),
  );
  if (waiting.some((side) => !expiryOf(join, side))) {
    throw unsupported(
      `${name} of two streams must know when to stop waiting for a partner.`,
      `${ADD_WATERMARK} on both sides, and bound their times, as in b.time BETWEEN a.time AND a.time + INTERVAL 5 MINUTES.`,
    );
  }
  if (keysOf(join).length === 0)
    throw unsupported('A join of two streams needs an equality between them.', 'Add a condition such as a.id = b.id.');
}

function checkNode(node: Plan, mode: OutputMode): void {
  const isOverWholeResult = mode === 'complete' && streamingAggregates(node).length > 0;
  for (const expression of expressionsOf(node)) {
    if (subqueriesOf(expression).some(isStreaming))
      throw unsupported('A subquery in an expression cannot read a stream.', 'Join the streams instead.');
    if (containsExpression(expression, (part) => part.kind === 'call' && part.name === 'monotonically_increasing_id')) {
      throw unsupported('monotonically_increasing_id() would repeat its values in every batch.', 'Use uuid().');
    }
  }
  switch (node.kind) {
    case 'aggregate':
      if (node.aggregates.some(({ distinct }) => distinct))
        throw unsupported(
          'A stream cannot aggregate DISTINCT values.',
          'Use approx_count_distinct(), or size(collect_set()).',
        );
      return;
    case 'join':
      return checkJoin(node, mode);
    case 'sort':
      if (isOverWholeResult) return;
      throw unsupported(
        'A stream has no end, so it can be sorted only after an aggregate in complete mode.',
        'Remove ORDER BY, and sort when you query the table.',
      );
    case 'limit':
      if (mode === 'update')
        throw unsupported(
          'LIMIT on a stream does not work in update mode.',
          'Use the output mode "append" or "complete".',
        );
      if (node.offset > 0) throw unsupported('A stream cannot use OFFSET.');
      return;
    case 'window':
      throw new StudioError('NON_TIME_WINDOW_NOT_SUPPORTED_IN_STREAMING', {
        message: `${node.calls[0]?.target.label} OVER (…) needs all rows at once, which a stream never has.`,
      });
    case 'setOperation':
      if (node.operator === 'union' && node.inputs.every(isStreaming)) return;
      if (node.operator === 'union')
        throw unsupported(
          'A UNION cannot mix a stream with a static table, whose rows would repeat in every batch.',
          'Read both with STREAM.',
        );
      throw unsupported(
        `A stream cannot use ${node.operator.toUpperCase()}.`,
        'Use a SEMI or ANTI join with a static table.',
      );
    case 'recursion':
      throw unsupported('A recursive query cannot read a stream.');
    case 'watermark':
      if (nodesOf(node.child).some(({ kind }) => kind === 'watermark'))
        throw unsupported('A stream can have only one watermark.', 'Remove one WATERMARK clause.');
  }
}

/** `plan` is normalised. */
export function checkStreamingPlan(plan: Plan, mode: OutputMode): void {
  checkMode(plan, mode);
  const visit = (node: Plan): void => {
    if (!isStreaming(node)) return;
    childrenOf(node).forEach(visit);
    checkNode(node, mode);
  };
  visit(plan);
  const aggregates = streamingAggregates(plan);
  const deduplications = nodesOf(plan).filter(
    (node): node is DeduplicatePlan => node.kind === 'deduplicate' && isStreaming(node),
  );
  if (deduplications.some(({ withinWatermark, output }) => withinWatermark && watermarkedPosition(output) < 0)) {
    throw unsupported(
      'Dropping duplicates within the watermark needs a watermarked column in the result.',
      `${ADD_WATERMARK}, and select that column.`,
    );
  }
  if (
    mode !== 'append' &&
    [...aggregates, ...deduplications].some(({ child }) => streamingAggregates(child).length > 0)
  ) {
    throw unsupported(
      `In ${mode} mode an aggregate gives the same group again and again, so no other stateful step can follow it.`,
      'Write the first aggregate to a table, and read that without STREAM in the next hop.',
    );
  }
}
