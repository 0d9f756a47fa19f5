import type { Rewrite } from '../staging/decode';
import { jsonText, readLines, writeLines } from '../staging/text-files';
import { type CsvRecord, CsvRecordReader, type CsvSyntax } from './records';

function staged({ line, text, cells }: CsvRecord): string {
  const values = cells.map((cell) => (cell === null ? 'null' : jsonText(cell)));
  return `{"line":${line},"text":${jsonText(text)},"cells":[${values.join(',')}]}`;
}

/** Rewrites a text file as JSON Lines of `line`, `text` and `cells`. Without a syntax, each line is a record. */
export async function splitCsv(input: Rewrite & { syntax?: CsvSyntax; skipLines: number }): Promise<void> {
  const { source, target, syntax, skipLines } = input;
  async function* records(): AsyncGenerator<string[]> {
    const reader = syntax && new CsvRecordReader(syntax);
    for await (const batch of readLines(source)) {
      const lines = batch.filter(({ number }) => number > skipLines);
      yield (reader?.read(lines) ?? lines.map(({ number, text }) => ({ line: number, text, cells: [] }))).map(staged);
    }
    yield reader?.finish().map(staged) ?? [];
  }
  await writeLines(target, records());
}
