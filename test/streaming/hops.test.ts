import { describe, expect, test } from 'vitest';
import { Session } from '../../engine/session/session';
import { landFile } from '../../engine/landing/landing';
import type { LiveQuery } from '../../engine/pipeline/run/live-query';
import { Workspace } from '../../engine/workspace/workspace';
import { batchWork } from '../../renderer/monitor/figures';
import { type Lake, jsonLines, oneHop, scenario } from '../support/lake';

const EVENTS = 'id INT, k STRING, ts TIMESTAMP';
const ZONES = { z: { path: 'landing/z', format: 'json', schema: EVENTS } } as const;
const at = (minute: number) => new Date(Date.UTC(2024, 0, 1, 10, minute)).toISOString();

async function land(lake: Lake, ...rows: object[]) {
  await landFile(lake.workspace, 'z', { name: 'rows.json', bytes: jsonLines(rows) });
  await lake.workspace.streams.idle();
}

async function start(lake: Lake) {
  await lake.workspace.streams.start();
  await lake.workspace.streams.idle();
  return lake.workspace.streams;
}

describe('triggers', () => {
  test('a commit wakes the hops downstream without the clock moving', async () => {
    const lake = await scenario({
      zones: { z: { path: 'landing/z', format: 'json' } },
      streams: { b: { sql: 'SELECT id FROM STREAM a', table: 'b' }, a: { sql: 'SELECT * FROM STREAM z', table: 'a' } },
    });
    const streams = await start(lake);
    expect(streams.hop('b').status).toEqual({
      state: 'waiting',
      message: 'Waiting for default.a, which a will create.',
    });
    await land(lake, { id: 1 });
    expect(await lake.rows('b')).toEqual([['1']]);
  });

  test('processingTime fires at the start, then on multiples of its interval', async () => {
    const lake = await oneHop({ schema: EVENTS }, { trigger: { processingTime: '10 seconds' } });
    lake.drop('z/first.json', [{ id: 1 }]);
    const streams = await start(lake);
    lake.clock.advance(23_000);
    await land(lake, { id: 2 });
    await land(lake, { id: 3 });
    expect(streams.hop('s').status).toMatchObject({
      message: 'Waiting for next trigger',
      nextTriggerMs: lake.clock.nowMs() + 7000,
    });
    lake.clock.advance(6999);
    await streams.idle();
    expect(lake.progress).toHaveLength(1);
    lake.clock.advance(1);
    await streams.idle();
    expect(lake.progress.map(({ timestamp, numInputRows }) => [timestamp.slice(17, 19), numInputRows])).toEqual([
      ['00', 1],
      ['30', 2],
    ]);
  });

  test.each([
    [{ availableNow: true }, [1, 1]],
    [{ once: true }, [2]],
  ] as const)('%j takes what is there, after the hops before it, and finishes', async (trigger, sizes) => {
    const lake = await scenario({
      zones: { z: { ...ZONES.z, options: { maxFilesPerTrigger: '1' } } },
      streams: {
        a: { sql: 'SELECT * FROM STREAM z', table: 'a' },
        b: { sql: "SELECT * FROM STREAM a WITH ('maxFilesPerTrigger' = '1')", table: 'b', trigger },
      },
    });
    lake.drop('z/1.json', [{ id: 1 }]);
    lake.drop('z/2.json', [{ id: 2 }]);
    const streams = await start(lake);
    expect((await streams.hop('b').ended()).state).toBe('finished');
    await land(lake, { id: 3 });
    expect(lake.progress.filter(({ name }) => name === 'b').map(({ numInputRows }) => numInputRows)).toEqual(sizes);
  });

  test('availableNow waits for a hop in the middle that was idle before its own input came', async () => {
    const lake = await scenario({
      zones: ZONES,
      streams: {
        a: { sql: 'SELECT * FROM STREAM z', table: 'a' },
        b: { sql: 'SELECT * FROM STREAM a', table: 'b', trigger: { processingTime: '10 seconds' } },
        c: { sql: 'SELECT id FROM STREAM b', table: 'c', trigger: { availableNow: true } },
      },
    });
    const { streams } = lake.workspace;
    lake.drop('z/first.json', [{ id: 0 }]);
    await streams.start(['a', 'b']);
    await streams.idle();
    lake.clock.advance(10_000);
    await streams.idle();
    await streams.stop(['a']);
    await land(lake, { id: 1 });
    await start(lake);
    expect(streams.hop('c').status.state).toBe('waiting');
    lake.clock.advance(10_000);
    await streams.hop('c').ended();
    expect(await lake.rows('c')).toEqual([[0], [1]]);
  });

  test('the rate source gives evenly spaced rows, and goes on after a restart', async () => {
    const lake = await scenario({
      streams: { s: { sql: 'SELECT * FROM STREAM rate(rowsPerSecond => 2)', table: 't' } },
    });
    const streams = await start(lake);
    lake.clock.advance(1500);
    await streams.idle();
    lake.clock.advance(1000);
    await (await lake.reopen()).run();
    expect(await lake.rows("SELECT value, date_format(timestamp, 'ss.S') FROM t")).toEqual([
      [0, '00.0'],
      [1, '00.5'],
      [2, '01.0'],
      [3, '01.5'],
    ]);
  });
});

