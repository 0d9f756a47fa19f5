import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { listAsideRows } from '../../engine/insight/aside-list';
import { countBalance } from '../../engine/insight/balance/balance';
import { balanced, rowsBehind } from '../support/balance';
import { cli } from '../support/cli';
import { type Lake, oneHop, scenario } from '../support/lake';

const ids = (...values: number[]) => values.map((id) => ({ id }));
const SCHEMA = { schema: 'id INT' };
const EVEN = { sql: 'SELECT * FROM STREAM z WHERE id % 2 = 0' };

async function load(lake: Lake, name: string, ...values: number[]) {
  lake.drop(`z/${name}.json`, ids(...values));
  await lake.run();
}

test('SQL has the named columns, for all batches or a range, also from another process', async () => {
  const lake = await oneHop(
    { format: 'csv', schema: 'id INT, k STRING', options: { header: 'true', mode: 'DROPMALFORMED' } },
    {
      sql: 'SELECT id, k FROM STREAM z JOIN keys USING (k) WHERE id > 0',
      dropDuplicates: { columns: ['id'] },
      expectations: [{ name: 'small', condition: 'id < 9', onViolation: 'drop' }],
    },
  );
  await lake.query("CREATE TABLE keys AS SELECT 'a' AS k");
  expect(await lake.rows("SELECT rows_read, last_batch, adds_up FROM stream_balance('s')")).toEqual([[0, null, true]]);
  lake.drop('z/1.csv', 'id,k\n1,a\n\n0,a\nx,a\n2,b\n');
  await lake.run();
  await lake.query("INSERT INTO keys VALUES ('b')");
  lake.drop('z/2.csv', 'id,k\n3,b\n1,a\n9,a\n');
  await lake.run();

  const columns =
    'rows_read, rows_written, rows_filtered, rows_unmatched, rows_duplicate, rows_late, rows_rejected, adds_up, note';
  const { stdout } = await cli('sql', lake.folder, `SELECT ${columns} FROM stream_balance('s')`, '--json');
  expect(JSON.parse(stdout).rows).toEqual([[7, 2, 1, 1, 1, 0, 2, true, null]]);
  for (const range of ['1', '1, 1', 'fromBatch => 1'])
    expect(await lake.rows(`SELECT ${columns} FROM stream_balance('s', ${range})`)).toEqual([
      [3, 1, 0, 0, 1, 0, 1, true, null],
    ]);
  for (const range of ['1, 0', '-1', "'x'", 'NULL', 'until => 1', '0, 1, 2', '0, fromBatch => 1'])
    await expect(lake.rows(`SELECT * FROM stream_balance('s', ${range})`), range).rejects.toHaveProperty(
      'code',
      expect.stringMatching(/^(INVALID_OPTION|WRONG_NUM)/),
    );
  await expect(lake.rows("SELECT * FROM stream_balance('t')")).rejects.toMatchObject({ code: 'STREAM_NOT_FOUND' });

  const places = async (term: Parameters<typeof rowsBehind>[2]) =>
    (await rowsBehind(lake.workspace, 's', term)).map(({ file, line }) => `${file}:${line}`);
  expect(await places('filtered')).toEqual(['1.csv:4']);
  expect(await places('unmatched')).toEqual(['1.csv:6']);
  expect(await places('duplicate')).toEqual(['2.csv:3']);
  expect(await places('rejected')).toEqual(['1.csv:5', '2.csv:4']);
  expect(await places('written')).toEqual(['1.csv:2', '2.csv:2']);
});

test('it outlives the logs of old batches, and the compaction of tables and state', { timeout: 240_000 }, async () => {
  const lake = await scenario({
    zones: { z: { path: 'landing/z', format: 'json', ...SCHEMA, options: { maxFilesPerTrigger: '1' } } },
    streams: {
      s: { ...EVEN, table: 't', expectations: [{ name: 'not 4', condition: 'id <> 4', onViolation: 'drop' }] },
      d: {
        sql: "SELECT id % 20 AS n FROM STREAM t WITH ('maxFilesPerTrigger' = '10')",
        table: 'u',
        dropDuplicates: { columns: [] },
      },
    },
  });
  for (let file = 0; file < 125; file++) {
    lake.drop(`z/${String(file).padStart(3, '0')}.json`, ids(2 * file, 2 * file + 1));
    if (file === 0) await lake.run();
  }
  await lake.run();
  await lake.query('OPTIMIZE t');
  const { workspace } = await lake.reopen();
  expect(readdirSync(lake.path('checkpoints/s/offsets'))).not.toContain('0');
  expect(await balanced(workspace, 's')).toEqual({ read: 250, written: 124, filtered: 125, rejected: 1 });
  expect(await balanced(workspace, 's', { fromBatch: 2, toBatch: 4 })).toEqual({
    read: 6,
    written: 2,
    filtered: 3,
    rejected: 1,
  });
  expect(await balanced(workspace, 'd')).toEqual({ read: 124, written: 10, duplicate: 114 });
});

