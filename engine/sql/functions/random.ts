// Random values. With a seed, each is a hash of the seed and the row's number, which analyze/seeds.ts supplies.
import { BIGINT, DOUBLE, type DataType, STRING } from '../../core/data-type';
import { fail } from '../errors';
import { type Expression, isConstant } from '../plan/expression';
import { mapList } from '../types/sql-text';
import { joined } from '../types/to-text';
import { sortByKey } from './arrays';
import { type CallSite, type FunctionDeclaration, typed, volatile } from './declare';
import { boundedCount } from './strings';

const ALPHANUMERIC = '0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ';
const FRACTION_BITS = 53;
/** Any number far from the hash of a small one: DuckDB's hash of 0 is 0. */
const FIRST_STATE = 'CAST(11400714819323198485 AS UBIGINT)';

/** A number from 0 up to 1. Draws for one row differ by their `index`. */
type Draw = (index: string) => string;

const unseeded: Draw = () => 'random()';

/** Version 4. Each group of digits has a draw of its own. */
function uuidOf(draw: Draw): string {
  const groups = [32, 16, 12, 14, 48].map(
    (bits, index) => `CAST(floor(${draw(String(index))} * ${2 ** bits}) AS BIGINT)`,
  );
  return `printf('%08x-%04x-4%03x-%04x-%012x', ${groups.map((sql, index) => (index === 3 ? `${sql} + 32768` : sql)).join(', ')})`;
}

/** A call whose first `count` arguments are operands, and whose next, if it has one, is the seed. */
function drawing(
  site: CallSite,
  type: DataType,
  count: number,
  sql: (draw: Draw, ...operands: string[]) => string,
): Expression {
  const seed = site.args[count];
  if (seed && !isConstant(seed)) fail('SEED_EXPRESSION_IS_UNFOLDABLE', `The seed ${seed.label} is not a constant.`);
  const template = (...args: string[]): string => {
    const [start = '0', row = ''] = args.slice(count);
    const mixed = (index: string): string =>
      [`coalesce(${start}, 0)`, row, index].reduce((state, part) => `hash(xor(${state}, hash(${part})))`, FIRST_STATE);
    const seeded: Draw = (index) => `((${mixed(index)} >> ${64 - FRACTION_BITS}) / ${2 ** FRACTION_BITS})`;
    return sql(row === '' ? unseeded : seeded, ...args.slice(0, count));
  };
  const args = [...site.args.slice(0, count), ...(seed ? [site.cast(seed, BIGINT)] : [])];
  const call = volatile(site.returns(type, template, args));
  return seed && call.kind === 'call' ? { ...call, wantsRowNumber: true } : call;
}

export const randomFunctions: FunctionDeclaration[] = [
  typed(
    'uuid(seed?: integral)',
    'A random UUID.',
    (site) => drawing(site, STRING, 0, (draw) => (draw === unseeded ? 'CAST(uuid() AS VARCHAR)' : uuidOf(draw))),
    () => 'uuid()',
  ),
  typed(
    'uniform(min: numeric, max: numeric, seed?: integral)',
    'A random number from min up to max, of their type.',
    (site) => {
      const { type, args } = site.unify(site.args.slice(0, 2));
      const [low, high] = args.map((bound) => site.cast(bound, DOUBLE)) as [Expression, Expression];
      const fraction = site.call('rand', ...site.args.slice(2));
      return site.cast(site.call('+', low, site.call('*', site.call('-', high, low), fraction)), type);
    },
    (labels) => `uniform(${labels.join(', ')})`,
  ),
  typed('randstr(length: int, seed?: integral)', 'Random letters and digits.', (site) =>
    drawing(site, STRING, 1, (draw, length) => {
      const pick = (at: string): string => `'${ALPHANUMERIC}'[CAST(floor(${draw(at)} * 62) AS INTEGER) + 1]`;
      return joined(mapList(`range(${boundedCount(length)})`, pick));
    }),
  ),
  typed('rand|random(seed?: integral)', 'A random number from 0 up to 1. A seed makes the numbers repeat.', (site) =>
    drawing(site, DOUBLE, 0, (draw) => draw('0')),
  ),
  typed('randn(seed?: integral)', 'A random number from the standard normal distribution.', (site) =>
    drawing(site, DOUBLE, 0, (draw) => `sqrt(-2 * ln(1 - ${draw('0')})) * cos(2 * pi() * ${draw('1')})`),
  ),
  typed('shuffle(array: array, seed?: integral)', 'The elements in a random order.', (site) =>
    drawing(site, site.type(0), 1, (draw, list) => sortByKey(list, (_, at) => draw(at))),
  ),
];
