import { BIGINT, DOUBLE, type DecimalType, decimal, isFloating, isIntegral } from '../../core/data-type';
import { duckType } from '../../core/duck-sql';
import { asDecimal } from '../../core/type-widening';
import { unsupported } from '../errors';
import type { Expression, Template } from '../plan/expression';
import { boundedDecimal } from '../types/coercion';
import { fromUnscaled, isClearOfTie, tenTo, unscaled } from '../types/decimal-math';
import { saturated, wrapped } from '../types/legacy-cast';
import { literal } from '../types/literal';
import { once, orElse, raise, unlessNull, when } from '../types/sql-text';
import {
  type CallSite,
  type FunctionDeclaration,
  type Labeller,
  asCalled,
  duck,
  shownAs,
  simple,
  typed,
  upperCased,
} from './declare';

export type Rounding = 'halfUp' | 'halfEven' | 'floor' | 'ceil';

const NAN = "CAST('nan' AS DOUBLE)";
const INFINITY = "CAST('inf' AS DOUBLE)";

function roundedType({ precision, scale }: DecimalType, digits: number): DecimalType {
  const whole = precision - scale + 1;
  return digits < 0
    ? boundedDecimal(Math.max(whole, 1 - digits), 0)
    : boundedDecimal(whole + Math.min(scale, digits), Math.min(scale, digits));
}

/** NULL where the result does not fit. */
function roundDecimal(sql: string, type: DecimalType, digits: number, rounding: Rounding): string {
  const result = roundedType(type, digits);
  const dropped = type.scale - digits;
  if (dropped <= 0 || (rounding === 'halfUp' && digits >= 0)) return `TRY_CAST(${sql} AS ${duckType(result)})`;
  if (dropped > 38) return `${sql} * 0`;
  const unit = tenTo(dropped);
  const integer = once(unscaled({ sql, type }), (value) => {
    const [kept, rest] = [`(${value} // ${unit})`, `abs(${value} % ${unit})`];
    const goesOut = {
      halfUp: `${rest} >= ${unit} // 2`,
      halfEven: `${rest} > ${unit} // 2 OR ${rest} = ${unit} // 2 AND ${kept} % 2 <> 0`,
      floor: `${rest} > 0 AND ${value} < 0`,
      ceil: `${rest} > 0 AND ${value} > 0`,
    }[rounding];
    return `(${kept} + ${when(goesOut, `sign(${value})`, '0')}) * ${tenTo(Math.max(0, -digits))}`;
  });
  return fromUnscaled(integer, result);
}

/** Spark rounds the digits that a double prints as, so 2.675 goes up. Away from a tie, plain arithmetic agrees. */
function roundDouble(value: string, digits: number, rounding: Rounding): string {
  if (digits > 19) return unsupported('Rounding a DOUBLE to more than 19 digits');
  const wide = decimal(38, digits < 0 ? 1 : digits + 18);
  const exact = roundDecimal(`TRY_CAST(CAST(${value} AS VARCHAR) AS ${duckType(wide)})`, wide, digits, rounding);
  const slow = `coalesce(CAST(CAST(${exact} AS VARCHAR) AS DOUBLE), ${value})`;
  if (digits < 0) return slow;
  const scaled = `(${value} * 1e${digits})`;
  return when(isClearOfTie(scaled), `(round(${scaled}) + 0) / 1e${digits}`, slow);
}

function round(site: CallSite, rounding: Rounding, value = site.arg(0)): Expression {
  const { type } = value;
  const written = site.constant(1);
  const digits = Number(written);
  const result = type.kind === 'decimal' ? roundedType(type, digits) : type;
  if (written === null) return literal(null, result);
  if (isFloating(type))
    return site.returns(type, (number) => roundDouble(number, digits, rounding), [site.cast(value, DOUBLE)]);
  if (isIntegral(type) && digits >= 0) return site.returns(type, (number) => number, [value]);
  if (isIntegral(type) && !site.isAnsi)
    return site.returns(
      type,
      (number) => wrapped(`CAST(${roundDecimal(number, asDecimal(type), digits, rounding)} AS HUGEINT)`, type),
      [value],
    );
  const overflow = raise(
    isIntegral(type) ? 'ARITHMETIC_OVERFLOW' : 'NUMERIC_VALUE_OUT_OF_RANGE',
    'The rounded value does not fit in its type.',
  );
  const rounded = (number: string): string =>
    `TRY_CAST(${roundDecimal(number, asDecimal(type), digits, rounding)} AS ${duckType(result)})`;
  const canOverflow = result.kind !== 'decimal' || result.precision === 38;
  return site.returns(
    result,
    (number) => (canOverflow ? orElse(rounded(number), [number], overflow) : rounded(number)),
    [value],
  );
}

