// Steps that first have to look at the rows, and `df.stat`.
import { DOUBLE, STRING } from '../core/data-type';
import { StudioError, notSupportedYet } from '../core/error';
import { present } from '../core/invariants';
import {
  type ExpressionNode,
  type LiteralNode,
  STAR,
  aliasOf,
  callOf,
  castOf,
  chainOf,
  constantOf,
  doubleOf,
  nameOf,
  operatorOf,
} from '../sql';
import { type Frame, referenceTo } from '../sql/frames';
import { countRows } from './inspect';
import { columnNamed } from './names';
import type { FrameWork } from './work';

const MAX_PIVOT_VALUES = 10_000;
const COUNT = aliasOf(callOf('count', STAR), 'count');

function project(work: FrameWork, input: Frame, ...expressions: ExpressionNode[]): Promise<Frame> {
  return work.step({ kind: 'project', input, expressions });
}

function sorted(work: FrameWork, input: Frame, expression: ExpressionNode): Promise<Frame> {
  return work.step({ kind: 'sort', input, keys: [{ expression, descending: false, nullsFirst: true }] });
}

function numberIn(name: string): ExpressionNode {
  return castOf(columnNamed(name), DOUBLE);
}

/** The column's distinct values, in order. */
async function pivotValues(work: FrameWork, input: Frame, column: ExpressionNode): Promise<ExpressionNode[]> {
  const value = nameOf('value');
  const all = await project(work, input, aliasOf(column, 'value'));
  const distinct = await work.step({ kind: 'deduplicate', input: all, names: [], withinWatermark: false });
  const some = await work.step({ kind: 'limit', input: distinct, clause: 'limit', count: MAX_PIVOT_VALUES + 1 });
  const texts = await work.jsonRows(await project(work, await sorted(work, some, value), castOf(value, STRING)));
  const { type } = present(all.columns[0]).expression;
  return texts.map(([text]) =>
    text === null ? constantOf(null) : aliasOf(castOf(constantOf(String(text)), type), String(text)),
  );
}

export interface Pivoting {
  readonly input: Frame;
  readonly keys: readonly ExpressionNode[];
  readonly values: readonly ExpressionNode[];
  readonly ofNumbers?: string;
  /** Without values, it has a column for each that there is. */
  readonly pivot: { readonly column: ExpressionNode; readonly values?: readonly ExpressionNode[] };
}

export async function pivot(work: FrameWork, { pivot: { column, values }, ...step }: Pivoting): Promise<Frame> {
  const labels = values ?? (await pivotValues(work, step.input, column));
  if (labels.length > MAX_PIVOT_VALUES)
    throw new StudioError('LIMIT_EXCEEDED', { message: `A pivot can have at most ${MAX_PIVOT_VALUES} values.` });
  return work.step({ ...step, kind: 'aggregate', pivot: { column, values: labels } });
}

export async function transpose(
  work: FrameWork,
  { input, index }: { input: Frame; index?: ExpressionNode },
): Promise<Frame> {
  const chosen = index ?? referenceTo(present(input.columns[0]));
  const { name } = present((await project(work, input, chosen)).columns[0]);
  const others = input.columns.filter((column) => column.name !== name);
  const [row, key] = [nameOf('index'), nameOf('key')];
  const all = await work.step({
    kind: 'unpivot',
    input,
    ids: [aliasOf(chosen, 'index')],
    values: others.map((column) => referenceTo(column)),
    labelName: 'key',
    valueName: 'value',
  });
  const cells = await work.step({ kind: 'filter', input: all, condition: operatorOf('isnotnull', row) });
  const counts = await work.step({ kind: 'aggregate', input: cells, keys: [row, key], values: [COUNT] });
  const condition = operatorOf('>', nameOf('count'), constantOf(1));
  if ((await countRows(work, await work.step({ kind: 'filter', input: counts, condition }))) > 0)
    throw notSupportedYet('transpose() with a value twice in its index column', {
      fix: 'Drop or total the repeated rows first.',
    });
  const values = [callOf('first', nameOf('value'))];
  const turned = await pivot(work, { input: cells, keys: [key], values, pivot: { column: row } });
  const order = callOf('array', ...others.map((column) => constantOf(column.name)));
  return sorted(work, turned, callOf('array_position', order, referenceTo(present(turned.columns[0]))));
}

interface OfPair {
  readonly input: Frame;
  readonly first: string;
  readonly second: string;
}

