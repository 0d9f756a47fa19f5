// Operands: names, calls, CASE, CAST, brackets, and the functions that have a syntax of their own.
import type { CallNode, ExpressionNode, FrameBoundNode, NameNode, WindowNode } from '../ast';
import { fail, unsupported } from '../errors';
import type { Cursor } from './cursor';
import { callNode, readComparison, readExpression, readSortKey, textNode } from './expressions';
import { readLiteral } from './literals';
import { readBracketedQuery, readNamedExpression } from './queries';

/** Words that would hide a missing operand if they were read as column names. */
const NEVER_NAMES = new Set(['FROM', 'WHERE', 'SELECT', 'THEN', 'WHEN', 'ELSE', 'AND', 'OR', 'AS', 'HAVING', 'UNION']);
const UNIT_FIRST = /^(?:timestamp_?(?:add|diff)|date_?(?:add|diff)|timediff)$/;
const TIME_UNIT = /^(?:YEAR|QUARTER|MONTH|WEEK|DAY|DAYOFYEAR|HOUR|MINUTE|SECOND|MILLISECOND|MICROSECOND)$/;

export function readPrimary(cursor: Cursor): ExpressionNode {
  const literal = readLiteral(cursor);
  if (literal) return literal;
  const { start, key } = cursor.peek();
  if (key === '(') return readBracketed(cursor);
  if (key === '*') return readStar(cursor, start, []);
  if (key === '?' || key === ':') cursor.fail('This parameter marker has no value.', 'UNBOUND_SQL_PARAMETER');
  if (cursor.accept('CASE')) return cursor.nested(() => readCase(cursor, start));
  if (cursor.at('EXISTS', '(')) {
    cursor.next();
    const query = readBracketedQuery(cursor);
    if (query) return { kind: 'subquery', form: 'exists', query, values: [], span: cursor.spanFrom(start) };
    cursor.position--;
  }
  if (cursor.peek(1).key === '->') return readLambda(cursor, start, [cursor.identifier()]);
  if (NEVER_NAMES.has(key) && !['(', '.', ',', 'FROM'].includes(cursor.peek(1).key)) cursor.expected('an expression');
  const parts = cursor.multipartName('an expression');
  if (cursor.at('(')) return readCall(cursor, start, parts.join('.').toLowerCase());
  if (cursor.at('.', '*') && cursor.accept('.')) return readStar(cursor, start, parts);
  return { kind: 'name', parts, span: cursor.spanFrom(start) };
}

export function readName(cursor: Cursor): NameNode {
  const { start } = cursor.peek();
  return { kind: 'name', parts: cursor.multipartName('a column name'), span: cursor.spanFrom(start) };
}

function readStar(cursor: Cursor, start: number, qualifier: readonly string[]): ExpressionNode {
  cursor.expect('*');
  const excepts = cursor.at('EXCEPT', '(') && !['SELECT', 'WITH', 'VALUES', '('].includes(cursor.peek(2).key);
  const except =
    excepts && cursor.accept('EXCEPT') ? cursor.parenthesized(() => cursor.list(() => readName(cursor))) : [];
  return { kind: 'star', qualifier, except, span: cursor.spanFrom(start) };
}

function readLambda(cursor: Cursor, start: number, parameters: readonly string[]): ExpressionNode {
  cursor.expect('->');
  return {
    kind: 'lambda',
    parameters,
    body: cursor.nested(() => readExpression(cursor)),
    span: cursor.spanFrom(start),
  };
}

function readBracketed(cursor: Cursor): ExpressionNode {
  const { start } = cursor.peek();
  const query = readBracketedQuery(cursor);
  if (query) return { kind: 'subquery', form: 'scalar', query, values: [], span: cursor.spanFrom(start) };
  const items = cursor.parenthesized(() => cursor.list(() => readNamedExpression(cursor)));
  if (cursor.at('->')) {
    const names = items.map((item) =>
      item.kind === 'name' ? item.parts.join('.') : cursor.fail('A lambda needs names before "->".'),
    );
    return readLambda(cursor, start, names);
  }
  const [only] = items;
  if (!only || items.length > 1) return callNode(cursor, start, '(,)', items);
  if (only.kind === 'alias')
    fail('PARSE_SYNTAX_ERROR', 'An operator or a comma is missing in these brackets.', only.span);
  return { ...only, span: cursor.spanFrom(start) };
}

