// CACHE TABLE, UNCACHE TABLE, CLEAR CACHE and REFRESH. A cached temporary view reads kept rows in place of its query.
import type { TemporaryView } from '../../binder/scope';
import { closedQuery } from '../../binder/whole-names';
import { fullName } from '../../catalog/table-name';
import { parseQuery } from '../../sql';
import type { ObjectName, StatementOf } from '../../sql/statements';
import { CachedRows, type Definition } from '../cached-rows';
import type { StatementContext } from '../context';
import { type Found, findObject, requireObject, scopeOf, shownName } from './names';
import { createView } from './views';

function keyOf(found: Found, name: ObjectName): string {
  return found.kind === 'temporary' ? found.key : found.name ? fullName(found.name) : shownName(name);
}

async function definitionOf(
  { sql, namespace, temporaryNames }: TemporaryView,
  { session }: StatementContext,
): Promise<Definition> {
  const text = await closedQuery(sql, { ...session.scope(), namespace, temporaryNames });
  const query = parseQuery(text);
  return { query, plain: query, text };
}

export async function isCached(name: ObjectName, context: StatementContext): Promise<boolean> {
  const found = await requireObject(name, scopeOf(context));
  const { entries } = context.session.cache;
  if (found.kind !== 'temporary') return entries.has(keyOf(found, name));
  return entries.get(found.key)?.rows.held.query === found.view.query;
}

export async function cacheTable(
  { name, isLazy, view }: StatementOf<'cache'>,
  context: StatementContext,
): Promise<void> {
  const { session } = context;
  if (view) await createView({ kind: 'createView', name, ifExists: 'fail', scope: 'temporary', ...view }, context);
  if (await isCached(name, context)) return;
  const found = await requireObject(name, scopeOf(context));
  await uncache(keyOf(found, name), context);
  if (found.kind !== 'temporary') return void session.cache.entries.set(keyOf(found, name), undefined);
  const rows = new CachedRows(() => definitionOf(found.view, context), context);
  if (!isLazy) await rows.rows(context.signal);
  session.cache.entries.set(found.key, { rows, view: found.view });
  session.temporaryViews.set(found.key, { ...found.view, sql: rows.held.sql, query: rows.held.query });
}

async function uncache(key: string, { session }: StatementContext): Promise<void> {
  const entry = session.cache.entries.get(key);
  session.cache.entries.delete(key);
  if (!entry) return;
  entry.rows.isKept = false;
  if (session.temporaryViews.get(key)?.query === entry.rows.held.query) session.temporaryViews.set(key, entry.view);
  if (!entry.rows.isStreamed) await entry.rows.drop();
}

export async function uncacheTable(
  { name, ifExists }: StatementOf<'uncache'>,
  context: StatementContext,
): Promise<void> {
  if (!name) {
    for (const key of [...context.session.cache.entries.keys()]) await uncache(key, context);
    return;
  }
  const found = ifExists ? await findObject(name, scopeOf(context)) : await requireObject(name, scopeOf(context));
  if (found) await uncache(keyOf(found, name), context);
}

/** Every query reads the disk afresh, so only cached rows have anything to forget. */
export async function refresh({ name, path }: StatementOf<'refresh'>, context: StatementContext): Promise<void> {
  const { session, workspace } = context;
  const found = name && (await requireObject(name, scopeOf(context)));
  const cached = found?.kind === 'temporary' ? session.cache.entries.get(found.key) : undefined;
  const paths = cached
    ? (await cached.rows.sources()).map((source) => source.path)
    : [found?.kind === 'files' ? found.location : path];
  for (const one of paths) if (one !== undefined) session.cache.refreshed.push(workspace.paths.locate(one));
}
