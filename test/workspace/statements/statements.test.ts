// What the recorded scripts cannot show: files on disk, Databricks' own syntax, and Millpond's messages.
import { existsSync, mkdirSync, readdirSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ManualClock } from '../../../engine/core/clock';
import { StudioError } from '../../../engine/core/error';
import { parseStatement } from '../../../engine/sql/statements';
import { tempFolder } from '../../support/temp';
import { readScript, scriptNames } from './cases';
import { openStudio } from './studio';

const refusal = (code: string) => ({ code: expect.stringMatching(`^${code}`) });

test('DROP deletes a managed table, and leaves an external one to be adopted again', async () => {
  const { run, folder } = await openStudio();
  await run(
    'CREATE TABLE managed AS SELECT 1 AS id',
    "CREATE TABLE outer_one LOCATION 'dbfs:/mnt/demo/t' AS SELECT 2 AS id",
  );
  await run('DROP TABLE managed', 'DROP TABLE outer_one');
  expect(readdirSync(join(folder, 'tables/default'))).toEqual([]);
  await expect(run("CREATE TABLE again (other INT) LOCATION '/mnt/demo/t'")).rejects.toMatchObject(
    refusal('DELTA_CREATE_TABLE_SCHEME_MISMATCH'),
  );
  expect(await run("CREATE TABLE again LOCATION '/mnt/demo/t'", 'SELECT * FROM again')).toEqual([[2]]);
  expect(await run('UPDATE delta.`/mnt/demo/t` SET id = 3', 'SELECT * FROM again')).toEqual([[3]]);
  expect(await run("DESCRIBE HISTORY '/mnt/demo/t'")).toHaveLength(2);
});

test('DROP takes a damaged table, and of a linked one only the link', async () => {
  const { run, folder } = await openStudio();
  await run('CREATE TABLE damaged AS SELECT 1 AS id', 'CREATE TABLE delta.`elsewhere` AS SELECT 1 AS id');
  writeFileSync(join(folder, 'tables/default/damaged/_delta_log/00000000000000000001.json'), '{');
  symlinkSync(join(folder, 'elsewhere'), join(folder, 'tables/default/linked'));
  expect(await run('DROP TABLE damaged', 'DROP TABLE linked', 'SHOW TABLES')).toEqual([]);
  expect(await run('SELECT * FROM delta.`elsewhere`')).toEqual([[1]]);
});

test('no table is made among other files, or outside the workspace', async () => {
  const { run, folder } = await openStudio();
  mkdirSync(join(folder, 'photos'));
  writeFileSync(join(folder, 'photos/cat.jpg'), '');
  await expect(run("CREATE TABLE t (id INT) LOCATION 'photos'")).rejects.toMatchObject(
    refusal('DELTA_CREATE_TABLE_WITH_NON_EMPTY_LOCATION'),
  );
  const outside = tempFolder();
  for (const sql of [
    `CREATE TABLE t (id INT) LOCATION '${outside}'`,
    `CREATE SCHEMA s LOCATION '${outside}'`,
    `LIST '${outside}'`,
    `VACUUM '${outside}'`,
  ]) {
    await expect(run(sql)).rejects.toMatchObject(refusal('PATH_NOT_ALLOWED'));
  }
  await expect(run('CREATE TABLE `../t` (id INT)')).rejects.toMatchObject(refusal('INVALID_SCHEMA_OR_RELATION_NAME'));
  expect(await run('SHOW TABLES')).toEqual([]);
});

test('a failed CREATE TABLE AS SELECT leaves no table, and a failed replace leaves the old one', async () => {
  const { run } = await openStudio();
  await expect(run('CREATE TABLE t AS SELECT 1 / (id - 2) AS x FROM range(5)')).rejects.toMatchObject(
    refusal('DIVIDE_BY_ZERO'),
  );
  await run('CREATE TABLE t AS SELECT 1 AS x');
  await expect(run('CREATE OR REPLACE TABLE t AS SELECT 1 / (x - 1) AS y FROM t')).rejects.toMatchObject(
    refusal('DIVIDE_BY_ZERO'),
  );
  expect(await run('CREATE OR REPLACE TABLE t AS SELECT x + 1 AS y FROM t', 'SELECT y FROM t')).toEqual([[2]]);
});

