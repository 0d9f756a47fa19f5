import { basename, dirname, sep } from 'node:path';
import { StudioError } from '../core/error';
import { statIfExists } from '../core/files';
import {
  type FileFilter,
  type InputFile,
  globMatcher,
  inputFile,
  listFiles,
  oldestFirst,
  statFile,
} from './files/listing';

const GLOB = /[*?[{]/;

/** The folder in which a path or glob starts, and the glob below it. A name that exists is never a glob. */
export async function splitGlob(path: string): Promise<{ base: string; glob?: string }> {
  if (!GLOB.test(path) || (await statIfExists(path))) return { base: path };
  const parent = await splitGlob(dirname(path));
  if (parent.glob === undefined && !GLOB.test(basename(path))) return { base: path };
  return { base: parent.base, glob: [parent.glob ?? [], basename(path)].flat().join('/') };
}

/** The files that a path names: one file, a folder's, or those that match a glob and those in folders that do. */
export async function listPath(
  base: string,
  glob: string | undefined,
  shownBase: string,
  filter: FileFilter,
): Promise<InputFile[]> {
  const stats = await statIfExists(base);
  const notFound = (): StudioError =>
    new StudioError('PATH_NOT_FOUND', { message: `${[shownBase, glob ?? []].flat().join('/')} does not exist.` });
  if (!stats) throw notFound();
  if (stats.isFile()) {
    const file = await statFile(dirname(base), basename(base));
    return file ? [{ ...file, absolutePath: base, shownPath: shownBase.replaceAll(sep, '/') }] : [];
  }
  const all = await listFiles(base);
  if (glob === undefined)
    return all
      .filter((file) => !filter(file))
      .sort(oldestFirst)
      .map((file) => inputFile(base, shownBase, file));
  const matches = globMatcher(glob);
  const depth = glob.split('/').length;
  const matching = all.filter(({ path }) => matches(path.split('/').slice(0, depth).join('/')));
  if (matching.length === 0) throw notFound();
  // The folders that the glob names are not subfolders to be passed over.
  const belowGlob = (path: string): string =>
    path
      .split('/')
      .slice(Math.min(depth, path.split('/').length - 1))
      .join('/');
  return matching
    .filter((file) => !filter({ ...file, path: belowGlob(file.path) }) && !/(^|\/)[._][^/=]*\//.test(file.path))
    .sort(oldestFirst)
    .map((file) => inputFile(base, shownBase, file));
}
