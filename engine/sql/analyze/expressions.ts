import { type DataType, TIMESTAMP_NTZ, VOID, isNested, sameName } from '../../core/data-type';
import { typeDdl } from '../../core/ddl';
import { type ErrorCode, StudioError, assertNever } from '../../core/error';
import { present } from '../../core/invariants';
import { holdsVariant } from '../../core/nested-sql';
import type { CallNode, ExpressionNode, LambdaNode, NameNode, SortNode } from '../ast';
import { fail, locating, placeOf, unsupported, variantAdvice } from '../errors';
import { resolveCall } from '../functions/call';
import type { FunctionDeclaration } from '../functions/declare';
import { isBuiltInName } from '../functions/registry';
import { parseExpression } from '../parse/queries';
import { noteVariant } from '../parse/variant-nodes';
import type { NamedExpression } from '../plan/build';
import {
  type Expression,
  LAMBDA_VARIABLE,
  type Lambda,
  type SortKey,
  containsExpression,
  hasRole,
  newAttribute,
} from '../plan/expression';
import { isOrderable } from '../types/coercion';
import { dateTimeValue, namesTimeZone } from '../types/datetime-text';
import { castTo, literal, literalOf } from '../types/literal';
import { analyzeOver } from './over';
import {
  type ExpressionContext,
  findName,
  memberOf,
  refuseLateralAlias,
  scopeOf,
  spelledAs,
  unresolvedColumn,
} from './scope';
import { expandStar } from './stars';
import { analyzeSubquery } from './subqueries';
import { withFieldsUpdated } from './update-fields';
import { analyzeUserCall, findReplacement, findScalarFunction, refuseShadowing } from './user-functions';
import { findVariable } from './variables';

const BARE_FUNCTIONS = new Set([
  'current_date',
  'current_timestamp',
  'current_user',
  'session_user',
  'user',
  'grouping__id',
]);
const RELATIVE_DAYS = new Map([
  ['yesterday', -1],
  ['today', 0],
  ['tomorrow', 1],
]);

export function analyzeExpression(node: ExpressionNode, context: ExpressionContext): Expression {
  const { session } = context.query;
  const expression = locating(node.span, () => session.descend(() => session.checkSize(analyzeNode(node, context))));
  if (expression.type.kind === 'variant') noteVariant(node);
  return expression;
}

function analyzeNode(node: ExpressionNode, context: ExpressionContext): Expression {
  const { session } = context.query;
  switch (node.kind) {
    case 'literal':
      return literal(node.value, node.type);
    case 'typedText':
      return typedLiteral(node.value, node.type, context);
    case 'name':
      return analyzeName(node, context);
    case 'field':
      return memberOf(session, analyzeExpression(node.child, context), node.name);
    case 'cast': {
      const child = analyzeExpression(node.child, context);
      const label = isNested(node.type)
        ? child.label
        : `${node.orNull ? 'TRY_' : ''}CAST(${child.label} AS ${typeDdl(node.type)})`;
      return { ...castTo(child, node.type, session, node.orNull ? 'try' : undefined), label };
    }
    case 'call':
      return analyzeCall(node, context);
    case 'subquery':
      return analyzeSubquery(node, context);
    case 'alias': {
      const child = analyzeExpression(node.child, context);
      return { ...child, label: `${child.label} AS ${node.names.join(', ')}` };
    }
    case 'unparsed':
      return analyzeExpression(parseExpression(node.text), context);
    case 'updateFields': {
      const struct = withFieldsUpdated(node, context);
      context.query.step?.writtenOut.set(node, struct);
      return analyzeExpression(struct, context);
    }
    case 'star':
      return fail('INVALID_USAGE_OF_STAR_OR_REGEX', '"*" cannot be used here.');
    case 'lambda':
      return fail('INVALID_LAMBDA_FUNCTION_CALL.NON_HIGHER_ORDER_FUNCTION', 'A lambda cannot be used here.');
    case 'namedArgument':
      return fail('NAMED_PARAMETERS_NOT_SUPPORTED', `The argument "${node.name}" must be given by its position.`);
    default:
      return assertNever(node);
  }
}

