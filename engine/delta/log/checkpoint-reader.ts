import { readFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Compute } from '../../compute/compute';
import { quoteReadPath } from '../../core/duck-sql';
import { StudioError, errorClassOf } from '../../core/error';
import { type Action, actionsOf, toAction } from './actions';
import { type Checkpoint, corruptLog, parseActions } from './log-files';
import { localPath } from './paths';

const KINDS = ['add', 'remove', 'metaData', 'protocol', 'txn', 'domainMetadata', 'sidecar'];
/** Failures that say nothing about the file. */
const PASSED_ON = ['PATH_NOT_ALLOWED', 'OUT_OF_MEMORY', 'FILE_ACCESS_DENIED', 'CANCELLED'];
/** Keeps each JSON text far below the longest string that JavaScript holds. */
const ROWS_PER_TEXT = 4096;

async function readParquetActions(compute: Compute, path: string): Promise<Action[]> {
  const columns = `COLUMNS('^(${KINDS.join('|')})$')`;
  try {
    const pages = await compute.records<Record<string, string | null>>(
      `SELECT string_agg(to_json(${columns}), ',' ORDER BY file_row_number)
       FROM read_parquet(${quoteReadPath(path)}, hive_partitioning = false)
       GROUP BY file_row_number // ${ROWS_PER_TEXT} ORDER BY file_row_number // ${ROWS_PER_TEXT}`,
    );
    return pages
      .flatMap((page) => Object.entries(page))
      .flatMap(([kind, text]) =>
        (JSON.parse(`[${text ?? ''}]`) as unknown[]).map((body) => toAction({ [kind]: body })),
      );
  } catch (error) {
    if (error instanceof StudioError && PASSED_ON.includes(errorClassOf(error.code))) throw error;
    throw corruptLog(path, 'it is not a whole checkpoint');
  }
}

/** Every action of a classic, multi-part or V2 checkpoint, with those in its sidecars. */
export async function readCheckpoint(compute: Compute, { paths }: Checkpoint): Promise<Action[]> {
  const parts: Action[][] = [];
  for (const path of paths) {
    const actions = path.endsWith('.json')
      ? parseActions(path, await readFile(path, 'utf8'))
      : await readParquetActions(compute, path);
    parts.push(actions);
    for (const sidecar of actionsOf(actions, 'sidecar')) {
      parts.push(await readParquetActions(compute, localPath(join(dirname(path), '_sidecars'), sidecar.path)));
    }
  }
  const actions = parts.flat();
  if (!actions.some((action) => action.metaData)) throw corruptLog(paths.join(', '), 'it has no metaData action');
  // A path can be both live and a tombstone in old checkpoints, and then it is live.
  return [...actions.filter((action) => action.remove), ...actions.filter((action) => !action.remove)];
}
