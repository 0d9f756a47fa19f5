import { isRecord } from '../../core/records';
import type { AddFile, FileAction } from '../log/actions';

export interface FileStats {
  readonly numRecords?: number;
  readonly minValues?: Readonly<Record<string, unknown>>;
  readonly maxValues?: Readonly<Record<string, unknown>>;
  readonly nullCount?: Readonly<Record<string, unknown>>;
}

type WithStats = FileAction & Pick<AddFile, 'stats' | 'stats_parsed'>;

const parsed = new WeakMap<FileAction, FileStats>();

function parseStats({ stats, stats_parsed }: WithStats): unknown {
  try {
    return stats ? JSON.parse(stats) : stats_parsed;
  } catch {
    // Statistics are optional, and without them the file is simply read.
    return undefined;
  }
}

export function statsOf(file: WithStats): FileStats {
  let stats = parsed.get(file);
  if (!stats) {
    const found = parseStats(file);
    stats = isRecord(found) && typeof found.numRecords === 'number' ? found : {};
    parsed.set(file, stats);
  }
  return stats;
}

/** The rows in `files` that are not deleted; undefined when some file does not say. */
export function countRows(files: readonly WithStats[]): number | undefined {
  let total = 0;
  for (const file of files) {
    const { numRecords } = statsOf(file);
    if (numRecords === undefined) return undefined;
    total += numRecords - (file.deletionVector?.cardinality ?? 0);
  }
  return total;
}

/** The action as it may be written again. Of statistics that came as a struct, only the count is exact. */
export function portableStats(file: AddFile): AddFile {
  const { path, partitionValues = {}, size, modificationTime, dataChange, deletionVector, tags } = file;
  const numRecords = file.stats ? undefined : statsOf(file).numRecords;
  const stats = numRecords === undefined ? file.stats : JSON.stringify({ numRecords });
  return { path, partitionValues, size, modificationTime, dataChange, stats, tags, deletionVector };
}
