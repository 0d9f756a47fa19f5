import type { DataType } from '../../core/data-type';
import { fieldOf, fill, mapList, unlessNull } from './sql-text';

/** A value that DuckDB orders as Spark orders the original: inside an array or a struct, NULL comes first. */
export function sortable(sql: string, type: DataType): string {
  const member = (value: string, of: DataType): string =>
    `{known: ${value} IS NOT NULL, value: ${sortable(value, of)}}`;
  if (type.kind === 'array') return mapList(sql, (item) => member(item, type.element));
  if (type.kind !== 'struct') return sql;
  return fill([sql], (row) =>
    unlessNull(
      [row],
      `{${type.fields.map((one, index) => `f${index}: ${member(fieldOf(row, one.name), one.type)}`).join(', ')}}`,
    ),
  );
}
