import { StringDecoder } from 'node:string_decoder';
import { StudioError, systemCode } from '../../core/error';
import { patiently } from '../../core/file-moves';
import { escapeOfFile } from '../csv/escapes';
import type { Detection } from '../file-report';
import { hasOwnTypes, isTextFormat } from '../formats';
import { SAMPLED_LINES, recordTooLong } from '../limits';
import type { ReaderSettings } from '../reader-settings';
import { STORED_NUMBERS } from '../spelling';
import { decompress } from '../staging/decode';
import type { Staging } from '../staging/staging';
import { dropLineMarks } from '../staging/text-files';
import { compressionOf } from './compression';
import { chooseEncoding } from './encoding';
import type { InputFile } from './listing';
import { type Scan, type ScanRequest, firstLines, scanFile } from './scan';
import { binarySignature, declaredEncoding, foreignFormat, formatName } from './sniff';

/** A file that has been checked, and if it is text, is at hand as UTF-8. */
export interface PreparedFile extends InputFile {
  /** Its place among the files being read. */
  readonly id: number;
  /** The file itself, or its UTF-8 copy. */
  readonly readPath: string;
  readonly sha1: string;
  readonly unpackedSha1?: string;
  /** The start of the text, cut at a line end unless the first line is longer. */
  readonly head: string;
  /** Of a table that is longer than its head. */
  readonly tail?: string;
  /** Of a CSV file that has a backslash: how all of it escapes double quotes. */
  readonly escape?: string;
  /** Whether DuckDB splits it into the right lines. */
  readonly hasPlainLines: boolean;
  readonly detected: Detection[];
}

/** About how much of a text file its first rows take up. */
export function bytesOfRows({ head, size }: PreparedFile, numRows: number): number {
  return Math.min(size, (head.indexOf('\n') + 1 || size) * numRows);
}

export function checkFormat(head: Buffer, settings: Pick<ReaderSettings, 'format' | 'detect'>): void {
  const { format, detect } = settings;
  // With Spark's defaults any text may be read as any text format.
  if (!detect && isTextFormat(format) && binarySignature(head) === undefined) return;
  const seen = foreignFormat(head, format);
  if (seen !== undefined) throw formatMismatch(seen, format);
}

export function lacksFooter(): StudioError {
  return new StudioError('FAILED_READ_FILE.CUT_SHORT', {
    message: 'The Parquet file is cut short: it has no footer.',
    fix: 'Land the whole file again, or set this one aside.',
  });
}

function formatMismatch(seen: string, format: ReaderSettings['format']): StudioError {
  const expected = format === 'xlsx' ? 'an Excel workbook' : formatName(format);
  const isZip = seen === formatName('xlsx');
  const fix = isZip ? 'Unpack an archive, and land its files. Move a workbook to a zone of its own format.' : undefined;
  return new StudioError('FILE_FORMAT_MISMATCH', { message: `The file is ${seen}, not ${expected}.`, fix });
}

async function scanInput(request: ScanRequest, size: number, staging: Staging): Promise<Scan> {
  try {
    // Only a failure on this thread keeps the system's code.
    const scanHere = (): Promise<Scan> => patiently(() => scanFile(request), ['EBUSY']);
    const scan = await staging.runSliced('scanFile', scanFile, request, size).catch(scanHere);
    // A worker's buffers come back as plain arrays.
    const asBuffer = (bytes: Uint8Array): Buffer => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    return { ...scan, head: asBuffer(scan.head), lastBytes: asBuffer(scan.lastBytes) };
  } catch (error) {
    if (systemCode(error) === 'EBUSY')
      throw new StudioError('FILE_BUSY', { message: 'Another program holds the file.' });
    if (systemCode(error) !== 'ENOENT') throw error;
    throw new StudioError('FAILED_READ_FILE.FILE_NOT_EXIST', {
      message: 'The file is gone.',
      fix: 'Put it back, or start again to go on without it.',
    });
  }
}

/** They are among what a file shows, so that an answer about one teaches the zone. */
function describeOwnOptions({ path }: InputFile, { fileOptions }: ReaderSettings): Detection[] {
  const own = Object.hasOwn(fileOptions, path) ? Object.entries(fileOptions[path] ?? {}) : [];
  return own.map(([key, value]) => ({ label: `${key}, for this file`, value, options: { [key]: value } }));
}

function headText(head: Buffer, size: number): string {
  const text = new StringDecoder().write(head).replace(/^\ufeff/, '');
  const lastEnd = Math.max(text.lastIndexOf('\n'), text.lastIndexOf('\r'));
  return size > head.length && lastEnd > 0 ? text.slice(0, lastEnd + 1) : text;
}

/** No more of a table's two ends than its layout is worked out from, since they are held for each file. */
function tableEnds({ head, lastBytes, size }: Scan, numHeadLines: number): Pick<PreparedFile, 'head' | 'tail'> {
  const start = firstLines(head, numHeadLines);
  if (start.length === size) return { head: headText(start, size) };
  return { head: headText(start, size), tail: lastBytes.toString().replace(/^[^\r\n]*/, '') };
}