test('tables and views over files keep their options, and hold when the workspace moves', async () => {
  const first = await openStudio();
  mkdirSync(join(first.folder, 'data/sub'), { recursive: true });
  writeFileSync(join(first.folder, 'data/a.csv'), "Unit Price;name\n3;it's\n");
  const options = "header = true, delimiter ';'";
  await first.run(
    `CREATE TABLE files (price INT, name STRING) USING CSV OPTIONS (${options}) LOCATION '${first.folder}/data'`,
    `CREATE TEMP VIEW typed (price DOUBLE, name STRING) USING csv OPTIONS (path = "data/a.csv", ${options})`,
    `CREATE TEMP VIEW raw USING csv OPTIONS (path 'data', ${options})`,
    'CREATE TABLE copied AS SELECT * FROM raw',
    'CREATE VIEW doubled AS SELECT price * 2 AS twice FROM files',
  );
  expect(await first.run('SELECT price / 2 FROM typed')).toEqual([[1.5]]);
  expect((await first.run("LIST 'data'")).map((row) => row.slice(0, 3))).toEqual([
    ['data/a.csv', 'a.csv', 23],
    ['data/sub/', 'sub/', 0],
  ]);
  await expect(first.run('DELETE FROM files')).rejects.toMatchObject(refusal('DELTA_ONLY_OPERATION'));
  await expect(first.run('INSERT OVERWRITE files TABLE files')).rejects.toThrow('INSERT OVERWRITE needs a Delta');
  await expect(first.run('INSERT INTO files (price) VALUES (1)')).rejects.toThrow('a list of columns needs a Delta');
  await first.workspace.close();
  const moved = join(tempFolder(), 'moved');
  renameSync(first.folder, moved);
  const { run } = await openStudio({}, moved);
  expect(await run('SELECT twice, `Unit Price`, name FROM doubled, copied')).toEqual([[6, '3', "it's"]]);
  await run('DROP TABLE files');
  expect(existsSync(join(moved, 'data/a.csv'))).toBe(true);
});

test('time travel by version, timestamp and @v, and RESTORE by timestamp', async () => {
  const clock = new ManualClock(Date.UTC(2024, 0, 1));
  const { run } = await openStudio({ clock });
  for (const sql of [
    'CREATE TABLE t TBLPROPERTIES (delta.enableChangeDataFeed = true) AS SELECT 0 AS id',
    'UPDATE t SET id = 1',
    'UPDATE t SET id = 2',
  ]) {
    await run(sql);
    clock.advance(86_400_000);
  }
  expect(await run('SELECT * FROM t@v1')).toEqual([[1]]);
  expect(await run("SELECT * FROM t TIMESTAMP AS OF '2024-01-02 12:00:00'")).toEqual([[1]]);
  expect(
    await run("SELECT DISTINCT _commit_version FROM table_changes('t', '2024-01-01 12:00:00', '2024-01-02 12:00:00')"),
  ).toEqual([[1]]);
  await expect(run("SELECT * FROM t TIMESTAMP AS OF '2023-01-01'")).rejects.toMatchObject(
    refusal('DELTA_TIMESTAMP_EARLIER'),
  );
  await expect(run("SELECT * FROM t TIMESTAMP AS OF '2025-01-01'")).rejects.toMatchObject(
    refusal('DELTA_TIMESTAMP_GREATER'),
  );
  expect(await run("RESTORE t TO TIMESTAMP AS OF DATE '2024-01-01'", 'SELECT * FROM t')).toEqual([[0]]);
  expect(await run('SELECT max(version) FROM (DESCRIBE HISTORY t)')).toEqual([[3]]);
  clock.advance(8 * 86_400_000);
  expect(await run('VACUUM t DRY RUN')).toHaveLength(2);
  expect(await run('SELECT * FROM t@v1')).toEqual([[1]]);
  await expect(run('VACUUM t', 'SELECT * FROM t@v1')).rejects.toThrow(/Version 1 needs the data file.*VACUUM/);
  await expect(run('RESTORE t VERSION AS OF 1')).rejects.toMatchObject(refusal('FAILED_READ_FILE'));
});

test('conditions and values may hold subqueries', async () => {
  const { run } = await openStudio();
  await run(
    'CREATE TABLE t AS SELECT id, 0L AS n FROM range(5)',
    'CREATE TEMP VIEW s AS SELECT id % 2 AS id FROM range(5)',
  );
  await run(
    'UPDATE t SET n = (SELECT count(*) FROM s WHERE s.id = t.id) WHERE EXISTS (SELECT 1 FROM s WHERE s.id = t.id)',
  );
  await run('DELETE FROM t WHERE id IN (SELECT id + 3 FROM s)');
  await run(
    'MERGE INTO t USING (SELECT 2 AS id) u ON t.id = u.id WHEN MATCHED AND t.id > (SELECT max(id) FROM s) THEN UPDATE SET n = 9',
  );
  expect(await run('SELECT * FROM t')).toEqual([
    [0, 3],
    [1, 2],
    [2, 9],
  ]);
});

