// Rows reach a Python that has Arrow as Parquet files, which it reads and writes a batch at a time.
import type { Compute } from '../../compute/compute';
import { scanOf, writeSpool } from '../../compute/results/spool';
import { BIGINT, type DataType, type Schema, field, structOf } from '../../core/data-type';
import { duckType, nullOf } from '../../core/duck-sql';
import { rm } from '../../core/file-moves';
import { present } from '../../core/invariants';
import { type Relation, columnAt, typedColumns } from '../../core/relation';
import { typeToJson } from '../../delta/schema/schema-json';

export interface Exchange {
  readonly compute: Compute;
  /** Has the function's Python do a task of resources/connect/worker. */
  ask(name: string, input: object, signal?: AbortSignal): Promise<void>;
}

type Take = (results: Relation) => Promise<void>;

export interface Task {
  readonly name: string;
  readonly rows: Relation;
  /** The columns of each file that Python writes. */
  readonly gives: readonly Schema[];
  readonly details?: object;
}

/** What Python has written can be read until `take` settles. It has a `file_row_number` after its columns. */
export async function runTask(
  { compute, ask }: Exchange,
  { name, rows, gives, details }: Task,
  take: (results: Relation[]) => Promise<void>,
  signal?: AbortSignal,
): Promise<void> {
  const json = (schema: Schema): unknown => typeToJson(structOf(schema));
  const input = await writeSpool(compute, rows.sql, rows.schema, signal);
  const outputs = gives.map((schema) => ({ ...input, schema, path: compute.scratchPath('parquet') }));
  try {
    const files = [input, ...outputs].map(({ path, schema }) => ({ path, schema: json(schema) }));
    await ask(name, { ...details, input: files[0], outputs: files.slice(1) }, signal);
    await take(
      outputs.map((output) => ({
        sql: `SELECT ${typedColumns(output.schema)}, file_row_number FROM ${scanOf(output)}`,
        schema: output.schema,
      })),
    );
  } finally {
    await Promise.all([input, ...outputs].map(({ path }) => rm(path, { force: true })));
  }
}

export function evaluateAll(
  exchange: Exchange,
  { args, keywords, type }: { args: Relation; keywords: readonly string[]; type: DataType },
  take: Take,
  signal?: AbortSignal,
): Promise<void> {
  const task = { name: 'scalar', rows: args, gives: [[field('result', type)]], details: { keywords } };
  return runTask(exchange, task, ([results]) => take(present(results)), signal);
}

/** The rows in order of their first `keyCount` columns, with the number of their group after their columns. */
export function inGroups({ sql, schema }: Relation, keyCount: number): Relation {
  const keys = schema.slice(0, keyCount).map((_, index) => columnAt(index));
  const group = columnAt(schema.length);
  const numbered = `SELECT *, row_number() OVER () AS arrival FROM (${sql})`;
  const rank = keys.length > 0 ? `dense_rank() OVER (ORDER BY ${keys.join(', ')})` : 'CAST(1 AS BIGINT)';
  return {
    sql: `SELECT * EXCLUDE (arrival), ${rank} AS ${group} FROM (${numbered}) ORDER BY ${group}, arrival`,
    schema: [...schema, field('group', BIGINT)],
  };
}

/** SQL for one row of a function's output, as the struct that `inline` takes apart. */
export function packed(columns: Schema): string {
  const type = structOf(columns.map(({ type: own }, index) => field(columnAt(index), own)));
  return `CAST(row(${columns.map((_, index) => columnAt(index)).join(', ')}) AS ${duckType(type)})`;
}

/** A stage gives one value for each row that it is given. So the output is dealt out among those, as lists and in order. */
export async function dealtOut(compute: Compute, output: Relation, numRows: number, type: DataType): Promise<Relation> {
  const schema = [field('rows', type)];
  const numMade = await compute.count(output);
  if (numMade === 0) return { sql: `SELECT ${nullOf(type)} AS c0 FROM range(${numRows})`, schema };
  const place = `CAST(file_row_number AS HUGEINT) * ${numRows} // ${numMade}`;
  const lists = `SELECT ${place} AS place, list(${packed(output.schema)} ORDER BY file_row_number) AS made FROM (${output.sql}) GROUP BY place`;
  return {
    sql: `SELECT made AS c0 FROM range(${numRows}) AS places(place) LEFT JOIN (${lists}) USING (place) ORDER BY place`,
    schema,
  };
}
