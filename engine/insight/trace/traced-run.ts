// Runs batches of a hop again, and keeps the rows that they give together with their lineage.
import type { Materialized } from '../../compute/compute';
import { type Schema, TIMESTAMP, field, sameName } from '../../core/data-type';
import { present } from '../../core/invariants';
import { type Relation, columnAt } from '../../core/relation';
import { END_AT, START_AT, alignedByName, timestampSql } from '../../delta';
import { DRIFT } from '../../pipeline/replay/drift';
import { type FileChoice, PastInputs, type Stretch } from '../../pipeline/replay/past-inputs';
import { cannotReplay } from '../../pipeline/replay/past-queries';
import { driftOf } from '../../pipeline/replay/recompute';
import type { Replay } from '../../pipeline/replay/replay';
import { Rerun, type RerunBatch } from '../../pipeline/replay/rerun';
import { ignoresBatches, stretchesOf } from '../../pipeline/replay/stretches';
import { changesByItself, isVolatile, nodesOf } from '../../sql';
import { resultPositions } from '../../streaming/state/deduplicate';
import type { StreamingQuery } from '../../streaming/streaming-query';
import { Account } from '../balance/account';
import { type HopBatches, batchNames, reasonOf } from '../balance/hop-batches';
import { CdcLineage } from './cdc-lineage';
import { LINEAGE, queryWithLineage } from './lineage-plan';
import { Narrowing } from './narrowing';
import { columnsIn } from './table-rows';
import { type TracedInput, TracedInputs } from './traced-inputs';
import type { Tracing } from './tracing';

/** Aggregates whose values can depend on the order of their rows. */
const BY_ORDER = /^(first|last|any_value|first_value|last_value|max_by|min_by|mode|listagg|string_agg)$/;
/** The steps that pass rows on in their order. */
const IN_ORDER = ['scan', 'project', 'filter', 'watermark', 'generate', 'deduplicate', 'limit'];

/** What the batches of one query gave. */
export interface Given {
  /** The table's columns that a replay gives again, with the values that they had. */
  readonly columns: Schema;
  /** Those columns, then `lineage` and `batch`. Batches that were run as one have the id of the last. */
  readonly rows: Materialized;
  readonly batchIds: readonly number[];
  /** The table got the rows in the order of their lineages. */
  readonly isOrdered: boolean;
}

/** Batches that could not be run again. */
export interface Failure {
  readonly batchIds: readonly number[];
  readonly reason: string;
}

export interface RunRequest {
  readonly tableSchema: Schema;
  /** The batches whose rows are wanted. */
  readonly batchIds: ReadonlySet<number>;
  /** Those that may not be run as one with the next. */
  readonly ends: ReadonlySet<number>;
  /** The values that the wanted rows can have. */
  readonly narrowing: Narrowing;
  /** Every batch is run by itself, on all of its input. */
  readonly isCareful: boolean;
  /** For a hop without state. `columns` are those that can be compared. */
  choiceFor?(columns: Schema): Promise<FileChoice | undefined>;
  readonly onRead?: (input: TracedInput) => Promise<void>;
  /** Sees each stretch while its rows can be read. */
  look?(batch: RerunBatch, account: Account): Promise<void>;
}

/** Whether a row that the hop writes replaces the one with its key. */
export function isKeyed(hop: HopBatches): boolean {
  const { upsert, autoCdc, outputMode } = hop.asked.batches.length > 0 ? hop.config : hop.flow.config;
  return (
    upsert !== undefined ||
    autoCdc !== undefined ||
    (outputMode === 'update' && hop.holdsResult({ sql: '', outputMode }))
  );
}

/** Whether a batch's result depends on earlier batches. AUTO CDC comes after the result. */
export function hasState({ operators, isView }: HopBatches): boolean {
  return !isView && operators.some(({ name }) => name !== 'autoCdc');
}

function comparableColumns(replay: Replay, tableSchema: Schema): Schema {
  const { plan, schema, options } = replay.hop.query;
  const aggregates = nodesOf(plan).flatMap((node) => (node.kind === 'aggregate' ? node.aggregates : []));
  const drift = driftOf(
    replay,
    undefined,
    aggregates.filter(({ sketch, name }) => sketch ?? BY_ORDER.test(name)),
  );
  const unsteady = plan.output.filter((column) => drift.of(column) !== DRIFT.none).map(({ name }) => name);
  // A snapshot does not know when a later one will end its rows.
  if (options.cdc?.isSnapshot) unsteady.push(END_AT);
  const steady = schema.filter(({ name }) => !unsteady.includes(name));
  return tableSchema.filter((column) => steady.some(({ name }) => sameName(name, column.name)));
}

