// What a query's operators work with during one batch, whether it is run for real or replayed.
import type { Compute } from '../compute/compute';
import { ScratchTables } from '../compute/scratch-tables';
import type { Relation } from '../core/relation';
import { Stages } from '../execution/stages';
import { type EmitEnvironment, type Plan, emitPlan } from '../sql';
import { AsideRows } from './aside';
import type { Checkpoint } from './checkpoint';
import type { BatchContext } from './state/operator';
import { StateChange, type StateManifest } from './state/store';

export interface BatchBasis extends Pick<EmitEnvironment, 'scan' | 'nowMicros'> {
  readonly compute: Compute;
  /** Where its state files go. */
  readonly checkpoint: Checkpoint;
  readonly batchId: number;
  readonly state: StateManifest;
  readonly signal: AbortSignal;
  /** A replay lacks it. A Python function may have changed since, and may have effects, so it is not called again. */
  readonly runsPython?: boolean;
}

export interface OpenBatch extends BatchContext {
  /** The rows of the parts of the plan that have been computed. */
  readonly done: Map<Plan, Relation>;
  readonly metrics: Stages['metrics'];
  /** Lets go of all that it holds. */
  drop(): Promise<void>;
}

export function openBatch(basis: BatchBasis): OpenBatch {
  const { compute, checkpoint, batchId, state, signal, scan, nowMicros } = basis;
  const stages = new Stages(compute, signal);
  const runStages = basis.runsPython ? stages.run : undefined;
  const held = new ScratchTables(compute, signal);
  const done = new Map<Plan, Relation>();
  return {
    batchId,
    nowMicros,
    compute,
    signal,
    done,
    metrics: stages.metrics,
    state: new StateChange(compute, checkpoint, state, batchId, signal),
    aside: new AsideRows(batchId),
    emit: (part, given) =>
      emitPlan(part, { scan, nowMicros, runStages, replace: (node) => given?.get(node) ?? done.get(node) }),
    hold: held.hold,
    async drop() {
      await Promise.all([stages.drop(), held.drop()]);
    },
  };
}
