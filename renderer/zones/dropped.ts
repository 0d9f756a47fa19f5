// The files in a drop, those inside dropped folders included.
import { StudioError } from '../../engine/api/contract';
import { formatCount } from '../ui/format';

const MAX_DROPPED_FILES = 5000;

export interface DroppedFile {
  readonly file: File;
  /** The name of the dropped folder that it came in. */
  readonly origin?: string;
  /** The folders below that one, which it keeps in the zone. */
  readonly subfolder?: string;
}

export type Dropped = readonly DroppedFile[];

type Found = readonly [path: string, file: File];

/** As in a zone, such names are not data. */
function isHidden(name: string): boolean {
  return /^\.|^_[^=]*$/.test(name);
}

function checkCount(count: number): void {
  if (count <= MAX_DROPPED_FILES) return;
  throw new StudioError('LIMIT_EXCEEDED', {
    message: `One drop takes at most ${formatCount(MAX_DROPPED_FILES)} files.`,
    fix: 'Use Add zone, and give it the folder to read where it is.',
  });
}

export function droppedOf(found: readonly Found[]): Dropped {
  checkCount(found.length);
  const kept = found.filter(([path]) => !path.split('/').slice(1).some(isHidden));
  if (kept.length === 0)
    throw new StudioError('PATH_NOT_FOUND', { message: 'The folder holds no files.', fix: 'Drop one that has some.' });
  kept.sort(([left], [right]) => left.localeCompare(right, 'en', { numeric: true }));
  return kept.map(([path, file]) => {
    const folders = path.split('/').slice(0, -1);
    const [top] = folders;
    // A dropped folder that is itself a partition stays in the path, or its column would be lost.
    const key = top === undefined ? undefined : /^[^=]+(?==)/.exec(top)?.[0];
    return { file, origin: key ?? top, subfolder: folders.slice(key ? 0 : 1).join('/') || undefined };
  });
}

async function collect(folder: FileSystemDirectoryEntry, found: Found[]): Promise<void> {
  const reader = folder.createReader();
  // A reader gives a folder's entries in portions, and then none.
  for (let some; (some = await new Promise<FileSystemEntry[]>((...ends) => reader.readEntries(...ends))).length > 0;) {
    for (const entry of some.filter(({ name }) => !isHidden(name))) {
      if (entry.isDirectory) await collect(entry as FileSystemDirectoryEntry, found);
      else
        found.push([
          entry.fullPath.slice(1),
          await new Promise((...ends) => (entry as FileSystemFileEntry).file(...ends)),
        ]);
      checkCount(found.length);
    }
  }
}

/** Call it within the drop event, which is all the time that a browser allows for taking hold of the items. */
export async function readDrop({ items }: DataTransfer): Promise<Dropped> {
  const taken = Array.from(items, (item) => [item.webkitGetAsEntry(), item.getAsFile()] as const);
  const found: Found[] = [];
  for (const [entry, file] of taken) {
    if (entry?.isDirectory) await collect(entry as FileSystemDirectoryEntry, found);
    else if (file) found.push([file.name, file]);
  }
  return droppedOf(found);
}
