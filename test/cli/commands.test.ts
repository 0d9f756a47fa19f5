import { readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { GENERATOR_NAMES } from '../../engine/simulator/generators';
import { cli, cliRows, parseLines, startCli } from '../support/cli';
import { tempFolder } from '../support/temp';

async function school() {
  const folder = join(tempFolder(), 'my school');
  expect((await cli('init', folder)).status).toBe(0);
  return folder;
}

test('init, land, run and sql take a file from the zone to gold', async () => {
  const folder = await school();
  expect((await cli('init', folder)).stderr).toContain('[WORKSPACE_NOT_EMPTY]');
  expect((await cli('land', folder, 'enrollments')).stdout).toBe('Landed 02.json in enrollments: 1,000 rows.\n');
  const run = await cli('run', folder, '--available-now', '--json');
  expect(run).toMatchObject({ status: 0, stderr: '' });
  expect(parseLines(run.stdout).filter(({ name }) => name !== 'count_courses')).toMatchObject([
    { name: 'to_bronze', batchId: 0, numInputRows: 2000 },
    { name: 'to_silver' },
    { name: 'to_gold' },
  ]);
  expect(await cli('run', folder, '--available-now', '--json')).toEqual({ status: 0, stdout: '', stderr: '' });

  const zone = join(folder, 'landing/enrollments');
  const landed = readdirSync(zone).flatMap((name) => parseLines(readFileSync(join(zone, name), 'utf8')));
  const total = landed.reduce((sum, { quantity }) => sum + quantity, 0);
  const sql =
    'SELECT sum(courses_counts) FROM gold.daily_student_courses; SELECT count(*) FROM bronze.enrollments VERSION AS OF 0';
  expect(await cliRows(folder, sql)).toEqual([[[total]], [[0]]]);
});

test('run goes on until SIGINT, and a second run is refused', async () => {
  const folder = await school();
  const first = startCli('run', folder, '--stream', 'to_bronze', '--json');
  await first.nextLine();
  expect(await cli('run', folder, '--available-now')).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringContaining('to_bronze is already running'),
  });
  await cli('land', folder, 'enrollments', '--rows', '7');
  expect(JSON.parse((await first.nextLine())!)).toMatchObject({ batchId: 1, numInputRows: 7 });
  first.child.kill('SIGINT');
  expect((await first.ended).status).toBe(0);
});

test("a closed terminal leaves no scratch folder, and a killed run's goes at the next start", async () => {
  const [folder, temporary] = [await school(), tempFolder()];
  vi.stubEnv('TMPDIR', temporary);
  onTestFinished(() => void vi.unstubAllEnvs());
  const numLeft = () => readdirSync(temporary).filter((name) => /^millpond-\w{6}$/.test(name)).length;
  for (const [signal, numAfter] of [
    ['SIGKILL', 1],
    ['SIGHUP', 0],
  ] as const) {
    await cli('land', folder, 'enrollments', '--rows', '7');
    const run = startCli('run', folder, '--stream', 'to_bronze', '--json');
    await run.nextLine();
    await cli('sql', folder, 'SELECT 1');
    expect(numLeft()).toBe(1);
    run.child.kill(signal);
    await run.ended;
    expect(numLeft()).toBe(numAfter);
  }
});

test('sql prints a line for every statement, and places errors in the script', async () => {
  const folder = tempFolder();
  const script =
    '-- a comment first\nCREATE TEMP VIEW v AS SELECT 1.50 AS d, 9007199254740993 AS n;\nSELECT nope FROM v;\nSELECT * FROM v';
  const { status, stdout, stderr } = await cli('sql', folder, script, '--json', '--continue');
  expect(status).toBe(1);
  expect(parseLines(stdout)).toMatchObject([
    { columns: [], rows: [] },
    { error: { code: 'UNRESOLVED_COLUMN.WITH_SUGGESTION' } },
    {
      columns: [
        { name: 'd', type: 'decimal(3,2)' },
        { name: 'n', type: 'bigint' },
      ],
      rows: [['1.50', '9007199254740993']],
    },
  ]);
  expect(stderr).toMatch(/^Error \[UNRESOLVED_COLUMN.WITH_SUGGESTION\] at line 3, column 8\n {2}.*\n {2}Fix: .*\n$/);
  writeFileSync(join(folder, 'script.sql'), `\ufeff${script}`);
  expect(parseLines((await cli('sql', folder, '-f', join(folder, 'script.sql'), '--json')).stdout)).toHaveLength(2);
});

test('a path outside the workspace needs --allow', async () => {
  const [folder, outside] = [tempFolder(), tempFolder()];
  writeFileSync(join(outside, 'a.txt'), 'hello');
  const sql = `SELECT * FROM text.\`${join(outside, 'a.txt')}\``;
  expect((await cli('sql', folder, sql)).stderr).toContain('[PATH_NOT_ALLOWED]');
  expect((await cli('sql', folder, sql, '--allow', outside)).stdout).toBe('value\n-----\nhello\n(1 row)\n');
  expect((await cli('sql', folder, sql, '--allow', join(outside, 'a.txt'))).status).toBe(0);
  expect(readdirSync(folder), 'a query leaves nothing in a folder that is not a workspace').toEqual([]);
});

test('landing the same file again adds nothing, and another format is refused', async () => {
  const folder = await school();
  const [rows, table] = [join(folder, 'rows.json'), join(folder, 'rows.csv')];
  writeFileSync(rows, '{"quantity":1}\n');
  writeFileSync(table, 'a,b\n1,2\n3,4\n');
  expect(await cli('land', folder, 'enrollments', rows, rows, table)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('The file is CSV, not JSON.'),
  });
  writeFileSync(rows, '{"quantity":2}\n');
  await cli('land', folder, 'enrollments', rows);
  expect(readdirSync(join(folder, 'landing/enrollments'))).toEqual(['01.json', 'rows-2.json', 'rows.json']);
});

test('a malformed pipeline names its line, and runs nothing', async () => {
  const folder = tempFolder();
  writeFileSync(join(folder, 'pipeline.json'), '{\n  "formatVersion": 1,\n  "zone": {}\n}');
  const { status, stderr } = await cli('run', folder, '--available-now');
  expect([status, stderr]).toEqual([
    1,
    expect.stringMatching(/at pipeline.json, line 3, column 3\n.*Did you mean "zones"\?\n {2}Fix/),
  ]);
});

test.each([
  [['run']],
  [['sql', '.']],
  [['runn', '.']],
  [['run', '.', '--fast']],
  [['--allow', '..', 'sql', '.', 'SELECT 1']],
  [['serve', '.', '--port', 'x']],
  [['run', '.', '--memory-limit', '100MB']],
])('%j is wrong usage', async (args) => {
  expect(await cli(...args)).toMatchObject({
    status: 2,
    stdout: '',
    stderr: expect.stringContaining('[WRONG_USAGE]'),
  });
});

test.runIf(process.platform === 'linux')('without a display, the studio is served instead', async () => {
  const studio = startCli();
  expect(await studio.nextLine()).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/\?token=\w+$/);
  studio.child.kill('SIGINT');
  expect(await studio.ended).toMatchObject({ status: 0, stderr: expect.stringContaining('There is no display') });
});

test("land's help names every generator", async () => {
  const words = (await cli('land', '--help')).stdout.split(/[\s,]+/);
  expect(words).toEqual(expect.arrayContaining(GENERATOR_NAMES));
});
