import { readFileSync } from 'node:fs';
import { globSync } from 'tinyglobby';
import { expect, test } from 'vitest';
import { type RunOptions, runJob } from '../../engine/jobs/job-run';
import { listedJob } from '../../engine/jobs/job-source';
import { ReadSecrets } from '../../engine/core/read-secrets';
import { cli } from '../support/cli';
import { type Lake, scenario } from '../support/lake';

const after = (...keys: string[]) => ({ depends_on: keys.map((task_key) => ({ task_key })) });
const logging = (task_key: string, rest = {}) => ({
  task_key,
  sql_task: { file: { path: 'log.sql' }, parameters: { word: '{{task.name}}' } },
  ...rest,
});
const FAILING = { task_key: 'bad', sql_task: { file: { path: 'bad.sql' } } };

async function withJob(tasks: object[]) {
  const lake = await scenario({ jobs: { j: { tasks } } } as object);
  lake.write('log.sql', 'INSERT INTO log VALUES (:word)');
  lake.write('bad.sql', 'SELECT * FROM missing');
  await lake.query('CREATE TABLE log (word STRING)');
  return lake;
}

async function run({ workspace }: Lake, options: Partial<RunOptions> = {}) {
  const { state, tasks } = await runJob(workspace, await listedJob('j', workspace), options);
  return { job: state, ...Object.fromEntries(Object.entries(tasks).map(([key, task]) => [key, task.state])) };
}

test('tasks follow their conditions, and a repair runs only what has not succeeded', async () => {
  const lake = await withJob([
    logging('last', after('bad', 'first')),
    logging('first'),
    { ...FAILING, ...after('first'), max_retries: 2 },
    logging('alarm', { ...after('bad'), run_if: 'AT_LEAST_ONE_FAILED' }),
    { task_key: 'few', condition_task: { left: '9', op: 'LESS_THAN', right: '10' } },
    logging('yes', { depends_on: [{ task_key: 'few', outcome: 'true' }] }),
    logging('no', { depends_on: [{ task_key: 'few', outcome: false }] }),
    logging('never', after('no')),
  ]);
  const errors: string[] = [];
  expect(await run(lake, { onTask: (key, _, error) => void (error && errors.push(key)) })).toEqual({
    job: 'FAILED',
    first: 'SUCCESS',
    bad: 'FAILED',
    last: 'UPSTREAM_FAILED',
    alarm: 'SUCCESS',
    few: 'SUCCESS',
    yes: 'SUCCESS',
    no: 'EXCLUDED',
    never: 'EXCLUDED',
  });
  expect(errors).toEqual(['bad', 'bad', 'bad']);
  lake.write('bad.sql', 'SELECT 1');
  expect(await run(lake, { repairs: 'last' })).toMatchObject({ job: 'SUCCESS', last: 'SUCCESS', alarm: 'EXCLUDED' });
  expect(await lake.column('log', 'word')).toEqual(['alarm', 'first', 'last', 'yes']);
  await expect(run(lake, { repairs: 'last' })).rejects.toMatchObject({ code: 'JOB_NOTHING_TO_REPAIR' });
});

test('runs never overlap, a task keeps to its time, and a run that a crash cut short says so', async () => {
  const lake = await withJob([logging('first'), { ...FAILING, ...after('first'), timeout_seconds: 5 }]);
  lake.write('bad.sql', 'SELECT 1; SELECT 2');
  const stored = () => readFileSync(lake.path('runs/jobs/j/1'), 'utf8');
  let midway = '';
  const print = () => {
    midway = stored();
    lake.clock.advance(5000);
  };
  const onStart = () => expect(run(lake)).rejects.toMatchObject({ code: 'JOB_ALREADY_RUNNING' });
  expect(await run(lake, { onStart, printer: { print, warn() {} } })).toEqual({
    job: 'FAILED',
    first: 'SUCCESS',
    bad: 'TIMEDOUT',
  });

  lake.write('runs/jobs/j/1', midway);
  const warnings: string[] = [];
  await run(lake, { printer: { print() {}, warn: ({ code }) => void warnings.push(code) } });
  expect(warnings).toEqual(['JOB_CUT_SHORT']);
  expect(stored()).toContain('"state":"CUT_SHORT"');
});

test.each([
  [[logging('a', after('b')), logging('b', after('a'))], /a → b → a/],
  [[logging('load'), logging('b', after('laod'))], /Did you mean "load"/],
  [[logging('a'), { task_key: 'b', notebook_task: { notebook_path: 'nowhere' } }], /no notebook nowhere/],
])('a wrong job is refused before any task runs: %#', async (tasks, message) => {
  const lake = await withJob(tasks);
  await expect(run(lake)).rejects.toMatchObject({ code: 'JOB_INVALID', message: expect.stringMatching(message) });
  expect(await lake.rows('log')).toEqual([]);
});

