import type { Compute, Materialized } from '../../compute/compute';
import { type DataType, type Schema, isNested } from '../../core/data-type';
import { duckType, quoteText } from '../../core/duck-sql';
import { type Relation, columnAt } from '../../core/relation';
import type { Attribute, Plan } from '../../sql';
import type { AsideRows } from '../aside';
import type { OperatorIdentity } from '../checkpoint';
import type { StateChange, StoreSpec } from './store';

/** What the steps of one batch work with. */
export interface BatchContext {
  readonly batchId: number;
  readonly nowMicros: bigint;
  readonly compute: Compute;
  readonly signal: AbortSignal;
  readonly state: StateChange;
  readonly aside: AsideRows;
  /** The rows of a part of the plan, given the steps that have run. `given` stands in for further nodes. */
  emit(plan: Plan, given?: ReadonlyMap<Plan, Relation>): Promise<Relation>;
  /** Computes rows once, for the rest of the batch. */
  hold(rows: Relation): Promise<Materialized>;
}

/** Batch N evicts and emits by its own watermark, and drops late input by that of batch N - 1. */
export interface Watermarks {
  readonly evictionMs: number;
  readonly lateMs: number;
}

export interface OperatorResult {
  readonly rows: Relation;
  readonly numAdded: number;
  readonly numUpdated: number;
  readonly numRemoved: number;
  readonly numLate: number;
  /** What progress reports as its rows of state, where that is not the rows added less those removed. */
  readonly numTotal?: number;
}

/** A node of the plan that remembers earlier batches. */
export interface Operator {
  readonly node: Plan;
  readonly identity: OperatorIdentity;
  readonly stores: readonly StoreSpec[];
  /** Whether a new watermark alone gives it work. */
  readonly evicts: boolean;
  /** How far its output can lag behind the watermark. */
  readonly lagMs?: number;
  /** `numRows` is how many rows of state it had before. */
  run(batch: BatchContext, watermarks: Watermarks, numRows: number): Promise<OperatorResult>;
  /** Its state as users should see it, from the unexpired rows of its first store. */
  shown?(rows: Relation, nowMicros: bigint): Relation;
}

export function watermarkedPosition(columns: readonly Attribute[]): number {
  return columns.findIndex(({ watermarkDelayMicros }) => watermarkDelayMicros !== undefined);
}

/** SQL for the microsecond by which a watermark judges a column: the time itself, or the end of a window. */
export function eventMicrosSql(column: string, type: DataType): string {
  return `epoch_us(${type.kind === 'struct' ? `${column}."end"` : column})`;
}

/** Splits off the rows that are late by the column at `position`, and keeps them aside. `shown` are the columns to keep. */
export async function withoutLate(
  batch: BatchContext,
  rows: Relation,
  position: number,
  lateMs: number,
  shown: Schema = rows.schema,
): Promise<{ onTime: Relation; late: Relation; numLate: number }> {
  const { name, type } = rows.schema[position] as Schema[number];
  const held = await batch.hold(rows);
  const micros = eventMicrosSql(columnAt(position), type);
  const isLate = `coalesce(${micros} <= ${lateMs}000, false)`;
  const where = (condition: string): Relation => ({
    sql: `SELECT * FROM ${held.table} WHERE ${condition}`,
    schema: rows.schema,
  });
  const numLate = held.numRows === 0 ? 0 : await batch.compute.count(where(isLate), batch.signal);
  if (numLate > 0) {
    const subject = type.kind === 'struct' ? 'Its window ended at ' : `Its ${name} is `;
    const watermark = `, and the watermark had reached ${new Date(lateMs)
      .toISOString()
      .replace('T', ' ')
      .replace(/(\.000)?Z/, '')} UTC.`;
    batch.aside.addRows(
      'late',
      held,
      shown,
      isLate,
      `${quoteText(subject)} || make_timestamp(${micros}) || ${quoteText(watermark)}`,
    );
  }
  return { onTime: where(`NOT ${isLate}`), late: where(isLate), numLate };
}

export function sameKeySql(
  left: string,
  right: string,
  positions: readonly number[],
  rightPositions = positions,
): string {
  const tests = positions.map(
    (position, index) =>
      `${left}.${columnAt(position)} IS NOT DISTINCT FROM ${right}.${columnAt(rightPositions[index] ?? position)}`,
  );
  return tests.join(' AND ') || 'true';
}

export function firstPositions(count: number): number[] {
  return Array.from({ length: count }, (_, position) => position);
}

/** The rows of `state` whose key is among those of `keys`. Bounds on the key let DuckDB skip row groups. */
export async function matchingKeys(
  batch: BatchContext,
  state: Relation,
  keys: Relation,
  keyCount: number,
): Promise<Relation> {
  const bounded = keys.schema.slice(0, keyCount).flatMap(({ type }, position) => {
    const isOrdered = !isNested(type) && !['float', 'double', 'binary', 'interval'].includes(type.kind);
    return isOrdered ? [{ column: columnAt(position), type }] : [];
  });
  const ranges = bounded.map(
    ({ column }) => `CASE WHEN count(${column}) = count(*) THEN [min(${column})::VARCHAR, max(${column})::VARCHAR] END`,
  );
  const [found] =
    ranges.length === 0
      ? []
      : await batch.compute.records<{ ranges: ((string | null)[] | null)[] }>(
          `SELECT [${ranges.join(', ')}] AS ranges FROM (${keys.sql})`,
          batch.signal,
        );
  const bounds = bounded.flatMap(({ column, type }, index) => {
    const [least, greatest] = found?.ranges[index] ?? [];
    const value = (text: string): string => `CAST(${quoteText(text)} AS ${duckType(type)})`;
    return typeof least === 'string' && typeof greatest === 'string'
      ? [`${column} BETWEEN ${value(least)} AND ${value(greatest)}`]
      : [];
  });
  const candidates = `SELECT * FROM (${state.sql}) WHERE ${bounds.join(' AND ') || 'true'}`;
  return {
    sql: `SELECT old.* FROM (${candidates}) AS old SEMI JOIN (${keys.sql}) AS new ON ${sameKeySql('old', 'new', firstPositions(keyCount))}`,
    schema: state.schema,
  };
}
