// `query |> WHERE … |> SELECT …`, written out as the nested queries that it stands for.
import type { ExpressionNode, FromNode, Query, SelectNode } from '../ast';
import { unsupported } from '../errors';
import type { Cursor } from './cursor';
import { readExpression } from './expressions';
import { readJoin, readReshaping, readSample, readTableAlias } from './from-clause';
import { readName } from './primaries';
import { queryOver, readNamedExpression, readQueryEnding } from './queries';

/** `SELECT * FROM x` passes on the rows of `x` with their tables' names. */
function sourceOf(query: Query): FromNode {
  return query.kind === 'select' && query.isImplied && query.from && query.orderBy.length === 0
    ? query.from
    : { kind: 'derived', query, span: query.span };
}

function readAggregate(cursor: Cursor): Partial<SelectNode> {
  const readItems = (): ExpressionNode[] => cursor.list(() => readNamedExpression(cursor));
  const aggregates = cursor.at('GROUP', 'BY') ? [] : readItems();
  const named = cursor.accept('GROUP', 'BY') ? readItems() : [];
  const keys = named.map((key) => (key.kind === 'alias' ? key.child : key));
  const position = keys.find(({ kind }) => kind === 'literal');
  if (position) unsupported('A constant or a position in the GROUP BY of |> AGGREGATE', position.span);
  return {
    items: [...named, ...aggregates],
    groupBy: { all: false, keys, sets: [keys], hasGroupingSets: false, isPiped: true },
  };
}

function readSelection(cursor: Cursor, { items, span }: SelectNode): Partial<SelectNode> | undefined {
  const readItems = (): ExpressionNode[] => cursor.list(() => readNamedExpression(cursor));
  if (cursor.accept('SELECT'))
    return { distinct: cursor.acceptOneOf('DISTINCT', 'ALL') === 'DISTINCT', items: readItems() };
  if (cursor.accept('EXTEND')) return { items: [...items, ...readItems()] };
  if (cursor.accept('DROP'))
    return { items: [{ kind: 'star', qualifier: [], except: cursor.list(() => readName(cursor)), span }] };
  return cursor.accept('AGGREGATE') ? readAggregate(cursor) : undefined;
}

function readAssignments(cursor: Cursor, input: Query): Query {
  let query = input;
  do {
    const column = readName(cursor);
    cursor.expect('=');
    const replace = { column, value: readExpression(cursor) };
    const span = cursor.spanFrom(column.span.start);
    const items = [{ kind: 'star', qualifier: [], except: [], replace, span } as const];
    query = { ...queryOver(sourceOf(query)), items, isImplied: false };
  } while (cursor.accept(','));
  return query;
}

function readStep(cursor: Cursor, input: Query): Query {
  const { start } = cursor.peek();
  const child = sourceOf(input);
  const whole = queryOver(child);
  const selection = readSelection(cursor, whole);
  if (selection) return { ...whole, ...selection, isImplied: false, span: cursor.spanFrom(start) };
  if (cursor.accept('SET')) return readAssignments(cursor, input);
  if (cursor.accept('WHERE'))
    return queryOver({ kind: 'filtered', child, condition: readExpression(cursor), span: cursor.spanFrom(start) });
  if (cursor.accept('DEDUPLICATE')) {
    const withinWatermark = cursor.accept('WITHIN', 'WATERMARK');
    cursor.expect('BY');
    const keys = cursor.parenthesized(() => cursor.list(() => readName(cursor)));
    return queryOver({ kind: 'deduplicated', child, keys, withinWatermark, span: cursor.spanFrom(start) });
  }
  const from = cursor.at('AS')
    ? readTableAlias(cursor, { kind: 'derived', query: whole, span: whole.span })
    : (readJoin(cursor, child) ?? readReshaping(cursor, child) ?? readSample(cursor, child));
  if (from !== child) return queryOver(from);
  const ended = readQueryEnding(cursor, whole);
  return cursor.peek().start > start ? ended : cursor.expected('a step after |>, such as WHERE or SELECT');
}

export function readPipes(cursor: Cursor, first: Query): Query {
  let query = first;
  while (cursor.accept('|>')) query = readStep(cursor, query);
  return query;
}
