// Taking dates and timestamps apart, and moving them.
import {
  BIGINT,
  DATE,
  DOUBLE,
  type DataType,
  INT,
  TIMESTAMP,
  TIMESTAMP_NTZ,
  TINYINT,
  decimal,
} from '../../core/data-type';
import { quoteText } from '../../core/duck-sql';
import { fail } from '../errors';
import { MICROS_IN, intervalUnit } from '../parse/intervals';
import type { Expression, Template } from '../plan/expression';
import { isAnsiInterval } from '../types/coercion';
import { literal } from '../types/literal';
import { floorModulo, raise, unlessNull, when } from '../types/sql-text';
import { toInstant, toLocal } from '../types/time-zone';
import { type CallSite, type FunctionDeclaration, type Labeller, shownAs, simple, typed } from './declare';
import { addMicros, onWallClock } from './time-arithmetic';

const ANY_TIMESTAMP = 'timestamp|timestamp_ntz';

/** Each field's spellings in `extract`, with the function that gives it. */
const FIELDS: readonly (readonly [spellings: string, name: string])[] = [
  ['year y years yr yrs', 'year'],
  ['quarter qtr', 'quarter'],
  ['month mon mons months', 'month'],
  ['week w weeks', 'weekofyear'],
  ['day d days', 'day'],
  ['dayofweek dow', 'dayofweek'],
  ['doy', 'dayofyear'],
  ['hour h hours hr hrs', 'hour'],
  ['minute m min mins minutes', 'minute'],
  ['second s sec seconds secs', 'second'],
  ['yearofweek', 'isoyear'],
  ['dayofweek_iso dow_iso', 'isodow'],
];
const DATE_TRUNCATIONS = { year: 'year yyyy yy', quarter: 'quarter', month: 'month mm mon', week: 'week' };
const TIME_TRUNCATIONS = {
  ...DATE_TRUNCATIONS,
  day: 'day dd',
  hour: 'hour',
  minute: 'minute',
  second: 'second',
  millisecond: 'millisecond',
  microsecond: 'microsecond',
};
const WEEKDAYS = [
  'su sun sunday',
  'mo mon monday',
  'tu tue tuesday',
  'we wed wednesday',
  'th thu thursday',
  'fr fri friday',
  'sa sat saturday',
];

function wallClock(site: CallSite, index: number, sql: string): string {
  return site.type(index).kind === 'timestamp' ? toLocal(sql, site.timeZone) : sql;
}

function isOneOf(text: string, spellings: string): string {
  return `lower(${text}) IN (${spellings.split(' ').map(quoteText).join(', ')})`;
}

/** Picks by the unit's name: now if it is a literal, and otherwise for each row. An unknown unit gives NULL. */
function byUnit(
  unit: Expression,
  unitSql: string,
  units: Readonly<Record<string, string>>,
  value: (unit: string) => string,
): string {
  const entries = Object.entries(units);
  if (unit.kind !== 'literal')
    return when(...entries.flatMap(([name, spellings]) => [isOneOf(unitSql, spellings), value(name)]));
  const found = entries.find(([, spellings]) => spellings.split(' ').includes(String(unit.value).toLowerCase()));
  return found ? value(found[0]) : 'NULL';
}

function clockField(name: string): FunctionDeclaration {
  return typed(`${name}(time: ${ANY_TIMESTAMP})`, `The ${name} of a timestamp.`, (site) =>
    site.returns(INT, (time) => `${name}(${wallClock(site, 0, time)})`),
  );
}

function intervalField(site: CallSite, name: string): Expression | undefined {
  const type = site.type(1);
  const returns = (result: DataType, sql: Template): Expression => site.returns(result, sql, [site.arg(1)]);
  if (type.kind === 'interval') {
    if (name === 'second') return returns(decimal(8, 6), (value) => `microsecond(${value}) * 0.000001`);
    return ['year', 'month', 'day', 'hour', 'minute'].includes(name)
      ? returns(['year', 'day'].includes(name) ? INT : TINYINT, (value) =>
          name === 'hour'
            ? `hour(${value}) % 24`
            : name === 'day'
              ? `day(${value}) + hour(${value}) // 24`
              : `${name}(${value})`,
        )
      : undefined;
  }
  const order = ['year', 'month', 'day', 'hour', 'minute', 'second'];
  if (
    !('from' in type) ||
    order.indexOf(name) < order.indexOf(type.from) ||
    order.indexOf(name) > order.indexOf(type.to)
  )
    return undefined;
  if (name === 'second') return returns(decimal(8, 6), (value) => `${value} % 60000000 * 0.000001`);
  const steps: Readonly<Record<string, string>> = {
    year: '// 12',
    month: '% 12',
    day: `// ${MICROS_IN.day}`,
    hour: `// ${MICROS_IN.hour} % 24`,
    minute: `// ${MICROS_IN.minute} % 60`,
  };
  return returns(name === 'year' || name === 'day' ? INT : TINYINT, (value) => `${value} ${steps[name]}`);
}

