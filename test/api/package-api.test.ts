import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { openWorkspace } from '../../engine';
import { tempFolder } from '../support/temp';

function folderWith(pipeline: string) {
  const folder = tempFolder();
  writeFileSync(join(folder, 'pipeline.json'), pipeline);
  return folder;
}

test('a failing stream fails the run once the others have finished, and calls take turns', async () => {
  const streams = {
    good: { sql: 'SELECT id FROM STREAM z', table: 'good' },
    bad: { sql: 'SELECT 1 / id AS share FROM STREAM z', table: 'bad' },
  };
  const zones = { z: { path: 'landing/z', format: 'json', schema: 'id INT' } };
  const lake = await openWorkspace(folderWith(JSON.stringify({ formatVersion: 1, zones, streams })));
  onTestFinished(() => lake.close());
  const landing = lake.land('z', 'a.json', '{"id": 0}');
  await expect(lake.run()).rejects.toMatchObject({ code: 'DIVIDE_BY_ZERO', message: expect.stringMatching(/^bad: /) });
  expect(await landing).toBe('a.json');
  await lake.sql('CREATE TEMP VIEW v AS SELECT * FROM good');
  expect(await lake.sql('SELECT 1; SELECT * FROM v')).toEqual({ columns: [{ name: 'id', type: 'int' }], rows: [[0]] });
  await expect(lake.run({ signal: AbortSignal.abort() })).rejects.toMatchObject({ code: 'CANCELLED' });
  await lake.close();
  await expect(lake.sql('SELECT 1')).rejects.toMatchObject({ code: 'WORKSPACE_NOT_OPEN' });
});

test('a malformed pipeline is refused, and not run as an empty one', async () => {
  await expect(openWorkspace(folderWith('{'))).rejects.toMatchObject({ code: 'PIPELINE_INVALID' });
});
