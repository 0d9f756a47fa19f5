// Loads one 2 GB file under a memory limit: npx tsx test/bench/ingest-large-file.ts [csv|json]
import { closeSync, mkdirSync, mkdtempSync, openSync, rmSync, writeFileSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Random } from '../../engine/simulator/random';
import { Workspace } from '../../engine/workspace/workspace';
import { checkRatio } from './measure';

const FILE_BYTES = 2 * 2 ** 30;
const MEMORY_LIMIT_MB = 1024;
const ROWS_IN_BLOCK = 100_000;

function writeLargeFile(path: string, format: string) {
  const random = new Random('large');
  const rows = Array.from({ length: ROWS_IN_BLOCK }, (_, id) => ({
    id,
    at: new Date(1.7e12 + id * 1000).toISOString(),
    price: random.integer(1, 9999) / 100 + 0.001,
    note: random.next().toString(36).repeat(5),
  }));
  const block = Buffer.from(
    rows.map((row) => `${format === 'csv' ? Object.values(row).join(',') : JSON.stringify(row)}\n`).join(''),
  );
  const file = openSync(path, 'w');
  if (format === 'csv') writeSync(file, 'id,at,price,note\n');
  const numBlocks = Math.ceil(FILE_BYTES / block.length);
  for (let index = 0; index < numBlocks; index++) writeSync(file, block);
  closeSync(file);
  return numBlocks * ROWS_IN_BLOCK;
}

async function main(format = 'csv') {
  const folder = mkdtempSync(join(tmpdir(), 'millpond-bench-'));
  const zones = { z: { path: 'z', format, options: { inferColumnTypes: 'true' } } };
  writeFileSync(
    join(folder, 'pipeline.json'),
    JSON.stringify({ formatVersion: 1, zones, streams: { s: { sql: 'SELECT * FROM STREAM z', table: 't' } } }),
  );
  mkdirSync(join(folder, 'z'));
  const numRows = writeLargeFile(join(folder, 'z', 'large'), format);
  const idleMb = process.memoryUsage().rss / 2 ** 20;
  const workspace = await Workspace.open(folder, { memoryLimit: `${MEMORY_LIMIT_MB}MiB` });
  try {
    const start = performance.now();
    const { error } = (await workspace.streams.drain()).get('s')!;
    const [progress] = await workspace.streams.recentProgress('s');
    if (progress?.sink.numOutputRows !== numRows)
      throw new Error(`Loaded ${progress?.sink.numOutputRows} of ${numRows} rows. ${error?.message}`);
    console.log(`${numRows} rows of ${format} in ${((performance.now() - start) / 1000).toFixed(0)} s`);
    checkRatio(
      `Peak memory above idle, over the limit of ${MEMORY_LIMIT_MB} MB`,
      (process.resourceUsage().maxRSS / 1024 - idleMb) / MEMORY_LIMIT_MB,
      1,
    );
  } finally {
    await workspace.close();
    rmSync(folder, { recursive: true });
  }
}

void main(process.argv[2]);