/** As in Spark, NULL counts as 0 here, although the SQL function leaves it out. */
function ofPair(work: FrameWork, { input, first, second }: OfPair, name: string, otherwise: number): Promise<Frame> {
  const both = [first, second].map((column) => callOf('coalesce', numberIn(column), doubleOf(0)));
  return project(work, input, aliasOf(callOf('coalesce', callOf(name, ...both), doubleOf(otherwise)), name));
}

export function correlation(work: FrameWork, pair: OfPair & { readonly method?: string }): Promise<Frame> {
  if ((pair.method ?? 'pearson') === 'pearson') return ofPair(work, pair, 'corr', NaN);
  throw notSupportedYet(`The correlation ${pair.method}`, { fix: 'Spark has only "pearson".' });
}

export function covariance(work: FrameWork, pair: OfPair): Promise<Frame> {
  return ofPair(work, pair, 'covar_samp', 0);
}

/** One row, with a list of quantiles for each column. */
export function quantiles(
  work: FrameWork,
  { input, names, probabilities }: { input: Frame; names: readonly string[]; probabilities: readonly number[] },
): Promise<Frame> {
  const lists = names.map((name) => {
    const numbers = callOf('nanvl', numberIn(name), constantOf(null));
    const found = callOf('percentile_approx', numbers, callOf('array', ...probabilities.map(doubleOf)));
    return callOf('coalesce', found, callOf('array'));
  });
  return project(work, input, aliasOf(callOf('array', ...lists), 'approx_quantile'));
}

export async function crosstab(work: FrameWork, { input, first, second }: OfPair): Promise<Frame> {
  const text = (name: string): ExpressionNode =>
    callOf('coalesce', castOf(columnNamed(name), STRING), constantOf('null'));
  const column = callOf('replace', text(second), constantOf('`'), constantOf(''));
  const texts = await project(work, input, aliasOf(text(first), 'row'), aliasOf(column, 'column'));
  const counts = await pivot(work, {
    input: texts,
    keys: [nameOf('row')],
    values: [COUNT],
    pivot: { column: nameOf('column') },
  });
  const filled = await work.step({ kind: 'fillAll', input: counts, value: constantOf(0) as LiteralNode });
  const names = filled.columns.map(({ name }, position) => (position === 0 ? `${first}_${second}` : name));
  return work.step({ kind: 'toDf', input: filled, names });
}

/** Exactly the values with that share of the rows. Spark may give some others too. */
export async function frequentItems(
  work: FrameWork,
  { input, names, support = 0.01 }: { input: Frame; names: readonly string[]; support?: number },
): Promise<Frame> {
  const condition = operatorOf('>', nameOf('count'), doubleOf(support * (await countRows(work, input))));
  let all: Frame | undefined;
  for (const name of names) {
    const keys = [aliasOf(columnNamed(name), 'item')];
    const counts = await work.step({ kind: 'aggregate', input, keys, values: [COUNT] });
    const frequent = await work.step({ kind: 'filter', input: counts, condition });
    const right = await project(work, frequent, aliasOf(callOf('collect_list', nameOf('item')), `${name}_freqItems`));
    all = all ? await work.step({ kind: 'join', input: all, right, type: 'inner' }) : right;
  }
  return all ?? project(work, input);
}

export interface Strata {
  readonly input: Frame;
  readonly key: ExpressionNode;
  readonly fractions: readonly (readonly [stratum: ExpressionNode, fraction: number])[];
  readonly seed: ExpressionNode;
}

export function sampleBy(work: FrameWork, { input, key, fractions, seed }: Strata): Promise<Frame> {
  if (!fractions.every(([, fraction]) => fraction >= 0 && fraction <= 1))
    throw new StudioError('ILLEGAL_ARGUMENT', { message: 'Each fraction is from 0 to 1.' });
  const tests = fractions.map(([stratum, fraction]) =>
    operatorOf('and', operatorOf('<=>', key, stratum), operatorOf('<', callOf('rand', seed), doubleOf(fraction))),
  );
  return work.step({ kind: 'filter', input, condition: chainOf('or', tests) ?? constantOf(false) });
}

export async function tail(work: FrameWork, { input, count }: { input: Frame; count: number }): Promise<Frame> {
  const skipped = Math.max(0, (await countRows(work, input)) - count);
  return work.step({ kind: 'limit', input, clause: 'offset', count: skipped });
}
