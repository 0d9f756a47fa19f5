// Finds a job in pipeline.json or in a bundle, and checks how its tasks hang together.
import { dirname, resolve } from 'node:path';
import { PIPELINE_FILE } from '../catalog/declarations';
import { sameName } from '../core/data-type';
import { type ErrorPlace, StudioError } from '../core/error';
import { present } from '../core/invariants';
import { findNamed, plainName } from '../core/records';
import { didYouMean } from '../core/suggest';
import { readBundle } from '../declarative/bundle';
import { listedSpec } from '../declarative/open-pipelines';
import { type PipelineSpec, specInBundle } from '../declarative/spec';
import { checked, invalidAt } from '../declarative/yaml-file';
import { type BundleJob, type JobConfig, type TaskConfig, jobShape } from '../pipeline/model/job-schema';
import { pathOf } from './step-path';
import type { Pipeline } from '../pipeline/model/pipeline-schema';
import type { PipelineRuntime } from '../pipeline/run/runtime';
import { notebookNamed } from '../python/cell-kinds';

/** What says where, for whom, when and how many at once Databricks runs a job. */
const OF_THE_CLOUD = new RegExp(
  [
    '^(job_clusters|environments|permissions|tags|run_as|queue|max_concurrent_runs|performance_target|budget_policy_id|format|edit_mode|continuous\\.task_retry_mode)$',
    '^(tasks\\.\\d+\\.(for_each_task\\.task\\.)?)?(email_notifications|webhook_notifications|notification_settings|health)$',
    '^tasks\\.\\d+\\.(for_each_task\\.task\\.)?(new_cluster|existing_cluster_id|job_cluster_key|environment_key|libraries|disable_auto_optimization|for_each_task\\.concurrency|\\w+_task\\.(file\\.)?(source|warehouse_id))$',
  ].join('|'),
);
/** One run by hand needs none of these, and so none of their variables. */
const UNUSED_BY_HAND = new RegExp(`${OF_THE_CLOUD.source}|^(schedule|trigger|continuous)$`);

export interface Job {
  /** Safe as a folder's name. */
  readonly name: string;
  /** Its tasks come after those that they depend on. */
  readonly config: JobConfig;
  /** By the path as it is written. */
  readonly files: ReadonlyMap<string, string>;
  readonly pipelines: ReadonlyMap<string, PipelineSpec>;
  /** The YAML files of its bundle, if it comes from one. */
  readonly bundleFiles: readonly string[];
}

interface Origin extends Pick<Job, 'bundleFiles'> {
  /** Where its relative paths start. */
  readonly folder: string;
  placeOf(index: number): ErrorPlace;
  pipeline(id: string): Promise<PipelineSpec> | undefined;
}

function invalid(message: string, place: ErrorPlace): StudioError {
  return new StudioError('JOB_INVALID', { message, place });
}

function inOrder(tasks: readonly TaskConfig[], { placeOf }: Origin): TaskConfig[] {
  const keys = tasks.map(({ task_key }) => task_key);
  const ordered = new Set<TaskConfig>();
  const visit = (task: TaskConfig, waiting: readonly string[]): void => {
    const { task_key: key, depends_on: needs = [] } = task;
    const place = placeOf(tasks.indexOf(task));
    if (ordered.has(task)) return;
    if (keys.indexOf(key) !== tasks.indexOf(task)) throw invalid(`Two tasks have the key ${key}.`, place);
    if (waiting.includes(key))
      throw invalid(
        `These tasks wait for one another: ${[...waiting.slice(waiting.indexOf(key)), key].join(' → ')}.`,
        place,
      );
    for (const { task_key: other, outcome } of needs) {
      const needed = tasks[keys.indexOf(other)];
      if (!needed) throw invalid(`${key} depends on "${other}", which is no task.${didYouMean(other, keys)}`, place);
      if ((outcome === undefined) !== (needed.condition_task === undefined))
        throw invalid(`${key} must give an outcome for a condition that it depends on, and for no other task.`, place);
      visit(needed, [...waiting, key]);
    }
    ordered.add(task);
  };
  for (const task of tasks) visit(task, []);
  return [...ordered];
}

/** Finds every file, pipeline and hop now, so that a slip does not show only after other tasks have run. */
async function jobOf(name: string, config: JobConfig, origin: Origin, workspace: PipelineRuntime): Promise<Job> {
  const files = new Map<string, string>();
  const pipelines = new Map<string, PipelineSpec>();
  for (const [index, task] of config.tasks.entries()) {
    const step = task.for_each_task?.task ?? task;
    const [path, id] = [pathOf(step), step.pipeline_task?.pipeline_id];
    try {
      if (path !== undefined)
        files.set(path, await notebookNamed(path, resolve(origin.folder, 'job'), workspace.paths.folder));
      for (const hop of step.hops_task?.hops ?? []) workspace.flows.get(hop);
    } catch (error) {
      throw error instanceof StudioError ? invalid(error.message, origin.placeOf(index)) : error;
    }
    if (id === undefined) continue;
    const listed = findNamed(workspace.pipeline.pipelines, id)?.[1];
    const spec = origin.pipeline(id) ?? (listed && listedSpec(listed, workspace));
    if (!spec)
      throw invalid(`There is no pipeline "${id}" in the bundle, or in ${PIPELINE_FILE}.`, origin.placeOf(index));
    pipelines.set(id, await spec);
  }
  return {
    name: plainName(name, 'job'),
    config: { ...config, tasks: inOrder(config.tasks, origin) },
    files,
    pipelines,
    bundleFiles: origin.bundleFiles,
  };
}

