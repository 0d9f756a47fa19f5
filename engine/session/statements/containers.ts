// Making and dropping catalogs, schemas, volumes, external locations and storage credentials.
import { type SecurableName, governanceOf, securableKey } from '../../catalog/securables';
import {
  DEFAULT_SCHEMA,
  INFORMATION_SCHEMA,
  type Namespace,
  SPARK_CATALOG,
  SPARK_DEFAULT,
  checkedName,
  fullName,
  namesIn,
  qualify,
  qualifySchema,
  schemaKey,
} from '../../catalog/table-name';
import { calledKey, functionsIn } from '../../catalog/user-functions';
import { createdVolumes, makeVolume, removeVolume, volumePath } from '../../catalog/volumes';
import { type ErrorCode, StudioError } from '../../core/error';
import { mkdir, rmdir } from '../../core/file-writes';
import { statIfExists } from '../../core/files';
import { present } from '../../core/invariants';
import { type Span, fail } from '../../sql';
import type { SecurableType, StatementOf } from '../../sql/statements';
import type { StatementContext } from '../context';
import { strandedHop } from '../pipeline/hop-statements';
import { schemaNameOf, shownName } from './names';
import { removeTable } from './objects';
import { exists, requireSecurable, securableNameOf } from './securables';

const ALREADY_EXISTS: Partial<Record<SecurableType, ErrorCode>> = {
  catalog: 'CATALOG_ALREADY_EXISTS',
  schema: 'SCHEMA_ALREADY_EXISTS',
  volume: 'VOLUME_ALREADY_EXISTS',
};

/** Whether something has made it. One that is only named by the pipeline, or by a path under /Volumes, can still be made. */
async function isMade(name: SecurableName, { workspace: { catalog } }: StatementContext): Promise<boolean> {
  const [own = '', schema] = name.parts;
  if (name.type === 'schema' && schema === INFORMATION_SCHEMA) return true;
  if (name.type === 'schema') return (await catalog.listSchemas(own)).some((known) => known.schema === schema);
  if (securableKey(name) in (await catalog.store.read()).securables) return true;
  return name.type === 'catalog' && (own === SPARK_CATALOG || !!(await statIfExists(await catalog.catalogFolder(own))));
}

/** The tables of dev.s and prod.s would be the same tables. */
async function refuseSharing(
  schema: Namespace,
  folder: string,
  { workspace: { catalog } }: StatementContext,
): Promise<void> {
  for (const other of await catalog.listSchemas()) {
    if (other.catalog === schema.catalog || (await catalog.schemaFolder(other)) !== folder) continue;
    throw new StudioError('LOCATION_OVERLAP', {
      message: `The schema ${other.catalog}.${other.schema} keeps its tables at that location already.`,
      fix: 'Leave LOCATION out, or give each schema a folder of its own.',
    });
  }
}

export async function createContainer(
  statement: StatementOf<'createContainer'>,
  context: StatementContext,
): Promise<void> {
  const { securable, ifExists, comment, properties, managedLocation } = statement;
  const { catalog, paths } = context.workspace;
  const name = await securableNameOf(securable, context);
  if (await isMade(name, context)) {
    if (ifExists === 'keep') return;
    const message = `The ${name.type} ${shownName(securable)} exists already.`;
    fail(ALREADY_EXISTS[name.type] ?? 'NAME_ALREADY_USED', message, securable.span);
  }
  const location = statement.location && paths.shown(statement.location);
  const credential = statement.credential && checkedName(statement.credential);
  const schema = name.type === 'schema' ? await schemaNameOf(securable, context) : undefined;
  if (name.type === 'volume') await makeVolume(qualify(name.parts, SPARK_DEFAULT), location, paths);
  if (name.type === 'external location') await mkdir(await paths.resolve(present(location)), { recursive: true });
  if (name.type === 'catalog') await mkdir(await catalog.catalogFolder(name.parts.join()), { recursive: true });
  if (schema) {
    const folder = await (location === undefined ? catalog.schemaFolder(schema) : paths.resolve(location));
    await refuseSharing(schema, folder, context);
    await mkdir(folder, { recursive: true });
  }
  // Recorded even when the folder says it all, because Git keeps no empty folder.
  await catalog.store.update(({ schemas, securables }) => {
    if (schema) schemas[schemaKey(schema)] = { comment, location, properties };
    if (!schema) securables[securableKey(name)] = { comment, location, managedLocation, credential };
    else if (managedLocation !== undefined) securables[securableKey(name)] = { managedLocation };
    // Credentials are mostly made in Databricks' own pages, so notebooks take them as given.
    if (credential) securables[securableKey({ type: 'storage credential', parts: [credential] })] ??= {};
  });
  catalog.announce();
}

