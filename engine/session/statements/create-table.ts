import type { StoredRelation } from '../../catalog/catalog-store';
import { asSecurable } from '../../catalog/securables';
import { USER_METADATA, defaultProperties } from '../../catalog/settings';
import { type TableName, fullName } from '../../catalog/table-name';
import { type Schema, findField, sameName, sameSchema } from '../../core/data-type';
import { schemaDdl } from '../../core/ddl';
import { notSupportedYet } from '../../core/error';
import { listFolder } from '../../core/files';
import { Options, withoutOptions } from '../../core/options';
import type { Relation } from '../../core/relation';
import {
  CONSTRAINT_PREFIX,
  type DeltaTable,
  type Snapshot,
  type TableDefinition,
  asNewColumns,
  cloneTable,
  createTable,
} from '../../delta';
import { analyzeQuery, checkDistinct, fail, schemaOf } from '../../sql';
import type { StatementOf } from '../../sql/statements';
import type { StatementContext } from '../context';
import { columnsOfObject } from './describe';
import { fileTableEntry } from './external-files';
import { pointInTime } from './maintain';
import {
  type Found,
  failNotFound,
  findObject,
  pathOf,
  requireDelta,
  requireSchema,
  scopeOf,
  shownName,
  tableNameOf,
} from './names';
import { createFileTable } from './file-tables';
import { preparePolicies, refuseGuardedSelfOverwrite, refuseIfGuarded } from './policies';
import { countsOf } from './results';

type CreateTable = StatementOf<'createTable'>;

function locationOf({ location, options }: CreateTable): string | undefined {
  return location ?? new Options(options).get('path');
}

function listedColumns({ columns = [], partitionFields = [] }: CreateTable): Schema {
  return [...columns, ...partitionFields];
}

function register(name: TableName, entry: StoredRelation, { workspace }: StatementContext): Promise<void> {
  return workspace.catalog.store.update(({ relations }) => void (relations[fullName(name)] = entry));
}

/** Undefined for a table whose files are to be written in its own folder. */
export function locationOfFiles(statement: CreateTable, format: string): string | undefined {
  const location = locationOf(statement);
  const { query, like, clone, clusterBy } = statement;
  if (!(like ?? clone ?? clusterBy) && (location === undefined || !query)) return location;
  throw notSupportedYet(`A table of ${format} files with LIKE, CLONE, CLUSTER BY, or both a query and a LOCATION,`, {
    fix: 'Leave USING out to make a Delta table.',
  });
}

async function definitionOf(
  statement: CreateTable,
  rows: Relation | undefined,
  context: StatementContext,
): Promise<TableDefinition> {
  const { like, partitionBy, clusterBy, checks = {}, comment } = statement;
  const model = like && (await findObject(like, scopeOf(context)));
  const source = model?.kind === 'delta' ? await model.table.snapshot() : undefined;
  const schema = like
    ? await columnsOfObject(like, context)
    : rows
      ? asNewColumns(rows.schema)
      : listedColumns(statement);
  checkDistinct(schema);
  const constraints = Object.entries(checks).map(
    ([name, condition]) => [CONSTRAINT_PREFIX + name.toLowerCase(), condition] as const,
  );
  const { comment: described = comment, ...properties } = {
    ...withoutOptions(statement.options ?? {}, 'path'),
    ...statement.properties,
  };
  return {
    schema,
    partitionBy: partitionBy ?? source?.metadata.partitionColumns,
    clusterBy,
    description: described,
    properties: { ...defaultProperties(context.session), ...properties, ...Object.fromEntries(constraints) },
  };
}

/** A table that is at the location already keeps its own definition, which the statement may only repeat. */
function checkAdopts(statement: CreateTable, { schema, metadata, folder }: Snapshot): void {
  const listed = listedColumns(statement);
  const inOrder = schema.flatMap(({ name }) => findField(listed, name) ?? []);
  if (listed.length > 0 && (listed.length !== schema.length || !sameSchema(inOrder, schema))) {
    fail('DELTA_CREATE_TABLE_SCHEME_MISMATCH', `The table at ${folder} has other columns: ${schemaDdl(schema)}.`);
  }
  const { partitionBy = metadata.partitionColumns, properties = {} } = statement;
  if (!sameName(partitionBy.join(), metadata.partitionColumns.join())) {
    fail(
      'DELTA_CREATE_TABLE_WITH_DIFFERENT_PARTITIONING',
      `The table at ${folder} is partitioned by (${metadata.partitionColumns.join(', ')}).`,
    );
  }
  const differing = Object.keys(properties).find((key) => properties[key] !== metadata.configuration[key]);
  if (differing !== undefined)
    fail('DELTA_CREATE_TABLE_WITH_DIFFERENT_PROPERTY', `The table at ${folder} differs in ${differing}.`);
}

/** VACUUM would take someone's files for leftovers of the table. */
async function checkVacant(table: DeltaTable, hasContent: boolean): Promise<void> {
  if (!hasContent) fail('DELTA_CREATE_EXTERNAL_TABLE_WITHOUT_TXN_LOG', `There is no Delta table at ${table.folder}.`);
  if ((await listFolder(table.folder)).every(({ name }) => /^[._]/.test(name) && name !== '_delta_log')) return;
  fail('DELTA_CREATE_TABLE_WITH_NON_EMPTY_LOCATION', `The folder ${table.folder} is not empty.`);
}

