import { basename, dirname, sep } from 'node:path';
import { StudioError } from '../core/error';
import { statIfExists } from '../core/files';
import { type FileFilter, globMatcher } from './files/file-filter';
import { type InputFile, inputFile, listFiles, oldestFirst, statFile } from './files/listing';
import { partitionsOf } from './partitions';

const GLOB = /[*?[{]/;

/** The folder in which a path or glob starts, and the glob below it. A name that exists is never a glob. */
export async function splitGlob(path: string): Promise<{ base: string; glob?: string }> {
  if (!GLOB.test(path) || (await statIfExists(path))) return { base: path };
  const parent = await splitGlob(dirname(path));
  if (parent.glob === undefined && !GLOB.test(basename(path))) return { base: path };
  return { base: parent.base, glob: [parent.glob ?? [], basename(path)].flat().join('/') };
}

/** What a path has below the file or folder that the glob matched, or else the file's name. */
function belowGlob(path: string, glob: string): string {
  const parts = path.split('/');
  return parts.slice(Math.min(glob.split('/').length, parts.length - 1)).join('/');
}

/** As Spark has it, the folders that a glob names give no columns. */
export function withPartitionsBelow(files: readonly InputFile[], glob: string): InputFile[] {
  const placed = files.map((file) => ({ ...file, partitionPath: belowGlob(file.path, glob) }));
  const partitioned = placed.filter(({ partitionPath }) => partitionsOf(partitionPath).length > 0);
  const roots = partitioned.map(({ shownPath, partitionPath }) => shownPath.slice(0, -partitionPath.length - 1));
  const [first, second] = [...new Set(roots)].sort();
  if (second === undefined) return placed;
  throw new StudioError('CONFLICTING_DIRECTORY_STRUCTURES', {
    message: `The glob matches ${first} and ${second}, which each have partition folders of their own.`,
  });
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
  return matching
    .filter((file) => !filter({ ...file, path: belowGlob(file.path, glob) }) && !/(^|\/)[._][^/=]*\//.test(file.path))
    .sort(oldestFirst)
    .map((file) => inputFile(base, shownBase, file));
}
