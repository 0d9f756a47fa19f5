// What a commit must hold for other engines to go on with the table. The interop suite has them try.
import { existsSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { systemClock } from '../../engine/core/clock';
import { parseSchema } from '../../engine/core/ddl-parse';
import { quoteReadPath } from '../../engine/core/duck-sql';
import { DeltaTable, clusteringColumns, prepareWrite, vacuum } from '../../engine/delta';
import { actionsOf } from '../../engine/delta/log/actions';
import { protocolFor } from '../../engine/delta/protocol';
import { newMetadata } from '../../engine/delta/schema/metadata';
import { commit } from '../../engine/delta/write/transaction';
import { ids, openLake, rowsOf } from './lake';
import { openTables } from './tables';

test('the protocol gets every feature that the metadata uses, for readers too', () => {
  const metadata = (ddl: string, properties = {}) => newMetadata({ schema: parseSchema(ddl), properties }, 0);
  const listing = { minReaderVersion: 3, minWriterVersion: 7, readerFeatures: [], writerFeatures: [] };
  expect(protocolFor(metadata('id INT NOT NULL'), listing).writerFeatures).toEqual(['invariants']);
  expect(protocolFor(metadata('s STRUCT<a: INT NOT NULL>'), listing).writerFeatures).toEqual(['invariants']);
  const old = { minReaderVersion: 1, minWriterVersion: 5 };
  expect(protocolFor(metadata('id INT', { 'delta.columnMapping.mode': 'name' }), old).minReaderVersion).toBe(2);
  expect(
    protocolFor(metadata('id INT', { 'delta.enableInCommitTimestamps': 'true' }), old).writerFeatures,
  ).not.toContain('columnMapping');
});

test('a shallow clone made again removes nothing that it adds, and changes no row', async () => {
  const { run, table } = await openTables();
  await run(
    'CREATE TABLE s TBLPROPERTIES (delta.enableDeletionVectors = true, delta.enableChangeDataFeed = true) AS SELECT id FROM range(5)',
    'DELETE FROM s WHERE id = 0',
    'CREATE TABLE t SHALLOW CLONE s',
    'CREATE OR REPLACE TABLE t SHALLOW CLONE s',
    'DELETE FROM s WHERE id = 1',
    'CREATE OR REPLACE TABLE t SHALLOW CLONE s',
  );
  expect(actionsOf((await (await table()).commitAt(1))!.actions, 'remove')).toEqual([]);
  expect(await run("SELECT id, _change_type, _commit_version FROM table_changes('t', 1)")).toEqual([[1, 'delete', 2]]);
});

test('clustering follows the schema through a replace, a restore, an overwrite and a clone', async () => {
  const { run, table, latest } = await openTables();
  const clustering = async (name = 't') => {
    const snapshot = await latest(name);
    const domain = snapshot.state.domains.get('delta.clustering');
    expect(snapshot.protocol.writerFeatures?.includes('clustering')).toBe(domain !== undefined);
    return domain && JSON.parse(domain.configuration).clusteringColumns.flat();
  };
  await run(
    'CREATE TABLE t (a INT, b INT) CLUSTER BY (a, b)',
    'CREATE OR REPLACE TABLE t (x INT, y INT) CLUSTER BY (x)',
    'RESTORE t TO VERSION AS OF 0',
  );
  expect(await clustering()).toEqual(['a', 'b']);
  await run('CREATE TABLE deep CLONE t', 'CREATE TABLE shallow SHALLOW CLONE t');
  expect([await clustering('deep'), await clustering('shallow')]).toEqual([
    ['a', 'b'],
    ['a', 'b'],
  ]);
  const overwrite = await prepareWrite(await table(), rowsOf('b INT, c INT', [1, 2]), {
    mode: 'overwrite',
    overwriteSchema: true,
  });
  await overwrite.commit({ name: 'WRITE' });
  expect(await clustering()).toEqual(['b']);
  await run('CREATE OR REPLACE TABLE t (a INT, p INT) PARTITIONED BY (p)');
  expect(await clustering()).toBeUndefined();
  await run('RESTORE t TO VERSION AS OF 1');
  expect(clusteringColumns(await latest())).toEqual(['x']);
  expect(await clustering()).toEqual(['x']);
});

test('a clone over a table keeps the time from which its commits carry timestamps', async () => {
  const { run, latest } = await openTables();
  await run('CREATE TABLE t (a INT)', 'ALTER TABLE t SET TBLPROPERTIES (delta.enableInCommitTimestamps = true)');
  const { configuration } = (await latest()).metadata;
  await run('CREATE TABLE s (a INT)', 'CREATE OR REPLACE TABLE t CLONE s', 'CREATE TABLE fresh CLONE t');
  expect((await latest()).metadata.configuration).toEqual(configuration);
  expect((await latest('fresh')).metadata.configuration).toEqual({ 'delta.enableInCommitTimestamps': 'true' });
});

test('statistics pass whole through checkpoints that hold them only as structs', async () => {
  const { run, table, workspace } = await openTables();
  await run(
    `CREATE TABLE t (n BIGINT, d DECIMAL(38,20), f FLOAT, at TIMESTAMP, wall TIMESTAMP_NTZ, s STRUCT<text: STRING, day DATE>, p DATE) PARTITIONED BY (p)
     TBLPROPERTIES (delta.checkpoint.writeStatsAsJson = false, delta.checkpoint.writeStatsAsStruct = true, delta.checkpointInterval = 1)`,
    `INSERT INTO t VALUES (9007199254740993, 0.12345678901234567891, 0.1, TIMESTAMP '2024-01-01 10:00:00.5', TIMESTAMP_NTZ '2024-01-01 10:00:00',
     struct(repeat('"1', 20), DATE '2024-02-01'), DATE '2024-03-01')`,
  );
  const own = await table();
  await own.settle();
  const checkpoint = quoteReadPath(join(own.folder, '_delta_log/00000000000000000001.checkpoint.parquet'));
  const [{ add }] = (await workspace.compute.records(
    `SELECT "add" FROM read_parquet(${checkpoint}) WHERE "add" IS NOT NULL`,
  )) as [{ add: object }];
  expect(add).not.toHaveProperty('stats');
  expect(add).toMatchObject({
    stats_parsed: { minValues: { n: 9007199254740993n } },
    partitionValues_parsed: { p: new Date('2024-03-01') },
  });
  const reopened = await new DeltaTable(own.folder, workspace.compute, systemClock).snapshot();
  expect(reopened.files[0]!.stats).toBe((await own.snapshot()).files[0]!.stats);
});

test("a checkpoint keeps every member of a file, and leaves no checksum of Spark's that is out of date", async () => {
  const { table, folder, write, reopen, logFile } = await openLake({ properties: { 'delta.checkpointInterval': '2' } });
  const base = (await write(ids(1)))!;
  const checksum = join(folder, '_delta_log/._last_checkpoint.crc');
  writeFileSync(checksum, 'old');
  const members = { clusteringProvider: 'liquid', baseRowId: 7, defaultRowCommitVersion: 1, tags: { a: 'b' } };
  await commit(table, { base, readded: base.files.map((file) => ({ ...file, ...members })) }, { name: 'WRITE' });
  await table.settle();
  for (const version of [0, 1]) rmSync(logFile(version));
  expect((await reopen().snapshot()).files).toMatchObject([members]);
  expect(existsSync(checksum)).toBe(false);
});

test('the list of columns with statistics is obeyed, checked, and kept in step with the schema', async () => {
  const { run, latest, codeOf } = await openTables();
  await run(
    `CREATE TABLE t (a INT, b STRING, s STRUCT<x: INT, y: INT>) TBLPROPERTIES (delta.dataSkippingStatsColumns = 'b, s.y', delta.dataSkippingStringPrefixLength = 2)`,
    "INSERT INTO t VALUES (1, 'long', struct(2, 3))",
  );
  expect(JSON.parse((await latest()).files[0]!.stats!).minValues).toEqual({ b: 'lo', s: { y: 3 } });
  expect(await run("SELECT a FROM t WHERE b = 'long'")).toEqual([[1]]);
  await run(
    "ALTER TABLE t SET TBLPROPERTIES (delta.columnMapping.mode = 'name')",
    'ALTER TABLE t RENAME COLUMN s TO `s 2`',
    'ALTER TABLE t DROP COLUMN b',
  );
  expect((await latest()).metadata.configuration['delta.dataSkippingStatsColumns']).toBe('`s 2`.y');
  expect(await codeOf("ALTER TABLE t SET TBLPROPERTIES (delta.dataSkippingStatsColumns = 'b')")).toBe(
    'DELTA_COLUMN_NOT_FOUND_IN_SCHEMA',
  );
  expect(
    await codeOf("CREATE TABLE u (a INT, b INT) CLUSTER BY (a) TBLPROPERTIES (delta.dataSkippingStatsColumns = 'b')"),
  ).toBe('DELTA_CLUSTERING_COLUMN_MISSING_STATS');
});

test('a table that was stored with a faulty list of columns, or a fraction of a day, goes on as it did', async () => {
  const { table, write } = await openLake();
  const base = await table.snapshot();
  const configuration = {
    'delta.dataSkippingStatsColumns': 'id; x',
    'delta.deletedFileRetentionDuration': '10.5 days',
  };
  await commit(table, { base, metadata: { ...base.metadata, configuration } }, { name: 'SET TBLPROPERTIES' });
  expect((await write(ids(1)))!.files[0]!.stats).toContain('"minValues":{"id":1}');
  await expect(vacuum(table, { retainHours: 240 })).rejects.toThrow("the table's 252");
});

test('a type widens only together with the property that allows it', async () => {
  const { write } = await openLake();
  const after = await write(rowsOf('id BIGINT', [1]), { mergeSchema: true, widenTypes: true });
  expect(after!.metadata.configuration).toEqual({ 'delta.enableTypeWidening': 'true' });
});

test("Delta's own properties are obeyed, or refused as not supported", async () => {
  const { run, latest, codeOf, workspace } = await openTables();
  for (const [codec, stored] of Object.entries({ ZSTD: 'ZSTD', none: 'UNCOMPRESSED', gzip: 'GZIP', lz4: 'LZ4_RAW' })) {
    await run(
      `CREATE OR REPLACE TABLE t TBLPROPERTIES (delta.parquet.compression.codec = '${codec}', delta.autoOptimize = true, delta.parquet.format.version = '2.12.0') AS SELECT 1 AS a`,
    );
    const { folder, files } = await latest();
    expect(
      await workspace.compute.records(
        `SELECT compression FROM parquet_metadata(${quoteReadPath(join(folder, files[0]!.path))})`,
      ),
    ).toEqual([{ compression: stored }]);
  }
  const setting = (property: string) => codeOf(`ALTER TABLE t SET TBLPROPERTIES (${property})`);
  expect(await setting("delta.universalFormat.enabledFormats = 'iceberg'")).toBe('NOT_SUPPORTED_YET');
  expect(await setting("delta.logRetentionDuration = '1.5 days'")).toBe('INVALID_OPTION_VALUE');
  expect(await setting('delta.columnMapping.maxColumnId = 0')).toBe('DELTA_CANNOT_MODIFY_TABLE_PROPERTY');
});

test('a codec that cannot be read is named', async () => {
  const { run, latest, outcome } = await openTables();
  await run('CREATE TABLE t AS SELECT 1 AS only');
  const { folder, files } = await latest();
  const path = join(folder, files[0]!.path);
  // In the footer, the codec follows the column's path. 2 is Snappy, and 10 is Hadoop's LZ4.
  writeFileSync(path, readFileSync(path, 'latin1').replace('only\x15\x02\x16', 'only\x15\x0a\x16'), 'latin1');
  expect(await outcome('SELECT * FROM t')).toMatchObject({
    error: { code: 'UNSUPPORTED_PARQUET_CODEC', message: expect.stringContaining('LZ4') },
  });
});

test('a table stores only SQL that Apache Spark can run', async () => {
  const { run, latest, codeOf } = await openTables();
  await run(
    'CREATE TABLE t (a INT, j STRING, g BIGINT GENERATED ALWAYS AS (iff(a > 0, a, 0)), CONSTRAINT one CHECK (iff(a > -5, true, false)))',
    'ALTER TABLE t ADD CONSTRAINT two CHECK (j:n?::int > 0)',
    `INSERT INTO t (a, j) VALUES (3, '{"N": 1}')`,
  );
  const { metadata } = await latest();
  expect(metadata.schemaString).toContain('CAST(if(a > 0, a, 0) AS BIGINT)');
  expect(metadata.configuration['delta.constraints.one']).toBe('if(a > -5, true, false)');
  expect(metadata.configuration['delta.constraints.two']).toMatch(/^try_cast\(transform_keys\(from_json\(j, /);
  expect(await run('SELECT g FROM t')).toEqual([[3]]);
  expect(await codeOf(`INSERT INTO t (a, j) VALUES (3, '{"n": 0}')`)).toBe('DELTA_VIOLATE_CONSTRAINT_WITH_VALUES');
  expect(await codeOf('ALTER TABLE t ADD CONSTRAINT three CHECK (rand() < 2)')).toBe(
    'NON_DETERMINISTIC_CHECK_CONSTRAINT',
  );
  expect(await codeOf('ALTER TABLE t ADD COLUMN h INT GENERATED ALWAYS AS (a)')).toBe('DELTA_OPERATION_NOT_ALLOWED');
  for (const expression of [
    'now()',
    'current_date',
    'unix_timestamp()',
    'current_user',
    'uuid()',
    "split_part(a, '1', 1)",
    "map('k', a)['k']",
    'date(a) + INTERVAL 1 DAY',
    "a LIKE ANY ('x', 'y')",
  ]) {
    expect(
      await codeOf(`CREATE TABLE u (a STRING, g STRING GENERATED ALWAYS AS (string(${expression})))`),
      expression,
    ).toMatch(/UNSUPPORTED_EXPRESSION_GENERATED_COLUMN$/);
  }
});

test('a disk that cannot flush a folder takes writes', async () => {
  const handle = await open(process.execPath);
  const prototype = Object.getPrototypeOf(handle) as typeof handle;
  await handle.close();
  const sync = vi.spyOn(prototype, 'sync').mockImplementation(async function (this: typeof handle) {
    if ((await this.stat()).isDirectory())
      throw Object.assign(new Error('fsync'), { code: 'EINVAL', syscall: 'fsync' });
  });
  onTestFinished(() => sync.mockRestore());
  const { write, read } = await openLake();
  await write(ids(1));
  expect(await read()).toEqual([[1]]);
});

test('no path that a write makes is more than 140 characters below its table', async () => {
  const { run, table, workspace } = await openTables();
  const queries = vi.spyOn(workspace.compute, 'records');
  await run(
    `CREATE TABLE t (id INT, a STRING, b STRING, c TIMESTAMP) PARTITIONED BY (a, b, c)
     TBLPROPERTIES (delta.enableChangeDataFeed = true, delta.enableDeletionVectors = true, delta.checkpointInterval = 1)`,
    "INSERT INTO t SELECT id, repeat('é/', int(id div 2)), repeat('x', int(id div 2)), TIMESTAMP '2024-01-01' FROM range(140)",
    'UPDATE t SET id = -id WHERE id % 2 = 0',
  );
  const { folder } = await table();
  const answers = await Promise.all(queries.mock.results.map(({ value }) => value as Promise<{ filename?: string }[]>));
  const drafts = answers.flat().flatMap(({ filename }) => (filename ? [relative(folder, filename)] : []));
  const longest = (paths: string[]) => Math.max(...paths.map((path) => path.length));
  expect(drafts.length).toBeGreaterThan(100);
  expect(longest(drafts)).toBeLessThanOrEqual(80);
  expect(longest(readdirSync(folder, { recursive: true, encoding: 'utf8' }))).toBeLessThanOrEqual(140);
  expect(await run('SELECT count(DISTINCT a), max(length(b)) FROM t')).toEqual([[69, 69]]);
});
