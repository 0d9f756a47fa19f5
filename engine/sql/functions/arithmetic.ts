// The arithmetic operators and their try_ forms, on numbers. Dates, timestamps and intervals are in time-arithmetic.ts.
import {
  BIGINT,
  DOUBLE,
  type DataType,
  type DecimalType,
  decimal,
  isFloating,
  isIntegral,
  isNumeric,
} from '../../core/data-type';
import { typeDdl } from '../../core/ddl';
import { duckType } from '../../core/duck-sql';
import { present } from '../../core/invariants';
import { asDecimal } from '../../core/type-widening';
import type { Expression, Template } from '../plan/expression';
import { adjustedDecimal, bitsOf, isAnsiInterval, widerType } from '../types/coercion';
import { addDecimals, divideDecimals, multiplyDecimals, unscaled } from '../types/decimal-math';
import { wrapped } from '../types/legacy-cast';
import { fill, orElse, raise, unlessNull, when } from '../types/sql-text';
import { type CallSite, type FunctionDeclaration, type Labeller, infix, shownAs, typed } from './declare';
import { narrowLiterals } from './operators';
import { sumLabel, timeArithmetic, scalingLabel } from './time-arithmetic';

export type Operator = '+' | '-' | '*' | '/' | '%' | 'div' | 'pmod';

function decimalResult(operator: Operator, left: DecimalType, right: DecimalType): DecimalType {
  const [leftWhole, rightWhole] = [left.precision - left.scale, right.precision - right.scale];
  const widest = Math.max(left.scale, right.scale);
  if (operator === '+' || operator === '-')
    return adjustedDecimal(Math.max(leftWhole, rightWhole) + widest + 1, widest);
  if (operator === '*') return adjustedDecimal(left.precision + right.precision + 1, left.scale + right.scale);
  if (operator !== '/') return adjustedDecimal(Math.max(1, Math.min(leftWhole, rightWhole) + widest), widest);
  const scale = Math.max(6, left.scale + right.precision + 1);
  return adjustedDecimal(leftWhole + right.scale + scale, scale);
}

function remainder(operator: Operator, left: string, right: string): string {
  if (operator !== 'pmod') return `${left} % ${right}`;
  return fill([`(${left} % ${right})`], (rest) => when(`${rest} < 0`, `(${rest} + ${right}) % ${right}`, rest));
}

function decimalTemplate(
  operator: Operator,
  types: readonly DecimalType[],
  type: DecimalType,
  orNull: boolean,
): Template {
  return (leftSql, rightSql) => {
    const [left, right] = [
      { sql: leftSql, type: present(types[0]) },
      { sql: rightSql, type: present(types[1]) },
    ];
    const checked = (attempt: string): string => {
      const overflow = raise(
        'NUMERIC_VALUE_OUT_OF_RANGE.WITH_SUGGESTION',
        `{} ${operator} {} does not fit in ${typeDdl(type)}.`,
        leftSql,
        rightSql,
      );
      return orNull || type.precision < 38 ? attempt : orElse(attempt, [leftSql, rightSql], overflow);
    };
    if (operator === '+' || operator === '-') return checked(addDecimals(left, operator, right, type));
    if (operator === '*') return checked(multiplyDecimals(left, right, type));
    if (operator === '/') return checked(divideDecimals(left, right, type));
    const common = decimal(38, Math.max(left.type.scale, right.type.scale));
    const [a = '', b = ''] = [leftSql, rightSql].map((sql) => `CAST(${sql} AS ${duckType(common)})`);
    if (operator !== 'div') return remainder(operator, a, b);
    return `${unscaled({ sql: a, type: common })} // ${unscaled({ sql: b, type: common })}`;
  };
}

function plainTemplate(operator: Operator, type: DataType, orNull: boolean, wraps: boolean): Template {
  return (left, right) => {
    if (wraps && isIntegral(type) && ['+', '-', '*', 'div'].includes(operator))
      return wrapped(`(CAST(${left} AS HUGEINT) ${operator === 'div' ? '//' : operator} ${right})`, type);
    if (operator === 'div') return `${left} // ${right}`;
    // DuckDB takes the least integer modulo -1 for an overflow.
    if (operator === '%' || operator === 'pmod')
      return isIntegral(type)
        ? when(`${right} = -1`, `${left} * 0`, remainder(operator, left, right))
        : remainder(operator, left, right);
    if (isFloating(type) || (!orNull && bitsOf(type) >= 32)) return `${left} ${operator} ${right}`;
    const attempt = `TRY_CAST(CAST(${left} AS HUGEINT) ${operator} ${right} AS ${duckType(type)})`;
    return orNull
      ? attempt
      : orElse(
          attempt,
          [left, right],
          raise('BINARY_ARITHMETIC_OVERFLOW', `{} ${operator} {} does not fit in ${typeDdl(type)}.`, left, right),
        );
  };
}