describe('failures', () => {
  test('bad SQL names its place, and stops only what depends on it', async () => {
    const lake = await scenario({
      zones: ZONES,
      streams: {
        bad: { sql: 'SELECT id,\n  kk FROM STREAM z', table: 'a' },
        after: { sql: 'SELECT * FROM STREAM a', table: 'b' },
        good: { sql: 'SELECT id FROM STREAM z', table: 'c' },
      },
    });
    lake.drop('z/1.json', [{ id: 1 }]);
    expect(await lake.attempt()).toMatchObject([
      {
        code: 'UNRESOLVED_COLUMN.WITH_SUGGESTION',
        place: { source: 'pipeline.json: streams.bad.sql', line: 2, column: 3 },
      },
    ]);
    expect(await lake.rows('c')).toEqual([[1]]);

    await lake.edit(({ streams }) => (streams.bad!.sql = 'SELECT id FROM STREAM z'));
    await start(lake);
    expect(await lake.rows('b')).toEqual([[1]]);
  });

  test.each([
    [{ a: { sql: 'SELECT * FROM STREAM y', table: 'x' }, b: { sql: 'SELECT * FROM x', table: 'y' } }, 'PIPELINE_CYCLE'],
    [
      {
        a: { sql: 'SELECT * FROM STREAM z', table: 'x', options: { checkpointLocation: 'checkpoints/b' } },
        b: { sql: 'SELECT * FROM STREAM z', table: 'y' },
      },
      'CHECKPOINT_SHARED',
    ],
    [
      { a: { sql: 'SELECT 1 AS id', table: 'x' }, b: { sql: 'SELECT 2 AS id', table: 'x' } },
      'TABLE_OVERWRITTEN_BY_HOP',
    ],
    [{ a: { sql: 'SELECT * FROM STREAM zz', table: 'x' } }, 'TABLE_OR_VIEW_NOT_FOUND'],
    [{ a: { sql: 'SELECT * FROM STREAM z JOIN x USING (id)', table: 'x' } }, 'TABLE_OR_VIEW_NOT_FOUND'],
    [{ a: { sql: 'SELECT * FROM STREAM z', table: '../x' } }, 'INVALID_SCHEMA_OR_RELATION_NAME'],
    [{ a: { sql: 'SELECT * FROM STREAM z', table: 'delta.`/etc/x`' } }, 'PATH_NOT_ALLOWED'],
    [{ a: { sql: 'SELECT * FROM STREAM z', table: 'x', options: { mergSchema: 'true' } } }, 'INVALID_OPTION_VALUE'],
    [
      { a: { sql: 'SELECT * FROM STREAM z', table: 'x', trigger: { processingTime: '500ms' } } },
      'INVALID_INTERVAL_FORMAT',
    ],
    [
      { a: { sql: 'SELECT count(*) FROM STREAM z GROUP BY k', table: 'x', outputMode: 'update' } },
      'UPDATE_KEY_NOT_SELECTED',
    ],
    [{ a: { sql: 'SELECT id FROM STREAM z', table: 'x', dropDuplicates: { columns: ['k'] } } }, 'UNRESOLVED_COLUMN'],
  ] as const)('%j is refused', async (streams, code) => {
    const lake = await scenario({ zones: ZONES, streams: structuredClone(streams) as never });
    expect((await lake.attempt())[0]?.code).toMatch(code);
    expect(await lake.workspace.catalog.listTables()).toEqual([]);
  });

  test('a stream runs in one place at a time', async () => {
    const lake = await oneHop({ schema: EVENTS });
    await start(lake);
    const other = await Workspace.open(lake.folder);
    await other.streams.start();
    expect(other.streams.hop('s').status.error).toMatchObject({
      code: 'CONCURRENT_STREAM_LOG_UPDATE',
      message: expect.stringContaining('stream s'),
    });
    await other.close();
  });

  test('a failed cast shows its row, and such rows can be kept aside', async () => {
    const lake = await oneHop(
      { schema: EVENTS },
      {
        sql: 'SELECT id, CAST(k AS INT) AS n, CASE WHEN id = 0 THEN CAST(k AS DATE) END AS d FROM STREAM z WHERE id < 4',
      },
    );
    lake.drop('z/1.json', [{ id: 1, k: '1' }, { id: 2, k: 'two' }, { id: 3 }, { id: 4, k: 'four' }]);
    expect(await lake.attempt()).toMatchObject([
      {
        code: 'CAST_INVALID_INPUT',
        message: expect.stringContaining('{"id":2,"k":"two","ts":null}, from 1.json'),
        fix: expect.stringContaining('try_cast'),
      },
    ]);
    await lake.edit(({ streams }) => (streams.s!.failedCasts = 'setAside'));
    await lake.run();
    expect(await lake.rows('SELECT id, n FROM t')).toEqual([
      [1, 1],
      [3, null],
    ]);
    expect(await lake.rows("SELECT kind, file, reason FROM aside_rows('s')")).toEqual([
      ['cast', '1.json', '"two" in k cannot be cast to int.'],
    ]);
  });
});

