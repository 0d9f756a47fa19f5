// Operators, from the loosest to the tightest.
import { STRING } from '../../core/data-type';
import type { CallNode, ExpressionNode, SortNode } from '../ast';
import { unsupported } from '../errors';
import type { Cursor } from './cursor';
import { readLiteral } from './literals';
import { readPrimary } from './primaries';
import { readBracketedQuery } from './queries';

const BINARY_LEVELS = [['|'], ['^'], ['&'], ['<<', '>>', '>>>'], ['+', '-', '||'], ['*', '/', '%', 'DIV']];
const PRECEDENCE = new Map(BINARY_LEVELS.flatMap((keys, level) => keys.map((key) => [key, level] as const)));
const COMPARISONS = ['=', '==', '<=>', '<>', '!=', '<', '<=', '>', '>=', '!<', '!>'];
const SYNONYMS: Readonly<Record<string, string>> = { '==': '=', '!<': '>=', '!>': '<=', '||': 'concat' };

export function callNode(cursor: Cursor, start: number, name: string, args: readonly ExpressionNode[]): CallNode {
  return { kind: 'call', name, args, span: cursor.spanFrom(start) };
}

export function textNode(cursor: Cursor, start: number, value: string): ExpressionNode {
  return { kind: 'literal', type: STRING, value, span: cursor.spanFrom(start) };
}

export function readExpression(cursor: Cursor): ExpressionNode {
  return readChain(cursor, 'OR', () => readChain(cursor, 'AND', () => readNegation(cursor)));
}

export function readSortKey(cursor: Cursor): SortNode {
  const expression = readExpression(cursor);
  const descending = cursor.acceptOneOf('ASC', 'DESC') === 'DESC';
  const nulls = cursor.accept('NULLS') && (cursor.acceptOneOf('FIRST', 'LAST') ?? cursor.expected('FIRST or LAST'));
  return { expression, descending, nullsFirst: nulls ? nulls === 'FIRST' : !descending };
}

/** One node for a whole chain, so that a thousand ORs do not nest. */
function readChain(cursor: Cursor, keyword: string, read: () => ExpressionNode): ExpressionNode {
  const first = read();
  const operands = [first];
  while (cursor.accept(keyword)) operands.push(read());
  return operands.length === 1 ? first : callNode(cursor, first.span.start, keyword.toLowerCase(), operands);
}

function readNegation(cursor: Cursor): ExpressionNode {
  const { start } = cursor.peek();
  if (!cursor.acceptOneOf('NOT', '!')) return readPredicate(cursor);
  return callNode(cursor, start, 'not', [cursor.nested(() => readNegation(cursor))]);
}

function readPredicate(cursor: Cursor): ExpressionNode {
  const { start } = cursor.peek();
  const value = readComparison(cursor);
  const call = (name: string, ...args: ExpressionNode[]): CallNode => callNode(cursor, start, name, args);
  if (cursor.accept('IS')) return readIsTest(cursor, value, call);
  const before = cursor.position;
  const negated = cursor.accept('NOT');
  const signed = (test: ExpressionNode): ExpressionNode => (negated ? call('not', test) : test);
  const keyword = cursor.acceptOneOf('BETWEEN', 'IN', 'LIKE', 'ILIKE', 'RLIKE', 'REGEXP');
  switch (keyword) {
    case undefined:
      cursor.position = before;
      return value;
    case 'BETWEEN': {
      const low = readComparison(cursor);
      cursor.expect('AND');
      return signed(call('between', value, low, readComparison(cursor)));
    }
    case 'IN': {
      const query = readBracketedQuery(cursor);
      if (!query) return signed(call('in', value, ...readExpressionList(cursor)));
      const values = value.kind === 'call' && value.name === '(,)' ? value.args : [value];
      return signed({ kind: 'subquery', form: 'in', query, values, span: cursor.spanFrom(start) });
    }
    case 'RLIKE':
    case 'REGEXP':
      return signed(call('rlike', value, readComparison(cursor)));
    default: {
      const like = (...rest: ExpressionNode[]): ExpressionNode => signed(call(keyword.toLowerCase(), value, ...rest));
      const quantifier = cursor.peek(1).key === '(' && cursor.acceptOneOf('ANY', 'SOME', 'ALL');
      if (quantifier)
        return call(quantifier === 'ALL' ? 'and' : 'or', ...readExpressionList(cursor).map((one) => like(one)));
      const pattern = readComparison(cursor);
      return cursor.accept('ESCAPE') ? like(pattern, textNode(cursor, start, cursor.string())) : like(pattern);
    }
  }
}

