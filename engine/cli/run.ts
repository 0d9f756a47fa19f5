import { StudioError } from '../core/error';
import { HOP_WAY_FLAGS, type HopWay, type WayOn } from '../core/ways-on';
import { chooseWayOn } from '../editing/control/choices';
import { fullRefresh } from '../editing/control/refresh';
import type { Progress } from '../streaming/status';
import type { Workspace } from '../workspace/workspace';
import { withActivity } from './activity';
import { type CommonOptions, interruption, whenAborted, withWorkspace } from './common';
import { count, note, print, printable, report } from './output';
import { reportStreamErrors } from './stream-errors';

/** Each way on lists the hops that are to take it. */
export interface RunOptions extends CommonOptions, Partial<Record<HopWay, readonly string[]>> {
  readonly force?: boolean;
  readonly availableNow?: boolean;
  readonly stream?: readonly string[];
  /** The jobs whose code their schedules may run. */
  readonly trust?: readonly string[];
  readonly json?: boolean;
  readonly engine?: 'millpond' | 'spark';
  readonly master?: string;
}

export const TO_FORCE: WayOn = { kind: 'addFlag', flag: '--force', label: 'Refresh, and lose those rows' };

function describeBatch(
  { name, batchId, numInputRows, sources, sink, batchDuration, stateOperators, expectations = [] }: Progress,
  table: string,
): string {
  const numLate = stateOperators.reduce((sum, operator) => sum + operator.numRowsDroppedByWatermark, 0);
  const failing = expectations.filter(({ failedRecords }) => failedRecords > 0);
  const remarks = [
    ...(numLate > 0 ? [', late input kept aside'] : []),
    ...failing.map((one) => `, ${count(one.failedRecords, 'row')} failed "${printable(one.name)}"`),
  ];
  const input = sources.length > 0 ? `${count(numInputRows, 'row')} in, ` : '';
  return `${name} batch ${batchId}: ${input}${count(sink.numOutputRows, 'row')} to ${printable(table)}${remarks.join('')} (${batchDuration} ms)`;
}

export function narrate(workspace: Workspace, json: boolean): void {
  reportStreamErrors(workspace);
  workspace.subscribe((event) => {
    if (event.kind === 'progress')
      print(json ? JSON.stringify(event.progress) : describeBatch(event.progress, event.table));
    if (event.kind === 'notice') report('Warning', event.notice, event.stream);
    if (event.kind === 'status' && event.status.state === 'waiting')
      note(`${event.stream}: ${printable(event.status.message)}`);
  });
}

/** Takes every lock before anything runs, so that a second `run` changes nothing. */
async function lockAll({ streams }: Workspace, names: readonly string[]): Promise<void> {
  for (const name of names) {
    await streams
      .hop(name)
      .lockCheckpoint()
      .catch((error: unknown) => {
        // Any other fault is the stream's own, and is reported when it starts.
        if (error instanceof StudioError && error.code === 'CONCURRENT_STREAM_LOG_UPDATE') throw error;
      });
  }
}

/** Gives the hops whose tables a full refresh has emptied, which have to run whatever `--stream` says. */
async function takeWaysOn(workspace: Workspace, options: RunOptions): Promise<string[]> {
  // Every name is checked before anything is changed.
  const chosen = (Object.keys(HOP_WAY_FLAGS) as HopWay[]).flatMap((way) =>
    (options[way] ?? []).map((name) => ({ way, name: workspace.streams.hop(name).name })),
  );
  const refreshed: string[] = [];
  for (const { way, name } of chosen) {
    if (way !== 'fullRefresh') await chooseWayOn(workspace, name, way);
    else if (!refreshed.includes(name)) {
      const { streams, steps, risk } = await fullRefresh(workspace, name, { force: options.force, toForce: TO_FORCE });
      for (const line of [`Full refresh of ${name}:`, ...[...steps, ...(risk ? [risk] : [])].map((one) => `  ${one}`)])
        note(printable(line));
      refreshed.push(...streams.filter((stream) => !refreshed.includes(stream)));
    }
  }
  return refreshed;
}

async function drain({ streams }: Workspace, names: readonly string[], signal: AbortSignal): Promise<void> {
  const statuses = await streams.drain(names, signal);
  const skipped = names.filter((name) => !statuses.has(name));
  if (skipped.length > 0 && !signal.aborted)
    note(`Not run, because a stream before them failed: ${skipped.join(', ')}.`);
}

function describeRunning({ streams }: Workspace, names: readonly string[]): string | undefined {
  const busy = names.filter((name) => ['starting', 'running'].includes(streams.hop(name).status.state));
  const numFinished = names.filter((name) => streams.hop(name).status.state === 'finished').length;
  const finished = numFinished > 0 ? `; ${numFinished} of ${count(names.length, 'stream')} finished` : '';
  const numFiles = busy.reduce((sum, name) => sum + streams.hop(name).numFilesLeft, 0);
  const left = numFiles > 0 ? `; ${count(numFiles, 'file')} left` : '';
  return busy.length > 0 ? `Running ${busy.join(', ')}${left}${finished}` : undefined;
}

export function run(path: string, options: RunOptions): Promise<number> {
  const signal = interruption();
  return withWorkspace(path, { ...options, marksLater: true }, async (workspace) => {
    if (workspace.flows.fileError) throw workspace.flows.fileError;
    const { streams } = workspace;
    const names = [...new Set(options.stream?.map((name) => streams.hop(name).name) ?? streams.names)];
    for (const [name, listed] of Object.entries(workspace.pipeline.pipelines ?? {}))
      note(printable(`The declarative pipeline ${name} is not run. Use "millpond pipeline" on ${listed.path}.`));
    const hasJobs = (workspace.pipeline.jobs ?? workspace.pipeline.bundleJobs ?? options.trust) !== undefined;
    let schedules = { numStarted: 0, numFailed: 0 };
    if (names.length === 0 && !hasJobs) note('The workspace has no streams. Add one under "streams" in pipeline.json.');
    names.push(...(await takeWaysOn(workspace, options)).filter((name) => !names.includes(name)));
    await lockAll(workspace, names);
    narrate(workspace, options.json === true);
    const describe = (): string | undefined => describeRunning(workspace, names);
    if (options.engine === 'spark') {
      await (await import('./spark')).runOnSpark(workspace, { ...options, streams: names, signal });
    } else if (options.availableNow) {
      await withActivity(describe, () => drain(workspace, names, signal));
    } else {
      // Also keeps the process alive while every stream rests.
      workspace.keepPolling();
      await streams.start(names);
      if (hasJobs && !options.stream)
        schedules = await (
          await import('./schedules')
        ).startSchedules(workspace, options.trust ?? [], options.json === true);
      const ends = [whenAborted(signal), ...(schedules.numStarted > 0 ? [] : [streams.ended(names)])];
      await withActivity(describe, () => Promise.race(ends));
    }
    const hasFailed = schedules.numFailed > 0 || names.some((name) => streams.hop(name).status.state === 'failed');
    return !signal.aborted && hasFailed ? 1 : 0;
  });
}
