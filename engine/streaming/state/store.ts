// State is Parquet: a delta for each batch, merged off the batch path into larger files sorted by key.
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { z } from 'zod';
import type { Compute } from '../../compute/compute';
import { type Schema, isNested } from '../../core/data-type';
import { rm } from '../../core/file-moves';
import { listFolder, writeFileAtomic } from '../../core/files';
import { type Relation, columnAt } from '../../core/relation';
import { formatVersioned, readVersioned } from '../../core/versioned-file';
import type { BatchResult, Checkpoint, StateFile } from '../checkpoint';
import { readRows, writeRows } from '../parquet-files';

export type StateManifest = BatchResult['state'];

export interface StoreSpec {
  /** Its folder below state/. */
  readonly name: string;
  readonly schema: Schema;
  /** The first columns are the key. */
  readonly keyCount: number;
  /** SQL for the time, in microseconds, at which the watermark evicts a row. NULL is never. */
  readonly expires?: string;
  /** Makes one row of several with the same key. */
  merge?(rows: Relation): Relation;
}

const COMPACT_AT_FILES = 10;
const compactionNote = z.tuple([
  z.object({
    replaces: z.array(z.string()),
    files: z.array(z.object({ name: z.string(), numRows: z.number(), numBytes: z.number() })),
  }),
]);
type Compaction = z.output<typeof compactionNote>[0];

/** The rows that a watermark has not evicted. Eviction is this filter; compaction frees the space. */
export function unexpired({ expires }: StoreSpec, rows: Relation, watermarkMs: number): Relation {
  return expires
    ? { ...rows, sql: `SELECT * FROM (${rows.sql}) WHERE coalesce(${expires} > ${watermarkMs}000, true)` }
    : rows;
}

export function expired({ expires }: StoreSpec, rows: Relation, watermarkMs: number): Relation {
  return { ...rows, sql: `SELECT * FROM (${rows.sql}) WHERE ${expires ? `${expires} <= ${watermarkMs}000` : 'false'}` };
}

function storeFolder(checkpoint: Checkpoint, name: string): string {
  return join(checkpoint.folder, 'state', name);
}

export function storedRows(checkpoint: Checkpoint, spec: StoreSpec, files: readonly StateFile[] = []): Relation {
  return readRows(
    spec.schema,
    files.map(({ name }) => join(storeFolder(checkpoint, spec.name), name)),
  );
}

/** The state as one batch sees and changes it. Nothing counts until `manifest` is committed. */
export class StateChange {
  readonly manifest: StateManifest;

  constructor(
    private readonly compute: Compute,
    private readonly checkpoint: Checkpoint,
    private readonly before: StateManifest,
    private readonly batchId: number,
    private readonly signal: AbortSignal,
  ) {
    this.manifest = { ...before };
  }

  /** What earlier batches left, when the last of them evicted by `watermarkMs`. */
  earlier(spec: StoreSpec, watermarkMs: number): Relation {
    return unexpired(spec, storedRows(this.checkpoint, spec, this.before[spec.name]), watermarkMs);
  }

  /** Stores the batch's rows, after the earlier ones or in their place, and gives them as stored. */
  async write(
    spec: StoreSpec,
    rows: Relation,
    mode: 'add' | 'replace' = 'add',
  ): Promise<Relation & { numRows: number }> {
    const name = `${this.batchId + 1}.${mode === 'add' ? 'delta' : 'base'}.parquet`;
    const written = await writeRows(
      this.compute,
      rows,
      join(storeFolder(this.checkpoint, spec.name), name),
      this.signal,
    );
    const files = written.numRows > 0 ? [{ name, ...written }] : [];
    this.manifest[spec.name] = [...(mode === 'add' ? (this.before[spec.name] ?? []) : []), ...files];
    return { ...storedRows(this.checkpoint, spec, files), numRows: written.numRows };
  }
}

