import {
  BIGINT,
  DOUBLE,
  type DataType,
  type DayTimeIntervalType,
  type DecimalType,
  type YearMonthIntervalType,
  VOID,
  decimal,
  isFloating,
  isIntegral,
  isNested,
  isNumeric,
  simpleString,
} from '../../core/data-type';
import { typeDdl } from '../../core/ddl';
import { duckType, nullOf } from '../../core/duck-sql';
import type { ErrorCode } from '../../core/error';
import { fail, unsupported } from '../errors';
import { DAY_TIME_UNITS, MICROS_IN } from '../parse/intervals';
import type { CastMode } from '../plan/expression';
import { asDecimal, bitsOf, canCast, isDateTime } from './coercion';
import { fractionMicros, numberOr, textToDate, textToTimestamp, withGroups } from './datetime-text';
import {
  fieldOf,
  fill,
  floorDivide,
  mapList,
  matches,
  orElse,
  packStruct,
  raise,
  trimBlanks,
  unlessNull,
  when,
} from './sql-text';
import { toInstant, toLocal } from './time-zone';
import { toText } from './to-text';

export interface CastOptions {
  readonly mode: CastMode;
  readonly timeZone: string;
}

type AnsiInterval = DayTimeIntervalType | YearMonthIntervalType;

const DECIMAL_TEXT = '[+-]?(?:\\d+\\.?\\d*|\\.\\d+)(?:[eE][+-]?\\d+)?';
const SECONDS = decimal(19, 6);

/** Refuses a cast that Spark refuses whatever the value. */
export function checkCast(from: DataType, to: DataType, mode: CastMode): void {
  if (canCast(from, to, mode)) return;
  const hasFunction = (isNumeric(from) && to.kind === 'date') || (from.kind === 'date' && isNumeric(to));
  const advice = hasFunction ? ` Use ${to.kind === 'date' ? 'date_from_unix_date' : 'unix_date'} instead.` : '';
  const code = `DATATYPE_MISMATCH.CAST_${hasFunction ? 'WITH_FUNC' : 'WITHOUT'}_SUGGESTION` as const;
  fail(code, `${typeDdl(from)} cannot be cast to ${typeDdl(to)}.${advice}`);
}

/** Casts as Spark does. Structs match by position. A value that does not fit fails the query, or is NULL in `try` mode. */
export function castSql(sql: string, from: DataType, to: DataType, options: CastOptions): string {
  if (from.kind === 'void') return nullOf(to);
  if (simpleString(from) === simpleString(to)) return sql;
  checkCast(from, to, options.mode === 'try' ? 'try' : 'ansi');
  if (to.kind === 'string') return toText(sql, from, options.timeZone);
  return fill([sql], (value) =>
    isNested(from) ? castNested(value, from, to, options) : castAtomic(value, from, to, options),
  );
}

function castNested(value: string, from: DataType, to: DataType, options: CastOptions): string {
  if (from.kind === 'array' && to.kind === 'array') {
    return mapList(value, (item) => castSql(item, from.element, to.element, options));
  }
  if (from.kind === 'map' && to.kind === 'map') {
    const keys = mapList(`map_keys(${value})`, (key) => castSql(key, from.key, to.key, { ...options, mode: 'ansi' }));
    return `map(${keys}, ${mapList(`map_values(${value})`, (item) => castSql(item, from.value, to.value, options))})`;
  }
  const [members, targets] = [from, to].map((type) => (type.kind === 'struct' ? type.fields : []));
  const values = members?.map(({ name, type }, index) =>
    castSql(fieldOf(value, name), type, targets?.[index]?.type ?? VOID, options),
  );
  return unlessNull([value], packStruct(targets ?? [], values ?? []));
}

