import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { cli, cliRows } from '../support/cli';
import { tempFolder } from '../support/temp';

test('a course notebook runs its test suite twice, and finds two files in the archive', async () => {
  const { stdout, stderr, status } = await cli('python', tempFolder(), 'test/python/course/invoices-test-suite.py');
  const round = "Starting bronze...Done\nStarting silver...Done\n['invoices_1.json', 'invoices_2.json']\n";
  expect(stdout, stderr).toBe(`${round}${round}City  total\n----  -----\nOslo     42\n(1 row)\n`);
  expect(stderr).toContain('the trigger "500ms" is taken as "500 milliseconds"');
  expect(status).toBe(0);
});

test('an uncaught exception exits 1 at the line of the file, and stops the streams', async () => {
  const folder = tempFolder();
  writeFileSync(join(folder, 'helpers.py'), 'def answer():\n    return spark.range(42).count()\n');
  const lines = [
    '',
    'import helpers',
    'if __name__ == "__main__":',
    '    print(helpers.answer())',
    '    spark.readStream.format("rate").load().writeStream.option("checkpointLocation", "c").toTable("ticks")',
    '    assert 1 == 2, "no"',
  ];
  writeFileSync(join(folder, 'job.py'), `\uFEFF${lines.join('\r\n')}`);
  const { stdout, stderr, status } = await cli('python', folder, 'job.py');
  expect([stdout, status]).toEqual(['42\n', 1]);
  expect(stderr).toMatch(/PYTHON_EXCEPTION\] at job.py, line 6[^]*AssertionError: no/);
  expect(stderr).not.toContain('/lib/millpond');
  expect(await cliRows(folder, 'SELECT count(*) >= 0 FROM ticks')).toEqual([[[true]]]);
});

test("Python keeps neither the build's time zone, nor its random numbers, nor its paths", async () => {
  const folder = tempFolder();
  const lines = [
    'import datetime, os, random, sys, time, uuid',
    'print(time.timezone, time.altzone, time.daylight, *time.tzname, datetime.datetime(2024, 7, 1).astimezone().tzname())',
    'print(random.random(), uuid.uuid4())',
    'print(os.getcwd(), sys.executable, sys.path, os.environ)',
  ];
  writeFileSync(join(folder, 'where.py'), lines.join('\n'));
  onTestFinished(() => void vi.unstubAllEnvs());
  const runIn = async (zone: string) => {
    vi.stubEnv('TZ', zone);
    return (await cli('python', folder, 'where.py')).stdout.split('\n');
  };
  const [west, east] = [await runIn('America/New_York'), await runIn('Asia/Kolkata')];
  expect(west[0]).toBe('18000 14400 1 UTC-0500 UTC-0400 UTC-0400');
  expect(east[0]).toBe('-19800 -19800 0 UTC+0530 UTC+0530 UTC+0530');
  for (const drawn of west[1]!.split(' ')) expect(east[1]).not.toContain(drawn);
  expect(west[2]).toContain(folder);
  expect(west[2]).not.toContain(process.cwd());
});
