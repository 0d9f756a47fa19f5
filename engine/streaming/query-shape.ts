// Holds a query to what its checkpoint was made for, so that a change it cannot survive is caught before it runs.
import { join } from 'node:path';
import { isNumeric, sameType } from '../core/data-type';
import { parseType } from '../core/ddl-parse';
import { StudioError } from '../core/error';
import { rm } from '../core/file-moves';
import { readTextIfExists, writeFileAtomic } from '../core/files';
import { commonType } from '../sql';
import { type Checkpoint, MARKS_FILE, type OperatorIdentity, type QueryShape, type SourceIdentity } from './checkpoint';
import { EVICTED } from './state/operator';

/** A zone that was renamed, or whose folder was moved, is still the same source. The source checks that it is the same folder. */
export function isSameSource(left: SourceIdentity, right: SourceIdentity): boolean {
  return left.kind === right.kind && (left.name.toLowerCase() === right.name.toLowerCase() || left.path === right.path);
}

function list(items: readonly string[]): string {
  return items.length > 0 ? items.join(', ') : 'nothing';
}

/** Names what was only added, which a source that gained a column does with no edit to the query. */
function addition(before: readonly string[], now: readonly string[]): { message: string; fix: string } | undefined {
  const added = now.filter((item) => !before.includes(item));
  if (added.length === 0 || before.some((item) => !now.includes(item))) return undefined;
  return {
    message: `The query now needs ${list(added)}, which its state does not hold.`,
    fix: 'Undo the change, or name the old columns if a source gained one. Or do a full refresh of the hop.',
  };
}

function isKeptAs(before: string, now: string): boolean {
  const [from, to] = [parseType(before), parseType(now)];
  if (isNumeric(from) && isNumeric(to)) return sameType(commonType([from, to]) ?? from, to);
  return from.kind === to.kind || from.kind === 'void';
}

function checkColumns(stored: OperatorIdentity, wanted: OperatorIdentity): void {
  for (const { name, type } of stored.columns ?? []) {
    const now = wanted.columns?.find((column) => column.name === name);
    if (now && isKeptAs(type, now.type)) continue;
    throw new StudioError('STATE_STORE_VALUE_SCHEMA_NOT_COMPATIBLE', {
      message: `The state holds "${name}" as ${type}, but the query now ${now ? `gives it as ${now.type}` : 'lacks it'}.`,
    });
  }
}

export function checkOperators(stored: readonly OperatorIdentity[], wanted: readonly OperatorIdentity[]): void {
  const [before, now] = [stored, wanted].map((operators) => list(operators.map(({ name }) => name)));
  if (before !== now) {
    throw new StudioError('STREAMING_STATEFUL_OPERATOR_NOT_MATCH_IN_STATE_METADATA', {
      message: `The query's steps that remember earlier rows have changed. Before: ${before}. Now: ${now}.`,
    });
  }
  stored.forEach((operator, index) => {
    const { keys, values } = wanted[index] ?? operator;
    if (list(keys) !== list(operator.keys)) {
      throw new StudioError('STATE_STORE_KEY_SCHEMA_NOT_COMPATIBLE', {
        message: `The state is kept by ${list(operator.keys)}, but the query now goes by ${list(keys)}.`,
        ...addition(operator.keys, keys),
      });
    }
    if (values.includes(EVICTED) !== operator.values.includes(EVICTED)) {
      const [kept, dropped] = ['keep its rows for ever', 'drop rows that the watermark has passed'];
      const [was, is] = values.includes(EVICTED) ? [kept, dropped] : [dropped, kept];
      throw new StudioError('STATE_STORE_VALUE_SCHEMA_NOT_COMPATIBLE', {
        message: `The state was made to ${was}, but the query would now ${is}.`,
      });
    }
    if (list(values) !== list(operator.values)) {
      throw new StudioError('STATE_STORE_VALUE_SCHEMA_NOT_COMPATIBLE', {
        message: `The state holds ${list(operator.values)}, but the query now needs ${list(values)}.`,
        ...addition(operator.values, values),
      });
    }
    checkColumns(operator, wanted[index] ?? operator);
  });
}

export class StoredShape {
  private readonly placed = new Map<number, SourceIdentity>();

  private constructor(
    private readonly checkpoint: Checkpoint,
    public stored: QueryShape,
    /** Until a batch is planned, the query may change freely. */
    private readonly isBinding: boolean,
    /** Until then: the marks of each stored source, which go with it if its place in the query changes. */
    private readonly marks: readonly { source: SourceIdentity; marks?: string }[],
  ) {}

  static async open(checkpoint: Checkpoint): Promise<StoredShape> {
    const [stored, planned] = await Promise.all([checkpoint.readShape(), checkpoint.batchIds('offsets')]);
    if (!stored && planned.length > 0) {
      throw new StudioError('CHECKPOINT_FILE_DAMAGED', {
        message: 'The checkpoint has batches but no "query" file. It was written by Spark, or only partly reset.',
        place: { source: checkpoint.folder },
      });
    }
    const marks = (planned.length > 0 ? [] : (stored?.sources ?? [])).map(async (source, index) => {
      return { source, marks: await readTextIfExists(join(checkpoint.sourceFolder(index), MARKS_FILE)) };
    });
    return new StoredShape(checkpoint, stored ?? { sources: [] }, planned.length > 0, await Promise.all(marks));
  }

  /** The number of the source's folder, and of its place among the offsets. */
  async placeOf(identity: SourceIdentity): Promise<number> {
    const { sources } = this.stored;
    if (this.isBinding) {
      const index = sources.findIndex((source, at) => !this.placed.has(at) && isSameSource(source, identity));
      if (index < 0) throw this.otherSources(`now also reads ${identity.name}`);
      this.placed.set(index, identity);
      return index;
    }
    const index = this.placed.size;
    this.placed.set(index, identity);
    const before = sources[index];
    if (before && isSameSource(before, identity)) return index;
    await rm(this.checkpoint.sourceFolder(index), { recursive: true, force: true });
    const { marks } = this.marks.find(({ source }) => isSameSource(source, identity)) ?? {};
    if (marks) await writeFileAtomic(join(this.checkpoint.sourceFolder(index), MARKS_FILE), marks);
    await this.store({
      sources: [...this.stored.sources.slice(0, index), identity, ...this.stored.sources.slice(index + 1)],
    });
    return index;
  }

  /** What the checkpoint last knew of a source. */
  storedSource(index: number): SourceIdentity | undefined {
    return this.stored.sources[index];
  }

  /** Call it once the whole query is analysed. Gives the shape that is to be stored. */
  check(operators: readonly OperatorIdentity[], timeZone: string, hasState: boolean): QueryShape {
    const sources = [...this.placed].sort(([left], [right]) => left - right).map(([, identity]) => identity);
    if (this.isBinding && sources.length !== this.stored.sources.length) {
      throw this.otherSources(`now reads ${sources.length} (${list(sources.map(({ name }) => name))})`);
    }
    if (hasState) checkOperators(this.stored.operators ?? [], operators);
    return { sources, operators: [...operators], timeZone };
  }

  async store(shape: QueryShape): Promise<void> {
    if (JSON.stringify(shape) !== JSON.stringify(this.stored)) await this.checkpoint.writeShape((this.stored = shape));
  }

  private otherSources(change: string): StudioError {
    const names = this.stored.sources.map(({ name }) => name);
    return new StudioError('INVALID_STREAMING_CHECKPOINT_SOURCES', {
      message: `The checkpoint follows ${names.length} streaming source${names.length === 1 ? '' : 's'} (${list(names)}), but the query ${change}.`,
    });
  }
}
