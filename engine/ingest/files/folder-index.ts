import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import type { Clock } from '../../core/clock';
import { portableRelative, statIfExists } from '../../core/files';
import { Mutex } from '../../core/mutex';
import { eachInSlices, filterInSlices } from '../../core/time-slice';
import { Arrival, SETTLE_MS, endingOf, patienceMs } from './arrival';
import { type FolderWatcher, watchCrowd, watchFewFiles } from './folder-watcher';
import { type SeenFile, listFiles, statFile } from './listing';
import { ANOTHER_PROGRAM, findOpenWriters } from './open-writers';

/** Events can be missed, so a watched folder is also listed now and then: less often, the more files it holds. */
const RELIST_MS = 10_000;
const RELIST_MS_PER_FILE = 10;
/** With more files than this, a folder is watched as a whole and not file by file. */
export const CROWD_FILES = 100;

/** What a folder holds. Watcher events are only hints: every entry comes from a look at the disk. */
export class FolderIndex {
  private readonly arrivals = new Map<string, Arrival>();
  private readonly pathsByInode = new Map<number, string>();
  /** Names that came with no write to their files, as in a rename. */
  private readonly movedIn = new Set<string>();
  private hasListed = false;
  /** Set once a file has turned out to be finished without a last line end, as all of some programs' files are. */
  private omitsLineEnds = false;
  private readonly listeners = new Set<(path: string) => void>();
  private watcher?: Promise<FolderWatcher>;
  private fewFilesWatcher?: FolderWatcher;
  private cancelRelist?: () => void;
  /** Looks at the disk take turns, so that an old listing never replaces a newer look. */
  private readonly looks = new Mutex();

  constructor(
    readonly folder: string,
    private readonly clock: Clock,
    private readonly settleMs = SETTLE_MS,
  ) {}

  get size(): number {
    return this.arrivals.size;
  }

  file(path: string): SeenFile | undefined {
    return this.arrivals.get(path)?.file;
  }

  files(): SeenFile[] {
    return Array.from(this.arrivals.values(), ({ file }) => file);
  }

  /** How long it is until `unfinished` can have news of a file. */
  unsettledMs(path: string): number {
    const arrival = this.arrivals.get(path);
    return !arrival || this.isWhole(arrival) ? 0 : Math.max(0, arrival.dueAtMs - this.clock.nowMs());
  }

  /** Those of the files that their writers may not have finished, each with the reason. */
  async unfinished(paths: readonly string[]): Promise<Map<string, string>> {
    const pending = await filterInSlices(paths, (path) => this.arrivals.get(path)?.isFinished === false);
    await this.confirm(await filterInSlices(pending, (path) => this.unsettledMs(path) === 0));
    const reasons = new Map<string, string>();
    await eachInSlices(pending, (path) => {
      const arrival = this.arrivals.get(path);
      if (arrival && !arrival.isFinished) reasons.set(path, arrival.reason);
    });
    return reasons;
  }

  /** For a file that could not be opened because another program has it. It is tried again shortly. */
  holdBack(path: string): void {
    this.arrivals.get(path)?.waitForHolder(ANOTHER_PROGRAM, this.clock.nowMs());
  }

