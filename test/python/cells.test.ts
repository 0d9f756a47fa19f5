// What Spark has no answer for: Databricks' habits, the canvas, and the edges of the kernel.
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { keepFlow } from '../../engine/editing/control/keep-flow';
import { Workspace } from '../../engine/workspace/workspace';
import { tempFolder } from '../support/temp';
import { notebookIn } from './notebook';

let workspace: Workspace;
let notebook: ReturnType<typeof notebookIn>;
const run = (text: string, signal?: AbortSignal) => notebook.run(text, signal);
const path = (...parts: string[]) => join(workspace.folder, ...parts);

// Python takes seconds to start, so the tests share one.
beforeAll(async () => {
  workspace = await Workspace.open(realpathSync(mkdtempSync(join(tmpdir(), 'millpond-test-'))), { settleMs: 0 });
  notebook = notebookIn(workspace);
  await run('from pyspark.sql.functions import *\nimport time');
});

afterAll(async () => {
  await workspace.close();
  rmSync(workspace.folder, { recursive: true });
});

test('cloudFiles with a schema reads subfolders, here of Avro, and so does spark.read on request', async () => {
  mkdirSync(path('avro/2024'), { recursive: true });
  for (const folder of ['avro', 'avro/2024'])
    copyFileSync('test/ingest/recorded/samples/snappy.avro', path(`${folder}/a.avro`));
  const printed = await run(`
rows = spark.readStream.format("cloudFiles").option("cloudFiles.format", "avro").schema("n int").load("avro")
rows.writeStream.format("memory").queryName("nested_avro").trigger(availableNow=True).start().awaitTermination()
reader = spark.read.format("avro")
print(spark.table("nested_avro").count(), reader.load("avro").count(), reader.load("avro", recursiveFileLookup=True).count())`);
  expect(printed).toBe('6 3 6\n');
});

const ORDERS = `(spark.readStream.format("cloudFiles").option("cloudFiles.format", "json").option("cloudFiles.inferColumnTypes", True)
  .option("cloudFiles.schemaLocation", "dbfs:/mnt/demo/schema").load("dbfs:/mnt/demo/orders")
  .withColumn("n", col("n").cast("int")).withColumnRenamed("id", "order_id").withColumn("file", col("_metadata.file_name")).where("n > 0")
  .writeStream.queryName("orders bronze").option("checkpointLocation", "dbfs:/mnt/demo/checkpoint").option("mergeSchema", True).table("orders"))`;

test('an Auto Loader stream takes up a new column, and is kept as a hop that goes on from its checkpoint', async () => {
  await run(
    `dbutils.fs.put("dbfs:/mnt/demo/orders/1.json", '{"id": 1, "n": 2}')\nq = ${ORDERS}\nq.processAllAvailable()`,
  );
  expect(existsSync(path('pipeline.json'))).toBe(false);
  await run(`dbutils.fs.put("dbfs:/mnt/demo/orders/2.json", '{"id": 2, "n": 3, "tip": "x"}')\nq.processAllAvailable()`);
  expect(await run('%sql SELECT order_id, n, tip, file FROM orders ORDER BY 1')).toBe(
    '[[1,2,null,"1.json"],[2,3,"x","2.json"]]\n',
  );

  // Another edit of the pipeline leaves it running, and out of the file.
  await workspace.streams.updatePipeline((pipeline) => ({ ...pipeline, views: { one: { sql: 'SELECT 1' } } }));
  expect(JSON.parse(readFileSync(path('pipeline.json'), 'utf8'))).toMatchObject({ zones: {}, streams: {} });
  expect(readFileSync(path('pipeline.json'), 'utf8')).not.toContain('orders');
  await keepFlow(workspace, 'orders_bronze');
  expect(await run('q.isActive')).toBe('True\n');
  const { zones, streams } = JSON.parse(readFileSync(path('pipeline.json'), 'utf8'));
  expect(zones.orders).toMatchObject({ path: 'dbfs:/mnt/demo/orders', format: 'json' });
  expect(streams.orders_bronze).toMatchObject({
    table: 'default.orders',
    options: { checkpointLocation: 'dbfs:/mnt/demo/checkpoint' },
  });

  await run(`q.stop()\ndbutils.fs.put("dbfs:/mnt/demo/orders/3.json", '{"id": 3, "n": 4}')`);
  await workspace.streams.drain();
  expect(await run('spark.table("orders").count()')).toBe('3\n');
});

