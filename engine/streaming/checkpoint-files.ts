// A checkpoint's files, listed and explained for the people who look at them.
import { lstat, open } from 'node:fs/promises';
import { join } from 'node:path';
import { StudioError } from '../core/error';
import { listFolder, statIfExists } from '../core/files';
import type { CheckpointEntry, CheckpointFile } from './status';

const MAX_ENTRIES = 300;
const MAX_SHOWN_BYTES = 256 * 1024;

const MEANINGS: readonly (readonly [RegExp, string])[] = [
  [/^spark/, "Apache Spark's own checkpoint for this hop, and the progress of the batches that it ran."],
  [/^metadata$/, "The query's id. The table records it with every batch, which is how a batch is never written twice."],
  [
    /^query$/,
    'The sources and stateful operators that this checkpoint was made for. A restart is checked against them.',
  ],
  [
    /^offsets/,
    "Written before a batch runs: its watermark, time and static inputs, then where each source's input ends. A rerun reads exactly this.",
  ],
  [
    /^results/,
    'Written once a batch is computed, before its table has it. Recovery publishes it if the table commit stands.',
  ],
  [
    /^commits/,
    'Written last. It says that the batch is done, and holds the next watermark, the state files and the progress.',
  ],
  [/^notices$/, "The hop's notices, until they are dismissed."],
  [/_schemas/, 'The inferred columns. Each new column adds a version.'],
  [/marks$/, 'Files that failed or were set aside.'],
  [
    /^sources/,
    'What each source has given. For a zone, this is the ledger: the files of each batch and what became of their rows.',
  ],
  [
    /^state/,
    'What the stateful operators remember, as Parquet: a delta for each batch, merged now and then into a base. Beside a large file, an index finds its keys, and timers list its rows as they expire.',
  ],
  [/^aside/, 'Rows that were rejected, late or failed an expectation, as Parquet, by batch.'],
];

/** A folder's entries, the newest batches first, or a file's text. `path` is within the checkpoint. */
export async function readCheckpointPath(folder: string, path: string): Promise<CheckpointFile> {
  const parts = path.split('/').filter(Boolean);
  const absolute = join(folder, ...parts);
  const isWithin = !parts.some((part) => part.startsWith('.') || part.includes('\\'));
  const stats = isWithin ? await statIfExists(absolute, lstat) : undefined;
  if (!stats?.isFile() && !stats?.isDirectory() && parts.length > 0) {
    throw new StudioError('PATH_NOT_FOUND', {
      message: `The checkpoint has no ${path}.`,
      fix: 'Only the last 100 batches are kept. Pick another file.',
    });
  }
  const meaning =
    MEANINGS.find(([pattern]) => pattern.test(path))?.[1] ?? 'All that the hop needs to go on where it stopped.';
  if (stats?.isFile()) {
    if (path.endsWith('.parquet')) return { meaning, numBytes: stats.size };
    const handle = await open(absolute);
    const { buffer, bytesRead } = await handle
      .read(Buffer.alloc(MAX_SHOWN_BYTES), 0, MAX_SHOWN_BYTES, 0)
      .finally(() => handle.close());
    return {
      meaning,
      numBytes: stats.size,
      text: buffer.toString('utf8', 0, bytesRead),
      isCut: bytesRead < stats.size,
    };
  }
  const entries = (await listFolder(absolute))
    .filter(({ name }) => !name.startsWith('.'))
    .map((entry): CheckpointEntry => ({ name: entry.name, isFolder: entry.isDirectory() }))
    .sort((a, b) => parseInt(b.name) - parseInt(a.name) || a.name.localeCompare(b.name));
  return { meaning, entries: entries.slice(0, MAX_ENTRIES), isCut: entries.length > MAX_ENTRIES };
}