function isNonZeroLiteral(operand: Expression): boolean {
  const source = operand.kind === 'cast' ? operand.args[0] : operand;
  return source.kind === 'literal' && isNumeric(source.type) && Number(source.value) !== 0;
}

function numberOperands(site: CallSite, operator: Operator): Expression[] {
  const promotes = !site.isAnsi && site.args.some(({ type }) => type.kind === 'string');
  const operands = narrowLiterals(site).map((one) =>
    promotes && one.type.kind === 'string' ? site.cast(one, DOUBLE) : one,
  );
  const [left, right] = [present(operands[0]).type, present(operands[1]).type];
  const common =
    left.kind === 'void' && (right.kind === 'void' || (operator === '/' && isNumeric(right)))
      ? DOUBLE
      : widerType(left, right, site.isAnsi);
  if (!common) return site.mismatch('they have no type in common', 'BINARY_OP_DIFF_TYPES');
  if (!isNumeric(common) || (operator === 'div' && isFloating(common)))
    site.mismatch('it works on numbers', 'BINARY_OP_WRONG_TYPE');
  if (common.kind === 'decimal')
    return operands.map((operand) =>
      site.cast(operand, operand.type.kind === 'void' ? common : asDecimal(operand.type)),
    );
  return operands.map((operand) =>
    site.cast(
      operator === '/' && !site.isAnsi ? operand : site.cast(operand, common),
      operator === '/' ? DOUBLE : operator === 'div' ? BIGINT : common,
    ),
  );
}

function arithmetic(site: CallSite, operator: Operator, orNull: boolean): Expression {
  const onTime = timeArithmetic(site, operator, orNull);
  if (onTime) return onTime;
  const args = numberOperands(site, operator);
  const types = args.map(({ type }) => type);
  const decimals = types.filter((type) => type.kind === 'decimal');
  const [first, second] = decimals;
  const exact = first && second && decimalResult(operator, first, second);
  const type = operator === 'div' ? BIGINT : (exact ?? present(types[0]));
  const compute = exact
    ? decimalTemplate(operator, decimals, exact, site.isLenient)
    : plainTemplate(operator, type, orNull, !site.isAnsi && !orNull);
  if (['+', '-', '*'].includes(operator) || isNonZeroLiteral(present(args[1])))
    return site.returns(type, compute, args);
  const code = operator === '%' || operator === 'pmod' ? 'REMAINDER_BY_ZERO' : 'DIVIDE_BY_ZERO';
  const byZero = (left: string): string =>
    site.isLenient ? 'NULL' : unlessNull([left], raise(code, '{} cannot be divided by zero.', left));
  return site.returns(type, (left, right) => when(`${right} = 0`, byZero(left), compute(left, right)), args);
}

function operation(name: string, operator: Operator, help: string, label?: Labeller): FunctionDeclaration {
  return typed(
    `${name}(left: any, right: any)`,
    help,
    (site) => arithmetic(site, operator, name.startsWith('try_')),
    label,
  );
}

function signed(site: CallSite, sql: Template): Expression {
  const type = site.type(0);
  if (!site.isAnsi && isIntegral(type))
    return site.returns(type, (value) => wrapped(`(-CAST(${value} AS HUGEINT))`, type));
  // Subtracting from zero makes DuckDB report the overflow of the least integer in its usual words.
  return site.returns(type, isIntegral(type) || isAnsiInterval(type) ? sql : (value) => `-${value}`);
}

export const arithmeticFunctions: FunctionDeclaration[] = [
  operation('+', '+', 'Adds.', sumLabel),
  operation('-', '-', 'Subtracts.', sumLabel),
  operation('*', '*', 'Multiplies.', scalingLabel),
  operation('/', '/', 'Divides. Whole numbers give a DOUBLE.', scalingLabel),
  operation('%', '%', 'The remainder, with the sign of the left.', infix('%')),
  operation('div', 'div', 'Divides, and drops the fraction.', infix('div')),
  operation('mod', '%', 'The remainder, with the sign of the left.'),
  operation('pmod', 'pmod', 'The remainder, made positive.'),
  operation('try_add', '+', 'Adds, giving NULL on overflow.'),
  operation('try_subtract', '-', 'Subtracts, giving NULL on overflow.'),
  operation('try_multiply', '*', 'Multiplies, giving NULL on overflow.'),
  operation('try_divide', '/', 'Divides, giving NULL when the right is zero.'),
  operation('try_mod', '%', 'The remainder, or NULL when the right is zero.'),
  typed(
    'negative|unary -(value: numeric|daytime|yearmonth|interval)',
    'The value with its sign changed.',
    (site) => signed(site, (value) => `CAST(0 AS ${duckType(site.type(0))}) - ${value}`),
    (labels, site) => (site.name === 'negative' ? shownAs('negative')(labels, site) : `(- ${labels[0]})`),
  ),
  typed(
    'positive|unary +(value: numeric|daytime|yearmonth|interval)',
    'The value itself.',
    (site) => site.returns(site.type(0), (value) => value),
    ([value]) => `(+ ${value})`,
  ),
];
