// Writes a query's rows as plain files in a folder.
import { randomUUID } from 'node:crypto';
import { basename, join } from 'node:path';
import { OVERWRITE_MODE, choiceOf } from '../../catalog/settings';
import { prepareFiles } from '../../connectors/files/file-writer';
import { checkSameLayout } from '../../connectors/files/folder-layout';
import { type Schema } from '../../core/data-type';
import { StudioError } from '../../core/error';
import { rm } from '../../core/file-moves';
import { writeFile } from '../../core/file-writes';
import { listFolder, statIfExists } from '../../core/files';
import { Options } from '../../core/options';
import { alignedByName, withinLengths } from '../../delta';
import { listFiles } from '../../ingest/files/listing';
import { publishSettled } from '../../ingest/files/seal';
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

export async function writeFiles(path: string, write: FileWrite, context: StatementContext): Promise<void> {
  const { workspace } = context;
  const folder = await workspace.paths.resolve(path);
  const options = new Options(write.options);
  const layout = { ...write, options };
  // Without partitions, a dynamic overwrite replaces everything.
  const isDynamic = overwriteModeOf(options, context) === 'dynamic' && write.partitionBy.length > 0;
  if (await statIfExists(folder)) {
    if (write.mode === 'ignore') return;
    if (write.mode === 'error') throw new StudioError('PATH_ALREADY_EXISTS', { message: `${path} exists already.` });
    if (await statIfExists(join(folder, '_delta_log')))
      throw new StudioError('DELTA_INVALID_FORMAT', {
        message: `${path} is a Delta table, which ${write.format} files would damage.`,
      });
  }
  if (write.mode === 'overwrite') await checkOverwritable(workspace, folder);
  if (write.mode === 'append' || isDynamic) await checkSameLayout(folder, layout, workspace);
  const rows = await context.query(write.query);
  const files = await prepareFiles(
    write.columns ? withinLengths(alignedByName(rows, write.columns, context.session.timeZone)) : rows,
    layout,
    { compute: context.workspace.compute, timeZone: context.session.timeZone, signal: context.signal },
  );
  context.afterwards(files.rows.drop);
  const id = randomUUID();
  await files.write(folder, id);
  if (write.mode === 'overwrite') {
    // The old files go only once the new ones are there.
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
