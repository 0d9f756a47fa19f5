// Where rows leave, or stay in, the steps of a query that remember earlier batches.
import { present } from '../../core/invariants';
import { type Relation, columnAt, selectList, unionAll } from '../../core/relation';
import { wallTime } from '../../core/wording';
import { quoteText } from '../../core/duck-sql';
import type { RerunBatch } from '../../pipeline/replay/rerun';
import { type AggregatePlan, type DeduplicatePlan, type JoinPlan, type Plan, childrenOf, schemaOf } from '../../sql';
import { keepsUnmatched } from '../../streaming/state/join-condition';
import type { Operator, SplitInput } from '../../streaming/state/operator';
import { type StoreSpec, expired, firstPositions, unexpired } from '../../streaming/state/store';
import { type Outlet, type OutletRows, extended, numberAmong, repeats, where } from './outlet';
import { type StepOutlet, inputNames } from './step-outlets';

export const LATE_CAUSE = 'Came after the watermark had passed its time';

function inputOf(node: Plan, batch: RerunBatch, index = 0): SplitInput {
  return present(batch.runOf(node).inputs[index]);
}

function earlierState({ node, stores }: Operator, batch: RerunBatch, index = 0): Relation {
  return batch.state.earlier(present(stores[index]), batch.runOf(node).lateMs);
}

export function lateOutlets({ node }: Operator): StepOutlet[] {
  return childrenOf(node).map((child, index) => ({
    term: 'late',
    cause: LATE_CAUSE,
    isRecorded: true,
    async rows(batch): Promise<OutletRows> {
      const { sql } = inputOf(node, batch, index).late ?? where(await batch.emit(child), 'false');
      const cause = `Behind the watermark, ${wallTime(batch.runOf(node).lateMs, 'UTC')} UTC`;
      return { sql, schema: schemaOf(child), causeSql: quoteText(cause) };
    },
  }));
}

export function duplicateOutlets(node: DeduplicatePlan, operator: Operator): StepOutlet[] {
  const names = node.keys.map((position) => present(node.output[position]).name).join(', ');
  const rows = (batch: RerunBatch): Relation =>
    repeats(inputOf(node, batch).taken, node.keys, earlierState(operator, batch));
  return [{ term: 'duplicate', cause: `Has the ${names} of an earlier row`, rows }];
}

/** Of rows that end in their keys: those that touch an earlier span, and the sessions that a row joins to another. */
function mergedSpans(rows: Relation, keys: readonly number[], windowIndex: number, sessions?: Relation): Relation {
  const stored = keys.map((key, index) => `${columnAt(index)} AS ${columnAt(key)}`).join(', ');
  const spans = sessions
    ? `SELECT *, 1 AS age FROM (${rows.sql}) UNION ALL BY NAME SELECT ${stored}, 0 AS age FROM (${sessions.sql})`
    : `SELECT *, 1 AS age FROM (${rows.sql})`;
  const window = columnAt(present(keys[windowIndex]));
  const others = keys.filter((_, index) => index !== windowIndex).map(columnAt);
  const before = `PARTITION BY ${['true', ...others].join(', ')} ORDER BY ${window}.start, age ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING`;
  return { ...rows, sql: `SELECT * FROM (${spans}) QUALIFY ${window}.start <= max(${window}."end") OVER (${before})` };
}

/**
 * The first row of a group stands for it from then on, and the others are folded into it. Without `operator`, the
 * aggregate is computed whole. With `isEachBatchNew`, a group that a batch changes counts as new.
 */
export function groupOutlets(node: AggregatePlan, operator?: Operator, isEachBatchNew = false): StepOutlet[] {
  const { child, timeKey, aggregates } = node;
  const keys = firstPositions(node.keys.length).map((position) => child.output.length + position);
  const known = (batch: RerunBatch): Relation | undefined =>
    operator && !isEachBatchNew ? earlierState(operator, batch) : undefined;
  const keyed = async (batch: RerunBatch): Promise<Relation> => {
    const given = new Map(operator ? [[child, inputOf(node, batch).taken]] : []);
    return { sql: (await batch.emit(extended(child, node.keys), given)).sql, schema: schemaOf(child) };
  };
  if (timeKey?.kind === 'session') {
    const rows = async (batch: RerunBatch): Promise<Relation> =>
      mergedSpans(await keyed(batch), keys, timeKey.index, known(batch));
    return [{ term: 'folded', cause: 'Joined a session', rows }];
  }
  const rows = async (batch: RerunBatch): Promise<Relation> => repeats(await keyed(batch), keys, known(batch));
  if (aggregates.length === 0 && keys.length > 0) return [{ term: 'duplicate', cause: 'Repeats an earlier row', rows }];
  const folded: StepOutlet = { term: 'folded', cause: 'Joined a group that had a row', rows };
  const ofNothing: StepOutlet = {
    term: 'added',
    cause: 'The total of no rows',
    async rows(batch) {
      const sources = [await keyed(batch), known(batch)].flatMap((source) => source ?? []);
      return where(await batch.emit(node), sources.map(({ sql }) => `NOT EXISTS (${sql})`).join(' AND '));
    },
  };
  return keys.length > 0 ? [folded] : [folded, ofNothing];
}

