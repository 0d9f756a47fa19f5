import type { Schema } from './data-type';
import { duckType, nullOf, quoteText } from './duck-sql';

/**
 * Rows that have not been computed yet: a DuckDB query with its Spark schema.
 * Columns are named by position (`c0`, `c1`, …) and have exactly `duckType` of their Spark type,
 * because Spark allows names that DuckDB cannot tell apart.
 */
export interface Relation {
  readonly sql: string;
  readonly schema: Schema;
}

export function columnAt(index: number): string {
  return `c${index}`;
}

/** A select list that gives each expression its positional name. */
export function selectList(expressions: readonly string[]): string {
  return expressions.map((expression, index) => `${expression} AS ${columnAt(index)}`).join(', ');
}

/** A select list for rows from a file, whose columns have their positional names but not yet their exact types. */
export function typedColumns(schema: Schema): string {
  return selectList(schema.map(({ type }, index) => `CAST(${columnAt(index)} AS ${duckType(type)})`));
}

/** A condition that each value equals the one beside it, where NULL equals NULL. */
export function sameValuesSql(left: readonly string[], right: readonly string[]): string {
  return left.map((value, index) => `${value} IS NOT DISTINCT FROM ${right[index]}`).join(' AND ') || 'true';
}

/** The same, for the columns at these positions of two tables. */
export function sameKeySql(
  left: string,
  right: string,
  positions: readonly number[],
  rightPositions = positions,
): string {
  const columns = (table: string, at: readonly number[]): string[] => at.map((index) => `${table}.${columnAt(index)}`);
  return sameValuesSql(columns(left, positions), columns(right, rightPositions));
}

export function emptyRelation(schema: Schema): Relation {
  return { sql: `SELECT ${selectList(schema.map(({ type }) => nullOf(type)))} WHERE false`, schema };
}

/** All rows of several relations that share `schema`. */
export function unionAll(schema: Schema, parts: readonly Relation[]): Relation {
  if (parts.length === 0) return emptyRelation(schema);
  return { sql: parts.map(({ sql }) => `SELECT * FROM (${sql})`).join(' UNION ALL '), schema };
}

/** A value for `literalRelation`: a Date for a timestamp, an object for a struct or a map. */
export type Literal = string | number | bigint | boolean | Date | null | undefined | readonly Literal[] | LiteralRecord;
interface LiteralRecord {
  readonly [key: string]: Literal;
}

function literalSql(value: Literal, type: Schema[number]['type']): string {
  if (value === null || value === undefined) return nullOf(type);
  const cast = (sql: string): string => `CAST(${sql} AS ${duckType(type)})`;
  if (value instanceof Date) return cast(quoteText(value.toISOString()));
  if (typeof value !== 'object') return cast(quoteText(String(value)));
  if (type.kind === 'array')
    return cast(
      `[${Object.values(value)
        .map((item) => literalSql(item, type.element))
        .join(', ')}]`,
    );
  const record = value as LiteralRecord;
  if (type.kind === 'struct') {
    return cast(`row(${type.fields.map((member) => literalSql(record[member.name], member.type)).join(', ')})`);
  }
  if (type.kind !== 'map') return cast(quoteText(JSON.stringify(value)));
  const entries = Object.entries(record).map(
    ([key, item]) => `${literalSql(key, type.key)}: ${literalSql(item, type.value)}`,
  );
  return cast(`MAP {${entries.join(', ')}}`);
}

/** A few rows of metadata (a history, a listing) as a relation, in the order given. Not for data. */
export function literalRelation(schema: Schema, rows: readonly (readonly Literal[])[]): Relation {
  if (rows.length === 0) return emptyRelation(schema);
  const tuples = rows.map((row) => `(${schema.map(({ type }, index) => literalSql(row[index], type)).join(', ')})`);
  const names = schema.map((_, index) => columnAt(index)).join(', ');
  return { sql: `SELECT * FROM (VALUES ${tuples.join(', ')}) AS literal_rows(${names})`, schema };
}