/** A row of a snapshot starts at the time of its batch. */
function withStart({ sql, schema }: Relation, { nowMicros }: RerunBatch): Relation {
  return {
    sql: `SELECT *, ${timestampSql(nowMicros)} AS ${columnAt(schema.length)} FROM (${sql})`,
    schema: [...schema, field(START_AT, TIMESTAMP)],
  };
}

export class TracedRun {
  readonly inputs: TracedInputs;
  readonly given: Given[] = [];
  readonly failures: Failure[] = [];
  /** The ids of a row, and those of its partner in a SEMI join of streams, which gives only the row. */
  partners?: Materialized;
  private cdc?: CdcLineage;
  private numDone = 0;
  private numBatches = 0;

  private constructor(
    private readonly tracing: Tracing,
    private readonly hop: HopBatches,
    private readonly request: RunRequest,
  ) {
    this.inputs = new TracedInputs(tracing);
  }

  static async of(tracing: Tracing, hop: HopBatches, request: RunRequest): Promise<TracedRun> {
    const run = new TracedRun(tracing, hop, request);
    const rerun = new Rerun(tracing.compute, tracing.signal);
    await run.runAll(rerun).finally(() => rerun.close());
    return run;
  }

  private isNeeded(batchId: number): boolean {
    return hasState(this.hop) || this.request.batchIds.has(batchId);
  }

  private async runAll(rerun: Rerun): Promise<void> {
    const { hop, request } = this;
    const last = [...request.batchIds].reduce((most, batchId) => Math.max(most, batchId), -1);
    const known = hop.history.filter(({ batchId }) => batchId <= last);
    // The oldest batch that is known lacks its start, unless it is the first.
    const lacksStart = !hasState(hop) && (known[0]?.batchId ?? 0) > 0;
    const needed = lacksStart ? { before: known[0], batches: known.slice(1) } : { batches: known };
    const listed = new Set(needed.batches.map(({ batchId }) => batchId));
    const unknown = [...request.batchIds].filter((batchId) => !listed.has(batchId));
    if (unknown.length > 0)
      this.failures.push({ batchIds: unknown, reason: 'The checkpoint has no record of the batches that wrote them.' });
    this.numBatches = [...listed].filter((batchId) => this.isNeeded(batchId)).length;
    for (const one of hop.spansOf(needed)) {
      const { span } = one;
      if (!span.batches.some(({ batchId }) => this.isNeeded(batchId))) continue;
      const isRun = await this.attempt(span, () => hop.withQuery(one, (replay) => this.runSpan(replay, span, rerun)));
      if (!isRun && hasState(hop)) return;
    }
  }

  /** A failure takes with it the batches that build on its state. */
  private async attempt(stretch: Stretch, work: () => Promise<void>): Promise<boolean> {
    try {
      await work();
      return true;
    } catch (thrown) {
      const [first, last] = [present(stretch.batches[0]).batchId, present(stretch.batches.at(-1)).batchId];
      const batchIds = [...this.request.batchIds].filter((id) => id >= first && (id <= last || hasState(this.hop)));
      this.failures.push({ batchIds, reason: `${batchNames(stretch)} cannot be run again. ${reasonOf(thrown)}` });
      return false;
    }
  }

