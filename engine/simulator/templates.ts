import { mkdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { StudioError } from '../core/error';
import { listFolder, statIfExists, writeFileAtomic } from '../core/files';
import { packagePath } from '../core/package-root';
import { didYouMean } from '../core/suggest';
import { listFiles } from '../ingest/files/listing';
import { PIPELINE_FILE } from '../workspace/pipeline-file';
import { Workspace } from '../workspace/workspace';
import { Simulator } from './simulator';

export const DEFAULT_TEMPLATE = 'school';
const MANIFEST = 'template.json';

/** A folder under resources/templates. Its other files are copied into the new workspace. */
export interface Template {
  readonly name: string;
  readonly title: string;
  readonly description: string;
  /** The files that are generated at the start. */
  readonly land: readonly { readonly zone: string; readonly numRows: number }[];
}

/** The default first. */
export async function listTemplates(): Promise<Template[]> {
  const folder = packagePath('resources', 'templates');
  const names = (await listFolder(folder)).filter((entry) => entry.isDirectory()).map(({ name }) => name);
  names.sort((a, b) => Number(b === DEFAULT_TEMPLATE) - Number(a === DEFAULT_TEMPLATE) || a.localeCompare(b));
  return Promise.all(
    names.map(async (name) => ({
      ...(JSON.parse(await readFile(join(folder, name, MANIFEST), 'utf8')) as Template),
      name,
    })),
  );
}

/** Makes a workspace in `folder`. It overwrites nothing. */
export async function createWorkspace(folder: string, templateName = DEFAULT_TEMPLATE): Promise<void> {
  const templates = await listTemplates();
  const template = templates.find(({ name }) => name === templateName.toLowerCase());
  if (!template) {
    const names = templates.map(({ name }) => name);
    throw new StudioError('TEMPLATE_NOT_FOUND', {
      message: `There is no template "${templateName}".${didYouMean(templateName, names)}`,
      fix: `Use one of ${names.join(', ')}.`,
    });
  }
  const source = packagePath('resources', 'templates', template.name);
  const files = (await listFiles(source)).map(({ path }) => path).filter((path) => path !== MANIFEST);
  for (const path of [PIPELINE_FILE, 'landing', 'checkpoints', ...files]) {
    if (await statIfExists(join(folder, path)))
      throw new StudioError('WORKSPACE_NOT_EMPTY', { message: `${folder} already has ${path}.` });
  }
  await mkdir(folder, { recursive: true });
  for (const path of files) await writeFileAtomic(join(folder, path), await readFile(join(source, path)));
  const workspace = await Workspace.open(folder);
  try {
    const simulator = new Simulator(workspace);
    for (const { path } of Object.values(workspace.pipeline.zones))
      await mkdir(await workspace.paths.resolve(path), { recursive: true });
    for (const { zone, numRows } of template.land) await simulator.land(zone, { numRows });
  } finally {
    await workspace.close();
  }
}
