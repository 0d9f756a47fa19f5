// Whether a CSV file writes a quote within a cell as `""` or as `\"`. The first such cell can be anywhere in it.
// Its quotes are paired up in both ways. That needs no separator, which cannot be told until the escape is known.
import { visitChunks } from '../files/chunks';
import { isSparksCsv } from '../formats';

const BACKSLASH = '\\';
/** Spark doubles each backslash in a quoted cell. */
const LONE_BACKSLASH = /(?<!\\)(?:\\\\)*\\[^\\"]/;
/** Once one way has this many faults more than the other, the rest of the file is not looked at. */
const DECISIVE_LEAD = 100;

/** By character code, what stands only within cells, and so never just outside a cell's quotes. */
const IS_CONTENT = Array.from({ length: 128 }, (_, code) => /[\w\\"]/.test(String.fromCharCode(code)));

function isContent(text: string, index: number): boolean {
  return index >= 0 && index < text.length && IS_CONTENT[text.charCodeAt(index)] === true;
}

function followsOddBackslashes(text: string, index: number): boolean {
  let start = index;
  while (start > 0 && text[start - 1] === BACKSLASH) start--;
  return (index - start) % 2 === 1;
}

/** Pairs up the quotes of a text under one escape, and counts those that neither open nor close a cell. */
class QuotePairing {
  hasLoneBackslash = false;
  /** The stray quotes that are the first of their line and outside any cell, as in `27" tv`. */
  numInchMarks = 0;
  private numStrayQuotes = 0;
  private isInCell = false;

  constructor(
    private readonly quote: string,
    private readonly escape: string,
    private readonly seeksLoneBackslash = false,
  ) {}

  get numFaults(): number {
    return this.numStrayQuotes + Number(this.isInCell);
  }

  /** Takes whole lines. */
  take(text: string): void {
    const { quote, escape } = this;
    let cellStart = 0;
    for (let at = text.indexOf(quote); at >= 0; at = text.indexOf(quote, at + 1)) {
      if (escape === BACKSLASH && followsOddBackslashes(text, at)) continue;
      if (this.isInCell && escape === quote && text[at + 1] === quote) {
        at++;
        continue;
      }
      const closes = this.isInCell && !isContent(text, at + 1);
      const opens = !closes && !isContent(text, at - 1);
      if (closes) this.noteCell(text, cellStart, at);
      else if (this.isInCell || !opens) this.numStrayQuotes++;
      if (!this.isInCell && !opens && /[\r\n]/.test(text.slice(cellStart, at))) this.numInchMarks++;
      this.isInCell = opens;
      cellStart = at;
    }
    if (this.isInCell) this.noteCell(text, cellStart, text.length);
  }

  private noteCell(text: string, start: number, end: number): void {
    if (this.seeksLoneBackslash) this.hasLoneBackslash ||= LONE_BACKSLASH.test(text.slice(start, end));
  }
}

class EscapeJudge {
  /** A text that has none of these is read with doubled quotes. */
  readonly signs: readonly string[];
  private readonly isNamedAsSparks: boolean;
  private readonly doubled: QuotePairing;
  private readonly backslashed: QuotePairing;

  constructor(
    private readonly quote: string,
    name: string,
  ) {
    this.isNamedAsSparks = isSparksCsv(name);
    this.signs = [BACKSLASH + quote, ...(this.isNamedAsSparks ? [BACKSLASH + BACKSLASH] : [])];
    this.doubled = new QuotePairing(quote, quote);
    this.backslashed = new QuotePairing(quote, BACKSLASH, this.isNamedAsSparks);
  }

  take(lines: string): void {
    this.doubled.take(lines);
    this.backslashed.take(lines);
  }

  get isSure(): boolean {
    return Math.abs(this.doubled.numFaults - this.backslashed.numFaults) >= DECISIVE_LEAD;
  }

  /** Where both ways fit alike, a file that has the name of one of Spark's is taken for Spark's. */
  get escape(): string {
    const { doubled, backslashed } = this;
    if (doubled.numFaults === backslashed.numFaults)
      return this.isNamedAsSparks && !backslashed.hasLoneBackslash ? BACKSLASH : this.quote;
    // A writer that escapes leaves few stray quotes. Among many, one fewer is chance.
    const isFewer = backslashed.numFaults * 2 < doubled.numFaults;
    const isFewerBesideInches =
      (backslashed.numFaults - backslashed.numInchMarks) * 2 < doubled.numFaults - doubled.numInchMarks;
    return isFewer || isFewerBesideInches ? BACKSLASH : this.quote;
  }
}

export function escapeOfText(text: string, quote: string, name = ''): string {
  const judge = new EscapeJudge(quote, name);
  if (!quote || !judge.signs.some((sign) => text.includes(sign))) return quote;
  judge.take(text);
  return judge.escape;
}

/** For double quotes. `name` is that of the file of which `path` may be a copy. */
export async function escapeOfFile(path: string, name: string): Promise<string> {
  const judge = new EscapeJudge('"', name);
  if (!(await hasAnyPair(path, judge.signs))) return '"';
  await visitLines(path, (lines) => {
    judge.take(lines);
    return !judge.isSure;
  });
  return judge.escape;
}

/** Whether a file has one of these pairs of bytes. It searches natively, which is all that most files need. */
async function hasAnyPair(path: string, pairs: readonly string[]): Promise<boolean> {
  let isFound = false;
  let lastByte = '';
  await visitChunks(path, (chunk) => {
    const seam = lastByte + chunk.toString('latin1', 0, 1);
    isFound = pairs.some((pair) => pair === seam || chunk.includes(pair));
    lastByte = chunk.toString('latin1', chunk.length - 1);
    return !isFound;
  });
  return isFound;
}

/** Shows `visit` runs of whole lines, as Latin-1, for as long as it gives true. */
async function visitLines(path: string, visit: (lines: string) => boolean): Promise<void> {
  let rest: Buffer = Buffer.alloc(0);
  await visitChunks(path, (chunk, isLast) => {
    const end = isLast ? chunk.length : chunk.lastIndexOf('\n') + 1 || chunk.lastIndexOf('\r') + 1;
    const lines = end > 0 ? Buffer.concat([rest, chunk.subarray(0, end)]).toString('latin1') : '';
    rest = Buffer.concat(end > 0 ? [chunk.subarray(end)] : [rest, chunk]);
    return visit(lines);
  });
}