  private async runSpan(replay: Replay, span: Stretch, rerun: Rerun): Promise<void> {
    const { tracing, hop, request } = this;
    const { upsert } = replay.flow.config;
    const rules = replay.hop.query.options.cdc;
    const query = queryWithLineage(replay.hop.query);
    const account = new Account(query, hop.holdsResult(replay.flow.config));
    const deciding = account.deciding([
      ...resultPositions(query.plan, upsert?.keys ?? [], 'upsert'),
      ...(rules ? [...rules.keys, ...rules.deciding] : []),
    ]);
    if (deciding.some(isVolatile)) throw cannotReplay('A random value decides which rows the query keeps.');
    const columns = comparableColumns(replay, request.tableSchema);
    const narrowing = request.narrowing.only(columns);
    const cdc = rules && !rules.isSnapshot ? new CdcLineage(tracing, rules, replay.timeZone, this.cdc) : undefined;
    // Each batch of a view brings all changes again.
    if (!hop.isView) this.cdc = cdc;
    // A row of AUTO CDC follows from all changes to its key, and a truncate has no key.
    const keys = rules?.truncates ? [] : (rules?.keys.map((position) => present(rules.source[position])) ?? []);
    const early = request.isCareful ? Narrowing.NONE : cdc ? narrowing.only(keys) : narrowing;
    const past = await PastInputs.open(replay, {
      choice: hasState(hop) ? undefined : await request.choiceFor?.(columns),
    });
    const { plan } = query;
    const rerunQuery = {
      query,
      inputs: await this.inputs.open({ replay, past, plan, tests: early.pushedInto(plan), onRead: request.onRead }),
      givesAllGroups: false,
      ownStores: new Map(account.joinSides.map(({ matched, operator }) => [matched, operator])),
    };
    const readsTheClock = deciding.some(changesByItself) || rules?.varies || (await account.rulesReadTheClock());
    const mayMerge =
      !request.isCareful &&
      !readsTheClock &&
      !hop.isView &&
      replay.origins.length === 1 &&
      ignoresBatches(query, account.holdsResult);
    const startsAnew = (id: number): boolean =>
      !mayMerge || request.ends.has(id - 1) || this.isNeeded(id) !== this.isNeeded(id - 1) || past.startsAnew(id);

    let rows: Materialized | undefined;
    const batchIds: number[] = [];
    const keep = async (result: Relation, batchId: number): Promise<void> => {
      const aligned = alignedByName(result, [...columns, LINEAGE], replay.timeZone);
      const values = [
        columnsIn(columns),
        `list_sort(list_distinct(${columnAt(columns.length)})) AS lineage`,
        `${batchId}::BIGINT AS batch`,
      ];
      const sql = `SELECT ${values.filter(Boolean).join(', ')} FROM (${aligned.sql}) WHERE ${narrowing.sql(columns)}`;
      rows = await tracing.add(rows, sql, columns);
    };
    const look = async (batch: RerunBatch): Promise<void> => {
      const { batchId } = batch;
      await this.notePartners(query, batch);
      for (const side of account.joinSides) await side.remember(batch);
      await request.look?.(batch, account);
      if (!request.batchIds.has(batchId)) return;
      const result = await account.result(batch);
      if (!cdc) return keep(rules?.keepsHistory ? withStart(result, batch) : result, batchId);
      const changes = hop.isView ? new CdcLineage(tracing, present(rules), replay.timeZone) : cdc;
      await changes.add(result, batch);
      if (request.ends.has(batchId)) await keep(changes.rowsAt(batchId), batchId);
    };
    try {
      for (const stretch of stretchesOf(span, startsAnew)) {
        const ids = stretch.batches.map(({ batchId }) => batchId);
        if (!this.isNeeded(present(ids[0]))) continue;
        tracing.report({ label: hop.flow.name, numDone: this.numDone, numBatches: this.numBatches });
        const run = (): Promise<void> => rerun.run(rerunQuery, stretch, look);
        if (hasState(hop)) await run();
        if (hasState(hop) || (await this.attempt(stretch, run))) batchIds.push(...ids);
        this.numDone += ids.length;
      }
    } finally {
      const isOrdered = nodesOf(replay.hop.query.plan).every(({ kind }) => IN_ORDER.includes(kind));
      if (rows) this.given.push({ columns, rows, batchIds, isOrdered });
    }
  }

  private async notePartners({ operators }: StreamingQuery, batch: RerunBatch): Promise<void> {
    for (const { node } of operators) {
      if (node.kind !== 'join' || node.type !== 'semi') continue;
      const { sql, schema } = present(batch.runOf(node).pairs);
      const [own, partner] = schema.flatMap(({ name }, position) =>
        name === LINEAGE.name ? [columnAt(position)] : [],
      );
      const pairs = `SELECT unnest(${own}) AS id, ${partner} AS partner, ${batch.batchId}::BIGINT AS batch FROM (${sql})`;
      this.partners = await this.tracing.add(this.partners, pairs);
    }
  }
}
