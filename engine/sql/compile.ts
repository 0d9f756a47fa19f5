import { paddedSql } from '../core/char';
import type { DataType, Schema } from '../core/data-type';
import { present } from '../core/invariants';
import { analyzeCondition, analyzeExpression, checkRowLevel } from './analyze/expressions';
import { bindFileNames } from './analyze/file-name';
import { type FunctionFacts, analyzeDefinition } from './analyze/function-definition';
import { analyzeQueryNode } from './analyze/queries';
import { type QueryContext, namedColumns, scopeOf } from './analyze/scope';
import { bindSeeds, bindSeedsTo } from './analyze/seeds';
import { AnalysisSession } from './analyze/session';
import { constantArgument } from './analyze/tables';
import type { ExpressionNode, Query, TableFunctionNode } from './ast';
import type { Catalog, ConstantArgument, ResolvedFunction } from './catalog';
import { columnSql, joinConditionSql, refusePythonCall } from './emit/expressions';
import { type EmitEnvironment, bindSources, environmentFor, withStagesRun } from './emit/plans';
import { type ScanPredicate, predicatesOf } from './emit/scan-needs';
import { locating } from './errors';
import { ONE_ROW, project } from './plan/build';
import {
  type Attribute,
  type Expression,
  columnsOf,
  containsExpression,
  findExpressions,
  isVolatile,
  newAttribute,
} from './plan/expression';
import type { Plan } from './plan/plan';
import { expressionsOf } from './plan/traverse';
import { castTo } from './types/literal';

export function rootContext(session: AnalysisSession): QueryContext {
  return { session, catalog: session.catalog, commonTables: new Map(), views: [], outer: [] };
}

/** Resolves every name and type. It fails with a positioned StudioError, and reads no rows. */
export function analyzeQuery(query: Query, catalog: Catalog): Promise<Plan> {
  return AnalysisSession.run(catalog, (session) =>
    bindSeeds(bindFileNames(analyzeQueryNode(query, rootContext(session))), session),
  );
}

/** The arguments of a table function, as it would be given them. */
export function analyzeArguments({ args }: TableFunctionNode, catalog: Catalog): Promise<ConstantArgument[]> {
  return AnalysisSession.run(catalog, (session) => args.map((node) => constantArgument(node, rootContext(session))));
}

/** Whether it is random, or reads the clock. */
export function changesByItself(expression: Expression): boolean {
  return (
    isVolatile(expression) ||
    containsExpression(expression, (node) => node.kind === 'call' && node.name === 'current_timestamp')
  );
}

/** Checks a function that is about to be created, with its parameters standing for any values. */
export function analyzeFunction(defined: ResolvedFunction, catalog: Catalog): Promise<FunctionFacts> {
  return AnalysisSession.run(catalog, (session) => analyzeDefinition(defined, rootContext(session)));
}

export interface ExpressionInput {
  /** What its columns can be qualified by: an alias, or the parts of a table's name. */
  readonly alias?: string | readonly string[];
  readonly schema: Schema;
  /** The SQL of each column. It should name its table (`t.c0`), so that it means the same inside a subquery. */
  readonly columns: readonly string[];
  /** SQL for what tells one of its rows from the others. Without it, a seeded call draws anew, as in a stream. */
  readonly rowId?: string;
}

/** Gives the expression with something that SQL can read in place of each Python call outside its subqueries. */
export type Deferral = (
  expression: Expression,
  site: {
    readonly isCondition: boolean;
    /** The position of the input that has a column. */
    readonly inputOf: (column: Attribute) => number;
    readonly sqlOf: (part: Expression) => Promise<string>;
  },
) => Promise<Expression>;

function refuseCalls(expression: Expression): Promise<Expression> {
  findExpressions(expression, (node) => node.kind === 'call' && node.python !== undefined).forEach(refusePythonCall);
  return Promise.resolve(expression);
}

export interface ExpressionOptions {
  /** Without it, a Python call is refused. */
  readonly defer?: Deferral;
  /** The type to store the value as, by the rules of INSERT. */
  readonly as?: DataType;
  /** The expression must be true or false. */
  readonly condition?: boolean;
}

export interface CompiledExpression {
  readonly sql: string;
  readonly type: DataType;
  readonly nullable: boolean;
  /** It is random, or reads the clock or the session. */
  readonly varies: 'randomly' | 'bySession' | undefined;
  /** For a condition: tests on the first input that every matching row passes. */
  readonly predicates: readonly ScanPredicate[];
  /** The names of the columns that it reads outside subqueries, for each input. */
  readonly reads: readonly (readonly string[])[];
}

function readsSession(node: Expression): boolean {
  return node.kind === 'call' && /^(now$|current_|user$|session_user$)/.test(node.name);
}

/** One row-level expression over named inputs, as UPDATE, DELETE, MERGE and constraints have them. */
export async function compileExpression(
  node: ExpressionNode,
  inputs: readonly ExpressionInput[],
  catalog: Catalog,
  environment: EmitEnvironment,
  options: ExpressionOptions = {},
): Promise<CompiledExpression> {
  const attributes = inputs.map(({ schema }) =>
    schema.map(({ name, type, nullable, metadata }) => ({ ...newAttribute(name, type, nullable), metadata })),
  );
  const input = inputs.flatMap(({ alias = [] }, index) =>
    scopeOf(namedColumns(present(attributes[index])), [alias].flat()),
  );
  const expression = await AnalysisSession.run(catalog, (session) => {
    const analyze = options.condition ? analyzeCondition : analyzeExpression;
    const value = checkRowLevel(analyze(node, { query: rootContext(session), input }), 'this expression', node);
    const rowIds = inputs.flatMap(({ rowId }) => rowId ?? []);
    const seeded = rowIds.length > 0 ? bindSeedsTo(value, rowIds, session) : value;
    return locating(node.span, () => castTo(seeded, options.as ?? value.type, session, 'store-assignment'));
  });
  const columns = inputs.flatMap((one) => one.columns);
  const names = new Map(
    attributes.flat().map((column, index) => [column.id, paddedSql(present(columns[index]), column)]),
  );
  const emit = async (value: Expression, write = columnSql): Promise<string> => {
    const staged = await withStagesRun(project(ONE_ROW, [{ name: 'value', expression: value }]), environment);
    const bound = await bindSources(staged.plan, staged.environment);
    return write(present(expressionsOf(staged.plan)[0]), environmentFor(bound, environment.nowMicros, names));
  };
  const inSql = await (options.defer ?? refuseCalls)(expression, {
    isCondition: options.condition ?? false,
    inputOf: ({ id }) => attributes.findIndex((own) => own.some((column) => column.id === id)),
    sqlOf: (value) => emit(value),
  });
  const read = new Set(columnsOf(expression).map(({ id }) => id));
  return {
    sql: options.condition && inputs.length > 1 ? `(${await emit(inSql, joinConditionSql)})` : await emit(inSql),
    type: expression.type,
    nullable: expression.nullable,
    varies: isVolatile(expression)
      ? 'randomly'
      : containsExpression(expression, readsSession)
        ? 'bySession'
        : undefined,
    predicates: options.condition ? predicatesOf(expression, attributes[0] ?? []) : [],
    reads: attributes.map((own) => own.filter(({ id }) => read.has(id)).map(({ name }) => name)),
  };
}
