// The page under load: 20 running hops, and 10 files a second. It needs `npm run build` and chromium.
// Usage: npx tsx test/bench/canvas-load.ts frames|memory [SECONDS]
import { mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import type { Page } from 'playwright-core';
import { launchChromium, runCli, serve } from '../e2e/launch';
import { checkRatio, median } from './measure';

const ZONES = ['a', 'b', 'c', 'd', 'e'];
const FILES_PER_SECOND = 10;
const ROWS_PER_FILE = 100;
const FRAME_MS = 1000 / 60;
const WARM_UP_MS = 8000;
const NUM_SAMPLES = 20;

const [part = 'frames', seconds = part === 'memory' ? '600' : '20'] = process.argv.slice(2);
const lengthMs = Number(seconds) * 1000;

function pipelineText() {
  const total = (zone: string, key: string) => ({
    sql: `SELECT ${key}, sum(qty) AS qty FROM STREAM silver.${zone} GROUP BY ${key}`,
    table: `gold.${zone}_by_${key}`,
    outputMode: 'complete',
  });
  const hops = ZONES.flatMap((zone) => [
    [`${zone}_bronze`, { sql: `SELECT * FROM STREAM ${zone}`, table: `bronze.${zone}` }],
    [`${zone}_silver`, { sql: `SELECT * FROM STREAM bronze.${zone} WHERE qty > 0`, table: `silver.${zone}` }],
    [`${zone}_by_item`, total(zone, 'item')],
    [`${zone}_by_shop`, total(zone, 'shop')],
  ]);
  const zones = ZONES.map((zone) => [
    zone,
    { path: `landing/${zone}`, format: 'json', schema: 'item INT, shop INT, qty INT' },
  ]);
  return JSON.stringify({ formatVersion: 1, zones: Object.fromEntries(zones), streams: Object.fromEntries(hops) });
}

/** Lands files by the clock, so that a busy machine does not lighten the load. Gives a function that stops it. */
function landFiles(folder: string) {
  const rows = Array.from({ length: ROWS_PER_FILE }, (_, row) => ({ item: row % 20, shop: row % 7, qty: row % 5 }));
  const text = rows.map((row) => JSON.stringify(row)).join('\n');
  const startedMs = performance.now();
  let numLanded = 0;
  const timer = setInterval(() => {
    for (; numLanded < ((performance.now() - startedMs) * FILES_PER_SECOND) / 1000; numLanded++) {
      writeFileSync(join(folder, 'next.tmp'), text);
      renameSync(
        join(folder, 'next.tmp'),
        join(folder, 'landing', ZONES[numLanded % ZONES.length]!, `${numLanded}.json`),
      );
    }
  }, 1000 / FILES_PER_SECOND);
  return () => (clearInterval(timer), numLanded);
}

/** The share of the display's frames that the page did not get to draw. */
async function droppedShare(page: Page) {
  const times: number[] = await page.evaluate(`new Promise((resolve) => {
    const times = [];
    const frame = (time) => (times.push(time), time - times[0] < ${lengthMs} ? requestAnimationFrame(frame) : resolve(times));
    requestAnimationFrame(frame);
  })`);
  return Math.max(0, 1 - (times.length - 1) / Math.round((times.at(-1)! - times[0]!) / FRAME_MS));
}

async function measureMemory(page: Page) {
  const session = await page.context().newCDPSession(page);
  const samples: { heap: number; nodes: number }[] = [];
  const startedMs = performance.now();
  for (let count = 1; count <= NUM_SAMPLES; count++) {
    await delay(Math.max(0, startedMs + (count * lengthMs) / NUM_SAMPLES - performance.now()));
    await session.send('HeapProfiler.collectGarbage');
    const { usedSize, embedderHeapUsedSize, backingStorageSize } = await session.send('Runtime.getHeapUsage');
    const { nodes } = await session.send('Memory.getDOMCounters');
    samples.push({ heap: usedSize + embedderHeapUsedSize + backingStorageSize, nodes });
  }
  console.log(`MB: ${samples.map(({ heap }) => (heap / 1e6).toFixed(1)).join(' ')}`);
  // The first quarter is left out, since code is still being compiled in it.
  const quarter = (index: number, key: 'heap' | 'nodes') =>
    median(samples.slice((index * NUM_SAMPLES) / 4, ((index + 1) * NUM_SAMPLES) / 4).map((sample) => sample[key]));
  checkRatio('Memory, last quarter over second', quarter(3, 'heap') / quarter(1, 'heap'), 1.1);
  checkRatio('DOM nodes, last quarter over second', quarter(3, 'nodes') / quarter(1, 'nodes'), 1.1);
}

async function measure(page: Page, folder: string) {
  await page.getByRole('button', { name: 'Start all' }).click();
  await page.getByText('20 of 20 hops running').waitFor();
  await page.getByRole('navigation', { name: 'Workspace' }).getByTitle('gold.a_by_item').click();
  await page.getByRole('button', { name: 'Fit the canvas' }).click();
  await page.mouse.move(0, 0);
  await delay(2000);
  const idle = part === 'frames' ? await droppedShare(page) : 0;
  const stopLanding = landFiles(folder);
  try {
    await delay(WARM_UP_MS);
    if (part === 'memory') await measureMemory(page);
    else {
      const session = await page.context().newCDPSession(page);
      await session.send('Performance.enable', { timeDomain: 'threadTicks' });
      const busy = await droppedShare(page);
      const { metrics } = await session.send('Performance.getMetrics');
      const shares = ['Task', 'Script', 'Layout', 'RecalcStyle'].map((kind) => {
        const spentMs = 1000 * metrics.find(({ name }) => name === `${kind}Duration`)!.value;
        return `${kind} ${((100 * spentMs) / lengthMs).toFixed(1)}%`;
      });
      console.log(`The page's own thread under load: ${shares.join(', ')}`);
      console.log(`Frames dropped: ${(idle * 100).toFixed(1)}% idle, ${(busy * 100).toFixed(1)}% under load`);
      checkRatio('Percentage points more under load', (busy - idle) * 100, 5);
    }
  } finally {
    const numLanded = stopLanding();
    const counts = ZONES.map((zone) => `SELECT count(*) AS n FROM bronze.${zone}`).join(' UNION ALL ');
    const [[numRows]] = JSON.parse(runCli(folder, 'sql', folder, `SELECT sum(n) FROM (${counts})`, '--json')).rows;
    console.log(`${numLanded} files landed, and ${numRows / ROWS_PER_FILE} were loaded`);
  }
  await page.getByText('20 of 20 hops running').waitFor();
}

async function main() {
  const home = mkdtempSync(join(tmpdir(), 'millpond-bench-'));
  const folder = join(home, 'lake');
  for (const zone of ZONES) mkdirSync(join(folder, 'landing', zone), { recursive: true });
  writeFileSync(join(folder, 'pipeline.json'), pipelineText());
  const [server, browser] = [await serve(home, folder), await launchChromium()];
  try {
    const page = await browser.newPage({ viewport: { width: 1280, height: 720 } });
    await page.goto(server.url);
    await measure(page, folder);
  } finally {
    await browser.close();
    await server.stop();
    rmSync(home, { recursive: true });
  }
}

void main();
