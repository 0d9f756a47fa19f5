// Files as tables: csv.`path`, USING csv, read_files and zones that are read whole.
import { parseSchema } from '../../core/ddl-parse';
import { type ErrorData, StudioError } from '../../core/error';
import { isInside } from '../../core/fence';
import { portableRelative } from '../../core/files';
import { present } from '../../core/invariants';
import { Options } from '../../core/options';
import { detectLayout } from '../../ingest/csv/layout';
import type { Detection } from '../../ingest/file-report';
import { type FileSchema, givenFileSchema, inferFileSchema } from '../../ingest/file-schema';
import { listPath, splitGlob, withPartitionsBelow } from '../../ingest/file-set';
import { type ListingSettings, fileFilter } from '../../ingest/files/file-filter';
import type { InputFile } from '../../ingest/files/listing';
import { refuseOpenFiles } from '../../ingest/files/open-writers';
import { scanFile } from '../../ingest/files/scan';
import { formatOfName, unpackedName } from '../../ingest/formats';
import { detectJsonLayout } from '../../ingest/json/records';
import { isIgnorable } from '../../ingest/read-files';
import { type ReaderRequest, type ReaderSettings, readerSettings } from '../../ingest/reader-settings';
import type { TableFunctionCall } from '../../sql';
import { inputMissing } from '../../streaming/inputs';
import type { Lakehouse, OpenContext, SourceSpec } from '../connector';
import { FilesInput } from './files-input';
import { fixedColumns } from './stream-schema';
import { type WatchedFolder, settledFiles } from './watched-folder';

export type FileTableScope = Pick<OpenContext, 'workspace' | 'signal' | 'warn'>;

function formatOfFile(name: string): string | undefined {
  return formatOfName(name) ?? (/\.txt$/i.test(unpackedName(name)) ? 'text' : undefined);
}

/** The given schema, or the one that the files show; undefined when they show none. */
export async function schemaOfFiles(
  files: readonly InputFile[],
  settings: ReaderSettings,
  scope: Omit<FileTableScope, 'warn'>,
): Promise<FileSchema | undefined> {
  const given = fixedColumns(settings);
  if (given) return givenFileSchema(given, files, settings);
  const { schema, failures } = await inferFileSchema(scope.workspace.compute, files, settings, scope.signal);
  const failure = failures.find(({ error }) => !isIgnorable(error.code, settings));
  if (!schema && failure) throw failure.error;
  return schema;
}

/** The schema that the zone's stream has, or else the one that `files` show. */
export async function schemaOfZone(
  zone: WatchedFolder,
  files: () => readonly InputFile[] | Promise<InputFile[]>,
  scope: Omit<FileTableScope, 'warn'>,
): Promise<FileSchema | undefined> {
  const stored = zone.settings.givenSchema ? undefined : await scope.workspace.zoneRecords.schemaOf(zone);
  return stored ?? schemaOfFiles(await files(), zone.settings, scope);
}

/** None where the text can be read in two ways. */
function plainFindings(head: string, settings: ReaderSettings): Detection[] {
  try {
    return detectLayout({ head, isSealed: true }, settings, settings.givenSchema ?? []).detected;
  } catch (error) {
    if (error instanceof StudioError && error.answers) return [];
    throw error;
  }
}

function omitting(options: Options, name: string): Options {
  const keys = options.keys().filter((key) => key.toLowerCase() !== name.toLowerCase());
  return new Options(Object.fromEntries(keys.map((key) => [key, present(options.get(key))])));
}

/** With Spark's defaults an ordinary file is easily misread, so say which options would fit it. */
async function optionHint(file: InputFile, request: ReaderRequest): Promise<ErrorData | undefined> {
  const options = omitting(request.options, 'basePath');
  const settings = readerSettings({ ...request, options, reader: 'copy' });
  const scan = await scanFile({ path: file.absolutePath, maxChunks: 1 });
  const head = new TextDecoder().decode(scan.head);
  const fitting: Record<string, string> = {};
  if (
    settings.format === 'json' &&
    settings.multiLine === undefined &&
    /\n\s*\S/.test(head) &&
    detectJsonLayout(head, settings) === 'document'
  ) {
    fitting.multiLine = 'true';
  } else if (settings.format === 'csv' && scan.isUtf8) {
    for (const found of plainFindings(head, settings)) Object.assign(fitting, found.options);
    if (fitting.header === 'false') delete fitting.header;
  }
  const list = Object.entries(fitting).map(([key, value]) => `${key} = ${JSON.stringify(value)}`);
  if (list.length === 0) return undefined;
  return {
    code: 'FILE_NEEDS_A_LOOK',
    message: `This was read with Spark's defaults. The file looks as if it needs ${list.join(', ')}.`,
    fix: 'Set those options, or use read_files, which detects them.',
    place: { source: file.shownPath },
  };
}

