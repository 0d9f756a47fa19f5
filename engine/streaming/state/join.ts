import { BIGINT, field } from '../../core/data-type';
import { nullOf } from '../../core/duck-sql';
import { type Relation, columnAt, selectList, unionAll } from '../../core/relation';
import {
  type Attribute,
  type Expression,
  type JoinPlan,
  type Plan,
  attributeFor,
  newAttribute,
  schemaOf,
} from '../../sql';
import { type Expiry, type Side, conditionsOf, expiryOf, keepsUnmatched, keysOf, readsOnly } from './join-condition';
import { describerFor } from './lineage';
import {
  type BatchContext,
  type Operator,
  type OperatorResult,
  type SplitInput,
  type Watermarks,
  eventMicrosSql,
  watermarkedPosition,
  withoutLate,
} from './operator';
import { type StoreSpec, expired } from './store';

const SIDES: readonly Side[] = ['left', 'right'];
/** The expiry of a row that can match nothing. */
const AT_ONCE = '-1';

/** One input's rows, buffered as `expires`, `id`, and the columns that the query reads. */
class JoinBuffer {
  readonly store: StoreSpec;
  /** The ids of buffered rows that have found a partner. */
  readonly matched: StoreSpec;
  readonly columns: readonly Attribute[];
  /** Stands for buffered rows in a plan. */
  readonly node: Plan;
  readonly expiry?: Expiry;
  /** Whether its rows are passed on even without a partner. */
  readonly isKept: boolean;
  private readonly input: Plan;
  private readonly conditions: readonly Expression[];
  private readonly keys: readonly Expression[];

  constructor(join: JoinPlan, side: Side, id: number, used: ReadonlySet<number>) {
    this.input = join[side];
    this.isKept = keepsUnmatched(join, side);
    this.columns = this.input.output.filter((column) => used.has(column.id));
    const expiry = expiryOf(join, side);
    const evictsByRange = watermarkedPosition(this.input.output) >= 0;
    this.expiry = evictsByRange || keysOf(join).some((key) => key[side] === expiry?.time) ? expiry : undefined;
    this.conditions = conditionsOf(join).filter((condition) => readsOnly(condition, this.input));
    this.keys = this.isKept
      ? []
      : keysOf(join)
          .filter(({ isNullSafe }) => !isNullSafe)
          .map((key) => key[side]);
    const head = [field('expires_at_micros', BIGINT), field('row_id', BIGINT)];
    this.store = {
      name: `${id}/${side}`,
      schema: [...head, ...this.columns.map(({ name, type }) => field(name, type))],
      keyCount: 1,
      expires: 'c0',
    };
    this.matched = { name: `${id}/${side}-matched`, schema: head, keyCount: 1, expires: 'c0' };
    this.node = {
      kind: 'values',
      rows: [],
      output: [...head.map(({ name, type }) => newAttribute(name, type)), ...this.columns],
    };
  }

  /** Buffers the batch's rows that are not late. */
  async take(
    batch: BatchContext,
    lateMs: number,
  ): Promise<{ rows: Relation & { numRows: number }; split: SplitInput; numLate: number }> {
    const { input, expiry, conditions, keys } = this;
    const extras = [...conditions, ...keys, ...(expiry ? [expiry.time] : [])];
    const output = [...input.output, ...extras.map((extra) => attributeFor(extra))];
    const extended = await batch.emit({
      kind: 'project',
      child: input,
      expressions: [...input.output, ...extras],
      output,
    });
    const extra = (index: number): string => `source.${columnAt(input.output.length + index)}`;
    const canMatch = [
      'true',
      ...conditions.map((_, index) => extra(index)),
      ...keys.map((_, index) => `${extra(conditions.length + index)} IS NOT NULL`),
    ].join(' AND ');
    const candidates = this.isKept
      ? extended
      : { ...extended, sql: `SELECT * FROM (${extended.sql}) AS source WHERE ${canMatch}` };
    const timePosition = watermarkedPosition(input.output);
    const { onTime, late, numLate } =
      timePosition < 0
        ? { onTime: candidates, late: undefined, numLate: 0 }
        : await withoutLate(batch, candidates, timePosition, lateMs, schemaOf(input));
    const expires = expiry
      ? `${eventMicrosSql(extra(extras.length - 1), expiry.time.type)} + ${expiry.afterMicros}`
      : 'NULL';
    const values = [
      `(CASE WHEN ${canMatch} THEN ${expires} ELSE ${AT_ONCE} END)::BIGINT`,
      `(${batch.batchId}::BIGINT << 36) + row_number() OVER ()`,
      ...this.columns.map((column) => `source.${columnAt(input.output.indexOf(column))}`),
    ];
    const rows = await batch.state.write(this.store, {
      sql: `SELECT ${selectList(values)} FROM (${onTime.sql}) AS source`,
      schema: this.store.schema,
    });
    const unfit = { ...extended, sql: `SELECT * FROM (${extended.sql}) AS source WHERE (${canMatch}) IS NOT TRUE` };
    return { rows, split: { taken: rows, late, unfit: this.isKept ? undefined : unfit }, numLate };
  }

  /** SQL for each column of the input, given where the buffered ones start in `table`; all NULL without a table. */
  values(table?: string, start = 0): string[] {
    return this.input.output.map((column) => {
      const position = this.columns.indexOf(column);
      return table && position >= 0 ? `${table}.${columnAt(start + 2 + position)}` : nullOf(column.type);
    });
  }
}

