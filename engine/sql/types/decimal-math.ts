// Exact decimal arithmetic. DuckDB divides decimals as doubles and cannot hold a product past 38 digits, so
// those are done on the unscaled integers. Each builder gives NULL where the result does not fit its type.
import { type DecimalType, MAX_DECIMAL_PRECISION as MAX } from '../../core/data-type';
import { duckType } from '../../core/duck-sql';
import { unsupported } from '../errors';
import { fill, lambda, once, when } from './sql-text';

export interface DecimalOperand {
  readonly sql: string;
  readonly type: DecimalType;
}

export function tenTo(power: number): string {
  return `CAST('1${'0'.repeat(power)}' AS HUGEINT)`;
}

export function unscaled({ sql, type }: DecimalOperand): string {
  if (type.scale === 0) return `CAST(${type.precision <= 18 ? `CAST(${sql} AS BIGINT)` : sql} AS HUGEINT)`;
  if (type.precision + type.scale <= 18)
    return `CAST(CAST(CAST(${sql} AS DECIMAL(18,${type.scale})) * CAST(${10 ** type.scale} AS DECIMAL(${type.scale + 1},0)) AS BIGINT) AS HUGEINT)`;
  return `CAST(replace(CAST(${sql} AS VARCHAR), '.', '') AS HUGEINT)`;
}

export function fromUnscaled(integer: string, type: DecimalType): string {
  // DuckDB is much quicker with up to 18 digits, and a result that needs more does not fit a smaller type anyway.
  const whole =
    type.precision <= 18
      ? `TRY_CAST(TRY_CAST(${integer} AS BIGINT) AS DECIMAL(18,0))`
      : `TRY_CAST(${integer} AS DECIMAL(38,0))`;
  const unit = `CAST('0.${'1'.padStart(type.scale, '0')}' AS DECIMAL(${type.scale},${type.scale}))`;
  return `TRY_CAST(${type.scale === 0 ? whole : `${whole} * ${unit}`} AS ${duckType(type)})`;
}

/** Works on the sizes of two operands, and gives the result the sign of their product. `size` may overflow. */
function signed(
  left: DecimalOperand,
  right: DecimalOperand,
  type: DecimalType,
  size: (a: string, b: string) => string,
): string {
  const integer = once(
    `{a: ${unscaled(left)}, b: ${unscaled(right)}}`,
    (pair) => `sign(${pair}.a) * sign(${pair}.b) * ${size(`abs(${pair}.a)`, `abs(${pair}.b)`)}`,
  );
  return fromUnscaled(integer, type);
}

/** `a / b` rounded half up, for positive integers. */
function roundedQuotient(a: string, b: string): string {
  return `(${a} // ${b} + CAST(${a} % ${b} >= ${b} - ${a} % ${b} AS INTEGER))`;
}

export function addDecimals(
  left: DecimalOperand,
  operator: '+' | '-',
  right: DecimalOperand,
  type: DecimalType,
): string {
  const scale = Math.max(left.type.scale, right.type.scale);
  const wholeDigits = Math.max(left.type.precision - left.type.scale, right.type.precision - right.type.scale);
  if (wholeDigits + scale < MAX)
    return `(CAST(${left.sql} AS ${duckType(type)}) ${operator} CAST(${right.sql} AS ${duckType(type)}))`;
  return once(`{a: ${left.sql}, b: ${right.sql}}`, (pair) => {
    const sum = (at: number, part: (value: string) => string): string =>
      `CAST(${part(`${pair}.a`)} AS DECIMAL(38,${at})) ${operator} CAST(${part(`${pair}.b`)} AS DECIMAL(38,${at}))`;
    const direct = `try(CAST(${sum(scale, String)} AS ${duckType(type)}))`;
    if (scale === type.scale) return direct;
    // The whole parts and the fractions each fit, even where the sum at full scale does not.
    const wholes = `CAST(${sum(0, (value) => `trunc(${value})`)} AS ${duckType(type)})`;
    return `coalesce(${direct}, try(${wholes} + CAST(${sum(scale, (value) => `${value} % 1`)} AS ${duckType(type)})))`;
  });
}

export function multiplyDecimals(left: DecimalOperand, right: DecimalOperand, type: DecimalType): string {
  const digits = left.type.precision + right.type.precision;
  const dropped = left.type.scale + right.type.scale - type.scale;
  if (digits < MAX) {
    return `(CAST(${left.sql} AS DECIMAL(${Math.max(digits > 18 ? 19 : 1, left.type.precision)},${left.type.scale})) * ${right.sql})`;
  }
  if (dropped > MAX) unsupported('Multiplying decimals that have this many fraction digits');
  return signed(left, right, type, (a, b) => {
    if (dropped === 0) return `try(${a} * ${b})`;
    // With a = a1·H + a0 and b alike, the product is a1·b1·H² + (a1·b0 + a0·b1)·H + a0·b0, and no term overflows early.
    const half = Math.ceil(dropped / 2);
    const base = tenTo(half);
    const [a1, a0, b1, b0] = [`(${a} // ${base})`, `(${a} % ${base})`, `(${b} // ${base})`, `(${b} % ${base})`];
    const middle = `(${a1} * ${b0} + ${a0} * ${b1} + (${a0} * ${b0} + 5 * ${tenTo(dropped - 1)}) // ${base})`;
    return `try(${a1} * ${b1} * ${tenTo(2 * half - dropped)} + ${middle} // ${tenTo(dropped - half)})`;
  });
}

/** The divisor must not be zero. */
export function divideDecimals(left: DecimalOperand, right: DecimalOperand, type: DecimalType): string {
  const shift = type.scale - left.type.scale + right.type.scale;
  return signed(left, right, type, (a, b) => {
    if (shift <= 0) return `try(${roundedQuotient(a, `(${b} * ${tenTo(-shift)})`)})`;
    const direct = (): string => fill([`(${a} * ${tenTo(shift)})`], (dividend) => roundedQuotient(dividend, b));
    if (left.type.precision + shift <= MAX) return direct();
    // Long division, a digit at a time. The list only counts the steps.
    const start = `{q: ${a} // ${b}, r: ${a} % ${b}}`;
    const step = lambda(
      (state, _) => `{q: try(${state}.q * 10 + ${state}.r * 10 // ${b}), r: try(${state}.r * 10 % ${b})}`,
    );
    const long = once(
      `list_reduce(list_resize([${start}], ${shift + 1}), ${step})`,
      (end) => `${end}.q + CAST(${end}.r >= ${b} - ${end}.r AS INTEGER)`,
    );
    return shift >= MAX ? long : when(`${a} < ${tenTo(MAX - shift)}`, direct(), long);
  });
}

/** Whether a double is far enough from a half that the error in computing it cannot change how it rounds. */
export function isClearOfTie(scaled: string): string {
  return `abs(${scaled}) < 1e11 AND abs(abs(${scaled} - trunc(${scaled})) - 0.5) > 1e-3`;
}
