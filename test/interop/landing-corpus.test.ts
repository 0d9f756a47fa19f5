import { readFileSync, readdirSync } from 'node:fs';
import { basename, extname } from 'node:path';
import { expect, test } from 'vitest';
import { oneHop, sorted } from '../support/lake';
import { runJudge, sharedPath } from '../support/outside';

const manifest: Record<string, { rowCount?: number }> = JSON.parse(
  readFileSync(sharedPath('corpus/landing/manifest.json'), 'utf8'),
);
const filesIn = (folder: string) =>
  readdirSync(sharedPath('corpus/landing', folder)).map((name) => `${folder}/${name}`);

async function load(path: string, options: Record<string, string> = {}) {
  const format = extname(path) === '.json' ? 'json' : extname(path) === '.parquet' ? 'parquet' : 'csv';
  const lake = await oneHop({ format, options }, { options: { mergeSchema: 'true' } });
  lake.drop(`z/${basename(path)}`, readFileSync(sharedPath('corpus/landing', path)));
  await lake.run();
  return lake;
}

test.each(Object.entries(manifest).filter(([, { rowCount }]) => rowCount))(
  '%s has its number of rows',
  async (path, { rowCount }) => {
    expect(await (await load(path, { inferColumnTypes: 'true' })).rows('SELECT count(*) FROM t')).toEqual([[rowCount]]);
  },
);

test.each(filesIn('csv-spectrum/csvs'))('%s has its published cells', async (path) => {
  const expected = JSON.parse(
    readFileSync(sharedPath('corpus/landing', path.replace('csvs', 'json').replace(/csv$/, 'json')), 'utf8'),
  );
  const { columns, rows } = await (await load(path)).query('SELECT * EXCEPT (_rescued_data) FROM t');
  expect(rows.map((row) => Object.fromEntries(columns.map(({ name }, index) => [name, row[index] ?? ''])))).toEqual(
    expected,
  );
});

/** Floats to the digits that both sides spell alike, and INT96 as the instant that Spark takes it for. */
function comparable(rows: unknown[]) {
  const plain = (_: string, value: unknown) =>
    typeof value === 'number' && !Number.isInteger(value)
      ? Math.fround(value)
      : typeof value === 'string'
        ? value.replace(/(\.\d{6})Z$/, '$1')
        : value;
  return sorted(JSON.parse(JSON.stringify(rows, plain)));
}

test.each(filesIn('parquet'))('%s has the rows that pyarrow reads', async (path) => {
  const ours = await (await load(path)).rows('SELECT * EXCEPT (_rescued_data) FROM t');
  expect(comparable(ours)).toEqual(
    comparable(runJudge('test/interop/landing_judge.py', 'parquet', sharedPath('corpus/landing', path))),
  );
});
