// A refusal names a flag or a statement, and that does what it says.
import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { cli, cliRows } from '../support/cli';
import { oneHop } from '../support/lake';

test('a stopped hop goes on with the flags that its errors name', async () => {
  const lake = await oneHop({ schema: 'id INT' });
  const run = (...flags: string[]) => cli('run', lake.folder, '--available-now', ...flags);
  for (const id of [1, 2]) lake.drop(`z/${id}.json`, [{ id }]);
  await lake.run();
  await lake.edit((pipeline) => (pipeline.streams = { renamed: pipeline.streams.s! }));
  expect(await run()).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(`: millpond run ${lake.folder} --take-over renamed --available-now\n`),
  });
  expect(await run('--take-over', 'renamd')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('Did you mean'),
  });
  expect(await run('--take-over', 'renamed')).toMatchObject({ status: 0 });

  rmSync(lake.path('landing/z/1.json'));
  expect(await run('--force')).toMatchObject({ status: 2 });
  expect(await run('--full-refresh', 'renamed')).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/1 row would be lost[^]*add --force/),
  });
  expect(await lake.column('t', 'id')).toEqual([1, 2]);
  expect(await run('--full-refresh', 'renamed', '--force')).toMatchObject({ status: 0 });
  expect(await lake.column('t', 'id')).toEqual([2]);
});

test('a setting comes from --set, and UNDO takes back what it did', async () => {
  const { folder } = await oneHop({});
  const mistake = "DELETE FROM t WHERE n LIKE '${prefix}%'";
  const refused = await cli('sql', folder, `CREATE TABLE t AS SELECT * FROM VALUES ('a1'), ('b2') AS v(n); ${mistake}`);
  expect(refused).toMatchObject({ status: 1, stderr: expect.stringContaining('--set prefix=VALUE') });
  expect(await cli('sql', folder, mistake, '--set', 'prefix=a')).toMatchObject({ status: 0 });
  const [left, , all] = await cliRows(folder, 'TABLE t; UNDO TABLE t VERSION 1; SELECT * FROM t ORDER BY n');
  expect([left, all]).toEqual([[['b2']], [['a1'], ['b2']]]);
});
