import { type Declarations, PIPELINE_FILE, type ZoneConfig } from '../../catalog/declarations';
import type { WorkspacePaths } from '../../catalog/paths';
import type { Clock } from '../../core/clock';
import { parseSchema } from '../../core/ddl-parse';
import { StudioError, toStudioError } from '../../core/error';
import { Options } from '../../core/options';
import { findNamed } from '../../core/records';
import { didYouMean } from '../../core/suggest';
import { splitGlob } from '../../ingest/file-set';
import { type FileFilter, fileFilter, globMatcher } from '../../ingest/files/file-filter';
import { FolderIndex } from '../../ingest/files/folder-index';
import { type ReaderRequest, readerSettings } from '../../ingest/reader-settings';
import type { WatchedFolder } from './watched-folder';

export function zoneNamed(pipeline: Declarations, name: string): [string, ZoneConfig] {
  const found = findNamed(pipeline.zones, name);
  if (found) return found;
  throw new StudioError('ZONE_NOT_FOUND', {
    message: `There is no zone "${name}".${didYouMean(name, Object.keys(pipeline.zones))}`,
  });
}

function globFilter(glob: string, filter: FileFilter): FileFilter {
  const matches = globMatcher(`${glob}{,/**}`);
  const numNamedFolders = glob.split('/').length;
  return (file) => {
    if (!matches(file.path)) return `Its path does not match ${glob}.`;
    const parts = file.path.split('/');
    return filter({ ...file, path: parts.slice(Math.min(numNamedFolders, parts.length - 1)).join('/') });
  };
}

/** The folders that streams read, each with one index however many read it. */
export class Zones {
  private readonly indexes = new Map<string, FolderIndex>();

  constructor(
    private readonly paths: WorkspacePaths,
    private readonly clock: Clock,
    readonly settleMs?: number,
  ) {}

  /** `overrides` are the options after WITH. */
  async open(
    name: string,
    config: ZoneConfig,
    timeZone: string,
    overrides?: Readonly<Record<string, string>>,
  ): Promise<WatchedFolder> {
    const at =
      (key: string) =>
      (error: unknown): never => {
        throw toStudioError(error).at({ source: `${PIPELINE_FILE}: zones.${name}.${key}` });
      };
    const schema = await Promise.resolve(config.schema)
      .then((ddl) => (ddl?.trim() ? parseSchema(ddl) : undefined))
      .catch(at('schema'));
    const request = {
      format: config.format,
      options: new Options(config.options, overrides),
      fileOptions: config.files,
      schema,
      timeZone,
      reader: 'zone',
    } as const;
    await this.locate(config.path).catch(at('path'));
    return this.openPath(name, config.path, request).catch(at('options'));
  }

  async openPath(name: string, path: string, request: ReaderRequest): Promise<WatchedFolder> {
    const { folder, glob } = await this.locate(path);
    const settings = readerSettings(request);
    const filter = fileFilter(request.options, settings);
    return {
      name,
      index: this.indexOf(folder),
      shownPath: this.paths.shown(folder),
      options: request.options,
      settings,
      filter: glob === undefined ? filter : globFilter(glob, filter),
    };
  }

  async locate(path: string): Promise<{ folder: string; glob?: string }> {
    const { base, glob } = await splitGlob(this.paths.locate(path));
    return { folder: await this.paths.resolve(base), glob };
  }

  indexOf(folder: string): FolderIndex {
    const index = this.indexes.get(folder) ?? new FolderIndex(folder, this.clock, this.settleMs);
    this.indexes.set(folder, index);
    return index;
  }

  async close(): Promise<void> {
    await Promise.all(Array.from(this.indexes.values(), (index) => index.close()));
  }
}
