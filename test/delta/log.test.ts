import { appendFileSync, existsSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseSchema } from '../../engine/core/ddl-parse';
import { createTable, describeCommit, describeFiles, prepareWrite, restore } from '../../engine/delta';
import { VersionedMap } from '../../engine/delta/log/versioned-map';
import { statsOf } from '../../engine/delta/read/file-stats';
import { ids, openLake, refusal } from './lake';

test('a table notices commits from elsewhere, and that it was made again', async () => {
  const lake = await openLake();
  const other = lake.reopen();
  const first = await other.snapshot();
  expect(await other.snapshot()).toBe(first);
  await lake.write(ids(1));
  expect(await lake.read(other)).toEqual([[1]]);
  expect(first.files).toEqual([]);
  rmSync(lake.folder, { recursive: true });
  await createTable(lake.table, { schema: parseSchema('id INT') });
  await lake.write(ids(2));
  expect(await lake.read(other)).toEqual([[2]]);
  expect((await other.snapshot()).id).not.toBe(first.id);
});

test('each checkpoint alone holds the files, tombstones and transactions', async () => {
  const lake = await openLake({ properties: { 'delta.checkpointInterval': '3' } });
  for (let batchId = 0; batchId < 4; batchId++) {
    const pending = await prepareWrite(lake.table, ids(batchId, 100), { mode: 'append' });
    await pending.commitBatch({ queryId: 'q', batchId, outputMode: 'append' });
    await lake.deleteWhere('c0 = 100');
  }
  await restore(lake.table, { version: 5 });
  await lake.table.settle();
  for (let version = 0; version < 9; version++) rmSync(lake.logFile(version));
  const [ours, theirs] = [await lake.table.snapshot(), await lake.reopen().snapshot()];
  const paths = (files: readonly { path: string }[]) => files.map(({ path }) => path).sort();
  expect(JSON.parse(readFileSync(`${lake.folder}/_delta_log/_last_checkpoint`, 'utf8')).version).toBe(9);
  expect(paths(theirs.files)).toEqual(paths(ours.files));
  expect(paths(theirs.state.tombstones.values())).toEqual(paths(ours.state.tombstones.values()));
  expect([theirs.numRows, theirs.txnVersion('q')]).toEqual([4, 3]);
});

test.each([
  ['cut short', (path: string) => truncateSync(path, 400), /line 2, it is not valid JSON/],
  ['empty', (path: string) => truncateSync(path, 0), /it is empty/],
  ['short of a member', (path: string) => appendFileSync(path, '{"add":{"size":1}}\n'), /"add" lacks "path"/],
  ['missing', (path: string) => rmSync(path), /is missing/],
])('a log entry that is %s is reported by file, and nothing is written after it', async (_, damage, reason) => {
  const lake = await openLake();
  const behind = lake.reopen();
  await behind.snapshot();
  await lake.write(ids(1));
  await lake.write(ids(2));
  damage(lake.logFile(1));
  for (const table of [behind, lake.reopen()]) {
    await expect(table.snapshot()).rejects.toThrow(lake.logFile(1));
    await expect(prepareWrite(table, ids(3), { mode: 'append' })).rejects.toThrow(reason);
  }
});

test('a damaged checkpoint is rebuilt from the commits, and reported once they are gone', async () => {
  const lake = await openLake({ properties: { 'delta.checkpointInterval': '2' } });
  for (const id of [1, 2, 3]) await lake.write(ids(id));
  await lake.table.settle();
  truncateSync(lake.logFile(2, 'checkpoint.parquet'), 100);
  expect(await lake.read(lake.reopen())).toEqual([[1], [2], [3]]);
  rmSync(lake.logFile(0));
  await expect(lake.reopen().snapshot()).rejects.toThrow(lake.logFile(2, 'checkpoint.parquet'));
});

test('an unknown reader feature is refused by name, and an unknown writer feature makes the table read-only', async () => {
  const lake = await openLake();
  await lake.write(ids(1));
  const protocol = (readerFeatures: string[]) =>
    JSON.stringify({
      protocol: { minReaderVersion: 3, minWriterVersion: 7, readerFeatures, writerFeatures: ['icebergCompatV2'] },
    });
  writeFileSync(lake.logFile(2), protocol([]));
  expect(await lake.read()).toEqual([[1]]);
  await expect(lake.write(ids(2))).rejects.toThrow(/read-only.*icebergCompatV2/);
  await expect(restore(lake.table, { version: 0 })).rejects.toMatchObject(
    refusal('DELTA_UNSUPPORTED_FEATURES_FOR_WRITE'),
  );
  writeFileSync(lake.logFile(3), protocol(['teleport']));
  await expect(lake.read()).rejects.toThrow(/reader features.*teleport/);
});

test.each([
  ['id INT', {}, [1, 2, undefined]],
  ['id INT', { 'delta.constraints.positive': 'id > 0' }, [1, 3, undefined]],
  ['id INT', { 'delta.enableChangeDataFeed': 'true' }, [1, 4, undefined]],
  ['`an id` INT', {}, [2, 5, undefined]],
  ['times ARRAY<TIMESTAMP_NTZ>', {}, [3, 7, ['timestampNtz']]],
])('(%s) with %j gets the lowest protocol that serves', async (ddl, properties, expected) => {
  const { protocol } = await (await openLake({ schema: parseSchema(ddl), properties })).table.snapshot();
  expect([protocol.minReaderVersion, protocol.minWriterVersion, protocol.readerFeatures]).toEqual(expected);
});

test('a commit and its files are explained', async () => {
  const lake = await openLake();
  const snapshot = (await lake.write(ids(4, 9)))!;
  const { actions } = await describeCommit(lake.table, 1);
  expect(actions.map(({ kind }) => kind)).toEqual(['commitInfo', 'add']);
  expect(actions[1]!.explanation).toMatch(/^Adds the data file part-.*\(2 rows\)\.$/);
  const [file] = describeFiles(snapshot);
  expect(file!.numRows).toBe(2);
  expect(statsOf(snapshot.files.at(0)!)).toMatchObject({
    minValues: { id: 4 },
    maxValues: { id: 9 },
    nullCount: { id: 0 },
  });
  expect(existsSync(file!.absolutePath)).toBe(true);
});

test('every state of a versioned map keeps its entries, whichever is changed next', () => {
  const change = fc.tuple(
    fc.nat(),
    fc.array(fc.tuple(fc.constantFrom('a', 'b', 'c'), fc.option(fc.nat(), { nil: undefined }))),
  );
  fc.assert(
    fc.property(fc.array(change), (changes) => {
      const states = [{ map: VersionedMap.empty<number>(), model: new Map<string, number | undefined>() }];
      for (const [pick, entries] of changes) {
        const { map, model } = states[pick % 2 ? states.length - 1 : pick % states.length]!;
        states.push({ map: map.with(new Map(entries)), model: new Map([...model, ...entries]) });
      }
      for (const { map, model } of states) {
        expect(map.values().sort()).toEqual([...model.values()].filter((value) => value !== undefined).sort());
        expect(map.get('a')).toBe(model.get('a'));
      }
    }),
    { seed: 1 },
  );
});
