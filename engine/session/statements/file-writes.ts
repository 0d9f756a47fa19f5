// Writes a query's rows as plain files in a folder.
import { randomUUID } from 'node:crypto';
import { basename, join } from 'node:path';
import { OVERWRITE_MODE, choiceOf } from '../../catalog/settings';
import { prepareFiles } from '../../connectors/files/file-writer';
import { partitionLevelsIn } from '../../connectors/files/partition-folders';
import { type Schema } from '../../core/data-type';
import { quoteReadPath } from '../../core/duck-sql';
import { StudioError } from '../../core/error';
import { rm } from '../../core/file-moves';
import { writeFile } from '../../core/file-writes';
import { listFolder, statIfExists } from '../../core/files';
import { Options } from '../../core/options';
import { alignedByName } from '../../delta';
import { listFiles } from '../../ingest/files/listing';
import { publishSettled } from '../../ingest/files/seal';
import { readLines } from '../../ingest/staging/text-files';
import type { Query } from '../../sql';
import type { StatementContext } from '../context';
import { checkOverwritable, refreshZonesAt } from '../landing-files';

export interface FileWrite {
  readonly query: Query;
  readonly format: string;
  readonly mode: 'append' | 'overwrite' | 'ignore' | 'error';
  readonly partitionBy: readonly string[];
  readonly options: Readonly<Record<string, string>>;
  /** How many files each partition gets, if it has that many rows. */
  readonly numFiles?: number;
  /** The columns of the table that takes the rows, which pair with theirs by name. */
  readonly columns?: Schema;
}

export function overwriteModeOf(options: Options, { session }: StatementContext): string | undefined {
  return options.choice('partitionOverwriteMode', ['static', 'dynamic']) ?? choiceOf(session, OVERWRITE_MODE);
}

/** Whether an earlier write has left rows in the folder itself. A write of no rows leaves a file too. */
async function hasUnpartitionedRows(
  folder: string,
  { format, options }: FileWrite,
  context: StatementContext,
): Promise<boolean> {
  const { compute } = context.workspace;
  const numHeaders = new Options(options).boolean('header') ? 1 : 0;
  for (const { name } of await listFolder(folder)) {
    if (!name.startsWith('part-') || !name.endsWith(`.${format}`)) continue;
    const path = join(folder, name);
    if (format === 'parquet') {
      const sql = `SELECT num_rows > 0 FROM parquet_file_metadata(${quoteReadPath(path)})`;
      if (await compute.run(sql, context.signal)) return true;
    } else {
      for await (const lines of readLines(path)) if (lines.some(({ number }) => number > numHeaders)) return true;
    }
  }
  return false;
}

/** A reader takes a column from the files or from the folders, so in a mixed folder some rows would lack it. */
async function checkSameLevels(
  folder: string,
  path: string,
  write: FileWrite,
  context: StatementContext,
): Promise<void> {
  const { partitionBy } = write;
  const own = partitionBy.join('/').toLowerCase();
  const found =
    (await partitionLevelsIn(folder)) ?? (own && (await hasUnpartitionedRows(folder, write, context)) ? [] : undefined);
  if (found === undefined || found.join('/').toLowerCase() === own) return;
  throw new StudioError('CONFLICTING_PARTITION_COLUMN_NAMES', {
    message: `The files in ${path} are partitioned by ${found.join(', ') || 'nothing'}, and these would be by ${partitionBy.join(', ') || 'nothing'}.`,
    fix: 'Nothing was written. Give the same partitionBy, or write to another folder.',
  });
}

export async function writeFiles(path: string, write: FileWrite, context: StatementContext): Promise<void> {
  const { workspace } = context;
  const folder = await workspace.paths.resolve(path);
  const options = new Options(write.options);
  const overwriteMode = overwriteModeOf(options, context);
  if (await statIfExists(folder)) {
    if (write.mode === 'ignore') return;
    if (write.mode === 'error') throw new StudioError('PATH_ALREADY_EXISTS', { message: `${path} exists already.` });
    if (await statIfExists(join(folder, '_delta_log')))
      throw new StudioError('DELTA_INVALID_FORMAT', {
        message: `${path} is a Delta table, which ${write.format} files would damage.`,
      });
  }
  if (write.mode === 'overwrite') await checkOverwritable(workspace, folder);
  if (write.mode === 'append' || (overwriteMode === 'dynamic' && write.partitionBy.length > 0))
    await checkSameLevels(folder, path, write, context);
  const rows = await context.query(write.query);
  const files = await prepareFiles(
    write.columns ? alignedByName(rows, write.columns, context.session.timeZone) : rows,
    { ...write, options },
    { compute: context.workspace.compute, timeZone: context.session.timeZone, signal: context.signal },
  );
  context.afterwards(files.rows.drop);
  const id = randomUUID();
  await files.write(folder, id);
  if (write.mode === 'overwrite') {
    // The old files go only once the new ones are there.
    const isDynamic = overwriteMode === 'dynamic';
    const written = (await listFiles(folder))
      .map((file) => join(folder, file.path))
      .filter((file) => basename(file).includes(id));
    const clear = async (within: string): Promise<void> => {
      for (const entry of await listFolder(within)) {
        const old = join(within, entry.name);
        if (written.some((file) => file.startsWith(join(old, '/')))) await clear(old);
        else if (!written.includes(old) && !(isDynamic && entry.isDirectory()))
          await rm(old, { recursive: true, force: true });
      }
    };
    await clear(folder);
  }
  await publishSettled(join(folder, '_SUCCESS'), (draft) => writeFile(draft, ''));
  await refreshZonesAt(workspace, folder);
}
