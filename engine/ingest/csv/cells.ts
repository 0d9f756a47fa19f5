// A CSV file as rows of `text` and `cells`. DuckDB splits it where the quoting is ordinary, and the worker elsewhere.
import { quoteText } from '../../core/duck-sql';
import type { PreparedFile } from '../files/prepare';
import { type RawRowSql, type RawRows, type ReadContext, asideSql } from '../raw-rows';
import type { ReaderSettings } from '../reader-settings';
import { linesOf, splitRecordsOf } from '../text-reader';
import type { CsvLayout, Section } from './layout';
import { soughtNames } from './plain-lines';
import type { CsvSyntax } from './records';
import { bareHeader } from './sections';

export type CsvCells = Pick<RawRows, 'path' | 'from' | 'firstLine' | 'isExact' | 'asideTexts'> & {
  readonly row: Pick<RawRowSql, 'line' | 'numLines' | 'text' | 'isBlank' | 'aside' | 'isInexact'>;
  /** A row's is numbered by `section`, where there are several. */
  readonly sections: readonly Section[];
};

/** Stands for a separator that is outside quotes. A line that holds one itself is split the slower way. */
const CELL_END = '\x1f';
export const NUM_LINES = String.raw`len(string_split_regex(text, '\r\n|\r|\n'))`;

function literal(text: string): string {
  return Array.from(text, (char) => `\\x{${char.codePointAt(0)?.toString(16)}}`).join('');
}

function splitSql(
  { sep, quote, escape, trimLeading, trimTrailing }: CsvSyntax,
  keepsEmpty: boolean,
): { cells: string; isInexact: string } {
  const trims = trimLeading || trimTrailing;
  const trimmed = `${trimLeading ? (trimTrailing ? 'trim' : 'ltrim') : 'rtrim'}(cell, ${quoteText(' \t')})`;
  const parts = `string_split(text, ${quoteText(sep)})`;
  const unquoted =
    trims || keepsEmpty ? `list_transform(${parts}, lambda cell: nullif(${trims ? trimmed : 'cell'}, ''))` : parts;
  if (!quote) return { cells: unquoted, isInexact: 'false' };
  const hasQuote = `contains(text, ${quoteText(quote)})`;
  if (trims || sep.length > 1) return { cells: unquoted, isInexact: hasQuote };

  const [s, q] = [literal(sep), literal(quote)];
  const inside = escape === quote ? `(?:[^${q}]|${q}${q})*` : `[^${q}${literal(escape)}]*`;
  const cell = `(${q}${inside}${q}|[^${q}${s}][^${s}]*|)${s}`;
  const closed = `text || ${quoteText(sep)}`;
  const unquote = `CASE WHEN starts_with(cell, ${quoteText(quote)})
    THEN replace(cell[2:-2], ${quoteText(quote + quote)}, ${quoteText(quote)}) ELSE nullif(cell, '') END`;
  const quoted = `list_transform(regexp_extract_all(${closed}, ${quoteText(cell)}, 1), lambda cell: ${unquote})`;
  // Where quotes only enclose whole cells, every other piece between them is outside. That takes a fifth of the time.
  const simpleCell = `(?:${q}[^${q}${literal(escape + CELL_END)}]*${q}|[^${q}${s}${literal(CELL_END)}]*)${s}`;
  const isSimple = keepsEmpty ? 'false' : `regexp_full_match(${closed}, ${quoteText(`(?:${simpleCell})*`)})`;
  const pieces = `list_transform(string_split(text, ${quoteText(quote)}),
    lambda piece, n: if(n % 2 = 1, replace(piece, ${quoteText(sep)}, ${quoteText(CELL_END)}), piece))`;
  const simple = `string_split(array_to_string(${pieces}, ''), ${quoteText(CELL_END)})`;
  return {
    cells: `CASE WHEN NOT ${hasQuote} THEN ${unquoted} WHEN ${isSimple} THEN ${simple} ELSE ${quoted} END`,
    isInexact: `CASE WHEN ${hasQuote} THEN NOT regexp_full_match(${closed}, ${quoteText(`(?:${cell})*`)}) ELSE false END`,
  };
}

