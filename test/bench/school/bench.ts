// The school pipeline on Millpond, Spark, Pathway, Sail and the floor: npm run bench [-- case…]. Linux only.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { measureLaunch } from '../launch';
import { checkRatio } from '../measure';
import { type Contestant, desktop, floor, millpond, pathway, peersPython, sail, spark, studio } from './contestants';
import { fileToGold, idleShare, wholeRuns } from './measurements';
import { makeSchool } from './workspace';

/** Pathway does not start with a later OpenTelemetry. */
const PEERS = ['pathway==0.33.0', 'opentelemetry-sdk==1.38.0', 'pysail==0.7.2', 'pyspark-client==4.1.2'];
const MAX_BLOCKED_MS = 50;

const root = mkdtempSync(join(tmpdir(), 'millpond-bench-'));
let numFolders = 0;
const school = (numFiles: number, rowsPerFile: number) =>
  makeSchool(join(root, `${numFolders++}`), numFiles, rowsPerFile);

function cached<Result>(work: () => Promise<Result>) {
  let result: Promise<Result> | undefined;
  return () => (result ??= work());
}

async function whole(title: string, folder: string, contestants: Contestant[], numRounds: number, numSlowRounds = 1) {
  const results = await wholeRuns(folder, contestants, (who) =>
    [spark, pathway].includes(who) ? numSlowRounds : numRounds,
  );
  console.log(`\n${title}`);
  for (const [{ name }, { seconds, peakMb }] of results)
    console.log(`  ${name}: ${seconds.toFixed(2)} s, ${peakMb.toFixed(0)} MB`);
  const ours = results.get(millpond)!;
  checkRatio(`Longest block of the event loop, over ${MAX_BLOCKED_MS} ms`, ours.blockedMs / MAX_BLOCKED_MS, 1);
  return { ...ours, over: (who: Contestant) => ours.seconds / results.get(who)!.seconds };
}

async function race(title: string, numFiles: number, timesSpark: number, timesFloor: number) {
  const isSmall = numFiles < 100;
  const everyone = [floor, millpond, sail, pathway, spark];
  const ours = await whole(title, school(numFiles, 1000), everyone, isSmall ? 15 : 7, isSmall ? 3 : 1);
  checkRatio("Time over Spark's", ours.over(spark), 1 / timesSpark);
  checkRatio("Time over the floor's", ours.over(floor), timesFloor);
  checkRatio("Time over the faster peer's", Math.max(ours.over(sail), ours.over(pathway)), 1);
}

async function live(title: string, who: Contestant, folder: string, numFiles: number, numAging = 0) {
  const result = await fileToGold(who, folder, numFiles, numAging);
  const { medianMs, p99Ms, peakMb, blockedMs } = result;
  console.log(
    `\n${title}, ${who.name}: median ${medianMs.toFixed(0)} ms, p99 ${p99Ms.toFixed(0)} ms, ${peakMb.toFixed(0)} MB`,
  );
  if ([millpond, studio, desktop].includes(who))
    checkRatio(`Longest block of the event loop, over ${MAX_BLOCKED_MS} ms`, blockedMs / MAX_BLOCKED_MS, 1);
  return result;
}

// The first 20,000 rows give gold all its groups, so that each case rewrites a table of one size.
const fresh = cached(() => live('File to gold', millpond, school(20, 1000), 100));

const CASES: Record<string, () => Promise<unknown>> = {
  small: () => race('3,000 rows', 3, 20, 3),
  million: () => race('A million rows', 1000, 8, 2),
  async latency() {
    const ours = await fresh();
    checkRatio('p99 over the median', ours.p99Ms / ours.medianMs, 3);
    for (const [who, numFiles, limit] of [
      [pathway, 30, 1],
      [spark, 9, 0.1],
    ] as const) {
      const { medianMs } = await live('File to gold', who, school(20, 1000), numFiles);
      checkRatio(`Median over ${who.name}'s`, ours.medianMs / medianMs, limit);
    }
  },
  async aged() {
    const before = await fresh();
    const { medianMs } = await live('File to gold after 2,000 batches', millpond, school(20, 1000), 30, 2000);
    checkRatio("Median over a fresh workspace's", medianMs / before.medianMs, 1.5);
  },
  async crowded() {
    const before = await fresh();
    const { medianMs } = await live('File to gold beside 100,000 files', millpond, school(100_000, 1), 30);
    checkRatio("Median over a fresh workspace's", medianMs / before.medianMs, 1.5);
  },
  studio: () => live('File to gold after a million rows', studio, school(1000, 1000), 30),
  async desktop() {
    await live('File to gold after a million rows', desktop, school(1000, 1000), 30);
    await live('File to gold beside 100,000 files', desktop, school(100_000, 1), 30);
  },
  async files() {
    const ours = await whole('20,000 ten-row files', school(20_000, 10), [floor, millpond], 3);
    checkRatio("Time over the floor's", ours.over(floor), 3);
  },
  async large() {
    const before = await whole('A million rows', school(1000, 1000), [floor, millpond], 3);
    const ours = await whole('Ten million rows', school(10_000, 1000), [floor, millpond], 3);
    checkRatio("Time over a million's", ours.seconds / before.seconds, 11);
    checkRatio("Peak memory over a million's", ours.peakMb / before.peakMb, 1.5);
  },
  async launch() {
    const { canvasMs, emptyWindowMs } = await measureLaunch();
    console.log(
      `\nLaunch: ${canvasMs.toFixed(0)} ms to a usable canvas, ${emptyWindowMs.toFixed(0)} ms to an empty window`,
    );
    checkRatio("Time over an empty window's", canvasMs / emptyWindowMs, 3);
  },
  async idle() {
    checkRatio('\n20 idle streams, in percent of a core', 100 * (await idleShare(school(0, 0), 20, 120)), 1);
  },
};

async function main(names: string[]) {
  const unknown = names.find((name) => !Object.hasOwn(CASES, name));
  if (unknown) throw new Error(`There is no case "${unknown}". The cases are ${Object.keys(CASES).join(', ')}.`);
  if (!existsSync(peersPython)) {
    execFileSync('python3', ['-m', 'venv', dirname(dirname(peersPython))], { stdio: 'inherit' });
    execFileSync(peersPython, ['-m', 'pip', 'install', '--quiet', ...PEERS], { stdio: 'inherit' });
  }
  for (const name of names.length > 0 ? names : Object.keys(CASES)) await CASES[name]!();
}

void main(process.argv.slice(2)).finally(() => rmSync(root, { recursive: true }));
