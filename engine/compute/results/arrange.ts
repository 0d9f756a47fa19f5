import { type DataType, isFloating, isNumeric, simpleString } from '../../core/data-type';
import { duckType, quoteText } from '../../core/duck-sql';
import { StudioError } from '../../core/error';
import { type Spool, columnOf, scanOf } from './spool';
import { textSql } from './text-sql';
import type { Arrangement, RowFilter } from './types';

const COMPARISONS = new Set(['=', '!=', '<', '<=', '>', '>=']);
const TYPED_KINDS = new Set(['boolean', 'date', 'timestamp', 'timestamp_ntz']);
const MAX_EXACT_DIGITS = 38;

function containsSql(sql: string, type: DataType, text: string): string {
  return `contains(lower(${textSql(sql, type)}), lower(${quoteText(text)}))`;
}

/** A number is compared as written: cast to an integer column's type, 1.5 would be rounded and match 2. */
function exactNumber(text: string): string | undefined {
  const digits = text.replace(/\D/g, '').length;
  return /^-?(\d+\.?\d*|\.\d+)$/.test(text) && digits <= MAX_EXACT_DIGITS ? `(${text})` : undefined;
}

async function typedValue({ compute }: Spool, text: string, type: DataType): Promise<string | undefined> {
  if (isNumeric(type) && !isFloating(type)) return exactNumber(text);
  const sql = `TRY_CAST(${quoteText(text)} AS ${duckType(type)})`;
  return (await compute.run(`SELECT count(${sql})`)) > 0 ? sql : undefined;
}

async function conditionSql(spool: Spool, { column, test, value = '' }: RowFilter): Promise<string> {
  const { sql, name, type } = columnOf(spool, column);
  if (test === 'isNull') return `${sql} IS NULL`;
  if (test === 'isNotNull') return `${sql} IS NOT NULL`;
  if (test === 'contains') return containsSql(sql, type, value);
  if (!COMPARISONS.has(test)) throw new StudioError('FILTER_INVALID', { message: `"${test}" is not a test.` });
  // NULL differs from any value.
  const operator = test === '!=' ? 'IS DISTINCT FROM' : test;
  if (!isNumeric(type) && !TYPED_KINDS.has(type.kind)) return `${textSql(sql, type)} ${operator} ${quoteText(value)}`;
  const typed = await typedValue(spool, value.trim(), type);
  if (typed !== undefined) return `${sql} ${operator} ${typed}`;
  throw new StudioError('FILTER_INVALID', {
    message: `"${value}" cannot be compared with ${name}, whose type is ${simpleString(type)}.`,
  });
}

/** The query for a spool's rows, filtered and sorted. As in Spark, NULL is the least value; ties keep their order. */
export async function arrangedSql(spool: Spool, { sort, filters = [], search }: Arrangement): Promise<string> {
  const conditions = await Promise.all(filters.map((filter) => conditionSql(spool, filter)));
  if (search) {
    const columns = spool.schema.map((_, index) => columnOf(spool, index));
    conditions.push(`(${columns.map(({ sql, type }) => containsSql(sql, type, search)).join(' OR ')})`);
  }
  const filtered = `SELECT * FROM ${scanOf(spool)} WHERE ${conditions.join(' AND ') || 'true'}`;
  if (!sort) return filtered;
  const direction = sort.isDescending ? 'DESC NULLS LAST' : 'ASC NULLS FIRST';
  return `${filtered} ORDER BY ${columnOf(spool, sort.column).sql} ${direction}, file_row_number`;
}
