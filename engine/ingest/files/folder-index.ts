import type { Clock } from '../../core/clock';
import { portableRelative, statIfExists } from '../../core/files';
import { eachInTurns, filterInTurns } from '../../core/time-slice';
import { Turns } from '../../core/turns';
import { type FolderWatcher, watchCrowd, watchFewFiles } from './folder-watcher';
import { type ListedFile, listFiles, statFile } from './listing';

/** A file is read once its size and modification time have held for this long. */
export const SETTLE_MS = 500;
/** Events can be missed, so a watched folder is also listed now and then: less often, the more files it holds. */
const RELIST_MS = 10_000;
const RELIST_MS_PER_FILE = 10;
/** With more files than this, a folder is watched as a whole and not file by file. */
export const CROWD_FILES = 100;

interface Sighting {
  readonly file: ListedFile;
  readonly settlesAtMs: number;
}

/** What a folder holds. Watcher events are only hints: every entry comes from a look at the disk. */
export class FolderIndex {
  private readonly sightings = new Map<string, Sighting>();
  private readonly listeners = new Set<(path: string) => void>();
  private watcher?: Promise<FolderWatcher>;
  private fewFilesWatcher?: FolderWatcher;
  private cancelRelist?: () => void;
  /** Looks at the disk take turns, so that an old listing never replaces a newer sighting. */
  private readonly looks = new Turns();

  constructor(
    readonly folder: string,
    private readonly clock: Clock,
    private readonly settleMs = SETTLE_MS,
  ) {}

  get size(): number {
    return this.sightings.size;
  }

  file(path: string): ListedFile | undefined {
    return this.sightings.get(path)?.file;
  }

  files(): ListedFile[] {
    return Array.from(this.sightings.values(), ({ file }) => file);
  }

  /** How much longer a file has to stay as it is before it may be read. */
  unsettledMs(path: string): number {
    return Math.max(0, (this.sightings.get(path)?.settlesAtMs ?? 0) - this.clock.nowMs());
  }

  /** Calls `listener` with each path that appears, changes or goes. Returns a function that stops it. */
  subscribe(listener: (path: string) => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  refresh(): Promise<void> {
    return this.looks.take(async () => {
      const files = await listFiles(this.folder);
      const present = new Set<string>();
      await eachInTurns(files, ({ path }) => present.add(path));
      await eachInTurns(this.sightings.keys(), (path) => present.has(path) || this.record(path, undefined));
      await eachInTurns(files, (file) => this.record(file.path, file));
    });
  }

  check(paths: readonly string[]): Promise<void> {
    return this.looks.take(async () => {
      for (const path of paths) this.record(path, await statFile(this.folder, path));
    });
  }

  /** Waits until the files have settled, or until `signal` aborts. */
  async settle(paths: readonly string[], signal?: AbortSignal): Promise<void> {
    let moving = paths;
    while ((moving = await filterInTurns(moving, (path) => this.unsettledMs(path) > 0)).length > 0) {
      signal?.throwIfAborted();
      const waitMs = moving.reduce((longest, path) => Math.max(longest, this.unsettledMs(path)), 0);
      await new Promise<void>((resolve) => this.clock.after(waitMs, resolve));
      await this.check(moving);
    }
  }

  /** Keeps the index up to date from now on, if the folder exists. */
  async watch(): Promise<void> {
    if (!this.watcher && !(await statIfExists(this.folder))) return;
    await (this.watcher ??= this.startWatcher());
  }

  async close(): Promise<void> {
    const watcher = this.watcher;
    this.watcher = undefined;
    await (await watcher)?.close();
    this.cancelRelist?.();
    await this.looks.settled();
  }

  private async startWatcher(replaced?: FolderWatcher): Promise<FolderWatcher> {
    await replaced?.close();
    if (this.size === 0) await this.refresh().catch(() => undefined);
    const watcher = await (this.size > CROWD_FILES ? watchCrowd : watchFewFiles)(this.folder, (path) => {
      // A failed look is made good by the next listing.
      (path === undefined ? this.refresh() : this.check([portableRelative(this.folder, path)])).then(
        () => this.replaceIfCrowded(),
        () => undefined,
      );
    });
    this.fewFilesWatcher = watcher.suitsCrowd ? undefined : watcher;
    await this.relist();
    return watcher;
  }

  private replaceIfCrowded(): void {
    const replaced = this.fewFilesWatcher;
    if (!replaced || !this.watcher || this.size <= CROWD_FILES) return;
    this.fewFilesWatcher = undefined;
    this.watcher = this.watcher.then(() => this.startWatcher(replaced));
  }

  private async relist(): Promise<void> {
    await this.refresh().catch(() => undefined);
    if (!this.watcher) return;
    this.cancelRelist?.();
    this.cancelRelist = this.clock.after(RELIST_MS + this.size * RELIST_MS_PER_FILE, () => void this.relist());
  }

  private record(path: string, file: ListedFile | undefined): void {
    const known = this.file(path);
    if (known?.size === file?.size && known?.mtimeMs === file?.mtimeMs) return;
    if (file) {
      // Modification times come from the system's clock, whichever clock the engine runs on.
      const ageMs = Math.max(0, Date.now() - file.mtimeMs);
      this.sightings.set(path, { file, settlesAtMs: this.clock.nowMs() + this.settleMs - ageMs });
    } else this.sightings.delete(path);
    for (const listener of this.listeners) listener(path);
  }
}
