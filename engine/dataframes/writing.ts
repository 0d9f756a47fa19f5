// DataFrameWriter: save and saveAsTable.
import { checkOptions } from '../core/check-options';
import { sameName } from '../core/data-type';
import { StudioError, notSupportedYet } from '../core/error';
import { Options, withoutOptions } from '../core/options';
import type { StatementContext } from '../session/context';
import { checkOverwritable } from '../session/landing-files';
import { changing, runCommand } from '../session/statements';
import { appendFiles, asFolderOfFiles, saveFileTable } from '../session/statements/file-tables';
import { writeFiles } from '../session/statements/file-writes';
import { failNotFound, findObject, requireDelta, scopeOf } from '../session/statements/names';
import { UNWRITTEN, constantOf } from '../sql';
import { type Frame, queryOf } from '../sql/frames';
import type { ObjectName } from '../sql/statements';
import { type Write, runWithOptions, writeDelta } from './delta-writing';
import { FILE_FORMATS, formatAmong, onlyPath } from './formats';
import { pathNamed } from './names';
import { cellsOfFrame, tableText } from './shown';
import { writeToTopics } from './topics';
import type { FrameWork } from './work';

async function save(path: string, write: Write, context: StatementContext): Promise<void> {
  if (write.format !== 'delta') return writeFiles(path, write, context);
  const table = await context.workspace.catalog.tableAt(path);
  if (!(await table.latest())) await checkOverwritable(context.workspace, table.folder);
  else if (write.mode === 'ignore') return;
  else if (write.mode === 'error')
    throw new StudioError('DELTA_PATH_EXISTS', { message: `There is a Delta table at ${path} already.` });
  return changing(table, context, (own) => writeDelta(table, atPath(path), write, own));
}

function atPath(path: string): ObjectName {
  return pathNamed('delta', path);
}

async function createAs(name: ObjectName, write: Write, replaces: boolean, context: StatementContext): Promise<void> {
  const { format, path, partitionBy, clusterBy, numFiles, mustExist = false } = write;
  const options = new Options(write.options);
  const head = {
    kind: 'createTable',
    name,
    mustExist,
    ifExists: replaces ? 'replace' : 'fail',
    location: path,
  } as const;
  // CREATE TABLE has no words for these, so the table is first made empty.
  const needsOwnCommit = ['txnAppId', 'maxRecordsPerFile'].some((key) => options.has(key));
  const isFilled = path !== undefined && (await (await context.workspace.catalog.tableAt(path)).latest());
  if (path !== undefined && !write.replacesTable && (isFilled || needsOwnCommit)) {
    await save(path, write, context);
    return void (await runCommand({ ...head, ifExists: 'fail' }, context));
  }
  const none = { kind: 'limit', child: write.query, limit: constantOf(0), span: UNWRITTEN } as const;
  const statement = {
    ...head,
    format,
    partitionBy: partitionBy.length > 0 ? partitionBy : undefined,
    clusterBy,
    properties: { ...options.startingWith('delta.'), ...write.properties },
    query: needsOwnCommit ? none : write.query,
    numFiles,
  };
  await runWithOptions(statement, options, context);
  if (needsOwnCommit) await saveAsTable(name, { ...write, mode: 'append', replacesTable: false }, context);
}

