import { readFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Compute } from '../../compute/compute';
import { quoteReadPath } from '../../core/duck-sql';
import { StudioError, errorClassOf } from '../../core/error';
import { type Action, type AddFile, toAction } from './actions';
import { type Checkpoint, corruptLog, parseActions } from './log-files';
import { localPath } from './paths';

const OTHER_KINDS = ['remove', 'metaData', 'protocol', 'txn', 'domainMetadata', 'sidecar'];
/** Failures that say nothing about the file. */
const PASSED_ON = ['PATH_NOT_ALLOWED', 'OUT_OF_MEMORY', 'FILE_ACCESS_DENIED', 'CANCELLED'];
/** Keeps each text far below the longest string that JavaScript holds. */
const PAGE = 'file_row_number // 16384';
/** Members that hold a URI or JSON, and so never a control character. */
const TEXT_MEMBERS = ['path', 'stats'];
const OTHER_MEMBERS = ['partitionValues', 'size', 'modificationTime', 'tags', 'deletionVector', 'stats_parsed'];

function columnsSql(names: readonly string[]): string {
  return `COLUMNS('^(${names.join('|')})$')`;
}

/** Most of a checkpoint is adds. They come member by member, which takes half the time of JSON for each. */
async function readAdds(compute: Compute, source: string): Promise<Action[]> {
  const pages = await compute.records<{ page: bigint } & { [Member in keyof AddFile]?: string }>(
    `SELECT page, string_agg(coalesce(${columnsSql(TEXT_MEMBERS)}, ''), chr(1)), to_json(list(${columnsSql(OTHER_MEMBERS)}))
     FROM (SELECT ${PAGE} AS page, "add".* FROM ${source} WHERE "add" IS NOT NULL) GROUP BY page`,
  );
  const adds: Action[] = [];
  for (const page of pages.sort((a, b) => Number(a.page - b.page))) {
    const listOf = <Member extends keyof AddFile>(member: Member): (AddFile[Member] | null)[] =>
      JSON.parse(page[member] ?? '[]') as AddFile[Member][];
    const [paths, stats] = [page.path?.split('\x01') ?? [''], page.stats?.split('\x01') ?? []];
    const [sizes, times, partitions] = [listOf('size'), listOf('modificationTime'), listOf('partitionValues')];
    const [tags, vectors, parsedStats] = [listOf('tags'), listOf('deletionVector'), listOf('stats_parsed')];
    paths.forEach((path, row) => {
      const [size, vector] = [sizes[row], vectors[row]];
      if (path === '' || typeof size !== 'number') throw new Error('An add lacks its path or size.');
      const add: AddFile = {
        path,
        partitionValues: partitions[row] ?? undefined,
        size,
        modificationTime: times[row] ?? 0,
        dataChange: false,
        stats: stats[row] || undefined,
        stats_parsed: parsedStats[row],
        tags: tags[row] ?? undefined,
        deletionVector: vector ? { ...vector, offset: vector.offset ?? undefined } : undefined,
      };
      adds.push({ add });
    });
  }
  return adds;
}

async function readOthers(compute: Compute, source: string): Promise<Action[]> {
  const pages = await compute.records<Record<string, string | null>>(
    `SELECT string_agg(to_json(${columnsSql(OTHER_KINDS)}), ',') FROM ${source} GROUP BY ${PAGE}`,
  );
  return pages
    .flatMap((page) => Object.entries(page))
    .flatMap(([kind, text]) => (JSON.parse(`[${text ?? ''}]`) as unknown[]).map((body) => toAction({ [kind]: body })));
}

async function readParquetActions(compute: Compute, path: string): Promise<Action[]> {
  const file = `read_parquet(${quoteReadPath(path)}, hive_partitioning = false)`;
  try {
    const columns = await compute.records<{ column_name: string; column_type: string }>(`DESCRIBE FROM ${file}`);
    const kinds = columns
      .filter((column) => column.column_type.startsWith('STRUCT'))
      .map((column) => column.column_name);
    const hasAdds = kinds.includes('add');
    const rest = hasAdds ? `${file} WHERE "add".path IS NULL` : file;
    const [adds, others] = await Promise.all([
      hasAdds ? readAdds(compute, file) : [],
      kinds.some((kind) => OTHER_KINDS.includes(kind)) ? readOthers(compute, rest) : [],
    ]);
    return [...others, ...adds];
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
    for (const { sidecar } of actions) {
      if (!sidecar) continue;
      parts.push(await readParquetActions(compute, localPath(join(dirname(path), '_sidecars'), sidecar.path)));
    }
  }
  const actions = ([] as Action[]).concat(...parts);
  if (!actions.some((action) => action.metaData)) throw corruptLog(paths.join(', '), 'it has no metaData action');
  return actions;
}
