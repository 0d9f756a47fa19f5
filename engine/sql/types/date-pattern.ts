// Java's date patterns, as Spark accepts them, and formatting by one.
import { quoteText } from '../../core/duck-sql';
import { fail, unsupported } from '../errors';
import { once, unlessNull, usualFirst, when } from './sql-text';
import { toLocal } from './time-zone';

export type PatternPart =
  | { readonly text: string }
  | { readonly letter: string; readonly count: number }
  | { readonly optional: readonly PatternPart[] };

/** The most times that each letter may be repeated. */
const LETTERS: Readonly<Record<string, number>> = {
  G: 4,
  y: 6,
  M: 4,
  L: 4,
  d: 2,
  D: 3,
  Q: 4,
  q: 4,
  E: 4,
  F: 1,
  a: 1,
  h: 2,
  H: 2,
  k: 2,
  K: 2,
  m: 2,
  s: 2,
  S: 9,
  V: 2,
  z: 4,
  O: 4,
  X: 5,
  x: 5,
  Z: 5,
};
/** Letters that meant something before Spark 3. */
const RETIRED = 'YwWuec';
const PART = /'((?:[^']|'')*)'|([A-Za-z])\2*|[^]/g;
/** The usual fields, which one call of DuckDB's strftime writes several times faster. */
const STRFTIME: Readonly<Record<string, string>> = {
  yyyy: '%Y',
  MM: '%m',
  dd: '%d',
  HH: '%H',
  mm: '%M',
  ss: '%S',
  SSS: '%g',
};
const MAX_PATTERN_LENGTH = 500;

export function readPattern(pattern: string): PatternPart[] {
  if (pattern.length > MAX_PATTERN_LENGTH)
    fail('LIMIT_EXCEEDED', `A date pattern can have at most ${MAX_PATTERN_LENGTH} characters.`);
  const open: PatternPart[][] = [[]];
  for (const [source, quoted, letter] of pattern.matchAll(PART)) {
    const parts = open.at(-1) ?? [];
    if (quoted !== undefined) parts.push({ text: quoted.replaceAll("''", "'") || "'" });
    else if (letter) parts.push(letterPart(letter, source.length, pattern));
    else if (source === '[') {
      const optional: PatternPart[] = [];
      parts.push({ optional });
      open.push(optional);
    } else if (source === ']' && open.length > 1) open.pop();
    else if ("']{}#".includes(source))
      fail('INVALID_DATETIME_PATTERN.WITH_SUGGESTION', `The pattern "${pattern}" has a stray ${source}.`);
    else parts.push({ text: source });
  }
  return open[0] ?? [];
}

function letterPart(letter: string, count: number, pattern: string): PatternPart {
  const most = LETTERS[letter];
  if (most !== undefined && count <= most && !(letter === 'V' && count === 1) && !(letter === 'O' && count % 3 !== 1))
    return { letter, count };
  const advice = letter === 'Y' ? ' For the year, write yyyy.' : '';
  const message = `"${letter.repeat(count)}" is not allowed in the pattern "${pattern}".${advice}`;
  if (RETIRED.includes(letter) || (most !== undefined && !'VOXxQqL'.includes(letter)))
    fail('INCONSISTENT_BEHAVIOR_CROSS_VERSION.DATETIME_PATTERN_RECOGNITION', message);
  return fail(
    `INVALID_DATETIME_PATTERN.${'ABnNp'.includes(letter) ? 'ILLEGAL_CHARACTER' : 'WITH_SUGGESTION'}`,
    message,
  );
}

function padded(number: string, width: number): string {
  return width === 1 ? number : `printf('%0${width}d', ${number})`;
}

function offsetText(letter: string, count: number, seconds: string): string {
  const sign = when(`${seconds} < 0`, "'-'", "'+'");
  const [hours, minutes] = [`abs(${seconds}) // 3600`, `abs(${seconds}) // 60 % 60`];
  const withMinutes = (separator: string): string => `printf('%s%02d${separator}%02d', ${sign}, ${hours}, ${minutes})`;
  if (letter === 'O' || (letter === 'Z' && count === 4)) {
    const short = when(`${minutes} = 0`, `${sign} || (${hours})`, `printf('%s%d:%02d', ${sign}, ${hours}, ${minutes})`);
    return `'GMT' || ${when(`${seconds} = 0`, "''", count === 4 ? withMinutes(':') : short)}`;
  }
  const form = letter === 'Z' ? (count === 5 ? 5 : 2) : count;
  const text =
    form === 1
      ? when(`${minutes} = 0`, `printf('%s%02d', ${sign}, ${hours})`, withMinutes(''))
      : withMinutes(form % 2 ? ':' : '');
  return letter === 'X' || (letter === 'Z' && count === 5) ? when(`${seconds} = 0`, "'Z'", text) : text;
}

