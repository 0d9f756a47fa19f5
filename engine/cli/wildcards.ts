// Windows' shells leave `*` and `?` for the program to expand.
import { basename, dirname, join } from 'node:path';
import { StudioError } from '../core/error';
import { listFolder, statIfExists } from '../core/files';

const WILDCARD = /[*?]/;

/** As in a shell, a wildcard does not match the dot that hides a name. */
function patternOf(name: string): RegExp {
  const source = name
    .replace(/[$()+.[\\\]^{|}]/g, '\\$&')
    .replaceAll('?', '.')
    .replace(/\*+/g, '.*');
  return new RegExp(`^${name.startsWith('.') ? '' : '(?!\\.)'}${source}$`, process.platform === 'win32' ? 'isu' : 'su');
}

async function matchesOf(path: string): Promise<string[]> {
  if (await statIfExists(path)) return [path];
  if (!WILDCARD.test(path) || dirname(path) === path) return [];
  const pattern = patternOf(basename(path));
  const matches: string[] = [];
  for (const folder of await matchesOf(dirname(path)))
    for (const { name } of await listFolder(folder)) if (pattern.test(name)) matches.push(join(folder, name));
  return matches.sort();
}

/** Puts what each path with a wildcard matches in its place, in order of name. Fails if one matches nothing. */
export async function expandWildcards(paths: readonly string[]): Promise<string[]> {
  const expand = async (path: string): Promise<string[]> => {
    const matches = WILDCARD.test(path) ? await matchesOf(path) : [path];
    if (matches.length > 0) return matches;
    throw new StudioError('PATH_NOT_FOUND', {
      message: `No file matches ${path}.`,
      fix: 'Check the folder and the pattern. A relative path starts at the current folder.',
    });
  };
  return (await Promise.all(paths.map(expand))).flat();
}
