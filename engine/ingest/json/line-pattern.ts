// Most JSON Lines files repeat one record's keys in one order. A regular expression proves that at a fraction of a parse's cost.
import type { DataType, Schema } from '../../core/data-type';

const MAX_PATTERN_LENGTH = 20_000;
const SPACE = ' ?';
/** Escaped surrogates are left out: a lone one is an error to DuckDB alone. */
const TEXT = String.raw`"(?:[^"\\\x00-\x1f]|\\["\\/bfnrt]|\\u[0-9a-cefA-CEF][0-9a-fA-F]{3})*"`;
const INTEGER = String.raw`-?(?:0|[1-9]\d{0,17})`;
const NUMBER = String.raw`${INTEGER}(?:\.\d+)?(?:[eE][+-]?\d\d?)?`;
/** Stands for a value that the example says nothing about. Only `null` matches then. */
const NOTHING = 'null';

function objectPattern(example: unknown, fields: Schema): string {
  if (typeof example !== 'object' || example === null || Array.isArray(example)) return NOTHING;
  const members: string[] = [];
  for (const [key, value] of Object.entries(example)) {
    const known = fields.find(({ name }) => name === key);
    if (!known) return NOTHING;
    const name = JSON.stringify(key).replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
    members.push(`${name}:${SPACE}(?:${valuePattern(value, known.type)}|null)`);
  }
  return String.raw`\{${members.join(`,${SPACE}`)}\}`;
}

function valuePattern(example: unknown, type: DataType): string {
  switch (type.kind) {
    case 'boolean':
      return 'true|false';
    case 'tinyint':
    case 'smallint':
    case 'int':
    case 'bigint':
      return INTEGER;
    case 'float':
    case 'double':
      return NUMBER;
    case 'array': {
      const element = `(?:${valuePattern(Array.isArray(example) ? example[0] : null, type.element)}|null)`;
      return String.raw`\[(?:${element}(?:,${SPACE}${element})*)?\]`;
    }
    case 'map':
      return NOTHING;
    case 'struct':
      return objectPattern(example, type.fields);
    default:
      return TEXT;
  }
}

/** Matches strict JSON records with the keys of `head`'s first line, in its order, whose values need no coercion. */
export function linePattern(head: string, columns: Schema): string | undefined {
  try {
    const pattern = objectPattern(JSON.parse(head.split('\n', 1)[0] ?? ''), columns);
    return pattern === NOTHING || pattern.length > MAX_PATTERN_LENGTH ? undefined : pattern;
  } catch {
    return undefined;
  }
}
