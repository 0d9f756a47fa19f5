import type { Schema } from '../core/data-type';
import type { Relation } from '../core/relation';
import { hasPythonCalls } from '../execution/lift-calls';
import { stagedForStream } from '../execution/narrow-stages';
import {
  type Expression,
  type Plan,
  childrenOf,
  columnsOf,
  expressionsOf,
  isStreaming,
  mapChildren,
  nodesOf,
  schemaOf,
} from '../sql';
import { type AppliedChanges, CdcOperator } from './cdc/operator';
import { type CdcRules, targetSchemaOf } from './cdc/rules';
import { type EventTimeInput, eventTimeInputs } from './event-time';
import { type Expectation, applyExpectations } from './expectations';
import { castCheckFor, setFailedCastsAside } from './failed-casts';
import { normalise } from './normalise';
import { checkStreamingPlan, isStreamStreamJoin, streamingAggregates } from './rules';
import type { EarlierRows, KeyedWrite, WriteMode } from './sinks';
import { AggregateOperator } from './state/aggregate';
import { DeduplicateOperator, type Deduplication, deduplicated } from './state/deduplicate';
import { JoinOperator } from './state/join';
import { limitOperator } from './state/limit';
import type { BatchContext, Operator, OperatorResult, Watermarks } from './state/operator';
import { PythonStateOperator, statefulCallIn } from './state/python-state';
import type { ExpectationProgress, OutputMode, StateOperatorProgress } from './status';
import { UpdateKeys, mayDropRows } from './update-keys';

export interface QueryOptions {
  readonly mode: OutputMode;
  readonly deduplication?: Deduplication;
  readonly expectations?: readonly Expectation[];
  /** Set where the result's rows are changes to a table. */
  readonly cdc?: CdcRules;
  readonly setsFailedCastsAside?: boolean;
  /** A join keeps whole rows, and not only the columns that the query reads. */
  readonly buffersAllColumns?: boolean;
}

/** `castCheck` gives the rows of `node`, and for each, why it would fail a cast. */
export type Step = Operator | { readonly node: Plan; readonly castCheck: Plan };

export interface QueryOutput {
  readonly rows: Relation;
  /** Only of changes. */
  readonly earlier?: EarlierRows;
  /** From the top of the plan down, as Spark lists them. */
  readonly operators: StateOperatorProgress[];
  readonly stateRows: number[];
  readonly expectations?: ExpectationProgress[];
  readonly numDropped?: number;
}

function passThrough(child: Plan): Plan & { kind: 'project' } {
  return { kind: 'project', child, expressions: child.output, output: child.output };
}

/** The columns whose values can reach the result or decide it. */
function usedColumns(plan: Plan): Set<number> {
  const used = new Set(plan.output.map(({ id }) => id));
  const use = (expression: Expression): void => columnsOf(expression).forEach(({ id }) => used.add(id));
  const visit = (node: Plan): void => {
    if (node.kind === 'project')
      node.expressions.filter((_, position) => used.has(node.output[position]?.id ?? -1)).forEach(use);
    else expressionsOf(node).forEach(use);
    if (node.kind === 'setOperation' || node.kind === 'distinct' || node.kind === 'deduplicate')
      childrenOf(node).forEach(({ output }) => output.forEach(use));
    // A subquery may read the columns around it.
    const own = new Set(childrenOf(node).flatMap(nodesOf));
    for (const inner of nodesOf(node).slice(1)) if (!own.has(inner)) expressionsOf(inner).forEach(use);
    childrenOf(node).forEach(visit);
  };
  visit(plan);
  return used;
}

/** An analysed query, cut into the steps that each batch runs from the sources up. */
export class StreamingQuery {
  readonly plan: Plan;
  /** Of the rows that the sink is given. */
  readonly schema: Schema;
  readonly operators: Operator[] = [];
  readonly eventTimes: readonly EventTimeInput[];
  readonly steps: Step[] = [];
  readonly cdc?: CdcOperator;
  private readonly updateKeys?: UpdateKeys;

