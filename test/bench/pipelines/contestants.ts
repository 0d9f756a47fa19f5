// Who runs a pipeline, how each is started, and where it leaves gold.
import { existsSync, readFileSync, readdirSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { DuckDBInstance } from '@duckdb/node-api';
import { quoteText } from '../../../engine/core/duck-sql';
import { judgePython } from '../../support/outside';

export interface Contestant {
  readonly name: string;
  command(folder: string, isLive: boolean): string[];
  /** For one that does not start by itself. `printed` is its output so far. */
  start?(printed: () => string): Promise<void>;
  /** A FROM item for gold's rows. */
  gold(folder: string): string;
  /** Grows with each commit to gold. */
  progress?(folder: string): number;
}

const HERE = 'test/bench/pipelines';
/** Sail's client and Spark's own pyspark cannot share one environment. */
export const peersPython = process.env.MILLPOND_PEERS_PYTHON ?? resolve('.venv/peers/bin/python');

const isSales = (folder: string) => existsSync(join(folder, 'sales.json'));
const millpondGold = (folder: string) =>
  join(folder, 'tables/gold', isSales(folder) ? 'totals' : 'daily_student_courses');

function commitsOf(table: string) {
  const names = readdirSync(join(table, '_delta_log')).filter((name) => /^\d+\.json$/.test(name));
  return names.sort().map((name) => join(table, '_delta_log', name));
}

function deltaGold(table: string) {
  const files = new Set<string>();
  for (const line of commitsOf(table).flatMap((commit) => readFileSync(commit, 'utf8').trim().split('\n'))) {
    const { add, remove } = JSON.parse(line);
    if (add) files.add(add.path);
    if (remove) files.delete(remove.path);
  }
  return `read_parquet([${[...files].map((path) => quoteText(join(table, path))).join()}])`;
}

const numCommits = new Map<string, number>();

function deltaProgress(table: string) {
  let count = numCommits.get(table) ?? 0;
  const exists = (version: number) =>
    existsSync(join(table, '_delta_log', `${String(version).padStart(20, '0')}.json`));
  if (!exists(count - 1)) count = 0;
  while (exists(count)) count++;
  numCommits.set(table, count);
  return count;
}

export const millpond: Contestant = {
  name: 'Millpond',
  command: (folder, isLive) => [
    ...[process.execPath, '-r', `./${HERE}/loop-probe.cjs`, 'bin/millpond.js', 'run', folder],
    ...(isLive ? [] : ['--available-now']),
  ],
  gold: (folder) => deltaGold(millpondGold(folder)),
  // The first commit makes the table and has no rows.
  progress: (folder) => Math.max(0, deltaProgress(millpondGold(folder)) - 1),
};

/** The host of the page, which also keeps the canvas up to date. */
export const studio: Contestant = {
  ...millpond,
  name: "Millpond's studio",
  command: (folder) => millpond.command(folder, true).map((word) => (word === 'run' ? 'serve' : word)),
  async start(printed) {
    let address;
    while (!(address = /http:\S+/.exec(printed()))) await sleep(10);
    const { origin, search } = new URL(address[0]);
    const reply = await fetch(`${origin}/api/startStreams${search}`, { method: 'POST', body: '{}' });
    if (!reply.ok) throw new Error(await reply.text());
  },
};

/** The app itself, with its window drawing the canvas. */
export const desktop: Contestant = {
  ...millpond,
  name: "Millpond's window",
  command: (folder) => [
    ...['env', `XDG_CONFIG_HOME=${join(folder, '.config')}`, createRequire(resolve('package.json'))('electron')],
    ...['-r', resolve(HERE, 'desktop-probe.cjs'), '--no-sandbox', resolve('.'), folder],
  ],
};

export const floor: Contestant = {
  name: 'floor',
  command: (folder) => [process.execPath, `${HERE}/floor.cjs`, folder],
  gold: (folder) => `read_parquet(${quoteText(join(folder, 'out/gold.parquet'))})`,
};

export const spark: Contestant = {
  name: 'Spark',
  command: (folder, isLive) => [judgePython, `${HERE}/on_spark.py`, 'spark', folder, ...(isLive ? ['live'] : [])],
  gold: (folder) => deltaGold(join(folder, 'out/gold')),
  progress: (folder) => deltaProgress(join(folder, 'out/gold')),
};

export const sail: Contestant = {
  name: 'Sail',
  command: (folder) => [peersPython, `${HERE}/on_spark.py`, 'sail', folder],
  gold: spark.gold,
};

export const pathway: Contestant = {
  name: 'Pathway',
  command: (folder, isLive) => [peersPython, `${HERE}/on_pathway.py`, folder, ...(isLive ? ['live'] : [])],
  gold: (folder) => `(SELECT student_id, email, to_timestamp(day) AS day, courses_counts
    FROM read_json(${quoteText(join(folder, 'out/gold.json'))}) GROUP BY ALL HAVING sum(diff) > 0)`,
  progress: (folder) => statSync(join(folder, 'out/gold.json'), { throwIfNoEntry: false })?.size ?? 0,
};

/** The same text for the same rows, in any order. */
export async function goldDigest(contestant: Contestant, folder: string) {
  const columns = isSales(folder)
    ? 'shop, round(total * 100)::BIGINT'
    : 'student_id, email, epoch(day)::BIGINT, courses_counts::BIGINT';
  const instance = await DuckDBInstance.create();
  const result = await (
    await instance.connect()
  ).runAndReadAll(`SELECT count(*), sum(hash(${columns})) FROM ${contestant.gold(folder)}`);
  instance.closeSync();
  return result.getRows().join();
}
