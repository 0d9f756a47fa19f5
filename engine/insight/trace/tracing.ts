// What the parts of one trace share: its scratch tables, and what it has read of logs and checkpoints.
import type { Compute, Materialized } from '../../compute/compute';
import { ScratchTables } from '../../compute/scratch-tables';
import type { Schema } from '../../core/data-type';
import { type DeltaTable, FileHistory } from '../../delta';
import type { PipelineModel } from '../../pipeline/model/pipeline-model';
import { withRecordedFlows } from '../../pipeline/replay/recorded-flows';
import { HopBatches } from '../balance/hop-batches';
import type { ReplayProgress } from './types';

export interface Watching {
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: ReplayProgress) => void;
}

export class Tracing {
  readonly compute: Compute;
  readonly signal?: AbortSignal;
  private readonly held: ScratchTables;
  private readonly histories = new Map<DeltaTable, FileHistory>();
  private readonly hops = new Map<string, HopBatches>();

  private constructor(
    readonly workspace: PipelineModel,
    private readonly watching: Watching,
  ) {
    this.compute = workspace.compute;
    this.signal = watching.signal;
    this.held = new ScratchTables(this.compute, this.signal);
  }

  /** All that it holds can be read until `work` ends. */
  static async use<Result>(
    workspace: PipelineModel,
    watching: Watching,
    work: (tracing: Tracing) => Promise<Result>,
  ): Promise<Result> {
    const tracing = new Tracing(await withRecordedFlows(workspace), watching);
    try {
      return await work(tracing);
    } finally {
      await tracing.held.drop();
    }
  }

  readonly report = (progress: ReplayProgress): void => this.watching.onProgress?.(progress);

  /** The rows may have named columns after those of `schema`. */
  hold(sql: string, schema: Schema = []): Promise<Materialized> {
    return this.held.hold({ sql, schema });
  }

  /** Adds to rows that are held, or holds the first. */
  async add(known: Materialized | undefined, sql: string, schema: Schema = []): Promise<Materialized> {
    if (!known) return this.hold(sql, schema);
    return { ...known, numRows: known.numRows + (await this.run(`INSERT INTO ${known.table} ${sql}`)) };
  }

  run(sql: string): Promise<number> {
    return this.compute.run(sql, this.signal);
  }

  /** The values of a query's one column. */
  async values<Value>(sql: string): Promise<Value[]> {
    const rows = await this.compute.records<{ value: Value }>(`FROM (${sql}) AS listed(value)`, this.signal);
    return rows.map(({ value }) => value);
  }

  /** It has the commits up to `version` at least, which a running hop may have made since the trace began. */
  async historyOf(table: DeltaTable, version = 0): Promise<FileHistory> {
    const known = this.histories.get(table);
    if (known && (known.commits.at(-1)?.version ?? -1) >= version) return known;
    const history = await FileHistory.read(table);
    this.histories.set(table, history);
    return history;
  }

  async hop(name: string): Promise<HopBatches> {
    const hop = this.hops.get(name) ?? (await HopBatches.open(this.workspace, name, {}, this.signal));
    this.hops.set(name, hop);
    return hop;
  }

  /** The hop whose checkpoint has the id that a table's commits name. */
  async writerOf({ folder }: DeltaTable, queryId: string): Promise<HopBatches | undefined> {
    const { flows } = this.workspace;
    for (const { name } of (await flows.graph()).writersOf(folder))
      if ((await (await flows.checkpoint(name)).readId()) === queryId) return this.hop(name);
    return undefined;
  }
}