test('generated columns are computed, checked and kept in step; SHOW CREATE TABLE makes the same table', async () => {
  const { run } = await openStudio();
  await run(`CREATE TABLE t (id INT NOT NULL PRIMARY KEY COMMENT 'it\\'s', code VARCHAR(3), twice INT GENERATED ALWAYS AS (id * 2),
    CONSTRAINT small CHECK (id < 9)) PARTITIONED BY (twice) COMMENT 'c'`);
  expect(await run('INSERT INTO t (id) VALUES (1)', 'UPDATE t SET id = 4', 'SELECT twice FROM t')).toEqual([[8]]);
  await expect(run("INSERT INTO t VALUES (1, 'a', 3)")).rejects.toThrow(/generated column twice/);
  await expect(run('INSERT INTO t (id) VALUES (9)')).rejects.toThrow(
    'The CHECK constraint small (id < 9) is broken by a row with id = 9.',
  );
  const created = await run('SHOW CREATE TABLE t');
  expect(await run('DROP TABLE t', String(created[0]![0]), 'SHOW CREATE TABLE t')).toEqual(created);
  await expect(run('CREATE TABLE u (id INT, CHECK (nope > 0))')).rejects.toMatchObject(refusal('UNRESOLVED_COLUMN'));
});

test.each(['name', 'id'])('a struct whose fields were all replaced is still read, with mapping by %s', async (mode) => {
  const { run } = await openStudio();
  await run(
    `CREATE TABLE t (s STRUCT<a: ARRAY<INT>>) TBLPROPERTIES (delta.columnMapping.mode = '${mode}')`,
    'INSERT INTO t SELECT struct(array(1)) UNION ALL SELECT NULL',
    'ALTER TABLE t ADD COLUMN s.b INT',
    'ALTER TABLE t DROP COLUMN s.a',
  );
  expect(await run('INSERT INTO t SELECT struct(2)', 'SELECT * FROM t')).toEqual([[{ b: null }], [null], [{ b: 2 }]]);
});

test('a view that would read itself is refused, and the old one stays', async () => {
  const { run } = await openStudio();
  for (const kind of ['VIEW', 'TEMP VIEW']) {
    await run(`CREATE ${kind} a AS SELECT 1 AS one`, `CREATE ${kind} b AS SELECT * FROM a`);
    await expect(run(`CREATE OR REPLACE ${kind} a AS SELECT * FROM b`)).rejects.toMatchObject(
      refusal('RECURSIVE_VIEW'),
    );
    expect(await run('SELECT * FROM b')).toEqual([[1]]);
  }
});

test('a table without columns takes them from its first write, and clones go their own way', async () => {
  const { run } = await openStudio();
  await run(
    'CREATE TABLE t',
    'SET spark.databricks.delta.schema.autoMerge.enabled = true',
    'INSERT INTO t SELECT 1 AS id',
  );
  await run(
    'CREATE TABLE deep CLONE t',
    'CREATE TABLE shallow SHALLOW CLONE t',
    'CREATE TABLE bare LIKE t',
    'INSERT INTO t VALUES (2)',
  );
  await run(
    'UPDATE shallow SET id = 7',
    'SET spark.databricks.delta.retentionDurationCheck.enabled = false',
    'VACUUM shallow RETAIN 0 HOURS',
  );
  const sums = ['t', 'deep', 'shallow', 'bare'].map((name) => `(SELECT sum(id) FROM ${name})`);
  expect(await run(`SELECT ${sums.join(', ')}`)).toEqual([[3, 1, 7, null]]);
});

test('settings take any text, and one that would change the answers is refused', async () => {
  const { run, warnings } = await openStudio();
  expect(await run("-- where\nSET data.path = dbfs:/it's/here;")).toEqual([['data.path', "dbfs:/it's/here"]]);
  expect(await run('SELECT "${data.path}/${data.unset}"')).toEqual([["dbfs:/it's/here/"]]);
  expect(warnings).toMatchObject([{ code: 'SETTING_NOT_SET' }]);
  await expect(run('SET spark.sql.caseSensitive = true')).rejects.toMatchObject(refusal('NOT_SUPPORTED_YET'));
  await expect(run(`SET a = ${'x'.repeat(5000)}`, `SELECT '${'${a}'.repeat(5000)}'`)).rejects.toMatchObject(
    refusal('LIMIT_EXCEEDED'),
  );
});