function readCase(cursor: Cursor, start: number): ExpressionNode {
  const args = cursor.at('WHEN') ? [] : [readExpression(cursor)];
  const name = args.length === 0 ? 'case when' : 'case value';
  do {
    cursor.expect('WHEN');
    args.push(readExpression(cursor));
    cursor.expect('THEN');
    args.push(readExpression(cursor));
  } while (cursor.at('WHEN'));
  if (cursor.accept('ELSE')) args.push(readExpression(cursor));
  cursor.expect('END');
  return callNode(cursor, start, name, args);
}

function readArgument(cursor: Cursor, mayHaveAlias: boolean): ExpressionNode {
  const { start } = cursor.peek();
  if (cursor.peek(1).key !== '=>') return mayHaveAlias ? readNamedExpression(cursor) : readExpression(cursor);
  const name = cursor.identifier();
  cursor.next();
  return { kind: 'namedArgument', name, child: readExpression(cursor), span: cursor.spanFrom(start) };
}

/** What stands between the brackets of a call. */
export function readArguments(cursor: Cursor, mayHaveAliases = false): ExpressionNode[] {
  return cursor.at(')') ? [] : cursor.list(() => readArgument(cursor, mayHaveAliases));
}

type CallParts = Pick<CallNode, 'name' | 'args' | 'distinct' | 'ignoreNulls'>;

function readTrim(cursor: Cursor): CallParts {
  const side = cursor.acceptOneOf('BOTH', 'LEADING', 'TRAILING');
  const name = side === 'LEADING' ? 'ltrim' : side === 'TRAILING' ? 'rtrim' : 'trim';
  const args = cursor.at('FROM') ? [] : readArguments(cursor);
  return { name, args: cursor.accept('FROM') ? [...args, readComparison(cursor)] : args };
}

function readCallParts(cursor: Cursor, name: string): CallParts {
  const { start, key } = cursor.peek();
  if (name === 'trim') return readTrim(cursor);
  if (name === 'extract' && cursor.peek(1).key === 'FROM') {
    const unit = textNode(cursor, start, cursor.next().value);
    cursor.next();
    return { name, args: [unit, readComparison(cursor)] };
  }
  if (UNIT_FIRST.test(name) && TIME_UNIT.test(key) && cursor.peek(1).key === ',') {
    cursor.position += 2;
    const args = readArguments(cursor);
    if (args.length === 2) {
      return {
        name: name.endsWith('add') ? 'timestampadd' : 'timestampdiff',
        args: [textNode(cursor, start, key), ...args],
      };
    }
    return { name, args: [{ kind: 'name', parts: [key.toLowerCase()], span: cursor.spanFrom(start) }, ...args] };
  }
  const quantifier = [',', ')'].includes(cursor.peek(1).key) ? undefined : cursor.acceptOneOf('DISTINCT', 'ALL');
  const args = name === 'position' ? [readComparison(cursor)] : readArguments(cursor, name === 'struct');
  if (name === 'position' && cursor.accept('IN')) return { name: 'locate', args: [...args, readComparison(cursor)] };
  if (name === 'position' && cursor.accept(',')) args.push(...readArguments(cursor));
  if (['substring', 'substr', 'overlay'].includes(name) && (cursor.at('FROM') || cursor.at('PLACING'))) {
    for (const keyword of ['PLACING', 'FROM', 'FOR']) if (cursor.accept(keyword)) args.push(readComparison(cursor));
    return { name: name === 'overlay' ? name : 'substring', args };
  }
  return {
    name,
    args,
    distinct: quantifier === 'DISTINCT',
    ignoreNulls: cursor.accept('IGNORE', 'NULLS') || undefined,
  };
}

