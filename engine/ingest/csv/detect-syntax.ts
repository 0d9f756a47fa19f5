// Works out a CSV file's separator and quoting from its first lines.
import { type ReaderSettings, nameKey } from '../reader-settings';
import type { Line } from '../staging/text-files';
import { type CsvRecord, type CsvSyntax, readRecords, splitCells } from './records';

const SEPARATORS = [',', ';', '\t', '|'];
/** Taken only when every line has one. */
const RARE_SEPARATORS = ['\x01', '\x1f', 'þ', '¦', '§', '^', '~'];
/** A separator has to split at least this share of the rows alike. */
const LEAST_EVEN_SHARE = 0.3;

export const MAX_TITLE_ROWS = 20;

export function filledCells({ cells }: CsvRecord): string[] {
  return cells.filter((cell): cell is string => Boolean(cell?.trim()));
}

/** The most frequent of the widths above 1; of two as frequent, the greater. */
export function commonWidth(widths: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const width of widths) if (width > 1) counts.set(width, (counts.get(width) ?? 0) + 1);
  return [...counts].sort(([a, countA], [b, countB]) => countB - countA || b - a)[0]?.[0] ?? 0;
}

/** `known` holds names in the form that ignores case. */
export function numKnownNames(record: CsvRecord, known: ReadonlySet<string>): number {
  return filledCells(record).filter((cell) => known.has(nameKey(cell, { caseSensitive: false }))).length;
}

function rate(
  syntax: CsvSyntax,
  lines: readonly Line[],
  known: ReadonlySet<string>,
): { names: number; score: number; width: number } {
  const records = readRecords(lines, syntax);
  const names = Math.max(0, ...records.slice(0, MAX_TITLE_ROWS).map((record) => numKnownNames(record, known)));
  const split = records.filter(({ cells, text }) => cells.length > 1 && splitCells(text, syntax).numStrayQuotes === 0);
  const width = commonWidth(split.map(({ cells }) => cells.length));
  const evenShare = split.filter(({ cells }) => cells.length === width).length / Math.max(1, records.length);
  // Commas that stand only between digits, and that the first row lacks, belong to numbers.
  const areInNumbers = syntax.sep === ',' && !split.some(({ text }) => /\D,|,\D/.test(text));
  if (
    evenShare < LEAST_EVEN_SHARE ||
    (areInNumbers && split[0] !== records[0] && !/^[#~]/.test(records[0]?.text ?? ''))
  )
    return { names, score: 0, width: 0 };
  return { names, score: split.length / records.length + evenShare - (areInNumbers ? 0.01 : 0), width };
}

/** The separator that splits a row into the known names, or else the most rows alike. */
function detectSeparator(lines: readonly Line[], base: CsvSyntax, known: ReadonlySet<string>): string {
  const texts = lines.map(({ text }) => text).filter((text) => text.trim() !== '');
  const present = SEPARATORS.filter((sep) => texts.some((text) => text.includes(sep)));
  const rare = RARE_SEPARATORS.filter((sep) => texts.length > 1 && texts.every((text) => text.includes(sep, 1)));
  const candidates = [...present, ...rare];
  if (candidates.every((sep) => sep === ',') && !/^[^,]*$/.test(texts[0] ?? '')) return ',';
  const ranked = candidates.map((sep) => ({ sep, ...rate({ ...base, sep }, lines, known) }));
  const [best] = ranked.sort((a, b) => b.names - a.names || b.score - a.score || b.width - a.width);
  if (best && (best.score > 0 || best.names > 1)) return best.sep;
  // One column: any separator that the file lacks keeps its rows whole.
  return SEPARATORS.find((sep) => !present.includes(sep)) ?? ',';
}

function detectQuote(texts: readonly string[], sep: string): string {
  const count = (quote: string): number =>
    texts.reduce((sum, text) => sum + text.split(sep + quote).length + text.split(quote + sep).length - 2, 0);
  const pairsUp = texts.every((text) => text.split("'").length % 2 === 1);
  return count('"') === 0 && count("'") >= 2 && pairsUp ? "'" : '"';
}

function detectEscape(texts: readonly string[], base: CsvSyntax): string {
  const telling = texts.filter((text) => text.includes(`\\${base.quote}`) || text.includes(base.quote + base.quote));
  const faults = (escape: string): number =>
    telling.reduce((sum, text) => {
      const { open, numStrayQuotes } = splitCells(text, { ...base, escape });
      return sum + numStrayQuotes + Number(open);
    }, 0);
  return faults('\\') < faults(base.quote) ? '\\' : base.quote;
}

/** Whether a space starts every later cell that is not quoted, as in `a, b, c`. */
function isPadded(texts: readonly string[], { sep, quote }: CsvSyntax): boolean {
  const unquoted = texts.map((text) =>
    quote
      ? text
          .split(quote)
          .filter((_, index) => index % 2 === 0)
          .join(quote)
      : text,
  );
  const laterCells = unquoted
    .flatMap((text) => text.split(sep).slice(1))
    .filter((cell) => cell !== '' && !(quote && cell.startsWith(quote)));
  return sep.trim() !== '' && laterCells.length > 0 && laterCells.every((cell) => cell.startsWith(' '));
}

/** `declared` is the separator that a `sep=` line names. */
export function detectSyntax(
  lines: readonly Line[],
  { csv, multiLine, format }: ReaderSettings,
  known: ReadonlySet<string>,
  declared?: string,
): CsvSyntax {
  const { comment, trimTrailing } = csv;
  const base = { sep: ',', quote: '"', escape: '"', comment, trimLeading: false, trimTrailing, multiLine };
  if (format === 'xlsx') return { ...base, multiLine: true };
  const texts = lines.map(({ text }) => text);
  const sep =
    csv.sep ??
    declared ??
    detectSeparator(lines, { ...base, quote: csv.quote ?? '"', escape: csv.escape ?? '"', trimLeading: true }, known);
  const quote = csv.quote ?? detectQuote(texts, sep);
  const syntax = { ...base, sep, quote, escape: csv.escape ?? detectEscape(texts, { ...base, sep, quote }) };
  return { ...syntax, trimLeading: csv.trimLeading ?? isPadded(texts, syntax) };
}
