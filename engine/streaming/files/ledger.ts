import { join } from 'node:path';
import { z } from 'zod';
import type { ErrorData } from '../../core/error';
import { rm } from '../../core/file-moves';
import { listFolder, writeFileAtomic } from '../../core/files';
import { withLock } from '../../core/lock';
import { eachInTurns } from '../../core/time-slice';
import { formatVersioned, readVersioned, versionedPieces } from '../../core/versioned-file';
import type { FileReport } from '../../ingest/file-report';

/** A file that a batch loaded. */
export interface LoadedFile extends FileReport {
  readonly path: string;
  readonly mtimeMs: number;
  readonly logOffset: number;
  readonly batchId: number;
  /** Set just before cleanSource deletes it, or moves it to this path below the archive folder. */
  readonly cleaned?: { readonly archivedAs?: string };
}

/** A file that is not loaded, and why. The mark lapses when the file's content changes. */
export interface FileMark {
  readonly path: string;
  readonly size: number;
  readonly mtimeMs: number;
  readonly sha1?: string;
  /** `failed` stopped the stream; the others are passed over. `existing` was there before `includeExistingFiles=false`. */
  readonly state: 'failed' | 'setAside' | 'existing';
  readonly error?: ErrorData;
}

function entriesOf<Entry>(): z.ZodType<Entry[]> {
  return z.array(z.custom<Entry>((entry) => typeof (entry as { path?: unknown } | null)?.path === 'string'));
}

const ASCII = /^[ -~]*$/;
const SEGMENT_LENGTH = 100;
const FILES_READ_AT_ONCE = 32;

/**
 * Which files a source has loaded: a log file for each batch, and every 100 of those merged into one `N.compact`.
 * Paths are relative to the zone, so the ledger holds when the workspace moves.
 */
export class FileLedger {
  private readonly byPath = new Map<string, LoadedFile>();
  private readonly byOffset = new Map<number, readonly LoadedFile[]>();

  private constructor(private readonly folder: string) {}

  static async open(folder: string): Promise<FileLedger> {
    const ledger = new FileLedger(folder);
    const names = (await listFolder(folder)).map(({ name }) => name).filter((name) => /^\d+(\.compact)?$/.test(name));
    const segments = new Set(
      names.filter((name) => name.endsWith('.compact')).map((name) => Math.floor(parseInt(name) / SEGMENT_LENGTH)),
    );
    const current = names.filter(
      (name) => name.endsWith('.compact') || !segments.has(Math.floor(Number(name) / SEGMENT_LENGTH)),
    );
    current.sort((left, right) => parseInt(left) - parseInt(right));
    for (let start = 0; start < current.length; start += FILES_READ_AT_ONCE) {
      const logs = await Promise.all(
        current
          .slice(start, start + FILES_READ_AT_ONCE)
          .map((name) => readVersioned(join(folder, name), entriesOf<LoadedFile>())),
      );
      // A running stream has just merged it into a segment.
      if (logs.includes(undefined)) return FileLedger.open(folder);
      for (const log of logs) await eachInTurns(log ?? [], (file) => ledger.remember(file));
    }
    return ledger;
  }

  /**
   * The last load of a path. A copy by way of macOS can respell `é` as `e` and an accent, so with the `folder`, a load under
   * the other spelling counts too, unless that file is there as well.
   */
  get(path: string, folder?: { file(path: string): unknown }): LoadedFile | undefined {
    const loaded = this.byPath.get(path);
    if (loaded || !folder || ASCII.test(path)) return loaded;
    const respelled = this.byPath.get(path.normalize('NFC')) ?? this.byPath.get(path.normalize('NFD'));
    return respelled && !folder.file(respelled.path) ? respelled : undefined;
  }

  /** Every load, oldest first. With allowOverwrites, a path can have several. */
  loads(): LoadedFile[] {
    return [...this.byOffset.values()].flat();
  }

  loadedAt(logOffset: number): readonly LoadedFile[] {
    return this.byOffset.get(logOffset) ?? [];
  }

  /** Writes or replaces one log entry. */
  async record(logOffset: number, files: readonly LoadedFile[]): Promise<void> {
    this.byOffset.delete(logOffset);
    for (const file of files) this.remember(file);
    await writeFileAtomic(join(this.folder, String(logOffset)), formatVersioned(files));
  }

  /** Merges the segment that ends at `logOffset`, if one does. Its entries must be final. */
  async compact(logOffset: number): Promise<void> {
    if ((logOffset + 1) % SEGMENT_LENGTH !== 0) return;
    const offsets = Array.from({ length: SEGMENT_LENGTH }, (_, back) => logOffset - back).reverse();
    await writeFileAtomic(
      join(this.folder, `${logOffset}.compact`),
      versionedPieces(offsets.map((offset) => this.loadedAt(offset))),
    );
    await Promise.all(offsets.map((offset) => rm(join(this.folder, String(offset)), { force: true })));
  }

  private remember(file: LoadedFile): void {
    if ((this.byPath.get(file.path)?.logOffset ?? -1) <= file.logOffset) this.byPath.set(file.path, file);
    const others = this.byOffset.get(file.logOffset) as LoadedFile[] | undefined;
    if (others) others.push(file);
    else this.byOffset.set(file.logOffset, [file]);
  }
}

/** The marks of a source, by path; undefined when none was ever written. */
export async function readMarks(folder: string): Promise<Map<string, FileMark> | undefined> {
  const marks = await readVersioned(join(folder, 'marks'), entriesOf<FileMark>());
  return marks && new Map(marks.map((mark) => [mark.path, mark]));
}

/** Both the stream and the user write marks, possibly from different processes. */
export function updateMarks(folder: string, change: (marks: Map<string, FileMark>) => void): Promise<void> {
  return withLock(join(folder, '.marks.lock'), async () => {
    const marks = (await readMarks(folder)) ?? new Map<string, FileMark>();
    change(marks);
    await writeFileAtomic(join(folder, 'marks'), formatVersioned([...marks.values()]));
  });
}
