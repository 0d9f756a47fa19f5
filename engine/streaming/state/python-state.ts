// A Python function that keeps state by key. The state is in a store of ours, so it commits with its batch.
import { BIGINT, field, simpleString } from '../../core/data-type';
import { nullOf } from '../../core/duck-sql';
import { StudioError } from '../../core/error';
import { present } from '../../core/invariants';
import { type Relation, columnAt, sameKeySql, selectList } from '../../core/relation';
import { type PythonCall, type StatefulFunction, isPythonCall, statefulOf } from '../../execution/python-function';
import { type Plan, type ProjectPlan, project, schemaOf } from '../../sql';
import type { OutputMode } from '../status';
import { describerFor } from './lineage';
import {
  type BatchContext,
  type Operator,
  type OperatorResult,
  type Watermarks,
  watermarkedPosition,
  withoutLate,
} from './operator';
import { type StoreSpec, firstPositions } from './store';

export function statefulCallIn(node: Plan): PythonCall | undefined {
  return node.kind === 'project' ? node.expressions.filter(isPythonCall).find(statefulOf) : undefined;
}

/** Stands for the stage that holds the call. Nothing above that stage reads its other columns. */
export class PythonStateOperator implements Operator {
  readonly identity: Operator['identity'];
  readonly stores: readonly [StoreSpec];
  readonly evicts: boolean;
  /** Until a batch has looked at the state, any time may be due. */
  timerDueMs?: number;
  private readonly call: PythonCall;
  private readonly called: StatefulFunction;

  constructor(
    readonly node: ProjectPlan,
    id: number,
    mode: OutputMode,
  ) {
    this.call = present(statefulCallIn(node));
    this.called = present(statefulOf(this.call));
    const { operatorName, keyCount, type, time, outputMode } = this.called.state;
    if (mode !== outputMode)
      throw new StudioError('STREAMING_OUTPUT_MODE.UNSUPPORTED_OPERATION', {
        message: `${this.called.label} gives its rows in ${outputMode} mode, but the stream's is ${mode}.`,
        fix: 'Give both the same output mode.',
      });
    this.evicts = time === 'event';
    if (this.evicts && watermarkedPosition(node.child.output) < 0)
      throw new StudioError('_LEGACY_ERROR_TEMP_3102', {
        message: `${this.called.label} goes by event time, but its rows have no watermark.`,
        fix: 'Add withWatermark before groupBy.',
      });
    if (time === 'processing') this.timerDueMs = 0;
    const keys = this.call.args.slice(0, keyCount);
    const schema = [
      ...keys.map(({ label, type: own }) => field(label, own)),
      field('state', type),
      field('timer_ms', BIGINT),
    ];
    this.stores = [{ name: String(id), schema, keyCount, lookupKeys: firstPositions(keyCount), hasTombstones: true }];
    const values = [`state: ${simpleString(type)}`];
    this.identity = { name: operatorName, keys: keys.map(describerFor(node.child)), values };
  }

  async run(batch: BatchContext, { lateMs, evictionMs }: Watermarks): Promise<OperatorResult> {
    const [store] = this.stores;
    const { keyCount, time } = this.called.state;
    const [state, timer] = [columnAt(keyCount), columnAt(keyCount + 1)];
    const { onTime, late, numLate } = await this.inputOf(batch, lateMs);
    const nowMs = Number(batch.nowMicros / 1000n);
    const args = await batch.hold(await this.argumentsOf(batch, onTime));
    const ofRows = await batch.state.get(store, args, 0);
    const due = `SELECT * FROM (${batch.state.earlier(store, 0).sql}) AS old WHERE ${timer} <= ${time === 'event' ? evictionMs : nowMs}
      AND NOT EXISTS (SELECT 1 FROM ${args.table} AS new WHERE ${sameKeySql('old', 'new', firstPositions(keyCount))})`;
    const before = await batch.hold({
      ...ofRows,
      sql: time === 'none' ? ofRows.sql : `(${ofRows.sql}) UNION ALL ${due}`,
    });
    const [lists, changes] = await this.advanced(batch, args, before, {
      nowMs,
      watermarkMs: evictionMs,
      hasWatermark: watermarkedPosition(this.node.child.output) >= 0,
    });

    const where = (rows: Relation, condition: string): Relation => ({
      ...rows,
      sql: `SELECT * FROM (${rows.sql}) AS own WHERE ${condition}`,
    });
    const existed = `EXISTS (SELECT 1 FROM ${before.table} AS old WHERE ${sameKeySql('old', 'own', firstPositions(keyCount))})`;
    const kept = where(changes, `${state} IS NOT NULL OR ${timer} IS NOT NULL`);
    const removed = where(changes, `${state} IS NULL AND ${timer} IS NULL AND ${existed}`);
    await batch.state.write(store, kept, removed);
    const count = (rows: Relation): Promise<number> => batch.compute.count(rows, batch.signal);
    if (time === 'processing') {
      const first = `SELECT coalesce(min(${timer}), -1) FROM (${batch.state.current(store, 0).sql})`;
      const dueMs = await batch.compute.run(first, batch.signal);
      this.timerDueMs = dueMs < 0 ? undefined : dueMs;
    }
    const columns = this.node.expressions.map((one) => (one === this.call ? 'c0' : nullOf(one.type)));
    return {
      rows: { sql: `SELECT ${selectList(columns)} FROM (${lists.sql})`, schema: schemaOf(this.node) },
      inputs: [{ taken: onTime, late }],
      numAdded: await count(where(kept, `NOT ${existed}`)),
      numUpdated: await count(kept),
      numRemoved: await count(removed),
      numLate,
    };
  }

  private async inputOf(
    batch: BatchContext,
    lateMs: number,
  ): Promise<{ onTime: Relation; late?: Relation; numLate: number }> {
    const { child } = this.node;
    const rows = { sql: (await batch.emit(child)).sql, schema: schemaOf(child) };
    return this.evicts
      ? withoutLate(batch, rows, watermarkedPosition(child.output), lateMs)
      : { onTime: rows, numLate: 0 };
  }

  private argumentsOf(batch: BatchContext, rows: Relation): Promise<Relation> {
    const { child } = this.node;
    const args = this.call.args.map((expression) => ({ name: expression.label, expression }));
    return batch.emit(project(child, args), new Map([[child, rows]]));
  }

  /** The lists of rows that the function gives, and the keys whose state or timer it has changed. */
  private async advanced(
    batch: BatchContext,
    args: Relation,
    before: Relation,
    times: Parameters<StatefulFunction['advance']>[1],
  ): Promise<[Relation, Relation]> {
    const { schema, keyCount } = this.stores[0];
    const keys = firstPositions(keyCount).map(columnAt);
    const row = present(args.schema[keyCount]);
    const kept = schema.slice(keyCount);
    const sql = `SELECT ${selectList([...keys, nullOf(row.type), columnAt(keyCount), columnAt(keyCount + 1)])} FROM (${before.sql})
      UNION ALL SELECT ${[...keys, columnAt(keyCount), ...kept.map(({ type }) => nullOf(type))].join(', ')} FROM (${args.sql})`;
    const held: Relation[] = [];
    await this.called.advance(
      { sql, schema: [...args.schema, ...kept] },
      times,
      async ({ lists, changes }) => {
        held.push(await batch.hold({ sql: lists, schema: [] }), await batch.hold({ sql: changes, schema }));
      },
      batch.signal,
    );
    return [present(held[0]), present(held[1])];
  }
}
