// Python's StreamingQuery: one run of a hop, from its start until it ends.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { settledFiles } from '../connectors/files/watched-folder';
import type { Clock } from '../core/clock';
import type { ErrorData } from '../core/error';
import { openZone } from '../landing/zone-ledger';
import type { Hop } from '../pipeline/run/hop';
import type { PipelineRuntime } from '../pipeline/run/runtime';
import type { StreamStatus } from '../streaming/status';
import { withFixForCode } from './errors-in-code';
import type { Printer } from './printer';
import { QueryReports, type Reporting, type RunProgress } from './query-reports';

export interface QueryState {
  readonly id: string;
  readonly runId: string;
  readonly hop: string;
  readonly name?: string;
  readonly isActive: boolean;
  readonly status: { readonly message: string; readonly isDataAvailable: boolean; readonly isTriggerActive: boolean };
  readonly error?: ErrorData;
  /** Reads what a memory sink holds. */
  readonly rowsSql?: string;
}

/** Waits for `work`, or until the time is up. It fails when `signal` aborts. */
export async function waitFor(
  work: Promise<unknown> | undefined,
  timeoutMs: number | null,
  clock: Clock,
  signal: AbortSignal,
): Promise<void> {
  signal.throwIfAborted();
  let cancel: (() => void) | undefined;
  const timeUp = new Promise<void>(
    (resolve) => (cancel = timeoutMs === null ? undefined : clock.after(timeoutMs, resolve)),
  );
  const waiting = new AbortController();
  await Promise.race([work ?? timeUp, timeUp, once(signal, 'abort', waiting)]).finally(() => {
    cancel?.();
    waiting.abort();
  });
  signal.throwIfAborted();
}

export class CellQuery {
  readonly runId = randomUUID();
  /** Never rejects. */
  readonly ended: Promise<StreamStatus>;
  /** Resolves once its table exists and its sources are open, or it has ended. */
  readonly opened: Promise<unknown>;
  /** Whether the code has ever waited for it to catch up. */
  wasWaitedFor = false;
  private readonly reports: QueryReports;
  private lastStatus?: StreamStatus;
  private announceEnd?: (status: StreamStatus) => void;

  /** Make it under the streams' lock, before the hop starts. */
  constructor(
    private readonly workspace: PipelineRuntime,
    readonly hop: Hop,
    private readonly identity: Pick<QueryState, 'id' | 'name' | 'rowsSql'>,
    /** Its trigger is `availableNow` or `once`. */
    readonly endsByItself: boolean,
    /** Its query, as it was started. */
    readonly sql: string,
    printer: Printer,
    reporting: Reporting,
  ) {
    const run = { id: identity.id, runId: this.runId, name: identity.name ?? null };
    this.reports = new QueryReports(run, hop, workspace.clock, reporting);
    let open: () => void;
    const isOpen = new Promise<void>((resolve) => (open = resolve));
    const unsubscribe = workspace.subscribe((event) => {
      if (event.kind === 'status' && event.stream === hop.name && event.status.state !== 'starting') open();
      if (event.kind === 'notice' && event.stream === hop.name) printer.warn(event.notice);
      if (event.kind === 'status' && event.stream === hop.name) this.reports.afterStatus(event.status);
      if (event.kind === 'progress' && event.progress.name === hop.name) this.reports.afterBatch(event.progress);
    });
    this.ended = new Promise<StreamStatus>((resolve) => (this.announceEnd = resolve)).finally(unsubscribe);
    void this.follow();
    this.opened = Promise.race([isOpen, this.ended]);
  }

  get isActive(): boolean {
    return this.lastStatus === undefined;
  }

  get recentProgress(): readonly RunProgress[] {
    return this.reports.recent;
  }

  get state(): QueryState {
    const { state, message, error, nextTriggerMs } = this.lastStatus ?? this.hopStatus;
    const status = {
      message: state === 'finished' ? 'Stopped' : message,
      isDataAvailable: state === 'running' || nextTriggerMs !== undefined,
      isTriggerActive: state === 'running',
    };
    return { ...this.identity, runId: this.runId, hop: this.hop.name, isActive: this.isActive, status, error };
  }

  private get hopStatus(): StreamStatus {
    const { name, status } = this.hop;
    const isKept = this.workspace.flows.find(name)?.provider.kind === 'pipelineFile';
    return status.error && !isKept ? { ...status, error: withFixForCode(status.error) } : status;
  }

  async stop(): Promise<void> {
    if (this.isActive) await this.workspace.streams.locked(() => this.hop.stop());
    await this.ended;
  }

  /** Waits until all that is there now has been committed. */
  async catchUp(signal: AbortSignal): Promise<void> {
    const { workspace, hop } = this;
    if (!this.isActive) return;
    this.wasWaitedFor = true;
    await workspace.catalog.poll();
    for (const input of (await workspace.flows.graph()).hop(hop.name)?.inputs ?? [])
      if ('zone' in input) await settledFiles(await openZone(workspace, input.zone), signal);
    for (hop.wake(); ; hop.wake()) {
      await this.settled(signal);
      const { nextTriggerMs } = hop.status;
      if (nextTriggerMs === undefined) break;
      await waitFor(this.ended, nextTriggerMs - workspace.clock.nowMs(), workspace.clock, signal);
    }
  }

  /** Waits until the hop is idle or the query has ended. One that stopped only to start again is waited for anew. */
  private async settled(signal: AbortSignal): Promise<void> {
    const { workspace, hop } = this;
    const isSettled = async (): Promise<boolean> => {
      if (!hop.isActive) this.finish();
      return !this.isActive || hop.isIdle;
    };
    const settle = async (): Promise<void> => {
      do await hop.idle();
      while (!(await workspace.streams.locked(isSettled)));
    };
    await waitFor(settle(), null, workspace.clock, signal);
  }

  /** Says that the run is over, for a caller that has stopped the hop and will start it for another query. */
  finish(): void {
    this.lastStatus ??= this.hopStatus;
    this.reports.afterEnd(this.lastStatus);
    this.announceEnd?.(this.lastStatus);
  }

  /** An edit of the pipeline may stop a hop and start it again under one hold of the lock. That is not its end. */
  private async follow(): Promise<void> {
    while (this.isActive) {
      await this.workspace.streams.locked(async () => void (this.hop.isActive || this.finish()));
      await this.hop.ended();
    }
  }
}
