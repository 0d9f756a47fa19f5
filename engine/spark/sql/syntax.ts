// Finding things in a parsed query and in its text.
import { Cursor, type ExpressionNode, type FromNode, type Query, type SelectNode } from '../../sql';
import type { Range } from './edited-text';

export type SyntaxNode = ExpressionNode | FromNode | Query;

/** Every node from `root` down, each once, parents first. `enters` says whether to look inside one. */
export function nodesIn(root: unknown, enters: (node: SyntaxNode) => boolean = () => true): SyntaxNode[] {
  const found = new Set<SyntaxNode>();
  const pending = [root];
  while (pending.length > 0) {
    const value = pending.pop();
    if (typeof value !== 'object' || value === null) continue;
    if ('kind' in value && 'span' in value) {
      const node = value as SyntaxNode;
      if (found.size === found.add(node).size || !enters(node)) continue;
    }
    const members: unknown[] = value instanceof Map ? [...value.values()] : Object.values(value);
    for (const member of members.reverse()) pending.push(member);
  }
  return [...found];
}

/** The nodes of a SELECT's own clauses and join conditions, without those of its subqueries. */
export function ownNodes(select: SelectNode): SyntaxNode[] {
  return nodesIn(select, (node) => node === select || (node.kind !== 'derived' && node.kind !== 'subquery'));
}

/** A cursor at the first token from `offset` on. */
export function cursorAt(text: string, offset: number): Cursor {
  const cursor = new Cursor(text);
  while (cursor.peek().start < offset) cursor.next();
  return cursor;
}

/** The first of these keywords after the SELECT list and outside brackets, and where the token before it ends. */
export function findClause(
  { span, items }: SelectNode,
  keywords: readonly string[],
): (Range & { after: number }) | undefined {
  const cursor = cursorAt(span.text, items.at(-1)?.span.end ?? span.start);
  for (let depth = 0; cursor.peek().start < span.end; cursor.next()) {
    const { key, start, end } = cursor.peek();
    depth += key === '(' ? 1 : key === ')' ? -1 : 0;
    const isName = cursor.peek(-1).key === '.' || (key === 'WINDOW' && cursor.peek(2).key !== 'AS');
    if (depth === 0 && keywords.includes(key) && !isName) return { start, end, after: cursor.peek(-1).end };
  }
  return undefined;
}
