import { STRING, isNested } from '../../core/data-type';
import type { Expression } from '../plan/expression';
import { jsonToValueSql } from '../types/json-read';
import { readableJson } from '../types/json-text';
import { valueToJsonSql } from '../types/json-write';
import { once, when } from '../types/sql-text';
import { type CallSite, type FunctionDeclaration, type Labeller, simple, typed } from './declare';
import { formatOptions } from './format-options';
import { getJsonObject, pathInto, pathLabel } from './json-paths';
import { schemaOfJson } from './json-schema';
import { typeArgument } from './schema-argument';

function fromJson(site: CallSite): Expression {
  const type = typeArgument(site, 1);
  if (!isNested(type) && type.kind !== 'variant')
    site.mismatch('the schema must be a struct, an array, a map or a variant', 'INVALID_JSON_SCHEMA');
  const options = formatOptions(site, 2);
  return site.returns(type, (text) => jsonToValueSql(text, type, options), [site.arg(0)]);
}

function toJson(site: CallSite): Expression {
  const options = formatOptions(site, 1);
  const keepsNullFields = options.all.get('ignorenullfields')?.toLowerCase() === 'false';
  return site.returns(STRING, (value) => valueToJsonSql(value, site.type(0), { ...options, keepsNullFields }), [
    site.arg(0),
  ]);
}

export const firstArgumentLabel: Labeller = ([value], site) => `${site.name}(${value})`;

export const jsonFunctions: FunctionDeclaration[] = [
  typed(
    'from_json(json: string, schema: any, options?: map)',
    "Parses JSON by a schema such as 'id INT, tags ARRAY<STRING>'. What does not fit is NULL.",
    fromJson,
    (labels, site) => (typeArgument(site, 1).kind === 'map' ? 'entries' : firstArgumentLabel(labels, site)),
  ),
  typed(
    'to_json(value: struct|array|map|variant, options?: map)',
    'A struct, array, map or variant as JSON text.',
    toJson,
    firstArgumentLabel,
  ),
  typed(
    'schema_of_json(sample: string, options?: map)',
    'The schema of a constant JSON sample.',
    schemaOfJson,
    firstArgumentLabel,
  ),
  typed(
    'get_json_object(json: string|variant, path: string)',
    "The text at a path such as '$.items[0].name'.",
    getJsonObject,
  ),
  typed(
    ':(json: string|variant, ...steps: string)',
    'The part of a variant, or the text in JSON, at a path written column:items[0].name.',
    pathInto,
    pathLabel,
  ),
  simple('json_array_length(json: string): int', 'The length of a JSON array, or NULL for anything else.', (text) =>
    once(readableJson(text), (json) => when(`json_type(${json}) = 'ARRAY'`, `json_array_length(${json})`)),
  ),
  simple(
    'json_object_keys(json: string): array<string>',
    'The keys of a JSON object, or NULL for anything else.',
    (text) => once(readableJson(text), (json) => when(`json_type(${json}) = 'OBJECT'`, `json_keys(${json})`)),
  ),
];