/** Whether a row may be the header of another export, which only the worker can follow. */
function mayBeHeaderSql(layout: CsvLayout): string {
  const { syntax } = layout;
  const names = soughtNames(layout);
  if (names.length === 0) return 'false';
  const [sep, padding] = [literal(syntax.sep), `[ \\x{feff}${literal(syntax.quote)}]*`];
  const pattern = `(?i)^(?:[^${sep}]*${sep})?${padding}(?:${names.map(literal).join('|')})${padding}(?:${sep}|$)`;
  const matches = `regexp_matches(text, ${quoteText(pattern)})`;
  const bare = bareHeader(layout);
  return bare === undefined ? matches : `(${matches} AND text <> ${quoteText(bare)})`;
}

function isEmptySql({ syntax, headerText }: CsvLayout, { skipsEmptyRows }: ReaderSettings): string {
  // A spreadsheet saves an empty row as its separators alone.
  const blank = skipsEmptyRows ? `[\\s${literal(syntax.sep + syntax.quote)}]*` : '\\s*';
  const isHeaderAgain = headerText === undefined ? '' : ` OR text = ${quoteText(headerText)}`;
  return `(regexp_full_match(text, ${quoteText(blank)})${isHeaderAgain})`;
}

export function isNoRowSql(layout: CsvLayout, settings: ReaderSettings): string {
  const { comment } = layout.syntax;
  return `${isEmptySql(layout, settings)}${comment ? ` OR starts_with(text, ${quoteText(comment)})` : ''}`;
}

async function splitInWorker(file: PreparedFile, layout: CsvLayout, context: ReadContext): Promise<CsvCells> {
  const settings = context.settingsOf(file);
  const { path, result } = await context.staging.rewrite('splitCsv', { source: file.readPath, layout, settings });
  const row = {
    line: 'line',
    numLines: NUM_LINES,
    text: 'text',
    isBlank: isEmptySql(layout, settings),
    aside: 'aside',
  };
  return { path, from: splitRecordsOf, isExact: true, row, asideTexts: layout.asideTexts, sections: result };
}

function splitInDuckDb(file: PreparedFile, layout: CsvLayout, context: ReadContext): CsvCells {
  const settings = context.settingsOf(file);
  const { syntax, skipLines, asideTexts } = layout;
  const { cells, isInexact } = splitSql(syntax, settings.csv.nullValue !== '');
  return {
    path: file.readPath,
    from: (paths) => `(SELECT file_index, text, ${cells} AS cells FROM ${linesOf(paths, skipLines)})`,
    firstLine: skipLines + 1,
    isExact: false,
    row: {
      text: 'text',
      isBlank: `(text IS NULL OR ${isNoRowSql(layout, settings)})`,
      isInexact: settings.detect ? `(${isInexact} OR ${mayBeHeaderSql(layout)})` : isInexact,
    },
    asideTexts,
    sections: [layout],
  };
}

export async function openCells(
  file: PreparedFile,
  layout: CsvLayout,
  exact: boolean,
  context: ReadContext,
): Promise<CsvCells> {
  const needsWorker = exact || !file.hasPlainLines || layout.isJoined || layout.seeksSubtotals;
  const cells = needsWorker ? await splitInWorker(file, layout, context) : splitInDuckDb(file, layout, context);
  if (!context.settingsOf(file).csv.loadAsideRows) return cells;
  const { row } = cells;
  const isOther = `${asideSql([cells])} IS NULL`;
  const isBlank = file.onlyAsideRows ? `(${row.isBlank} OR ${isOther})` : row.isBlank;
  return { ...cells, asideTexts: undefined, row: { ...row, isBlank, aside: undefined } };
}