export function jobNames({ jobs, bundleJobs }: Pipeline): string[] {
  return Object.keys({ ...jobs, ...bundleJobs });
}

/** As pipeline.json spells it. */
export function jobNamed(given: string, pipeline: Pipeline): string {
  const names = jobNames(pipeline);
  const name = names.find((one) => sameName(one, given));
  if (name !== undefined) return name;
  throw new StudioError('JOB_NOT_FOUND', { message: `There is no job "${given}".${didYouMean(given, names)}` });
}

async function ownJob(name: string, config: JobConfig, workspace: PipelineRuntime): Promise<Job> {
  if (findNamed(workspace.pipeline.bundleJobs, name))
    throw invalid(`"jobs" and "bundleJobs" both have a job ${name}.`, { source: PIPELINE_FILE });
  const placeOf = (index: number): ErrorPlace => ({ source: `${PIPELINE_FILE}: jobs.${name}.tasks.${index}` });
  return jobOf(
    name,
    config,
    { folder: workspace.paths.folder, bundleFiles: [], placeOf, pipeline: () => undefined },
    workspace,
  );
}

export async function linkedJob(
  { path, variables = {}, resource }: BundleJob,
  workspace: PipelineRuntime,
): Promise<Job> {
  const file = await workspace.paths.resolve(path);
  const bundled = await bundledJob(file, new Map(Object.entries(variables)), resource, OF_THE_CLOUD);
  return bundled.load(workspace);
}

/** Fails for a file that is outside the workspace and the approved folders. */
export async function listedJob(given: string, workspace: PipelineRuntime): Promise<Job> {
  const { jobs, bundleJobs } = workspace.pipeline;
  const name = jobNamed(given, workspace.pipeline);
  const own = findNamed(jobs, name)?.[1];
  const job = await (own ? ownJob(name, own, workspace) : linkedJob(present(bundleJobs?.[name]), workspace));
  for (const file of sourcesOf(job)) await workspace.paths.resolve(file);
  return { ...job, name };
}

function sourcesOf({ files, pipelines }: Job): string[] {
  return [...files.values(), ...[...pipelines.values()].flatMap((spec) => spec.files)];
}

/** A task's .sql file counts too, since it can have Python cells. */
export function runsCode(job: Job): boolean {
  return job.files.size > 0 || sourcesOf(job).some((file) => !file.toLowerCase().endsWith('.sql'));
}

export interface BundledJob {
  readonly root: string;
  readonly load: (workspace: PipelineRuntime) => Promise<Job>;
}

/** `resource` is the key of one job, where the file has several. */
export async function bundledJob(
  file: string,
  variables: ReadonlyMap<string, string>,
  resource?: string,
  unused = UNUSED_BY_HAND,
): Promise<BundledJob> {
  const bundle = await readBundle(file, variables);
  const jobs = bundle.resources('jobs');
  const [first, second] = [...jobs].filter(([key]) => (resource ?? key) === key);
  if (!first || second) {
    const whole = { file, value: undefined, placeOf: () => ({ source: file }) };
    if (jobs.size === 0 && bundle.hasPythonResources)
      throw invalidAt(
        whole,
        [],
        'It defines no job in YAML, and jobs that Python defines are not read.',
        'Write the job under resources.jobs, with the same keys.',
      );
    if (jobs.size === 0) throw invalidAt(whole, [], 'It defines no job.', 'Name the file that has resources.jobs.');
    throw invalidAt(whole, [], `It has the jobs ${[...jobs.keys()].join(', ')}.`, 'Choose one with --resource KEY.');
  }
  const [key, written] = first;
  const config = checked(
    bundle.filled(written, unused),
    jobShape,
    'docs/jobs.md lists the keys, and the kinds of task that can run here.',
  );
  const origin: Origin = {
    folder: dirname(written.file),
    bundleFiles: bundle.files,
    placeOf: (index) => written.placeOf(['tasks', index]),
    pipeline(id) {
      const found = bundle.resources('pipelines', true).get(id);
      return found && specInBundle(bundle, id, found);
    },
  };
  return { root: bundle.root, load: (workspace) => jobOf(key, config, origin, workspace) };
}
