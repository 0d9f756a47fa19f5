// Dates and timestamps in the spellings that a cast accepts: for a literal in JavaScript, for a column in SQL.
import type { DataType } from '../../core/data-type';
import { quoteText } from '../../core/duck-sql';
import { matches, once, trimBlanks, when } from './sql-text';
import { isTimeZone, offsetAtInstant, offsetSecondsAt, toInstant, toInstantIn } from './time-zone';

const DATE_TEXT = '^([+-]?\\d{4,7})(?:-(\\d\\d?)(?:-(\\d\\d?)(?:[ T][\\s\\S]*)?)?)?$';
const TIME_TEXT = '(\\d\\d?)(?::(\\d\\d?)(?::(\\d\\d?)(?:\\.(\\d*))?\\s*([^\\d\\s].*)?)?)?';
const TIMESTAMP_TEXT = `^([+-]?\\d{4,6})(?:-(\\d\\d?)(?:-(\\d\\d?)(?:[ T]${TIME_TEXT})?)?)?$`;
const USUAL_DATE = '\\d{4}-\\d\\d-\\d\\d';
const USUAL_TIMESTAMP = `${USUAL_DATE}(?:[ T](?:[01]\\d|2[0-3]):\\d\\d:\\d\\d(?:\\.\\d{1,6})?)?`;

export function namesTimeZone(text: string): boolean {
  return new RegExp(TIMESTAMP_TEXT).exec(text.trim())?.[8] !== undefined;
}

/** Days for a date and microseconds for a timestamp, or undefined if the text is not one. */
export function dateTimeValue(text: string, type: DataType, sessionZone: string): number | bigint | undefined {
  const found = new RegExp(type.kind === 'date' ? DATE_TEXT : TIMESTAMP_TEXT).exec(text.trim());
  if (!found) return undefined;
  const [, year, month = 1, day = 1, hour = 0, minute = 0, second = 0, fraction = '', zone = sessionZone] = found;
  const date = new Date(0);
  date.setUTCFullYear(Number(year), Number(month) - 1, Number(day));
  if (date.getUTCMonth() !== Number(month) - 1 || date.getUTCDate() !== Number(day)) return undefined;
  if (type.kind === 'date') return date.getTime() / 86_400_000;
  if (Number(hour) > 23 || Number(minute) > 59 || Number(second) > 59 || !isTimeZone(zone)) return undefined;
  const localMs = date.setUTCHours(Number(hour), Number(minute), Number(second));
  const offsetMs = type.kind === 'timestamp' ? offsetSecondsAt(zone, localMs) * 1000 : 0;
  return BigInt(localMs - offsetMs) * 1000n + BigInt(fraction.padEnd(6, '0').slice(0, 6));
}

/** Matches a pattern once, and gives `body` the text of each named group: empty where it is absent or nothing matches. */
export function withGroups(
  text: string,
  pattern: string,
  names: readonly string[],
  body: (group: (name: string) => string) => string,
): string {
  const groups = `regexp_extract(${text}, ${quoteText(pattern)}, [${names.map(quoteText).join(', ')}])`;
  return once(groups, (row) => body((name) => `${row}."${name}"`));
}

export function numberOr(digits: string, otherwise: number): string {
  return `coalesce(TRY_CAST(${digits} AS BIGINT), ${otherwise})`;
}

export function fractionMicros(digits: string): string {
  return `CAST(rpad(${digits}, 6, '0') AS BIGINT)`;
}

/** A wall-clock time, or NULL where a field is out of range. */
export function localTime(date: string, hour: string, minute: string, micros: string): string {
  return when(
    `${hour} BETWEEN 0 AND 23 AND ${minute} BETWEEN 0 AND 59 AND ${micros} BETWEEN 0 AND 59999999`,
    `CAST(${date} AS TIMESTAMP) + to_microseconds((${hour} * 60 + ${minute}) * 60000000 + ${micros})`,
  );
}

function groupDate(group: (name: string) => string): string {
  return `try(make_date(TRY_CAST(${group('y')} AS INTEGER), ${numberOr(group('m'), 1)}, ${numberOr(group('d'), 1)}))`;
}

/** NULL where the text is not a date. */
export function textToDate(text: string): string {
  return when(
    matches(text, USUAL_DATE),
    `TRY_CAST(${text} AS DATE)`,
    withGroups(trimBlanks(text), DATE_TEXT, ['y', 'm', 'd'], groupDate),
  );
}

/** NULL unless the text is a timestamp in the usual spelling. */
export function usualTimestamp(text: string, zone: string): string {
  return when(matches(text, USUAL_TIMESTAMP), toInstant(`TRY_CAST(${text} AS TIMESTAMP)`, zone));
}

function dateAt(micros: bigint, zone: string): string {
  const instantMs = Number(micros / 1000n);
  return new Date(instantMs + offsetAtInstant(zone, instantMs) * 1000).toISOString().slice(0, 10);
}

/** Puts `today` before a time that has no date. */
function withDate(text: string, today: string): string {
  return `regexp_replace(${text}, '^(?:T|(\\d\\d?:))', ${quoteText(`${today} \\1`)})`;
}

/**
 * NULL where the text is not a timestamp. Without a session zone it gives a wall-clock time, and drops any zone.
 * A time alone needs `nowMicros`, and is on that day.
 */
export function textToTimestamp(text: string, zone: string | undefined, nowMicros?: bigint): string {
  const today = zone !== undefined && nowMicros !== undefined ? dateAt(nowMicros, zone) : undefined;
  const inSession = (local: string): string => (zone === undefined ? local : toInstant(local, zone));
  const anySpelling = withGroups(
    today ? withDate(trimBlanks(text), today) : trimBlanks(text),
    TIMESTAMP_TEXT,
    ['y', 'm', 'd', 'h', 'i', 's', 'f', 'z'],
    (group) => {
      const micros = `${numberOr(group('s'), 0)} * 1000000 + ${fractionMicros(group('f'))}`;
      return once(localTime(groupDate(group), numberOr(group('h'), 0), numberOr(group('i'), 0), micros), (local) => {
        const zoned = toInstantIn(local, group('z'));
        return when(
          `${group('z')} = ''`,
          inSession(local),
          zone === undefined ? when(`${zoned} IS NOT NULL`, local) : zoned,
        );
      });
    },
  );
  const plain = `TRY_CAST(rtrim(${text}, 'Z') AS TIMESTAMP)`;
  return when(
    matches(text, USUAL_TIMESTAMP),
    inSession(`TRY_CAST(${text} AS TIMESTAMP)`),
    matches(text, `${USUAL_TIMESTAMP.slice(0, -1)}Z`),
    zone === undefined ? plain : toInstant(plain, 'UTC'),
    anySpelling,
  );
}
