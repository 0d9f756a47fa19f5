// DataFrames as one tree: long chains, steps that share a SELECT, the cache, and files for partitions.
import { mkdtempSync, readFileSync, readdirSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Workspace } from '../../engine/workspace/workspace';
import { notebookIn } from './notebook';

let workspace: Workspace;
let run: (text: string) => Promise<string>;

beforeAll(async () => {
  workspace = await Workspace.open(realpathSync(mkdtempSync(join(tmpdir(), 'millpond-test-'))), { settleMs: 0 });
  ({ run } = notebookIn(workspace));
  await run('from pyspark.sql import functions as F, Window\nfrom pyspark.sql.functions import col, lit, expr');
});

afterAll(async () => {
  await workspace.close();
  rmSync(workspace.folder, { recursive: true });
});

test('a chain of a thousand steps runs, whether they read each other or not', async () => {
  const printed = await run(`deep = wide = spark.range(3)
for i in range(1000):
    deep = deep.where(col("id") >= 0) if i % 2 else deep.withColumn("id", col("id") + 1)
    wide = wide.withColumn(f"c{i}", col("id") + i)
deep.createOrReplaceTempView("deep")
print([row.id for row in deep.collect()], spark.table("deep").count(), wide.collect()[2][-1])`);
  expect(printed).toBe('[500, 501, 502] 3 1001\n');
});

test('a chain past the limit is refused, with the way on', async () => {
  const chain = 'for i in range(1100): deep = deep.withColumn("id", col("id") + 1)\ndeep.count()';
  await expect(run(chain)).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED', fix: /localCheckpoint/ });
});

test('random steps give the same rows folded, printed as a view, and computed one by one', async () => {
  expect(await run(readFileSync('test/python/random_steps.py', 'utf8'))).toBe('0 of 12 chains differ\n');
});

test('cached rows stay the same for every reader, until their table changes', async () => {
  const printed = await run(`spark.range(3).write.saveAsTable("numbers")
keyed = spark.sql("SELECT id, concat(id, (SELECT uuid())) AS key FROM numbers")
earlier = keyed.select("key")
keyed.createOrReplaceTempView("keyed")
keys = lambda frame: {row.key for row in frame.collect()}
print(keys(keyed) == keys(keyed), keyed.is_cached)
keyed.cache()
print(keys(keyed) == keys(earlier) == keys(spark.table("keyed")), keyed.is_cached)
spark.range(1).write.mode("append").saveAsTable("numbers")
print(keyed.count(), keys(keyed) == keys(earlier))
keyed.unpersist()
print(keys(spark.table("keyed")) == keys(spark.table("keyed")))`);
  expect(printed).toBe('False False\nTrue True\n4 True\nFalse\n');
});

test('CACHE TABLE keeps the rows of a temporary view, until what it reads is replaced', async () => {
  const printed = await run(`spark.sql("CREATE TEMP VIEW below AS SELECT 1 AS n")
spark.sql("CACHE TABLE drawn AS SELECT n, uuid() AS key FROM below")
row = lambda: spark.sql("SELECT * FROM drawn").first()
print(row() == row(), spark.catalog.isCached("drawn"))
spark.sql("CREATE OR REPLACE TEMP VIEW below AS SELECT 2 AS n")
print(row().n, row() == row())
spark.catalog.uncacheTable("drawn")
print(row() == row(), spark.catalog.isCached("drawn"))`);
  expect(printed).toBe('True True\n2 True\nFalse False\n');
});

test('cached rows of files outlast a change from outside, but not a write by Spark', async () => {
  const printed = await run(`spark.range(2).write.json("lines")
lines = spark.read.json("lines").cache()
before = lines.count()
dbutils.fs.put("lines/more.json", '{"id": 9}')
after = lines.count()
spark.range(2).write.mode("append").json("lines")
before, after, lines.count()`);
  expect(printed).toBe('(2, 2, 5)\n');
});

test('as in Spark, a frame draws the same random values at each action', async () => {
  const printed = await run(`drawn = spark.range(500).select(expr("uuid()").alias("key"), expr("rand()"))
print(drawn.collect() == drawn.collect(), drawn.where("key RLIKE '^.{8}-.{4}-4.{3}-[89ab].{3}-.{12}$'").distinct().count())
parts = spark.range(500).randomSplit([1.0, 3.0], seed=1)
print(sum(part.count() for part in parts), parts[0].intersect(parts[1]).count(), parts[0].count() < parts[1].count())`);
  expect(printed).toBe('True 500\n500 0 True\n');
});