function typedLiteral(text: string, written: DataType, { query: { session } }: ExpressionContext): Expression {
  const word = text.trim().toLowerCase();
  const days = RELATIVE_DAYS.get(word);
  if (days !== undefined || word === 'now') {
    const today = resolveCall(session, 'date_add', [resolveCall(session, 'current_date', []), literalOf(days ?? 0)]);
    return castTo(days === undefined ? resolveCall(session, 'now', []) : today, written, session);
  }
  const isRefused = written === TIMESTAMP_NTZ && namesTimeZone(text);
  const value =
    word === 'epoch'
      ? dateTimeValue('1970-01-01 00:00:00Z', written, 'UTC')
      : dateTimeValue(text, written, session.timeZone);
  if (value === undefined || isRefused) fail('INVALID_TYPED_LITERAL', `"${text}" is not a ${typeDdl(written)}.`);
  // The label shows the session's wall clock.
  const shown = namesTimeZone(text) ? value : (dateTimeValue(text, written, 'UTC') ?? value);
  return { ...literal(value, written), label: literal(shown, written).label };
}

function analyzeName({ parts, column }: NameNode, context: ExpressionContext): Expression {
  if (column) return spelledAs(context.query.session, column, parts);
  const name = parts.join('.').toLowerCase();
  return (
    findName(context, parts) ??
    (BARE_FUNCTIONS.has(name)
      ? resolveCall(context.query.session, name === 'grouping__id' ? 'grouping_id' : name, [])
      : (findVariable(context, parts) ?? unresolvedColumn(context, parts)))
  );
}

/** The name that an expression has of itself, as a column or as a field of `struct(…)`. */
export function ownName(node: ExpressionNode): string | undefined {
  if (node.kind === 'alias') return node.names[0];
  if (node.kind === 'field') return ownName(node.child) === undefined ? undefined : node.name;
  return node.kind === 'name' ? node.parts.at(-1) : undefined;
}

function analyzeLambda(
  node: LambdaNode,
  context: ExpressionContext,
  types: readonly DataType[],
  least: number,
): Lambda {
  const count = node.parameters.length;
  if (count < least || count > types.length) {
    fail(
      'INVALID_LAMBDA_FUNCTION_CALL.NUM_ARGS_MISMATCH',
      `This lambda has ${count} parameters, and needs ${[...new Set([least, types.length])].join(' or ')}.`,
      node.span,
    );
  }
  if (new Set(node.parameters.map((name) => name.toLowerCase())).size < count) {
    fail(
      'INVALID_LAMBDA_FUNCTION_CALL.DUPLICATE_ARG_NAMES',
      'The parameters of a lambda need different names.',
      node.span,
    );
  }
  const parameters = node.parameters.map((name, index) => newAttribute(name, present(types[index])));
  const standIns = parameters.map((parameter) => ({
    name: parameter.name,
    expression: { ...parameter, label: LAMBDA_VARIABLE },
  }));
  const body = analyzeExpression(node.body, {
    ...context,
    preferred: [scopeOf(standIns), ...(context.preferred ?? [])],
  });
  if (containsExpression(body, ({ kind }) => kind === 'subquery')) {
    fail(
      'UNSUPPORTED_SUBQUERY_EXPRESSION_CATEGORY.HIGHER_ORDER_FUNCTION',
      'A lambda cannot hold a subquery.',
      node.span,
    );
  }
  const label = `lambdafunction(${[body.label, ...parameters.map(() => LAMBDA_VARIABLE)].join(', ')})`;
  return { kind: 'lambda', parameters, args: [body], type: body.type, nullable: body.nullable, label };
}

export function analyzeSortKey(
  node: SortNode,
  context: ExpressionContext,
  expression = analyzeExpression(node.expression, context),
): SortKey {
  if (!isOrderable(expression.type)) {
    fail(
      'DATATYPE_MISMATCH.INVALID_ORDERING_TYPE',
      `${typeDdl(expression.type)} values have no order.${variantAdvice([expression.type])}`,
      node.expression.span,
    );
  }
  return { ...node, expression };
}

