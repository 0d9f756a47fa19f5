// Drives the desktop app from outside, by its debugging port, which also works once it is packed and fused.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { expect, onTestFinished } from 'vitest';
import { isolatedEnv } from '../e2e/launch';
import { GOLD, userOf } from '../e2e/studio';

export async function startDesktop(home: string, command: string, args: string[] = []) {
  const isWindows = process.platform === 'win32';
  // Chromium's sandbox starts neither as root, nor under a tracer, nor before an installer has set it up.
  const flags = ['--remote-debugging-port=0', ...(process.platform === 'linux' ? ['--no-sandbox'] : [])];
  const env = { ...isolatedEnv(home), USERPROFILE: home, MILLPOND_HOME: join(home, 'settings') };
  const child = spawn(command, [...args, ...flags], { cwd: home, env, detached: !isWindows });
  const ended = once(child, 'close');
  onTestFinished(async () => {
    if (child.exitCode === null && child.signalCode === null) process.kill(isWindows ? child.pid! : -child.pid!);
    await ended;
  });
  let log = '';
  const address = await new Promise<string>((resolve, reject) => {
    child.stdout.resume();
    child.stderr.on('data', (text) => {
      const found = /(ws:\/\/\S+)\s/.exec((log += text));
      if (found) resolve(found[1]);
    });
    ended.then(() => reject(new Error(`The app ended at once.\n${log}`)), reject);
  });
  const [context] = (await chromium.connectOverCDP(address, { noDefaults: true })).contexts();
  const page = context.pages()[0] ?? (await context.waitForEvent('page'));
  page.setDefaultTimeout(90_000);
  onTestFinished(async ({ task }) => {
    if (task.result?.state !== 'fail') return;
    console.error(log, await page.locator('body').innerText({ timeout: 5000 }).catch(String));
  });
  return {
    ...userOf(page),
    home,
    /** Closes the window, and gives the exit status. */
    async quit() {
      await page.evaluate(() => void setTimeout(() => window.close()));
      return (await ended)[0];
    },
  };
}

/** The school example from landing to gold, a file that needs the staging worker, every screen, and a Python cell. */
export async function playMainJob(app: Awaited<ReturnType<typeof startDesktop>>) {
  const { home, page, button, card, data, cells, drop, rowsOf, goTo, write } = app;
  await button('Start the school example').click();
  await card(`Table ${GOLD}`).waitFor();
  await expect.poll(() => rowsOf(GOLD)).toBeGreaterThan(0);
  await expect.poll(async () => (await cells(data))[0]?.[1]).toContain('@');
  const [[student_id]] = await cells(data);

  const row = { enroll_id: 'mine', enroll_timestamp: 2_000_000_000, student_id, quantity: 77 };
  writeFileSync(join(home, 'mine.json'), `\ufeff${JSON.stringify(row)}`, 'utf16le');
  await drop(card('Zone enrollments'), join(home, 'mine.json'));
  await data.getByRole('searchbox').fill('2033-05-18');
  await expect.poll(async () => (await cells(data)).map((row) => row.at(-1))).toEqual(['77']);

  for (const screen of ['Zones', 'Tables', 'Dashboard', 'Monitor', 'Learn']) await goTo(screen);
  await page.getByText('Watermarks').first().waitFor();

  await button('New notebook').click();
  const count = `spark.table("${GOLD}").where("day = '2033-05-18'").first().courses_counts`;
  await write(page.getByLabel('SQL of cell 1'), `from pyspark.sql import functions\nprint("courses:", ${count})`);
  await page.getByLabel('Python of cell 1').press('Shift+Enter');
  await page.getByRole('log').getByText('courses: 77').waitFor();
}