/** Where settings are detected, a file that is plainly Unicode is read as that, whatever encoding the others have. */
async function encodingOf(
  path: string,
  scan: Scan,
  settings: ReaderSettings,
  staging: Staging,
): Promise<{ encoding: string; isDetected?: boolean }> {
  const { detect, format } = settings;
  const declared = format === 'xml' && !settings.encoding ? declaredEncoding(scan.head) : undefined;
  if (declared) return { encoding: declared };
  const named = settings.encoding;
  if (scan.isUtf8 && !scan.head.includes(0)) return { encoding: detect ? 'utf-8' : (named ?? 'utf-8') };
  const ranking = await staging.inspect('rankFileEncodings', { source: path });
  const { unicode, isBinary } = ranking;
  if (unicode && !detect && named && !/^utf-(16|32)/.test(named))
    throw new StudioError('FILE_ENCODING_MISMATCH', { message: `The file is ${unicode.toUpperCase()}, not ${named}.` });
  if (unicode) return { encoding: unicode, isDetected: named === undefined };
  if (named || scan.isUtf8 || !detect) return { encoding: named ?? 'utf-8' };
  if (isBinary) throw formatMismatch('binary data of an unknown kind', format);
  return { encoding: chooseEncoding(ranking, settings.dialect), isDetected: true };
}

/** Checks that a file is of the reader's format, and unpacks and decodes it where DuckDB cannot. */
export async function prepareFile(
  file: InputFile,
  id: number,
  settings: ReaderSettings,
  staging: Staging,
  skipsHash = false,
): Promise<PreparedFile> {
  const isTable = settings.format === 'csv' || settings.format === 'xlsx';
  const numHeadLines = isTable ? (settings.csv.skipRows || 1) + SAMPLED_LINES + 1 : undefined;
  const original = await scanInput({ path: file.absolutePath, numHeadLines, skipsHash }, file.size, staging);
  const detected = describeOwnOptions(file, settings);
  let scan = original;
  let readPath = file.absolutePath;
  let unpackedSha1: string | undefined;
  const continueWith = async (copy: Promise<{ path: string }>): Promise<void> => {
    readPath = (await copy).path;
    scan = await scanInput({ path: readPath, numHeadLines, skipsHash }, file.size, staging);
  };

  checkFormat(scan.head, settings);
  if (hasOwnTypes(settings.format)) {
    if (
      settings.format === 'parquet' &&
      scan.size > 0 &&
      (scan.size < 12 || scan.lastBytes.toString('latin1') !== 'PAR1')
    ) {
      throw lacksFooter();
    }
    return { ...file, ...original, id, readPath, head: '', detected };
  }
  if (settings.format === 'xlsx' && scan.size > 0) {
    const sheet = staging.rewrite('sheetToCsv', { source: readPath, settings });
    await continueWith(sheet);
    if ((await sheet).result.hasThreePlaces) detected.push(STORED_NUMBERS);
  } else {
    const compression = compressionOf(scan.head);
    if (compression) {
      const rewrite = { source: readPath, target: staging.newPath() };
      // zlib unpacks a large file on the thread pool, which is no load on either side. The other libraries would block.
      const done =
        compression === 'gzip'
          ? staging.runSliced('decompress', decompress, rewrite, 0)
          : staging.inspect('decompress', rewrite);
      await continueWith(done.then(() => ({ path: rewrite.target })));
      unpackedSha1 = scan.sha1;
      detected.push({ label: 'Compression', value: compression });
      if (compressionOf(scan.head)) {
        throw new StudioError('FILE_FORMAT_MISMATCH', {
          message: 'The file is compressed twice.',
          fix: 'Unpack it once, and land it again.',
        });
      }
      checkFormat(scan.head, settings);
    }
    const { encoding, isDetected } = await encodingOf(readPath, scan, settings, staging);
    if (encoding !== 'utf-8' || !scan.isUtf8) {
      const isStrict = settings.detect && encoding !== 'utf-8';
      await continueWith(staging.rewrite('transcode', { source: readPath, encoding, isStrict }));
      checkFormat(scan.head, settings);
    }
    if (isDetected) detected.push({ label: 'Encoding', value: encoding, options: { encoding } });
    if (scan.hasInnerMarks && (settings.format === 'json' || (isTable && settings.detect))) {
      const path = staging.newPath();
      await continueWith(dropLineMarks(readPath, path).then(() => ({ path })));
    }
  }
  if (scan.hasOverlongLine && settings.format !== 'json' && settings.format !== 'xml') throw recordTooLong();
  const seeksEscape = settings.format === 'csv' && settings.csv.escape === undefined && scan.hasBackslash;
  const { size, sha1 } = original;
  const { path, mtimeMs, absolutePath, shownPath, isSealed, onlyAsideRows } = file;
  return {
    path,
    mtimeMs,
    absolutePath,
    shownPath,
    isSealed,
    onlyAsideRows,
    id,
    size,
    sha1,
    unpackedSha1,
    readPath,
    ...(numHeadLines ? tableEnds(scan, numHeadLines) : { head: headText(scan.head, scan.size) }),
    ...(seeksEscape && { escape: await escapeOfFile(readPath, path) }),
    hasPlainLines: scan.hasPlainLines,
    detected,
  };
}
