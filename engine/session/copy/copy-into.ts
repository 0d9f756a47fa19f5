import { basename, dirname, join } from 'node:path';
import { filesAt, schemaOfFiles } from '../../connectors/files/file-tables';
import { checkOptions } from '../../core/check-options';
import { type Schema, findField } from '../../core/data-type';
import { StudioError, toStudioError } from '../../core/error';
import { withLock } from '../../core/lock';
import { Options } from '../../core/options';
import type { Relation } from '../../core/relation';
import { didYouMean } from '../../core/suggest';
import { plural } from '../../core/wording';
import { type DeltaTable, FILE_METADATA_FIELD, prepareWrite } from '../../delta';
import { type FileSchema, outputSchema } from '../../ingest/file-schema';
import { fileFilter, globMatcher, isUnexpectedSkip } from '../../ingest/files/file-filter';
import { type InputFile, statFile } from '../../ingest/files/listing';
import { hasOwnTypes } from '../../ingest/formats';
import { type FileBatch, isIgnorable, readFiles } from '../../ingest/read-files';
import { type ReaderSettings, readerSettings } from '../../ingest/reader-settings';
import { evolveFields } from '../../ingest/type-merging';
import { warningsAbout } from '../../ingest/warnings';
import { type Catalog, analyzeQuery, emitPlan, located } from '../../sql';
import { AsideRows } from '../../streaming/aside';
import { fixedInput } from '../../streaming/inputs';
import type { StatementContext } from '../context';
import { findObject, pathOf, requireDelta, scopeOf, shownName } from '../statements/names';
import { countsOf } from '../statements/results';
import { finishedFiles, unloadedFiles } from './copy-files';
import { CopyLog, copyLogFolder } from './copy-log';
import { COPIED_FILES, type CopyInto } from './copy-syntax';

const PREVIEW_ROWS = 50;

async function targetOf({ target }: CopyInto, context: StatementContext): Promise<DeltaTable> {
  const scope = scopeOf(context);
  const path = pathOf(target);
  const exists =
    path === undefined
      ? await findObject(target, scope)
      : await (await context.workspace.catalog.tableAt(path)).latest();
  if (exists) return requireDelta(target, scope, 'COPY INTO');
  return located(target.span, () => {
    throw new StudioError('DELTA_MISSING_DELTA_TABLE_COPY_INTO', {
      message: `COPY INTO needs its table, and ${shownName(target)} does not exist.`,
    });
  });
}

async function chosenFiles(
  { path, files, pattern, formatOptions }: CopyInto,
  { workspace, session, warn }: StatementContext,
): Promise<InputFile[]> {
  const isChosen = files !== undefined || pattern !== undefined;
  const options = new Options(formatOptions);
  const recursive = options.boolean('recursiveFileLookup') ?? isChosen;
  const listing = { recursive, detect: files === undefined, timeZone: options.get('timeZone') ?? session.timeZone };
  const filter = fileFilter(options, listing);
  const skipped: { name: string; reason: string }[] = [];
  const all = await filesAt(path, options, listing, workspace, (file) => {
    const reason = filter(file);
    if (reason && isUnexpectedSkip(file.path, reason)) skipped.push({ name: file.path, reason });
    return reason;
  });
  const [first] = isChosen ? [] : skipped;
  if (first) {
    const others = skipped.length > 1 ? `, nor ${plural(skipped.length - 1, 'other file')}` : '';
    warn({
      code: 'FILE_SKIPPED',
      message: `${first.name} is not loaded${others}.`,
      fix: first.reason,
      place: { source: path },
    });
  }
  const matches = pattern === undefined ? undefined : globMatcher(`${pattern}{,/**}`);
  if (!files) return all.filter((file) => matches?.(file.path) ?? true);
  return [...new Set(files)].map((name) => {
    const file = all.find((candidate) => candidate.path === name);
    if (file) return file;
    throw new StudioError('PATH_NOT_FOUND', {
      message: `${path} has no file "${name}".${didYouMean(
        name,
        all.map((other) => other.path),
      )}`,
    });
  });
}

/** The columns that a positional COPY INTO fills. */
function positionalColumns({ positional }: CopyInto, table: Schema): Schema | undefined {
  if (positional === undefined || positional === 'all') return positional && table;
  return positional.map((name) => {
    const column = findField(table, name);
    if (column) return column;
    throw new StudioError('UNRESOLVED_COLUMN.WITH_SUGGESTION', {
      message: `The table has no column "${name}".${didYouMean(
        name,
        table.map((other) => other.name),
      )}`,
    });
  });
}

function checkArity(found: number, wanted: Schema): void {
  if (found === wanted.length) return;
  throw new StudioError('COPY_INTO_COLUMN_ARITY_MISMATCH', {
    message: `The data has ${found} columns, and ${wanted.length} are to be filled.`,
  });
}

/** Text is read straight into the table's types, so that its spellings are detected and its faults kept aside. */
function withTableTypes(
  inferred: FileSchema,
  statement: CopyInto,
  table: Schema,
  { format }: ReaderSettings,
): FileSchema {
  if (statement.select) return inferred;
  const partitions = inferred.partitions.map((column) => ({
    ...column,
    type: (findField(table, column.name) ?? column).type,
  }));
  if (hasOwnTypes(format)) return { ...inferred, partitions };
  const positional = positionalColumns(statement, table);
  if (positional) checkArity(inferred.columns.length, positional);
  const known = inferred.columns.map((column, index) => ({
    ...column,
    type: (positional?.[index] ?? findField(table, column.name) ?? column).type,
  }));
  return { partitions, columns: evolveFields(known, inferred.columns, false) };
}

