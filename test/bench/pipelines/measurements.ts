// The three kinds of measurement: a whole run, the time from a file to gold, and idle streams.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { SETTLE_MS } from '../../../engine/ingest/files/arrival';
import { median } from '../measure';
import { type Contestant, floor, goldDigest, millpond } from './contestants';
import { launch } from './process';
import { type ARRIVALS, clearOutput, draftFile, mergeZone } from './school';

const WARM_UP_FILES = 3;
const PATIENCE_MS = 600_000;

async function runOnce(contestant: Contestant, folder: string) {
  clearOutput(folder);
  const run = await launch(contestant.command(folder, false)).ended;
  if (run.status !== 0) throw new Error(`${contestant.name} failed:\n${run.output}`);
  return { ...run, digest: await goldDigest(contestant, folder) };
}

/** The contestants take turns, so that a busy moment slows them alike. */
export async function wholeRuns(folder: string, contestants: Contestant[], numRounds: (who: Contestant) => number) {
  await sleep(SETTLE_MS);
  const runs = new Map(contestants.map((contestant) => [contestant, [] as Awaited<ReturnType<typeof runOnce>>[]]));
  for (let round = 0; contestants.some((contestant) => round < numRounds(contestant)); round++)
    for (const [contestant, own] of runs)
      if (round < numRounds(contestant)) own.push(await runOnce(contestant, folder));
  const expected = runs.get(floor)![0]!.digest;
  return new Map(
    [...runs].map(([contestant, own]) => {
      if (own.some(({ digest }) => digest !== expected))
        throw new Error(`${contestant.name}'s gold is not the floor's.`);
      const middle = (key: 'seconds' | 'peakMb' | 'blockedMs') => median(own.map((run) => run[key]));
      return [contestant, { seconds: middle('seconds'), peakMb: middle('peakMb'), blockedMs: middle('blockedMs') }];
    }),
  );
}

export interface Landings {
  readonly numFiles: number;
  readonly arrival?: keyof typeof ARRIVALS;
  /** How many small files go first, without a pause. */
  readonly numAging?: number;
}

/** Puts files into the zone of a running pipeline, one at a time. */
export async function fileToGold(contestant: Contestant, folder: string, landings: Landings) {
  const { numFiles, arrival = 'landed', numAging = 0 } = landings;
  clearOutput(folder);
  await sleep(SETTLE_MS);
  const running = launch(contestant.command(folder, true));
  const progress = () => contestant.progress!(folder);
  const passes = async (before: number) => {
    for (const started = performance.now(); progress() <= before; await sleep(1)) {
      running.checkRunning();
      if (performance.now() - started > PATIENCE_MS) throw new Error(`${contestant.name} made no progress.`);
    }
  };
  const rests = async (quietMs: number) => {
    for (let seen = -1; seen !== progress(); await sleep(quietMs)) seen = progress();
  };
  const times = [];
  try {
    await contestant.start?.(() => (running.checkRunning(), running.output()));
    await passes(0);
    await rests(5000);
    for (let index = 0; index < numAging + WARM_UP_FILES + numFiles; index++) {
      const land = await draftFile(folder, 500_000 + index, index < numAging ? 10 : 1000, arrival);
      const [before, started] = [progress(), performance.now()];
      land();
      await passes(before);
      times.push(performance.now() - started);
      if (index < numAging) continue;
      await rests(100);
      // Uneven pauses, so that arrivals do not fall into step with an engine that polls.
      await sleep((index * 137) % 500);
    }
  } finally {
    await running.stop();
  }
  const digest = await goldDigest(contestant, folder);
  mergeZone(folder);
  if (digest !== (await runOnce(floor, folder)).digest)
    throw new Error(`${contestant.name}'s gold is not the floor's.`);
  const timesMs = times.slice(-numFiles);
  const measured = timesMs.toSorted((a, b) => a - b);
  const { peakMb, blockedMs } = await running.ended;
  return { timesMs, medianMs: median(measured), p99Ms: measured[Math.ceil(numFiles * 0.99) - 1]!, peakMb, blockedMs };
}

/** The share of a core that streams use while nothing arrives. Each has a zone and a table of its own. */
export async function idleShare(folder: string, numStreams: number, seconds: number) {
  const pipeline = { ...JSON.parse(readFileSync(join(folder, 'pipeline.json'), 'utf8')), zones: {}, streams: {} };
  for (let index = 0; index < numStreams; index++) {
    mkdirSync(join(folder, `zone${index}`));
    writeFileSync(join(folder, `zone${index}`, 'one.json'), '{"id": 1}\n');
    pipeline.zones[`zone${index}`] = { path: `zone${index}`, format: 'json' };
    pipeline.streams[`hop${index}`] = { table: `table${index}`, sql: `SELECT * FROM STREAM zone${index}` };
  }
  writeFileSync(join(folder, 'pipeline.json'), JSON.stringify(pipeline));
  // Without the probe, whose own timer would count.
  const running = launch(millpond.command(folder, true).toSpliced(1, 2));
  try {
    await sleep(20_000);
    const before = running.processorSeconds();
    await sleep(seconds * 1000);
    running.checkRunning();
    return (running.processorSeconds() - before) / seconds;
  } finally {
    await running.stop();
  }
}