test('each batch is counted by the query that it ran', async () => {
  const lake = await oneHop(SCHEMA, EVEN);
  await load(lake, 'a', 1, 2, 3);
  await lake.edit(({ streams }) => void (streams.s.sql = 'SELECT * FROM STREAM z WHERE id > 4'));
  await load(lake, 'b', 4, 5, 7);
  await lake.edit(({ streams }) => void (streams.s.sql = 'SELECT * FROM STREAM z WHERE false'));
  expect(await balanced(lake.workspace, 's')).toEqual({ read: 6, written: 3, filtered: 3 });
  expect((await rowsBehind(lake.workspace, 's', 'filtered')).map(({ id }) => id)).toEqual([1, 3, 4]);
});

test.each([
  ['compute', { read: 3, written: 3 }],
  ['commitTable', { read: 3, written: 1, filtered: 2 }],
] as const)(
  'a batch that crashed after %s, before an edit, counts by the query that wrote it',
  async (phase, terms) => {
    const lake = await oneHop(SCHEMA, EVEN);
    lake.drop('z/a.json', ids(1, 2, 3));
    lake.crashAfter = (_stream, ended) => ended === phase;
    await lake.attempt();
    lake.crashAfter = undefined;
    await lake.edit(({ streams }) => void (streams.s.sql = 'SELECT * FROM STREAM z'));
    await lake.run();
    expect(await balanced(lake.workspace, 's')).toEqual(terms);
  },
);

test('a total that was kept aside and then loaded is read twice, and rejected once', async () => {
  const lake = await oneHop({ format: 'csv' }, { sql: "SELECT * FROM STREAM z WHERE item <> 'pen'" });
  lake.drop('z/a.csv', 'item,sold\npen,2\nink,5\ncap,1\nTotal,8\n');
  await lake.run();
  expect(await balanced(lake.workspace, 's')).toEqual({ read: 4, written: 2, filtered: 1, rejected: 1 });
  await lake.edit(({ zones }) => void (zones.z.files = { 'a.csv': { loadAsideRows: 'true' } }));
  await lake.run();
  expect(await balanced(lake.workspace, 's')).toEqual({ read: 5, written: 3, filtered: 1, rejected: 1 });
});

test('a rename of what a hop reads keeps its balance', async () => {
  const lake = await scenario({
    zones: { z: { path: 'landing/z', format: 'json', ...SCHEMA } },
    streams: { s: { sql: 'SELECT id FROM STREAM z JOIN keys USING (id)', table: 't' } },
  });
  await lake.query('CREATE TABLE keys AS SELECT 1 AS id');
  await load(lake, 'a', 1, 2);
  await lake.query('INSERT INTO keys VALUES (2); ALTER TABLE keys RENAME TO known');
  await lake.edit(({ streams }) => void (streams.s.sql = 'SELECT id FROM STREAM z JOIN known USING (id)'));
  expect(await balanced(lake.workspace, 's')).toEqual({ read: 2, written: 1, unmatched: 1 });
});

const LIMITS: [name: string, sql: string, harm: (lake: Lake) => unknown, note: RegExp][] = [
  ['a deleted file', EVEN.sql, (lake) => rmSync(lake.path('landing/z/a.json')), /a\.json is no longer there/],
  ['a changed file', EVEN.sql, (lake) => lake.drop('z/a.json', ids(2, 2, 3)), /a\.json has changed/],
  ['a random value', 'SELECT * FROM STREAM z WHERE id = 2 AND rand() < 2', () => 0, /random value/],
  [
    'a vacuumed version',
    'SELECT * FROM STREAM z WHERE id IN (SELECT id FROM keys)',
    async (lake) => {
      await lake.query('UPDATE keys SET id = 3');
      lake.clock.advance(8 * 86_400_000 + Math.max(0, Date.now() - lake.clock.nowMs()));
      await lake.query('VACUUM keys');
    },
    /Version \d/,
  ],
  [
    'a changed view',
    'SELECT * FROM STREAM z WHERE id IN (SELECT id FROM wanted)',
    (lake) => lake.query('CREATE OR REPLACE VIEW wanted AS SELECT id + 1 AS id FROM keys'),
    /query has changed/,
  ],
  ['an earlier release', EVEN.sql, (lake) => rmSync(lake.path('checkpoints/s/history/queries')), /earlier release/],
];

test.each(LIMITS)('after %s, it gives what was recorded and guesses nothing', async (_name, sql, harm, note) => {
  const lake = await oneHop(SCHEMA, { sql });
  await lake.query('CREATE TABLE keys AS SELECT 2 AS id; CREATE VIEW wanted AS SELECT id FROM keys');
  await load(lake, 'a', 1, 2, 3);
  await harm(lake);
  const { rows, addsUp, notes } = await countBalance(lake.workspace, 's');
  expect({ ...rows, addsUp }).toMatchObject({ read: 3, written: 1, filtered: null, late: 0, addsUp: null });
  expect(notes).toEqual([expect.stringMatching(note)]);
  await expect(rowsBehind(lake.workspace, 's', 'filtered')).rejects.toMatchObject({ code: 'BATCH_NOT_REPLAYABLE' });
});