export function readExpressionList(cursor: Cursor): ExpressionNode[] {
  return cursor.parenthesized(() => cursor.list(() => readExpression(cursor)));
}

function readIsTest(
  cursor: Cursor,
  value: ExpressionNode,
  call: (name: string, ...args: ExpressionNode[]) => CallNode,
): ExpressionNode {
  const negated = cursor.accept('NOT');
  if (cursor.acceptOneOf('NULL', 'UNKNOWN')) return call(negated ? 'isnotnull' : 'isnull', value);
  const distinct = cursor.accept('DISTINCT', 'FROM');
  const truth = (cursor.at('TRUE') || cursor.at('FALSE')) && !distinct ? readLiteral(cursor) : undefined;
  if (!distinct && !truth) cursor.expected('NULL, TRUE, FALSE or DISTINCT FROM', ['NULL']);
  const same = call('<=>', value, truth ?? readComparison(cursor));
  return negated === distinct ? same : call('not', same);
}

/** An expression without AND, OR, NOT and the keyword predicates. */
export function readComparison(cursor: Cursor): ExpressionNode {
  const { start } = cursor.peek();
  let left = readBinary(cursor, 0);
  while (COMPARISONS.includes(cursor.peek().key)) {
    const { key } = cursor.next();
    const differs = key === '<>' || key === '!=';
    left = callNode(cursor, start, differs ? '=' : (SYNONYMS[key] ?? key), [left, readBinary(cursor, 0)]);
    if (differs) left = callNode(cursor, start, 'not', [left]);
  }
  return left;
}

function readBinary(cursor: Cursor, loosest: number): ExpressionNode {
  const { start } = cursor.peek();
  let left = readUnary(cursor);
  for (;;) {
    const { key } = cursor.peek();
    const level = PRECEDENCE.get(key) ?? -1;
    if (level < loosest) return left;
    cursor.next();
    left = callNode(cursor, start, SYNONYMS[key] ?? key.toLowerCase(), [left, readBinary(cursor, level + 1)]);
  }
}

function readUnary(cursor: Cursor): ExpressionNode {
  const { start } = cursor.peek();
  const signsNumber = cursor.at('-') && cursor.peek(1).kind === 'number';
  const operator = signsNumber ? undefined : cursor.acceptOneOf('-', '+', '~');
  if (!operator) return readPostfix(cursor);
  const name = operator === '~' ? '~' : `unary ${operator}`;
  return callNode(cursor, start, name, [cursor.nested(() => readUnary(cursor))]);
}

function readPostfix(cursor: Cursor): ExpressionNode {
  const { start } = cursor.peek();
  let node = readPrimary(cursor);
  for (;;) {
    if (cursor.accept('[')) {
      const index = cursor.nested(() => readExpression(cursor));
      cursor.expect(']');
      node = callNode(cursor, start, '[]', [node, index]);
    } else if (cursor.accept('.')) {
      node = { kind: 'field', child: node, name: cursor.identifier('a field name'), span: cursor.spanFrom(start) };
    } else if (cursor.at('::') || cursor.at('?', '::')) {
      const orNull = cursor.accept('?');
      cursor.next();
      node = { kind: 'cast', child: node, type: cursor.dataType(), orNull, span: cursor.spanFrom(start) };
    } else if (cursor.accept(':')) {
      node = callNode(cursor, start, ':', [node, ...readJsonPath(cursor)]);
    } else if (cursor.at('COLLATE')) {
      unsupported('COLLATE', node.span);
    } else {
      return node;
    }
  }
}

/** The steps of `column:a.b[0]['c'][*]` as strings: `.a` ignores case, `'c` keeps it, `#0` is an index. */
function readJsonPath(cursor: Cursor): ExpressionNode[] {
  const steps: ExpressionNode[] = [];
  for (;;) {
    const { start } = cursor.peek();
    if (cursor.accept('[')) {
      const step =
        cursor.peek().kind === 'string' ? `'${cursor.string()}` : (cursor.acceptOneOf('*') ?? `#${cursor.integer()}`);
      cursor.expect(']');
      steps.push(textNode(cursor, start, step));
    } else if (steps.length === 0 || cursor.accept('.') || cursor.accept(':')) {
      steps.push(textNode(cursor, start, `.${cursor.identifier('a JSON field name')}`));
    } else {
      return steps;
    }
  }
}
