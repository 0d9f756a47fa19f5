// Works out, from the start of a CSV file, whatever the options leave open.
import { type Schema, isNumeric } from '../../core/data-type';
import type { Detection } from '../file-report';
import { checkColumnCount } from '../limits';
import { type ReaderSettings, nameKey } from '../reader-settings';
import { type Line, splitLines } from '../staging/text-files';
import { type Cell, type CsvRecord, type CsvSyntax, readRecords, splitCells } from './records';

export interface CsvLayout {
  readonly syntax: CsvSyntax;
  /** Lines before the first row of data: titles and the header. */
  readonly skipLines: number;
  readonly header?: readonly string[];
  /** Cells in the header, or in the first row when there is none. */
  readonly width: number;
}

const SEPARATORS = [',', ';', '\t', '|'];
const SEPARATOR_NAMES: Readonly<Record<string, string>> = { ';': 'semicolon', '\t': 'tab', '|': 'pipe' };
const SAMPLED_LINES = 200;
const MAX_TITLE_ROWS = 20;

function filled({ cells }: CsvRecord): string[] {
  return cells.filter((cell): cell is string => Boolean(cell?.trim()));
}

/** Numbers, dates and times, however they are spelled. */
function isValue(cell: Cell | undefined): boolean {
  return /^\s*(?:[-+]?[.,]?\d[\d.,:/ TZ+-]*(?:e[-+]?\d+)?|true|false)\s*$/i.test(cell ?? '');
}

function commonest(numbers: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const number of numbers) counts.set(number, (counts.get(number) ?? 0) + 1);
  return [...counts].sort(([a, countA], [b, countB]) => countB - countA || b - a)[0]?.[0] ?? 0;
}

function numKnownNames(record: CsvRecord, known: ReadonlySet<string>): number {
  return filled(record).filter((cell) => known.has(nameKey(cell, { caseSensitive: false }))).length;
}

/** The separator that splits a row into the known names, or else the most rows into the same number of cells. */
function detectSeparator(lines: readonly Line[], base: CsvSyntax, known: ReadonlySet<string>): string {
  const ranked = SEPARATORS.map((sep) => {
    const records = readRecords(lines, { ...base, sep });
    const width = commonest(records.map(({ cells }) => cells.length).filter((count) => count > 1));
    const even = records.filter(
      ({ cells, text }) => cells.length === width && splitCells(text, { ...base, sep }).numStrayQuotes === 0,
    );
    const names = Math.max(0, ...records.slice(0, MAX_TITLE_ROWS).map((record) => numKnownNames(record, known)));
    const share = even.length / Math.max(1, records.length);
    // Commas between digits are as likely to be decimal marks, so they lose a tie.
    const doubtful = sep === ',' && even.every(({ text }) => !/\D,|,\D/.test(text));
    return { sep, names, share: share < 0.3 ? 0 : share - (doubtful ? 0.01 : 0), width: share < 0.3 ? 0 : width };
  });
  ranked.sort((a, b) => b.names - a.names || b.share - a.share || b.width - a.width);
  return ranked[0]?.sep ?? ',';
}

function detectQuote(text: string, sep: string): string {
  const count = (quote: string): number => text.split(sep + quote).length + text.split(quote + sep).length - 2;
  const opensAndCloses = text.split(/[\r\n]+/).every((line) => line.split("'").length % 2 === 1);
  return count('"') === 0 && count("'") >= 2 && opensAndCloses ? "'" : '"';
}

function detectEscape(lines: readonly Line[], base: CsvSyntax): string {
  if (!lines.some(({ text }) => text.includes(`\\${base.quote}`))) return base.quote;
  const faults = (escape: string): number =>
    lines.reduce((sum, { text }) => {
      const { open, numStrayQuotes } = splitCells(text, { ...base, escape });
      return sum + numStrayQuotes + Number(open);
    }, 0);
  return faults('\\') < faults(base.quote) ? '\\' : base.quote;
}

/** The row at which the table starts: the one with the known names, or the first that is not plainly a title. */
function tableStart(records: readonly CsvRecord[], known: ReadonlySet<string>): number {
  const top = records.slice(0, MAX_TITLE_ROWS + 1);
  const matches = top.map((record) => numKnownNames(record, known));
  const best = Math.max(0, ...matches);
  if (best > 0 && (best * 2 >= known.size || best > 1)) return matches.indexOf(best);
  const width = commonest(records.map((record) => filled(record).length).filter((count) => count > 1));
  const start = top.findIndex((record) => filled(record).length > Math.max(1, width / 2));
  const header = top[start];
  if (start <= 0 || !header) return 0;
  // A short first row is data or a header, unless what follows it reads as a header or it is a lone remark.
  const readsAsHeader = !header.cells.some(isValue);
  const loneRemarks = top.slice(0, start).every((record) => filled(record).length === 1 && !record.cells.some(isValue));
  return readsAsHeader && (loneRemarks || top[start + 1]?.cells.some(isValue)) ? start : 0;
}

