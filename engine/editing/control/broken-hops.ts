// Whether the hops of a full refresh could run afterwards, each on the columns that the hops before it will then give.
import type { Schema } from '../../core/data-type';
import { toStudioError } from '../../core/error';
import { hasOwnValue } from '../../delta';
import { atKey } from '../../pipeline/model/flow';
import { type FlowQuery, analyseFlow, triggerOf } from '../../pipeline/model/flow-query';
import type { HopLinks } from '../../pipeline/model/graph';
import { type FlowSetting, flowSetting } from '../../pipeline/model/pipeline-model';
import { tableSink } from '../../pipeline/model/table-sink';
import { Replay } from '../../pipeline/replay/replay';
import type { PipelineRuntime } from '../../pipeline/run/runtime';
import { DraftCatalog } from '../authoring/draft-catalog';
import type { BrokenHop } from './types';

/** A hop waits for its input, and the refresh itself mends a checkpoint. */
const NO_FAULTS = ['STREAM_INPUT_MISSING', 'CHECKPOINT_FILE_DAMAGED'];

/** Whether the hop alone decides the columns of its table. */
async function shapesTable({ workspace, graph }: FlowSetting, { output }: HopLinks): Promise<boolean> {
  if (!output || graph.writersOf(output.folder).length > 1) return false;
  if (workspace.catalog.declaration(output.target)?.schema !== undefined) return false;
  const latest = await (await workspace.catalog.tableAt(output.folder)).latest();
  return !latest?.layout.storedSchema.some(hasOwnValue);
}

/** `hops` are in order, upstream first. `asked` is the one whose refresh takes the others along. */
export async function firstBroken(
  workspace: PipelineRuntime,
  hops: readonly HopLinks[],
  asked: HopLinks,
): Promise<BrokenHop | undefined> {
  const futureColumns = new Map<string, Schema>();
  for (const links of hops.filter(
    (hop) => hop === asked || ['pipelineFile', 'declarative'].includes(hop.flow.provider.kind),
  )) {
    const { name, flow, inputs, output } = links;
    const setting = await flowSetting(workspace, flow);
    const analyse = (): Promise<FlowQuery> =>
      inputs.some((input) => 'folder' in input && futureColumns.has(input.folder))
        ? DraftCatalog.use({ ...setting, futureColumns }, undefined, ({ resolver }) => analyseFlow(setting, resolver))
        : Replay.use(workspace, name, ({ hop }) => Promise.resolve(hop));
    try {
      await atKey(flow, 'trigger', () => triggerOf(flow.config));
      const { query, writeMode, isView } = await analyse();
      if (output) await tableSink(setting, writeMode, isView);
      if (output && (await shapesTable(setting, links))) futureColumns.set(output.folder, query.schema);
    } catch (thrown) {
      const error = toStudioError(thrown).toData();
      if (!NO_FAULTS.includes(error.code)) return { stream: name, error };
    }
  }
  return undefined;
}
