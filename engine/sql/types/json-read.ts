// JSON text to typed values, by the rules of Spark's JSON parser.
import { type DataType, type Field, STRING, isDateTime, isIntegral, isNested } from '../../core/data-type';
import { duckType, nullOf, quoteText } from '../../core/duck-sql';
import { holdsVariant, leavesOf } from '../../core/nested-sql';
import { fail, unsupported } from '../errors';
import { castSql } from './cast';
import { parseDateTimeSql } from './date-parse';
import { NUMBER_MARK, jsonText, markFractions, readableJson, unmarked, unquoted } from './json-text';
import {
  fieldOf,
  filterList,
  mapList,
  matches,
  once,
  orElse,
  packStruct,
  raise,
  unlessNull,
  usualFirst,
  when,
} from './sql-text';
import { tryParseVariantSql } from './variant-write';

export interface JsonOptions {
  readonly timeZone: string;
  readonly dateFormat?: string;
  readonly timestampFormat?: string;
  readonly timestampNtzFormat?: string;
  /** A value that does not fit its type fails the query. Otherwise it is NULL. */
  readonly failFast?: boolean;
  /** A string field of the outermost struct that gets the text when it is not JSON, or a field does not fit. */
  readonly corruptColumn?: string;
  /** Set once `markFractions` has been over the text. */
  readonly hasMarks?: boolean;
}
const LONG_FRACTION = '[\\d.]{17}';
const ANY_FRACTION = '\\d[.eE]';

function timeValue(text: string, type: DataType, options: JsonOptions): string {
  const { dateFormat, timestampFormat, timestampNtzFormat, timeZone } = options;
  const pattern = type.kind === 'date' ? dateFormat : type.kind === 'timestamp' ? timestampFormat : timestampNtzFormat;
  return pattern === undefined
    ? castSql(text, STRING, type, { mode: 'try', timeZone })
    : parseDateTimeSql(text, pattern, type, { ...options, orNull: true });
}

function scalarValue(json: string, kind: string, type: DataType, options: JsonOptions): string {
  const text = options.hasMarks ? `ltrim(${unquoted(json)}, '${NUMBER_MARK}')` : unquoted(json);
  const cast = (sql: string, to = type): string =>
    castSql(sql, STRING, to, { mode: 'try', timeZone: options.timeZone });
  const [isWhole, isNumber, isString] = [
    `${kind} IN ('BIGINT', 'UBIGINT')`,
    `${kind} IN ('BIGINT', 'UBIGINT', 'DOUBLE')`,
    `${kind} = 'VARCHAR'`,
  ];
  if (isIntegral(type)) return when(isWhole, `TRY_CAST(${text} AS ${type.kind})`);
  switch (type.kind) {
    case 'string':
      return jsonText(json, options.hasMarks);
    case 'variant':
      return tryParseVariantSql(unmarked(json), 'lenient');
    case 'boolean':
      return when(`${kind} = 'BOOLEAN'`, `${text} = 'true'`);
    case 'float':
    case 'double':
      return when(
        `${isNumber} OR ${isString} AND ${matches(text, 'NaN|[+-]INF|[+-]?Infinity')}`,
        `TRY_CAST(${text} AS ${type.kind})`,
      );
    case 'decimal':
      return when(`${isNumber} OR ${isString}`, cast(`replace(${text}, ',', '')`));
    case 'binary':
      return when(isString, `try(from_base64(${text}))`);
    case 'date':
    case 'timestamp_ntz':
      return when(isString, timeValue(text, type, options));
    case 'timestamp':
      return when(
        isString,
        timeValue(text, type, options),
        isWhole,
        `try(make_timestamptz(CAST(${text} AS BIGINT) * 1000000))`,
      );
    case 'dayTimeInterval':
    case 'yearMonthInterval':
      return when(isString, cast(text));
    case 'void':
      return nullOf(type);
    default:
      return unsupported('Reading a calendar interval from JSON');
  }
}

function isPresent(json: string): string {
  return `${json} <> 'null'`;
}

/** A collection is NULL as a whole if any of its members does not fit. */
function allOrNothing(
  members: string,
  type: DataType,
  options: JsonOptions,
  finish: (values: string) => string,
): string {
  // A variant holds a null as it holds any value.
  const present = (list: string): string => (type.kind === 'variant' ? list : filterList(list, isPresent));
  return once(members, (list) =>
    once(
      mapList(list, (member) => valueOf(member, type, options)),
      (values) => when(`list_count(${values}) = len(${present(list)})`, finish(values)),
    ),
  );
}

