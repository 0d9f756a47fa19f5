// Makes variants. DuckDB first writes a typed value as an outline in JSON, so that a row takes one call of a script.
// In an outline, a scalar is its kind, a colon and its text, and each key of an object starts with a dot.
import { type DataType, VARIANT, isFloating, isIntegral } from '../../core/data-type';
import { nullOf, quoteText } from '../../core/duck-sql';
import { scriptCall, scriptText, textArgument, variantArgument } from './script-calls';
import { fieldOf, fill, mapList, orElse, raise, unlessNull } from './sql-text';
import { enclosed } from './to-text';

const SHOWN_CHARACTERS = 200;

function tagged(kind: string, text: string): string {
  return `CAST(to_json('${kind}:' || ${text}) AS VARCHAR)`;
}

function scalarOutline(value: string, type: DataType): string {
  if (isIntegral(type)) return tagged('bigint', value);
  if (isFloating(type))
    return tagged(type.kind, `replace(CAST(CAST(${value} AS DOUBLE) AS VARCHAR), 'inf', 'Infinity')`);
  switch (type.kind) {
    case 'variant':
      return tagged(type.kind, `to_base64(${variantArgument(value)})`);
    case 'binary':
      return tagged(type.kind, `to_base64(${value})`);
    case 'date':
      return tagged(type.kind, `(${value} - DATE '1970-01-01')`);
    case 'timestamp':
    case 'timestamp_ntz':
      return tagged(type.kind, `epoch_us(${value})`);
    default:
      return tagged(type.kind, value);
  }
}

export function uuidOutline(uuid: string): string {
  return tagged('uuid', uuid);
}

export function arrayOutline(list: string, itemOutline: (item: string) => string): string {
  return enclosed(
    '[',
    mapList(list, (item) => `coalesce(${itemOutline(item)}, 'null')`),
    ']',
  );
}

/** A member whose outline is NULL is left out. `rest` is the outline of a variant that holds more members. */
export function objectOutline(members: readonly (readonly [key: string, outline: string])[], rest?: string): string {
  const entries = members.map(([key, outline]) => `${quoteText(`${JSON.stringify(`.${key}`)}:`)} || ${outline}`);
  return `('{' || concat_ws(',', ${[...entries, ...(rest ? [`'"rest":' || ${rest}`] : [])].join(', ')}) || '}')`;
}

/** NULL for NULL. */
export function outlineOf(sql: string, type: DataType): string {
  const member = (value: string, of: DataType): string => `coalesce(${outlineOf(value, of)}, 'null')`;
  return fill([sql], (value) => {
    if (type.kind === 'array') return arrayOutline(value, (item) => outlineOf(item, type.element));
    if (type.kind === 'map') {
      const entry = (pair: string): string =>
        `to_json('.' || ${pair}.key) || ':' || ${member(`${pair}.value`, type.value)}`;
      return enclosed('{', mapList(`map_entries(${value})`, entry), '}');
    }
    if (type.kind !== 'struct') return scalarOutline(value, type);
    const members = type.fields.map((one) => [one.name, member(fieldOf(value, one.name), one.type)] as const);
    return unlessNull([value], objectOutline(members));
  });
}

export function variantOfOutline(outline: string): string {
  return scriptCall('variant_built', textArgument(outline));
}

export function toVariantSql(sql: string, type: DataType): string {
  return type.kind === 'void' ? nullOf(VARIANT) : variantOfOutline(outlineOf(sql, type));
}

/** NULL where the text is not JSON. `from_json` is lenient, and takes single quotes and NaN too. */
export function tryParseVariantSql(text: string, syntax: 'strict' | 'lenient'): string {
  return scriptCall('variant_parsed', textArgument(text), textArgument(`'${syntax}'`));
}

export function parseVariantSql(text: string): string {
  const failure = raise(
    'MALFORMED_RECORD_IN_PARSING.WITHOUT_SUGGESTION',
    "parse_json cannot read '{}': {}.",
    `left(${text}, ${SHOWN_CHARACTERS})`,
    scriptText('variant_parse_fault', textArgument(text)),
  );
  return orElse(tryParseVariantSql(text, 'strict'), [text], failure);
}
