// A file whose rows a restore has taken out of the table is still loaded to its hop, but not to the user.
import { batchesTakenOut } from '../delta';
import type { ZoneRecord } from '../pipeline/model/zone-records';
import type { PipelineRuntime } from '../pipeline/run/runtime';
import type { LedgerEntry } from './ledger-types';

/** The numbers of such batches, for each hop that has any. */
export type TakenOut = Readonly<Record<string, readonly number[]>>;

export async function takenOutOf({ flows }: PipelineRuntime, records: readonly ZoneRecord[]): Promise<TakenOut> {
  const entries: [string, number[]][] = [];
  for (const { stream, checkpoint } of records) {
    const table = flows.find(stream) && (await flows.table(stream).catch(() => undefined));
    // A table that cannot be read shows that itself, and must not hide the ledger.
    const batches = table ? await batchesTakenOut(table, await checkpoint.readId()).catch(() => []) : [];
    if (batches.length > 0) entries.push([stream, batches.map(({ batchId }) => batchId)]);
  }
  return Object.fromEntries(entries);
}

export function withTakenOut(entries: LedgerEntry[], takenOut: TakenOut): LedgerEntry[] {
  const batchIds = new Map(Object.entries(takenOut).map(([stream, ids]) => [stream, new Set(ids)]));
  if (batchIds.size === 0) return entries;
  return entries.map((entry) => {
    const { stream = '', batchId = -1 } = entry;
    if (!batchIds.get(stream)?.has(batchId)) return entry;
    const reason = `Loaded in batch ${batchId}, but a restore took that batch out of the table. A full refresh of ${stream} loads it again.`;
    return { ...entry, state: 'undone', reason };
  });
}
