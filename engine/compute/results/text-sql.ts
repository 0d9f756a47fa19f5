// Spooled values as text, in SQL: for searching, profiles and CSV. The page spells its cells the same way.
import {
  type DataType,
  type DayTimeIntervalType,
  type YearMonthIntervalType,
  isFloating,
  isNested,
  isNumeric,
} from '../../core/data-type';
import { quoteText } from '../../core/duck-sql';
import { MICROS_IN } from '../../core/value-text';

function intervalLiteral(sql: string, body: string, { from, to }: DayTimeIntervalType | YearMonthIntervalType): string {
  const units = (from === to ? from : `${from} to ${to}`).toUpperCase();
  return `('INTERVAL ''' || if(${sql} < 0, '-', '') || ${body} || ''' ${units}')`;
}

function yearMonthText(sql: string, type: YearMonthIntervalType): string {
  const size = `abs(CAST(${sql} AS BIGINT))`;
  if (type.from === 'month') return intervalLiteral(sql, size, type);
  return intervalLiteral(
    sql,
    type.to === 'year' ? `(${size} // 12)` : `(${size} // 12) || '-' || (${size} % 12)`,
    type,
  );
}

function dayTimeText(sql: string, type: DayTimeIntervalType): string {
  const all = Object.keys(MICROS_IN) as (keyof typeof MICROS_IN)[];
  let rest = `abs(CAST(${sql} AS HUGEINT))`;
  const parts = all.slice(all.indexOf(type.from), all.indexOf(type.to) + 1).map((unit) => {
    const amount = `printf('${unit === 'day' ? '%d' : '%02d'}', CAST(${rest} // ${MICROS_IN[unit]} AS BIGINT))`;
    rest = `(${rest} % ${MICROS_IN[unit]})`;
    return unit === type.from ? amount : `'${unit === 'hour' ? ' ' : ':'}' || ${amount}`;
  });
  if (type.to === 'second') parts.push(`rtrim(rtrim(printf('.%06d', CAST(${rest} AS BIGINT)), '0'), '.')`);
  return intervalLiteral(sql, parts.join(' || '), type);
}

function calendarText(sql: string): string {
  const [months, days, micros] = [1, 2, 3].map((index) => `(${sql})[${index}]`);
  const seconds = `CAST((${micros} % ${MICROS_IN.minute}) * 0.000001 AS VARCHAR)`;
  const parts = Object.entries({
    years: `${months} // 12`,
    months: `${months} % 12`,
    days,
    hours: `${micros} // ${MICROS_IN.hour}`,
    minutes: `${micros} % ${MICROS_IN.hour} // ${MICROS_IN.minute}`,
    seconds: `rtrim(rtrim(${seconds}, '0'), '.')`,
  }).map(([unit, amount]) => `nullif(CAST(${amount} AS VARCHAR), '0') || ' ${unit}'`);
  return `CASE WHEN ${sql} IS NOT NULL THEN coalesce(nullif(concat_ws(' ', ${parts.join(', ')}), ''), '0 seconds') END`;
}

/** Text for the types that DuckDB would spell otherwise than Spark. */
function specialText(sql: string, type: DataType): string | undefined {
  switch (type.kind) {
    case 'binary':
      return `to_base64(${sql})`;
    case 'timestamp':
    case 'timestamp_ntz':
      return `CAST(CAST(${sql} AS TIMESTAMP) AS VARCHAR)`;
    case 'yearMonthInterval':
      return yearMonthText(sql, type);
    case 'dayTimeInterval':
      return dayTimeText(sql, type);
    case 'interval':
      return calendarText(sql);
    default:
      return undefined;
  }
}

/** DuckDB turns to an exponent sooner than the page does, and gives it two digits. */
function floatText(sql: string, type: DataType): string {
  const double = type.kind === 'float' ? `CAST(CAST(${sql} AS VARCHAR) AS DOUBLE)` : sql;
  const plain = `CAST(${double} AS VARCHAR)`;
  const [mantissa, exponent] = [`split_part(${plain}, 'e', 1)`, `TRY_CAST(split_part(${plain}, 'e', 2) AS INTEGER)`];
  const [sign, digits] = [`if(${sql} < 0, '-', '')`, `translate(${mantissa}, '-.', '')`];
  return `CASE WHEN isnan(${sql}) THEN 'NaN' WHEN isinf(${sql}) THEN ${sign} || 'Infinity'
    WHEN ${exponent} IS NULL THEN ${plain}
    WHEN ${exponent} BETWEEN -6 AND -1 THEN ${sign} || '0.' || repeat('0', -${exponent} - 1) || ${digits}
    WHEN ${exponent} BETWEEN 0 AND 20 THEN ${sign} || rpad(${digits}, ${exponent} + 1, '0') || '.0'
    ELSE ${mantissa} || printf('e%+d', ${exponent}) END`;
}

function quoted(text: string): string {
  return `CAST(to_json(${text}) AS VARCHAR)`;
}

/** A value inside a nested one. */
function memberText(sql: string, type: DataType, depth: number): string {
  const isBare = isNested(type) || isNumeric(type) || type.kind === 'boolean' || type.kind === 'variant';
  const text = textSql(sql, type, depth + 1);
  return `coalesce(${isBare ? text : quoted(text)}, 'null')`;
}

function nestedText(sql: string, type: DataType, depth: number): string | undefined {
  const item = `item_${depth}`;
  const joined = (list: string, text: string): string =>
    `array_to_string(list_transform(${list}, lambda ${item}: ${text}), ', ')`;
  if (type.kind === 'array') return `'[' || ${joined(sql, memberText(item, type.element, depth))} || ']'`;
  if (type.kind === 'map') {
    const [key, value] = [textSql(`${item}.key`, type.key, depth + 1), memberText(`${item}.value`, type.value, depth)];
    return `'{' || ${joined(`map_entries(${sql})`, `${quoted(key)} || ': ' || ${value}`)} || '}'`;
  }
  if (type.kind !== 'struct') return undefined;
  const members = type.fields.flatMap(({ name, type: own }, index) => [
    quoteText(`${index > 0 ? ', ' : ''}${JSON.stringify(name)}: `),
    memberText(`struct_extract_at(${sql}, ${index + 1})`, own, depth),
  ]);
  return `concat(${["'{'", ...members, "'}'"].join(', ')})`;
}

/** A VARCHAR expression for a spooled value; NULL stays NULL. Nested values are JSON. */
export function textSql(sql: string, type: DataType, depth = 0): string {
  if (type.kind === 'string') return sql;
  if (isFloating(type)) return floatText(sql, type);
  const nested = nestedText(sql, type, depth);
  if (nested !== undefined) return `CASE WHEN ${sql} IS NOT NULL THEN ${nested} END`;
  return specialText(sql, type) ?? `CAST(${sql} AS VARCHAR)`;
}