async function saveAsTable(name: ObjectName, write: Write, context: StatementContext): Promise<void> {
  const { format, mode, path, replacesTable } = write;
  const found = await findObject(name, { ...scopeOf(context), temporaryViews: undefined });
  const files = mode === 'append' && (await asFolderOfFiles(found, context));
  if (files && write.byPosition) return appendFiles(files, write.query, context);
  if (write.byPosition || (write.mustExist && !replacesTable)) {
    const table = await requireDelta(name, scopeOf(context), mode === 'overwrite' ? 'INSERT OVERWRITE' : 'INSERT');
    return changing(table, context, (own) => writeDelta(table, name, write, own));
  }
  if (found && mode === 'ignore') return;
  const shown = name.parts.join('.');
  if (found && (mode === 'error' || found.kind === 'view'))
    throw new StudioError('TABLE_OR_VIEW_ALREADY_EXISTS', {
      message: `${shown} exists already.`,
      fix: 'Choose the mode "append" or "overwrite".',
    });
  if (files || format !== 'delta') {
    if (write.clusterBy) throw notSupportedYet(`clusterBy for ${format} files`, { fix: 'Write a Delta table.' });
    if (write.mustExist && !found) return failNotFound(name, scopeOf(context));
    return saveFileTable(name, found, write, context, { location: path, properties: write.properties });
  }
  if (found?.kind !== 'delta' || replacesTable)
    return createAs(name, write, mode === 'overwrite' || found !== undefined, context);
  const table = await context.workspace.catalog.tableAt(path ?? found.table.folder);
  if (table !== found.table)
    throw new StudioError('DELTA_TABLE_LOCATION_MISMATCH', { message: `${shown} is at ${found.table.folder}.` });
  if (write.clusterBy) return createAs(name, write, mode === 'overwrite', context);
  return changing(table, context, (own) => writeDelta(table, atPath(table.folder), write, own));
}

/** Rows that are partitioned by the folders' own columns are together already, and so make one file in each. */
function numFilesOf({ partitioning }: Frame, partitionBy: readonly string[]): number | undefined {
  const { count = 1, keys = [] } = partitioning ?? {};
  const areTogether = keys.length > 0 && keys.every((key) => partitionBy.some((name) => sameName(name, key)));
  return count > 1 && !areTogether ? count : undefined;
}

export interface WriteRequest extends Omit<Write, 'query' | 'plainQuery' | 'format'> {
  readonly frame: Frame;
  readonly format?: string;
}

export async function write(work: FrameWork, { frame, ...given }: WriteRequest): Promise<void> {
  const { table, partitionBy, byPosition } = given;
  if (frame.isStreaming)
    throw new StudioError('CALL_ON_STREAMING_DATASET_UNSUPPORTED', { message: 'A stream cannot use write.' });
  if (byPosition && partitionBy.length > 0)
    throw new StudioError('_LEGACY_ERROR_TEMP_1309', { message: "insertInto takes the table's own partitions." });
  const known = ['delta', ...FILE_FORMATS, 'console', 'noop', ...(table ? [] : ['kafka'])];
  const format = byPosition ? 'delta' : formatAmong(known, given.format);
  if (format === 'kafka') return writeToTopics(work, { ...given, query: work.frames.queryOf(frame) });
  // It computes every row, for a lesson to time, and keeps none.
  if (format === 'noop')
    return work.withRows(frame, async (rows) =>
      (await work.session.workspace.compute.materialize(rows, work.asker.signal)).drop(),
    );
  if (format === 'console') {
    const showing = { numRows: 20, truncate: 20 };
    return work.asker.printer.print(`${tableText(await cellsOfFrame(work, frame, showing), showing)}\n`, false);
  }
  if (given.clusterBy && !table) throw notSupportedYet('clusterBy in a write to a path', { fix: 'Use saveAsTable().' });
  const path = given.path ?? new Options(given.options).get('path');
  const options = withoutOptions(given.options, 'path');
  checkOptions(new Options(options), format === 'delta' ? 'deltaWriter' : 'fileWriter');
  const query = work.frames.queryOf(frame);
  const own = {
    ...given,
    format,
    path,
    options,
    query,
    plainQuery: queryOf(frame),
    numFiles: numFilesOf(frame, partitionBy),
  };
  await work.run(async (context) => {
    await (table ? saveAsTable(table, own, context) : save(onlyPath([path]), own, context));
    if (path !== undefined) context.session.cache.refreshed.push(context.workspace.paths.locate(path));
  });
}
