import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { z } from 'zod';
import { StudioError } from '../core/error';
import { rename, rm } from '../core/file-moves';
import {
  createFileAtomic,
  listFolder,
  numberedFiles,
  readTextIfExists,
  statIfExists,
  writeFileAtomic,
} from '../core/files';
import { formatVersioned, readVersioned } from '../core/versioned-file';
import { SPARK_FOLDER, SparkProgress } from './spark-progress';
import type { Progress } from './status';

export const RETAINED_BATCHES = 100;
export const LOCK_FILE = '.lock';
/** In a source's folder: what the user has told it to leave out. It outlives a full refresh. */
export const MARKS_FILE = 'marks';
export const NOTICES_FILE = 'notices';
const RESET_MARK = 'resetting';
/** Version 1 of `query` has no time zones. */
const SHAPE_VERSION = 2;
/** All that is ours in the folder, which may be the user's. Those that tell a new checkpoint from an old one come last. */
const ENTRIES = [
  SPARK_FOLDER,
  NOTICES_FILE,
  'choices',
  'commits',
  'results',
  'query',
  'history',
  'state',
  'aside',
  'sources',
  'offsets',
  'metadata',
];

export const batchFacts = z.object({
  batchWatermarkMs: z.number(),
  /** The watermark of the batch before, behind which input is late. */
  lateWatermarkMs: z.number(),
  batchTimestampMs: z.number(),
  /** What each static input held, by its key. */
  pins: z.record(z.string(), z.unknown()),
});

/** `offsets/N`: all that a rerun of the batch needs. An offset is null until its source has given something. */
export type BatchPlan = z.output<typeof batchFacts> & { readonly offsets: readonly unknown[] };

/** Of state files, and of the logs that name any. Format 1 had no blocks, tombstones or sketches. */
export const STATE_FORMAT = 2;

export const stateFile = z.object({
  name: z.string(),
  numRows: z.number(),
  numBytes: z.number(),
  /** Absent for format 1. */
  format: z.literal(STATE_FORMAT).optional(),
  /** Whether it has an index, and timers if its rows expire. */
  isIndexed: z.boolean().optional(),
});
export type StateFile = z.output<typeof stateFile>;

const batchResult = z.object({
  nextBatchWatermarkMs: z.number(),
  /** Each WATERMARK's own; the query's is the least of them. */
  inputWatermarksMs: z.array(z.number()),
  /** For each WATERMARK, the event times of some of the batch's rows, the oldest and the newest among them. */
  eventTimeSamplesMs: z.array(z.array(z.number())).optional(),
  /** The files of each state store, oldest first. */
  state: z.record(z.string(), z.array(stateFile)),
  /** How many rows each operator holds, or for a LIMIT, has passed. */
  stateRows: z.array(z.number()),
  tableId: z.string().optional(),
  progress: z.custom<Progress>((value) => typeof value === 'object' && value !== null),
  /** What each source has to record. Only in `results/N`. */
  outcomes: z.array(z.unknown()).optional(),
});

/** `results/N`, and once published, `commits/N`. */
export type BatchResult = z.output<typeof batchResult>;

const sourceIdentity = z.object({
  /** Its connector. */
  kind: z.string(),
  name: z.string(),
  path: z.string(),
  /** For files: the zone in which their times are read. */
  timeZone: z.string().optional(),
});
const operatorIdentity = z.object({
  name: z.string(),
  keys: z.array(z.string()),
  values: z.array(z.string()),
  /** Those that it keeps by name. More may be added, and their types may widen. */
  columns: z.array(z.object({ name: z.string(), type: z.string() })).optional(),
});
const queryShape = z.object({
  sources: z.array(sourceIdentity),
  operators: z.array(operatorIdentity).optional(),
  timeZone: z.string().optional(),
});

const choices = z.object({
  /** The id of a table that already has the input, and to which the first batches may add it again. */
  loadsAgainInto: z.string().optional(),
  /** The stream goes on without what a RESTORE up to this version took out of its table. */
  keepsRestoresThrough: z.number().optional(),
});

/** `choices`: what the user has accepted, knowing the count. */
export type Choices = z.output<typeof choices>;

export type SourceIdentity = z.output<typeof sourceIdentity>;
export type OperatorIdentity = z.output<typeof operatorIdentity>;
/** `query`: what the checkpoint's folders stand for. */
export type QueryShape = z.output<typeof queryShape>;

/** Names what a source reads, under any name that it may be given. */
export function inputKey({ kind, path }: SourceIdentity): string {
  return `${kind}:${path}`;
}

function damaged(path: string, message: string): StudioError {
  return new StudioError('CHECKPOINT_FILE_DAMAGED', { message, place: { source: path } });
}

/** A stream's folder of logs. Anyone may read it; only the holder of its lock writes. */
export class Checkpoint {
  constructor(readonly folder: string) {}

  get spark(): SparkProgress {
    return new SparkProgress(this.folder);
  }

  sourceFolder(index: number): string {
    return join(this.folder, 'sources', String(index));
  }

  async readId(): Promise<string | undefined> {
    const path = join(this.folder, 'metadata');
    const text = await readTextIfExists(path);
    if (text === undefined) return undefined;
    const id = /"id"\s*:\s*"([\w-]+)"/.exec(text)?.[1];
    if (id === undefined) throw damaged(path, "The file does not hold the stream's id.");
    return id;
  }

