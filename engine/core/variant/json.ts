// Between variants and JSON, with Spark's choice of number types and its spelling.
import { MAX_DECIMAL_PRECISION } from '../data-type';
import { StudioError } from '../error';
import { type JsonNode, JsonParser, type JsonSyntax, JsonSyntaxFault, STRICT_JSON } from '../json-parser';
import { dateText, timestampText } from '../value-text';
import { MAX_VARIANT_DEPTH, VARIANT_NULL, type Variant, type VariantScalar, decimalSize } from './value';

/** Why a text is no variant. Not an Error, since many rows may have one. */
export class VariantFault {
  constructor(readonly reason: string) {}
}

/** A whole number that fits is a BIGINT. Any other is a DECIMAL, unless it has an exponent or too many digits. */
function numberOf(kind: 'integer' | 'fraction', text: string): VariantScalar {
  if (!/^[-\d.]+$/.test(text)) return { kind: 'double', text };
  const { precision } = decimalSize(text);
  if (precision > MAX_DECIMAL_PRECISION) return { kind: 'double', text };
  const isBigint = kind === 'integer' && (precision < 19 || BigInt.asIntN(64, BigInt(text)) === BigInt(text));
  return { kind: isBigint ? 'bigint' : 'decimal', text };
}

function convert(node: JsonNode): Variant {
  switch (node.kind) {
    case 'null':
      return VARIANT_NULL;
    case 'array':
      return { kind: 'array', items: node.items.map(convert) };
    case 'object':
      if (node.repeatedKey !== undefined)
        throw new VariantFault(`an object has the key ${JSON.stringify(node.repeatedKey)} twice`);
      return { kind: 'object', members: Array.from(node.members, ([key, member]) => [key, convert(member)]) };
    case 'integer':
    case 'fraction':
      return numberOf(node.kind, node.value);
    default:
      return { kind: node.kind, text: node.value };
  }
}

function variantOfNode(node: JsonNode): Variant | VariantFault {
  try {
    return convert(node);
  } catch (error) {
    if (error instanceof VariantFault) return error;
    throw error;
  }
}

/** As in Spark, what follows the first value is not read, unless it runs on from a number or a word. */
export function parseVariant(text: string, syntax: JsonSyntax = STRICT_JSON): Variant | VariantFault {
  try {
    const node = new JsonParser(text, syntax, MAX_VARIANT_DEPTH).value();
    const isNumber = node.kind === 'integer' || node.kind === 'fraction';
    const isWord = node.kind === 'boolean' || node.kind === 'null';
    const next = text.charAt(node.end);
    if ((isNumber && /[^ \t\r\n]/.test(next)) || (isWord && /[\p{L}\p{N}_]/u.test(next)))
      throw new JsonSyntaxFault('the end of the value', node.end);
    return variantOfNode(node);
  } catch (error) {
    if (error instanceof JsonSyntaxFault) return new VariantFault(error.describe(text));
    if (error instanceof StudioError) return new VariantFault(`it nests deeper than ${MAX_VARIANT_DEPTH} levels`);
    throw error;
  }
}

/** Spark keeps the zeros that end a decimal, and never shows them. */
export function withoutEndingZeros(decimal: string): string {
  return decimal.includes('.') ? decimal.replace(/\.?0+$/, '') : decimal;
}

function quoted(text: string): string {
  const json = JSON.stringify(text);
  if (!json.includes('\\u')) return json;
  return json.replace(/\\(?:u(\w{4})|.)/g, (escape, hex?: string) => (hex ? `\\u${hex.toUpperCase()}` : escape));
}

function localText(micros: bigint): string {
  return timestampText(micros)
    .replace('T', ' ')
    .replace(/\.?0{1,6}$/, '');
}

function zonedText(micros: bigint, offsetSeconds: number): string {
  const offset = new Date(Math.abs(offsetSeconds) * 1000).toISOString().slice(11, 16);
  return `${localText(micros + BigInt(offsetSeconds) * 1_000_000n)}${offsetSeconds < 0 ? '-' : '+'}${offset}`;
}

/** `offsetAt` gives the seconds by which the time zone is ahead of UTC. */
export function variantJson(variant: Variant, offsetAt: (epochMs: number) => number = () => 0): string {
  switch (variant.kind) {
    case 'array':
      return `[${variant.items.map((item) => variantJson(item, offsetAt)).join(',')}]`;
    case 'object':
      return `{${variant.members.map(([key, member]) => `${quoted(key)}:${variantJson(member, offsetAt)}`).join(',')}}`;
    case 'void':
      return 'null';
    case 'boolean':
    case 'bigint':
      return variant.text;
    case 'decimal':
      return withoutEndingZeros(variant.text);
    case 'float':
    case 'double':
      return Number.isFinite(Number(variant.text)) ? variant.text : quoted(variant.text);
    case 'date':
      return quoted(dateText(Number(variant.text)));
    case 'timestamp':
      return quoted(zonedText(BigInt(variant.text), offsetAt(Math.floor(Number(variant.text) / 1000))));
    case 'timestamp_ntz':
      return quoted(localText(BigInt(variant.text)));
    default:
      return quoted(variant.text);
  }
}
