// A call of a function from CREATE FUNCTION is its body, analysed afresh with the arguments as its parameters.
// The body sees no name of the caller's and the arguments none of the body's, so neither can capture the other's.
import { sameName } from '../../core/data-type';
import { duckType } from '../../core/duck-sql';
import { StudioError } from '../../core/error';
import { present } from '../../core/invariants';
import type { CallNode, ExpressionNode, Query, Span, TableFunctionNode } from '../ast';
import type { ResolvedFunction } from '../catalog';
import { fail, placeOf, relocating, unsupported } from '../errors';
import { apply } from '../functions/lambdas';
import { isMissingFunction } from '../functions/missing';
import { failUnknownFunction } from '../functions/registry';
import { project } from '../plan/build';
import {
  type Attribute,
  type Expression,
  type Lambda,
  attributeFor,
  containsExpression,
  hasRole,
  isVolatile,
} from '../plan/expression';
import { identityOf } from '../plan/identity';
import type { Plan } from '../plan/plan';
import { subqueriesOf } from '../plan/traverse';
import { castTo } from '../types/literal';
import { drawsRandomValues } from './common-tables';
import { analyzeExpression, checkRowLevel, refuseGenerators } from './expressions';
import { analyzePythonCall } from './python-calls';
import { analyzeQueryNode } from './queries';
import { type ExpressionContext, type QueryContext, type Rows, rowsOf, scopeOf } from './scope';
import { unlessFailing } from './session';
import { expandStar } from './stars';

export function findUserFunction(name: string, query: QueryContext, isStreaming = false): ResolvedFunction | undefined {
  const source = { kind: 'function', name, args: [], isStreaming, isUserDefined: true } as const;
  const found = query.session.resolve(query.catalog, source);
  return found?.kind === 'view' && found.signature ? { ...found, signature: found.signature } : undefined;
}

/** The catalog of a constraint refuses every question. Other engines run that SQL too, and know only the built-ins. */
export function findScalarFunction(name: string, query: QueryContext): ResolvedFunction | undefined {
  const answer = unlessFailing('DELTA_UNSUPPORTED_SUBQUERY', () => ({ found: findUserFunction(name, query) }));
  if (answer?.found || isMissingFunction(name)) return answer?.found;
  if (!answer) failUnknownFunction(name, [], 'built-in function, as a constraint or a generated column needs, called');
  return failUnknownFunction(name, query.session.functionNames(query.catalog));
}

/** As in Spark, a Python function that is registered under the name of a built-in one takes its place. */
export function findReplacement(name: string, query: QueryContext): ResolvedFunction | undefined {
  const found = query.session.functionNames(query.catalog).includes(name) ? findUserFunction(name, query) : undefined;
  return found?.signature.python && found;
}

/** For a call of a built-in function. Spark would pass over a stored one of that name without a word. */
export function refuseShadowing(name: string, span: Span, { session, catalog }: QueryContext): void {
  if (!session.functionNames(catalog).includes(name)) return;
  const stored = `${catalog.namespace.schema}.${name}`;
  throw new StudioError('AMBIGUOUS_ROUTINE_REFERENCE', {
    message: `${name} is both a built-in function and the stored function ${stored}.`,
    fix: `Write ${stored}(…) for the stored one. For the built-in one, create yours under another name, and DROP FUNCTION ${stored}.`,
    place: placeOf(span),
  });
}

function shownName({ name }: ResolvedFunction): string {
  return name.join('.');
}

/** Runs `work` where the function's own text is read: with its catalog and time zone, and its parameters in sight. */
function inside<Result>(
  called: ResolvedFunction,
  args: readonly Expression[],
  outside: QueryContext,
  work: (context: ExpressionContext) => Result,
): Result {
  const key = `${shownName(called).toLowerCase()}()`;
  const views = [...outside.views, key];
  if (outside.views.includes(key))
    fail('CYCLIC_FUNCTION_REFERENCE', `The function ${shownName(called)} calls itself: ${views.join(' -> ')}.`);
  const { session } = outside;
  session.countUserCall();
  const catalog = called.catalog ?? outside.catalog;
  const parameters = args.map((value, index) => {
    const { name } = present(called.signature.parameters[index]);
    return { name, expression: { ...value, label: name } };
  });
  const callIdentity = (): string => `${key}${args.map(identityOf).join()}`;
  const query = { session, catalog, commonTables: new Map(), views, outer: [], callIdentity };
  const input = scopeOf(parameters, called.name.slice(-1));
  return session.withSettings(catalog, () => work({ query, input }));
}

