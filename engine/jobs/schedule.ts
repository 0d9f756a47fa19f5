// One job's schedule, from when the user starts it. What it has dealt with is in runs/jobs/<name>/schedule.
import { join } from 'node:path';
import { z } from 'zod';
import { digestOf } from '../core/digest';
import { type ErrorData, StudioError, toStudioError } from '../core/error';
import { rm } from '../core/file-moves';
import { stampOf, writeFileAtomic } from '../core/files';
import { type Lock, tryLock } from '../core/lock';
import { formatVersioned, readVersioned } from '../core/versioned-file';
import type { Pipeline } from '../pipeline/model/pipeline-schema';
import type { PipelineRuntime } from '../pipeline/run/runtime';
import type { RunOptions } from './job-run';
import type { Job } from './job-source';
import { RunStore } from './run-store';
import { type Handled, type Trigger, hasTrigger, triggerOf } from './triggers';

/** It looks at the clock this often rather than sleeping until its time, which a suspended computer would put off. */
const LOOK_MS = 1000;

const storedShape = z.array(
  z.object({
    /** A digest of the trigger's settings. Other settings begin afresh. */
    trigger: z.string(),
    untilMs: z.number(),
    marks: z.array(z.string()),
    firedMs: z.number().optional(),
  }),
);

export interface ScheduleHost {
  /** The job as it is now, or undefined if it is gone. */
  load(): Promise<Job | undefined>;
  run(job: Job, options: Pick<RunOptions, 'cause' | 'onStart'>): Promise<unknown>;
  /** Hears once of each fault that keeps the job from starting. */
  onError?(error: ErrorData): void;
}

function stampOfAll(files: readonly string[]): string {
  return files.map((file) => stampOf(file).stamp).join();
}

export class Schedule {
  error?: ErrorData;
  isOn = true;
  private current?: { readonly digest: string; readonly trigger: Trigger; handled: Handled };
  /** What the job was defined by when it was last loaded. Unset if that failed. */
  private loaded?: { readonly pipeline: Pipeline; readonly files: readonly string[]; readonly stamp: string };
  private looking: Promise<void> = Promise.resolve();
  private cancelLook?: () => void;

  private constructor(
    private readonly workspace: PipelineRuntime,
    private readonly file: string,
    private readonly lock: Lock,
    private readonly host: ScheduleHost,
  ) {}

  static async start(workspace: PipelineRuntime, job: Job, host: ScheduleHost): Promise<Schedule> {
    if (!hasTrigger(job.config))
      throw new StudioError('JOB_INVALID', { message: `${job.name} has no schedule or trigger.` });
    const { folder } = new RunStore(workspace.paths, job.name);
    const lock = await tryLock(join(folder, '.schedule.lock'));
    if (!lock)
      throw new StudioError('JOB_ALREADY_RUNNING', {
        message: `The schedule of ${job.name} is on in another process.`,
        fix: 'Stop it there first.',
      });
    const schedule = new Schedule(workspace, join(folder, 'schedule'), lock, host);
    await schedule.follow(job).catch((error: unknown) => lock.release().then(() => Promise.reject(error)));
    schedule.lookNow();
    return schedule;
  }

  get nextMs(): number | undefined {
    return this.current?.trigger.nextMs(this.current.handled);
  }

  /** Resolves once the look that is under way has ended, with any run that it began. */
  idle(): Promise<void> {
    return this.looking;
  }

  /** A run that is under way goes on. With `forgets`, what happens from now on will not count as missed. */
  async end(forgets = false): Promise<void> {
    if (!this.isOn) return;
    this.isOn = false;
    this.cancelLook?.();
    this.workspace.emit({ kind: 'change' });
    if (forgets) await rm(this.file, { force: true });
    await this.lock.release();
  }

  private lookNow(): void {
    const { clock, paths } = this.workspace;
    const noteError = (thrown: unknown): void => {
      const error = paths.shortened(toStudioError(thrown).toData());
      // A run by hand is in the way, so this one stays due.
      if (error.code === 'JOB_ALREADY_RUNNING') return;
      if (error.message !== this.error?.message) this.host.onError?.(error);
      this.error = error;
    };
    this.looking = this.look()
      .then(() => (this.error = undefined), noteError)
      .then(() => {
        // Listing a folder costs more, the more files it has.
        const restMs = Math.max(LOOK_MS, this.current?.handled.marks.length ?? 0);
        if (this.isOn) this.cancelLook = clock.after(restMs, () => this.lookNow());
      });
  }

  private async look(): Promise<void> {
    if (this.hasChanged()) await this.load();
    const { current } = this;
    const handled = this.isOn && (await current?.trigger.due(current.handled));
    if (!current || !handled) return;
    // A run takes the job as it is now, with the files that its pipelines have gained.
    const job = await this.load();
    if (!job || this.current !== current || !this.isOn) return;
    // Stored before any task runs: after a crash, the run says that it was cut short, and is not repeated unasked.
    const onStart = (): Promise<void> => this.store(current.digest, (current.handled = handled));
    await this.host.run(job, { cause: current.trigger.cause, onStart });
  }

  private hasChanged(): boolean {
    const { loaded } = this;
    return loaded?.pipeline !== this.workspace.pipeline || loaded.stamp !== stampOfAll(loaded.files);
  }

  /** Ends the schedule if the job or its trigger is gone. */
  private async load(): Promise<Job | undefined> {
    const { pipeline } = this.workspace;
    // Taken first, so that an edit during the load is noticed. If the files turn out to be others, the next look loads again.
    const stamp = stampOfAll(this.loaded?.files ?? []);
    this.loaded = undefined;
    const job = await this.host.load();
    if (!job || !hasTrigger(job.config)) return void (await this.end(true));
    await this.follow(job);
    this.loaded = { pipeline, files: job.bundleFiles, stamp };
    return job;
  }

  private async follow({ config }: Job): Promise<void> {
    const digest = digestOf([config.schedule, config.trigger, config.continuous, this.workspace.pipeline.timeZone]);
    if (this.current?.digest === digest) return;
    this.current = undefined;
    const trigger = triggerOf(config, this.workspace);
    const fresh = await trigger.begin();
    const [stored] = (await readVersioned(this.file, storedShape)) ?? [];
    const handled = stored?.trigger === digest ? stored : fresh;
    await this.store(digest, handled);
    this.current = { digest, trigger, handled };
  }

  private async store(trigger: string, handled: Handled): Promise<void> {
    if (this.isOn) await writeFileAtomic(this.file, formatVersioned([{ ...handled, trigger }]));
  }
}
