// Finds the changes that a folder's watcher missed, for much less than a listing costs.
import { join } from 'node:path';
import { stampOf, walkFolder } from '../core/files';
import { pauseIfDue } from '../core/time-slice';
import type { FolderIndex } from '../ingest/files/folder-index';
import { isUnlisted } from '../ingest/files/listing';

/** How many folders, and how many files, one look takes in. The next look goes on from there. */
export const PATHS_A_LOOK = 250;
/** The coarsest step of a file system's times. A change this soon after another can leave them as they were. */
const TIME_STEP_MS = 2000;

export class FolderChecker {
  /** By path, from just before the last listing. Undefined while the next look has to list. */
  private folderStamps?: ReadonlyMap<string, string>;
  private foldersDue: string[] = [];
  private filesDue: string[] = [];

  constructor(private readonly index: FolderIndex) {}

  /**
   * Brings the index up to date. A file that came or went shows in the time of its folder. One that was written in place
   * does not, so the `watched` files are looked at each time, and the others in turn.
   */
  async look(watched: readonly string[]): Promise<void> {
    if (this.hasFolderChanged()) return this.list();
    if (this.filesDue.length === 0) this.filesDue = this.index.files().map(({ path }) => path);
    await this.index.check([...new Set([...watched, ...this.filesDue.splice(-PATHS_A_LOOK)])]);
  }

  private hasFolderChanged(): boolean {
    const stamps = this.folderStamps;
    if (!stamps) return true;
    if (this.foldersDue.length === 0) this.foldersDue = [...stamps.keys()];
    const due = [this.index.folder, ...this.foldersDue.splice(-PATHS_A_LOOK)];
    return due.some((folder) => stampOf(folder).stamp !== stamps.get(folder));
  }

  private async list(): Promise<void> {
    [this.folderStamps, this.foldersDue] = [undefined, []];
    const stamps = new Map<string, string>();
    let isAtRest = true;
    const folders = [this.index.folder];
    for (const folder of folders) {
      await pauseIfDue();
      const { stamp, mtimeMs } = stampOf(folder);
      stamps.set(folder, stamp);
      isAtRest &&= Math.abs(Date.now() - mtimeMs) > TIME_STEP_MS;
      for await (const entry of walkFolder(folder))
        if (entry.isDirectory() && !isUnlisted(entry.name)) folders.push(join(folder, entry.name));
    }
    await this.index.refresh();
    if (isAtRest) this.folderStamps = stamps;
  }
}
