// Names and expressions as a DataFrame's methods take them.
import { bindFunction } from '../binder/bind-name';
import type { BindScope } from '../binder/scope';
import { closedExpression } from '../binder/whole-names';
import { type DataType, structOf } from '../core/data-type';
import { inBackticks } from '../core/ddl';
import { parseSchema, parseType } from '../core/ddl-parse';
import {
  type CallNode,
  Cursor,
  type ExpressionNode,
  UNWRITTEN,
  type WindowNode,
  fail,
  functionReferences,
  isBuiltInName,
  nameOf,
  printExpression,
  printName,
  readNamedExpression,
  tableReferences,
  withoutAlias,
} from '../sql';
import type { ObjectName } from '../sql/statements';
import { readName } from '../sql/statements/parts';

export interface TableName extends ObjectName {
  /** Its parts are a format and a path. */
  readonly isPath: boolean;
}

export function objectNameOf(parts: readonly string[], isPath = false): TableName {
  const text = parts.map((part, index) => (isPath && index === 1 ? inBackticks(part) : printName(part))).join('.');
  return { ...readName(new Cursor(text)), isPath };
}

/** Splits `a.b` at the dots that are not in backticks. */
export function nameParts(name: string): string[] {
  const parts = name.matchAll(/(?:^|\.)(?:`((?:[^`]|``)*)`(?=\.|$)|([^.]*))/g);
  return Array.from(parts, ([, quoted, plain = '']) => quoted?.replaceAll('``', '`') ?? plain);
}

/** The backticks of a path are what tell it from a table's name. */
export function tableNamed(name: string): TableName {
  const parts = nameParts(name.trim());
  return objectNameOf(parts, parts.length === 2 && name.trimEnd().endsWith('`'));
}

export function pathNamed(format: string, path: string): TableName {
  return objectNameOf([format, path], true);
}

export function columnNamed(name: string, planId?: number): ExpressionNode {
  const parts = nameParts(name);
  if (name !== '*' && !name.endsWith('.*')) return { ...nameOf(...parts), planId };
  return { kind: 'star', qualifier: parts.slice(0, -1), except: [], planId, span: UNWRITTEN };
}

export function parseTypeOrSchema(ddl: string): DataType {
  try {
    return parseType(ddl);
  } catch (error) {
    if (/^\s*[\w<>(),]*\s*$/.test(ddl)) throw error;
    return structOf(parseSchema(ddl));
  }
}

function namedExpression(text: string): ExpressionNode {
  const cursor = new Cursor(text);
  const node = readNamedExpression(cursor);
  cursor.expectEnd();
  return node;
}

/** Functions and tables get their whole names in `scope`, so that a later USE changes nothing. */
export async function writtenExpression(text: string, scope: () => BindScope): Promise<ExpressionNode> {
  const node = namedExpression(text);
  const namesObjects = functionReferences(node).length + tableReferences(node).length > 0;
  return namesObjects ? namedExpression(await closedExpression(text, scope())) : node;
}

export async function wholeFunctionName(written: string, scope: () => BindScope): Promise<string> {
  const own = written.toLowerCase();
  const whole = isBuiltInName(own) ? undefined : (await bindFunction(own, scope()))?.name;
  return whole?.length === 3 ? whole.join('.').toLowerCase() : own;
}

export function overWindow(node: ExpressionNode, over: WindowNode): CallNode {
  const call = withoutAlias(node);
  if (call.kind !== 'call') fail('UNSUPPORTED_EXPR_FOR_WINDOW', `${printExpression(call)} cannot have a window.`);
  return { ...call, over };
}