test('a hop that leaves nothing out needs no files, and a range needs only its own', async () => {
  const lake = await oneHop(SCHEMA);
  await lake.edit(({ streams }) => void (streams.even = { ...EVEN, table: 'u' }));
  await load(lake, 'a', 1, 2);
  await load(lake, 'b', 3, 4, 5);
  rmSync(lake.path('landing/z/a.json'));
  expect(await balanced(lake.workspace, 's')).toEqual({ read: 5, written: 5 });
  expect(await balanced(lake.workspace, 'even', { fromBatch: 1 })).toEqual({ read: 3, written: 1, filtered: 2 });
});

test('the sum is a check that can fail', async () => {
  const lake = await oneHop({ ...SCHEMA, options: { mode: 'DROPMALFORMED' } });
  lake.drop('z/a.json', '{"id":1}\n{"id"\n');
  await lake.run();
  expect(await balanced(lake.workspace, 's')).toEqual({ read: 2, written: 1, rejected: 1 });
  rmSync(lake.path('checkpoints/s/aside/0.parquet'));
  expect(await countBalance(lake.workspace, 's')).toMatchObject({
    addsUp: false,
    notes: [expect.stringMatching(/^2 rows came in, but 1/)],
  });
});

test('a filter by the clock is judged at the time of its batch', async () => {
  const lake = await oneHop(SCHEMA, { sql: 'SELECT * FROM STREAM z WHERE id = minute(current_timestamp())' });
  for (const name of ['a', 'b', 'c']) {
    const minute = new Date(lake.clock.nowMs()).getUTCMinutes();
    await load(lake, name, minute, minute, 99);
    lake.clock.advance(60_000);
  }
  expect(await balanced(lake.workspace, 's')).toEqual({ read: 9, written: 6, filtered: 3 });
});

test('an upsert follows a delete from its table, and the rate source gives its rows again', async () => {
  const lake = await oneHop(SCHEMA, { upsert: { keys: ['id'] } });
  await lake.edit(
    ({ streams }) => void (streams.r = { sql: 'SELECT * FROM STREAM rate(4) WHERE value % 4 = 0', table: 'u' }),
  );
  await load(lake, 'a', 1, 2, 2);
  await lake.query('DELETE FROM t WHERE id = 1');
  lake.clock.advance(3000);
  await load(lake, 'b', 1, 2);
  expect(await balanced(lake.workspace, 's')).toEqual({ read: 5, written: 3, folded: 2 });
  expect(await balanced(lake.workspace, 'r')).toEqual({ read: 12, written: 3, filtered: 9 });
});

test('a row that bridges two sessions folds one into the other', async () => {
  const lake = await oneHop(SCHEMA, {
    sql: "SELECT k, count(*) AS n FROM (SELECT 1 AS k, timestamp_seconds(id) AS t FROM STREAM z) GROUP BY k, session_window(t, '10 seconds')",
    outputMode: 'complete',
  });
  await load(lake, 'a', 100, 120);
  await load(lake, 'b', 110);
  expect(await balanced(lake.workspace, 's')).toEqual({ read: 3, written: 1, folded: 2 });
  expect(await balanced(lake.workspace, 's', { fromBatch: 1 })).toEqual({ read: 1, written: -1, folded: 2 });
});

test("a cell's streams have a balance, which says where it ends", { timeout: 120_000 }, async () => {
  const lake = await oneHop(SCHEMA);
  lake.drop('z/a.json', ids(1, 2, 2, 4));
  writeFileSync(
    lake.path('cells.py'),
    `rows = spark.readStream.schema("id INT").json("landing/z").where("id > 1")
rows.dropDuplicates().writeStream.queryName("each").foreachBatch(lambda df, n: None).trigger(availableNow=True).start().awaitTermination()
rows.groupBy("id").count().writeStream.queryName("seen").format("memory").outputMode("update").trigger(availableNow=True).start().awaitTermination()
for name in ["each", "seen"]:
    print(tuple(spark.sql(f"SELECT rows_read, rows_written, rows_filtered, rows_duplicate, rows_folded, adds_up, note FROM stream_balance('{name}')").first()))
`,
  );
  const { stdout, stderr } = await cli('python', lake.folder, lake.path('cells.py'));
  expect(stdout + stderr).toMatch(/\(4, 2, 1, 1, 0, True, 'Written .* foreachBatch .*\n\(4, 2, 1, 0, 1, True, /);
});

test('the list of rows kept aside says when it lacks some rescued rows', async () => {
  const lake = await oneHop({ ...SCHEMA, options: { rescuedDataColumn: 'rescued' } });
  const counts = async () => (await listAsideRows(lake.workspace, 's')).counts.rescued;
  lake.drop('z/a.json', '{"id":"x"}\n{"id"\n{"id":1}\n');
  await lake.run();
  expect(await counts()).toBeUndefined();
  lake.drop('z/b.json', '{"id":"x"}\n'.repeat(1200));
  await lake.run();
  expect(await counts()).toEqual({ numRows: 1201, numListed: 1001 });
});
