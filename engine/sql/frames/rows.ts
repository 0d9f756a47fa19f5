// Steps that choose or order rows.
import { present } from '../../core/invariants';
import { analyzeCondition, checkRowLevel } from '../analyze/expressions';
import { checkComparable } from '../analyze/select';
import type { ExpressionNode, SortNode } from '../ast';
import { fail } from '../errors';
import { multiUnitInterval } from '../parse/intervals';
import { isVolatile } from '../plan/expression';
import { printExpression } from '../print/expressions';
import { UNWRITTEN, aliasOf, callOf, constantOf, doubleOf, operatorOf, selectOf, withoutAlias } from '../tree';
import { type StepContext, referenceTo } from './bind';
import { binderFor, positionsOf, project } from './columns';
import { type Frame, frameAfter } from './frame';

const MAX_SAMPLE_FRACTION = 100;

export function filter(context: StepContext, input: Frame, written: ExpressionNode): Frame {
  const binder = binderFor(context, input, true);
  const node = binder.bind(withoutAlias(written));
  const condition = checkRowLevel(analyzeCondition(node, binder.expressionContext), 'WHERE', node);
  const effect = binder.isOpaque ? 'opaque' : isVolatile(condition) ? 'ordered' : 'plain';
  return frameAfter(input, { kind: 'filter', condition: binder.finished(node), effect }, { reaches: binder.reaches });
}

/** After `agg(sum("x"))`, sorting by `sum("x")` means that column. */
function asResult(context: StepContext, { step, input }: Frame, key: ExpressionNode): ExpressionNode {
  if (step.kind !== 'select' || !step.isAggregate || !input || key.kind !== 'call') return key;
  const text = printExpression(binderFor(context, input).bind(key));
  const [column] = step.items.find(({ node }) => printExpression(node) === text)?.columns ?? [];
  return column ? referenceTo(column) : key;
}

export function sort(context: StepContext, input: Frame, written: readonly SortNode[]): Frame {
  const binder = binderFor(context, input, true);
  const orderBy = written.map((key) => ({
    ...key,
    expression: binder.bind(asResult(context, input, withoutAlias(key.expression))),
  }));
  const from = binder.standIn([...input.columns, ...binder.reaches]);
  binder.analyze(selectOf({ from, orderBy }));
  const keys = orderBy.map((key) => ({ ...key, expression: binder.finished(key.expression) }));
  return frameAfter(
    input,
    { kind: 'sort', keys, effect: binder.isOpaque ? 'opaque' : 'plain' },
    { reaches: binder.reaches },
  );
}

export function limit(context: StepContext, input: Frame, clause: 'limit' | 'offset', rows: number): Frame {
  const count = constantOf(rows);
  binderFor(context, input).analyze({
    kind: 'limit',
    child: selectOf({ items: [] }),
    [clause]: count,
    span: UNWRITTEN,
  });
  return frameAfter(input, { kind: 'limit', clause, count }, { partitioning: undefined });
}

/** Keeps the rows whose random number lies between the bounds, so that samples with one seed can split a frame. */
export function sample(context: StepContext, input: Frame, bounds: readonly [number, number], seed: number): Frame {
  const [low, high] = bounds;
  if (low < 0 || high > 1 + 1e-6) fail('INVALID_PARAMETER_VALUE', 'The fraction of a sample is from 0 to 1.');
  const drawn = { ...callOf('rand'), seed };
  const test = (name: string, value: number): ExpressionNode => operatorOf(name, drawn, doubleOf(value));
  return filter(context, input, low === 0 ? test('<', high) : operatorOf('and', test('>=', low), test('<', high)));
}

/** The chances that Poisson's distribution gives at most 0, 1, 2…, as far as they differ from 1. */
function cumulativeChances(mean: number): number[] {
  let chance = Math.exp(-mean);
  const sums = [chance];
  for (let sum = chance; sum < 1 - 1e-12; sums.push(sum)) {
    chance *= mean / sums.length;
    sum += chance;
  }
  return sums;
}

