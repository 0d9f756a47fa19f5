// CREATE FUNCTION and DROP FUNCTION, for functions that are written in SQL.
import { type DataType, sameName } from '../../core/data-type';
import type { Query } from '../ast';
import { fail, unsupported } from '../errors';
import { Cursor, sourceText } from '../parse/cursor';
import { readExpression } from '../parse/expressions';
import { atQuery, parseQuery, readQuery } from '../parse/queries';
import { readClausesOnce, readComment, readName, refuseUnsupported } from './parts';
import type { FunctionClauses, ObjectName, Statement, WrittenParameter } from './statement';

/** Spark's grammar has these, and Spark then refuses them. */
const REFUSED_CLAUSES = ['SPECIFIC', 'NO SQL', 'RETURNS NULL ON NULL INPUT', 'SQL SECURITY INVOKER'];

function readUnsizedType(cursor: Cursor): DataType {
  const { start } = cursor.peek();
  const type = cursor.dataType();
  const span = cursor.spanFrom(start);
  if (/\b(?:var)?char(?:acter)?\s*\(/i.test(sourceText(span)))
    fail('UNSUPPORTED_CHAR_OR_VARCHAR_AS_STRING', 'A function cannot take or give CHAR or VARCHAR.', span);
  return type;
}

function readParameter(cursor: Cursor): WrittenParameter {
  const { start } = cursor.peek();
  let parameter: Omit<WrittenParameter, 'span'> = { name: cursor.identifier(), type: readUnsizedType(cursor) };
  for (;;) {
    if (cursor.at('NOT', 'NULL'))
      cursor.fail('A parameter cannot be NOT NULL.', 'USER_DEFINED_FUNCTIONS.NOT_NULL_ON_FUNCTION_PARAMETERS');
    if (parameter.comment === undefined && cursor.at('COMMENT'))
      parameter = { ...parameter, comment: readComment(cursor) };
    else if (!parameter.fallback && cursor.accept('DEFAULT')) {
      const { start: from } = cursor.peek();
      parameter = { ...parameter, fallback: { ...readExpression(cursor), span: cursor.spanFrom(from) } };
    } else return { ...parameter, span: cursor.spanFrom(start) };
  }
}

function readParameters(
  cursor: Cursor,
  ifRepeated: 'DUPLICATE_ROUTINE_PARAMETER_NAMES' | 'DUPLICATE_ROUTINE_RETURNS_COLUMNS',
): WrittenParameter[] {
  const parameters = cursor.parenthesized(() => (cursor.at(')') ? [] : cursor.list(() => readParameter(cursor))));
  for (const [index, parameter] of parameters.entries()) {
    const { name, fallback, span } = parameter;
    if (parameters.find((other) => sameName(other.name, name)) !== parameter)
      fail(ifRepeated, `The name "${name}" is given twice.`, span);
    if (!fallback && parameters[index - 1]?.fallback) {
      const message = `"${name}" needs a DEFAULT, because the parameter before it has one.`;
      fail('USER_DEFINED_FUNCTIONS.NOT_A_VALID_DEFAULT_PARAMETER_POSITION', message, span);
    }
  }
  return parameters;
}

function readClause(cursor: Cursor): FunctionClauses | undefined {
  const { start } = cursor.peek();
  refuseUnsupported(cursor, 'A function with', REFUSED_CLAUSES);
  if (cursor.accept('LANGUAGE')) {
    const language = cursor.identifier('a language').toUpperCase();
    return language === 'SQL' ? { language } : unsupported(`A function in ${language}`, cursor.spanFrom(start));
  }
  if (cursor.accept('DETERMINISTIC')) return { isDeterministic: true };
  if (cursor.accept('NOT', 'DETERMINISTIC')) return { isDeterministic: false };
  if (cursor.accept('CONTAINS', 'SQL')) return { readsData: false };
  if (cursor.accept('READS', 'SQL', 'DATA')) return { readsData: true };
  // Both say what holds in any case.
  if (cursor.accept('CALLED', 'ON', 'NULL', 'INPUT') || cursor.accept('SQL', 'SECURITY', 'DEFINER')) return {};
  return cursor.at('COMMENT') ? { comment: readComment(cursor) } : undefined;
}

/** A bracket may open a query or an expression, as in `(SELECT 1) + 1`. */
function readBody(cursor: Cursor, isTable: boolean): Query {
  const { start } = cursor.peek();
  if (isTable || (atQuery(cursor) && !cursor.at('('))) return readQuery(cursor);
  const { position } = cursor;
  const items = [readExpression(cursor)];
  if (!['UNION', 'INTERSECT', 'EXCEPT', 'ORDER', 'LIMIT'].includes(cursor.peek().key))
    return { kind: 'select', distinct: false, items, windows: new Map(), orderBy: [], span: cursor.spanFrom(start) };
  cursor.position = position;
  return readQuery(cursor);
}

/** What follows RETURN. An expression becomes a SELECT without FROM. */
export function parseFunctionBody(text: string, isTable: boolean): Query {
  if (isTable) return parseQuery(text);
  const cursor = new Cursor(text);
  const body = readBody(cursor, false);
  cursor.expectEnd();
  return body;
}

function readFunctionName(cursor: Cursor, isTemporary: boolean): ObjectName {
  const name = readName(cursor, 'the name of the function');
  if (isTemporary && name.parts.length > 1)
    fail('INVALID_SQL_SYNTAX.MULTI_PART_NAME', 'A temporary function belongs to no schema.', name.span);
  return name;
}

/** After `CREATE [OR REPLACE] [TEMPORARY] FUNCTION`. */
export function readCreateFunction(cursor: Cursor, replaces: boolean, isTemporary: boolean): Statement {
  if ((replaces || isTemporary) && cursor.at('IF', 'NOT', 'EXISTS')) {
    const [other, subclass] = replaces
      ? ['OR REPLACE', 'CREATE_ROUTINE_WITH_IF_NOT_EXISTS_AND_REPLACE']
      : ['TEMPORARY', 'CREATE_TEMP_FUNC_WITH_IF_NOT_EXISTS'];
    cursor.fail(`${other} and IF NOT EXISTS cannot be used together.`, `INVALID_SQL_SYNTAX.${subclass}`);
  }
  const ifExists = cursor.accept('IF', 'NOT', 'EXISTS') ? 'keep' : replaces ? 'replace' : 'fail';
  const name = readFunctionName(cursor, isTemporary);
  if (cursor.at('AS')) unsupported('A function from a Java class', name.span);
  const parameters = readParameters(cursor, 'DUPLICATE_ROUTINE_PARAMETER_NAMES');
  const isTable = cursor.accept('RETURNS', 'TABLE');
  const columns = isTable && cursor.at('(') ? readParameters(cursor, 'DUPLICATE_ROUTINE_RETURNS_COLUMNS') : undefined;
  const hasType = !isTable && !cursor.at('RETURNS', 'NULL') && cursor.accept('RETURNS');
  const type = hasType ? readUnsizedType(cursor) : undefined;
  const clauses = readClausesOnce(cursor, readClause);
  if (cursor.at('AS')) unsupported('A function with a body after AS, as in Python,', name.span);
  cursor.expect('RETURN');
  const { start } = cursor.peek();
  const body = readBody(cursor, isTable);
  const bodyText = sourceText(cursor.spanFrom(start));
  const head = { kind: 'createFunction', name, ifExists, isTemporary } as const;
  return { ...head, parameters, isTable, columns, type, ...clauses, body, bodyText };
}

/** After `DROP [TEMPORARY] FUNCTION`. */
export function readDropFunction(cursor: Cursor, isTemporary: boolean): Statement {
  const ifExists = cursor.accept('IF', 'EXISTS');
  return { kind: 'dropFunction', name: readFunctionName(cursor, isTemporary), ifExists, isTemporary };
}
