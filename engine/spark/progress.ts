// Spark's progress reports, with the fields that the monitor adds to them.
import type { DeltaTable } from '../delta';
import type { ExpectationProgress, Progress } from '../streaming/status';

const RECENT_COMMITS = 20;

type SparksProgress = Omit<Progress, 'phaseMs'> & {
  readonly observedMetrics?: { readonly expectations?: Readonly<Record<string, number>> };
};

/** Delta's sink does not tell Spark how many rows it wrote, but its commit says. */
async function numRowsWritten(table: DeltaTable, { id, batchId, timestamp }: SparksProgress): Promise<number> {
  const history = await table.history({ limit: RECENT_COMMITS }).catch(() => []);
  const own = history.find(
    ({ operationParameters: { queryId, epochId } }) => queryId === id && epochId === String(batchId),
  );
  const other = history.findLast(
    ({ operation, timestampMs }) =>
      operation !== 'STREAMING UPDATE' && operation !== 'CREATE TABLE' && timestampMs >= Date.parse(timestamp),
  );
  const { numSourceRows, numOutputRows } = (own ?? other)?.operationMetrics ?? {};
  return Number(numSourceRows ?? numOutputRows ?? 0);
}

/** The counts are named `<action> <name>`, beside `rows`. */
function expectationsOf({ rows = 0, ...counts }: Readonly<Record<string, number>>): ExpectationProgress[] {
  return Object.entries(counts).map(([label, failedRecords]) => {
    const [action, ...name] = label.split(' ') as [ExpectationProgress['action'], ...string[]];
    return { name: name.join(' '), action, passedRecords: rows - failedRecords, failedRecords };
  });
}

export async function progressOf(reported: unknown, table: DeltaTable): Promise<Progress> {
  const { observedMetrics, ...progress } = reported as SparksProgress;
  const ms = (...steps: string[]): number => steps.reduce((sum, step) => sum + (progress.durationMs[step] ?? 0), 0);
  const rate = (value: unknown): number => (typeof value === 'number' ? value : 0);
  return {
    ...progress,
    inputRowsPerSecond: rate(progress.inputRowsPerSecond),
    processedRowsPerSecond: rate(progress.processedRowsPerSecond),
    stateOperators: progress.stateOperators.map((operator, operatorId) => ({ ...operator, operatorId })),
    sink: { ...progress.sink, numOutputRows: await numRowsWritten(table, progress) },
    // Spark commits to the table as part of computing a batch.
    phaseMs: {
      discover: ms('latestOffset'),
      plan: ms('walCommit'),
      compute: ms('getBatch', 'queryPlanning', 'addBatch'),
      commitTable: 0,
      commitBatch: ms('commitOffsets'),
    },
    ...(observedMetrics?.expectations && { expectations: expectationsOf(observedMetrics.expectations) }),
    engine: 'spark',
  };
}

/** A materialized view is a batch job on Spark, and has no report of its own. */
export async function refreshProgress(
  name: string,
  { startMs, endMs }: { startMs: number; endMs: number },
  table: DeltaTable,
): Promise<Progress> {
  const { id, version } = await table.snapshot();
  const batchDuration = Math.round(endMs - startMs);
  const timing = { timestamp: new Date(startMs).toISOString(), batchDuration, durationMs: { addBatch: batchDuration } };
  const rest = { numInputRows: 0, stateOperators: [], sources: [], sink: { description: 'DeltaSink' } };
  return progressOf({ id, runId: id, name, batchId: Math.max(0, version - 1), ...timing, ...rest }, table);
}
