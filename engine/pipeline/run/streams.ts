import { setImmediate } from 'node:timers/promises';
import { StudioError } from '../../core/error';
import { Mutex, type MutexToken } from '../../core/mutex';
import type { StreamStatus } from '../../streaming/status';
import type { PipelineChange } from '../model/flows';
import { Hop, type HopHost, type PipelineEvent } from './hop';

const MAX_SLOW_MOTION_MS = 60_000;

/** Runs the workspace's flows. Each fails or stops by itself. */
export class Streams {
  /** How long every batch is held after each of its phases. */
  slowMotionMs = 0;
  private readonly hops = new Map<string, Hop>();
  private readonly mutex = new Mutex();

  constructor(
    private readonly workspace: HopHost,
    private readonly emit: (event: PipelineEvent) => void,
  ) {}

  get names(): string[] {
    return this.workspace.flows.names;
  }

  hop(given: string): Hop {
    const { workspace, emit } = this;
    const { name } = workspace.flows.get(given);
    const wiring = { flow: () => workspace.flows.get(name), emit, slowMotionMs: () => this.slowMotionMs };
    const hop = this.hops.get(name) ?? new Hop(workspace, name, wiring);
    this.hops.set(name, hop);
    return hop;
  }

  setSlowMotion(holdMs: number): void {
    if (!(holdMs >= 0 && holdMs <= MAX_SLOW_MOTION_MS)) {
      throw new StudioError('INVALID_OPTION_VALUE', {
        message: `A phase cannot be held for ${holdMs} ms.`,
        fix: `Choose from 0 to ${MAX_SLOW_MOTION_MS} ms.`,
      });
    }
    this.slowMotionMs = holdMs;
    for (const hop of this.hops.values()) hop.gate.hurry();
    this.emit({ kind: 'change' });
  }

  /** Runs `work` while nothing else starts, stops or edits a flow. */
  locked<Result>(work: (lock: MutexToken) => Promise<Result>): Promise<Result> {
    return this.mutex.run(work);
  }

  /** Saves a change to pipeline.json. Running hops that it bears on start again. */
  async updatePipeline(change: PipelineChange, lock?: MutexToken): Promise<void> {
    if (!lock) return this.locked((own) => this.updatePipeline(change, own));
    await this.workspace.flows.save(change, lock);
    await this.reconcile(lock);
  }

  /** A hop that runs only once waits for those started with it upstream to catch up, or it would find nothing. */
  start(names: readonly string[] = this.names): Promise<void> {
    return this.locked(async () => {
      const graph = await this.workspace.flows.graph();
      const wanted = new Set(names.map((name) => this.hop(name).name));
      const caughtUp = new Map<string, Promise<unknown>>();
      for (const links of graph.ordered().filter(({ name }) => wanted.has(name))) {
        const hop = this.hop(links.name);
        const after = Promise.all(graph.upstreamOf(links).flatMap(({ name }) => caughtUp.get(name) ?? []));
        await hop.start({ after });
        caughtUp.set(
          hop.name,
          after.then(() => hop.caughtUp()),
        );
      }
    });
  }

  /** A hop that is stopped and started again under one hold of the lock has not ended. Do not call this under it. */
  async ended(names: readonly string[]): Promise<void> {
    const hops = names.map((name) => this.hop(name));
    do await Promise.all(hops.map((hop) => hop.ended()));
    while (await this.mutex.run(() => hops.some((hop) => hop.isActive)));
  }

  stop(names?: readonly string[]): Promise<void> {
    return this.locked(async () => {
      const hops = names?.map((name) => this.hop(name)) ?? [...this.hops.values()];
      await Promise.all(hops.map((hop) => hop.stop()));
    });
  }

