// What an update-mode batch of 1,000 rows costs over small and large state: npx tsx test/bench/stream-state.ts
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Compute } from '../../engine/compute/compute';
import { systemClock } from '../../engine/core/clock';
import { parseSchema } from '../../engine/core/ddl';
import { analyzeQuery, parseQuery } from '../../engine/sql';
import { Checkpoint } from '../../engine/streaming/checkpoint';
import type { Source } from '../../engine/streaming/inputs';
import { MicroBatches } from '../../engine/streaming/micro-batch';
import { MemorySink } from '../../engine/streaming/sinks';
import { StreamingQuery } from '../../engine/streaming/streaming-query';
import { checkRatio, median } from './measure';

const MEMORY_LIMIT_MB = 512;
const NEWEST_KEYS = 50_000;
const FILL_BATCHES = 12;
const TIMED_BATCHES = 31;
const schema = parseSchema('k BIGINT, v DOUBLE');

async function measure(numKeys: number) {
  const folder = mkdtempSync(join(tmpdir(), 'millpond-bench-'));
  const compute = await Compute.open({ allowedFolders: [folder], memoryLimit: `${MEMORY_LIMIT_MB}MB` });
  let next = { sql: '', numRows: 0 };
  const source: Source<number> = {
    kind: 'source',
    description: 'generated',
    schema,
    limitToAvailable: async () => undefined,
    nextOffset: async (after = -1) => after + 1,
    read: async () => ({ numRows: next.numRows, rows: () => ({ sql: next.sql, schema }) }),
  };
  const catalog = {
    timeZone: 'UTC',
    currentSchema: 'default',
    evaluate: async () => [],
    resolve: async () => ({ kind: 'table', schema, isStreaming: true, handle: source }) as const,
  };
  const query = new StreamingQuery(
    await analyzeQuery(parseQuery('SELECT k, count(*) AS n, sum(v) AS total FROM STREAM s GROUP BY k'), catalog),
    { mode: 'update' },
  );
  const sink = new MemorySink(compute, query.schema, query.writeMode());
  const stream = {
    compute,
    checkpoint: new Checkpoint(folder),
    query,
    sources: [source],
    sink,
    signal: new AbortController().signal,
  };
  const batches = await MicroBatches.open(stream, {
    identity: { id: 'id', runId: 'run', name: 'bench' },
    tableName: 'memory',
    outputMode: 'update',
    clock: systemClock,
  });
  const run = async (keySql: string, numRows: number) => {
    next = { sql: `SELECT (${keySql})::BIGINT AS c0, 1.5::DOUBLE AS c1 FROM range(${numRows})`, numRows };
    const start = performance.now();
    const progress = await batches.runNext({ unlimited: false, allowsNoData: false }, () => undefined);
    return { ms: performance.now() - start, numKeys: progress!.stateOperators[0]!.numRowsTotal };
  };
  const timed = async (span: number) => {
    const times = [];
    for (let batch = 0; batch < TIMED_BATCHES; batch++) {
      const result = await run(`${numKeys - 1} - (hash(range, ${batch}) % ${span})::BIGINT`, 1000);
      if (result.numKeys !== numKeys) throw new Error(`The state has ${result.numKeys} keys, not ${numKeys}.`);
      times.push(result.ms);
    }
    return median(times);
  };

  const perBatch = Math.ceil(numKeys / FILL_BATCHES);
  for (let first = 0; first < numKeys; first += perBatch)
    await run(`${first} + range`, Math.min(perBatch, numKeys - first));
  await batches.close();
  const result = { newestMs: await timed(NEWEST_KEYS), scatteredMs: await timed(numKeys) };
  await batches.close();
  await compute.close();
  rmSync(folder, { recursive: true });
  console.log(
    `${numKeys} keys: ${result.newestMs.toFixed(1)} ms among the newest, ${result.scatteredMs.toFixed(1)} ms scattered`,
  );
  return result;
}

async function main() {
  const idleMb = process.memoryUsage().rss / 2 ** 20;
  const small = await measure(NEWEST_KEYS);
  const large = await measure(5_000_000);
  checkRatio('Large over small state, newest keys', large.newestMs / small.newestMs, 3);
  console.log(`Large over small state, scattered keys: ${(large.scatteredMs / small.scatteredMs).toFixed(2)}`);
  checkRatio(
    `Peak memory above idle, over the limit of ${MEMORY_LIMIT_MB} MB`,
    (process.resourceUsage().maxRSS / 1024 - idleMb) / MEMORY_LIMIT_MB,
    1,
  );
}

void main();
