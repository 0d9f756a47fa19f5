// One SELECT, in the order that it runs: FROM, WHERE, GROUP BY, HAVING, windows, QUALIFY, generators, DISTINCT, ORDER BY.
import { sameName } from '../../core/data-type';
import { typeDdl } from '../../core/ddl';
import { present } from '../../core/invariants';
import { holdsVariant } from '../../core/nested-sql';
import type { ExpressionNode, GroupByNode, SelectNode, Span, StarNode } from '../ast';
import { fail, locating } from '../errors';
import { lastFieldOf, stepsOf } from '../parse/portable';
import { isVariantNode } from '../parse/variant-nodes';
import { nodesIn } from '../parse/nodes';
import { type NamedExpression, ONE_ROW, filter, keepColumns, project } from '../plan/build';
import {
  type Attribute,
  type Expression,
  type SortKey,
  type WindowCall,
  columnsOf,
  containsExpression,
  findExpressions,
  hasRole,
  isVolatile,
  mapOperands,
  rewriteExpression,
} from '../plan/expression';
import { identityOf } from '../plan/identity';
import type { Plan } from '../plan/plan';
import { analyzeCondition, analyzeExpression, checkRowLevel, isAggregate, ownName } from './expressions';
import { analyzeFrom } from './from';
import { Collector, Grouping, refuseGrouping } from './grouping';
import { applyWhere } from './joins';
import { type Item, analyzeOrderBy, itemAt } from './order-by';
import {
  type ExpressionContext,
  type QueryContext,
  type Scope,
  asLateralAlias,
  refuseLateralAlias,
  rowsOf,
  scopeOf,
} from './scope';
import { type Generator, SelectInput, generate, isTimeWindowCall, toGenerator } from './select-input';
import { expandStar } from './stars';

/** Everything that is computed above the aggregate, so that each stage can rewrite all of it. */
interface Upper {
  readonly items: readonly Item[];
  readonly generators: readonly Generator[];
  readonly qualify?: Expression;
  readonly orderBy: readonly SortKey[];
}

function mapUpper(
  upper: Upper,
  span: Span,
  change: (expression: Expression, span: Span, isSortKey?: boolean) => Expression,
): Upper {
  return {
    items: upper.items.map((item) => ({ ...item, expression: change(item.expression, item.span) })),
    generators: upper.generators.map((generator) => ({ ...generator, call: change(generator.call, span) })),
    qualify: upper.qualify && change(upper.qualify, span),
    orderBy: upper.orderBy.map((key) => ({ ...key, expression: change(key.expression, span, true) })),
  };
}

function upperHas({ items, generators, qualify, orderBy }: Upper, test: (node: Expression) => boolean): boolean {
  const roots = [
    ...[...items, ...orderBy].map(({ expression }) => expression),
    ...generators.map(({ call }) => call),
    qualify,
  ];
  return roots.some((root) => root && containsExpression(root, test));
}

function isWindow({ kind }: Expression): boolean {
  return kind === 'window';
}

/** Spark names a cast of a column after the column. */
function itemName(node: ExpressionNode, expression: Expression, context: ExpressionContext): string {
  if (node.kind === 'cast' && node.child.kind === 'name') {
    const source = analyzeExpression(node.child, context);
    if (source.kind === 'column') return source.label;
  }
  const path = node.kind === 'cast' ? node.child : node;
  if (path.kind === 'call' && path.name === ':' && isVariantNode(path))
    return lastFieldOf(stepsOf(path)) ?? expression.label;
  // A function written without brackets, such as current_date, is named with them.
  const isBareCall = node.kind === 'name' && node.parts.length === 1 && expression.label.endsWith('()');
  return (isBareCall ? undefined : ownName(node)) ?? expression.label;
}