  /** After flows or what they read have changed: stops the hops that are gone, and starts again those that are different. */
  async reconcile(lock: MutexToken): Promise<void> {
    lock.assertHeld();
    if (this.hops.size === 0) return;
    const graph = await this.workspace.flows.graph();
    for (const [name, hop] of this.hops) {
      const links = graph.hop(name);
      // The code that started a stream has been told of its failure, and takes it for ended.
      const isOver = hop.startedAs === undefined || (!hop.isActive && links?.flow.provider.kind === 'notebook');
      if (links && (isOver || hop.startedAs === links.fingerprint)) {
        // What it waits for may now have a writer, or a zone.
        if (hop.status.state === 'waiting') hop.wake();
        continue;
      }
      await hop.stop();
      if (links) await hop.start();
      else this.hops.delete(name);
    }
  }

  /**
   * Drains each hop after all that it reads. One that is running is waited for until it has caught up, and runs on.
   * A hop whose upstream has failed is not run, and has no entry.
   */
  async drain(names: readonly string[] = this.names, signal?: AbortSignal): Promise<Map<string, StreamStatus>> {
    const graph = await this.workspace.flows.graph();
    const wanted = new Set(names.map((name) => this.hop(name).name));
    const own = new Set([...wanted].filter((name) => !this.hop(name).isActive));
    const statuses = new Map<string, StreamStatus>();
    let stop = (): void => undefined;
    const stopped = new Promise<void>((resolve) => (stop = () => resolve(this.stop([...own]))));
    signal?.addEventListener('abort', stop);
    const drainOne = async (hop: Hop, upstream: readonly Promise<boolean>[]): Promise<boolean> => {
      if ((await Promise.all(upstream)).includes(false) || signal?.aborted) {
        if (!hop.isActive) await hop.release();
        return false;
      }
      const isRunningOn = await this.locked(async () => {
        if (hop.isActive) return hop.startedAs !== undefined;
        own.add(hop.name);
        return hop.start({ drain: true }).then(() => false);
      });
      await (isRunningOn ? Promise.race([this.caughtUp(hop), stopped]) : hop.ended());
      statuses.set(hop.name, hop.status);
      return hop.status.state !== 'failed';
    };
    const outcomes = new Map<string, Promise<boolean>>();
    for (const links of graph.ordered().filter(({ name }) => wanted.has(name))) {
      const upstream = graph.upstreamOf(links).flatMap(({ name }) => outcomes.get(name) ?? []);
      outcomes.set(links.name, drainOne(this.hop(links.name), upstream));
    }
    await Promise.all(outcomes.values()).finally(() => signal?.removeEventListener('abort', stop));
    return statuses;
  }

  /** Resolves once no hop has anything to do until a file lands or the clock moves. */
  async idle(): Promise<void> {
    await this.mutex.settled();
    do {
      await Promise.all(Array.from(this.hops.values(), (hop) => hop.idle()));
      // A hop that has caught up wakes those that wait for it a few promises later.
      await setImmediate();
    } while ([...this.hops.values()].some((hop) => !hop.isIdle));
  }

  /** Runs `work` while no hop writes anything. Batches under way end first, unless they are held. */
  whileFrozen<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.locked(async () => {
      let thaw = (): void => undefined;
      const thawed = new Promise<void>((resolve) => (thaw = resolve));
      await Promise.all(Array.from(this.hops.values(), (hop) => hop.freezeUntil(thawed)));
      return work().finally(thaw);
    });
  }

  /**
   * Call it before moving the checkpoints of hops that are stopped and locked. Windows moves no folder that holds an open
   * lock, so ours are let go. By the same rule, the move fails if another process takes one.
   */
  async freeFolders(names: readonly string[]): Promise<void> {
    if (process.platform === 'win32') await Promise.all(names.map((name) => this.hop(name).release()));
  }

  /** Waits anew for a hop that a change has started again meanwhile. */
  private async caughtUp(hop: Hop): Promise<void> {
    const { startedAs } = hop;
    await hop.caughtUp();
    if (await this.mutex.run(() => hop.isActive && hop.startedAs !== startedAs)) await this.caughtUp(hop);
  }
}