test('expectations warn, drop or fail, with counts and the rows kept', async () => {
  const expectations = [
    { name: 'named', condition: 'k IS NOT NULL' },
    { name: 'positive', condition: 'id > 0', onViolation: 'drop' },
    { name: 'small', condition: 'id IS NULL OR id < 100', onViolation: 'fail' },
  ] as const;
  const lake = await oneHop({ schema: 'id INT, k STRING' }, { expectations: [...expectations] });
  lake.drop('z/1.json', [{ id: 1 }, { id: -1, k: 'a' }, { k: 'b' }, { id: 2, k: 'c' }]);
  await lake.run();
  expect(await lake.column('t', 'id')).toEqual([1, 2]);
  expect(
    lake.progress[0]!.expectations!.map(({ passedRecords, failedRecords }) => [passedRecords, failedRecords]),
  ).toEqual([
    [3, 1],
    [2, 2],
    [4, 0],
  ]);
  expect(await lake.column("aside_rows('s')", 'row')).toEqual([
    '{"id":-1,"k":"a"}',
    '{"id":1,"k":null}',
    '{"id":null,"k":"b"}',
  ]);

  lake.drop('z/2.json', [
    { id: 3, k: 'a' },
    { id: 100, k: 'a' },
  ]);
  expect(await lake.attempt()).toMatchObject([
    { code: 'EXPECTATION_VIOLATION', message: expect.stringContaining('{"id":100,"k":"a"}') },
  ]);
  expect(await lake.column('t', 'id')).toEqual([1, 2]);
});

