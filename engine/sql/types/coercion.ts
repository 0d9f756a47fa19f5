// Which types meet in which, by Spark's rules with ANSI mode and without it.
import {
  BIGINT,
  DOUBLE,
  type DataType,
  type DecimalType,
  FLOAT,
  MAX_DECIMAL_PRECISION,
  STRING,
  TIMESTAMP,
  TIMESTAMP_NTZ,
  VOID,
  arrayOf,
  decimal,
  isDateTime,
  isFloating,
  isIntegral,
  isNested,
  isNumeric,
  mapOf,
  sameName,
  sameType,
  structOf,
} from '../../core/data-type';
import { DAY_TIME_UNITS } from '../../core/ddl-parse';
import { asDecimal } from '../../core/type-widening';
import type { CastMode } from '../plan/expression';

const INTEGER_BITS: Readonly<Record<string, number>> = { tinyint: 8, smallint: 16, int: 32, bigint: 64 };
const MIN_ADJUSTED_SCALE = 6;

export const DAY_TO_SECOND: DataType = { kind: 'dayTimeInterval', from: 'day', to: 'second' };
export const YEAR_TO_MONTH: DataType = { kind: 'yearMonthInterval', from: 'year', to: 'month' };

export function bitsOf(type: DataType): number {
  return INTEGER_BITS[type.kind] ?? 64;
}

export function isAnsiInterval({ kind }: DataType): boolean {
  return kind === 'dayTimeInterval' || kind === 'yearMonthInterval';
}

export function isOrderable(type: DataType): boolean {
  if (type.kind === 'array') return isOrderable(type.element);
  if (type.kind === 'struct') return type.fields.every((member) => isOrderable(member.type));
  return type.kind !== 'map' && type.kind !== 'interval' && type.kind !== 'variant';
}

/** Whether a variant can hold a type. A cast makes no objects, since they forget the order of a struct's fields. */
export function fitsVariant(type: DataType, objects: 'with objects' | 'without objects'): boolean {
  if (type.kind === 'array') return fitsVariant(type.element, objects);
  if (!isNested(type)) return type.kind !== 'void' && type.kind !== 'interval' && !isAnsiInterval(type);
  if (objects === 'without objects') return false;
  if (type.kind === 'map') return type.key.kind === 'string' && fitsVariant(type.value, objects);
  return type.fields.every((member) => fitsVariant(member.type, objects));
}

/** The decimal that holds every value of an exact numeric type. */
export function boundedDecimal(precision: number, scale: number): DecimalType {
  return decimal(Math.min(precision, MAX_DECIMAL_PRECISION), Math.min(scale, MAX_DECIMAL_PRECISION));
}

/** Fits a result into 38 digits by giving up fraction digits, but keeps `leastScale` of them. */
export function adjustedDecimal(precision: number, scale: number, leastScale = MIN_ADJUSTED_SCALE): DecimalType {
  const excess = Math.max(0, precision - MAX_DECIMAL_PRECISION);
  return decimal(precision - excess, Math.max(scale - excess, Math.min(scale, leastScale)));
}

function widerNumber(left: DataType, right: DataType, isAnsi: boolean): DataType {
  if (
    !isAnsi &&
    [left, right].every((type) => type.kind === 'float' || isIntegral(type)) &&
    [left, right].some(isFloating)
  )
    return FLOAT;
  if (isFloating(left) || isFloating(right)) return DOUBLE;
  if (isIntegral(left) && isIntegral(right)) return bitsOf(left) > bitsOf(right) ? left : right;
  const [first, second] = [asDecimal(left), asDecimal(right)];
  const scale = Math.max(first.scale, second.scale);
  return adjustedDecimal(Math.max(first.precision - first.scale, second.precision - second.scale) + scale, scale, 0);
}

function widerThanString(other: DataType, isAnsi: boolean): DataType | undefined {
  if (!isAnsi) return isNested(other) || ['boolean', 'binary', 'interval'].includes(other.kind) ? undefined : STRING;
  if (isNumeric(other)) return isIntegral(other) ? BIGINT : DOUBLE;
  return isDateTime(other) || ['boolean', 'binary', 'variant'].includes(other.kind) ? other : undefined;
}

function widerNested(left: DataType, right: DataType, isAnsi: boolean): DataType | undefined {
  if (left.kind === 'array' && right.kind === 'array') {
    const element = widerType(left.element, right.element, isAnsi);
    return element && arrayOf(element);
  }
  if (left.kind === 'map' && right.kind === 'map') {
    const [key, value] = [widerType(left.key, right.key, isAnsi), widerType(left.value, right.value, isAnsi)];
    return key && value && mapOf(key, value);
  }
  if (left.kind !== 'struct' || right.kind !== 'struct' || left.fields.length !== right.fields.length) return undefined;
  const fields = left.fields.flatMap(({ name, type }, index) => {
    const other = right.fields[index];
    const wider = other && sameName(name, other.name) ? widerType(type, other.type, isAnsi) : undefined;
    return wider ? [{ name, type: wider, nullable: true }] : [];
  });
  return fields.length === left.fields.length ? structOf(fields) : undefined;
}

