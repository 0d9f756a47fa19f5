// Functions that take a lambda.
import { BOOLEAN, type DataType, INT, arrayOf, mapOf, sameType } from '../../core/data-type';
import { typeDdl } from '../../core/ddl';
import { duckType } from '../../core/duck-sql';
import { type Expression, LAMBDA_VARIABLE, type Lambda, sqlName } from '../plan/expression';
import { commonType } from '../types/coercion';
import { filterList, lambda, mapList, once, raise, unlessNull, when } from '../types/sql-text';
import { sortList, sortByKey } from './arrays';
import { type CallSite, type FunctionDeclaration, elementOf, typed } from './declare';
import { checkedMap, mapTypeOf } from './maps';

/** The lambda's body, with its parameters bound to these values. */
export function apply({ parameters }: Lambda, body: string, ...values: string[]): string {
  return parameters.reduceRight(
    (inner, parameter, index) => `list_transform([${values[index]}], lambda ${sqlName(parameter)}: ${inner})[1]`,
    body,
  );
}

/** The same for one of a row's many calls of the lambda, which differ in `position`. */
function applyAt(position: string, action: Lambda, body: string, ...values: string[]): string {
  const bound = apply(action, body, ...values);
  return action.turn ? apply({ ...action, parameters: [action.turn] }, bound, position) : bound;
}

/** `list_transform` or `list_filter`, whose lambda gets the element and its index from 0. */
function overElements(name: string, list: string, action: Lambda, body: string): string {
  const [element, index] = action.parameters;
  if (element && !index && !action.turn) return `${name}(${list}, lambda ${sqlName(element)}: ${body})`;
  return `${name}(${list}, ${lambda((item, at) => applyAt(at, action, body, item, `CAST(${at} - 1 AS INTEGER)`))})`;
}

function returning(site: CallSite, action: Lambda, type: DataType): Lambda {
  if (!sameType(action.type, type) && action.type.kind !== 'void')
    site.mismatch(`the lambda must give ${typeDdl(type)}, not ${typeDdl(action.type)}`);
  return { ...action, type, args: [site.cast(action.args[0], type)] };
}

function quantifier(name: string, help: string, decisive: boolean): FunctionDeclaration {
  return typed(`${name}(array: array, test: lambda)`, help, (site) => {
    const test = returning(site, site.lambda(1, [elementOf(site.type(0))]), BOOLEAN);
    return site.returns(
      BOOLEAN,
      (list, body) =>
        once(overElements('list_transform', list, test, body), (results) =>
          when(
            `list_contains(${results}, ${decisive})`,
            String(decisive),
            `list_count(${results}) = len(${results})`,
            String(!decisive),
          ),
        ),
      [site.arg(0), test],
    );
  });
}

/** DuckDB folds only a list whose elements have the type of the total, so each element travels beside an unused total. */
function fold(site: CallSite): Expression {
  const [element, total] = [elementOf(site.type(0)), site.type(1)];
  const merge = returning(site, site.lambda(2, [total, element]), total);
  const finish = site.args.length > 3 ? site.lambda(3, [total]) : undefined;
  return site.returns(
    finish?.type ?? total,
    (list, start, mergeBody, finishBody = '') => {
      const state = (sum: string, item: string, at = '0'): string =>
        `{total: CAST(${sum} AS ${duckType(total)}), item: CAST(${item} AS ${duckType(element)}), position: CAST(${at} AS BIGINT)}`;
      const step = lambda((before, next) =>
        state(applyAt(`${next}.position`, merge, mergeBody, `${before}.total`, `${next}.item`), 'NULL'),
      );
      const result = `list_reduce(list_concat([${state(start, 'NULL')}], ${mapList(list, (item, at) => state('NULL', item, at))}), ${step}).total`;
      return unlessNull([list], finish ? applyAt('0', finish, finishBody, result) : result);
    },
    [site.arg(0), site.arg(1), merge, ...(finish ? [finish] : [])],
  );
}

/** An element's place is the number of elements that the comparator puts before it. */
function sortBy(site: CallSite): Expression {
  const element = elementOf(site.type(0));
  if (site.args.length === 1)
    return site.returns(site.type(0), (list) => sortList(list, element, "'ASC', 'NULLS LAST'"));
  const compare = returning(site, site.lambda(1, [element, element]), INT);
  return site.returns(
    site.type(0),
    (list, body) => {
      const order = (left: string, right: string): string =>
        `coalesce(${applyAt(`row(${left}, ${right})`, compare, body, left, right)}, ${raise('COMPARATOR_RETURNS_NULL', 'The comparator gave NULL.')})`;
      return sortByKey(
        list,
        (item, at) =>
          `len(${filterList(list, (other, otherAt) => when(`${otherAt} <> ${at}`, `${order(other, item)} < 0`))})`,
      );
    },
    [site.arg(0), compare],
  );
}

const DEFAULT_COMPARATOR =
  'lambdafunction((IF(((x IS NULL) AND (x IS NULL)), 0, (IF((x IS NULL), 1, (IF((x IS NULL), -1, (IF((x < x), -1, (IF((x > x), 1, 0)))))))))), x, x)';

