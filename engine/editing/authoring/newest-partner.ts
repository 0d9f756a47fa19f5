// How a lookup is cut down to the newest row of each key. The page runs this too.
import type { Schema } from '../../core/data-type';
import type { StepOf } from '../../pipeline/model/step-schema';
import { columnName } from './sql-text';

export type Newest = NonNullable<StepOf<'join'>['newest']>;

/** A zone's newest file tells. A table needs a time, and its last is the likeliest to say when a row was changed. */
export function likelyNewest(columns: Schema, isZone: boolean): Newest | undefined {
  if (isZone) return {};
  const time =
    columns.findLast(({ type }) => type.kind.startsWith('timestamp')) ??
    columns.findLast(({ type }) => type.kind === 'date');
  return time && { by: time.name };
}

export function newestLabel({ by }: Newest): string {
  return `Keep only the newest${by === undefined ? '' : `, by ${by}`}`;
}

/** A subquery to stand in place of `table`, which is spelled as in SQL. */
export function newestRowsSql(table: string, keys: readonly string[], { by }: Newest): string {
  const order = by === undefined ? ['_metadata.file_modification_time', '_metadata.file_path'] : [columnName(by)];
  return [
    '(',
    `  SELECT * FROM ${table}`,
    '  QUALIFY row_number() OVER (',
    `    PARTITION BY ${keys.map(columnName).join(', ')}`,
    `    ORDER BY ${order.map((column) => `${column} DESC`).join(', ')}`,
    '  ) = 1',
    ')',
  ].join('\n');
}
