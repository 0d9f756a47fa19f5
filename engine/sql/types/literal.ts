import { charLength, paddedSql } from '../../core/char';
import {
  BIGINT,
  BOOLEAN,
  type DataType,
  type Field,
  INT,
  STRING,
  isDateTime,
  isFloating,
  isIntegral,
  isNumeric,
  simpleString,
} from '../../core/data-type';
import { duckType, nullOf, quoteText } from '../../core/duck-sql';
import { asDecimal } from '../../core/type-widening';
import {
  calendarIntervalText,
  dateText,
  dayTimeIntervalText,
  decimalText,
  javaNumberText,
  shortestFloat,
  timestampText,
  yearMonthIntervalText,
} from '../../core/value-text';
import { calendarInterval, readIntervalParts } from '../parse/intervals';
import type { CastMode, Expression, Literal, LiteralValue } from '../plan/expression';
import { checkCast } from './cast';
import { bitsOf } from './coercion';
import { dateTimeValue } from './datetime-text';

/** Java gives an exponent to a decimal below a millionth. */
function javaDecimalText(unscaled: bigint, scale: number): string {
  const shift = String(unscaled).replace('-', '').length - 1;
  return shift - scale < -6 ? `${decimalText(unscaled, shift)}E${shift - scale}` : decimalText(unscaled, scale);
}

function labelOf(value: LiteralValue, type: DataType): string {
  if (value === null) return 'NULL';
  switch (type.kind) {
    case 'decimal':
      return javaDecimalText(BigInt(value), type.scale);
    case 'float':
    case 'double':
      return javaNumberText(type.kind === 'float' ? shortestFloat(Number(value)) : Number(value));
    case 'binary':
      return `X'${value}'`;
    case 'date':
      return `DATE '${dateText(Number(value))}'`;
    case 'timestamp':
    case 'timestamp_ntz':
      return `${type.kind.toUpperCase()} '${timestampText(BigInt(value))
        .replace('T', ' ')
        .replace(/\.?0*$/, '')}'`;
    case 'dayTimeInterval':
      return dayTimeIntervalText(BigInt(value), type);
    case 'yearMonthInterval':
      return yearMonthIntervalText(Number(value), type);
    case 'interval': {
      const [months, days, micros = 0] = String(value).split(' ');
      return `INTERVAL '${calendarIntervalText(Number(months), Number(days), BigInt(micros))}'`;
    }
    default:
      return String(value);
  }
}

export function literal(value: LiteralValue, type: DataType): Literal {
  return { kind: 'literal', value, type, nullable: value === null, label: labelOf(value, type) };
}

/** A STRING, INT, BIGINT or BOOLEAN literal. */
export function literalOf(value: string | number | bigint | boolean): Literal {
  const types: Readonly<Record<string, DataType>> = { string: STRING, number: INT, bigint: BIGINT };
  return literal(value, types[typeof value] ?? BOOLEAN);
}

export function literalSql({ value, type }: Pick<Literal, 'value' | 'type'>): string {
  if (value === null) return nullOf(type);
  const typed = (text: string): string => `CAST('${text}' AS ${duckType(type)})`;
  switch (type.kind) {
    case 'string':
      return quoteText(String(value));
    case 'boolean':
      return String(value);
    case 'int':
      return Number(value) >= 0 ? String(value) : typed(String(value));
    case 'decimal':
      return typed(decimalText(BigInt(value), type.scale));
    case 'binary':
      return `unhex(${quoteText(String(value))})`;
    case 'date':
      return `(DATE '1970-01-01' + ${value})`;
    case 'timestamp':
      return `make_timestamptz(CAST(${value} AS BIGINT))`;
    case 'timestamp_ntz':
      return `make_timestamp(CAST(${value} AS BIGINT))`;
    case 'interval': {
      const [months, days, micros] = String(value).split(' ');
      return `(to_months(${months}) + to_days(${days}) + to_microseconds(${micros}))`;
    }
    default:
      return typed(Object.is(value, -0) && isFloating(type) ? '-0.0' : String(value));
  }
}

function foldNumber(unscaled: bigint, scale: number, to: DataType): LiteralValue | undefined {
  if (to.kind === 'double') return Number(decimalText(unscaled, scale));
  if (to.kind === 'decimal' && to.scale >= scale) {
    const value = unscaled * 10n ** BigInt(to.scale - scale);
    return (value < 0n ? -value : value) < 10n ** BigInt(to.precision) ? value : undefined;
  }
  if (!isIntegral(to) || scale > 0 || BigInt.asIntN(bitsOf(to), unscaled) !== unscaled) return undefined;
  return to.kind === 'bigint' ? unscaled : Number(unscaled);
}

/** The casts of a literal that cannot fail and are simple to do here. They keep predicates usable for file skipping. */
function foldCast({ value, type }: Literal, to: DataType, timeZone: string): LiteralValue | undefined {
  if (value === null) return null;
  if (isNumeric(type) && !isFloating(type)) return foldNumber(BigInt(value), asDecimal(type).scale, to);
  if (type.kind === 'date' && isDateTime(to)) return dateTimeValue(dateText(Number(value)), to, timeZone);
  if (type.kind !== 'string' || typeof value !== 'string') return undefined;
  if (to.kind === 'interval') {
    const parts = readIntervalParts(value);
    return parts ? calendarInterval(parts).value : null;
  }
  if (/^\d{1,18}$/.test(value)) return isDateTime(to) ? undefined : foldNumber(BigInt(value), 0, to);
  return isDateTime(to) ? dateTimeValue(value, to, timeZone) : undefined;
}

/** The settings of a session that decide what a cast gives. */
export interface CastSettings {
  readonly timeZone: string;
  readonly isAnsi: boolean;
}

/** A cast that does not show in a column's name. */
export function castTo(
  child: Expression,
  type: DataType,
  { timeZone, isAnsi }: CastSettings,
  mode: CastMode = isAnsi ? 'ansi' : 'legacy',
): Expression {
  if (simpleString(child.type) === simpleString(type)) return child;
  checkCast(child.type, type, mode);
  const { label } = child;
  const value = child.kind === 'literal' ? foldCast(child, type, timeZone) : undefined;
  if (value !== undefined) return { kind: 'literal', value, type, nullable: value === null, label };
  const mayFail =
    child.type.kind === 'string'
      ? type.kind !== 'binary' && type.kind !== 'variant'
      : isFloating(child.type) && type.kind === 'decimal';
  const mayGiveNull =
    mode === 'legacy' &&
    (type.kind === 'decimal' || isDateTime(child.type) !== isDateTime(type)) &&
    type.kind !== 'string';
  const nullable = child.nullable || mayGiveNull || child.type.kind === 'variant' || mode === 'try' || mayFail;
  return { kind: 'cast', args: [child], mode, timeZone, type, nullable, label };
}

/** Pads a string to the length of `column`, if that is a CHAR. */
export function paddedAs(text: Expression, column: Field): Expression {
  if (charLength(column) === undefined) return text;
  const { type, nullable, label } = text;
  return { kind: 'call', name: 'padded', args: [text], sql: (sql) => paddedSql(sql, column), type, nullable, label };
}
