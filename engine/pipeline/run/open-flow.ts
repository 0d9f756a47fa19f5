// One attempt at a flow: its sources, query and sink are opened, and checked against its checkpoint.
import { InputOpener } from '../../binder/input-opener';
import { type TableTarget, targetKey } from '../../catalog/table-name';
import type { SourceHost } from '../../connectors/connector';
import { DeltaStreamSource } from '../../connectors/delta/stream-source';
import { digestOf } from '../../core/digest';
import { type ErrorData, StudioError } from '../../core/error';
import { ReadSecrets } from '../../core/read-secrets';
import { type DeltaTable, createTable } from '../../delta';
import { changesByItself, expressionsOf, nodesOf } from '../../sql';
import { type Checkpoint, inputKey } from '../../streaming/checkpoint';
import type { FileTracer } from '../../streaming/failing-row';
import type { Source } from '../../streaming/inputs';
import { type BatchSettings, MicroBatches } from '../../streaming/micro-batch';
import { StoredShape } from '../../streaming/query-shape';
import type { Progress } from '../../streaming/status';
import type { Attempt } from '../../streaming/stream';
import { checkEmptyForChanges, checkFreshStart } from '../guards/fresh-start';
import { RestoreWatch } from '../guards/restored-table';
import { checkTimeZones } from '../guards/time-zone';
import { type Flow, tableOf } from '../model/flow';
import { declaredDefinition, tableSink } from '../model/table-sink';
import { logicOf } from '../replay/deciding';
import { landedFilesBehind } from '../replay/landed-files';
import { recordQuery, withoutSecrets } from '../replay/past-queries';
import { recordFlow } from '../replay/recorded-flows';
import { type FlowQuery, analyseFlow, flowResolver } from '../model/flow-query';
import type { FlowSetting } from '../model/pipeline-model';

export interface FlowAttempt extends Attempt {
  readonly checkpoint: Checkpoint;
  readonly identity: Pick<Progress, 'id' | 'runId' | 'name'>;
  /** Whether the flow stays to see changes, or only takes what is there. */
  readonly watches: boolean;
  /** Set when code has named the checkpoint. A fresh one then reads all of its input, as on Spark. */
  readonly isChosen: boolean;
  /** Filled as the sources open, in the order of their offsets. */
  readonly sources: Source[];
  readonly observer: Pick<BatchSettings, 'afterPhase' | 'rowWatcher'>;
  notify(notice: ErrorData): void;
}

/** Gives each source its own folder of the checkpoint. */
function sourceHost(setting: FlowSetting, attempt: FlowAttempt, shape: StoredShape): SourceHost {
  const { compute, clock } = setting.workspace;
  const { checkpoint, signal, wake, notify } = attempt;
  return {
    watcher: attempt.watches ? attempt : undefined,
    checkMayClean: setting.flow.provider.kind === 'liveCell' ? undefined : (zone) => checkSoleReader(setting, zone),
    async add(identity, open) {
      const index = await shape.placeOf(identity);
      const context = { folder: checkpoint.sourceFolder(index), compute, clock, signal, wake, notify };
      return (attempt.sources[index] = await open(context, shape.storedSource(index)));
    },
  };
}

/** A view over the clock or chance is stale at each run. */
function viewDefinitionOf(fingerprint: string, { query }: FlowQuery, { identity }: FlowAttempt): string {
  const varies = nodesOf(query.plan).flatMap(expressionsOf).some(changesByItself);
  return varies ? `${fingerprint} ${identity.runId}` : fingerprint;
}