async function contentsOf(schema: Namespace, { workspace }: StatementContext): Promise<string[]> {
  return [
    ...(await workspace.catalog.listTables(schema)).map(({ name }) => name),
    ...(await functionsIn(schema, workspace)).map(calledKey),
    ...createdVolumes(await workspace.catalog.store.read(), schema),
  ];
}

async function removeContainer(name: SecurableName, context: StatementContext): Promise<void> {
  const { catalog, paths } = context.workspace;
  const stored = await catalog.store.read();
  // Files that belong to no table are someone's, and keep their folder.
  const removeIfEmpty = (folder: string): Promise<void> => rmdir(folder).catch(() => undefined);
  if (name.type === 'volume')
    await removeVolume(qualify(name.parts, SPARK_DEFAULT), governanceOf(stored, name).location, paths);
  if (name.type === 'catalog') {
    for (const { schema } of await catalog.listSchemas(name.parts.join()))
      await removeContainer({ type: 'schema', parts: [...name.parts, schema] }, context);
    await removeIfEmpty(await catalog.catalogFolder(name.parts.join()));
  }
  if (name.type === 'schema') {
    const schema = qualifySchema(name.parts, SPARK_CATALOG);
    for (const table of await catalog.listTables(schema)) await removeTable(table, context);
    for (const volume of createdVolumes(stored, schema))
      await removeContainer({ type: 'volume', parts: [...name.parts, volume] }, context);
    await removeIfEmpty(await catalog.schemaFolder(schema));
    await removeIfEmpty(paths.locate(volumePath(name.parts)));
    await catalog.store.update(({ schemas, functions = {}, securables }) => {
      Reflect.deleteProperty(schemas, schemaKey(schema));
      for (const own of namesIn(schema, functions)) {
        Reflect.deleteProperty(functions, fullName({ ...schema, name: own }));
        Reflect.deleteProperty(securables, securableKey({ type: 'function', parts: [...name.parts, own] }));
      }
    });
  }
  await catalog.moveGovernance(name);
}

async function checkDroppable(
  { type, parts }: SecurableName,
  cascade: boolean,
  span: Span,
  context: StatementContext,
): Promise<void> {
  const [catalog = '', schema = DEFAULT_SCHEMA] = parts;
  if (type !== 'schema' && type !== 'catalog') return;
  if (catalog === SPARK_CATALOG && schema === DEFAULT_SCHEMA) {
    const what = type === 'schema' ? 'The default schema' : SPARK_CATALOG;
    fail('UNSUPPORTED_FEATURE.DROP_DATABASE', `${what} cannot be dropped.`, span);
  }
  const schemas = type === 'catalog' ? await context.workspace.catalog.listSchemas(catalog) : [];
  const held = [
    ...schemas.map((one) => one.schema).filter((one) => one !== DEFAULT_SCHEMA),
    ...(await contentsOf({ catalog, schema }, context)),
  ];
  if (held.length === 0 || cascade) return;
  const [code, shown] =
    type === 'schema'
      ? (['SCHEMA_NOT_EMPTY', schemaKey({ catalog, schema })] as const)
      : (['CATALOG_NOT_EMPTY', catalog] as const);
  fail(code, `The ${type} ${shown} holds ${held.join(', ')}.`, span);
}

/** Like DROP TABLE, dropping a schema or a catalog leaves the pipeline alone. */
async function warnOfStrandedHops(
  { type, parts }: SecurableName,
  { workspace, warn }: StatementContext,
): Promise<void> {
  if (type !== 'schema' && type !== 'catalog') return;
  const [catalog, schema] = parts;
  for (const { name, flow, output } of (await workspace.flows.graph()).hops) {
    const table = output?.target;
    if (flow.provider.kind !== 'pipelineFile' || !table || 'path' in table) continue;
    if (table.catalog === catalog && (type === 'catalog' || table.schema === schema)) warn(strandedHop(name, table));
  }
}

export async function dropContainer(
  { securable, ifExists, cascade }: StatementOf<'dropContainer'>,
  context: StatementContext,
): Promise<void> {
  const { session, workspace } = context;
  if (ifExists && !(await exists(await securableNameOf(securable, context), context))) return;
  const name = await requireSecurable(securable, context);
  await checkDroppable(name, cascade, securable.span, context);
  await warnOfStrandedHops(name, context);
  await removeContainer(name, context);
  const { catalog, schema } = session.namespace;
  if (name.type === 'catalog' && name.parts.join() === catalog) session.usedNamespace = undefined;
  if (name.type === 'schema' && name.parts.join() === [catalog, schema].join())
    session.usedNamespace = { catalog, schema: DEFAULT_SCHEMA };
  workspace.catalog.announce();
}
