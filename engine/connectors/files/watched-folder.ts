import type { Options } from '../../core/options';
import { filterInSlices, mapInSlices, sortInSlices } from '../../core/time-slice';
import type { FileFilter } from '../../ingest/files/file-filter';
import type { FolderIndex } from '../../ingest/files/folder-index';
import { type InputFile, type ListedFile, inputFile, oldestFirst } from '../../ingest/files/listing';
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

/** The files that the zone would read, as the index last saw them, in no order. */
export function acceptedFiles({ index, filter }: WatchedFolder): Promise<ListedFile[]> {
  return filterInSlices(index.files(), (file) => !filter(file));
}

/** The same, oldest first. */
export async function readableFiles(zone: WatchedFolder): Promise<InputFile[]> {
  const files = await sortInSlices(await acceptedFiles(zone), oldestFirst);
  return mapInSlices(files, (file) => inputFile(zone.index.folder, zone.shownPath, file));
}

/** Lists the zone afresh. It waits a little for files that are still being written, and then leaves them out. */
export async function settledFiles(zone: WatchedFolder, signal?: AbortSignal): Promise<InputFile[]> {
  await zone.index.refresh();
  const paths = new Set((await acceptedFiles(zone)).map(({ path }) => path));
  for (const unfinished of (await zone.index.settle([...paths], signal)).keys()) paths.delete(unfinished);
  return filterInSlices(await readableFiles(zone), ({ path }) => paths.has(path));
}