export async function openFlow(setting: FlowSetting, attempt: FlowAttempt): Promise<MicroBatches> {
  const { workspace, flow, graph } = setting;
  const { compute, clock, catalog } = workspace;
  const { checkpoint, identity, signal, sources, notify, isChosen } = attempt;
  const shape = await StoredShape.open(checkpoint);
  const host = sourceHost(setting, attempt, shape);
  const resolver = flowResolver(
    setting,
    new InputOpener({ workspace, host, isRepeated: true, signal, warn: notify }),
    signal,
  );
  attempt.onEnd(() => resolver.close());
  await createDeclaredTables(setting, checkpoint);

  const analysed = await analyseFlow(setting, resolver);
  const { query, outputMode, writeMode, isView } = analysed;
  const target = tableOf(flow, catalog);
  const table = target && (await catalog.tableFor(target));
  if (table && writeMode === 'append') await checkNotFilledBySpark(flow, target, table, checkpoint);
  const sink = await (typeof flow.destination === 'string'
    ? tableSink(setting, writeMode, isView)
    : flow.destination.open({ checkpoint, schema: query.schema, notify }));
  const hasState = !isView && (await checkpoint.batchIds('results')).length > 0;
  const operators = query.operators.map((operator) => operator.identity);
  const wanted = shape.check(operators, resolver.timeZone, hasState);
  await checkTimeZones(setting, analysed, checkpoint, { stored: shape.stored, wanted }, signal);
  await shape.store(wanted);
  const restores = table && new RestoreWatch(table, target, identity, checkpoint);
  await restores?.check();
  const { fingerprint = digestOf(flow.config) } = graph.hop(flow.name) ?? {};
  const traceFile: FileTracer = async (source, dataFile) =>
    source instanceof DeltaStreamSource ? landedFilesBehind(workspace, source.table, dataFile) : [];
  const batches = await MicroBatches.open(
    { compute, checkpoint, query, sources, sink, signal, traceFile },
    {
      ...attempt.observer,
      identity,
      tableName: target ? targetKey(target) : sink.description,
      outputMode,
      inputs: wanted.sources.map(inputKey),
      fingerprint,
      viewDefinition: isView ? viewDefinitionOf(fingerprint, analysed, attempt) : undefined,
      isOnce: flow.isOnce,
      clock,
      notify,
      async beforeBatch(isFirst) {
        if (table && isFirst && query.cdc?.keepsState) await checkEmptyForChanges(setting, table);
        if (table && isFirst && !isView && !isChosen) await checkFreshStart(setting, table, checkpoint, signal);
        await restores?.check();
      },
    },
  );
  const kept = withoutSecrets(flow.config, ReadSecrets.of(workspace));
  await recordQuery(checkpoint, batches.firstComputedId, kept, logicOf(query, resolver.timeZone));
  await recordFlow(setting, checkpoint, resolver.scope);
  const mayDouble = table && isChosen && batches.isFresh && writeMode === 'append';
  if (mayDouble && graph.writersOf(table.folder).length <= 1 && (await table.latest())?.files.length) {
    const message = `${targetKey(target)} already has rows, and this hop starts with a new checkpoint: it will read all of its input and add to them.`;
    notify(new StudioError('NEW_CHECKPOINT_ON_FILLED_TABLE', { message }).toData());
  }
  return batches;
}

/** Neither engine can go on from the other's checkpoint. */
async function checkNotFilledBySpark(
  { name }: Flow,
  target: TableTarget,
  table: DeltaTable,
  checkpoint: Checkpoint,
): Promise<void> {
  if (!(await checkpoint.spark.hasRun()) || !(await table.latest())?.files.length) return;
  throw new StudioError('ENGINE_WOULD_LOAD_TWICE', {
    message: `Spark has filled ${targetKey(target)}, from a checkpoint of its own, so ${name} would load the same rows again.`,
    fix: `Go on with "millpond run --engine spark", or do a full refresh of ${name}.`,
  });
}

/** One reader would remove files before another had loaded them. */
function checkSoleReader({ graph, flow }: FlowSetting, zone: string): void {
  const other = graph.readersOf(zone).find(({ name }) => name !== flow.name);
  if (!other) return;
  const message = `cleanSource would remove files of ${zone} that ${other.name} reads too.`;
  throw new StudioError('CLEAN_SOURCE_SHARED', { message });
}

/** Tables that pipeline.json declares with a schema exist from the first start of a hop that reads them. */
async function createDeclaredTables({ workspace, graph, flow }: FlowSetting, checkpoint: Checkpoint): Promise<void> {
  const links = graph.hop(flow.name);
  for (const input of links?.inputs ?? []) {
    if (!('target' in input)) continue;
    const declared = workspace.catalog.declaration(input.target);
    const isOwnAndUsed = input.folder === links?.output?.folder && (await checkpoint.batchIds('commits')).length > 0;
    if (declared?.schema === undefined || isOwnAndUsed) continue;
    const { schema = [], ...definition } = declaredDefinition(declared);
    await createTable(
      await workspace.catalog.tableFor(input.target),
      { ...definition, schema },
      { ifExists: 'keep', isExternal: declared.location !== undefined },
    );
  }
}
