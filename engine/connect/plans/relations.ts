// Each of the protocol's relations, as steps of a DataFrame.
import { isNumeric } from '../../core/data-type';
import { toStudioError } from '../../core/error';
import { columnNamed } from '../../dataframes/names';
import { defineObserver, observedBy } from '../../dataframes/observations';
import * as statistics from '../../dataframes/statistics';
import { type ExpressionNode, type JoinType, UNWRITTEN, constantOf, isOrderable } from '../../sql';
import { type Frame, type FrameStep, referenceTo } from '../../sql/frames';
import { given, lacking } from '../decoding';
import * as pb from '../messages';
import { coGroupMap, groupMap, mapPartitions, withGroupState } from '../python/relations';
import { fieldsOf, typeOf } from '../types';
import { catalogFrame } from './catalog';
import { deltaRelation } from './delta';
import { type ExpressionReader, seedOf } from './expressions';
import { literalMessage, literalOf, plainLiteralOf } from './literals';
import type { PlanReader } from './reader';
import { localRows, range, readSource, remoteRows, sqlFrame, tableFunction, withRelations } from './sources';

type Kind = pb.Relation['relType'];
/** Those that have one input. */
type Unary = Extract<Kind, { value: { input?: pb.Relation; $typeName: string } }>;

const JOIN_TYPES: Readonly<Record<pb.Join_JoinType, JoinType>> = {
  [pb.Join_JoinType.UNSPECIFIED]: 'inner',
  [pb.Join_JoinType.INNER]: 'inner',
  [pb.Join_JoinType.CROSS]: 'inner',
  [pb.Join_JoinType.FULL_OUTER]: 'full',
  [pb.Join_JoinType.LEFT_OUTER]: 'left',
  [pb.Join_JoinType.RIGHT_OUTER]: 'right',
  [pb.Join_JoinType.LEFT_ANTI]: 'anti',
  [pb.Join_JoinType.LEFT_SEMI]: 'semi',
};
const DESCRIBED = ['count', 'mean', 'stddev', 'min', 'max'];
const SUMMARIZED = ['count', 'mean', 'stddev', 'min', '25%', '50%', '75%', 'max'];

function subsetOf(names: readonly string[]): ExpressionNode[] | undefined {
  return names.length > 0 ? names.map((name) => columnNamed(name)) : undefined;
}

async function aggregate(reader: ExpressionReader, input: Frame, message: pb.Aggregate): Promise<Frame> {
  const { work } = reader.plan;
  const keys = await reader.all(message.groupingExpressions);
  const values = await reader.all(message.aggregateExpressions);
  const { ROLLUP, CUBE, PIVOT, GROUPING_SETS } = pb.Aggregate_GroupType;
  if (message.groupType === PIVOT) {
    const labels = given(message.pivot).values.map(literalOf);
    const column = await reader.read(message.pivot?.col);
    return statistics.pivot(work, { input, keys, values, pivot: { column, values: labels[0] && labels } });
  }
  const sets: ExpressionNode[][] = [];
  for (const { groupingSet } of message.groupingSets) sets.push(await reader.all(groupingSet));
  const groupings = { [ROLLUP]: 'rollup', [CUBE]: 'cube', [GROUPING_SETS]: sets } as const;
  return work.step({ kind: 'aggregate', input, keys, values, grouping: groupings[message.groupType as typeof CUBE] });
}

async function sample({ work }: PlanReader, rows: Frame, message: pb.Sample): Promise<Frame> {
  const { lowerBound, upperBound, withReplacement, deterministicOrder } = message;
  const seed = seedOf(message.seed);
  if (withReplacement)
    return work.step({ kind: 'sampleWithReplacement', input: rows, fraction: upperBound - lowerBound, seed });
  // Each part of a split numbers the rows anew, so they have to come in one order.
  const keys = rows.columns
    .filter(({ expression }) => deterministicOrder && isOrderable(expression.type))
    .map((column) => ({ expression: referenceTo(column), descending: false, nullsFirst: true }));
  const sorted = keys.length > 0 ? await work.step({ kind: 'sort', input: rows, keys }) : undefined;
  const input = sorted ? await work.step({ kind: 'limit', input: sorted, clause: 'offset', count: 0 }) : rows;
  return work.step({ kind: 'sample', input, bounds: [lowerBound, upperBound], seed });
}

/** Any other hint only chooses how a cluster joins. */
async function hint(reader: ExpressionReader, input: Frame, { name, parameters }: pb.Hint): Promise<Frame> {
  if (!/^(coalesce|repartition(_by_range)?)$/i.test(name)) return input;
  const nodes = await reader.all(parameters);
  const count = nodes.find((node) => node.kind === 'literal' && isNumeric(node.type));
  const keys = nodes
    .filter((node) => node !== count)
    .map((node) => (node.kind === 'literal' ? columnNamed(String(node.value)) : node));
  const shuffles = name.toLowerCase() !== 'coalesce';
  const number = count?.kind === 'literal' ? Number(count.value) : undefined;
  return reader.plan.work.step({ kind: 'repartition', input, count: number, keys, shuffles });
}

