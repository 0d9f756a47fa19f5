// CHAR(n) is a string whose field says how long it is. It is padded with blanks to that length when it is read.
import type { Field, Schema } from './data-type';
import { sparkName, sparkText, typeDdl } from './ddl';

/** The key under which Spark and Delta keep `char(n)` or `varchar(n)` in a field's metadata. */
export const CHAR_TYPE = '__CHAR_VARCHAR_TYPE_STRING';

/** The metadata of a column whose type was written as `CHAR(n)` or `VARCHAR(n)`. Empty for any other. */
export function lengthMetadata(writtenType: string): Record<string, string> {
  const [, varying, length] = /^(var)?char(?:acter)?\s*\(\s*(\d+)\s*\)$/i.exec(writtenType) ?? [];
  return length ? { [CHAR_TYPE]: `${varying ? 'var' : ''}char(${length})` } : {};
}

/** A column's type as it was declared: `CHAR(n)` or `VARCHAR(n)` in place of `STRING`. */
export function declaredTypeDdl({ type, metadata }: Field): string {
  const limited = type.kind === 'string' ? metadata?.[CHAR_TYPE] : undefined;
  return typeof limited === 'string' ? limited.toUpperCase() : typeDdl(type);
}

/** With lengths and comments. */
export function declaredSchemaDdl(schema: Schema): string {
  const ddlOf = (column: Field): string => {
    const comment = column.metadata?.comment;
    const described = typeof comment === 'string' ? ` COMMENT ${sparkText(comment)}` : '';
    return `${sparkName(column.name)} ${declaredTypeDdl(column)}${described}`;
  };
  return schema.map(ddlOf).join(', ');
}

/** The `n` of a column that was declared as `CHAR(n)` or `VARCHAR(n)`. */
export function lengthLimit({ type, metadata }: Field): number | undefined {
  const digits =
    type.kind === 'string' ? /^(?:var)?char\((\d+)\)$/.exec(String(metadata?.[CHAR_TYPE]))?.[1] : undefined;
  return digits === undefined ? undefined : Number(digits);
}

export function charLength(column: Field): number | undefined {
  return String(column.metadata?.[CHAR_TYPE]).startsWith('char') ? lengthLimit(column) : undefined;
}

/** A stored value may have any number of blanks at its end. */
export function paddedSql(sql: string, column: Field): string {
  const length = charLength(column);
  return length === undefined ? sql : `rpad(${sql}, greatest(${length}, length(rtrim(${sql}, ' ')))::INTEGER, ' ')`;
}
