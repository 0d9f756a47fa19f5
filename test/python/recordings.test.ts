// Each program prints what it printed on PySpark with Delta. test/interop/record_python.py records that.
import { mkdtempSync, readFileSync, readdirSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Workspace } from '../../engine/workspace/workspace';
import { notebookIn } from './notebook';

const read = (...path: string[]) => readFileSync(join('test/python', ...path), 'utf8');
const python = JSON.stringify;

let workspace: Workspace;
let notebook: ReturnType<typeof notebookIn>;

beforeAll(async () => {
  workspace = await Workspace.open(realpathSync(mkdtempSync(join(tmpdir(), 'millpond-test-'))), { settleMs: 0 });
  notebook = notebookIn(workspace);
  await notebook.run('pass');
});

afterAll(async () => {
  await workspace.close();
  rmSync(workspace.folder, { recursive: true });
});

for (const file of readdirSync('test/python/programs').filter((name) => name.endsWith('.txt'))) {
  const recorded = JSON.parse(read('programs', file.replace('.txt', '.json')));
  const programs = Array.from(
    read('programs', file).matchAll(/^# --- (.*)\n([^]*?)(?=^# --- |$(?![^]))/gm),
    ([, name, text]) => [name!, text!],
  );
  describe(file, () => {
    test.for(programs)('%s', async ([name, text], { signal }) => {
      const printed = await notebook.run(
        `
names = {"spark": spark, "D": ${python(mkdtempSync(join(workspace.folder, 'program-')))}}
exec(${python(read('prelude.py'))}, names)
names["fails"](lambda: exec(${python(text)}, names))
exec(${python(read('between.py'))}, {"spark": spark})`,
        signal,
      );
      expect(printed).toBe(recorded[name!]);
    });
  });
}
