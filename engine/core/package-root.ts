import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** The packed app keeps what must be real files in `app.asar.unpacked`, beside its archive. */
const UNPACKED = '.unpacked';
const UNPACKED_FOLDERS = /^(resources|out\/engine)(\/|$)/;

let root: string | undefined;

function findRoot(folder: string): string {
  if (folder.endsWith(`.asar${UNPACKED}`)) return folder.slice(0, -UNPACKED.length);
  return existsSync(join(folder, 'package.json')) || dirname(folder) === folder ? folder : findRoot(dirname(folder));
}

/** A path inside the installed package, whether this code runs from source, from a bundle or in the packed app. */
export function packagePath(...parts: string[]): string {
  root ??= findRoot(__dirname);
  const isUnpacked = root.endsWith('.asar') && UNPACKED_FOLDERS.test(parts.join('/'));
  return join(isUnpacked ? root + UNPACKED : root, ...parts);
}
