// One run of a job: its tasks one after another, each after those that it depends on.
import { z } from 'zod';
import { textTable } from '../compute/results/text-table';
import { type ErrorData, StudioError, toStudioError } from '../core/error';
import { present } from '../core/invariants';
import { REDACTED, ReadSecrets } from '../core/read-secrets';
import { didYouMean } from '../core/suggest';
import type { StepConfig, TaskConfig } from '../pipeline/model/job-schema';
import type { PipelineRuntime } from '../pipeline/run/runtime';
import type { TaskValues } from '../python/calls/notebook';
import { waitFor } from '../dataframes/cell-query';
import type { Host } from '../python/notebook-runner';
import type { Printer } from '../dataframes/printer';
import type { Job } from './job-source';
import { withReferencesFilled } from './references';
import { RunStore } from './run-store';
import { doStep } from './task-work';
import type { JobRun, TaskRun } from './types';

const MAX_OUTPUT_CHARACTERS = 20_000;
const FAILURES: readonly TaskRun['state'][] = ['FAILED', 'TIMEDOUT', 'CANCELED', 'UPSTREAM_FAILED'];

export interface RunOptions {
  readonly parameters?: Readonly<Record<string, string>>;
  /** Goes on with that run: only its tasks that did not succeed, and those after them, run again. */
  readonly repairs?: number | 'last';
  readonly cause?: JobRun['cause'];
  readonly host?: Host;
  /** Also gets what the tasks print, which is stored in any case. */
  readonly printer?: Pick<Printer, 'print' | 'warn'>;
  /** Called once no other run is in the way. The run is changed in place until it ends. */
  onStart?(run: JobRun): Promise<void> | void;
  readonly signal?: AbortSignal;
  /** Hears of each change of a task's state, with the error of an attempt that has failed. */
  onTask?(key: string, task: TaskRun, error?: ErrorData): void;
}

/** The state of a task that is not to run. A dependency that was excluded does not count, unless all were. */
function reasonToSkip(
  { depends_on: needs = [], run_if: rule = 'ALL_SUCCESS' }: TaskConfig,
  run: JobRun,
): TaskRun['state'] | undefined {
  const states = needs.map(({ task_key, outcome }) => {
    const needed = present(run.tasks[task_key]);
    return needed.state === 'SUCCESS' && outcome !== needed.outcome ? 'EXCLUDED' : needed.state;
  });
  const numFailed = states.filter((state) => FAILURES.includes(state)).length;
  const numSucceeded = states.filter((state) => state === 'SUCCESS').length;
  if (needs.length === 0) return undefined;
  if (numFailed + numSucceeded === 0) return 'EXCLUDED';
  const isMet = {
    ALL_SUCCESS: numFailed === 0,
    NONE_FAILED: numFailed === 0,
    AT_LEAST_ONE_SUCCESS: numSucceeded > 0,
    ALL_DONE: true,
    AT_LEAST_ONE_FAILED: numFailed > 0,
    ALL_FAILED: numSucceeded === 0,
  }[rule];
  if (isMet) return undefined;
  return rule === 'AT_LEAST_ONE_FAILED' || rule === 'ALL_FAILED' ? 'EXCLUDED' : 'UPSTREAM_FAILED';
}

function inputsOf(text: string): unknown[] {
  try {
    return z.array(z.unknown()).parse(JSON.parse(text));
  } catch {
    throw new StudioError('JOB_INVALID', {
      message: `The inputs of a for-each task must be a JSON array, but they are ${text.slice(0, 100)}.`,
    });
  }
}

class Runner {
  constructor(
    private readonly workspace: PipelineRuntime,
    private readonly job: Job,
    private readonly run: JobRun,
    private readonly store: RunStore,
    private readonly options: RunOptions,
  ) {}

  async runAll(): Promise<void> {
    const { run, job, options } = this;
    const startMs = this.workspace.clock.nowMs();
    await this.within(job.config.timeout_seconds, options.signal, async (signal) => {
      for (const config of job.config.tasks) {
        const key = config.task_key;
        if (run.tasks[key]?.state !== 'PENDING') continue;
        const skipped = signal.aborted ? 'CANCELED' : reasonToSkip(config, run);
        await this.change(key, skipped ?? 'RUNNING');
        if (!skipped) await this.runTask(config, signal);
      }
      const hasFailed = Object.values(run.tasks).some(({ state }) => FAILURES.includes(state));
      run.state = !hasFailed
        ? 'SUCCESS'
        : options.signal?.aborted
          ? 'CANCELED'
          : signal.aborted
            ? 'TIMEDOUT'
            : 'FAILED';
    });
    run.durationMs = (run.durationMs ?? 0) + this.workspace.clock.nowMs() - startMs;
    await this.save();
  }

