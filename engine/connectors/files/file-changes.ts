import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import { pauseIfDue } from '../../core/time-slice';
import { readUnpacked } from '../../ingest/files/compression';
import type { ListedFile } from '../../ingest/files/listing';
import { scanFile } from '../../ingest/files/scan';

/** Hashes by version: the index makes a new object whenever a file's size or time changes. */
const hashes = new WeakMap<ListedFile, Promise<string | undefined>>();
const unpackedHashes = new WeakMap<ListedFile, Promise<string | undefined>>();

export function contentHash(folder: string, file: ListedFile): Promise<string | undefined> {
  const hash =
    hashes.get(file) ??
    scanFile({ path: join(folder, file.path) }).then(
      ({ sha1 }) => sha1,
      () => undefined,
    );
  hashes.set(file, hash);
  return hash;
}

/** Undefined for a file that cannot be read to its end. Its reader will say why. */
async function hashOf(chunks: AsyncIterable<Buffer>): Promise<string | undefined> {
  const hash = createHash('sha1');
  try {
    for await (const chunk of chunks) {
      hash.update(chunk);
      await pauseIfDue();
    }
  } catch {
    return undefined;
  }
  return hash.digest('hex');
}

export function hashOfStart(folder: string, { path }: ListedFile, numBytes: number): Promise<string | undefined> {
  return hashOf(createReadStream(join(folder, path), { end: numBytes - 1 }));
}

export function unpackedHash(folder: string, file: ListedFile): Promise<string | undefined> {
  const hash = unpackedHashes.get(file) ?? hashOf(readUnpacked(join(folder, file.path)));
  unpackedHashes.set(file, hash);
  return hash;
}

/** Whether a file's content is no longer what was recorded. A new modification time alone, as after a copy, is no change. */
export async function hasChanged(
  folder: string,
  file: ListedFile,
  recorded: { size: number; mtimeMs: number; sha1?: string },
): Promise<boolean> {
  if (file.size !== recorded.size) return true;
  if (file.mtimeMs === recorded.mtimeMs || recorded.sha1 === undefined) return false;
  return ((await contentHash(folder, file)) ?? recorded.sha1) !== recorded.sha1;
}

export function changedSince({ batchId }: { batchId: number }): string {
  return `The file has changed since batch ${batchId} loaded it, and a path is read only once.`;
}
