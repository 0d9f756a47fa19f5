// Nothing doubles or drops rows unless the user chose that, knowing the count. What is fine is not stopped.
import { appendFileSync, cpSync, existsSync, readdirSync, rmSync, utimesSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import type { ErrorData } from '../../engine/core/error';
import { restore } from '../../engine/delta';
import { DAY_MS } from '../../engine/delta/properties';
import { chooseWayOn } from '../../engine/editing/control/choices';
import { fullRefresh, planFullRefresh, planReset, resetCheckpoint } from '../../engine/editing/control/refresh';
import { markFile } from '../../engine/landing/mark-file';
import type { Pipeline } from '../../engine/pipeline/model/pipeline-schema';
import { open, unpack } from '../releases/archives';
import { Lake, oneHop } from '../support/lake';
import { tempFolder } from '../support/temp';

type Hop = Partial<Pipeline['streams'][string]>;

/** Lands a file at the time of the lake's clock. */
function land(lake: Lake, path: string, ...ids: number[]) {
  lake.clock.advance(1000);
  lake.drop(
    path,
    ids.map((id) => ({ id })),
  );
  const now = new Date(lake.clock.nowMs());
  utimesSync(lake.path('landing', path), now, now);
}

/** The ids 1 and 2, loaded in a batch each as versions 1 and 2 of `t`. */
async function loaded(hop: Hop = {}, options = {}) {
  const lake = await oneHop({ schema: 'id INT', options }, hop);
  for (const id of [1, 2]) {
    land(lake, `z/${id}.json`, id);
    await lake.run();
  }
  return lake;
}

const ids = (lake: Lake) => lake.column('t', 'id');
const ways = ({ ways: offered = [] }: ErrorData) => offered.map(({ kind }) => kind);
const forget = (lake: Lake) => rmSync(lake.path('checkpoints'), { recursive: true });
const tableOf = (lake: Lake) => lake.workspace.catalog.tableAt(lake.path('tables/default/t'));
const riskOf = async (lake: Lake, hop = 's') => (await planFullRefresh(lake.workspace, hop)).risk;

async function stopped(lake: Lake, code: string) {
  const errors = await lake.attempt();
  expect(errors.map((error) => error.code)).toEqual([code]);
  return errors[0]!;
}

test('a lost checkpoint is noticed though a rescued value would now be read as another type', async () => {
  const lake = await oneHop({ format: 'csv', options: { header: 'true', 'cloudFiles.inferColumnTypes': 'true' } }, {});
  for (const [name, qty] of [
    ['tea', '2'],
    ['salt', 'x'],
  ]) {
    lake.drop(`z/${name}.csv`, `item,qty\n${name},${qty}\n`);
    await lake.run();
  }
  forget(lake);
  await stopped(lake, 'NEW_CHECKPOINT_ON_FILLED_TABLE');
});

function renameByHand(lake: Lake, change: Hop = {}) {
  return lake.edit((pipeline) => (pipeline.streams = { s2: { ...pipeline.streams.s!, ...change } }));
}

/** Lets all of the history of `t` expire, while the hop goes on loading files from the id 100. */
async function expire(lake: Lake) {
  await lake.query('ALTER TABLE t SET TBLPROPERTIES (delta.checkpointInterval = 2)');
  for (let round = 0; round < 6; round++) {
    if (round === 3) lake.clock.advance(40 * DAY_MS);
    land(lake, `z/late-${round}.json`, 100 + round);
    await lake.run();
  }
  await (await tableOf(lake)).settle();
  expect(readdirSync(lake.path('tables/default/t/_delta_log')).sort()[0]).toMatch(/^0+[4-9]\./);
}

describe('a new checkpoint', () => {
  const STOP = 'NEW_CHECKPOINT_ON_FILLED_TABLE';

  test.each([
    ['takeOver', [1, 2, 3]],
    ['loadAgain', [1, 1, 2, 2, 3]],
    ['fullRefresh', [1, 2, 3]],
  ] as const)('stops a hop that was renamed by hand, and %s lets it go on', async (way, expected) => {
    const lake = await loaded();
    await renameByHand(lake);
    land(lake, 'z/3.json', 3);
    const error = await stopped(lake, STOP);
    expect(error.message).toContain('add 3 rows to default.t, which already has 2 of them');
    expect(ways(error)).toEqual(['takeOver', 'fullRefresh', 'loadAgain']);
    await stopped(lake, STOP);
    expect(await ids(lake)).toEqual([1, 2]);
    await (way === 'fullRefresh' ? fullRefresh(lake.workspace, 's2') : chooseWayOn(lake.workspace, 's2', way));
    await (await lake.reopen()).run();
    expect(await ids(lake)).toEqual(expected);
    expect(existsSync(lake.path('checkpoints/s'))).toBe(way !== 'takeOver');
  });

  test('stops the copy of a hop, and offers no refresh, in which both would load every row', async () => {
    const lake = await loaded();
    await lake.edit(({ streams }) => (streams.copy = { ...streams.s! }));
    const error = await stopped(lake, STOP);
    expect(error.message).toContain('from the same input by s.');
    expect(ways(error)).toEqual(['loadAgain']);
    expect(await ids(lake)).toEqual([1, 2]);
  });

  test('a choice holds for one checkpoint, and there may be none to take over', async () => {
    const lake = await loaded();
    await resetCheckpoint(lake.workspace, 's');
    await lake.run();
    expect([await ids(lake), await riskOf(lake)]).toEqual([[1, 1, 2, 2], undefined]);
    forget(lake);
    expect(ways(await stopped(lake, STOP))).toEqual(['fullRefresh', 'loadAgain']);
    await expect(chooseWayOn(lake.workspace, 's', 'takeOver')).rejects.toMatchObject({
      code: 'NO_CHECKPOINT_TO_TAKE_OVER',
    });
  });

  test.each<[string, Hop, (lake: Lake) => Promise<unknown>]>([
    [
      'with the time of loading in its rows',
      { sql: 'SELECT *, current_timestamp() AS at FROM STREAM z' },
      async () => undefined,
    ],
    ['after its query was edited', {}, (lake) => renameByHand(lake, { sql: 'SELECT id * 10 AS id FROM STREAM z' })],
    ['after its rows were updated', {}, (lake) => lake.query('UPDATE t SET id = -id')],
    ['after its history has expired', {}, (lake) => expire(lake).then(() => lake.query('UPDATE t SET id = -id'))],
    [
      'in append mode with windows',
      {
        sql: "SELECT count(*) AS id FROM (SELECT timestamp_seconds(id * 100) AS ts FROM STREAM z) WATERMARK ts DELAY OF INTERVAL 1 SECOND GROUP BY window(ts, '10 seconds')",
      },
      async () => undefined,
    ],
  ])('stops a hop whose checkpoint was deleted, %s', async (_, hop, change) => {
    const lake = await loaded(hop);
    await change(lake);
    const before = await ids(lake);
    forget(lake);
    await stopped(lake, STOP);
    expect(await ids(lake)).toEqual(before);
  });

  test('stops a hop whose input reached the table in another way', async () => {
    const copied = await oneHop({ schema: 'id INT' });
    land(copied, 'z/1.json', 1);
    await copied.query("CREATE TABLE t (id INT); COPY INTO t FROM 'landing/z' FILEFORMAT = JSON");
    await stopped(copied, STOP);
    expect(await riskOf(copied)).toBeUndefined();

    const twin = await loaded();
    await twin.edit(({ streams }) => {
      streams.bronze = { sql: 'SELECT * FROM STREAM z', table: 'b' };
      streams.again = { sql: 'SELECT * FROM STREAM b', table: 't' };
    });
    await stopped(twin, STOP);
    expect(await ids(twin)).toEqual([1, 2]);
  });

  test('does not stop hops that add other input, or other rows of the same input', async () => {
    const lake = await loaded({ sql: 'SELECT * FROM STREAM z WHERE id = 1' });
    await lake.edit(({ zones, streams }) => {
      zones.y = { path: 'landing/y', format: 'json', schema: 'id INT' };
      streams.other = { sql: 'SELECT * FROM STREAM y', table: 't' };
    });
    land(lake, 'y/1.json', 1);
    await lake.run();
    await lake.edit(({ streams }) => (streams.rest = { sql: 'SELECT * FROM STREAM z WHERE id = 2', table: 't' }));
    await lake.run();
    expect(await ids(lake)).toEqual([1, 1, 2]);
  });

  test('does not stop a hop on a table of other rows, one whose old files are gone, or a copy', async () => {
    const inserted = await oneHop({ schema: 'id INT' });
    land(inserted, 'z/1.json', 1);
    await inserted.query('CREATE TABLE t AS SELECT 7 AS id');
    await inserted.run();
    expect(await ids(inserted)).toEqual([1, 7]);

    const lake = await loaded();
    const copy = new Lake(tempFolder());
    cpSync(lake.folder, copy.folder, { recursive: true });
    land(copy, 'z/3.json', 3);
    await (await open(copy)).run();
    expect(await ids(copy)).toEqual([1, 2, 3]);

    for (const path of ['checkpoints', 'landing']) rmSync(lake.path(path), { recursive: true });
    land(lake, 'z/3.json', 3);
    await lake.run();
    expect(await ids(lake)).toEqual([1, 2, 3]);
  });

  test('stops totals from being counted afresh only if input is gone', async () => {
    const lake = await loaded({ sql: 'SELECT sum(id) AS id FROM STREAM z', outputMode: 'complete' });
    forget(lake);
    land(lake, 'z/3.json', 3);
    await lake.run();
    expect(await ids(lake)).toEqual([6]);
    rmSync(lake.path('landing/z/2.json'));
    expect((await planReset(lake.workspace, 's')).risk).toContain('without 1 loaded file');
    forget(lake);
    expect((await stopped(lake, STOP)).message).toContain('does not give 1 row of default.t');
    expect(await ids(lake)).toEqual([6]);
  });

  test('a workspace of the first release that loses its checkpoints is stopped, and refreshes with no loss', async () => {
    const lake = await open(unpack('format-1.zip'));
    const before = await lake.rows('bronze.clicks');
    const [loader] = (await lake.workspace.flows.graph()).writersOf(lake.path('tables/bronze/clicks'));
    forget(lake);
    expect(new Set((await lake.attempt()).map(({ code }) => code))).toEqual(new Set([STOP]));
    expect(await lake.rows('bronze.clicks')).toEqual(before);
    expect(await riskOf(lake, loader!.name)).toBeUndefined();
  });
});

describe('a RESTORE', () => {
  test('is refused where it takes out what a hop has loaded, and offers the undo', async () => {
    const lake = await loaded();
    await lake.query('DELETE FROM t WHERE id = 1');
    land(lake, 'z/3.json', 3, 4);
    await lake.run();
    await expect(lake.query('RESTORE t TO VERSION AS OF 2')).rejects.toMatchObject({
      code: 'RESTORE_WOULD_LOSE_ROWS',
      message: expect.stringContaining('2 rows that the hop s has written'),
      ways: [{ kind: 'undo', version: 3 }, { words: 'FORCE' }],
    });
    expect(await ids(lake)).toEqual([2, 3, 4]);
    await lake.query('RESTORE t TO VERSION AS OF 2 FORCE');
    land(lake, 'z/5.json', 5);
    await lake.run();
    expect(await ids(lake)).toEqual([1, 2, 5]);
    await lake.query('UNDO t VERSION 5');
    expect(await ids(lake)).toEqual([2, 3, 4, 5]);
  });

  test('is refused where it takes out what COPY INTO would not load again', async () => {
    const lake = await loaded();
    const copy = "COPY INTO c FROM 'landing/z' FILEFORMAT = JSON";
    await lake.query(`CREATE TABLE c (id INT); ${copy}; DELETE FROM c`);
    land(lake, 'z/3.json', 3, 4);
    await expect(lake.query(`${copy}; RESTORE c TO VERSION AS OF 1`)).rejects.toMatchObject({
      code: 'RESTORE_WOULD_LOSE_ROWS',
      message: expect.stringContaining('2 rows that COPY INTO has loaded'),
      ways: [{ kind: 'undo', version: 2 }, { words: 'FORCE' }],
    });
    await lake.query('UNDO c VERSION 2');
    expect(await lake.column('c', 'id')).toEqual([1, 2, 3, 4]);
  });

  test('goes ahead where no batch is lost', async () => {
    const lake = await loaded();
    await lake.query('DELETE FROM t; OPTIMIZE t; RESTORE t TO VERSION AS OF 2');
    await lake.run();
    expect(await ids(lake)).toEqual([1, 2]);
    const totals = await loaded({ sql: 'SELECT sum(id) AS id FROM STREAM z', outputMode: 'complete' });
    await totals.query('RESTORE t TO VERSION AS OF 1');
    land(totals, 'z/3.json', 3);
    await totals.run();
    expect(await ids(totals)).toEqual([6]);
  });

  test.each<[string, (lake: Lake) => Promise<unknown>, number[]]>([
    ['an undo', (lake) => lake.query('UNDO t VERSION 4'), [1, 2, 3]],
    ['a restore of the version before', (lake) => lake.query('RESTORE t TO VERSION AS OF 3'), [1, 2, 3]],
    ['a full refresh', (lake) => fullRefresh(lake.workspace, 's'), [1, 2, 3]],
    ['the choice to keep it', (lake) => chooseWayOn(lake.workspace, 's', 'keepRestore'), [1, 3]],
  ])('by another engine stops the hop until %s', async (_, wayOn, expected) => {
    const lake = await loaded();
    await lake.query('OPTIMIZE t');
    await restore(await tableOf(lake), { version: 1 });
    land(lake, 'z/3.json', 3);
    const error = await stopped(lake, 'TABLE_BEHIND_CHECKPOINT');
    expect(error.message).toMatch(/^Version 4 \(RESTORE\) of default.t took out 1 row/);
    expect(ways(error)).toEqual(['undo', 'fullRefresh', 'keepRestore']);
    await wayOn(lake);
    await (await lake.reopen()).run();
    expect(await ids(lake)).toEqual(expected);
  });

  test('by another engine stops a hop that is running', async () => {
    const lake = await loaded();
    const { streams } = lake.workspace;
    await streams.start();
    await streams.idle();
    await restore(await tableOf(lake), { version: 1 });
    land(lake, 'z/3.json', 3);
    await expect
      .poll(() => (lake.clock.advance(1000), streams.hop('s').status.error?.code))
      .toBe('TABLE_BEHIND_CHECKPOINT');
    await lake.query('UNDO t VERSION 3');
    await streams.idle();
    expect(await ids(lake)).toEqual([1, 2, 3]);
  });
});

describe('a full refresh', () => {
  test.each([
    ['INSERT INTO t VALUES (7), (1)', /would lose 2 rows .* version 3 \(WRITE\)/],
    ['UPDATE t SET id = 9 WHERE id = 2; OPTIMIZE t', /would lose 1 row .* version 3 \(UPDATE\)/],
    ['MERGE INTO t USING (SELECT 5 AS id) s ON t.id = s.id WHEN NOT MATCHED THEN INSERT *', /would lose 1 row/],
    ['INSERT OVERWRITE t VALUES (1), (8)', /would lose 1 row/],
    [
      'INSERT INTO t VALUES (7); OPTIMIZE t; SET spark.databricks.delta.retentionDurationCheck.enabled = false; VACUUM t RETAIN 0 HOURS',
      /would lose 1 row/,
    ],
  ])('is refused after %s', async (statements, message) => {
    const lake = await loaded();
    await lake.query(statements);
    const before = await ids(lake);
    await expect(lake.query('REFRESH STREAMING TABLE t FULL')).rejects.toMatchObject({
      code: 'FULL_REFRESH_WOULD_LOSE_ROWS',
      message: expect.stringMatching(message),
      ways: [{ words: 'FORCE' }],
    });
    expect(await ids(lake)).toEqual(before);
    await lake.query('REFRESH STREAMING TABLE t FULL FORCE');
    expect([await ids(lake), await riskOf(lake)]).toEqual([[1, 2], undefined]);
  });

  test.each([
    'DELETE FROM t WHERE id = 1',
    'INSERT INTO t VALUES (7); DELETE FROM t WHERE id = 7',
    'UPDATE t SET id = 0; UNDO t VERSION 3',
  ])('with an edited query loses nothing after %s', async (statements) => {
    const lake = await loaded();
    await lake.query(statements);
    await lake.edit(({ streams }) => (streams.s!.sql = 'SELECT -id AS id FROM STREAM z'));
    await lake.query('REFRESH STREAMING TABLE t FULL');
    expect(await ids(lake)).toEqual([-2, -1]);
  });

  test('knows of inserted rows, and of their absence, after the history has expired', async () => {
    const [plain, inserted] = [await loaded(), await loaded()];
    await inserted.query('INSERT INTO t VALUES (7)');
    for (const lake of [plain, inserted]) await expire(lake);
    await plain.edit(({ streams }) => (streams.s!.sql = 'SELECT -id AS id FROM STREAM z'));
    expect(await riskOf(plain)).toBeUndefined();
    expect(await riskOf(inserted)).toMatch(/would lose 1 row .* expired/);
    rmSync(inserted.path('tables/default/t/_expired_log'));
    expect(await riskOf(inserted)).toMatch(/would lose 1 row .* expired/);
  });

  test('counts the rows of files that cleanSource deleted, also without the checkpoint', async () => {
    const lake = await loaded({}, { cleanSource: 'delete' });
    expect(await riskOf(lake)).toMatch(/^1 row would be lost/);
    forget(lake);
    expect(await riskOf(lake)).toMatch(/would lose 1 row .* checkpoint is gone/);
  });

  test('counts rows inserted downstream, and rows that a hop kept when its input lost them', async () => {
    const lake = await loaded();
    await lake.edit(
      ({ streams }) =>
        (streams.copy = { sql: "SELECT * FROM STREAM t WITH ('skipChangeCommits' = 'true')", table: 'u' }),
    );
    await lake.run();
    expect(await riskOf(lake, 'copy')).toBeUndefined();
    await lake.query('DELETE FROM t WHERE id = 1');
    expect(await riskOf(lake, 'copy')).toMatch(/default.u would lose 1 row .* skipChangeCommits/);
    await lake.query('UNDO t VERSION 3; INSERT INTO u VALUES (7)');
    expect(await riskOf(lake)).toMatch(/^default.u would lose 1 row/);
  });

  test('needs no force for a file that has only grown, unlike one that has other rows too', async () => {
    const lake = await loaded();
    appendFileSync(lake.path('landing/z/1.json'), '\n{"id": 3}\n');
    await fullRefresh(lake.workspace, 's');
    await lake.run();
    expect(await ids(lake)).toEqual([1, 2, 3]);
    land(lake, 'z/2.json', 4, 5);
    expect(await riskOf(lake)).toMatch(/^1 row would be lost/);
  });

  test('needs no force where it brings back the rows whose DELETE a later hop passed over', async () => {
    const lake = await loaded();
    await lake.edit(
      ({ streams }) =>
        (streams.copy = { sql: "SELECT * FROM STREAM t WITH ('skipChangeCommits' = 'true')", table: 'u' }),
    );
    await lake.run();
    await lake.query('DELETE FROM t WHERE id = 1');
    await fullRefresh(lake.workspace, 's');
    await lake.run();
    expect(await lake.column('u', 'id')).toEqual([1, 2]);

    // No file has this row, so only u still holds it.
    await lake.query('INSERT INTO t VALUES (7)');
    await lake.run();
    await lake.query('DELETE FROM t WHERE id = 7');
    expect(await riskOf(lake)).toMatch(/^default.u would lose 1 row/);
  });

  test('is refused while a file would stop the hop, and keeps that file aside afterwards', async () => {
    const lake = await loaded({}, { mode: 'FAILFAST' });
    lake.drop('z/0-bad.json', '{"id": oops}\n');
    expect(await lake.attempt()).toHaveLength(1);
    expect(await riskOf(lake)).toContain('s fails on landing/z/0-bad.json');
    await markFile(lake.workspace, 'z', '0-bad.json', 'setAside');
    // The zone's marks go with it to another place in the query.
    await lake.edit(({ zones, streams }) => {
      zones.y = { path: 'landing/y', format: 'json', schema: 'id INT' };
      streams.s!.sql = 'SELECT * FROM STREAM y UNION ALL SELECT * FROM STREAM z';
    });
    for (let round = 0; round < 2; round++) await fullRefresh(lake.workspace, 's');
    await lake.run();
    expect(await ids(lake)).toEqual([1, 2]);
    expect(await lake.states('z')).toMatchObject({ '0-bad.json': 'skipped' });
  });

  test('loads again what came after the first start, where includeExistingFiles is false', async () => {
    const lake = await loaded({}, { includeExistingFiles: 'false' });
    await lake.query('REFRESH STREAMING TABLE t FULL');
    expect(await ids(lake)).toEqual([2]);
  });

  test('can be forced past a damaged ledger', async () => {
    const lake = await loaded();
    lake.write('checkpoints/s/sources/0/0', 'rubbish');
    expect(await riskOf(lake)).toContain('checkpoint of s is damaged');
    await lake.query('REFRESH STREAMING TABLE t FULL FORCE');
    expect(await ids(lake)).toEqual([1, 2]);
  });

  test('is refused for a hop that cannot run', async () => {
    const lake = await loaded();
    await lake.edit(({ streams }) => (streams.s!.sql = 'SELECT nothing FROM STREAM z'));
    expect(await riskOf(lake)).toContain('s cannot run');
  });
});

describe('another time zone', () => {
  const STOP = 'STATE_TIME_ZONE_CHANGED';

  async function moved(hop: Hop, change = (pipeline: Pipeline): unknown => (pipeline.timeZone = 'Asia/Tokyo')) {
    const lake = await oneHop({ schema: 'k INT, ts TIMESTAMP' }, { outputMode: 'complete', ...hop });
    await lake.edit(({ streams }) => (streams.bronze = { sql: 'SELECT * FROM STREAM z', table: 'b' }));
    lake.drop('z/1.json', [{ k: 1, ts: '2024-01-01T23:10:00Z' }]);
    await lake.run();
    await lake.edit(change);
    lake.drop('z/2.json', [{ k: 1, ts: '2024-01-01T23:10:00Z' }]);
    return lake;
  }

  test.each<Hop>([
    { sql: 'SELECT to_date(ts) AS d, count(*) FROM STREAM b GROUP BY 1' },
    { sql: 'SELECT CAST(ts AS STRING) AS d, count(*) AS n FROM STREAM b GROUP BY 1', outputMode: 'update' },
    { sql: 'SELECT k, max(hour(ts)) FROM STREAM b GROUP BY k' },
    { sql: "SELECT count(*) FROM STREAM z GROUP BY window(ts, '1 hour')" },
    { sql: 'SELECT day(ts) AS d FROM STREAM b', outputMode: 'append', dropDuplicates: { columns: ['d'] } },
    { sql: 'SELECT to_date(ts) AS d, k FROM STREAM b', outputMode: 'append', upsert: { keys: ['d'] } },
  ])('stops $sql', async (hop) => {
    const lake = await moved(hop);
    const before = await lake.rows('t');
    const error = await stopped(lake, STOP);
    expect(error.message).toMatch(/1 row.* in the time zone UTC, and now runs in Asia\/Tokyo/);
    expect(ways(error)).toEqual(['setTimeZone', 'fullRefresh', 'keepState']);
    expect(await lake.rows('t')).toEqual(before);
  });

  test.each<Hop>([
    { sql: 'SELECT k, count(*) FROM STREAM z GROUP BY k' },
    { sql: "SELECT hour(window.start), count(*) FROM STREAM b GROUP BY window(ts, '1 hour')" },
    { sql: 'SELECT to_date(ts) AS d, k FROM STREAM b', outputMode: 'append', upsert: { keys: ['k'] } },
    { sql: 'SELECT to_date(ts) AS d, count(*) FROM b GROUP BY 1' },
  ])('does not stop $sql', async (hop) => {
    const lake = await moved(hop);
    await lake.run();
    expect(await lake.rows('t')).toHaveLength(1);
  });

  test('each way on gives what it says', async () => {
    const days = { sql: 'SELECT to_date(ts) AS d, count(*) AS n FROM STREAM z GROUP BY 1' };
    const [back, refreshed, mixed] = [await moved(days), await moved(days), await moved(days)];
    await stopped(back, STOP);
    await back.edit((pipeline) => (pipeline.timeZone = 'Etc/UTC'));
    await fullRefresh(refreshed.workspace, 's');
    await chooseWayOn(mixed.workspace, 's', 'keepState');
    for (const lake of [back, refreshed, mixed]) await lake.run();
    expect(await back.rows('t')).toEqual([['2024-01-01', 2]]);
    expect(await refreshed.rows('t')).toEqual([['2024-01-02', 2]]);
    expect(await mixed.rows('t')).toHaveLength(2);
  });

  test("a zone's own timeZone counts too", async () => {
    const lake = await moved(
      { sql: 'SELECT ts, count(*) FROM STREAM z GROUP BY 1' },
      ({ zones }) => (zones.z!.options = { timeZone: 'Asia/Tokyo' }),
    );
    expect(ways(await stopped(lake, STOP))).toEqual(['fullRefresh', 'keepState']);
  });
});

describe('a setting that is not set', () => {
  test.each([
    "DELETE FROM t WHERE n LIKE '${p}%'",
    "UPDATE t SET n = '${hivevar:p}'",
    "INSERT OVERWRITE t SELECT '${p}'",
    "WITH x AS (SELECT '${p}') INSERT INTO t SELECT * FROM x",
    "CREATE OR REPLACE TABLE t AS SELECT '${p}' AS n",
    'DROP TABLE ${p}t',
    'DELETE FROM t ${p}',
    "COPY INTO t FROM 'landing/${p}' FILEFORMAT = CSV",
    "SET q = ${p}%; DELETE FROM t WHERE n LIKE '${q}'",
    "CREATE TEMP VIEW v AS SELECT '${p}' AS n; INSERT OVERWRITE t SELECT * FROM v",
  ])('stops %s', async (statements) => {
    const lake = await oneHop({});
    await lake.query("CREATE TABLE t AS SELECT 'a' AS n");
    await expect(lake.query(statements)).rejects.toMatchObject({ code: 'SETTING_NOT_SET', ways: [{ name: 'p' }] });
    expect(await lake.rows('t')).toEqual([['a']]);
  });

  test('does not matter in a comment, and one that is set to nothing is set', async () => {
    const lake = await oneHop({});
    await lake.query("CREATE TABLE t /* ${p} */ AS SELECT 'a' AS n; SET p = ; INSERT INTO t VALUES ('b${p}')");
    expect(await lake.rows('t')).toEqual([['a'], ['b']]);
  });
});
