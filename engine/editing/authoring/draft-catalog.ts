// Resolves a hop that is being edited: on samples, with no checkpoint, and through tables that do not exist yet.
import { InputOpener } from '../../binder/input-opener';
import type { OpenedTable, Opener, Resolver } from '../../binder/resolver';
import { type TableTarget, targetKey } from '../../catalog/table-name';
import type { Materialized } from '../../compute/compute';
import { ScratchTables } from '../../compute/scratch-tables';
import type { SourceSpec } from '../../connectors/connector';
import { watchedFolderOf } from '../../connectors/files';
import { type FilePin, FilesInput } from '../../connectors/files/files-input';
import { type FileMark, readMarks } from '../../connectors/files/marks';
import type { KafkaSource } from '../../connectors/kafka/source';
import { connectorNamed } from '../../connectors/registry';
import { microsOn } from '../../core/clock';
import type { Schema } from '../../core/data-type';
import { present } from '../../core/invariants';
import { Options } from '../../core/options';
import { type Relation, emptyRelation } from '../../core/relation';
import { wantsChanges } from '../../delta';
import { streamConfigOf } from '../../pipeline/model/flow';
import { flowResolver } from '../../pipeline/model/flow-query';
import { checkedPipeline } from '../../pipeline/model/pipeline-file';
import { type FlowSetting, type PipelineModel, flowSetting } from '../../pipeline/model/pipeline-model';
import type { StreamConfig } from '../../pipeline/model/pipeline-schema';
import {
  type EmitEnvironment,
  type Plan,
  type ScanNeeds,
  type ScanPlan,
  analyzeQuery,
  parseQuery,
  schemaOf,
} from '../../sql';
import { type StaticInput, fixedInput, inputOf } from '../../streaming/inputs';
import { previewRows } from './preview';
import { SAMPLE_ROWS } from './types';

const SAMPLE_BYTES = 16 * 1024 * 1024;

/** The first of the files that fit a sample, and at least one. */
export function withinSample<File>(files: readonly File[], sizeOf: (file: File) => number): File[] {
  let numBytes = 0;
  const fitting = files.filter((file) => sizeOf(file) <= SAMPLE_BYTES && (numBytes += sizeOf(file)) <= SAMPLE_BYTES);
  return fitting.some((file) => sizeOf(file) > 0) ? fitting : files.filter((file) => sizeOf(file) > 0).slice(0, 1);
}

/** The hop as it would be if `config` were saved, or without one the flow as it is. */
export async function draftSetting(
  workspace: PipelineModel,
  name: string,
  config?: StreamConfig,
): Promise<FlowSetting> {
  if (!config) return flowSetting(workspace, workspace.flows.get(name));
  const streams = { ...workspace.pipeline.streams, [name]: config };
  const pipeline = checkedPipeline({ ...workspace.pipeline, streams });
  const graph = await workspace.flows.graphWith(pipeline);
  return { workspace, pipeline, graph, flow: present(graph.hop(name)).flow };
}

interface DraftSetting extends FlowSetting {
  /** By a table's folder, the columns that it is about to get. They serve to analyse a query, and not to run it. */
  readonly futureColumns?: ReadonlyMap<string, Schema>;
}

export class DraftCatalog {
  readonly resolver: Resolver;
  /** Set once a stream has been cut short. */
  isSample = false;
  private readonly inputs: InputOpener;
  private readonly held: ScratchTables;
  private readonly topics: KafkaSource[] = [];
  private readonly awaited = new Map<string, OpenedTable>();
  private readonly entered: Set<string>;
  private readonly setAside = new Map<FilesInput, Set<string>>();

  private constructor(
    readonly setting: DraftSetting,
    readonly signal?: AbortSignal,
  ) {
    this.held = new ScratchTables(setting.workspace.compute, signal);
    const inputs = (this.inputs = new InputOpener({ workspace: setting.workspace, signal }));
    const opener: Opener = {
      source: (source, timeZone) => this.open(source, timeZone),
      call: (call, scope) => inputs.call(call, scope),
      close: () => inputs.close(),
    };
    this.resolver = flowResolver(setting, opener, signal);
    this.entered = new Set([setting.flow.name]);
  }

  /** The draft of a hop, which writes a table. */
  get config(): StreamConfig {
    return present(streamConfigOf(this.setting.flow));
  }

  static async use<Output>(
    setting: DraftSetting,
    signal: AbortSignal | undefined,
    work: (catalog: DraftCatalog) => Promise<Output>,
  ): Promise<Output> {
    const catalog = new DraftCatalog(setting, signal);
    try {
      return await work(catalog);
    } finally {
      await catalog.held.drop();
      for (const source of catalog.topics) await source.close();
      await catalog.resolver.close();
    }
  }

  analyse(sql: string): Promise<Plan> {
    return analyzeQuery(parseQuery(sql), this.resolver);
  }

