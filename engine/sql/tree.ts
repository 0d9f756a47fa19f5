// Making and changing the tree without any text.
import { BOOLEAN, DOUBLE, type DataType, INT, STRING, VOID } from '../core/data-type';
import type {
  AliasNode,
  CallNode,
  ExpressionNode,
  FromNode,
  LiteralNode,
  NameNode,
  Query,
  SelectNode,
  SortNode,
  Span,
} from './ast';

/** The span of a node that no statement spelled. */
export const UNWRITTEN: Span = { text: '', start: 0, end: 0 };
const span = UNWRITTEN;

export const STAR: ExpressionNode = { kind: 'star', qualifier: [], except: [], span };

export function nameOf(...parts: string[]): NameNode {
  return { kind: 'name', parts, span };
}

/** A NULL, BOOLEAN, INT or STRING. */
export function constantOf(value: null | boolean | number | string): ExpressionNode {
  const types: Readonly<Record<string, DataType>> = { boolean: BOOLEAN, number: INT, string: STRING };
  return { kind: 'literal', type: types[typeof value] ?? VOID, value, span };
}

export function doubleOf(value: number): LiteralNode {
  return { kind: 'literal', type: DOUBLE, value, span };
}

export function operatorOf(name: string, ...args: ExpressionNode[]): CallNode {
  return { kind: 'call', name, args, span };
}

export function callOf(name: string, ...args: ExpressionNode[]): CallNode {
  return { ...operatorOf(name, ...args), nameSpan: span };
}

/** Joins conditions by `and` or `or`. Undefined when there are none. */
export function chainOf(operator: 'and' | 'or', conditions: readonly ExpressionNode[]): ExpressionNode | undefined {
  const parts = conditions.flatMap((one) => (one.kind === 'call' && one.name === operator ? one.args : one));
  return parts.length > 1 ? { kind: 'call', name: operator, args: parts, span } : parts[0];
}

export function castOf(child: ExpressionNode, type: DataType, orNull = false): ExpressionNode {
  return { kind: 'cast', child, type, orNull, span };
}

export function aliasOf(node: ExpressionNode, ...names: string[]): AliasNode {
  return { kind: 'alias', child: withoutAlias(node), names, span };
}

export function withoutAlias(node: ExpressionNode): ExpressionNode {
  return node.kind === 'alias' ? withoutAlias(node.child) : node;
}

export function tableOf(...name: string[]): FromNode {
  return { kind: 'table', name, isStreaming: false, options: {}, span };
}

export function derivedFrom(query: Query): FromNode {
  return { kind: 'derived', query, span: query.span };
}

export function aliasedFrom(child: FromNode, alias: string, columns: readonly string[] = []): FromNode {
  return { kind: 'aliased', child, alias, columns, span };
}

export function selectOf(clauses: Partial<SelectNode>): SelectNode {
  return { kind: 'select', distinct: false, items: [STAR], windows: new Map(), orderBy: [], span, ...clauses };
}

/** The node with each of its operands changed. The query of a subquery is not among them. */
export function mapOperandNodes(
  node: ExpressionNode,
  change: (operand: ExpressionNode) => ExpressionNode,
): ExpressionNode {
  const sorted = (key: SortNode): SortNode => ({ ...key, expression: change(key.expression) });
  switch (node.kind) {
    case 'call': {
      const { args, filter, withinGroup, over } = node;
      return {
        ...node,
        args: args.map((argument) => change(argument)),
        filter: filter && change(filter),
        withinGroup: withinGroup?.map(sorted),
        over: over && {
          ...over,
          partitionBy: over.partitionBy.map((key) => change(key)),
          orderBy: over.orderBy.map(sorted),
        },
      };
    }
    case 'subquery':
      return { ...node, values: node.values.map((value) => change(value)) };
    case 'lambda':
      return { ...node, body: change(node.body) };
    case 'updateFields':
      return {
        ...node,
        child: change(node.child),
        changes: node.changes.map(({ path, value }) => ({ path, value: value && change(value) })),
      };
    default:
      return 'child' in node ? { ...node, child: change(node.child) } : node;
  }
}

/** Rewrites from the top down. Where `replace` gives a node, its operands are not visited. */
export function rewriteNodes(
  root: ExpressionNode,
  replace: (node: ExpressionNode) => ExpressionNode | undefined,
): ExpressionNode {
  return replace(root) ?? mapOperandNodes(root, (operand) => rewriteNodes(operand, replace));
}
