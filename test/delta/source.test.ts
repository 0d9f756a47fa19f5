import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ManualClock } from '../../engine/core/clock';
import { parseSchema } from '../../engine/core/ddl-parse';
import { Options } from '../../engine/core/options';
import { type DeltaOffset, DeltaSource, alterTable, createTable, optimize, vacuum } from '../../engine/delta';
import { ids, openLake, refusal, rowsOf } from './lake';

type Lake = Awaited<ReturnType<typeof openLake>>;

/** Each call drains the stream, and gives its batches. Every batch is read by a new source too, as after a crash. */
async function follow(lake: Lake, options: Record<string, string> = {}) {
  const start = async () => new DeltaSource(lake.reopen(), await lake.table.snapshot(), new Options(options));
  let source = await start();
  let after: DeltaOffset | undefined;
  return async ({ restart = false } = {}) => {
    if (restart) source = await start();
    const batches = [];
    for (let upTo; (upTo = await source.nextOffset(after)); after = upTo) {
      const { relation, numRows } = await source.read(after, upTo);
      const rows = await lake.compute.jsonRows(relation);
      const replayed = await (await start()).read(after, JSON.parse(JSON.stringify(upTo)));
      expect([await lake.compute.jsonRows(replayed.relation), numRows ?? rows.length]).toEqual([rows, rows.length]);
      batches.push(rows.map((row) => row.slice(0, 3).join(' ')));
    }
    return batches;
  };
}

test('a stream reads the snapshot and then the appends, within its limit, and sees nothing of OPTIMIZE', async () => {
  const clock = new ManualClock();
  const lake = await openLake({}, clock);
  const drain = await follow(lake, { maxFilesPerTrigger: '2' });
  expect(await drain()).toEqual([]);
  for (const id of [0, 1, 2, 3]) {
    await lake.write(ids(id));
    clock.advance(1000);
  }
  await lake.deleteWhere('c0 = 0');
  expect(await drain()).toEqual([['1', '2'], ['3']]);
  await optimize(lake.table, await lake.table.snapshot());
  expect(await drain()).toEqual([]);
  await lake.write(ids(4, 5, 6), { maxRowsPerFile: 1 });
  await lake.write(ids(7));
  expect(await drain()).toEqual([
    ['4', '5'],
    ['6', '7'],
  ]);
});

test.each([
  [{ startingVersion: '2' }, [['2', '3']]],
  [{ startingTimestamp: '2024-01-01 02:30:00' }, [['3']]],
  [{ startingVersion: 'latest' }, [[]]],
  [{ maxBytesPerTrigger: '1' }, [['1'], ['2'], ['3']]],
])('a stream with %j', async (options, expected) => {
  const clock = new ManualClock();
  const lake = await openLake({}, clock);
  for (const id of [1, 2, 3]) {
    clock.advance(3_600_000);
    await lake.write(ids(id));
  }
  const drain = await follow(lake, options);
  expect(await drain()).toEqual(expected);
  await lake.write(ids(4));
  expect(await drain({ restart: true })).toEqual([['4']]);
});

test.each([
  ['none', 'c0 < 9', 'DELTA_SOURCE_IGNORE_DELETE'],
  ['none', 'c0 = 1', 'DELTA_SOURCE_TABLE_IGNORE_CHANGES'],
  ['ignoreDeletes', 'c0 < 9', [['3']]],
  ['ignoreDeletes', 'c0 = 1', 'DELTA_SOURCE_TABLE_IGNORE_CHANGES'],
  ['ignoreChanges', 'c0 = 1', [['2', '3']]],
  ['skipChangeCommits', 'c0 = 1', [['3']]],
  ['readChangeFeed', 'c0 = 1', [['1 delete 2', '3 insert 3']]],
])('with the option %s, after a delete where %s', async (option, condition, expected) => {
  const lake = await openLake({ properties: { 'delta.enableChangeDataFeed': 'true' } });
  await lake.write(ids(1, 2));
  const drain = await follow(lake, { [option]: 'true' });
  await drain();
  await lake.deleteWhere(condition);
  await lake.write(ids(3));
  expect(await drain().catch((error) => error.code)).toEqual(expected);
});

test('a new column stops the stream until it restarts, and so does a dropped one', async () => {
  const lake = await openLake({ properties: { 'delta.columnMapping.mode': 'name' } });
  await lake.write(ids(1));
  const drain = await follow(lake);
  await drain();
  await lake.write(ids(2));
  await lake.write(rowsOf('id INT, name STRING', [3, 'c']), { mergeSchema: true });
  await expect(drain()).rejects.toMatchObject(refusal('DELTA_SCHEMA_CHANGED_WITH_VERSION'));
  expect(await drain({ restart: true })).toEqual([['2 ', '3 c']]);
  await alterTable(lake.table, { kind: 'dropColumns', paths: [['name']], ifExists: false });
  await expect(drain()).rejects.toMatchObject(refusal('DELTA_STREAMING_INCOMPATIBLE_SCHEMA_CHANGE_USE_SCHEMA_LOG'));
});

test('a vacuumed file, a table made again and a feed that is off each stop the stream', async () => {
  const lake = await openLake();
  await lake.write(ids(1));
  await expect((await follow(lake, { readChangeFeed: 'true' }))()).rejects.toMatchObject(
    refusal('DELTA_MISSING_CHANGE_DATA'),
  );
  await expect(follow(lake, { startingVersion: '1', startingTimestamp: '2024' })).rejects.toThrow('both');
  await expect(follow(lake, { skipChangeCommit: 'true' })).rejects.toThrow('Did you mean "skipChangeCommits"');
  const drain = await follow(lake);
  await drain();
  await lake.write(ids(2));
  await optimize(lake.table, await lake.table.snapshot());
  await vacuum(lake.table, { retainHours: 0, skipRetentionCheck: true });
  await expect(drain()).rejects.toThrow(/The stream needs the data file.*VACUUM/);
  rmSync(lake.folder, { recursive: true });
  await createTable(lake.table, { schema: parseSchema('id INT') });
  await expect(drain({ restart: true })).rejects.toMatchObject(
    refusal('DIFFERENT_DELTA_TABLE_READ_BY_STREAMING_SOURCE'),
  );
});
