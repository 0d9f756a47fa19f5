import { resolve } from 'node:path';
import type { BindScope } from '../binder/scope';
import { TableCatalog } from '../catalog/catalog';
import { WorkspacePaths } from '../catalog/paths';
import { Compute } from '../compute/compute';
import { Zones } from '../connectors/files/zones';
import { BROKER_SCHEME, approvedAddress, isBrokerUrl } from '../connectors/kafka/addresses';
import type { StoredSecrets } from '../connectors/kafka/secrets';
import { Topics } from '../connectors/kafka/topics';
import { type Clock, systemClock } from '../core/clock';
import { StudioError } from '../core/error';
import { canonicalPath, raiseFence } from '../core/fence';
import { statIfExists } from '../core/files';
import type { Relation } from '../core/relation';
import { timeZoneOf } from '../pipeline/model/flow';
import { Flows } from '../pipeline/model/flows';
import type { Pipeline } from '../pipeline/model/pipeline-schema';
import { ZoneRecords } from '../pipeline/model/zone-records';
import type { PipelineEvent } from '../pipeline/run/hop';
import type { PipelineRuntime } from '../pipeline/run/runtime';
import { Streams } from '../pipeline/run/streams';
import type { TableFunctionCall } from '../sql';
import type { Phase } from '../streaming/status';
import { isPlainFolder, upgradeWorkspace } from './upgrade';

export interface WorkspaceOptions {
  /** Folders outside the workspace, and brokers as `kafka://HOST:PORT`, that the user has approved. */
  readonly allow?: readonly string[];
  readonly secrets?: StoredSecrets;
  readonly clock?: Clock;
  readonly memoryLimit?: string;
  /** Leaves a folder that is not a workspace yet as it is. The caller must then call `mark` before it stores a table there. */
  readonly marksLater?: boolean;
  /** How long a landed file must stay as it is before it is read. */
  readonly settleMs?: number;
  /** Called when a phase of a batch has ended. It may wait, or throw to play a crash. */
  afterPhase?(stream: string, phase: Phase, batchId: number): Promise<void> | void;
}

/** How often to look for what other processes have changed. Our own commits wake their readers at once. */
const POLL_MS = 1000;

/** A folder with its pipeline, tables and streams. Opening it runs nothing. */
export class Workspace implements PipelineRuntime {
  readonly clock: Clock;
  readonly catalog: TableCatalog;
  readonly zones: Zones;
  readonly topics: Topics;
  readonly flows: Flows;
  readonly zoneRecords: ZoneRecords;
  readonly streams = new Streams(this, (event) => this.emit(event));
  readonly afterPhase: WorkspaceOptions['afterPhase'];
  readonly closers = new Set<() => Promise<void>>();
  private readonly listeners = new Set<(event: PipelineEvent) => void>();
  private lowerFence: () => void;
  private cancelPoll?: () => void;
  private polling: Promise<void> = Promise.resolve();
  private followsPipelineFile = false;
  private sparkStamp = '';
  private closing?: Promise<void>;

  private constructor(
    readonly paths: WorkspacePaths,
    readonly compute: Compute,
    readonly options: WorkspaceOptions,
    brokers: readonly string[],
  ) {
    this.clock = options.clock ?? systemClock;
    this.afterPhase = options.afterPhase;
    this.lowerFence = raiseFence([paths.folder, ...paths.approved]);
    this.catalog = new TableCatalog(paths, compute, this.clock, () => this.pipeline);
    this.zones = new Zones(paths, this.clock, options.settleMs);
    this.topics = new Topics(paths, this.clock, () => this.pipeline.topics ?? {}, {
      brokers,
      secrets: options.secrets,
    });
    this.topics.own.subscribe(() => this.emit({ kind: 'change' }));
    this.flows = new Flows(
      this,
      () => this.emit({ kind: 'change' }),
      async () => (options.marksLater && (await isPlainFolder(this.catalog, paths)) ? undefined : this.mark()),
    );
    this.zoneRecords = new ZoneRecords(
      (zone) => this.flows.loadersOf(zone.name),
      paths,
      (hop, zone) => this.streams.hop(hop).ledgerOf(zone),
    );
    this.catalog.subscribe((table) => {
      if (!table) this.followCatalog();
      this.emit({ kind: 'change' });
    });
  }

