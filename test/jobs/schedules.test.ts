import { expect, test } from 'vitest';
import { renameNode } from '../../engine/editing/control/rename';
import { listedJob } from '../../engine/jobs/job-source';
import { OpenJobs } from '../../engine/jobs/open-jobs';
import { Schedule } from '../../engine/jobs/schedule';
import { nextCronTime } from '../../engine/pipeline/model/cron';
import { startCli } from '../support/cli';
import { type Lake, scenario } from '../support/lake';

const [MINUTE, HOUR] = [60_000, 3_600_000];
const ZONES = { z: { path: 'landing/z', format: 'json', schema: 'id INT' } };
const STREAMS = { s: { sql: 'SELECT * FROM STREAM z', table: 't' } };
const NOTHING = [{ task_key: 'a', condition_task: { left: '1', op: 'EQUAL_TO', right: '1' } }];
const LOADING = [{ task_key: 'a', hops_task: {} }];
const minutes = (interval: number) => ({ trigger: { periodic: { interval, unit: 'MINUTES' } } });
const shown = (timeMs?: number) => new Date(timeMs!).toISOString().slice(5, 16);

function jobsOf(lake: Lake) {
  const jobs = new OpenJobs(lake.workspace);
  const pass = async (...steps: number[]) => {
    for (const stepMs of steps) {
      await jobs.idle();
      lake.clock.advance(stepMs);
    }
    await jobs.idle();
  };
  return { jobs, pass, numRuns: async (name = 'j') => (await jobs.runs(name)).length };
}

async function withJob(job: object, tasks: object[] = NOTHING) {
  const lake = await scenario({ zones: ZONES, streams: STREAMS, jobs: { j: { ...job, tasks } } } as object);
  return { lake, ...jobsOf(lake) };
}

test.each([
  ['skipped', '2024-03-29T12:00Z', ['03-30T01:30', '03-31T01:00', '04-01T00:30']],
  ['repeated', '2024-10-25T12:00Z', ['10-26T00:30', '10-27T00:30', '10-28T01:30']],
])('02:30 runs once a day, also when that time is %s', async (_, from, times) => {
  const schedule = { quartz_cron_expression: '0 30 2 * * ?', timezone_id: 'Europe/Berlin' };
  const { lake, jobs, pass } = await withJob({ schedule });
  lake.clock.advance(Date.parse(from) - lake.clock.nowMs());
  await jobs.startSchedule('j');
  await pass(...Array(3 * 48).fill(30 * MINUTE));
  expect((await jobs.runs('j')).map(({ startMs }) => shown(startMs))).toEqual(times);
});

test.each([
  ['0 0 9 ? * 2', 'UTC', '01-01T09:00'],
  ['0 9 * * 2', 'UTC', '01-02T09:00'],
  ['0 0 9 ? * 6L *', 'UTC', '01-26T09:00'],
  ['0 5/15 * * * ?', 'UTC', '01-01T00:05'],
  ['0 0 9 * * ?', 'GMT+2', '01-01T07:00'],
])('"%s" in %s', (expression, zone, first) => {
  expect(shown(nextCronTime(expression, zone, Date.UTC(2024, 0, 1)))).toBe(first);
});

test('nothing runs until it is started, missed times run once, and those while it was stopped not at all', async () => {
  const { lake, jobs, pass, numRuns } = await withJob(minutes(10));
  await pass(HOUR);
  await jobs.startSchedule('j');
  await pass(9 * MINUTE);
  expect(await numRuns()).toBe(0);
  await pass(MINUTE, 35 * MINUTE, MINUTE);
  expect([await numRuns(), shown((await jobs.views())[0]!.nextMs)]).toEqual([2, '01-01T01:50']);
  await expect(jobsOf(lake).jobs.startSchedule('j')).rejects.toMatchObject({ code: 'JOB_ALREADY_RUNNING' });

  await lake.reopen();
  const later = jobsOf(lake);
  await later.pass(5 * HOUR);
  await later.jobs.startSchedule('j');
  await later.pass(1000);
  expect(await later.numRuns()).toBe(3);
  await later.jobs.stopSchedule('j');
  await later.pass(HOUR);
  await later.jobs.startSchedule('j');
  await later.pass(1000);
  expect(await later.numRuns()).toBe(3);
});

