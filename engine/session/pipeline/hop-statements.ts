import { bindMentions } from '../../binder/bind-query';
import { InputOpener } from '../../binder/input-opener';
import { namedWhole, namespaceWrittenOut, refuseTemporaryNames } from '../../binder/whole-names';
import { settingsToAgree } from '../../catalog/settings';
import { type TableName, defaultNamespace, fullName, schemaKey, sqlNameOf, targetKey } from '../../catalog/table-name';
import { declaredTypeDdl } from '../../core/char';
import { sparkName } from '../../core/ddl';
import { type ErrorData, StudioError, notSupportedYet } from '../../core/error';
import { present } from '../../core/invariants';
import { freeName, without } from '../../core/records';
import type { Relation } from '../../core/relation';
import { applyEdits } from '../../core/text-edits';
import type { WayOn } from '../../core/ways-on';
import { hasOwnValue } from '../../delta';
import { fullRefresh, resetCheckpoint } from '../../editing/control/refresh';
import { hopFlow, streamConfigOf } from '../../pipeline/model/flow';
import { analyseFlow, flowResolver } from '../../pipeline/model/flow-query';
import type { HopLinks, PipelineGraph } from '../../pipeline/model/graph';
import type { Pipeline } from '../../pipeline/model/pipeline-schema';
import { withZones } from '../../pipeline/model/streamed-paths';
import { type Span, parseQuery, sourceText } from '../../sql';
import type { StatementContext } from '../context';
import { withTablesRenamed, withoutLive } from '../datasets';
import { pathOf, scopeOf, tableNameOf } from '../statements/names';
import { resultOf } from '../statements/results';
import { type HopSchedule, withSchedule, withoutSchedule } from './hop-schedule';
import type { HopDefinition, HopDrop, HopRefresh, ScheduleChange } from './hop-syntax';

const OUTGROWN_CHECKPOINT = /^(INVALID_STREAMING_CHECKPOINT_SOURCES|STATE_STORE_|STREAMING_STATEFUL_OPERATOR)/;

function writersOf(table: TableName, graph: PipelineGraph): string[] {
  return graph.hops
    .filter(({ output }) => output && targetKey(output.target) === fullName(table))
    .map(({ name }) => name);
}

/** Says so when a hop writes a table of the same name in another catalog, as after an upgrade. */
function namesakeOf(table: TableName, graph: PipelineGraph): { hint: string; fix: string } | undefined {
  for (const { name, output } of graph.hops) {
    const other = output?.target;
    if (!other || 'path' in other || other.schema !== table.schema || other.name !== table.name) continue;
    if (other.catalog === table.catalog) continue;
    return {
      hint: ` The hop ${name} writes ${sqlNameOf(other)}.`,
      fix: `If you mean that table, write ${sqlNameOf(other)}.`,
    };
  }
  return undefined;
}

function noWriter(
  code: 'STREAM_NOT_FOUND' | 'TABLE_OR_VIEW_NOT_FOUND',
  table: TableName,
  graph: PipelineGraph,
): StudioError {
  const { hint = '', fix = 'Name a streaming table or a materialized view.' } = namesakeOf(table, graph) ?? {};
  return new StudioError(code, { message: `No hop writes ${fullName(table)}.${hint}`, fix });
}

function columnsDdl(columns: HopDefinition['columns']): string {
  const filled = columns.find(hasOwnValue);
  if (filled) {
    throw notSupportedYet(`DEFAULT or GENERATED on the column "${filled.name}" of a hop's table`, {
      fix: 'Compute the column in the query. Or make the table with CREATE TABLE, and point a hop at it on the canvas or in pipeline.json.',
    });
  }
  return columns
    .map((column) => `${sparkName(column.name)} ${declaredTypeDdl(column)}${column.nullable ? '' : ' NOT NULL'}`)
    .join(', ');
}

/** The query as a hop's SQL, with the zones that it needs. */
async function hopSql(
  text: string,
  table: TableName,
  pipeline: Pipeline,
  { workspace, session, signal }: StatementContext,
): Promise<{ sql: string; zones: Pipeline['zones'] }> {
  const scope = { ...session.scope(signal), pipeline, isInPipeline: true };
  const written = await withTablesRenamed(text, withoutLive);
  const query = parseQuery(written);
  const mentions = await bindMentions(query, scope);
  refuseTemporaryNames(mentions);
  const home = defaultNamespace(pipeline);
  const names =
    schemaKey(session.namespace) === schemaKey(home) ? [] : mentions.flatMap((one) => namedWhole(one, home.catalog));
  const edits = [...names, ...namespaceWrittenOut(query, session.namespace, home)];
  const naming = {
    workspace,
    scope: { ...scope, namespace: home },
    nameFor: () => `${table.name}_files`,
    redefines: true,
  };
  const { sql, zones } = await withZones(applyEdits(written, edits), naming);
  return { sql, zones: { ...pipeline.zones, ...zones } };
}

