import type { Compute } from '../../compute/compute';
import { quoteReadPath } from '../../core/duck-sql';
import type { ColumnChunkInfo, DataFileLayout } from '../contract';

const MAX_ROW_GROUPS = 20;
const MAX_STATISTIC_LENGTH = 200;

/** What a Parquet file's footer says. No row is read. */
export async function dataFileLayout(compute: Compute, path: string): Promise<DataFileLayout> {
  const file = quoteReadPath(path);
  const [footer] = await compute.records<{ createdBy: string | null; numRowGroups: number }>(
    `SELECT created_by AS "createdBy", CAST(num_row_groups AS DOUBLE) AS "numRowGroups" FROM parquet_file_metadata(${file})`,
  );
  const rowGroups = await compute.records<{ numRows: number; columns: ColumnChunkInfo[] }>(
    `SELECT CAST(any_value(row_group_num_rows) AS DOUBLE) AS "numRows", list({
       'column': replace(path_in_schema, ', ', '.'), 'type': type, 'compression': compression,
       'numBytes': CAST(total_compressed_size AS DOUBLE), 'numNulls': CAST(stats_null_count AS DOUBLE),
       'min': left(coalesce(stats_min_value, stats_min), ${MAX_STATISTIC_LENGTH}),
       'max': left(coalesce(stats_max_value, stats_max), ${MAX_STATISTIC_LENGTH})} ORDER BY column_id) AS columns
     FROM parquet_metadata(${file}) WHERE row_group_id < ${MAX_ROW_GROUPS} GROUP BY row_group_id ORDER BY row_group_id`,
  );
  return { createdBy: footer?.createdBy ?? 'an unnamed writer', numRowGroups: footer?.numRowGroups ?? 0, rowGroups };
}
