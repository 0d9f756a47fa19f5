// One part of an array, a map or a struct, by its index, key or name.
import { BIGINT, type DataType, isIntegral } from '../../core/data-type';
import { fail } from '../errors';
import type { Expression } from '../plan/expression';
import { commonType } from '../types/coercion';
import { raise, when } from '../types/sql-text';
import { type CallSite, type FunctionDeclaration, elementOf, typed } from './declare';
import { extractField } from './maps';

function mapValue(site: CallSite, type: DataType & { kind: 'map' }): Expression {
  const key =
    commonType([type.key, site.type(1)]) ?? site.mismatch('the key is of another type', 'MAP_FUNCTION_DIFF_TYPES');
  const map =
    site.type(1).kind === 'string'
      ? site.arg(0)
      : site.cast(site.arg(0), { ...type, key: type.key.kind === 'string' ? type.key : key });
  const wanted = site.cast(site.arg(1), map.type.kind === 'map' ? map.type.key : key);
  return site.returns(type.value, (entries, name) => `map_extract_value(${entries}, ${name})`, [map, wanted]);
}

function subscript(site: CallSite): Expression {
  const type = site.type(0);
  const index = site.arg(1);
  if (type.kind === 'map') return mapValue(site, type);
  if (
    index.kind === 'literal' &&
    index.type.kind === 'string' &&
    (type.kind !== 'array' || type.element.kind === 'struct')
  ) {
    return extractField(site.arg(0), String(index.value));
  }
  if (type.kind !== 'array')
    return fail(
      'INVALID_EXTRACT_BASE_FIELD_TYPE',
      `${site.arg(0).label} is not an array, a map or a struct with such a field.`,
    );
  if (!isIntegral(index.type) && index.type.kind !== 'void') site.mismatch('an index is a whole number');
  return site.returns(
    type.element,
    (list, at) => {
      const outside = site.isLenient
        ? 'NULL'
        : raise('INVALID_ARRAY_INDEX', 'An array of {} elements has no index {}.', `len(${list})`, at);
      return when(`${at} NOT BETWEEN 0 AND len(${list}) - 1 AND ${list} IS NOT NULL`, outside, `${list}[${at} + 1]`);
    },
    [site.arg(0), site.cast(index, BIGINT)],
  );
}

function elementAt(site: CallSite): Expression {
  const type = site.type(0);
  if (type.kind === 'map') return mapValue(site, type);
  if (!['tinyint', 'smallint', 'int', 'string', 'void'].includes(site.type(1).kind))
    site.mismatch('a position is an INT');
  return site.returns(
    elementOf(type),
    (list, at) => {
      const outside = !site.isLenient
        ? raise('INVALID_ARRAY_INDEX_IN_ELEMENT_AT', 'An array of {} elements has no position {}.', `len(${list})`, at)
        : 'NULL';
      const zero = raise('INVALID_INDEX_OF_ZERO', `${site.name} counts from 1.`);
      return when(`${list} IS NULL`, 'NULL', `${at} = 0`, zero, `abs(${at}) > len(${list})`, outside, `${list}[${at}]`);
    },
    [site.arg(0), site.cast(site.arg(1), BIGINT)],
  );
}

export const subscriptFunctions: FunctionDeclaration[] = [
  typed(
    '[](collection: any, index: any)',
    "An array's element, from 0, or a map's value.",
    subscript,
    ([base, index], site) => (site.type(0).kind === 'struct' ? `${base}.${index}` : `${base}[${index}]`),
  ),
  typed(
    'element_at(collection: array|map, position: any)',
    "An array's element, from 1 or from -1 at the end, or a map's value.",
    elementAt,
  ),
  typed('try_element_at(collection: array|map, position: any)', 'element_at, giving NULL past the end.', elementAt),
  typed('get(array: array, index: int)', 'The element at an index, from 0, or NULL.', (site) =>
    site.returns(elementOf(site.type(0)), (list, at) => when(`${at} >= 0`, `${list}[CAST(${at} AS BIGINT) + 1]`)),
  ),
];
