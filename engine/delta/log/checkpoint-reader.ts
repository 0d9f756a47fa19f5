import { readFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Compute } from '../../compute/compute';
import { quoteName, quoteReadPath } from '../../core/duck-sql';
import { StudioError, errorClassOf } from '../../core/error';
import { type Action, actionsOf, toAction } from './actions';
import { type Checkpoint, corruptLog, parseActions } from './log-files';
import { localPath } from './paths';

const KINDS = ['add', 'remove', 'metaData', 'protocol', 'txn', 'domainMetadata', 'sidecar'];
/** Failures that say nothing about the file. */
const PASSED_ON = ['PATH_NOT_ALLOWED', 'OUT_OF_MEMORY', 'FILE_ACCESS_DENIED', 'CANCELLED'];
/** Keeps each JSON text far below the longest string that JavaScript holds. */
const ROWS_PER_TEXT = 4096;

/** Reads member by member, as one JSON list for each, which is several times faster than JSON for each action. */
async function readKind(compute: Compute, source: string, kind: string): Promise<Action[]> {
  const pages = await compute.records<Record<string, string>>(
    `SELECT to_json(list(COLUMNS(* EXCLUDE (page)))) FROM (
       SELECT file_row_number // ${ROWS_PER_TEXT} AS page, ${quoteName(kind)}.* FROM ${source} WHERE ${quoteName(kind)} IS NOT NULL
     ) GROUP BY page ORDER BY page`,
  );
  return pages.flatMap((page) => {
    const bodies: Record<string, unknown>[] = [];
    for (const [member, text] of Object.entries(page)) {
      (JSON.parse(text) as unknown[]).forEach((value, row) => {
        const body = (bodies[row] ??= {});
        if (value !== null) body[member] = value;
      });
    }
    return bodies.map((body) => toAction({ [kind]: body }));
  });
}

async function readParquetActions(compute: Compute, path: string): Promise<Action[]> {
  const source = `read_parquet(${quoteReadPath(path)}, hive_partitioning = false)`;
  try {
    const columns = await compute.records<{ column_name: string; column_type: string }>(`DESCRIBE FROM ${source}`);
    const kinds = columns.filter(
      (column) => KINDS.includes(column.column_name) && column.column_type.startsWith('STRUCT'),
    );
    return ([] as Action[]).concat(
      ...(await Promise.all(kinds.map((column) => readKind(compute, source, column.column_name)))),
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