function analyzeArguments(
  node: CallNode,
  context: ExpressionContext,
): (Partial<NamedExpression> & { expression: Expression; lambda?: LambdaNode })[] {
  return node.args.flatMap((argument): ReturnType<typeof analyzeArguments> => {
    if (argument.kind === 'lambda') return [{ expression: literal(null, VOID), lambda: argument }];
    if (argument.kind !== 'star')
      return [{ name: ownName(argument), expression: analyzeExpression(argument, context) }];
    if (
      node.name === 'count' &&
      argument.qualifier.length > 0 &&
      !node.distinct &&
      !findName(context, argument.qualifier)
    )
      fail('INVALID_USAGE_OF_STAR_OR_REGEX', 'count takes * or columns, but not table.*.');
    const countsRows = node.name === 'count' && !node.distinct && argument.qualifier.length === 0;
    if (countsRows) return [{ expression: literalOf(1) }];
    return expandStar(context, argument).map(({ name, expression }) => ({
      name,
      expression:
        expression.kind === 'column' ? expression : { ...expression, label: `${expression.label} AS ${name}` },
    }));
  });
}

/** Puts each `name => value` at its parameter's position, with the defaults before it. */
function inDeclaredOrder({ args, name }: CallNode, { parameters }: FunctionDeclaration): ExpressionNode[] {
  const ordered = args.filter(({ kind }) => kind !== 'namedArgument');
  const named = args.filter((argument) => argument.kind === 'namedArgument');
  const given = new Map(
    named.map((argument) => [parameters.findIndex((one) => sameName(one.name, argument.name)), argument]),
  );
  const stray = [...given].find(([position]) => position < ordered.length)?.[1];
  if (stray) fail('UNRECOGNIZED_PARAMETER_NAME', `${name} has no parameter "${stray.name}" left to give.`, stray.span);
  for (const { name: parameter, fallback } of parameters.slice(ordered.length, Math.max(-1, ...given.keys()) + 1)) {
    const value = given.get(ordered.length)?.child ?? (fallback === undefined ? undefined : parseExpression(fallback));
    ordered.push(value ?? fail('REQUIRED_PARAMETER_NOT_FOUND', `${name} needs a value for "${parameter}".`));
  }
  return ordered;
}

export function refuseGenerators(operands: readonly Expression[]): void {
  if (!operands.some((operand) => hasRole(operand, 'generator'))) return;
  fail(
    'UNSUPPORTED_GENERATOR.NESTED_IN_EXPRESSIONS',
    'A generator such as explode cannot be inside another expression.',
  );
}

/** Unlike the other generators, it is only a table function. */
export function refuseVariantExplode({ name, span }: CallNode, code: ErrorCode): never {
  throw new StudioError(code, {
    message: `${name} is a table function.`,
    fix: `Call it after FROM, as in: FROM events, LATERAL ${name}(v:items) AS item.`,
    place: placeOf(span),
  });
}