  constructor(
    analysed: Plan,
    readonly options: QueryOptions,
  ) {
    const { mode, deduplication, cdc } = options;
    const staged = stagedForStream(analysed);
    const normal = normalise(deduplication ? deduplicated(staged, deduplication) : staged);
    if (isStreaming(normal)) checkStreamingPlan(normal, mode);
    const allColumns = (): Set<number> => new Set(nodesOf(normal).flatMap(({ output }) => output.map(({ id }) => id)));
    this.plan = this.cut(normal, options.buffersAllColumns ? allColumns() : usedColumns(normal));
    this.schema = cdc ? targetSchemaOf(cdc) : schemaOf(this.plan);
    this.cdc = cdc && new CdcOperator(cdc, this.plan, this.operators.length, isStreaming(this.plan));
    if (this.cdc?.keepsState) this.operators.push(this.cdc);
    this.eventTimes = eventTimeInputs(this.plan);
    const aggregates = mode === 'update' ? streamingAggregates(this.plan) : [];
    if (aggregates.length > 0) this.updateKeys = new UpdateKeys(this.plan, aggregates, this.filtersGroups);
  }

  /** Whether a new watermark alone is reason for a batch. */
  get evicts(): boolean {
    return this.operators.some(({ evicts }) => evicts);
  }

  /** When the first timer by the clock is due, which is reason for a batch too. */
  get timerDueMs(): number {
    return Math.min(...this.operators.map(({ timerDueMs }) => timerDueMs ?? Infinity));
  }

  /** Whether a batch is one statement from its inputs to the sink, with no join that would need to know their sizes. */
  get isSinglePass(): boolean {
    const numOtherPasses = this.steps.length + this.eventTimes.length + (this.options.expectations?.length ?? 0);
    return (
      numOtherPasses === 0 &&
      !this.cdc &&
      !hasPythonCalls(this.plan) &&
      !nodesOf(this.plan).some(({ kind }) => kind === 'join')
    );
  }

  /** Whether a group that an aggregate gives can be missing from the result. */
  get filtersGroups(): boolean {
    const checksCasts = (node: Plan): boolean => this.steps.some((step) => 'castCheck' in step && step.node === node);
    const drops = (node: Plan): boolean =>
      (mayDropRows(node) || checksCasts(node)) && streamingAggregates(node).length > 0;
    const hasDropRule = (this.options.expectations ?? []).some(({ action }) => action === 'drop');
    return nodesOf(this.plan).some(drops) || (hasDropRule && streamingAggregates(this.plan).length > 0);
  }

  /** An operator above a join sees the watermark only once the join can no longer emit rows behind it. */
  watermarksOf(operator: Operator, { evictionMs, lateMs }: Watermarks): Watermarks {
    const below = new Set(nodesOf(operator.node).slice(1));
    const lagMs = this.operators.reduce((sum, other) => sum + (below.has(other.node) ? (other.lagMs ?? 0) : 0), 0);
    return { evictionMs: Math.max(0, evictionMs - lagMs), lateMs: Math.max(0, lateMs - lagMs) };
  }

  /** In update mode, a batch's rows replace those of the same groups. */
  writeMode(upsert?: KeyedWrite): WriteMode {
    if (this.cdc) return this.cdc.writeMode;
    if (upsert) {
      // It refuses keys by which a stale row could not be found.
      this.updateKeys?.changedGroups(upsert.keys);
      return upsert;
    }
    if (this.options.mode === 'complete') return 'overwrite';
    const keys = this.updateKeys?.names();
    return keys === undefined ? 'append' : keys.length > 0 ? { keys } : 'overwrite';
  }

  /** After `run`: these key columns for each group that the batch has changed, where the result may lack some of them. */
  async changedGroups(keys: readonly string[], batch: BatchContext): Promise<Relation | undefined> {
    const plan = this.updateKeys?.changedGroups(keys);
    return plan && { sql: (await batch.emit(plan)).sql, schema: schemaOf(plan) };
  }

