// Whether a CSV file writes a quote within a cell as `""` or as `\"`. The first such cell can be anywhere in it.
import { readLines } from '../staging/text-files';
import { type CsvSyntax, splitCells } from './records';

const LINES_OF_EACH_KIND = 20;
const SPARK_PART = /(^|[\\/])part-\d{5}-.*[-.]c\d{3}\.csv/;
const QUOTED_CELL = /"(?:[^"\\]|\\.)*"/g;

function quotedCellsOf(text: string): string[] {
  return text.match(QUOTED_CELL) ?? [];
}

function hasLoneBackslash(text: string): boolean {
  return quotedCellsOf(text).some((cell) => cell.replace(/\\["\\]/g, '').includes('\\'));
}

function hasDoubledBackslash(text: string): boolean {
  return quotedCellsOf(text).some((cell) => cell.includes('\\\\'));
}

const KINDS_OF_EVIDENCE: readonly ((text: string) => boolean)[] = [
  (text) => text.includes('\\"'),
  // Between two separators, they are an empty string.
  (text) => /[^,;\t|]""|""[^,;\t|]/.test(text),
  hasLoneBackslash,
  hasDoubledBackslash,
];

/** The first lines that tell how a file escapes. */
export async function tellingLines(path: string): Promise<string[]> {
  const kinds = KINDS_OF_EVIDENCE.map((test) => ({ test, found: [] as string[] }));
  for await (const lines of readLines(path)) {
    const quoted = lines.flatMap(({ text }) => (text.includes('"') ? [text] : []));
    for (const { test, found } of kinds)
      if (found.length < LINES_OF_EACH_KIND) found.push(...quoted.filter(test).slice(0, LINES_OF_EACH_KIND));
  }
  return kinds.flatMap(({ found }) => found);
}

/** Where both ways read alike but for `\\`, a file that has the name of one of Spark's is taken for Spark's. */
export function detectEscape(texts: readonly string[], base: CsvSyntax, path = ''): string {
  const telling = texts.filter((text) => text.includes(`\\${base.quote}`) || text.includes(base.quote + base.quote));
  const faults = (escape: string): number =>
    telling.reduce((sum, text) => {
      const { open, numStrayQuotes } = splitCells(text, { ...base, escape });
      return sum + numStrayQuotes + Number(open);
    }, 0);
  const lead = faults(base.quote) - faults('\\');
  const isSparks = SPARK_PART.test(path) && texts.some(hasDoubledBackslash) && !texts.some(hasLoneBackslash);
  return lead > 0 || (lead === 0 && isSparks) ? '\\' : base.quote;
}
