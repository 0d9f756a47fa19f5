// A stream that a notebook has started is not in pipeline.json until it is kept.
import { describeTemporary } from '../../catalog/user-functions';
import { namesHeldSecret } from '../../connectors/kafka/secrets';
import { HELD_ROWS } from '../../connectors/memory/held-rows';
import { StudioError } from '../../core/error';
import { type Flow, streamConfigOf } from '../../pipeline/model/flow';
import { misplacedOptions } from '../../pipeline/model/table-sink';
import type { PipelineRuntime } from '../../pipeline/run/runtime';
import { parseQuery, tableReferences } from '../../sql';

/** Why it cannot be kept as a hop, if it cannot. */
export function obstacleToKeeping({ destination, config, scope }: Flow, pipelineTimeZone: string): string | undefined {
  if (typeof destination !== 'string') return `It writes to ${destination.label}, and a hop writes to a Delta table.`;
  if (tableReferences(parseQuery(config.sql)).some(({ source }) => source.name === HELD_ROWS))
    return 'It reads rows that are only in memory, from createDataFrame or cache. Save them as a table, and read that.';
  if (namesHeldSecret(config.sql))
    return 'Its options hold a secret. Keep that among your secrets, and write {{secrets/SCOPE/KEY}} in its place.';
  const [called] = scope?.temporaryFunctions?.values() ?? [];
  if (called) return `It calls ${describeTemporary(called)}, which only the notebook has. Write that step in SQL.`;
  const [misplaced] = misplacedOptions(config);
  if (misplaced !== undefined)
    return `Its writer has the option ${misplaced}, which does nothing there and which a hop refuses. Remove it.`;
  const { timeZone = pipelineTimeZone } = scope ?? {};
  return timeZone === pipelineTimeZone
    ? undefined
    : `It runs in the time zone ${timeZone}, and the pipeline in ${pipelineTimeZone}.`;
}

/** Writes a stream and its zones into pipeline.json. It runs on, with its checkpoint. */
export function keepFlow(workspace: PipelineRuntime, name: string): Promise<void> {
  return workspace.streams.updatePipeline((pipeline) => {
    const flow = workspace.flows.find(name);
    const obstacle =
      flow?.provider.kind === 'notebook'
        ? obstacleToKeeping(flow, workspace.timeZone)
        : 'No notebook has a stream of that name.';
    const config = flow && streamConfigOf(flow);
    if (obstacle || !config)
      throw new StudioError('STREAM_CANNOT_BE_KEPT', { message: `${name} cannot be kept as a hop. ${obstacle}` });
    return { ...pipeline, streams: { ...pipeline.streams, [flow.name]: config } };
  });
}

/** Stops a stream of a notebook, and takes it off the canvas. Its table and its checkpoint stay. */
export function removeFlow({ flows, streams }: PipelineRuntime, name: string): Promise<void> {
  return streams.locked(async (lock) => {
    const flow = flows.get(name);
    if (flow.provider.kind !== 'notebook') {
      throw new StudioError('STREAM_NOT_FOUND', {
        message: `No notebook has a stream "${name}".`,
        fix: 'To delete a hop, save the pipeline without it.',
      });
    }
    await streams.hop(name).stop();
    flows.withdraw(flow.name, lock);
    await streams.reconcile(lock);
  });
}