function withReplacement(
  columns: readonly NamedExpression[],
  { replace }: StarNode,
  context: ExpressionContext,
): readonly NamedExpression[] {
  if (!replace) return columns;
  const { column, value } = replace;
  if (column.parts.length > 1) fail('PARSE_SYNTAX_ERROR', '|> SET takes the plain name of a column.', column.span);
  const { label } = analyzeExpression(column, context);
  const expression = analyzeExpression(value, context);
  return columns.map((old) => (sameName(old.name, column.parts[0] ?? label) ? { name: old.name, expression } : old));
}

function analyzeItems(
  node: SelectNode,
  context: ExpressionContext,
  input: SelectInput,
): Pick<Upper, 'items' | 'generators'> {
  const items: Item[] = [];
  const generators: Generator[] = [];
  const aliases: Scope[number][] = [];
  for (const written of node.items) {
    const { span } = written;
    if (written.kind === 'star') {
      const columns = locating(span, () => expandStar(context, written));
      items.push(...withReplacement(columns, written, context).map((column) => ({ ...column, span })));
      continue;
    }
    const [body, names] = written.kind === 'alias' ? [written.child, written.names] : [written, []];
    const itemContext = { ...context, aliases };
    let expression = analyzeExpression(body, itemContext);
    const generator = toGenerator(expression, names, span);
    if (generator) generators.push(generator);
    else if (names.length > 1) fail('MULTI_ALIAS_WITHOUT_GENERATOR', 'Only a generator can have several names.', span);
    else if (containsExpression(expression, (part) => hasRole(part, 'generator'))) {
      fail(
        'UNSUPPORTED_GENERATOR.NESTED_IN_EXPRESSIONS',
        'A generator such as explode cannot be inside another expression.',
        span,
      );
    }
    const name = itemName(written, expression, itemContext);
    const isRowLevel = !node.groupBy && !containsExpression(expression, (part) => isAggregate(part) || isWindow(part));
    if (
      names.length > 0 &&
      !generator &&
      generators.length === 0 &&
      isRowLevel &&
      isVolatile(expression) &&
      isNamedLater(name, written, node)
    ) {
      expression = input.pin(expression, name);
    }
    const metadata = written.kind === 'alias' ? written.metadata : undefined;
    const columns = generator?.columns.map((column) => ({ name: column.name, expression: column })) ?? [
      { name, expression, metadata },
    ];
    items.push(...columns.map((column) => ({ ...column, span, hasAlias: names.length > 0 })));
    if (names.length > 0) aliases.push(...scopeOf(generator ? columns : columns.map(asLateralAlias)));
  }
  return { items, generators };
}

function isNamedLater(name: string, item: ExpressionNode, { items, qualify, orderBy }: SelectNode): boolean {
  return nodesIn([items.slice(items.indexOf(item) + 1), qualify, orderBy]).some(
    (node) => node.kind === 'name' && !node.column && sameName(present(node.parts[0]), name),
  );
}

function analyzeGroupBy(
  node: GroupByNode | undefined,
  items: readonly Item[],
  context: ExpressionContext,
  input: SelectInput,
): { grouping: Grouping; keys: Expression[] } {
  const stray =
    node?.isPiped &&
    items.slice(node.keys.length).find(({ expression }) => !containsExpression(expression, isAggregate));
  if (stray)
    fail(
      'PIPE_OPERATOR_AGGREGATE_EXPRESSION_CONTAINS_NO_AGGREGATE_FUNCTION',
      `${stray.name} is not an aggregate.`,
      stray.span,
    );
  const analyzed = new Map<ExpressionNode, Expression>();
  for (const key of node?.keys ?? []) {
    const positional = itemAt(key, items, 'GROUP');
    const expression = positional ?? analyzeExpression(key, context);
    if (containsExpression(expression, isAggregate)) {
      fail(
        positional ? 'GROUP_BY_POS_AGGREGATE' : 'GROUP_BY_AGGREGATE',
        `Rows cannot be grouped by ${expression.label}, which is an aggregate.`,
        key.span,
      );
    }
    analyzed.set(key, checkRowLevel(expression, 'GROUP BY', key));
  }
  const plain = items
    .map(({ expression }) => expression)
    .filter((item) => !containsExpression(item, (part) => isAggregate(part) || isWindow(part)));
  const keys = node?.all ? plain : [...analyzed.values()];
  for (const key of keys) refuseLateralAlias(key, 'GROUP_BY');
  const isBare = (part: Expression): boolean => isAggregate(part) || part.kind === 'column';
  if (
    node?.all &&
    keys.length === 0 &&
    items.some(({ expression }) => !isWindow(expression) && !findExpressions(expression, isBare).every(isAggregate))
  ) {
    fail('UNRESOLVED_ALL_IN_GROUP_BY', 'GROUP BY ALL finds no item without an aggregate to group by.');
  }
  const sets = node?.hasGroupingSets ? node.sets.map((set) => set.map((key) => present(analyzed.get(key)))) : undefined;
  return { grouping: new Grouping(input.plan, keys, sets), keys };
}