test('late rows are kept, each with the reason', async () => {
  const lake = await oneHop(
    { schema: EVENTS },
    {
      sql: "SELECT window.start, count(*) AS n FROM STREAM z WATERMARK ts DELAY OF INTERVAL 5 MINUTES GROUP BY window(ts, '10 minutes')",
    },
  );
  await start(lake);
  await land(lake, { id: 1, ts: at(1) }, { id: 2, ts: at(16) });
  await land(lake, { id: 3, ts: at(3) }, { id: 4, ts: at(12) });
  expect(await lake.column('t', 'n')).toEqual([1]);
  expect(await lake.rows("SELECT kind, file, row:id, reason FROM aside_rows('s')")).toEqual([
    [
      'late',
      'rows-2.json',
      '3',
      'Its window ended at 2024-01-01 10:10:00, and the watermark had reached 2024-01-01 10:11:00 UTC.',
    ],
  ]);
  expect(await lake.rows("SELECT * FROM stream_state('s')")).toEqual([
    [{ start: '2024-01-01T10:10:00.000000Z', end: '2024-01-01T10:20:00.000000Z' }, 2],
  ]);
});

test('an upsert keeps the last row of each key by its sequence', async () => {
  const lake = await oneHop(
    { schema: EVENTS },
    { sql: 'SELECT k, id FROM STREAM z', upsert: { keys: ['k'], sequenceBy: 'id' } },
  );
  await start(lake);
  await land(lake, { k: 'a', id: 2 }, { k: 'a', id: 1 }, { k: 'b', id: 5 }, { id: 1 });
  await land(lake, { k: 'a', id: 3 }, { k: 'b', id: 4 }, { id: 2 });
  expect(await lake.rows('t')).toEqual([
    ['a', 3],
    ['b', 5],
    [null, 2],
  ]);
});

test('several hops write one table, a view streams, and a materialized view follows its inputs', async () => {
  const lake = await scenario({
    zones: ZONES,
    views: {
      odd: { sql: 'SELECT id FROM STREAM z WHERE id % 2 = 1' },
      even: { sql: 'SELECT id FROM z WHERE id % 2 = 0' },
    },
    streams: {
      a: { sql: 'SELECT * FROM odd', table: 'both' },
      b: { sql: 'SELECT * FROM STREAM even', table: 'both' },
      ranks: { sql: 'SELECT id, rank() OVER (ORDER BY id DESC) AS r FROM both', table: 'ranks' },
    },
  });
  await start(lake);
  await land(lake, { id: 1 }, { id: 2 }, { id: 3 });
  await lake.query('DELETE FROM both WHERE id = 2');
  await lake.workspace.streams.idle();
  expect(await lake.rows('ranks')).toEqual([
    [1, 2],
    [3, 1],
  ]);
  const workOf = (hop: string) => batchWork(lake.progress.findLast(({ name }) => name === hop)!);
  expect([workOf('a'), workOf('ranks')]).toEqual(['read 3 rows', 'wrote 2 rows']);

  const versions = (await lake.rows('DESCRIBE HISTORY ranks')).length;
  await (await lake.reopen()).run();
  expect(await lake.rows('DESCRIBE HISTORY ranks')).toHaveLength(versions);
});

test('a hop can read its own declared table, so that a lost checkpoint doubles nothing', async () => {
  const lake = await scenario({
    zones: ZONES,
    tables: { t: { schema: 'id INT NOT NULL', location: 'lake/t', constraints: { positive: 'id > 0' } } },
    streams: {
      s: {
        sql: 'SELECT id FROM STREAM z LEFT ANTI JOIN t USING (id)',
        table: 't',
        options: { checkpointLocation: 'lake/t/_checkpoint' },
      },
    },
  });
  await start(lake);
  await land(lake, { id: 1 });
  await land(lake, { id: 1 }, { id: 2 });
  expect(await lake.column('delta.`lake/t`', 'id')).toEqual([1, 2]);
  await land(lake, { id: -1 });
  expect(lake.workspace.streams.hop('s').status.error?.code).toMatch('DELTA_VIOLATE_CONSTRAINT');
});

