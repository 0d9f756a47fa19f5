// CHAR(n) is a string whose field says how long it is. It is padded with blanks to that length when it is read.
import type { Field } from '../../core/data-type';

/** The key under which Spark and Delta keep `char(n)` or `varchar(n)` in a field's metadata. */
export const CHAR_TYPE = '__CHAR_VARCHAR_TYPE_STRING';

export function charLength({ type, metadata }: Pick<Field, 'type' | 'metadata'>): number | undefined {
  const digits = type.kind === 'string' ? /^char\((\d+)\)$/.exec(String(metadata?.[CHAR_TYPE]))?.[1] : undefined;
  return digits === undefined ? undefined : Number(digits);
}

export function paddedSql(sql: string, column: Field): string {
  const length = charLength(column);
  return length === undefined ? sql : `(${sql} || repeat(' ', ${length} - length(${sql})))`;
}
