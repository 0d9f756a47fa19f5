// Renaming a zone, hop or table keeps its checkpoint, and updates the SQL that names it.
import { dirname, join } from 'node:path';
import {
  type TableName,
  type TableTarget,
  fullName,
  parseTableKey,
  partsWithin,
  targetKey,
} from '../../catalog/table-name';
import { asSecurable } from '../../catalog/securables';
import { zoneNamed } from '../../connectors/files/zones';
import { sameName } from '../../core/data-type';
import { StudioError, notSupportedYet } from '../../core/error';
import { isInside } from '../../core/fence';
import { rename } from '../../core/file-moves';
import { mkdir } from '../../core/file-writes';
import { statIfExists } from '../../core/files';
import { present } from '../../core/invariants';
import { Options } from '../../core/options';
import { findNamed } from '../../core/records';
import { bindScopeOf } from '../../pipeline/model/flow';
import type { HopLinks } from '../../pipeline/model/graph';
import type { NodeId } from '../../pipeline/model/graph-types';
import type { JobConfig, StepConfig, TaskConfig } from '../../pipeline/model/job-schema';
import { checkedPipeline } from '../../pipeline/model/pipeline-file';
import { type Pipeline, nodeName } from '../../pipeline/model/pipeline-schema';
import type { PipelineRuntime } from '../../pipeline/run/runtime';
import { whileStopped } from './refresh';
import { isTable, withSqlRenamed } from './rename-in-sql';

interface Renaming {
  readonly pipeline: Pipeline;
  readonly moves: readonly (readonly [from: string, to: string])[];
}

function withKey<Value>(
  record: Readonly<Record<string, Value>>,
  isOld: (key: string) => boolean,
  to: string,
): Record<string, Value> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [isOld(key) ? to : key, value]));
}

function mapValues<Value>(
  record: Readonly<Record<string, Value>>,
  change: (value: Value) => Value,
): Record<string, Value> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value)]));
}

function taken(name: string): StudioError {
  return new StudioError('NAME_ALREADY_USED', { message: `The name "${name}" is already in use.` });
}

async function renameHop(
  { pipeline, flows, paths: { folder } }: PipelineRuntime,
  from: string,
  to: string,
): Promise<Renaming> {
  const { name } = flows.get(from);
  if (!sameName(name, to) && flows.find(to)) throw taken(to);
  const hasOwnFolder = new Options(flows.get(name).config.options).has('checkpointLocation');
  const moves = hasOwnFolder ? [] : [[(await flows.checkpoint(name)).folder, join(folder, 'checkpoints', to)] as const];
  if (!sameName(name, to) && moves[0] && (await statIfExists(moves[0][1]))) {
    throw new StudioError('NAME_ALREADY_USED', {
      message: `An earlier hop was named "${to}", and what it had read is still kept under that name.`,
      fix: `Choose another name. Or, if that hop is gone for good, delete the folder checkpoints/${to}.`,
    });
  }
  const inStep = <Task extends StepConfig>(task: Task): Task => {
    const hops = task.hops_task?.hops?.map((hop) => (sameName(hop, name) ? to : hop));
    return hops ? { ...task, hops_task: { hops } } : task;
  };
  const inTask = (task: TaskConfig): TaskConfig => {
    const each = task.for_each_task;
    return each ? { ...task, for_each_task: { ...each, task: inStep(each.task) } } : inStep(task);
  };
  const jobs = pipeline.jobs && mapValues(pipeline.jobs, (job) => ({ ...job, tasks: job.tasks.map(inTask) }));
  return { pipeline: { ...pipeline, jobs, streams: withKey(pipeline.streams, (key) => key === name, to) }, moves };
}

async function renameZone(workspace: PipelineRuntime, from: string, to: string): Promise<Renaming> {
  const {
    pipeline,
    catalog,
    paths: { folder },
  } = workspace;
  const [name] = zoneNamed(pipeline, from);
  // In a hop, a zone hides a table of the same bare name.
  const hidesTable = (await catalog.listTables(catalog.defaultNamespace)).some((table) => sameName(table.name, to));
  if (!sameName(name, to) && (findNamed({ ...pipeline.zones, ...pipeline.views }, to) || hidesTable)) throw taken(to);
  const renamed = await withSqlRenamed(
    pipeline,
    bindScopeOf({}, pipeline, workspace),
    ({ zone }) => zone?.name === name,
    [to],
  );
  const moves = ['state', 'settings', 'sent.jsonl'].map(
    (kind) => [join(folder, 'simulator', `${name}.${kind}`), join(folder, 'simulator', `${to}.${kind}`)] as const,
  );
  return { pipeline: { ...renamed, zones: withKey(pipeline.zones, (key) => key === name, to) }, moves };
}

function namedTable(target: TableTarget): TableName {
  if ('path' in target)
    throw notSupportedYet('Renaming a table that is known by its path', { fix: 'Move its folder, and edit the path.' });
  return target;
}