  /** Runs the steps, noting in `done` the rows of each. `before` is the last batch's `stateRows`. */
  async run(
    batch: BatchContext,
    done: Map<Plan, Relation>,
    watermarks: Watermarks,
    before: readonly number[],
  ): Promise<QueryOutput> {
    const progress = new Map<Plan, StateOperatorProgress>();
    const stateRows: number[] = [];
    const record = (operator: Operator, result: OperatorResult): void => {
      const numRows = (before[stateRows.length] ?? 0) + result.numAdded - result.numRemoved;
      progress.set(operator.node, {
        operatorName: operator.identity.name,
        operatorId: stateRows.length,
        numRowsTotal: result.numTotal ?? numRows,
        numRowsUpdated: result.numUpdated,
        numRowsRemoved: result.numRemoved,
        numRowsDroppedByWatermark: result.numLate,
        memoryUsedBytes: operator.stores
          .flatMap(({ name }) => batch.state.manifest[name] ?? [])
          .reduce((sum, { numBytes }) => sum + numBytes, 0),
      });
      stateRows.push(numRows);
    };
    for (const step of this.steps) {
      if ('castCheck' in step) {
        done.set(step.node, await setFailedCastsAside(step.castCheck, batch));
        continue;
      }
      const result = await step.run(batch, this.watermarksOf(step, watermarks), before[stateRows.length] ?? 0);
      done.set(step.node, result.rows);
      record(step, result);
    }
    const { cdc } = this;
    const { applied, ...judged } = await this.result(batch, done);
    if (applied && cdc?.keepsState) record(cdc, applied);
    const operators = [...(cdc ? [cdc.node] : []), ...nodesOf(this.plan)].flatMap((node) => progress.get(node) ?? []);
    return { ...judged, earlier: applied?.earlier, operators, stateRows };
  }

  /** Once the steps have run: the rows for the sink, and what AUTO CDC did to get them. */
  async result(
    batch: BatchContext,
    done: Map<Plan, Relation>,
  ): Promise<Pick<QueryOutput, 'rows' | 'expectations' | 'numDropped'> & { applied?: AppliedChanges }> {
    const { cdc } = this;
    const { rows, ...judged } = await this.judgedResult(batch);
    if (cdc) done.set(cdc.node, rows);
    const applied = await cdc?.run(batch);
    return { ...judged, rows: applied?.rows ?? rows, applied };
  }

  private async judgedResult(batch: BatchContext): Promise<Pick<QueryOutput, 'rows' | 'expectations' | 'numDropped'>> {
    const rows = { sql: (await batch.emit(this.plan)).sql, schema: schemaOf(this.plan) };
    if (!this.options.expectations?.length) return { rows };
    const judged = await applyExpectations(this.options.expectations, rows, batch);
    return { rows: judged.rows, expectations: judged.progress, numDropped: judged.numDropped };
  }

  private add(operator: Operator): void {
    this.operators.push(operator);
    this.steps.push(operator);
  }

  private cut(original: Plan, used: ReadonlySet<number>): Plan {
    if (!isStreaming(original)) return original;
    const { mode, setsFailedCastsAside } = this.options;
    let node = mapChildren(original, (child) => this.cut(child, used));
    const castCheck = setsFailedCastsAside ? castCheckFor(node) : undefined;
    if (castCheck && 'child' in node) {
      node = { ...node, child: passThrough(node.child) };
      this.steps.push({ node: node.child, castCheck });
    }
    const id = this.operators.length;
    if (node.kind === 'aggregate') this.add(new AggregateOperator(node, id, mode));
    else if (node.kind === 'deduplicate') this.add(new DeduplicateOperator(node, id));
    else if (node.kind === 'limit' && (mode !== 'complete' || streamingAggregates(node).length === 0))
      this.add(limitOperator(node));
    else if (node.kind === 'project' && statefulCallIn(node)) this.add(new PythonStateOperator(node, id, mode));
    else if (isStreamStreamJoin(node)) this.add(new JoinOperator(node, id, used));
    return node;
  }
}
