// One batch, phase by phase, from what is on disk. So it also explains a batch that a real crash cut short.
import { join } from 'node:path';
import { targetKey } from '../catalog/table-name';
import type { FileOffset } from '../connectors/files/file-source';
import { statIfExists } from '../core/files';
import { plural, wallTime } from '../core/wording';
import { type DeltaTable, describeCommit } from '../delta';
import { listFiles } from '../ingest/files/listing';
import type { PipelineRuntime } from '../pipeline/run/runtime';
import type { BatchPlan, BatchResult, Checkpoint } from '../streaming/checkpoint';
import { readCheckpointPath } from '../streaming/checkpoint-files';
import type { BatchTrace } from '../streaming/phase-gate';
import { PHASES, type Phase } from '../streaming/status';
import { describeInputs } from './batch-inputs';
import type { BatchInput, BatchReport, WrittenFile } from './types';

const MAX_DATA_FILES = 8;
const MAX_LOG_ACTIONS = 20;
const VERSIONS_SEARCHED = 200;

const TO_DO: Readonly<Record<Phase, string>> = {
  discover: 'Looks for new input.',
  plan: 'Will write down that input before reading any of it, so that a rerun reads the same.',
  compute: 'Will run the query, and write data and state files that no reader sees yet.',
  commitTable: "Will add one entry to the table's log, which makes all of the batch's rows visible at once.",
  commitBatch: 'Will mark the batch as done in the checkpoint.',
};

interface Facts {
  readonly workspace: PipelineRuntime;
  readonly checkpoint: Checkpoint;
  /** Absent for another sink. */
  readonly table?: DeltaTable;
  readonly tableName: string;
  readonly batchId: number;
  readonly plan: BatchPlan;
  readonly inputs: readonly BatchInput[];
  readonly result?: BatchResult;
  readonly version?: number;
}

type Told = { readonly summary: string; readonly files: readonly WrittenFile[] };

async function checkpointFiles({ workspace, checkpoint }: Facts, paths: readonly string[]): Promise<WrittenFile[]> {
  const files: WrittenFile[] = [];
  for (const path of paths) {
    if (!(await statIfExists(join(checkpoint.folder, path)))) continue;
    const { meaning, text } = await readCheckpointPath(checkpoint.folder, path);
    files.push({ path: workspace.paths.shown(join(checkpoint.folder, path)), meaning, text });
  }
  return files;
}

/** The Parquet files that have appeared in the table's folder since the batch was planned. */
async function dataFiles({ workspace, checkpoint, table, batchId, version }: Facts): Promise<WrittenFile[]> {
  if (!table) return [];
  const plannedMs = Math.floor((await statIfExists(join(checkpoint.folder, 'offsets', String(batchId))))?.mtimeMs ?? 0);
  const actions = version === undefined ? [] : ((await table.commitAt(version))?.actions ?? []);
  const pathsOf = (files: readonly ({ path: string } | undefined)[]): Set<string> =>
    new Set(files.flatMap((file) => (file ? [decodeURIComponent(file.path)] : [])));
  // A file that comes with a deletion vector is an old one, whose rows the batch only hid.
  const added = pathsOf(actions.map(({ add }) => (add?.deletionVector ? undefined : add)));
  const named = pathsOf([...((await table.latest())?.files ?? []), ...actions.map(({ remove }) => remove)]);
  const isLeftOver = (path: string, mtimeMs: number): boolean =>
    mtimeMs >= plannedMs && path.endsWith('.parquet') && !path.startsWith('_') && !named.has(path);
  return (await listFiles(table.folder))
    .filter(({ path, mtimeMs }) => added.has(path) || isLeftOver(path, mtimeMs))
    .slice(0, MAX_DATA_FILES)
    .map(({ path }) => ({
      path: workspace.paths.shown(join(table.folder, path)),
      meaning: added.has(path)
        ? `The batch's rows, as Parquet. Version ${version} of the table names this file.`
        : 'Rows as Parquet, in a file that the log does not name. No reader sees them, and VACUUM removes the file if no commit ever does name it.',
    }));
}

