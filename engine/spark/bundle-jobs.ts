// The workspace's jobs as a bundle's resources, with the files that they run.
import { readFile } from 'node:fs/promises';
import { toStudioError } from '../core/error';
import { isInside } from '../core/fence';
import { portableRelative } from '../core/files';
import { present } from '../core/invariants';
import { decodeScript } from '../ingest/files/encoding';
import { type Job, listedJob } from '../jobs/job-source';
import { pathOf } from '../jobs/step-path';
import { withMagic } from '../notebooks/magic';
import { readCells } from '../notebooks/notebook-files';
import { hasNotebookMarks } from '../notebooks/source-format';
import type { JobConfig, StepConfig, TaskConfig } from '../pipeline/model/job-schema';
import { notebookNamed, runLine } from '../python/cell-kinds';
import type { Workspace } from '../workspace/workspace';
import { bundleStart } from './bundle-starts';
import { NOTEBOOK_FILE } from './code/bundle';
import { notCarried } from './export-opener';
import type { PlannedJob } from './model';
import type { Finding } from './types';

/** For a workspace that has no job of its own. */
const LOADING: JobConfig = { tasks: [{ task_key: 'load', hops_task: {} }] };
const ENVIRONMENT = { environment_key: 'default', spec: { environment_version: '4' } };

async function textOf(file: string): Promise<string> {
  return decodeScript(await readFile(file), file);
}

async function isNotebook(file: string): Promise<boolean> {
  return file.endsWith('.ipynb') || hasNotebookMarks(await textOf(file));
}

class JobPlanner {
  private readonly sources = new Map<string, string>();

  constructor(
    private readonly workspace: Workspace,
    private readonly job: Job,
    private readonly exported: readonly string[],
  ) {}

  async plan(): Promise<PlannedJob> {
    const { name, config } = this.job;
    const { schedule: _schedule, trigger: _trigger, continuous: _continuous, tasks: own, ...rest } = config;
    const settings = [...this.job.pipelines.values()].map(({ configuration }) => configuration);
    if (JSON.stringify([config, settings]).includes('${'))
      throw notCarried('It has "${" in its text, which a bundle takes for a variable.');
    const tasks = [];
    for (const task of own) tasks.push(await this.task(task));
    const pipelines: Record<string, unknown> = {};
    for (const [key, { root, files, catalog, schema, configuration }] of this.job.pipelines) {
      const libraries = [];
      for (const file of files)
        libraries.push({ [(await isNotebook(file)) ? 'notebook' : 'file']: { path: await this.copy(file) } });
      const target = { catalog: catalog ?? '${var.catalog}', schema: schema ?? 'default' };
      pipelines[key] = {
        name: key,
        serverless: true,
        ...target,
        root_path: `../${this.pathOf(root)}`,
        configuration,
        libraries,
      };
    }
    const hasScript = own.some((task) => (task.for_each_task?.task ?? task).spark_python_task);
    const resource = {
      name,
      ...rest,
      ...bundleStart(config, this.workspace),
      tasks,
      environments: hasScript ? [ENVIRONMENT] : undefined,
    };
    return { name, resource, pipelines, sources: this.sources };
  }

  private async task({ for_each_task: each, ...task }: TaskConfig): Promise<object> {
    return each ? { ...task, for_each_task: { ...each, task: await this.step(each.task) } } : this.step(task);
  }

  private async step({ hops_task: drain, ...step }: StepConfig): Promise<object> {
    const { notebook_task: notebook, sql_task: sql, spark_python_task: script, pipeline_task: update } = step;
    if (drain) {
      const hops = drain.hops?.map((hop) => this.workspace.flows.get(hop).name);
      const missing = hops?.find((hop) => !this.exported.includes(hop));
      if (missing !== undefined) throw notCarried(`It runs the hop ${missing}, which is not exported.`);
      const base_parameters = { root: '${var.root}', catalog: '${var.catalog}', hops: hops?.join(',') };
      return { ...step, notebook_task: { notebook_path: `../${NOTEBOOK_FILE}`, base_parameters } };
    }
    if (update)
      return { ...step, pipeline_task: { ...update, pipeline_id: `\${resources.pipelines.${update.pipeline_id}.id}` } };
    const written = pathOf(step);
    if (written === undefined) return step;
    const file = present(this.job.files.get(written));
    if (notebook && !(await isNotebook(file)))
      throw notCarried(
        `${written} is a plain file, and Databricks runs only a notebook in a notebook task.`,
        'Make the task a SQL file or a Python file.',
      );
    const path = await this.copy(file);
    if (notebook) return { ...step, notebook_task: { ...notebook, notebook_path: path } };
    if (sql) return { ...step, sql_task: { ...sql, file: { path }, warehouse_id: '${var.warehouse_id}' } };
    return {
      ...step,
      spark_python_task: { ...script, python_file: path },
      environment_key: ENVIRONMENT.environment_key,
    };
  }

  private pathOf(file: string): string {
    const { folder } = this.workspace;
    if (!isInside(folder, file)) throw notCarried(`It runs ${file}, which is outside the workspace.`);
    return `src/${portableRelative(folder, file)}`;
  }

  /** With the notebooks that it runs by %run. Gives its path from resources/. */
  private async copy(file: string): Promise<string> {
    const path = this.pathOf(file);
    if (this.sources.has(path)) return `../${path}`;
    this.sources.set(path, await textOf(await this.workspace.paths.resolve(file)));
    for (const { language, text } of (await readCells(file)).cells.map(withMagic))
      if (language === 'run') await this.copy(await notebookNamed(runLine(text).name, file, this.workspace.folder));
    return `../${path}`;
  }
}

/** `exported` names the hops that the notebook has. A job that cannot carry over is left out, with a finding. */
export async function planJobs(
  workspace: Workspace,
  exported: readonly string[],
): Promise<{ jobs: PlannedJob[]; leftOut: Finding[] }> {
  const [jobs, leftOut]: [PlannedJob[], Finding[]] = [[], []];
  const leaveOut = (name: string, thrown: unknown): void => {
    const error = toStudioError(thrown).toData();
    leftOut.push({ ...error, message: `The job is left out. ${error.message}`, stream: name, blocks: false });
  };
  const { jobs: own = {}, bundleJobs = {} } = workspace.pipeline;
  for (const [name, { path }] of Object.entries(bundleJobs))
    leaveOut(name, notCarried(`It is in a bundle already: ${path}.`, 'Deploy that bundle.'));
  for (const name of Object.keys(own)) {
    try {
      jobs.push(await new JobPlanner(workspace, await listedJob(name, workspace), exported).plan());
    } catch (thrown) {
      leaveOut(name, thrown);
    }
  }
  if (Object.keys(own).length === 0) {
    const loading: Job = { name: 'load', config: LOADING, files: new Map(), pipelines: new Map(), bundleFiles: [] };
    jobs.push(await new JobPlanner(workspace, loading, exported).plan());
  }
  return { jobs, leftOut };
}
