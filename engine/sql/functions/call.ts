// Checks a call against its declaration, and resolves it.
import {
  BIGINT,
  DOUBLE,
  type DataType,
  INT,
  STRING,
  VARIANT,
  VOID,
  arrayOf,
  isIntegral,
  isNested,
  isNumeric,
  mapOf,
  sameType,
} from '../../core/data-type';
import { typeDdl } from '../../core/ddl';
import { parseType } from '../../core/ddl-parse';
import { present } from '../../core/invariants';
import { holdsVariant } from '../../core/nested-sql';
import type { Namespace } from '../catalog';
import { fail, unsupported, variantAdvice } from '../errors';
import { parseExpression } from '../parse/queries';
import {
  type Expression,
  LAMBDA_VARIABLE,
  type Lambda,
  type LiteralValue,
  type SortKey,
  containsExpression,
  isConstant,
  newAttribute,
  wantsRowNumber,
} from '../plan/expression';
import { DAY_TO_SECOND, YEAR_TO_MONTH, canCast, commonType, isOrderable } from '../types/coercion';
import { type CastSettings, castTo, literal } from '../types/literal';
import type { CallSite, FunctionDeclaration, Parameter } from './declare';
import { isNullable } from './nullability';

/** What a call needs from the analysis around it. */
export interface CallContext extends CastSettings {
  readonly namespace: Namespace;
  readonly lastKeyWins?: boolean;
  /** The value of an expression that reads no column, in the JSON encoding unless it is a literal. */
  evaluate(expression: Expression): unknown;
  find(name: string): FunctionDeclaration;
}

export interface CallDetails {
  readonly distinct?: boolean;
  readonly ignoreNulls?: boolean;
  readonly withinGroup?: readonly SortKey[];
  readonly fieldNames?: readonly (string | undefined)[];
  /** By position, where the argument is a lambda. The argument itself is then a stand-in. */
  readonly lambdas?: readonly (((types: readonly DataType[], least: number) => Lambda) | undefined)[];
}

interface TypeClass {
  readonly has: (type: DataType) => boolean;
  readonly forNull?: DataType;
  readonly forString?: DataType;
}

const CLASSES: Readonly<Record<string, TypeClass>> = {
  any: { has: () => true },
  lambda: { has: () => true },
  orderable: { has: isOrderable },
  numeric: { has: isNumeric, forNull: DOUBLE, forString: DOUBLE },
  integral: { has: isIntegral, forNull: INT, forString: BIGINT },
  decimal: { has: ({ kind }) => kind === 'decimal' },
  array: { has: ({ kind }) => kind === 'array', forNull: arrayOf(VOID) },
  map: { has: ({ kind }) => kind === 'map', forNull: mapOf(VOID, VOID) },
  struct: { has: ({ kind }) => kind === 'struct' },
  variant: { has: ({ kind }) => kind === 'variant', forNull: VARIANT },
  daytime: { has: ({ kind }) => kind === 'dayTimeInterval', forNull: DAY_TO_SECOND },
  yearmonth: { has: ({ kind }) => kind === 'yearMonthInterval', forNull: YEAR_TO_MONTH },
};

function accepts(name: string, type: DataType): boolean {
  return name === type.kind || (CLASSES[name]?.has(type) ?? (isNested(type) && sameType(parseType(name), type)));
}

function implicitTarget(name: string, from: DataType, isAnsi: boolean): DataType | undefined {
  if (!isAnsi && from.kind === 'string' && name === 'boolean') return undefined;
  const typeClass = CLASSES[name];
  if (typeClass)
    return from.kind === 'void' ? typeClass.forNull : from.kind === 'string' ? typeClass.forString : undefined;
  const target = parseType(name);
  return canCast(from, target, from.kind === 'string' ? 'ansi' : 'store-assignment') ? target : undefined;
}

function coerce(name: string, argument: Expression, parameter: Parameter, settings: CastSettings): Expression {
  if (parameter.accepts.some((one) => accepts(one, argument.type))) return argument;
  const target = parameter.accepts.map((one) => implicitTarget(one, argument.type, settings.isAnsi)).find(Boolean);
  if (target) return castTo(argument, target, settings);
  return fail(
    'DATATYPE_MISMATCH.UNEXPECTED_INPUT_TYPE',
    `${name} needs ${parameter.accepts.join(' or ').toUpperCase()} for "${parameter.name}", but ${argument.label} is ${typeDdl(argument.type)}.${variantAdvice([argument.type])}`,
  );
}

function fallbackOf({ fallback }: Parameter): Expression | undefined {
  const node = fallback === undefined ? undefined : parseExpression(fallback);
  return node?.kind === 'literal' ? literal(node.value, node.type) : undefined;
}

