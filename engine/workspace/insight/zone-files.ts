import { basename, dirname, join } from 'node:path';
import { type InputFile, inputFile, listFiles, oldestFirst, statFile } from '../../ingest/files/listing';
import { archivedName } from '../../streaming/files/clean-source';
import { FileLedger, readMarks } from '../../streaming/files/ledger';
import { type WatchedFolder, readableFiles } from '../../streaming/files/watched-folder';
import type { Workspace } from '../workspace';
import { archiveFolderOf, sourceFolderOf } from '../zone-records';

export interface ZoneFiles {
  /** In the zone or in its archive, in the order in which the stream takes them. */
  readonly files: readonly InputFile[];
  readonly numArchived: number;
  /** Loaded, and now in neither place. */
  readonly numGone: number;
}

/** Every file that `stream` has loaded from a zone, or will. */
export async function filesOfZone(workspace: Workspace, zone: WatchedFolder, stream: string): Promise<ZoneFiles> {
  const { index, shownPath, filter } = zone;
  const folder = await sourceFolderOf(workspace, zone, stream);
  const [ledger, marks] = folder === undefined ? [] : await Promise.all([FileLedger.open(folder), readMarks(folder)]);
  const loads = ledger?.loads() ?? [];
  const archive = await archiveFolderOf(workspace, zone);
  await index.refresh();

  const archived = new Map<string, InputFile>();
  if (archive !== undefined) {
    // The listing outlives a lost checkpoint, and the ledger a workspace that has moved.
    const mirror = join(archive, archivedName(zone));
    for (const file of await listFiles(mirror))
      if (!filter(file)) archived.set(join(mirror, file.path), inputFile(mirror, shownPath, file));
    for (const { path, cleaned } of loads) {
      const absolutePath = cleaned?.archivedAs && join(archive, cleaned.archivedAs);
      const file = absolutePath && (await statFile(dirname(absolutePath), basename(absolutePath)));
      if (file) archived.set(absolutePath, { ...inputFile(index.folder, shownPath, { ...file, path }), absolutePath });
    }
  }
  const present = (await readableFiles(zone)).filter(({ path }) => (marks?.get(path)?.state ?? 'failed') === 'failed');
  const batchOf = ({ path }: InputFile): number => ledger?.get(path, index)?.batchId ?? Number.MAX_SAFE_INTEGER;
  const files = [...archived.values(), ...present].sort((a, b) => batchOf(a) - batchOf(b) || oldestFirst(a, b));
  const paths = new Set(files.map(({ path }) => ledger?.get(path, index)?.path ?? path));
  return { files, numArchived: archived.size, numGone: loads.filter(({ path }) => !paths.has(path)).length };
}
