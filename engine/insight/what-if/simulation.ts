// Runs a hop on recorded arrivals, with watermarks of its own, scratch state and a scratch table.
import { present } from '../../core/invariants';
import { columnAt } from '../../core/relation';
import { triggerOf } from '../../pipeline/model/flow-query';
import type { Replay } from '../../pipeline/replay/replay';
import { Rerun, type RerunBatch } from '../../pipeline/replay/rerun';
import { observeEventTimes } from '../../streaming/event-time';
import type { Sink } from '../../streaming/sinks';
import { watermarkedKey } from '../../streaming/state/aggregate';
import { eventMicrosSql } from '../../streaming/state/operator';
import type { Watching } from '../trace/tracing';
import type { Arrival } from './arrivals';
import { ArrivingInputs, type BatchInputs } from './arriving-inputs';
import type { ScratchTable } from './scratch-table';
import type { RunFigures } from './types';

export interface SimulationRequest {
  readonly replay: Replay;
  readonly arrivals: readonly Arrival[];
  readonly standIns: readonly ScratchTable[];
  /** Without it, the rows are only counted. */
  readonly output?: { readonly sink: Sink; readonly scratch: ScratchTable };
  readonly label: string;
  readonly onProgress: Watching['onProgress'];
}

export class Simulation {
  /** The furthest that any row was behind the watermark when it came. */
  worstLagMs = 0;
  private readonly rerun: Rerun;
  private watermarks = { lateWatermarkMs: 0, batchWatermarkMs: 0 };
  private inputWatermarksMs: readonly number[] = [];
  private newestEventMs = -Infinity;
  private readonly sums = {
    numBatches: 0,
    numRows: 0,
    numLate: 0,
    numStateRows: 0,
    numChanges: 0,
    numHeld: 0,
    heldMs: 0,
  };

  private constructor(private readonly request: SimulationRequest) {
    this.rerun = new Rerun(request.replay.workspace.compute, request.replay.signal);
  }

  static async of(request: SimulationRequest): Promise<Simulation> {
    const simulation = new Simulation(request);
    await simulation.runAll().finally(() => simulation.rerun.close());
    return simulation;
  }

  get figures(): RunFigures {
    const { numBatches, numRows, numLate, numStateRows, numHeld, heldMs } = this.sums;
    const { arrivals } = this.request;
    const numReads = arrivals.reduce((sum, { reads }) => sum + reads.length, 0);
    const triggerWaitMs = arrivals.reduce((sum, { waitedMs }) => sum + waitedMs, 0) / Math.max(1, numReads);
    return {
      numBatches,
      numRows,
      numLate,
      numStateRows,
      triggerWaitMs,
      ...(numHeld > 0 && { watermarkWaitMs: heldMs / numHeld }),
    };
  }

  private async runAll(): Promise<void> {
    const { replay, arrivals, standIns, output, label, onProgress } = this.request;
    const inputs = await ArrivingInputs.open(replay, standIns);
    const isOnce = triggerOf(replay.flow.config).kind === 'once';
    for (const [numDone, arrival] of arrivals.entries()) {
      onProgress?.({ label, numDone, numBatches: arrivals.length });
      let batch = await inputs.next(arrival, true, isOnce);
      while (batch) {
        await this.runBatch(batch, arrival.timestampMs);
        batch = await inputs.next(arrival, false, isOnce);
      }
      const { batchWatermarkMs, lateWatermarkMs } = this.watermarks;
      if (arrival.restMs !== undefined && replay.hop.query.evicts && batchWatermarkMs > lateWatermarkMs)
        await this.runBatch(inputs.none(arrival), arrival.restMs);
      await output?.scratch.noteVersion(arrival.batchId);
    }
  }

  private async runBatch(inputs: BatchInputs, batchTimestampMs: number): Promise<void> {
    const { query } = this.request.replay.hop;
    const batchId = this.sums.numBatches++;
    const record = {
      ...this.watermarks,
      batchId,
      batchTimestampMs,
      pins: {},
      offsets: [],
      numInputRows: [],
      numOutputRows: 0,
    };
    const rerun = {
      query,
      inputs: { read: () => Promise.resolve(inputs) },
      givesAllGroups: false,
      ownStores: new Map(),
    };
    await this.rerun.run(rerun, { batches: [record] }, async (batch) => {
      await this.write(batch);
      await this.moveWatermark(batch);
      await this.measure(batch);
    });
  }

  private async write(batch: RerunBatch): Promise<void> {
    const { replay, output } = this.request;
    const { query, outputMode } = replay.hop;
    const { batchId, nowMicros, signal, compute } = batch;
    const { rows, applied } = await query.result(batch, batch.done);
    this.sums.numChanges += applied ? applied.numAdded - applied.numRemoved : 0;
    if (!output) return void (this.sums.numRows += await compute.count(rows, signal));
    const { sink, scratch } = output;
    const clearedKeys = sink.keys && (await query.changedGroups(sink.keys, batch));
    const pending = await sink.prepare(rows, signal, { nowMicros, clearedKeys, ...applied?.earlier });
    await pending.commit({ queryId: scratch.queryId, batchId, outputMode });
  }

  private async moveWatermark(batch: RerunBatch): Promise<void> {
    const { batchWatermarkMs, lateWatermarkMs } = this.watermarks;
    const seen = await observeEventTimes(
      this.request.replay.hop.query.eventTimes,
      batch,
      batchWatermarkMs,
      this.inputWatermarksMs,
    );
    const times = seen.samplesMs?.flat() ?? [];
    this.newestEventMs = Math.max(this.newestEventMs, ...times);
    this.worstLagMs = Math.max(this.worstLagMs, lateWatermarkMs - Math.min(...times));
    this.inputWatermarksMs = seen.inputWatermarksMs;
    this.watermarks = { lateWatermarkMs: batchWatermarkMs, batchWatermarkMs: seen.nextWatermarkMs };
  }

  private async measure(batch: RerunBatch): Promise<void> {
    const { sums } = this;
    const { query, outputMode } = this.request.replay.hop;
    const { compute, signal } = batch;
    let numStateRows = sums.numChanges;
    for (const { node } of query.operators.filter((operator) => operator !== query.cdc)) {
      const { numBefore, numAdded, numRemoved, numLate, inputs, rows } = batch.runOf(node);
      numStateRows += numBefore + numAdded - numRemoved;
      // An aggregate's own count is of groups.
      for (const { late } of numLate > 0 ? inputs : []) sums.numLate += late ? await compute.count(late, signal) : 0;
      if (node.kind !== 'aggregate' || outputMode !== 'append' || numRemoved === 0) continue;
      const key = watermarkedKey(node);
      const endMs = `${eventMicrosSql(columnAt(key), present(node.keys[key]).type)} / 1000`;
      sums.heldMs += await compute.run(`SELECT sum(${this.newestEventMs} - ${endMs}) FROM (${rows.sql})`, signal);
      sums.numHeld += await compute.count(rows, signal);
    }
    sums.numStateRows = Math.max(sums.numStateRows, numStateRows);
  }
}
