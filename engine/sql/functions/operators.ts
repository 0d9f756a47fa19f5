// Comparisons, logic and the other operators that are not arithmetic.
import { charLength } from '../../core/char';
import { BOOLEAN, decimal, isIntegral, isNested, isNumeric } from '../../core/data-type';
import { present } from '../../core/invariants';
import type { Expression } from '../plan/expression';
import { commonType, isOrderable, legacyComparedType, mixesInCollections, positionalType } from '../types/coercion';
import { sortable } from '../types/ordering';
import { when } from '../types/sql-text';
import { type CallSite, type FunctionDeclaration, infix, neverNull, simple, typed } from './declare';

/** Beside a decimal, a whole-number literal counts as a decimal with just the digits that it has. */
export function narrowLiterals(site: CallSite): Expression[] {
  if (!site.args.some(({ type }) => type.kind === 'decimal')) return [...site.args];
  return site.args.map((operand) => {
    if (
      operand.kind !== 'literal' ||
      operand.value === null ||
      !isIntegral(operand.type) ||
      operand.type.kind === 'tinyint'
    )
      return operand;
    return site.cast(operand, decimal(String(operand.value).replace('-', '').length, 0));
  });
}

/** Spark disregards a CHAR's padding only beside a constant or another CHAR, so its joins with a STRING lose rows. */
export function withoutPadding(operands: Expression[], trim: (operand: Expression) => Expression): Expression[] {
  const hasChar = operands.some((operand) => operand.kind === 'column' && charLength(operand) !== undefined);
  return hasChar ? operands.map(trim) : operands;
}

function comparable(site: CallSite, operands: readonly Expression[]): Expression[] {
  const types = operands.map(({ type }) => type);
  const [left, right] = [present(types[0]), present(types.at(-1))];
  const met = site.isAnsi || site.name === 'in' ? commonType(types, site.isAnsi) : legacyComparedType(left, right);
  // Without ANSI mode, true equals 1.
  const number =
    types.some(({ kind }) => kind === 'boolean') && !site.isAnsi && /^(=|<=>)$/.test(site.name)
      ? types.find(isNumeric)
      : undefined;
  const type = met ?? number ?? positionalType(types, site.isAnsi);
  if (!type || (site.name !== 'in' && isNested(type) && !mixesInCollections(left, right)))
    return site.mismatch(
      `they have no type in common${types.some(({ kind }) => kind === 'variant') ? ', so cast the variant, as in v:id::int' : ''}`,
      site.name === 'in' ? 'DATA_DIFF_TYPES' : 'BINARY_OP_DIFF_TYPES',
    );
  if (!isOrderable(type)) site.mismatch('such values cannot be compared', 'INVALID_ORDERING_TYPE');
  return withoutPadding(
    operands.map((operand) => site.cast(operand, type)),
    (operand) => site.call('rtrim', operand),
  );
}

function comparison(symbol: string, help: string, duckSymbol = symbol): FunctionDeclaration {
  return typed(
    `${symbol}(left: any, right: any)`,
    help,
    (site) => {
      const args = comparable(site, narrowLiterals(site));
      const key = (sql: string): string =>
        symbol.includes('<=>') || symbol === '=' ? sql : sortable(sql, present(args[0]).type);
      return site.returns(BOOLEAN, (left, right) => `${key(left)} ${duckSymbol} ${key(right)}`, args);
    },
    infix(symbol),
  );
}

function logic(name: 'and' | 'or', help: string): FunctionDeclaration {
  const word = name.toUpperCase();
  return simple(
    `${name}(...tests: boolean): boolean`,
    help,
    (...tests) => tests.join(` ${word} `),
    (labels) => labels.reduce((left, right) => `(${left} ${word} ${right})`),
  );
}

function caseWhen(site: CallSite): Expression {
  const isTest = (index: number): boolean => index % 2 === 0 && index < site.args.length - 1;
  const { type } = site.unify(site.args.filter((_, index) => !isTest(index)));
  const args = site.args.map((argument, index) => {
    if (isTest(index) && !['boolean', 'void', 'string'].includes(argument.type.kind))
      site.mismatch(`${argument.label} is not a condition`);
    return site.cast(argument, isTest(index) ? BOOLEAN : type);
  });
  const hasElse = args.length % 2 === 1;
  return {
    ...site.returns(type, when, args),
    nullable: !hasElse || args.some(({ nullable }, index) => nullable && !isTest(index)),
  };
}

function caseLabel(labels: readonly string[]): string {
  return when(...labels);
}

export const operators: FunctionDeclaration[] = [
  comparison('=', 'Whether two values are equal.'),
  comparison('<=>', 'Whether two values are equal, or both NULL.', 'IS NOT DISTINCT FROM'),
  comparison('<', 'Whether the left is less.'),
  comparison('<=', 'Whether the left is less or equal.'),
  comparison('>', 'Whether the left is greater.'),
  comparison('>=', 'Whether the left is greater or equal.'),
  logic('and', 'Whether every test is true.'),
  logic('or', 'Whether any test is true.'),
  simple(
    'not(test: boolean): boolean',
    'The opposite of a test.',
    (test) => `NOT ${test}`,
    ([test]) => `(NOT ${test})`,
  ),
  typed(
    'isnull(value: any)',
    'Whether a value is NULL.',
    (site) => neverNull(site.returns(BOOLEAN, (value) => `${value} IS NULL`)),
    ([value]) => `(${value} IS NULL)`,
  ),
  typed(
    'isnotnull(value: any)',
    'Whether a value is not NULL.',
    (site) => neverNull(site.returns(BOOLEAN, (value) => `${value} IS NOT NULL`)),
    ([value]) => `(${value} IS NOT NULL)`,
  ),
  typed('between(value: any, low: any, high: any)', 'Whether a value lies between two others, both included.', (site) =>
    site.call('and', site.call('>=', site.arg(0), site.arg(1)), site.call('<=', site.arg(0), site.arg(2))),
  ),
  typed(
    'in(value: any, ...candidates: any)',
    'Whether a value equals one of the candidates.',
    (site) => {
      const args = comparable(site, site.args);
      // DuckDB's IN takes a NULL inside a struct or an array for an unknown, where "=" does not.
      if (isNested(present(args[0]).type))
        return site.returns(
          BOOLEAN,
          (value, ...others) => others.map((other) => `${value} = ${other}`).join(' OR '),
          args,
        );
      return site.returns(BOOLEAN, (value, ...others) => `${value} IN (${others.join(', ')})`, args);
    },
    ([value, ...others]) => `(${value} IN (${others.join(', ')}))`,
  ),
  typed('case when(...parts: any)', 'The value after the first test that is true.', caseWhen, caseLabel),
  typed(
    'case value(subject: any, ...parts: any)',
    'The value after the first candidate that equals the subject.',
    (site) => {
      const parts = site.args.slice(1);
      return site.call(
        'case when',
        ...parts.map((part, index) =>
          index % 2 === 0 && index < parts.length - 1 ? site.call('=', site.arg(0), part) : part,
        ),
      );
    },
    ([subject, ...parts]) =>
      caseLabel(
        parts.map((part, index) => (index % 2 === 0 && index < parts.length - 1 ? `(${subject} = ${part})` : part)),
      ),
  ),
];
