// Choosing between values, casts written as calls, and facts about the session.
import { BIGINT, BOOLEAN, STRING, VOID, isNested, simpleString } from '../../core/data-type';
import { parseType } from '../../core/ddl-parse';
import { quoteText, raiseSql } from '../../core/duck-sql';
import type { Expression } from '../plan/expression';
import { isOrderable } from '../types/coercion';
import { literal, literalOf } from '../types/literal';
import { when } from '../types/sql-text';
import { type CallSite, type FunctionDeclaration, duck, neverNull, typed, volatile, upperCased } from './declare';

const CAST_NAMES = [
  'boolean',
  'tinyint',
  'smallint',
  'int',
  'bigint',
  'float',
  'double',
  'decimal',
  'date',
  'timestamp',
  'binary',
  'string',
];

function coalesce(site: CallSite): Expression {
  const { type, args } = site.unify(site.args);
  return { ...site.returns(type, duck('coalesce'), args), nullable: args.every(({ nullable }) => nullable) };
}

function extreme(site: CallSite): Expression {
  const kinds = new Set(site.args.map(({ type }) => type.kind).filter((kind) => kind !== 'void'));
  if (kinds.has('string') && kinds.size > 1) site.mismatch('they have no type in common', 'DATA_DIFF_TYPES');
  const { type, args } = site.unify(site.args);
  if (!isOrderable(type)) site.mismatch('such values have no order', 'INVALID_ORDERING_TYPE');
  if (isNested(type)) return site.call(site.name === 'least' ? 'array_min' : 'array_max', site.call('array', ...args));
  return site.returns(type, duck(site.name), args);
}

function nullIf(site: CallSite, other: Expression): Expression {
  return site.call('if', site.call('=', site.arg(0), other), literal(null, site.type(0)), site.arg(0));
}

function sessionText(
  signature: string,
  help: string,
  value: (site: CallSite) => string,
  shown?: string,
): FunctionDeclaration {
  return typed(
    signature,
    help,
    (site) => neverNull(site.returns(STRING, () => quoteText(value(site)), [])),
    shown ? () => shown : undefined,
  );
}

export const generalFunctions: FunctionDeclaration[] = [
  typed('coalesce(...values: any)', 'The first value that is not NULL.', coalesce),
  typed('nvl|ifnull(value: any, otherwise: any)', 'The value, or another if it is NULL.', coalesce),
  typed(
    'nvl2(test: any, value: any, otherwise: any)',
    'The second argument if the first is not NULL, else the third.',
    (site) => site.call('if', site.call('isnotnull', site.arg(0)), site.arg(1), site.arg(2)),
  ),
  typed(
    'if|iff(test: boolean, value: any, otherwise: any)',
    'One of two values, by a test.',
    (site) => site.call('case when', ...site.args),
    (labels) => `(IF(${labels.join(', ')}))`,
  ),
  typed('nullif(value: any, other: any)', 'NULL if the two are equal, else the first.', (site) =>
    nullIf(site, site.arg(1)),
  ),
  typed('nullifzero(value: any)', 'NULL if the value is zero, else the value.', (site) => nullIf(site, literalOf(0))),
  typed('zeroifnull(value: any)', 'Zero if the value is NULL, else the value.', (site) =>
    site.call('coalesce', site.arg(0), literalOf(0)),
  ),
  typed('nanvl(value: double|float, otherwise: double|float)', 'The value, or another if it is NaN.', (site) => {
    const { type, args } = site.unify(site.args);
    return site.returns(type, (value, otherwise) => when(`isnan(${value})`, otherwise, value), args);
  }),
  typed('isnan(value: double|float)', 'Whether a value is NaN.', (site) =>
    neverNull(site.returns(BOOLEAN, (value) => `coalesce(isnan(${value}), false)`)),
  ),
  typed('equal_null(left: any, right: any)', 'Whether two values are equal, or both NULL.', (site) =>
    site.call('<=>', ...site.args),
  ),
  typed('greatest(first: any, ...others: any)', 'The greatest value, skipping NULLs.', extreme),
  typed('least(first: any, ...others: any)', 'The least value, skipping NULLs.', extreme),
  ...CAST_NAMES.map((name) =>
    typed(
      `${name}(value: any)`,
      `Casts to ${name.toUpperCase()}.`,
      (site) => site.cast(site.arg(0), parseType(name)),
      ([value = '']) => value,
    ),
  ),
  typed('raise_error(message: string)', 'Fails the query with a message.', (site) =>
    volatile(site.returns(VOID, (message) => raiseSql('USER_RAISED_EXCEPTION', message))),
  ),
  typed(
    'assert_true(test: boolean, message?: string)',
    'Fails the query unless the test is true.',
    (site) =>
      site.returns(VOID, (test, message = quoteText(`'${site.arg(0).label}' is not true!`)) =>
        when(test, 'NULL', raiseSql('USER_RAISED_EXCEPTION', message)),
      ),
    ([test, message = `'${test}' is not true!`]) => `assert_true(${test}, ${message})`,
  ),
  sessionText(
    'collation(text: string)',
    'How texts are compared, which is always by their bytes here.',
    () => 'SYSTEM.BUILTIN.UTF8_BINARY',
  ),
  sessionText('typeof(value: any)', 'The type of a value.', (site) => simpleString(site.type(0))),
  sessionText(
    'current_schema|current_database()',
    'The current schema.',
    (site) => site.namespace.schema,
    'current_schema()',
  ),
  sessionText('current_metastore()', 'The name of the metastore, of which there is one.', () => 'millpond'),
  sessionText('current_catalog()', 'The current catalog.', (site) => site.namespace.catalog),
  sessionText('current_user|user|session_user()', 'The name of the user who runs Millpond.', localUser),
  // Analysis gives this call its operand once the plan below it is known.
  typed('input_file_name()', 'The file that the row was read from, or an empty string.', (site) =>
    volatile(site.returns(STRING, () => "''")),
  ),
  typed('spark_partition_id()', 'The partition of the row, which is always 0 here.', () => literalOf(0), upperCased),
  typed('monotonically_increasing_id()', 'A number that is different for each row, and rises.', (site) =>
    volatile(site.returns(BIGINT, () => 'row_number() OVER () - 1')),
  ),
];

export function localUser(): string {
  return process.env.USER ?? process.env.USERNAME ?? 'user';
}
