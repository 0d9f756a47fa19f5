// The batches that a RESTORE has taken out of a table. Their streams go on listing that input as loaded.
import { standingCommits } from './lineage';
import { type StreamBatch, UNDO, batchOf } from './log/commit-kinds';
import type { DeltaTable } from './table';

interface Scanned {
  readonly tableId: string;
  readonly version: number;
  /** By version. A batch in complete mode is not listed, since the next writes all its rows again. */
  readonly written: ReadonlyMap<number, StreamBatch>;
  readonly takenOut: readonly StreamBatch[];
}

const scanned = new WeakMap<DeltaTable, Scanned>();

/** Oldest first. It reads only the commits since the last call, unless one of them goes back in the history. */
export async function batchesTakenOut(table: DeltaTable, queryId: string | undefined): Promise<StreamBatch[]> {
  const latest = await table.latest();
  if (!latest) return [];
  const known = scanned.get(table);
  const earlier = known?.tableId === latest.id && known.version <= latest.version ? known : undefined;
  const written = new Map(earlier?.written);
  let goesBack = false;
  for (let version = latest.version; version > (earlier?.version ?? -1); version--) {
    const commit = await table.commitAt(version);
    if (!commit) break;
    const batch = batchOf(commit);
    if (batch && !batch.isComplete && batch.numRows > 0) written.set(version, batch);
    goesBack ||= ['RESTORE', UNDO].includes(commit.info.operation ?? '');
  }
  const takenOut = goesBack ? await notStanding(table, latest.version, written) : (earlier?.takenOut ?? []);
  scanned.set(table, { tableId: latest.id, version: latest.version, written, takenOut });
  return takenOut.filter((batch) => batch.queryId === queryId);
}

async function notStanding(table: DeltaTable, newest: number, written: Scanned['written']): Promise<StreamBatch[]> {
  const gone = new Map(written);
  let oldestSeen = newest;
  for await (const { version } of standingCommits(table, newest)) {
    gone.delete(version);
    oldestSeen = version;
  }
  // Before the log's first entry, nothing tells.
  return [...gone]
    .flatMap(([version, batch]) => (version > oldestSeen ? [batch] : []))
    .sort((a, b) => a.batchId - b.batchId);
}
