import type { Clock } from '../core/clock';
import { StudioError } from '../core/error';
import type { BatchPlan } from './checkpoint';
import type { BatchRows } from './compute-batch';
import type { PhaseEnd } from './micro-batch';
import type { GateStatus, Phase } from './status';

/** What was seen of one attempt at a batch. */
export interface BatchTrace {
  readonly batchId: number;
  readonly plan: BatchPlan;
  readonly isRerun: boolean;
  /** The phases that this attempt has ended. Recovery passes over some. */
  readonly phases: Phase[];
  rows?: BatchRows;
}

interface Hold {
  readonly batchId: number;
  readonly phase: Phase;
  release(crash?: StudioError): void;
}

function crashAt({ phase, batchId }: Pick<Hold, 'phase' | 'batchId'>): StudioError {
  return new StudioError('SIMULATED_CRASH', { message: `Crashed on purpose, after ${phase} of batch ${batchId}.` });
}

/** Stands between the phases of a hop's batches, and can hold them for a time, pause them or crash them there. */
export class PhaseGate {
  /** The batch that is running, or ran last. */
  trace?: BatchTrace;
  /** The last batch that crashed here, or was taken up from its offsets. */
  lastUpset?: BatchTrace;
  private isStepping = false;
  private crashAfter?: Phase;
  private hold?: Hold;
  /** Set while no batch may begin, or go on from where it is held. */
  private frozen?: Promise<unknown>;
  private isWaitingForThaw = false;
  private readonly listeners = new Set<() => void>();

  constructor(
    private readonly clock: Clock,
    private readonly slowMotionMs: () => number,
    private readonly onChange: () => void,
  ) {}

  get status(): GateStatus {
    const { isStepping, crashAfter, hold } = this;
    return {
      ...(isStepping && { isStepping }),
      ...(crashAfter && { crashAfter }),
      ...(hold && { held: { batchId: hold.batchId, phase: hold.phase } }),
    };
  }

  get isPaused(): boolean {
    return this.isStepping && this.hold !== undefined;
  }

  get isStill(): boolean {
    return this.hold !== undefined || this.isWaitingForThaw;
  }

  /** Whether someone is looking, so that the batch's rows are worth keeping. */
  get isWatched(): boolean {
    return this.isStepping || this.crashAfter !== undefined;
  }

  /** From now on, every phase waits for `step`. It lasts across stops and starts. */
  pause(): void {
    this.isStepping = true;
    this.changed();
  }

  step(): void {
    this.isStepping = true;
    this.hold?.release();
    this.changed();
  }

  resume(): void {
    this.isStepping = false;
    this.hold?.release();
    this.changed();
  }

  /** Crashes once, when `phase` has ended: now, if the batch is held there. Without a phase, calls a crash off. */
  crash(phase: Phase | undefined): void {
    const due = this.hold?.phase === phase ? this.hold : undefined;
    this.crashAfter = due ? undefined : phase;
    if (due) this.lastUpset = this.trace;
    due?.release(crashAt(due));
    this.changed();
  }

  /** Lets a phase go that is held only for slow motion. */
  hurry(): void {
    if (!this.isStepping) this.hold?.release();
  }

  /** For when the checkpoint has been cleared. */
  forget(): void {
    this.trace = this.lastUpset = undefined;
  }

  freezeUntil(thaw: Promise<unknown>): void {
    this.frozen = thaw.finally(() => (this.frozen = undefined));
  }

  /** Resolves when `other` does, or sooner once the stream is in that state. */
  async until(state: 'isPaused' | 'isStill', other: Promise<unknown> | undefined): Promise<void> {
    let listener = (): void => undefined;
    const reached = new Promise<void>((resolve) => (listener = () => void (this[state] && resolve())));
    this.listeners.add(listener);
    listener();
    await Promise.race([reached, other]);
    this.listeners.delete(listener);
  }

  /** Resolves when the batch may go on, or its stream is stopped. Fails to crash it. */
  async pass({ phase, batchId, plan, isRerun }: PhaseEnd, signal: AbortSignal): Promise<void> {
    if (phase === (isRerun ? 'plan' : 'discover')) this.trace = { batchId, plan, isRerun, phases: [] };
    if (isRerun || this.crashAfter === phase) this.lastUpset = this.trace;
    this.trace?.phases.push(phase);
    if (this.crashAfter === phase) {
      this.crash(undefined);
      throw crashAt({ phase, batchId });
    }
    const holdMs = this.slowMotionMs();
    const holds = !signal.aborted && (this.isStepping || holdMs > 0);
    if (holds) await this.holdAt(batchId, phase, holdMs, signal);
    if (!this.frozen || !(holds || phase === 'discover')) return;
    this.isWaitingForThaw = true;
    this.changed();
    await this.frozen;
    this.isWaitingForThaw = false;
  }

  private holdAt(batchId: number, phase: Phase, holdMs: number, signal: AbortSignal): Promise<void> {
    return new Promise<void>((resolve, reject) => {
      const cancelTimer = holdMs > 0 ? this.clock.after(holdMs, () => this.hurry()) : undefined;
      const onAbort = (): void => release();
      const release = (crash?: StudioError): void => {
        cancelTimer?.();
        signal.removeEventListener('abort', onAbort);
        this.hold = undefined;
        this.changed();
        if (crash) reject(crash);
        else resolve();
      };
      signal.addEventListener('abort', onAbort);
      this.hold = { batchId, phase, release };
      this.changed();
    });
  }

  private changed(): void {
    this.onChange();
    for (const listener of this.listeners) listener();
  }
}
