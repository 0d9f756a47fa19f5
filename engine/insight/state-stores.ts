import type { PipelineRuntime } from '../pipeline/run/runtime';
import type { StateStoreInfo } from './types';

const STORE_LABELS: Readonly<Record<string, string>> = {
  stateStoreSave: 'Groups',
  sessionWindowStateStoreSaveExec: 'Sessions',
  applyInPandasWithState: 'Keys with state',
  autoCdc: 'Changes kept',
  transformWithStateInPandasExec: 'Keys with state',
  dedupe: 'Keys seen',
  dedupeWithinWatermark: 'Keys seen',
};

/** The state that `stream_state` can show for a hop. */
export async function listStateStores(workspace: PipelineRuntime, stream: string): Promise<StateStoreInfo[]> {
  const { operators = [] } = (await (await workspace.flows.checkpoint(stream)).readShape()) ?? {};
  return operators.flatMap(({ name }, operatorId): StateStoreInfo[] => {
    if (name === 'symmetricHashJoin')
      return (['left', 'right'] as const).map((joinSide) => ({
        label: `Waiting on the ${joinSide}`,
        operatorId,
        joinSide,
      }));
    const label = STORE_LABELS[name];
    return label ? [{ label, operatorId }] : [];
  });
}