async function repartition(reader: ExpressionReader, rows: Frame, message: pb.RepartitionByExpression): Promise<Frame> {
  const { work } = reader.plan;
  const ranges = await reader.keys(
    message.partitionExprs.flatMap(({ exprType }) => (exprType.case === 'sortOrder' ? exprType.value : [])),
  );
  const isByRange = ranges.length === message.partitionExprs.length && ranges.length > 0;
  const keys = isByRange ? ranges.map(({ expression }) => expression) : await reader.all(message.partitionExprs);
  const input = await work.step({
    kind: 'repartition',
    input: rows,
    count: message.numPartitions,
    keys,
    shuffles: true,
  });
  return isByRange ? work.step({ kind: 'sort', input, keys: ranges }) : input;
}

/** As in Spark, a column of another DataFrame is passed over. */
async function dropped(
  reader: ExpressionReader,
  { columns, columnNames }: pb.Drop,
): Promise<(string | ExpressionNode)[]> {
  const nodes: ExpressionNode[] = [];
  for (const column of columns) {
    try {
      nodes.push(await reader.read(column));
    } catch (error) {
      if (toStudioError(error).code !== 'CANNOT_RESOLVE_DATAFRAME_COLUMN') throw error;
    }
  }
  return [...columnNames, ...nodes];
}

function fill(input: Frame, { cols, values }: pb.NAFill): FrameStep {
  if (values.length === 1) return { kind: 'fillAll', input, subset: subsetOf(cols), value: plainLiteralOf(values[0]) };
  return {
    kind: 'fillEach',
    input,
    pairs: cols.map((name, index) => [columnNamed(name), plainLiteralOf(values[index])]),
  };
}

async function observe(reader: ExpressionReader, input: Frame, message: pb.CollectMetrics): Promise<Frame> {
  const { work, client, observers } = reader.plan;
  const { name } = message;
  const observing = { input, name, metrics: await reader.all(message.metrics) };
  const observer = await defineObserver(work, observing, async (_, rows, signal) => {
    const observed = signal && client.observed.get(signal);
    if (!observed) return;
    const [row] = await work.session.workspace.compute.jsonRows(rows, signal);
    const values = rows.schema.map(({ type }, index) => literalMessage(row?.[index] ?? null, type));
    observed.push({ name, keys: rows.schema.map((column) => column.name), values });
  });
  observers.push(observer);
  return observedBy(work, input, observer);
}

async function stepOf(reader: ExpressionReader, input: Frame, relation: Unary): Promise<FrameStep | Frame> {
  const { plan } = reader;
  const { work } = plan;
  const { case: kind, value } = relation;
  switch (kind) {
    case 'project':
      return { kind, input, expressions: await reader.all(value.expressions) };
    case 'filter':
      return { kind, input, condition: await reader.read(value.condition) };
    case 'sort':
      return { kind, input, keys: await reader.keys(value.order) };
    case 'limit':
      return { kind, input, clause: 'limit', count: value.limit };
    case 'offset':
      return { kind: 'limit', input, clause: 'offset', count: value.offset };
    case 'tail':
      return statistics.tail(work, { input, count: value.limit });
    case 'aggregate':
      return aggregate(reader, input, value);
    case 'sample':
      return sample(plan, input, value);
    case 'deduplicate':
      return { kind, input, names: value.columnNames, withinWatermark: value.withinWatermark ?? false };
    case 'subqueryAlias':
      return { kind, input, alias: value.alias };
    case 'repartition':
      return { kind, input, count: value.numPartitions, keys: [], shuffles: value.shuffle ?? false };
    case 'repartitionByExpression':
      return repartition(reader, input, value);
    case 'hint':
      return hint(reader, input, value);
    case 'toDf':
      return { kind, input, names: value.columnNames };
    case 'toSchema':
      return { kind, input, schema: fieldsOf(typeOf(value.schema)) };
    case 'withColumnsRenamed': {
      const renames = value.renames.map(({ colName, newColName }) => [colName, newColName] as const);
      return { kind: 'rename', input, renames: [...Object.entries(value.renameColumnsMap), ...renames] };
    }
    case 'withColumns': {
      const aliases = [];
      for (const alias of value.aliases) aliases.push(await reader.alias(alias));
      return { kind, input, aliases };
    }
    case 'drop':
      return { kind, input, dropped: await dropped(reader, value) };
    case 'withWatermark':
      return { kind, input, eventTime: columnNamed(value.eventTime), delay: value.delayThreshold };
    case 'unpivot': {
      const [ids, values] = [await reader.all(value.ids), value.values && (await reader.all(value.values.values))];
      return { kind, input, ids, values, labelName: value.variableColumnName, valueName: value.valueColumnName };
    }
    case 'transpose':
      return statistics.transpose(work, { input, index: await reader.optional(value.indexColumns[0]) });
    case 'collectMetrics':
      return observe(reader, input, value);
    case 'fillNa':
      return fill(input, value);
    case 'dropNa':
      return { kind: 'dropMissing', input, subset: subsetOf(value.cols), least: value.minNonNulls };
    case 'replace': {
      const pairs = value.replacements.map(
        (one) => [plainLiteralOf(one.oldValue), plainLiteralOf(one.newValue)] as const,
      );
      return { kind, input, subset: subsetOf(value.cols), pairs };
    }
    case 'summary':
      return { kind, input, statistics: value.statistics.length > 0 ? value.statistics : SUMMARIZED };
    case 'describe': {
      const expressions = subsetOf(value.cols);
      const chosen = expressions ? await work.step({ kind: 'project', input, expressions }) : input;
      return { kind: 'summary', input: chosen, statistics: DESCRIBED };
    }
    case 'crosstab':
      return statistics.crosstab(work, { input, first: value.col1, second: value.col2 });
    case 'cov':
      return statistics.covariance(work, { input, first: value.col1, second: value.col2 });
    case 'corr':
      return statistics.correlation(work, { input, first: value.col1, second: value.col2, method: value.method });
    case 'approxQuantile':
      return statistics.quantiles(work, { input, names: value.cols, probabilities: value.probabilities });
    case 'freqItems':
      return statistics.frequentItems(work, { input, names: value.cols, support: value.support });
    case 'sampleBy': {
      const fractions = value.fractions.map(({ stratum, fraction }) => [literalOf(stratum), fraction] as const);
      const seed = constantOf(seedOf(value.seed));
      return statistics.sampleBy(work, { input, key: await reader.read(value.col), fractions, seed });
    }
    case 'mapPartitions':
      return mapPartitions(reader, input, value);
    case 'groupMap':
      return groupMap(reader, input, value);
    case 'coGroupMap':
      return coGroupMap(reader, input, value);
    case 'applyInPandasWithState':
      return withGroupState(reader, input, value);
    default:
      throw lacking('relation', kind);
  }
}

