import { BIGINT, BOOLEAN, type DataType, INT, STRING, arrayOf, field, structOf } from '../../core/data-type';
import { holdsVariant } from '../../core/nested-sql';
import type { Expression, Template } from '../plan/expression';
import { commonType, isOrderable, mixesInCollections } from '../types/coercion';
import { sortable } from '../types/ordering';
import { fill, filterList, mapList, once, packStruct, raise, unlessNull, when } from '../types/sql-text';
import { joinList } from '../types/to-text';
import { type CallSite, type FunctionDeclaration, duck, elementOf, neverNull, typed } from './declare';
import { sequence } from './sequences';
import { boundedCount } from './strings';

function refuseVariants(site: CallSite): void {
  if (site.args.some(({ type }) => holdsVariant(type)))
    site.mismatch('variants cannot be compared', 'INVALID_ORDERING_TYPE');
}

/** Strings do not mix with other types inside collections. */
function sharedType(site: CallSite, left: DataType, right: DataType): DataType {
  if (!/pend$|insert$/.test(site.name)) refuseVariants(site);
  const isText = [left, right].filter(({ kind }) => kind !== 'void').map(({ kind }) => kind === 'string');
  const mixes = site.name === 'array_contains' ? new Set(isText).size < 2 : mixesInCollections(left, right);
  const type = mixes ? commonType([left, right], site.isAnsi) : undefined;
  return type ?? site.mismatch('the elements have no type in common', 'ARRAY_FUNCTION_DIFF_TYPES');
}

/** A function of an array and a value, which are cast to fit each other. */
function withValue(signature: string, help: string, result: DataType | undefined, sql: Template): FunctionDeclaration {
  return typed(signature, help, (site) => {
    const last = site.args.length - 1;
    if (result && site.type(last).kind === 'void') site.mismatch('NULL needs a type here', 'NULL_TYPE');
    const element = sharedType(site, elementOf(site.type(0)), site.type(last));
    const args = site.args.map((argument, index) =>
      index === 0 ? site.cast(argument, arrayOf(element)) : index === last ? site.cast(argument, element) : argument,
    );
    return site.returns(result ?? arrayOf(element), sql, args);
  });
}

function ofTwoArrays(name: string, help: string, sql: Template, result?: DataType): FunctionDeclaration {
  return typed(`${name}(left: array, right: array)`, help, (site) => {
    const type = arrayOf(sharedType(site, elementOf(site.type(0)), elementOf(site.type(1))));
    return site.returns(
      result ?? type,
      (left, right) => unlessNull([left, right], sql(left, right)),
      site.args.map((list) => site.cast(list, type)),
    );
  });
}

/** The first of each value, NULL among them, in their order. */
function distinct(sql: string): string {
  return once(sql, (list) => filterList(list, (item, at) => `list_position(${list}, ${item}) = ${at}`));
}

function hasNull(list: string): string {
  return `list_count(${list}) < len(${list})`;
}

/** Sorts by a key made from each element and its position. Equal keys keep their order, and a NULL key gives NULL. */
export function sortByKey(list: string, key: (item: string, at: string) => string, order = "'ASC'"): string {
  const keyed = mapList(list, (item, at) =>
    once(key(item, at), (known) => unlessNull([known], `{key: ${known}, position: ${at}}`)),
  );
  return mapList(`list_sort(${keyed}, ${order})`, (entry) => `${list}[${entry}.position]`);
}

export function sortList(list: string, element: DataType, order: string): string {
  if (sortable('x', element) === 'x') return `list_sort(${list}, ${order})`;
  return sortByKey(list, (item) => sortable(item, element), order);
}

function orderedElement(site: CallSite): DataType {
  const element = elementOf(site.type(0));
  return isOrderable(element) ? element : site.mismatch('such elements have no order', 'INVALID_ORDERING_TYPE');
}

function arrayExtreme(site: CallSite): Expression {
  const element = orderedElement(site);
  return site.returns(
    element,
    (list) => `${sortList(list, element, `'${site.name === 'array_max' ? 'DESC' : 'ASC'}', 'NULLS LAST'`)}[1]`,
  );
}

function slice(list: string, start: string, length: string): string {
  const first = when(`${start} > 0`, `CAST(${start} AS BIGINT)`, `len(${list}) + ${start} + 1`);
  const refusal = (subclass: string, message: string): string => raise(`INVALID_PARAMETER_VALUE.${subclass}`, message);
  return unlessNull(
    [list, start, length],
    when(
      `${start} = 0`,
      refusal('START', 'slice counts from 1.'),
      `${length} < 0`,
      refusal('LENGTH', 'A slice cannot have a negative length.'),
      `${first} < 1`,
      '[]',
      `${list}[${first}:${first} + ${length} - 1]`,
    ),
  );
}

function insert(list: string, position: string, value: string): string {
  const after = `len(${list}) + ${position} + 1`;
  return unlessNull(
    [list, position],
    when(
      `${position} = 0`,
      raise('INVALID_INDEX_OF_ZERO', 'array_insert counts from 1.'),
      `${position} > 0`,
      `list_resize(${list}, ${boundedCount(`(${position} - 1)`)}) || [${value}] || ${list}[${position}:]`,
      `${after} >= 0`,
      `${list}[1:${after}] || [${value}] || ${list}[${after} + 1:]`,
      `list_resize([${value}], ${boundedCount(`(1 - (${after}))`)}) || ${list}`,
    ),
  );
}

function zip(site: CallSite): Expression {
  const fields = site.args.map(({ type }, index) => field(site.fieldName(index) ?? String(index), elementOf(type)));
  return site.returns(arrayOf(structOf(fields), false), (...lists) =>
    unlessNull(
      lists,
      mapList(`range(1, greatest(${lists.map((list) => `len(${list})`).join(', ')}) + 1)`, (at) =>
        packStruct(
          fields,
          lists.map((list) => `${list}[${at}]`),
        ),
      ),
    ),
  );
}