function readCall(cursor: Cursor, start: number, name: string): ExpressionNode {
  if (name === 'cast' || name === 'try_cast') {
    const parts = cursor.parenthesized(() => {
      const child = readExpression(cursor);
      cursor.expect('AS');
      return { child, type: cursor.dataType() };
    });
    return { kind: 'cast', ...parts, orNull: name === 'try_cast', span: cursor.spanFrom(start) };
  }
  const nameSpan = cursor.spanFrom(start);
  const parts = cursor.parenthesized(() => readCallParts(cursor, name));
  const inBrackets = <Result>(keywords: string[], read: () => Result): Result =>
    cursor.parenthesized(() => {
      cursor.expect(...keywords);
      return read();
    });
  const withinGroup = cursor.accept('WITHIN', 'GROUP')
    ? inBrackets(['ORDER', 'BY'], () => cursor.list(() => readSortKey(cursor)))
    : undefined;
  const filter =
    cursor.at('FILTER', '(') && cursor.accept('FILTER')
      ? inBrackets(['WHERE'], () => readExpression(cursor))
      : undefined;
  const nulls = cursor.peek(1).key === 'NULLS' ? cursor.acceptOneOf('IGNORE', 'RESPECT') : undefined;
  if (nulls) cursor.next();
  const over = cursor.accept('OVER') ? readWindow(cursor) : undefined;
  const ignoreNulls = nulls ? nulls === 'IGNORE' : parts.ignoreNulls;
  return { kind: 'call', ...parts, nameSpan, withinGroup, filter, ignoreNulls, over, span: cursor.spanFrom(start) };
}

function readFrameBound(cursor: Cursor): FrameBoundNode {
  if (cursor.accept('CURRENT', 'ROW')) return { side: 'current' };
  const offset = cursor.accept('UNBOUNDED') ? undefined : readComparison(cursor);
  const side =
    cursor.acceptOneOf('PRECEDING', 'FOLLOWING') ??
    cursor.expected('PRECEDING or FOLLOWING', ['PRECEDING', 'FOLLOWING']);
  return { side: side === 'PRECEDING' ? 'preceding' : 'following', offset };
}

function readFrame(cursor: Cursor): WindowNode['frame'] {
  const unit = cursor.acceptOneOf('ROWS', 'RANGE');
  if (!unit) return undefined;
  const between = cursor.accept('BETWEEN');
  const from = readFrameBound(cursor);
  if (between) cursor.expect('AND');
  const to: FrameBoundNode = between ? readFrameBound(cursor) : { side: 'current' };
  if (cursor.at('EXCLUDE')) unsupported('EXCLUDE in a window frame', cursor.spanFrom(cursor.peek().start));
  return { unit: unit === 'ROWS' ? 'rows' : 'range', from, to };
}

/** What follows OVER: a window's name, or its definition in brackets. */
export function readWindow(cursor: Cursor): WindowNode {
  const { start } = cursor.peek();
  const named = (): Omit<WindowNode, 'span'> => ({
    reference: cursor.identifier('a window'),
    partitionBy: [],
    orderBy: [],
  });
  const defined = (): Omit<WindowNode, 'span'> => {
    if (cursor.atIdentifier() && cursor.peek(1).key === ')') return named();
    const partitioned =
      cursor.accept('PARTITION', 'BY') || cursor.accept('DISTRIBUTE', 'BY') || cursor.accept('CLUSTER', 'BY');
    const partitionBy = partitioned ? cursor.list(() => readExpression(cursor)) : [];
    const ordered = cursor.accept('ORDER', 'BY') || cursor.accept('SORT', 'BY');
    return { partitionBy, orderBy: ordered ? cursor.list(() => readSortKey(cursor)) : [], frame: readFrame(cursor) };
  };
  return { ...(cursor.at('(') ? cursor.parenthesized(defined) : named()), span: cursor.spanFrom(start) };
}
