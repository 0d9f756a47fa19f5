import { StudioError } from '../../core/error';
import { clusteringOf } from '../clustering';
import { versionAtTime } from '../history';
import { type AddFile, type Metadata, totalBytes } from '../log/actions';
import { FORCED_TAG } from '../log/commit-kinds';
import { fileKey, filesOnlyIn } from '../log/paths';
import { IN_COMMIT_TIMESTAMPS, MAX_COLUMN_ID } from '../properties';
import { askingFor, writerFeatures } from '../protocol';
import { requireFiles } from '../read/scan';
import { tracksRows } from '../row-tracking';
import { keepingCounts } from '../schema/identity';
import type { Snapshot } from '../snapshot';
import type { DeltaTable } from '../table';
import { ROW_TRACKING_DOMAIN } from '../write/row-ids';
import { commit, readWhole, writableSnapshot } from '../write/transaction';
import { unspokenFeatures } from './inherit';

export type RestoreMetrics = Readonly<
  Record<
    | 'tableSizeAfterRestore'
    | 'numOfFilesAfterRestore'
    | 'numRemovedFiles'
    | 'numRestoredFiles'
    | 'removedFilesSize'
    | 'restoredFilesSize',
    number
  >
>;

/** Properties that the commit sets from the table as it is, whatever is restored. */
const OF_THE_HISTORY = /^delta\.(inCommitTimestampEnablement|requireCheckpointProtection)/;

/** Column ids and identity values are never given out twice, and the clock of the commits never changes back. */
function restoredMetadata(past: Snapshot, current: Snapshot): Metadata | undefined {
  const { configuration } = past.metadata;
  const lasting = Object.entries(current.metadata.configuration).filter(
    ([key]) => key === IN_COMMIT_TIMESTAMPS || (key === MAX_COLUMN_ID && key in configuration),
  );
  const lacking = unspokenFeatures(past, past.files).filter((name) => !writerFeatures(current.protocol).includes(name));
  const metadata = askingFor(
    {
      ...keepingCounts(past.metadata, current.metadata),
      configuration: { ...configuration, ...Object.fromEntries(lasting) },
    },
    lacking,
  );
  const essence = ({ schemaString, partitionColumns, configuration: own, description }: Metadata): string =>
    JSON.stringify([
      schemaString,
      partitionColumns,
      Object.entries(own)
        .filter(([key]) => !OF_THE_HISTORY.test(key))
        .sort(),
      description,
    ]);
  return essence(metadata) === essence(current.metadata) ? undefined : metadata;
}

/** The files of `past` that the table still has, but with other row ids. */
function renumbered(past: Snapshot, current: Snapshot): AddFile[] {
  return past.files.filter((file) => {
    const now = current.state.files.get(fileKey(file));
    return now && tracksRows(past.metadata) && now.baseRowId !== file.baseRowId;
  });
}

async function pastSnapshot(
  table: DeltaTable,
  base: Snapshot,
  to: { version: number } | { timestampMs: number },
): Promise<Snapshot> {
  const restoreCodes = {
    DELTA_VERSION_NOT_FOUND: 'DELTA_CANNOT_RESTORE_TABLE_VERSION',
    DELTA_TIMESTAMP_GREATER_THAN_COMMIT: 'DELTA_CANNOT_RESTORE_TIMESTAMP_GREATER',
    DELTA_TIMESTAMP_EARLIER_THAN_COMMIT_RETENTION: 'DELTA_CANNOT_RESTORE_TIMESTAMP_EARLIER',
  } as const;
  try {
    return await table.snapshot('version' in to ? to : { version: await versionAtTime(base, to.timestampMs) });
  } catch (error) {
    if (!(error instanceof StudioError) || !(error.code in restoreCodes)) throw error;
    throw new StudioError(restoreCodes[error.code as keyof typeof restoreCodes], error);
  }
}

export interface RestoreOptions {
  /** Called with the two versions before anything is written. It may refuse. */
  check?(base: Snapshot, past: Snapshot): Promise<void>;
  /** Says in the commit that the streams which write the table are to go on without the batches that it takes out. */
  readonly isForced?: boolean;
}

/** Makes a new version with the rows, schema and properties of an earlier one. */
export async function restore(
  table: DeltaTable,
  to: { version: number } | { timestampMs: number },
  { check, isForced }: RestoreOptions = {},
): Promise<RestoreMetrics> {
  const base = await writableSnapshot(table);
  const past = await pastSnapshot(table, base, to);
  const added = filesOnlyIn(past.files, base.files);
  const removed = filesOnlyIn(base.files, past.files);
  await requireFiles(table.folder, added, `Version ${past.version}`, 'Restore a later version.');
  await check?.(base, past);
  const metrics = {
    tableSizeAfterRestore: past.sizeInBytes,
    numOfFilesAfterRestore: past.files.length,
    numRemovedFiles: removed.length,
    numRestoredFiles: added.length,
    removedFilesSize: totalBytes(removed),
    restoredFilesSize: totalBytes(added),
  };
  const parameters =
    'version' in to ? { version: String(to.version) } : { timestamp: new Date(to.timestampMs).toISOString() };
  const metadata = restoredMetadata(past, base);
  const domains = [clusteringOf(past), past.state.domains.get(ROW_TRACKING_DOMAIN) ?? []].flat();
  await commit(
    table,
    { base, metadata, domains, readded: [...added, ...renumbered(past, base)], removed, read: readWhole(base) },
    { name: 'RESTORE', parameters, metrics, tags: isForced ? { [FORCED_TAG]: 'true' } : undefined },
  );
  return metrics;
}