  /** Later tasks get a task's values whole, but a secret among them is not stored. */
  private save(): Promise<void> {
    const secrets = ReadSecrets.of(this.workspace);
    const tasks = Object.entries(this.run.tasks).map(
      ([key, task]) => [key, { ...task, values: secrets.hiddenInData(task.values) }] as const,
    );
    return this.store.save({ ...this.run, tasks: Object.fromEntries(tasks) });
  }

  private async change(key: string, state: TaskRun['state'], fault?: ErrorData): Promise<void> {
    const error = fault && ReadSecrets.of(this.workspace).hiddenInErrorData(fault);
    const task = present(this.run.tasks[key]);
    const nowMs = this.workspace.clock.nowMs();
    if (state === 'RUNNING') task.startMs ??= nowMs;
    else if (task.startMs !== undefined) task.durationMs = nowMs - task.startMs;
    Object.assign(task, { state, error });
    await this.save();
    this.options.onTask?.(key, task, error);
  }

  /** The signal aborts with `outer`, or when the time is up. 0 is no limit. */
  private async within<Result>(
    seconds = 0,
    outer: AbortSignal | undefined,
    work: (signal: AbortSignal) => Promise<Result>,
  ): Promise<Result> {
    const stopper = new AbortController();
    const stop = (): void => stopper.abort();
    if (outer?.aborted) stop();
    outer?.addEventListener('abort', stop);
    const cancel = seconds > 0 ? this.workspace.clock.after(seconds * 1000, stop) : undefined;
    try {
      return await work(stopper.signal);
    } catch (error) {
      if (!stopper.signal.aborted || outer?.aborted) throw error;
      throw new StudioError('JOB_TASK_TIMED_OUT', { message: `It did not end within ${seconds} s.` });
    } finally {
      cancel?.();
      outer?.removeEventListener('abort', stop);
    }
  }

  private async runTask(config: TaskConfig, signal: AbortSignal): Promise<void> {
    const { task_key: key, for_each_task: each } = config;
    try {
      await this.retrying(key, config, signal, async (own) => {
        if (!each) return this.attempt(key, config, own);
        const inputs = withReferencesFilled(each.inputs, { job: this.job.name, run: this.run, task: key });
        for (const input of inputsOf(inputs))
          await this.retrying(key, each.task, own, (inner) => this.attempt(key, each.task, inner, input));
      });
      await this.change(key, 'SUCCESS');
    } catch (thrown) {
      const error = this.workspace.paths.shortened(toStudioError(thrown).toData());
      await this.change(
        key,
        signal.aborted ? 'CANCELED' : error.code === 'JOB_TASK_TIMED_OUT' ? 'TIMEDOUT' : 'FAILED',
        error,
      );
    }
  }

  private async retrying(
    key: string,
    step: StepConfig,
    signal: AbortSignal,
    work: (signal: AbortSignal) => Promise<void>,
  ): Promise<void> {
    const { clock } = this.workspace;
    for (let numLeft = step.max_retries ?? 0; ; numLeft--) {
      const startMs = clock.nowMs();
      try {
        return await this.within(step.timeout_seconds, signal, work);
      } catch (thrown) {
        const error = toStudioError(thrown);
        if (numLeft === 0 || signal.aborted || (error.code === 'JOB_TASK_TIMED_OUT' && !step.retry_on_timeout))
          throw error;
        await this.change(key, 'RUNNING', error.toData());
        const restMs = startMs + (step.min_retry_interval_millis ?? 0) - clock.nowMs();
        if (restMs > 0) await waitFor(undefined, restMs, clock, signal);
      }
    }
  }

  private async attempt(key: string, step: StepConfig, signal: AbortSignal, input?: unknown): Promise<void> {
    const { workspace, job, run, options } = this;
    const task = present(run.tasks[key]);
    task.numAttempts++;
    const taskValues: TaskValues = {
      set: (name, value) => void (task.values = { ...task.values, [name]: value }),
      of: (other) => (Object.hasOwn(run.tasks, other) ? run.tasks[other]?.values : undefined),
    };
    const keep = (text: string): void => void (task.output = (task.output + text).slice(-MAX_OUTPUT_CHARACTERS));
    const print: Printer['print'] = (text, isError) => {
      keep(text);
      options.printer?.print(text, isError);
    };
    const printer: Printer = {
      print,
      warn(warning) {
        keep(`Warning: ${warning.message}\n`);
        options.printer?.warn(warning);
      },
      showHtml: (html) => print(`${html}\n`, false),
      showRows: async (rows, own) => print(`${(await textTable(workspace.compute, rows, own)).join('\n')}\n`, false),
      showStream: () => Promise.resolve(),
    };
    task.outcome = await doStep(step, {
      workspace,
      job,
      signal,
      host: { ...options.host, taskValues },
      printer,
      keep,
      parameters: run.parameters,
      fill: (text) => withReferencesFilled(text, { job: job.name, run, task: key, input }),
    });
  }
}

