// Gives out row ids. It happens at the moment of the commit, so writers that race never give out the same.
import { decodePath } from '../../core/system-paths';
import type { AddFile, DomainMetadata } from '../log/actions';
import { mapFiles } from '../log/log-files';
import { fileKey, filesOnlyIn } from '../log/paths';
import { isEnabled } from '../properties';
import { writerFeatures } from '../protocol';
import { countedStats } from '../read/file-stats';
import { tracksRows } from '../row-tracking';
import type { Snapshot } from '../snapshot';
import type { DeltaTable } from '../table';
import type { TableActions } from './table-actions';

export const ROW_TRACKING_DOMAIN = 'delta.rowTracking';

export interface FileActions {
  readonly adds: readonly AddFile[];
  readonly domains: readonly DomainMetadata[];
}

function highestId(domain: DomainMetadata | undefined): number {
  return domain ? (JSON.parse(domain.configuration) as { rowIdHighWaterMark: number }).rowIdHighWaterMark : -1;
}

function withoutIds(file: AddFile): AddFile {
  return { ...file, baseRowId: undefined, defaultRowCommitVersion: undefined };
}

/**
 * The adds of a commit with their ids, and its domains with the highest id. A commit that turns row tracking on also
 * gives ids to the files that are there, and one that drops the feature takes them away.
 */
export async function withRowIds(
  table: DeltaTable,
  latest: Snapshot | undefined,
  { metadata, protocol, domains: given }: TableActions,
  adds: readonly AddFile[],
  removed: readonly AddFile[],
): Promise<FileActions> {
  const untouched = (): AddFile[] => filesOnlyIn(latest?.files ?? [], [...adds, ...removed]);
  const stored = latest?.state.domains.get(ROW_TRACKING_DOMAIN);
  const domains = given.filter(({ domain }) => domain !== ROW_TRACKING_DOMAIN);
  if (!writerFeatures(protocol).includes('rowTracking')) {
    if (!stored) return { adds, domains };
    const numbered = untouched().filter((file) => file.baseRowId !== undefined);
    return { adds: [...numbered, ...adds].map(withoutIds), domains: [...domains, { ...stored, removed: true }] };
  }
  if (isEnabled(metadata, 'delta.rowTrackingSuspended')) return { adds, domains };
  const startsTracking = tracksRows(metadata) && latest && !tracksRows(latest.metadata);
  const backfilled = startsTracking ? untouched().filter((file) => file.baseRowId === undefined) : [];
  const removedByPath = new Map(removed.map((file) => [decodePath(file.path), file]));
  const counted = await mapFiles([...backfilled, ...adds], async (file) => ({
    file,
    ...(await countedStats(table, file)),
  }));
  let highest = Math.max(highestId(stored), highestId(given.find(({ domain }) => domain === ROW_TRACKING_DOMAIN)));
  const numbered = counted.map(({ file, stats, numRecords }): AddFile => {
    if (file.baseRowId !== undefined) return file;
    const { baseRowId, defaultRowCommitVersion } =
      latest?.state.files.get(fileKey(file)) ?? removedByPath.get(decodePath(file.path)) ?? file;
    if (baseRowId !== undefined) return { ...file, baseRowId, defaultRowCommitVersion };
    highest += numRecords;
    return {
      ...file,
      stats,
      baseRowId: highest - numRecords + 1,
      defaultRowCommitVersion: (latest?.version ?? -1) + 1,
    };
  });
  if (highest === highestId(stored)) return { adds: numbered, domains };
  const configuration = JSON.stringify({ rowIdHighWaterMark: highest });
  return { adds: numbered, domains: [...domains, { domain: ROW_TRACKING_DOMAIN, configuration, removed: false }] };
}
