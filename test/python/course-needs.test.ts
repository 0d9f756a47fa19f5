// What courses count on beside Spark itself: secrets, sample data, the warehouse's folder, and the templates' set-up.
import { mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { SecretStore } from '../../engine/python/secret-store';
import { createWorkspace } from '../../engine/simulator/templates';
import { cli } from '../support/cli';
import { tempFolder } from '../support/temp';
import { openStudio } from '../workspace/statements/studio';
import { notebookIn } from './notebook';

async function runInTemplate(template: string, ...cells: string[]) {
  const folder = tempFolder();
  await createWorkspace(folder, template);
  mkdirSync(join(folder, 'notebooks', 'Chapter'));
  const text = `# Databricks notebook source\n${cells.map((cell) => cell.replace(/^%/, '# MAGIC %')).join('\n\n# COMMAND ----------\n\n')}`;
  writeFileSync(join(folder, 'notebooks', 'Chapter', 'mine.py'), text);
  const { status, stdout, stderr } = await cli('python', folder, 'notebooks/Chapter/mine.py');
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return stdout.split('\n').flatMap((line) => /^= (.*)/.exec(line)?.[1] ?? []);
}

test('a secret is kept for the user alone, and no output shows it', async () => {
  const home = tempFolder();
  const secrets = new SecretStore(home);
  await secrets.set({ scope: 'shop', key: 'token', value: "s3'cret" });
  await expect(secrets.set({ scope: 'a b', key: 'k', value: 'v' })).rejects.toMatchObject({ code: 'SECRET_INVALID' });
  expect(statSync(join(home, 'secrets.json')).mode & 0o077).toBe(0);
  const { run, heard } = notebookIn((await openStudio()).workspace, { secrets });
  expect(
    await run(`token = dbutils.secrets.get(scope="Shop", key="token")
print(len(token), token, dbutils.secrets.list("shop"), dbutils.secrets.listScopes())
for letter in token + "!s3": print(letter, end="", flush=True)
spark.createDataFrame([(token,)], "t string").createTempView("held")`),
  ).toBe("7 [REDACTED] [SecretMetadata(key='token')] [SecretScope(name='shop')]\n[REDACTED]!s3");
  expect(await run('dbutils.secrets.help()')).toContain('get(scope, key)');
  expect(await run('displayHTML(token)')).toBe('HTML [REDACTED]\n');
  expect(await run('%sql SELECT array(t), length(t) FROM held')).toBe('[[["[REDACTED]"],7]]\n');
  await expect(run('raise ValueError(token)')).rejects.toMatchObject({ message: 'ValueError: [REDACTED]' });
  await secrets.delete({ scope: 'shop', key: 'token' });
  await expect(run('dbutils.secrets.get("shop", "token")')).rejects.toMatchObject({ code: 'SECRET_NOT_FOUND' });
  expect(heard.stderr).toBe('');

  writeFileSync(join(home, 'secrets.json'), '{"secrets": kept');
  await expect(secrets.set({ scope: 'a', key: 'b', value: 'c' })).rejects.toThrow('is damaged');
  expect(readFileSync(join(home, 'secrets.json'), 'utf8')).toBe('{"secrets": kept');
});

test("the sample data sets, and a look into Spark's warehouse", async () => {
  const { workspace, run: sql } = await openStudio();
  const { run, heard } = notebookIn(workspace);
  expect(await run('print("made up" in open("/databricks-datasets/README.md").read())')).toBe('True\n');
  expect(
    await sql('SELECT count(*), count(DISTINCT action) FROM json.`/databricks-datasets/structured-streaming/events`'),
  ).toEqual([[5000, 2]]);

  await sql('CREATE TABLE pets AS SELECT 1 AS n');
  expect(
    await run(`print(spark.read.load("spark-warehouse/pets").count())
!ls -p spark-warehouse
!ls ./spark-warehouse/pets/*.parquet | wc -l
!cat spark-warehouse/pets/_delta_log/*0.json | grep -i PROTOCOL | tail -1 | jq -c .protocol.minReaderVersion
!echo '{"a": [1]}' >/tmp/a.json && echo 2 >> /tmp/a.json; python -m json.tool < /tmp/a.json | wc -l
!tree gone && mkdir never
!rm -r spark-warehouse
!ls never`),
  ).toBe('1\npets/\n1\n1\n6\n');
  expect(heard.stderr).toBe('tree: gone does not exist.\nls: never does not exist.\n');
  expect(heard.warnings.map(({ code }) => code)).toEqual(['TABLES_KEPT']);
  expect(await sql('TABLE pets')).toEqual([[1]]);
});

test("a notebook's given names can be imported from Databricks' SDK", async () => {
  const { run } = notebookIn((await openStudio()).workspace);
  const code = `from databricks.sdk.runtime import *
from databricks.sdk.runtime import spark as session, dbutils as utils
utils.widgets.text("n", "3")
print(session.range(int(dbutils.widgets.get("n"))).count())`;
  expect(await run(code)).toBe('3\n');
  await expect(run('from databricks.sdk import WorkspaceClient')).rejects.toThrow('WorkspaceClient');
});

test('a wheel of pure Python is imported from its file', async () => {
  const { run } = notebookIn((await openStudio()).workspace);
  await run(`import zipfile
with zipfile.ZipFile("tools-1-py3-none-any.whl", "w", zipfile.ZIP_DEFLATED) as wheel: wheel.writestr("tools/__init__.py", "N = 5")
%pip install tools-1-py3-none-any.whl
dbutils.library.restartPython()`);
  expect(await run('import tools\nprint(tools.N, "wheel" in globals())')).toBe('5 False\n');
});

test("a notebook that Jupyter exported as a script, and IPython's display", async () => {
  const { run } = notebookIn((await openStudio()).workspace);
  const printed = await run(`from IPython import get_ipython
from IPython.display import HTML, display
get_ipython().run_cell_magic("time", "", "n = 2\\nprint(n)")
get_ipython().run_cell_magic("sql", "", "CREATE TABLE made AS SELECT 1 AS a")
display(HTML(f"<b>{n}</b>"))
HTML(str(spark.table("made").count()))`);
  expect(await run('  if n:\n    print(n)')).toBe('2\n');
  await expect(run('spark.range(2).selectExpr("1 div id").write.format("noop").save()')).rejects.toThrow(/zero/i);
  expect(printed).toMatch(/^2\nWall time: .*\nHTML <b>2<\/b>\nHTML 1\n$/);
});

test('the set-up of the school template can be repeated', async () => {
  const counts = `enrollments = spark.read.json(f"{dataset_school}/enrollments-json-raw")
known = enrollments.join(spark.read.json(f"{dataset_school}/students-json"), "student_id")
print("=", *[file.name for file in dbutils.fs.ls(f"{dataset_school}/enrollments-json-raw")], known.select("enroll_id").distinct().count(), spark.table("courses").count())`;
  const setUp = '%run ../Includes/School-Setup';
  const names = 'print("=", dataset_school, checkpoint_path, *spark.table("courses").columns)';
  expect(
    await runInTemplate(
      'school',
      setUp,
      counts,
      'load_new_data()',
      '%sql DROP TABLE courses',
      setUp,
      setUp,
      counts,
      names,
    ),
  ).toEqual([
    '01.json 1000 24',
    '01.json 02.json 2000 24',
    'dbfs:/mnt/DE-Associate-Book/datasets/school dbfs:/mnt/DEA-Book/checkpoints course_id title instructor category price',
  ]);
});

test('the set-up of the heart-rate template defines DA', async () => {
  const setUp = '%run ../Includes/Classroom-Setup';
  const readings = `spark.read.json(DA.paths.data_landing_location).createOrReplaceTempView("r")
spark.read.csv(f"{DA.paths.datasets}/healthcare/patient/patient_info.csv", header=True).createOrReplaceTempView("p")
print("=", *spark.sql("SELECT count(name), date(min(timestamp(time))), date(max(timestamp(time))), any(heartrate <= 0), int('x') FROM r JOIN p USING (mrn)").first())`;
  const others = `print("=", *spark.read.csv(f"{DA.paths.working_dir}/tracker", header=True).columns)
print("=", spark.sql("SELECT * FROM text.\`\${DA.paths.sales_csv}\`").count())`;
  const [one, all] = ['DA.data_factory.load()', 'DA.data_factory.load(continuous=True)'];
  expect(await runInTemplate('heart-rate', setUp, one, readings, setUp, all, one, readings, others)).toEqual([
    '1000 2020-01-01 2020-01-31 True None',
    '12000 2020-01-01 2020-12-31 True None',
    'device_id mrn time heartrate',
    '201',
  ]);
});
