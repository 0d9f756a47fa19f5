// The Parquet files of a checkpoint: state, and rows kept aside. Columns are named by position.
import { stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { Compute } from '../compute/compute';
import type { Schema } from '../core/data-type';
import { quoteReadPaths, quoteText } from '../core/duck-sql';
import { rename, rm } from '../core/file-moves';
import { mkdir } from '../core/file-writes';
import { flushFile, flushFolder, hiddenSibling } from '../core/files';
import { type Relation, emptyRelation, typedColumns } from '../core/relation';

const ROW_GROUP_ROWS = 32_768;

/** Writes or replaces a file durably. With no rows, there is no file. */
export async function writeRows(
  compute: Compute,
  { sql }: Pick<Relation, 'sql'>,
  path: string,
  signal?: AbortSignal,
  rowGroupRows = ROW_GROUP_ROWS,
): Promise<{ numRows: number; numBytes: number }> {
  await mkdir(dirname(path), { recursive: true });
  const draft = hiddenSibling(path);
  try {
    const numRows = await compute.run(
      `COPY (${sql}) TO ${quoteText(draft)} (FORMAT parquet, ROW_GROUP_SIZE ${rowGroupRows})`,
      signal,
    );
    if (numRows === 0) {
      await rm(path, { force: true });
      return { numRows, numBytes: 0 };
    }
    const [{ size }] = await Promise.all([stat(draft), flushFile(draft)]);
    await rename(draft, path);
    await flushFolder(dirname(path));
    return { numRows, numBytes: size };
  } finally {
    await rm(draft, { force: true });
  }
}

export function readRows(schema: Schema, paths: readonly string[]): Relation {
  if (paths.length === 0) return emptyRelation(schema);
  return {
    sql: `SELECT ${typedColumns(schema)} FROM read_parquet(${quoteReadPaths(paths)}, hive_partitioning = false)`,
    schema,
  };
}
