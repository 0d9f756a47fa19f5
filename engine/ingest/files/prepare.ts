import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import { closeSync, fstatSync, openSync, read, readSync } from 'node:fs';
import { promisify } from 'node:util';
import { StudioError, systemCode } from '../../core/error';
import { takeTurns } from '../../core/time-slice';
import type { Detection } from '../file-report';
import { MAX_RECORD_BYTES, recordTooLong } from '../limits';
import type { ReaderSettings } from '../reader-settings';
import type { Staging } from '../staging/staging';
import type { InputFile } from './listing';
import { binarySignature, foreignFormat, formatName, markedEncoding } from './sniff';

const HEAD_BYTES = 64 * 1024;
const CHUNK_BYTES = 1024 * 1024;
const LINE_FEED = 10;
const CARRIAGE_RETURN = 13;

const readLater = promisify(read);

/** A file that has been checked, and if it is text, is at hand as UTF-8. */
export interface PreparedFile extends InputFile {
  /** Its place among the files being read. */
  readonly id: number;
  /** The file itself, or its UTF-8 copy. */
  readonly readPath: string;
  readonly sha1: string;
  /** The start of the text, cut at a line end unless the first line is longer. */
  readonly head: string;
  /** Whether DuckDB splits it into the right lines. */
  readonly hasPlainLines: boolean;
  readonly hasOverlongLine: boolean;
  readonly hasByteOrderMark: boolean;
  readonly detected: Detection[];
}

interface Scan {
  readonly head: Buffer;
  readonly tail: Buffer;
  readonly size: number;
  readonly sha1: string;
  readonly isUtf8: boolean;
  readonly hasPlainLines: boolean;
  readonly hasOverlongLine: boolean;
}

/** How many bytes at the end of a chunk may belong with the next: part of a character, or of a CRLF. */
function unfinishedBytes(chunk: Buffer): number {
  if (chunk.at(-1) === CARRIAGE_RETURN) return 1;
  for (let back = 1; back <= 3; back++) if ((chunk.at(-back) ?? 0) >= 0xc0) return back;
  return 0;
}

/** One pass over a file's bytes, in native calls on large chunks. */
export async function scanFile(path: string, maxChunks = Infinity): Promise<Scan> {
  await takeTurns();
  const handle = openSync(path, 'r');
  try {
    const { size } = fstatSync(handle);
    const hash = createHash('sha1');
    const seen = { invalid: false, control: false, crlf: false, lineFeed: false, overlong: false };
    let head: Buffer = Buffer.alloc(0);
    let tail = head;
    let lineBytes = 0;
    for (let position = 0; position < Math.min(size, maxChunks * CHUNK_BYTES - 3);) {
      const buffer = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, size - position));
      // A small file is read in less time than a trip to the thread pool takes.
      const bytesRead =
        size <= HEAD_BYTES
          ? readSync(handle, buffer, 0, buffer.length, position)
          : (await readLater(handle, buffer, 0, buffer.length, position)).bytesRead;
      if (bytesRead === 0) break;
      const isLast = position + bytesRead >= size || bytesRead < 4;
      const chunk = buffer.subarray(0, bytesRead - (isLast ? 0 : unfinishedBytes(buffer.subarray(0, bytesRead))));
      // Wide files need a longer head to show their header and a few rows.
      if (position === 0)
        head = Buffer.from(
          chunk.subarray(0, chunk.subarray(0, HEAD_BYTES / 8).includes(LINE_FEED) ? HEAD_BYTES : CHUNK_BYTES),
        );
      if (isLast) tail = Buffer.concat([tail, chunk.subarray(-4)]).subarray(-4);
      else tail = Buffer.from(chunk.subarray(-4));
      position += chunk.length;
      hash.update(chunk);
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
    }
    const hasPlainLines = !seen.control && !(seen.crlf && seen.lineFeed);
    const sha1 = hash.digest('hex');
    return { head, tail, size, sha1, isUtf8: !seen.invalid, hasPlainLines, hasOverlongLine: seen.overlong };
  } finally {
    closeSync(handle);
  }
}

