import { createHash } from 'node:crypto';
import { readFile, readdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { zipSync } from 'fflate';
import { StudioError } from '../core/error';
import { mkdir } from '../core/file-writes';
import { listFolder, readTextIfExists, writeFileAtomic } from '../core/files';
import { packagePath } from '../core/package-root';
import type { Workspace } from '../workspace/workspace';
import { databricksHop, databricksNotebook } from './code/databricks';
import { pipelineModule, pysparkHop } from './code/pyspark';
import { EXPORT_MARK, readme } from './code/readme';
import { checkExportFolder } from './export-folder';
import type { PlannedPipeline } from './model';
import { planPipeline } from './plan';
import type { ExportResult, ExportTarget, HopCode } from './types';

const NOTEBOOK_FILE = 'notebook.py';
const SEAL = /(?<=-->) <!-- checksum \w+ -->/;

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

/** Stands beside the mark, and covers every file of the export. */
function seal(texts: Iterable<string>): string {
  const hash = createHash('sha256').update(JSON.stringify([...texts]));
  return ` <!-- checksum ${hash.digest('hex').slice(0, 16)} -->`;
}

async function checkReplaceable(folder: string, names: readonly string[]): Promise<void> {
  const present = (await listFolder(folder)).map(({ name }) => name);
  const clash = names.map((name) => name.split('/')[0] ?? '').find((name) => present.includes(name));
  if (!clash) return;
  const [marked = '', ...others] = await Promise.all(
    names.map(async (name) => (await readTextIfExists(join(folder, name))) ?? ''),
  );
  if (!marked.includes(EXPORT_MARK))
    throw new StudioError('EXPORT_FOLDER_IN_USE', {
      message: `${join(folder, clash)} is not from an export, and would be replaced.`,
    });
  if (!marked.includes(seal([marked.replace(SEAL, ''), ...others])))
    throw new StudioError('EXPORT_FOLDER_IN_USE', {
      message: `The export in ${folder} has changed since it was written, and the changes would be lost.`,
      fix: 'Export to another folder, or delete this one.',
    });
}

function filesOf(pipeline: PlannedPipeline, target: ExportTarget): Promise<Map<string, string>> {
  if (target === 'pyspark') return projectFiles(pipeline);
  return databricksNotebook(pipeline).then((text) => new Map([[NOTEBOOK_FILE, text]]));
}

/** Writes into a folder that is new, or holds no file of these names but those of an unedited export. */
export async function writeExport(
  pipeline: PlannedPipeline,
  target: ExportTarget,
  folder: string,
): Promise<ExportResult> {
  const files = await filesOf(pipeline, target);
  const [marked] = files.keys();
  await checkReplaceable(folder, [...files.keys()]);
  for (const [name, text] of files) {
    const content = name === marked ? text.replace(EXPORT_MARK, EXPORT_MARK + seal(files.values())) : text;
    await mkdir(dirname(join(folder, name)), { recursive: true });
    await writeFileAtomic(join(folder, name), content);
  }
  return { folder, files: [...files.keys()] };
}

/** As `writeExport`, for a folder that the user has named. */
export async function exportTo(
  workspace: Workspace,
  pipeline: PlannedPipeline,
  target: ExportTarget,
  folder: string,
): Promise<ExportResult> {
  await checkExportFolder(workspace, folder, [...(await filesOf(pipeline, target)).keys()]);
  return writeExport(pipeline, target, folder);
}

/** The same files as one archive, for a browser to download. */
export async function zipExport({ folder, files }: ExportResult): Promise<Uint8Array> {
  const entries = files.map(async (name) => [name, await readFile(join(folder, name))] as const);
  return zipSync(Object.fromEntries(await Promise.all(entries)));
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
