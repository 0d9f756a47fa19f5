// A DataFrame's write into a Delta table, with the writer's options.
import { AUTO_MERGE, OVERWRITE_MODE, USER_METADATA, choiceOf, defaultProperties } from '../catalog/settings';
import { StudioError, notSupportedYet } from '../core/error';
import { Options } from '../core/options';
import {
  type AppVersion,
  type DeltaTable,
  checkedProperties,
  ensureProperties,
  metadataFor,
  prepareWrite,
} from '../delta';
import type { StatementContext } from '../session/context';
import { runCommand } from '../session/statements';
import { type FileWrite, overwriteModeOf } from '../session/statements/file-writes';
import { refuseGuardedSelfOverwrite } from '../session/statements/policies';
import { Cursor, type Query, parseExpression } from '../sql';
import type { ObjectName, Statement, StatementOf } from '../sql/statements';
import { readColumnName } from '../sql/statements/parts';
import { rowsOf } from './work';

export interface Write extends FileWrite {
  /** The query without its caches, which shows the tables that it reads. */
  readonly plainQuery: Query;
  readonly path?: string;
  readonly table?: ObjectName;
  /** For insertInto. */
  readonly byPosition?: boolean;
  /** For writeTo, which says whether it makes the table anew, and whether one has to be there. */
  readonly replacesTable?: boolean;
  readonly mustExist?: boolean;
  readonly clusterBy?: readonly string[];
  readonly properties?: Readonly<Record<string, string>>;
}

type Replaced = Pick<StatementOf<'insert'>, 'replaceWhere' | 'replaceUsing'>;

function refuse(message: string, fix: string): never {
  throw new StudioError('INVALID_OPTION_VALUE', { message, fix });
}

function mergesSchema(options: Options, { session }: StatementContext): boolean {
  return options.boolean('mergeSchema') ?? choiceOf(session, AUTO_MERGE) === 'true';
}

/** Runs a statement with the settings that the options stand for. */
export async function runWithOptions(statement: Statement, options: Options, context: StatementContext): Promise<void> {
  const settings = {
    [OVERWRITE_MODE]: overwriteModeOf(options, context),
    [AUTO_MERGE]: String(mergesSchema(options, context)),
    [USER_METADATA]: options.get('userMetadata'),
  };
  const session = context.session.copy();
  for (const [key, value] of Object.entries(settings)) if (value !== undefined) session.settings.set(key, value);
  await runCommand(statement, { ...context, session });
}

function appOf(options: Options): AppVersion | undefined {
  const [appId, version] = [options.get('txnAppId'), options.integer('txnVersion', 0)];
  if (appId !== undefined && version !== undefined) return { appId, version, expires: true };
  return (appId ?? version) === undefined ? undefined : refuse('txnAppId and txnVersion go together.', 'Set both.');
}

/** The clause of INSERT that the options ask for. */
function replaceClause(options: Options, { mode }: Write): Replaced | undefined {
  const given = ['replaceWhere', 'replaceUsing'].filter((name) => options.has(name));
  const [name] = given;
  if (name === undefined) return undefined;
  if (options.get('partitionOverwriteMode')?.toLowerCase() === 'dynamic') given.push('partitionOverwriteMode');
  if (given.length > 1) refuse(`${given.join(' and ')} each say which rows to replace.`, 'Keep one of them.');
  if (mode !== 'overwrite')
    refuse(`${name} replaces rows, but the mode is "${mode}".`, 'Choose the mode "overwrite", or remove the option.');
  const text = options.get(name) ?? '';
  if (name === 'replaceWhere') return { replaceWhere: parseExpression(text) };
  const cursor = new Cursor(text);
  const replaceUsing = cursor.list(() => readColumnName(cursor));
  cursor.expectEnd();
  return { replaceUsing };
}

async function insert(
  target: ObjectName,
  write: Write,
  clause: Replaced | undefined,
  context: StatementContext,
): Promise<void> {
  const options = new Options(write.options);
  const lacked = [
    ...(options.has('txnAppId') ? ['txnAppId'] : []),
    ...(options.boolean('dataChange') === false ? ['dataChange = false'] : []),
  ];
  if (lacked[0] !== undefined) {
    const where = write.byPosition ? 'insertInto' : 'an overwrite of only some rows';
    throw notSupportedYet(`${lacked[0]} in ${where}`, { fix: 'Remove the option. To pack files, run OPTIMIZE.' });
  }
  const { query, numFiles, byPosition } = write;
  const isOverwrite = write.mode === 'overwrite' && clause === undefined;
  await runWithOptions(
    { kind: 'insert', name: target, isOverwrite, partition: [], byName: !byPosition, query, numFiles, ...clause },
    options,
    context,
  );
}

async function writeRows(
  table: DeltaTable,
  target: ObjectName,
  write: Write,
  context: StatementContext,
): Promise<void> {
  const { session, signal } = context;
  const options = new Options(write.options);
  const mode = write.mode === 'overwrite' ? 'overwrite' : 'append';
  const base = await table.latest();
  const clause = base && replaceClause(options, write);
  if (write.byPosition) return insert(target, write, clause, context);
  if (base && mode === 'overwrite') await refuseGuardedSelfOverwrite(table, write.plainQuery, context);
  const rows = await rowsOf(write.query, context);
  const mergeSchema = mergesSchema(options, context);
  const { partitionBy } = write;
  const isDynamic = overwriteModeOf(options, context) === 'dynamic' && base?.metadata.partitionColumns.length !== 0;
  if (base && mode === 'overwrite' && (clause !== undefined || isDynamic)) {
    metadataFor(base, rows.schema, { mergeSchema, exactTypes: true });
    return insert(target, write, clause, context);
  }
  const app = appOf(options);
  const pending = await prepareWrite(table, rows, {
    mode,
    mergeSchema,
    overwriteSchema: options.boolean('overwriteSchema'),
    partitionBy,
    properties: { ...defaultProperties(session), ...options.startingWith('delta.') },
    maxRowsPerFile: options.integer('maxRecordsPerFile', 0) || undefined,
    numFiles: write.numFiles,
    isRearrangement: options.boolean('dataChange') === false,
    exactTypes: true,
    timeZone: session.timeZone,
    signal,
  });
  const shownMode = { append: 'Append', overwrite: 'Overwrite', ignore: 'Ignore', error: 'ErrorIfExists' }[write.mode];
  const name = write.table && mode === 'overwrite' ? 'CREATE OR REPLACE TABLE AS SELECT' : 'WRITE';
  const userMetadata = options.get('userMetadata') ?? session.settings.get(USER_METADATA);
  if (!pending.isEmpty || app)
    await pending.commit(
      { name, parameters: { mode: shownMode, partitionBy: JSON.stringify(partitionBy) }, userMetadata },
      app,
    );
}

export async function writeDelta(
  table: DeltaTable,
  target: ObjectName,
  write: Write,
  context: StatementContext,
): Promise<void> {
  const properties = checkedProperties(new Options(write.options).startingWith('delta.'));
  await writeRows(table, target, write, context);
  // Only now, since a property such as delta.appendOnly would forbid the very write that sets it.
  await ensureProperties(table, properties);
}
