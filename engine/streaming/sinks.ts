import type { Materialized } from '../compute/compute';
import type { Schema } from '../core/data-type';
import type { ErrorData } from '../core/error';
import type { Relation } from '../core/relation';
import type { MicroBatch } from '../delta';

export interface PendingOutput {
  readonly numRows: number;
  commit(batch: MicroBatch): Promise<unknown>;
  /** In place of `commit`. */
  discard(): Promise<void>;
}

/** Which table a sink writes to, and the last batch of a query that it has. */
export interface SinkPosition {
  readonly tableId: string;
  readonly lastBatchId: number;
}

/** What earlier batches have written to a sink with `keys`. */
export interface EarlierRows {
  /** The keys of rows that go, unless the batch brings them again. */
  readonly clearedKeys?: Relation;
  /** The batch's rows that were written before, but for the end of their period. */
  readonly repeatedRows?: Relation;
}

export interface BatchFacts extends EarlierRows {
  readonly nowMicros: bigint;
}

interface SinkBase {
  readonly description: string;
  /** Set where a row replaces the one with the same values in these columns, and a group that has no row loses its old one. */
  readonly keys?: readonly string[];
  /** Writes what can be written without anyone seeing it. */
  prepare(rows: Relation, signal: AbortSignal, batch: BatchFacts): Promise<PendingOutput>;
  /** Work that would conflict with a batch, so the next one waits for it. It may give a notice. */
  betweenBatches?(queryId: string, signal: AbortSignal): Promise<ErrorData | undefined>;
  /** Packs the small files that many batches have left, while the next ones run. */
  compact?(signal: AbortSignal): Promise<void>;
}

/** It records each batch with its rows, so one that is rerun is not written twice. */
interface ExactlyOnceSink extends SinkBase {
  readonly delivery: 'exactlyOnce';
  /** Undefined while there is no table. */
  position(queryId: string): Promise<SinkPosition | undefined>;
  /** Makes the table if there is none. */
  create(schema: Schema): Promise<void>;
}

/** It keeps no record, so a batch that is rerun is delivered again. */
interface AtLeastOnceSink extends SinkBase {
  readonly delivery: 'atLeastOnce';
}

export type Sink = ExactlyOnceSink | AtLeastOnceSink;

export interface KeyedWrite {
  readonly keys: readonly string[];
  readonly sequenceBy?: string;
  readonly skipsUnchanged?: boolean;
  /** Set where each batch brings all rows. With `tracked`, the table keeps the history of those columns. */
  readonly snapshot?: { readonly tracked?: readonly string[] };
}

/** How each batch meets the rows that are there. */
export type WriteMode = 'append' | 'overwrite' | KeyedWrite;

/** An output whose rows DuckDB holds until they have been delivered. */
export function deliveredFrom(rows: Materialized, deliver: (batch: MicroBatch) => Promise<unknown>): PendingOutput {
  return { numRows: rows.numRows, discard: rows.drop, commit: (batch) => deliver(batch).finally(rows.drop) };
}
