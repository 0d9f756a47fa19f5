// Works out, from the two ends of a CSV file, where its table begins and ends, and whether it has a header.
import type { Schema } from '../../core/data-type';
import { cutRecord, question, usual } from '../dialect';
import type { Detection } from '../file-report';
import { SAMPLED_LINES, TAIL_LINES, checkColumnCount } from '../limits';
import type { ReaderSettings } from '../reader-settings';
import { splitLines } from '../staging/text-files';
import { closingRows, isAboutTotal, openingCause } from './aside-rows';
import { detectSyntax } from './detect-syntax';
import { type Cell, type CsvRecord, type CsvSyntax, readFirstRecords, readRecords, splitCells } from './records';
import { BODY_ROWS, Body, commonWidth, extentOf, isHeaderAgain, nameSet, numLinesOf } from './row-shapes';
import { type Expectation, findTableStart, judgeFirstRow } from './table-start';
import { mayHaveSubtotals } from './totals';

/** What says where the cells of a run of rows belong. A file of joined exports has several. */
export interface Section {
  readonly header?: readonly string[];
  /** Cells in the header, or when there is none, in the first row or most rows, whichever has more. */
  readonly width: number;
  /** The same, without the empty ones at the end. */
  readonly leastWidth: number;
}

export interface CsvLayout extends Section {
  readonly syntax: CsvSyntax;
  /** Lines before the first row of data: titles and the header. */
  readonly skipLines: number;
  /** The header's own line, which comes again in files that were joined. */
  readonly headerText?: string;
  /** Records above the table. */
  readonly numTitles: number;
  /** Cells in most rows. Those beyond the header's are no fault while they are empty. */
  readonly usualWidth: number;
  /** The text of each row that is kept aside, with the cause. */
  readonly asideTexts: ReadonlyMap<string, string>;
  /** The first rows of data. */
  readonly sample: readonly CsvRecord[];
  /** Whether the sample shows the header of another export. */
  readonly isJoined: boolean;
  /** Whether its ends show what may be a subtotal, so that all its rows have to be added up. */
  readonly seeksSubtotals?: boolean;
}

/** The two ends of a file's text. */
export interface TextEnds {
  readonly head: string;
  /** From the start of a line. Absent when `head` is all there is. */
  readonly tail?: string;
  readonly isSealed?: boolean;
  readonly path?: string;
  /** Of a file that has a backslash: how all of it escapes double quotes. */
  readonly escape?: string;
}

/** A longer line is a title. */
const MAX_NAME_LENGTH = 30;
const SEPARATOR_NAMES: Readonly<Record<string, string>> = { ';': 'semicolon', '\t': 'tab', '|': 'pipe' };

/** Names as Spark makes them: `_c<index>` for a blank one, and the index appended to those that repeat. */
function headerNames(cells: readonly Cell[], trim: boolean): string[] {
  const names = cells.map((cell) => (trim ? cell?.trim() : cell) ?? '');
  const counts = new Map<string, number>();
  for (const name of names) counts.set(name.toLowerCase(), (counts.get(name.toLowerCase()) ?? 0) + 1);
  return names.map((name, index) =>
    name === '' ? `_c${index}` : counts.get(name.toLowerCase()) === 1 ? name : name + index,
  );
}

export function sectionUnder(header: CsvRecord, { detect, caseSensitive }: ReaderSettings): Section {
  const { cells } = header;
  checkColumnCount(cells.length);
  return {
    header: headerNames(cells, detect && !caseSensitive),
    width: cells.length,
    leastWidth: detect ? extentOf(header) : cells.length,
  };
}

function quoted({ text }: CsvRecord): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
}

function expectationOf(columns: Schema, { givenSchema, dialect }: ReaderSettings): Expectation {
  const names = columns.map(({ name }) => name);
  const areUnnamed = names.length > 0 && names.every((name) => /^_c\d+$/.test(name));
  const header = areUnnamed ? 'false' : usual(dialect, 'header');
  return {
    names: nameSet(names),
    isSchemaGiven: givenSchema !== undefined,
    hasHeader: header === undefined ? undefined : header === 'true',
  };
}

function chooseStart(records: readonly CsvRecord[], expected: Expectation, { dialect }: ReaderSettings): number {
  const { row, otherRow } = findTableStart(records, expected);
  const [later, earlier] = [records[row], otherRow === undefined ? undefined : records[otherRow]];
  if (!later || !earlier || dialect.skipRows?.includes(String(later.line - 1))) return row;
  const answers = [earlier, later].map(
    ({ line }) =>
      ({ label: `the table starts at line ${line}`, options: { skipRows: String(line - 1) }, scope: 'file' }) as const,
  );
  const message = `The table may start at line ${earlier.line}, ${quoted(earlier)}, or at line ${later.line}, ${quoted(later)}.`;
  throw question('AMBIGUOUS_TABLE_START', message, answers);
}