test('EXPLAIN shows the plan and the DuckDB SQL, and DESCRIBE EXTENDED where a table lives', async () => {
  const { run, folder } = await openStudio();
  await run('USE CATALOG main', 'CREATE TABLE main.default.t AS SELECT 1 AS id');
  expect((await run('EXPLAIN SELECT id FROM t'))[0]![0]).toMatch(
    /^== Logical Plan ==\n.+== DuckDB SQL ==\n.*read_parquet/s,
  );
  expect(await run('DESCRIBE EXTENDED t')).toContainEqual(['Location', `file:${folder}/catalogs/main/default/t`, '']);
});

test.each([
  ['CREATE SHARE outside', 'CREATE SHARE is not supported yet.'],
  ["CREATE FUNCTION f AS 'org.example.F' USING JAR 'f.jar'", 'A function from a Java class is not supported yet.'],
  [
    'CREATE FUNCTION f(a INT) RETURNS INT LANGUAGE PYTHON AS $$ return a $$',
    'A function in PYTHON is not supported yet.',
  ],
  [
    "CREATE FUNCTION f(a INT) RETURNS INT LANGUAGE PYTHON AS $$\n  # it's one\n  return {'a': a}\n$$",
    'A function in PYTHON',
  ],
  ['ALTER TABLE t ALTER COLUMN a TYPE BIGINT', 'ALTER COLUMN TYPE is not supported yet.'],
  ['REORG TABLE t APPLY (UPGRADE UNIFORM (ICEBERG_COMPAT_VERSION = 2))', 'UPGRADE UNIFORM is not supported yet.'],
  ['UPDTE t SET a = 1', 'Did you mean "UPDATE"?'],
  ['CREATE TABEL t (id INT)', 'Did you mean "TABLE"?'],
])('%s is refused by name', (sql, message) => {
  expect(() => parseStatement(sql)).toThrow(message);
});

test('any damaged statement gives a tree or a positioned error', () => {
  const statements = scriptNames.flatMap((name) => readScript(name).map(({ sql }) => sql.split(' ')));
  const words = fc.constantFrom(...statements.flat());
  const damaged = fc.tuple(fc.constantFrom(...statements), fc.nat(12), fc.nat(30), fc.array(words, { maxLength: 2 }));
  fc.assert(
    fc.property(damaged, ([statement, at, cut, added]) => {
      try {
        expect(
          parseStatement([...statement.slice(0, at), ...added, ...statement.slice(at + cut)].join(' ')).kind,
        ).toBeTruthy();
      } catch (error) {
        expect(error).toBeInstanceOf(StudioError);
        expect((error as StudioError).place?.line).toBe(1);
      }
    }),
    { seed: 1, numRuns: 3000 },
  );
});

test('an INSERT that names its columns pairs struct fields by name too, and leaves a missing one NULL', async () => {
  const { run } = await openStudio();
  await run(
    'CREATE TABLE t (id INT, s STRUCT<a: INT, b: INT>)',
    "INSERT INTO t (s, id) VALUES (named_struct('b', 2, 'a', 1), 1)",
    "INSERT INTO t BY NAME SELECT named_struct('b', 2) AS s, 2 AS id",
  );
  expect(await run('SELECT s.a, s.b FROM t ORDER BY id')).toEqual([
    [1, 2],
    [null, 2],
  ]);
});

test('a table of plain files without a location is written in its own folder, and takes INSERT INTO', async () => {
  const { run } = await openStudio();
  await run('CREATE TABLE p (id INT, name STRING) USING parquet');
  expect(await run('SELECT * FROM p')).toEqual([]);
  await run(
    "INSERT INTO p VALUES (1, 'a')",
    "CREATE TABLE c USING csv OPTIONS (header true, sep ';') PARTITIONED BY (id) AS SELECT * FROM p",
    "INSERT INTO c VALUES ('b;c', 2)",
  );
  expect(await run('SELECT * FROM c ORDER BY id')).toEqual([
    ['a', 1],
    ['b;c', 2],
  ]);
  await expect(run('INSERT INTO c VALUES (3)')).rejects.toMatchObject({ code: 'INCOMPATIBLE_DATA_FOR_TABLE' });
  await run('DROP TABLE p', 'CREATE TABLE p (other DATE) USING json');
  expect(await run('SELECT count(*) FROM p')).toEqual([[0]]);
});

