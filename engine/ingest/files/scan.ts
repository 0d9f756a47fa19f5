// What one pass over a file's bytes shows.
import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import { MAX_RECORD_BYTES, TAIL_LINES } from '../limits';
import { CARRIAGE_RETURN, LINE_FEED, visitChunks } from './chunks';

const HEAD_BYTES = 64 * 1024;
const SHORT_HEAD_BYTES = 8 * 1024;
/** As long as the mark that ends a Parquet file. */
const END_MARK_BYTES = 4;
const BACKSLASH = 0x5c;
const MARK = Buffer.from('\ufeff');

export interface ScanRequest {
  readonly path: string;
  readonly maxChunks?: number;
  /** For a table: `head` need not be longer than this, and `lastBytes` are its last lines. */
  readonly numHeadLines?: number;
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
  readonly hasBackslash: boolean;
  /** Whether a later line starts with a byte order mark, as where files were joined. */
  readonly hasInnerMarks: boolean;
}

export function firstLines(bytes: Buffer, numLines: number): Buffer {
  let end = 0;
  for (let count = 0; count < numLines && end < bytes.length; count++)
    end = bytes.indexOf(LINE_FEED, end) + 1 || bytes.length;
  return bytes.subarray(0, end);
}

/** From the end of the line before them. */
function lastLines(chunk: Buffer): Buffer {
  const bytes = chunk.subarray(-HEAD_BYTES);
  let start = bytes.length;
  for (let count = 0; count <= TAIL_LINES && start > 0; count++) start = bytes.lastIndexOf(LINE_FEED, start - 1);
  return bytes.subarray(Math.max(0, start));
}

/** JSON Lines show what they are at once. Wide files need a longer head to show their header and a few rows. */
function headOf(firstChunk: Buffer, numLines?: number): Buffer {
  const lineEnd = firstChunk.subarray(0, SHORT_HEAD_BYTES).indexOf(LINE_FEED);
  if (lineEnd < 0) return firstChunk;
  const isJsonLines = /^\{.*\}\r?\n\{$/.test(firstChunk.toString('latin1', 0, lineEnd + 2));
  const head = firstChunk.subarray(0, isJsonLines ? SHORT_HEAD_BYTES : HEAD_BYTES);
  // A zero byte may show another encoding, whose lines end otherwise.
  return numLines === undefined || head.includes(0) ? head : firstLines(head, numLines);
}

function hasMarkedLine(chunk: Buffer, isFirst: boolean): boolean {
  for (let at = chunk.indexOf(MARK, isFirst ? 1 : 0); at >= 0; at = chunk.indexOf(MARK, at + 1))
    if (at === 0 || chunk[at - 1] === LINE_FEED) return true;
  return false;
}

/** It works in native calls on large chunks. */
export async function scanFile({ path, maxChunks = Infinity, numHeadLines, skipsHash }: ScanRequest): Promise<Scan> {
  const hash = createHash('sha1');
  const seen = {
    invalid: false,
    control: false,
    crlf: false,
    lineFeed: false,
    overlong: false,
    backslash: false,
    mark: false,
  };
  const endOf = (bytes: Buffer): Buffer => (numHeadLines ? lastLines(bytes) : bytes.subarray(-END_MARK_BYTES));
  let head: Buffer = Buffer.alloc(0);
  let lastBytes = head;
  let lineBytes = 0;
  let numChunks = 0;
  const size = await visitChunks(path, (chunk) => {
    if (numChunks === 0) head = Buffer.from(headOf(chunk, numHeadLines));
    lastBytes = endOf(Buffer.concat([lastBytes, endOf(chunk)]));
    if (!skipsHash) hash.update(chunk);
    seen.invalid ||= !isUtf8(chunk);
    seen.control ||= chunk.includes(0) || chunk.includes(1);
    seen.backslash ||= chunk.includes(BACKSLASH);
    seen.mark ||= hasMarkedLine(chunk, numChunks === 0);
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
  return {
    head,
    lastBytes,
    size,
    sha1,
    isUtf8: !seen.invalid,
    hasPlainLines,
    hasOverlongLine: seen.overlong,
    hasBackslash: seen.backslash,
    hasInnerMarks: seen.mark,
  };
}