async function join(plan: PlanReader, message: pb.Join): Promise<Frame> {
  const [input, right] = [await plan.read(message.left), await plan.read(message.right)];
  const on = await plan.expressions().optional(message.joinCondition);
  return plan.work.step({
    kind: 'join',
    input,
    right,
    type: JOIN_TYPES[message.joinType],
    on,
    using: message.usingColumns,
  });
}

async function lateralJoin(plan: PlanReader, message: pb.LateralJoin): Promise<Frame> {
  const input = await plan.read(message.left);
  const type = JOIN_TYPES[message.joinType];
  const { relType: written } = given(message.right);
  const alias = written.case === 'subqueryAlias' ? written.value.alias : undefined;
  const right = written.case === 'subqueryAlias' ? given(written.value.input).relType : written;
  if (right.case !== 'unresolvedTableValuedFunction')
    throw lacking('lateral join', 'with anything but a table function');
  const reader = plan.expressions(input);
  const { functionName: name, arguments: args } = right.value;
  const call = {
    kind: 'tableFunction',
    name,
    args: await reader.all(args),
    isStreaming: false,
    span: UNWRITTEN,
  } as const;
  return plan.work.step({
    kind: 'lateralJoin',
    input,
    call,
    alias,
    type,
    on: await reader.optional(message.joinCondition),
  });
}

async function setOperation(plan: PlanReader, message: pb.SetOperation): Promise<Frame> {
  const [input, right] = [await plan.read(message.leftInput), await plan.read(message.rightInput)];
  if (message.byName)
    return plan.work.step({ kind: 'unionByName', input, right, allowsMissing: message.allowMissingColumns ?? false });
  const { UNION, INTERSECT } = pb.SetOperation_SetOpType;
  const operator = message.setOpType === UNION ? 'union' : message.setOpType === INTERSECT ? 'intersect' : 'except';
  return plan.work.step({ kind: 'setOperation', input, right, operator, all: message.isAll ?? false });
}

export async function readRelation(plan: PlanReader, { relType: relation, common }: pb.Relation): Promise<Frame> {
  switch (relation.case) {
    case 'read':
      return readSource(plan, relation.value);
    case 'sql':
      return sqlFrame(plan, relation.value);
    case 'withRelations':
      return withRelations(plan, relation.value);
    case 'localRelation':
      return localRows(plan, relation.value);
    case 'cachedRemoteRelation':
      return remoteRows(plan, relation.value);
    case 'range':
      return range(plan, relation.value);
    case 'unresolvedTableValuedFunction':
      return tableFunction(plan, relation.value);
    case 'catalog':
      return catalogFrame(plan, relation.value, common?.planId);
    case 'extension':
      return deltaRelation(plan, relation.value);
    case 'join':
      return join(plan, relation.value);
    case 'lateralJoin':
      return lateralJoin(plan, relation.value);
    case 'setOp':
      return setOperation(plan, relation.value);
    default: {
      if (!relation.value || !('input' in relation.value)) throw lacking('relation', relation.case);
      const input = await plan.read(relation.value.input);
      const step = await stepOf(plan.expressions(input), input, relation as Unary);
      return 'kind' in step ? plan.work.step(step) : step;
    }
  }
}