function extract(site: CallSite): Expression {
  const unit = site.constant(0);
  if (unit === null) return literal(null, DOUBLE);
  const name = FIELDS.find(([spellings]) => spellings.split(' ').includes(String(unit).toLowerCase()))?.[1];
  const refuse = (): never => fail('INVALID_EXTRACT_FIELD', `${site.arg(1).label} has no field "${unit}".`);
  if (!name) return refuse();
  const source = site.arg(1);
  if (isAnsiInterval(source.type) || source.type.kind === 'interval') return intervalField(site, name) ?? refuse();
  if (name.startsWith('iso')) return site.returns(INT, (date) => `${name}(${date})`, [site.cast(source, DATE)]);
  if (name !== 'second') return site.call(name, source);
  return site.returns(decimal(8, 6), (time) => `microsecond(${time}) * 0.000001`, [site.cast(source, TIMESTAMP_NTZ)]);
}

function monthsBetween(site: CallSite): Expression {
  return site.returns(
    DOUBLE,
    (end, start, rounds, endInstant, startInstant) => {
      const months = `((year(${end}) - year(${start})) * 12 + month(${end}) - month(${start}))`;
      const isLast = (time: string): string => `day(${time}) = day(last_day(${time}))`;
      // The seconds that have passed since midnight, which on the day of a clock change are not those that it shows.
      const seconds = (time: string, instant: string): string => {
        const midnight = toInstant(`date_trunc('day', ${time})`, site.timeZone);
        return `(day(${time}) * 86400 + (epoch_us(${instant}) - epoch_us(${midnight})) // 1000000)`;
      };
      const exact = `${months} + (${seconds(end, endInstant)} - ${seconds(start, startInstant)}) / (31 * 86400)`;
      return unlessNull(
        [rounds],
        when(
          `day(${end}) = day(${start}) OR ${isLast(end)} AND ${isLast(start)}`,
          months,
          rounds,
          `floor((${exact}) * 1e8 + 0.5) / 1e8`,
          exact,
        ),
      );
    },
    [
      site.cast(site.arg(0), TIMESTAMP_NTZ),
      site.cast(site.arg(1), TIMESTAMP_NTZ),
      site.arg(2),
      site.arg(0),
      site.arg(1),
    ],
  );
}

/** The length of a unit of `timestampadd` and `timestampdiff`. */
function unitOf(site: CallSite): { months: number } | { micros: bigint } {
  const word = site.arg(0).kind === 'literal' ? String(site.constant(0)).toLowerCase() : '';
  const unit = word === 'quarter' ? word : intervalUnit(word === 'dayofyear' ? 'day' : word);
  if (!unit)
    return fail(
      'INVALID_PARAMETER_VALUE.DATETIME_UNIT',
      `${site.arg(0).label} is not a unit such as YEAR, MONTH, DAY or HOUR.`,
    );
  return unit === 'year' || unit === 'quarter' || unit === 'month'
    ? { months: { year: 12, quarter: 3, month: 1 }[unit] }
    : { micros: MICROS_IN[unit] };
}

function timestampAdd(site: CallSite): Expression {
  const unit = unitOf(site);
  const type = site.type(2);
  return site.returns(type, (_, amount, time) => {
    if ('micros' in unit && unit.micros < MICROS_IN.day) return addMicros(time, type, `${amount} * ${unit.micros}`);
    const step =
      'months' in unit
        ? `to_months(CAST(${amount} * ${unit.months} AS INTEGER))`
        : `to_microseconds(${amount} * ${unit.micros})`;
    return onWallClock(time, type, site.timeZone, (local) => `(${local} + ${step})`);
  });
}

function timestampDiff(site: CallSite): Expression {
  const unit = unitOf(site);
  return site.returns(
    BIGINT,
    (start, end) => {
      if ('micros' in unit) return `(epoch_us(${end}) - epoch_us(${start})) // ${unit.micros}`;
      // A month is whole once the end's day and time reach the start's.
      const packed = (time: string): string =>
        `((year(${time}) * 12 + month(${time})) * 32 + day(${time})) * ${MICROS_IN.day} + ${floorModulo(`epoch_us(${time})`, MICROS_IN.day)}`;
      return `(${packed(end)} - (${packed(start)})) // ${32n * MICROS_IN.day * BigInt(unit.months)}`;
    },
    [site.cast(site.arg(1), TIMESTAMP_NTZ), site.cast(site.arg(2), TIMESTAMP_NTZ)],
  );
}

function truncateTime(site: CallSite): Expression {
  return site.returns(TIMESTAMP, (unit, time) =>
    byUnit(site.arg(0), unit, TIME_TRUNCATIONS, (name) => {
      const cut = (local: string): string => `CAST(date_trunc('${name}', ${local}) AS TIMESTAMP)`;
      if (name in DATE_TRUNCATIONS || name === 'day') return onWallClock(time, TIMESTAMP, site.timeZone, cut);
      // Stepping back keeps the offset in the hour that happens twice.
      const local = toLocal(time, site.timeZone);
      return addMicros(time, TIMESTAMP, `-${floorModulo(`epoch_us(${local})`, MICROS_IN[name as 'hour'])}`);
    }),
  );
}

