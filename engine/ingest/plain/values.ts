// Spellings of values that every reader takes alike, and that lose nothing in their types.
import type { DataType } from '../../core/data-type';
import { DOUBLE_DIGITS, SAFE_DOUBLE_DIGITS } from '../exact-numbers';
import { type ReaderSettings, patternFor } from '../reader-settings';

const MONTH_AND_DAY = String.raw`(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30)|(?:0[13578]|1[02])-31`;
const DATE = String.raw`(?:19|20)(?:\d\d-(?:${MONTH_AND_DAY})|(?:0[48]|[2468][048]|[13579][26])-02-29)`;
const MINUTE = String.raw`[ T](?:[01]\d|2[0-3]):[0-5]\d`;
const SECOND = String.raw`:[0-5]\d(?:\.\d{1,6})?`;
const ZONE = String.raw`(?:Z|[+-](?:0\d|1[0-4]):[0-5]\d)`;

function wholePattern(maxDigits: number): string {
  return maxDigits === 0 ? '0' : String.raw`(?:[1-9]\d{0,${maxDigits - 1}}|0)`;
}

/** `short` numbers come back from a double as they were written. The `usual` ones are short too, and match in half the time. */
export type Reach = 'usual' | 'short' | 'all';

export function plainNumberPattern(type: DataType, reach: Reach): string | undefined {
  const isShort = reach !== 'all';
  const digits = isShort ? SAFE_DOUBLE_DIGITS - 1 : DOUBLE_DIGITS;
  switch (type.kind) {
    case 'tinyint':
      return `-?${wholePattern(2)}`;
    case 'smallint':
      return `-?${wholePattern(4)}`;
    case 'int':
      if (reach === 'usual') return `-?${wholePattern(9)}`;
      return String.raw`-?(?:0|1\d{0,9}|[2-9]\d{0,8})`;
    case 'bigint':
      return `-?${wholePattern(isShort ? SAFE_DOUBLE_DIGITS : 18)}`;
    case 'float':
    case 'double': {
      if (reach === 'usual') return String.raw`-?${wholePattern(7)}(?:\.\d{1,7})?`;
      const small = String.raw`0(?:\.(?=\d)0{0,15}(?:[1-9]\d{0,${digits - 1}})?)?`;
      const large = String.raw`[1-9]\d{0,${SAFE_DOUBLE_DIGITS - 1}}(?:\.\d+(?<![\d.]{${digits + 2}}))?`;
      return String.raw`-?(?:${small}|${large})(?:[eE][+-]?${type.kind === 'float' ? '1' : '\\d'}?\d)?`;
    }
    case 'decimal':
      return `-?${wholePattern(type.precision - type.scale)}${type.scale > 0 ? String.raw`(?:\.\d{1,${type.scale}})?` : ''}`;
    default:
      return undefined;
  }
}

/** For a value that stands as text. Undefined for a string, and where no text is plain. */
export function plainTextPattern(type: DataType, settings: ReaderSettings, reach: Reach): string | undefined {
  if (type.kind === 'boolean') return '(?:[tT]rue|[fF]alse|TRUE|FALSE)';
  if (type.kind !== 'date' && !type.kind.startsWith('timestamp')) return plainNumberPattern(type, reach);
  if (patternFor(type, settings) !== undefined) return undefined;
  if (type.kind === 'date') return DATE;
  return `${DATE}(?:${MINUTE}(?:${SECOND}${type.kind === 'timestamp' ? `${ZONE}?` : ''})?)?`;
}
