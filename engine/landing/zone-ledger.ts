import { changedSince, hasChanged } from '../connectors/files/file-changes';
import { FileLedger, type LoadedFile } from '../connectors/files/ledger';
import { type FileMark, readMarks } from '../connectors/files/marks';
import type { WatchedFolder } from '../connectors/files/watched-folder';
import { zoneNamed } from '../connectors/files/zones';
import { type ErrorData, StudioError } from '../core/error';
import { filterInSlices, sortInSlices, pauseIfDue } from '../core/time-slice';
import { asClause } from '../core/wording';
import { rescuedMalformedRows } from '../ingest/file-report';
import type { ListedFile } from '../ingest/files/listing';
import type { ZoneRecord } from '../pipeline/model/zone-records';
import type { PipelineRuntime } from '../pipeline/run/runtime';
import type { LedgerEntry } from './ledger-types';
import { takenOutOf, withTakenOut } from './taken-out';

type Verdict = Pick<LedgerEntry, 'state' | 'reason'> & { error?: ErrorData; actions?: LedgerEntry['actions'] };

export function openZone(workspace: PipelineRuntime, name: string): Promise<WatchedFolder> {
  return workspace.zones.open(...zoneNamed(workspace.pipeline, name), workspace.timeZone);
}

function afterLoad(loaded: LoadedFile, isPresent: boolean): Verdict {
  const { batchId, cleaned, firstFault, firstAside, loadedAs } = loaded;
  const inBatch = `Loaded in batch ${batchId}${loadedAs ? `, as ${loadedAs}` : ''}`;
  if (!isPresent && cleaned?.archivedAs !== undefined)
    return { state: 'archived', reason: `${inBatch}, then moved to the archive by cleanSource.` };
  if (!isPresent && cleaned) return { state: 'deleted', reason: `${inBatch}, then deleted by cleanSource.` };
  const remarks = [
    loaded.numRead === 0 && 'It has no rows.',
    firstFault && `Line ${firstFault.line}: ${firstFault.cause}`,
    firstAside && `Line ${firstAside.line} is kept aside: ${asClause(firstAside.cause)}`,
    !isPresent && 'The file has since been removed.',
  ];
  return { state: 'loaded', reason: [`${inBatch}.`, ...remarks].filter(Boolean).join(' ') };
}

function afterMark({ state, error }: FileMark, isPresent: boolean): Verdict {
  const cause = error ? ` ${error.place?.line ? `Line ${error.place.line}: ` : ''}${error.message}` : '';
  if (!isPresent) return { state: 'skipped', reason: `Removed before it was loaded.${cause}`, error };
  if (state === 'failed') return { state, reason: cause.trim(), error, actions: ['setAside', 'retry'] };
  if (state === 'held')
    return { state: error?.answers ? 'question' : 'writing', reason: cause.trim(), error, actions: ['setAside'] };
  const reason =
    state === 'setAside'
      ? `Set aside.${cause}`
      : 'It was there before the first start, and includeExistingFiles is false.';
  return { state: 'skipped', reason, error: error && { ...error, answers: undefined }, actions: ['retry'] };
}

async function judge(
  zone: WatchedFolder,
  file: ListedFile,
  stream: string | undefined,
  loaded?: LoadedFile,
  mark?: FileMark,
  whyUnfinished?: string,
): Promise<Verdict> {
  const { index, options } = zone;
  const isChanged = loaded && (await hasChanged(index.folder, file, loaded));
  if (loaded && !isChanged) return afterLoad(loaded, true);
  if (loaded && loaded.numRead > 0 && !options.boolean('allowOverwrites')) {
    const error = new StudioError('FILE_CHANGED_AFTER_LOAD', { message: changedSince(loaded) }).toData();
    return { state: 'changed', reason: error.message, error };
  }
  const skipReason = zone.filter(file);
  if (skipReason) return { state: 'skipped', reason: skipReason };
  if (mark && (mark.state === 'existing' || !(await hasChanged(index.folder, file, mark))))
    return afterMark(mark, true);
  if (whyUnfinished) return { state: 'writing', reason: whyUnfinished };
  if (stream === undefined)
    return { state: 'waiting', reason: 'No hop streams this zone. A query without STREAM reads the file each time.' };
  return { state: 'waiting', reason: `Waiting for the next batch of ${stream}.`, actions: ['setAside'] };
}

async function entriesFor(zone: WatchedFolder, record: ZoneRecord | undefined): Promise<LedgerEntry[]> {
  const folder = record?.sourceFolder;
  const [ledger, marks] = folder === undefined ? [] : await Promise.all([FileLedger.open(folder), readMarks(folder)]);
  const entry = (
    { path, size, mtimeMs }: ListedFile,
    { state, reason, error, actions = [] }: Verdict,
    loaded?: LoadedFile,
  ): LedgerEntry => ({
    path,
    stream: record?.stream,
    state,
    reason,
    error,
    size,
    mtimeMs,
    batchId: loaded?.batchId,
    rows: loaded && {
      numRead: loaded.numRead,
      numRescued: loaded.numRescued,
      numRejected: loaded.numRejected,
      numMalformed: loaded.numMalformed,
      numRescuedMalformed: rescuedMalformedRows(loaded) || undefined,
    },
    lines: loaded?.lines,
    aside: loaded?.firstAside && { ...loaded.firstAside, numRows: loaded.numAside ?? 0 },
    detected: loaded?.detected ?? [],
    // Marks live in the stream's checkpoint.
    actions: folder === undefined ? [] : actions,
  });
  const entries: LedgerEntry[] = [];
  const present = new Set<LoadedFile | undefined>();
  const unloaded = await filterInSlices(zone.index.files(), ({ path }) => !ledger?.get(path));
  const unfinished = await zone.index.unfinished(unloaded.map(({ path }) => path));
  for (const file of zone.index.files()) {
    await pauseIfDue();
    const loaded = ledger?.get(file.path, zone.index);
    present.add(loaded);
    entries.push(
      entry(
        file,
        await judge(zone, file, record?.stream, loaded, marks?.get(file.path), unfinished.get(file.path)),
        loaded,
      ),
    );
  }
  for (const loaded of ledger?.loads() ?? []) {
    if (ledger?.get(loaded.path) !== loaded) {
      entries.push(
        entry(
          loaded,
          {
            state: 'loaded',
            reason: `Loaded in batch ${loaded.batchId}. The file was later overwritten, and read again.`,
          },
          loaded,
        ),
      );
    } else if (!present.has(loaded)) entries.push(entry(loaded, afterLoad(loaded, false), loaded));
  }
  for (const mark of marks?.values() ?? [])
    if (!zone.index.file(mark.path)) entries.push(entry(mark, afterMark(mark, false)));
  return entries;
}

/** Every file that the zone has or had, newest first. */
export async function readLedger(workspace: PipelineRuntime, zoneName: string): Promise<LedgerEntry[]> {
  const zone = await openZone(workspace, zoneName);
  await zone.index.refresh();
  const records = await workspace.zoneRecords.of(zone);
  return withTakenOut(await ledgerEntries(zone, records), await takenOutOf(workspace, records));
}

/** The same, of the files as the index last saw them. */
export async function ledgerEntries(zone: WatchedFolder, records: readonly ZoneRecord[]): Promise<LedgerEntry[]> {
  const entries = await Promise.all(
    (records.length > 0 ? records : [undefined]).map((record) => entriesFor(zone, record)),
  );
  return sortInSlices(entries.flat(), (a, b) => b.mtimeMs - a.mtimeMs || (a.path < b.path ? 1 : -1));
}
