// How the files that a folder already has are partitioned.
import { join } from 'node:path';
import type { Compute } from '../../compute/compute';
import { sameName } from '../../core/data-type';
import { quoteReadPath } from '../../core/duck-sql';
import { StudioError } from '../../core/error';
import { listFolder } from '../../core/files';
import { partitionsOf } from '../../ingest/partitions';
import { readLines } from '../../ingest/staging/text-files';
import type { Lakehouse } from '../connector';
import type { FileLayout } from './file-writer';

/** The names of the levels down to the first partition that has files: none if only the folder itself has. */
async function levelsToFiles(folder: string): Promise<string[] | undefined> {
  const entries = await listFolder(folder);
  for (const entry of entries) {
    const [level] = partitionsOf(`${entry.name}/`);
    const below = level && entry.isDirectory() ? await levelsToFiles(join(folder, entry.name)) : undefined;
    if (level && below) return [level.name, ...below];
  }
  return entries.some((entry) => entry.isFile()) ? [] : undefined;
}

/** The partition columns of a folder's first partition that has files. Undefined if it has none. */
export async function partitionLevelsIn(folder: string): Promise<string[] | undefined> {
  const levels = await levelsToFiles(folder);
  return levels?.length ? levels : undefined;
}

/** A write of no rows leaves a file too. One that is packed is taken to have rows. */
async function hasRows(path: string, { options }: FileLayout, compute: Compute): Promise<boolean> {
  if (path.endsWith('.gz')) return true;
  if (path.endsWith('.parquet'))
    return (await compute.run(`SELECT num_rows FROM parquet_file_metadata(${quoteReadPath(path)})`)) > 0;
  const numHeaders = options.boolean('header') ? 1 : 0;
  for await (const lines of readLines(path)) if (lines.some(({ number }) => number > numHeaders)) return true;
  return false;
}

async function hasUnpartitionedRows(folder: string, layout: FileLayout, compute: Compute): Promise<boolean> {
  for (const { name } of await listFolder(folder))
    if (/^part-.*\.(csv|json|parquet|txt|gz)$/.test(name) && (await hasRows(join(folder, name), layout, compute)))
      return true;
  return false;
}

/** A reader takes a column from the files or from the folders, so in a mixed folder some rows would lack it. */
export async function checkSameLayout(
  folder: string,
  layout: FileLayout,
  { compute, paths }: Pick<Lakehouse, 'compute' | 'paths'>,
): Promise<void> {
  const { partitionBy } = layout;
  const found =
    (await partitionLevelsIn(folder)) ??
    (partitionBy.length > 0 && (await hasUnpartitionedRows(folder, layout, compute)) ? [] : partitionBy);
  if (sameName(found.join('/'), partitionBy.join('/'))) return;
  throw new StudioError('CONFLICTING_PARTITION_COLUMN_NAMES', {
    message: `The files in ${paths.shown(folder)} are partitioned by ${found.join(', ') || 'nothing'}, and these would be by ${partitionBy.join(', ') || 'nothing'}.`,
    fix: 'Nothing was written. Give the same partitionBy, or write to another folder.',
  });
}
