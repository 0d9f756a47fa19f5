// Values as Spark casts them to strings.
import type { DataType, DayTimeIntervalType, YearMonthIntervalType } from '../../core/data-type';
import { DAY_TIME_UNITS } from '../../core/ddl-parse';
import { quoteText } from '../../core/duck-sql';
import { mapLeavesSql } from '../../core/nested-sql';
import { MICROS_IN } from '../parse/intervals';
import { withGroups } from './datetime-text';
import { scriptText, textArgument, variantArgument } from './script-calls';
import { fieldOf, fill, mapList, once, unlessNull, when } from './sql-text';
import { toLocal } from './time-zone';

/** Java writes `1.0E7` and `1.0E-4` where DuckDB, with the same digits, writes `10000000.0` and `0.0001`. */
function floatText(value: string): string {
  const text = `CAST(${value} AS VARCHAR)`;
  const scientific = withGroups(
    text,
    '^(-?)(\\d+)\\.?(\\d*)(?:e(.+))?$',
    ['sign', 'whole', 'part', 'power'],
    (group) => {
      const digits = `trim(${group('whole')} || ${group('part')}, '0')`;
      const point = `length(ltrim(${group('whole')} || ${group('part')}, '0')) - length(${group('part')}) - 1`;
      const power = `${point} + coalesce(TRY_CAST(${group('power')} AS INTEGER), 0)`;
      return `concat(${group('sign')}, ${digits}[1], '.', coalesce(nullif(${digits}[2:], ''), '0'), 'E', ${power})`;
    },
  );
  return when(
    `abs(${value}) >= 0.001 AND abs(${value}) < 10000000 OR ${value} = 0`,
    text,
    `isfinite(${value})`,
    scientific,
    `isnan(${value})`,
    "'NaN'",
    `replace(${text}, 'inf', 'Infinity')`,
  );
}

function decimalToText(value: string, { precision, scale }: { precision: number; scale: number }): string {
  const text = `CAST(${value} AS VARCHAR)`;
  return precision > scale ? text : `replace(${text}, '.', '0.')`;
}

/** Years outside 1 to 9999 are signed, where DuckDB writes "(BC)". */
function localText(value: string): string {
  const text = `CAST(${value} AS VARCHAR)`;
  const year = `printf(${when(`year(${value}) = 0`, "'%04d'", "'%+05d'")}, year(${value}))`;
  return when(
    `year(${value}) BETWEEN 1 AND 9999`,
    text,
    `${year} || regexp_replace(${text}, '^\\d+| \\(BC\\)', '', 'g')`,
  );
}

function intervalLiteral(
  value: string,
  body: string,
  { from, to }: DayTimeIntervalType | YearMonthIntervalType,
): string {
  const units = (from === to ? from : `${from} to ${to}`).toUpperCase();
  return `'INTERVAL ''' || ${when(`${value} < 0`, "'-'", "''")} || ${body} || ${quoteText(`' ${units}`)}`;
}

function fractionText(micros: string): string {
  return `rtrim(rtrim(printf('.%06d', abs(${micros} % 1000000)), '0'), '.')`;
}

function dayTimeText(value: string, type: DayTimeIntervalType): string {
  const units = DAY_TIME_UNITS.slice(DAY_TIME_UNITS.indexOf(type.from), DAY_TIME_UNITS.indexOf(type.to) + 1);
  const format = units.map((unit, index) =>
    unit === 'day' ? '%d' : `${index === 0 ? '' : unit === 'hour' ? ' ' : ':'}%02d`,
  );
  const amounts = units.map(
    (unit, index) => `abs(${value} // ${MICROS_IN[unit]})${index === 0 ? '' : unit === 'hour' ? ' % 24' : ' % 60'}`,
  );
  const body = `printf('${format.join('')}', ${amounts.join(', ')})`;
  return intervalLiteral(value, type.to === 'second' ? `${body} || ${fractionText(value)}` : body, type);
}

function yearMonthText(value: string, type: YearMonthIntervalType): string {
  const years = `abs(${value} // 12)`;
  return intervalLiteral(
    value,
    type.from === 'month' ? `abs(${value})` : type.to === 'year' ? years : `${years} || '-' || abs(${value} % 12)`,
    type,
  );
}