test('a time that comes during a run by hand waits for its end', async () => {
  const { lake, jobs, pass, numRuns } = await withJob(minutes(1), LOADING);
  const { gate } = lake.workspace.streams.hop('s');
  lake.write('landing/z/a.json', '{"id":1}\n');
  await jobs.startSchedule('j');
  await jobs.idle();
  gate.pause();
  const byHand = jobs.run('j');
  await expect.poll(() => gate.isPaused).toBe(true);
  lake.clock.advance(3 * MINUTE);
  expect(await numRuns()).toBe(1);
  gate.resume();
  await byHand;
  await pass(1000, 1000);
  expect((await jobs.runs('j')).map(({ cause }) => cause)).toEqual(['one_time', 'periodic']);
  expect(await lake.column('t', 'id')).toEqual([1]);
});

test('new files start a run once they have stopped coming', async () => {
  const trigger = { file_arrival: { url: 'landing/z/', wait_after_last_change_seconds: 60 } };
  const { lake, jobs, pass, numRuns } = await withJob({ trigger }, LOADING);
  lake.write('landing/z/old.json', '{"id":0}\n');
  await jobs.startSchedule('j');
  lake.write('landing/z/_SUCCESS', '');
  await pass(1000, 2 * MINUTE);
  lake.write('landing/z/a.json', '{"id":1}\n');
  await pass(1000, 50_000);
  lake.write('landing/z/b.json', '{"id":2}\n');
  await pass(1000, 50_000);
  expect(await numRuns()).toBe(0);
  await pass(10_000, 2 * MINUTE, 2 * MINUTE);
  expect(await jobs.runs('j')).toMatchObject([{ cause: 'file_arrival', state: 'SUCCESS' }]);
  expect(await lake.column('t', 'id')).toEqual([0, 1, 2]);
});

test('ALL_UPDATED waits for every table', async () => {
  const trigger = { table_update: { table_names: ['a', 'b'], condition: 'ALL_UPDATED' } };
  const { lake, jobs, pass, numRuns } = await withJob({ trigger });
  await lake.query('CREATE TABLE a (id INT)');
  await expect(jobs.startSchedule('j')).rejects.toMatchObject({ code: 'TABLE_OR_VIEW_NOT_FOUND' });
  await lake.query('CREATE TABLE b (id INT)');
  await jobs.startSchedule('j');
  const counts = [];
  for (const table of ['a', 'a', 'b', 'b']) {
    await lake.query(`INSERT INTO ${table} VALUES (1)`);
    await pass(1000);
    counts.push(await numRuns());
  }
  expect(counts).toEqual([0, 0, 1, 1]);
});

test.each([
  [{ schedule: { quartz_cron_expression: '0 0 9 30 2 ?' } }, 'INVALID_CRON_EXPRESSION'],
  [{ schedule: { quartz_cron_expression: '0 0 25 * * ?' } }, 'INVALID_CRON_EXPRESSION'],
  [{ schedule: { quartz_cron_expression: 'daily' } }, 'INVALID_CRON_EXPRESSION'],
  [{ schedule: { quartz_cron_expression: '0 9 * * *', timezone_id: 'Mars/Base' } }, 'INVALID_TIMEZONE'],
  [{ trigger: { file_arrival: { url: 'landing/y' } } }, 'PATH_NOT_FOUND'],
  [{}, 'JOB_INVALID'],
])('a schedule that could never fire is refused: %j', async (job, code) => {
  await expect((await withJob(job)).jobs.startSchedule('j')).rejects.toMatchObject({ code });
});

test('code runs only once trusted, also when it is added to a job whose schedule is on', async () => {
  const { lake, jobs, pass, numRuns } = await withJob(minutes(1));
  lake.write('a.sql', 'SELECT 42 AS answer');
  await jobs.startSchedule('j');
  const tasks = [{ task_key: 'a', sql_task: { file: { path: 'a.sql' } } }];
  await lake.workspace.streams.updatePipeline((old) => ({ ...old, jobs: { j: { ...old.jobs!.j!, tasks } } }));
  await pass(MINUTE);
  expect([await numRuns(), (await jobs.views())[0]!.error?.code]).toEqual([0, 'NOTEBOOK_NOT_TRUSTED']);
  jobs.trust('j');
  await pass(1000);
  expect((await jobs.runOf('j', 1))!.tasks.a!.output).toBe('answer\n------\n    42\n(1 row)\n');
});

