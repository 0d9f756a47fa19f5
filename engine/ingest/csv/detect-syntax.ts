// Works out a CSV file's separator and quoting from its first lines.
import { question, usual } from '../dialect';
import type { ReaderSettings } from '../reader-settings';
import { numberPattern } from '../spelling';
import type { Line } from '../staging/text-files';
import { escapeOfText } from './escapes';
import {
  type Cell,
  type CsvRecord,
  type CsvSyntax,
  type Split,
  readFirstRecords,
  readRecords,
  splitCells,
} from './records';
import { commonWidth, isValue, kindOf, numKnownNames } from './row-shapes';
import { MAX_TITLE_ROWS } from './table-start';

const SEPARATORS = [',', ';', '\t', '|'];
/** What spreadsheets use where the comma is the decimal mark. */
const BESIDE_DECIMAL_COMMAS = [';', '\t'];
const NUMBER = new RegExp(`^(${numberPattern(',')}|${numberPattern('.')})$`);
/** Taken only when every line has one. */
const RARE_SEPARATORS = ['\x01', '\x1f', 'þ', '¦', '§', '^', '~'];
/** A separator has to split at least this share of the rows alike. */
const LEAST_EVEN_SHARE = 0.3;
const USUAL_BONUS = 0.2;
const MAX_SHOWN_LENGTH = 40;

interface Rating {
  readonly sep: string;
  readonly records: readonly CsvRecord[];
  /** How many known names it splits a row into. */
  readonly names: number;
  /** How well it splits the rows alike. */
  readonly score: number;
  readonly width: number;
}