function analyzeCall(node: CallNode, outside: ExpressionContext): Expression {
  const { session } = outside.query;
  const called = isBuiltInName(node.name)
    ? node.nameSpan && findReplacement(node.name, outside.query)
    : findScalarFunction(node.name, outside.query);
  if (called) return analyzeUserCall(called, node, outside);
  if (node.nameSpan) refuseShadowing(node.name, node.nameSpan, outside.query);
  if (node.nameSpan && node.name.startsWith('variant_explode')) refuseVariantExplode(node, 'UNRESOLVED_ROUTINE');
  const declaration = session.find(node.name);
  // In `HAVING sum(x) > 0` the x is the input's, even where the SELECT list has an alias x.
  const context =
    declaration.isAggregate && !node.over
      ? { ...outside, preferred: outside.preferred?.filter((scope) => scope !== outside.aliases) }
      : outside;
  const args = analyzeArguments({ ...node, args: inDeclaredOrder(node, declaration) }, context);
  const operands = args.map(({ expression }) => expression);
  refuseGenerators(operands);
  if ((node.distinct || node.name === 'approx_count_distinct') && operands.some(({ type }) => holdsVariant(type)))
    fail(
      'DATATYPE_MISMATCH.INVALID_ORDERING_TYPE',
      `${node.name} cannot compare variants. Cast them, as in v:id::int.`,
    );
  let result = resolveCall(session, node.name, operands, {
    distinct: node.distinct,
    ignoreNulls: node.ignoreNulls,
    withinGroup: node.withinGroup?.map((key) => analyzeSortKey(key, context)),
    fieldNames: args.map(({ name }) => name),
    lambdas: args.map(({ lambda }) => lambda && ((types, least) => analyzeLambda(lambda, context, types, least))),
  });
  if (node.seed !== undefined)
    result = { ...resolveCall(session, node.name, [...operands, literalOf(node.seed)]), label: result.label };
  if (declaration.isAggregate && result.kind === 'aggregate') {
    const filter = node.filter && analyzeCondition(node.filter, context);
    if (filter) result = { ...result, filter, label: `${result.label} FILTER (WHERE ${filter.label})` };
    if (
      !node.over &&
      operands.some((operand) => containsExpression(operand, ({ kind }) => kind === 'aggregate' || kind === 'window'))
    ) {
      fail('NESTED_AGGREGATE_FUNCTION', `${node.name} cannot have an aggregate or a window function inside it.`);
    }
  } else if (node.distinct || node.filter || node.withinGroup) {
    fail(
      'INVALID_SQL_SYNTAX.FUNCTION_WITH_UNSUPPORTED_SYNTAX',
      `${node.name} is not an aggregate, so it takes no DISTINCT, FILTER or WITHIN GROUP.`,
    );
  }
  if (node.over) result = analyzeOver(result, node.over, context);
  if (node.over ?? declaration.isAggregate) refuseLateralAlias(result, node.over ? 'WINDOW' : 'AGGREGATE_FUNC');
  if (hasRole(result, 'analytic')) fail('WINDOW_FUNCTION_WITHOUT_OVER_CLAUSE', `${node.name} needs an OVER clause.`);
  if (result.kind !== 'call' || result.role?.kind !== 'timeWindow') return result;
  return (
    context.timeWindow?.(result) ??
    fail('UNSUPPORTED_EXPR_FOR_OPERATOR', `${node.name} belongs in a SELECT list or a GROUP BY.`)
  );
}

export function analyzeCondition(
  node: ExpressionNode,
  context: ExpressionContext,
  code: ErrorCode = 'DATATYPE_MISMATCH.FILTER_NOT_BOOLEAN',
): Expression {
  const condition = analyzeExpression(node, context);
  if (condition.type.kind !== 'boolean') {
    fail(code, `A condition must be true or false, but ${condition.label} is ${typeDdl(condition.type)}.`, node.span);
  }
  return condition;
}

export function isAggregate({ kind }: Expression): boolean {
  return kind === 'aggregate';
}

/** Refuses what needs more than one row, or makes more than one. `clause` names the place. */
export function checkRowLevel(expression: Expression, clause: string, node: ExpressionNode): Expression {
  if (containsExpression(expression, (part) => hasRole(part, 'generator'))) {
    fail('UNSUPPORTED_GENERATOR.OUTSIDE_SELECT', `A generator cannot be used in ${clause}.`, node.span);
  }
  if (containsExpression(expression, (part) => part.kind === 'call' && part.name === 'monotonically_increasing_id'))
    unsupported(`monotonically_increasing_id in ${clause}`, node.span);
  if (
    containsExpression(expression, (part) => isAggregate(part) || part.kind === 'window' || hasRole(part, 'grouping'))
  ) {
    fail(
      clause === 'WHERE' ? 'INVALID_WHERE_CONDITION' : 'UNSUPPORTED_EXPR_FOR_OPERATOR',
      `An aggregate or a window function cannot be used in ${clause}.`,
      node.span,
    );
  }
  return expression;
}
