// The workspace's flows, from all their providers.
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { PIPELINE_FILE } from '../../catalog/declarations';
import type { Lakehouse } from '../../connectors/connector';
import { StudioError, toStudioError } from '../../core/error';
import { stampOf } from '../../core/files';
import type { MutexToken } from '../../core/mutex';
import { findNamed, without } from '../../core/records';
import { didYouMean } from '../../core/suggest';
import type { DeltaTable } from '../../delta';
import type { Checkpoint } from '../../streaming/checkpoint';
import type { Progress } from '../../streaming/status';
import { type Flow, checkpointOf, hopFlow, tableOf } from './flow';
import { PipelineGraph } from './graph';
import { EMPTY_PIPELINE, readPipeline, writePipeline } from './pipeline-file';
import type { Pipeline } from './pipeline-schema';

export class Flows {
  /** The last valid pipeline.json, with the zones that the flows of other providers bring along. */
  pipeline = EMPTY_PIPELINE;
  /** Set while pipeline.json is malformed. */
  fileError?: StudioError;
  private file = EMPTY_PIPELINE;
  private fileStamp = '';
  private readonly provided = new Map<string, Flow>();
  byName: Readonly<Record<string, Flow>> = {};
  private cachedGraph?: Promise<PipelineGraph>;

  constructor(
    private readonly workspace: Pick<Lakehouse, 'catalog' | 'compute' | 'paths'>,
    private readonly onChange: () => void,
    /** May rewrite a pipeline.json of an earlier release. */
    private readonly upgrade: () => Promise<void>,
  ) {}

  get all(): Flow[] {
    return Object.values(this.byName);
  }

  get names(): string[] {
    return Object.keys(this.byName);
  }

  /** By its name in any letter case. */
  find(name: string): Flow | undefined {
    return findNamed(this.byName, name)?.[1];
  }

  get(name: string): Flow {
    const flow = this.find(name);
    if (flow) return flow;
    const message = `There is no stream "${name}".${didYouMean(name, this.names)}`;
    throw new StudioError('STREAM_NOT_FOUND', { message });
  }

  async checkpoint(name: string): Promise<Checkpoint> {
    return checkpointOf(this.get(name), this.workspace.paths);
  }

  /** The flows that stream a zone. */
  async loadersOf(zone: string): Promise<{ stream: string; checkpoint: Checkpoint }[]> {
    const loaders = (await this.graph()).loadersOf(zone);
    return Promise.all(
      loaders.map(async ({ name, flow }) => ({
        stream: name,
        checkpoint: await checkpointOf(flow, this.workspace.paths),
      })),
    );
  }

  async recentProgress(name: string, limit?: number): Promise<Progress[]> {
    return (await this.checkpoint(name)).recentProgress(limit);
  }

  /** The Delta table that a flow writes, whether or not it exists yet. Undefined for another sink. */
  async table(name: string): Promise<DeltaTable | undefined> {
    const { catalog } = this.workspace;
    const target = tableOf(this.get(name), catalog);
    return target && catalog.tableFor(target);
  }

  graph(): Promise<PipelineGraph> {
    return (this.cachedGraph ??= PipelineGraph.of(this.all, this.pipeline, this.workspace));
  }

  /** The graph as it would be with that pipeline.json. */
  graphWith(pipeline: Pipeline): Promise<PipelineGraph> {
    return PipelineGraph.of(Object.values(this.flowsWith(pipeline)), pipeline, this.workspace);
  }

  /** These flows and some more, as they are now. Nothing follows changes to the copy. */
  copyWith(others: readonly Flow[]): Flows {
    const copy = new Flows(this.workspace, () => undefined, this.upgrade);
    for (const flow of [...this.provided.values(), ...others]) copy.provided.set(flow.name, flow);
    copy.adopt(this.file);
    return copy;
  }

  /** Call it when the catalog has changed, and with it what names mean. */
  rebind(): void {
    this.cachedGraph = undefined;
  }

  /** Adds or replaces a flow that is not in pipeline.json. */
  provide(flow: Flow, lock: MutexToken): void {
    lock.assertHeld();
    this.provided.set(flow.name, flow);
    this.adopt(this.file);
  }

  withdraw(name: string, lock: MutexToken): void {
    lock.assertHeld();
    this.provided.delete(name);
    this.adopt(this.file);
  }

  /** Changes pipeline.json as it is on disk now. A zone that a flow has brought along is saved once it is edited, or read. */
  async save(change: PipelineChange, lock: MutexToken): Promise<void> {
    await this.reload(lock);
    if (this.fileError) throw this.fileError;
    const changed = await change(this.pipeline);
    const brought = Object.keys(without(this.pipeline.zones, ...Object.keys(this.file.zones)));
    const untouched = brought.filter((zone) => isDeepStrictEqual(changed.zones[zone], this.pipeline.zones[zone]));
    const graph = untouched.length === 0 ? undefined : await this.graphWith(changed);
    const unread = untouched.filter(
      (zone) => !graph?.readersOf(zone).some(({ flow }) => flow.provider.kind === 'pipelineFile'),
    );
    this.adopt(
      await writePipeline(this.workspace.paths.folder, { ...changed, zones: without(changed.zones, ...unread) }),
    );
  }

  /** Says whether the file had changed. */
  async reload(lock: MutexToken): Promise<boolean> {
    lock.assertHeld();
    const { folder } = this.workspace.paths;
    try {
      const { stamp } = stampOf(join(folder, PIPELINE_FILE));
      if (stamp === this.fileStamp) return false;
      this.fileStamp = stamp;
      await this.upgrade();
      const file = await readPipeline(folder);
      this.fileError = undefined;
      this.adopt(file);
    } catch (error) {
      this.fileError = toStudioError(error);
      this.onChange();
    }
    return true;
  }

  /** Where pipeline.json has taken the name of another provider's flow, it wins. */
  private flowsWith({ streams }: Pipeline): Record<string, Flow> {
    const hops = Object.entries(streams).map(([name, config]) => hopFlow(name, config));
    const others = [...this.provided.values()].filter(({ name }) => !findNamed(streams, name));
    return Object.fromEntries([...hops, ...others].map((flow) => [flow.name, flow]));
  }

  private adopt(file: Pipeline): void {
    this.file = file;
    this.byName = this.flowsWith(file);
    for (const [name, flow] of this.provided) if (this.byName[name] !== flow) this.provided.delete(name);
    const brought = this.all.flatMap(({ zones = {} }) => Object.entries(zones));
    const added = brought.filter(([zone]) => !findNamed({ ...file.zones, ...file.views }, zone));
    this.pipeline = { ...file, zones: { ...file.zones, ...Object.fromEntries(added) } };
    this.rebind();
    this.onChange();
  }
}

export type PipelineChange = (current: Pipeline) => Pipeline | Promise<Pipeline>;