function toWhole(site: CallSite, direction: 'floor' | 'ceil'): Expression {
  const type = site.type(0);
  if (site.args.length > 1) {
    const exact = type.kind === 'double' ? decimal(30, 15) : type.kind === 'float' ? decimal(14, 7) : asDecimal(type);
    return round(site, direction, site.cast(site.arg(0), exact));
  }
  if (type.kind === 'decimal') return site.returns(type.scale === 0 ? type : roundedType(type, 0), duck(direction));
  return site.returns(BIGINT, (value) => (isIntegral(type) ? value : saturated(`${direction}(${value})`)));
}

const wholeLabel: Labeller = (labels, site) =>
  (labels.length > 1 || site.name === 'ceiling' ? shownAs(site.name) : upperCased)(labels, site);

/** A function of one double. Outside `domain`, where DuckDB would fail, it gives `otherwise`. */
function real(
  names: string,
  help: string,
  sql: Template,
  domain?: Template,
  otherwise = NAN,
  label = upperCased,
): FunctionDeclaration {
  return simple(
    `${names}(x: double): double`,
    help,
    (x) => (domain ? when(domain(x), sql(x), `${x} IS NOT NULL`, otherwise) : sql(x)),
    label,
  );
}

const finite: Template = (x) => `isfinite(${x})`;
const withinOne: Template = (x) => `abs(${x}) <= 1`;
const positive: Template = (x) => `${x} > 0`;

function widthBucket(value: string, from: string, to: string, count: string): string {
  const share = `(${value} - ${from}) / (${to} - ${from})`;
  const isValid = `${count} > 0 AND NOT isnan(${value}) AND isfinite(${from}) AND isfinite(${to}) AND ${from} <> ${to}`;
  return when(
    isValid,
    when(
      `${share} < 0`,
      '0',
      `${share} >= 1`,
      `${count} + 1`,
      `trunc(${count} * (${value} - ${from}) / (${to} - ${from})) + 1`,
    ),
  );
}

/** Sides whose squares a double could not hold are scaled first. */
function hypotenuse(x: string, y: string): string {
  const scaled = (by: string): string => `pow(pow(${x} * ${by}, 2) + pow(${y} * ${by}, 2), 0.5) / ${by}`;
  const longer = `greatest(abs(${x}), abs(${y}))`;
  const infinite = unlessNull([x, y], "'Infinity'::DOUBLE");
  return when(
    `isinf(${x}) OR isinf(${y})`,
    infinite,
    `${longer} > 1e150`,
    scaled('pow(2, -600)'),
    `${longer} < 1e-150`,
    scaled('pow(2, 600)'),
    scaled('1'),
  );
}