/** A few words right above rows of words may be the header of one column, whose values hold the separator. */
function checkIsTitle([title, ...rows]: readonly CsvRecord[]): void {
  if (!title || title.cells.length > 1 || title.text.length > MAX_NAME_LENGTH || rows[0]?.line !== title.line + 1)
    return;
  if (new Body(rows.slice(1, BODY_ROWS)).valueColumns.size > 0) return;
  throw question(
    'AMBIGUOUS_TABLE_START',
    `Line ${title.line}, ${quoted(title)}, may be a title, or the name of the only column.`,
    [
      { label: 'it is a title', options: { skipRows: String(title.line) }, scope: 'file' },
      { label: 'it names the only column', options: { sep: ',' }, scope: 'file' },
    ],
  );
}

function chooseHeader(first: CsvRecord, rest: readonly CsvRecord[], expected: Expectation, mayGuess: boolean): boolean {
  const verdict = judgeFirstRow(first, rest, expected);
  if (verdict === 'header' || (verdict === 'likelyHeader' && mayGuess)) return true;
  if (verdict === 'data' || (verdict === 'likelyData' && mayGuess)) return false;
  throw question('AMBIGUOUS_HEADER', `Line ${first.line}, ${quoted(first)}, may be a header or a row of data.`, [
    { label: 'it names the columns', options: { header: 'true' }, scope: 'file' },
    { label: 'it is data', options: { header: 'false' }, scope: 'file' },
  ]);
}

/** The header with a blank name in front, if its rows begin with names of their own, which it does not list. */
function withRowNames(header: CsvRecord, rows: readonly CsvRecord[], { csv, detect }: ReaderSettings): CsvRecord {
  const isShort = rows.length > 0 && rows.every(({ cells }) => cells.length === header.cells.length + 1);
  if (!isShort) return header;
  if (csv.rowNames) return { ...header, cells: [null, ...header.cells] };
  const areDistinct = new Set(rows.map(({ cells }) => cells[0])).size === rows.length;
  const isInDoubt = areDistinct && rows.length > 1 && rows.some((row) => extentOf(row) === row.cells.length);
  if (!isInDoubt || !detect || csv.rowNames === false) return header;
  throw question(
    'AMBIGUOUS_SHORT_HEADER',
    `The header, ${quoted(header)}, has one name fewer than its rows have values.`,
    [
      { label: 'the first column has no name', options: { rowNames: 'true' }, scope: 'zone' },
      { label: 'the last value is extra', options: { rowNames: 'false' }, scope: 'zone' },
    ],
  );
}

function describe({ syntax, header, width }: CsvLayout, titleLines: number, { csv }: ReaderSettings): Detection[] {
  const { sep, quote, escape, trimLeading } = syntax;
  const found: (Detection | false)[] = [
    !csv.sep &&
      sep !== ',' &&
      width > 1 && { label: 'Separator', value: SEPARATOR_NAMES[sep] ?? sep, options: { sep } },
    csv.quote === undefined && quote !== '"' && { label: 'Quote', value: quote, options: { quote } },
    csv.escape === undefined && escape !== quote && { label: 'Escape', value: 'backslash', options: { escape } },
    csv.trimLeading === undefined &&
      trimLeading && {
        label: 'Spaces after separators',
        value: 'ignored',
        options: { ignoreLeadingWhiteSpace: 'true' },
      },
    csv.skipRows === undefined &&
      titleLines > 0 && {
        label: 'Lines above the table',
        value: String(titleLines),
        options: { skipRows: String(titleLines) },
      },
    csv.header === undefined && {
      label: 'Header',
      value: header ? 'yes' : 'no',
      options: { header: String(Boolean(header)) },
    },
  ];
  return found.filter((detection): detection is Detection => detection !== false);
}

function tableRecords(text: string, syntax: CsvSyntax): CsvRecord[] {
  return readRecords(splitLines(text).slice(-TAIL_LINES), syntax).filter((record) => extentOf(record) > 0);
}

/** The rows after the last header among them. */
function lastSection(rows: readonly CsvRecord[], names: ReadonlySet<string>, body: Body): readonly CsvRecord[] {
  return rows.slice(rows.findLastIndex((row) => isHeaderAgain(row, names, body)) + 1);
}

/** Whether a last row that has no line end stops within a quote, or short of the cells that all others have. */
function isCutOff(last: CsvRecord, others: readonly CsvRecord[], syntax: CsvSyntax, leastWidth: number): boolean {
  const isShort = ({ cells }: CsvRecord): boolean => cells.length < leastWidth;
  return splitCells(last.text, syntax).open || (isShort(last) && !others.some(isShort));
}

