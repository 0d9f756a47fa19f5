// Which of the files that COPY INTO was pointed at it loads: those that are whole, and that the table has not had.
import { basename, dirname, relative, resolve } from 'node:path';
import { hasChanged } from '../../connectors/files/file-changes';
import { likeness, mayBeLoaded, traitsOf } from '../../connectors/files/moved-files';
import { systemClock } from '../../core/clock';
import { type ErrorData, StudioError } from '../../core/error';
import { groupBy } from '../../core/records';
import { FolderIndex } from '../../ingest/files/folder-index';
import { type InputFile, type SeenFile, statFile } from '../../ingest/files/listing';
import type { ReaderSettings } from '../../ingest/reader-settings';
import type { StatementContext } from '../context';
import type { CopiedFile, CopyLog } from './copy-log';

export type FileToCopy = InputFile & Pick<SeenFile, 'bornMs'>;

/** Waits a little for files that are still being written, and then leaves them for the next time. */
export async function finishedFiles(files: readonly InputFile[], context: StatementContext): Promise<FileToCopy[]> {
  const finished = new Map<InputFile, FileToCopy>();
  const settleFolder = async (some: readonly InputFile[]): Promise<void> => {
    const names = some.map(({ absolutePath }) => basename(absolutePath));
    const index = new FolderIndex(dirname(some[0]?.absolutePath ?? ''), systemClock, context.workspace.zones.settleMs);
    await index.check(names);
    const unfinished = await index.settle(names, context.signal);
    for (const file of some) {
      const [seen, reason] = [index.file(basename(file.absolutePath)), unfinished.get(basename(file.absolutePath))];
      const message = `The file is still being written, so it is left for the next COPY INTO. ${reason}`;
      if (reason)
        context.warn(new StudioError('FILE_NOT_FINISHED', { message, place: { source: file.shownPath } }).toData());
      else if (seen) finished.set(file, { ...file, ...seen, path: file.path });
    }
  };
  await Promise.all(groupBy(files, ({ absolutePath }) => dirname(absolutePath)).map(settleFolder));
  return files.flatMap((file) => finished.get(file) ?? []);
}

function lookAt(absolutePath: string): Promise<SeenFile | undefined> {
  return statFile(dirname(absolutePath), basename(absolutePath));
}

/** Whether the file is one that was loaded under another name. It fails with a question where that cannot be told. */
async function isMoved(
  file: InputFile,
  loadsByTrait: ReadonlyMap<string, readonly CopiedFile[]>,
  { loadRepeatedFiles }: ReaderSettings,
  context: StatementContext,
): Promise<boolean> {
  const { workspace } = context;
  const seen = loadsByTrait.size > 0 ? await lookAt(file.absolutePath) : undefined;
  if (!seen) return false;
  const folder = dirname(file.absolutePath);
  const traits = traitsOf({ ...seen, path: workspace.paths.shown(file.absolutePath) });
  for (const load of new Set(traits.flatMap((trait) => loadsByTrait.get(trait) ?? []))) {
    const formerPath = resolve(workspace.paths.folder, load.path);
    const found = await likeness(folder, seen, { ...load, path: relative(folder, formerPath) }, true);
    if (!found || (await lookAt(formerPath))) continue;
    if (found.isGrown) context.warn(changedAfterLoad(file));
    if (found.isSameFile || loadRepeatedFiles === false) return true;
    if (loadRepeatedFiles === undefined && dirname(formerPath) === folder)
      throw mayBeLoaded(load.path).at({ source: file.shownPath });
  }
  return false;
}

function changedAfterLoad({ shownPath }: InputFile): ErrorData {
  const message = 'The file has changed since it was loaded, and a path is loaded only once.';
  const fix =
    "Land the new rows in a file of a new name, or load all of it again with COPY_OPTIONS ('force' = 'true').";
  return { code: 'FILE_CHANGED_AFTER_LOAD', message, fix, place: { source: shownPath } };
}

export async function unloadedFiles(
  chosen: readonly InputFile[],
  log: CopyLog,
  settings: ReaderSettings,
  context: StatementContext,
): Promise<InputFile[]> {
  const withRows = [...log.loaded.values()].filter(({ numRead }) => numRead > 0);
  const byTrait = new Map<string, CopiedFile[]>();
  for (const load of withRows) {
    for (const trait of traitsOf(load)) {
      const loads = byTrait.get(trait) ?? [];
      loads.push(load);
      byTrait.set(trait, loads);
    }
  }
  const unloaded: InputFile[] = [];
  for (const file of chosen) {
    const load = log.loaded.get(context.workspace.paths.shown(file.absolutePath));
    if (!load && !(await isMoved(file, byTrait, settings, context))) unloaded.push(file);
    if (!load || !(await hasChanged(dirname(file.absolutePath), { ...file, path: basename(file.absolutePath) }, load)))
      continue;
    // Loading again a file that gave no rows can double nothing.
    if (load.numRead === 0) unloaded.push(file);
    else context.warn(changedAfterLoad(file));
  }
  return unloaded;
}
