import { present } from '../../core/invariants';
import { type Relation, columnAt, sameKeySql, unionAll } from '../../core/relation';
import { type AggregatePlan, type Expression, type SplitAggregate, splitAggregate } from '../../sql';
import type { OutputMode } from '../status';
import { describerFor } from './lineage';
import {
  EVICTED,
  type BatchContext,
  type Operator,
  type OperatorResult,
  type Watermarks,
  eventMicrosSql,
  timeFirst,
  withoutLate,
} from './operator';
import { type StoreSpec, expired, firstPositions } from './store';

type Grouped = Omit<OperatorResult, 'inputs' | 'numLate'>;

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
    const { keyCount, stateSchema: schema, unsketched: format1 } = split;
    // A row can join any session of its other keys, so sessions are looked up by those. Their windows change as they merge.
    const keeping = this.isSession
      ? {
          lookupKeys: firstPositions(keyCount).filter((position) => position !== node.timeKey?.index),
          hasTombstones: true,
        }
      : { lookupKeys: timeFirst(keyCount, node.timeKey?.index ?? this.timeKey), merge: split.merge };
    this.stores = [{ name: String(id), schema, keyCount, expires, format1, ...keeping }];
    this.identity = {
      name: this.isSession ? 'sessionWindowStateStoreSaveExec' : 'stateStoreSave',
      keys: node.keys.map(describe),
      // Groups that were evicted are gone, so a mode that keeps them all cannot follow one that did not.
      values: [...node.aggregates.map(describe), ...(this.evicts ? [EVICTED] : [])],
    };
  }

  async run(batch: BatchContext, watermarks: Watermarks, numRows: number): Promise<OperatorResult> {
    const split = splitAggregate(this.node, batch);
    const { input, late, numLate } = await this.onTimeInput(batch, watermarks);
    const counted = this.isSession
      ? this.runSessions
      : this.mode === 'complete'
        ? this.runComplete
        : this.runIncremental;
    const { rows, ...counts } = await counted.call(this, batch, split, split.partial(input), watermarks, numRows);
    return { ...counts, rows: split.final(rows), inputs: [{ taken: input, late }], numLate };
  }

  async estimates(batch: BatchContext): Promise<Expression[]> {
    const found: Expression[] = [];
    const { sql } = batch.state.current(this.stores[0], 0);
    for (const [call, test] of splitAggregate(this.node, batch).orderTests) {
      if ((await batch.compute.run(`SELECT count(*) FROM (${sql}) WHERE ${test}`, batch.signal)) > 0) found.push(call);
    }
    return found;
  }

  shown(rows: Relation, nowMicros: bigint): Relation {
    const split = splitAggregate(this.node, { nowMicros });
    return split.final(split.mergeToFinish(rows));
  }

  private async onTimeInput(
    batch: BatchContext,
    { lateMs }: Watermarks,
  ): Promise<{ input: Relation; late?: Relation; numLate: number }> {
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
    return { input: onTime, late, numLate: numLate > 0 ? await batch.compute.count(groups, batch.signal) : 0 };
  }

  private async runComplete(
    batch: BatchContext,
    split: SplitAggregate,
    partial: Relation,
    { lateMs }: Watermarks,
    numRows: number,
  ): Promise<Grouped> {
    const [store] = this.stores;
    const added = await batch.state.write(store, partial);
    const rows = await batch.hold(
      split.mergeToFinish(unionAll(store.schema, [batch.state.earlier(store, lateMs), added])),
    );
    return { rows, numAdded: rows.numRows - numRows, numUpdated: added.numRows, numRemoved: 0 };
  }

  private async runIncremental(
    batch: BatchContext,
    split: SplitAggregate,
    partial: Relation,
    { lateMs, evictionMs }: Watermarks,
  ): Promise<Grouped> {
    const [store] = this.stores;
    const { compute, signal, state } = batch;
    const added = await state.write(store, partial);
    const touched = added.numRows === 0 ? added : await batch.hold(await state.get(store, added, lateMs));
    const sameKey = sameKeySql('new', 'old', firstPositions(store.keyCount));
    const numAdded =
      touched.numRows === 0
        ? added.numRows
        : await compute.run(
            `SELECT count(*) FROM (${added.sql}) AS new ANTI JOIN (${touched.sql}) AS old ON ${sameKey}`,
            signal,
          );
    const closing = unionAll(store.schema, [state.due(store, lateMs, evictionMs), expired(store, added, evictionMs)]);
    const closed = this.evicts ? await batch.hold(split.mergeToFinish(closing)) : undefined;
    const rows =
      this.mode === 'append' && closed ? closed : split.mergeToFinish(unionAll(store.schema, [touched, added]));
    return { rows, numAdded, numUpdated: added.numRows, numRemoved: closed?.numRows ?? 0 };
  }

  /** Reads the sessions of the keys that have input and those that close, and writes only those that the input changes. */
  private async runSessions(
    batch: BatchContext,
    split: SplitAggregate,
    partial: Relation,
    { lateMs, evictionMs }: Watermarks,
  ): Promise<Grouped> {
    const [store] = this.stores;
    const { compute, signal, state } = batch;
    const added = await batch.hold(partial);
    const earlier = await batch.hold(await state.get(store, added, lateMs));
    const sessions = await batch.hold(split.merge(unionAll(store.schema, [earlier, added])));
    const window = columnAt(present(this.node.timeKey).index);
    const sameKey = sameKeySql('own', 'other', present(store.lookupKeys));
    const joined = (own: Relation, join: 'SEMI' | 'ANTI', other: Relation, condition = 'true'): Relation => ({
      sql: `SELECT own.* FROM (${own.sql}) AS own ${join} JOIN (${other.sql}) AS other ON ${sameKey} AND ${condition}`,
      schema: store.schema,
    });
    await state.write(
      store,
      joined(sessions, 'SEMI', added, `other.${window}.start BETWEEN own.${window}.start AND own.${window}."end"`),
      joined(earlier, 'ANTI', sessions, `own.${window} = other.${window}`),
    );
    // As Spark counts: every session of a key that had input is updated, and one whose start has moved is removed.
    const numUpdated = await compute.count(joined(sessions, 'SEMI', added), signal);
    const moved = joined(earlier, 'ANTI', sessions, `own.${window}.start = other.${window}.start`);
    const numMerged = await compute.count(moved, signal);
    const quiet = joined(state.due(store, lateMs, evictionMs), 'ANTI', added);
    const closed = this.evicts
      ? await batch.hold(unionAll(store.schema, [quiet, expired(store, sessions, evictionMs)]))
      : undefined;
    return {
      rows: closed ?? state.current(store, lateMs),
      numAdded: sessions.numRows - earlier.numRows + numMerged,
      numUpdated,
      numRemoved: numMerged + (closed?.numRows ?? 0),
    };
  }
}