test('a static zone is listed afresh at each batch', async () => {
  const lake = await scenario({
    zones: { ...ZONES, labels: { path: 'landing/labels', format: 'csv', schema: 'k STRING, label STRING' } },
    streams: { s: { sql: 'SELECT id, label FROM STREAM z LEFT JOIN labels USING (k)', table: 't' } },
  });
  await start(lake);
  await land(lake, { id: 1, k: 'a' });
  lake.drop('labels/1.csv', 'k,label\na,first\n');
  await land(lake, { id: 2, k: 'a' });
  expect(await lake.rows('t')).toEqual([
    [1, null],
    [2, 'first'],
  ]);
});

test('a query on a temporary view over a stream is live until it is stopped', async () => {
  const lake = await scenario({ zones: ZONES });
  const { compute } = lake.workspace;
  lake.drop('z/1.json', [{ k: 'a' }]);
  const session = new Session(lake.workspace);
  await session.execute('CREATE TEMP VIEW arriving AS SELECT * FROM STREAM z');
  let live!: LiveQuery;
  const rows = await session.execute('SELECT k, count(*) FROM arriving GROUP BY k', {
    onLive: (query) => (live = query),
  });
  expect(await compute.jsonRows(rows!)).toEqual([['a', 1]]);
  const next = new Promise<void>((resolve) => live.subscribe(resolve));
  await land(lake, { k: 'a' });
  await next;
  expect(await compute.jsonRows(live.rows())).toEqual([['a', 2]]);
  await live.stop();
  expect(live.status()).toBeUndefined();
  expect(await lake.rows('SELECT k FROM STREAM z')).toEqual([['a'], ['a']]);
});

test("a hop's userMetadata shows in its table's history", async () => {
  const lake = await oneHop({ schema: 'n INT' }, { options: { userMetadata: "Ann's load" } });
  lake.drop('z/a.json', [{ n: 1 }]);
  await lake.run();
  const { columns, rows } = await lake.query('DESCRIBE HISTORY t');
  expect(rows[0]![columns.findIndex(({ name }) => name === 'userMetadata')]).toBe("Ann's load");
});

describe('a hop that a replaced view starts again', () => {
  async function running() {
    const lake = await scenario();
    await lake.query(`CREATE TABLE s AS SELECT 1 AS a; CREATE VIEW v AS SELECT 1 AS c`);
    await lake.edit((pipeline) => (pipeline.streams.o = { sql: 'SELECT a, c FROM STREAM s, v', table: 'o' }));
    await start(lake);
    return lake;
  }

  test('has not ended', async () => {
    const lake = await running();
    const { streams } = lake.workspace;
    const rowsAtEnd = streams.ended(['o']).then(() => lake.rows('o'));
    await lake.query('CREATE OR REPLACE VIEW v AS SELECT 2 AS c');
    await streams.idle();
    await lake.query('INSERT INTO s VALUES (2)');
    await streams.idle();
    await streams.stop();
    expect(await rowsAtEnd).toEqual([
      [1, 1],
      [2, 2],
    ]);
  });

  test('is waited for by a drain until it has caught up', async () => {
    const lake = await running();
    const { streams } = lake.workspace;
    const { gate } = streams.hop('o');
    gate.pause();
    await lake.query('INSERT INTO s VALUES (2)');
    await streams.idle();
    const stateAtEnd = streams.drain().then((statuses) => statuses.get('o')?.state);
    await lake.query('CREATE OR REPLACE VIEW v AS SELECT 2 AS c');
    await streams.locked(async () => gate.resume());
    expect(await stateAtEnd).toBe('idle');
    expect(await lake.column('o', 'a')).toEqual([1, 2]);
  });
});
