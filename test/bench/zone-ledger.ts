// How long the ledger of a crowded zone takes to open, and what it costs while nothing happens. Linux only.
// npx tsx test/bench/zone-ledger.ts [files]
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { launchChromium, runCli, serve } from '../e2e/launch';

const NUM_FILES = Number(process.argv[2] ?? 22_000);
const WATCHED_SECONDS = 24;
const TICKS_A_SECOND = 100;

function cpuSecondsOf(pid: number | undefined) {
  const [user, system] = readFileSync(`/proc/${pid}/stat`, 'utf8').replace(/.*\) /, '').split(' ').slice(11);
  return (Number(user) + Number(system)) / TICKS_A_SECOND;
}

async function main() {
  const home = mkdtempSync(join(tmpdir(), 'zone-ledger-'));
  const folder = join(home, 'lake');
  mkdirSync(join(folder, 'z'), { recursive: true });
  for (let n = 0; n < NUM_FILES; n++) writeFileSync(join(folder, 'z', `${n}.json`), `{"n":${n}}\n`);
  const pipeline = {
    formatVersion: 1,
    zones: { z: { path: 'z', format: 'json', schema: 'n INT' } },
    streams: { load: { table: 'bronze.z', sql: 'SELECT * FROM STREAM z' } },
  };
  writeFileSync(join(folder, 'pipeline.json'), JSON.stringify(pipeline));
  runCli(home, 'run', folder, '--available-now');

  const [server, browser] = await Promise.all([serve(home, folder), launchChromium()]);
  try {
    const page = await browser.newPage({ viewport: { width: 1280, height: 720 } });
    const session = await page.context().newCDPSession(page);
    await session.send('Performance.enable', { timeDomain: 'threadTicks' });
    const cpuSeconds = async () => {
      const { metrics } = await session.send('Performance.getMetrics');
      return [cpuSecondsOf(server.pid), metrics.find(({ name }) => name === 'TaskDuration')!.value];
    };
    const watch = async (title: string) => {
      await setTimeout(3000);
      const before = await cpuSeconds();
      await setTimeout(WATCHED_SECONDS * 1000);
      const shares = (await cpuSeconds()).map((now, at) => ((100 * (now - before[at])) / WATCHED_SECONDS).toFixed(1));
      console.log(`${title}: the engine takes ${shares[0]}% of a core, and the page ${shares[1]}%`);
    };
    const open = async (title: string) => {
      const [startedMs, [before]] = [performance.now(), await cpuSeconds()];
      await page.keyboard.press('Control+2');
      await page.locator('table.ledger').waitFor();
      const [tookMs, [after]] = [performance.now() - startedMs, await cpuSeconds()];
      console.log(`${title}: ${tookMs.toFixed(0)} ms, with ${((after - before) * 1000).toFixed(0)} ms in the engine`);
    };
    await page.goto(server.url);
    await page.getByRole('group', { name: 'Zone z', exact: true }).waitFor();
    await watch('On the canvas');
    await open('Opening the ledger');
    await watch('With the ledger open');
    await page.keyboard.press('Control+4');
    await page.locator('table.ledger').waitFor({ state: 'detached' });
    await setTimeout(1000);
    await open('Opening it again');
  } finally {
    await browser.close();
    await server.stop();
    rmSync(home, { recursive: true });
  }
}

void main();
