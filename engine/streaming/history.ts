// What every batch read and wrote, however old. A checkpoint purges its logs, so history/N first takes in the batches up to N.
import { join } from 'node:path';
import { z } from 'zod';
import { numberedFiles, writeFileAtomic } from '../core/files';
import { present } from '../core/invariants';
import { formatVersioned, readVersioned } from '../core/versioned-file';
import { type BatchPlan, type Checkpoint, batchFacts } from './checkpoint';

export interface BatchRecord extends BatchPlan {
  readonly batchId: number;
  /** For each source. Rows that a reader rejected are not among them. */
  readonly numInputRows: readonly number[];
  readonly numOutputRows: number;
}

/** Offsets and pins can list many files, so one that the batch before had too is stored as this. */
const UNCHANGED = '=';

const storedRecords = z.array(
  batchFacts.extend({
    batchId: z.number(),
    offsets: z.array(z.unknown()),
    numInputRows: z.array(z.number()),
    numOutputRows: z.number(),
  }),
);

function historyFolder(checkpoint: Checkpoint): string {
  return join(checkpoint.folder, 'history');
}

/** The record with each offset and pin changed, given the one of the record before. */
function mapPositions(
  record: BatchRecord,
  before: BatchRecord | undefined,
  change: (own: unknown, earlier: unknown) => unknown,
): BatchRecord {
  return {
    ...record,
    offsets: record.offsets.map((offset, index) => change(offset, before?.offsets[index])),
    pins: Object.fromEntries(Object.entries(record.pins).map(([key, pin]) => [key, change(pin, before?.pins[key])])),
  };
}

/** The committed batches after `after` that the logs still have, oldest first. */
async function loggedBatches(checkpoint: Checkpoint, after = -1): Promise<BatchRecord[]> {
  const records: BatchRecord[] = [];
  for (const batchId of (await checkpoint.batchIds('commits')).filter((id) => id > after)) {
    try {
      const [plan, { progress }] = [await checkpoint.readPlan(batchId), await checkpoint.readCommit(batchId)];
      const numInputRows = progress.sources.map((source) => source.numInputRows);
      records.push({ batchId, ...plan, numInputRows, numOutputRows: progress.sink.numOutputRows });
    } catch (error) {
      // A running stream may have purged it meanwhile, and then the history has it.
      if ((await checkpoint.batchIds('commits')).includes(batchId)) throw error;
    }
  }
  return records;
}

/** Makes sure that the history has the batches before `batchId`. It takes in all that are committed, so it seldom has work. */
export async function keepHistory(checkpoint: Checkpoint, batchId: number): Promise<void> {
  const folder = historyFolder(checkpoint);
  const lastKept = (await numberedFiles(folder)).at(-1) ?? -1;
  if (lastKept >= batchId - 1) return;
  const records = await loggedBatches(checkpoint, lastKept);
  const shortened = (own: unknown, earlier: unknown): unknown =>
    JSON.stringify(own) === JSON.stringify(earlier) ? UNCHANGED : own;
  await writeFileAtomic(
    join(folder, String(present(records.at(-1)).batchId)),
    formatVersioned(records.map((record, index) => mapPositions(record, records[index - 1], shortened))),
  );
}

/** The committed batches, oldest first and without a gap. Those that were purged before there was a history are missing. */
export async function readHistory(checkpoint: Checkpoint): Promise<BatchRecord[]> {
  const logged = await loggedBatches(checkpoint);
  const folder = historyFolder(checkpoint);
  const byId = new Map<number, BatchRecord>();
  for (const name of await numberedFiles(folder)) {
    for (const stored of (await readVersioned(join(folder, String(name)), storedRecords)) ?? []) {
      const restored = (own: unknown, earlier: unknown): unknown => (own === UNCHANGED ? earlier : own);
      byId.set(stored.batchId, mapPositions(stored, byId.get(stored.batchId - 1), restored));
    }
  }
  for (const record of logged) byId.set(record.batchId, record);
  const records: BatchRecord[] = [];
  for (let record = logged.at(-1); record; record = byId.get(record.batchId - 1)) records.push(record);
  return records.reverse();
}
