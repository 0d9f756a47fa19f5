// What some batches read, as the logs alone tell it. It bounds a trace where they cannot be run again.
import { targetKey } from '../../catalog/table-name';
import type { FilePin } from '../../connectors/files/files-input';
import { connectorNamed } from '../../connectors/registry';
import { present } from '../../core/invariants';
import { type DeltaOffset, type DeltaTable, batchOf, filesAdded } from '../../delta';
import { versionsRead } from '../../pipeline/replay/landed-files';
import { type Stretch, fileOffsetsOf } from '../../pipeline/replay/past-inputs';
import type { HopBatches } from '../balance/hop-batches';
import { hasState, isKeyed } from './traced-run';
import type { Tracing } from './tracing';
import type { SourceRange } from './types';

function distinctRanges(ranges: readonly SourceRange[]): SourceRange[] {
  return [...new Map(ranges.map((range) => [JSON.stringify(range), range])).values()];
}

/** Where hops wrote all of these versions, what those read in turn. */
async function behindVersions(
  tracing: Tracing,
  table: DeltaTable,
  range: { table: string; fromVersion: number; toVersion: number },
  passed: readonly HopBatches[],
): Promise<SourceRange[]> {
  const { commits } = await tracing.historyOf(table);
  const own = commits.filter(({ version }) => version >= range.fromVersion && version <= range.toVersion);
  if (own.length <= range.toVersion - range.fromVersion) return [range];
  const batches = own.filter((commit) => filesAdded(commit).length > 0).map(batchOf);
  const ranges: SourceRange[] = [];
  for (const queryId of new Set(batches.map((batch) => batch?.queryId))) {
    const hop = queryId === undefined ? undefined : await tracing.writerOf(table, queryId);
    const ids = batches.flatMap((batch) => (batch && batch.queryId === queryId ? [batch.batchId] : []));
    ranges.push(...(hop && !passed.includes(hop) ? await rangesOf(tracing, hop, ids, passed) : [range]));
  }
  return ranges;
}

async function streamed(
  tracing: Tracing,
  hop: HopBatches,
  stretch: Stretch,
  passed: readonly HopBatches[],
): Promise<SourceRange[]> {
  const { flows, catalog } = tracing.workspace;
  const ranges: SourceRange[] = [];
  for (const [index, { kind, name }] of ((await hop.checkpoint.readShape())?.sources ?? []).entries()) {
    const [from, to] = [stretch.before, stretch.batches.at(-1)].map((batch) => batch?.offsets[index] ?? undefined);
    if (to === undefined || JSON.stringify(from) === JSON.stringify(to)) continue;
    if (kind === 'files') {
      const files = fileOffsetsOf(stretch, index).flatMap(({ offset }) => offset.files);
      ranges.push(...files.map(({ path }) => ({ zone: name, file: path })));
    } else if (kind === 'delta') {
      const { first, last } = versionsRead(from as DeltaOffset | undefined, to as DeltaOffset);
      const range = { table: name, fromVersion: first, toVersion: last };
      const input = (await flows.graph())
        .hop(hop.flow.name)
        ?.inputs.find((one) => 'target' in one && targetKey(one.target) === name);
      const table = input && 'folder' in input ? await catalog.tableAt(input.folder) : undefined;
      const isSame = table && (await table.latest())?.id === (to as DeltaOffset).reservoirId;
      ranges.push(...(isSame ? await behindVersions(tracing, table, range, passed) : [range]));
    } else {
      const range = connectorNamed(kind).describeRange?.(from, to).range ?? `up to ${JSON.stringify(to)}`;
      ranges.push({ source: name, range });
    }
  }
  return ranges;
}

function readWhole({ batches }: Stretch): SourceRange[] {
  const pins = new Map(batches.flatMap(({ pins }) => Object.entries(pins)).map((pin) => [JSON.stringify(pin), pin]));
  return [...pins.values()].flatMap(([key, pin]): SourceRange[] => {
    if (Array.isArray(pin)) return (pin as FilePin).map(([file]) => ({ zone: key.replace(/^\w+:/, ''), file }));
    const { version } = (pin ?? {}) as { version?: number };
    if (version !== undefined) return [{ table: key, fromVersion: version, toVersion: version }];
    return key === 'definition' ? [] : [{ source: key, range: 'all of it' }];
  });
}

/** All input that the rows of these batches can have come from. */
export async function rangesOf(
  tracing: Tracing,
  hop: HopBatches,
  batchIds: readonly number[],
  passed: readonly HopBatches[] = [],
): Promise<SourceRange[]> {
  const { history } = hop;
  const [ids, last] = [new Set(batchIds), batchIds.reduce((most, id) => Math.max(most, id), -1)];
  const remembers = hasState(hop) || isKeyed(hop);
  const stretches = history.flatMap((batch, position) =>
    ids.has(batch.batchId) || (remembers && batch.batchId <= last)
      ? [{ before: history[position - 1], batches: [batch] }]
      : [],
  );
  const whole = { batches: stretches.flatMap(({ batches }) => batches) };
  const ranges = readWhole(whole);
  for (const stretch of remembers && whole.batches.length > 0 ? [whole] : stretches)
    ranges.push(...(await streamed(tracing, hop, stretch, [...passed, hop])));
  const isKnown = (id: number): boolean => (id === 0 ? history[0]?.batchId === 0 : id > present(history[0]).batchId);
  if (
    history.length === 0 ||
    ![...batchIds, ...(remembers ? [0] : [])].every(isKnown) ||
    last > present(history.at(-1)).batchId
  )
    ranges.push({ source: `The input of ${hop.flow.name}`, range: `what it had read by batch ${last}` });
  return distinctRanges(ranges);
}
