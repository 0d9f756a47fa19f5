// Which spelling a file has: the one that its values prove, or else that of the zone's other files. If neither tells, the user is asked.
import type { Compute } from '../compute/compute';
import { quoteText } from '../core/duck-sql';
import { StudioError } from '../core/error';
import { type Dialect, learn, question, usual } from './dialect';
import type { Detection } from './file-report';
import { DATE_ORDERS, type DateOrder, type ReaderSettings } from './reader-settings';
import {
  DATE_ORDER_NAMES,
  type DecimalMark,
  EVIDENT_DATE,
  GROUP_MARKS,
  NUMERIC_DATE,
  SERIAL_DATE,
  STORED_NUMBERS,
  type Spelling,
  describeSpelling,
  matches,
  minusFirstSql,
  numberPattern,
} from './spelling';

/** What the values of one column of one file show. The strings are examples. */
export interface Evidence {
  readonly fileId: number;
  readonly column: number;
  readonly allNumbers: boolean;
  readonly provesComma: boolean;
  readonly provesPoint: boolean;
  /** Such as `1,234` and `1.234`. */
  readonly doubtfulComma: string | null;
  readonly doubtfulPoint: string | null;
  /** Whether any number has a mark that Spark does not read. */
  readonly hasMarks: boolean;
  readonly allDates: boolean;
  readonly hasDates: boolean;
  readonly allSerials: boolean;
  readonly provesDayFirst: boolean;
  readonly provesMonthFirst: boolean;
  readonly isDotted: boolean;
  readonly doubtfulDate: string | null;
  /** Such as `24/01/31` among others of that year. */
  readonly mayBeYearFirst: string | null;
  /** Such as `1.10.12`. */
  readonly mayBeVersions: boolean;
}

/** `cellsSql` gives `file_id`, `position` and `cell`. */
export function gatherEvidence(compute: Compute, cellsSql: string, signal?: AbortSignal): Promise<Evidence[]> {
  const part = (index: number): string =>
    String.raw`CASE WHEN ${matches('cell', NUMERIC_DATE)} THEN regexp_extract(cell, '(\d+)\D(\d+)\D(\d+)', ${index})::INTEGER END`;
  const any = (condition: string): string => `coalesce(bool_or(${condition}), false)`;
  return compute.records<Evidence>(
    String.raw`SELECT file_id::INTEGER AS "fileId", position::INTEGER AS "column",
      bool_and(point OR comma) AS "allNumbers",
      ${any("comma AND NOT point AND contains(cell, ',')")} AS "provesComma",
      ${any("point AND NOT comma AND regexp_matches(cell, '[.,]')")} AS "provesPoint",
      max(cell) FILTER (point AND comma AND contains(cell, ',')) AS "doubtfulComma",
      max(cell) FILTER (comma AND contains(cell, '.') AND NOT contains(cell, ',')) AS "doubtfulPoint",
      ${any(`(point OR comma) AND (cell <> written OR regexp_matches(trim(cell), ${quoteText(GROUP_MARKS['.'])}))`)} AS "hasMarks",
      bool_and(evident OR a IS NOT NULL) AS "allDates",
      bool_or(evident OR a IS NOT NULL) AS "hasDates",
      ${any('serial')} AND bool_and(serial OR NOT (point OR comma)) AND count(*) FILTER (serial) * 2 >= count(*) AS "allSerials",
      ${any('b <= 12 AND a BETWEEN 13 AND 31')} AS "provesDayFirst",
      ${any('a <= 12 AND b BETWEEN 13 AND 31')} AS "provesMonthFirst",
      ${any("a IS NOT NULL AND contains(cell[:4], '.')")} AS "isDotted",
      min(cell) FILTER (a <= 12 AND b <= 12 AND a <> b) AS "doubtfulDate",
      CASE WHEN min(a) > 12 AND max(b) <= 12 AND max(c) <= 31 AND min(c) > 0
        AND (max(a) > 31 OR max(a) - min(a) <= 1 AND max(c) - min(c) > max(a) - min(a) + 1) THEN min(cell) END AS "mayBeYearFirst",
      bool_and(regexp_full_match(cell, '\d\d?\.\d\d?\.\d\d')) AND NOT ${any(String.raw`regexp_matches(cell, '(^|\.)0\d\.')`)} AS "mayBeVersions"
    FROM (SELECT *, ${matches('cell', numberPattern('.'))} AS point, ${matches('cell', numberPattern(','))} AS comma,
        ${matches('cell', EVIDENT_DATE)} AS evident, ${matches('cell', SERIAL_DATE)} AS serial,
        ${part(1)} AS a, ${part(2)} AS b, ${part(3)} AS c
      FROM (SELECT file_id, position, cell AS written, ${minusFirstSql('cell')} AS cell FROM (${cellsSql}) WHERE cell IS NOT NULL))
    GROUP BY ALL ORDER BY "fileId", "column"`,
    signal,
  );
}

/** The evidence of one file, by the kind of its columns. */
export interface FileEvidence {
  readonly numbers: readonly (Evidence & { readonly isInteger?: boolean })[];
  readonly dates: readonly Evidence[];
  /** The file's own. */
  readonly settings: ReaderSettings;
  readonly sep?: string;
  /** What was seen when it was prepared. */
  readonly detected: readonly Detection[];
}

export interface Decision {
  readonly decimalMark?: DecimalMark | StudioError;
  readonly dateOrder?: Spelling['dateOrder'] | StudioError;
  readonly hasSerials: boolean;
}

