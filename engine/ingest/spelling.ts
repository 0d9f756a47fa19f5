// Decimal commas, thousands marks and dates as people write them, and SQL that reads them.
import { quoteText } from '../core/duck-sql';
import type { Detection } from './file-report';
import type { DateOrder } from './reader-settings';

export type DecimalMark = '.' | ',';

export interface Spelling {
  readonly decimalMark?: DecimalMark;
  /** `evident` covers month names and whole years first, which can be read in only one way. */
  readonly dateOrder?: DateOrder | 'evident';
  /** Whether dates are a spreadsheet's counts of days. */
  readonly hasSerials?: boolean;
}

const SPACES = " '’\u00a0\u202f";
export const GROUP_MARKS: Readonly<Record<DecimalMark, string>> = { '.': `[,${SPACES}]`, ',': `[.${SPACES}]` };

export function numberPattern(mark: DecimalMark): string {
  const group = GROUP_MARKS[mark];
  // In India, all groups but the last have two digits.
  const inner = mark === '.' ? '2,3' : '3';
  return String.raw`\s*[-+]?(\d+|[1-9]\d{0,2}(${group}\d{${inner}})*${group}\d{3})([${mark}]\d+)?([eE][-+]?\d+)?\s*`;
}

/** Whether a number's point cannot be one that groups thousands. */
export function provesPoint(cell: string): boolean {
  return /^[-+]?\d*\.(\d\d?|\d{4,})$/.test(cell);
}

export const POINT_SEEN: Detection = { label: 'Decimal mark', value: 'point', options: { decimalMark: '.' } };
/** The point in a workbook's number is ours, whichever mark its texts have. */
export const STORED_NUMBERS: Detection = { label: 'Decimal mark', value: 'point, as cells hold numbers' };

export function matches(text: string, pattern: string): string {
  return `regexp_full_match(${text}, ${quoteText(pattern)})`;
}

/** `−5`, `(5.25)` and `5.25-` with a plain minus in front. Without a mark in it, `(1)` is more likely a footnote. */
export function minusFirstSql(text: string): string {
  const marked = String.raw`\d[\d${SPACES}]*[.,][\d.,]*\d`;
  const negative = String.raw`^\s*(?:−(.+)|\((${marked})\)|(${marked})-)\s*$`;
  return String.raw`regexp_replace(${text}, ${quoteText(negative)}, '-\1\2\3')`;
}

/** The text of a number without its thousands marks, with a decimal point and its sign first. Other text stays as it is. */
export function plainNumberSql(text: string, mark: DecimalMark): string {
  const whenNumber = (number: string): string =>
    `WHEN ${matches(number, numberPattern(mark))} THEN replace(regexp_replace(${number}, ${quoteText(GROUP_MARKS[mark])}, '', 'g'), ',', '.')`;
  return `CASE ${whenNumber(text)} ${whenNumber(minusFirstSql(text))} ELSE ${text} END`;
}

const TIME = String.raw`(,? +\d{1,2}:\d\d(:\d\d(\.\d+)?)?( ?[AaPp][Mm])?)?`;
export const NUMERIC_DATE = String.raw`\s*(\d{1,2}[./]\d{1,2}[./]\d\d|\d{1,2}[-./]\d{1,2}[-./]\d{4})${TIME}\s*`;
export const EVIDENT_DATE = String.raw`\s*(\d{4}[./]\d{1,2}[./]\d{1,2}|\d{8}|\d{1,2}[- ]\pL{3,9}[- ]\d{2,4}|\pL{3,9} \d{1,2},? \d{4})${TIME}\s*`;
/** From 1954 to 2119. */
export const SERIAL_DATE = String.raw`[2-7]\d{4}([.,]\d+)?`;
const TIME_FORMATS = [' %H:%M', ' %H:%M:%S', ' %H:%M:%S.%f', ' %I:%M %p', ' %I:%M:%S %p', ' %I:%M%p'];
const EVIDENT_FORMATS = ['%Y/%m/%d', '%d/%b/%y', '%d/%b/%Y', '%d/%B/%Y', '%b/%d/%Y', '%B/%d/%Y'];
const NUMERIC_FORMATS: Readonly<Record<DateOrder | 'evident', readonly string[]>> = {
  dayFirst: ['%d/%m/%y', '%d/%m/%Y'],
  monthFirst: ['%m/%d/%y', '%m/%d/%Y'],
  yearFirst: ['%y/%m/%d'],
  // The day and the month are the same, or the order would be known.
  evident: ['%d/%m/%y', '%d/%m/%Y'],
};

/** A TIMESTAMP without a zone, or NULL. */
export function spelledDateTimeSql(text: string, { dateOrder = 'evident', hasSerials }: Spelling): string {
  const separated = String.raw`regexp_replace(trim(${text}), '^(\d{4})(\d\d)(\d\d)\b', '\1/\2/\3')`;
  const slashed = String.raw`regexp_replace(${separated}, '^(\w+)[-./ ](\w+),?[-./ ](\d+),? *', '\1/\2/\3 ')`;
  const parse = (dates: readonly string[]): string => {
    const tried = (times: readonly string[]): string => {
      const formats = dates.flatMap((date) => times.map((time) => quoteText(date + time)));
      return `try_strptime(trim(${slashed}), [${formats.join(', ')}])`;
    };
    // Each format that fails takes long.
    return `CASE WHEN contains(${text}, ':') THEN ${tried(TIME_FORMATS)} ELSE ${tried([''])} END`;
  };
  const seconds = `round(TRY_CAST(replace(${text}, ',', '.') AS DOUBLE) * 86400)::BIGINT`;
  const serial = `WHEN ${matches(text, SERIAL_DATE)} THEN TIMESTAMP '1899-12-30' + to_seconds(${seconds})`;
  return `CASE WHEN ${matches(text, EVIDENT_DATE)} THEN ${parse(EVIDENT_FORMATS)}
    WHEN ${matches(text, NUMERIC_DATE)} THEN ${parse(NUMERIC_FORMATS[dateOrder])} ${hasSerials ? serial : ''} END`;
}

export const SERIALS_LABEL = 'Date serials';
export const DATE_ORDER_NAMES: Readonly<Record<DateOrder | 'evident', string>> = {
  dayFirst: 'day first',
  monthFirst: 'month first',
  yearFirst: 'year first',
  evident: 'year first, or with month names',
};

export function describeSpelling({ decimalMark, dateOrder, hasSerials }: Spelling): Detection[] {
  const found: Detection[] = [];
  if (decimalMark)
    found.push({ label: 'Numbers', value: decimalMark === ',' ? '1.234,5' : '1,234.5', options: { decimalMark } });
  if (dateOrder) {
    const options = dateOrder === 'evident' ? undefined : { dateOrder };
    found.push({ label: 'Dates', value: DATE_ORDER_NAMES[dateOrder], options });
  }
  if (hasSerials) found.push({ label: SERIALS_LABEL, value: 'days since 30 December 1899' });
  return found;
}
