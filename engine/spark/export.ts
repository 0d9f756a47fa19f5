import { mkdir, readFile, readdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { StudioError } from '../core/error';
import { listFolder, readTextIfExists, writeFileAtomic } from '../core/files';
import { packagePath } from '../core/package-root';
import type { Workspace } from '../workspace/workspace';
import { databricksHop, databricksNotebook } from './code/databricks';
import { pipelineModule, pysparkHop } from './code/pyspark';
import { EXPORT_MARK, readme } from './code/readme';
import type { PlannedPipeline } from './model';
import { planPipeline } from './plan';
import type { ExportResult, ExportTarget, HopCode } from './types';

const NOTEBOOK_FILE = 'notebook.py';

async function projectFiles(pipeline: PlannedPipeline): Promise<Map<string, string>> {
  const folder = packagePath('resources', 'spark', 'project');
  const helpers = (await readdir(join(folder, 'lakehouse'))).filter((name) => name.endsWith('.py'));
  const copied = ['main.py', 'requirements.txt', ...helpers.map((name) => `lakehouse/${name}`)];
  const texts = await Promise.all(
    copied.map(async (name) => [name, await readFile(join(folder, name), 'utf8')] as const),
  );
  return new Map([['README.md', readme(pipeline)], ['pipeline.py', pipelineModule(pipeline)], ...texts]);
}

/** Fails if a hop is blocked. */
export function checkCarried({ findings }: PlannedPipeline): void {
  const blocked = findings.filter(({ blocks }) => blocks).map(({ stream }) => stream);
  if (blocked.length > 0)
    throw new StudioError('EXPORT_BLOCKED', {
      message: `These hops cannot carry over as they are: ${blocked.join(', ')}.`,
    });
}

/** Writes into a folder that is new, or holds no file of these names but those of an earlier export. */
export async function writeExport(
  pipeline: PlannedPipeline,
  target: ExportTarget,
  folder: string,
): Promise<ExportResult> {
  const files =
    target === 'pyspark'
      ? await projectFiles(pipeline)
      : new Map([[NOTEBOOK_FILE, await databricksNotebook(pipeline)]]);
  const [marked = ''] = files.keys();
  const present = (await listFolder(folder)).map(({ name }) => name);
  const clash = [...files.keys()].find((name) => present.includes(name.split('/')[0] ?? ''));
  if (clash && !(await readTextIfExists(join(folder, marked)))?.includes(EXPORT_MARK))
    throw new StudioError('EXPORT_FOLDER_IN_USE', {
      message: `${join(folder, clash.split('/')[0] ?? '')} is not from an export, and would be replaced.`,
    });
  for (const [name, content] of files) {
    await mkdir(dirname(join(folder, name)), { recursive: true });
    await writeFileAtomic(join(folder, name), content);
  }
  return { folder, files: [...files.keys()] };
}

export async function hopCode(
  workspace: Workspace,
  stream: string,
  target: ExportTarget,
  signal?: AbortSignal,
): Promise<HopCode> {
  const { hops, findings } = await planPipeline(workspace, { target, streams: [stream], signal, isExcerpt: true });
  const [hop] = hops;
  return { code: hop && (target === 'pyspark' ? pysparkHop(hop) : databricksHop(hop)), findings };
}
