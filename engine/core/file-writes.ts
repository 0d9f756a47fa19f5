// Node's calls that write, behind the workspace's fence. Renames and deletes are in file-moves.
import { type CopyOptions, type MakeDirectoryOptions, type WriteFileOptions, existsSync } from 'node:fs';
import * as disk from 'node:fs/promises';
import { parse, resolve } from 'node:path';
import { StudioError } from './error';
import { checkName, checkWrite } from './fence';

export async function mkdir(path: string, options?: MakeDirectoryOptions): Promise<void> {
  checkWrite(path);
  try {
    await disk.mkdir(path, options);
  } catch (cause) {
    const { root } = parse(resolve(path));
    if (existsSync(root)) throw cause;
    throw new StudioError('PATH_NOT_FOUND', {
      message: `Could not make the folder ${path}: there is no drive or network share ${root}`,
      fix: 'Connect it, or choose a folder on another drive.',
      cause,
    });
  }
}

export async function rmdir(path: string): Promise<void> {
  checkName(path);
  await disk.rmdir(path);
}

export async function openToWrite(path: string, flags: string, mode?: number): Promise<disk.FileHandle> {
  checkWrite(path);
  return disk.open(path, flags, mode);
}

export async function writeFile(
  path: string,
  data: Parameters<typeof disk.writeFile>[1],
  options?: WriteFileOptions,
): Promise<void> {
  checkWrite(path);
  await disk.writeFile(path, data, options);
}

export async function appendFile(path: string, data: string | Uint8Array): Promise<void> {
  checkWrite(path);
  await disk.appendFile(path, data);
}

export async function copyFile(from: string, to: string, mode?: number): Promise<void> {
  checkWrite(to);
  await disk.copyFile(from, to, mode);
}

export function cp(from: string, to: string, { filter, ...options }: CopyOptions): Promise<void> {
  const checked: CopyOptions['filter'] = async (source, target) => {
    const isWanted = (await filter?.(source, target)) ?? true;
    if (isWanted) checkWrite(target);
    return isWanted;
  };
  return disk.cp(from, to, { ...options, filter: checked });
}

/** A copy that passes for the original: its files keep their times, and its links their text. */
export function copyAsItIs(from: string, to: string, filter: CopyOptions['filter']): Promise<void> {
  const mode = disk.constants.COPYFILE_FICLONE;
  return cp(from, to, { recursive: true, preserveTimestamps: true, verbatimSymlinks: true, mode, filter });
}

export async function utimes(path: string, accessed: number | Date, modified: number | Date): Promise<void> {
  checkWrite(path);
  await disk.utimes(path, accessed, modified);
}

export async function chmod(path: string, mode: number): Promise<void> {
  checkWrite(path);
  await disk.chmod(path, mode);
}

/** A link to a folder. On Windows it is a junction, which needs no special rights. */
export async function symlink(folder: string, path: string): Promise<void> {
  checkName(path);
  await disk.symlink(folder, path, 'junction');
}
