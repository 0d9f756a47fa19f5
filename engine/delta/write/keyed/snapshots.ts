// What must be written so that a table follows a snapshot: all rows of its source, as they are at one time.
import { type Schema, TIMESTAMP, findField, sameName } from '../../../core/data-type';
import { nullOf } from '../../../core/duck-sql';
import { StudioError } from '../../../core/error';
import { present } from '../../../core/invariants';
import { type Relation, columnAt, selectList } from '../../../core/relation';
import { literalSql } from '../../../sql/types/literal';
import { layoutOf } from '../../schema/layout';
import type { DeltaTable } from '../../table';
import { alignedByName } from '../constraints';
import type { PendingWrite } from '../pending-write';
import { writableSnapshot } from '../transaction';
import { prepareUpsert } from '../upsert';
import { type SchemaOptions, metadataFor } from '../write';
import { END_AT, START_AT } from './period';

export interface SnapshotOptions extends SchemaOptions {
  readonly keys: readonly string[];
  /** Set where the table keeps history: a change in one of these columns ends a row, and starts another. */
  readonly tracked?: readonly string[];
  readonly nowMicros: bigint;
}

export function timestampSql(micros: bigint): string {
  return literalSql({ type: TIMESTAMP, value: micros });
}

/** The rows to upsert by key and start. Both sides have the same columns, of which the last two are the period. */
function historyChanges(
  stored: Relation,
  given: Relation,
  { keys, tracked = [], nowMicros }: SnapshotOptions,
): Relation {
  const { schema } = given;
  const columnOf = (name: string): string => columnAt(schema.findIndex((column) => sameName(column.name, name)));
  const [start, end] = [columnOf(START_AT), columnOf(END_AT)];
  const same = (names: readonly string[]): string =>
    names.map((name) => `(old.${columnOf(name)} IS NOT DISTINCT FROM new.${columnOf(name)})`).join(' AND ');
  const row = (side: string, from: string, to: string): string =>
    selectList([...schema.slice(0, -2).map((_, position) => `${side}.${columnAt(position)}`), from, to]);
  const current = `(SELECT * FROM (${stored.sql}) WHERE ${end} IS NULL) AS old`;
  const goesOn = same([...keys, ...tracked]);
  // A clock that was set back must not make periods overlap.
  const now = `(SELECT greatest(${timestampSql(nowMicros)}, max(${start}), max(${end})) FROM (${stored.sql}))`;
  const ended = `SELECT ${row('old', `old.${start}`, now)} FROM ${current} ANTI JOIN (${given.sql}) AS new ON ${goesOn}`;
  const open = `SELECT ${row('new', `coalesce(old.${start}, ${now})`, nullOf(TIMESTAMP))}
    FROM (${given.sql}) AS new LEFT JOIN ${current} ON ${goesOn}`;
  // A row that ends as it starts has the key of its successor, which comes later here and so replaces it.
  return { sql: `SELECT * FROM (${ended}) UNION ALL SELECT * FROM (${open})`, schema };
}

function checkPeriod(schema: Schema): void {
  if ([START_AT, END_AT].every((name) => findField(schema, name)?.type.kind === 'timestamp')) return;
  throw new StudioError('AUTOCDC_INVALID', {
    message: `Snapshots are dated by the time of their batch, so the table's ${START_AT} and ${END_AT} must be timestamps.`,
  });
}

/** After an edit of the key or of the SCD type, the table's rows may not be ones that a snapshot can be compared with. */
async function checkStored(
  table: DeltaTable,
  stored: Relation,
  given: Schema,
  { keys, tracked, signal }: SnapshotOptions,
): Promise<void> {
  const refusal = (fault: string): StudioError =>
    new StudioError('AUTOCDC_INVALID', {
      message: `The table ${fault}, so it cannot follow these snapshots.`,
      fix: 'Nothing was written. Undo the edit, or do a full refresh of the hop.',
    });
  if (findField(stored.schema, END_AT) && !findField(given, END_AT)) throw refusal('is of SCD type 2');
  const wanted = [...keys, ...(tracked ? [END_AT] : [])].map((name) => present(findField(given, name)));
  const { sql } = alignedByName(stored, wanted, 'UTC');
  const current = tracked ? `WHERE ${columnAt(keys.length)} IS NULL` : '';
  const repeated = `SELECT 1 FROM (${sql}) ${current} GROUP BY ${keys.map((_, index) => columnAt(index)).join(', ')} HAVING count(*) > 1 LIMIT 1`;
  if ((await table.compute.records(repeated, signal)).length > 0)
    throw refusal(`has several rows for one ${keys.join(', ')}`);
}

/** `rows` has one row for each key, and ends with the period's columns if the table keeps history. */
export async function prepareSnapshot(
  table: DeltaTable,
  rows: Relation,
  options: SnapshotOptions,
): Promise<PendingWrite> {
  const { keys, tracked, timeZone = 'UTC' } = options;
  const base = await writableSnapshot(table);
  // Values are compared as the table would store them.
  const { schema: evolved } = layoutOf(metadataFor(base, rows.schema, options));
  const schema = rows.schema.map((column) => findField(evolved, column.name) ?? column);
  const stored = await base.scan();
  await checkStored(table, stored, schema, options);
  const upsert = { ...options, skipsUnchanged: true };
  if (!tracked) {
    const keyColumns = schema.filter(({ name }) => keys.some((key) => sameName(key, name)));
    return prepareUpsert(table, rows, { ...upsert, clearedKeys: alignedByName(stored, keyColumns, timeZone) });
  }
  checkPeriod(schema);
  const changes = historyChanges(
    alignedByName(stored, schema, timeZone),
    alignedByName(rows, schema, timeZone),
    options,
  );
  return prepareUpsert(table, changes, { ...upsert, keys: [...keys, START_AT] });
}
