// Splits CSV text into cells the way Spark's parser does, odd quoting included.
import { MAX_RECORD_BYTES, recordTooLong } from '../limits';
import type { Line } from '../staging/text-files';

export interface CsvSyntax {
  readonly sep: string;
  /** Empty when quoting is off. */
  readonly quote: string;
  readonly escape: string;
  readonly comment?: string;
  readonly trimLeading: boolean;
  readonly trimTrailing: boolean;
  /** When absent, a quoted cell may span lines provided that it closes properly, in a row as wide as the header or as other rows. */
  readonly multiLine?: boolean;
  /** Of the header, and of most rows. */
  readonly width?: number;
  readonly usualWidth?: number;
}

/** An empty cell is null, unless it is quoted. */
export type Cell = string | null;

export interface CsvRecord {
  readonly line: number;
  readonly text: string;
  readonly cells: readonly Cell[];
}

export interface Split {
  readonly cells: Cell[];
  /** A quote was still open at the end of the text. */
  readonly open: boolean;
  /** Quoted cells that had a stray quote inside. */
  readonly numStrayQuotes: number;
}

/** A quote that is still open after this many lines is a slip, if most of them are as wide as rows. */
const MAX_ROWS_IN_DETECTED_CELL = 1000;

function cellEnd(text: string, from: number, sep: string): number {
  return (text.indexOf(sep, from) + 1 || text.length + 1) - 1;
}

function afterBlanks(text: string, from: number, sep: string): number {
  let index = from;
  while ((text[index] === ' ' || text[index] === '\t') && !text.startsWith(sep, index)) index++;
  return index;
}

/** The value between the quote at `start` and the one that closes it, and where that stands. */
function readQuoted(text: string, start: number, { quote, escape }: CsvSyntax): { value: string; closing: number } {
  let value = '';
  let from = start + 1;
  let index = from;
  for (; index < text.length; index++) {
    const char = text[index];
    if (char === escape && (text[index + 1] === quote || text[index + 1] === escape)) {
      value += text.slice(from, index);
      from = ++index;
    } else if (char === quote) break;
  }
  return { value: value + text.slice(from, index), closing: index };
}

export function splitCells(text: string, syntax: CsvSyntax): Split {
  const { sep, quote, trimLeading, trimTrailing } = syntax;
  const cells: Cell[] = [];
  let open = false;
  let numStrayQuotes = 0;
  for (let start = 0; start <= text.length; start += sep.length) {
    if (trimLeading) start = afterBlanks(text, start, sep);
    if (quote && text[start] === quote) {
      const { value, closing } = readQuoted(text, start, syntax);
      open = closing === text.length;
      start = cellEnd(text, closing + 1, sep);
      const closes = afterBlanks(text, closing + 1, sep) >= start;
      if (!closes) numStrayQuotes++;
      cells.push(closes ? value : quote + value + text.slice(closing, start));
    } else {
      const value = text.slice(start, (start = cellEnd(text, start, sep)));
      cells.push((trimTrailing ? value.trimEnd() : value) || null);
    }
  }
  return { cells, open, numStrayQuotes };
}

/** Turns lines into records. Blank lines and comments give none. */
export class CsvRecordReader {
  /** The lines of a record whose quote is still open. */
  private held: Line[] = [];
  private heldLength = 0;
  private records: CsvRecord[] = [];
  private lastWidth = 0;

  constructor(private readonly syntax: CsvSyntax) {}

  get isMidRecord(): boolean {
    return this.held.length > 0;
  }

  /** For whole rows that it is not given. */
  notePlainRows(width: number): void {
    this.lastWidth = width;
  }

  read(lines: readonly Line[]): CsvRecord[] {
    for (const line of lines) this.take(line);
    return this.records.splice(0);
  }

  finish(): CsvRecord[] {
    if (this.syntax.multiLine && this.held.length > 0) this.close();
    while (this.held.length > 0) this.giveUpOnQuote();
    return this.records.splice(0);
  }

  /** As `finish`, where the text goes on. A cell that is cut off there gives no rows of its lines. */
  breakOff(): CsvRecord[] {
    return this.lastWidth > 1 && !this.holdsRows() ? [] : this.finish();
  }

  private take(line: Line): void {
    const { comment, multiLine, quote } = this.syntax;
    if (this.held.length === 0) {
      if (line.text.trim() === '' || (comment && line.text.startsWith(comment))) return;
      const { cells, open } = splitCells(line.text, this.syntax);
      if (!open) this.lastWidth = cells.length;
      if (!open || multiLine === false) return void this.records.push({ line: line.number, text: line.text, cells });
      this.held = [line];
      this.heldLength = line.text.length;
      return;
    }
    this.held.push(line);
    this.heldLength += line.text.length;
    if (this.heldLength > MAX_RECORD_BYTES && multiLine) throw recordTooLong(this.held[0]?.number);
    // The line is read as the rest of a quoted cell.
    const { open, numStrayQuotes } = splitCells(quote + line.text, this.syntax);
    const implausible = numStrayQuotes > 0 || (this.held.length === MAX_ROWS_IN_DETECTED_CELL + 1 && this.holdsRows());
    if (!multiLine && (implausible || this.heldLength > MAX_RECORD_BYTES)) this.giveUpOnQuote();
    else if (!open) this.close();
  }

  private isAsWideAsRows(cells: readonly Cell[]): boolean {
    const { width, usualWidth } = this.syntax;
    return [width, usualWidth, this.lastWidth].includes(cells.length);
  }

  private holdsRows(): boolean {
    const rows = this.held.filter(({ text }) => this.isAsWideAsRows(splitCells(text, this.syntax).cells));
    return rows.length * 2 > this.held.length;
  }

  private close(): void {
    const { multiLine, width } = this.syntax;
    const record = this.recordOf(this.held);
    const fits = width === undefined || this.isAsWideAsRows(record.cells);
    if (!multiLine && !fits) return this.giveUpOnQuote();
    this.records.push(record);
    this.held = [];
  }

  /** The quote was a slip: its line is a record by itself, and the lines after it are read afresh. */
  private giveUpOnQuote(): void {
    const lines = this.held.splice(0);
    this.records.push(this.recordOf(lines.slice(0, 1)));
    for (const line of lines.slice(1)) this.take(line);
  }

  private recordOf(lines: readonly Line[]): CsvRecord {
    const text = lines.map((line, index) => (index < lines.length - 1 ? line.text + line.end : line.text)).join('');
    return { line: lines[0]?.number ?? 0, text, cells: splitCells(text, this.syntax).cells };
  }
}

export function readRecords(lines: readonly Line[], syntax: CsvSyntax): CsvRecord[] {
  const reader = new CsvRecordReader(syntax);
  return [...reader.read(lines), ...reader.finish()];
}

/** For lines that may stop in the middle of a record. */
export function readFirstRecords(lines: readonly Line[], syntax: CsvSyntax): CsvRecord[] {
  const reader = new CsvRecordReader(syntax);
  return [...reader.read(lines), ...reader.breakOff()];
}
