import { type DataType, isNested } from '../../core/data-type';
import { fill, unlessNull } from './sql-text';

/** A value that DuckDB orders as Spark orders the original: inside an array or a struct, NULL comes first. */
export function sortable(sql: string, type: DataType): string {
  return isNested(type)
    ? fill([sql], (value) => unlessNull([value], `create_sort_key(${value}, 'ASC NULLS FIRST')`))
    : sql;
}
