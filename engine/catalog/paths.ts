import { existsSync } from 'node:fs';
import { lstat } from 'node:fs/promises';
import { homedir } from 'node:os';
import { isAbsolute, join, resolve, sep } from 'node:path';
import { StudioError, notSupportedYet } from '../core/error';
import { canonicalPath, isInside } from '../core/fence';
import { listFolder, portableRelative, statIfExists } from '../core/files';
import { checkPath, hostPath, pathOfUri } from '../core/system-paths';
import { printable } from '../core/wording';
import { SAMPLE_DATASETS, provideSampleDatasets } from './sample-datasets';
import { Warehouse } from './warehouse';

const CLOUD_PATH = /^(dbfs|abfss?|wasbs?|adl|s3[an]?|gs|hdfs):\/*(.*)$/is;
const DATABRICKS_PATH = /^(?:\/dbfs)?\/((?:Volumes|mnt|FileStore|databricks-datasets|user\/hive)(?:\/.*)?)$/s;
const LOST_BACKSLASHES = /^[a-z]:([^\\/]|.*[\b\t\n\r\f])/is;
/** The first folder of an absolute path, or the first under /tmp. */
const ANCHOR = /^(?:\/dbfs(?=\/))?(\/(?:tmp\/)?[^/.][^/]*)(.*)$/s;

const ESCAPED: Readonly<Record<string, string>> = {
  '\b': '<backspace>',
  '\f': '<form feed>',
  '\n': '<line break>',
  '\r': '<carriage return>',
  '\t': '<tab>',
};

function lostBackslashes(path: string): StudioError {
  // Shown as `\t`, a tab would make the path look right.
  const shown = printable(path.replace(/\p{Cc}/gu, (char) => ESCAPED[char] ?? char));
  return new StudioError('PATH_NOT_FOUND', {
    message: `"${shown}" looks like a Windows path that has lost its backslashes. Between quotes, a backslash starts an escape.`,
    fix: "Write it with forward slashes, as 'C:/data', or as a raw string, r'C:\\data'.",
  });
}

export interface ListedEntry {
  /** With a slash after that of a folder. */
  readonly name: string;
  readonly size: number;
  readonly modifiedMs: number;
}

/** Turns the paths that users write into paths on disk, within the workspace and the approved folders. */
export class WorkspacePaths {
  /** Set once Python runs: as on Databricks, /tmp/delta then means dbfs:/tmp/delta, unless this machine has that folder. */
  takesUnknownAsDbfs = false;
  readonly warehouse: Warehouse;

  /** Both are canonical. */
  constructor(
    readonly folder: string,
    public approved: readonly string[],
  ) {
    this.warehouse = new Warehouse(folder);
  }

  /** Where a path points, whether or not it may be used. */
  locate(path: string): string {
    return this.warehouse.redirect(this.onDisk(path));
  }

  /** Where a path would point if dbfs:/user/hive/warehouse were a folder like any other. */
  onDisk(path: string): string {
    if (path === '') throw new StudioError('INVALID_EMPTY_LOCATION', { message: 'The path is empty.' });
    if (LOST_BACKSLASHES.test(path)) throw lostBackslashes(path);
    if (path.includes('\0'))
      throw new StudioError('PATH_NOT_FOUND', { message: 'A path cannot hold a NUL character.' });
    const [, scheme, rest] = CLOUD_PATH.exec(path) ?? [];
    if (scheme !== undefined) return join(this.folder, 'cloud', scheme.toLowerCase(), rest ?? '');
    if (/^file:/i.test(path)) return pathOfUri(path);
    if (/^[a-z][a-z0-9+]+:\/\//i.test(path)) throw notSupportedYet(`Reading from ${path.split(':')[0]}://`);
    const located = resolve(this.folder, hostPath(path));
    // A workspace may itself lie under /mnt or /Volumes.
    if (this.isAllowed(located)) return located;
    const dbfs = join(this.folder, 'cloud', 'dbfs');
    const inDbfs = DATABRICKS_PATH.exec(path)?.[1];
    if (inDbfs !== undefined) return join(dbfs, inDbfs);
    const [, anchor, below = ''] = ANCHOR.exec(path) ?? [];
    if (anchor === undefined) return located;
    const hasTwin = existsSync(join(dbfs, anchor));
    const isOnMachine = !path.startsWith('/dbfs/') && existsSync(anchor);
    const isDbfs = isOnMachine ? hasTwin && anchor.startsWith('/tmp/') : hasTwin || this.takesUnknownAsDbfs;
    return isDbfs ? join(dbfs, anchor, below) : located;
  }

  /** A path as it is best stored: a tutorial's as written, and any other relative to the workspace if it lies within it. */
  portable(path: string): string {
    return CLOUD_PATH.test(path) ? path : this.shown(this.locate(path));
  }

  /** The canonical path. Fails when it lies outside the workspace and the approved folders. */
  async resolve(path: string): Promise<string> {
    const located = this.locate(path);
    checkPath(located);
    const canonical = canonicalPath(located);
    if (!this.isAllowed(canonical))
      throw new StudioError('PATH_NOT_ALLOWED', { message: `${canonical} is outside the workspace.` });
    const samples = join(this.folder, 'cloud', 'dbfs', SAMPLE_DATASETS);
    if (isInside(samples, canonical)) await provideSampleDatasets(samples);
    return canonical;
  }

  /** One level of a folder, or a file alone with the name ''. Undefined when there is nothing at the path. */
  async list(path: string): Promise<ListedEntry[] | undefined> {
    const place = await this.resolve(path);
    const own = await statIfExists(place);
    if (own?.isFile()) return [{ name: '', size: own.size, modifiedMs: Math.floor(own.mtimeMs) }];
    const shown = await this.warehouse.foldersIn(place);
    if (!own && shown.length === 0) return undefined;
    const names = new Set([...shown, ...(await listFolder(place)).map(({ name }) => name)]);
    const entries = [...names].sort().map(async (name) => {
      const entry = this.warehouse.redirect(join(place, name));
      // A link is followed only where it may be used, as that of an external volume is.
      const stats = await this.resolve(entry).then(statIfExists, () => statIfExists(entry, lstat));
      const isFolder = stats?.isDirectory() ?? shown.includes(name);
      if (!stats && !isFolder) return [];
      const modifiedMs = Math.floor(stats?.mtimeMs ?? 0);
      return [{ name: isFolder ? `${name}/` : name, size: isFolder || !stats ? 0 : stats.size, modifiedMs }];
    });
    return (await Promise.all(entries)).flat();
  }

  /** Relative to the workspace where it lies within it, so that it holds when the workspace moves. */
  shown(absolutePath: string): string {
    return isAbsolute(absolutePath) && isInside(this.folder, absolutePath)
      ? portableRelative(this.folder, absolutePath) || '.'
      : absolutePath;
  }

  /** The same report, naming what lies in the workspace by its relative path. */
  shortened<Report extends { readonly message: string }>(report: Report): Report {
    const [first = '', ...rest] = report.message.split(` ${this.folder}${sep}`);
    const slashed = rest.map((part) => part.replace(/^\S*/, (path) => path.replaceAll(sep, '/')));
    return { ...report, message: [first, ...slashed].join(' ') };
  }

  private isAllowed(path: string): boolean {
    return [this.folder, ...this.approved].some((folder) => isInside(folder, path));
  }
}

/** A path that was typed in the page, where no shell has expanded its `~`. */
export function withHomeExpanded(path: string): string {
  return path.replace(/^~(?=$|[\\/])/, () => homedir());
}
