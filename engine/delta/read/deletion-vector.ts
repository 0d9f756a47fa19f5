import { open, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Compute } from '../../compute/compute';
import { crc32 } from '../../core/crc32';
import { StudioError, systemCode } from '../../core/error';
import type { DeletionVector } from '../log/actions';
import { deletionVectorId, localPath } from '../log/paths';

const Z85 = '0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#';
const UUID_CHARACTERS = 20;
const PORTABLE_MAGIC = 1681511377;
const NATIVE_MAGIC = 1681511376;
const COOKIE_WITH_RUNS = 12347;
const COOKIE_WITHOUT_RUNS = 12346;
const MAX_ARRAY_CONTAINER = 4096;

function decodeZ85(text: string): Buffer {
  const digits = [...text].map((character) => Z85.indexOf(character));
  if (digits.length % 5 !== 0 || digits.includes(-1)) throw new RangeError('not Z85');
  const bytes = Buffer.alloc((digits.length / 5) * 4);
  for (let group = 0; group * 5 < digits.length; group++) {
    const value = digits.slice(group * 5, group * 5 + 5).reduce((sum, digit) => sum * 85 + digit);
    bytes.writeUInt32BE(value, group * 4);
  }
  return bytes;
}

/** Reads one 32-bit Roaring bitmap into `rows`, and gives the offset after it. */
function readRoaring(bytes: Buffer, start: number, base: number, rows: number[]): number {
  const cookie = bytes.readUInt16LE(start);
  const hasRuns = cookie === COOKIE_WITH_RUNS;
  if (!hasRuns && cookie !== COOKIE_WITHOUT_RUNS) throw new RangeError('not a Roaring bitmap');
  const count = hasRuns ? bytes.readUInt16LE(start + 2) + 1 : bytes.readUInt32LE(start + 4);
  const header = start + (hasRuns ? 4 + Math.ceil(count / 8) : 8);
  const isSet = (from: number, bit: number): boolean => ((bytes.readUInt8(from + (bit >> 3)) >> (bit & 7)) & 1) === 1;
  let at = header + count * (!hasRuns || count >= 4 ? 8 : 4);
  const next = (): number => bytes.readUInt16LE((at += 2) - 2);
  for (let container = 0; container < count; container++) {
    const high = base + bytes.readUInt16LE(header + container * 4) * 2 ** 16;
    const size = bytes.readUInt16LE(header + container * 4 + 2) + 1;
    if (hasRuns && isSet(start + 4, container)) {
      for (let runs = next(); runs > 0; runs--) {
        const [first, more] = [next(), next()];
        for (let low = first; low <= first + more; low++) rows.push(high + low);
      }
    } else if (size <= MAX_ARRAY_CONTAINER) {
      for (let index = 0; index < size; index++) rows.push(high + next());
    } else {
      for (let low = 0; low < 2 ** 16; low++) if (isSet(at, low)) rows.push(high + low);
      at += 2 ** 13;
    }
  }
  return at;
}

function decodeRowIndexes(bytes: Buffer): number[] {
  const rows: number[] = [];
  const magic = bytes.readUInt32LE(0);
  const isPortable = magic === PORTABLE_MAGIC;
  if (!isPortable && magic !== NATIVE_MAGIC) throw new RangeError('not a deletion vector');
  for (let bitmap = 0, at = isPortable ? 12 : 8; bitmap < bytes.readUInt32LE(4); bitmap++) {
    at = readRoaring(bytes, at + 4, (isPortable ? bytes.readUInt32LE(at) : bitmap) * 2 ** 32, rows);
  }
  return rows;
}

/** The file that holds a deletion vector; undefined for one that is in the log itself. */
export function deletionVectorPath(
  folder: string,
  { storageType, pathOrInlineDv }: DeletionVector,
): string | undefined {
  if (storageType === 'i') return undefined;
  if (storageType === 'p') return localPath(folder, pathOrInlineDv);
  const hex = decodeZ85(pathOrInlineDv.slice(-UUID_CHARACTERS)).toString('hex');
  const uuid = hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
  return join(folder, pathOrInlineDv.slice(0, -UUID_CHARACTERS), `deletion_vector_${uuid}.bin`);
}

async function readStored(path: string, { offset = 0, sizeInBytes }: DeletionVector): Promise<Buffer> {
  const handle = await open(path, 'r');
  try {
    if (offset + sizeInBytes > (await handle.stat()).size) throw new RangeError('cut short');
    const { buffer } = await handle.read(Buffer.alloc(sizeInBytes + 8), 0, sizeInBytes + 8, offset);
    const bytes = buffer.subarray(4, -4);
    if (crc32(bytes) !== buffer.readUInt32BE(sizeInBytes + 4)) throw new RangeError('wrong checksum');
    return bytes;
  } finally {
    await handle.close();
  }
}

async function readRowIndexes(folder: string, vector: DeletionVector): Promise<number[]> {
  let path: string | undefined;
  try {
    path = deletionVectorPath(folder, vector);
    const rows = decodeRowIndexes(path ? await readStored(path, vector) : decodeZ85(vector.pathOrInlineDv));
    if (rows.length !== vector.cardinality) throw new RangeError('wrong cardinality');
    return rows;
  } catch (cause) {
    const what = `The deletion vector in ${path ?? `the log of ${folder}`}`;
    if (cause instanceof RangeError) {
      throw new StudioError('DELTA_DELETION_VECTOR_CHECKSUM_MISMATCH', { message: `${what} is damaged.`, cause });
    }
    if (systemCode(cause) !== 'ENOENT') throw cause;
    throw new StudioError('FAILED_READ_FILE.FILE_NOT_EXIST', { message: `${what} is missing.`, cause });
  }
}

const staged = new WeakMap<Compute, Map<string, string>>();

/** A scratch file with the vector's row indexes, one to a line, for DuckDB to join with. */
export async function stageDeletionVector(compute: Compute, folder: string, vector: DeletionVector): Promise<string> {
  const paths = staged.get(compute) ?? new Map<string, string>();
  staged.set(compute, paths);
  const key = `${folder}\n${deletionVectorId(vector)}`;
  let path = paths.get(key);
  if (path === undefined) {
    path = compute.scratchPath('csv');
    await writeFile(path, `row_no\n${(await readRowIndexes(folder, vector)).join('\n')}`);
    paths.set(key, path);
  }
  return path;
}
