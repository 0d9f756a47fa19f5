import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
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
