// The type that Spark infers from a sample of JSON.
import { type Node, type ParseError, parseTree } from 'jsonc-parser';
import {
  BIGINT,
  BOOLEAN,
  DOUBLE,
  type DataType,
  STRING,
  VOID,
  arrayOf,
  decimal,
  field,
  isNumeric,
  structOf,
} from '../../core/data-type';
import { typeDdl } from '../../core/ddl';
import { fail } from '../errors';
import type { Expression } from '../plan/expression';
import { commonType } from '../types/coercion';
import { literalOf } from '../types/literal';
import type { CallSite } from './declare';
import { formatOptions } from './format-options';

const MAX_SAMPLE_DEPTH = 100;

function mergedType(left: DataType, right: DataType): DataType {
  if (left.kind === 'array' && right.kind === 'array') return arrayOf(mergedType(left.element, right.element));
  if (left.kind === 'struct' && right.kind === 'struct') return mergedFields([...left.fields, ...right.fields]);
  const mixes =
    left.kind === 'void' || right.kind === 'void' || left.kind === right.kind || (isNumeric(left) && isNumeric(right));
  return (mixes && commonType([left, right])) || STRING;
}

function mergedFields(fields: readonly { name: string; type: DataType }[]): DataType {
  const types = new Map<string, DataType>();
  for (const { name, type } of fields) types.set(name, mergedType(types.get(name) ?? VOID, type));
  return structOf(
    [...types].sort(([left], [right]) => (left < right ? -1 : 1)).map(([name, type]) => field(name, type)),
  );
}

function inferredType(node: Node | undefined, text: string): DataType {
  const children = node?.children ?? [];
  switch (node?.type) {
    case 'object':
      return mergedFields(
        children.map(({ children: [key, value] = [] }) => ({
          name: String(key?.value),
          type: inferredType(value, text),
        })),
      );
    case 'array':
      return arrayOf(children.map((child) => inferredType(child, text)).reduce(mergedType, VOID));
    case 'number': {
      const digits = text.slice(node.offset, node.offset + node.length);
      if (/[.e]/i.test(digits) || digits.length > 38) return DOUBLE;
      return BigInt.asIntN(64, BigInt(digits)) === BigInt(digits) ? BIGINT : decimal(digits.replace('-', '').length, 0);
    }
    case 'boolean':
      return BOOLEAN;
    default:
      return node?.type === 'string' && node.value !== '' ? STRING : VOID;
  }
}

/** What was only ever NULL is a string, and an object that was always empty is left out. */
function settledType(type: DataType): DataType | undefined {
  if (type.kind === 'array') {
    const element = settledType(type.element);
    return element && arrayOf(element);
  }
  if (type.kind !== 'struct') return type.kind === 'void' ? STRING : type;
  const fields = type.fields.flatMap(({ name, type: member }) =>
    [settledType(member) ?? []].flat().map((settled) => field(name, settled)),
  );
  return fields.length > 0 ? structOf(fields) : undefined;
}

export function schemaOfJson(site: CallSite): Expression {
  formatOptions(site, 1);
  const sample = site.constant(0) ?? site.mismatch('the sample cannot be NULL', 'UNEXPECTED_NULL');
  const text = String(sample).replace(/"(?:[^"\\]|\\.)*"|'((?:[^'\\]|\\.)*)'/g, (token, single?: string) =>
    single === undefined ? token : JSON.stringify(single),
  );
  let depth = 0;
  for (const [token] of text.matchAll(/"(?:[^"\\]|\\.)*"|[[\]{}]/g)) {
    depth += '[{'.includes(token) ? 1 : ']}'.includes(token) ? -1 : 0;
    if (depth > MAX_SAMPLE_DEPTH) fail('LIMIT_EXCEEDED', `A JSON sample can nest at most ${MAX_SAMPLE_DEPTH} levels.`);
  }
  const errors: ParseError[] = [];
  const tree = parseTree(text, errors, { disallowComments: true, allowEmptyContent: true });
  if (errors.length > 0)
    fail(
      'MALFORMED_RECORD_IN_PARSING.WITHOUT_SUGGESTION',
      `The sample of schema_of_json is not JSON, at character ${(errors[0]?.offset ?? 0) + 1}.`,
    );
  const type = inferredType(tree, text);
  return literalOf(typeDdl(settledType(type) ?? (type.kind === 'array' ? arrayOf(structOf([])) : structOf([]))));
}
