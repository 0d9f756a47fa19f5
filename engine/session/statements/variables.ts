// The session's variables. A variable holds its value as the SQL of a constant.
import type { Resolver } from '../../binder/resolver';
import type { DataType } from '../../core/data-type';
import { StudioError, toStudioError } from '../../core/error';
import { present } from '../../core/invariants';
import { type Relation, columnAt, selectList } from '../../core/relation';
import {
  type ExpressionNode,
  type Query,
  type Span,
  type Variable,
  castSql,
  fail,
  located,
  nodesIn,
  parseExpression,
  selectOf,
  sourceText,
  variableReadings,
} from '../../sql';
import type { ObjectName, StatementOf } from '../../sql/statements';
import { constantSql } from '../constant-sql';
import type { StatementContext } from '../context';
import { shownName } from './names';

function keyOf(name: ObjectName): string {
  const whole = variableReadings(name.parts).find(({ fields }) => fields.length === 0);
  return whole?.key ?? fail('UNRESOLVED_VARIABLE', `${shownName(name)} is not in system.session.`, name.span);
}

function distinctKeys(
  names: readonly ObjectName[],
  code: 'DUPLICATE_ASSIGNMENTS' | 'DUPLICATE_VARIABLE_NAME_INSIDE_DECLARE',
): string[] {
  const keys = names.map(keyOf);
  const twice = names.find((name, index) => keys.indexOf(keyOf(name)) < index);
  return twice ? fail(code, `The variable ${shownName(twice)} is named twice.`, twice.span) : keys;
}

function declared(name: ObjectName, { session }: StatementContext): Variable {
  const found = session.variables.get(keyOf(name));
  return found ?? fail('UNRESOLVED_VARIABLE', `There is no variable ${shownName(name)}.`, name.span);
}

/** The query's one row, as constants of these types. Without a row, they are NULL. */
export async function constantsOf(
  rows: Relation,
  types: readonly DataType[],
  span: Span,
  { workspace, session, signal }: StatementContext,
): Promise<string[]> {
  const options = { mode: 'ansi', timeZone: session.timeZone } as const;
  const list = await located(span, () =>
    rows.schema.map(({ type }, index) => castSql(columnAt(index), type, present(types[index]), options)),
  );
  const schema = rows.schema.map((column, index) => ({ ...column, type: present(types[index]) }));
  const sql = `SELECT ${selectList(list)} FROM (${rows.sql}) LIMIT 2`;
  const [row = [], second] = await workspace.compute.jsonRows({ sql, schema }, signal, 'lists');
  if (second) fail('ROW_SUBQUERY_TOO_MANY_ROWS', 'The query gives more than one row.', span);
  return types.map((type, index) => constantSql(row[index] ?? null, type));
}

export async function declareVariables(
  { names, replaces, type: written, fallback = parseExpression('NULL') }: StatementOf<'declareVariables'>,
  context: StatementContext,
): Promise<void> {
  const { variables } = context.session;
  const keys = distinctKeys(names, 'DUPLICATE_VARIABLE_NAME_INSIDE_DECLARE');
  const taken = names.find((name) => variables.has(keyOf(name)));
  if (taken && !replaces)
    fail('VARIABLE_ALREADY_EXISTS', `There is a variable ${shownName(taken)} already.`, taken.span);
  const query = selectOf({ items: [fallback] });
  if (nodesIn(query).some(({ kind }) => kind === 'subquery'))
    fail('INVALID_DEFAULT_VALUE.SUBQUERY_EXPRESSION', 'A default cannot hold a query. Use SET VAR.', fallback.span);
  const rows = await context.query(query);
  const type = written ?? present(rows.schema[0]).type;
  const [sql] = await constantsOf(rows, [type], fallback.span, context);
  for (const key of keys) variables.set(key, { type, sql: present(sql), defaultSql: sourceText(fallback.span) });
}

export async function assign(names: readonly ObjectName[], query: Query, context: StatementContext): Promise<void> {
  const variables = names.map((name) => declared(name, context));
  const keys = distinctKeys(names, 'DUPLICATE_ASSIGNMENTS');
  const rows = await context.query(query);
  if (rows.schema.length !== names.length) {
    const message = `The query has ${rows.schema.length} columns, for ${names.length} variables.`;
    fail('ASSIGNMENT_ARITY_MISMATCH', message, query.span);
  }
  const types = variables.map(({ type }) => type);
  const values = await constantsOf(rows, types, query.span, context);
  for (const [index, key] of keys.entries())
    context.session.variables.set(key, { ...present(variables[index]), sql: present(values[index]) });
}

export function setVariables({ assignments }: StatementOf<'setVariables'>, context: StatementContext): Promise<void> {
  // As in Spark, each value is named after its variable, so a later one sees it.
  const values = assignments.map(
    ({ name, value = parseExpression(declared(name, context).defaultSql) }): ExpressionNode => ({
      kind: 'alias',
      child: value,
      names: [keyOf(name)],
      span: value.span,
    }),
  );
  const names = assignments.map(({ name }) => name);
  return assign(names, selectOf({ items: values }), context);
}

export function setVariablesFromQuery(
  { names, query }: StatementOf<'setVariablesFromQuery'>,
  context: StatementContext,
): Promise<void> {
  return assign(names, query, context);
}

export function dropVariable({ name, ifExists }: StatementOf<'dropVariable'>, context: StatementContext): undefined {
  if (!context.session.variables.delete(keyOf(name)) && !ifExists)
    fail('VARIABLE_NOT_FOUND', `There is no variable ${shownName(name)}.`, name.span);
}

/** `what` is about to be stored, and would outlive the variables. `analyze` has succeeded with them. */
export async function refuseVariables(
  what: string,
  { session, resolver }: StatementContext,
  analyze: (resolver: Resolver) => Promise<unknown>,
): Promise<void> {
  if (session.variables.size === 0) return;
  await analyze(resolver.withoutVariables()).catch((thrown: unknown) => {
    const error = toStudioError(thrown);
    if (!error.code.startsWith('UNRESOLVED_COLUMN')) throw error;
    const message = `${what} cannot use a variable of the session.`;
    throw new StudioError('INVALID_TEMP_OBJ_REFERENCE', {
      message,
      fix: 'Write its value instead.',
      place: error.place,
    });
  });
}
