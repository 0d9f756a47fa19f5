import { StudioError } from '../core/error';
import type { Relation } from '../core/relation';
import { checkOperators } from '../streaming/query-shape';
import { storedRows, unexpired } from '../streaming/state/store';
import { analyseHop, hopResolver } from './hop-query';
import type { Workspace } from './workspace';

/** The state of one of a hop's operators after its last committed batch. A join has a store for each side. */
export async function readStreamState(
  workspace: Workspace,
  stream: string,
  operatorId = 0,
  side: 'left' | 'right' = 'left',
): Promise<Relation> {
  const { name } = workspace.streams.hop(stream);
  const setting = {
    workspace,
    pipeline: workspace.pipeline,
    graph: await workspace.graph(),
    name,
    config: workspace.streams.configOf(name),
  };
  const resolver = hopResolver(setting, { warn: () => undefined });
  const { query } = await analyseHop(setting, resolver).finally(() => resolver.close());
  const operator = query.operators[operatorId];
  const store = operator?.stores[side === 'left' ? 0 : 1];
  if (!operator || !store) {
    throw new StudioError('STREAM_STATE_NOT_FOUND', {
      message: `${name} keeps no such state. It has ${query.operators.length} stateful operators, numbered from 0.`,
    });
  }
  const checkpoint = await workspace.streams.checkpoint(name);
  const batchId = (await checkpoint.batchIds('commits')).at(-1);
  let rows = storedRows(checkpoint, store);
  if (batchId !== undefined) {
    checkOperators(
      (await checkpoint.readShape())?.operators ?? [],
      query.operators.map(({ identity }) => identity),
    );
    const [plan, { state }] = await Promise.all([checkpoint.readPlan(batchId), checkpoint.readCommit(batchId)]);
    const { evictionMs } = query.watermarksOf(operator, {
      evictionMs: plan.batchWatermarkMs,
      lateMs: plan.lateWatermarkMs,
    });
    rows = unexpired(store, storedRows(checkpoint, store, state[store.name]), evictionMs);
  }
  return operator.shown?.(rows, BigInt(workspace.clock.nowMs()) * 1000n) ?? rows;
}
