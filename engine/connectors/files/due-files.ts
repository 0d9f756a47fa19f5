// Which of a zone's files a stream has yet to load.
import { createHash } from 'node:crypto';
import { type ErrorData, StudioError } from '../../core/error';
import { eachInSlices, filterInSlices, pauseIfDue } from '../../core/time-slice';
import type { Dialect } from '../../ingest/dialect';
import { isUnexpectedSkip } from '../../ingest/files/file-filter';
import type { ListedFile, SeenFile } from '../../ingest/files/listing';
import { settingsOf } from '../../ingest/reader-settings';
import type { SourceContext } from '../../streaming/inputs';
import { changedSince, contentHash, hasChanged } from './file-changes';
import type { FileLedger, LoadedFile } from './ledger';
import { type FileMark, isPassedOver, readMarks, updateMarks } from './marks';
import { MovedFiles, mayBeLoaded } from './moved-files';
import type { WatchedFolder } from './watched-folder';

export interface DueFile extends ListedFile {
  /** Its other rows are loaded already. */
  readonly onlyAsideRows?: true;
}

export interface Backlog {
  readonly due: readonly DueFile[];
  /** Why each of the files that wait for an answer, or for the rest of their bytes, does so. */
  readonly held: readonly ErrorData[];
}

export class DueFiles {
  /** Paths that may be due, so that a batch costs its new files and not the whole zone. */
  private readonly candidates = new Set<string>();
  private readonly moved: MovedFiles;
  private marks: ReadonlyMap<string, FileMark> = new Map();
  /** Kept until a file, the ledger or a mark changes, since every redraw asks for it. */
  private numWaiting?: Promise<number>;
  readonly close: () => void;

  private constructor(
    private readonly zone: WatchedFolder,
    private readonly ledger: FileLedger,
    private readonly context: SourceContext,
    private readonly watches: boolean,
  ) {
    this.moved = new MovedFiles(zone, ledger);
    this.close = zone.index.subscribe((path) => {
      this.candidates.add(path);
      this.numWaiting = undefined;
    });
  }

  /** The zone's index must be up to date. */
  static async open(
    zone: WatchedFolder,
    ledger: FileLedger,
    context: SourceContext,
    watches: boolean,
  ): Promise<DueFiles> {
    const files = new DueFiles(zone, ledger, context, watches);
    await eachInSlices(zone.index.files(), ({ path }) => files.candidates.add(path));
    await eachInSlices(ledger.loads(), (load) => zone.index.file(load.path) ?? files.moved.noteGone(load));
    return files;
  }

  async list(): Promise<Backlog> {
    if (this.candidates.size > 0) await this.loadMarks();
    const { index, options } = this.zone;
    const due: DueFile[] = [];
    const held: ErrorData[] = [];
    const { unread, withAsideRows } = await this.sortCandidates();
    const doubts = await this.followMoves(unread);
    let numSeen = 0;
    for (const file of unread) {
      if (++numSeen % 256 === 0) await pauseIfDue();
      const loaded = this.ledger.get(file.path, index);
      const isChanged = loaded && (await hasChanged(index.folder, file, loaded));
      // Loading again a file that gave no rows can double nothing.
      if (loaded && !(isChanged && (loaded.numRead === 0 || options.boolean('allowOverwrites')))) {
        this.settle(file.path, file);
        if (isChanged) this.notify(file, new StudioError('FILE_CHANGED_AFTER_LOAD', { message: changedSince(loaded) }));
        continue;
      }
      const mark = this.marks.has(file.path) ? await this.markOf(file) : undefined;
      if (isPassedOver(mark)) continue;
      const doubt = doubts.get(file);
      if (doubt && mark?.error?.code !== doubt.code) await this.mark([{ file, error: doubt, state: 'held' }]);
      const isHeld = mark?.state === 'held' && mark.triedWith === this.triedWith(file, this.ledger.dialect);
      const error = doubt ?? (isHeld ? mark.error : undefined);
      if (error) held.push(error);
      else due.push(file);
    }
    return { due: due.concat(withAsideRows), held };
  }

  /** How many files wait, as far as is known without looking. */
  count(): Promise<number> {
    const { index, filter } = this.zone;
    return (this.numWaiting ??= filterInSlices(this.candidates, (path) => {
      const file = index.file(path);
      return (
        file !== undefined && !this.ledger.get(path, index) && !isPassedOver(this.marks.get(path)) && !filter(file)
      );
    }).then(({ length }) => length));
  }

  async loadMarks(): Promise<ReadonlyMap<string, FileMark>> {
    const marks = (await readMarks(this.context.folder)) ?? new Map<string, FileMark>();
    if (marks.size + this.marks.size > 0) this.numWaiting = undefined;
    return (this.marks = marks);
  }

  /** The file's mark, unless that has lapsed. */
  async markOf(file: ListedFile): Promise<FileMark | undefined> {
    const mark = this.marks.get(file.path);
    if (!mark || mark.state === 'existing') return mark;
    return (await hasChanged(this.zone.index.folder, this.zone.index.file(file.path) ?? file, mark)) ? undefined : mark;
  }

