// The type of a column of texts. With Spark's defaults it is Spark's, and where settings are detected it never changes what was written.
import {
  BIGINT,
  BOOLEAN,
  DATE,
  DOUBLE,
  type DataType,
  INT,
  MAX_DECIMAL_PRECISION,
  STRING,
  TIMESTAMP,
  VOID,
  decimal,
} from '../../core/data-type';
import { parseType } from '../../core/ddl-parse';
import { DOUBLE_DIGITS } from '../exact-numbers';
import type { ReadContext } from '../raw-rows';
import { patternFor } from '../reader-settings';
import { matches, plainNumberSql } from '../spelling';
import { CODE_PATTERN, INTEGER_PATTERN, PAST_MICROSECONDS, type TextReading, fromText } from '../text-values';
import { mergeTypes } from '../type-merging';

/** Such as `12E3`, which is a number only beside other fractions. */
const MAY_BE_CODE = 'mayBeCode';

/** SQL for the name of the narrowest type that holds `cell`. */
function typeNameSql(plain: string, reading: TextReading): string {
  const { settings, spelling } = reading;
  const fits = (type: DataType): string => `(${fromText('cell', type, reading)}) IS NOT NULL`;
  const digits = `length(ltrim(${plain}, '+-0'))`;
  const isDated = (type: DataType, shape: string): string =>
    patternFor(type, settings) === undefined ? `CASE WHEN ${shape} THEN ${fits(type)} END` : fits(type);
  const iso = settings.detect
    ? String.raw`^(\d{4}-\d\d-\d\d|(19|20)\d\d-\d\d?-\d\d?)($|[ T]\d\d?:\d)`
    : String.raw`^\d{4}-\d\d?-\d`;
  const spelled = String.raw`regexp_matches(cell, '^\w+[-./ ]\w+,?[-./ ]\d') AND cell[5] <> '-'`;
  const hasDate = `(regexp_matches(cell, '${iso}')${spelling.dateOrder ? ` OR ${spelled} OR cell[2] = '-'` : ''})`;
  const hasTime = String.raw`regexp_matches(cell, '\d:\d')`;
  const dateShape = String.raw`${hasDate} AND NOT ${hasTime} AND regexp_matches(cell, '\d$')`;
  const codes = String.raw`WHEN ${matches('cell', String.raw`${CODE_PATTERN}|[\d.]+[dDfF]`)} THEN 'string'
    WHEN regexp_matches(cell, '${PAST_MICROSECONDS.source}') THEN 'string'
    WHEN ${matches('cell', String.raw`\s*\d+[eE]\d+\s*`)} THEN '${MAY_BE_CODE}'`;
  return `CASE ${settings.detect ? codes : ''}
    WHEN ${matches(plain, INTEGER_PATTERN)} AND ${digits} <= ${MAX_DECIMAL_PRECISION} THEN
      CASE WHEN ${fits(INT)} THEN 'int' WHEN ${fits(BIGINT)} THEN 'bigint' ELSE 'decimal(' || ${digits} || ',0)' END
    WHEN ${fits(DOUBLE)} THEN 'double' WHEN ${fits(BOOLEAN)} THEN 'boolean'
    WHEN ${String(settings.csv.preferDate)} AND ${isDated(DATE, dateShape)} THEN 'date'
    WHEN ${isDated(TIMESTAMP, `${hasDate} AND (${hasTime} OR ${dateShape})`)} THEN 'timestamp' ELSE 'string' END`;
}

interface ColumnFacts {
  readonly position: number;
  readonly names: readonly string[];
  /** Of the numbers that have no exponent. */
  readonly wholeDigits: number | null;
  readonly places: number | null;
  readonly isTooLongForDouble: boolean | null;
}

function typeOf(facts: ColumnFacts, { settings }: ReadContext): DataType {
  const names = facts.names.filter((name) => name !== MAY_BE_CODE);
  if (names.length < facts.names.length && !names.includes('double')) return STRING;
  const type = names.reduce((known, name) => mergeTypes(known, parseType(name), settings), VOID);
  if (type.kind !== 'double' || !settings.detect || !facts.isTooLongForDouble) return type;
  const precision = (facts.wholeDigits ?? 0) + (facts.places ?? 0);
  return precision > MAX_DECIMAL_PRECISION || names.length < facts.names.length
    ? STRING
    : decimal(precision, facts.places ?? 0);
}

/** By `position`. Each part is a query for `position` and `cell`, with the way in which its cells are spelled. */
export async function typesOfCells(
  parts: readonly { readonly sql: string; readonly reading: TextReading }[],
  context: ReadContext,
): Promise<Map<number, DataType>> {
  const judged = parts.map(({ sql, reading }) => {
    const { decimalMark } = reading.spelling;
    const number = decimalMark ? plainNumberSql('cell', decimalMark) : 'cell';
    // Exports put a tab after a long number, so that a spreadsheet will not round it.
    const plain = reading.settings.detect ? `trim(${number}, ' \t')` : number;
    return String.raw`SELECT position, ${typeNameSql('plain', reading)} AS name,
        regexp_extract(plain, '^[-+]?0*(\d*)(?:\.(\d*?)0*)?$', ['whole', 'places']) AS digits
      FROM (SELECT *, ${plain} AS plain FROM (${sql}))`;
  });
  const significant = "length(ltrim(digits.whole || digits.places, '0'))";
  const columns = await context.compute.records<ColumnFacts>(
    `SELECT position::INTEGER AS position, list(DISTINCT name) AS names,
      max(length(digits.whole))::INTEGER AS "wholeDigits", max(length(digits.places))::INTEGER AS places,
      bool_or(${significant} > ${DOUBLE_DIGITS} OR digits.places = '' AND length(digits.whole) > 15) AS "isTooLongForDouble"
    FROM (${judged.join(' UNION ALL ')}) GROUP BY position`,
    context.signal,
  );
  return new Map(columns.map((facts) => [facts.position, typeOf(facts, context)]));
}
