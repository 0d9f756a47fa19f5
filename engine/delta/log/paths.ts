import { resolve } from 'node:path';
import { StudioError } from '../../core/error';
import { decodePath, pathOfUri } from '../../core/system-paths';
import type { AddFile, DeletionVector, FileAction } from './actions';

const NULL_PARTITION = '__HIVE_DEFAULT_PARTITION__';
const MAX_PARTITION_FOLDER_LENGTH = 48;

export function encodePath(path: string): string {
  return encodeURI(path).replace(/[#?:]/g, encodeURIComponent);
}

/** Where a path in the log is on this disk. */
export function localPath(folder: string, uri: string): string {
  const scheme = /^([a-z][a-z0-9+.-]+):\//i.exec(uri)?.[1]?.toLowerCase();
  if (scheme === undefined) return resolve(folder, decodePath(uri));
  if (scheme === 'file') return pathOfUri(uri);
  throw new StudioError('PATH_NOT_FOUND', {
    message: `The table at ${folder} keeps data in ${uri}, which is not on this computer.`,
    fix: 'Make a deep clone of the table where it lives, and copy that.',
  });
}

export function deletionVectorId({ storageType, pathOrInlineDv, offset }: DeletionVector): string {
  return `${storageType}${pathOrInlineDv}@${offset ?? ''}`;
}

/** What makes two actions speak of the same logical file. */
export function fileKey({ path, deletionVector }: FileAction): string {
  return deletionVector ? `${decodePath(path)}\n${deletionVectorId(deletionVector)}` : decodePath(path);
}

function escapeFolderText(text: string): string {
  // Past Hive's set, `<>|` and a final space or dot are escaped so that the table can be copied to Windows.
  return text.replace(/[^ -~\u0080-\u{10ffff}]|["#%'*/:=?[\\\]^{<>|]|[ .]$/gu, (character) => {
    return `%${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`;
  });
}

/** One level of a partition's folder, such as `day=2024-01-31`. */
export function partitionLevel(name: string, value: string | null): string {
  return `${escapeFolderText(name)}=${value === null ? NULL_PARTITION : escapeFolderText(value)}`;
}

/**
 * The folder of a Delta table's partition, such as `day=2024-01-31/`. The log holds the values, so the levels that would make it long
 * are left out: Windows allows a whole path only 260 characters.
 */
export function partitionFolder(values: readonly (readonly [name: string, value: string | null])[]): string {
  let folder = '';
  for (const [name, value] of values) {
    const level = `${partitionLevel(name, value)}/`;
    if (folder.length + level.length <= MAX_PARTITION_FOLDER_LENGTH) folder += level;
  }
  return folder;
}

export function filesOnlyIn(files: readonly AddFile[], other: readonly AddFile[]): AddFile[] {
  const shared = new Set(other.map(fileKey));
  return files.filter((file) => !shared.has(fileKey(file)));
}