/**
 * `columns` are those that the reader already has, given or inferred from other files. It fails with a question where the
 * file can be read in two ways, and without `mayGuess` also where one is merely likelier.
 */
export function detectLayout(
  { head, tail, isSealed, path, escape }: TextEnds,
  settings: ReaderSettings,
  columns: Schema,
  mayGuess = true,
): { layout: CsvLayout; detected: Detection[] } {
  const { csv, detect } = settings;
  const expected = expectationOf(columns, settings);
  const allLines = splitLines(head);
  const declared = detect ? /^"?sep=(.)"?\s*[,;]*$/i.exec(allLines[0]?.text ?? '')?.[1] : undefined;
  const skipped = csv.skipRows || (declared ? 1 : 0);
  const lines = allLines.slice(skipped, skipped + SAMPLED_LINES);
  const syntax = detectSyntax(lines, settings, expected.names, { declared, path, escape });

  const isWhole = tail === undefined && skipped + lines.length === allLines.length;
  const records = (isWhole ? readRecords : readFirstRecords)(lines, syntax).filter(
    (record) => !detect || extentOf(record) > 0,
  );
  const looksForTitles = csv.skipRows === undefined && csv.header !== false;
  const numTitles = looksForTitles ? chooseStart(records, expected, settings) : 0;
  const isNew = expected.names.size === 0 && !settings.dialect.skipRows?.includes('1');
  if (numTitles === 1 && !csv.sep && syntax.sep !== ',' && isNew) checkIsTitle(records);
  const [first, ...rest] = records.slice(numTitles);
  const bare = { syntax, numTitles, asideTexts: new Map<string, string>(), sample: [], isJoined: false };
  if (!first) return { layout: { ...bare, skipLines: skipped, width: 0, leastWidth: 0, usualWidth: 0 }, detected: [] };
  checkColumnCount(first.cells.length);

  const titleLines = numTitles > 0 ? first.line - 1 : skipped;
  const hasHeader = csv.header ?? chooseHeader(first, rest, expected, mayGuess || numTitles > 0);
  const rows = hasHeader ? rest : [first, ...rest];
  const width = Math.max(first.cells.length, detect ? commonWidth(rows.map(extentOf)) : 0);
  const section = hasHeader
    ? sectionUnder(withRowNames(first, rest, settings), settings)
    : { width, leastWidth: first.cells.length };
  const skipLines = hasHeader ? first.line - 1 + numLinesOf(first) : titleLines;
  const plain = { ...bare, ...section, skipLines, usualWidth: 0 };
  if (!detect)
    return { layout: { ...plain, syntax: { ...syntax, width: hasHeader ? section.width : undefined } }, detected: [] };

  const names = nameSet(hasHeader ? first.cells : []);
  const [top, ...lower] = rows;
  const body = new Body(lower.slice(0, BODY_ROWS));
  const takesAnyWords = !expected.isSchemaGiven;
  const topCause = hasHeader && top ? openingCause(top, lower, { isWhole, takesAnyWords }) : undefined;
  const sample = topCause ? lower : rows;
  const last = lastSection(isWhole ? sample : tableRecords(tail ?? head, syntax), names, body);
  const closing = closingRows(isWhole ? [] : sample.slice(0, BODY_ROWS), last);
  const lastRow = last.at(-1);
  const isUnended = !/[\r\n]$/.test(tail ?? head) && lastRow !== undefined && !closing.has(lastRow);
  if (
    isUnended &&
    settings.holdsCutFiles &&
    !isSealed &&
    isCutOff(lastRow, last.slice(0, -1), syntax, section.leastWidth)
  )
    throw cutRecord();

  const aside = [...closing, ...(top && topCause ? [[top, topCause] as const] : [])];
  const keptAside = aside.filter(([, cause]) => csv.skipTotalRow || !isAboutTotal(cause));
  const usualWidth = commonWidth(sample.map(({ cells }) => cells.length));
  const layout: CsvLayout = {
    ...plain,
    syntax: { ...syntax, width: hasHeader ? section.width : undefined, usualWidth },
    headerText: hasHeader && section.width > 1 ? first.text : undefined,
    usualWidth,
    asideTexts: new Map(keptAside.map(([{ text }, cause]) => [text, cause])),
    sample,
    isJoined: sample.some((row) => row.text !== first.text && isHeaderAgain(row, names, body)),
    seeksSubtotals: csv.skipTotalRow && mayHaveSubtotals(isWhole ? sample : [...sample, ...last]),
  };
  return { layout, detected: describe(layout, titleLines, settings) };
}
