// Works out everything that an export needs to know of the pipeline, and what of it cannot carry over.
import { basename } from 'node:path';
import { bindQuery } from '../binder/bind-query';
import type { TableTarget } from '../catalog/table-name';
import { type Schema, findField } from '../core/data-type';
import { schemaDdl } from '../core/ddl';
import { parseSchema } from '../core/ddl-parse';
import { StudioError, toStudioError } from '../core/error';
import { Options } from '../core/options';
import { CONSTRAINT_PREFIX, portableText } from '../delta';
import { atKey, bindScopeOf, queryOf, streamConfigOf } from '../pipeline/model/flow';
import { analyseFlow, flowResolver, triggerOf } from '../pipeline/model/flow-query';
import type { HopLinks, PipelineGraph } from '../pipeline/model/graph';
import { declaredDefinition, tableSink } from '../pipeline/model/table-sink';
import { type Plan, analyzeQuery, nodesIn, nodesOf, parseExpression, parseQuery, scansOf } from '../sql';
import { SPARK_FOLDER } from '../streaming/spark-progress';
import type { Workspace } from '../workspace/workspace';
import { canStream, obstacleToDeclaring } from './declarable';
import { differencesOf, obstacleOf } from './differences';
import { ExportOpener, type ExportScope, notCarried, tableRef } from './export-opener';
import type { PlannedHop, PlannedPipeline, Read, TableCreation } from './model';
import { translateQuery } from './sql/translate';
import type { ExportTarget, Finding } from './types';
import { type Instability, unstableColumns } from './unstable-columns';

export interface PlanRequest {
  readonly target: ExportTarget;
  /** By default all that are in pipeline.json. */
  readonly streams?: readonly string[];
  /** The other hops run too, though their code is not asked for. */
  readonly isExcerpt?: boolean;
  readonly signal?: AbortSignal;
}

async function translateCondition(
  text: string,
  schema: Schema,
  { timeZone }: Workspace,
  target: ExportTarget,
): Promise<string> {
  return target === 'databricks' ? text : portableText(text, schema, timeZone);
}

/** As pipeline.json declares the table, or else with the partitions and rules that it has been given since. */
async function creationOf(
  workspace: Workspace,
  table: TableTarget,
  target: ExportTarget,
  keepsSchema: boolean,
  written: Schema = [],
): Promise<TableCreation> {
  const declared = workspace.catalog.declaration(table) ?? {};
  const { partitionBy, properties, description } = declaredDefinition(declared);
  const latest = await (await workspace.catalog.tableFor(table)).latest();
  const kept = Object.entries(latest?.metadata.configuration ?? {}).filter(
    ([key]) => key.startsWith(CONSTRAINT_PREFIX) || key === 'delta.enableChangeDataFeed',
  );
  const columns = declared.schema === undefined ? (latest?.schema ?? written) : parseSchema(declared.schema);
  const all = Object.fromEntries([...kept, ...Object.entries(properties ?? {})]);
  for (const [key, condition] of Object.entries(all))
    if (key.startsWith(CONSTRAINT_PREFIX)) all[key] = await translateCondition(condition, columns, workspace, target);
  return {
    ...(await tableRef(workspace, table)),
    schema: declared.schema ?? (keepsSchema && latest ? schemaDdl(latest.schema) : undefined),
    partitionBy: partitionBy ?? latest?.metadata.partitionColumns ?? [],
    properties: all,
    comment: description,
  };
}

