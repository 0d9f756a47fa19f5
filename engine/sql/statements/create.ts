import type { Field } from '../../core/data-type';
import { type Cursor, sourceText } from '../parse/cursor';
import { atQuery, readQuery } from '../parse/queries';
import { readColumnDefinition, readColumnList } from './columns';
import { readCreateFunction, readDropFunction } from './functions';
import { readClausesOnce, readComment, readName, readTimeTravel, refuseUnsupported } from './parts';
import { readRowFilter } from './policies';
import { readCreateContainer, readDropContainer } from './securables';
import type { IfExists, PolicyChange, Statement, StatementOf, TableClauses } from './statement';

const UNSUPPORTED_OBJECTS = [
  'OR REFRESH',
  'STREAMING',
  'MATERIALIZED VIEW',
  'LIVE',
  'PROCEDURE',
  'FOREIGN CATALOG',
  'CONNECTION',
  'SHARE',
  'RECIPIENT',
  'POLICY',
  'INDEX',
  'BLOOMFILTER INDEX',
  'FLOW',
];

function readIfExists(cursor: Cursor, replaces: boolean): IfExists {
  if (replaces && cursor.at('IF', 'NOT', 'EXISTS'))
    cursor.fail('OR REPLACE and IF NOT EXISTS cannot be used together.');
  return cursor.accept('IF', 'NOT', 'EXISTS') ? 'keep' : replaces ? 'replace' : 'fail';
}

function readPartitioning(cursor: Cursor): TableClauses {
  const partitionFields: Field[] = [];
  const readItem = (): string => {
    const name = cursor.identifier('the name of a column');
    if (cursor.at('('))
      cursor.fail(
        'A table is partitioned by columns. Add a generated column for this expression.',
        'DELTA_OPERATION_NOT_ALLOWED',
      );
    if (cursor.atIdentifier()) partitionFields.push(readColumnDefinition(cursor, name));
    return name;
  };
  return { partitionBy: cursor.parenthesized(() => cursor.list(readItem)), partitionFields };
}

function readClause(cursor: Cursor): TableClauses | undefined {
  refuseUnsupported(cursor, 'A table with', [
    'CLUSTERED BY',
    'ROW FORMAT',
    'STORED AS',
    'STORED BY',
    'CLUSTER BY AUTO',
  ]);
  if (cursor.accept('USING'))
    return { format: cursor.multipartName('a format, such as delta or csv').join('.').toLowerCase() };
  if (cursor.accept('WITH', 'ROW', 'FILTER')) return { rowFilter: readRowFilter(cursor) };
  if (cursor.accept('OPTIONS')) return { options: cursor.properties() };
  if (cursor.accept('PARTITIONED', 'BY')) return readPartitioning(cursor);
  if (cursor.accept('CLUSTER', 'BY')) return { clusterBy: cursor.identifierList() };
  if (cursor.accept('LOCATION')) return { location: cursor.string('a quoted path') };
  if (cursor.accept('TBLPROPERTIES')) return { properties: cursor.properties() };
  return cursor.at('COMMENT') ? { comment: readComment(cursor) } : undefined;
}

function readClauses(cursor: Cursor): TableClauses {
  return readClausesOnce(cursor, readClause);
}

function readClone(cursor: Cursor): StatementOf<'createTable'>['clone'] {
  const isShallow = cursor.accept('SHALLOW', 'CLONE');
  if (!isShallow && !cursor.accept('DEEP', 'CLONE') && !cursor.accept('CLONE')) return undefined;
  return { isShallow, source: readName(cursor), timeTravel: readTimeTravel(cursor) };
}

/** After `[CREATE OR] REPLACE TABLE` or `CREATE TABLE`. */
export function readCreateTable(cursor: Cursor, replaces: boolean, mustExist = false): Statement {
  const ifExists = readIfExists(cursor, replaces);
  const head = { kind: 'createTable', ifExists, mustExist, name: readName(cursor) } as const;
  const clone = readClone(cursor);
  if (clone) return { ...head, clone, ...readClauses(cursor) };
  if (cursor.accept('LIKE')) return { ...head, like: readName(cursor), ...readClauses(cursor) };
  const masks: PolicyChange[] = [];
  const listed = cursor.at('(') && !atQuery(cursor) ? readColumnList(cursor, masks) : undefined;
  const clauses = readClauses(cursor);
  if (!cursor.accept('AS') && !atQuery(cursor)) return { ...head, ...listed, masks, ...clauses };
  if (listed) cursor.fail('CREATE TABLE … AS SELECT takes its columns from the query, so it cannot list them too.');
  return { ...head, ...clauses, query: readQuery(cursor) };
}

