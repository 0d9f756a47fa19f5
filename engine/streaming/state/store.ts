// State is a log of Parquet files: one for each batch, merged behind the batches into larger ones.
import assert from 'node:assert';
import type { Compute } from '../../compute/compute';
import { nullOf } from '../../core/duck-sql';
import { type Relation, columnAt, emptyRelation, sameKeySql } from '../../core/relation';
import type { BatchResult, Checkpoint, StateFile } from '../checkpoint';
import { type Keys, StateFiles, type StoreSpec } from './state-files';

export type { StoreSpec };
export type StateManifest = BatchResult['state'];

export function firstPositions(count: number): number[] {
  return Array.from({ length: count }, (_, position) => position);
}

/** The rows that a watermark has not evicted. Eviction is this filter; compaction frees the space. */
export function unexpired({ expires }: StoreSpec, rows: Relation, watermarkMs: number): Relation {
  return expires
    ? { ...rows, sql: `SELECT * FROM (${rows.sql}) WHERE coalesce(${expires} > ${watermarkMs}000, true)` }
    : rows;
}

export function expired({ expires }: StoreSpec, rows: Relation, watermarkMs: number): Relation {
  return { ...rows, sql: `SELECT * FROM (${rows.sql}) WHERE ${expires ? `${expires} <= ${watermarkMs}000` : 'false'}` };
}

/** Of rows as `StateFiles` reads them, those that no newer one replaces. Tombstones are still among them. */
export function newestSql({ hasTombstones, keyCount }: StoreSpec, rows: string): string {
  if (!hasTombstones) return rows;
  const keys = firstPositions(keyCount).map(columnAt).join(', ');
  return `SELECT * FROM (${rows}) QUALIFY row_number() OVER (PARTITION BY ${keys} ORDER BY age DESC) = 1`;
}

function liveRows(spec: StoreSpec, rows: string, order = ''): Relation {
  const sql = `SELECT * EXCLUDE (is_deleted, age) FROM (${newestSql(spec, rows)}) WHERE NOT is_deleted ${order}`;
  return { sql, schema: spec.schema };
}

export function storedRows(checkpoint: Checkpoint, spec: StoreSpec, files: readonly StateFile[] = []): Relation {
  return liveRows(spec, new StateFiles(checkpoint, spec).read(files));
}

/** The state as one batch sees and changes it. Nothing counts until `manifest` is committed. */
export class StateChange {
  readonly manifest: StateManifest;

  constructor(
    private readonly compute: Compute,
    private readonly checkpoint: Checkpoint,
    private readonly before: StateManifest,
    private readonly batchId: number,
    private readonly signal: AbortSignal,
  ) {
    this.manifest = { ...before };
  }

  /** All that earlier batches left, when the last of them evicted by `watermarkMs`. */
  earlier(spec: StoreSpec, watermarkMs: number): Relation {
    return unexpired(spec, storedRows(this.checkpoint, spec, this.before[spec.name]), watermarkMs);
  }

  /** The same with what this batch has written. */
  current(spec: StoreSpec, watermarkMs: number): Relation {
    return unexpired(spec, storedRows(this.checkpoint, spec, this.manifest[spec.name]), watermarkMs);
  }

  /** The rows of `earlier` that have these keys, oldest first. It reads only the blocks that they can be in. */
  async get(spec: StoreSpec, keys: Keys, watermarkMs: number): Promise<Relation> {
    assert(spec.lookupKeys, 'The store is not kept by key.');
    const before = this.before[spec.name] ?? [];
    if (keys.numRows === 0 || before.length === 0) return emptyRelation(spec.schema);
    const files = new StateFiles(this.checkpoint, spec);
    const candidates = files.read(before, await files.blocksWith(this.compute, before, keys, this.signal));
    const rows = `SELECT old.* FROM (${candidates}) AS old SEMI JOIN (${keys.sql}) AS new ON ${sameKeySql('old', 'new', spec.lookupKeys)}`;
    return unexpired(spec, liveRows(spec, rows, 'ORDER BY age'), watermarkMs);
  }

  /** The earlier rows that the watermark passes as it moves, oldest first. It reads little else. */
  due(spec: StoreSpec, fromMs: number, toMs: number): Relation {
    if (!spec.expires || toMs <= fromMs) return emptyRelation(spec.schema);
    const rows = new StateFiles(this.checkpoint, spec).expiring(this.before[spec.name] ?? [], fromMs, toMs);
    return liveRows(spec, rows, 'ORDER BY age');
  }

  /** Stores the batch's rows, with a tombstone for each of `deleted`, and gives them as stored. Call it once for a store. */
  async write(spec: StoreSpec, rows: Relation, deleted?: Relation): Promise<Relation & { numRows: number }> {
    const blanks = spec.schema.map(({ type }, position) =>
      position < spec.keyCount ? columnAt(position) : nullOf(type),
    );
    const sql = deleted
      ? `SELECT *, false AS is_deleted FROM (${rows.sql}) UNION ALL SELECT ${blanks.join(', ')}, true FROM (${deleted.sql})`
      : rows.sql;
    const name = `${this.batchId + 1}.delta.parquet`;
    const files = await new StateFiles(this.checkpoint, spec).write(this.compute, name, sql, this.signal);
    this.manifest[spec.name] = [...(this.before[spec.name] ?? []), ...files];
    return { ...storedRows(this.checkpoint, spec, files), numRows: files[0]?.numRows ?? 0 };
  }
}