test("a bundle's job updates its pipeline, and passes values from task to task", async () => {
  const lake = await scenario();
  lake.write(
    'b/databricks.yml',
    'bundle: { name: b }\ninclude: [resources/*.yml]\nvariables: { size: { default: 2 } }\n' +
      'targets: { dev: { resources: { jobs: { nightly: { tasks: [{ task_key: list, max_retries: 1 }] } } } } }',
  );
  lake.write(
    'b/resources/p.yml',
    `resources: { pipelines: { p: { configuration: { n: "\${var.size}" }, libraries: [{ file: { path: ../src/p.sql } }] } } }`,
  );
  lake.write(
    'b/resources/job.yml',
    `resources:
  jobs:
    nightly:
      job_clusters: [{ job_cluster_key: c, new_cluster: { node_type_id: "\${var.node}" } }]
      parameters: [{ name: mark, default: x }]
      tasks:
        - { task_key: update, pipeline_task: { pipeline_id: "\${resources.pipelines.p.id}" } }
        - task_key: list
          depends_on: [{ task_key: update }]
          job_cluster_key: c
          notebook_task: { notebook_path: ../src/list.py, source: WORKSPACE }
        - task_key: each
          depends_on: [{ task_key: list }]
          for_each_task:
            inputs: "{{tasks.list.values.rows}}"
            concurrency: 2
            task: { task_key: one, sql_task: { warehouse_id: w, file: { path: ../src/one.sql }, parameters: { id: "{{input.id}}" } } }`,
  );
  lake.write('b/src/p.sql', 'CREATE MATERIALIZED VIEW ids AS SELECT id FROM range(${n})');
  lake.write(
    'b/src/list.py',
    'dbutils.jobs.taskValues.set("rows", [row.asDict() for row in spark.table("ids").collect()])',
  );
  lake.write('b/src/one.sql', 'CREATE TABLE IF NOT EXISTS seen (word STRING); INSERT INTO seen SELECT :mark || :id');
  const { status, stderr } = await cli(
    'job',
    lake.folder,
    'b/resources/job.yml',
    '--param',
    'mark=y',
    '--var',
    'size=3',
  );
  expect([status, stderr]).toEqual([0, expect.stringContaining('Run 1 of nightly has succeeded.')]);
  expect(await (await lake.reopen()).column('seen', 'word')).toEqual(['y0', 'y1', 'y2']);
});

test("a secret in a failed flow's error reaches neither the stored run nor the event log", async () => {
  const jobs = { j: { tasks: [{ task_key: 'update', pipeline_task: { pipeline_id: 'p' } }] } };
  const lake = await scenario({ jobs, pipelines: { p: { path: 'p.sql' } } });
  lake.write('p.sql', "CREATE MATERIALIZED VIEW m AS SELECT CAST('hushhush' || id AS INT) AS n FROM range(1)");
  ReadSecrets.of(lake.workspace).add('hushhush');
  await run(lake);
  const logged = await lake.rows("SELECT error FROM event_log('p') WHERE level = 'ERROR'");
  for (const kept of [readFileSync(lake.path('runs/jobs/j/1'), 'utf8'), JSON.stringify(logged)]) {
    expect(kept).toContain('[REDACTED]0');
    expect(kept).not.toContain('hushhush');
  }
});

test('a secret that a job has read is in no file of the workspace, and a repair does not pass on its stand-in', async () => {
  const tasks = [
    { task_key: 'read', notebook_task: { notebook_path: 'read.py' } },
    { task_key: 'update', pipeline_task: { pipeline_id: 'p' } },
    {
      task_key: 'bad',
      ...after('read'),
      condition_task: { left: '{{tasks.read.values.key}}', op: 'LESS_THAN', right: '1' },
    },
  ];
  const lake = await scenario({ jobs: { j: { tasks } }, pipelines: { p: { path: 'p.py' } } } as object);
  const read = 'key = dbutils.secrets.get("s", "k")\n';
  lake.write('landing/o/1.json', '{"id": 1}\n');
  lake.write(
    'read.py',
    `${read}dbutils.jobs.taskValues.set("key", key)
dbutils.notebook.exit(key)`,
  );
  lake.write(
    'p.py',
    `import dlt
from pyspark.sql.functions import lit, sha2
${read}
@dlt.table
@dlt.expect("differs", f'hashed <> "{key}"')
def o():
    return spark.readStream.schema("id INT").json("landing/o").withColumn("hashed", sha2(lit(key), 256))`,
  );
  const secrets = { get: async () => "hushhush'1", list: async () => [] };
  expect(await run(lake, { host: { secrets } })).toMatchObject({ update: 'SUCCESS', bad: 'FAILED' });
  const files = globSync('**', { cwd: lake.folder, absolute: true, dot: true });
  expect(files.filter((file) => readFileSync(file).includes('hushhush'))).toEqual([]);
  await expect(run(lake, { repairs: 'last' })).rejects.toThrow('held a secret');
});

test('a reference is filled in each of its spellings, and one without a value is never passed on as text', async () => {
  const saying = (word: string) => ({ task_key: 'say', sql_task: { file: { path: 'log.sql' }, parameters: { word } } });
  const lake = await withJob([
    saying('{{ job.parameters.[a b] }} {{job.parameters.`a b`}} {{task_key}} {{run_id}} {{other}}'),
  ]);
  expect(await run(lake)).toMatchObject({ say: 'FAILED' });
  expect(await lake.rows('log')).toEqual([]);
  const job = await listedJob('j', lake.workspace);
  await runJob(lake.workspace, { ...job, config: { ...job.config, parameters: [{ name: 'a b', default: 'x' }] } });
  expect(await lake.column('log', 'word')).toEqual(['x x say 2 {{other}}']);
});
