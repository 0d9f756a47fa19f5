// Runs the school pipeline on a standalone cluster on loopback, and browses what Spark wrote in the studio.
//   npx tsx test/interop/spark-cluster.ts
import { deepStrictEqual, match, strictEqual } from 'node:assert';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { launchChromium, serve } from '../e2e/launch';
import { cli, cliRows } from '../support/cli';
import { judgePython } from '../support/outside';
import { QUICK_SPARK } from './spark-trials';

const GOLD = 'gold.daily_student_courses';

async function browse(home: string, workspace: string) {
  const [server, browser] = [await serve(home, workspace), await launchChromium()];
  try {
    const page = await browser.newPage({ viewport: { width: 1280, height: 720 } });
    await page.goto(server.url);
    const goTo = (name: string) =>
      page.getByRole('navigation', { name: 'Screens' }).getByRole('button', { name }).click();
    await goTo('Tables');
    await page.getByRole('navigation', { name: 'Workspace' }).getByTitle(GOLD).click();
    await page
      .getByText(/streaming update/i)
      .first()
      .waitFor();
    await page.getByRole('gridcell').first().waitFor();
    await page.screenshot({ path: 'out/cluster-history.png' });
    await page
      .getByText(/create table/i)
      .first()
      .click();
    await page.getByText('0 rows', { exact: true }).first().waitFor();
    await goTo('Monitor');
    match(await page.getByRole('row', { name: /to_bronze/ }).innerText(), /1,000/);
  } finally {
    await Promise.all([browser.close(), server.stop()]);
  }
}

async function main() {
  Object.assign(process.env, QUICK_SPARK);
  const scratch = mkdtempSync(join(tmpdir(), 'millpond-cluster-'));
  const [ours, theirs, logs] = [join(scratch, 'ours'), join(scratch, 'theirs'), join(scratch, 'logs')];
  await cli('init', ours);
  cpSync(ours, theirs, { recursive: true, preserveTimestamps: true });
  strictEqual((await cli('run', ours, '--available-now')).status, 0);

  const cluster = spawn(judgePython, ['resources/spark/cluster.py', '--logs', logs], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const ended = once(cluster, 'exit');
  try {
    const { value: master } = await createInterface(cluster.stdout)[Symbol.asyncIterator]().next();
    const { status, stdout, stderr } = await cli(
      'run',
      theirs,
      '--available-now',
      '--engine',
      'spark',
      '--master',
      master,
    );
    console.log(stdout);
    strictEqual(status, 0, stderr);
  } finally {
    cluster.kill('SIGTERM');
    await ended;
  }
  const launches = readFileSync(join(logs, 'master.log'), 'utf8').matchAll(/Launching executor \S+ on worker (\S+)/g);
  strictEqual(new Set(Array.from(launches, ([, worker]) => worker)).size, 2);
  const tables = `SELECT * FROM ${GOLD} ORDER BY ALL; SELECT * FROM silver.enrollments ORDER BY enroll_id`;
  deepStrictEqual(await cliRows(theirs, tables), await cliRows(ours, tables));
  await browse(scratch, theirs);
  console.log('same  cluster (a master and two workers), and the studio shows the history that Spark wrote');
  rmSync(scratch, { recursive: true });
}

void main();
