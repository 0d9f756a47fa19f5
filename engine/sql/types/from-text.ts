// Strings as Spark casts them to other types.
import {
  type DataType,
  type DayTimeIntervalType,
  type YearMonthIntervalType,
  simpleString,
} from '../../core/data-type';
import { DAY_TIME_UNITS } from '../../core/ddl-parse';
import { duckType } from '../../core/duck-sql';
import { MICROS_IN } from '../parse/intervals';
import { fractionMicros, numberOr, textToDate, textToTimestamp, withGroups } from './datetime-text';
import { fill, matches, trimBlanks, when } from './sql-text';

export type AnsiInterval = DayTimeIntervalType | YearMonthIntervalType;

export const DECIMAL_TEXT = '[+-]?(?:\\d+\\.?\\d*|\\.\\d+)(?:[eE][+-]?\\d+)?';

/** The months or microseconds in an interval type's last unit. */
export function stepOf({ to }: AnsiInterval): bigint {
  return to === 'year' ? 12n : to === 'month' ? 1n : MICROS_IN[to];
}

/** NULL where the text is not a value of the type. */
export function fromText(text: string, to: DataType, timeZone: string, nowMicros?: bigint): string {
  const trimmed = trimBlanks(text);
  const parsed = (source: string): string => `TRY_CAST(${source} AS ${duckType(to)})`;
  switch (to.kind) {
    case 'binary':
      return `encode(${text})`;
    case 'boolean':
      return `CASE lower(${trimmed}) ${['t', 'true', 'y', 'yes', '1', 'f', 'false', 'n', 'no', '0'].map((word, index) => `WHEN '${word}' THEN ${index < 5}`).join(' ')} END`;
    case 'date':
      return textToDate(text);
    case 'timestamp':
    case 'timestamp_ntz':
      return textToTimestamp(text, to.kind === 'timestamp' ? timeZone : undefined, nowMicros);
    case 'float':
    case 'double': {
      const infinity = `CAST(${when(`contains(${text}, '-')`, "'-inf'", "'inf'")} AS ${duckType(to)})`;
      const anySpelling = fill([trimmed], (bare) =>
        when(
          matches(bare, `${DECIMAL_TEXT}[dDfF]?`),
          `coalesce(${parsed(`rtrim(${bare}, 'dDfF')`)}, ${infinity})`,
          matches(bare, '(?i:[+-]?inf(?:inity)?|nan)|[+-]NaN'),
          parsed(bare),
        ),
      );
      return `coalesce(${when(matches(text, DECIMAL_TEXT), parsed(text))}, ${anySpelling})`;
    }
    case 'dayTimeInterval':
    case 'yearMonthInterval':
      return intervalFromText(trimmed, to);
    case 'interval':
      return calendarIntervalFromText(trimmed);
    default:
      return when(matches(text, '[+-]?\\d+'), parsed(text), matches(trimmed, '[+-]?\\d+'), parsed(trimmed));
  }
}

/** Reads `1 02:03`, or `INTERVAL '1 02:03' DAY TO MINUTE`, in exactly the units of the type. */
function intervalFromText(text: string, type: AnsiInterval): string {
  const all: readonly AnsiInterval['to'][] = type.kind === 'dayTimeInterval' ? DAY_TIME_UNITS : ['year', 'month'];
  const units = all.slice(all.indexOf(type.from), all.indexOf(type.to) + 1);
  const later: Readonly<Record<string, string>> = { month: '-(0?\\d|1[01])', hour: ' ([01]?\\d|2[0-3])' };
  const fields = units.map((unit, index) => (index === 0 ? '(\\d{1,12})' : (later[unit] ?? ':([0-5]?\\d)')));
  const pattern = `^([+-]?)${fields.join('')}${type.to === 'second' ? '(?:\\.(\\d{1,9}))?' : '()'}$`;
  const name = simpleString(type).slice('interval '.length).replaceAll(' ', '\\s+');
  const bare = `replace(regexp_replace(${text}, '(?i)^interval\\s+\\+?(-?)''(.*)''\\s+${name}$', '\\1\\2'), '--', '')`;
  return withGroups(bare, pattern, ['sign', ...units, 'fraction'], (group) => {
    const terms = units.map(
      (unit) => `CAST(${numberOr(group(unit), 0)} AS HUGEINT) * ${stepOf({ ...type, to: unit } as AnsiInterval)}`,
    );
    const size = `${terms.join(' + ')} + ${fractionMicros(group('fraction'))}`;
    return when(
      `${group(type.from)} <> ''`,
      `TRY_CAST(CAST(${group('sign')} || '1' AS INTEGER) * (${size}) AS ${duckType(type)})`,
    );
  });
}

/** DuckDB reads the same spelling, and many more, which the pattern keeps out. */
function calendarIntervalFromText(text: string): string {
  const term = `(?:-?\\d+\\s+(?:year|month|${Object.keys(MICROS_IN).join('|')})|-?\\d+\\.\\d+\\s+second)s?`;
  return fill([`regexp_replace(lower(${text}), '^interval\\s+', '')`], (terms) =>
    when(matches(terms, `${term}(?:\\s+${term})*`), `TRY_CAST(${terms} AS INTERVAL)`),
  );
}