export async function filesAt(
  path: string,
  options: Options,
  listing: ListingSettings,
  { paths }: Pick<Lakehouse, 'paths'>,
  filter = fileFilter(options, listing),
): Promise<InputFile[]> {
  const { base, glob } = await splitGlob(paths.locate(path));
  const folder = await paths.resolve(base);
  const files = await listPath(folder, glob, paths.shown(folder), filter);
  if (!listing.isSparkRead) return files;
  if (listing.recursive) return files.map((file) => ({ ...file, partitionPath: '' }));
  if (listing.basePath === undefined) return glob === undefined ? files : withPartitionsBelow(files, glob);
  const root = await paths.resolve(listing.basePath);
  if (!files.every(({ absolutePath }) => isInside(root, absolutePath)))
    options.refuse('basePath', `a folder that holds ${path}`);
  return files.map((file) => ({ ...file, partitionPath: portableRelative(root, file.absolutePath) }));
}

export async function openFileTable(path: string, request: ReaderRequest, scope: FileTableScope): Promise<FilesInput> {
  const { workspace } = scope;
  const settings = readerSettings(request);
  const list = async (): Promise<InputFile[]> => {
    const found = await filesAt(path, request.options, settings, workspace);
    if (settings.detect) await refuseOpenFiles(found);
    return found;
  };
  const files = await list();
  const hint = settings.detect || !files[0] ? undefined : await optionHint(files[0], request);
  if (hint) scope.warn(hint);
  const schema = await schemaOfFiles(files, settings, scope);
  if (!schema) throw new StudioError('UNABLE_TO_INFER_SCHEMA', { message: `No file at ${path} shows any column.` });
  return new FilesInput({ key: `files:${path}`, compute: workspace.compute, settings, schema, list, warn: scope.warn });
}

/** A zone read whole, with the columns that its stream has. */
export async function openWholeZone(zone: WatchedFolder, scope: FileTableScope): Promise<FilesInput> {
  const { workspace, signal } = scope;
  const settings = await workspace.zoneRecords.settingsOf(zone);
  const schema = await schemaOfZone(zone, () => settledFiles(zone, signal), scope);
  if (!schema) throw inputMissing(`The zone ${zone.name} has no file to infer its columns from.`);
  const list = (listSignal?: AbortSignal): Promise<InputFile[]> => settledFiles(zone, listSignal);
  return new FilesInput({
    key: `zone:${zone.name}`,
    compute: workspace.compute,
    settings,
    schema,
    list,
    warn: scope.warn,
  });
}

/** Understands `read_files('path', format => 'csv', …)` and the older `cloud_files('path', 'csv')`. */
export function filesInCall({ name, args, isStreaming }: TableFunctionCall): SourceSpec {
  const [path, positionalFormat, optionMap] = args.filter((arg) => arg.name === undefined).map(({ text }) => text);
  const named = Object.fromEntries(
    args.flatMap((arg) => (arg.name === undefined || arg.text === null ? [] : [[arg.name, arg.text]])),
  );
  // A map is cast to "{key -> value, …}".
  const mapped = Array.from(
    (optionMap ?? '').slice(1, -1).matchAll(/([\w.]+) -> (.*?)(?=, [\w.]+ -> |$)/gs),
    ([, key, value]) => [key, value],
  );
  const given = new Options(Object.fromEntries(mapped) as Record<string, string>, named);
  const location = path ?? given.get('path');
  if (location === undefined || location === null)
    throw new StudioError('INVALID_OPTION_VALUE', {
      message: `${name} needs a path.`,
      fix: "Write read_files('landing/orders', format => 'csv').",
    });
  const keys = given.keys().filter((key) => key.toLowerCase() !== 'schema');
  return {
    connector: 'files',
    isStreaming: isStreaming || name === 'cloud_files',
    path: location,
    format: positionalFormat ?? given.get('format'),
    schema: given.get('schema') || undefined,
    options: Object.fromEntries(keys.map((key) => [key, present(given.get(key))])),
    calledAs: name,
  };
}

async function formatAt(path: string, options: Options, timeZone: string, workspace: Lakehouse): Promise<string> {
  const listing = { recursive: true, timeZone: options.get('timeZone') ?? timeZone };
  const format = formatOfFile(path) ?? formatOfFile((await filesAt(path, options, listing, workspace))[0]?.path ?? '');
  if (format) return format;
  throw new StudioError('INVALID_OPTION_VALUE', {
    message: `The names of the files at ${path} do not show their format.`,
    fix: "Add format => 'csv', 'json', 'parquet', 'avro', 'xml' or 'text'.",
  });
}

/** How the files at a source's path are to be read. */
export async function requestOf(source: SourceSpec, timeZone: string, workspace: Lakehouse): Promise<ReaderRequest> {
  const { calledAs, isStreaming, options } = source;
  const format = source.format ?? (await formatAt(present(source.path), new Options(options), timeZone, workspace));
  return {
    format,
    // A function reads as Auto Loader does, and so does a zone that is made from its call.
    options: new Options(options, calledAs === undefined ? {} : { 'cloudFiles.format': format }),
    schema:
      source.schema === undefined ? undefined : parseSchema(source.schema, { keepsLengths: calledAs === undefined }),
    timeZone,
    reader: calledAs === 'read_files' ? 'read_files' : isStreaming ? 'zone' : 'spark',
  };
}
