import { type DataType, type DecimalType, MAX_DECIMAL_PRECISION, decimal, isFloating, isNumeric } from './data-type';

const INTEGER_DIGITS: Readonly<Record<string, number>> = { void: 1, tinyint: 3, smallint: 5, int: 10, bigint: 20 };

/** The decimal that holds every value of a decimal or integer type. */
export function asDecimal(type: DataType): DecimalType {
  return type.kind === 'decimal' ? type : decimal(INTEGER_DIGITS[type.kind] ?? MAX_DECIMAL_PRECISION, 0);
}

/** Whether every value of `from` is also a value of `to`. Neither is nested. */
export function widensTo(from: DataType, to: DataType): boolean {
  if (from.kind === 'void' || (from.kind === 'date' && to.kind === 'timestamp_ntz')) return true;
  if (!isNumeric(from) || !isNumeric(to)) return from.kind === to.kind;
  if (isFloating(to))
    return from.kind === to.kind || (to.kind === 'double' && !['bigint', 'decimal'].includes(from.kind));
  if (isFloating(from) || (from.kind === 'decimal' && to.kind !== 'decimal')) return false;
  const [a, b] = [asDecimal(from), asDecimal(to)];
  return b.scale >= a.scale && b.precision - b.scale >= a.precision - a.scale;
}
