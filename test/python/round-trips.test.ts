// What is written comes back as it was, or the write is refused.
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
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
  await run(`import os
def frame(*values): return spark.createDataFrame(list(enumerate(values)), "i INT, v STRING")
def same(read, written): print(sorted(read.select("i", "v").collect()) == sorted(written.collect()) or read.collect())`);
});

afterAll(async () => {
  await workspace.close();
  rmSync(workspace.folder, { recursive: true });
});

const TRIPS = {
  'a value that starts with a byte order mark': `rows = frame("\\ufeffBerlin", "Oslo", "Rome")
rows.write.saveAsTable("marked")
rows.write.partitionBy("v").parquet("marked")
assert spark.table("marked").where("v = 'Oslo'").count() == 1 and rows.first().v == "\\ufeffBerlin"
same(spark.read.parquet("marked"), rows)`,
  'codes in the names of folders': `rows = frame("007", "1.10", "+47", "12E3")
rows.write.partitionBy("v").parquet("codes")
spark.sql("CREATE TABLE codes (i INT, v STRING)")
spark.sql("COPY INTO codes FROM 'codes' FILEFORMAT = PARQUET")
same(spark.table("codes").intersect(spark.sql("SELECT i, v FROM read_files('codes')")), rows)`,
  'backslashes in a quoted cell': `rows = frame(r"C:\\a,b\\c", "x")
rows.write.csv("slashes", header=True)
same(spark.sql("SELECT * FROM read_files('slashes')"), rows)`,
  'a partitioned append to a folder without rows': `rows = frame("a", "b")
rows.limit(0).write.parquet("emptied")
os.makedirs("emptied/old=1")
with open("emptied/desktop.ini", "w") as stray: stray.write("x")
for one in rows.collect(): rows.where(rows.i == one.i).write.mode("append").partitionBy("v").parquet("emptied")
os.remove("emptied/desktop.ini")
same(spark.read.parquet("emptied"), rows)`,
  'blanks that the options keep': `rows = frame(" a ", "b ")
rows.write.csv("blanks", ignoreLeadingWhiteSpace=False, ignoreTrailingWhiteSpace=False)
same(spark.read.csv("blanks", "i INT, v STRING"), rows)`,
  'a dynamic overwrite of a folder that Spark named': `os.makedirs("named/v=Acme Inc.")
with open("named/v=Acme Inc./old.json", "w") as old: old.write('{"i": 9}\\n')
rows = frame("Acme Inc.")
rows.write.option("partitionOverwriteMode", "dynamic").mode("overwrite").partitionBy("v").json("named")
same(spark.read.json("named"), rows)`,
  "an append with other options than its table's": `rows = frame("#a", "b")
rows.select("v", "i").limit(0).write.format("csv").option("comment", "#").saveAsTable("optioned")
rows.write.format("csv").options(sep=";", header=True).mode("append").saveAsTable("optioned")
same(spark.table("optioned"), rows)`,
  'the fields of a struct in another order': `spark.sql("SELECT struct(0 AS i, '1' AS v) AS s").write.format("parquet").saveAsTable("fields")
spark.sql("SELECT struct('2' AS v, 1 AS i) AS s").write.format("parquet").mode("append").saveAsTable("fields")
same(spark.table("fields").select("s.*"), frame("1", "2"))`,
  'a dynamic overwrite without partitionBy': `rows = frame("a", "b")
rows.write.partitionBy("v").parquet("forgot")
rows.write.option("partitionOverwriteMode", "dynamic").mode("overwrite").parquet("forgot")
same(spark.read.parquet("forgot"), rows)`,
  'a managed table that is replaced in dynamic mode': `rows = frame("c")
frame("a", "b").write.format("json").partitionBy("v").saveAsTable("remade")
rows.write.format("csv").option("PartitionOverwriteMode", "dynamic").mode("overwrite").partitionBy("v").saveAsTable("remade")
same(spark.table("remade"), rows)`,
  'a partitioned table that starts empty': `spark.sql("CREATE TABLE declared (v STRING, i INT) USING csv PARTITIONED BY (v)")
frame().write.format("csv").partitionBy("v").saveAsTable("saved")
for name in ("declared", "saved"):
    spark.sql(f"INSERT INTO {name} VALUES (0, 'a')")
    frame("a", "b").where("i = 1").write.insertInto(name)
    assert sorted(os.listdir(f"tables/default/{name}")) == ["_SUCCESS", "v=a", "v=b"]
    assert "PARTITIONED BY (v)" in spark.sql(f"SHOW CREATE TABLE {name}").first()[0]
same(spark.table("declared").intersectAll(spark.table("saved")), frame("a", "b"))`,
  'CHAR(n) in a table of files': `spark.sql("CREATE TABLE chars (i INT, v CHAR(3), k CHAR(2)) USING parquet PARTITIONED BY (k)")
spark.sql("INSERT INTO chars VALUES (0, 'a', 'x'), (1, 'a ', 'x ')")
same(spark.table("chars").where("v = 'a' AND k = 'x'"), frame("a  ", "a  "))`,
  'a column that one file holds, and another has in its folder': `rows = frame("a", "b")
rows.limit(1).write.partitionBy("v").parquet("both")
rows.where("i = 1").write.parquet("both/v=b")
same(spark.sql("SELECT * FROM read_files('both')"), rows)`,
  'an empty cell in a file whose folder names its column': `rows = frame("a", None)
rows.write.parquet("own/v=b")
rows.write.csv("own_text/v=b", header=True)
same(spark.sql("SELECT i, v FROM read_files('own') INTERSECT SELECT i, v FROM read_files('own_text')"), rows)`,
  'an INSERT into a table whose folders came after it': `os.makedirs("late")
spark.sql("CREATE TABLE late (v STRING, i INT) USING parquet LOCATION 'late'")
frame("a").write.mode("append").partitionBy("v").parquet("late")
spark.sql("INSERT INTO late SELECT * FROM late")
same(spark.table("late"), frame("a").union(frame("a")))`,
  'a table of files at a path, and an append to it': `rows = frame("01", "1")
frame("x").write.format("csv").saveAsTable("placed")
writer = lambda i: rows.where(rows.i == i).write.format("csv").option("path", "placed").partitionBy("v")
writer(0).option("header", True).mode("overwrite").saveAsTable("placed")
writer(1).mode("append").saveAsTable("placed")
assert not os.path.exists("tables/default/placed")
same(spark.table("placed"), rows)`,
  "a managed table of files that is replaced at its own folder's path": `rows = frame("b")
frame("a").write.format("json").saveAsTable("inplace")
rows.write.format("json").mode("overwrite").saveAsTable("inplace", path="tables/default/inplace")
same(spark.table("inplace"), rows)`,
  'partitions beside files without rows': `frame().write.csv("zipped", header=True, compression="gzip")
spark.sql("CREATE TABLE zipped (i INT, v STRING) USING csv OPTIONS (header true) PARTITIONED BY (v) LOCATION 'zipped'")
spark.sql("INSERT INTO zipped VALUES (0, 'a')")
same(spark.table("zipped"), frame("a"))`,
  'the text of SHOW CREATE TABLE': `spark.sql("CREATE TABLE shown (i INT COMMENT 'it\\\\'s', v VARCHAR(3)) USING json PARTITIONED BY (v)")
text = spark.sql("SHOW CREATE TABLE shown").first()[0]
spark.sql("DROP TABLE shown")
spark.sql(text)
print("COMMENT" in text and "VARCHAR(3)" in text and spark.sql("SHOW CREATE TABLE shown").first()[0] == text)`,
  'a row of NULLs in a stream of CSV files': `rows = spark.createDataFrame([(None, None)], "i INT, v STRING")
rows.write.csv("nulls")
spark.readStream.schema(rows.schema).csv("nulls").writeStream.option("checkpointLocation", "nulls_at").trigger(once=True).toTable("nulls").awaitTermination()
same(spark.table("nulls"), rows)`,
  'folders as pandas escapes them': `for number, name in enumerate(["S%C3%A3o%20Paulo", "100%E9"]):
    os.makedirs(f"escaped/v={name}")
    with open(f"escaped/v={name}/a.json", "w") as file: file.write('{"i": %d}\\n' % number)
same(spark.read.json("escaped"), frame("São Paulo", "100%E9"))`,
};

