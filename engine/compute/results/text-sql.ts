// Spooled values as text, in SQL: for searching, profiles and CSV. The page spells its cells the same way.
import { type DataType, type DayTimeIntervalType, type YearMonthIntervalType, isNested } from '../../core/data-type';
import { MICROS_IN } from '../../core/value-text';
import { rewriteLeaves } from './spool';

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

/** JSON has no exact number for a decimal, and none at all for NaN. */
function jsonLeaf(sql: string, type: DataType): string | undefined {
  if (type.kind === 'decimal') return `CAST(${sql} AS VARCHAR)`;
  if (type.kind === 'float') return `CAST(CAST(${sql} AS VARCHAR) AS DOUBLE)`;
  return specialText(sql, type);
}

/** A VARCHAR expression for a spooled value; NULL stays NULL. Nested values are JSON. */
export function textSql(sql: string, type: DataType): string {
  if (type.kind === 'string') return sql;
  if (isNested(type)) return `CAST(to_json(${rewriteLeaves(sql, type, jsonLeaf)}) AS VARCHAR)`;
  const plain = `CAST(${sql} AS VARCHAR)`;
  if (type.kind !== 'float' && type.kind !== 'double') return specialText(sql, type) ?? plain;
  return `CASE WHEN isnan(${sql}) THEN 'NaN' WHEN isinf(${sql}) THEN if(${sql} > 0, 'Infinity', '-Infinity') ELSE ${plain} END`;
}
