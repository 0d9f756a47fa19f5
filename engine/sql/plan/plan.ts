// The logical plan: immutable, typed, analysed once and emitted as often as needed.
import type { JoinType, SetOperator } from '../ast';
import type { ResolvedTable, TableSource } from '../catalog';
import type { AggregateCall, Attribute, Expression, SortKey, WindowCall } from './expression';

type Node<Kind extends string, Members> = {
  readonly kind: Kind;
  readonly output: readonly Attribute[];
} & Readonly<Members>;

/** `output` is the table's visible columns, then its hidden ones. */
export type ScanPlan = Node<'scan', { source: TableSource; table: ResolvedTable }>;

/** Passes its rows on. In `output`, the event-time column carries the delay. */
export type WatermarkPlan = Node<'watermark', { child: Plan; eventTime: Attribute; delayMicros: number }>;

/** `output[i]` is `expressions[i]`. */
export type ProjectPlan = Node<'project', { child: Plan; expressions: readonly Expression[] }>;

export type FilterPlan = Node<'filter', { child: Plan; condition: Expression }>;

/** `output` is the left's, then (but for semi and anti) the right's. A lateral right side reads the left's columns. */
export type JoinPlan = Node<
  'join',
  { type: JoinType; left: Plan; right: Plan; condition?: Expression; lateral: boolean }
>;

export type TimeWindowShape =
  | { readonly kind: 'fixed'; readonly sizeMicros: number; readonly slideMicros: number; readonly offsetMicros: number }
  /** `end` is the row's time plus the gap. */
  | { readonly kind: 'session'; readonly end: Expression };

/**
 * Adds `window`, a struct of `start` and `end`, repeating a row for each sliding window that holds it and dropping rows
 * without a time. For a session it is the row's own span: the aggregate above merges the spans that touch.
 */
export type TimeWindowPlan = Node<
  'timeWindow',
  { child: Plan; time: Expression; shape: TimeWindowShape; window: Attribute }
>;

/** `output` is the keys, then the aggregates, then (with grouping sets) the grouping id. */
export type AggregatePlan = Node<
  'aggregate',
  {
    child: Plan;
    keys: readonly Expression[];
    aggregates: readonly AggregateCall[];
    /** Each set lists positions in `keys`. */
    groupingSets?: readonly (readonly number[])[];
    /** The key that is a `window(…)` or `session_window(…)`. It is watermarked if it has `watermarkDelayMicros`. */
    timeKey?: { readonly index: number; readonly kind: 'fixed' | 'session'; readonly eventTime: Expression };
  }
>;

/** `output` is the child's, then one column for each call. */
export type WindowPlan = Node<'window', { child: Plan; calls: readonly WindowCall[] }>;

/** `rows` is an array of structs. `output` is the child's, then one column for each field. */
export type GeneratePlan = Node<'generate', { child: Plan; rows: Expression; outer: boolean }>;

export type SortPlan = Node<'sort', { child: Plan; keys: readonly SortKey[] }>;
export type LimitPlan = Node<'limit', { child: Plan; limit?: number; offset: number }>;
export type DistinctPlan = Node<'distinct', { child: Plan }>;

/** Keeps the first row of each key. `keys` are positions in `output`, which is the child's. */
export type DeduplicatePlan = Node<'deduplicate', { child: Plan; keys: readonly number[]; withinWatermark: boolean }>;

/** Inputs match by position and already have the output's types. */
export type SetOperationPlan = Node<'setOperation', { operator: SetOperator; all: boolean; inputs: readonly Plan[] }>;

/** A SELECT without FROM reads one row of no columns. */
export type ValuesPlan = Node<'values', { rows: readonly (readonly Expression[])[] }>;

export type RangePlan = Node<'range', { start: bigint; end: bigint; step: bigint }>;

/** WITH RECURSIVE: `left` gives the first rows, and `right` the next from a `previousRows` with the same `loopId`. */
export type RecursionPlan = Node<'recursion', { loopId: number; left: Plan; right: Plan }>;
export type PreviousRowsPlan = Node<'previousRows', { loopId: number }>;

export type Plan =
  | ScanPlan
  | WatermarkPlan
  | ProjectPlan
  | FilterPlan
  | JoinPlan
  | TimeWindowPlan
  | AggregatePlan
  | WindowPlan
  | GeneratePlan
  | SortPlan
  | LimitPlan
  | DistinctPlan
  | DeduplicatePlan
  | SetOperationPlan
  | ValuesPlan
  | RangePlan
  | RecursionPlan
  | PreviousRowsPlan;