export const arrayFunctions: FunctionDeclaration[] = [
  typed('array(...values?: any)', 'An array of the values.', (site) => {
    const { type, args } = site.unify(site.args);
    return neverNull(
      site.returns(
        arrayOf(
          type,
          args.some(({ nullable }) => nullable),
        ),
        (...values) => `[${values.join(', ')}]`,
        args,
      ),
    );
  }),
  typed(
    'size|cardinality(collection: array|map)',
    'The number of elements or entries. Without ANSI mode, NULL has -1.',
    (site) => {
      const count = duck(site.type(0).kind === 'map' ? 'cardinality' : 'len');
      return site.returns(INT, (items) => (site.isAnsi ? count(items) : `coalesce(${count(items)}, -1)`));
    },
  ),
  typed('array_size(array: array)', 'The number of elements.', (site) => site.returns(INT, duck('len'))),
  withValue(
    'array_contains(array: array, value: any)',
    'Whether an array holds a value. NULL if it does not, but holds a NULL.',
    BOOLEAN,
    (list, value) =>
      when(`list_contains(${list}, ${value})`, 'true', `${value} IS NOT NULL AND NOT ${hasNull(list)}`, 'false'),
  ),
  withValue(
    'array_position(array: array, value: any)',
    'Where a value first occurs, from 1, or 0.',
    BIGINT,
    (list, value) => unlessNull([list, value], `coalesce(list_position(${list}, ${value}), 0)`),
  ),
  withValue('array_remove(array: array, value: any)', 'The array without a value.', undefined, (list, value) =>
    unlessNull(
      [value],
      filterList(list, (item) => `${item} IS DISTINCT FROM ${value}`),
    ),
  ),
  withValue('array_append(array: array, value: any)', 'The array with a value at the end.', undefined, (list, value) =>
    unlessNull([list], `list_concat(${list}, [${value}])`),
  ),
  withValue(
    'array_prepend(array: array, value: any)',
    'The array with a value at the start.',
    undefined,
    (list, value) => unlessNull([list], `list_concat([${value}], ${list})`),
  ),
  withValue(
    'array_insert(array: array, position: int, value: any)',
    'The array with a value put at a position, from 1.',
    undefined,
    insert,
  ),
  typed('array_distinct(array: array)', 'The array without repeats.', (site) => {
    refuseVariants(site);
    return site.returns(site.type(0), distinct);
  }),
  typed('array_compact(array: array)', 'The array without NULLs.', (site) =>
    site.returns(site.type(0), (list) => filterList(list, (item) => `${item} IS NOT NULL`)),
  ),
  ofTwoArrays('array_union', 'The values in either array, without repeats.', (left, right) =>
    distinct(`list_concat(${left}, ${right})`),
  ),
  ofTwoArrays('array_intersect', 'The values in both arrays, without repeats.', (left, right) =>
    distinct(filterList(left, (item) => `list_position(${right}, ${item}) IS NOT NULL`)),
  ),
  ofTwoArrays('array_except', 'The values in the first array only, without repeats.', (left, right) =>
    distinct(filterList(left, (item) => `list_position(${right}, ${item}) IS NULL`)),
  ),
  ofTwoArrays(
    'arrays_overlap',
    'Whether two arrays share a value.',
    (left, right) =>
      when(
        `list_has_any(${left}, ${right})`,
        'true',
        `len(${left}) = 0 OR len(${right}) = 0 OR NOT (${hasNull(left)} OR ${hasNull(right)})`,
        'false',
      ),
    BOOLEAN,
  ),
  typed('array_min(array: array)', 'The least element.', arrayExtreme),
  typed('array_max(array: array)', 'The greatest element.', arrayExtreme),
  typed(
    'sort_array(array: array, ascending: boolean = true)',
    'The array in order, with NULLs as the least.',
    (site) => {
      const order = site.constant(1) ? "'ASC', 'NULLS FIRST'" : "'DESC', 'NULLS LAST'";
      return site.returns(site.type(0), (list) => sortList(list, orderedElement(site), order));
    },
  ),
  typed(
    'array_join(array: array<string>, separator: string, forNull?: string)',
    'The elements joined into a string. NULLs are skipped, unless a text is given for them.',
    (site) =>
      site.returns(STRING, (list, separator, forNull?: string) =>
        forNull === undefined
          ? joinList(list, separator)
          : unlessNull(
              [forNull],
              fill([mapList(list, (item) => `coalesce(${item}, ${forNull})`)], (texts) => joinList(texts, separator)),
            ),
      ),
  ),
  typed('array_repeat(value: any, times: int)', 'An array that holds a value several times.', (site) =>
    site.returns(arrayOf(site.type(0)), (value, times) => mapList(`range(${boundedCount(times)})`, () => value)),
  ),
  typed(
    'slice(array: array, start: int, length: int)',
    'Part of an array, from a position counted from 1, or from -1 at the end.',
    (site) => site.returns(site.type(0), slice),
  ),
  typed('flatten(arrays: array)', 'One array from an array of arrays.', (site) => {
    const inner = elementOf(site.type(0));
    return inner.kind === 'array'
      ? site.returns(inner, (lists) => when(`NOT ${hasNull(lists)}`, `flatten(${lists})`))
      : site.mismatch('it needs an array of arrays');
  }),
  typed(
    'sequence(start: any, stop: any, step?: any)',
    'The numbers, dates or timestamps from start to stop, both included.',
    sequence,
  ),
  typed('arrays_zip(...arrays: array)', 'An array of structs, each with the elements at one position.', zip),
];