  /** The query's id, which is made at its first start. */
  async ensureId(): Promise<string> {
    if (await statIfExists(join(this.folder, RESET_MARK)))
      throw damaged(this.folder, 'A reset or full refresh was cut short.');
    const known = await this.readId();
    if (known) return known;
    const path = join(this.folder, 'metadata');
    if ((await this.batchIds('offsets')).length > 0)
      throw damaged(path, 'The file is missing, although batches have run.');
    await createFileAtomic(path, JSON.stringify({ id: randomUUID(), formatVersion: 1 }));
    return this.ensureId();
  }

  batchIds(log: 'offsets' | 'results' | 'commits'): Promise<number[]> {
    return numberedFiles(join(this.folder, log));
  }

  async readShape(): Promise<QueryShape | undefined> {
    return (await readVersioned(join(this.folder, 'query'), z.tuple([queryShape]), SHAPE_VERSION))?.[0];
  }

  writeShape(shape: QueryShape): Promise<void> {
    return writeFileAtomic(join(this.folder, 'query'), formatVersioned([shape], SHAPE_VERSION));
  }

  async readChoices(): Promise<Choices> {
    return (await readVersioned(join(this.folder, 'choices'), z.tuple([choices])))?.[0] ?? {};
  }

  async choose(chosen: Choices): Promise<void> {
    await writeFileAtomic(
      join(this.folder, 'choices'),
      formatVersioned([{ ...(await this.readChoices()), ...chosen }]),
    );
  }

  async readPlan(batchId: number): Promise<BatchPlan> {
    const path = this.path('offsets', batchId);
    const entries = await readVersioned(path, z.tuple([batchFacts], z.unknown()));
    if (!entries) throw damaged(path, 'The file is missing.');
    const [facts, ...offsets] = entries;
    return { ...facts, offsets };
  }

  writePlan(batchId: number, { offsets, ...facts }: BatchPlan): Promise<void> {
    return writeFileAtomic(this.path('offsets', batchId), formatVersioned([facts, ...offsets]));
  }

  async readResult(log: 'results' | 'commits', batchId: number): Promise<BatchResult | undefined> {
    return (await readVersioned(this.path(log, batchId), z.tuple([batchResult]), STATE_FORMAT))?.[0];
  }

  async readCommit(batchId: number): Promise<BatchResult> {
    const result = await this.readResult('commits', batchId);
    if (!result) throw damaged(this.path('commits', batchId), 'The file is missing.');
    return result;
  }

  writeResult(log: 'results' | 'commits', batchId: number, result: BatchResult): Promise<void> {
    const version = Object.keys(result.state).length > 0 ? STATE_FORMAT : 1;
    return writeFileAtomic(this.path(log, batchId), formatVersioned([result], version));
  }

  /** The newest committed batches, oldest first. */
  async recentCommits(limit = RETAINED_BATCHES): Promise<BatchResult[]> {
    const ids = (await this.batchIds('commits')).slice(-limit);
    return (await Promise.all(ids.map((id) => this.readResult('commits', id)))).flatMap((result) => result ?? []);
  }

  /** The progress of the newest batches, ours and Spark's, oldest first. */
  async recentProgress(limit?: number): Promise<Progress[]> {
    const ours = (await this.recentCommits(limit)).map(({ progress }) => progress);
    return this.spark.mergedWith(ours, limit);
  }

  /** Deletes the logs of batches before `batchId`. */
  async purgeBefore(batchId: number): Promise<void> {
    for (const log of ['results', 'commits', 'offsets'] as const) {
      for (const id of await this.batchIds(log)) if (id < batchId) await rm(this.path(log, id), { force: true });
    }
  }

  /** From now until `reset` has ended, the stream refuses to start: a refresh that is cut short must not be half obeyed. */
  beginReset(): Promise<void> {
    return writeFileAtomic(join(this.folder, RESET_MARK), '');
  }

  /** Forgets everything, or with `keepsMarks` all but which files its sources leave out. */
  async reset({ keepsMarks = false } = {}): Promise<void> {
    await this.beginReset();
    // Without its `query`, nothing tells whose the marks are.
    const shape = keepsMarks ? await this.readShape().catch(() => undefined) : undefined;
    const kept = shape ? ['query', 'sources'] : [];
    for (const name of ENTRIES.filter((entry) => !kept.includes(entry))) await this.remove(name);
    for (const { name: index } of shape ? await listFolder(join(this.folder, 'sources')) : []) {
      const entries = await listFolder(join(this.folder, 'sources', index));
      for (const { name } of entries) if (name !== MARKS_FILE) await this.remove('sources', index, name);
    }
    if (shape) await this.writeShape({ sources: shape.sources });
    await this.remove(RESET_MARK);
  }

  /** Becomes `other`, which is left empty. The caller holds the locks of both. */
  async takeOver(other: Checkpoint): Promise<void> {
    await this.beginReset();
    for (const name of ENTRIES) {
      await this.remove(name);
      if (await statIfExists(join(other.folder, name))) await rename(join(other.folder, name), join(this.folder, name));
    }
    await this.remove(RESET_MARK);
  }

  private remove(...parts: string[]): Promise<void> {
    return rm(join(this.folder, ...parts), { recursive: true, force: true });
  }

  private path(log: string, batchId: number): string {
    return join(this.folder, log, String(batchId));
  }
}