function membersOf(
  json: string,
  fields: readonly Field[],
  build: (member: (index: number) => string) => string,
): string {
  const paths = fields.map(({ name }) => quoteText(`/${name.replaceAll('~', '~0').replaceAll('/', '~1')}`));
  const names = `[${fields.map(({ name }) => quoteText(name)).join(', ')}]`;
  // Of a repeated key, DuckDB finds the first value and Spark keeps the last.
  const found = once(json, (object) =>
    once(`json_keys(${object})`, (keys) =>
      when(
        `list_unique(${keys}) < len(${keys})`,
        mapList(names, (name) => `json_extract(${object}, '$.*')[-list_position(list_reverse(${keys}), ${name})]`),
        `json_extract(${object}, [${paths.join(', ')}])`,
      ),
    ),
  );
  return once(found, (members) => build((index) => `${members}[${index + 1}]`));
}

function nestedValue(json: string, kind: string, type: DataType, options: JsonOptions): string | undefined {
  if (type.kind === 'array')
    return when(`${kind} = 'ARRAY'`, allOrNothing(`json_extract(${json}, '$[*]')`, type.element, options, String));
  if (type.kind === 'map') {
    if (type.key.kind !== 'string')
      fail('DATATYPE_MISMATCH.INVALID_JSON_MAP_KEY_TYPE', 'The keys of a JSON object are strings.');
    // Of a repeated key, the last value stays.
    const build = (values: string): string =>
      once(`json_keys(${json})`, (keys) => {
        const entries = mapList(keys, (key, at) => `{key: ${key}, value: ${values}[${at}]}`);
        return `map_from_entries(${filterList(entries, (entry, at) => `NOT list_contains(${keys}[${at} + 1:], ${entry}.key)`)})`;
      });
    return when(`${kind} = 'OBJECT'`, allOrNothing(`json_extract(${json}, '$.*')`, type.value, options, build));
  }
  if (type.kind !== 'struct') return undefined;
  const { fields } = type;
  return when(
    `${kind} = 'OBJECT'`,
    membersOf(json, fields, (member) =>
      packStruct(
        fields,
        fields.map((one, index) => valueOf(member(index), one.type, options)),
      ),
    ),
  );
}

function malformed(text: string): string {
  return raise(
    'MALFORMED_RECORD_IN_PARSING.WITHOUT_SUGGESTION',
    '{} does not fit the schema, and the mode is FAILFAST.',
    text,
  );
}

function valueOf(json: string, type: DataType, options: JsonOptions): string {
  const written = `json_type(${json})`;
  const kind = options.hasMarks ? when(`starts_with(${json}, '"${NUMBER_MARK}')`, "'DOUBLE'", written) : written;
  const value = nestedValue(json, kind, type, options) ?? scalarValue(json, kind, type, options);
  return options.failFast ? orElse(value, [`nullif(${json}, 'null')`], malformed(json)) : value;
}

/** Whether the value, or any part of it, was read as NULL for not fitting its type. */
function hasMisfit(json: string, type: DataType, options: JsonOptions): string {
  if (!isNested(type)) return `(${isPresent(json)} AND ${valueOf(json, type, options)} IS NULL)`;
  const inAny = (path: string, part: DataType): string =>
    `list_bool_or(${mapList(`json_extract(${json}, '${path}')`, (member) => hasMisfit(member, part, options))})`;
  const inParts =
    type.kind === 'struct'
      ? membersOf(json, type.fields, (member) =>
          ['false', ...type.fields.map((one, index) => hasMisfit(member(index), one.type, options))].join(' OR '),
        )
      : type.kind === 'array'
        ? inAny('$[*]', type.element)
        : inAny('$.*', type.value);
  return when(`json_type(${json}) = '${type.kind === 'array' ? 'ARRAY' : 'OBJECT'}'`, inParts, isPresent(json));
}

