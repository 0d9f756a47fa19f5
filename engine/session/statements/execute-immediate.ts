import { simpleString } from '../../core/data-type';
import { typeDdl } from '../../core/ddl';
import { StudioError, toStudioError } from '../../core/error';
import { present } from '../../core/invariants';
import type { Relation } from '../../core/relation';
import { Cursor, type ExpressionNode, fail, ownName, placeOf, selectOf } from '../../sql';
import { type StatementOf, parseStatement } from '../../sql/statements';
import type { StatementContext } from '../context';
import { substitute } from './substitution';
import { assign, constantsOf } from './variables';

async function statementText(node: ExpressionNode, context: StatementContext): Promise<string> {
  const rows = await context.query(selectOf({ items: [node] }));
  const { type } = present(rows.schema[0]);
  if (simpleString(type) !== 'string')
    fail('INVALID_EXPR_TYPE_FOR_QUERY_EXECUTE_IMMEDIATE', `The statement is ${typeDdl(type)}, not text.`, node.span);
  const text = (await context.resolver.evaluate(rows))[0]?.[0];
  return typeof text === 'string'
    ? text
    : fail('NULL_QUERY_STRING_EXECUTE_IMMEDIATE', 'The statement is NULL.', node.span);
}

/** Each argument goes by its position, and by its name if it has one. */
async function argumentsOf(
  using: readonly ExpressionNode[],
  context: StatementContext,
): Promise<Record<string, string>> {
  if (using.length === 0) return {};
  const query = selectOf({ items: using });
  const rows = await context.query(query);
  const types = rows.schema.map(({ type }) => type);
  const values = await constantsOf(rows, types, query.span, context);
  const keyed = using.flatMap((node, index) =>
    [String(index), ownName(node) ?? []].flat().map((key) => [key, present(values[index])] as const),
  );
  return Object.fromEntries(keyed);
}

export async function executeImmediate(
  { text, into, using }: StatementOf<'executeImmediate'>,
  context: StatementContext,
  run: (text: string, context: StatementContext) => Promise<Relation | undefined>,
): Promise<Relation | undefined> {
  const sql = substitute(await statementText(text, context), context, await argumentsOf(using, context));
  try {
    if (new Cursor(sql).at('EXECUTE', 'IMMEDIATE'))
      fail('NESTED_EXECUTE_IMMEDIATE', 'It cannot run another of its kind.');
    if (!into) return await run(sql, context);
    const statement = parseStatement(sql);
    if (statement.kind !== 'query') fail('INVALID_STATEMENT_FOR_EXECUTE_INTO', 'INTO needs a query.');
    return void (await assign(into, statement.query, context));
  } catch (thrown) {
    // Its place is in the computed text, which the user does not see.
    const error = toStudioError(thrown);
    throw new StudioError(error.code, { message: error.message, fix: error.fix, place: placeOf(text.span) });
  }
}
