// The commands of `spark-pipelines run`. They give the same definitions as a declarative pipeline's source files.
import { randomUUID } from 'node:crypto';
import { basename } from 'node:path';
import { timestampFromMs } from '@bufbuild/protobuf/wkt';
import { StudioError, notSupportedYet } from '../core/error';
import { plainName } from '../core/records';
import { nameParts } from '../dataframes/names';
import { type LoadedPipeline, configure } from '../declarative/loaded-pipeline';
import { Planner } from '../declarative/planner';
import type { PipelineSpec } from '../declarative/spec';
import { readSqlSource } from '../declarative/sql-source';
import { flowsOf } from '../declarative/to-flows';
import { type UpdateOptions, checkTables, provideFlows, runUpdate } from '../declarative/update';
import { revisionOf } from '../notebooks/notebook-files';
import type { DatasetDefinition, SourcePlace, SourceText } from '../pipeline/model/definitions';
import { withColumnList } from '../python/calls/pipelines';
import { printQuery } from '../sql';
import { given, lacking } from './decoding';
import type { Result, Send } from './execute';
import * as pb from './messages';
import { PlanReader } from './plans/reader';
import { fieldsOf, typeOf } from './types';

type Command = pb.PipelineCommand['commandType'];
type Element = Extract<Command, { case: 'defineOutput' | 'defineFlow' | 'defineSqlGraphElements' }>;

export interface Graph {
  readonly head: pb.PipelineCommand_CreateDataflowGraph;
  readonly elements: Element[];
}

const KINDS: Partial<Record<pb.OutputType, DatasetDefinition['kind']>> = {
  [pb.OutputType.MATERIALIZED_VIEW]: 'materializedView',
  [pb.OutputType.TABLE]: 'streamingTable',
  [pb.OutputType.TEMPORARY_VIEW]: 'view',
};

function datasetOf({ outputName, outputType, comment, details }: pb.PipelineCommand_DefineOutput): DatasetDefinition {
  const kind = KINDS[given(outputType)];
  if (!kind) throw lacking('pipeline output', 'create_sink');
  const head = { kind, name: nameParts(given(outputName)), isPrivate: kind === 'view', expectations: [] };
  if (details.case !== 'tableDetails') return { ...head, table: { description: comment } };
  const { tableProperties: properties, partitionCols, clusteringColumns, format = 'delta', schema } = details.value;
  if (!/^(delta|parquet)$/i.test(format))
    throw notSupportedYet(`A pipeline's table of ${format}`, {
      fix: 'Leave the format out: every table of a pipeline is Delta.',
    });
  const table = {
    description: comment,
    properties,
    ...(partitionCols.length > 0 && { partitionBy: partitionCols }),
    ...(clusteringColumns.length > 0 && { clusterBy: clusteringColumns }),
  };
  if (schema.case === 'schemaString') return { ...head, table: withColumnList(table, schema.value) };
  return { ...head, table: { ...table, schema: schema.value && fieldsOf(typeOf(schema.value)) } };
}

/** `readers` takes what has to be closed after the update. */
async function load(
  outer: PlanReader,
  graph: Graph,
  run: pb.PipelineCommand_StartRun,
  readers: PlanReader[],
): Promise<LoadedPipeline> {
  const { asker } = outer.work;
  const session = outer.work.session.copy();
  const { defaultCatalog: catalog, defaultDatabase: schema, sqlConf: configuration } = graph.head;
  const name = plainName(basename(run.storage ?? ''), 'pipeline');
  const spec: PipelineSpec = { name, root: '', files: [], catalog, schema, configuration, isContinuous: false };
  const planner = (session.datasets = new Planner(session, name, { ...asker, startsOver: run.fullRefreshAll }));
  await configure(session, spec, asker);
  const [namespace, settings] = [session.namespace, new Map(session.settings)];
  const texts = new Map<string, SourceText>();
  const sourceOf = (path: string, text: string): string => {
    texts.set(path, { text, revision: revisionOf(text) });
    return path;
  };
  const placeOf = (location?: pb.SourceCodeLocation): SourcePlace => ({
    source: sourceOf(location?.fileName ?? name, ''),
    line: location?.lineNumber ?? 1,
  });
  for (const { case: kind, value } of graph.elements) {
    session.enter(namespace, settings);
    if (kind === 'defineSqlGraphElements') {
      const text = given(value.sqlText);
      await readSqlSource({ source: sourceOf(given(value.sqlFilePath), text), text }, session, planner, asker);
    } else if (kind === 'defineOutput')
      planner.define({ place: placeOf(value.sourceCodeLocation), dataset: datasetOf(value) });
    else {
      const { details, flowName, targetDatasetName, sqlConf, once } = value;
      const read = async (): Promise<{ sql: string }> => {
        const reader = new PlanReader(outer.client, asker.signal, session);
        readers.push(reader);
        const frame = await reader.read(details.case === 'relationFlowDetails' ? details.value.relation : undefined);
        return { sql: printQuery(reader.work.frames.streamQueryOf(frame)) };
      };
      const own = flowName === targetDatasetName ? undefined : flowName;
      const flow = { name: own, target: nameParts(given(targetDatasetName)), settings: sqlConf, isOnce: once, read };
      planner.define({ place: placeOf(value.sourceCodeLocation), flow });
    }
  }
  const datasets = await planner.planAll();
  if (datasets.length === 0)
    throw new StudioError('RUN_EMPTY_PIPELINE', { message: 'The pipeline defines no dataset.' });
  const flows = await flowsOf(datasets, { spec, texts }, session.workspace, planner);
  return { spec, datasets, flows, close: () => session.close() };
}