/** Hides what a value is made of. Beside a decimal a literal has fewer digits than its type, and a parameter has all. */
export function opaque(value: Expression): Expression {
  if (value.kind !== 'literal' && value.kind !== 'column') return value;
  const { type, nullable, label } = value;
  const sql = (operand: string): string => `CAST(${operand} AS ${duckType(type)})`;
  return { kind: 'call', name: 'opaque', args: [value], sql, type, nullable, label };
}

/** The arguments by position, with gaps for the parameters that got none. */
function givenArguments(
  called: ResolvedFunction,
  written: readonly ExpressionNode[],
  context: ExpressionContext,
): (Expression | undefined)[] {
  const given: (Expression | undefined)[] = [];
  let hasNamed = false;
  for (const node of written) {
    if (node.kind === 'namedArgument') {
      hasNamed = true;
      const position = called.signature.parameters.findIndex(({ name }) => sameName(name, node.name));
      if (position < 0)
        fail('UNRECOGNIZED_PARAMETER_NAME', `${shownName(called)} has no parameter "${node.name}".`, node.span);
      if (given[position]) fail('DUPLICATE_ROUTINE_PARAMETER_ASSIGNMENT', `"${node.name}" is given twice.`, node.span);
      given[position] = analyzeExpression(node.child, context);
    } else if (hasNamed) fail('UNEXPECTED_POSITIONAL_ARGUMENT', 'This argument follows a named one.', node.span);
    else if (node.kind === 'star') given.push(...expandStar(context, node).map(({ expression }) => expression));
    else given.push(analyzeExpression(node, context));
  }
  return given;
}

export function analyzeDefault(called: ResolvedFunction, node: ExpressionNode, query: QueryContext): Expression {
  return inside(called, [], query, (context) => checkRowLevel(analyzeExpression(node, context), 'a DEFAULT', node));
}

/** One value for each parameter, of its type, and the label of the call. */
function bindArguments(
  called: ResolvedFunction,
  { args: written, span }: CallNode | TableFunctionNode,
  context: ExpressionContext,
): { args: Expression[]; label: string } {
  const { parameters } = called.signature;
  const given = givenArguments(called, written, context);
  const hasNamed = written.some(({ kind }) => kind === 'namedArgument');
  const refuseCount = (): never => {
    throw new StudioError('WRONG_NUM_ARGS.WITHOUT_SUGGESTION', {
      message: `${shownName(called)}(${parameters.map(({ name }) => name).join(', ')}) cannot take ${given.length} argument${given.length === 1 ? '' : 's'}.`,
      fix: 'Give a value for each parameter without a default. DESCRIBE FUNCTION EXTENDED lists them.',
    });
  };
  if (given.length > parameters.length) refuseCount();
  const { timeZone, isAnsi = true } = called.catalog ?? context.query.catalog;
  const args = parameters.map(({ name, type, fallback }, index) => {
    const value =
      given[index] ??
      (fallback && relocating(span, () => analyzeDefault(called, fallback, context.query))) ??
      (hasNamed
        ? fail('REQUIRED_PARAMETER_NOT_FOUND', `${shownName(called)} needs a value for "${name}".`)
        : refuseCount());
    refuseGenerators([value]);
    const cast = castTo(value, type, { timeZone, isAnsi });
    return cast.kind === 'literal' ? opaque(cast) : cast;
  });
  // Spark shows the defaults only in a call that names an argument.
  const labels = args.slice(0, hasNamed ? undefined : given.length).map(({ label }) => label);
  return { args, label: `${shownName(called)}(${labels.join(', ')})` };
}

/** The one expression of a SELECT that has no other clause, or else the query as a subquery. */
function bodyExpression(query: Query): ExpressionNode {
  const isBare =
    query.kind === 'select' && !(query.from ?? query.where ?? query.groupBy ?? query.having ?? query.qualify);
  const [only, second] = isBare ? query.items : [];
  if (!only || second) return { kind: 'subquery', form: 'scalar', query, values: [], span: query.span };
  return only.kind === 'alias' ? only.child : only;
}

function needsOtherRows(value: Expression): boolean {
  return containsExpression(
    value,
    (part) => part.kind === 'aggregate' || part.kind === 'window' || hasRole(part, 'grouping'),
  );
}

function isRandom(value: Expression): boolean {
  return isVolatile(value) || subqueriesOf(value).some(drawsRandomValues);
}

function hasSubquery(value: Expression): boolean {
  return containsExpression(value, ({ kind }) => kind === 'subquery');
}

