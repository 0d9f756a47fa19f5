import { Cursor } from '../parse/cursor';
import { MAX_STATEMENT_LENGTH } from '../parse/lexer';
import { atQuery, readQuery } from '../parse/queries';
import { readAlter, readCommentOn } from './alter';
import { atInsertWith, readDelete, readInsert, readInsertWith, readMerge, readUpdate } from './change-rows';
import { readCreate, readCreateTable, readDrop } from './create';
import { readDescribe, readExplain, readList, readShow } from './inspect';
import {
  readCache,
  readConvert,
  readOptimize,
  readRefresh,
  readReorg,
  readRestore,
  readTruncate,
  readUncache,
  readUndo,
  readVacuum,
} from './maintain';
import { refuseUnsupported } from './parts';
import { readGrant, readTagOn } from './securables';
import { matchAssignment, readCreateWidget, readReset, readSet, readUse } from './session';
import type { Statement } from './statement';
import { readDeclare, readDropVariable, readExecuteImmediate } from './variables';

export { CURRENT_DEFAULT, GENERATION_EXPRESSION, IDENTITY } from './columns';
export { parseFunctionBody } from './functions';
export { matchAssignment } from './session';
export type * from './statement';

/** By a statement's first words. Each reads what follows them. */
const READERS: Readonly<Record<string, (cursor: Cursor) => Statement>> = {
  ALTER: readAlter,
  CACHE: readCache,
  'CLEAR CACHE': () => ({ kind: 'uncache' }),
  COMMENT: readCommentOn,
  CONVERT: readConvert,
  'CREATE WIDGET': readCreateWidget,
  CREATE: readCreate,
  DECLARE: readDeclare,
  DELETE: readDelete,
  DENY: (cursor) => readGrant(cursor, 'DENY'),
  DESC: readDescribe,
  DESCRIBE: readDescribe,
  'DROP TEMPORARY VARIABLE': readDropVariable,
  'DROP TEMPORARY VAR': readDropVariable,
  DROP: readDrop,
  'EXECUTE IMMEDIATE': readExecuteImmediate,
  EXPLAIN: readExplain,
  GRANT: (cursor) => readGrant(cursor, 'GRANT'),
  INSERT: readInsert,
  LIST: readList,
  MERGE: readMerge,
  OPTIMIZE: readOptimize,
  REFRESH: readRefresh,
  'REMOVE WIDGET': (cursor) => ({ kind: 'removeWidget', widget: cursor.identifier('the name of a widget') }),
  REORG: readReorg,
  'REPLACE TABLE': (cursor) => readCreateTable(cursor, true, true),
  RESET: readReset,
  RESTORE: readRestore,
  REVOKE: (cursor) => readGrant(cursor, 'REVOKE'),
  'SET TAG ON': (cursor) => readTagOn(cursor, true),
  SET: readSet,
  SHOW: readShow,
  TRUNCATE: readTruncate,
  UNCACHE: readUncache,
  UNDO: readUndo,
  'UNSET TAG ON': (cursor) => readTagOn(cursor, false),
  UPDATE: readUpdate,
  USE: readUse,
  VACUUM: readVacuum,
};

const UNSUPPORTED = [
  'ADD FILE',
  'ADD JAR',
  'ANALYZE',
  'APPLY CHANGES',
  'BEGIN',
  'CALL',
  'COPY INTO',
  'FSCK',
  'GENERATE',
  'LOAD DATA',
  'MSCK REPAIR',
  'REPAIR TABLE',
  'UNDROP',
];

function readStatement(cursor: Cursor): Statement {
  if (cursor.at('WITH') && atInsertWith(cursor)) return readInsertWith(cursor);
  if (atQuery(cursor)) return { kind: 'query', query: readQuery(cursor) };
  refuseUnsupported(cursor, '', UNSUPPORTED);
  const [, read] = Object.entries(READERS).find(([words]) => cursor.accept(...words.split(' '))) ?? [];
  return read
    ? read(cursor)
    : cursor.expected('a statement, such as SELECT', ['SELECT', 'WITH', ...Object.keys(READERS)]);
}

/** Parses one statement. `${name}` must be substituted first. */
export function parseStatement(text: string): Statement {
  const assignment = text.length <= MAX_STATEMENT_LENGTH ? matchAssignment(text) : undefined;
  if (assignment) return assignment;
  const cursor = new Cursor(text);
  const statement = readStatement(cursor);
  cursor.expectEnd([
    'FROM',
    'WHERE',
    'GROUP',
    'ORDER',
    'HAVING',
    'LIMIT',
    'USING',
    'PARTITIONED',
    'LOCATION',
    'TBLPROPERTIES',
  ]);
  return statement;
}
