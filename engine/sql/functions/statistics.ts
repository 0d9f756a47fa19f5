// Aggregates that describe a distribution.
import { BIGINT, DOUBLE, type DataType, arrayOf, field, structOf } from '../../core/data-type';
import { present } from '../../core/invariants';
import { fail } from '../errors';
import type { Expression, StatePart, Template } from '../plan/expression';
import { DAY_TO_SECOND, YEAR_TO_MONTH, isAnsiInterval } from '../types/coercion';
import { literal } from '../types/literal';
import { filterList, mapList, once, raise, when } from '../types/sql-text';
import { type AggregateForm, aggregate, collected, counted } from './aggregates';
import { type CallSite, type FunctionDeclaration, type Labeller, typed } from './declare';
import { percentileSketch } from './sketches';

/** Over the rows where both values are known: their count and means, and the sums of products of their deviations. */
interface Moments {
  readonly n: string;
  readonly y: string;
  readonly x: string;
  readonly yy: string;
  readonly xx: string;
  readonly yx: string;
}

const PRODUCTS = ['yy', 'xx', 'yx'] as const;

/** Keeping deviations from the mean, not raw squares, keeps the precision when the values are large and close. */
const MOMENTS: StatePart = {
  type: structOf(['n', 'y', 'x', ...PRODUCTS].map((name) => field(name, DOUBLE))),
  partial(of, y, x = y) {
    const known = (name: string, args: string): string => of(name, args, `${y} IS NOT NULL AND ${x} IS NOT NULL`);
    const [count, column] = [known('count', y), { y, x }];
    const products = PRODUCTS.map(
      (name) =>
        `${name}: ${count} * ${known('covar_pop', [...name].map((axis) => column[axis as 'x' | 'y']).join(', '))}`,
    );
    return `{n: ${count}, y: ${known('avg', y)}, x: ${known('avg', x)}, ${products.join(', ')}}`;
  },
  merge: (own) =>
    once(`list(${own}) FILTER (WHERE ${own}.n > 0)`, (parts) => {
      const total = (term: (part: string) => string): string => `list_sum(${mapList(parts, term)})`;
      const count = total((part) => `${part}.n`);
      const mean = (axis: string): string => `${axis}: ${total((part) => `${part}.n * ${part}.${axis}`)} / ${count}`;
      return once(`{${mean('y')}, ${mean('x')}}`, (means) => {
        const product = (name: string) => (part: string) =>
          `${part}.${name} + ${part}.n * ${[...name].map((axis) => `(${part}.${axis} - ${means}.${axis})`).join(' * ')}`;
        return `{n: coalesce(${count}, 0), y: ${means}.y, x: ${means}.x, ${PRODUCTS.map((name) => `${name}: ${total(product(name))}`).join(', ')}}`;
      });
    }),
};

function fromMoments(
  signature: string,
  help: string,
  value: (moments: Moments, site: CallSite) => string,
): FunctionDeclaration {
  const final = (state: string, site: CallSite): string =>
    value(
      {
        n: `${state}.n`,
        y: `${state}.y`,
        x: `${state}.x`,
        yy: `${state}.yy`,
        xx: `${state}.xx`,
        yx: `${state}.yx`,
      },
      site,
    );
  return aggregate(signature, help, (site) => ({
    type: DOUBLE,
    state: [MOMENTS],
    final: (state) => final(state, site),
  }));
}

/** DuckDB refuses the root of NaN, and of a negative that rounding made. */
function root(value: string): string {
  return `pow(abs(${value}), 0.5)`;
}

function shape(
  signature: string,
  help: string,
  value: (moment: (power: number) => string) => string,
): FunctionDeclaration {
  const final: Template = (values) =>
    once(`list_avg(${values})`, (mean) => {
      const moment = (power: number): string =>
        `list_avg(${mapList(values, (one) => `pow(${one} - ${mean}, ${power})`)})`;
      return when(`${moment(2)} <> 0`, value(moment));
    });
  return aggregate(signature, help, () => ({ type: DOUBLE, state: [collected(DOUBLE)], final }));
}

type Picker = (sorted: string, share: string) => string;

const interpolated: Picker = (sorted, share) =>
  once(`(len(${sorted}) - 1) * ${share}`, (at) => {
    const [low, high] = ['floor', 'ceil'].map((round) => `${sorted}[CAST(${round}(${at}) AS BIGINT) + 1]`);
    return when(`${low} = ${high}`, `${low}`, `(ceil(${at}) - ${at}) * ${low} + (${at} - floor(${at})) * ${high}`);
  });

const nearest: Picker = (sorted, share) => `${sorted}[greatest(1, CAST(ceil(len(${sorted}) * ${share}) AS BIGINT))]`;

