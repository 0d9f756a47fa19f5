// What a full refresh means for the files of the zones that its hops read.
import { basename, dirname, join } from 'node:path';
import { hasChanged, hashOfStart } from '../../connectors/files/file-changes';
import { FileLedger, type LoadedFile } from '../../connectors/files/ledger';
import { type FileMark, readMarks } from '../../connectors/files/marks';
import type { WatchedFolder } from '../../connectors/files/watched-folder';
import { StudioError } from '../../core/error';
import { statFile } from '../../ingest/files/listing';
import { isIgnorable } from '../../ingest/read-files';
import { openZone } from '../../landing/zone-ledger';
import type { HopLinks } from '../../pipeline/model/graph';
import type { PipelineRuntime } from '../../pipeline/run/runtime';

export interface FileNeeds {
  /** Loaded files that have to come back from the archive. */
  readonly restores: { readonly from: string; readonly to: string }[];
  /** Loaded files that cannot be read again. */
  readonly gone: { readonly path: string; readonly numRows: number }[];
  /** The files that stay left out, for the folder of each source that has run. */
  readonly keptMarks: Map<string, FileMark[]>;
  /** The files that have stopped a hop, as they are shown. */
  readonly failed: string[];
  /** The hops whose checkpoints no longer tell which files they loaded. */
  readonly damaged: Set<string>;
}

async function archivedCopy(
  zone: WatchedFolder,
  archive: string | undefined,
  load: LoadedFile,
): Promise<FileNeeds['restores'][number] | undefined> {
  const { path, cleaned, batchId } = load;
  if (archive === undefined || cleaned?.archivedAs === undefined) return undefined;
  const from = join(archive, cleaned.archivedAs);
  const archived = await statFile(dirname(from), basename(from));
  if (!archived || (await hasChanged(dirname(from), archived, load))) return undefined;
  // Another file may have taken its name since.
  const free = zone.index.file(path) ? path.replace(/[^/]+$/, (name) => `batch-${batchId}-${name}`) : path;
  return { from, to: join(zone.index.folder, free) };
}

/** A file that was written on after it was loaded still gives the rows that it gave. */
async function hasOnlyGrown({ index }: WatchedFolder, { path, size, sha1 }: LoadedFile): Promise<boolean> {
  const file = index.file(path);
  return (
    file !== undefined &&
    size > 0 &&
    file.size > size &&
    sha1 !== undefined &&
    (await hashOfStart(index.folder, file, size)) === sha1
  );
}

/** One that the options have set aside is tried again, since they may have changed. */
function staysLeftOut({ state, error, path }: FileMark, { options, settings, index }: WatchedFolder): boolean {
  if (!index.file(path)) return false;
  if (state === 'existing') return options.boolean('includeExistingFiles') === false;
  return state === 'setAside' && !(error && isIgnorable(error.code, settings));
}

async function addNeeds(workspace: PipelineRuntime, hop: string, zoneName: string, needs: FileNeeds): Promise<void> {
  const zone = await openZone(workspace, zoneName);
  const folder = await workspace.zoneRecords.sourceFolderOf(zone, hop);
  if (folder === undefined) return;
  const archive = await workspace.zoneRecords.archiveFolderOf(zone);
  await zone.index.refresh();
  const loads = (await FileLedger.open(folder)).loads();
  for (const load of loads) {
    const { path, numRead, numRejected } = load;
    const file = zone.index.file(path);
    if (numRead === numRejected || (file && !(await hasChanged(zone.index.folder, file, load)))) continue;
    const restore = await archivedCopy(zone, archive, load);
    if (restore) needs.restores.push(restore);
    else if (!(await hasOnlyGrown(zone, load)))
      needs.gone.push({ path: `${zone.shownPath}/${path}`, numRows: numRead - numRejected });
  }
  const marks = await readMarks(folder);
  const all = [...(marks?.values() ?? [])];
  const kept = all.filter((mark) => staysLeftOut(mark, zone));
  // Even with no mark, their file tells includeExistingFiles that this is not the first start.
  if (marks || loads.length > 0) needs.keptMarks.set(folder, kept);
  for (const { state, path } of all) if (state === 'failed') needs.failed.push(`${zone.shownPath}/${path}`);
}

export async function fileNeeds(workspace: PipelineRuntime, hops: readonly HopLinks[]): Promise<FileNeeds> {
  const needs: FileNeeds = { restores: [], gone: [], keptMarks: new Map(), failed: [], damaged: new Set() };
  for (const { name, inputs } of hops) {
    const streamed = inputs.flatMap((input) => ('zone' in input && input.isStreaming ? [input.zone] : []));
    try {
      for (const zone of new Set(streamed)) await addNeeds(workspace, name, zone, needs);
    } catch (error) {
      if (!(error instanceof StudioError) || error.code !== 'CHECKPOINT_FILE_DAMAGED') throw error;
      needs.damaged.add(name);
    }
  }
  return needs;
}
