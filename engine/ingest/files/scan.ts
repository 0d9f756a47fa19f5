// What one pass over a file's bytes shows.
import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import { MAX_RECORD_BYTES } from '../limits';
import { visitChunks } from './chunks';

export const HEAD_BYTES = 64 * 1024;
const SHORT_HEAD_BYTES = 8 * 1024;
const LINE_FEED = 10;
const CARRIAGE_RETURN = 13;

export interface ScanRequest {
  readonly path: string;
  readonly maxChunks?: number;
  readonly numLastBytes?: number;
  /** `sha1` is then of no bytes. */
  readonly skipsHash?: boolean;
}

export interface Scan {
  readonly head: Buffer;
  readonly lastBytes: Buffer;
  readonly size: number;
  readonly sha1: string;
  readonly isUtf8: boolean;
  readonly hasPlainLines: boolean;
  readonly hasOverlongLine: boolean;
}

/** JSON Lines show what they are at once. Wide files need a longer head to show their header and a few rows. */
function headOf(firstChunk: Buffer): Buffer {
  const lineEnd = firstChunk.subarray(0, SHORT_HEAD_BYTES).indexOf(LINE_FEED);
  if (lineEnd < 0) return Buffer.from(firstChunk);
  const isJsonLines = /^\{.*\}\r?\n\{$/.test(firstChunk.toString('latin1', 0, lineEnd + 2));
  return Buffer.from(firstChunk.subarray(0, isJsonLines ? SHORT_HEAD_BYTES : HEAD_BYTES));
}

/** It works in native calls on large chunks. */
export async function scanFile({
  path,
  maxChunks = Infinity,
  numLastBytes = 4,
  skipsHash,
}: ScanRequest): Promise<Scan> {
  const hash = createHash('sha1');
  const seen = { invalid: false, control: false, crlf: false, lineFeed: false, overlong: false };
  let head: Buffer = Buffer.alloc(0);
  let lastBytes = head;
  let lineBytes = 0;
  let numChunks = 0;
  const size = await visitChunks(path, (chunk) => {
    if (numChunks === 0) head = headOf(chunk);
    lastBytes = Buffer.concat([lastBytes, chunk.subarray(-numLastBytes)]).subarray(-numLastBytes);
    if (!skipsHash) hash.update(chunk);
    seen.invalid ||= !isUtf8(chunk);
    seen.control ||= chunk.includes(0) || chunk.includes(1);
    const hasReturn = chunk.includes(CARRIAGE_RETURN);
    const text = hasReturn ? chunk.toString('latin1') : '';
    seen.control ||= /\r(?!\n)/.test(text);
    seen.crlf ||= hasReturn;
    seen.lineFeed ||= hasReturn ? /(?<!\r)\n/.test(text) : chunk.includes(LINE_FEED);
    const lineEnd = chunk.includes(LINE_FEED) ? LINE_FEED : CARRIAGE_RETURN;
    const firstEnd = chunk.indexOf(lineEnd);
    seen.overlong ||= lineBytes + (firstEnd < 0 ? chunk.length : firstEnd) > MAX_RECORD_BYTES;
    lineBytes = firstEnd < 0 ? lineBytes + chunk.length : chunk.length - chunk.lastIndexOf(lineEnd) - 1;
    return ++numChunks < maxChunks;
  });
  const hasPlainLines = !seen.control && !(seen.crlf && seen.lineFeed);
  const sha1 = hash.digest('hex');
  return { head, lastBytes, size, sha1, isUtf8: !seen.invalid, hasPlainLines, hasOverlongLine: seen.overlong };
}