  /** The rows stay until the work is done. */
  hold(relation: Relation): Promise<Materialized> {
    return this.held.hold(relation);
  }

  env(): EmitEnvironment {
    return {
      nowMicros: microsOn(this.setting.workspace.clock),
      scan: (node, needs) => this.scan(node, needs),
    };
  }

  private async scan(node: ScanPlan, needs: ScanNeeds): Promise<Relation> {
    const input = inputOf(node) as StaticInput;
    let pin = await input.pin(this.signal);
    if (!node.table.isStreaming) return input.read(pin, needs, this.signal);
    if (input instanceof FilesInput) {
      const files = (pin as FilePin).filter(([path]) => !this.setAside.get(input)?.has(path));
      const sampled = withinSample(files, ([, size]) => size);
      this.isSample ||= sampled.length < files.length;
      pin = sampled;
    }
    // Without the predicates, every step sees the same sample.
    const { sql, schema } = await input.read(pin, { ...needs, predicates: [] }, this.signal);
    const sample = await this.hold({ sql: `SELECT * FROM (${sql}) LIMIT ${SAMPLE_ROWS}`, schema });
    this.isSample ||= sample.numRows === SAMPLE_ROWS;
    return sample;
  }

  /** A stream is sampled from its source as a whole. One that has rows only while it runs is empty. */
  private async open(source: SourceSpec, timeZone: string): Promise<OpenedTable | undefined> {
    const opened = await this.inputs.source(source, timeZone);
    if (!opened) return this.tableToCome(present(source.table));
    const future = await this.futureColumnsOf(source);
    if (future) return { ...opened, schema: future };
    if (!source.isStreaming) return opened;
    const messages = await this.sampledMessages(source, timeZone);
    if (messages) return { ...opened, handle: messages };
    const isStored = source.connector === 'files' || (source.table && !wantsChanges(new Options(source.options)));
    const asWhole = { ...source, isStreaming: false, ...(source.table && { options: {} }) };
    const whole = isStored ? await this.inputs.source(asWhole, timeZone).catch(() => undefined) : undefined;
    if (whole?.handle instanceof FilesInput) this.setAside.set(whole.handle, await this.setAsideIn(source, timeZone));
    return { ...opened, handle: whole?.handle ?? fixedInput('live', () => emptyRelation(opened.schema)) };
  }

  /** A topic's newest messages, wherever the stream starts. */
  private async sampledMessages(spec: SourceSpec, timeZone: string): Promise<StaticInput | undefined> {
    const context = { workspace: this.setting.workspace, timeZone, signal: this.signal, warn: () => undefined };
    const { source } = (await connectorNamed(spec.connector).openTopics?.(spec, context)) ?? {};
    if (!source) return undefined;
    this.topics.push(source);
    let sample: ReturnType<KafkaSource['newest']> | undefined;
    return fixedInput('topic', async () => {
      const { rows, isAll } = await (sample ??= source.newest(SAMPLE_ROWS));
      this.isSample ||= !isAll;
      return rows;
    });
  }

  /** The files that the zone's hops leave out, as a sample must: one that is corrupt would end every preview. */
  private async setAsideIn(source: SourceSpec, timeZone: string): Promise<Set<string>> {
    const { workspace, graph } = this.setting;
    const zone = await watchedFolderOf(source, { workspace, timeZone });
    const marksOf = async (hop: string): Promise<FileMark[]> => {
      const folder = await workspace.zoneRecords.sourceFolderOf(zone, hop);
      return folder === undefined ? [] : [...((await readMarks(folder))?.values() ?? [])];
    };
    // A hop that is new has no marks, and one with a damaged checkpoint is told so by its check.
    const marks = await Promise.all(graph.readersOf(zone.name).map(({ name }) => marksOf(name).catch(() => [])));
    return new Set(marks.flat().flatMap(({ state, path }) => (state === 'setAside' ? [path] : [])));
  }

  private async futureColumnsOf({ table, options }: SourceSpec): Promise<Schema | undefined> {
    const { futureColumns, workspace } = this.setting;
    if (!futureColumns || !table || wantsChanges(new Options(options))) return undefined;
    return futureColumns.get((await workspace.catalog.tableFor(table)).folder);
  }

  /** A table that its hop has yet to create stands in as that hop's own preview. */
  private async tableToCome(target: TableTarget): Promise<OpenedTable | undefined> {
    const key = targetKey(target);
    const writer = this.setting.graph.hops.find(({ output }) => output && targetKey(output.target) === key);
    if (!writer || this.entered.has(writer.name)) return this.awaited.get(key);
    this.entered.add(writer.name);
    const { config } = writer.flow;
    const plan = await this.analyse(config.sql).catch(() => undefined);
    if (!plan) return undefined;
    const handle = fixedInput('awaited', async () => (await previewRows(this, plan, config)).rows);
    this.awaited.set(key, { schema: schemaOf(plan), handle });
    return this.awaited.get(key);
  }
}
