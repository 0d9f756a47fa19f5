// Works out, from the start of a CSV file, where its table begins and whether it has a header.
import { type Schema, isNumeric } from '../../core/data-type';
import type { Detection } from '../file-report';
import { checkColumnCount } from '../limits';
import { type ReaderSettings, nameKey } from '../reader-settings';
import { splitLines } from '../staging/text-files';
import { MAX_TITLE_ROWS, commonWidth, detectSyntax, filledCells, numKnownNames } from './detect-syntax';
import { type Cell, type CsvRecord, type CsvSyntax, readRecords } from './records';

export interface CsvLayout {
  readonly syntax: CsvSyntax;
  /** Lines before the first row of data: titles and the header. */
  readonly skipLines: number;
  readonly header?: readonly string[];
  /** The header's own line, which comes again in files that were joined. */
  readonly headerText?: string;
  /** Cells in the header, or in the first row when there is none. */
  readonly width: number;
}

const SEPARATOR_NAMES: Readonly<Record<string, string>> = { ';': 'semicolon', '\t': 'tab', '|': 'pipe' };
const SAMPLED_LINES = 200;
const REMARK = /^(#+|~|\/\/|%)(\s|$)/;

/** Numbers, dates and times, however they are spelled. */
function isValue(cell: Cell | undefined): boolean {
  return /^\s*(?:[-+]?[.,]?\d[\d.,:/ TZ+-]*(?:e[-+]?\d+)?|true|false)\s*$/i.test(cell ?? '');
}

/** The first row after a block of remarks such as `# Exported …`. A single one as wide as the table is its header. */
function afterRemarks(records: readonly CsvRecord[]): number {
  const start = records.findIndex(({ text }) => !REMARK.test(text));
  const isHeaderItself =
    start === 1 && records[0]?.cells.length === records[1]?.cells.length && records[1]?.cells.some(isValue);
  return start < 0 || isHeaderItself ? 0 : start;
}

/** The row at which the table starts: the one with the known names, or the first that is not plainly a title. */
function afterTitles(records: readonly CsvRecord[], known: ReadonlySet<string>, given?: Schema): number {
  const top = records.slice(0, MAX_TITLE_ROWS + 1);
  const widths = top.map((record) => filledCells(record).length);
  const matches = top.map((record) => numKnownNames(record, known));
  const best = Math.max(0, ...matches);
  const named = matches.indexOf(best);
  // A value that happens to be a column's name does not make a header of its row.
  const isNamed = best === widths[named] || widths.slice(0, named).every((width) => width < (widths[named] ?? 0));
  if (isNamed && best > 0 && (best * 2 >= known.size || best > 1)) return named;

  const tableWidth = commonWidth(records.map((record) => filledCells(record).length));
  const full = widths.findIndex((width) => width >= tableWidth);
  const isOverValues = (row: number): boolean =>
    !top[row]?.cells.some(isValue) && (top[row + 1]?.cells.some(isValue) ?? false);
  const isNarrower = ({ cells }: CsvRecord): boolean => cells.length < tableWidth;
  const afterPreamble = isOverValues(full) && top.slice(0, full).every(isNarrower);
  const start = afterPreamble ? full : widths.findIndex((width) => width > Math.max(1, tableWidth / 2));
  const header = top[start];
  if (start <= 0 || !header || header.cells.some(isValue)) return 0;
  // Under a schema whose names are nowhere, only the types can show that a row is not data.
  if (given && !isHeader(header, top.slice(start + 1), known, given)) return 0;
  // A short first row is data or a header, unless it is a lone remark or what follows it reads as a header over values.
  const areLoneRemarks = top
    .slice(0, start)
    .every((record, index) => widths[index] === 1 && !record.cells.some(isValue));
  return areLoneRemarks || isOverValues(start) ? start : 0;
}

function isHeader(first: CsvRecord, rest: readonly CsvRecord[], known: ReadonlySet<string>, given?: Schema): boolean {
  const cells = filledCells(first);
  const values = cells.filter(isValue);
  const numKnown = numKnownNames(first, known);
  if (numKnown > 1 || (numKnown === 1 && (values.length === 0 || cells.length === 1))) return true;
  if (given) {
    const typed = given.flatMap(({ type }, index) =>
      isNumeric(type) || /^(date|time)/.test(type.kind) ? [index] : [],
    );
    const hasWords = (record: CsvRecord): boolean =>
      typed.every((index) => /^\D*\p{L}\D*\d?$/u.test(record.cells[index] ?? ''));
    return values.length === 0 && typed.length > 0 && hasWords(first) && !rest.every(hasWords);
  }
  if (values.length === 0 || (values.length > 1 && values.every((cell) => /^(19|20)\d\d$/.test(cell)))) return true;
  const isLikeData = (record: CsvRecord): boolean =>
    first.cells.every((cell, index) => !cell || !record.cells[index] || isValue(cell) === isValue(record.cells[index]));
  return values.length * 2 <= cells.length && rest.length > 0 && !rest.slice(0, 5).some(isLikeData);
}

/** Names as Spark makes them: `_c<index>` for a blank one, and the index appended to those that repeat. */
function headerNames(cells: readonly Cell[], trim: boolean): string[] {
  const names = cells.map((cell) => (trim ? cell?.trim() : cell) ?? '');
  const counts = new Map<string, number>();
  for (const name of names) counts.set(name.toLowerCase(), (counts.get(name.toLowerCase()) ?? 0) + 1);
  return names.map((name, index) =>
    name === '' ? `_c${index}` : counts.get(name.toLowerCase()) === 1 ? name : name + index,
  );
}

function describe(
  { syntax, header, width }: CsvLayout,
  titleLines: number,
  doubtfulTitle: string | undefined,
  { csv }: ReaderSettings,
): Detection[] {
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
        value: doubtfulTitle === undefined ? String(titleLines) : `${titleLines}, from "${doubtfulTitle.slice(0, 60)}"`,
        options: { skipRows: String(titleLines) },
        isWarning: doubtfulTitle !== undefined,
      },
    csv.header === undefined && {
      label: 'Header',
      value: header ? 'yes' : 'no',
      options: { header: String(Boolean(header)) },
    },
  ];
  return found.filter((detection): detection is Detection => detection !== false);
}