function pending(): TaskRun {
  return { state: 'PENDING', numAttempts: 0, values: {}, output: '' };
}

function repaired(last: JobRun | undefined, { name, config }: Job): JobRun {
  if (!last || last.state === 'SUCCESS')
    throw new StudioError('JOB_NOTHING_TO_REPAIR', {
      message: last ? `Run ${last.id} of ${name} has succeeded.` : `${name} has no such run.`,
    });
  const tasks = new Map<string, TaskRun>();
  for (const { task_key: key, depends_on: needs = [] } of config.tasks) {
    const before = Object.hasOwn(last.tasks, key) ? last.tasks[key] : undefined;
    const stands =
      ['SUCCESS', 'EXCLUDED'].includes(before?.state ?? '') &&
      needs.every(({ task_key }) => tasks.get(task_key)?.state !== 'PENDING');
    if (stands && JSON.stringify(before?.values).includes(REDACTED))
      throw new StudioError('JOB_INVALID', {
        message: `Run ${last.id} cannot be repaired: a value that ${key} set held a secret, which is not stored.`,
        fix: 'Run the job from its start. If each task reads the secret itself, a repair works.',
      });
    tasks.set(key, stands ? present(before) : pending());
  }
  return {
    ...last,
    state: 'RUNNING',
    numRepairs: last.numRepairs + 1,
    tasks: Object.fromEntries(tasks),
  };
}

function started(id: number, startMs: number, cause: JobRun['cause'], { name, config }: Job): JobRun {
  const tasks = Object.fromEntries(config.tasks.map(({ task_key }) => [task_key, pending()]));
  const run: JobRun = { id, state: 'RUNNING', cause, startMs, numRepairs: 0, parameters: {}, tasks };
  const defaults = config.parameters?.map(
    (one) => [one.name, withReferencesFilled(one.default, { job: name, run })] as const,
  );
  return { ...run, parameters: Object.fromEntries(defaults ?? []) };
}

/** A parameter that nothing declares is most likely misspelt, and the default would be used in its place. */
function checkParameters(given: readonly string[], { name, config }: Job): void {
  const steps = config.tasks.map((task) => task.for_each_task?.task ?? task);
  const known = [
    ...(config.parameters?.map((one) => one.name) ?? []),
    ...steps.flatMap((step) => Object.keys(step.notebook_task?.base_parameters ?? step.sql_task?.parameters ?? {})),
  ];
  const unknown = given.find((one) => !known.includes(one));
  if (unknown !== undefined && known.length > 0)
    throw new StudioError('JOB_INVALID', {
      message: `${name} has no parameter "${unknown}".${didYouMean(unknown, known)}`,
      fix: `It has ${known.join(', ')}.`,
    });
}

export async function runJob(workspace: PipelineRuntime, job: Job, options: RunOptions = {}): Promise<JobRun> {
  checkParameters(Object.keys(options.parameters ?? {}), job);
  const store = new RunStore(workspace.paths, job.name);
  const lock = await store.lock();
  try {
    const { repairs, cause = 'one_time' } = options;
    const lastId = (await store.ids()).at(-1) ?? 0;
    const earlier = await store.settled(typeof repairs === 'number' ? repairs : lastId);
    if (earlier?.state === 'CUT_SHORT' && !repairs)
      options.printer?.warn(
        new StudioError('JOB_CUT_SHORT', { message: `Run ${earlier.id} of ${job.name} was cut short.` }).toData(),
      );
    const run = repairs ? repaired(earlier, job) : started(lastId + 1, workspace.clock.nowMs(), cause, job);
    run.parameters = { ...run.parameters, ...options.parameters };
    await store.save(run);
    await store.forgetOlderThan(run.id);
    await options.onStart?.(run);
    await new Runner(workspace, job, run, store, options).runAll();
    return run;
  } finally {
    await lock.release();
  }
}
