import { basename } from 'node:path';
import { GLOBAL_SCHEMA, INFORMATION_SCHEMA, fullName } from '../../catalog/table-name';
import { listVolumes } from '../../catalog/volumes';
import { STRING, field } from '../../core/data-type';
import { StudioError } from '../../core/error';
import { type Relation, literalRelation } from '../../core/relation';
import { fail } from '../../sql';
import type { StatementOf } from '../../sql/statements';
import type { StatementContext } from '../context';
import { INFORMATION_VIEWS } from '../information-schema';
import { columnsOfObject, shownProperties } from './describe';
import { listSchemas, requireDelta, requireObject, requireSchema, schemaNameOf, scopeOf, shownName } from './names';
import { resultOf } from './results';
import { requireSecurable } from './securables';

function fitsPattern(name: string, [first = '', ...rest]: readonly string[]): boolean {
  const last = rest.pop();
  if (last === undefined) return name === first;
  let at = name.startsWith(first) ? first.length : -1;
  for (const piece of rest) at = at < 0 || !name.includes(piece, at) ? -1 : name.indexOf(piece, at) + piece.length;
  return at >= 0 && name.slice(at).endsWith(last);
}

/** Spark's patterns: `*` is any text, and `|` parts alternatives. */
export function matcher(pattern = '*'): (name: string) => boolean {
  const alternatives = pattern.toLowerCase().split('|');
  return (name) => alternatives.some((alternative) => fitsPattern(name.toLowerCase(), alternative.trim().split('*')));
}

export function nameList(column: string, names: readonly string[], pattern?: string): Relation {
  return literalRelation(
    [field(column, STRING)],
    names.filter(matcher(pattern)).map((name) => [name]),
  );
}

export async function showTables(
  { schema: written, pattern, onlyViews }: StatementOf<'showTables'>,
  context: StatementContext,
): Promise<Relation> {
  const { session, workspace } = context;
  const namespace = written ? await schemaNameOf(written, context) : session.namespace;
  const { schema } = namespace;
  const provided = schema === INFORMATION_SCHEMA ? INFORMATION_VIEWS : [];
  if (written && schema !== GLOBAL_SCHEMA && provided.length === 0)
    await requireSchema(namespace, written.span, context);
  const { relations } = await workspace.catalog.store.read();
  const stored = (await workspace.catalog.listTables(namespace)).filter(
    (name) => !onlyViews || relations[fullName(name)]?.kind === 'view',
  );
  const temporary = [...session.temporaryViews.all.keys()]
    .sort()
    .flatMap((key): (readonly [string, string, boolean])[] => {
      if (!key.startsWith(`${GLOBAL_SCHEMA}.`)) return [['', key, true] as const];
      return schema === GLOBAL_SCHEMA ? [[schema, key.slice(schema.length + 1), true] as const] : [];
    });
  const names = [...stored.map(({ name }) => name), ...provided];
  const rows = [...names.map((name) => [schema, name, false] as const), ...temporary];
  const matches = matcher(pattern);
  return resultOf(
    `namespace STRING, ${onlyViews ? 'viewName' : 'tableName'} STRING, isTemporary BOOLEAN`,
    rows.filter(([, name]) => matches(name)),
  );
}

export async function showSchemas(
  { catalog: written, pattern }: StatementOf<'showSchemas'>,
  context: StatementContext,
): Promise<Relation> {
  const named = written && (await requireSecurable({ type: 'catalog', ...written }, context));
  const catalog = named?.parts.join() ?? context.session.namespace.catalog;
  return nameList('namespace', await listSchemas(context.workspace, catalog), pattern);
}

export async function showVolumes(
  { schema: written, pattern }: StatementOf<'showVolumes'>,
  context: StatementContext,
): Promise<Relation> {
  const { catalog, paths } = context.workspace;
  const namespace = written ? await schemaNameOf(written, context) : context.session.namespace;
  const names = await listVolumes(await catalog.store.read(), namespace, paths);
  if (written && names.length === 0) await requireSchema(namespace, written.span, context);
  return resultOf(
    'database STRING, volume_name STRING',
    names.filter(matcher(pattern)).map((name) => [namespace.schema, name]),
  );
}

export async function showCatalogs(
  { pattern }: StatementOf<'showCatalogs'>,
  { workspace }: StatementContext,
): Promise<Relation> {
  return nameList('catalog', await workspace.catalog.listCatalogs(), pattern);
}

export function showCurrent(_: StatementOf<'showCurrent'>, { session }: StatementContext): Relation {
  return resultOf('catalog STRING, namespace STRING', [[session.namespace.catalog, session.namespace.schema]]);
}

export async function showColumns({ name }: StatementOf<'showColumns'>, context: StatementContext): Promise<Relation> {
  return nameList(
    'col_name',
    (await columnsOfObject(name, context)).map((column) => column.name),
  );
}

export async function showProperties(
  { name, key }: StatementOf<'showProperties'>,
  context: StatementContext,
): Promise<Relation> {
  const found = await requireObject(name, scopeOf(context));
  const all =
    found.kind === 'delta'
      ? shownProperties(await found.table.snapshot())
      : found.kind === 'temporary'
        ? {}
        : found.properties;
  const entries = Object.entries(all ?? {});
  const chosen =
    key === undefined
      ? entries
      : [entries.find(([own]) => own === key) ?? [key, `Table ${shownName(name)} does not have property: ${key}`]];
  return resultOf('key STRING, value STRING', chosen);
}

export async function showPartitions(
  { name }: StatementOf<'showPartitions'>,
  context: StatementContext,
): Promise<Relation> {
  const { layout, files } = await (await requireDelta(name, scopeOf(context), 'SHOW PARTITIONS')).snapshot();
  const columns = layout.partitionColumns;
  if (columns.length === 0)
    fail('DELTA_SHOW_PARTITION_IN_NON_PARTITIONED_TABLE', `${shownName(name)} is not partitioned.`, name.span);
  const distinct = new Set(
    files.map((file) => JSON.stringify(columns.map(({ physical }) => file.partitionValues?.[physical.name] || null))),
  );
  return literalRelation(
    columns.map(({ logical }) => field(logical.name, STRING)),
    [...distinct].sort().map((text) => JSON.parse(text) as (string | null)[]),
  );
}

/** As on Databricks: one level, with a slash after the name of a folder. */
export async function list({ path, limit }: StatementOf<'list'>, { workspace }: StatementContext): Promise<Relation> {
  const entries = await workspace.paths.list(path);
  if (!entries) throw new StudioError('PATH_NOT_FOUND', { message: `There is nothing at ${path}.` });
  const rows = entries
    .slice(0, limit)
    .map(({ name, size, modifiedMs }) => [
      name === '' ? path : `${path.replace(/\/?$/, '/')}${name}`,
      name || basename(path),
      size,
      modifiedMs,
    ]);
  return resultOf('path STRING, name STRING, size BIGINT, modification_time BIGINT', rows);
}