async function fillDelta(
  statement: CreateTable,
  table: DeltaTable,
  isExternal: boolean,
  context: StatementContext,
): Promise<Relation | undefined> {
  const { clone, query, like, ifExists } = statement;
  const { signal, session } = context;
  const present = await table.latest();
  const isFilled = Boolean(clone ?? query ?? like);
  if (present && !isFilled && ifExists !== 'replace') return void checkAdopts(statement, present);
  if (isExternal && !(present && ifExists === 'replace'))
    await checkVacant(table, isFilled || listedColumns(statement).length > 0);
  if (clone) {
    const source = await requireDelta(clone.source, scopeOf(context), 'CLONE');
    await refuseIfGuarded(clone.source, 'CLONE', context);
    if (source === table) fail('DELTA_UNSUPPORTED_CLONE_REPLACE_SAME_TABLE', 'A table cannot be a clone of itself.');
    const snapshot = await source.snapshot(clone.timeTravel && (await pointInTime(clone.timeTravel, context)));
    return countsOf(
      await cloneTable(table, snapshot, { isShallow: clone.isShallow, properties: statement.properties, signal }),
    );
  }
  if (present && query) await refuseGuardedSelfOverwrite(table, query, context);
  const rows = query && (await context.query(query));
  await createTable(table, await definitionOf(statement, rows, context), {
    ifExists,
    rows,
    numFiles: statement.numFiles,
    isExternal,
    userMetadata: session.settings.get(USER_METADATA),
    timeZone: session.timeZone,
    signal,
  });
  return undefined;
}

async function create(
  statement: CreateTable,
  name: TableName | undefined,
  found: Found | undefined,
  context: StatementContext,
): Promise<Relation | undefined> {
  const { catalog, paths } = context.workspace;
  const { format = 'delta' } = statement;
  if (found && (found.kind === 'delta') !== (format === 'delta')) {
    fail(
      'DELTA_CANNOT_CHANGE_PROVIDER',
      `${shownName(statement.name)} cannot be replaced by a table of another format.`,
    );
  }
  if (format !== 'delta') {
    if (!name) fail('DELTA_OPERATION_NOT_ALLOWED', `A path after "delta." cannot hold ${format} files.`);
    const files = locationOfFiles(statement, format);
    const whole = { ...statement, columns: listedColumns(statement) };
    if (files === undefined) return void (await createFileTable(whole, format, found, context));
    return void (await register(name, await fileTableEntry(whole, format, files, context), context));
  }
  const location = pathOf(statement.name) ?? locationOf(statement);
  const table = await catalog.tableFor(location === undefined && name ? name : { path: location ?? '' });
  if (found?.kind === 'delta' && found.table !== table)
    fail('DELTA_TABLE_LOCATION_MISMATCH', `The table is at ${found.table.folder}.`);
  const isExternal = location !== undefined || (found?.kind === 'delta' && found.isExternal);
  const result = await fillDelta(statement, table, isExternal, context);
  if (name && location !== undefined) await register(name, { kind: 'delta', location: paths.shown(location) }, context);
  return result;
}

/** They are checked before the table is made, so that a mistake does not leave it without them. */
async function policiesOf(
  statement: CreateTable,
  context: StatementContext,
): Promise<(() => Promise<void>) | undefined> {
  const { name, masks = [], rowFilter, query, like = statement.clone?.source, format = 'delta' } = statement;
  const changes = [...masks, ...(rowFilter ? [rowFilter] : [])];
  if (changes.length === 0) return undefined;
  if (format !== 'delta' || pathOf(name) !== undefined)
    fail('DELTA_ONLY_OPERATION', 'A row filter or a mask needs a Delta table with a name.', name.span);
  const given = query ? schemaOf(await analyzeQuery(query, context.resolver)) : listedColumns(statement);
  return preparePolicies(name, changes, like ? await columnsOfObject(like, context) : given, context);
}

export async function createTableStatement(
  statement: CreateTable,
  context: StatementContext,
): Promise<Relation | undefined> {
  const { name: written, ifExists, mustExist } = statement;
  // A temporary view of the same name hides the table, but does not stand in its way.
  const scope = { ...scopeOf(context), temporaryViews: undefined };
  const name = pathOf(written) === undefined ? await tableNameOf(written, scope) : undefined;
  if (name) await requireSchema(name, written.span, scope);
  const found = await findObject(written, scope);
  if (!found && mustExist) await failNotFound(written, scope);
  if (found && ifExists === 'keep') return undefined;
  if (found && (ifExists === 'fail' || found.kind === 'view')) {
    fail(
      'TABLE_OR_VIEW_ALREADY_EXISTS',
      `There is a ${found.kind === 'view' ? 'view' : 'table'} ${shownName(written)} already.`,
      written.span,
    );
  }
  const setPolicies = await policiesOf(statement, context);
  const result = await create(statement, name, found, context);
  // A table whose folder was deleted by hand has left its grants behind.
  if (name && !found) await context.workspace.catalog.moveGovernance(asSecurable(name));
  await setPolicies?.();
  context.workspace.catalog.announce();
  return result;
}