  /** A malformed pipeline.json does not fail the call: see `flows.fileError`. */
  static async open(path: string, options: WorkspaceOptions = {}): Promise<Workspace> {
    const { allow = [] } = options;
    const brokers = allow.filter(isBrokerUrl).map(approvedAddress);
    const folders = [path, ...allow.filter((each) => !isBrokerUrl(each))];
    const [folder = path, ...approved] = folders.map((each) => canonicalPath(resolve(each)));
    if (!(await statIfExists(folder))?.isDirectory())
      throw new StudioError('WORKSPACE_NOT_FOUND', { message: `There is no folder ${folder}.` });
    const compute = await Compute.open({ allowedFolders: [folder, ...approved], memoryLimit: options.memoryLimit });
    const workspace = new Workspace(new WorkspacePaths(folder, approved), compute, options, brokers);
    await workspace.streams.locked((lock) => workspace.flows.reload(lock));
    return workspace;
  }

  get folder(): string {
    return this.paths.folder;
  }

  /** As `allow` takes them. */
  get approvals(): string[] {
    return [...this.paths.approved, ...this.topics.approved.map((address) => BROKER_SCHEME + address)];
  }

  get pipeline(): Pipeline {
    return this.flows.pipeline;
  }

  get timeZone(): string {
    return timeZoneOf(this.pipeline);
  }

  /** Records in catalog.json that the folder is a workspace of this release. */
  mark(): Promise<void> {
    return upgradeWorkspace(this.catalog, this.paths);
  }

  /** From now on it may use this folder too. Sessions and streams go on. */
  async approve(folder: string): Promise<void> {
    const { paths } = this;
    const approved = [...paths.approved, folder];
    await this.compute.allow([paths.folder, ...approved]);
    paths.approved = approved;
    this.lowerFence();
    this.lowerFence = raiseFence([paths.folder, ...approved]);
    this.followCatalog();
    this.emit({ kind: 'change' });
  }

  isRunning(flow: string): boolean {
    return this.streams.hop(flow).isActive;
  }

  async callTableFunction(call: TableFunctionCall, scope: BindScope): Promise<Relation | undefined> {
    // Loaded on demand, like the upgrade, so that a run does not wait for code that only statements need.
    const { rowsOfCall } = await import('../session/table-functions');
    return rowsOfCall(call, { ...scope, workspace: this });
  }

  subscribe(listener: (event: PipelineEvent) => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  emit(event: PipelineEvent): void {
    for (const listener of this.listeners) listener(event);
  }

  /** From now on, notices commits by other processes, and with `pipelineFile`, edits of pipeline.json. */
  keepPolling({ pipelineFile = false } = {}): void {
    this.followsPipelineFile ||= pipelineFile;
    if (this.cancelPoll || this.closing) return;
    this.cancelPoll = this.clock.after(POLL_MS, () => {
      this.polling = this.poll().finally(() => {
        this.cancelPoll = undefined;
        this.keepPolling();
      });
    });
  }

  /** Stops the streams, and lets go of everything. */
  close(): Promise<void> {
    return (this.closing ??= (async () => {
      this.cancelPoll?.();
      await Promise.all([this.streams.stop(), this.polling, ...Array.from(this.closers, (close) => close())]);
      await Promise.all([this.zones.close(), this.catalog.settle()]);
      await this.compute.close();
      this.lowerFence();
    })());
  }

  private async poll(): Promise<void> {
    await this.catalog.poll();
    if (!this.followsPipelineFile) return;
    await this.noticeSparksBatches();
    await this.streams.locked(async (lock) => {
      if (!this.closing && (await this.flows.reload(lock))) await this.streams.reconcile(lock);
    });
  }

  /** Their progress is written after their commits, and by another process. */
  private async noticeSparksBatches(): Promise<void> {
    const stampOf = async (name: string): Promise<string> => (await this.flows.checkpoint(name)).spark.stamp();
    const stamp = (await Promise.all(this.streams.names.map((name) => stampOf(name).catch(() => '')))).join('');
    if (stamp !== this.sparkStamp) this.emit({ kind: 'change' });
    this.sparkStamp = stamp;
  }

  /** A view or function that a running hop goes through may have been replaced. */
  private followCatalog(): void {
    this.flows.rebind();
    void this.streams.locked(async (lock) => (this.closing ? undefined : this.streams.reconcile(lock)));
  }
}
