import { randomBytes } from 'node:crypto';
import { type Dirent, type Stats, statSync } from 'node:fs';
import { open, opendir, readFile, readdir, stat } from 'node:fs/promises';
import { basename, dirname, join, relative, sep } from 'node:path';
import { systemCode } from './error';
import { nameIfFree, patiently, rename, rm } from './file-moves';
import { mkdir, openToWrite } from './file-writes';

/** Flushes a file to the disk. */
export async function flushFile(path: string): Promise<void> {
  // Windows flushes only handles that are open for writing.
  const handle = await patiently(() => openToWrite(path, 'r+'));
  try {
    await handle.sync();
  } finally {
    await handle.close();
  }
}

/** What a disk answers that has no such step, as some shares and FUSE mounts do. */
const CANNOT_FLUSH_FOLDERS = ['EINVAL', 'ENOTSUP', 'EOPNOTSUPP', 'ENOSYS'];

/** Makes the names in a folder durable, where the disk can. Windows cannot, and needs no such step. */
export async function flushFolder(path: string): Promise<void> {
  if (process.platform === 'win32') return;
  const handle = await open(path, 'r');
  try {
    await handle.sync();
  } catch (error) {
    if (!CANNOT_FLUSH_FOLDERS.includes(systemCode(error) ?? '')) throw error;
  } finally {
    await handle.close();
  }
}

/** A name beside `path` that Spark, Delta and our own listings all pass over. It is short, for Windows' sake. */
export function hiddenSibling(path: string): string {
  return join(dirname(path), `.${basename(path).slice(0, 80)}.${randomBytes(6).toString('hex')}.tmp`);
}

type Content = string | Uint8Array | Iterable<string>;

async function publish(
  path: string,
  data: Content,
  name: (draft: string) => Promise<void>,
  mode?: number,
): Promise<void> {
  await mkdir(dirname(path), { recursive: true });
  const draft = hiddenSibling(path);
  try {
    const handle = await openToWrite(draft, 'wx', mode);
    try {
      for (const piece of typeof data === 'string' || data instanceof Uint8Array ? [data] : data)
        await handle.writeFile(piece);
      await handle.sync();
    } finally {
      await handle.close();
    }
    await name(draft);
  } finally {
    await rm(draft, { force: true });
  }
  await flushFolder(dirname(path));
}

/** Writes or replaces a file durably. A reader sees the old content or the new, never a part. */
export function writeFileAtomic(path: string, data: Content, mode?: number): Promise<void> {
  return publish(path, data, (draft) => rename(draft, path), mode);
}

/** Like `writeFileAtomic`, but only if the file is absent. Of several racing processes, exactly one gets `true`. */
export async function createFileAtomic(path: string, data: string | Uint8Array): Promise<boolean> {
  let isFirst = false;
  await publish(path, data, async (draft) => void (isFirst = await nameIfFree(draft, path)));
  return isFirst;
}

async function unlessMissing<Result>(work: Promise<Result>): Promise<Result | undefined> {
  try {
    return await work;
  } catch (error) {
    if (systemCode(error) === 'ENOENT' || systemCode(error) === 'ENOTDIR') return undefined;
    throw error;
  }
}

export function readTextIfExists(path: string): Promise<string | undefined> {
  return unlessMissing(readFile(path, 'utf8'));
}

export function statIfExists(path: string, look: (path: string) => Promise<Stats> = stat): Promise<Stats | undefined> {
  return unlessMissing(look(path));
}

/** A blocking look takes a tenth of the time of one through the thread pool, which tells where looks are many. */
export function statNow(path: string, look = statSync): Stats | undefined {
  try {
    return look(path, { throwIfNoEntry: false });
  } catch (error) {
    if (systemCode(error) === 'ENOTDIR') return undefined;
    throw error;
  }
}

/** The entries of a folder; none when it does not exist. */
export async function listFolder(path: string): Promise<Dirent[]> {
  return (await unlessMissing(readdir(path, { withFileTypes: true }))) ?? [];
}

/** The same in no order, a few hundred at a time, for a folder that may be too large to take in one step. */
export async function* walkFolder(path: string): AsyncGenerator<Dirent> {
  yield* (await unlessMissing(opendir(path, { bufferSize: 512 }))) ?? [];
}

/** A relative path with forward slashes, the form in which paths are stored. */
export function portableRelative(folder: string, path: string): string {
  return relative(folder, path).split(sep).join('/');
}

/** The numbers that name files in a folder, such as batch ids, in ascending order. */
export async function numberedFiles(folder: string): Promise<number[]> {
  const names = (await listFolder(folder)).map(({ name }) => name);
  return names
    .filter((name) => /^\d+$/.test(name))
    .map(Number)
    .sort((a, b) => a - b);
}

/** The names of the folders and links in a folder, without hidden ones. */
export async function subfolders(folder: string): Promise<string[]> {
  const entries = await listFolder(folder);
  return entries.filter((entry) => !entry.name.startsWith('.') && !entry.isFile()).map(({ name }) => name);
}

/** Differs once the path was replaced or written to, or a folder has gained or lost a name. */
export function stampOf(path: string): { stamp: string; mtimeMs: number } {
  const { ino, size, mtimeMs = 0, ctimeMs } = statNow(path) ?? {};
  return { stamp: `${ino} ${size} ${mtimeMs} ${ctimeMs}`, mtimeMs };
}
