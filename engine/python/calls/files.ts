// dbutils.fs. Every path is one that the workspace may use.
import { existsSync } from 'node:fs';
import { lstat, open } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, resolve as resolvePath } from 'node:path';
import { StudioError } from '../../core/error';
import { isInside } from '../../core/fence';
import { rename, rm } from '../../core/file-moves';
import { copyFile, mkdir, rmdir, writeFile } from '../../core/file-writes';
import { listFolder, portableRelative, statIfExists } from '../../core/files';
import { pythonPath } from '../../core/system-paths';
import { publishSettled } from '../../ingest/files/seal';
import type { PipelineRuntime } from '../../pipeline/run/runtime';
import { type SampleRequest, sampleLines } from '../../simulator/samples';
import { Simulator } from '../../simulator/simulator';
import { checkReplaceable, refreshZonesAt } from '../../session/landing-files';
import type { PythonCalls } from './call';

const MAX_HEAD_BYTES = 16 * 2 ** 20;
const MAX_FILES_LANDED = 1000;

function notFound(path: string): StudioError {
  return new StudioError('PATH_NOT_FOUND', { message: `${path} does not exist.` });
}

function needsRecurse(path: string): StudioError {
  return new StudioError('FOLDER_NEEDS_RECURSE', { message: `${path} is a folder with files in it.` });
}

/** Links are passed over, since they may lead outside the workspace. */
async function copyTree(source: string, target: string, signal: AbortSignal): Promise<void> {
  signal.throwIfAborted();
  const stats = await lstat(source);
  if (stats.isFile()) return publishSettled(target, (draft) => copyFile(source, draft));
  if (!stats.isDirectory()) return;
  await mkdir(target, { recursive: true });
  const names = (await listFolder(source)).map(({ name }) => name).sort();
  for (const name of names) await copyTree(join(source, name), join(target, name), signal);
}