const TELL: Readonly<Record<Phase, (facts: Facts) => Told | Promise<Told>>> = {
  discover({ inputs }) {
    const found = inputs.filter(({ range }) => range !== 'nothing new').map(({ name, range }) => `${name} (${range})`);
    const cause = inputs.length > 0 ? 'No input is new, but the watermark has moved' : 'An input has changed';
    return {
      summary: `${found.length > 0 ? `Found new input in ${found.join(' and ')}` : cause}. Nothing is written yet.`,
      files: [],
    };
  },
  async plan(facts) {
    const { batchId, plan, workspace } = facts;
    const watermark =
      plan.batchWatermarkMs > 0 ? ` and its watermark, ${wallTime(plan.batchWatermarkMs, workspace.timeZone)}` : '';
    return {
      summary: `Wrote down the input of batch ${batchId}${watermark}. From here on, every attempt at it reads exactly this.`,
      files: await checkpointFiles(facts, [`offsets/${batchId}`]),
    };
  },
  async compute(facts) {
    const { batchId, result, version } = facts;
    const { numInputRows = 0, sink, stateOperators = [] } = result?.progress ?? {};
    const state = Object.entries(result?.state ?? {}).flatMap(([store, files]) =>
      files.filter(({ name }) => parseInt(name) === batchId + 1).map(({ name }) => `state/${store}/${name}`),
    );
    const numState = stateOperators.reduce((sum, { numRowsTotal }) => sum + numRowsTotal, 0);
    const kept = stateOperators.length > 0 ? `, and keeps ${plural(numState, 'row')} of state` : '';
    return {
      summary: `Turned ${plural(numInputRows, 'row')} into ${plural(sink?.numOutputRows ?? 0, 'row')}${kept}.${version === undefined ? ' The table has not changed.' : ''}`,
      files: [
        ...(await checkpointFiles(facts, [`results/${batchId}`, ...state, `aside/${batchId}.parquet`])),
        ...(await dataFiles(facts)),
      ],
    };
  },
  async commitTable({ workspace, table, tableName, batchId, version }) {
    if (!table) return { summary: `Handed batch ${batchId} to ${tableName}.`, files: [] };
    if (version === undefined) return { summary: `${tableName} has batch ${batchId}.`, files: [] };
    const { path, actions } = await describeCommit(table, version);
    const shown = actions.slice(0, MAX_LOG_ACTIONS);
    const meaning = shown.map(({ kind, explanation }) => `${kind}: ${explanation}`).join('\n');
    return {
      summary: `Committed version ${version} of ${tableName}. Its txn action says that the table has batch ${batchId} of this query.`,
      files: [{ path: workspace.paths.shown(path), meaning, text: shown.map(({ json }) => json).join('\n') }],
    };
  },
  async commitBatch(facts) {
    const ledgers = facts.inputs.flatMap(({ files }, index) =>
      files.length > 0 ? [`sources/${index}/${(facts.plan.offsets[index] as FileOffset).logOffset}`] : [],
    );
    return {
      summary: `Marked batch ${facts.batchId} as done. The next one starts where it ended.`,
      files: await checkpointFiles(facts, [`commits/${facts.batchId}`, ...ledgers]),
    };
  },
};

function nextStart(batchId: number, isDone: Readonly<Record<Phase, boolean>>): string {
  if (isDone.commitBatch)
    return `Batch ${batchId} is done, so a start reruns nothing and goes on with batch ${batchId + 1}.`;
  if (isDone.commitTable)
    return `The table's txn shows that it has batch ${batchId}. A start skips compute and commitTable, and only writes commits/${batchId}.`;
  if (isDone.plan)
    return `Batch ${batchId} has offsets but no commit, and the table lacks it. A start reruns it on the same input.`;
  return `Nothing of batch ${batchId} is on disk, so a start looks for its input afresh.`;
}