test('with mapKeyDedupPolicy LAST_WIN, a key that repeats keeps its first place and its last value', async () => {
  const { run } = await openStudio();
  const query = `SELECT string(map('a', 1, 'b', 2, 'a', 3)), string(map_concat(map(1, 'x', 2, 'y'), map(1, NULL)))`;
  await expect(run(query)).rejects.toMatchObject({ code: 'DUPLICATED_MAP_KEY' });
  expect(await run('SET spark.sql.mapKeyDedupPolicy = LAST_WIN', query)).toEqual([
    ['{a -> 3, b -> 2}', '{1 -> null, 2 -> y}'],
  ]);
});

test('a CHAR matches a STRING whatever its padding, and does not limit a union with one', async () => {
  const { run } = await openStudio();
  await run('CREATE TABLE t (code CHAR(4), n INT)', "INSERT INTO t VALUES ('ab', 1)");
  await run(
    "MERGE INTO t USING (SELECT 'ab' AS code, 2 AS n) s ON t.code = s.code WHEN MATCHED THEN UPDATE SET * WHEN NOT MATCHED THEN INSERT *",
  );
  expect(await run("SELECT n FROM t JOIN (SELECT 'ab' AS code) USING (code)")).toEqual([[2]]);
  await run("CREATE TABLE u AS SELECT code FROM t UNION ALL VALUES ('x'), ('longer')");
  expect(await run('SELECT * FROM u ORDER BY code')).toEqual([['ab  '], ['longer'], ['x']]);
});

test.each([
  ['SET spark.sql.sources.partitionOverwriteMode = dynamic', 'INSERT OVERWRITE t SELECT DISTINCT code, 2 FROM t'],
  ['INSERT INTO t REPLACE USING (code) SELECT DISTINCT code, 2 AS n FROM t'],
  ["INSERT OVERWRITE t PARTITION (code = 'ab') VALUES (2)"],
])('a CHAR is replaced whether it was stored with its padding or without: %s', async (...statements) => {
  const { run } = await openStudio();
  await run(
    'CREATE TABLE t (code CHAR(4), n INT) PARTITIONED BY (code)',
    "INSERT INTO t VALUES ('ab', 1), ('ab  ', 1), ('ab     ', 1)",
  );
  expect(await run(...statements, 'SELECT * FROM t')).toEqual([['ab  ', 2]]);
});

test('CHARs of different lengths match in a subquery and in a set operation', async () => {
  const { run } = await openStudio();
  await run(
    'CREATE TABLE a (k CHAR(5))',
    "INSERT INTO a VALUES ('ab')",
    'CREATE TABLE b (k CHAR(3))',
    'INSERT INTO b TABLE a',
  );
  expect(await run('SELECT k IN (TABLE b), k NOT IN (TABLE b) FROM a')).toEqual([[true, false]]);
  expect(await run("SELECT * FROM (TABLE b INTERSECT TABLE a) WHERE k = 'ab'")).toEqual([['ab   ']]);
  await run('CREATE STREAMING TABLE s (k CHAR(5)) AS SELECT * FROM STREAM a');
  expect(await run("SELECT * FROM s WHERE k = 'ab'")).toEqual([['ab   ']]);
});

test.each([
  'UPDATE t SET x = rand(?)',
  'DELETE FROM t WHERE rand(?) < 0.5',
  'MERGE INTO t USING (SELECT 1) ON true WHEN MATCHED AND rand(?) < 0.5 THEN DELETE',
  'MERGE INTO t USING (SELECT 1 FROM range(40)) ON false WHEN NOT MATCHED THEN INSERT (id, x) VALUES (-1, rand(?))',
])('a seed repeats in %s', async (statement) => {
  const { run } = await openStudio();
  const outcome = (seed: string) =>
    run(
      'CREATE OR REPLACE TABLE t AS SELECT id, double(id) AS x FROM range(40)',
      statement.replace('?', seed),
      'SELECT DISTINCT x FROM t ORDER BY x',
    );
  const first = await outcome('1');
  expect(first.length).toBeGreaterThan(5);
  expect(await outcome('1')).toEqual(first);
  expect(await outcome('2')).not.toEqual(first);
});
