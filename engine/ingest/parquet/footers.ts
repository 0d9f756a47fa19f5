// What the footers of many Parquet files say, from one query.
import { quoteReadPaths } from '../../core/duck-sql';
import { StudioError } from '../../core/error';
import type { PreparedFile } from '../files/prepare';
import type { ReadContext } from '../raw-rows';

export interface Footer {
  /** The same for files that have the same columns, and the same notes of their writer. */
  readonly kind: string;
  readonly numRows: number;
}

/** By the files' `readPath`. It is empty when one is damaged, which then shows as each is read by itself. */
export async function readFooters(
  files: readonly PreparedFile[],
  { compute, signal }: ReadContext,
): Promise<Map<string, Footer>> {
  if (files.length === 0) return new Map();
  const paths = quoteReadPaths(files.map(({ readPath }) => readPath));
  try {
    const footers = await compute.records<Footer & { path: string }>(
      `SELECT file_name AS path, md5(concat(columns, notes)) AS kind, coalesce(num_rows, 0)::DOUBLE AS "numRows"
       FROM (SELECT file_name, list((name, type, type_length, repetition_type, num_children, converted_type, scale, precision, logical_type)
             ORDER BY column_id)::VARCHAR AS columns FROM parquet_schema(${paths}) GROUP BY ALL)
         LEFT JOIN (SELECT file_name, list((key, value) ORDER BY key)::VARCHAR AS notes FROM parquet_kv_metadata(${paths})
             WHERE starts_with(try(decode(key)), 'org.apache.spark.') GROUP BY ALL) USING (file_name)
         LEFT JOIN (SELECT file_name, sum(row_group_num_rows) AS num_rows FROM parquet_metadata(${paths})
             WHERE column_id = 0 GROUP BY ALL) USING (file_name)`,
      signal,
    );
    return new Map(footers.map((footer) => [footer.path, footer]));
  } catch (error) {
    if (!(error instanceof StudioError) || error.code === 'CANCELLED') throw error;
    return new Map();
  }
}

/** Does `work` once for the files of one kind, where it succeeds and what it gives `isShared`. */
export function oncePerKind<Result>(
  footers: ReadonlyMap<string, Footer>,
  work: (file: PreparedFile) => Promise<Result>,
  isShared: (result: Result) => boolean = () => true,
): (file: PreparedFile) => Promise<Result> {
  const shared = new Map<string, Promise<Result | undefined>>();
  return async (file) => {
    const kind = footers.get(file.readPath)?.kind;
    if (kind === undefined) return work(file);
    const earlier = shared.get(kind);
    if (earlier) return (await earlier) ?? work(file);
    const own = work(file);
    shared.set(
      kind,
      own.then(
        (result) => (isShared(result) ? result : undefined),
        () => undefined,
      ),
    );
    return own;
  };
}
