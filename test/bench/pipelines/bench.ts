// Whole pipelines on Millpond, Spark, Pathway, Sail and the floor: npm run bench [-- case…]. Linux only.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { measureLaunch } from '../launch';
import { checkRatio } from '../measure';
import { measurePythonStart } from '../python-start';
import { type Contestant, desktop, floor, millpond, pathway, peersPython, sail, spark, studio } from './contestants';
import { type Landings, fileToGold, idleShare, wholeRuns } from './measurements';
import { makeSales } from './sales';
import { makeSchool, withWrongValue } from './school';

/** Pathway does not start with a later OpenTelemetry. */
const PEERS = ['pathway==0.33.0', 'opentelemetry-sdk==1.38.0', 'pysail==0.7.2', 'pyspark-client==4.1.2'];
const MAX_BLOCKED_MS = 50;

const root = mkdtempSync(join(tmpdir(), 'millpond-bench-'));
let numFolders = 0;
const newFolder = () => join(root, `${numFolders++}`);
const school = (numFiles: number, rowsPerFile: number) => makeSchool(newFolder(), numFiles, rowsPerFile);

/** Each has 10,000 rows in a file. */
const WORKLOADS = {
  json: (numFiles: number) => school(numFiles, 10_000),
  faulty: (numFiles: number) => makeSchool(newFolder(), numFiles, 10_000, withWrongValue),
  csv: (numFiles: number) => makeSales(newFolder(), 'csv', { numFiles }),
};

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

interface Race {
  readonly timesSpark?: number;
  readonly timesFloor?: number;
  readonly peers?: Contestant[];
  readonly numRounds?: number;
}

async function race(
  title: string,
  folder: string,
  { timesSpark = 1, timesFloor, peers = [sail], numRounds = 7 }: Race = {},
) {
  const ours = await whole(title, folder, [floor, millpond, ...peers, spark], numRounds, Math.ceil(numRounds / 7));
  checkRatio("Time over Spark's", ours.over(spark), 1 / timesSpark);
  checkRatio("Time over the floor's", ours.over(floor), timesFloor ?? Infinity);
  for (const peer of peers) checkRatio(`Time over ${peer.name}'s`, ours.over(peer), 1);
}

async function tenfold(name: keyof typeof WORKLOADS) {
  const before = await whole(`A million rows, ${name}`, await WORKLOADS[name](100), [floor, millpond], 3);
  const ours = await whole(`Ten million rows, ${name}`, await WORKLOADS[name](1000), [floor, millpond], 3);
  checkRatio("Time over a million's", ours.seconds / before.seconds, 11);
  checkRatio("Peak memory over a million's", ours.peakMb / before.peakMb, 1.5);
}

async function live(title: string, who: Contestant, folder: string, landings: Landings) {
  const result = await fileToGold(who, folder, landings);
  const { medianMs, p99Ms, peakMb, blockedMs } = result;
  console.log(
    `\n${title}, ${who.name}: median ${medianMs.toFixed(0)} ms, p99 ${p99Ms.toFixed(0)} ms, ${peakMb.toFixed(0)} MB`,
  );
  if ([millpond, studio, desktop].includes(who))
    checkRatio(`Longest block of the event loop, over ${MAX_BLOCKED_MS} ms`, blockedMs / MAX_BLOCKED_MS, 1);
  return result;
}

// The first 20,000 rows give gold all its groups, so that each case rewrites a table of one size.
const fresh = cached(() => live('File to gold', millpond, school(20, 1000), { numFiles: 100 }));

const CASES: Record<string, () => Promise<unknown>> = {
  small: () =>
    race('3,000 rows', school(3, 1000), { timesSpark: 20, timesFloor: 3, peers: [sail, pathway], numRounds: 15 }),
  million: () =>
    race('A million rows of JSON', WORKLOADS.json(100), { timesSpark: 8, timesFloor: 1.5, peers: [sail, pathway] }),
  // Sail stops at the first wrong value.
  faulty: () => race('The same, with a wrong value in each file', WORKLOADS.faulty(100), { timesFloor: 2, peers: [] }),
  csv: async () => race('A million rows of CSV', await WORKLOADS.csv(100), { timesFloor: 2 }),
  gzip: async () => race('The same, with gzip', await makeSales(newFolder(), 'csv.gz')),
  parquet: async () => race('The same, as Parquet', await makeSales(newFolder(), 'parquet')),
  wide: async () =>
    race(
      '100,000 rows of 200 columns, as CSV',
      await makeSales(newFolder(), 'csv', { numFiles: 10, numColumns: 200 }),
      { numRounds: 3 },
    ),
  async latency() {
    const ours = await fresh();
    checkRatio('p99 over the median', ours.p99Ms / ours.medianMs, 3);
    for (const [who, numFiles, limit] of [
      [pathway, 30, 1],
      [spark, 9, 0.1],
    ] as const) {
      const { medianMs } = await live('File to gold', who, school(20, 1000), { numFiles });
      checkRatio(`Median over ${who.name}'s`, ours.medianMs / medianMs, limit);
    }
  },
  async arrivals() {
    const timed = (arrival: Landings['arrival']) =>
      live(`File to gold, ${arrival}`, millpond, school(20, 1000), { numFiles: 20, arrival });
    const [landed, renamed] = [await timed('landed'), await timed('renamed')];
    checkRatio("Median over a landed file's", renamed.medianMs / landed.medianMs, 3);
    await timed('written');
  },
  async aging() {
    const { timesMs } = await live('File to gold, 400 times', millpond, school(20, 1000), { numFiles: 400 });
    // Means, so that the batches that wait for a compaction count.
    const around = (batch: number) => timesMs.slice(batch - 50, batch + 50).reduce((sum, ms) => sum + ms) / 100;
    console.log(`  Mean around batch 50: ${around(50).toFixed(0)} ms. Around 350: ${around(350).toFixed(0)} ms.`);
    checkRatio('The later over the earlier', around(350) / around(50), 1.2);
  },
  async aged() {
    const before = await fresh();
    const { medianMs } = await live('File to gold after 2,000 batches', millpond, school(20, 1000), {
      numFiles: 30,
      numAging: 2000,
    });
    checkRatio("Median over a fresh workspace's", medianMs / before.medianMs, 1.5);
  },
  async crowded() {
    const before = await fresh();
    const { medianMs } = await live('File to gold beside 100,000 files', millpond, school(100_000, 1), {
      numFiles: 30,
    });
    checkRatio("Median over a fresh workspace's", medianMs / before.medianMs, 1.5);
  },
  studio: () => live('File to gold after a million rows', studio, school(1000, 1000), { numFiles: 30 }),
  async desktop() {
    await live('File to gold after a million rows', desktop, school(1000, 1000), { numFiles: 30 });
    await live('File to gold beside 100,000 files', desktop, school(100_000, 1), { numFiles: 30 });
  },
  async files() {
    const ours = await whole('20,000 ten-row files', school(20_000, 10), [floor, millpond], 3);
    checkRatio("Time over the floor's", ours.over(floor), 3);
  },
  large: () => tenfold('json'),
  largeFaulty: () => tenfold('faulty'),
  largeCsv: () => tenfold('csv'),
  async python() {
    const { pythonMs, sqlMs } = measurePythonStart();
    console.log(`\nA first Python cell: ${pythonMs.toFixed(0)} ms. A SQL statement: ${sqlMs.toFixed(0)} ms.`);
    checkRatio("Time over the SQL statement's", pythonMs / sqlMs, 4);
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
