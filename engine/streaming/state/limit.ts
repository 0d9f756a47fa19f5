import type { LimitPlan } from '../../sql';
import type { Operator } from './operator';

/** Passes rows until the stream as a whole has given `limit`. Its state is that count. */
export function limitOperator(node: LimitPlan): Operator {
  return {
    node,
    identity: { name: 'globalLimit', keys: [], values: [] },
    stores: [],
    evicts: false,
    async run(batch, _watermarks, numRows) {
      const rows = await batch.hold(
        await batch.emit({ ...node, limit: Math.max(0, (node.limit ?? Number.MAX_SAFE_INTEGER) - numRows) }),
      );
      return {
        rows,
        inputs: [],
        numAdded: rows.numRows,
        numUpdated: Math.min(1, rows.numRows),
        numTotal: 1,
        numRemoved: 0,
        numLate: 0,
      };
    },
  };
}