function sharesOf(site: CallSite, shares: Expression): number[] {
  const given = [site.evaluate(site.cast(shares, shares.type.kind === 'array' ? arrayOf(DOUBLE) : DOUBLE))].flat();
  if (given.includes(null)) fail('DATATYPE_MISMATCH.UNEXPECTED_NULL', 'A percentile cannot be NULL.');
  const numbers = given.map(Number);
  if (!numbers.every((share) => share >= 0 && share <= 1))
    fail('DATATYPE_MISMATCH.VALUE_OUT_OF_RANGE', 'A percentile lies from 0 to 1.');
  return numbers;
}

function percentileForm(
  site: CallSite,
  value: Expression,
  shares: Expression,
  pick: Picker,
  resultType?: DataType,
): AggregateForm {
  const isMany = shares.type.kind === 'array';
  const numbers = sharesOf(site, shares);
  const type =
    resultType ??
    (isAnsiInterval(value.type) ? (value.type.kind === 'dayTimeInterval' ? DAY_TO_SECOND : YEAR_TO_MONTH) : DOUBLE);
  const order = site.withinGroup[0]?.descending ? 'DESC' : 'ASC';
  const picks = (sorted: string): string =>
    numbers.map((share) => pick(sorted, `CAST('${share}' AS DOUBLE)`)).join(', ');
  const final: Template = (values) =>
    when(
      `len(${values}) > 0`,
      once(`list_sort(${values}, '${order}')`, (sorted) => (isMany ? `[${picks(sorted)}]` : picks(sorted))),
    );
  return {
    type: isMany ? arrayOf(type, false) : type,
    args: [site.cast(value, type)],
    state: [collected(type)],
    final,
  };
}

function approximatePercentile(site: CallSite): AggregateForm {
  const [value, shares] = [site.arg(0), site.arg(1)];
  const form = percentileForm(site, value, shares, nearest, value.type);
  const accuracy = Number(site.constant(2));
  if (!(accuracy >= 1 && accuracy < 2 ** 31))
    fail('DATATYPE_MISMATCH.VALUE_OUT_OF_RANGE', 'The accuracy lies from 1 to 2147483647.');
  const numbers = sharesOf(site, shares);
  const wanted = shares.type.kind === 'array' ? numbers : present(numbers[0]);
  return { ...form, sketch: percentileSketch(value.type, accuracy, wanted, present(form.final)) };
}

function weightedPercentile(site: CallSite): AggregateForm {
  const form = percentileForm(site, site.arg(0), site.arg(1), interpolated);
  const weight = site.arg(2);
  if (weight.kind === 'literal' && weight.value === 1n) return form;
  const negative = raise('INVALID_PARAMETER_VALUE.FREQUENCY', 'A frequency cannot be negative.');
  const partial: StatePart['partial'] = (of, value, times) =>
    `flatten(${of('list', when(`${times} < 0`, negative, `list_resize([${value}], ${times}, ${value})`), `${value} IS NOT NULL AND ${times} <> 0`)})`;
  return { ...form, args: [...(form.args ?? []), weight], state: [{ ...present(form.state[0]), partial }] };
}

function orderedValue(site: CallSite): Expression {
  const [key] = site.withinGroup;
  if (!key || site.withinGroup.length > 1)
    fail(
      'INVALID_WITHIN_GROUP_EXPRESSION.WITHIN_GROUP_MISSING',
      `${site.name} needs WITHIN GROUP (ORDER BY one value).`,
    );
  return key.expression;
}

const orderedLabel: Labeller = (labels, site) =>
  `${site.name}(${labels.join(', ')}) WITHIN GROUP (ORDER BY ${orderedValue(site).label}${site.withinGroup[0]?.descending ? ' DESC' : ''})`;

function modeForm(site: CallSite): AggregateForm {
  const value = site.args[0] ?? orderedValue(site);
  const order = site.withinGroup[0]?.descending ? 'DESC' : 'ASC';
  // In sorted values, a run ends where the next value differs. Of the longest runs, the first wins.
  const final: Template = (values) =>
    once(`list_sort(${values}, '${order}')`, (sorted) =>
      once(
        filterList(`range(1, len(${sorted}) + 1)`, (at) => `${sorted}[${at}] IS DISTINCT FROM ${sorted}[${at} + 1]`),
        (ends) =>
          once(
            mapList(ends, (end, at) => `${end} - ${when(`${at} = 1`, '0', `${ends}[${at} - 1]`)}`),
            (runs) => `${sorted}[${ends}[list_position(${runs}, list_max(${runs}))]]`,
          ),
      ),
    );
  return { type: value.type, args: [value], state: [collected(value.type)], final };
}

function pairedMean(name: string, index: number): FunctionDeclaration {
  const resolve = (site: CallSite): Expression =>
    site.call('avg', site.call('case when', site.call('isnotnull', site.arg(1 - index)), site.arg(index)));
  return {
    ...typed(`${name}(y: numeric, x: numeric)`, `The mean of ${name.slice(-1)}, where both values are known.`, resolve),
    isAggregate: true,
  };
}

const ONE = '(value: double)';
const TWO = '(y: double, x: double)';

