// How the files that a folder already has are partitioned.
import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { createGunzip } from 'node:zlib';
import type { Compute } from '../../compute/compute';
import { sameName } from '../../core/data-type';
import { quoteReadPath } from '../../core/duck-sql';
import { StudioError } from '../../core/error';
import { listFolder } from '../../core/files';
import type { Options } from '../../core/options';
import { partitionsOf } from '../../ingest/partitions';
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

/** A write of no rows leaves a file too. */
async function hasRows(path: string, options: Options, compute: Compute): Promise<boolean> {
  if (path.endsWith('.parquet'))
    return (await compute.run(`SELECT num_rows FROM parquet_file_metadata(${quoteReadPath(path)})`)) > 0;
  const bytes = createReadStream(path);
  const lines = createInterface({ input: path.endsWith('.gz') ? bytes.pipe(createGunzip()) : bytes });
  let numHeaders = options.boolean('header') ? 1 : 0;
  try {
    for await (const line of lines) if (line !== '' && numHeaders-- === 0) return true;
    return false;
  } finally {
    bytes.destroy();
  }
}

export async function anyHasRows(paths: readonly string[], options: Options, compute: Compute): Promise<boolean> {
  for (const path of paths) if (await hasRows(path, options, compute)) return true;
  return false;
}

async function writtenFilesIn(folder: string): Promise<string[]> {
  const names = (await listFolder(folder)).map(({ name }) => name);
  return names.filter((name) => /^part-.*\.(csv|json|parquet|txt|gz)$/.test(name)).map((name) => join(folder, name));
}

/** A reader takes a column from the files or from the folders, so in a mixed folder some rows would lack it. */
export async function checkSameLayout(
  folder: string,
  { partitionBy, options }: FileLayout,
  { compute, paths }: Pick<Lakehouse, 'compute' | 'paths'>,
): Promise<void> {
  const found =
    (await partitionLevelsIn(folder)) ??
    (partitionBy.length > 0 && (await anyHasRows(await writtenFilesIn(folder), options, compute)) ? [] : partitionBy);
  if (sameName(found.join('/'), partitionBy.join('/'))) return;
  throw new StudioError('CONFLICTING_PARTITION_COLUMN_NAMES', {
    message: `The files in ${paths.shown(folder)} are partitioned by ${found.join(', ') || 'nothing'}, and these would be by ${partitionBy.join(', ') || 'nothing'}.`,
    fix: 'Nothing was written. Give the same partitionBy, or write to another folder.',
  });
}
