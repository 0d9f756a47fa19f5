import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { type Recording, departuresFrom, openSql } from '../sql/harness';
import { judgePython, sharedPath } from '../support/outside';

const readRecording = (path: string) => JSON.parse(readFileSync(path, 'utf8')) as Recording;

test('every answer in the shared recording is ours too', async () => {
  const { setup, cases } = readRecording(sharedPath('conformance', 'spark-sql.json'));
  const sql = await openSql(setup);
  onTestFinished(() => sql.close());
  expect(cases.length).toBeGreaterThan(200);
  expect(await departuresFrom(sql, cases)).toEqual([]);
});

test('Spark still answers one group as it was recorded', () => {
  const folder = mkdtempSync(join(tmpdir(), 'recording-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  execFileSync(judgePython, ['test/interop/record_spark_sql.py', '--out', folder, 'maths'], { stdio: 'pipe' });
  expect(readRecording(join(folder, 'maths.json')).cases).toEqual(
    readRecording('test/sql/recordings/maths.json').cases,
  );
});