  /** Calls `listener` with each path that appears, changes or goes. Returns a function that stops it. */
  subscribe(listener: (path: string) => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  refresh(): Promise<void> {
    return this.looks.run(async () => {
      const files = await listFiles(this.folder);
      const present = new Set<string>();
      await eachInSlices(files, ({ path }) => present.add(path));
      await eachInSlices(this.arrivals.keys(), (path) => present.has(path) || this.record(path, undefined));
      await eachInSlices(files, (file) => this.record(file.path, file));
      // Such as the names of temporary files that came and went unseen.
      for (const path of this.movedIn) if (!present.has(path)) this.movedIn.delete(path);
      this.hasListed = true;
    });
  }

  check(paths: readonly string[]): Promise<void> {
    return this.looks.run(async () => {
      for (const path of paths) {
        const file = await statFile(this.folder, path);
        // Both ends of a rename are recorded together, or the new name would pass for a copy.
        const formerPath = file && this.pathsByInode.get(file.inode);
        if (formerPath && formerPath !== path) this.record(formerPath, await statFile(this.folder, formerPath));
        this.record(path, file);
      }
    });
  }

  /** Waits a few seconds at most for the files to be finished, and gives those that are not. */
  async settle(paths: readonly string[], signal?: AbortSignal): Promise<Map<string, string>> {
    const giveUpAtMs = this.clock.nowMs() + patienceMs(this.settleMs);
    let unfinished = await this.unfinished(paths);
    while (unfinished.size > 0 && this.clock.nowMs() < giveUpAtMs) {
      signal?.throwIfAborted();
      const pending = [...unfinished.keys()];
      const longestMs = pending.reduce((longest, path) => Math.max(longest, this.unsettledMs(path)), 0);
      await new Promise<void>((resolve) => this.clock.after(Math.min(longestMs, this.settleMs), resolve));
      await this.check(pending);
      unfinished = await this.unfinished(pending);
    }
    return unfinished;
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
    const watcher = await (this.size > CROWD_FILES ? watchCrowd : watchFewFiles)(this.folder, {
      hint: (path) => {
        // A failed look is made good by the next listing.
        (path === undefined ? this.refresh() : this.check([portableRelative(this.folder, path)])).then(
          () => this.replaceIfCrowded(),
          () => undefined,
        );
      },
      event: (kind, path) => {
        // Other systems may report a new file and its first write as one event.
        if (kind === 'rename' && process.platform === 'linux') this.movedIn.add(portableRelative(this.folder, path));
        else this.movedIn.delete(portableRelative(this.folder, path));
      },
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

  /** Whether it need not hold still first, unless it turns out to be open, or to stop in a line. */
  private isWhole({ file, hasFooter, wasHeld }: Arrival): boolean {
    return !wasHeld && file.size > 0 && (hasFooter || this.movedIn.has(file.path));
  }

  /** Looks at files that are whole, or have held still for long enough. */
  private async confirm(paths: readonly string[]): Promise<void> {
    const arrivals = paths.flatMap((path) => this.arrivals.get(path) ?? []);
    const fullPath = ({ file }: Arrival): string => join(this.folder, file.path);
    const holders = await findOpenWriters(arrivals.map(fullPath));
    // Two turns of the loop bring the events of every write that was made before that look.
    if (arrivals.some((arrival) => this.isWhole(arrival))) await setImmediate().then(() => setImmediate());
    await eachInSlices(arrivals, (arrival) => {
      const nowMs = this.clock.nowMs();
      if (!this.isWhole(arrival) && nowMs < arrival.dueAtMs) return;
      this.movedIn.delete(arrival.file.path);
      const mayBePause = nowMs < arrival.lineEndsByMs && (arrival.hasGrown || !this.omitsLineEnds);
      const ending = mayBePause || arrival.wasHeld ? endingOf(fullPath(arrival), arrival.file.size) : 'ended';
      const holder = ending === 'busy' ? ANOTHER_PROGRAM : holders.get(fullPath(arrival));
      if (holder) arrival.waitForHolder(holder, nowMs);
      else if (ending === 'midLine' && mayBePause) arrival.waitForLineEnd();
      else {
        arrival.isFinished = true;
        this.omitsLineEnds ||= arrival.dueAtMs === arrival.lineEndsByMs;
      }
    });
  }

  private record(path: string, file: SeenFile | undefined): void {
    const before = this.arrivals.get(path);
    if (!file || file.isSealed || (file.inode === before?.file.inode && file.size !== before.file.size))
      this.movedIn.delete(path);
    if (before?.file.size === file?.size && before?.file.mtimeMs === file?.mtimeMs) return;
    if (before && this.pathsByInode.get(before.file.inode) === path) this.pathsByInode.delete(before.file.inode);
    if (file) {
      const earlier = before ?? (this.hasListed ? undefined : 'firstLook');
      const arrival = new Arrival(file, this.clock.nowMs(), this.settleMs, earlier);
      if (this.watcher && path.endsWith('.parquet') && arrival.dueAtMs > this.clock.nowMs())
        arrival.hasFooter = endingOf(join(this.folder, path), file.size) === 'footer';
      this.arrivals.set(path, arrival);
      this.pathsByInode.set(file.inode, path);
    } else this.arrivals.delete(path);
    for (const listener of this.listeners) listener(path);
  }
}
