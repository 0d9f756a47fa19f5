import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { findNotebooks } from '../../engine/notebooks/notebook-listing';
import { reviewNotebooks } from '../../engine/python/course-review';
import { cli, parseLines } from '../support/cli';
import { tempFolder } from '../support/temp';

function source(...cells: string[]): string {
  const marked = cells.map((cell) => (cell.startsWith('%') ? cell.replace(/^/gm, '# MAGIC ') : cell));
  return `# Databricks notebook source\n${marked.join('\n\n# COMMAND ----------\n\n')}\n`;
}

function courseOf(files: Record<string, string>): string {
  const folder = tempFolder();
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text);
  }
  return folder;
}

/** Each is a cell whose last line is refused, with a word of the reason. */
const REFUSED = {
  'import os\nimport pandas as pd': 'pandas',
  'from pyspark.ml.feature import Tokenizer': 'pyspark.ml',
  'import left_pad': 'left_pad',
  'import databricks.sdk.service': 'databricks.sdk.service',
  'orders = spark.table("orders").where("n > 1")\norders.toPandas()': 'toPandas',
  'def report(frame):\n    return frame.toPandas()': 'toPandas',
  'from pyspark.sql import functions as F\nF.pandas_udf(len, "int")': 'pandas_udf',
  'spark.read.format("jdbc")': 'jdbc',
  'spark.readStream.format("kinesis")': 'kinesis',
  'spark.readStream.format("rate") \\\n  .option("rampUpTime", "0").load().selectExpr("java_method(value, \'a\')")':
    'java_method',
  'spark.conf.set("spark.sql.caseSensitive", True)': 'caseSensitive',
  'name = "t"\nspark.sql(f"""SELECT 1;\nANALYZE TABLE {name} COMPUTE STATISTICS""")': 'ANALYZE',
  'dbutils.fs.mount("a", "b")': 'mount',
  'import os\nos.system("date")': 'Running a program',
  'print(1)\n!ls {path} | sed 1d': 'sed',
  '%sh ls\n# a remark\ncurl x': 'curl',
  '%pip install faker': 'faker',
  '%scala val n = 1': '%scala',
  '%run ./gone': 'There is no notebook',
  '%sql SELECT :day;\nMSCK REPAIR TABLE ${db}.t': 'MSCK',
  "%sql CREATE TABLE t (n INT) TBLPROPERTIES ('delta.universalFormat.enabledFormats' = 'iceberg')": 'universalFormat',
  "%sql CREATE TABLE t USING orc LOCATION '/mnt/t'": 'orc',
};

const ACCEPTED = [
  '%md import pandas',
  '%run ../Includes/Setup',
  'import databricks.shapes\nfrom databricks import shapes\nfrom databricks.shapes import area',
  'import helpers.shapes, json\nfrom pyspark.sql import types, Window\nfrom pyspark.sql.functions import *\nfrom delta import *',
  'df = spark.read.format("csv").option("header", True).load(path)\ndf.select(col("a").cast("int").alias("b"), df.plot_id.x, df.userName)',
  'df.groupBy("a").agg(sum("b")).write.format("parquet").mode("append").save(path)\nprint("df.toPandas()")  # df.toPandas()',
  'spark.sql("SELECT * FROM {df} WHERE a = :a", df=df, args={"a": 1})\nspark.sql(f"{verb} TABLE t")',
  'def f(input, spark):\n    input("a")\nDeltaTable.forName(spark, "t").alias("t").toDF().show()',
  "%sql SET a.b = it's;\nSELECT version FROM IDENTIFIER(:table) WHERE n > ${least}",
  "%sql COPY INTO t FROM '/mnt/in' FILEFORMAT = CSV",
  'open("ran.txt", "w").close()\n!mkdir ran\ndbutils.fs.put("ran", "")',
];

test('the report names each refused line and no other, and runs nothing', async () => {
  const folder = courseOf({
    'Week 10/refused.py': source(...Object.keys(REFUSED)),
    'Week 2/accepted.py': source(...ACCEPTED),
    'Week 2/helpers/shapes.py': 'raise SystemExit',
    'Week 2/databricks/shapes.py': 'raise SystemExit',
    'Includes/Setup.sql': 'SELECT 1',
    'broken.ipynb': '{',
    'in/landed.sql': 'not SQL',
    'venv/pyvenv.cfg': '',
    'venv/lib/other.py': 'import numpy',
  });
  const before = readdirSync(folder, { recursive: true });
  const reviews = await reviewNotebooks(folder, await findNotebooks(folder, ['in']));
  expect(
    reviews.map(({ path, unread, refusals }) => [path, unread?.code, path.includes('refused') || refusals]),
  ).toEqual([
    ['broken.ipynb', 'FAILED_READ_FILE', []],
    ['Includes/Setup.sql', undefined, []],
    ['Week 2/accepted.py', undefined, []],
    ['Week 2/databricks/shapes.py', undefined, []],
    ['Week 2/helpers/shapes.py', undefined, []],
    ['Week 10/refused.py', undefined, true],
  ]);
  expect(reviews.at(-1)?.refusals).toMatchObject(
    Object.entries(REFUSED).map(([cell, word], index) => ({
      cell: index + 1,
      line: cell.split('\n').length,
      message: expect.stringContaining(word),
      fix: expect.stringMatching(/\w/),
    })),
  );
  expect(readdirSync(folder, { recursive: true })).toEqual(before);
});

test("the command reports, and a course's notebook works in its own folder", async () => {
  const folder = courseOf({
    'one/first.py': source(
      '%run ../two/second',
      'spark.read.text("beside.txt").write.save("../two/copy")\nprint(open("beside.txt").read(), spark.sql("TABLE delta.`two/copy`").count())',
      'from pyspark.sql.functions import cast\nfor path in ["mnt/a", "FileStore/b"]: spark.range(2).write.save(path)',
      'import os\nprint(spark.read.load("/mnt/a").count(), os.path.exists("mnt"), os.path.exists("FileStore/b"))',
    ),
    'one/beside.txt': 'found',
    'one/FileStore/own.txt': '',
    'two/second.py': source('pass'),
    'two/third.sql': 'SELECT 1;\nFSCK REPAIR TABLE t',
  });
  const [report, run] = await Promise.all([cli('course', folder, '--json'), cli('python', folder, 'one/first.py')]);
  expect(run.stdout, run.stderr).toBe('found 1\n2 False True\n');
  expect(report.status).toBe(1);
  expect(parseLines(report.stdout).at(-1)).toMatchObject({
    notebook: 'two/third.sql',
    refusals: [{ cell: 1, line: 2, text: 'FSCK REPAIR TABLE t', code: 'NOT_SUPPORTED_YET' }],
  });
});