async function planHop(
  links: HopLinks,
  graph: PipelineGraph,
  scope: ExportScope,
  target: ExportTarget,
): Promise<{ hop: PlannedHop; plan: Plan }> {
  const { workspace } = scope;
  const { name, flow } = links;
  const config = streamConfigOf(flow);
  const setting = { workspace, pipeline: workspace.pipeline, graph, flow };
  if (flow.provider.kind === 'declarative')
    throw notCarried(
      `${name} is defined in ${flow.provider.place.source}.`,
      'Run those source files themselves there.',
    );
  if (!config || flow.provider.kind !== 'pipelineFile')
    throw notCarried(
      `${name} was started by a notebook's cell.`,
      'Copy that cell, or keep the stream in the pipeline.',
    );
  if (config.autoCdc && target !== 'pipeline')
    throw notCarried(
      `${name} applies changes with AUTO CDC, which only a declarative pipeline can do.`,
      'Export it as a declarative pipeline, or export the other hops.',
    );
  await atKey(flow, 'trigger', () => triggerOf(config));
  await atKey(flow, 'expectations', () => {
    for (const { name: label, condition } of config.expectations ?? []) {
      if (nodesIn(parseExpression(condition)).some(({ kind }) => kind === 'subquery'))
        throw notCarried(`The expectation "${label}" has a subquery.`, "Join that table in the hop's SQL.");
    }
  });
  const bound = bindScopeOf(flow, workspace.pipeline, workspace);
  const { views, functions } = await bindQuery(queryOf(flow), bound);
  if (![bound, ...[...views, ...functions].map((one) => one.scope)].every(({ isAnsi }) => isAnsi))
    throw notCarried(
      'An export runs in ANSI mode, and this hop, or a view or function of it, does not.',
      'Turn ANSI mode on, and write try_cast where a value may not fit.',
    );
  const resolver = flowResolver(setting, new ExportOpener(scope), scope.signal);
  const { query, isView, outputMode, writeMode } = await analyseFlow(setting, resolver);
  await tableSink(setting, writeMode, isView);
  const expectations = await atKey(flow, 'expectations', () =>
    Promise.all(
      (config.expectations ?? []).map(
        async ({ name: label, condition, onViolation = 'warn' }) =>
          [label, await translateCondition(condition, query.schema, workspace, target), onViolation] as const,
      ),
    ),
  );
  const parsed = parseQuery(config.sql);
  const plan = await analyzeQuery(parsed, resolver);
  const keepsRows = nodesOf(plan).every(
    ({ kind }) => !['aggregate', 'distinct', 'deduplicate', 'setOperation'].includes(kind),
  );
  const reads = scansOf(plan).map(({ table }) => table.handle as Read);
  const isRecomputed =
    target === 'pipeline' && (isView || !canStream(config, plan, writeMode, reads, scope.unstreamable));
  const translation = await atKey(flow, 'sql', () =>
    translateQuery(parsed, resolver, {
      // A pipeline's views and tables share their names.
      hop: target === 'pipeline' ? `${name}_from` : name,
      target,
      marksStreams: target === 'pipeline' && !isRecomputed,
      guardsCasts: config.failedCasts === 'setAside',
      wantsArrival: config.upsert !== undefined && keepsRows && config.dropDuplicates?.columns.length !== 0,
    }),
  );
  const tables = links.inputs.filter((input) => 'target' in input);
  const readsItself = tables.some(({ folder }) => folder === links.output?.folder);
  const own = await creationOf(workspace, workspace.catalog.targetOf(config.table), target, readsItself, query.schema);
  const declared = tables.filter(
    (input) =>
      input.folder === links.output?.folder || workspace.catalog.declaration(input.target)?.schema !== undefined,
  );
  const unfilled = declared.filter(({ folder }) =>
    graph.writersOf(folder).every((writer) => graph.ordered().indexOf(writer) >= graph.ordered().indexOf(links)),
  );
  const hop = {
    ...translation,
    name,
    config,
    schema: query.schema,
    isView,
    isRecomputed,
    outputMode,
    writeMode,
    deletesGroups: outputMode === 'update' && typeof writeMode !== 'string' && query.filtersGroups,
    target: {
      ...own,
      partitionBy: new Options(config.options).get('partitionBy')?.split(/\s*,\s*/) ?? own.partitionBy,
    },
    creates: await Promise.all(unfilled.map((input) => creationOf(workspace, input.target, target, true))),
    reads,
    checkpoint: `${workspace.paths.shown((await workspace.flows.checkpoint(name)).folder)}/${SPARK_FOLDER}`,
    after: graph.upstreamOf(links).flatMap((other) => (other === links ? [] : [other.name])),
    isSoleWriter: graph.writersOf(links.output?.folder ?? '').length === 1,
    expectations,
  };
  return { hop, plan };
}

function columnsAfter({ schema, target }: PlannedHop, before: Schema | undefined): Schema {
  const known = before ?? (target.schema === undefined ? [] : parseSchema(target.schema));
  return [
    ...known,
    ...schema.filter(({ name }) => !findField(known, name)).map((column) => ({ ...column, nullable: true })),
  ];
}

/** Reads samples of the zones' files, and writes nothing. */
export async function planPipeline(
  workspace: Workspace,
  { target, streams, isExcerpt, signal }: PlanRequest,
): Promise<PlannedPipeline> {
  if (workspace.flows.fileError) throw workspace.flows.fileError;
  const graph = await workspace.flows.graph();
  const chosen = new Set(
    streams?.map((name) => workspace.streams.hop(name).name) ?? Object.keys(workspace.pipeline.streams),
  );
  const needed = graph.withUpstream(graph.hops.filter(({ name }) => chosen.has(name)));
  const written = new Set(
    graph.hops.flatMap(({ name, output }) =>
      output && (isExcerpt || chosen.has(name)) ? [workspace.paths.shown(output.folder)] : [],
    ),
  );

  const scope: ExportScope = { workspace, signal, planned: new Map(), surveyed: new Map(), unstreamable: new Set() };
  const hops: PlannedHop[] = [];
  const findings: Finding[] = [];
  const unstable = new Map<string, ReadonlyMap<string, Instability>>();
  for (const links of graph.ordered().filter((one) => needed.has(one))) {
    const stream = links.name;
    try {
      const { hop, plan } = await planHop(links, graph, scope, target);
      const { path } = hop.target;
      scope.planned.set(path, columnsAfter(hop, scope.planned.get(path)));
      if (hop.isRecomputed) scope.unstreamable.add(path);
      unstable.set(path, new Map([...(unstable.get(path) ?? []), ...unstableColumns(plan, unstable)]));
      if (!chosen.has(stream)) continue;
      const obstacle = obstacleOf(hop, target) ?? (target === 'pipeline' ? obstacleToDeclaring(hop) : undefined);
      if (obstacle) throw notCarried(...obstacle);
      hops.push({ ...hop, after: hop.after.filter((name) => chosen.has(name)) });
      for (const [message, fix] of new Map(
        differencesOf(hop, plan, target, written).map(([cause, remedy]) => [cause, remedy]),
      ))
        findings.push({ ...new StudioError('EXPORT_DIFFERS', { message, fix }).toData(), stream, blocks: false });
    } catch (thrown) {
      signal?.throwIfAborted();
      if (chosen.has(stream)) findings.push({ ...toStudioError(thrown).toData(), stream, blocks: true });
    }
  }
  const { jobs, leftOut } =
    target === 'databricks' && !isExcerpt
      ? await (
          await import('./bundle-jobs')
        ).planJobs(
          workspace,
          hops.map(({ name }) => name),
        )
      : { jobs: [], leftOut: [] };
  return {
    name: basename(workspace.folder),
    folder: workspace.folder,
    timeZone: workspace.timeZone,
    catalog: workspace.pipeline.defaultCatalog,
    hops,
    jobs,
    findings: [...findings, ...leftOut],
    unstable,
  };
}
