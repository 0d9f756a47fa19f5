import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { schemaDdl } from '../../engine/core/ddl';
import { parseSchema } from '../../engine/core/ddl-parse';
import { alterTable, diffVersions, optimize, prepareUpsert, prepareWrite, vacuum } from '../../engine/delta';
import { deleteRows } from '../../engine/delta/write/dml';
import { ids, openLake, refusal, rowsOf } from './lake';

const batch = (batchId: number) => ({ queryId: 'q', batchId, outputMode: 'append' as const });
const dataFiles = (folder: string) => readdirSync(folder).filter((name) => name !== '_delta_log');

test('a batch is committed once, and an empty one records only its number', async () => {
  const { table, read, folder } = await openLake();
  const versions: number[] = [];
  table.onCommit(({ version }) => versions.push(version));
  for (const [batchId, rows] of [
    [0, ids(1)],
    [0, ids(1)],
    [1, ids()],
  ] as const) {
    await (await prepareWrite(table, rows, { mode: 'append' })).commitBatch(batch(batchId));
  }
  expect([await read(), versions, (await table.snapshot()).txnVersion('q')]).toEqual([[[1]], [1, 2], 1]);
  expect(dataFiles(folder)).toHaveLength(1);
});

test('the schema is enforced, merged or replaced as the options say', async () => {
  const { table, write, read } = await openLake({ schema: parseSchema('id SMALLINT, s STRUCT<a: INT>') });
  const ddl = async () => schemaDdl((await table.snapshot()).schema);
  const wider = rowsOf('s STRUCT<b: STRING, A: INT>, `New One` DATE, ID INT', [{ b: 'x', A: 2 }, '2024-01-31', 70000]);
  await write(rowsOf('id DOUBLE, s STRUCT<a: INT>', [1.9, { a: 1 }]));
  await expect(write(rowsOf('id DOUBLE', [1]), { exactTypes: true })).rejects.toMatchObject(
    refusal('DELTA_FAILED_TO_MERGE_FIELDS'),
  );
  await expect(write(rowsOf('id ARRAY<INT>', [[1]]))).rejects.toMatchObject(refusal('DELTA_FAILED_TO_MERGE_FIELDS'));
  await expect(write(wider)).rejects.toThrow(/lacks: s\.b, New One/);
  await write(wider, { mergeSchema: true });
  expect(await ddl()).toBe('id INT, s STRUCT<a: INT, b: STRING>, `New One` DATE');
  expect(await read()).toEqual([
    [1, { a: 1, b: null }, null],
    [70000, { a: 2, b: 'x' }, '2024-01-31'],
  ]);
  await write(rowsOf('id STRING, n INT', ['a', 1]), { mode: 'overwrite', overwriteSchema: true, partitionBy: ['id'] });
  expect([await ddl(), await read()]).toEqual(['id STRING, n INT', [['a', 1]]]);
  expect((await diffVersions(table, 1, 3)).counts).toEqual({ added: 1, removed: 1, changed: 0 });
});

test('partition values of every type and spelling come back as written', async () => {
  const ddl = `n INT, s STRING, d DATE, t TIMESTAMP, z TIMESTAMP_NTZ, f DOUBLE, m DECIMAL(3,3), b BOOLEAN, y BINARY`;
  const rows = rowsOf(
    ddl,
    [
      1,
      '../a/%2F b=*?#é.',
      '0001-01-01',
      '2024-01-31 10:00:00.123456',
      '2024-01-31 10:00:00',
      '-Infinity',
      '-0.125',
      true,
      'hi',
    ],
    [2, '長'.repeat(200), null, null, null, 'NaN', null, false, null],
    [3, '__HIVE_DEFAULT_PARTITION__', null, null, null, 1e-300, null, null, null],
  );
  const lake = await openLake({ schema: rows.schema, partitionBy: rows.schema.slice(1).map(({ name }) => name) });
  await lake.write(rows);
  expect((await lake.read(lake.reopen())).sort()).toEqual(await lake.compute.jsonRows(rows));
  await expect(lake.write(rowsOf('y BINARY', ['\\xFF']))).rejects.toThrow('must be UTF-8 text');
});

test('columns may have the names that DuckDB gives its own', async () => {
  const rows = rowsOf(
    'file_row_number INT, file_index INT, filename STRING, c0 INT, part STRING',
    [7, 8, 'f', 9, 'p'],
    [1, 1, 'g', 1, 'p'],
  );
  const lake = await openLake({ schema: rows.schema, partitionBy: ['part'] });
  await lake.write(rows);
  await lake.deleteWhere('c0 = 1');
  expect(await lake.read()).toEqual([[7, 8, 'f', 9, 'p']]);
});

test('a write that fails or is cancelled leaves no file', async () => {
  const { write, folder } = await openLake({ schema: parseSchema('id INT NOT NULL') });
  const late = { ...ids(), sql: 'SELECT CAST(nullif(range, 400000) AS INTEGER) AS c0 FROM range(400001)' };
  await expect(write(late)).rejects.toMatchObject(refusal('DELTA_NOT_NULL_CONSTRAINT_VIOLATED'));
  await expect(write(ids(1), { signal: AbortSignal.abort() })).rejects.toMatchObject(refusal('CANCELLED'));
  expect(dataFiles(folder)).toEqual([]);
});

