// A named copy of all that a pipeline reads and writes, to which the workspace can return.
import { lstat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { z } from 'zod';
import { PIPELINE_FILE } from '../catalog/declarations';
import { StudioError } from '../core/error';
import { isInside } from '../core/fence';
import { rename, rm } from '../core/file-moves';
import { copyAsItIs, mkdir } from '../core/file-writes';
import { listFolder, portableRelative, readTextIfExists, statIfExists, writeFileAtomic } from '../core/files';
import { parseJsonFile } from '../core/json-file';
import { Options } from '../core/options';
import { didYouMean } from '../core/suggest';
import type { PipelineRuntime } from '../pipeline/run/runtime';
import type { StartingPoint } from './types';

const FOLDER = 'starting-points';
const MANIFEST = 'point.json';
/** Where a return puts what it replaces, so that it can be undone. */
const BEFORE_RETURN = 'before-last-return';
const STANDARD_PATHS = [
  PIPELINE_FILE,
  'catalog.json',
  'landing',
  'topics',
  'tables',
  'catalogs',
  'checkpoints',
  'simulator',
  'cloud',
];
const FOLDER_OPTIONS = ['sourceArchiveDir', 'cleanSource.moveDestination', 'schemaLocation'];

const innerPath = z
  .string()
  .refine(
    (path) =>
      !/[\\:]/.test(path) &&
      path.split('/').every((part) => !['', '.', '..'].includes(part)) &&
      path.split('/')[0] !== FOLDER,
    'a path lies within the workspace',
  );
const manifestShape = z.object({
  formatVersion: z.literal(1),
  savedAtMs: z.number(),
  /** What the point holds, or knows to have been absent. */
  paths: z.array(innerPath),
  /** All that was at the top of the workspace. */
  entries: z.array(z.string()),
});
type Manifest = z.output<typeof manifestShape>;

function pointFolder(workspaceFolder: string, name: string): string {
  if (/^[\p{L}\p{N}_]([\p{L}\p{N}_ -]{0,62}[\p{L}\p{N}_])?$/u.test(name)) return join(workspaceFolder, FOLDER, name);
  throw new StudioError('STARTING_POINT_INVALID', {
    message: `${JSON.stringify(name.slice(0, 80))} cannot name a starting point.`,
    fix: 'Use at most 64 letters, digits, spaces, "_" and "-".',
  });
}

async function readManifest(workspaceFolder: string, name: string): Promise<Manifest | undefined> {
  const text = await readTextIfExists(join(pointFolder(workspaceFolder, name), MANIFEST));
  const format = { fileName: `${FOLDER}/${name}/${MANIFEST}`, version: 1, shape: manifestShape } as const;
  return text === undefined ? undefined : parseJsonFile(text, { ...format, code: 'STARTING_POINT_INVALID' });
}

async function requireManifest(workspaceFolder: string, name: string): Promise<Manifest> {
  const manifest = await readManifest(workspaceFolder, name);
  if (manifest) return manifest;
  const names = (await listStartingPoints(workspaceFolder)).map((point) => point.name);
  throw new StudioError('STARTING_POINT_NOT_FOUND', {
    message: `There is no starting point "${name}".${didYouMean(name, names)}`,
  });
}

function outermost(paths: readonly string[]): string[] {
  return [...new Set(paths)].filter((path) => !paths.some((other) => path.startsWith(`${other}/`)));
}

/** Every folder that the pipeline and the catalog use. */
async function usedFolders(workspace: PipelineRuntime): Promise<string[]> {
  const { pipeline, paths, zones, catalog, flows } = workspace;
  const { schemas, relations } = await catalog.store.read();
  const graph = await workspace.flows.graph();
  const located = [
    ...Object.values(pipeline.zones).flatMap(({ options }) =>
      FOLDER_OPTIONS.map((key) => new Options(options).get(key)),
    ),
    ...Object.values({ ...pipeline.tables }).map(({ location }) => location),
    ...Object.values(schemas).map(({ location }) => location),
    ...Object.values(relations).map((relation) => (relation.kind === 'delta' ? relation.location : undefined)),
  ];
  return Promise.all([
    ...located.flatMap((path) => (path ? [paths.resolve(path)] : [])),
    ...Object.values(pipeline.zones).map(async ({ path }) => (await zones.locate(path)).folder),
    ...flows.names.map(async (name) => (await flows.checkpoint(name)).folder),
    ...graph.hops.flatMap(({ inputs, output }) =>
      [...inputs, output].flatMap((link) => (link && 'folder' in link ? [link.folder] : [])),
    ),
  ]);
}

function isOwn(workspaceFolder: string, folder: string): boolean {
  return isInside(workspaceFolder, folder) && innerPath.safeParse(portableRelative(workspaceFolder, folder)).success;
}

async function copyPaths(from: string, to: string, paths: readonly string[]): Promise<void> {
  await mkdir(to, { recursive: true });
  for (const path of paths) {
    if (!(await statIfExists(join(from, path), lstat))) continue;
    await copyAsItIs(join(from, path), join(to, path), (source) => !/[\\/]\.[^\\/]*(lock|tmp)$/.test(source));
  }
}

async function movePaths(from: string, to: string, paths: readonly string[]): Promise<void> {
  for (const path of paths) {
    if (!(await statIfExists(join(from, path), lstat))) continue;
    await mkdir(dirname(join(to, path)), { recursive: true });
    await rename(join(from, path), join(to, path));
  }
}

async function writeManifest(
  folder: string,
  workspaceFolder: string,
  paths: string[],
  savedAtMs: number,
): Promise<void> {
  const entries = (await listFolder(workspaceFolder)).map(({ name }) => name);
  const manifest: Manifest = { formatVersion: 1, savedAtMs, paths, entries };
  await writeFileAtomic(join(folder, MANIFEST), `${JSON.stringify(manifest, null, 2)}\n`);
}

/** Newest first. */
export async function listStartingPoints(workspaceFolder: string): Promise<StartingPoint[]> {
  const points: StartingPoint[] = [];
  for (const { name } of await listFolder(join(workspaceFolder, FOLDER))) {
    const manifest = await readManifest(workspaceFolder, name).catch(() => undefined);
    if (manifest) points.push({ name, savedAtMs: manifest.savedAtMs });
  }
  return points.sort((left, right) => right.savedAtMs - left.savedAtMs);
}

export async function saveStartingPoint(workspace: PipelineRuntime, name: string): Promise<void> {
  const {
    paths: { folder },
    streams,
    clock,
  } = workspace;
  const target = pointFolder(folder, name);
  if (workspace.flows.fileError) throw workspace.flows.fileError;
  if (name === BEFORE_RETURN || (await statIfExists(target)))
    throw new StudioError('NAME_ALREADY_USED', { message: `The name "${name}" is taken by a starting point.` });
  const used = await usedFolders(workspace);
  const outside = used.find((each) => !isOwn(folder, each));
  if (outside !== undefined) {
    throw new StudioError('STARTING_POINT_INVALID', {
      message: `The pipeline uses ${outside}, which is not a folder of its own within the workspace, so a return could not put it back.`,
      fix: 'Move it into a folder of the workspace.',
    });
  }
  const paths = outermost([...STANDARD_PATHS, ...used.map((each) => portableRelative(folder, each))]);
  const draft = join(folder, FOLDER, `.${name}.tmp`);
  await rm(draft, { recursive: true, force: true });
  await streams.whileFrozen(async () => {
    // A hop that another process runs would go on writing under the copy.
    const idle = streams.names.map((each) => streams.hop(each)).filter(({ isActive }) => !isActive);
    try {
      for (const hop of idle) await hop.lockCheckpoint();
      await workspace.catalog.settle();
      await copyPaths(folder, join(draft, 'files'), paths);
    } finally {
      await Promise.all(idle.map((hop) => hop.release()));
    }
  });
  await writeManifest(draft, folder, paths, clock.nowMs());
  await rename(draft, target);
}

export async function deleteStartingPoint(workspaceFolder: string, name: string): Promise<void> {
  await requireManifest(workspaceFolder, name);
  await rm(pointFolder(workspaceFolder, name), { recursive: true });
}

/** Stops the hops, and checks that a return can be made. Close the workspace, then call the result. */
export async function prepareReturn(workspace: PipelineRuntime, name: string): Promise<() => Promise<void>> {
  const {
    paths: { folder },
    streams,
    clock,
  } = workspace;
  const manifest = await requireManifest(folder, name);
  const used = (await usedFolders(workspace).catch(() => [])).filter((each) => isOwn(folder, each));
  // A folder that was there at the save, but that the pipeline took up only later, is the user's.
  const made = used
    .map((each) => portableRelative(folder, each))
    .filter((path) => !manifest.entries.includes(path.split('/')[0] ?? ''));
  const paths = outermost([...STANDARD_PATHS, ...manifest.paths, ...made]);
  for (const path of paths) {
    // A link on the way could lead the return out of the workspace.
    const parent = dirname(join(folder, path));
    if ((await workspace.paths.resolve(parent)) !== parent)
      throw new StudioError('STARTING_POINT_INVALID', {
        message: `${path} now lies behind a link.`,
        fix: 'Remove the link.',
      });
  }
  await streams.stop();
  try {
    for (const each of streams.names) await streams.hop(each).lockCheckpoint();
  } finally {
    await streams.stop();
  }
  return async () => {
    const [incoming, outgoing] = [join(folder, FOLDER, '.incoming.tmp'), pointFolder(folder, BEFORE_RETURN)];
    await rm(incoming, { recursive: true, force: true });
    // The slow part comes first, and changes nothing. What follows is a few renames.
    await copyPaths(join(pointFolder(folder, name), 'files'), incoming, manifest.paths);
    await rm(outgoing, { recursive: true, force: true });
    await writeManifest(outgoing, folder, paths, clock.nowMs());
    await movePaths(folder, join(outgoing, 'files'), paths);
    await movePaths(incoming, folder, manifest.paths);
    await rm(incoming, { recursive: true, force: true });
  };
}
