// From starting Electron to the school pipeline drawn on the canvas, against an empty window. It needs `npm run build`,
// a display, and Electron or ELECTRON_OVERRIDE_DIST_PATH. Usage: npx tsx test/bench/launch.ts [RUNS]
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { isolatedEnv, runCli } from '../e2e/launch';
import { checkRatio, median } from './measure';

const GIVE_UP_MS = 60_000;
const EMPTY_APP = `const { app, BrowserWindow } = require('electron');
app.whenReady().then(() => new BrowserWindow({ width: 1440, height: 900 }).loadURL('about:blank'));`;

async function timeUntilDrawn(home: string, selector: string, ...args: string[]) {
  const electron: string = createRequire(resolve('package.json'))('electron');
  const flags = ['-r', resolve('test/bench/launch-probe.cjs'), ...(process.getuid?.() === 0 ? ['--no-sandbox'] : [])];
  const startMs = performance.now();
  const child = spawn(electron, [...flags, ...args], {
    env: { ...isolatedEnv(home), LAUNCH_SELECTOR: selector },
    timeout: GIVE_UP_MS,
  });
  let drawnMs: number | undefined;
  let complaints = '';
  child.stdout.on('data', (text) => (drawnMs ??= String(text).includes('drawn') ? performance.now() : undefined));
  child.stderr.on('data', (text) => (complaints += text));
  await once(child, 'close');
  if (drawnMs === undefined) throw new Error(`Electron never showed ${selector}.\n${complaints}`);
  return drawnMs - startMs;
}

/** The two take turns, after one start of each that warms the disk cache. */
export async function measureLaunch(numRuns = 7): Promise<{ canvasMs: number; emptyWindowMs: number }> {
  const home = mkdtempSync(join(tmpdir(), 'millpond-bench-'));
  try {
    const [school, emptyApp] = [join(home, 'school'), join(home, 'empty.js')];
    runCli(home, 'init', school);
    runCli(home, 'run', school, '--available-now');
    writeFileSync(emptyApp, EMPTY_APP);
    const [canvas, empty]: [number[], number[]] = [[], []];
    for (let run = 0; run <= numRuns; run++) {
      empty.push(await timeUntilDrawn(home, 'body', emptyApp));
      canvas.push(await timeUntilDrawn(home, '[role=group][aria-label^="Table gold."]', resolve('.'), school));
    }
    return { canvasMs: median(canvas.slice(1)), emptyWindowMs: median(empty.slice(1)) };
  } finally {
    rmSync(home, { recursive: true, force: true });
  }
}

if (process.argv[1] === resolve('test/bench/launch.ts')) {
  void measureLaunch(Number(process.argv[2] ?? 7)).then(({ canvasMs, emptyWindowMs }) => {
    console.log(`A usable canvas: ${canvasMs.toFixed(0)} ms. An empty window: ${emptyWindowMs.toFixed(0)} ms.`);
    checkRatio('Launch, over an empty window', canvasMs / emptyWindowMs, 3);
  });
}