/** Windows that read other windows' results (through an alias) are computed in a later node. */
function addWindows(child: Plan, upper: Upper, span: Span): { plan: Plan; upper: Upper } {
  if (!upperHas(upper, isWindow)) return { plan: child, upper };
  const calls = new Collector<WindowCall>();
  const innermost = (node: Expression): Expression | undefined => {
    if (node.kind !== 'window') return undefined;
    const isOuter = containsExpression(node, (part) => part !== node && isWindow(part));
    return isOuter ? mapOperands(node, (operand) => rewriteExpression(operand, innermost)) : calls.add(node);
  };
  const rewritten = mapUpper(upper, span, (expression) => rewriteExpression(expression, innermost));
  return addWindows(
    { kind: 'window', child, calls: calls.items, output: [...child.output, ...calls.columns] },
    rewritten,
    span,
  );
}

export function checkComparable(columns: readonly Attribute[], operation: string): void {
  const map = columns.find(({ type }) => typeDdl(type).includes('MAP<'));
  if (map)
    fail('UNSUPPORTED_FEATURE.SET_OPERATION_ON_MAP_TYPE', `${operation} cannot compare the maps in ${map.name}.`);
  const variant = columns.find(({ type }) => holdsVariant(type));
  if (variant) {
    const message = `${operation} cannot compare the variants in ${variant.name}. Cast the parts that matter, as in v:id::int.`;
    fail('UNSUPPORTED_FEATURE.SET_OPERATION_ON_VARIANT_TYPE', message);
  }
}

function finish(child: Plan, node: SelectNode, { items, orderBy }: Upper): Plan {
  const selected = project(child, items);
  if (node.distinct) checkComparable(selected.output, 'DISTINCT');
  const unordered: Plan = node.distinct ? { kind: 'distinct', child: selected, output: selected.output } : selected;
  if (orderBy.length === 0) return unordered;
  const outputs = new Map(items.map(({ expression }, index) => [identityOf(expression), selected.output[index]]));
  const keys = orderBy.map((key) => ({
    ...key,
    expression: rewriteExpression(key.expression, (part) => outputs.get(identityOf(part))),
  }));
  const readsInput = ({ expression }: SortKey): boolean =>
    (containsExpression(expression, ({ kind }) => kind === 'subquery') && !node.distinct) ||
    columnsOf(expression).some(({ id }) => child.output.some((column) => column.id === id));
  const unselected = keys.findIndex(readsInput);
  if (unselected < 0) return { kind: 'sort', child: unordered, keys, output: selected.output };
  if (node.distinct) {
    fail(
      'UNRESOLVED_COLUMN.WITH_SUGGESTION',
      'With DISTINCT, ORDER BY can use only what the SELECT list has.',
      node.orderBy[unselected]?.expression.span,
    );
  }
  const output = [...selected.output, ...child.output];
  const widened: Plan = {
    kind: 'project',
    child,
    expressions: [...items.map(({ expression }) => expression), ...child.output],
    output,
  };
  return keepColumns({ kind: 'sort', child: widened, keys, output }, selected.output);
}