function rate(syntax: CsvSyntax, lines: readonly Line[], known: ReadonlySet<string>): Rating {
  const { sep } = syntax;
  const records = readFirstRecords(lines, syntax);
  const names = Math.max(0, ...records.slice(0, MAX_TITLE_ROWS).map((record) => numKnownNames(record, known)));
  const split = records.filter(({ cells, text }) => cells.length > 1 && splitCells(text, syntax).numStrayQuotes === 0);
  const width = commonWidth(split.map(({ cells }) => cells.length));
  const evenShare = split.filter(({ cells }) => cells.length === width).length / Math.max(1, records.length);
  // Commas that stand only between digits, and that the first row lacks, belong to numbers.
  const areInNumbers = sep === ',' && !split.some(({ text }) => /\D,|,\D/.test(text));
  if (
    evenShare < LEAST_EVEN_SHARE ||
    (areInNumbers && split[0] !== records[0] && !/^[#~]/.test(records[0]?.text ?? ''))
  )
    return { sep, records, names, score: 0, width: 0 };
  return { sep, records, names, score: split.length / records.length + evenShare - (areInNumbers ? 0.01 : 0), width };
}

function rowsOf({ records }: Rating): readonly CsvRecord[] {
  return records.length > 1 ? records.slice(1) : records;
}

/** Whether it only pads the cells of `other`, or ends the lines. */
function isPadding(rating: Rating, other: string): boolean {
  const { sep } = rating;
  return rowsOf(rating).every(
    ({ text }) => text.endsWith(sep) || text.includes(sep + other) || text.includes(other + sep),
  );
}

/** Whether its cells have `other` only as values do: in quotes, before a space, or as a decimal comma. */
function holdsAsText(rating: Rating, other: string): boolean {
  const isText = (cell: Cell): boolean =>
    !cell?.replaceAll(`${other} `, '').includes(other) ||
    (BESIDE_DECIMAL_COMMAS.includes(rating.sep) && NUMBER.test(cell));
  return rowsOf(rating).every(
    ({ text, cells }) => !text.replace(/"[^"]*"/g, '').includes(other) || cells.every(isText),
  );
}

/** How many digits and letters it leaves in numbers, dates and flags. */
function lengthOfValues({ records }: Rating): number {
  const values = records.flatMap(({ cells }) => cells.filter((cell) => isValue(kindOf(cell))));
  return values.join('').replace(/\W/g, '').length;
}

/** Of two separators that give as many cells, the more usual, unless it is part of the values, as in `tea;1,50`. */
function breakTie(best: Rating, rival: Rating, known: ReadonlySet<string>): string {
  const { sep } = best;
  if (isPadding(rival, sep)) return sep;
  const [isText, gain] = [holdsAsText(rival, sep), lengthOfValues(rival) - lengthOfValues(best)];
  if (isText && gain >= 0) return rival.sep;
  // Where the columns are known, Spark's default needs no proof.
  const isInDoubt =
    (isText || gain > 0) && sep === ',' && BESIDE_DECIMAL_COMMAS.includes(rival.sep) && known.size === 0;
  if (!isInDoubt) return sep;
  const answers = [best, rival].map(
    (one) =>
      ({
        label: `the rows have ${one.width} cells, such as ${firstCell(one)}`,
        options: { sep: one.sep },
        scope: 'file',
      }) as const,
  );
  const message = `The rows may be split at ${JSON.stringify(sep)} or at ${JSON.stringify(rival.sep)}.`;
  throw question('AMBIGUOUS_SEPARATOR', message, answers);
}

function firstCell({ records }: Rating): string {
  return JSON.stringify(records[0]?.cells[0]?.slice(0, MAX_SHOWN_LENGTH) ?? '');
}

/** The separator that splits a row into the known names, or else the most rows alike. The zone's own goes first where it does as well. */
function detectSeparator(
  lines: readonly Line[],
  base: CsvSyntax,
  known: ReadonlySet<string>,
  usualSep?: string,
): string {
  const texts = lines.map(({ text }) => text).filter((text) => text.trim() !== '');
  const found = SEPARATORS.filter((sep) => texts.some((text) => text.includes(sep)));
  const absent = SEPARATORS.find((sep) => !found.includes(sep)) ?? ',';
  const startsWithKnownName = (): boolean =>
    readRecords(lines.slice(0, 1), { ...base, sep: absent }).some((first) => numKnownNames(first, known) === 1);
  // A header that is the reader's only column says that the separators are part of the values.
  if (known.size === 1 && !found.includes(',') && startsWithKnownName()) return absent;
  const rare = RARE_SEPARATORS.filter((sep) => texts.length > 1 && texts.every((text) => text.includes(sep, 1)));
  const candidates = [...found, ...rare];
  if (!usualSep && candidates.every((sep) => sep === ',') && !/^[^,]*$/.test(texts[0] ?? '')) return ',';
  const ranked = candidates.map((sep) => rate({ ...base, sep }, lines, known));
  const [best, rival] = ranked.sort((a, b) => b.names - a.names || b.score - a.score || b.width - a.width);
  const own = ranked.find(({ sep }) => sep === usualSep);
  if (best && own && own.score > 0 && own.names === best.names && own.score > best.score - USUAL_BONUS) return own.sep;
  // In a zone of one column that has another separator, a comma is part of a value.
  if (usualSep && !own && known.size === 1) return usualSep;
  if (
    best &&
    rival &&
    best.score > 0 &&
    (['names', 'score', 'width'] as const).every((key) => rival[key] === best[key])
  )
    return breakTie(best, rival, known);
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
  /** How all of the file escapes double quotes. */
  readonly escape?: string;
}

export function detectSyntax(
  lines: readonly Line[],
  { csv, multiLine, format, dialect }: ReaderSettings,
  known: ReadonlySet<string>,
  { declared, path, escape }: SyntaxHints = {},
): CsvSyntax {
  const { comment, trimTrailing } = csv;
  const base = { sep: ',', quote: '"', escape: '"', comment, trimLeading: false, trimTrailing, multiLine };
  if (format === 'xlsx') return { ...base, multiLine: true };
  const texts = lines.map(({ text }) => text);
  const escapeOf = (quote: string): string =>
    csv.escape ?? (quote === '"' ? escape : undefined) ?? escapeOfText(texts.join('\n'), quote, path);
  const likelyQuote = csv.quote ?? '"';
  const likelyEscape = escapeOf(likelyQuote);
  const sep =
    csv.sep ??
    declared ??
    detectSeparator(
      lines,
      { ...base, quote: likelyQuote, escape: likelyEscape, trimLeading: true },
      known,
      usual(dialect, 'sep'),
    );
  const quote = csv.quote ?? detectQuote(texts, { ...base, sep });
  const syntax = { ...base, sep, quote, escape: quote === likelyQuote ? likelyEscape : escapeOf(quote) };
  return { ...syntax, trimLeading: csv.trimLeading ?? isPadded(texts, syntax) };
}