/** The type in which two values are compared or mixed, if there is one. */
export function widerType(left: DataType, right: DataType, isAnsi = true): DataType | undefined {
  if (isNested(left) && isNested(right)) return widerNested(left, right, isAnsi);
  if (sameType(left, right) || right.kind === 'void') return left;
  if (left.kind === 'void') return right;
  if (isNumeric(left) && isNumeric(right)) return widerNumber(left, right, isAnsi);
  if (isDateTime(left) && isDateTime(right))
    return [left.kind, right.kind].includes('timestamp') ? TIMESTAMP : TIMESTAMP_NTZ;
  if (left.kind === 'string' || right.kind === 'string')
    return widerThanString(left.kind === 'string' ? right : left, isAnsi);
  if (left.kind === 'yearMonthInterval' && right.kind === 'yearMonthInterval') return YEAR_TO_MONTH;
  if (left.kind !== 'dayTimeInterval' || right.kind !== 'dayTimeInterval') return undefined;
  const units = DAY_TIME_UNITS.filter((unit) => [left.from, left.to, right.from, right.to].includes(unit));
  return { kind: 'dayTimeInterval', from: units[0] ?? 'day', to: units.at(-1) ?? 'second' };
}

/** Inside collections Spark is stricter: a string meets only a string, and a decimal only what it holds as it is. */
export function mixesInCollections(left: DataType, right: DataType): boolean {
  if (left.kind === 'array' && right.kind === 'array') return mixesInCollections(left.element, right.element);
  if (left.kind === 'struct' && right.kind === 'struct')
    return left.fields.every(({ type }, index) => mixesInCollections(type, right.fields[index]?.type ?? VOID));
  if (left.kind === 'void' || right.kind === 'void' || sameType(left, right)) return true;
  if (left.kind === 'string' || right.kind === 'string') return false;
  const [exact, other] = left.kind === 'decimal' ? [left, right] : [right, left];
  return exact.kind !== 'decimal' || (isIntegral(other) && exact.precision - exact.scale >= asDecimal(other).precision);
}

export function commonType(types: readonly DataType[], isAnsi = true): DataType | undefined {
  // Without ANSI mode, two types that meet in no other may both meet a string.
  const strings = isAnsi ? [] : types.filter(({ kind }) => kind === 'string');
  return [...strings, ...types].reduce<DataType | undefined>(
    (wider, type) => wider && widerType(wider, type, isAnsi),
    VOID,
  );
}

/** Without ANSI mode, a string is compared as a value of the other side's type. */
export function legacyComparedType(left: DataType, right: DataType): DataType | undefined {
  const other = left.kind === 'string' ? right : right.kind === 'string' ? left : undefined;
  if (!other || other.kind === 'void' || isNested(other)) return widerType(left, right, false);
  return other.kind === 'decimal' ? DOUBLE : isAnsiInterval(other) ? STRING : other;
}

function isLegacyCast(from: DataType, to: DataType): boolean {
  if (from.kind === 'date') return isNumeric(to) || to.kind === 'boolean';
  const kinds = [from.kind, to.kind];
  return (kinds.includes('timestamp') && kinds.includes('boolean')) || (isIntegral(from) && to.kind === 'binary');
}

function canCastAtomic(from: DataType, to: DataType, mode: CastMode): boolean {
  if (from.kind === to.kind || (isNumeric(from) && isNumeric(to)) || (isDateTime(from) && isDateTime(to))) return true;
  if (mode === 'store-assignment') return to.kind === 'string' && !isNested(from);
  if (mode === 'legacy' && isLegacyCast(from, to)) return true;
  if (from.kind === 'variant') return fitsVariant(to, 'with objects');
  if (to.kind === 'variant') return fitsVariant(from, 'without objects');
  if (to.kind === 'string') return true;
  if (from.kind === 'string') return !isNested(to) && to.kind !== 'void';
  const [number, other] = isNumeric(from) ? [from, to] : [to, from];
  if (!isNumeric(number)) return false;
  return other.kind === 'boolean' || other.kind === 'timestamp' || (isAnsiInterval(other) && !isFloating(number));
}

/** Structs match by position. Store assignment is also what a function's argument may undergo, strings aside. */
export function canCast(from: DataType, to: DataType, mode: CastMode): boolean {
  if (from.kind === 'void') return true;
  if (from.kind === 'array' && to.kind === 'array') return canCast(from.element, to.element, mode);
  if (from.kind === 'map' && to.kind === 'map')
    return canCast(from.key, to.key, mode) && canCast(from.value, to.value, mode);
  if (from.kind !== 'struct' || to.kind !== 'struct') return canCastAtomic(from, to, mode);
  return (
    from.fields.length === to.fields.length &&
    from.fields.every((member, index) => canCast(member.type, to.fields[index]?.type ?? VOID, mode))
  );
}

/** Structs are compared and united by position, whatever their fields are called. */
export function positionalType(types: readonly DataType[], isAnsi = true): DataType | undefined {
  const [first] = types;
  if (first?.kind !== 'struct') return undefined;
  const renamed = types.map((type) =>
    type.kind === 'struct'
      ? { ...type, fields: type.fields.map((member, index) => ({ ...member, name: first.fields[index]?.name ?? '' })) }
      : type,
  );
  return commonType(renamed, isAnsi);
}