function nextDay(date: string, name: string, isLenient: boolean): string {
  const refusal = isLenient ? 'NULL' : raise('ILLEGAL_DAY_OF_WEEK', "'{}' is not a day of the week.", name);
  const wanted = when(
    ...WEEKDAYS.flatMap((spellings, day) => [isOneOf(name, spellings), String(day)]),
    unlessNull([date, name], refusal),
  );
  return `${date} + CAST((${wanted} - dayofweek(${date}) + 6) % 7 + 1 AS INTEGER)`;
}

const extractLabel: Labeller = ([unit, source], site) =>
  site.name === 'date_part' ? `date_part(${unit}, ${source})` : `${site.name}(${unit} FROM ${source})`;
const DAYS = 'days: int|numeric';

function daysLater(operator: string): (site: CallSite) => Expression {
  return (site) => {
    // Spark narrows no wider number here, though it does for other functions.
    if (['bigint', 'decimal', 'float', 'double'].includes(site.type(1).kind)) site.mismatch('the days must be an INT');
    return site.returns(DATE, (date, days) => `${date} ${operator} CAST(${days} AS INTEGER)`);
  };
}

export const dateFunctions: FunctionDeclaration[] = [
  simple('year(date: date): int', 'The year of a date.', (date) => `year(${date})`),
  simple('quarter(date: date): int', 'The quarter of a date, from 1 to 4.', (date) => `quarter(${date})`),
  simple('month(date: date): int', 'The month of a date, from 1 to 12.', (date) => `month(${date})`),
  simple('day|dayofmonth(date: date): int', 'The day of the month.', (date) => `day(${date})`),
  simple('dayofyear(date: date): int', 'The day of the year, from 1.', (date) => `dayofyear(${date})`),
  simple('dayofweek(date: date): int', 'The day of the week, from 1 for Sunday.', (date) => `dayofweek(${date}) + 1`),
  simple('weekday(date: date): int', 'The day of the week, from 0 for Monday.', (date) => `isodow(${date}) - 1`),
  simple('weekofyear(date: date): int', 'The ISO week of a date.', (date) => `week(${date})`),
  simple('dayname(date: date): string', 'The weekday, in three letters.', (date) => `strftime(${date}, '%a')`),
  simple('monthname(date: date): string', 'The month, in three letters.', (date) => `strftime(${date}, '%b')`),
  ...['hour', 'minute', 'second'].map(clockField),
  typed(
    'extract(field: string, source: any)',
    'A field of a date, timestamp or interval: extract(YEAR FROM x).',
    extract,
    extractLabel,
  ),
  typed(
    'date_part|datepart(field: string, source: any)',
    'A field of a date, timestamp or interval.',
    extract,
    extractLabel,
  ),
  typed(`date_add|dateadd(date: date, ${DAYS})`, 'The date some days later.', daysLater('+'), shownAs('date_add')),
  typed(`date_sub(date: date, ${DAYS})`, 'The date some days earlier.', daysLater('-')),
  simple(
    'datediff|date_diff(end: date, start: date): int',
    'The days from start to end.',
    (end, start) => `${end} - ${start}`,
  ),
  simple(
    'add_months(date: date, months: int): date',
    'The date some months later.',
    (date, months) => `${date} + to_months(${months})`,
  ),
  simple('last_day(date: date): date', 'The last day of the month.', (date) => `last_day(${date})`),
  typed('next_day(date: date, weekday: string)', 'The first later date on this weekday.', (site) =>
    site.returns(DATE, (date, name) => nextDay(date, name, site.isLenient)),
  ),
  typed(
    'months_between(end: timestamp, start: timestamp, round: boolean = true)',
    'The months from start to end, counting 31 days to a month for the fraction.',
    monthsBetween,
  ),
  typed(
    `timestampadd(unit: any, amount: bigint, time: ${ANY_TIMESTAMP})`,
    'The timestamp some units later: timestampadd(HOUR, 3, t).',
    timestampAdd,
  ),
  typed(
    'timestampdiff(unit: any, start: timestamp, end: timestamp)',
    'The whole units from start to end: timestampdiff(DAY, a, b).',
    timestampDiff,
  ),
  typed('trunc(date: date, unit: string)', 'The first day of the year, quarter, month or week.', (site) =>
    site.returns(DATE, (date, unit) =>
      byUnit(site.arg(1), unit, DATE_TRUNCATIONS, (name) => `date_trunc('${name}', ${date})`),
    ),
  ),
  typed(
    'date_trunc(unit: string, time: timestamp)',
    'The start of the year, quarter, month, week, day, hour, minute or second.',
    truncateTime,
  ),
];
