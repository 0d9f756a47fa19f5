import { realpath } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { StudioError, notSupportedYet } from '../core/error';
import { isInside, portableRelative } from '../core/files';

const CLOUD_PATH = /^(dbfs|abfss?|wasbs?|adl|s3[an]?|gs|hdfs):\/*(.*)$/is;
const DATABRICKS_PATH = /^(?:\/dbfs)?\/((?:Volumes|mnt|FileStore|databricks-datasets)(?:\/.*)?)$/s;

/** A path with its links followed, as far as it exists. */
export async function canonicalPath(path: string): Promise<string> {
  try {
    return await realpath(path);
  } catch {
    return dirname(path) === path ? path : join(await canonicalPath(dirname(path)), basename(path));
  }
}

/** Turns the paths that users write into paths on disk, within the workspace and the approved folders. */
export class WorkspacePaths {
  /** Both are canonical. */
  constructor(
    readonly folder: string,
    readonly approved: readonly string[],
  ) {}

  /** Where a path points, whether or not it may be used. */
  locate(path: string): string {
    if (path.includes('\0'))
      throw new StudioError('PATH_NOT_FOUND', { message: 'A path cannot hold a NUL character.' });
    const [, scheme, rest] = CLOUD_PATH.exec(path) ?? [];
    if (scheme !== undefined) return join(this.folder, 'cloud', scheme.toLowerCase(), rest ?? '');
    if (/^file:/i.test(path))
      return resolve(fileURLToPath(path.replace(/^file:\/*/i, 'file:///').replace(/[?#]/g, encodeURIComponent)));
    if (/^[a-z][a-z0-9+]+:\/\//i.test(path)) throw notSupportedYet(`Reading from ${path.split(':')[0]}://`);
    const located = resolve(this.folder, path);
    const inDbfs = DATABRICKS_PATH.exec(path)?.[1];
    // A workspace may itself lie under /mnt or /Volumes.
    return inDbfs === undefined || this.isAllowed(located) ? located : join(this.folder, 'cloud', 'dbfs', inDbfs);
  }

  /** The canonical path. Fails when it lies outside the workspace and the approved folders. */
  async resolve(path: string): Promise<string> {
    const canonical = await canonicalPath(this.locate(path));
    if (this.isAllowed(canonical)) return canonical;
    throw new StudioError('PATH_NOT_ALLOWED', { message: `${canonical} is outside the workspace.` });
  }

  /** Relative to the workspace where it lies within it, so that it holds when the workspace moves. */
  shown(absolutePath: string): string {
    return isAbsolute(absolutePath) && isInside(this.folder, absolutePath)
      ? portableRelative(this.folder, absolutePath) || '.'
      : absolutePath;
  }

  /** The same report, naming what lies in the workspace by its relative path. */
  shortened<Report extends { readonly message: string }>(report: Report): Report {
    return { ...report, message: report.message.replaceAll(` ${this.folder}${sep}`, ' ') };
  }

  private isAllowed(path: string): boolean {
    return [this.folder, ...this.approved].some((folder) => isInside(folder, path));
  }
}
