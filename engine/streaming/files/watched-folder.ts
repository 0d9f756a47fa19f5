import type { Options } from '../../core/options';
import type { FolderIndex } from '../../ingest/files/folder-index';
import { type FileFilter, type InputFile, inputFile, oldestFirst } from '../../ingest/files/listing';
import type { ReaderSettings } from '../../ingest/reader-settings';

/** A landing zone, with its options understood. */
export interface WatchedFolder {
  readonly name: string;
  readonly index: FolderIndex;
  readonly shownPath: string;
  readonly options: Options;
  readonly settings: ReaderSettings;
  readonly filter: FileFilter;
}

/** The files that the zone would read, as the index last saw them. */
export function readableFiles({ index, filter, shownPath }: WatchedFolder): InputFile[] {
  const files = index.files().filter((file) => !filter(file));
  return files.sort(oldestFirst).map((file) => inputFile(index.folder, shownPath, file));
}

/** Lists the zone afresh, and waits for files that are still being written. */
export async function settledFiles(zone: WatchedFolder, signal?: AbortSignal): Promise<InputFile[]> {
  await zone.index.refresh();
  const paths = new Set(readableFiles(zone).map(({ path }) => path));
  await zone.index.settle([...paths], signal);
  return readableFiles(zone).filter(({ path }) => paths.has(path));
}
