// How a built-in function is declared. Its signature checks and coerces the arguments, and is what the reference shows.
import type { DataType } from '../../core/data-type';
import { parseType } from '../../core/ddl-parse';
import type { Namespace } from '../catalog';
import type { CallRole, CastMode, Expression, Lambda, LiteralValue, SortKey, Template } from '../plan/expression';

/** One call, after its arguments were coerced to the signature and the defaults filled in. */
export interface CallSite {
  /** As called, in lower case. */
  readonly name: string;
  readonly args: readonly Expression[];
  readonly timeZone: string;
  readonly isAnsi: boolean;
  readonly lastKeyWins: boolean;
  /** Whether a value that it cannot take gives NULL: in a `try_` function, and in many others without ANSI mode. */
  readonly isLenient: boolean;
  readonly namespace: Namespace;
  readonly distinct: boolean;
  readonly ignoreNulls: boolean;
  readonly withinGroup: readonly SortKey[];
  arg(index: number): Expression;
  type(index: number): DataType;
  /** The value of an argument that must be constant. */
  constant(index: number): LiteralValue;
  /** The same for a string that Spark lets differ by row, and we do not. `what` starts the refusal. */
  constantText(index: number, what: string): string | null;
  /** The value of any constant expression. Arrays, maps and structs come in the JSON encoding. */
  evaluate(expression: Expression): unknown;
  /** A constant map of strings, with its keys in lower case. Empty when the argument is absent. */
  options(index: number): ReadonlyMap<string, string>;
  /** The name that the argument would give a struct's field, if it has one. */
  fieldName(index: number): string | undefined;
  /** Analyses a lambda argument. It may leave out the parameters after the first `least`. */
  lambda(index: number, parameterTypes: readonly DataType[], least?: number): Lambda;
  /** The call's result. The template gets the SQL of `args`, which are the call's own by default. */
  returns(type: DataType, sql: Template, args?: readonly Expression[]): Expression;
  /** Calls another function or operator. */
  call(name: string, ...args: Expression[]): Expression;
  cast(expression: Expression, type: DataType, mode?: CastMode): Expression;
  /** Casts expressions to the one type that holds them all. */
  unify(expressions: readonly Expression[]): { type: DataType; args: Expression[] };
  /** Refuses the arguments' types. */
  mismatch(reason: string, subclass?: string): never;
}

export interface Parameter {
  readonly name: string;
  /** Type names and classes of types, such as `numeric`. Another type is cast to the first that it can be. */
  readonly accepts: readonly string[];
  readonly optional: boolean;
  readonly repeats: boolean;
  /** A literal, in SQL. */
  readonly fallback?: string;
}

/** Names a column from the labels of the arguments. */
export type Labeller = (labels: readonly string[], site: CallSite) => string;

export interface FunctionDeclaration {
  /** The function's name, then its synonyms. */
  readonly names: readonly string[];
  readonly parameters: readonly Parameter[];
  /** The parameters as declared. */
  readonly parameterText: string;
  readonly help: string;
  readonly resolve: (site: CallSite) => Expression;
  readonly label?: Labeller;
  readonly isAggregate?: boolean;
}

const SIGNATURE = /^(.+?)\((.*)\)(?:: (.+))?$/s;
const PARAMETER = /(\.\.\.)?(\w+)(\?)?: ([\w|<>]+)(?: = ('[^']*'|[^,]+))?/g;

/**
 * Declares a function whose result depends on its arguments' types or constant values.
 * A signature reads `name|synonym(text: string, length?: int, pad: string = ' ', ...more: any)`.
 */
export function typed(
  signature: string,
  help: string,
  resolve: FunctionDeclaration['resolve'],
  label?: Labeller,
): FunctionDeclaration {
  const [, names = '', parameterText = ''] = SIGNATURE.exec(signature) ?? [];
  const parameters = [...parameterText.matchAll(PARAMETER)].map(([, dots, name = '', mark, types = '', fallback]) => ({
    name,
    accepts: types.split('|'),
    optional: (mark ?? fallback) !== undefined,
    repeats: dots !== undefined,
    fallback,
  }));
  return { names: names.length > 1 ? names.split('|') : [names], parameters, parameterText, help, resolve, label };
}

/** Declares a function with one result type, which ends its signature, and one translation. */
export function simple(signature: string, help: string, sql: Template, label?: Labeller): FunctionDeclaration {
  const result = SIGNATURE.exec(signature)?.[3] ?? '';
  return typed(signature, help, (site) => site.returns(parseType(result), sql), label);
}

/** The template of a DuckDB function that takes the same arguments. */
export function duck(name: string): Template {
  return (...args) => `${name}(${args.join(', ')})`;
}

/** For a function that Spark prints under another name. */
export function shownAs(name: string): Labeller {
  return (labels) => `${name}(${labels.join(', ')})`;
}

export const asCalled: Labeller = (labels, site) => shownAs(site.name)(labels, site);
export const upperCased: Labeller = (labels, site) => shownAs(site.name.toUpperCase())(labels, site);

export function infix(symbol: string): Labeller {
  return (labels) => `(${labels.join(` ${symbol} `)})`;
}

/** Marks a result that is never NULL. */
export function neverNull(expression: Expression): Expression {
  return { ...expression, nullable: false };
}

export function volatile(expression: Expression): Expression {
  return expression.kind === 'call' ? { ...expression, volatile: true, nullable: false } : expression;
}

export function elementOf(type: DataType): DataType {
  return type.kind === 'array' ? type.element : type;
}

export function withRole(expression: Expression, role: CallRole): Expression {
  return expression.kind === 'call' ? { ...expression, role } : expression;
}