function isHeader(first: CsvRecord, rest: readonly CsvRecord[], known: ReadonlySet<string>, given?: Schema): boolean {
  if (numKnownNames(first, known) > 0) return true;
  const values = filled(first).filter(isValue);
  if (given) {
    const typed = given.flatMap(({ type }, index) =>
      isNumeric(type) || /^(date|time)/.test(type.kind) ? [index] : [],
    );
    const isNamed = (record: CsvRecord): boolean => typed.every((index) => /\p{L}/u.test(record.cells[index] ?? ''));
    return (
      values.length === 0 &&
      typed.length > 0 &&
      isNamed(first) &&
      !first.cells.some((cell) => /\d\d/.test(cell ?? '')) &&
      rest.some((record) => !isNamed(record))
    );
  }
  const areYears = values.length > 1 && values.every((cell) => /^(19|20)\d\d$/.test(cell));
  const isLikeData = (record: CsvRecord): boolean =>
    first.cells.every((cell, index) => !cell || !record.cells[index] || isValue(cell) === isValue(record.cells[index]));
  return values.length === 0 || areYears || (rest.length > 0 && !rest.slice(0, 5).some(isLikeData));
}

/** Names as Spark makes them: `_c<index>` for a blank one, and the index appended to those that repeat. */
function headerNames(cells: readonly Cell[], trim: boolean): string[] {
  const names = cells.map((cell) => (trim ? cell?.trim() : cell) ?? '');
  const lowered = names.map((name) => name.toLowerCase());
  const repeated = new Set(lowered.filter((name, index) => lowered.indexOf(name) !== index));
  return names.map((name, index) =>
    name === '' ? `_c${index}` : repeated.has(name.toLowerCase()) ? name + index : name,
  );
}

function detectSyntax(
  lines: readonly Line[],
  settings: ReaderSettings,
  known: ReadonlySet<string>,
  declared?: string,
): CsvSyntax {
  const { csv, multiLine } = settings;
  const { comment, trimTrailing } = csv;
  const base = {
    sep: ',',
    quote: csv.quote ?? '"',
    escape: csv.escape ?? '"',
    comment,
    trimLeading: false,
    trimTrailing,
    multiLine,
  };
  if (settings.format === 'xlsx') return { ...base, quote: '"', escape: '"', multiLine: true };
  const sep = csv.sep ?? declared ?? detectSeparator(lines, { ...base, trimLeading: true }, known);
  const text = lines.map((line) => line.text).join('\n');
  const quote = csv.quote ?? detectQuote(text, sep);
  const escape = csv.escape ?? detectEscape(lines, { ...base, sep, quote });
  const syntax = { ...base, sep, quote, escape };
  const laterCells = readRecords(lines, { ...syntax, trimLeading: true }).flatMap(({ cells }) => cells.slice(1));
  const isPadded =
    laterCells.length > 0 &&
    text.split(`${sep} `).length > laterCells.filter(Boolean).length &&
    !new RegExp(`^[^${quote}\n]*[${sep}][^ \n${sep}]`, 'm').test(text);
  return { ...syntax, trimLeading: csv.trimLeading ?? (sep.length === 1 && SEPARATORS.includes(sep) && isPadded) };
}

function describe({ syntax, header }: CsvLayout, titleLines: number, { csv }: ReaderSettings): Detection[] {
  const { sep, quote, escape, trimLeading } = syntax;
  const found: (Detection | false)[] = [
    !csv.sep && sep !== ',' && { label: 'Separator', value: SEPARATOR_NAMES[sep] ?? sep, options: { sep } },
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
  checkColumnCount(
    splitCells(lines[0]?.text ?? '', {
      sep: csv.sep ?? ',',
      quote: '"',
      escape: '"',
      trimLeading: false,
      trimTrailing: false,
    }).cells.length,
  );
  const syntax = detectSyntax(lines, settings, known, declared);

  const records = readRecords(lines, syntax).filter((record) => !detect || filled(record).length > 0);
  const start = csv.skipRows === undefined && csv.header !== false ? tableStart(records, known) : 0;
  const [first, ...rest] = records.slice(start);
  if (!first) return { layout: { syntax, skipLines: skipped, width: 0 }, detected: [] };
  checkColumnCount(first.cells.length);

  const hasHeader = csv.header ?? (start > 0 || isHeader(first, rest, known, settings.givenSchema));
  const layout: CsvLayout = hasHeader
    ? {
        syntax,
        skipLines: first.line - 1 + splitLines(first.text).length,
        header: headerNames(first.cells, detect && !settings.caseSensitive),
        width: first.cells.length,
      }
    : { syntax, skipLines: skipped, width: first.cells.length };
  return { layout, detected: describe(layout, start > 0 ? first.line - 1 : skipped, settings) };
}
