// Making dates and timestamps from text, numbers and fields, and turning them back.
import {
  BIGINT,
  CALENDAR_INTERVAL,
  DATE,
  type DataType,
  STRING,
  TIMESTAMP,
  TIMESTAMP_NTZ,
  decimal,
  isDateTime,
  isNumeric,
} from '../../core/data-type';
import { quoteText } from '../../core/duck-sql';
import type { Expression, Template } from '../plan/expression';
import { DAY_TO_SECOND, YEAR_TO_MONTH } from '../types/coercion';
import { parseDateTimeSql } from '../types/date-parse';
import { formatTimestampSql, spelledTimeSql } from '../types/date-pattern';
import { localTime } from '../types/datetime-text';
import { castTo, literal, literalOf } from '../types/literal';
import { floorDivide, once, orElse, raise, unlessNull, when } from '../types/sql-text';
import { checkTimeZone, toInstant, toInstantIn, toLocal, toLocalIn } from '../types/time-zone';
import { type CallSite, type FunctionDeclaration, neverNull, shownAs, simple, typed } from './declare';

const DEFAULT_PATTERN = "'yyyy-MM-dd HH:mm:ss'";
const TIME_SOURCE = 'string|date|timestamp|timestamp_ntz';
const CLOCK_FIELDS = 'year: int, month: int, day: int, hour: int, minute: int, second: numeric';

function patternOf(site: CallSite): string | null {
  return site.constantText(1, 'A date pattern');
}

/** Given a pattern, Spark keeps a time's microseconds as they are, so a wall clock counts as UTC in any session. */
function reinterpreted(site: CallSite, time: Expression, type: DataType): Expression {
  const inUtc = (value: Expression, to: DataType): Expression => castTo(value, to, { ...site, timeZone: 'UTC' });
  const instant = time.type.kind === 'date' ? site.cast(time, TIMESTAMP) : inUtc(time, TIMESTAMP);
  return type.kind === 'date' ? site.cast(instant, DATE) : inUtc(instant, type);
}

function toDateTime(site: CallSite, type: DataType): Expression {
  const orNull = site.isLenient;
  const source = site.arg(0);
  if (site.args.length > 1 && isDateTime(source.type)) return reinterpreted(site, source, type);
  if (site.args.length === 1) {
    const isText = isNumeric(source.type) && type.kind !== 'timestamp';
    return site.cast(
      isText ? site.cast(source, STRING) : source,
      type,
      site.name.startsWith('try_') ? 'try' : undefined,
    );
  }
  const pattern = patternOf(site);
  if (pattern === null) return literal(null, type);
  return site.returns(type, (text) => parseDateTimeSql(text, pattern, type, { timeZone: site.timeZone, orNull }), [
    site.cast(source, STRING),
  ]);
}

function converter(name: string, type: DataType, help: string): FunctionDeclaration {
  return typed(`${name}(value: ${TIME_SOURCE}|numeric, pattern?: string)`, help, (site) => toDateTime(site, type));
}

function format(site: CallSite, time: Expression): Expression {
  const pattern = patternOf(site);
  if (pattern === null) return literal(null, STRING);
  const text = site.returns(STRING, (value) => formatTimestampSql(value, pattern, site.timeZone), [time]);
  return text.kind === 'call' ? { ...text, wallClock: spelledTimeSql(pattern, site.timeZone) } : text;
}

function unixSeconds(site: CallSite): Expression {
  const time =
    site.args.length === 0
      ? site.call('now')
      : site.call('to_timestamp', site.arg(0), site.args[1] ?? literalOf(DEFAULT_PATTERN.slice(1, -1)));
  return site.returns(BIGINT, (value) => `epoch_us(${value}) // 1000000`, [time]);
}

/** Converts by the zone in an argument, which is usually a literal. */
function inZone(
  site: CallSite,
  index: number,
  zoneSql: string,
  time: string,
  direction: 'toLocal' | 'toInstant',
): string {
  const zone = site.arg(index);
  if (zone.kind === 'literal' && zone.value !== null)
    return (direction === 'toLocal' ? toLocal : toInstant)(time, checkTimeZone(String(zone.value)));
  const refusal = site.name.startsWith('try_')
    ? 'NULL'
    : raise('INVALID_TIMEZONE', "'{}' is not a time zone.", zoneSql);
  return once(time, (value) =>
    orElse((direction === 'toLocal' ? toLocalIn : toInstantIn)(value, zoneSql), [value, zoneSql], refusal),
  );
}

function outOfRange(site: CallSite, attempt: string, fields: readonly string[]): string {
  const message = `No date or time has the fields ${fields.map(() => '{}').join(', ')}.`;
  return orElse(
    attempt,
    fields,
    site.isLenient ? 'NULL' : raise('DATETIME_FIELD_OUT_OF_BOUNDS.WITH_SUGGESTION', message, ...fields),
  );
}