function castAtomic(value: string, from: DataType, to: DataType, options: CastOptions): string {
  const { mode, timeZone } = options;
  const failure = (code: ErrorCode, reason: string): string => {
    if (mode === 'try') return 'NULL';
    const isStored = mode === 'store-assignment' && code !== 'CAST_INVALID_INPUT';
    const shown = from.kind === 'string' ? "'{}'" : '{}';
    return raise(
      isStored ? 'CAST_OVERFLOW_IN_TABLE_INSERT' : code,
      `The value ${shown} ${reason} ${typeDdl(to)}.`,
      value,
    );
  };
  const invalid = failure('CAST_INVALID_INPUT', 'cannot be cast to');
  const overflow = failure(
    to.kind === 'decimal' ? 'NUMERIC_VALUE_OUT_OF_RANGE.WITH_SUGGESTION' : 'CAST_OVERFLOW',
    'does not fit in',
  );
  const fitted = (number: string): string => orElse(`TRY_CAST(${number} AS ${duckType(to)})`, [value], overflow);

  if (from.kind === 'string') {
    if (to.kind === 'decimal') {
      const text = trimBlanks(value);
      return when(
        matches(value, DECIMAL_TEXT),
        fitted(textToDecimal(value, to)),
        matches(text, DECIMAL_TEXT),
        fitted(textToDecimal(text, to)),
        `${value} IS NOT NULL`,
        invalid,
      );
    }
    const isInterval = to.kind === 'dayTimeInterval' || to.kind === 'yearMonthInterval';
    return orElse(
      fromText(value, to, timeZone),
      [value],
      isInterval ? failure('INVALID_INTERVAL_FORMAT', 'is not an') : invalid,
    );
  }
  if (isDateTime(from) && isDateTime(to)) {
    const local = from.kind === 'timestamp' ? toLocal(value, timeZone) : `CAST(${value} AS TIMESTAMP)`;
    return to.kind === 'timestamp' ? toInstant(local, timeZone) : `CAST(${local} AS ${duckType(to)})`;
  }
  if (from.kind === 'timestamp') {
    if (isIntegral(to)) return fitted(floorDivide(`epoch_us(${value})`, 1_000_000));
    return castSql(`(epoch_us(${value}) / 1e6)`, DOUBLE, to, options);
  }
  if (to.kind === 'timestamp') {
    const micros = isIntegral(from) ? `CAST(${value} AS HUGEINT) * 1000000` : `trunc(${value} * 1000000)`;
    return orElse(
      `make_timestamptz(TRY_CAST(${micros} AS BIGINT))`,
      [value],
      isFloating(from) ? when(`isfinite(${value})`, overflow, invalid) : overflow,
    );
  }
  if (from.kind === 'dayTimeInterval' || from.kind === 'yearMonthInterval') {
    if (to.kind === 'dayTimeInterval' || to.kind === 'yearMonthInterval') return truncated(value, to);
    if (to.kind === 'decimal' && from.to === 'second')
      return castSql(`(CAST(${value} AS DECIMAL(19,0)) * 0.000001)`, SECONDS, to, options);
    return castSql(`CAST(${value} // ${stepOf(from)} AS BIGINT)`, BIGINT, to, options);
  }
  if (to.kind === 'dayTimeInterval' || to.kind === 'yearMonthInterval') {
    return fitted(
      to.to === 'second' ? `CAST(${value} AS DECIMAL(38,7)) * 1000000` : `CAST(${value} AS HUGEINT) * ${stepOf(to)}`,
    );
  }
  if (to.kind === 'boolean') return `(${value} <> 0)`;
  return castNumber(from.kind === 'boolean' ? `CAST(${value} AS TINYINT)` : value, from, to, fitted);
}

/** DuckDB checks the digits before an exponent against the precision, so it needs all the room that there is. */
function textToDecimal(text: string, { scale }: DecimalType): string {
  return `TRY_CAST(${text} AS DECIMAL(38,${scale}))`;
}

function castNumber(value: string, from: DataType, to: DataType, fitted: (number: string) => string): string {
  const plain = `CAST(${value} AS ${duckType(to)})`;
  if (isFloating(to)) {
    // DuckDB rounds twice on the way from a long decimal, and refuses a double that is too large for a float.
    if (from.kind === 'decimal' && from.precision > (to.kind === 'float' ? 6 : 15))
      return `CAST(CAST(${value} AS VARCHAR) AS ${duckType(to)})`;
    return from.kind === 'double' ? `coalesce(TRY_${plain}, CAST(${value} * CAST('inf' AS DOUBLE) AS FLOAT))` : plain;
  }
  if (to.kind === 'decimal') {
    // Spark rounds the digits that a double prints as, and gives NULL for NaN and the infinities.
    if (isFloating(from))
      return when(`isfinite(${value})`, fitted(textToDecimal(`CAST(CAST(${value} AS DOUBLE) AS VARCHAR)`, to)));
    const { precision, scale } = asDecimal(from);
    return to.scale >= scale && to.precision - to.scale >= precision - scale ? plain : fitted(value);
  }
  if (from.kind === 'boolean' || (isIntegral(from) && bitsOf(from) <= bitsOf(to))) return plain;
  if (isFloating(from) && to.kind === 'bigint')
    return when(`${value} = 9223372036854775808e0`, '9223372036854775807', fitted(`trunc(${value})`));
  return fitted(isIntegral(from) ? value : `trunc(${value})`);
}

/** The months or microseconds in an interval type's last unit. */
function stepOf({ to }: AnsiInterval): bigint {
  return to === 'year' ? 12n : to === 'month' ? 1n : MICROS_IN[to];
}

function truncated(value: string, type: AnsiInterval): string {
  return type.to === 'second' ? value : `(${value} - ${value} % ${stepOf(type)})`;
}

/** NULL where the text is not a value of the type. */
function fromText(text: string, to: DataType, timeZone: string): string {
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
      return textToTimestamp(text, to.kind === 'timestamp' ? timeZone : undefined);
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
      return unsupported('Casting a string that is not a literal to INTERVAL');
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