/** Refuses what only a declarative pipeline can do. */
function queryOfHop({ query, clusterBy, columnNames }: HopDefinition): Span {
  if (query && !clusterBy && columnNames.length === 0) return query;
  const what = !query ? 'no query' : clusterBy ? 'CLUSTER BY' : 'columns that have no types';
  throw notSupportedYet(`A hop with ${what}`, {
    fix: 'Run the file as a declarative pipeline: see docs/pipelines.md.',
  });
}

async function withHop(
  definition: HopDefinition,
  table: TableName,
  name: string,
  pipeline: Pipeline,
  context: StatementContext,
): Promise<Pipeline> {
  const { workspace, signal } = context;
  const { sql, zones } = await hopSql(sourceText(queryOfHop(definition)), table, pipeline, context);
  const declared = {
    ...definition.table,
    ...(definition.columns.length > 0 && { schema: columnsDdl(definition.columns) }),
  };
  const expectations = definition.expectations.length > 0 ? [...definition.expectations] : undefined;
  const config = {
    ...pipeline.streams[name],
    sql,
    table: workspace.catalog.textOf(table),
    expectations,
    options: { mergeSchema: 'true', ...pipeline.streams[name]?.options },
    settings: settingsToAgree(context.session, pipeline).settings,
  };
  const tables = Object.keys(declared).length > 0 ? { ...pipeline.tables, [config.table]: declared } : pipeline.tables;
  const next = { ...pipeline, zones, tables, streams: { ...pipeline.streams, [name]: config } };
  const graph = await workspace.flows.graphWith(next);
  const isStreaming = definition.kind === 'streamingTable';
  if (graph.hop(name)?.isView === isStreaming) {
    throw new StudioError('HOP_KIND_MISMATCH', {
      message: isStreaming ? 'A streaming table has to read a STREAM.' : 'A materialized view cannot read a STREAM.',
    });
  }
  const setting = { workspace, pipeline: next, graph, flow: hopFlow(name, config) };
  const resolver = flowResolver(setting, new InputOpener({ workspace, signal }), signal);
  try {
    await analyseFlow(setting, resolver);
  } catch (error) {
    const code = error instanceof StudioError ? error.code : undefined;
    // As in Lakeflow, an aggregate that cannot be appended is written whole.
    if (code?.startsWith('STREAMING_OUTPUT_MODE')) {
      const outputMode = config.outputMode === 'complete' ? undefined : 'complete';
      await analyseFlow({ ...setting, flow: hopFlow(name, { ...config, outputMode }) }, resolver);
      next.streams[name] = { ...config, outputMode };
    } else if (code !== 'STREAM_INPUT_MISSING') throw error;
  } finally {
    await resolver.close();
  }
  return rescheduled(next, present(graph.hop(name)), definition.schedule, context);
}

function rescheduled(
  pipeline: Pipeline,
  hop: HopLinks,
  schedule: HopSchedule | undefined,
  { workspace, session }: StatementContext,
): Pipeline {
  if (!schedule) return withoutSchedule(pipeline, hop.name);
  return withSchedule(pipeline, hop, schedule, { timeZone: session.timeZone, timeMs: workspace.clock.nowMs() });
}

export async function changeSchedule({ name, schedule }: ScheduleChange, context: StatementContext): Promise<void> {
  const { flows, streams } = context.workspace;
  const [table, graph] = [await tableNameOf(name, scopeOf(context)), await flows.graph()];
  const hops = writersOf(table, graph).map((writer) => present(graph.hop(writer)));
  if (hops.length === 0) throw noWriter('STREAM_NOT_FOUND', table, graph);
  await streams.updatePipeline((before) =>
    hops.reduce((pipeline, hop) => rescheduled(pipeline, hop, schedule, context), before),
  );
}

/** Brings hops up to date. One that is running is only waited for. */
async function catchUp(names: readonly string[], { workspace, signal, warn }: StatementContext): Promise<Relation> {
  const { streams, flows } = workspace;
  await streams.locked((lock) => streams.reconcile(lock));
  const hops = names.map((name) => streams.hop(name));
  const idle = hops.filter(({ isActive }) => !isActive).map(({ name }) => name);
  const unsubscribe = workspace.subscribe(
    (event) => event.kind === 'notice' && idle.includes(event.stream) && warn(event.notice),
  );
  await Promise.all([streams.drain(idle, signal), ...hops.map((hop) => hop.idle())]).finally(unsubscribe);
  signal?.throwIfAborted();
  for (const { status } of hops) if (status.error) throw StudioError.fromData(status.error);
  return resultOf(
    'hop STRING, table STRING, status STRING',
    hops.map(({ name, status }) => [name, streamConfigOf(flows.get(name))?.table, status.message]),
  );
}