/** DuckDB's `try` refuses an operand that can raise an error, so the fields are computed outside it. */
function dateOrNull(...fields: string[]): string {
  return once(`[${fields.join(', ')}]`, (list) => `try(make_date(${list}[1], ${list}[2], ${list}[3]))`);
}

function makeTimestamp(site: CallSite): Expression {
  const type = site.name.endsWith('ntz') ? TIMESTAMP_NTZ : TIMESTAMP;
  const args = site.args.map((argument, index) => (index === 5 ? site.cast(argument, decimal(16, 6)) : argument));
  return site.returns(
    type,
    (year, month, day, hour, minute, second, zone?: string) => {
      const start = localTime(dateOrNull(year, month, day), `CAST(${hour} AS BIGINT)`, minute, '0');
      const attempt = when(
        `${second} BETWEEN 0 AND 60`,
        `${start} + to_microseconds(CAST(CAST(${second} AS DECIMAL(18,6)) * 1000000 AS BIGINT))`,
      );
      const local = outOfRange(site, attempt, [year, month, day, hour, minute, second]);
      return type === TIMESTAMP_NTZ
        ? local
        : zone
          ? inZone(site, 6, zone, local, 'toInstant')
          : toInstant(local, site.timeZone);
    },
    args,
  );
}

function narrowed({ isLenient }: CallSite, wide: string, type: string): string {
  const fitting = `TRY_CAST(${wide} AS ${type})`;
  return isLenient
    ? fitting
    : `coalesce(${fitting}, ${unlessNull([wide], raise('ARITHMETIC_OVERFLOW', 'The interval is too long.'))})`;
}

function secondsAsMicros(site: CallSite, type: DataType, sql: Template): Expression {
  const last = site.args.length - 1;
  const micros = site.returns(BIGINT, (seconds) => `CAST(${seconds} AS DECIMAL(38,6)) * 1000000`, [
    site.cast(site.arg(last), decimal(18, 6)),
  ]);
  return site.returns(type, sql, [...site.args.slice(0, last), micros]);
}

function now(site: CallSite): Expression {
  // The emitter knows this call by its name, and gives it the time of the statement or batch.
  return neverNull(site.returns(TIMESTAMP, () => 'now()'));
}

