// Small builders of DuckDB expressions, shared by casts and functions.
import type { Schema } from '../../core/data-type';
import { quoteName, quoteText, raiseSql } from '../../core/duck-sql';
import type { ErrorCode } from '../../core/error';
import { fail } from '../errors';
import type { Template } from '../plan/expression';

const MAX_EMITTED_LENGTH = 20_000_000;
/** Repeating an argument is cheaper than binding it, up to this many extra characters. */
const MAX_REPEATED_LENGTH = 100;
/** `quoteText` never writes a NUL, so no text of the user's can be taken for one of these. */
const SLOT = /\0\d+\0/g;
const ATOM = /^(?:[\w.]+|\0\d+\0|'[^']{0,40}')$/;
/** DuckDB allows no subquery in a lambda, and a random value must be drawn once. */
const UNREPEATABLE = /\((?:SELECT|WITH) |random\(|uuid\(/;

/** DuckDB's `try` refuses these inside it. */
const UNTRIABLE = /\((?:SELECT|WITH) |random\(|uuid\(|error\(/;

let lastName = 0;

export function hasSubquery(sql: string): boolean {
  return sql.includes('(SELECT ');
}

/** Whether it gives the same value each time, and is short enough to write twice. */
function isRepeatable(sql: string): boolean {
  return sql.length < 2000 && !UNREPEATABLE.test(sql);
}

export function withinLimit(sql: string): string {
  return sql.length > MAX_EMITTED_LENGTH ? fail('LIMIT_EXCEEDED', 'The statement is too complex to compile.') : sql;
}

function freshName(): string {
  return `_v${++lastName}`;
}

/** `lambda x: body`, with names that nothing inside or around it uses. A second parameter is the position, from 1. */
export function lambda(body: Template): string {
  const names = Array.from({ length: Math.max(1, body.length) }, freshName);
  return `lambda ${names.join(', ')}: ${body(...names)}`;
}

export function mapList(list: string, body: Template): string {
  return `list_transform(${list}, ${lambda(body)})`;
}

export function filterList(list: string, body: Template): string {
  return `list_filter(${list}, ${lambda(body)})`;
}

/** Computes `value` once, however often `body` uses it. */
export function once(value: string, body: (name: string) => string): string {
  return ATOM.test(value) ? body(value) : `${mapList(`[${value}]`, (name) => body(name))}[1]`;
}

/**
 * `usual`, and `any` where that is NULL. DuckDB sets up a lambda's whole body for every chunk of rows, so a long one
 * that is seldom needed gets a lambda of its own.
 */
export function usualFirst(value: string, usual: (name: string) => string, any: (name: string) => string): string {
  return isRepeatable(value)
    ? `coalesce(${once(value, usual)}, ${once(value, any)})`
    : once(value, (name) => `coalesce(${usual(name)}, ${any(name)})`);
}

/** Fills a template. An argument that it repeats is computed once, so that nested calls do not grow exponentially. */
export function fill(args: readonly string[], template: Template): string {
  const slots = new Map<string, { sql: string; uses: number }>();
  const body = template(
    ...args.map((sql) => {
      if (ATOM.test(sql)) return sql;
      const slot = `\0${++lastName}\0`;
      slots.set(slot, { sql, uses: 0 });
      return slot;
    }),
  );
  withinLimit(body);
  if (slots.size === 0) return body;
  for (const slot of body.match(SLOT) ?? []) {
    const argument = slots.get(slot);
    if (argument) argument.uses++;
  }
  const used = [...slots.values()].filter(({ uses }) => uses > 0);
  const repeated = used.filter(({ sql, uses }) => (uses - 1) * sql.length > MAX_REPEATED_LENGTH);
  const inLambda = repeated.length > 0 || body.includes('lambda ');
  const isTried = body.includes('try(');
  const bound = used.filter(
    (one) =>
      repeated.includes(one) ||
      (isTried && UNTRIABLE.test(one.sql)) ||
      ((inLambda || one.uses > 1) && UNREPEATABLE.test(one.sql)),
  );
  const substitute = (nameOf: (index: number) => string): string =>
    body.replace(SLOT, (slot) => {
      const argument = slots.get(slot);
      if (!argument) return slot;
      return bound.includes(argument) ? nameOf(bound.indexOf(argument)) : argument.sql;
    });
  if (bound.length === 0) return substitute(String);
  if (bound.length === 1) return once(bound[0]?.sql ?? '', (name) => substitute(() => name));
  const packed = `struct_pack(${bound.map(({ sql }, index) => `f${index} := ${sql}`).join(', ')})`;
  return once(packed, (name) => substitute((index) => `${name}.f${index}`));
}

/** `when(test, value, test, value, …, otherwise?)` */
export function when(...parts: string[]): string {
  const words = parts.map(
    (part, index) => `${index % 2 ? 'THEN' : index === parts.length - 1 ? 'ELSE' : 'WHEN'} ${part}`,
  );
  return `CASE ${words.join(' ')} END`;
}

/** NULL if any of `args` is. */
export function unlessNull(args: readonly string[], value: string): string {
  return args.length === 0 ? value : when(args.map((sql) => `${sql} IS NOT NULL`).join(' AND '), value);
}

/** Fails the query. Each `{}` in the message shows the next of `values`. */
export function raise(code: ErrorCode, message: string, ...values: string[]): string {
  const parts = message.split('{}').flatMap((text, index) => [quoteText(text), ...values.slice(index, index + 1)]);
  return raiseSql(code, parts.join(', '));
}

/** `attempt`, or `failure` where it is NULL although none of `inputs` is. */
export function orElse(attempt: string, inputs: readonly string[], failure: string): string {
  return failure === 'NULL' ? attempt : `coalesce(${attempt}, ${unlessNull(inputs, failure)})`;
}

export function fieldOf(struct: string, name: string): string {
  return `struct_extract(${struct}, ${quoteText(name)})`;
}

export function packStruct(fields: Schema, values: readonly string[]): string {
  return `struct_pack(${fields.map(({ name }, index) => `${quoteName(name)} := ${values[index] ?? 'NULL'}`).join(', ')})`;
}

export function matches(text: string, pattern: string): string {
  return `regexp_full_match(${text}, ${quoteText(pattern)})`;
}

/** Without the spaces and control characters that Spark's parsers skip at both ends. */
export function trimBlanks(text: string): string {
  return `regexp_replace(${text}, '^[\\x00-\\x20\\x7f]+|[\\x00-\\x20\\x7f]+$', '', 'g')`;
}

/** Division that rounds down, for a positive divisor. */
export function floorDivide(dividend: string, divisor: string | number | bigint): string {
  return `((${dividend} - ${floorModulo(dividend, divisor)}) // ${divisor})`;
}

export function floorModulo(dividend: string, divisor: string | number | bigint): string {
  return `((${dividend} % ${divisor} + ${divisor}) % ${divisor})`;
}
