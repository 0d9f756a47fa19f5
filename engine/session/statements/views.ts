import type { TemporaryView } from '../../binder/scope';
import { namespaceOf, storedNamespace } from '../../catalog/catalog-store';
import { GLOBAL_SCHEMA, type Namespace, fullName, qualify, temporaryKey } from '../../catalog/table-name';
import { calledKey, describeTemporary, temporaryFunctionsIn } from '../../catalog/user-functions';
import { findField } from '../../core/data-type';
import { inBackticks, schemaDdl, sparkText } from '../../core/ddl';
import { Options, withoutOptions } from '../../core/options';
import {
  type Query,
  type Span,
  type Syntax,
  analyzeQuery,
  fail,
  located,
  parseQuery,
  schemaOf,
  tableReferences,
} from '../../sql';
import type { StatementOf } from '../../sql/statements';
import type { SessionState, StatementContext } from '../context';
import { checkFileColumns, requireSchema, scopeOf, shownName, tableNameOf } from './names';
import { refuseVariables } from './variables';

type CreateView = StatementOf<'createView'>;

function namesRead(query: Syntax): (readonly string[])[] {
  return tableReferences(query).flatMap(({ source }) => (source.kind === 'table' && !source.file ? [source.name] : []));
}

/** The temporary views and functions that are named, as `temporaryNames` lists them. */
export function temporaryNamesIn(root: Syntax, session: SessionState): Set<string> {
  const views = namesRead(root)
    .map((parts) => temporaryKey(parts) ?? '')
    .filter((read) => session.temporaryViews.has(read));
  return new Set([...views, ...temporaryFunctionsIn(root, session).map(calledKey)]);
}

/** `what` is about to be stored, and would outlive them. */
export function refuseTemporary(what: string, root: Syntax, session: SessionState, span: Span): void {
  const [name] = temporaryNamesIn(root, session);
  if (name === undefined) return;
  const called = [...session.temporaryFunctions].find(([key]) => calledKey(key) === name)?.[1];
  const use = called ? `call ${describeTemporary(called)}` : `read the temporary view ${name}`;
  fail('INVALID_TEMP_OBJ_REFERENCE', `${what} cannot ${use}.`, span);
}

async function checkColumns({ name, columns, query }: CreateView, context: StatementContext): Promise<void> {
  const schema = schemaOf(await analyzeQuery(query, context.resolver));
  if (columns && columns.length !== schema.length) {
    fail(
      'CREATE_VIEW_COLUMN_ARITY_MISMATCH',
      `The view names ${columns.length} columns, but its query has ${schema.length}.`,
      name.span,
    );
  }
  const named = schema.map((column, index) => ({ ...column, name: columns?.[index]?.name ?? column.name }));
  const twice = named.find((column) => findField(named, column.name) !== column);
  if (twice) fail('COLUMN_ALREADY_EXISTS', `The view has two columns named "${twice.name}".`, name.span);
}

function addTemporary(
  { name, ifExists, scope }: Pick<CreateView, 'name' | 'ifExists' | 'scope'>,
  view: Omit<TemporaryView, 'name' | 'namespace' | 'isAnsi' | 'temporaryNames'>,
  { session }: StatementContext,
): void {
  if (name.parts.length > 1)
    fail('TEMP_VIEW_NAME_TOO_MANY_NAME_PARTS', 'A temporary view belongs to no schema.', name.span);
  const shown = scope === 'global' ? `${GLOBAL_SCHEMA}.${shownName(name)}` : shownName(name);
  const key = shown.toLowerCase();
  if (session.temporaryViews.has(key) && ifExists === 'keep') return;
  if (session.temporaryViews.has(key) && ifExists === 'fail') {
    fail('TEMP_TABLE_OR_VIEW_ALREADY_EXISTS', `There is a temporary view ${shown} already.`, name.span);
  }
  const temporaryNames = temporaryNamesIn(view.query, session);
  // A set's loop also visits what is added to it on the way.
  const reached = new Set(temporaryNames);
  for (const read of reached) session.temporaryViews.get(read)?.temporaryNames.forEach((inner) => reached.add(inner));
  if (session.temporaryViews.has(key) && reached.has(key))
    fail('RECURSIVE_VIEW', `The view ${shown} would read itself.`, name.span);
  session.temporaryViews.set(key, {
    ...view,
    name: shown,
    namespace: session.namespace,
    isAnsi: session.isAnsi,
    temporaryNames,
  });
}

async function addStored(statement: CreateView, context: StatementContext): Promise<void> {
  const { name: written, ifExists, query, queryText, columns, comment } = statement;
  const { session, workspace } = context;
  const name = await tableNameOf(written, scopeOf(context));
  await requireSchema(name, written.span, context);
  refuseTemporary('A stored view', query, session, query.span);
  await refuseVariables('A stored view', context, (resolver) => analyzeQuery(query, resolver));
  const found = await workspace.catalog.find(name);
  if (found && ifExists === 'keep') return;
  if (found && ifExists === 'fail')
    fail('TABLE_OR_VIEW_ALREADY_EXISTS', `${shownName(written)} exists already.`, written.span);
  if (found && found.kind !== 'view')
    fail('EXPECT_VIEW_NOT_TABLE.NO_ALTERNATIVE', `${shownName(written)} is a table.`, written.span);
  const { relations: stored } = await workspace.catalog.store.read();
  const readsItself = (read: Query, namespace: Namespace): boolean =>
    namesRead(read).some((parts) => {
      const key = fullName(qualify(parts, namespace));
      const inner = stored[key];
      return (
        key === fullName(name) || (inner?.kind === 'view' && readsItself(parseQuery(inner.sql), namespaceOf(inner)))
      );
    });
  if (found && readsItself(query, session.namespace))
    fail('RECURSIVE_VIEW', `The view ${shownName(written)} would read itself.`, written.span);
  const commented = columns?.flatMap((column) =>
    column.comment === undefined ? [] : [[column.name, column.comment] as const],
  );
  await workspace.catalog.store.update(({ relations }) => {
    relations[fullName(name)] = {
      kind: 'view',
      sql: queryText,
      ...storedNamespace(session.namespace),
      ...(!session.isAnsi && { isAnsi: false }),
      columns: columns?.map((column) => column.name),
      columnComments: commented?.length ? Object.fromEntries(commented) : undefined,
      comment,
    };
  });
  workspace.catalog.announce();
}

export async function createView(statement: CreateView, context: StatementContext): Promise<void> {
  await checkColumns(statement, context);
  if (statement.scope === 'stored') return addStored(statement, context);
  const { queryText: sql, query, columns } = statement;
  addTemporary(statement, { sql, query, columns: columns?.map(({ name }) => name) }, context);
}

export async function createFileView(
  statement: StatementOf<'createFileView'>,
  context: StatementContext,
): Promise<void> {
  const { name, format, columns, options } = statement;
  checkFileColumns(columns ?? []);
  const path =
    new Options(options).get('path') ?? fail('INVALID_OPTION_VALUE', 'The view needs the option "path".', name.span);
  const given = Object.entries({
    ...withoutOptions(options, 'path'),
    ...(columns && { schema: schemaDdl(columns) }),
  }).map(([key, value]) => `${sparkText(key)} = ${sparkText(value)}`);
  const source = [format, path].map(inBackticks).join('.');
  const sql = `SELECT * FROM ${source}${given.length > 0 ? ` WITH (${given.join(', ')})` : ''}`;
  const query = parseQuery(sql);
  await located(name.span, () => analyzeQuery(query, context.resolver), true);
  addTemporary(statement, { sql, query }, context);
}