function overEntries(
  name: string,
  help: string,
  build: (
    site: CallSite,
    action: Lambda,
  ) => [DataType, Lambda, (entries: string, result: (entry: string) => string) => string],
): FunctionDeclaration {
  return typed(`${name}(map: map, function: lambda)`, help, (site) => {
    const { key, value } = mapTypeOf(site);
    const [type, action, sql] = build(site, site.lambda(1, [key, value]));
    return site.returns(
      type,
      (map, body) =>
        sql(`map_entries(${map})`, (entry) => applyAt(`${entry}.key`, action, body, `${entry}.key`, `${entry}.value`)),
      [site.arg(0), action],
    );
  });
}

function zipMaps(site: CallSite): Expression {
  const [first, second] = [mapTypeOf(site, 0), mapTypeOf(site, 1)];
  const key =
    commonType([first.key, second.key]) ?? site.mismatch('the keys have no type in common', 'MAP_ZIP_WITH_DIFF_TYPES');
  const merge = site.lambda(2, [key, first.value, second.value]);
  return site.returns(
    mapOf(key, merge.type),
    (left, right, body) => {
      const keys = `list_concat(map_keys(${left}), ${filterList(`map_keys(${right})`, (name) => `NOT map_contains(${left}, ${name})`)})`;
      const entry = (name: string): string =>
        `{key: ${name}, value: ${applyAt(name, merge, body, name, `map_extract_value(${left}, ${name})`, `map_extract_value(${right}, ${name})`)}}`;
      return unlessNull([left, right], `map_from_entries(${mapList(keys, entry)})`);
    },
    [site.cast(site.arg(0), { ...first, key }), site.cast(site.arg(1), { ...second, key }), merge],
  );
}

export const lambdaFunctions: FunctionDeclaration[] = [
  typed('transform(array: array, function: lambda)', 'Applies x -> … or (x, index) -> … to each element.', (site) => {
    const action = site.lambda(1, [elementOf(site.type(0)), INT], 1);
    return site.returns(arrayOf(action.type), (list, body) => overElements('list_transform', list, action, body), [
      site.arg(0),
      action,
    ]);
  }),
  typed('filter(array: array, test: lambda)', 'The elements that pass x -> … or (x, index) -> ….', (site) => {
    const test = returning(site, site.lambda(1, [elementOf(site.type(0)), INT], 1), BOOLEAN);
    return site.returns(site.type(0), (list, body) => overElements('list_filter', list, test, body), [
      site.arg(0),
      test,
    ]);
  }),
  quantifier('exists', 'Whether any element passes a test.', true),
  quantifier('forall', 'Whether every element passes a test.', false),
  typed(
    'aggregate|reduce(array: array, start: any, merge: lambda, finish?: lambda)',
    'Folds an array into one value with (total, x) -> ….',
    fold,
    (labels, site) =>
      `${site.name}(${labels.join(', ')}${labels.length < 4 ? `, lambdafunction(${LAMBDA_VARIABLE}, ${LAMBDA_VARIABLE})` : ''})`,
  ),
  typed(
    'zip_with(left: array, right: array, function: lambda)',
    'Combines two arrays, position by position.',
    (site) => {
      const merge = site.lambda(2, [elementOf(site.type(0)), elementOf(site.type(1))]);
      return site.returns(
        arrayOf(merge.type),
        (left, right, body) =>
          unlessNull(
            [left, right],
            mapList(`range(1, greatest(len(${left}), len(${right})) + 1)`, (at) =>
              applyAt(at, merge, body, `${left}[${at}]`, `${right}[${at}]`),
            ),
          ),
        [site.arg(0), site.arg(1), merge],
      );
    },
  ),
  typed(
    'array_sort(array: array, comparator?: lambda)',
    'The array in order, with NULLs last, or as (a, b) -> -1, 0 or 1 says.',
    sortBy,
    ([list, comparator]) => `array_sort(${list}, ${comparator ?? DEFAULT_COMPARATOR.replaceAll('x', LAMBDA_VARIABLE)})`,
  ),
  overEntries('map_filter', 'The entries that pass (key, value) -> ….', (site, test) => [
    site.type(0),
    returning(site, test, BOOLEAN),
    (entries, passes) => `map_from_entries(${filterList(entries, passes)})`,
  ]),
  overEntries('transform_keys', 'The map with each key changed by (key, value) -> ….', (site, action) => [
    mapOf(action.type, mapTypeOf(site).value),
    action,
    (entries, key) =>
      checkedMap(
        site,
        mapList(entries, (entry) => `{key: ${key(entry)}, value: ${entry}.value}`),
      ),
  ]),
  overEntries('transform_values', 'The map with each value changed by (key, value) -> ….', (site, action) => [
    mapOf(mapTypeOf(site).key, action.type),
    action,
    (entries, value) =>
      `map_from_entries(${mapList(entries, (entry) => `{key: ${entry}.key, value: ${value(entry)}}`)})`,
  ]),
  typed(
    'map_zip_with(left: map, right: map, function: lambda)',
    'Combines two maps with (key, left, right) -> ….',
    zipMaps,
  ),
];
