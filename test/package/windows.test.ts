// The package on Windows' own Node and DuckDB, under Wine. MILLPOND_WINDOWS_NODE names the program that runs that Node.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { tempFolder } from '../support/temp';
import { output, tarball, tourOf } from './project';

const node = process.env.MILLPOND_WINDOWS_NODE;

test.runIf(node)("on Windows' build, the tour runs, and Windows' paths are understood", async () => {
  const project = tempFolder();
  writeFileSync(join(project, 'package.json'), '{"private": true}');
  const flags = ['--os=win32', '--cpu=x64', '--ignore-scripts', '--prefer-offline', '--no-audit', '--no-fund'];
  await output(project, 'npm', 'install', ...flags, await tarball());
  const millpond = (...args: string[]) => output(project, node!, 'node_modules/millpond/bin/millpond.js', ...args);
  await tourOf(project, 'my lake', millpond);

  const lake = `Z:${join(project, 'my lake').replaceAll('/', '\\')}`;
  writeFileSync(
    join(project, 'paths.py'),
    `import os, pathlib
with open(r"${lake.toUpperCase()}\\out.txt", "w") as file:
    file.write("here")
print(os.path.exists(os.path.abspath(r"${lake}\\out.txt")), spark.read.text(r"${lake}\\out.txt").first()[0],
    os.path.basename(r"C:\\a\\b.csv"), pathlib.Path(r"C:\\a\\b.csv").stem)`,
  );
  expect((await millpond('python', lake, 'paths.py')).trim()).toBe('True here b.csv b');
  expect(readFileSync(join(project, 'my lake', 'out.txt'), 'utf8')).toBe('here');
  await expect(millpond('sql', lake, "SELECT * FROM read_files('landing/absent/a.csv')")).rejects.toThrow(
    / landing\/absent\/a\.csv/,
  );
});
