// Streaming reads and writes of UTF-8 text, for the worker.
import { createReadStream } from 'node:fs';
import { writeFile } from '../../core/file-writes';
import { MAX_RECORD_BYTES, recordTooLong } from '../limits';

export interface Line {
  /** Counts from 1. */
  readonly number: number;
  readonly text: string;
  /** The line end as the file has it; empty at the end of the file. */
  readonly end: string;
}

export async function* readChunks(path: string): AsyncGenerator<string> {
  const decoder = new TextDecoder();
  for await (const bytes of createReadStream(path, { highWaterMark: 256 * 1024 }) as AsyncIterable<Buffer>) {
    yield decoder.decode(bytes, { stream: true });
  }
}

export function splitLines(text: string, firstNumber = 1): Line[] {
  const lines: Line[] = [];
  const lineEnd = /\r\n|\r|\n/g;
  let start = 0;
  for (let found = lineEnd.exec(text); found; found = lineEnd.exec(text)) {
    lines.push({ number: firstNumber + lines.length, text: text.slice(start, found.index), end: found[0] });
    start = lineEnd.lastIndex;
  }
  if (start < text.length) lines.push({ number: firstNumber + lines.length, text: text.slice(start), end: '' });
  return lines;
}

/** A file's lines, many at a time. */
export async function* readLines(path: string): AsyncGenerator<Line[]> {
  let rest = '';
  let next = 1;
  for await (const chunk of readChunks(path)) {
    // A CR at the very end may be half of a CRLF.
    const cut = Math.max(chunk.lastIndexOf('\n'), chunk.slice(0, -1).lastIndexOf('\r')) + 1;
    if (cut === 0) {
      rest += chunk;
      if (rest.length > MAX_RECORD_BYTES) throw recordTooLong(next);
      continue;
    }
    const lines = splitLines(rest + chunk.slice(0, cut), next);
    rest = chunk.slice(cut);
    next += lines.length;
    yield lines;
  }
  yield splitLines(rest, next);
}

export async function writeLines(
  path: string,
  batches: AsyncIterable<readonly string[]> | Iterable<readonly string[]>,
): Promise<void> {
  async function* joined(): AsyncGenerator<string> {
    for await (const lines of batches) if (lines.length > 0) yield `${lines.join('\n')}\n`;
  }
  await writeFile(path, joined());
}

/** A JSON string that DuckDB accepts: half a surrogate pair becomes "?", as it does when Spark writes UTF-8. */
export function jsonText(text: string): string {
  return JSON.stringify(text.replace(/\p{Surrogate}/gu, '?'));
}

/** Copies a file without the byte order marks that start its lines. */
export async function dropLineMarks(source: string, target: string): Promise<void> {
  async function* chunks(): AsyncGenerator<string> {
    for await (const lines of readLines(source))
      yield lines.map(({ text, end }) => text.replace(/^\ufeff/, '') + end).join('');
  }
  await writeFile(target, chunks());
}