  /** `dialect` is what was known of the zone when the files were tried. */
  async mark(
    bad: readonly { file: ListedFile; error: ErrorData; state: FileMark['state'] }[],
    dialect = this.ledger.dialect,
  ): Promise<void> {
    const found: FileMark[] = [];
    for (const { file, error, state } of bad) {
      const { path, size, mtimeMs } = file;
      const sha1 = await contentHash(this.zone.index.folder, file);
      const triedWith = state === 'held' ? this.triedWith(file, dialect) : undefined;
      found.push({ path, size, mtimeMs, sha1, state, error, triedWith });
    }
    await updateMarks(this.context.folder, (marks) => found.forEach((mark) => marks.set(mark.path, mark)));
  }

  /** Call it once the ledger has the files. */
  async noteLoaded(paths: readonly string[]): Promise<void> {
    this.numWaiting = undefined;
    const marked = paths.filter((path) => this.marks.has(path));
    if (marked.length === 0) return;
    await updateMarks(this.context.folder, (marks) => marked.forEach((path) => marks.delete(path)));
    await this.loadMarks();
  }

  private triedWith(file: ListedFile, dialect: Dialect): string {
    const settings = {
      ...settingsOf(file, this.zone.settings),
      fileOptions: {},
      dialect: Object.entries(dialect).sort(),
    };
    return createHash('sha1').update(JSON.stringify(settings)).digest('hex');
  }

  /** Drops the candidates that need nothing. `unread` are those whose content the ledger does not have under their path. */
  private async sortCandidates(): Promise<{ unread: SeenFile[]; withAsideRows: DueFile[] }> {
    const { index, filter, settings } = this.zone;
    const unread: SeenFile[] = [];
    const withAsideRows: DueFile[] = [];
    let numSeen = 0;
    for (const path of this.candidates) {
      if (++numSeen % 256 === 0) await pauseIfDue();
      const file = index.file(path);
      const loaded = this.ledger.get(path, index);
      const isAsLoaded = loaded && file && !(await hasChanged(index.folder, file, loaded));
      if (loaded && !isAsLoaded) this.moved.noteGone(loaded);
      const skipReason = file && filter(file);
      if (file && skipReason) this.reportSkipped(file, skipReason);
      if (file && !skipReason && !isAsLoaded) unread.push(file);
      else if (isAsLoaded && loaded.numAside && settingsOf(file, settings).csv.loadAsideRows)
        withAsideRows.push({ ...file, onlyAsideRows: true });
      else this.settle(path, file);
    }
    return { unread, withAsideRows };
  }

  /** Puts in the ledger the new paths of loaded files. Gives the files that may or may not be such, each with its question. */
  private async followMoves(files: readonly SeenFile[]): Promise<Map<SeenFile, ErrorData>> {
    const moves = new Map<LoadedFile, LoadedFile>();
    const doubts = new Map<SeenFile, ErrorData>();
    for (const file of await filterInSlices(files, (one) => this.moved.mayHaveTwin(one))) {
      const { load, isSameFile, isGrown } = (await this.moved.twinOf(file, moves)) ?? {};
      const { loadRepeatedFiles } = settingsOf(file, this.zone.settings);
      if (!load || (loadRepeatedFiles && !isSameFile)) continue;
      if (!isSameFile && loadRepeatedFiles === undefined) {
        doubts.set(file, this.placed(file, mayBeLoaded(load.path)));
        continue;
      }
      const { path, size, mtimeMs, bornMs } = file;
      // A file that has grown keeps the facts of what was loaded, and so counts as changed under its new name too.
      const sha1 = isGrown ? undefined : await contentHash(this.zone.index.folder, file);
      const content = sha1 && {
        size,
        mtimeMs,
        sha1,
        unpackedSha1: load.unpackedSha1 ?? (sha1 === load.sha1 ? undefined : load.sha1),
      };
      moves.set(load, { ...load, ...content, path, bornMs, loadedAs: load.loadedAs ?? load.path });
    }
    if (moves.size === 0) return doubts;
    await this.ledger.amend(moves);
    // A file that has taken the place of a moved one may have been seen first, and taken for a change.
    for (const { path } of moves.keys()) this.candidates.add(path);
    await this.noteLoaded(Array.from(moves.values(), ({ path }) => path));
    return doubts;
  }

  /** Unless the file has changed meanwhile. */
  private settle(path: string, file: SeenFile | undefined): void {
    if (this.zone.index.file(path) === file) this.candidates.delete(path);
  }

  private reportSkipped(file: ListedFile, reason: string): void {
    // A stream that stays will see the upload get its name.
    const isUpload = this.watches && reason.includes('unfinished upload');
    if (isUpload || !isUnexpectedSkip(file.path, reason)) return;
    this.notify(file, new StudioError('FILE_SKIPPED', { message: 'The file is not loaded.', fix: reason }));
  }

  private placed({ path }: ListedFile, error: StudioError): ErrorData {
    return error.at({ source: `${this.zone.shownPath}/${path}` }).toData();
  }

  private notify(file: ListedFile, error: StudioError): void {
    this.context.notify(this.placed(file, error));
  }
}