export function scalarBody(called: ResolvedFunction, args: readonly Expression[], query: QueryContext): Expression {
  return inside(called, args, query, (context) => {
    const node = bodyExpression(called.query);
    const value = analyzeExpression(node, context);
    if (needsOtherRows(value) || hasRole(value, 'generator')) {
      const message = 'Outside a subquery, a function cannot hold an aggregate, a window function or a generator.';
      fail('USER_DEFINED_FUNCTIONS.CANNOT_CONTAIN_COMPLEX_FUNCTIONS', message, node.span);
    }
    return castTo(value, called.signature.type ?? value.type, query.session);
  });
}

/** `body`, in which each of `parameters` is one of `values`, computed once. */
function withValues(parameters: readonly Attribute[], values: readonly Expression[], body: Expression): Expression {
  const { type, nullable, label } = body;
  const lambda: Lambda = { kind: 'lambda', parameters, args: [body], type, nullable, label };
  const sql = (bodySql = '', ...operands: string[]): string => apply(lambda, bodySql, ...operands);
  return { kind: 'call', name: 'with values', args: [lambda, ...values], sql, type, nullable, label };
}

/**
 * Most arguments are written out wherever the body names them. Not so a random one, which must be drawn once, nor an
 * aggregate, which counts even if it is never named, nor a subquery, which could land in a lambda.
 */
function expandCall(
  called: ResolvedFunction,
  args: readonly Expression[],
  span: Span,
  query: QueryContext,
): Expression {
  const expand = (values: readonly Expression[]): Expression =>
    relocating(span, () => scalarBody(called, values, query));
  const cannotRepeat = (value: Expression): boolean => isRandom(value) || needsOtherRows(value);
  const standIns = args.map((value) => (cannotRepeat(value) || hasSubquery(value) ? attributeFor(value) : undefined));
  const body = expand(args.map((value, index) => standIns[index] ?? value));
  const held = args.filter((_, index) => standIns[index]);
  if (held.length === 0) return body;
  if (!hasSubquery(body))
    return withValues(
      standIns.filter((one) => one !== undefined),
      held,
      body,
    );
  // DuckDB allows no subquery in a lambda, which is what would hold the values.
  const stuck = held.find(cannotRepeat);
  return stuck ? refuseArgument(called, stuck) : expand(args);
}

function refuseArgument(called: ResolvedFunction, { label }: Expression): never {
  return unsupported(
    `A random value or an aggregate, such as ${label}, as an argument of ${shownName(called)}, which holds a query,`,
  );
}

export function analyzeUserCall(called: ResolvedFunction, node: CallNode, context: ExpressionContext): Expression {
  const name = shownName(called);
  if (called.signature.isTable) fail('NOT_A_SCALAR_FUNCTION', `${name} gives a table, not a value.`);
  if (node.over) fail('UNSUPPORTED_SQL_UDF_USAGE', `${name} is neither an aggregate nor a window function.`);
  if (node.distinct || node.filter || node.withinGroup || node.ignoreNulls) {
    fail(
      'INVALID_SQL_SYNTAX.FUNCTION_WITH_UNSUPPORTED_SYNTAX',
      `${name} is not an aggregate, so it takes no DISTINCT, FILTER, IGNORE NULLS or WITHIN GROUP.`,
    );
  }
  if (called.signature.python) return analyzePythonCall(called.signature.python, node, context);
  const { args, label } = bindArguments(called, node, context);
  return { ...opaque(expandCall(called, args, node.span, context.query)), label };
}

export function tableBody(called: ResolvedFunction, args: readonly Expression[], outside: QueryContext): Plan {
  return inside(called, args, outside, ({ query, input }) => {
    const rows = analyzeQueryNode(called.query, { ...query, outer: [input] });
    const { columns = rows.output } = called.signature;
    if (columns.length !== rows.output.length) {
      const message = `${shownName(called)} returns ${columns.length} columns, but its query has ${rows.output.length}.`;
      fail('USER_DEFINED_FUNCTIONS.RETURN_COLUMN_COUNT_MISMATCH', message, called.query.span);
    }
    return project(
      rows,
      columns.map(({ name, type }, index) => ({
        name,
        expression: castTo(present(rows.output[index]), type, query.session),
      })),
    );
  });
}

export function analyzeUserTable(called: ResolvedFunction, node: TableFunctionNode, query: QueryContext): Rows {
  const { args } = bindArguments(called, node, { query, input: [] });
  for (const value of args) if (isRandom(value) || needsOtherRows(value)) refuseArgument(called, value);
  return rowsOf(
    relocating(node.span, () => tableBody(called, args, query)),
    called.name.slice(-1),
  );
}
