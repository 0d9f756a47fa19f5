import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { PIPELINE_FILE } from '../../catalog/declarations';
import type { Schema } from '../../core/data-type';
import { StudioError } from '../../core/error';
import { mkdir } from '../../core/file-writes';
import { present } from '../../core/invariants';
import { plural } from '../../core/wording';
import { FILE_METADATA_FIELD } from '../../delta';
import { FILE_FORMATS, isBinaryFormat } from '../../ingest/formats';
import type { SourceIdentity } from '../../streaming/checkpoint';
import type { Input, Source } from '../../streaming/inputs';
import { type Sink, deliveredFrom } from '../../streaming/sinks';
import type {
  Connector,
  Destination,
  Lakehouse,
  OpenContext,
  OpenedSource,
  SinkRequest,
  SourceHost,
  SourceSpec,
} from '../connector';
import { refuseTimeTravel } from '../delta/past-reads';
import { openBinaryFiles } from './binary-files';
import { readCleanSource } from './clean-source';
import { type FileOffset, FileSource } from './file-source';
import { filesInCall, openFileTable, openWholeZone, requestOf } from './file-tables';
import { checkLayout, prepareFiles } from './file-writer';
import { checkSameLayout } from './folder-layout';
import type { WatchedFolder } from './watched-folder';

const MAX_NAMED_FILES = 20;

export function zoneIdentity({ name, shownPath, settings }: WatchedFolder): SourceIdentity {
  return { kind: 'files', name, path: shownPath, timeZone: settings.timeZone };
}

/** The folder of a zone, or of a path that is read like one. */
export async function watchedFolderOf(
  source: SourceSpec,
  { workspace, timeZone }: Pick<OpenContext, 'workspace' | 'timeZone'>,
): Promise<WatchedFolder> {
  const { zone, options } = source;
  if (zone) return workspace.zones.open(zone.name, zone.config, timeZone, options);
  const path = present(source.path);
  return workspace.zones.openPath(path, path, await requestOf(source, timeZone, workspace));
}

async function watch({ index }: WatchedFolder, watcher: NonNullable<SourceHost['watcher']>): Promise<void> {
  await mkdir(index.folder, { recursive: true });
  await index.watch();
  await index.refresh();
  watcher.onEnd(index.subscribe(watcher.wake));
}

function openStream(zone: WatchedFolder, host: SourceHost, { paths }: Lakehouse): Promise<Source> {
  const resolvePath = (path: string): Promise<string> => paths.resolve(path);
  return host.add(zoneIdentity(zone), async (context, stored) => {
    const cleanSource = host.checkMayClean && (await readCleanSource(zone, resolvePath));
    if (cleanSource) host.checkMayClean?.(zone.name);
    const location = zone.options.get('schemaLocation');
    if (!host.watcher) await zone.index.refresh();
    const shownPath = stored?.path ?? zone.shownPath;
    return FileSource.open(zone, context, {
      watches: host.watcher !== undefined,
      formerFolder:
        shownPath === zone.shownPath ? undefined : { shownPath, exists: existsSync(resolve(paths.folder, shownPath)) },
      cleanSource,
      schemaLocation: location && (await resolvePath(location)),
    });
  });
}

async function inputOfFiles(source: SourceSpec, context: OpenContext): Promise<Input & { schema: Schema }> {
  const { workspace, timeZone, host } = context;
  if (!source.zone && !source.isStreaming) {
    const [path, request] = [present(source.path), await requestOf(source, timeZone, workspace)];
    return isBinaryFormat(request.format)
      ? openBinaryFiles(path, request, workspace)
      : openFileTable(path, request, context);
  }
  const zone = await watchedFolderOf(source, context);
  if (host?.watcher) await watch(zone, host.watcher);
  if (!source.isStreaming || !host) return openWholeZone(zone, context);
  return openStream(zone, host, workspace).catch((error: unknown) => {
    const isZoneOption = source.zone && error instanceof StudioError && error.code === 'INVALID_OPTION_VALUE';
    throw isZoneOption ? error.at({ source: `${PIPELINE_FILE}: zones.${zone.name}.options` }) : error;
  });
}

async function open(source: SourceSpec, context: OpenContext): Promise<OpenedSource> {
  refuseTimeTravel(source.zone?.name ?? present(source.path), source);
  const input = await inputOfFiles(source, context);
  const isReadable = !source.isStreaming || context.host !== undefined;
  return { schema: input.schema, hidden: [FILE_METADATA_FIELD], input: isReadable ? input : undefined };
}

/** A batch's files are named for it, so one that is rerun replaces them. */
async function destination(request: SinkRequest, workspace: Lakehouse): Promise<Destination> {
  const { format, mode, schema, timeZone } = request;
  if (mode !== 'append') {
    const message = `${format} files can only be appended to.`;
    throw new StudioError('STREAMING_OUTPUT_MODE.UNSUPPORTED_DATASOURCE', { message, fix: 'Write a Delta table.' });
  }
  const folder = await workspace.paths.resolve(request.path ?? '');
  const shown = workspace.paths.shown(folder);
  checkLayout(request, { schema });
  const sink: Sink = {
    description: `FileSink[${shown}]`,
    delivery: 'atLeastOnce',
    async prepare(rows, signal) {
      const files = await prepareFiles(rows, request, { compute: workspace.compute, timeZone, signal });
      return deliveredFrom(files.rows, async ({ queryId, batchId }) => {
        if (files.rows.numRows > 0) await files.write(folder, `${queryId}-${batchId}`);
      });
    },
  };
  const open = (): Promise<Sink> => checkSameLayout(folder, request, workspace).then(() => sink);
  return { label: `${format} files in ${shown}`, isLasting: true, keepsRows: true, open };
}

export const filesConnector: Connector = {
  name: 'files',
  formats: FILE_FORMATS,
  functions: { read_files: filesInCall, cloud_files: filesInCall },
  open,
  describeRange: (_start, { files, logOffset }: FileOffset) => ({
    range: `${plural(files.length, 'file')}, offset ${logOffset}`,
    files: files.slice(0, MAX_NAMED_FILES).map(({ path }) => path),
  }),
  destination,
};
