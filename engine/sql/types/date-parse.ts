// Parsing by a Java date pattern: the pattern becomes a regular expression, with a group for each field.
import type { DataType } from '../../core/data-type';
import { fail } from '../errors';
import { type PatternPart, readPattern } from './date-pattern';
import { fractionMicros, localTime, numberOr, withGroups } from './datetime-text';
import { fill, once, orElse, raise, when } from './sql-text';
import { toInstant, toInstantIn, toLocal } from './time-zone';

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const SHORT_MONTHS = MONTHS.map((name) => name.slice(0, 3));
const ZONE_NAME = '[A-Za-z][\\w/+:-]*|[+-]\\d\\d:\\d\\d';
const SAME_FIELD: Readonly<Record<string, string>> = { L: 'M', X: 'z', x: 'z', Z: 'z', O: 'z', V: 'z' };

function offsetPattern(letter: string, count: number): string {
  if (letter === 'O' || (letter === 'Z' && count === 4)) return 'GMT(?:[+-]\\d\\d?(?::\\d\\d)?)?';
  const form = letter === 'Z' ? (count === 5 ? 5 : 2) : count;
  const rest = ['(?:\\d\\d)?', '\\d\\d', ':\\d\\d', '\\d\\d(?:\\d\\d)?', ':\\d\\d(?::\\d\\d)?'][form - 1];
  return `[+-]\\d\\d${rest}${letter === 'X' || (letter === 'Z' && count === 5) ? '|Z' : ''}`;
}

function letterPattern(letter: string, count: number, pattern: string): string {
  if ('EFqQ'.includes(letter)) {
    fail(
      'INCONSISTENT_BEHAVIOR_CROSS_VERSION.DATETIME_PATTERN_RECOGNITION',
      `"${letter}" in the pattern "${pattern}" can format a date, but not parse one.`,
    );
  }
  if ('XxZO'.includes(letter)) return offsetPattern(letter, count);
  if (letter === 'z' || letter === 'V') return ZONE_NAME;
  if (letter === 'a') return 'am|pm';
  if (letter === 'G') return count === 4 ? 'anno domini' : 'ad';
  if (letter === 'S') return `\\d{1,${count}}`;
  if (letter === 'D') return `\\d{${count},3}`;
  if (letter === 'y' && count !== 2) return count < 4 ? `\\d{${count},6}` : `\\d{${count}}`;
  if ((letter === 'M' || letter === 'L') && count > 2) return (count === 3 ? SHORT_MONTHS : MONTHS).join('|');
  return count === 1 ? '\\d{1,9}' : '\\d\\d';
}

/** The regular expression, and for each of its groups the letter and its count. */
function compile(pattern: string): { expression: string; fields: { letter: string; count: number }[] } {
  const fields: { letter: string; count: number }[] = [];
  const source = (parts: readonly PatternPart[]): string =>
    parts
      .map((part) => {
        if ('optional' in part) return `(?:${source(part.optional)})?`;
        if ('text' in part) return part.text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
        fields.push({ ...part, letter: SAME_FIELD[part.letter] ?? part.letter });
        return `(${letterPattern(part.letter, part.count, pattern)})`;
      })
      .join('');
  return { expression: `(?i)^(${source(readPattern(pattern))})$`, fields };
}

export interface DateParseOptions {
  readonly timeZone: string;
  /** Text that does not fit gives NULL, not CANNOT_PARSE_TIMESTAMP. */
  readonly orNull: boolean;
}

/** Parses text to a DATE, TIMESTAMP or TIMESTAMP_NTZ. */
export function parseDateTimeSql(
  textSql: string,
  pattern: string,
  to: DataType,
  { timeZone, orNull }: DateParseOptions,
): string {
  const { expression, fields } = compile(pattern);
  const build = (group: (name: string) => string): string => {
    // A letter that occurs twice is in alternative optional sections.
    const text = (letter: string): string | undefined => {
      const groups = fields.flatMap((one, index) => (one.letter === letter ? `nullif(${group(`g${index}`)}, '')` : []));
      return groups.length > 0 ? `coalesce(${groups.join(', ')})` : undefined;
    };
    const number = (letter: string, otherwise: number): string =>
      text(letter) ? numberOr(text(letter) ?? '', otherwise) : String(otherwise);
    const year = text('y')
      ? `(${number('y', 1970)} + ${fields.some((one) => one.letter === 'y' && one.count === 2) ? when(`length(${text('y')}) = 2`, '2000', '0') : 0})`
      : '1970';
    const hasMonthName = fields.some((one) => one.letter === 'M' && one.count > 2);
    const month = hasMonthName
      ? `coalesce(list_position(['${SHORT_MONTHS.join("', '")}'], lower(${text('M')}[1:3])), ${number('M', 1)})`
      : number('M', 1);
    let date = `try(make_date(${year}, ${month}, ${number('d', 1)}))`;
    if (text('D'))
      date = once(`try(make_date(${year}, 1, 1) + CAST(${number('D', 1)} - 1 AS INTEGER))`, (day) =>
        when(`year(${day}) = ${year}`, day),
      );

    const afternoon = text('a') ? when(`lower(${text('a')}) = 'pm'`, '12', '0') : '0';
    let hour = `(${afternoon})`;
    if (text('H'))
      hour = text('a') ? when(`${number('H', 0)} // 12 * 12 = ${afternoon}`, number('H', 0)) : number('H', 0);
    else if (text('k')) hour = when(`${number('k', 24)} BETWEEN 1 AND 24`, `${number('k', 24)} % 24`);
    else if (text('h')) hour = when(`${number('h', 12)} BETWEEN 1 AND 12`, `${number('h', 12)} % 12 + ${afternoon}`);
    else if (text('K')) hour = when(`${number('K', 0)} < 12`, `${number('K', 0)} + ${afternoon}`);
    const micros = `${number('s', 0)} * 1000000${text('S') ? ` + ${fractionMicros(`coalesce(${text('S')}, '')`)}` : ''}`;
    const local = when(`${group('whole')} <> ''`, localTime(date, hour, number('m', 0), micros));

    const zone = text('z');
    if (!zone || to.kind === 'timestamp_ntz')
      return to.kind === 'timestamp'
        ? toInstant(local, timeZone)
        : to.kind === 'date'
          ? `CAST(${local} AS DATE)`
          : local;
    const instant = once(local, (time) => when(`${zone} IS NULL`, toInstant(time, timeZone), toInstantIn(time, zone)));
    return to.kind === 'date' ? `CAST(${toLocal(instant, timeZone)} AS DATE)` : instant;
  };
  return fill([textSql], (value) => {
    const failure = orNull
      ? 'NULL'
      : raise('CANNOT_PARSE_TIMESTAMP', `The text '{}' does not fit the pattern '${pattern}'.`, value);
    return orElse(
      withGroups(value, expression, ['whole', ...fields.map((_, index) => `g${index}`)], build),
      [value],
      failure,
    );
  });
}