/** A row comes once for each of those chances that its random number reaches, which is `fraction` times on average. */
export function sampleWithReplacement(context: StepContext, input: Frame, fraction: number, seed: number): Frame {
  if (!(fraction >= 0 && fraction <= MAX_SAMPLE_FRACTION))
    fail('INVALID_PARAMETER_VALUE', `The fraction of a sample with replacement is from 0 to ${MAX_SAMPLE_FRACTION}.`);
  const namesIn = ({ columns }: Frame): ExpressionNode[] => columns.map((column) => referenceTo(column));
  const adding = (frame: Frame, value: ExpressionNode, name: string): [Frame, ExpressionNode] => {
    const wider = project(context, frame, [...namesIn(frame), aliasOf(value, name)]);
    return [wider, referenceTo(present(wider.columns.at(-1)))];
  };
  const chances = callOf('array', ...cumulativeChances(fraction).map(doubleOf));
  const [numbered, drawn] = adding(input, { ...callOf('rand'), seed }, 'drawn');
  const [repeated, chance] = adding(numbered, callOf('explode', chances), 'chance');
  return project(context, filter(context, repeated, operatorOf('>=', drawn, chance)), namesIn(input));
}

/** Without names, by all columns. */
export function deduplicate(
  context: StepContext,
  input: Frame,
  names: readonly string[],
  withinWatermark: boolean,
): Frame {
  const positions = new Set(
    names.flatMap((name) => {
      const found = positionsOf(input, name);
      const known = (): string => input.columns.map((column) => column.name).join(', ');
      return found.length > 0
        ? found
        : fail('_LEGACY_ERROR_TEMP_1201', `There is no column "${name}" among ${known()}.`);
    }),
  );
  const keys = names.length > 0 ? [...positions].flatMap((position) => input.columns[position] ?? []) : input.columns;
  checkComparable(
    keys.map(({ expression }) => expression),
    'dropDuplicates',
  );
  if (withinWatermark && !input.isStreaming)
    fail('_LEGACY_ERROR_TEMP_3102', 'Only a stream can drop duplicates within a watermark.');
  // Rows without columns are all alike.
  if (keys.length === 0) return limit(context, input, 'limit', 1);
  return frameAfter(input, { kind: 'deduplicate', keys, withinWatermark }, { partitioning: undefined });
}

/** As in Spark, it is only checked unless the frame is a stream. */
export function withWatermark(context: StepContext, input: Frame, column: ExpressionNode, delayText: string): Frame {
  const binder = binderFor(context, input);
  const eventTime = binder.bind(column);
  const delay: ExpressionNode = { kind: 'literal', ...multiUnitInterval(delayText), span: UNWRITTEN };
  binder.analyze(selectOf({ from: { kind: 'watermark', child: binder.standIn(), eventTime, delay, span: UNWRITTEN } }));
  const step = input.isStreaming ? ({ kind: 'watermark', eventTime, delay } as const) : ({ kind: 'same' } as const);
  return frameAfter(input, step, { reaches: binder.reaches });
}

export interface Repartition {
  readonly count?: number;
  readonly keys: readonly ExpressionNode[];
  /** False for `coalesce`, which can only make them fewer. */
  readonly shuffles: boolean;
}

export function repartition(context: StepContext, input: Frame, { count, keys, shuffles }: Repartition): Frame {
  if (count !== undefined && count < 1) fail('INVALID_PARAMETER_VALUE', 'The number of partitions must be at least 1.');
  const binder = binderFor(context, input, true);
  const distributeBy = keys.map((key) => binder.bindKey({ expression: key, descending: false, nullsFirst: true }));
  binder.analyze(selectOf({ from: binder.standIn(), distributeBy }));
  const before = input.partitioning ?? { count: 1, keys: [] };
  const partitioning = shuffles
    ? { count: count ?? 1, keys: binder.columnsRead.map(({ name }) => name) }
    : { ...before, count: Math.min(before.count, count ?? 1) };
  return frameAfter(input, { kind: 'same' }, { partitioning });
}