test('rows in memory are dropped once no frame or view reads them', async () => {
  const numTables = async () =>
    (await workspace.compute.records<{ n: bigint }>('SELECT count(*) AS n FROM duckdb_tables()'))[0]!.n;
  const make = `for i in range(10):
    spark.createDataFrame([(i,)], "n int").cache().createOrReplaceTempView("newest")
    spark.table("newest").count()`;
  await run(`kept = spark.createDataFrame([(7,)], "n int").select(col("n") + 1)\n${make}`);
  const before = await numTables();
  expect(await run(`${make}\nkept.first()[0], spark.table("newest").first()[0]`)).toBe('(8, 9)\n');
  expect(await numTables()).toBe(before);
});

test('repartition and coalesce decide how many files a write makes', async () => {
  const printed = await run(`rows = spark.range(20).withColumn("k", col("id") % 2)
files = lambda name: spark.sql(f"DESCRIBE DETAIL {name}").first().numFiles
rows.repartition(5).write.saveAsTable("five")
rows.repartition(5).coalesce(2).where("id > 0").write.insertInto("five")
rows.repartition(3).write.partitionBy("k").saveAsTable("spread")
rows.repartition(3, "k").write.partitionBy("k").saveAsTable("together")
rows.repartition(3).write.csv("three")
rows.write.option("maxRecordsPerFile", 6).parquet("four")
print(files("five"), files("spread"), files("together"), spark.read.csv("three").distinct().count())`);
  expect(printed).toBe('7 6 2 20\n');
  const parts = (folder: string) => readdirSync(join(workspace.folder, folder)).filter((name) => /^part-/.test(name));
  expect([parts('three').length, parts('four').length]).toEqual([3, 4]);
});

test('a column that a frame has twice, in a union and in a join', async () => {
  const printed = await run(`twice = spark.range(2).select("id", "id")
rows = lambda frame: sorted(tuple(row) for row in frame.collect())
both = twice.union(spark.sql("VALUES (0, 7), (0, 8.5)"))
print(rows(both), both.distinct().count(), both.toDF("a", "b").where("a <> b").count())
print(rows(spark.range(1).crossJoin(twice)), twice.select().distinct().count())`);
  expect(printed.replace(/Decimal\('(.*?)'\)/g, '$1')).toBe(
    '[(0, 0.0), (0, 7.0), (0, 8.5), (1, 1.0)] 4 2\n[(0, 0, 0), (0, 1, 1)] 1\n',
  );
});

test('a frame is joined to itself by the equality of one column, and by no other comparison', async () => {
  const printed = await run(`own = spark.sql("VALUES (1, 1), (2, NULL), (3, NULL)").toDF("a", "b")
print(own.join(own, own.a == own.a).count(), own.join(own, own.b.eqNullSafe(own["b"])).count())
print(own.join(own, [own.a == own.a, own.b == own.b]).count(), own.join(own.where("a > 1"), own.a == own.a).count())`);
  expect(printed).toBe('3 5\n1 2\n');
  for (const on of ['own.a == own.b', 'own.a < own.a'])
    await expect(run(`own.join(own, ${on})`)).rejects.toMatchObject({ code: 'AMBIGUOUS_COLUMN_REFERENCE' });
});

test("a sample with replacement repeats rows by Poisson's distribution", async () => {
  const printed = await run(`rows = spark.range(20000).toDF("drawn")
taken = rows.sample(True, 2.0, 7)
print(taken.columns, round(taken.count() / 20000, 1), round(taken.distinct().count() / 20000, 1))
print(taken.exceptAll(rows.sample(True, 2.0, 7)).count(), rows.sample(True, 0.0).count())`);
  // A row is left out with the chance exp(-2).
  expect(printed).toBe("['drawn'] 2.0 0.9\n0 0\n");
  await expect(run('rows.sample(True, -1.0)')).rejects.toMatchObject({ code: 'INVALID_PARAMETER_VALUE' });
});

test('the random values in a query of spark.sql are the same at each action, and differ from row to row', async () => {
  const printed = await run(`text = "SELECT uuid(), rand(), transform(array(1), x -> randn()) AS a FROM range(3)"
frame = spark.sql(text).where("true")
print(frame.columns, frame.collect() == frame.collect(), frame.collect() == spark.sql(text).collect())
print(spark.sql("SELECT u FROM range(3), LATERAL (SELECT concat(uuid(), id * 0) AS u)").distinct().count())`);
  expect(printed).toBe("['uuid()', 'rand()', 'a'] True False\n3\n");
});

test('a direction is refused outside a sort key', async () => {
  await run('rows, down = spark.range(3), F.desc("id")');
  for (const keys of ['2, down', 'down', '2, [down]', '[down, "id"]'])
    expect(await run(`print([row.id for row in rows.repartitionByRange(${keys}).collect()])`)).toBe('[2, 1, 0]\n');
  for (const misuse of ['rows.select(down)', 'rows.agg(F.collect_list(down))', 'rows.orderBy(down + 1)'])
    await expect(run(misuse)).rejects.toMatchObject({ code: 'UNSUPPORTED_EXPR_FOR_OPERATOR' });
});
