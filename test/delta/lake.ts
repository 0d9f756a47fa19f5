import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { type Clock, systemClock } from '../../engine/core/clock';
import { parseSchema } from '../../engine/core/ddl-parse';
import { type Literal, literalRelation } from '../../engine/core/relation';
import { DeltaTable, type TableDefinition, type WriteOptions, createTable, prepareWrite } from '../../engine/delta';
import { deleteRows } from '../../engine/delta/write/dml';
import { openCompute, tempFolder } from '../support/temp';

export const refusal = (code: string) => ({ code });

export function rowsOf(ddl: string, ...rows: Literal[][]) {
  return literalRelation(parseSchema(ddl), rows);
}

export function ids(...values: number[]) {
  return rowsOf('id INT', ...values.map((value) => [value]));
}

/** A new table with one column, `id`, unless `definition` says otherwise. */
export async function openLake(
  definition: Partial<TableDefinition> = {},
  clock: Clock = systemClock,
  name = 'table [1]',
) {
  const root = tempFolder();
  const compute = await openCompute(root);
  const folder = join(root, name);
  /** The table as another process would see it. */
  const reopen = () => {
    const other = new DeltaTable(folder, compute, clock);
    onTestFinished(() => other.settle());
    return other;
  };
  const table = reopen();
  await createTable(table, { schema: parseSchema('id INT'), ...definition });
  return {
    folder,
    compute,
    table,
    reopen,
    logFile: (version: number, ending = 'json') =>
      join(folder, '_delta_log', `${String(version).padStart(20, '0')}.${ending}`),
    async write(rows: ReturnType<typeof ids>, options: Partial<WriteOptions> = {}) {
      return (await prepareWrite(table, rows, { mode: 'append', ...options })).commit({ name: 'WRITE' });
    },
    /** `condition` is DuckDB SQL, in which the columns are c0, c1 and so on. */
    async deleteWhere(condition: string) {
      return deleteRows({ table, base: await table.snapshot() }, condition, {});
    },
    async read(from = table) {
      return compute.jsonRows(await (await from.snapshot()).scan());
    },
  };
}