/** The newest files that are worth merging: an older one joins only when the newer ones together come near its size. */
function filesToMerge(files: readonly StateFile[]): StateFile[] {
  let start = files.length - 2;
  const rowsFrom = (index: number): number => files.slice(index).reduce((sum, { numRows }) => sum + numRows, 0);
  const isWorthIt = (index: number): boolean =>
    (files[index]?.numRows ?? Infinity) <= Math.max(10_000, 2 * rowsFrom(index + 1));
  while (start > 0 && isWorthIt(start - 1)) start--;
  return files.slice(start);
}

export class StateCompactor {
  private readonly finished = new Map<string, Compaction | undefined>();

  constructor(
    private readonly compute: Compute,
    private readonly checkpoint: Checkpoint,
    private readonly specs: readonly StoreSpec[],
  ) {}

  /** The manifest with finished compactions in place of the files they merged. An earlier run may have made them. */
  async apply(manifest: StateManifest): Promise<StateManifest> {
    const applied = { ...manifest };
    for (const [name, files] of Object.entries(manifest)) {
      if (!this.finished.has(name))
        this.finished.set(name, (await readVersioned(this.notePath(name), compactionNote))?.[0]);
      const { replaces = [], files: merged = [] } = this.finished.get(name) ?? {};
      const start = files.findIndex((file) => file.name === replaces[0]);
      if (start >= 0 && replaces.every((replaced, offset) => files[start + offset]?.name === replaced)) {
        applied[name] = [...files.slice(0, start), ...merged, ...files.slice(start + replaces.length)];
      }
    }
    return applied;
  }

  /** Merges the stores that have many files. `committed` evicted by `watermarkMs`. */
  async compact(committed: StateManifest, watermarkMs: (spec: StoreSpec) => number): Promise<void> {
    const current = await this.apply(committed);
    for (const spec of this.specs) {
      const files = committed[spec.name] ?? [];
      // A compaction that no batch has taken up yet must not be lost to the next.
      if (files.length < COMPACT_AT_FILES || current[spec.name] !== files) continue;
      const merging = filesToMerge(files);
      const live = unexpired(spec, storedRows(this.checkpoint, spec, merging), watermarkMs(spec));
      const { sql, schema } = spec.merge?.(live) ?? live;
      const keys = spec.schema
        .slice(0, spec.keyCount)
        .flatMap(({ type }, index) => (isNested(type) && type.kind !== 'struct' ? [] : [columnAt(index)]));
      const name = `${parseInt(merging.at(-1)?.name ?? '0')}.${randomUUID().slice(0, 8)}.base.parquet`;
      const sorted = { sql: keys.length > 0 ? `SELECT * FROM (${sql}) ORDER BY ${keys.join(', ')}` : sql, schema };
      const written = await writeRows(this.compute, sorted, join(storeFolder(this.checkpoint, spec.name), name));
      const compaction = {
        replaces: merging.map((file) => file.name),
        files: written.numRows > 0 ? [{ name, ...written }] : [],
      };
      await writeFileAtomic(this.notePath(spec.name), formatVersioned([compaction]));
      this.finished.set(spec.name, compaction);
    }
  }

  /** Deletes the files up to batch `lastBatchId` that none of `retained` names. */
  async collect(retained: readonly StateManifest[], lastBatchId: number): Promise<void> {
    for (const { name } of this.specs) {
      const inUse = [
        ...retained.flatMap((manifest) => manifest[name] ?? []),
        ...(this.finished.get(name)?.files ?? []),
      ];
      const kept = new Set(inUse.map((file) => file.name));
      const folder = storeFolder(this.checkpoint, name);
      for (const entry of await listFolder(folder)) {
        if (parseInt(entry.name) <= lastBatchId + 1 && !kept.has(entry.name))
          await rm(join(folder, entry.name), { force: true });
      }
    }
  }

  private notePath(name: string): string {
    return join(storeFolder(this.checkpoint, name), 'compaction');
  }
}
