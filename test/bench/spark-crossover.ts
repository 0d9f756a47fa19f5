// Runs the school pipeline on both engines, on the same files, at growing sizes.
//   npx tsx test/bench/spark-crossover.ts [ROWS…]
import { deepStrictEqual } from 'node:assert';
import { cpSync, mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { cli } from '../support/cli';
import { type EngineRun, timeRun } from './engines';

const ROWS_PER_FILE = 50_000;
const HOPS = ['to_bronze', 'to_silver', 'to_gold'].flatMap((name) => ['--stream', name]);

async function measure(numRows: number) {
  const scratch = mkdtempSync(join(tmpdir(), 'millpond-crossover-'));
  const [ours, theirs] = [join(scratch, 'millpond'), join(scratch, 'spark')];
  try {
    await cli('init', ours);
    const zone = join(ours, 'landing', 'enrollments');
    for (const name of readdirSync(zone)) rmSync(join(zone, name));
    const numFiles = Math.ceil(numRows / ROWS_PER_FILE);
    await cli(
      'land',
      ours,
      'enrollments',
      '--files',
      String(numFiles),
      '--rows',
      String(Math.round(numRows / numFiles)),
    );
    const numBytes = readdirSync(zone).reduce((sum, name) => sum + statSync(join(zone, name)).size, 0);
    cpSync(ours, theirs, { recursive: true, preserveTimestamps: true });
    const [millpond, spark] = [await timeRun(ours, 'millpond', ...HOPS), await timeRun(theirs, 'spark', ...HOPS)];
    deepStrictEqual(spark.numRows, millpond.numRows);
    return { numRows, numBytes, millpond, spark };
  } finally {
    rmSync(scratch, { recursive: true });
  }
}

async function main(sizes: readonly number[]) {
  console.log(
    `${availableParallelism()} cores of ${cpus()[0]?.model}. Seconds for the command, and of those in batches.`,
  );
  const shown = ({ seconds, batchSeconds }: EngineRun) => `${seconds.toFixed(1)} (${batchSeconds.toFixed(1)})`;
  const runs = [];
  for (const size of sizes) {
    const { numRows, numBytes, millpond, spark } = (runs[runs.length] = await measure(size));
    const ratio = (spark.seconds / millpond.seconds).toFixed(1);
    console.log(
      `${numRows} rows, ${(numBytes / 1e6).toFixed(0)} MB: Millpond ${shown(millpond)}, Spark ${shown(spark)}, ratio ${ratio}`,
    );
  }
  const [first, last] = [runs[0]!, runs.at(-1)!];
  for (const engine of runs.length > 1 ? (['millpond', 'spark'] as const) : []) {
    const perMillion =
      ((last[engine].batchSeconds - first[engine].batchSeconds) / (last.numRows - first.numRows)) * 1e6;
    console.log(`${engine}: ${perMillion.toFixed(1)} s in batches for each further million rows`);
  }
}

void main(process.argv.length > 2 ? process.argv.slice(2).map(Number) : [10_000, 250_000, 1_000_000]);