function calendarText(value: string): string {
  const parts = ['year', 'month', 'day', 'hour', 'minute'].map((unit) => `nullif(${unit}(${value}), 0) || ' ${unit}s'`);
  const micros = `microsecond(${value})`;
  const seconds = `${when(`${micros} < 0`, "'-'", `${micros} > 0`, "''")} || abs(${micros} // 1000000) || ${fractionText(micros)} || ' seconds'`;
  return unlessNull([value], `coalesce(nullif(concat_ws(' ', ${parts.join(', ')}, ${seconds}), ''), '0 seconds')`);
}

/** Joins a list of strings, skipping its NULLs. */
export function joinList(list: string, separator: string): string {
  const isConstant = /^'[^']*'$/.test(separator);
  if (isConstant) return unlessNull([list], `coalesce(list_aggregate(${list}, 'string_agg', ${separator}), '')`);
  return `substring(${joinList(
    mapList(list, (item) => `${separator} || ${item}`),
    "''",
  )}, length(${separator}) + 1)`;
}

/** Bytes that are not UTF-8 become U+FFFD. DuckDB's own mending takes the byte after them too. */
export function binaryToText(value: string): string {
  return once(value, textOfBytes);
}

export function variantToJson(variant: string, timeZone: string): string {
  return scriptText('variant_json', variantArgument(variant), textArgument(quoteText(timeZone)));
}

/** A value with the text of its JSON in place of each variant, for showing it. */
export function variantsAsJson(sql: string, type: DataType, timeZone = 'UTC'): string {
  return mapLeavesSql(sql, type, (leaf, { kind }) => (kind === 'variant' ? variantToJson(leaf, timeZone) : leaf));
}

/** A variant is its JSON here, as it is inside a collection. A cast of the variant itself leaves a string unquoted. */
export function toText(sql: string, type: DataType, timeZone: string): string {
  const member = (value: string, of: DataType): string => `coalesce(${toText(value, of, timeZone)}, 'null')`;
  const enclosed = (open: string, list: string, close: string): string =>
    `'${open}' || ${fill([list], (items) => joinList(items, "', '"))} || '${close}'`;
  return fill([type.kind === 'timestamp' ? toLocal(sql, timeZone) : sql], (value) => {
    switch (type.kind) {
      case 'string':
        return value;
      case 'float':
      case 'double':
        return floatText(value);
      case 'decimal':
        return decimalToText(value, type);
      case 'binary':
        return binaryToText(value);
      case 'variant':
        return variantToJson(value, timeZone);
      case 'date':
      case 'timestamp':
      case 'timestamp_ntz':
        return localText(value);
      case 'dayTimeInterval':
        return `(${dayTimeText(value, type)})`;
      case 'yearMonthInterval':
        return `(${yearMonthText(value, type)})`;
      case 'interval':
        return calendarText(value);
      case 'array':
        return `(${enclosed(
          '[',
          mapList(value, (item) => member(item, type.element)),
          ']',
        )})`;
      case 'map': {
        const entry = (pair: string): string =>
          `${member(`${pair}.key`, type.key)} || ' -> ' || ${member(`${pair}.value`, type.value)}`;
        return `(${enclosed('{', mapList(`map_entries(${value})`, entry), '}')})`;
      }
      case 'struct': {
        const members = type.fields.map((one) => member(fieldOf(value, one.name), one.type));
        return unlessNull([value], `'{' || concat_ws(', ', ${members.join(', ')}) || '}'`);
      }
      default:
        return `CAST(${value} AS VARCHAR)`;
    }
  });
}

/** As in Java, bytes that are not UTF-8 become the replacement character. */
export function textOfBytes(bytes: string): string {
  return `coalesce(try(decode(${bytes})), ${scriptText('utf8_mended', bytes)})`;
}

/** A list of texts with commas between them, and brackets around. */
export function enclosed(open: string, list: string, close: string): string {
  return `('${open}' || ${fill([list], (parts) => joinList(parts, "','"))} || '${close}')`;
}

/** The strings of a list, with nothing between them. */
export function joined(list: string): string {
  return fill([list], (parts) => joinList(parts, "''"));
}
