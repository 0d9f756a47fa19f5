import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseSchema } from '../../engine/core/ddl-parse';
import { openLake } from '../delta/lake';
import { runJudge } from '../support/outside';
import { tempFolder } from '../support/temp';

const schema = parseSchema('writer INT, batch INT, text STRING');

/** `maxBlocks` caps the size of each file that the process writes, which fails writes as a full disk does. */
function startWriter(folder: string, writer: number, batches: number, { rows = 2, maxBlocks = 'unlimited' } = {}) {
  const command = [
    process.execPath,
    '--import',
    'tsx',
    'test/interop/delta-writer.ts',
    folder,
    writer,
    batches,
    rows,
  ].map(String);
  const env = { ...process.env, TMPDIR: tempFolder(), TSX_DISABLE_CACHE: '1' };
  const child = spawn('sh', ['-c', `ulimit -f ${maxBlocks} && exec "$@"`, 'sh', ...command], { env });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) child[name].on('data', (text) => (output[name] += text));
  return { child, ended: once(child, 'close').then(([code]) => ({ code, ...output })) };
}

/** The number of whole batches of each writer, which must have no gap. */
async function batchesIn(lake: Awaited<ReturnType<typeof openLake>>, writers: number, rows = 2) {
  const table = lake.reopen();
  const [snapshot, all] = [await table.snapshot(), await lake.read(table)];
  return Array.from({ length: writers }, (_, writer) => {
    const count = (snapshot.txnVersion(String(writer)) ?? -1) + 1;
    const batches = all.filter(([own]) => own === writer).map(([, batch]) => Number(batch));
    expect(batches.sort((a, b) => a - b)).toEqual(
      Array.from({ length: count * rows }, (_, row) => Math.floor(row / rows)),
    );
    return count;
  });
}

test('four processes that write to one table lose no commit', async () => {
  const lake = await openLake({ schema }, undefined, 'plain');
  const ends = await Promise.all([0, 1, 2, 3].map((writer) => startWriter(lake.folder, writer, 50).ended));
  expect(ends.map(({ code, stderr }) => [code, stderr])).toEqual(Array(4).fill([0, '']));
  expect(await batchesIn(lake, 4)).toEqual([50, 50, 50, 50]);
  const writers = (await lake.table.history({ limit: 200 })).map(
    ({ operationParameters }) => operationParameters.queryId,
  );
  expect(writers.filter((writer, index) => writer !== writers[index - 1]).length).toBeGreaterThan(8);
  expect(runJudge('test/interop/delta_rs.py', 'read', lake.folder, '200').versions[0]).toHaveLength(400);
});

test('a kill at any moment leaves the last version readable, with every batch that was acknowledged', async () => {
  const lake = await openLake({ schema, partitionBy: ['writer'], properties: { 'delta.checkpointInterval': '2' } });
  for (const delayMs of fc.sample(fc.integer({ min: 0, max: 60 }), { seed: 3, numRuns: 12, unbiased: true })) {
    const { child, ended } = startWriter(lake.folder, 0, 1e6);
    child.stdout.once('data', () => setTimeout(() => child.kill('SIGKILL'), delayMs));
    const acknowledged = Number((await ended).stdout.trim().split('\n').at(-1));
    expect((await batchesIn(lake, 1))[0]).toBeGreaterThan(acknowledged);
  }
});

test('a full disk fails a data file, a commit or a checkpoint, and the table stays whole', async () => {
  const lake = await openLake({ schema, properties: { 'delta.checkpointInterval': '2' } });
  const logNames = () => readdirSync(join(lake.folder, '_delta_log'));
  // A block is 512 bytes: a data file of two rows fits in two of them, a commit in four, and a checkpoint in neither.
  for (const limits of [
    { rows: 9000, maxBlocks: '16' },
    { rows: 1, maxBlocks: '1' },
  ]) {
    expect(await startWriter(lake.folder, 0, 1, limits).ended).toMatchObject({ code: 1, stderr: 'DISK_FULL\n' });
    expect(logNames()).toHaveLength(1);
  }
  expect((await startWriter(lake.folder, 0, 4, { maxBlocks: '4' }).ended).code).toBe(0);
  expect([await batchesIn(lake, 1), logNames().length]).toEqual([[4], 5]);
  expect((await startWriter(lake.folder, 0, 6).ended).code).toBe(0);
  expect([await batchesIn(lake, 1), logNames().includes('_last_checkpoint')]).toEqual([[6], true]);
});