export async function addHop(definition: HopDefinition, context: StatementContext): Promise<Relation | undefined> {
  const { workspace } = context;
  const table = await tableNameOf(definition.name, scopeOf(context));
  const graph = await workspace.flows.graph();
  const [writer] = writersOf(table, graph);
  const exists = writer !== undefined || (await workspace.catalog.find(table)) !== undefined;
  if (exists && definition.ifExists === 'keep') return undefined;
  if (context.session.timeZone !== workspace.timeZone) {
    throw new StudioError('PIPELINE_INVALID', {
      message: `A hop runs in the pipeline's time zone, ${workspace.timeZone}, and this session is in ${context.session.timeZone}.`,
      fix: 'Set "timeZone" in pipeline.json, or set the session back.',
    });
  }
  if (exists && (definition.ifExists === 'fail' || writer === undefined)) {
    const { hint = '', fix = 'Drop it first, or choose another name.' } = namesakeOf(table, graph) ?? {};
    throw new StudioError('TABLE_OR_VIEW_ALREADY_EXISTS', {
      message: `${fullName(table)} already exists${writer === undefined ? `, and no hop writes it.${hint}` : '.'}`,
      fix: writer === undefined ? fix : 'Use CREATE OR REFRESH.',
    });
  }
  const name = writer ?? freeName(table.name.replaceAll(' ', '_'), workspace.flows.byName);
  let before = workspace.pipeline;
  await workspace.streams.updatePipeline((pipeline) => withHop(definition, table, name, (before = pipeline), context));
  // After DROP TABLE, the hop starts over.
  if (!(await workspace.catalog.find(table))) await resetCheckpoint(workspace, name);
  return catchUp([name], context).catch(async (error: unknown) => {
    if (!(error instanceof StudioError) || !OUTGROWN_CHECKPOINT.test(error.code)) throw error;
    await workspace.streams.updatePipeline(() => before);
    throw new StudioError(error.code, {
      message: error.message,
      fix: 'The hop was left as it was. To start over, DROP STREAMING TABLE first.',
    });
  });
}

export async function refreshHop({ name, isFull, isForced }: HopRefresh, context: StatementContext): Promise<Relation> {
  const { workspace } = context;
  const table = await tableNameOf(name, scopeOf(context));
  const graph = await workspace.flows.graph();
  const writers = writersOf(table, graph);
  const [first] = writers;
  if (first === undefined) throw noWriter('STREAM_NOT_FOUND', table, graph);
  if (!isFull) return catchUp(writers, context);
  const toForce: WayOn = { kind: 'addWords', label: 'Refresh, and lose those rows', words: 'FORCE' };
  return catchUp((await fullRefresh(workspace, first, { force: isForced, toForce })).streams, context);
}

/** Takes the table's hops out of the pipeline with their checkpoints. Gives the statement that then drops the table. */
export async function dropHop({ name, ifExists }: HopDrop, context: StatementContext): Promise<string | undefined> {
  const { workspace } = context;
  const table = await tableNameOf(name, scopeOf(context));
  const graph = await workspace.flows.graph();
  const writers = writersOf(table, graph);
  if (writers.length === 0 && ifExists) return undefined;
  if (writers.length === 0) throw noWriter('TABLE_OR_VIEW_NOT_FOUND', table, graph);
  await workspace.streams.stop(writers);
  for (const writer of writers) await resetCheckpoint(workspace, writer);
  await workspace.streams.updatePipeline((pipeline) => ({
    ...writers.reduce(withoutSchedule, pipeline),
    streams: without(pipeline.streams, ...writers),
  }));
  return `DROP TABLE IF EXISTS ${sqlNameOf(table)}`;
}

/** DROP TABLE leaves the pipeline alone, so the user should hear of a hop that it strands. */
export async function warnOfWriters(name: HopDrop['name'], context: StatementContext): Promise<void> {
  if (pathOf(name) !== undefined || name.parts[0]?.toLowerCase() === 'global_temp') return;
  const table = await tableNameOf(name, scopeOf(context));
  const [writer] = writersOf(table, await context.workspace.flows.graph());
  if (writer !== undefined) context.warn(strandedHop(writer, table));
}

export function strandedHop(writer: string, table: TableName): ErrorData {
  const message = `The hop ${writer} writes ${fullName(table)}, and stays in the pipeline.`;
  const fix = 'DROP STREAMING TABLE removes it. A full refresh, or CREATE OR REFRESH, fills the table again.';
  return new StudioError('CHECKPOINT_OF_ANOTHER_TABLE', { message, fix }).toData();
}
