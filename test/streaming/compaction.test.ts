import { expect, test } from 'vitest';
import { oneHop } from '../support/lake';

test('a hop that has run many batches packs its small files, and keeps every row', async () => {
  const lake = await oneHop({ schema: 'n INT', options: { maxFilesPerTrigger: '1' } });
  for (let n = 0; n < 102; n++) lake.drop(`z/${n}.json`, [{ n }]);
  await lake.run();
  expect(await lake.rows('t')).toHaveLength(102);
  const history = await lake.rows(
    'SELECT operationParameters.auto FROM (DESCRIBE HISTORY t) WHERE operation = "OPTIMIZE"',
  );
  expect(history).toEqual([['true']]);
  expect(await lake.rows('SELECT count(DISTINCT _metadata.file_name) <= 2 FROM t')).toEqual([[true]]);
}, 60_000);