function rootStruct(text: string, json: string, type: DataType & { kind: 'struct' }, options: JsonOptions): string {
  const { fields } = type;
  const isObject = `json_type(${json}) = 'OBJECT'`;
  const object = when(isObject, json, options.failFast ? malformed(text) : "'{}'");
  const corrupt = fields.findIndex(({ name }) => name === options.corruptColumn);
  return membersOf(object, fields, (member) => {
    const values = fields.map((one, index) => valueOf(member(index), one.type, options));
    const misfits = fields.flatMap((one, index) =>
      corrupt === -1 || index === corrupt ? [] : hasMisfit(member(index), one.type, options),
    );
    const isCorrupt = [`(${isObject}) IS NOT TRUE`, ...misfits].join(' OR ');
    return packStruct(
      fields,
      values.map((value, index) => (index === corrupt ? when(isCorrupt, text) : value)),
    );
  });
}

/**
 * The same as `rootStruct` in one parse, for the usual text: an object in which each field occurs at most once, spelled as its
 * type usually is. NULL for any other. A pattern that matches within a string or a nested value only costs this shortcut.
 */
function usualStruct(text: string, fields: readonly Field[], options: JsonOptions): string {
  const carried = fields.map(({ name, type }) => ({ name, type, ...carrierOf(type) }));
  const surprises = carried.map(({ name, odd }) => {
    const key = `"${name}"\\s*:`;
    return `${key}(?:${odd ? `\\s*(?:${odd})|` : ''}.*${key})`;
  });
  const unusual = `(?s)^[^{]|\\\\u|,\\s*[]}]|${surprises.join('|')}`;
  const structure = JSON.stringify(Object.fromEntries(carried.map(({ name, carrier }) => [name, carrier])));
  const converted = (row: string): string[] =>
    carried.map(({ name, type, carrier }) => {
      const member = fieldOf(row, name);
      if (carrier === 'JSON') return valueOf(member, type, options);
      return carrier === 'VARCHAR' && type.kind !== 'string' ? timeValue(member, type, options) : member;
    });
  const parsed = when(
    `NOT regexp_matches(${text}, ${quoteText(unusual)})`,
    `try(json_transform(${text}, ${quoteText(structure)}))`,
  );
  return once(parsed, (row) => unlessNull([row], packStruct(fields, converted(row))));
}

/** The type that DuckDB is to read a member as, and how a value starts that it would read otherwise than Spark. */
function carrierOf(type: DataType): { carrier: string; odd?: string } {
  const notNumber = '[^-\\dn\\s]|n[^u]|-\\D|-?\\d{19}';
  if (isIntegral(type)) return { carrier: duckType(type), odd: `${notNumber}|-?\\d+[.eE]` };
  if (type.kind === 'double') return { carrier: 'DOUBLE', odd: `${notNumber}|-0|[-\\d.]+[eE]` };
  if (type.kind === 'boolean') return { carrier: 'BOOLEAN', odd: '[^tfn\\s]|n[^u]' };
  return type.kind === 'string' || isDateTime(type)
    ? { carrier: 'VARCHAR', odd: '[^"n\\s]|n[^u]' }
    : { carrier: 'JSON' };
}

/** What `from_json` gives. For a struct, text that is not a JSON object gives one whose fields are all NULL. */
export function jsonToValueSql(textSql: string, type: DataType, given: JsonOptions): string {
  const hasDecimals = leavesOf(type).some(({ kind }) => kind === 'decimal');
  const exactFractions = holdsVariant(type) ? ANY_FRACTION : hasDecimals ? LONG_FRACTION : undefined;
  const options = { ...given, hasMarks: exactFractions !== undefined };
  const ofAnyText = (text: string): string => {
    const value = once(
      exactFractions ? markFractions(readableJson(text), exactFractions) : readableJson(text),
      (json) => {
        if (type.kind === 'struct') return rootStruct(text, json, type, options);
        const wraps = type.kind === 'array' && type.element.kind === 'struct';
        const root = wraps ? when(`json_type(${json}) = 'OBJECT'`, `'[' || ${json} || ']'`, json) : json;
        return orElse(
          once(root, (whole) => valueOf(whole, type, options)),
          [text],
          options.failFast ? malformed(text) : 'NULL',
        );
      },
    );
    return unlessNull([`nullif(trim(${text}, ' \t\r\n'), '')`], value);
  };
  const isSimple = ({ name }: Field): boolean => /^\w+$/.test(name) && name !== options.corruptColumn;
  const hasShortcut = type.kind === 'struct' && type.fields.every(isSimple) && !options.hasMarks && !options.failFast;
  return hasShortcut
    ? usualFirst(textSql, (text) => usualStruct(text, type.fields, options), ofAnyText)
    : once(textSql, ofAnyText);
}