export function fileCalls(workspace: PipelineRuntime): PythonCalls {
  const { paths } = workspace;
  const resolve = (path: string): Promise<string> => paths.resolve(path === '/' ? 'dbfs:/' : path);
  /** A link itself, and not what it points to. */
  const resolveEntry = async (path: string): Promise<string> => {
    const located = paths.locate(path);
    return (await statIfExists(located, lstat))?.isSymbolicLink()
      ? join(await paths.resolve(dirname(located)), basename(located))
      : resolve(path);
  };
  const spelled = (path: string, written: string): string => {
    const [scheme = '', ...rest] = portableRelative(join(paths.folder, 'cloud'), path).split('/');
    const isCloud = isInside(join(paths.folder, 'cloud'), path) && /^(\/|[a-z0-9]{2,}:)/i.test(written);
    if (isCloud) return `${scheme}:${scheme === 'dbfs' ? '/' : '//'}${rest.join('/')}`;
    return isAbsolute(written) || /^file:/i.test(written) ? `file:${path}` : paths.shown(path);
  };
  return {
    async listFiles({ path }: { path: string }) {
      const written = path === '/' ? 'dbfs:/' : path;
      const [place, entries] = [paths.onDisk(written), await paths.list(written)];
      if (!entries && place !== paths.locate('dbfs:/')) throw notFound(path);
      return (entries ?? [])
        .filter(({ name }) => !/^(\..*\.tmp|\.lock)\/?$/.test(name))
        .map(({ name, size, modifiedMs }) => [
          spelled(resolvePath(place, name), path) + (name.endsWith('/') ? '/' : ''),
          name || basename(place),
          size,
          modifiedMs,
        ]);
    },
    async removeFiles({ path, recurse }: { path: string; recurse: boolean }, { printer }) {
      const found = await resolveEntry(path);
      // Notebooks remove the warehouse to start afresh, but here it has the tables of the whole workspace.
      const tables = paths.warehouse.tablesShownBy(found);
      const showsTables = tables !== undefined && (await listFolder(tables)).length > 0;
      if (showsTables)
        printer.warn(
          new StudioError('TABLES_KEPT', { message: `The tables in ${paths.shown(found)} were not removed.` }).toData(),
        );
      const stats = await statIfExists(found, lstat);
      if (!stats) return showsTables;
      checkReplaceable(workspace, found);
      if (stats.isDirectory() && !recurse) {
        if ((await listFolder(found)).length > 0) throw needsRecurse(path);
        await rmdir(found);
      } else await rm(found, { recursive: true, force: true, maxRetries: 3 });
      await refreshZonesAt(workspace, found);
      await workspace.catalog.poll();
      workspace.catalog.announce();
      return true;
    },
    async copyFiles(
      { source, target, recurse, moves }: { source: string; target: string; recurse: boolean; moves: boolean },
      { signal },
    ) {
      const [from, given] = [await resolve(source), await resolve(target)];
      const stats = await statIfExists(from);
      if (!stats) throw notFound(source);
      if (stats.isDirectory() && !recurse) throw needsRecurse(source);
      const isIntoFolder = stats.isFile() && (target.endsWith('/') || (await statIfExists(given))?.isDirectory());
      const to = isIntoFolder ? join(given, basename(from)) : given;
      if (isInside(from, to))
        throw new StudioError('INVALID_OPTION_VALUE', {
          message: `${source} cannot be copied into itself.`,
          fix: 'Choose another target.',
        });
      if (moves) checkReplaceable(workspace, from);
      await mkdir(dirname(to), { recursive: true });
      // A rename fails across disks, and onto a folder that has files.
      const isMoved =
        moves &&
        (await rename(from, to).then(
          () => true,
          () => false,
        ));
      if (!isMoved) await copyTree(from, to, signal);
      if (moves) await rm(from, { recursive: true, force: true });
      for (const changed of moves ? [from, to] : [to]) await refreshZonesAt(workspace, changed);
      return true;
    },
    /** Where Python's own `open` finds a path of Spark's warehouse. */
    inWarehouse({ path }: { path: string }) {
      const located = paths.locate(path);
      return pythonPath((!existsSync(located) && paths.warehouse.tablesShownBy(located)) || located);
    },
    makeFolder: async ({ path }: { path: string }) => mkdir(await resolve(path), { recursive: true }).then(() => true),
    async putFile({ path, text, overwrite }: { path: string; text: string; overwrite: boolean }) {
      const target = await resolve(path);
      if (!overwrite && (await statIfExists(target)))
        throw new StudioError('PATH_ALREADY_EXISTS', {
          message: `${path} exists already.`,
          fix: 'Pass overwrite=True to replace it.',
        });
      await publishSettled(target, (draft) => writeFile(draft, text));
      await refreshZonesAt(workspace, target);
      return true;
    },
    async readHead({ path, numBytes }: { path: string; numBytes: number }) {
      const found = await resolve(path);
      if (!(await statIfExists(found))?.isFile()) throw notFound(`The file ${path}`);
      if (!(numBytes >= 0 && numBytes <= MAX_HEAD_BYTES))
        throw new StudioError('LIMIT_EXCEEDED', {
          message: `head reads from 0 to ${MAX_HEAD_BYTES} bytes.`,
          fix: 'Read the file with spark.read.text.',
        });
      const file = await open(found);
      const { buffer, bytesRead } = await file.read(Buffer.alloc(numBytes), 0, numBytes, 0).finally(() => file.close());
      return buffer.toString('utf8', 0, bytesRead);
    },
    generateRows: (request: SampleRequest, { signal }) => sampleLines(request, signal),
    async loadNewData({ zone, numFiles }: { zone: string | null; numFiles: number }, { signal }) {
      const name = zone ?? Object.entries(workspace.pipeline.zones).find(([, config]) => config.generator)?.[0];
      if (name === undefined)
        throw new StudioError('ZONE_NOT_FOUND', {
          message: 'No zone of this workspace has a generator.',
          fix: 'Name a zone, as in load_new_data("orders").',
        });
      if (!Number.isInteger(numFiles) || numFiles < 0 || numFiles > MAX_FILES_LANDED)
        throw new StudioError('LIMIT_EXCEEDED', {
          message: `load_new_data lands from 0 to ${MAX_FILES_LANDED} files.`,
          fix: 'Call it again for more.',
        });
      const simulator = new Simulator(workspace);
      const landed: string[] = [];
      while (landed.length < numFiles && !signal.aborted)
        landed.push(`${(await simulator.land(name)).name} in ${name}`);
      return landed;
    },
  };
}
