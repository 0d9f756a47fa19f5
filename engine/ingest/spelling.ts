// Decimal commas, thousands marks and dates as people write them. A file's own values are the only evidence.
import type { Compute } from '../compute/compute';
import { quoteText } from '../core/duck-sql';
import { StudioError } from '../core/error';
import type { Detection } from './file-report';

export type DecimalMark = '.' | ',';
/** `evident` covers month names and years first, which can be read in only one way. */
export type DateOrder = 'dayFirst' | 'monthFirst' | 'evident';

export interface Spelling {
  readonly decimalMark?: DecimalMark;
  readonly dateOrder?: DateOrder;
}

const SPACES = " '’\u00a0\u202f";
const GROUP_MARKS: Readonly<Record<DecimalMark, string>> = { '.': `[,${SPACES}]`, ',': `[.${SPACES}]` };

function numberPattern(mark: DecimalMark): string {
  const group = GROUP_MARKS[mark];
  return String.raw`[-+]?(\d+|[1-9]\d{0,2}(${group}\d{2,3})*${group}\d{3})([${mark}]\d+)?([eE][-+]?\d+)?`;
}

function matches(text: string, pattern: string): string {
  return `regexp_full_match(${text}, ${quoteText(pattern)})`;
}

/** The text of a number without its thousands marks and with a decimal point. Other text stays as it is. */
export function plainNumberSql(text: string, mark: DecimalMark): string {
  const ungrouped = `regexp_replace(${text}, ${quoteText(GROUP_MARKS[mark])}, '', 'g')`;
  return `CASE WHEN ${matches(text, numberPattern(mark))} THEN replace(${ungrouped}, ',', '.') ELSE ${text} END`;
}

const TIME = String.raw`(,? +\d{1,2}:\d\d(:\d\d(\.\d+)?)?( ?[AaPp][Mm])?)?`;
const NUMERIC_DATE = String.raw`\s*(\d{1,2}[./]\d{1,2}[./]\d\d|\d{1,2}[-./]\d{1,2}[-./]\d{4})${TIME}\s*`;
const EVIDENT_DATE = String.raw`\s*(\d{4}[./]\d{1,2}[./]\d{1,2}|\d{8}|\d{1,2}[- ]\pL{3,9}[- ]\d{2,4}|\pL{3,9} \d{1,2},? \d{4})${TIME}\s*`;
const TIME_FORMATS = ['', ' %H:%M', ' %H:%M:%S', ' %H:%M:%S.%f', ' %I:%M %p', ' %I:%M:%S %p', ' %I:%M%p'];
const EVIDENT_FORMATS = ['%Y/%m/%d', '%d/%b/%y', '%d/%b/%Y', '%d/%B/%Y', '%b/%d/%Y', '%B/%d/%Y'];

/** A TIMESTAMP without a zone, or NULL. */
export function spelledDateTimeSql(text: string, order: DateOrder): string {
  const separated = String.raw`regexp_replace(trim(${text}), '^(\d{4})(\d\d)(\d\d)\b', '\1/\2/\3')`;
  const slashed = String.raw`regexp_replace(${separated}, '^(\w+)[-./ ](\w+),?[-./ ](\d+),? *', '\1/\2/\3 ')`;
  const parse = (dates: readonly string[]): string => {
    const formats = dates.flatMap((date) => TIME_FORMATS.map((time) => quoteText(date + time)));
    return `try_strptime(trim(${slashed}), [${formats.join(', ')}])`;
  };
  const dayAndMonth = order === 'monthFirst' ? '%m/%d' : '%d/%m';
  return `CASE WHEN ${matches(text, EVIDENT_DATE)} THEN ${parse(EVIDENT_FORMATS)}
    WHEN ${matches(text, NUMERIC_DATE)} THEN ${parse([`${dayAndMonth}/%y`, `${dayAndMonth}/%Y`])} END`;
}

/** What the values of one column of one file show. The strings are examples. */
export interface Evidence {
  readonly fileId: number;
  readonly column: number;
  readonly allNumbers: boolean;
  readonly provesComma: boolean;
  readonly provesPoint: boolean;
  readonly eitherMark: string | null;
  readonly hasMarks: boolean;
  readonly allDates: boolean;
  readonly hasDates: boolean;
  readonly provesDayFirst: boolean;
  readonly provesMonthFirst: boolean;
  readonly eitherOrder: string | null;
}