test('steps that can share a SELECT do, so that a kept hop reads well', async () => {
  await run(`spark.createDataFrame([(1, "a", 2)], "id int, k string, n int").write.saveAsTable("src")
s = spark.readStream.table("src").where(col("n") > 0).withColumn("twice", col("n") * 2).drop("k").dropDuplicates(["id"])
q = s.writeStream.option("checkpointLocation", "c/twice").trigger(availableNow=True).toTable("twice")\nq.awaitTermination()`);
  await keepFlow(workspace, 'to_twice');
  expect(workspace.pipeline.streams.to_twice).toEqual({
    sql: 'SELECT * EXCEPT (k), n * 2 AS twice\nFROM STREAM default.src\nWHERE n > 0',
    table: 'default.twice',
    trigger: { availableNow: true },
    options: { checkpointLocation: 'c/twice' },
    dropDuplicates: { columns: ['id'] },
  });
  const again =
    's.writeStream.option("checkpointLocation", "c/twice").trigger(availableNow=True).toTable("twice").awaitTermination()';
  expect(await run(`${again}\nspark.table("twice").count()`)).toBe('1\n');
  const respelled = 'SELECT id, n, n * 2 AS twice FROM (SELECT * FROM STREAM default.src AS s WHERE s.n > 0)';
  await workspace.streams.updatePipeline((pipeline) => ({
    ...pipeline,
    streams: { ...pipeline.streams, to_twice: { ...pipeline.streams.to_twice, sql: respelled } },
  }));
  expect(await run(`${again}\nspark.table("twice").count()`)).toBe('1\n');
  const changed = again.replace('s.', 's.withColumn("twice", col("n") * 3).dropDuplicates(["id"]).');
  await expect(run(changed)).rejects.toMatchObject({ code: 'CHECKPOINT_SHARED' });
  await expect(run(again.replace('s.', 's.limit(1).'))).rejects.toMatchObject({ code: 'CHECKPOINT_SHARED' });
});

test('a stream that writes no table says why it cannot be kept', async () => {
  await run(
    'q = spark.readStream.table("src").writeStream.format("console").start()\nq.processAllAvailable()\nq.stop()',
  );
  expect(notebook.heard.printed).toContain('Batch: 0\n');
  await expect(keepFlow(workspace, 'console')).rejects.toThrow('It writes to the console');
});

test('views are shared between the languages, and a stream is displayed', async () => {
  await run('spark.readStream.table("src").createOrReplaceTempView("live")');
  await run('%sql\nCREATE TEMP VIEW totals AS SELECT k, sum(n) AS n FROM live GROUP BY k');
  expect(await run('display(spark.table("totals"))')).toContain('|a  |2  |');
});

// Spark 4.1 with Delta's parser refuses these, so they are not among the recordings.
test('parameters of spark.sql stay values', async () => {
  const printed =
    await run(`print(tuple(spark.sql("select :a + 1, ':a', :t", args={"a": 2, "t": "'; drop --"}).first()))
tuple(spark.sql("select ?, '?', ?", args=[1.5, None]).first())`);
  expect(printed).toBe(`(3, ':a', "'; drop --")\n(1.5, '?', None)\n`);
});

test("a Unity Catalog tutorial's set-up runs", async () => {
  const printed =
    await run(`for statement in ["CATALOG IF NOT EXISTS shop", "SCHEMA IF NOT EXISTS shop.raw", "VOLUME IF NOT EXISTS shop.raw.files"]:
    spark.sql(f"CREATE {statement}")
dbutils.fs.ls("/Volumes/shop/raw/files")`);
  expect(printed).toBe('[]\n');
});

test('dbutils.fs and open() see the same files', async () => {
  const anchor = `/tmp/${workspace.folder.slice(-6)}-of-a-tutorial`;
  const printed = await run(`import os
os.makedirs("${anchor}/in")
with open("${anchor}/in/a.txt", "w") as file: file.write("é1")
dbutils.fs.cp("${anchor}/in", "s3://bucket/copy", True)
dbutils.fs.mv("s3://bucket/copy/a.txt", "/Volumes/v/b.txt")
print([(f.path, f.name, f.size, f.isDir()) for f in dbutils.fs.ls("/Volumes/v") + dbutils.fs.ls("s3://bucket")])
print(dbutils.fs.head("dbfs:/Volumes/v/b.txt"), open("/dbfs/Volumes/v/b.txt").read(), spark.read.text("${anchor}/in").count())
print(dbutils.fs.rm("/Volumes/v", True), dbutils.fs.rm("/Volumes/v", True), os.path.exists("/etc/passwd"))`);
  expect(printed).toBe(
    "[('dbfs:/Volumes/v/b.txt', 'b.txt', 3, False), ('s3://bucket/copy/', 'copy/', 0, True)]\né1 é1 1\nTrue False False\n",
  );
  expect(existsSync(anchor)).toBe(false);
  await expect(run('dbutils.fs.ls("/mnt/none")')).rejects.toThrow('java.io.FileNotFoundException');
  await expect(run(`dbutils.fs.put("${anchor}/in/a.txt", "x")`)).rejects.toMatchObject({ code: 'PATH_ALREADY_EXISTS' });
  await expect(run(`dbutils.fs.rm("${anchor}")`)).rejects.toMatchObject({ code: 'FOLDER_NEEDS_RECURSE' });
});

