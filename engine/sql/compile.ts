import type { DataType, Schema } from '../core/data-type';
import { present } from '../core/invariants';
import { analyzeCondition, analyzeExpression, checkRowLevel } from './analyze/expressions';
import { bindFileNames } from './analyze/file-name';
import { type FunctionFacts, analyzeDefinition } from './analyze/function-definition';
import { analyzeQueryNode } from './analyze/queries';
import { type QueryContext, namedColumns, scopeOf } from './analyze/scope';
import { bindSeeds } from './analyze/seeds';
import { AnalysisSession } from './analyze/session';
import { constantArgument } from './analyze/tables';
import type { ExpressionNode, Query, TableFunctionNode } from './ast';
import type { Catalog, ConstantArgument, ResolvedFunction } from './catalog';
import { columnSql, joinConditionSql } from './emit/expressions';
import { type EmitEnvironment, bindSources, environmentFor } from './emit/plans';
import { type ScanPredicate, predicatesOf } from './emit/scan-needs';
import { locating } from './errors';
import { ONE_ROW, project } from './plan/build';
import { type Expression, columnsOf, containsExpression, isVolatile, newAttribute } from './plan/expression';
import type { Plan } from './plan/plan';
import { castTo } from './types/literal';

function rootContext(session: AnalysisSession): QueryContext {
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
}

export interface ExpressionOptions {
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
    schema.map(({ name, type, nullable }) => newAttribute(name, type, nullable)),
  );
  const input = inputs.flatMap(({ alias = [] }, index) =>
    scopeOf(namedColumns(present(attributes[index])), [alias].flat()),
  );
  const expression = await AnalysisSession.run(catalog, (session) => {
    const analyze = options.condition ? analyzeCondition : analyzeExpression;
    const value = checkRowLevel(analyze(node, { query: rootContext(session), input }), 'this expression', node);
    return locating(node.span, () => castTo(value, options.as ?? value.type, session, 'store-assignment'));
  });
  const columns = inputs.flatMap((one) => one.columns);
  const names = new Map(attributes.flat().map(({ id }, index) => [id, present(columns[index])]));
  const bound = await bindSources(project(ONE_ROW, [{ name: 'value', expression }]), environment);
  const emitting = environmentFor(bound, environment.nowMicros, names);
  const read = new Set(columnsOf(expression).map(({ id }) => id));
  return {
    sql:
      options.condition && inputs.length > 1
        ? `(${joinConditionSql(expression, emitting)})`
        : columnSql(expression, emitting),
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