export const statisticalFunctions: FunctionDeclaration[] = [
  fromMoments(`variance|var_samp${ONE}`, 'The variance of a sample.', ({ n, yy }) =>
    when(`${n} > 1`, `${yy} / (${n} - 1)`),
  ),
  fromMoments(`var_pop${ONE}`, 'The variance of a whole population.', ({ n, yy }) => `${yy} / ${n}`),
  fromMoments(`stddev|stddev_samp|std${ONE}`, 'The standard deviation of a sample.', ({ n, yy }) =>
    when(`${n} > 1`, root(`${yy} / (${n} - 1)`)),
  ),
  fromMoments(`stddev_pop${ONE}`, 'The standard deviation of a whole population.', ({ n, yy }) => root(`${yy} / ${n}`)),
  fromMoments(`covar_samp${TWO}`, 'The covariance of a sample.', ({ n, yx }) => when(`${n} > 1`, `${yx} / (${n} - 1)`)),
  fromMoments(`covar_pop${TWO}`, 'The covariance of a whole population.', ({ n, yx }) => `${yx} / ${n}`),
  fromMoments(`corr${TWO}`, "Pearson's correlation.", ({ n, yy, xx, yx }, site) =>
    when(
      `${n} <= 1`,
      'NULL',
      `${yy} * ${xx} = 0`,
      site.isLenient ? 'NULL' : raise('DIVIDE_BY_ZERO', 'A value that never varies has no correlation.'),
      `${yx} / ${root(`${yy} * ${xx}`)}`,
    ),
  ),
  pairedMean('regr_avgx', 1),
  pairedMean('regr_avgy', 0),
  fromMoments(`regr_sxx${TWO}`, "The sum of the squares of x's deviations.", ({ xx }) => xx),
  fromMoments(`regr_syy${TWO}`, "The sum of the squares of y's deviations.", ({ yy }) => yy),
  fromMoments(`regr_sxy${TWO}`, 'The sum of the products of the deviations.', ({ yx }) => yx),
  fromMoments(`regr_slope${TWO}`, 'The slope of the least-squares line.', ({ xx, yx }) => `${yx} / nullif(${xx}, 0)`),
  fromMoments(
    `regr_intercept${TWO}`,
    'Where the least-squares line meets x = 0.',
    ({ y, x, xx, yx }) => `${y} - ${x} * ${yx} / nullif(${xx}, 0)`,
  ),
  fromMoments(`regr_r2${TWO}`, 'How much of the variation the least-squares line explains.', ({ yy, xx, yx }) =>
    when(`${xx} = 0`, 'NULL', `${yy} = 0`, '1', `${yx} * ${yx} / (${yy} * ${xx})`),
  ),
  aggregate(`regr_count${TWO}`, 'The number of rows where both values are known.', () => ({
    type: BIGINT,
    state: [counted((of, y, x) => of('count', y, `${x} IS NOT NULL`))],
    nullable: false,
  })),
  shape(`skewness${ONE}`, 'How lopsided the values are.', (moment) => `${moment(3)} / pow(${moment(2)}, 1.5)`),
  shape(
    `kurtosis${ONE}`,
    'How heavy the tails are, compared with a normal distribution.',
    (moment) => `${moment(4)} / pow(${moment(2)}, 2) - 3`,
  ),
  aggregate('median(value: numeric|daytime|yearmonth)', 'The middle value.', (site) =>
    percentileForm(site, site.arg(0), literal(0.5, DOUBLE), interpolated),
  ),
  aggregate(
    'percentile(value: numeric|daytime|yearmonth, share: double|array, frequency: bigint = 1)',
    'The value at a share (or each of several) from 0 to 1, interpolated.',
    weightedPercentile,
  ),
  aggregate(
    'percentile_approx|approx_percentile(value: numeric|date|timestamp|timestamp_ntz|daytime|yearmonth, share: double|array, accuracy: integral = 10000)',
    'The least value that has at least this share of the values at or below it. In a stream, its rank may be off by one part in `accuracy`.',
    approximatePercentile,
  ),
  aggregate(
    'percentile_cont(share: double)',
    'The interpolated percentile of the values in WITHIN GROUP (ORDER BY …).',
    (site) => percentileForm(site, orderedValue(site), site.arg(0), interpolated),
    orderedLabel,
  ),
  aggregate(
    'percentile_disc(share: double)',
    'The nearest percentile of the values in WITHIN GROUP (ORDER BY …).',
    (site) => percentileForm(site, orderedValue(site), site.arg(0), nearest),
    orderedLabel,
  ),
  aggregate(
    'mode(value?: orderable|variant, deterministic?: boolean)',
    'The most frequent value. Of several, the least.',
    modeForm,
    (labels, site) =>
      site.args.length === 0 || labels[1] === 'true'
        ? `mode() WITHIN GROUP (ORDER BY ${labels[0] ?? orderedValue(site).label}${site.withinGroup[0]?.descending ? '' : ' DESC'})`
        : `mode(${labels[0]})`,
  ),
];