export function checkFormat(head: Buffer, settings: Pick<ReaderSettings, 'format' | 'detect'>): void {
  const { format, detect } = settings;
  // With Spark's defaults any text may be read as any text format.
  if (!detect && format !== 'parquet' && binarySignature(head) === undefined) return;
  const seen = foreignFormat(head, format);
  if (seen === undefined) return;
  const expected = format === 'xlsx' ? 'an Excel workbook' : formatName(format);
  throw new StudioError('FILE_FORMAT_MISMATCH', { message: `The file is ${seen}, not ${expected}.` });
}

async function scanInput({ absolutePath }: InputFile): Promise<Scan> {
  try {
    return await scanFile(absolutePath);
  } catch (error) {
    if (systemCode(error) !== 'ENOENT') throw error;
    throw new StudioError('FAILED_READ_FILE.FILE_NOT_EXIST', {
      message: 'The file is gone.',
      fix: 'Put it back, or start again to go on without it.',
    });
  }
}

function headText({ head, size }: Scan): string {
  const text = new TextDecoder().decode(head, { stream: true });
  const lastEnd = Math.max(text.lastIndexOf('\n'), text.lastIndexOf('\r'));
  return size > head.length && lastEnd > 0 ? text.slice(0, lastEnd + 1) : text;
}

/** Checks that a file is of the reader's format, and unpacks and decodes it where DuckDB cannot. */
export async function prepareFile(
  file: InputFile,
  id: number,
  settings: ReaderSettings,
  staging: Staging,
): Promise<PreparedFile> {
  const original = await scanInput(file);
  const detected: Detection[] = [];
  let scan = original;
  let readPath = file.absolutePath;
  const continueWith = async (copy: Promise<string>): Promise<void> => {
    readPath = await copy;
    scan = await scanFile(readPath);
  };

  checkFormat(scan.head, settings);
  if (settings.format === 'parquet') {
    if (scan.size > 0 && (scan.size < 12 || scan.tail.toString('latin1') !== 'PAR1')) {
      throw new StudioError('FAILED_READ_FILE.CANNOT_READ_FILE_FOOTER', {
        message: 'The Parquet file is cut short: it has no footer.',
        fix: 'Land the whole file again, or set this one aside.',
      });
    }
    return { ...file, ...original, id, readPath, head: '', hasByteOrderMark: false, detected };
  }
  if (settings.format === 'xlsx' && scan.size > 0) await continueWith(staging.sheetToCsv(readPath, settings.sheetName));
  else {
    if (binarySignature(scan.head) === 'gzip') {
      await continueWith(staging.gunzip(readPath));
      detected.push({ label: 'Compression', value: 'gzip' });
      checkFormat(scan.head, settings);
    }
    const marked = markedEncoding(scan.head);
    const given = settings.encoding?.startsWith('utf-16') ? (marked ?? settings.encoding) : settings.encoding;
    const encoding = given ?? marked ?? (scan.isUtf8 || !settings.detect ? 'utf-8' : 'windows-1252');
    if (marked && marked !== encoding) {
      throw new StudioError('FILE_ENCODING_MISMATCH', { message: `The file is UTF-16, not ${encoding}.` });
    }
    if (encoding !== 'utf-8' || !scan.isUtf8) {
      await continueWith(staging.transcode(readPath, encoding, given === undefined && encoding === 'windows-1252'));
      if (!given && encoding !== 'utf-8') detected.push({ label: 'Encoding', value: encoding, options: { encoding } });
    }
  }
  if (scan.hasOverlongLine && settings.format !== 'json') throw recordTooLong();
  const { hasPlainLines, hasOverlongLine } = scan;
  const { size, sha1 } = original;
  const hasByteOrderMark = scan.head.toString('utf8', 0, 3) === '\ufeff';
  return {
    ...file,
    id,
    size,
    sha1,
    readPath,
    head: headText(scan),
    hasPlainLines,
    hasOverlongLine,
    hasByteOrderMark,
    detected,
  };
}
