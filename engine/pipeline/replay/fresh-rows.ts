// What a hop would write if it began again now, with a new checkpoint.
import { targetKey } from '../../catalog/table-name';
import type { Materialized } from '../../compute/compute';
import type { KafkaOffset } from '../../connectors/kafka/source';
import type { DataType } from '../../core/data-type';
import { present } from '../../core/invariants';
import { emptyRelation } from '../../core/relation';
import {
  type DeltaTable,
  FILE_METADATA_FIELD,
  type Snapshot,
  type Undo,
  alignedByName,
  removesRows,
  standingSince,
  undoneBy,
} from '../../delta';
import type { InputFile } from '../../ingest/files/listing';
import { type EmitEnvironment, castSql } from '../../sql';
import { noInput } from '../../streaming/compute-batch';
import { type Source, type SourceBatch, inputOf } from '../../streaming/inputs';
import { isSameSource } from '../../streaming/query-shape';
import { tableOf } from '../model/flow';
import { DRIFT } from './drift';
import { PARTIAL_READS, SKIPPING_READS, driftOf, lastOfEachKey, optionAmong, withScratchBatch } from './recompute';
import type { FileOrigin, Origin, Replay } from './replay';

/** A watermark that closes every window. */
const END_OF_TIME_MS = Date.UTC(9999, 0);

export interface FreshStart {
  /** Which of a zone's files it would read. */
  reads(file: InputFile, origin: FileOrigin): boolean;
  /** Whether its own table is emptied first, which matters to a hop that reads it. */
  readonly isEmptied: boolean;
}

export interface FreshRows {
  /** In the columns of the table. */
  readonly rows: Materialized;
  /** The table's columns that can come out otherwise in each run, as the time of loading does. */
  readonly drifting: readonly string[];
}

async function firstBatchOf(
  replay: Replay,
  origin: Origin,
  start: FreshStart,
): Promise<Pick<SourceBatch<unknown>, 'rows'>> {
  if (origin.kind === 'files') {
    const batch = await replay.readAllFiles({
      ...origin,
      files: origin.files.filter((one) => start.reads(one, origin)),
    });
    return { rows: ({ usesHidden }) => batch.rows(usesHidden) };
  }
  const source: Source = origin.source;
  const end = await source.nextOffset(undefined, { unlimited: true });
  return end === undefined ? noInput(source) : source.read(undefined, end);
}

/** A new checkpoint infers its types anew, so a value that was once rescued may not fit the table's column. */
function castOrNull(sql: string, from: DataType, to: DataType, timeZone: string): string {
  return castSql(sql, from, to, { mode: 'try', timeZone });
}

export async function freshRowsOf(replay: Replay, table: Snapshot, start: FreshStart): Promise<FreshRows> {
  const { workspace, name, hop, signal } = replay;
  const own = targetKey(present(tableOf(workspace.flows.get(name), workspace.catalog)));
  const inputs = new Map<unknown, Pick<SourceBatch<unknown>, 'rows'>>();
  for (const origin of replay.origins) inputs.set(origin.source, await firstBatchOf(replay, origin, start));
  const scan: EmitEnvironment['scan'] = async (node, needs) => {
    const input = inputOf(node);
    if (input.kind === 'source') return (inputs.get(input) ?? noInput(input)).rows(needs);
    if (input.key !== own || !start.isEmptied) return input.read(await input.pin(signal), needs, signal);
    return emptyRelation([...node.table.schema, ...(needs.usesHidden ? [FILE_METADATA_FIELD] : [])]);
  };
  const rows = await withScratchBatch(replay, scan, async (batch) => {
    const output = await hop.query.run(batch, batch.done, { evictionMs: END_OF_TIME_MS, lateMs: 0 }, []);
    const aligned = alignedByName(lastOfEachKey(replay, output.rows), table.schema, workspace.timeZone, castOrNull);
    return workspace.compute.materialize(aligned, signal);
  });
  const drift = driftOf(replay);
  const unsteady = hop.query.plan.output.filter((column) => drift.of(column) !== DRIFT.none);
  const drifting = table.schema.filter(({ name: column }) =>
    unsteady.some((other) => other.name.toLowerCase() === column.toLowerCase()),
  );
  return { rows, drifting: drifting.map((column) => column.name) };
}

/** What will bring rows back to an input before the hop reads it again. */
interface Comebacks {
  readonly undoing?: Undo;
  readonly isRefilled?: (table: DeltaTable) => Promise<boolean>;
}

/** Why an input may no longer give rows that the hop has had from it, as a clause. Files are known by the ledger instead. */
export async function whyUnrepeatable(
  replay: Replay,
  origin: Origin,
  { undoing, isRefilled }: Comebacks = {},
): Promise<string | undefined> {
  if (origin.kind === 'other') return `the ${origin.identity.name} source keeps no rows`;
  if (origin.kind === 'files') return undefined;
  if (origin.kind === 'topic')
    return origin.source.whyUnrepeatable((await replay.committedOffsetOf(origin)) as KafkaOffset | undefined);
  const { identity, table, options } = origin;
  const partial = optionAmong(PARTIAL_READS, options);
  if (partial) return `it reads ${identity.name} with ${partial}`;
  const followed = (await replay.checkpoint.readShape())?.sources.find((source) => isSameSource(source, identity));
  if (followed && followed.path !== identity.path) return `${identity.name} was dropped and made again`;
  const skipping = optionAmong(SKIPPING_READS, options);
  if (!skipping || (await isRefilled?.(table))) return undefined;
  const commits = await standingSince(table, (await table.snapshot()).version, -1);
  const undone = undoing?.base.folder === table.folder ? undoing.change.version : undefined;
  const hasExpired = commits.at(-1)?.version !== 0;
  const hasLostRows = hasExpired || commits.some((one) => removesRows(one) && !undoneBy(one) && one.version !== undone);
  return hasLostRows ? `with ${skipping}, it has kept rows that ${identity.name} may have lost` : undefined;
}