/** Joins two streams: each row meets the buffered rows of the other side, and waits there for later ones. */
export class JoinOperator implements Operator {
  readonly identity: Operator['identity'];
  readonly stores: readonly StoreSpec[];
  readonly evicts: boolean;
  readonly lagMs: number;
  private readonly buffers: Readonly<Record<Side, JoinBuffer>>;

  /** `used` are the ids of the columns that the query reads. No other is buffered. */
  constructor(
    readonly node: JoinPlan,
    id: number,
    used: ReadonlySet<number>,
  ) {
    this.buffers = { left: new JoinBuffer(node, 'left', id, used), right: new JoinBuffer(node, 'right', id, used) };
    const both = Object.values(this.buffers);
    this.stores = [...both.map(({ store }) => store), ...both.map(({ matched }) => matched)];
    this.evicts = both.some(({ expiry }) => expiry);
    this.lagMs = Math.max(0, ...both.map(({ expiry }) => Math.ceil((expiry?.afterMicros ?? 0) / 1000)));
    const describe = describerFor(node);
    this.identity = {
      name: 'symmetricHashJoin',
      keys: keysOf(node).map(({ left, right }) => `${describe(left)} = ${describe(right)}`),
      values: [
        `${node.type} join`,
        ...both.flatMap(({ columns, expiry }) => [
          ...columns.map(describe),
          expiry ? `kept for ${expiry.afterMicros / 1e6}s` : 'kept for ever',
        ]),
      ],
    };
  }

  async run(batch: BatchContext, { lateMs, evictionMs }: Watermarks): Promise<OperatorResult> {
    const { left, right } = this.buffers;
    const { state } = batch;
    const taken = { left: await left.take(batch, lateMs), right: await right.take(batch, lateMs) };
    const all = (side: Side): Relation =>
      unionAll(this.buffers[side].store.schema, [state.earlier(this.buffers[side].store, lateMs), taken[side].rows]);
    const inner: JoinPlan = {
      ...this.node,
      type: 'inner',
      left: left.node,
      right: right.node,
      output: [...left.node.output, ...right.node.output],
    };
    const meet = (a: Relation, b: Relation): Promise<Relation> =>
      batch.emit(
        inner,
        new Map([
          [left.node, a],
          [right.node, b],
        ]),
      );
    const found = [
      await meet(taken.left.rows, all('right')),
      await meet(state.earlier(left.store, lateMs), taken.right.rows),
    ];
    const pairs = await batch.hold(unionAll(schemaOf(inner), found));

    const schema = schemaOf(this.node);
    const select = (values: readonly string[], from: string): Relation => ({
      sql: `SELECT ${selectList(values)} FROM ${from}`,
      schema,
    });
    const starts = { left: 0, right: left.store.schema.length };
    const parts =
      this.node.type === 'semi'
        ? []
        : [select([...left.values('pair'), ...right.values('pair', starts.right)], `${pairs.table} AS pair`)];
    for (const side of SIDES) {
      const isSemi = this.node.type === 'semi' && side === 'left';
      if (!isSemi && !this.buffers[side].isKept) continue;
      const { store, matched } = this.buffers[side];
      const before = state.earlier(matched, lateMs);
      const ids = `SELECT DISTINCT ${selectList([0, 1].map((offset) => `pair.${columnAt(starts[side] + offset)}`))} FROM ${pairs.table} AS pair`;
      const newly = await state.write(matched, {
        sql: `SELECT * FROM (${ids}) AS ids ANTI JOIN (${before.sql}) AS known USING (c1)`,
        schema: matched.schema,
      });
      if (isSemi)
        parts.push(select(left.values('own'), `(${all(side).sql}) AS own SEMI JOIN (${newly.sql}) AS ids USING (c1)`));
      else {
        const values = SIDES.flatMap((each) => this.buffers[each].values(each === side ? 'own' : undefined));
        const everMatched = unionAll(matched.schema, [before, newly]);
        parts.push(
          select(
            values,
            `(${expired(store, all(side), evictionMs).sql}) AS own ANTI JOIN (${everMatched.sql}) AS ids USING (c1)`,
          ),
        );
      }
    }
    return {
      rows: unionAll(schema, parts),
      inputs: [taken.left.split, taken.right.split],
      pairs,
      numLate: taken.left.numLate + taken.right.numLate,
      ...(await this.count(batch, all, taken, evictionMs)),
    };
  }

  private async count(
    batch: BatchContext,
    all: (side: Side) => Relation,
    taken: Record<Side, { rows: { numRows: number } }>,
    evictionMs: number,
  ): Promise<Pick<OperatorResult, 'numAdded' | 'numUpdated' | 'numRemoved'>> {
    const counts = { numAdded: 0, numUpdated: 0, numRemoved: 0 };
    for (const side of SIDES) {
      const { store, isKept } = this.buffers[side];
      const [{ unfit = 0, evicted = 0 } = {}] = await batch.compute.records<{ unfit?: number; evicted?: number }>(
        `SELECT (count(*) FILTER (c0 = ${AT_ONCE}))::DOUBLE AS unfit, (count(*) FILTER (c0 <> ${AT_ONCE}))::DOUBLE AS evicted
         FROM (${expired(store, all(side), evictionMs).sql})`,
        batch.signal,
      );
      const buffered = taken[side].rows.numRows - unfit;
      counts.numUpdated += buffered;
      // Spark does not count as removed the rows that an outer join evicts from the side it keeps.
      counts.numAdded += buffered - (isKept ? evicted : 0);
      counts.numRemoved += isKept ? 0 : evicted;
    }
    return counts;
  }
}