export function readViewQuery(cursor: Cursor): Pick<StatementOf<'createView'>, 'query' | 'queryText'> {
  const { start } = cursor.peek();
  return { query: readQuery(cursor), queryText: sourceText(cursor.spanFrom(start)) };
}

function readCreateView(cursor: Cursor, replaces: boolean, scope: StatementOf<'createView'>['scope']): Statement {
  const ifExists = readIfExists(cursor, replaces);
  const name = readName(cursor, 'the name of the view');
  const isTyped = cursor.at('(') && cursor.atIdentifier(2) && cursor.peek(2).key !== 'COMMENT';
  if (scope !== 'stored' && (isTyped || cursor.at('USING'))) {
    const columns = isTyped ? readColumnList(cursor).columns : undefined;
    if (!cursor.at('USING')) cursor.expected('USING');
    const { format = '', options = {}, location, rowFilter } = readClauses(cursor);
    if (rowFilter) cursor.fail('A view cannot have a row filter.');
    return {
      kind: 'createFileView',
      name,
      ifExists,
      scope,
      columns,
      format,
      options: { ...options, ...(location && { path: location }) },
    };
  }
  const columns = cursor.at('(')
    ? cursor.parenthesized(() => cursor.list(() => ({ name: cursor.identifier(), comment: readComment(cursor) })))
    : undefined;
  const comment = readComment(cursor);
  refuseUnsupported(cursor, 'A view with', ['TBLPROPERTIES', 'WITH SCHEMA']);
  cursor.expect('AS');
  return { kind: 'createView', name, ifExists, scope, columns, comment, ...readViewQuery(cursor) };
}

/** The other kinds of object have been tried, and are named here for a typing mistake. */
export function expectObject(cursor: Cursor): 'table' | 'view' {
  const object = cursor.acceptOneOf('TABLE', 'VIEW');
  if (object) return object === 'TABLE' ? 'table' : 'view';
  return cursor.expected('a kind of object and its name', ['TABLE', 'VIEW', 'SCHEMA', 'DATABASE', 'CATALOG', 'VOLUME']);
}

export function readCreate(cursor: Cursor): Statement {
  const replaces = cursor.accept('OR', 'REPLACE');
  const isGlobal = cursor.accept('GLOBAL');
  const isTemporary = cursor.acceptOneOf('TEMP', 'TEMPORARY') !== undefined;
  const container = replaces || isGlobal || isTemporary ? undefined : readCreateContainer(cursor);
  if (container) return container;
  if (!isGlobal && cursor.accept('FUNCTION')) return readCreateFunction(cursor, replaces, isTemporary);
  refuseUnsupported(cursor, 'CREATE', UNSUPPORTED_OBJECTS);
  if (isGlobal && !isTemporary) cursor.expected('TEMPORARY');
  if (isTemporary) {
    refuseUnsupported(cursor, 'CREATE TEMPORARY', ['TABLE']);
    cursor.expect('VIEW');
    return readCreateView(cursor, replaces, isGlobal ? 'global' : 'temporary');
  }
  if (cursor.accept('EXTERNAL', 'TABLE')) return readCreateTable(cursor, replaces);
  return expectObject(cursor) === 'view'
    ? readCreateView(cursor, replaces, 'stored')
    : readCreateTable(cursor, replaces);
}

export function readDrop(cursor: Cursor): Statement {
  const isTemporary = cursor.accept('TEMPORARY', 'FUNCTION') || cursor.accept('TEMP', 'FUNCTION');
  if (isTemporary || cursor.accept('FUNCTION')) return readDropFunction(cursor, isTemporary);
  refuseUnsupported(cursor, 'DROP', [...UNSUPPORTED_OBJECTS, 'TEMPORARY']);
  const container = readDropContainer(cursor);
  if (container) return container;
  const object = expectObject(cursor);
  const ifExists = cursor.accept('IF', 'EXISTS');
  const name = readName(cursor, 'a name');
  if (object === 'table') cursor.accept('PURGE');
  return { kind: 'drop', object, name, ifExists };
}
