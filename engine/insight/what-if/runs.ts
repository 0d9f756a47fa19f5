// One side of a what-if: a hop and those after it, each run into a scratch table.
import { StudioError } from '../../core/error';
import { present } from '../../core/invariants';
import { CHANGE_DATA_FEED, createTable, ensureProperties } from '../../delta';
import type { Flow } from '../../pipeline/model/flow';
import { triggerOf } from '../../pipeline/model/flow-query';
import type { HopLinks } from '../../pipeline/model/graph';
import { flowSetting } from '../../pipeline/model/pipeline-model';
import { tableSink } from '../../pipeline/model/table-sink';
import { DRIFT } from '../../pipeline/replay/drift';
import { cannotReplay } from '../../pipeline/replay/past-queries';
import { driftOf } from '../../pipeline/replay/recompute';
import { Replay } from '../../pipeline/replay/replay';
import { inputOf } from '../../streaming/inputs';
import type { Tracing } from '../trace/tracing';
import { type Arrival, recordedArrivals, triggeredBy, withUpstream } from './arrivals';
import { ScratchTable } from './scratch-table';
import { Simulation } from './simulation';
import type { HopVariant, RunFigures } from './types';

export function flowWith(flow: Flow, { sql, outputMode, trigger }: HopVariant): Flow {
  return {
    ...flow,
    config: { ...flow.config, sql, outputMode, trigger },
    query: sql === flow.config.sql ? flow.query : undefined,
  };
}

/** The arrivals of a hop, as `flow` would take them. They have been through the hop's own trigger already. */
export async function arrivalsFor(tracing: Tracing, flow: Flow): Promise<Arrival[]> {
  const hop = await tracing.hop(flow.name);
  if (hop.history.length === 0) return [];
  if (present(hop.history[0]).batchId > 0 && !hop.isView)
    throw cannotReplay(`An earlier release kept no record of the first batches of ${flow.name}.`);
  const arrivals = await Replay.use(
    tracing.workspace,
    hop.flow,
    (replay) => recordedArrivals(hop, replay),
    tracing.signal,
  );
  const [trigger, own] = [triggerOf(flow.config), triggerOf(hop.flow.config)];
  return JSON.stringify(trigger) === JSON.stringify(own) ? arrivals : triggeredBy(trigger, arrivals);
}

export async function requireBatches(tracing: Tracing, name: string): Promise<void> {
  if ((await tracing.hop(name)).history.length > 0) return;
  throw new StudioError('BATCH_NOT_REPLAYABLE', {
    message: `${name} has run no batch, so there are no arrivals to replay.`,
    fix: 'Land some input, and run the hop first.',
  });
}

export interface HopRun {
  readonly scratch: ScratchTable;
  readonly arrivals: readonly Arrival[];
  readonly figures: RunFigures;
  /** In lower case, the columns that another run would give other values. */
  readonly unsteady: readonly string[];
}

function unsteadyColumns(replay: Replay, upstream: readonly HopRun[]): string[] {
  const drift = driftOf(replay, (scan, column) => {
    const writer = upstream.find(({ scratch }) => scratch.table === replay.standInOf(inputOf(scan)));
    return writer?.unsteady.includes(column.toLowerCase()) ? DRIFT.chance : DRIFT.none;
  });
  const columns = replay.hop.query.plan.output.filter((column) => drift.of(column) !== DRIFT.none);
  return columns.map(({ name }) => name.toLowerCase());
}

export class Runs {
  /** By hop. */
  readonly done = new Map<string, HopRun>();
  private readonly scratches: ScratchTable[] = [];

  constructor(
    private readonly tracing: Tracing,
    private readonly label: string,
  ) {}

  /** Call it for each hop after those that it reads. */
  async run({ name, inputs, output }: HopLinks, flow: Flow): Promise<HopRun> {
    const { tracing } = this;
    const { workspace, signal } = tracing;
    const real = await workspace.catalog.tableAt(present(output).folder);
    await workspace.catalog.refuseGuardedPath(real.folder);
    if (!(await real.latest())) throw cannotReplay(`${name} has never been started.`);
    const scratch = await ScratchTable.for(await tracing.hop(name), real);
    this.scratches.push(scratch);
    const reads = (folder: string): boolean => inputs.some((input) => 'folder' in input && input.folder === folder);
    const { schema, metadata } = await real.snapshot();
    if (reads(real.folder)) await createTable(scratch.table, { schema }, { ifExists: 'keep' });
    const upstream = [...this.done.values()].filter((one) => reads(one.scratch.real.folder));
    const standIns = [...upstream.map((one) => one.scratch), ...(reads(real.folder) ? [scratch] : [])];
    const arrivals = await withUpstream(await arrivalsFor(tracing, flow), upstream, workspace.clock.nowMs());
    const simulate = async (replay: Replay): Promise<HopRun> => {
      const { query, writeMode, isView } = replay.hop;
      const sink = await tableSink(await flowSetting(workspace, flow), writeMode, isView, scratch.table);
      if (sink.delivery === 'exactlyOnce') await sink.create(query.schema);
      const changeFeed = metadata.configuration[CHANGE_DATA_FEED];
      if (changeFeed !== undefined) await ensureProperties(scratch.table, { [CHANGE_DATA_FEED]: changeFeed });
      const [label, onProgress] = [`${name}, ${this.label}`, tracing.report];
      const { figures } = await Simulation.of({
        replay,
        arrivals,
        standIns,
        output: { sink, scratch },
        label,
        onProgress,
      });
      const numRows = await workspace.compute.count(await (await scratch.table.snapshot()).scan(), signal);
      return { scratch, arrivals, figures: { ...figures, numRows }, unsteady: unsteadyColumns(replay, upstream) };
    };
    const tables = new Map(standIns.map((one) => [one.real.folder, one.table]));
    const run = await Replay.withStandIns(workspace, flow, tables, simulate, signal);
    this.done.set(name, run);
    return run;
  }

  async close(): Promise<void> {
    await Promise.all(this.scratches.map((scratch) => scratch.remove()));
  }
}