export const dateConversionFunctions: FunctionDeclaration[] = [
  typed('current_timestamp|now()', 'The time at which the statement or batch started.', now),
  typed(
    'current_date|curdate()',
    "Today's date in the session's time zone.",
    (site) => site.cast(site.call('now'), DATE),
    shownAs('current_date'),
  ),
  typed('localtimestamp()', "The present wall-clock time in the session's time zone.", (site) =>
    site.cast(site.call('now'), TIMESTAMP_NTZ),
  ),
  typed('current_timezone()', "The session's time zone.", (site) =>
    site.returns(STRING, () => quoteText(site.timeZone)),
  ),
  converter('to_date', DATE, 'Parses a date, by a Java pattern if one is given.'),
  converter('try_to_date', DATE, 'Parses a date, giving NULL for text that does not fit.'),
  converter('to_timestamp|to_timestamp_ltz', TIMESTAMP, 'Parses a timestamp, by a Java pattern if one is given.'),
  converter('try_to_timestamp', TIMESTAMP, 'Parses a timestamp, giving NULL for text that does not fit.'),
  converter('to_timestamp_ntz', TIMESTAMP_NTZ, 'Parses a timestamp without a time zone.'),
  typed('date_format(time: timestamp, pattern: string)', 'Formats a date or timestamp by a Java pattern.', (site) =>
    format(site, site.arg(0)),
  ),
  typed(`from_unixtime(seconds: bigint, pattern: string = ${DEFAULT_PATTERN})`, 'Formats seconds since 1970.', (site) =>
    format(site, site.call('timestamp_seconds', site.arg(0))),
  ),
  typed(
    `unix_timestamp|to_unix_timestamp(time?: ${TIME_SOURCE}, pattern?: string)`,
    'Seconds since 1970, of now or of a time.',
    unixSeconds,
    ([time = 'current_timestamp()', pattern = DEFAULT_PATTERN.slice(1, -1)], site) =>
      `${site.name}(${time}, ${pattern})`,
  ),
  simple('unix_seconds(time: timestamp): bigint', 'Seconds since 1970.', (time) =>
    floorDivide(`epoch_us(${time})`, 1_000_000),
  ),
  simple('unix_millis(time: timestamp): bigint', 'Milliseconds since 1970.', (time) =>
    floorDivide(`epoch_us(${time})`, 1000),
  ),
  simple('unix_micros(time: timestamp): bigint', 'Microseconds since 1970.', (time) => `epoch_us(${time})`),
  simple('unix_date(date: date): int', 'Days since 1970.', (date) => `${date} - DATE '1970-01-01'`),
  simple(
    'date_from_unix_date(days: int): date',
    'The date some days after 1970-01-01.',
    (days) => `DATE '1970-01-01' + ${days}`,
  ),
  typed('timestamp_seconds(seconds: numeric)', 'The timestamp some seconds after 1970.', (site) =>
    site.returns(TIMESTAMP, (time) => time, [
      site.cast(site.arg(0), TIMESTAMP, ['float', 'double'].includes(site.type(0).kind) ? 'try' : 'ansi'),
    ]),
  ),
  simple(
    'timestamp_millis(milliseconds: integral): timestamp',
    'The timestamp some milliseconds after 1970.',
    (count) => `make_timestamptz(CAST(${count} AS BIGINT) * 1000)`,
  ),
  simple(
    'timestamp_micros(microseconds: integral): timestamp',
    'The timestamp some microseconds after 1970.',
    (count) => `make_timestamptz(CAST(${count} AS BIGINT))`,
  ),
  typed(
    'from_utc_timestamp(time: timestamp, zone: string)',
    'The wall-clock time in a zone, of a time in UTC.',
    (site) => site.returns(TIMESTAMP, (time, zone) => toInstant(inZone(site, 1, zone, time, 'toLocal'), 'UTC')),
  ),
  typed('to_utc_timestamp(time: timestamp, zone: string)', 'The time in UTC, of a wall-clock time in a zone.', (site) =>
    site.returns(TIMESTAMP, (time, zone) => inZone(site, 1, zone, toLocal(time, 'UTC'), 'toInstant')),
  ),
  typed(
    'convert_timezone(from: string, to: any, time?: timestamp_ntz)',
    "Moves a wall-clock time between zones. With two arguments, from the session's.",
    (site) => {
      if (site.args.length === 2) return site.call(site.name, site.call('current_timezone'), ...site.args);
      const args = [site.arg(0), site.cast(site.arg(1), STRING), site.arg(2)];
      return site.returns(
        TIMESTAMP_NTZ,
        (from, to, time) => inZone(site, 1, to, inZone(site, 0, from, time, 'toInstant'), 'toLocal'),
        args,
      );
    },
    (labels) => `convert_timezone(${labels.length === 2 ? 'current_timezone(), ' : ''}${labels.join(', ')})`,
  ),
  typed('make_date(year: int, month: int, day: int)', 'A date from its fields.', (site) =>
    site.returns(DATE, (...fields) => outOfRange(site, dateOrNull(...fields), fields)),
  ),
  typed(
    `make_timestamp|make_timestamp_ltz(${CLOCK_FIELDS}, zone?: string)`,
    'A timestamp from its fields.',
    makeTimestamp,
  ),
  typed(
    `try_make_timestamp|try_make_timestamp_ltz(${CLOCK_FIELDS}, zone?: string)`,
    'A timestamp from its fields, or NULL.',
    makeTimestamp,
  ),
  typed(`make_timestamp_ntz(${CLOCK_FIELDS})`, 'A timestamp without a time zone, from its fields.', makeTimestamp),
  typed(
    `try_make_timestamp_ntz(${CLOCK_FIELDS})`,
    'A timestamp without a time zone, from its fields, or NULL.',
    makeTimestamp,
  ),
  typed('make_ym_interval(years: int = 0, months: int = 0)', 'An interval of years and months.', (site) =>
    site.returns(YEAR_TO_MONTH, (years, months) => `${years} * 12 + ${months}`),
  ),
  typed(
    'make_dt_interval(days: int = 0, hours: int = 0, minutes: int = 0, seconds: numeric = 0.000000)',
    'An interval of days and time.',
    (site) =>
      secondsAsMicros(
        site,
        DAY_TO_SECOND,
        (days, hours, minutes, micros) =>
          `((CAST(${days} AS BIGINT) * 24 + ${hours}) * 60 + ${minutes}) * 60000000 + ${micros}`,
      ),
  ),
  typed(
    'make_interval|try_make_interval(years: int = 0, months: int = 0, weeks: int = 0, days: int = 0, hours: int = 0, minutes: int = 0, seconds: numeric = 0.000000)',
    'A calendar interval.',
    (site) =>
      secondsAsMicros(site, CALENDAR_INTERVAL, (years, months, weeks, days, hours, minutes, micros) =>
        [
          `to_months(${narrowed(site, `CAST(${years} AS BIGINT) * 12 + ${months}`, 'INTEGER')})`,
          `to_days(${narrowed(site, `CAST(${weeks} AS BIGINT) * 7 + ${days}`, 'INTEGER')})`,
          `to_microseconds(${narrowed(site, `(CAST(${hours} AS HUGEINT) * 60 + ${minutes}) * 60000000 + ${micros}`, 'BIGINT')})`,
        ].join(' + '),
      ),
  ),
];
