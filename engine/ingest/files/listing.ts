import { lstatSync } from 'node:fs';
import { realpath } from 'node:fs/promises';
import { join, relative, sep } from 'node:path';
import { isInside } from '../../core/fence';
import { statIfExists, statNow, walkFolder } from '../../core/files';
import { sortInSlices, pauseIfDue } from '../../core/time-slice';
import { isSealed } from './seal';

export interface ListedFile {
  /** Relative to the folder, with forward slashes. */
  readonly path: string;
  /** The part of its path whose `key=value` folders give columns, where that is not `path`. */
  readonly partitionPath?: string;
  readonly size: number;
  readonly mtimeMs: number;
  /** A link to a place that may not be read. */
  readonly leadsOutside?: true;
  /** For a link within the folder, the path of the file itself. */
  readonly linksTo?: string;
  /** Millpond landed it, so it is whole. */
  readonly isSealed?: boolean;
}

/** A file with what the disk says of how it came to be there. */
export interface SeenFile extends ListedFile {
  readonly isSealed: boolean;
  readonly inode: number;
  /** 0 on a disk that does not keep it. */
  readonly bornMs: number;
  /** When it was last written, renamed or touched. */
  readonly changedMs: number;
}

export interface InputFile extends ListedFile {
  readonly absolutePath: string;
  /** How messages name it. */
  readonly shownPath: string;
  /** Its other rows are loaded already, so only those that were kept aside are wanted. */
  readonly onlyAsideRows?: boolean;
}

/** Ours and Delta's own bookkeeping, which would swamp a listing. */
const UNLISTED = /^(_delta_log|_checkpoints?|_schemas|\.git|\..*\.tmp)$/;

export function isUnlisted(name: string): boolean {
  return UNLISTED.test(name);
}

/** `shownFolder` is the folder as the user wrote it. */
export function inputFile(folder: string, shownFolder: string, file: ListedFile): InputFile {
  const shownPath = `${shownFolder.replace(/\/$/, '')}/${file.path}`;
  // Spelled out, because a spread with more fields after it takes twenty times as long.
  const { path, size, mtimeMs, leadsOutside, isSealed } = file;
  return { path, size, mtimeMs, leadsOutside, isSealed, absolutePath: join(folder, path), shownPath };
}

/** The file at `path` as the disk has it now, or undefined when there is no such file. */
export async function statFile(folder: string, path: string): Promise<SeenFile | undefined> {
  await pauseIfDue();
  const own = statNow(join(folder, path), lstatSync);
  const stats = own?.isSymbolicLink() ? await statIfExists(join(folder, path)) : own;
  if (!stats?.isFile()) return undefined;
  const file: SeenFile = {
    path,
    size: stats.size,
    mtimeMs: Math.floor(stats.mtimeMs),
    isSealed: isSealed(stats),
    inode: stats.ino,
    bornMs: stats.birthtimeMs,
    changedMs: stats.ctimeMs,
  };
  if (stats === own) return file;
  const target = await realpath(join(folder, path));
  if (!isInside(folder, target)) return { ...file, leadsOutside: true };
  return { ...file, linksTo: relative(await realpath(folder), target).replaceAll(sep, '/') };
}

/** Every file below a folder, hidden ones too. Links to folders are not followed. */
export async function listFiles(folder: string, below = ''): Promise<SeenFile[]> {
  const files: SeenFile[] = [];
  for await (const entry of walkFolder(join(folder, below))) {
    if (isUnlisted(entry.name)) continue;
    const path = below + entry.name;
    const found = entry.isDirectory() ? await listFiles(folder, `${path}/`) : [await statFile(folder, path)];
    for (const file of found) if (file) files.push(file);
  }
  return sortInSlices(files, (left, right) => (left.path < right.path ? -1 : 1));
}

export function oldestFirst(left: ListedFile, right: ListedFile): number {
  return left.mtimeMs - right.mtimeMs || (left.path < right.path ? -1 : 1);
}

export function newestFirst(left: ListedFile, right: ListedFile): number {
  return oldestFirst(right, left);
}
