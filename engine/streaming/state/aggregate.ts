import { type Relation, columnAt, unionAll } from '../../core/relation';
import { type AggregatePlan, type SplitAggregate, splitAggregate } from '../../sql';
import type { OutputMode } from '../status';
import { describerFor } from './lineage';
import {
  type BatchContext,
  type Operator,
  type OperatorResult,
  type Watermarks,
  eventMicrosSql,
  firstPositions,
  matchingKeys,
  sameKeySql,
  withoutLate,
} from './operator';
import { type StoreSpec, expired } from './store';

/** The grouping key by which the watermark closes groups; -1 when there is none. */
export function watermarkedKey({ keys }: AggregatePlan): number {
  return keys.findIndex((key) => key.kind === 'column' && key.watermarkDelayMicros !== undefined);
}

/** Keeps mergeable partial results by key, so that a batch adds to its groups and recomputes nothing. */
export class AggregateOperator implements Operator {
  readonly identity: Operator['identity'];
  readonly stores: readonly [StoreSpec];
  readonly evicts: boolean;
  private readonly isSession: boolean;
  private readonly timeKey: number;

  constructor(
    readonly node: AggregatePlan,
    id: number,
    private readonly mode: OutputMode,
  ) {
    const split = splitAggregate(node, { nowMicros: 0n });
    const describe = describerFor(node.child);
    this.isSession = node.timeKey?.kind === 'session';
    this.timeKey = watermarkedKey(node);
    this.evicts = this.timeKey >= 0 && mode !== 'complete';
    const timeType = node.keys[this.timeKey]?.type;
    const expires = this.evicts && timeType ? eventMicrosSql(columnAt(this.timeKey), timeType) : undefined;
    this.stores = [
      { name: String(id), schema: split.stateSchema, keyCount: split.keyCount, expires, merge: split.merge },
    ];
    this.identity = {
      name: this.isSession ? 'sessionWindowStateStoreSaveExec' : 'stateStoreSave',
      keys: node.keys.map(describe),
      // Groups that were evicted are gone, so a mode that keeps them all cannot follow one that did not.
      values: [...node.aggregates.map(describe), ...(this.evicts ? ['evicted by the watermark'] : [])],
    };
  }

  async run(batch: BatchContext, watermarks: Watermarks, numRows: number): Promise<OperatorResult> {
    const split = splitAggregate(this.node, batch);
    const { input, numLate } = await this.onTimeInput(batch, watermarks);
    const counted = this.isSession
      ? this.runSessions
      : this.mode === 'complete'
        ? this.runComplete
        : this.runIncremental;
    const { rows, ...counts } = await counted.call(this, batch, split, split.partial(input), watermarks, numRows);
    return { ...counts, rows: split.final(rows), numLate };
  }

  shown(rows: Relation, nowMicros: bigint): Relation {
    const split = splitAggregate(this.node, { nowMicros });
    return split.final(split.merge(rows));
  }

  private async onTimeInput(
    batch: BatchContext,
    { lateMs }: Watermarks,
  ): Promise<{ input: Relation; numLate: number }> {
    const { child, keys } = this.node;
    const input = await batch.emit(child);
    const key = keys[this.timeKey];
    if (key?.kind !== 'column' || !(this.evicts || this.isSession)) return { input, numLate: 0 };
    const { onTime, late, numLate } = await withoutLate(
      batch,
      input,
      child.output.findIndex(({ id }) => id === key.id),
      lateMs,
    );
    // Spark counts what it drops after a first aggregation: groups, not rows.
    const groups = splitAggregate({ ...this.node, timeKey: undefined }, batch).partial(late);
    return { input: onTime, numLate: numLate > 0 ? await batch.compute.count(groups, batch.signal) : 0 };
  }

  private async runComplete(
    batch: BatchContext,
    split: SplitAggregate,
    partial: Relation,
    { lateMs }: Watermarks,
    numRows: number,
  ): Promise<Omit<OperatorResult, 'numLate'>> {
    const [store] = this.stores;
    const added = await batch.state.write(store, partial);
    const rows = await batch.hold(split.merge(unionAll(store.schema, [batch.state.earlier(store, lateMs), added])));
    return { rows, numAdded: rows.numRows - numRows, numUpdated: added.numRows, numRemoved: 0 };
  }

  private async runIncremental(
    batch: BatchContext,
    split: SplitAggregate,
    partial: Relation,
    { lateMs, evictionMs }: Watermarks,
  ): Promise<Omit<OperatorResult, 'numLate'>> {
    const [store] = this.stores;
    const { compute, signal, state } = batch;
    const added = await state.write(store, partial);
    const earlier = state.earlier(store, lateMs);
    const touched =
      added.numRows === 0 ? added : await batch.hold(await matchingKeys(batch, earlier, added, store.keyCount));
    const sameKey = sameKeySql('new', 'old', firstPositions(store.keyCount));
    const numAdded =
      touched.numRows === 0
        ? added.numRows
        : await compute.run(
            `SELECT count(*) FROM (${added.sql}) AS new ANTI JOIN (${touched.sql}) AS old ON ${sameKey}`,
            signal,
          );
    const closed = this.evicts
      ? await batch.hold(split.merge(expired(store, unionAll(store.schema, [earlier, added]), evictionMs)))
      : undefined;
    const rows = this.mode === 'append' && closed ? closed : split.merge(unionAll(store.schema, [touched, added]));
    return { rows, numAdded, numUpdated: added.numRows, numRemoved: closed?.numRows ?? 0 };
  }

  /** A new row can join any sessions of its key, so the open ones are written whole. */
  private async runSessions(
    batch: BatchContext,
    split: SplitAggregate,
    partial: Relation,
    { lateMs, evictionMs }: Watermarks,
    numRows: number,
  ): Promise<Omit<OperatorResult, 'numLate'>> {
    const [store] = this.stores;
    const { compute, signal, state } = batch;
    const added = await batch.hold(partial);
    const earlier = state.earlier(store, lateMs);
    const sessions = await state.write(store, split.merge(unionAll(store.schema, [earlier, added])), 'replace');
    const window = columnAt(this.node.timeKey?.index ?? 0);
    const sameKey = sameKeySql(
      'own',
      'other',
      firstPositions(store.keyCount).filter((position) => columnAt(position) !== window),
    );
    const count = (own: Relation, join: string, other: Relation, condition: string): Promise<number> =>
      compute.run(
        `SELECT count(*) FROM (${own.sql}) AS own ${join} JOIN (${other.sql}) AS other ON ${condition}`,
        signal,
      );
    // As Spark counts: every session of a key that had input is updated, and one whose start has moved is removed.
    const numUpdated = await count(sessions, 'SEMI', added, sameKey);
    const numMerged = await count(
      earlier,
      'ANTI',
      sessions,
      `${sameKey} AND own.${window}.start = other.${window}.start`,
    );
    const closed = expired(store, sessions, evictionMs);
    const numRemoved = numMerged + (this.evicts ? await compute.count(closed, signal) : 0);
    return {
      rows: this.mode === 'complete' ? sessions : closed,
      numAdded: sessions.numRows - numRows + numMerged,
      numUpdated,
      numRemoved,
    };
  }
}