test('an upsert matches NULL keys, keeps the highest sequence, and rewrites only the files it touches', async () => {
  const ddl = 'key STRING, seq INT, value STRING';
  const { table, write, read } = await openLake({ schema: parseSchema(ddl) });
  const untouched = (await write(rowsOf(ddl, ['late', 5, 'kept'])))!.files[0];
  await write(rowsOf(ddl, [null, 1, 'old']));
  const rows = rowsOf(ddl, ['late', 4, 'stale'], [null, 3, 'newest'], [null, 2, 'newer'], ['new', 1, 'added']);
  const pending = await prepareUpsert(table, rows, { keys: ['key'], sequenceBy: 'seq' });
  const { files } = (await pending.commitBatch(batch(0)))!;
  expect(await read()).toEqual([
    ['late', 5, 'kept'],
    ['new', 1, 'added'],
    [null, 3, 'newest'],
  ]);
  expect([pending.numRows, files[0]]).toEqual([2, untouched]);
});

test("racing writers follow Delta's conflict rules", async () => {
  const lake = await openLake();
  const { table } = lake;
  const other = lake.reopen();
  const append = () => prepareWrite(other, ids(9), { mode: 'append' });
  const race = async (winner: () => Promise<unknown>, condition = 'c0 = 1') => {
    await lake.write(ids(1, 2));
    const base = await other.snapshot();
    await winner();
    return deleteRows({ table: other, base }, condition, {});
  };

  const blind = await append();
  await lake.write(ids(1));
  expect((await blind.commit({ name: 'WRITE' }))!.version).toBe(2);
  await expect(race(() => lake.write(ids(1)))).rejects.toMatchObject(refusal('DELTA_CONCURRENT_APPEND'));
  await expect(race(async () => optimize(table, await table.snapshot()))).rejects.toMatchObject(
    refusal('DELTA_CONCURRENT_DELETE_READ'),
  );

  const stale = await append();
  await alterTable(table, { kind: 'setProperties', properties: { 'delta.isolationLevel': 'WriteSerializable' } });
  await expect(stale.commit({ name: 'WRITE' })).rejects.toMatchObject(refusal('DELTA_METADATA_CHANGED'));
  await race(() => lake.write(ids(1)));
  expect((await lake.read()).filter(([id]) => id === 1)).toHaveLength(1);

  const twin = await append();
  await (await prepareWrite(table, ids(), { mode: 'append' })).commitBatch(batch(0));
  await expect(twin.commitBatch(batch(1))).rejects.toMatchObject(refusal('DELTA_CONCURRENT_TRANSACTION'));

  const base = await other.snapshot();
  await optimize(table, base);
  await expect(optimize(other, base)).rejects.toMatchObject(refusal('DELTA_CONCURRENT_DELETE_DELETE'));
});

test('VACUUM spares hidden folders, and a write whose files it took does not commit', async () => {
  const { table, write, read, folder } = await openLake();
  await write(ids(1));
  mkdirSync(join(folder, '_checkpoint'));
  writeFileSync(join(folder, '_checkpoint/metadata'), '');
  const running = await prepareWrite(table, ids(2), { mode: 'append' });
  expect(await vacuum(table)).toEqual([]);
  expect(await vacuum(table, { retainHours: 0, skipRetentionCheck: true })).toHaveLength(1);
  await expect(running.commit({ name: 'WRITE' })).rejects.toMatchObject(refusal('DELTA_CONCURRENT_WRITE'));
  expect([await read(), existsSync(join(folder, '_checkpoint/metadata'))]).toEqual([[[1]], true]);
});

test('ZORDER lets a filter on either column skip most files', async () => {
  const schema = parseSchema('x INT, y INT');
  const { table, write } = await openLake({ schema, properties: { 'delta.targetFileSize': '2k' } });
  await write({
    schema,
    sql: 'SELECT (hash(range) % 1000)::INTEGER AS c0, (hash(-range - 1) % 1000)::INTEGER AS c1 FROM range(20000)',
  });
  await optimize(table, await table.snapshot(), { zOrderBy: ['x', 'y'] });
  const snapshot = await table.snapshot();
  expect(snapshot.numRows).toBe(20000);
  for (const { name, type } of schema) {
    const kept = snapshot.filesMatching([{ column: name, type, operator: '=', values: [100] }]);
    expect(kept.length).toBeLessThan(snapshot.files.length / 2);
  }
});

test('a difference pairs rows by an id that it finds, and counts repeated rows', async () => {
  const ddl = 'name STRING, user_id INT';
  const { table, write, compute } = await openLake({ schema: parseSchema(ddl) });
  await write(rowsOf(ddl, ['a', 1], ['b', 2], ['c', 3]));
  await write(rowsOf(ddl, ['a', 1], ['B', 2], ['d', 4]), { mode: 'overwrite' });
  await write(rowsOf(ddl, ['a', 1], ['a', 1]));
  const { keys, added, removed, changed } = await diffVersions(table, 1, 2);
  const rows = await Promise.all([added, removed, changed].map((each) => compute.jsonRows(each)));
  expect([keys, ...rows]).toEqual([['user_id'], [['d', 4]], [['c', 3]], [['b', 2, 'B', 2]]]);
  expect(await diffVersions(table, 3, 2)).toMatchObject({ keys: [], counts: { added: 0, removed: 2, changed: 0 } });
});