test.each(Object.entries(TRIPS))('%s', async (_, code) => {
  expect(await run(code)).toBe('True\n');
});

test.each([
  [
    'frame("a").write.parquet("flat"); frame("b").write.mode("append").partitionBy("v").parquet("flat")',
    'CONFLICTING_PARTITION_COLUMN_NAMES',
  ],
  [
    'frame("a").write.parquet("mixed/a=1"); frame("b").write.parquet("mixed/b=1"); spark.read.parquet("mixed")',
    'CONFLICTING_PARTITION_COLUMN_NAMES',
  ],
  [
    `frame("a").write.save("source")
writer = spark.readStream.load("source").writeStream.format("json").option("checkpointLocation", "kept").trigger(once=True)
writer.partitionBy("v").start("streamed").awaitTermination()
writer.partitionBy("i").start("streamed").awaitTermination()`,
    'CONFLICTING_PARTITION_COLUMN_NAMES',
  ],
  [
    `frame("a").write.csv("whole"); spark.sql("CREATE TABLE whole (i INT, v STRING) USING csv PARTITIONED BY (i) LOCATION 'whole'")`,
    'CONFLICTING_PARTITION_COLUMN_NAMES',
  ],
  [`spark.sql("INSERT INTO chars VALUES (2, 'long', 'x')")`, 'DELTA_EXCEED_CHAR_VARCHAR_LIMIT'],
  [
    'frame("a").write.format("csv").mode("append").saveAsTable("saved", path="elsewhere")',
    'INCOMPATIBLE_DATA_FOR_TABLE',
  ],
  ['frame("a").writeTo("absent").using("parquet").replace()', 'TABLE_OR_VIEW_NOT_FOUND'],
  ['frame("a").write.partitionBy("v", "V").json("twice")', 'COLUMN_ALREADY_EXISTS'],
  ['frame("a").write.mode("append").saveAsTable("saved")', 'INCOMPATIBLE_DATA_FOR_TABLE'],
  [
    'frame("a").selectExpr("i", "binary(v) AS v").write.partitionBy("v").json("bytes")',
    'INVALID_PARTITION_COLUMN_DATA_TYPE',
  ],
  [
    'spark.sql("SELECT struct(1 AS i, 2 AS w) AS s").write.format("parquet").mode("append").saveAsTable("fields")',
    'INCOMPATIBLE_DATA_FOR_TABLE',
  ],
  [
    `frame("a;b;c", "d;e;f", "g;h;i").select("v").write.csv("lists", header=True); spark.sql("SELECT * FROM read_files('lists')").collect()`,
    'AMBIGUOUS_TABLE_START',
  ],
  [
    `frame("a").write.saveAsTable("masked")
spark.sql("CREATE FUNCTION stars(v STRING) RETURN '*'")
spark.sql("ALTER TABLE masked ALTER COLUMN v SET MASK stars")
spark.table("masked").cache().write.mode("overwrite").saveAsTable("masked")`,
    'COLUMN_MASKS_FEATURE_NOT_SUPPORTED.SELF_OVERWRITE',
  ],
])('%s is refused', async (code, expected) => {
  await expect(run(code)).rejects.toMatchObject({ code: expected });
});

test.each(['parquet', 'csv', 'json'])(
  '%s files keep every partition column, however long the folders get',
  async (format) => {
    const printed = await run(`columns = "id INT, country STRING, order_date STRING, category STRING"
rows = spark.createDataFrame([(1, "Peru", "the first of May", "Toys" * 20)], columns)
rows.write.partitionBy("country", "order_date", "category").format("${format}").save("deep/${format}")
print(spark.read.schema(columns).format("${format}").load("deep/${format}").collect() == rows.collect())`);
    expect(printed).toBe('True\n');
    await expect(
      run(`frame("x" * 300).write.partitionBy("v").format("${format}").save("long/${format}")`),
    ).rejects.toMatchObject({ code: 'INVALID_PARTITION_VALUE' });
  },
);
