// Works out a CSV file's separator and quoting from its first lines.
import { usual } from '../dialect';
import type { ReaderSettings } from '../reader-settings';
import type { Line } from '../staging/text-files';
import { detectEscape } from './escapes';
import { type CsvSyntax, type Split, readRecords, splitCells } from './records';
import { commonWidth, kindOf, numKnownNames } from './row-shapes';
import { MAX_TITLE_ROWS } from './table-start';

const SEPARATORS = [',', ';', '\t', '|'];
/** Taken only when every line has one. */
const RARE_SEPARATORS = ['\x01', '\x1f', 'þ', '¦', '§', '^', '~'];
/** A separator has to split at least this share of the rows alike. */
const LEAST_EVEN_SHARE = 0.3;
const USUAL_BONUS = 0.2;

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

/** The separator that splits a row into the known names, or else the most rows alike. The zone's own goes first where it does as well. */
function detectSeparator(
  lines: readonly Line[],
  base: CsvSyntax,
  known: ReadonlySet<string>,
  usualSep?: string,
): string {
  const texts = lines.map(({ text }) => text).filter((text) => text.trim() !== '');
  const present = SEPARATORS.filter((sep) => texts.some((text) => text.includes(sep)));
  const absent = SEPARATORS.find((sep) => !present.includes(sep)) ?? ',';
  const startsWithKnownName = (): boolean =>
    readRecords(lines.slice(0, 1), { ...base, sep: absent }).some((first) => numKnownNames(first, known) === 1);
  // A header that is the reader's only column says that the separators are part of the values.
  if (known.size === 1 && !present.includes(',') && startsWithKnownName()) return absent;
  const rare = RARE_SEPARATORS.filter((sep) => texts.length > 1 && texts.every((text) => text.includes(sep, 1)));
  const candidates = [...present, ...rare];
  if (!usualSep && candidates.every((sep) => sep === ',') && !/^[^,]*$/.test(texts[0] ?? '')) return ',';
  const ranked = candidates.map((sep) => ({ sep, ...rate({ ...base, sep }, lines, known) }));
  const [best] = ranked.sort((a, b) => b.names - a.names || b.score - a.score || b.width - a.width);
  const own = ranked.find(({ sep }) => sep === usualSep);
  if (best && own && own.score > 0 && own.names === best.names && own.score > best.score - USUAL_BONUS) return own.sep;
  // In a zone of one column that has another separator, a comma is part of a value.
  if (usualSep && !own && known.size === 1) return usualSep;
  if (best && (best.score > 0 || best.names > 1)) return best.sep;
  // One column: any separator that the file lacks keeps its rows whole.
  return absent;
}

/** Apostrophes are quotes only where every one closes a cell, and the first row has them too or the rows need them to be even. */
function detectQuote(texts: readonly string[], base: CsvSyntax): string {
  const { sep } = base;
  const rows = texts.filter((text) => text.includes(sep));
  if (!rows.some((text) => text.includes("'")) || rows.some((text) => text.startsWith('"') || text.includes(`${sep}"`)))
    return '"';
  const split = (quote: string): Split[] =>
    rows.map((text) => splitCells(text, { ...base, quote, escape: quote, trimLeading: true }));
  const [quoted, plain] = [split("'"), split('"')];
  const isSound = ({ open, numStrayQuotes }: Split, row: number): boolean =>
    (!open && numStrayQuotes === 0) || rows[row]?.includes("\\'") === true;
  if (!quoted.every(isSound)) return '"';
  const numWidths = (splits: readonly Split[]): number => new Set(splits.map(({ cells }) => cells.length)).size;
  const words = (plain[0]?.cells ?? []).filter((cell) => kindOf(cell) === 'text');
  const isFirstRowQuoted = words.length > 0 && words.every((cell) => /^'|'$/.test(cell?.trim() ?? ''));
  return isFirstRowQuoted || numWidths(quoted) < numWidths(plain) ? "'" : '"';
}

/** Whether a space starts every later cell that is not quoted, as in `a, b, c`. */
function isPadded(texts: readonly string[], { sep, quote }: CsvSyntax): boolean {
  const laterCells = (text: string): string[] => {
    const outside = quote ? text.split(quote).filter((_, index) => index % 2 === 0) : [text];
    const cells = outside.join(quote).split(sep).slice(1);
    return cells.filter((cell) => cell !== '' && !(quote && cell.startsWith(quote)));
  };
  const areAllPadded = texts.every((text) => laterCells(text).every((cell) => cell.startsWith(' ')));
  return sep.trim() !== '' && areAllPadded && texts.some((text) => laterCells(text).length > 0);
}

interface SyntaxHints {
  /** The separator that a `sep=` line names. */
  readonly declared?: string;
  readonly path?: string;
  readonly tellingLines?: readonly string[];
}

export function detectSyntax(
  lines: readonly Line[],
  { csv, multiLine, format, dialect }: ReaderSettings,
  known: ReadonlySet<string>,
  { declared, path, tellingLines = [] }: SyntaxHints = {},
): CsvSyntax {
  const { comment, trimTrailing } = csv;
  const base = { sep: ',', quote: '"', escape: '"', comment, trimLeading: false, trimTrailing, multiLine };
  if (format === 'xlsx') return { ...base, multiLine: true };
  const texts = lines.map(({ text }) => text);
  const sep =
    csv.sep ??
    declared ??
    detectSeparator(
      lines,
      { ...base, quote: csv.quote ?? '"', escape: csv.escape ?? '"', trimLeading: true },
      known,
      usual(dialect, 'sep'),
    );
  const quote = csv.quote ?? detectQuote(texts, { ...base, sep });
  const syntax = {
    ...base,
    sep,
    quote,
    escape: csv.escape ?? detectEscape([...texts, ...tellingLines], { ...base, sep, quote }, path),
  };
  return { ...syntax, trimLeading: csv.trimLeading ?? isPadded(texts, syntax) };
}