/** `cellsSql` gives `file_id`, `position` and `cell`. */
export function gatherEvidence(compute: Compute, cellsSql: string, signal?: AbortSignal): Promise<Evidence[]> {
  const part = (index: number): string =>
    String.raw`CASE WHEN ${matches('cell', NUMERIC_DATE)} THEN regexp_extract(cell, '(\d+)\D(\d+)', ${index})::INTEGER END`;
  return compute.records<Evidence>(
    `SELECT file_id::INTEGER AS "fileId", position::INTEGER AS "column",
      bool_and(point OR comma) AS "allNumbers",
      bool_or(comma AND NOT point AND contains(cell, ',')) AS "provesComma",
      bool_or(point AND NOT comma) AS "provesPoint",
      min(cell) FILTER (point AND comma AND contains(cell, ',')) AS "eitherMark",
      bool_or((point OR comma) AND regexp_matches(cell, ${quoteText(GROUP_MARKS['.'])})) AS "hasMarks",
      bool_and(evident OR a IS NOT NULL) AS "allDates",
      bool_or(evident OR a IS NOT NULL) AS "hasDates",
      coalesce(bool_or(b <= 12 AND (a BETWEEN 13 AND 31 OR contains(cell[:4], '.'))), false) AS "provesDayFirst",
      coalesce(bool_or(a <= 12 AND b BETWEEN 13 AND 31), false) AS "provesMonthFirst",
      min(cell) FILTER (a <= 12 AND b <= 12 AND a <> b) AS "eitherOrder"
    FROM (SELECT *, ${matches('cell', numberPattern('.'))} AS point, ${matches('cell', numberPattern(','))} AS comma,
        ${matches('cell', EVIDENT_DATE)} AS evident, ${part(1)} AS a, ${part(2)} AS b
      FROM (${cellsSql}) WHERE cell IS NOT NULL)
    GROUP BY ALL`,
    signal,
  );
}

/** The decimal mark that a file's numeric columns show; an error when they could be read in two ways. */
export function decideDecimalMark(
  columns: readonly Evidence[],
  isInteger: (column: number) => boolean,
): DecimalMark | StudioError | undefined {
  if (!columns.some(({ hasMarks }) => hasMarks)) return undefined;
  if (columns.some(({ provesPoint }) => provesPoint)) return '.';
  if (columns.some(({ provesComma }) => provesComma)) return ',';
  const doubtful = columns.filter(({ eitherMark }) => eitherMark !== null);
  if (doubtful.length === 0 || doubtful.some(({ column }) => isInteger(column))) return '.';
  return new StudioError('AMBIGUOUS_NUMBER_SPELLING', {
    message: `The comma in "${doubtful[0]?.eitherMark}" may mark thousands or decimals, and no other number in the file says which.`,
  });
}

/** The order of day and month that a file's date columns show; an error when they could be read in two ways. */
export function decideDateOrder(columns: readonly Evidence[]): DateOrder | StudioError | undefined {
  if (!columns.some(({ hasDates }) => hasDates)) return undefined;
  const dayFirst = columns.some(({ provesDayFirst }) => provesDayFirst);
  const monthFirst = columns.some(({ provesMonthFirst }) => provesMonthFirst);
  if (dayFirst !== monthFirst) return dayFirst ? 'dayFirst' : 'monthFirst';
  const doubtful = columns.find(({ eitherOrder }) => eitherOrder !== null)?.eitherOrder;
  if (!dayFirst && !doubtful) return 'evident';
  const message = dayFirst
    ? 'Some dates in the file have the day first, and others the month.'
    : `"${doubtful}" may have the day or the month first, and no other date in the file says which.`;
  return new StudioError('AMBIGUOUS_DATE_ORDER', { message });
}

const DATE_ORDERS: Readonly<Record<DateOrder, string>> = {
  dayFirst: 'day first',
  monthFirst: 'month first',
  evident: 'year first, or with month names',
};

export function describeSpelling({ decimalMark, dateOrder }: Spelling): Detection[] {
  const numbers = decimalMark === ',' ? '1.234,5' : '1,234.5';
  return [
    ...(decimalMark ? [{ label: 'Numbers', value: numbers, options: { decimalMark } }] : []),
    ...(dateOrder ? [{ label: 'Dates', value: DATE_ORDERS[dateOrder] }] : []),
  ];
}