/** `columns` are those that the reader already has, given or inferred from other files. */
export function detectLayout(
  head: string,
  settings: ReaderSettings,
  columns: Schema,
): { layout: CsvLayout; detected: Detection[] } {
  const { csv, detect } = settings;
  const known = new Set(columns.map(({ name }) => nameKey(name, { caseSensitive: false })));
  const allLines = splitLines(head);
  const declared = detect && !csv.skipRows ? /^"?sep=(.)"?\s*[,;]*$/i.exec(allLines[0]?.text ?? '')?.[1] : undefined;
  const skipped = csv.skipRows || (declared ? 1 : 0);
  const lines = allLines.slice(skipped, skipped + SAMPLED_LINES);
  const syntax = detectSyntax(lines, settings, known, declared);

  const records = readRecords(lines, syntax).filter((record) => !detect || filledCells(record).length > 0);
  const looksForTitles = csv.skipRows === undefined && csv.header !== false;
  const numRemarks = looksForTitles ? afterRemarks(records) : 0;
  const numTitles = looksForTitles ? afterTitles(records.slice(numRemarks), known, settings.givenSchema) : 0;
  const [first, ...rest] = records.slice(numRemarks + numTitles);
  if (!first) return { layout: { syntax, skipLines: skipped, width: 0 }, detected: [] };
  const width = first.cells.length;
  checkColumnCount(width);

  const titleLines = numRemarks + numTitles > 0 ? first.line - 1 : skipped;
  const layout: CsvLayout =
    (csv.header ?? (numTitles > 0 || isHeader(first, rest, known, settings.givenSchema)))
      ? {
          syntax: { ...syntax, width },
          skipLines: first.line - 1 + splitLines(first.text).length,
          header: headerNames(first.cells, detect && !settings.caseSensitive),
          headerText: detect && width > 1 ? first.text : undefined,
          width,
        }
      : { syntax, skipLines: titleLines, width };
  // With no schema and no number or date to go by, a lone header looks just like a title.
  const isDoubtful = numTitles > 0 && !settings.givenSchema && !rest.some(({ cells }) => cells.some(isValue));
  return {
    layout,
    detected: describe(layout, titleLines, isDoubtful ? records[numRemarks]?.text : undefined, settings),
  };
}
