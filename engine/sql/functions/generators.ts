// Functions that make rows. Each gives an array with one struct for each row.
import { INT, STRING, type Schema, VARIANT, VOID, arrayOf, field, sameType, structOf } from '../../core/data-type';
import { fail } from '../errors';
import type { Expression, Template } from '../plan/expression';
import { jsonText, standardJson } from '../types/json-text';
import { literal } from '../types/literal';
import { filterList, mapList, once, packStruct, when } from '../types/sql-text';
import { variantMembers } from '../types/variant-read';
import { type CallSite, type FunctionDeclaration, elementOf, typed, withRole } from './declare';

function rows(site: CallSite, fields: Schema, sql: Template, args = site.args): Expression {
  return withRole(site.returns(arrayOf(structOf(fields)), sql, args), {
    kind: 'generator',
    outer: site.name.endsWith('_outer'),
  });
}

function explode(site: CallSite): Expression {
  const type = site.type(0);
  if (site.arg(0).kind === 'literal' && elementOf(type).kind === 'void') site.mismatch('it needs an array or a map');
  const position = site.name.startsWith('pos') ? [field('pos', INT, false)] : [];
  const fields = [
    ...position,
    ...(type.kind === 'map'
      ? [field('key', type.key, false), field('value', type.value, type.valueContainsNull)]
      : [field('col', elementOf(type), type.kind !== 'array' || type.containsNull)]),
  ];
  return rows(site, fields, (items) =>
    mapList(type.kind === 'map' ? `map_entries(${items})` : items, (item, at) =>
      packStruct(fields, [
        ...position.map(() => `${at} - 1`),
        ...(type.kind === 'map' ? [`${item}.key`, `${item}.value`] : [item]),
      ]),
    ),
  );
}

function inline(site: CallSite): Expression {
  const element = elementOf(site.type(0));
  return element.kind === 'struct'
    ? rows(
        site,
        element.fields.map((member) => ({ ...member, nullable: true })),
        (structs) => structs,
      )
    : site.mismatch('it needs an array of structs');
}

function stack(site: CallSite): Expression {
  const height = Number(site.constant(0));
  const values = site.args.slice(1);
  if (!(height > 0)) fail('DATATYPE_MISMATCH.VALUE_OUT_OF_RANGE', 'stack needs at least one row.');
  if (height > MAX_STACKED_ROWS) fail('LIMIT_EXCEEDED', `stack can make at most ${MAX_STACKED_ROWS} rows.`);
  const width = Math.ceil(values.length / height);
  const fields = Array.from({ length: width }, (_, column) => {
    const [first = VOID, ...others] = values
      .filter(({ type }, index) => index % width === column && type.kind !== 'void')
      .map(({ type }) => type);
    if (!others.every((other) => sameType(other, first)))
      site.mismatch('each column needs one type', 'STACK_COLUMN_DIFF_TYPES');
    return field(`col${column}`, first);
  });
  const cells = Array.from({ length: height * width }, (_, index) =>
    site.cast(values[index] ?? literal(null, VOID), fields[index % width]?.type ?? VOID),
  );
  return rows(
    site,
    fields,
    (...parts) =>
      `[${Array.from({ length: height }, (_, row) => packStruct(fields, parts.slice(row * width))).join(', ')}]`,
    cells,
  );
}

/** Of a repeated key, the last value that is not null. */
function lastMember(json: string, key: string): string {
  return once(`json_keys(${json})`, (keys) => {
    const own = filterList(
      `json_extract(${json}, '$.*')`,
      (value, at) => `${keys}[${at}] = ${key} AND ${value} <> 'null'`,
    );
    return `${own}[-1]`;
  });
}

function jsonTuple(site: CallSite): Expression {
  const fields = site.args.slice(1).map((_, index) => field(`c${index}`, STRING));
  return rows(site, fields, (text, ...keys) =>
    once(
      standardJson(text),
      (json) =>
        `[${packStruct(
          fields,
          keys.map((key) => when(`json_type(${json}) = 'OBJECT'`, jsonText(lastMember(json, key)))),
        )}]`,
    ),
  );
}

function variantExplode(site: CallSite): Expression {
  const fields = [field('pos', INT, false), field('key', STRING), field('value', VARIANT, false)];
  return rows(site, fields, (variant) =>
    mapList(variantMembers(variant), (member, at) =>
      packStruct(fields, [`${at} - 1`, `${member}.key`, `${member}.value`]),
    ),
  );
}

const MAX_STACKED_ROWS = 10_000;

export const generatorFunctions: FunctionDeclaration[] = [
  typed('explode(collection: array|map)', 'A row for each element or entry.', explode),
  typed('explode_outer(collection: array|map)', 'explode, with a row of NULL where there is none.', explode),
  typed('posexplode(collection: array|map)', 'A row for each element or entry, with its position from 0.', explode),
  typed('posexplode_outer(collection: array|map)', 'posexplode, with a row of NULL where there is none.', explode),
  typed('inline(input: array)', 'A row for each struct, with a column for each field.', inline),
  typed('inline_outer(input: array)', 'inline, with a row of NULL where there is none.', inline),
  typed('stack(rows: int, ...values: any)', 'Deals the values out into some rows.', stack),
  typed('json_tuple(json: string, ...keys: string)', 'One row, with the value of each key as text.', jsonTuple),
  typed(
    'variant_explode(input: variant)',
    'After FROM or LATERAL: a row for each member of an object or an array.',
    variantExplode,
  ),
  typed(
    'variant_explode_outer(input: variant)',
    'variant_explode, with a row of NULL where there is none.',
    variantExplode,
  ),
];