async function renameTable(workspace: PipelineRuntime, fromText: string, toText: string): Promise<Renaming> {
  const { pipeline, catalog, paths } = workspace;
  const [from, to] = [namedTable(parseTableKey(fromText)), namedTable(catalog.targetOf(toText))];
  const isOld = (text: string): boolean => targetKey(catalog.targetOf(text)) === fullName(from);
  const isWritten = Object.values(pipeline.streams).some(
    ({ table }) => targetKey(catalog.targetOf(table)) === fullName(to),
  );
  if (isWritten || catalog.declaration(to) || (await catalog.find(to))) throw taken(fullName(to));
  if ((await catalog.store.read()).relations[fullName(from)]) {
    throw notSupportedYet('Renaming a view or an external table here', { fix: 'Use ALTER TABLE … RENAME TO.' });
  }
  const scope = bindScopeOf({}, pipeline, workspace);
  const newName = partsWithin(scope.namespace.catalog, to);
  const renamed = await withSqlRenamed(pipeline, scope, (source) => isTable(source, fullName(from)), newName);
  const [oldFolder, newFolder] = [(await catalog.tableFor(from)).folder, (await catalog.tableFor(to)).folder];
  const staysPut = catalog.declaration(from)?.location !== undefined;
  const followed = (location: string): string =>
    !staysPut && isInside(oldFolder, paths.locate(location))
      ? paths.shown(newFolder + paths.locate(location).slice(oldFolder.length))
      : location;
  const streams = mapValues(renamed.streams, (stream) => ({
    ...stream,
    table: isOld(stream.table) ? catalog.textOf(to) : stream.table,
    options:
      stream.options &&
      Object.fromEntries(
        Object.entries(stream.options).map(([key, value]) => [
          key,
          sameName(key, 'checkpointLocation') ? followed(value) : value,
        ]),
      ),
  }));
  const inJob = (job: JobConfig): JobConfig => {
    const update = job.trigger?.table_update;
    if (!update) return job;
    const table_names = update.table_names.map((name) => (isOld(name) ? catalog.textOf(to) : name));
    return { ...job, trigger: { ...job.trigger, table_update: { ...update, table_names } } };
  };
  const jobs = pipeline.jobs && mapValues(pipeline.jobs, inJob);
  return {
    pipeline: {
      ...renamed,
      streams,
      jobs,
      tables: pipeline.tables && withKey(pipeline.tables, isOld, catalog.textOf(to)),
    },
    moves: staysPut ? [] : [[oldFolder, newFolder]],
  };
}

const RENAMERS = { stream: renameHop, zone: renameZone, table: renameTable };

/** A cell's or a source file's code has the old name, and is not ours to edit. */
function refuseWhileInCell(affected: readonly HopLinks[]): void {
  for (const { name, provider } of affected.map(({ flow }) => flow)) {
    if (provider.kind === 'declarative')
      throw new StudioError('STREAM_IS_IN_A_CELL', {
        message: `${provider.place.source} defines the flow ${name}, and would keep the old name.`,
        fix: 'Change the name in that file.',
      });
    if (provider.kind !== 'notebook') continue;
    throw new StudioError('STREAM_IS_IN_A_CELL', {
      message: `A cell of ${provider.notebook.name} started the stream ${name}, and its code would keep the old name.`,
    });
  }
}

/** Gives the node's new id. */
export async function renameNode(workspace: PipelineRuntime, id: NodeId, to: string): Promise<NodeId> {
  const kind = id.slice(0, id.indexOf(':')) as keyof typeof RENAMERS;
  const from = id.slice(kind.length + 1);
  const newId: NodeId = `${kind}:${kind === 'table' ? fullName(namedTable(workspace.catalog.targetOf(to))) : to}`;
  if (newId === id) return id;
  if (kind !== 'table' && !nodeName.safeParse(to).success) {
    throw new StudioError('PIPELINE_INVALID', {
      message: `"${to}" cannot name a ${kind === 'zone' ? 'zone' : 'hop'}.`,
      fix: 'Use at most 128 letters, digits, "_" and "-", with no spaces.',
    });
  }
  const graph = await workspace.flows.graph();
  const isNode = (link: { zone: string } | { target: Parameters<typeof targetKey>[0] }): boolean =>
    ('zone' in link ? `zone:${link.zone}` : `table:${targetKey(link.target)}`) === id;
  const affected = graph.hops.filter(
    ({ name, inputs, output }) => `stream:${name}` === id || [...inputs, ...(output ? [output] : [])].some(isNode),
  );
  refuseWhileInCell(affected);
  const wasStarted = kind === 'stream' && workspace.streams.hop(from).startedAs !== undefined;
  await whileStopped(
    workspace,
    affected.map(({ name }) => name),
    async (lock) => {
      const done: Renaming['moves'][number][] = [];
      try {
        await workspace.streams.updatePipeline(async () => {
          const { pipeline, moves } = await RENAMERS[kind](workspace, from, to);
          const renamed = checkedPipeline({
            ...pipeline,
            positions: pipeline.positions && withKey(pipeline.positions, (key) => key === id, newId),
          });
          await workspace.catalog.settle();
          await workspace.streams.freeFolders(affected.map(({ name }) => name));
          for (const [source, target] of moves) {
            if (!sameName(source, target) && (await statIfExists(target))) throw taken(workspace.paths.shown(target));
            if (!(await statIfExists(source))) continue;
            await mkdir(dirname(target), { recursive: true });
            await rename(source, target);
            done.push([source, target]);
          }
          return renamed;
        }, lock);
        if (kind === 'table') {
          const [before, after] = [from, newId.slice(kind.length + 1)].map((key) =>
            asSecurable(namedTable(parseTableKey(key))),
          );
          await workspace.catalog.moveGovernance(present(before), after);
        }
      } catch (error) {
        for (const [source, target] of done) await rename(target, source);
        throw error;
      }
    },
  );
  workspace.catalog.announce();
  if (wasStarted) await workspace.streams.start([to]);
  return newId;
}
