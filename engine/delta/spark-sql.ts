// Where tables need Spark SQL: casts, and the expressions stored in their metadata.
import type { Compute } from '../compute/compute';
import { type DataType, type Schema, isNumeric } from '../core/data-type';
import { duckType, quoteText } from '../core/duck-sql';
import { notSupportedYet } from '../core/error';
import { Cursor } from '../sql';

export const ROW_ALIAS = 'stored';

export function storeCast(sql: string, _from: DataType, to: DataType, _timeZone: string): string {
  return `CAST(${sql} AS ${duckType(to)})`;
}

export function canCastImplicitly(from: DataType, to: DataType): boolean {
  return isNumeric(from) && isNumeric(to);
}

export function compileRowExpression(
  _text: string,
  _schema: Schema,
  _timeZone: string,
  _as?: DataType,
): Promise<string> {
  throw notSupportedYet('A CHECK constraint');
}

export function timestampMsOf(compute: Compute, text: string, _timeZone: string): Promise<number> {
  return compute.run(`SELECT epoch_ms(CAST(${quoteText(text)} AS TIMESTAMPTZ))`);
}

/** The columns and fields that a stored expression may read. Keywords and function names are among them. */
export function columnsNamedIn(text: string): string[][] {
  const cursor = new Cursor(text);
  const names: string[][] = [];
  while (cursor.peek().kind !== 'end') {
    if (cursor.atIdentifier() && cursor.peek(1).key !== '(') names.push(cursor.multipartName());
    else cursor.next();
  }
  return names;
}