test("a bundle's job is loaded again only when its file has changed, and for a run", async () => {
  const lake = await scenario({ bundleJobs: { j: { path: 'job.yml' } } } as object);
  const define = (interval: number) =>
    lake.write('job.yml', JSON.stringify({ resources: { jobs: { j: { ...minutes(interval), tasks: NOTHING } } } }));
  const calls: string[] = [];
  define(600);
  const schedule = await Schedule.start(lake.workspace, await listedJob('j', lake.workspace), {
    load: () => listedJob('j', lake.workspace).finally(() => calls.push('load')),
    run: async () => calls.push('run'),
  });
  const callsAfter = async (...steps: number[]) => {
    for (const stepMs of steps) {
      await schedule.idle();
      lake.clock.advance(stepMs);
    }
    await schedule.idle();
    return calls.splice(0);
  };
  await callsAfter(1000);
  expect(await callsAfter(1000, 1000, MINUTE)).toEqual([]);
  define(1);
  expect(await callsAfter(1000, 1000, 1000)).toEqual(['load']);
  expect(await callsAfter(MINUTE)).toEqual(['load', 'run']);
  await schedule.end();
});

test('a job waits for a hop that is running, and fails if one is stopped under it', async () => {
  const { lake, jobs } = await withJob({}, LOADING);
  const { streams } = lake.workspace;
  lake.write('landing/z/a.json', '{"id":1}\n');
  await streams.start();
  expect([(await jobs.run('j')).state, streams.hop('s').isActive]).toEqual(['SUCCESS', true]);
  expect(await lake.column('t', 'id')).toEqual([1]);
  await streams.stop();
  lake.write('landing/z/b.json', '{"id":2}\n');
  streams.hop('s').gate.pause();
  const run = jobs.run('j');
  await expect.poll(() => streams.hop('s').gate.isPaused).toBe(true);
  await streams.stop();
  expect((await run).tasks.a).toMatchObject({ state: 'FAILED', error: { code: 'JOB_CUT_SHORT' } });
});

test('SCHEDULE and TRIGGER ON UPDATE on a table are jobs, which follow its changes', async () => {
  const lake = await scenario();
  const { jobs, pass } = jobsOf(lake);
  const listed = () => lake.workspace.pipeline.jobs;
  await lake.query('CREATE TABLE a AS SELECT 1 AS id');
  await lake.query('CREATE MATERIALIZED VIEW n SCHEDULE EVERY 1 HOUR AS SELECT count(*) AS n FROM a');
  await jobs.startSchedule('refresh_n');
  await lake.workspace.streams.start();
  await lake.workspace.streams.idle();
  await lake.query('INSERT INTO a VALUES (2)');
  await pass(59 * MINUTE);
  expect(await lake.column('n', 'n')).toEqual([1]);
  await pass(MINUTE);
  expect(await lake.column('n', 'n')).toEqual([2]);

  await lake.query('ALTER MATERIALIZED VIEW n ALTER TRIGGER ON UPDATE AT MOST EVERY INTERVAL 5 MINUTES');
  await renameNode(lake.workspace, 'stream:n', 'counting');
  await renameNode(lake.workspace, 'table:default.a', 'b');
  await pass(1000);
  const counts = [];
  for (const waitMs of [1000, 4 * MINUTE, MINUTE]) {
    await lake.query('INSERT INTO b VALUES (3)');
    await pass(waitMs);
    counts.push(...(await lake.column('n', 'n')));
  }
  expect(counts).toEqual([3, 3, 5]);

  const cron = (text: string) => lake.query(`ALTER MATERIALIZED VIEW n ALTER SCHEDULE CRON ${text}`);
  await expect(cron("'0 0 99 * * ?'")).rejects.toMatchObject({ code: 'INVALID_CRON_EXPRESSION' });
  await cron("'0 0 9 * * ?' AT TIME ZONE 'Asia/Tokyo'");
  expect(Object.values(listed()!)).toMatchObject([{ schedule: { timezone_id: 'Asia/Tokyo' } }]);
  await lake.query('DROP MATERIALIZED VIEW n');
  await pass(1000);
  expect([listed(), jobs.scheduled]).toEqual([undefined, []]);
});

test("millpond run starts schedules, and a bundle's only when it is trusted", async () => {
  const lake = await scenario({ bundleJobs: { a: { path: 'job.yml' }, b: { path: 'job.yml' } } } as object);
  lake.write('a.sql', 'SELECT :word AS word');
  lake.write(
    'job.yml',
    `resources: { jobs: { x: { continuous: { pause_status: UNPAUSED }, tasks: [
      { task_key: t, sql_task: { file: { path: a.sql }, parameters: { word: "{{job.trigger.type}}" } } }] } } }`,
  );
  const { child, ended, nextLine } = startCli('run', lake.folder, '--trust', 'b');
  for (let line; line !== 'continuous';) expect((line = await nextLine())).toBeDefined();
  child.kill('SIGINT');
  const { status, stderr } = await ended;
  expect([status, stderr]).toEqual([0, expect.stringContaining('The schedule of a is not started')]);
  expect(stderr).toContain('Run 1 of b is running.');
});
