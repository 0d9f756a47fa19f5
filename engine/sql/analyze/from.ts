import { DOUBLE } from '../../core/data-type';
import { typeDdl } from '../../core/ddl';
import { StudioError, assertNever, errorClassOf } from '../../core/error';
import type { FromNode, JoinNode, LateralViewNode } from '../ast';
import { fail, locating, unsupported } from '../errors';
import { resolveCall } from '../functions/call';
import { parseDurationMicros } from '../parse/intervals';
import { extend, filter, project } from '../plan/build';
import { type Attribute, attributeFor } from '../plan/expression';
import { identityOf } from '../plan/identity';
import type { Plan } from '../plan/plan';
import { isStreaming } from '../plan/traverse';
import { literal } from '../types/literal';
import { analyzeCondition, analyzeExpression, checkRowLevel, ownName, refuseVariantExplode } from './expressions';
import { analyzeJoin, applyWhere } from './joins';
import { analyzePivot, analyzeUnpivot } from './pivots';
import { analyzeQueryNode, renamed } from './queries';
import { type QueryContext, type Rows, namedColumns, rowsOf, scopeOf, visibleColumns } from './scope';
import { checkComparable } from './select';
import { generate, toGenerator } from './select-input';
import { analyzeTable, analyzeTableFunction } from './tables';

const WATERMARK_DAYS_IN_MONTH = 31;

export function analyzeFrom(node: FromNode, query: QueryContext): Rows {
  return (
    query.step?.inputs.get(node) ?? locating(node.span, () => query.session.descend(() => analyzeNode(node, query)))
  );
}

function analyzeNode(node: FromNode, query: QueryContext): Rows {
  switch (node.kind) {
    case 'table':
      return analyzeTable(node, query);
    case 'tableFunction':
      return analyzeTableFunction(node, query);
    case 'derived':
      return rowsOf(analyzeQueryNode(node.query, query));
    case 'aliased': {
      const { plan, scope } = analyzeFrom(node.child, query);
      if (node.columns.length > 0)
        return rowsOf(renamed(project(plan, visibleColumns(scope)), node.columns, node.span), [node.alias]);
      return {
        plan,
        scope: scope
          .filter(({ visibility }) => visibility !== 'qualified')
          .map((column) => ({ ...column, qualifier: [node.alias] })),
      };
    }
    case 'join':
      try {
        return analyzeJoin(node, query);
      } catch (error) {
        throw error instanceof StudioError ? withLateralAdvice(error, node, query) : error;
      }
    case 'lateralView':
      return analyzeLateralView(node, query);
    case 'pivot':
      return analyzePivot(node, analyzeFrom(node.child, query), query);
    case 'unpivot':
      return analyzeUnpivot(node, analyzeFrom(node.child, query), query);
    case 'sample': {
      const { plan, scope } = analyzeFrom(node.child, query);
      if (node.unit === 'rows')
        return { scope, plan: { kind: 'limit', child: plan, limit: node.amount, offset: 0, output: plan.output } };
      const drawn = resolveCall(query.session, '<', [
        resolveCall(query.session, 'rand', []),
        literal(node.amount / 100, DOUBLE),
      ]);
      return { scope, plan: filter(plan, drawn) };
    }
    case 'filtered': {
      const { plan, scope } = analyzeFrom(node.child, query);
      const condition = checkRowLevel(
        analyzeCondition(node.condition, { query, input: scope }),
        'WHERE',
        node.condition,
      );
      return { scope, plan: applyWhere(plan, condition, query) };
    }
    case 'deduplicated':
      return analyzeDeduplication(node, analyzeFrom(node.child, query), query);
    case 'watermark':
      return analyzeWatermark(node, analyzeFrom(node.child, query), query);
    default:
      return assertNever(node);
  }
}

/** The right side of a join sees the columns of the left only after LATERAL, which is easy to leave out. */
function withLateralAdvice(error: StudioError, node: JoinNode, query: QueryContext): StudioError {
  const isInLeftSide = (error.place?.start ?? 0) < node.right.span.start;
  if (node.lateral || errorClassOf(error.code) !== 'UNRESOLVED_COLUMN' || isInLeftSide) return error;
  try {
    analyzeJoin({ ...node, lateral: true }, query);
  } catch (other) {
    if (other instanceof StudioError) return error;
    throw other;
  }
  return new StudioError(error.code, {
    ...error.toData(),
    fix: 'To use a column of an earlier table here, write LATERAL first, as in: FROM orders, LATERAL explode(items).',
  });
}