export const mathsFunctions: FunctionDeclaration[] = [
  typed('abs(x: numeric|daytime|yearmonth)', 'The value without its sign.', (site) =>
    site.returns(
      site.type(0),
      site.isAnsi || !isIntegral(site.type(0))
        ? duck('abs')
        : (x) => wrapped(`abs(CAST(${x} AS HUGEINT))`, site.type(0)),
    ),
  ),
  typed('round(x: numeric, digits: int = 0)', 'Rounds, taking a half away from zero.', (site) => round(site, 'halfUp')),
  typed('bround(x: numeric, digits: int = 0)', 'Rounds, taking a half to the even neighbour.', (site) =>
    round(site, 'halfEven'),
  ),
  typed('floor(x: numeric, digits?: int)', 'Rounds down.', (site) => toWhole(site, 'floor'), wholeLabel),
  typed('ceil|ceiling(x: numeric, digits?: int)', 'Rounds up.', (site) => toWhole(site, 'ceil'), wholeLabel),
  real(
    'rint',
    'The nearest whole number, taking a half to the even one.',
    (x) => when(`abs(${x} - trunc(${x})) = 0.5`, `round(${x} / 2) * 2`, `round(${x})`),
    undefined,
    NAN,
    asCalled,
  ),
  simple(
    'signum|sign(x: double|daytime|yearmonth): double',
    '-1, 0 or 1, by the sign.',
    (x) => when(`isnan(${x})`, NAN, `sign(${x})`),
    (labels, site) => (site.name === 'sign' ? asCalled : upperCased)(labels, site),
  ),
  real('sqrt', 'The square root.', duck('sqrt'), (x) => `${x} >= 0`),
  real('cbrt', 'The cube root.', duck('cbrt')),
  real('exp', 'e to the power x.', duck('exp')),
  real('expm1', 'exp(x) - 1, exact for a small x.', (x) =>
    when(`abs(${x}) < 1e-5`, `${x} + ${x} * ${x} / 2`, `exp(${x}) - 1`),
  ),
  real('ln', 'The natural logarithm, or NULL unless x is positive.', duck('ln'), positive, 'NULL', asCalled),
  real('log10', 'The logarithm to base 10.', duck('log10'), positive, 'NULL'),
  real('log2', 'The logarithm to base 2.', (x) => `ln(${x}) / ln(2)`, positive, 'NULL'),
  real(
    'log1p',
    'ln(1 + x), exact for a small x.',
    (x) => when(`abs(${x}) < 1e-5`, `${x} - ${x} * ${x} / 2`, `ln(1 + ${x})`),
    (x) => `${x} > -1`,
    'NULL',
  ),
  simple(
    'log(base: double, x?: double): double',
    'The logarithm to a base. With one argument, the natural one.',
    (base, x?: string) =>
      x === undefined ? when(`${base} > 0`, `ln(${base})`) : when(`${base} > 0 AND ${x} > 0`, `ln(${x}) / ln(${base})`),
    (labels) => `LOG(${labels.length === 1 ? 'E(), ' : ''}${labels.join(', ')})`,
  ),
  simple(
    'power|pow(base: double, exponent: double): double',
    'A base to a power.',
    (base, exponent) => when(`abs(${base}) = 1 AND NOT isfinite(${exponent})`, NAN, `pow(${base}, ${exponent})`),
    (labels, site) => (site.name === 'pow' ? asCalled : upperCased)(labels, site),
  ),
  simple('hypot(x: double, y: double): double', 'The square root of x² + y².', hypotenuse, upperCased),
  ...['sin', 'cos', 'tan'].map((name) =>
    real(name, `The ${{ sin: 'sine', cos: 'cosine' }[name] ?? 'tangent'} of an angle in radians.`, duck(name), finite),
  ),
  real('cot', 'The cotangent.', (x) => `1 / tan(${x})`, finite),
  real('sec', 'The secant.', (x) => `1 / cos(${x})`, finite),
  real('csc', 'The cosecant.', (x) => `1 / sin(${x})`, finite),
  real('asin', 'The inverse sine.', duck('asin'), withinOne),
  real('acos', 'The inverse cosine.', duck('acos'), withinOne),
  real('atan', 'The inverse tangent.', duck('atan')),
  simple(
    'atan2(y: double, x: double): double',
    'The angle of the point (x, y).',
    (y, x) => `atan2(${y} + 0.0, ${x} + 0.0)`,
    upperCased,
  ),
  real('sinh', 'The hyperbolic sine.', duck('sinh')),
  real('cosh', 'The hyperbolic cosine.', duck('cosh')),
  real('tanh', 'The hyperbolic tangent.', duck('tanh')),
  real('asinh', 'The inverse hyperbolic sine.', duck('asinh')),
  real('acosh', 'The inverse hyperbolic cosine.', duck('acosh'), (x) => `${x} >= 1`),
  real(
    'atanh',
    'The inverse hyperbolic tangent.',
    (x) => when(`abs(${x}) = 1`, `${x} * ${INFINITY}`, `atanh(${x})`),
    withinOne,
  ),
  real('degrees', 'Radians as degrees.', duck('degrees')),
  real('radians', 'Degrees as radians.', duck('radians')),
  simple('pi(): double', 'The number π.', duck('pi'), upperCased),
  simple('e(): double', "Euler's number.", () => 'exp(1)', upperCased),
  simple('factorial(n: int): bigint', 'The factorial of 0 to 20, and otherwise NULL.', (n) =>
    when(`${n} BETWEEN 0 AND 20`, `factorial(${n})`),
  ),
  simple(
    'width_bucket(value: double, from: double, to: double, buckets: bigint): bigint',
    'Which of some equal buckets a value falls in, from 1.',
    widthBucket,
  ),
];