test('nothing outside the workspace is read or removed, and nor is the workspace itself', async () => {
  const outside = tempFolder();
  writeFileSync(join(outside, 'mine.txt'), 'mine');
  mkdirSync(path('links'));
  symlinkSync(outside, path('links', 'out'));
  const refused = [
    `dbutils.fs.rm("${outside}", True)`,
    `dbutils.fs.head("links/out/mine.txt")`,
    `spark.read.text("${outside}")`,
    `spark.range(1).write.mode("overwrite").parquet("${outside}")`,
    'dbutils.fs.rm("dbfs:/../..", True)',
    'spark.range(1).write.mode("overwrite").csv(".")',
  ];
  for (const code of refused) await expect(run(code), code).rejects.toMatchObject({ code: 'PATH_NOT_ALLOWED' });
  await expect(run('dbutils.fs.rm("", True)')).rejects.toMatchObject({ code: 'INVALID_EMPTY_LOCATION' });
  const unseen = ['open("links/out/mine.txt")', `open("${outside}/mine.txt")`, `!cat ${outside}/mine.txt`];
  for (const code of unseen)
    await expect(run(code), code).rejects.toMatchObject({
      code: 'PATH_NOT_ALLOWED',
      fix: expect.stringContaining('--allow'),
    });
  for (const absent of ['absent.txt', '/tmp/absent/a.txt', '/dbfs/absent.txt'])
    await expect(run(`open("${absent}")`), absent).rejects.toMatchObject({ code: 'PYTHON_EXCEPTION' });
  await run('dbutils.fs.rm("links/out", True)');
  expect(readFileSync(join(outside, 'mine.txt'), 'utf8')).toBe('mine');
});

test.each([
  ['spark.range(1).rdd.pipe("cat")', 'RDD.pipe', 'small RDD'],
  ['sc.hadoopFile("x")', 'SparkContext.hadoopFile', 'small RDD'],
  ['spark.range(1).toPandas()', 'toPandas', 'no pandas'],
  ['import pandas', 'module pandas', 'no pandas'],
  ['udtf(len)', 'function udtf', 'plain udf'],
  ['spark.udtf.register("f", len)', 'SparkSession.udtf', 'plain udf'],
  ['spark.range(1).selct("id")', 'Did you mean "select"', 'spelling'],
  ['spark.range(1).repartitionById(1, "id")', 'DataFrame.repartitionById is not supported', 'lists what'],
  ['spark.range(1).where(col("id") == col("j").outer())', 'with outer() is not supported', 'spark.sql'],
  ['spark.range(1).agg(max(spark.range(1).toDF("j").j.outer()))', 'with outer() is not supported', 'spark.sql'],
  ['spark.range(1).lateralJoin(spark.tvf.explode(col("j").outer()))', 'no column "j"', ''],
  ['spark.readStream.format("rate").load().writeStream.format("noop").start()', 'noop is not supported', 'console'],
  ['from pyspark import TaskContext', 'pyspark.TaskContext is not supported', 'lists what'],
  ['sprak.range(1)', 'Did you mean "spark"', ''],
  ['from pyspark.sql.functions import to_timestmp', 'Did you mean "to_timestamp"', ''],
  ['spark.range(1).write.bucketBy(2, "id")', 'bucketBy is not supported', 'partitionBy'],
  ['!pip install pyspark faker', 'pip install faker', 'standard library'],
  ['!wget x', 'The command wget', 'ls, tree'],
  ['!ls || pwd', '|| in a command', 'No shell'],
  ['!ls -Z', 'ls -Z', 'flags'],
  ['%load_ext other', 'The extension other', 'Delete'],
  ['col("a").isNul()', 'Did you mean "isNull"', 'spelling'],
  ['spark.readStream.format("kinesis").load()', 'format kinesis', 'cloudfiles'],
  ['spark.range(1).write.option("quoteAll", True).csv("q")', 'quoteAll', ''],
  ['import socket; socket.socket()', 'Using the network', 'Download'],
  ['import os; os.system("true")', 'Running a program', 'dbutils.fs'],
])('%s is refused by name, at its line', async (code, message, fix) => {
  await expect(run(`pass\n${code}`)).rejects.toMatchObject({
    message: expect.stringContaining(message),
    fix: expect.stringContaining(fix),
    place: { line: 2 },
  });
});

