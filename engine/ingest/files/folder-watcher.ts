import { type FSWatcher, watch as watchFolder } from 'node:fs';
import { lstat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { statIfExists, walkFolder } from '../../core/files';
import { isUnlisted } from './listing';

export interface FolderWatcher {
  readonly suitsCrowd: boolean;
  close(): Promise<void>;
}

/** Told of a path that may have changed, or of none when anything may have. */
type Hint = (path?: string) => void;

export interface FolderListener {
  readonly hint: Hint;
  /** Told first, and in the system's order: `rename` when a name comes or goes, and `change` when its file is written to. */
  readonly event: (kind: string, path: string) => void;
}

/** chokidar knows each system's quirks, but watches every file and lists a folder again on each event. */
export async function watchFewFiles(folder: string, { hint, event }: FolderListener): Promise<FolderWatcher> {
  const { watch } = await import('chokidar');
  const watcher = watch(folder, {
    ignoreInitial: true,
    followSymlinks: false,
    atomic: false,
    ignored: (path) => path !== folder && isUnlisted(basename(path)),
  });
  watcher.on('all', (_event, path) => hint(path));
  watcher.on('raw', (kind, name, details) => {
    if (name) event(kind, join((details as { watchedPath?: string }).watchedPath ?? folder, name));
  });
  watcher.on('error', () => undefined);
  await new Promise<void>((resolve) => watcher.once('ready', resolve));
  return { suitsCrowd: false, close: () => watcher.close() };
}

/** Watches folders alone, so that an event costs the same however many files there are. */
export async function watchCrowd(root: string, { hint, event }: FolderListener): Promise<FolderWatcher> {
  const watchers = new Map<string, FSWatcher>();
  let isClosed = false;

  async function follow(folder: string): Promise<void> {
    if (isClosed) return;
    watchers.get(folder)?.close();
    const watcher = watchFolder(folder, (kind, name) => {
      if (name !== null) event(kind, join(folder, name));
      changed(folder, name).catch(() => undefined);
    });
    watchers.set(
      folder,
      watcher.on('error', () => undefined),
    );
    for await (const entry of walkFolder(folder))
      if (entry.isDirectory() && !isUnlisted(entry.name)) await follow(join(folder, entry.name));
  }

  async function changed(folder: string, name: string | null): Promise<void> {
    if (name === null) return hint();
    if (isUnlisted(name)) return;
    const path = join(folder, name);
    if ((await statIfExists(path, lstat))?.isDirectory()) await follow(path);
    else if (watchers.has(path)) {
      watchers.get(path)?.close();
      watchers.delete(path);
    } else return hint(path);
    hint();
  }

  // A folder that cannot be watched is still listed now and then.
  await follow(root).catch(() => undefined);
  return {
    suitsCrowd: true,
    close() {
      isClosed = true;
      for (const watcher of watchers.values()) watcher.close();
      return Promise.resolve();
    },
  };
}
