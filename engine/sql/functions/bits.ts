// The bits of a whole number, and its digits in other bases.
import { STRING, TINYINT, isIntegral } from '../../core/data-type';
import type { Template } from '../plan/expression';
import { bitsOf } from '../types/coercion';
import { lambda, mapList, once, raise, unlessNull, when } from '../types/sql-text';
import { joinList } from '../types/to-text';
import { type FunctionDeclaration, asCalled, duck, infix, simple, typed } from './declare';

const DIGITS = "'0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ'";

function bitwise(symbol: string, help: string, sql: Template): FunctionDeclaration {
  return typed(
    `${symbol}(left: integral|string, right: integral|string)`,
    help,
    (site) => {
      const { type, args } = site.unify(site.args);
      return isIntegral(type)
        ? site.returns(type, sql, args)
        : site.mismatch('it works on whole numbers', 'BINARY_OP_WRONG_TYPE');
    },
    infix(symbol),
  );
}

export function asUnsigned(value: string, bits: number): string {
  return `(CAST(${value} AS HUGEINT) & ${2n ** BigInt(bits) - 1n})`;
}

/** The two's-complement value of the low bits of a HUGEINT. */
export function asSigned(value: string, bits: number): string {
  const half = 2n ** BigInt(bits - 1);
  return `(((${value} + ${half}) & ${2n * half - 1n}) - ${half})`;
}

function shift(
  name: string,
  symbol: string,
  help: string,
  sql: (value: string, places: string, bits: number) => string,
): FunctionDeclaration {
  return typed(
    `${name}|${symbol}(value: int|bigint, places: int)`,
    help,
    (site) => {
      const bits = bitsOf(site.type(0));
      return site.returns(site.type(0), (value, places) => sql(value, `(${places} & ${bits - 1})`, bits));
    },
    (labels, site) => (site.name === name ? asCalled : infix(symbol))(labels, site),
  );
}

function convertBase(text: string, from: string, to: string, isAnsi: boolean): string {
  const values = mapList(
    `string_split(upper(ltrim(trim(${text}, ' '), '-')), '')`,
    (digit) => `CAST(strpos(${DIGITS}, ${digit}) - 1 AS HUGEINT)`,
  );
  const size = once(values, (list) => {
    const stop = `list_position(${mapList(list, (digit) => `${digit} < 0 OR ${digit} >= ${from}`)}, true)`;
    return `list_reduce(${list}[1:coalesce(${stop} - 1, len(${list}))], ${lambda((total, digit) => `least(${total} * ${from} + ${digit}, ${2n ** 64n - (isAnsi ? 0n : 1n)})`)}, CAST(0 AS HUGEINT))`;
  });
  const written = once(size, (amount) => {
    const isNegative = `starts_with(trim(${text}, ' '), '-')`;
    const unsigned = when(
      `${isNegative} AND ${to} > 0`,
      when(`${amount} >= ${2n ** 63n}`, String(2n ** 64n - 1n), asUnsigned(`-${amount}`, 64)),
      `${to} < 0`,
      `abs(${asSigned(amount, 64)})`,
      amount,
    );
    const quotients = `list_reduce(list_resize([[${unsigned}]], 65), ${lambda((list, _) => `list_prepend(${list}[1] // abs(${to}), ${list})`)})`;
    const digits = `ltrim(${joinList(
      mapList(quotients, (part) => `${DIGITS}[CAST(${part} % abs(${to}) AS INTEGER) + 1]`),
      "''",
    )}, '0')`;
    const sign = when(`${to} < 0 AND (${isNegative} OR ${amount} >= ${2n ** 63n})`, "'-'", "''");
    return when(
      `${amount} = ${2n ** 64n}`,
      raise('ARITHMETIC_OVERFLOW', '{} needs more than 64 bits.', text),
      `${sign} || coalesce(nullif(${digits}, ''), '0')`,
    );
  });
  return when(`${from} BETWEEN 2 AND 36 AND abs(${to}) BETWEEN 2 AND 36 AND trim(${text}, ' ') <> ''`, written);
}

export const bitFunctions: FunctionDeclaration[] = [
  simple('bin(value: bigint): string', 'A number in binary digits.', duck('bin')),
  typed('conv(digits: string, from: int, to: int)', 'A number written in another base.', (site) =>
    site.returns(STRING, (text, from, to) => convertBase(text, from, to, site.isAnsi)),
  ),
  bitwise('&', 'Bitwise AND.', (left, right) => `${left} & ${right}`),
  bitwise('|', 'Bitwise OR.', (left, right) => `${left} | ${right}`),
  bitwise('^', 'Bitwise XOR.', duck('xor')),
  typed(
    '~(value: integral)',
    'Bitwise NOT.',
    (site) => site.returns(site.type(0), (value) => `~${value}`),
    ([value]) => `~${value}`,
  ),
  shift('shiftleft', '<<', 'Shifts the bits left.', (value, places, bits) =>
    asSigned(`${asUnsigned(value, bits)} * (CAST(1 AS HUGEINT) << ${places})`, bits),
  ),
  shift('shiftright', '>>', 'Shifts the bits right, keeping the sign.', (value, places) => `${value} >> ${places}`),
  shift('shiftrightunsigned', '>>>', 'Shifts the bits right, filling with zeros.', (value, places, bits) =>
    asSigned(`(${asUnsigned(value, bits)} >> ${places})`, bits),
  ),
  simple(
    'bit_count(value: integral|boolean): int',
    'The number of bits that are set.',
    (value) => `bit_count(CAST(${value} AS BIGINT))`,
  ),
  typed('bit_get|getbit(value: integral, position: int)', 'The bit at a position, from 0 at the right.', (site) => {
    const refusal = raise('INVALID_PARAMETER_VALUE.BIT_POSITION_RANGE', 'The value has no bit at that position.');
    return site.returns(TINYINT, (value, at) =>
      when(
        `${at} BETWEEN 0 AND ${bitsOf(site.type(0)) - 1}`,
        `(${value} >> ${at}) & 1`,
        unlessNull([value, at], refusal),
      ),
    );
  }),
];