export function analyzeSelect(node: SelectNode, query: QueryContext): Plan {
  const from = node.from ? analyzeFrom(node.from, query) : rowsOf(ONE_ROW);
  const where =
    node.where && checkRowLevel(analyzeCondition(node.where, { query, input: from.scope }), 'WHERE', node.where);
  const input = new SelectInput(applyWhere(from.plan, where, query));
  const base: ExpressionContext = {
    query,
    input: from.scope,
    windows: node.windows,
    timeWindow: (call) => input.windowColumn(call),
  };

  // Grouping by window(…) makes a column called "window", unless the input has one.
  const windowKey = node.groupBy?.keys.find(isTimeWindowCall);
  const windowScope = windowKey
    ? scopeOf([{ name: windowKey.name, expression: analyzeExpression(windowKey, base) }])
    : [];
  const context: ExpressionContext = {
    ...base,
    input: [...from.scope, ...windowScope.map((column) => ({ ...column, visibility: 'hidden' as const }))],
  };

  const { items, generators } = analyzeItems(node, context, input);
  const aliases = scopeOf(items.filter((item) => item.hasAlias));
  const { grouping, keys } = analyzeGroupBy(node.groupBy, items, { ...context, aliases }, input);
  const keyColumns = from.scope.filter(({ expression }) =>
    keys.some((key) => identityOf(key) === identityOf(expression)),
  );
  const having =
    node.having && analyzeCondition(node.having, { ...context, preferred: [keyColumns, aliases], aliases });
  let upper: Upper = {
    items,
    generators,
    qualify: node.qualify && analyzeCondition(node.qualify, { ...context, aliases }),
    orderBy: analyzeOrderBy(node, items, context),
  };

  const selected = new Set(items.flatMap(({ expression }) => findExpressions(expression, isWindow)).map(identityOf));
  if (
    upper.orderBy.some(({ expression }) =>
      findExpressions(expression, isWindow).some((call) => !selected.has(identityOf(call))),
    )
  ) {
    fail(
      'UNSUPPORTED_EXPR_FOR_OPERATOR',
      'ORDER BY can use a window function only through its place in the SELECT list.',
      node.span,
    );
  }

  let plan = input.plan;
  if (node.groupBy ?? having ?? upperHas({ ...upper, orderBy: [] }, isAggregate)) {
    const notAnOutput = ({ name }: Attribute): never =>
      fail(
        'UNRESOLVED_COLUMN.WITH_SUGGESTION',
        `${name} is neither in the SELECT list nor in the GROUP BY.`,
        node.span,
      );
    if (having && containsExpression(having, isWindow))
      fail('UNSUPPORTED_EXPR_FOR_OPERATOR', 'HAVING cannot hold a window function. Use QUALIFY.', node.having?.span);
    upper = mapUpper(upper, node.span, (expression, span, isSortKey) =>
      grouping.rewrite(expression, span, isSortKey ? notAnOutput : undefined),
    );
    const condition = having && grouping.rewrite(having, node.having?.span ?? node.span, notAnOutput);
    plan = filter(grouping.build(input.timeWindow), condition);
  } else if (upperHas(upper, (part) => hasRole(part, 'grouping'))) refuseGrouping(node.span);
  else if (upperHas(upper, isAggregate))
    fail('UNSUPPORTED_EXPR_FOR_OPERATOR', 'ORDER BY can use an aggregate only in a query that aggregates.', node.span);

  // A generator runs before the windows, unless it reads one.
  const early = upper.generators.filter(({ call }) => !containsExpression(call, isWindow));
  upper = { ...upper, generators: upper.generators.filter((generator) => !early.includes(generator)) };
  ({ plan, upper } = addWindows(early.reduce(generate, plan), upper, node.span));
  return finish(upper.generators.reduce(generate, filter(plan, upper.qualify)), node, upper);
}
