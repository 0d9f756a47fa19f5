import { expect, test } from 'vitest';
import { scenario } from '../support/lake';

test('a lone file of several row groups is read once, and keeps its row numbers', async () => {
  const lake = await scenario();
  await lake.query('CREATE TABLE t AS SELECT id FROM range(300000)');
  expect(await lake.rows('SELECT count(*), count(DISTINCT id), count(DISTINCT _metadata.file_path) FROM t')).toEqual([
    [300_000, 300_000, 1],
  ]);
  await lake.query('MERGE INTO t USING (SELECT 250000 AS id) s ON t.id = s.id WHEN MATCHED THEN UPDATE SET id = -1');
  expect(await lake.rows('SELECT count(*), min(id), count_if(id = 250000) FROM t')).toEqual([[300_000, -1, 0]]);
});
