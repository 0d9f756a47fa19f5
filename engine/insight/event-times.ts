// A hop's last batches in event time: sampled rows, late rows, windows and the watermark.
import { columnAt } from '../core/relation';
import { jsonMembersSql } from '../pipeline/replay/recompute';
import { Replay } from '../pipeline/replay/replay';
import type { PipelineRuntime } from '../pipeline/run/runtime';
import { type Plan, type WatermarkPlan, nodesOf } from '../sql';
import { readAsideRows } from '../streaming/aside';
import type { BatchPlan, BatchResult } from '../streaming/checkpoint';
import { storedRows, unexpired } from '../streaming/state/store';
import type { EventTimeBatch, EventTimeReport } from './types';

const MAX_BATCHES = 24;
const MAX_WINDOWS_IN_BATCH = 80;
const MAX_LATE_IN_BATCH = 40;

interface Committed {
  readonly plan: BatchPlan;
  readonly result: BatchResult;
}

type LateRow = EventTimeBatch['late'][number] & { batchId: number; numLate: number };

export function watermarksIn(plan: Plan): WatermarkPlan[] {
  return nodesOf(plan).filter((node) => node.kind === 'watermark');
}

/** Each key has sessions of its own. Those that overlap become one span, with their number. */
function mergedSessions(sessions: string): string {
  const inOrder = 'PARTITION BY isClosed ORDER BY startMs, endMs';
  const marked = `SELECT *, coalesce(startMs > max(endMs) OVER (${inOrder} ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING), true) AS begins
    FROM (${sessions})`;
  return `SELECT min(startMs) AS startMs, max(endMs) AS endMs, isClosed, count(*)::DOUBLE AS numSessions
    FROM (SELECT *, sum(begins::INT) OVER (${inOrder}) AS span FROM (${marked})) GROUP BY isClosed, span`;
}

async function windowsOf(
  replay: Replay,
  { plan, result }: Committed,
): Promise<Pick<EventTimeBatch, 'windows' | 'numWindows'>> {
  const { query } = replay.hop;
  const operator = query.operators.find(({ node }) => node.kind === 'aggregate' && node.timeKey);
  const store = operator?.stores[0];
  if (!store || operator.node.kind !== 'aggregate') return { windows: [], numWindows: 0 };
  const { evictionMs, lateMs } = query.watermarksOf(operator, {
    evictionMs: plan.batchWatermarkMs,
    lateMs: plan.lateWatermarkMs,
  });
  const rows = unexpired(store, storedRows(replay.checkpoint, store, result.state[store.name]), lateMs);
  const window = columnAt(operator.node.timeKey?.index ?? 0);
  const held = `SELECT epoch_ms(${window}.start)::DOUBLE AS startMs, epoch_ms(${window}."end")::DOUBLE AS endMs,
    ${operator.evicts ? `endMs <= ${evictionMs}` : 'false'} AS isClosed FROM (${rows.sql})`;
  const spans = operator.node.timeKey?.kind === 'session' ? mergedSessions(held) : `SELECT DISTINCT * FROM (${held})`;
  const found = await replay.workspace.compute.records<EventTimeBatch['windows'][number] & { total: number }>(
    `SELECT *, (count(*) OVER ())::DOUBLE AS total FROM (${spans}) ORDER BY endMs DESC, startMs LIMIT ${MAX_WINDOWS_IN_BATCH}`,
    replay.signal,
  );
  return { windows: found.map(({ total: _total, ...span }) => span).reverse(), numWindows: found[0]?.total ?? 0 };
}

async function lateRows(replay: Replay, columns: readonly string[], first: number, last: number): Promise<LateRow[]> {
  const { sql } = await readAsideRows(replay.checkpoint.folder, last);
  // Where the query has renamed the time, the reason still has it, or the end of its window.
  const own = `TRY_CAST(list_filter(${jsonMembersSql('c5', columns)}, lambda time: time IS NOT NULL)[1] AS TIMESTAMPTZ)`;
  const told = `TRY_CAST(regexp_extract(c4, '\\d+-\\d\\d-\\d\\d [\\d:.]+') AS TIMESTAMPTZ)`;
  return replay.workspace.compute.records<LateRow>(
    `SELECT c0::DOUBLE AS batchId, epoch_ms(coalesce(${own}, ${told}))::DOUBLE AS timeMs, c4 AS reason, left(c5, 500) AS row,
        (count(*) OVER (PARTITION BY c0))::DOUBLE AS numLate
      FROM (${sql}) WHERE c1 = 'late' AND c0 >= ${first}
      QUALIFY row_number() OVER (PARTITION BY c0 ORDER BY timeMs DESC, c5) <= ${MAX_LATE_IN_BATCH} ORDER BY timeMs`,
    replay.signal,
  );
}

async function report(replay: Replay): Promise<EventTimeReport> {
  const { checkpoint, hop } = replay;
  const watermarks = watermarksIn(hop.query.plan).map(({ eventTime, delayMicros }) => ({
    column: eventTime.name,
    delayMs: delayMicros / 1000,
  }));
  const ids = watermarks.length > 0 ? (await checkpoint.batchIds('commits')).slice(-MAX_BATCHES) : [];
  const [first, last] = [ids[0], ids.at(-1)];
  if (first === undefined || last === undefined) return { watermarks, batches: [] };
  const allLate = await lateRows(
    replay,
    watermarks.map(({ column }) => column),
    first,
    last,
  );
  const describe = async (batchId: number): Promise<EventTimeBatch> => {
    const [plan, result] = await Promise.all([checkpoint.readPlan(batchId), checkpoint.readCommit(batchId)]);
    const late = allLate.filter((row) => row.batchId === batchId);
    // Lateness goes by time alone, so whatever is no newer than a late row is late too.
    const newestLateMs = Math.max(...late.map(({ timeMs }) => timeMs));
    return {
      batchId,
      numRows: result.progress.numInputRows,
      watermarkMs: plan.batchWatermarkMs,
      timesMs: (result.eventTimeSamplesMs ?? []).flat().filter((timeMs) => timeMs > newestLateMs),
      ...(await windowsOf(replay, { plan, result })),
      numLate: late[0]?.numLate ?? 0,
      late: late.map(({ timeMs, reason, row }) => ({ timeMs, reason, row })),
    };
  };
  return { watermarks, batches: await Promise.all(ids.map(describe)) };
}

export function reportEventTimes(
  workspace: PipelineRuntime,
  stream: string,
  signal?: AbortSignal,
): Promise<EventTimeReport> {
  return Replay.use(workspace, stream, report, signal);
}