function analyzeDeduplication(
  node: Extract<FromNode, { kind: 'deduplicated' }>,
  rows: Rows,
  query: QueryContext,
): Rows {
  const columns = visibleColumns(rows.scope);
  const child = project(rows.plan, columns);
  const keys = node.keys.map((name) => {
    const key = identityOf(analyzeExpression(name, { query, input: columns }));
    const position = columns.findIndex(({ expression }) => identityOf(expression) === key);
    return position >= 0 ? position : unsupported('Deduplicating by a field of a column', name.span);
  });
  checkComparable(
    child.output.filter((_, position) => keys.includes(position)),
    'DEDUPLICATE',
  );
  const { withinWatermark } = node;
  if (withinWatermark && !isStreaming(child))
    fail('_LEGACY_ERROR_TEMP_3102', 'Only a stream can drop duplicates within a watermark.', node.span);
  return rowsOf({ kind: 'deduplicate', child, keys: [...new Set(keys)], withinWatermark, output: child.output });
}

function analyzeLateralView(node: LateralViewNode, query: QueryContext): Rows {
  const { plan, scope } = analyzeFrom(node.child, query);
  if (node.generator.name.startsWith('variant_explode')) refuseVariantExplode(node.generator, 'ROUTINE_NOT_FOUND');
  const generator =
    toGenerator(analyzeExpression(node.generator, { query, input: scope }), node.columns, node.span) ??
    fail(
      'UNSUPPORTED_GENERATOR.NOT_GENERATOR',
      `${node.generator.name} makes no rows, so it cannot be a LATERAL VIEW.`,
    );
  const columns = generator.columns.map((column) => ({ ...column, nullable: column.nullable || node.outer }));
  return {
    plan: generate(plan, { ...generator, columns, outer: generator.outer || node.outer }),
    scope: [...scope, ...scopeOf(namedColumns(columns), node.alias === undefined ? [] : [node.alias])],
  };
}

function analyzeWatermark(node: Extract<FromNode, { kind: 'watermark' }>, rows: Rows, query: QueryContext): Rows {
  const time = analyzeExpression(node.eventTime, { query, input: rows.scope });
  const isWindow =
    time.type.kind === 'struct' &&
    time.type.fields.some(({ name, type }) => name === 'end' && type.kind === 'timestamp');
  if (time.type.kind !== 'timestamp' && !isWindow) {
    fail(
      'EVENT_TIME_IS_NOT_ON_TIMESTAMP_TYPE',
      `A watermark needs a TIMESTAMP, but ${time.label} is ${typeDdl(time.type)}.`,
      node.eventTime.span,
    );
  }
  const delay = analyzeExpression(node.delay, { query, input: [] });
  const amount = delay.kind === 'literal' ? delay.value : undefined;
  const units: Readonly<Record<string, string>> = { dayTimeInterval: 'microseconds', yearMonthInterval: 'months' };
  const delayMicros = parseDurationMicros(
    `${amount ?? delay.label} ${units[delay.type.kind] ?? ''}`,
    WATERMARK_DAYS_IN_MONTH,
  );
  if (delayMicros < 0) fail('INVALID_INTERVAL_FORMAT', 'The delay of a watermark cannot be negative.', node.delay.span);

  const isInput = time.kind === 'column' && node.eventTime.kind !== 'alias';
  const column = isInput
    ? (rows.plan.output.find(({ id }) => id === time.id) ?? time)
    : attributeFor(time, ownName(node.eventTime));
  const child = isInput ? rows.plan : extend(rows.plan, [time], [column]);
  const eventTime = { ...column, watermarkDelayMicros: delayMicros };
  const marked = (one: Attribute): Attribute =>
    one.id === column.id ? eventTime : { ...one, watermarkDelayMicros: undefined };
  const plan: Plan = { kind: 'watermark', child, eventTime, delayMicros, output: child.output.map(marked) };
  const scope = isInput ? rows.scope : [...rows.scope, ...scopeOf(namedColumns([column]))];
  return {
    plan,
    scope: scope.map((one) =>
      one.expression.kind === 'column' ? { ...one, expression: marked(one.expression) } : one,
    ),
  };
}
