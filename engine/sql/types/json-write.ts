// Typed values as JSON text, as `to_json` writes them.
import { type DataType, TIMESTAMP, isNested } from '../../core/data-type';
import { quoteText } from '../../core/duck-sql';
import { unsupported } from '../errors';
import { castSql } from './cast';
import { formatTimestampSql } from './date-pattern';
import type { JsonOptions } from './json-read';
import { fieldOf, fill, mapList, matches, once, unlessNull, when } from './sql-text';
import { enclosed, toText } from './to-text';

export interface JsonWriteOptions extends JsonOptions {
  readonly keepsNullFields: boolean;
}

const PLAIN_PLACES = 6;

function quoted(text: string): string {
  return `CAST(to_json(${text}) AS VARCHAR)`;
}

/** Java gives an exponent to a decimal below a millionth, and so to a zero with more places than that. */
function javaDecimal(plain: string, scale: number): string {
  const scientific = once(`coalesce(nullif(ltrim(${plain}, '-0.'), ''), '0')`, (digits) => {
    const sign = when(`starts_with(${plain}, '-')`, "'-'");
    return `concat(${sign}, ${digits}[1], '.' || nullif(${digits}[2:], ''), 'E', length(${digits}) - ${scale + 1})`;
  });
  return when(matches(plain, `-?0\\.0{${PLAIN_PLACES}}\\d*`), scientific, plain);
}

/** A date or a timestamp as the JSON and CSV writers spell it. */
export function timeText(value: string, type: DataType, options: JsonOptions): string {
  const patterns: Readonly<Record<string, string>> = {
    date: options.dateFormat ?? 'yyyy-MM-dd',
    timestamp: options.timestampFormat ?? "yyyy-MM-dd'T'HH:mm:ss.SSSXXX",
    timestamp_ntz: options.timestampNtzFormat ?? "yyyy-MM-dd'T'HH:mm:ss.SSS",
  };
  const timeZone = type.kind === 'timestamp' ? options.timeZone : 'UTC';
  return formatTimestampSql(
    castSql(value, type, TIMESTAMP, { mode: 'ansi', timeZone }),
    patterns[type.kind] ?? '',
    timeZone,
  );
}

/** NULL for NULL. */
export function valueToJsonSql(sql: string, type: DataType, options: JsonWriteOptions): string {
  const member = (value: string, of: DataType): string => `coalesce(${valueToJsonSql(value, of, options)}, 'null')`;
  return fill([sql], (value) => {
    const text = (): string => toText(value, type, options.timeZone);
    switch (type.kind) {
      case 'array':
        return enclosed(
          '[',
          mapList(value, (item) => member(item, type.element)),
          ']',
        );
      case 'map': {
        if (isNested(type.key)) unsupported('Writing a map with struct or array keys as JSON');
        const entry = (pair: string): string =>
          `${quoted(toText(`${pair}.key`, type.key, options.timeZone))} || ':' || ${member(`${pair}.value`, type.value)}`;
        return enclosed('{', mapList(`map_entries(${value})`, entry), '}');
      }
      case 'struct': {
        const write = options.keepsNullFields
          ? member
          : (one: string, of: DataType): string => valueToJsonSql(one, of, options);
        const members = type.fields.map(
          (one) => `${quoteText(`${JSON.stringify(one.name)}:`)} || ${write(fieldOf(value, one.name), one.type)}`,
        );
        return unlessNull([value], `'{' || concat_ws(',', ${members.join(', ')}) || '}'`);
      }
      case 'float':
      case 'double':
        return fill([text()], (number) => when(`isfinite(${value})`, number, quoted(number)));
      case 'decimal':
        return type.scale > PLAIN_PLACES ? fill([text()], (plain) => javaDecimal(plain, type.scale)) : text();
      case 'binary':
        return quoted(`to_base64(${value})`);
      case 'date':
      case 'timestamp':
      case 'timestamp_ntz':
        return quoted(timeText(value, type, options));
      case 'string':
      case 'interval':
      case 'dayTimeInterval':
      case 'yearMonthInterval':
        return quoted(text());
      default:
        return text();
    }
  });
}