/** In append mode, a group is written only once the watermark has closed it. */
export function openGroupOutlet(operator: Operator): Outlet {
  const rows = (batch: RerunBatch): Relation => {
    const open = batch.state.current(present(operator.stores[0]), batch.runOf(operator.node).evictionMs);
    return present(operator.shown?.(open, batch.nowMicros));
  };
  return { term: 'inState', cause: 'A group that the watermark has yet to close', isLevel: true, rows };
}

/** One input of a join of two streams. The join forgets which rows have had a partner where it has no need to know. */
export class JoinSide {
  /** The expiry and id of each buffered row that has had a partner. */
  readonly matched: StoreSpec;
  private readonly store: StoreSpec;

  constructor(
    private readonly join: JoinPlan,
    readonly operator: Operator,
    private readonly index: 0 | 1,
  ) {
    this.store = present(operator.stores[index]);
    this.matched = { ...this.store, name: `${this.store.name}-balance`, schema: this.store.schema.slice(0, 2) };
  }

  async remember(batch: RerunBatch): Promise<void> {
    await batch.state.write(this.matched, this.newlyMatched(batch));
  }

  outlets(): Outlet[] {
    const { join, index, store } = this;
    const side = index === 0 ? 'left' : 'right';
    const other = inputNames(index === 0 ? join.right : join.left);
    const evictionMs = (batch: RerunBatch): number => batch.runOf(join).evictionMs;
    const outlet = (term: Outlet['term'], cause: string, rows: Outlet['rows']): Outlet => ({
      term,
      cause,
      rows,
      isLevel: term === 'inState',
    });
    const outlets = [
      outlet('inState', `Waits for a partner in ${other}`, (batch) =>
        this.lonely(unexpired(store, this.buffered(batch), evictionMs(batch)), batch),
      ),
    ];
    if (!keepsUnmatched(join, side)) {
      outlets.push(
        outlet('unmatched', `Can have no partner in ${other}`, (batch) => ({
          sql: present(inputOf(join, batch, index).unfit).sql,
          schema: schemaOf(join[side]),
        })),
        outlet('unmatched', `Found no partner in ${other} in time`, (batch) =>
          this.lonely(expired(store, this.buffered(batch), evictionMs(batch)), batch),
        ),
      );
    }
    if (side === 'right') {
      outlets.push(
        outlet('folded', `Became one row with its partner in ${other}`, (batch) =>
          this.own(`(${this.buffered(batch).sql}) SEMI JOIN (${this.newlyMatched(batch).sql}) USING (c1)`),
        ),
      );
    } else if (join.type !== 'semi') {
      outlets.push(outlet('added', `A further partner in ${other}`, (batch) => this.furtherPairs(batch)));
    }
    return outlets;
  }

  private buffered(batch: RerunBatch): Relation {
    const { taken } = inputOf(this.join, batch, this.index);
    return unionAll(this.store.schema, [earlierState(this.operator, batch, this.index), taken]);
  }

  private matchedBefore(batch: RerunBatch): Relation {
    return batch.state.earlier(this.matched, batch.runOf(this.join).lateMs);
  }

  private pairs(batch: RerunBatch): string {
    return present(batch.runOf(this.join).pairs).sql;
  }

  private newlyMatched(batch: RerunBatch): Relation {
    const start = this.index === 0 ? 0 : present(this.operator.stores[0]).schema.length;
    const ids = `SELECT DISTINCT ${selectList([`pair.${columnAt(start)}`, `pair.${columnAt(start + 1)}`])} FROM (${this.pairs(batch)}) AS pair`;
    const sql = `SELECT * FROM (${ids}) ANTI JOIN (${this.matchedBefore(batch).sql}) USING (c1)`;
    return { sql, schema: this.matched.schema };
  }

  private lonely(rows: Relation, batch: RerunBatch): Relation {
    const matched = unionAll(this.matched.schema, [this.matchedBefore(batch), this.newlyMatched(batch)]);
    return this.own(`(${rows.sql}) ANTI JOIN (${matched.sql}) USING (c1)`);
  }

  private furtherPairs(batch: RerunBatch): Relation {
    return this.own(`(SELECT *, row_number() OVER () AS arrival FROM (${this.pairs(batch)}))
      QUALIFY ${numberAmong(['c1'])} > 1 OR c1 IN (SELECT c1 FROM (${this.matchedBefore(batch).sql}))`);
  }

  /** Buffered rows without their expiry and id. */
  private own(from: string): Relation {
    const schema = this.store.schema.slice(2);
    const columns = schema.map((_, position) => `buffered.${columnAt(position + 2)}`);
    return { sql: `SELECT ${selectList(columns) || '1'} FROM (SELECT * FROM ${from}) AS buffered`, schema };
  }
}
