import {
  BIGINT,
  DOUBLE,
  type DataType,
  type DecimalType,
  VOID,
  decimal,
  isDateTime,
  isFloating,
  isIntegral,
  isNested,
  isNumeric,
  simpleString,
} from '../../core/data-type';
import { typeDdl } from '../../core/ddl';
import { duckType, nullOf } from '../../core/duck-sql';
import type { ErrorCode } from '../../core/error';
import { asDecimal } from '../../core/type-widening';
import { decimalText } from '../../core/value-text';
import { fail } from '../errors';
import type { CastMode } from '../plan/expression';
import { bitsOf, canCast, isAnsiInterval } from './coercion';
import { usualTimestamp } from './datetime-text';
import { isClearOfTie } from './decimal-math';
import { type AnsiInterval, DECIMAL_TEXT, fromText, stepOf } from './from-text';
import { legacyCastSql, legacyDecimalText } from './legacy-cast';
import {
  fieldOf,
  fill,
  floorDivide,
  mapList,
  matches,
  once,
  orElse,
  packStruct,
  raise,
  trimBlanks,
  unlessNull,
  usualFirst,
  when,
} from './sql-text';
import { toInstant, toLocal } from './time-zone';
import { toText } from './to-text';
import { castVariantSql } from './variant-read';
import { toVariantSql } from './variant-write';

export interface CastOptions {
  readonly mode: CastMode;
  readonly timeZone: string;
  /** With it, text that is a time of day casts to that time today. */
  readonly nowMicros?: bigint;
}

const SECONDS = decimal(19, 6);
const MAX_SECONDS = 2n ** 63n / 1_000_000n;

/** Refuses a cast that Spark refuses whatever the value. */
export function checkCast(from: DataType, to: DataType, mode: CastMode): void {
  if (canCast(from, to, mode)) return;
  const hasFunction = (isNumeric(from) && to.kind === 'date') || (from.kind === 'date' && isNumeric(to));
  const dateAdvice = hasFunction ? ` Use ${to.kind === 'date' ? 'date_from_unix_date' : 'unix_date'} instead.` : '';
  const advice = to.kind === 'variant' && isNested(from) ? ' Use to_variant_object instead.' : dateAdvice;
  const code = `DATATYPE_MISMATCH.CAST_${hasFunction ? 'WITH_FUNC' : 'WITHOUT'}_SUGGESTION` as const;
  fail(code, `${typeDdl(from)} cannot be cast to ${typeDdl(to)}.${advice}`);
}

/** Casts as Spark does. Structs match by position. A value that does not fit fails the query, or is mostly NULL in `try` and `legacy` mode. */
export function castSql(sql: string, from: DataType, to: DataType, options: CastOptions): string {
  if (from.kind === 'void') return nullOf(to);
  if (simpleString(from) === simpleString(to)) return sql;
  checkCast(from, to, options.mode === 'store-assignment' ? 'ansi' : options.mode);
  const isAlwaysStrict = from.kind === 'variant' || isAnsiInterval(from) || isAnsiInterval(to);
  if (options.mode === 'legacy' && isAlwaysStrict) return castSql(sql, from, to, { ...options, mode: 'ansi' });
  if (from.kind === 'variant') return castVariantSql(sql, to, options);
  if (to.kind === 'variant') return toVariantSql(sql, from);
  if (to.kind === 'string' && from.kind === 'decimal' && options.mode === 'legacy')
    return legacyDecimalText(sql, from, options.timeZone);
  if (to.kind === 'string') return toText(sql, from, options.timeZone);
  const cast = (source: string): string =>
    fill([source], (value) => (isNested(from) ? castNested : castAtomic)(value, from, to, options));
  // A short operand needs no lambda.
  const isLongText = from.kind === 'string' && sql.length > 100;
  return isLongText && to.kind === 'timestamp'
    ? usualFirst(sql, (text) => usualTimestamp(text, options.timeZone), cast)
    : cast(sql);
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
  const legacy = mode === 'legacy' ? legacyCastSql(value, from, to) : undefined;
  if (legacy !== undefined) return legacy;
  const failure = (code: ErrorCode, reason: string): string => {
    if (mode === 'try' || mode === 'legacy') return 'NULL';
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
    if (to.kind === 'interval' || to.kind === 'binary') return fromText(value, to, timeZone);
    const isInterval = to.kind === 'dayTimeInterval' || to.kind === 'yearMonthInterval';
    return orElse(
      fromText(value, to, timeZone, options.nowMicros),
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
    const micros = isIntegral(from)
      ? when(`${value} BETWEEN -${MAX_SECONDS} AND ${MAX_SECONDS}`, `CAST(${value} AS BIGINT) * 1000000`)
      : `trunc(CAST(${value} AS ${from.kind === 'decimal' ? `DECIMAL(38,${from.scale})` : 'DOUBLE'}) * 1000000)`;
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

/** DuckDB checks the digits before an exponent against the precision, so such text gets more room (which is slow). */
function textToDecimal(text: string, to: DecimalType): string {
  const parsed = (precision: number): string => `TRY_CAST(${text} AS DECIMAL(${precision},${to.scale}))`;
  if (to.precision < 38) return `coalesce(${parsed(to.precision)}, TRY_CAST(${parsed(38)} AS ${duckType(to)}))`;
  // DuckDB lets an exponent carry a value past 38 digits unnoticed.
  const largest = `CAST('${decimalText(10n ** 38n - 1n, to.scale)}' AS ${duckType(to)})`;
  return once(parsed(38), (number) => when(`abs(${number}) <= ${largest}`, number));
}

/** Spark rounds the digits that a double prints as. Away from a tie, DuckDB's quicker rounding agrees. */
function doubleToDecimal(value: string, to: DecimalType): string {
  const printed = textToDecimal(`CAST(${value} AS VARCHAR)`, to);
  return when(isClearOfTie(`(${value} * 1e${to.scale})`), `TRY_CAST(${value} AS ${duckType(to)})`, printed);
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
    // NaN and the infinities give NULL, even in ANSI mode.
    if (isFloating(from)) return when(`isfinite(${value})`, fitted(doubleToDecimal(`CAST(${value} AS DOUBLE)`, to)));
    const { precision, scale } = asDecimal(from);
    return to.scale >= scale && to.precision - to.scale >= precision - scale ? plain : fitted(value);
  }
  if (from.kind === 'boolean' || (isIntegral(from) && bitsOf(from) <= bitsOf(to))) return plain;
  if (isFloating(from) && to.kind === 'bigint')
    return when(`${value} = 9223372036854775808e0`, '9223372036854775807', fitted(`trunc(${value})`));
  return fitted(isIntegral(from) ? value : `trunc(${value})`);
}

function truncated(value: string, type: AnsiInterval): string {
  return type.to === 'second' ? value : `(${value} - ${value} % ${stepOf(type)})`;
}