function recoveryOf({ batchId, phases, isRerun }: BatchTrace): BatchReport['recovery'] {
  if (!phases.includes('plan'))
    return {
      batchId,
      summary: `Nothing of batch ${batchId} was on disk at the crash, so there was nothing to recover.`,
    };
  if (!phases.includes('commitBatch')) return undefined;
  if (!isRerun) return { batchId, summary: `Batch ${batchId} was done at the crash, so there was nothing to recover.` };
  const summary = phases.includes('compute')
    ? `Recovery skipped discover, took the input of batch ${batchId} from its offsets, and reran compute, commitTable and commitBatch.`
    : `Recovery found batch ${batchId} in the table. It skipped discover, compute and commitTable, and ran only commitBatch.`;
  return { batchId, summary };
}

/** Undefined until the hop has found its first input. */
export async function reportBatch(workspace: PipelineRuntime, stream: string): Promise<BatchReport | undefined> {
  const { gate, name } = workspace.streams.hop(stream);
  const checkpoint = await workspace.flows.checkpoint(name);
  const planned = await checkpoint.batchIds('offsets');
  const lastPlanned = planned.at(-1) ?? -1;
  const trace = gate.trace && [lastPlanned, lastPlanned + 1].includes(gate.trace.batchId) ? gate.trace : undefined;
  const batchId = trace?.batchId ?? lastPlanned;
  if (batchId < 0) return undefined;

  const { destination } = workspace.flows.get(name);
  const table = await workspace.flows.table(name);
  const tableName =
    typeof destination === 'string' ? targetKey(workspace.catalog.targetOf(destination)) : destination.label;
  const queryId = (await checkpoint.readId()) ?? '';
  const isCommitted = (await checkpoint.readResult('commits', batchId)) !== undefined;
  const isInTable = table
    ? ((await table.latest())?.txnVersion(queryId) ?? -1) >= batchId
    : isCommitted || trace?.phases.includes('commitTable') === true;
  const version = (table && isInTable ? await table.history({ limit: VERSIONS_SEARCHED }) : []).find(
    ({ operationParameters }) =>
      operationParameters.queryId === queryId && operationParameters.epochId === String(batchId),
  )?.version;
  const plan = trace?.plan ?? (await checkpoint.readPlan(batchId));
  const before = planned.includes(batchId - 1) ? await checkpoint.readPlan(batchId - 1) : undefined;
  const inputs = describeInputs((await checkpoint.readShape())?.sources ?? [], plan, before);
  const willRecompute = trace?.isRerun && !trace.phases.includes('compute') && !isInTable;
  const result = willRecompute ? undefined : await checkpoint.readResult('results', batchId);
  const isDone = {
    discover: true,
    plan: batchId === lastPlanned,
    compute: result !== undefined,
    commitTable: isInTable,
    commitBatch: isCommitted,
  };
  const facts = { workspace, checkpoint, table, tableName, batchId, plan, inputs, result, version };
  const isKept = (phase: Phase): boolean =>
    trace?.isRerun === true && (phase === 'plan' || !trace.phases.includes(phase));
  return {
    batchId,
    inputs,
    phases: await Promise.all(
      PHASES.map(async (phase) =>
        isDone[phase]
          ? ({ phase, state: isKept(phase) ? 'kept' : 'done', ...(await TELL[phase](facts)) } as const)
          : ({ phase, state: 'todo', summary: TO_DO[phase], files: [] } as const),
      ),
    ),
    hasRows: trace?.rows !== undefined,
    counts: result && { numIn: result.progress.numInputRows, numOut: result.progress.sink.numOutputRows },
    nextStart: nextStart(batchId, isDone),
    recovery: gate.lastUpset && recoveryOf(gate.lastUpset),
  };
}