function updatesOf({
  fullRefreshAll,
  fullRefreshSelection,
  refreshSelection,
}: pb.PipelineCommand_StartRun): UpdateOptions[] {
  const chosen = [{ tables: fullRefreshSelection, isFull: true }, { tables: refreshSelection }].filter(
    ({ tables }) => tables.length > 0,
  );
  return chosen.length > 0 ? chosen : [{ isFull: fullRefreshAll }];
}

async function update(
  { work }: PlanReader,
  pipeline: LoadedPipeline,
  run: pb.PipelineCommand_StartRun,
  say: (message: string) => void,
): Promise<void> {
  const { workspace } = work.session;
  const { signal } = work.asker;
  const names = new Set(pipeline.flows.map(({ name }) => name));
  const unsubscribe = workspace.subscribe((event) => {
    if (event.kind === 'progress' && names.has(event.progress.name))
      say(`Flow ${event.progress.name} has written ${event.progress.sink.numOutputRows} rows.`);
    if (event.kind === 'notice' && names.has(event.stream)) say(`Flow ${event.stream}: ${event.notice.message}`);
  });
  try {
    for (const options of updatesOf(run)) {
      const [failed] = (await runUpdate(workspace, pipeline, { ...options, signal })).failed;
      signal.throwIfAborted();
      if (failed === undefined) continue;
      const error = given(workspace.streams.hop(failed).status.error);
      throw StudioError.fromData({ ...error, message: `The flow ${failed} has failed: ${error.message}` });
    }
  } finally {
    unsubscribe();
    await provideFlows(workspace, pipeline.spec.name);
  }
}

async function startRun(plan: PlanReader, graph: Graph, run: pb.PipelineCommand_StartRun, send: Send): Promise<void> {
  const { workspace } = plan.work.session;
  const readers: PlanReader[] = [];
  const say = (message: string): void => {
    const event = { message, timestamp: timestampFromMs(workspace.clock.nowMs()) };
    // It fails only once the call is cancelled, which stops the update too.
    send({ responseType: { case: 'pipelineEventResult', value: { event } } }).catch(() => undefined);
  };
  try {
    const pipeline = await load(plan, graph, run, readers);
    await (run.dry ? checkTables(workspace, pipeline) : update(plan, pipeline, run, say)).finally(pipeline.close);
    say(run.dry ? 'The pipeline is valid. Nothing was run.' : 'Run is COMPLETED.');
  } finally {
    for (const reader of readers) await reader.close();
  }
}

export async function pipelineCommand(
  plan: PlanReader,
  { commandType: command }: pb.PipelineCommand,
  send: Send,
): Promise<Result> {
  const { graphs } = plan.client;
  const graphOf = ({ dataflowGraphId = '' }: { dataflowGraphId?: string }): Graph => given(graphs.get(dataflowGraphId));
  switch (command.case) {
    case 'createDataflowGraph': {
      const dataflowGraphId = randomUUID();
      graphs.set(dataflowGraphId, { head: command.value, elements: [] });
      const resultType = { case: 'createDataflowGraphResult', value: { dataflowGraphId } } as const;
      return { case: 'pipelineCommandResult', value: { resultType } };
    }
    case 'dropDataflowGraph':
      return void graphs.delete(given(command.value.dataflowGraphId));
    case 'defineOutput':
    case 'defineFlow':
    case 'defineSqlGraphElements':
      return void graphOf(command.value).elements.push(command);
    case 'startRun':
      return void (await startRun(plan, graphOf(command.value), command.value, send));
    default:
      throw lacking('pipeline command', command.case);
  }
}