function bindArguments(
  declaration: FunctionDeclaration,
  name: string,
  given: readonly Expression[],
  details: CallDetails,
  settings: CastSettings,
): Expression[] {
  const { parameters, parameterText } = declaration;
  const least = parameters.filter(({ optional }) => !optional).length;
  if (given.length < least || (given.length > parameters.length && !parameters.at(-1)?.repeats)) {
    fail(
      'WRONG_NUM_ARGS.WITHOUT_SUGGESTION',
      `${name}(${parameterText}) cannot take ${given.length} argument${given.length === 1 ? '' : 's'}.`,
    );
  }
  const args = [...given, ...parameters.slice(given.length).flatMap((parameter) => fallbackOf(parameter) ?? [])];
  return args.map((argument, index) => {
    const parameter = present(parameters[index] ?? parameters.at(-1));
    if (details.lambdas?.[index] && parameter.accepts[0] !== 'lambda') {
      fail(
        'INVALID_LAMBDA_FUNCTION_CALL.NON_HIGHER_ORDER_FUNCTION',
        `${name} takes no lambda for "${parameter.name}".`,
      );
    }
    return coerce(name, argument, parameter, settings);
  });
}

export function unify(
  expressions: readonly Expression[],
  settings: CastSettings,
  what: string,
): { type: DataType; args: Expression[] } {
  const types = expressions.map(({ type }) => type);
  const type =
    commonType(types, settings.isAnsi) ??
    fail('DATATYPE_MISMATCH.DATA_DIFF_TYPES', `${what} cannot mix ${[...new Set(types.map(typeDdl))].join(' and ')}.`);
  return { type, args: expressions.map((expression) => castTo(expression, type, settings)) };
}

export function resolveCall(
  context: CallContext,
  name: string,
  given: readonly Expression[],
  details: CallDetails = {},
): Expression {
  const { timeZone, isAnsi, namespace } = context;
  const settings = { timeZone, isAnsi };
  const declaration = context.find(name);
  const args = bindArguments(declaration, name, given, details, settings);
  const labels = args.map(({ label }) => label);
  const site: CallSite = {
    name,
    args,
    timeZone,
    isAnsi,
    lastKeyWins: context.lastKeyWins ?? false,
    isLenient: !isAnsi || name.startsWith('try_'),
    namespace,
    distinct: details.distinct ?? false,
    ignoreNulls: details.ignoreNulls ?? false,
    withinGroup: details.withinGroup ?? [],
    arg: (index) => present(args[index]),
    type: (index) => site.arg(index).type,
    constant: (index) => context.evaluate(site.arg(index)) as LiteralValue,
    constantText: (index, what) =>
      isConstant(site.arg(index))
        ? (site.constant(index) as string | null)
        : unsupported(`${what} that differs from row to row`),
    evaluate: (expression) => context.evaluate(expression),
    options(index) {
      const record = args[index] && context.evaluate(castTo(site.arg(index), mapOf(STRING, STRING), settings));
      return new Map(Object.entries(record ?? {}).map(([key, value]) => [key.toLowerCase(), String(value)]));
    },
    fieldName: (index) => details.fieldNames?.[index],
    lambda(index, types, least = types.length) {
      const body = site.arg(index);
      if (containsExpression(body, ({ kind }) => kind === 'subquery')) site.mismatch('it needs a lambda');
      const lambda = details.lambdas?.[index]?.(types, least) ?? {
        ...body,
        kind: 'lambda',
        parameters: [],
        args: [body],
        label: `lambdafunction(${body.label}, ${LAMBDA_VARIABLE})`,
      };
      labels[index] = lambda.label;
      return wantsRowNumber(lambda) ? { ...lambda, turn: newAttribute('turn', BIGINT) } : lambda;
    },
    returns(type, sql, operands = args) {
      // A template may refuse its constants, and that must happen now, while the error can be given a place.
      sql(...operands.map((_, index) => `x${index}`));
      return {
        kind: 'call',
        name: present(declaration.names[0]),
        args: operands,
        sql,
        type,
        nullable: true,
        label: name,
      };
    },
    call: (other, ...operands) => resolveCall(context, other, operands),
    cast: (expression, type, mode) => castTo(expression, type, settings, mode),
    unify: (expressions) => unify(expressions, settings, name),
    mismatch: (reason, subclass = 'UNEXPECTED_INPUT_TYPE') =>
      fail(
        `DATATYPE_MISMATCH.${subclass}`,
        `"${name}" cannot take ${args.map((arg) => (arg.kind === 'lambda' ? 'a lambda' : typeDdl(arg.type))).join(' and ')}: ${reason}.`,
      ),
  };
  const result = declaration.resolve(site);
  if (result.type.kind === 'map' && holdsVariant(result.type.key))
    site.mismatch('a key cannot hold a variant', 'INVALID_MAP_KEY_TYPE');
  const label =
    declaration.label?.(labels, site) ?? `${name}(${details.distinct ? 'DISTINCT ' : ''}${labels.join(', ')})`;
  return { ...result, label, nullable: isNullable(site, result.type) ?? result.nullable };
}
