// Spark's own answers for binaryFile are recorded in test/python/programs/files.txt.
import { truncateSync } from 'node:fs';
import { expect, test } from 'vitest';
import { scenario } from '../support/lake';

test('read_files gives the bytes and the partitions, and a hop follows the folder', async () => {
  const sql = "SELECT hex(content) AS bytes, length, size FROM read_files('in', format => 'binaryFile')";
  const lake = await scenario({ streams: { s: { sql, table: 't' } } });
  lake.write('in/size=7/a.png', new Uint8Array([0, 255]));
  await lake.run();
  lake.write('in/size=8/b.png', new Uint8Array([1]));
  await lake.run();
  expect(await lake.rows('t')).toEqual([
    ['00FF', 2, 7],
    ['01', 1, 8],
  ]);
});

test('what binaryFile cannot do is refused', async () => {
  const lake = await scenario();
  for (const path of ['small/a', 'large/a', 'odd/content=1/a']) lake.write(path, 'x');
  truncateSync(lake.path('large/a'), 501 * 2 ** 20);
  for (const [source, code] of [
    ['binaryFile.`large`', 'LIMIT_EXCEEDED'],
    ['binaryFile.`odd`', 'NOT_SUPPORTED_YET'],
    ['STREAM binaryFile.`small`', 'NOT_SUPPORTED_YET'],
    ["read_files('small', format => 'binaryFile', schema => 'a INT')", 'INVALID_OPTION_VALUE'],
  ])
    await expect(lake.query(`SELECT * FROM ${source}`), source).rejects.toMatchObject({ code });
});