function askMark(example: string): StudioError {
  const mark = example.includes(',') ? ',' : '.';
  const whole = example.replaceAll(mark, '');
  const answers = [
    { label: `${example} is ${whole}`, options: { decimalMark: mark === ',' ? '.' : ',' }, scope: 'zone' },
    { label: `${example} is ${Number(example.replace(',', '.'))}`, options: { decimalMark: mark }, scope: 'zone' },
  ] as const;
  const message = `The ${mark === ',' ? 'comma' : 'point'} in "${example}" may mark thousands or decimals, and no other number says which.`;
  return question('AMBIGUOUS_NUMBER_SPELLING', message, answers);
}

function decideMark(
  { numbers, settings, sep = ',', detected }: FileEvidence,
  dialect: Dialect,
): Decision['decimalMark'] {
  const hasMarks = numbers.some((column) => column.hasMarks);
  if (detected.includes(STORED_NUMBERS)) return '.';
  const [isPoint, isComma] = [numbers.some((one) => one.provesPoint), numbers.some((one) => one.provesComma)];
  const pinned = settings.csv.decimalMark;
  if (isPoint && !isComma) return hasMarks || pinned ? '.' : undefined;
  if (isComma && !isPoint) return ',';
  const withComma = numbers.find(({ doubtfulComma }) => doubtfulComma !== null);
  const withPoint = numbers.find(({ doubtfulPoint }) => doubtfulPoint !== null);
  const example = withComma?.doubtfulComma ?? withPoint?.doubtfulPoint;
  if (pinned || !example) return pinned ?? (hasMarks ? '.' : undefined);
  // A decimal comma goes with its separator, so a file with another is of another make.
  const isOfZonesMake = dialect.sep?.includes(sep) ?? true;
  const learned = usual(dialect, 'decimalMark');
  if (!isPoint && learned === '.' && (withComma || sep !== ';' || dialect.sep)) return '.';
  if (!isPoint && learned === ',' && isOfZonesMake) return ',';
  if (!isPoint && numbers.some(({ isInteger, doubtfulComma }) => isInteger && doubtfulComma !== null)) return '.';
  const isSparksPoint = !withComma && sep !== ';' && !isPoint && !dialect.decimalMark?.includes(',');
  if (isSparksPoint && !(withPoint?.isInteger && example.endsWith('.000'))) return hasMarks ? '.' : undefined;
  const isWhole = numbers.some(({ isInteger, doubtfulPoint }) => isInteger && doubtfulPoint !== null);
  return sep === ';' && isWhole && !isPoint && !example.endsWith('.000') ? ',' : askMark(example);
}

function askOrder(message: string, orders: readonly DateOrder[]): StudioError {
  const answers = orders.map((dateOrder) => ({
    label: DATE_ORDER_NAMES[dateOrder],
    options: { dateOrder },
    scope: 'zone' as const,
  }));
  return question('AMBIGUOUS_DATE_ORDER', message, answers, 'Or set dateFormat or timestampFormat.');
}

function decideOrder({ dates, settings }: FileEvidence, dialect: Dialect): Decision['dateOrder'] {
  if (!dates.some(({ hasDates }) => hasDates)) return undefined;
  const known = settings.dateOrder ?? DATE_ORDERS.find((order) => order === usual(dialect, 'dateOrder'));
  const isDayFirst = dates.some(({ provesDayFirst }) => provesDayFirst);
  const isMonthFirst = dates.some(({ provesMonthFirst }) => provesMonthFirst);
  const yearOrDay = dates.find(({ mayBeYearFirst }) => mayBeYearFirst !== null)?.mayBeYearFirst;
  if (known === 'yearFirst' && !isMonthFirst) return known;
  if (yearOrDay && known !== 'dayFirst')
    return askOrder(`"${yearOrDay}" may have the year or the day first.`, ['yearFirst', 'dayFirst']);
  if (isDayFirst !== isMonthFirst) return isDayFirst ? 'dayFirst' : 'monthFirst';
  if (isDayFirst) {
    const message = 'Some dates in the file have the day first, and others the month.';
    return settings.dateOrder ?? askOrder(message, ['dayFirst', 'monthFirst']);
  }
  const doubtful = dates.find(({ doubtfulDate }) => doubtfulDate !== null);
  if (!doubtful) return 'evident';
  if (doubtful.isDotted) return settings.dateOrder ?? 'dayFirst';
  const message = `"${doubtful.doubtfulDate}" may have the day or the month first, and no other date says which.`;
  return known ?? askOrder(message, ['dayFirst', 'monthFirst']);
}

/** What was decided. A question stands for `ofQuestion`'s answer. */
export function spellingOf(decision: Decision, ofQuestion: (error: StudioError) => Spelling = () => ({})): Spelling {
  const { decimalMark, dateOrder, hasSerials } = decision;
  return {
    decimalMark: decimalMark instanceof StudioError ? ofQuestion(decimalMark).decimalMark : decimalMark,
    dateOrder: dateOrder instanceof StudioError ? ofQuestion(dateOrder).dateOrder : dateOrder,
    hasSerials: hasSerials || undefined,
  };
}

/** One decision for each file. What any of them proves counts for the others, as does the `dialect` of earlier files. */
export function decideSpellings(files: readonly FileEvidence[], dialect: Dialect): Decision[] {
  let pooled = dialect;
  for (const file of files) {
    const proven = spellingOf({
      decimalMark: decideMark(file, {}),
      dateOrder: decideOrder(file, {}),
      hasSerials: false,
    });
    const isPoint = proven.decimalMark !== ',' && file.numbers.some(({ provesPoint }) => provesPoint);
    pooled = learn(pooled, describeSpelling({ ...proven, decimalMark: isPoint ? '.' : proven.decimalMark }));
  }
  return files.map((file) => ({
    decimalMark: decideMark(file, pooled),
    dateOrder: decideOrder(file, pooled),
    hasSerials: file.dates.some(({ allSerials }) => allSerials),
  }));
}
