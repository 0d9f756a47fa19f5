// The `compute` phase: from a planned batch to files that nothing names yet.
import type { Compute } from '../compute/compute';
import { present } from '../core/invariants';
import { type Relation, emptyRelation } from '../core/relation';
import { FILE_METADATA_FIELD } from '../delta';
import type { EmitEnvironment } from '../sql';
import type { BatchPlan, BatchResult, Checkpoint } from './checkpoint';
import { type EventTimes, observeEventTimes } from './event-time';
import { type FileTracer, withFailingRow } from './failing-row';
import { type Source, type SourceBatch, inputOf } from './inputs';
import { type OpenBatch, openBatch } from './open-batch';
import type { PendingOutput, Sink } from './sinks';
import type { StateManifest } from './state/store';
import type { QueryOutput, StreamingQuery } from './streaming-query';

/** A stream with everything that it reads and writes opened. */
export interface OpenStream {
  readonly compute: Compute;
  readonly checkpoint: Checkpoint;
  readonly query: StreamingQuery;
  /** In the order of their offsets. */
  readonly sources: readonly Source[];
  readonly sink: Sink;
  readonly signal: AbortSignal;
  readonly traceFile?: FileTracer;
}

export interface BatchWork {
  readonly batchId: number;
  readonly plan: BatchPlan;
  readonly startOffsets: readonly unknown[];
  readonly before?: BatchResult;
  readonly state: StateManifest;
}

export interface ComputedBatch extends Omit<QueryOutput, 'rows' | 'earlier'> {
  readonly inputs: readonly Pick<SourceBatch<unknown>, 'numRows' | 'outcome'>[];
  readonly pending: PendingOutput;
  readonly eventTimes: EventTimes;
  readonly state: StateManifest;
  readonly metrics: OpenBatch['metrics'];
}

export interface BatchRows {
  /** One for each source. */
  readonly inputs: readonly Relation[];
  readonly output: Relation;
}

/** The rows can be read until it resolves. */
export type RowWatcher = (rows: BatchRows) => Promise<void>;

export function noInput({ schema }: Pick<Source, 'schema'>): SourceBatch<unknown> {
  return {
    numRows: 0,
    rows: ({ usesHidden }) => emptyRelation(usesHidden ? [...schema, FILE_METADATA_FIELD] : schema),
  };
}

export async function computeBatch(
  stream: OpenStream,
  work: BatchWork,
  watcher?: RowWatcher,
  mayStayInPlace = !watcher && stream.query.isSinglePass,
): Promise<ComputedBatch> {
  const { batchId, plan, startOffsets, before, state } = work;
  const { compute, checkpoint, query, sources, sink, signal } = stream;
  const inputs: SourceBatch<unknown>[] = [];
  const nowMicros = BigInt(plan.batchTimestampMs) * 1000n;
  const scan: EmitEnvironment['scan'] = async (node, needs) => {
    const input = inputOf(node);
    if (input.kind === 'source') return present(inputs[sources.indexOf(input)]).rows(needs);
    // An edit may have added the input since the batch was planned.
    return input.read(input.key in plan.pins ? plan.pins[input.key] : await input.pin(signal), needs, signal);
  };
  const batch = openBatch({ compute, checkpoint, batchId, state, signal, scan, nowMicros, runsPython: true });
  try {
    for (const [index, source] of sources.entries()) {
      const end = plan.offsets[index] ?? undefined;
      const input =
        end === undefined ? noInput(source) : await source.read(startOffsets[index] ?? undefined, end, mayStayInPlace);
      inputs.push(input);
      if (input.problems) batch.aside.addFileProblems(input.problems);
    }
    const watermarks = { evictionMs: plan.batchWatermarkMs, lateMs: plan.lateWatermarkMs };
    const {
      rows: output,
      earlier,
      ...progress
    } = await query.run(batch, batch.done, watermarks, before?.stateRows ?? []);
    // Computed once, so that a watcher sees the very values that the table gets.
    const rows = watcher ? await batch.hold(output) : output;
    await watcher?.({
      inputs: await Promise.all(inputs.map(async (input) => input.rows({ usesHidden: false, predicates: [] }))),
      output: rows,
    });
    const eventTimes = await observeEventTimes(
      query.eventTimes,
      batch,
      plan.batchWatermarkMs,
      before?.inputWatermarksMs ?? [],
    );
    await batch.aside.write(compute, checkpoint.folder, signal);
    const clearedKeys = sink.keys && (await query.changedGroups(sink.keys, batch));
    const pending = await sink.prepare(rows, signal, { nowMicros, clearedKeys, ...earlier });
    const moved = await Promise.all(inputs.map(async (input) => input.hasMoved?.()));
    if (!moved.includes(true))
      return { ...progress, inputs, eventTimes, state: batch.state.manifest, metrics: batch.metrics, pending };
    await pending.discard();
  } catch (error) {
    if (signal.aborted || !inputs.some((input) => input.hasMoved))
      throw await withFailingRow(error, query.plan, batch, stream.traceFile);
  } finally {
    await Promise.all([...inputs, batch].map((rows) => rows.drop?.()));
  }
  // Rows read in place changed or failed. A held copy is steady, and tells a bad file from a bad query.
  return computeBatch(stream, work, watcher, false);
}