test("a traceback has the user's frames alone", async () => {
  const error = await run('def f():\n    return spark.range(1).select("nope")\n\nf()').catch((thrown) => thrown);
  expect(error).toMatchObject({ code: 'UNRESOLVED_COLUMN.WITH_SUGGESTION', place: { line: 2, column: 5 } });
  expect(error.trace.match(/File "[^"]*", line \d/g)).toEqual(['File "Cell", line 4', 'File "Cell", line 2']);
  await expect(run('x = 1\ny = (')).rejects.toMatchObject({
    message: expect.stringContaining('SyntaxError'),
    place: { line: 2 },
  });
  await expect(run('def f(): f()\nf()')).rejects.toThrow('RecursionError');
});

test('a DataFrame keeps the schema of a stored function, and a stream takes no temporary one', async () => {
  await run(`spark.sql("CREATE SCHEMA maths"); spark.sql("USE maths"); spark.sql("CREATE FUNCTION one() RETURN 1")
kept = spark.sql("SELECT one()"); spark.sql("USE default"); spark.sql("CREATE TEMP FUNCTION one() RETURN 2")`);
  expect(await run('print(kept.first()[0])')).toBe('1\n');
  await expect(
    run('spark.readStream.format("rate").load().selectExpr("one() AS n").writeStream.format("console").start()'),
  ).rejects.toMatchObject({ code: 'INVALID_TEMP_OBJ_REFERENCE' });
});

test('every function of the engine is in pyspark.sql.functions', async () => {
  const { listFunctions } = await import('../../engine/sql');
  const names = JSON.stringify(listFunctions().map(({ name }) => name));
  const printed = await run(`from pyspark.sql import functions as F
print([name for name in ${names} if "<lambda>" == getattr(F, name).__name__ and "_lacking" in getattr(F, name).__qualname__])
spark.range(1).select(F.luhn_check(lit("18")).alias("a"), F.chr(lit(65)).alias("b")).first()`);
  expect(printed).toBe("[]\nRow(a=True, b='A')\n");
});

test.each(['while True: pass', 'time.sleep(9999)', 'spark.range(10**13).where("id % 7 = 9").count()'])(
  '%s is interrupted, and the variables stay',
  async (code) => {
    const caller = new AbortController();
    const running = run(`kept = 5\nprint("begun", flush=True)\n${code}`, caller.signal);
    await expect.poll(() => notebook.heard.printed).toBe('begun\n');
    caller.abort();
    await expect(running).rejects.toMatchObject({ code: 'CANCELLED' });
    expect(await run('kept')).toBe('5\n');
  },
);

test('foreachBatch runs between cells, and may stop its own stream', async () => {
  await run(
    'def once(batch, n):\n    print("rows", batch.count())\n    spark.streams.active[0].stop()\nq = spark.readStream.table("src").writeStream.foreachBatch(once).start()',
  );
  await workspace.streams.ended(['foreachBatch']);
  expect(notebook.heard.printed).toBe('rows 1\n');
  expect(await run('q.awaitTermination(60), q.exception()')).toBe('(True, None)\n');
});

test('closing the notebook takes its streams off the canvas, and leaves the kept ones', async () => {
  await notebook.runner.close();
  expect(Object.keys(workspace.pipeline.streams)).toEqual(['orders_bronze', 'to_twice']);
});

test('a stream that names a fresh checkpoint reads everything again, as on Spark', async () => {
  const printed = await run(`spark.range(2).write.saveAsTable("twice_in")
for checkpoint in ["checkpoints/twice-1", "checkpoints/twice-2"]:
    rows = spark.readStream.table("twice_in")
    rows.writeStream.option("checkpointLocation", checkpoint).trigger(availableNow=True).toTable("twice_out").awaitTermination()
print(spark.table("twice_out").count())`);
  expect(printed).toBe('4\n');
});
