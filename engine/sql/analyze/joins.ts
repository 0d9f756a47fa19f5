import { sameName } from '../../core/data-type';
import { didYouMean } from '../../core/suggest';
import type { JoinNode } from '../ast';
import { fail } from '../errors';
import { resolveCall } from '../functions/call';
import { isGeneratorName } from '../functions/registry';
import { type Attribute, type Expression, columnsOf, conjunctsOf, isVolatile } from '../plan/expression';
import type { Plan } from '../plan/plan';
import { subqueriesOf } from '../plan/traverse';
import { type Combine, filterCorrelated } from './correlation';
import { analyzeCondition, checkRowLevel } from './expressions';
import { analyzeFrom } from './from';
import { type QueryContext, type Rows, type Scope, type ScopeColumn, lookUp, scopeOf, visibleColumns } from './scope';

function nullable<Column extends Expression | Attribute>(column: Column): Column {
  return { ...column, nullable: true };
}

/** The side of an outer join that may have no match. */
function padded({ plan, scope }: Rows): { output: readonly Attribute[]; scope: Scope } {
  return {
    output: plan.output.map(nullable),
    scope: scope.map((column) => ({ ...column, expression: nullable(column.expression) })),
  };
}

function keyColumn(scope: Scope, name: string, side: string, query: QueryContext): ScopeColumn {
  const columns = visibleColumns(scope);
  lookUp(query.session, columns, [name]);
  const suggestion = (): string =>
    didYouMean(
      name,
      columns.map((column) => column.name),
    );
  return (
    columns.find((column) => sameName(column.name, name)) ??
    fail('UNRESOLVED_USING_COLUMN_FOR_JOIN', `The ${side} side of the join has no column "${name}".${suggestion()}`)
  );
}

export function analyzeJoin(node: JoinNode, query: QueryContext): Rows {
  const { session } = query;
  const { lateral } = node;
  // Spark drops the rows for which a generator makes none, even in a left join. explode_outer keeps them.
  const source = node.right.kind === 'aliased' ? node.right.child : node.right;
  const isGenerator = source.kind === 'tableFunction' && isGeneratorName(source.name);
  const type = lateral && node.type === 'left' && !node.on && isGenerator ? 'inner' : node.type;
  const leftRows = analyzeFrom(node.left, query);
  const rightRows = analyzeFrom(node.right, lateral ? { ...query, outer: [leftRows.scope, ...query.outer] } : query);
  if (lateral && type !== 'inner' && type !== 'left')
    fail('INVALID_LATERAL_JOIN_TYPE', `LATERAL cannot be used in ${type} joins.`);
  const left = type === 'right' || type === 'full' ? padded(leftRows) : { ...leftRows, output: leftRows.plan.output };
  const right =
    type === 'left' || type === 'full' ? padded(rightRows) : { ...rightRows, output: rightRows.plan.output };
  const keepsRight = type !== 'semi' && type !== 'anti';
  const join = (condition: Expression | undefined): Plan => {
    const output = keepsRight ? [...left.output, ...right.output] : left.output;
    return { kind: 'join', type, left: leftRows.plan, right: rightRows.plan, condition, lateral, output };
  };
  const both = [...left.scope, ...right.scope];
  const columns = keepsRight ? both : left.scope;

  const shared = (): string[] =>
    visibleColumns(left.scope)
      .map(({ name }) => name)
      .filter((name) => visibleColumns(right.scope).some((other) => sameName(other.name, name)));
  const names = node.natural ? shared() : (node.using ?? []);
  if (names.length === 0) {
    return {
      plan: join(
        node.on &&
          checkRowLevel(
            analyzeCondition(node.on, { query, input: both }, 'JOIN_CONDITION_IS_NOT_BOOLEAN_TYPE'),
            'ON',
            node.on,
          ),
      ),
      scope: columns,
    };
  }
  const pairs = names.map(
    (name) => [keyColumn(left.scope, name, 'left', query), keyColumn(right.scope, name, 'right', query)] as const,
  );
  const equalities = pairs.map((pair) =>
    resolveCall(
      session,
      '=',
      pair.map(({ expression }) => expression),
    ),
  );
  const keys = pairs.flatMap(([first, second]): Scope => {
    if (type !== 'full') return [{ ...(type === 'right' ? second : first), qualifier: [] }];
    return scopeOf([
      {
        name: first.name,
        expression: { ...resolveCall(session, 'coalesce', [first.expression, second.expression]), label: first.name },
      },
    ]);
  });
  const rest = columns.map((column): ScopeColumn =>
    pairs.some((pair) => pair.includes(column)) ? { ...column, visibility: 'qualified' } : column,
  );
  return {
    plan: join(equalities.length > 1 ? resolveCall(session, 'and', equalities) : equalities[0]),
    scope: [...keys, ...rest],
  };
}

/** The plan with `test` in the ON of the inner join whose sides it equates, if there is one. */
function withKey(plan: Plan, test: Expression, combine: Combine): Plan | undefined {
  if (plan.kind !== 'join' || plan.type !== 'inner' || plan.lateral || test.kind !== 'call' || test.name !== '=')
    return undefined;
  const readsOnly =
    (side: Plan) =>
    (operand: Expression): boolean => {
      const columns = columnsOf(operand);
      return columns.length > 0 && columns.every(({ id }) => side.output.some((column) => column.id === id));
    };
  if (test.args.some(readsOnly(plan.left)) && test.args.some(readsOnly(plan.right))) {
    return { ...plan, condition: plan.condition ? combine([plan.condition, test]) : test };
  }
  const left = withKey(plan.left, test, combine);
  return left && { ...plan, left };
}

/** `FROM a, b WHERE a.k = b.k` is a join on k. DuckDB would miss that where a key needs a cast. */
export function applyWhere(rows: Plan, condition: Expression | undefined, { session }: QueryContext): Plan {
  const combine: Combine = (tests) => (tests.length > 1 ? resolveCall(session, 'and', tests) : tests[0]);
  if (!condition || rows.kind !== 'join') return filterCorrelated(rows, condition, combine);
  let plan: Plan = rows;
  const rest = conjunctsOf(condition).filter((test) => {
    const keyed = isVolatile(test) || subqueriesOf(test).length > 0 ? undefined : withKey(plan, test, combine);
    plan = keyed ?? plan;
    return !keyed;
  });
  return filterCorrelated(plan, combine(rest), combine);
}
