// Does a long history slow a table down? npx tsx test/bench/delta-history.ts
import { randomUUID } from 'node:crypto';
import { linkSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Compute } from '../../engine/compute/compute';
import { systemClock } from '../../engine/core/clock';
import { parseSchema } from '../../engine/core/ddl-parse';
import { DeltaTable, createTable, prepareWrite } from '../../engine/delta';
import { commitPath } from '../../engine/delta/log/log-files';
import { runJudge } from '../support/outside';

const LONG_HISTORY = 10_000;
const COMMITS_PER_ROUND = 20;
const ROUNDS = 9;
const schema = parseSchema('id BIGINT, name STRING, amount DOUBLE');

const median = (values: number[]) => values.sort((a, b) => a - b)[values.length >> 1]!;

async function timed(work: () => Promise<unknown>) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

async function append(table: DeltaTable, commits: number, rows: number) {
  const sql = `SELECT range AS c0, 'name ' || range AS c1, range / 7 AS c2 FROM range(${rows})`;
  for (let left = commits; left > 0; left--) {
    const pending = await prepareWrite(table, { sql, schema }, { mode: 'append' });
    await pending.commitBatch({ queryId: 'bench', batchId: pending.change.base!.version, outputMode: 'append' });
  }
  // The checkpoints that these commits cause are part of their cost.
  await table.settle();
}

/** Repeats version 1 under new file names, which is much quicker than committing each version. */
function repeatFirstCommit({ folder }: DeltaTable, lastVersion: number) {
  const entry = readFileSync(commitPath(folder, 1), 'utf8');
  const [name] = /part-[^"]+/.exec(entry)!;
  for (let version = 2; version <= lastVersion; version++) {
    const copy = `part-00000-${randomUUID()}.c000.snappy.parquet`;
    linkSync(join(folder, name), join(folder, copy));
    writeFileSync(commitPath(folder, version), entry.replace(name, copy));
  }
}

async function main() {
  const root = realpathSync(mkdtempSync(join(tmpdir(), 'millpond-bench-')));
  const compute = await Compute.open({ allowedFolders: [root] });
  const open = (name: string) => new DeltaTable(join(root, name), compute, systemClock);
  const withHistory = async (name: string, versions: number) => {
    const table = open(name);
    await createTable(table, { schema });
    await append(table, versions, 1);
    return table;
  };
  try {
    repeatFirstCommit(await withHistory('long', 1), LONG_HISTORY - COMMITS_PER_ROUND);
    const long = open('long');
    await append(long, COMMITS_PER_ROUND, 1);
    const [opens, deltaRsOpens]: number[][] = [[], []];
    for (let round = 0; round < ROUNDS; round++) {
      for (let left = ROUNDS; left > 0; left--)
        opens!.push(await timed(async () => (await open('long').snapshot()).files));
      deltaRsOpens!.push(runJudge('test/interop/delta_rs.py', 'open', long.folder));
    }
    const [openMs, deltaRsOpenMs] = [median(opens!), median(deltaRsOpens!)];
    const [shortTimes, longTimes]: number[][] = [[], []];
    for (let round = 0; round < ROUNDS; round++) {
      const short = await withHistory(`short-${round}`, 10);
      shortTimes!.push(await timed(() => append(short, COMMITS_PER_ROUND, 1000)));
      longTimes!.push(await timed(() => append(long, COMMITS_PER_ROUND, 1000)));
    }
    const [shortMs, longMs] = [median(shortTimes!) / COMMITS_PER_ROUND, median(longTimes!) / COMMITS_PER_ROUND];
    const results = {
      'commit, 10,000 versions against 10': { ms: longMs, baselineMs: shortMs, ratio: longMs / shortMs },
      'open, against delta-rs': { ms: openMs, baselineMs: deltaRsOpenMs, ratio: openMs / deltaRsOpenMs },
    };
    console.table(results);
    if (Object.values(results).some(({ ratio }) => ratio > 2)) process.exitCode = 1;
  } finally {
    await compute.close();
    rmSync(root, { recursive: true, force: true });
  }
}

void main();