function letterText(letter: string, count: number, local: string, offsetSeconds: string, zone: string): string {
  const named = (short: string, long: string): string => `strftime(${local}, '%${count === 4 ? long : short}')`;
  const numbers: Readonly<Record<string, string>> = {
    d: `day(${local})`,
    D: `dayofyear(${local})`,
    F: `(day(${local}) - 1) % 7 + 1`,
    H: `hour(${local})`,
    h: `(hour(${local}) + 11) % 12 + 1`,
    k: `(hour(${local}) + 23) % 24 + 1`,
    K: `hour(${local}) % 12`,
    m: `minute(${local})`,
    s: `second(${local})`,
  };
  switch (letter) {
    case 'y':
      if (count === 2) return padded(`abs(year(${local})) % 100`, 2);
      return when(
        `year(${local}) < 0 OR ${count > 3} AND year(${local}) >= 1e${count}`,
        `printf('%+0${count + 1}d', year(${local}))`,
        `printf('%0${count}d', year(${local}))`,
      );
    case 'M':
    case 'L':
      return count < 3 ? padded(`month(${local})`, count) : named('b', 'B');
    case 'Q':
    case 'q':
      if (count < 3) return padded(`quarter(${local})`, count);
      return count === 3 ? `'Q' || quarter(${local})` : `['1st', '2nd', '3rd', '4th'][quarter(${local})] || ' quarter'`;
    case 'E':
      return named('a', 'A');
    case 'a':
      return named('p', 'p');
    case 'G':
      return when(
        `year(${local}) > 0`,
        count === 4 ? "'Anno Domini'" : "'AD'",
        count === 4 ? "'Before Christ'" : "'BC'",
      );
    case 'S':
      return `printf('%06d000', microsecond(${local}) % 1000000)[1:${count}]`;
    case 'V':
      return quoteText(zone);
    case 'z':
      return zone === 'UTC'
        ? quoteText(count === 4 ? 'Coordinated Universal Time' : zone)
        : unsupported('The name of a time zone other than UTC (the pattern letter z)');
    default:
      return numbers[letter] ? padded(numbers[letter], count) : offsetText(letter, count, offsetSeconds);
  }
}

const CASTABLE_PATTERNS = new Map([
  ['yyyy-MM-dd HH:mm:ss', 'second'],
  ['yyyy-MM-dd', 'day'],
]);

/** The wall-clock time that `formatTimestampSql` spells in a usual year, if a cast reads the pattern. */
export function spelledTimeSql(pattern: string, zone: string): ((instant: string) => string) | undefined {
  const unit = CASTABLE_PATTERNS.get(pattern);
  if (unit === undefined) return undefined;
  return (instant) =>
    when(
      `epoch_us(${instant}) BETWEEN ${Date.UTC(1000, 0, 2)}000 AND ${Date.UTC(9999, 11, 30)}000`,
      `CAST(date_trunc('${unit}', ${toLocal(instant, zone)}) AS TIMESTAMP)`,
    );
}

/** A timestamp as text, in the wall-clock time of `zone`. */
export function formatTimestampSql(instant: string, pattern: string, zone: string): string {
  const parts = readPattern(pattern);
  const anyYear = (local: string): string => {
    const offsetSeconds = zone === 'UTC' ? '0' : `((epoch_us(${local}) - epoch_us(${instant})) // 1000000)`;
    const texts = (list: readonly PatternPart[]): string[] =>
      list.flatMap((part) =>
        'optional' in part
          ? texts(part.optional)
          : 'text' in part
            ? quoteText(part.text)
            : letterText(part.letter, part.count, local, offsetSeconds, zone),
      );
    return unlessNull([local], `concat(${texts(parts).join(', ') || "''"})`);
  };
  const codes = parts.map((part) =>
    'text' in part
      ? part.text.replaceAll('%', '%%')
      : 'letter' in part
        ? STRFTIME[part.letter.repeat(part.count)]
        : undefined,
  );
  const isUsual = codes.length > 0 && codes.every((code) => code !== undefined && !code.includes('\0'));
  const usualYear = (local: string): string =>
    when(`year(${local}) BETWEEN 1000 AND 9999`, `strftime(${local}, ${quoteText(codes.join(''))})`);
  const local = toLocal(instant, zone);
  return isUsual ? usualFirst(local, usualYear, anyYear) : once(local, anyYear);
}