async function rowsToWrite(
  statement: CopyInto,
  batch: FileBatch,
  schema: Schema,
  table: Schema,
  { resolver, env }: StatementContext,
): Promise<Relation> {
  const handle = fixedInput(COPIED_FILES, ({ usesHidden }) => batch.rows(usesHidden));
  const catalog: Catalog = {
    timeZone: resolver.timeZone,
    isAnsi: resolver.isAnsi,
    namespace: resolver.namespace,
    resolve: async (source) =>
      String(source.name) === COPIED_FILES
        ? { kind: 'table', schema, hidden: [FILE_METADATA_FIELD], isStreaming: false, handle }
        : resolver.resolve(source),
    evaluate: (relation) => resolver.evaluate(relation),
  };
  const rows = statement.select
    ? await emitPlan(await analyzeQuery(statement.select, catalog), env)
    : batch.rows(false);
  const positional = positionalColumns(statement, table);
  if (!positional) return rows;
  checkArity(rows.schema.length, positional);
  return {
    sql: rows.sql,
    schema: rows.schema.map((column, index) => ({ ...column, name: positional[index]?.name ?? column.name })),
  };
}

function asCopyError(thrown: unknown): never {
  const error = toStudioError(thrown);
  throw error.code === 'DELTA_METADATA_MISMATCH'
    ? new StudioError('COPY_INTO_SCHEMA_MISMATCH_WITH_TARGET_TABLE', { message: error.message })
    : error;
}

function counts(numRows: number, numSkippedCorruptFiles: number): Relation {
  return countsOf({ numAffectedRows: numRows, numInsertedRows: numRows, numSkippedCorruptFiles });
}

async function load(
  statement: CopyInto,
  table: DeltaTable,
  options: Options,
  context: StatementContext,
): Promise<Relation> {
  const { workspace, signal, warn, session } = context;
  const { compute, paths } = workspace;
  const latest = await table.snapshot();
  const log = await CopyLog.open(table, latest);
  const request = {
    format: statement.format,
    options: new Options(statement.formatOptions),
    timeZone: session.timeZone,
  };
  const settings = { ...readerSettings({ ...request, reader: 'copy' }), dialect: log.dialect };
  const chosen = await chosenFiles(statement, context);
  const wanted = options.boolean('force') ? chosen : await unloadedFiles(chosen, log, settings, context);
  const files = await finishedFiles(wanted, context);
  if (files.length === 0 && (chosen.length > 0 || log.loaded.size > 0)) return counts(0, 0);
  const inferred = await schemaOfFiles(files, settings, context);
  if (!inferred && log.loaded.size > 0) return counts(0, files.filter(({ size }) => size > 0).length);
  if (!inferred)
    throw new StudioError('COPY_INTO_SOURCE_SCHEMA_INFERENCE_FAILED', {
      message: `No file at ${statement.path} shows any column.`,
    });

  const schema = withTableTypes(inferred, statement, latest.schema, settings);
  const batch = await readFiles(compute, files, settings, schema, signal);
  context.afterwards(() => batch.drop());
  const loaded = files.flatMap((file, index) => {
    const outcome = batch.outcomes[index];
    if (outcome && 'report' in outcome) return [{ file, report: outcome.report }];
    if (outcome && !isIgnorable(outcome.error.code, settings)) throw StudioError.fromData(outcome.error);
    if (outcome) warn(outcome.error);
    return [];
  });
  for (const { file, report } of loaded) warningsAbout(file.shownPath, report).forEach(warn);

  const all = await rowsToWrite(statement, batch, outputSchema(schema, settings), latest.schema, context);
  const firstRows = (limit: number): Relation =>
    Number.isFinite(limit) ? { ...all, sql: `SELECT * FROM (${all.sql}) LIMIT ${limit}` } : all;
  const writing = {
    mode: 'append',
    mergeSchema: options.boolean('mergeSchema'),
    timeZone: session.timeZone,
    signal,
  } as const;
  const pending = await prepareWrite(table, firstRows(statement.validate ?? Infinity), writing).catch(asCopyError);
  if (statement.validate !== undefined)
    return pending.discard().then(() => firstRows(Math.min(statement.validate ?? 0, PREVIEW_ROWS)));

  for (const { file } of loaded) {
    const now = await statFile(dirname(file.absolutePath), basename(file.absolutePath));
    if (!now || (now.size === file.size && now.mtimeMs === file.mtimeMs)) continue;
    await pending.discard();
    const message = 'The file changed while it was read, so nothing was loaded.';
    throw new StudioError('FILE_NOT_FINISHED', { message, place: { source: file.shownPath } });
  }
  const aside = new AsideRows(log.next.version);
  if (batch.problems) aside.addFileProblems(batch.problems);
  await aside.write(compute, copyLogFolder(table), signal);
  await log.record(
    loaded.map(({ file, report }) => ({
      ...report,
      path: paths.shown(file.absolutePath),
      mtimeMs: file.mtimeMs,
      bornMs: file.bornMs,
    })),
  );
  const numSkippedCorruptFiles = files.length - loaded.length;
  await pending.commit(
    { name: 'COPY INTO', parameters: {}, metrics: { ...pending.metrics, numSkippedCorruptFiles } },
    log.next,
  );
  return counts(pending.numRows, numSkippedCorruptFiles);
}

/** Loads the files that the table has not had yet, in one commit. */
export async function copyInto(statement: CopyInto, context: StatementContext): Promise<Relation> {
  const options = new Options(statement.copyOptions);
  checkOptions(options, 'copyInto');
  const table = await targetOf(statement, context);
  return withLock(join(copyLogFolder(table), '.lock'), () => load(statement, table, options, context));
}
