// A table that a hop keeps by key. A row that it is given either adds a key, or is folded into the row that has it.
import type { Compute, Materialized } from '../../compute/compute';
import { present } from '../../core/invariants';
import { type Relation, columnAt, selectList } from '../../core/relation';
import { type DeltaTable, alignedByName, batchOf, changesRows, countRows } from '../../delta';
import { cannotReplay } from '../../pipeline/replay/past-queries';
import { newKeys, withRepeats } from './outlet';

/** Commits of a hop between which nobody else changed the table's rows. */
interface OwnCommits {
  firstBatchId: number;
  firstVersion: number;
  readonly lastVersion: number;
}

export class KeyedTable {
  private keys?: Materialized;

  private constructor(
    private readonly table: DeltaTable,
    private readonly runs: readonly OwnCommits[],
  ) {}

  static async open(table: DeltaTable, queryId: string, batches: { first: number; last: number }): Promise<KeyedTable> {
    const runs: OwnCommits[] = [];
    let run: OwnCommits | undefined;
    for (let version = (await table.snapshot()).version; run?.firstBatchId !== batches.first; version--) {
      const commit = version >= 0 ? await table.commitAt(version) : undefined;
      if (!commit) throw cannotReplay(`The table's log no longer has batch ${batches.first}.`);
      const batch = batchOf(commit);
      if (batch?.queryId !== queryId || batch.batchId > batches.last) {
        if (changesRows(commit)) run = undefined;
      } else if (run) Object.assign(run, { firstBatchId: batch.batchId, firstVersion: version });
      else runs.push((run = { firstBatchId: batch.batchId, firstVersion: version, lastVersion: version }));
    }
    return new KeyedTable(table, runs);
  }

  private get compute(): Compute {
    return this.table.compute;
  }

  /** By how many rows the batches have made the table grow, as its log says. */
  async growth(signal?: AbortSignal): Promise<number> {
    let growth = 0;
    for (const { firstVersion, lastVersion } of this.runs)
      growth += (await this.sizeAt(lastVersion, signal)) - (await this.sizeAt(firstVersion - 1, signal));
    return growth;
  }

  /** Its rows after the last of the batches. */
  size(signal?: AbortSignal): Promise<number> {
    return this.sizeAt(present(this.runs[0]).lastVersion, signal);
  }

  /** Whether the batch found the table otherwise than the batch before had left it. */
  startsAnew(batchId: number): boolean {
    return this.runs.some(({ firstBatchId }) => firstBatchId === batchId);
  }

  /** The rows of the batches from `batchId` on, with `copy` and `is_known`. Call it for batches in their order, and `add` after each. */
  async meet(rows: Relation, positions: readonly number[], batchId: number, timeZone: string): Promise<Relation> {
    const run = this.runs.find(({ firstBatchId }) => firstBatchId === batchId);
    if (run) {
      const held = await (await this.table.snapshot({ version: run.firstVersion - 1 })).scan();
      const keys = positions.map((position) => present(rows.schema[position]));
      await this.close();
      this.keys = await this.compute.materialize(alignedByName(held, keys, timeZone));
    }
    return withRepeats(rows, positions, present(this.keys));
  }

  async add(met: Relation, positions: readonly number[]): Promise<void> {
    const keys = selectList(positions.map((position) => `own.${columnAt(position)}`));
    await this.compute.run(`INSERT INTO ${present(this.keys).table} SELECT ${keys} FROM (${newKeys(met).sql}) AS own`);
  }

  async close(): Promise<void> {
    await this.keys?.drop();
  }

  private async sizeAt(version: number, signal?: AbortSignal): Promise<number> {
    const snapshot = await this.table.snapshot({ version });
    return countRows(snapshot.files) ?? this.compute.count(await snapshot.scan(), signal);
  }
}
