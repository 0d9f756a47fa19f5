import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { reportBatch } from '../../engine/insight/batch-report';
import { PHASES } from '../../engine/streaming/status';
import { oneHop } from '../support/lake';

async function withOneFile() {
  const lake = await oneHop({ schema: 'id INT' });
  lake.drop('z/a.json', [{ id: 1 }, { id: 2 }]);
  const { streams } = lake.workspace;
  return { lake, streams, hop: streams.hop('s') };
}

test('each step runs one phase, and writes only what that phase writes', async () => {
  const { lake, streams, hop } = await withOneFile();
  hop.gate.pause();
  await streams.start();
  const seen = [];
  for (const phase of PHASES) {
    await streams.idle();
    expect(hop.status.held).toEqual({ batchId: 0, phase });
    const logs = ['offsets', 'results', 'commits'].filter((log) => existsSync(lake.path('checkpoints/s', log, '0')));
    seen.push([logs.join(' '), (await lake.rows('t')).length]);
    hop.gate.step();
  }
  expect(seen).toEqual([
    ['', 0],
    ['offsets', 0],
    ['offsets results', 0],
    ['offsets results', 2],
    ['offsets results commits', 2],
  ]);
});

test('slow motion holds each phase for its time, and ends at once when it is turned off', async () => {
  const { lake, streams, hop } = await withOneFile();
  streams.setSlowMotion(400);
  await streams.start();
  await expect.poll(() => hop.status.held?.phase).toBe('discover');
  lake.clock.advance(399);
  expect(hop.status.held?.phase).toBe('discover');
  lake.clock.advance(1);
  await expect.poll(() => hop.status.held?.phase).toBe('plan');
  streams.setSlowMotion(0);
  await streams.idle();
  expect([hop.status.held, await lake.column('t', 'id')]).toEqual([undefined, [1, 2]]);
  expect(() => streams.setSlowMotion(NaN)).toThrow('cannot be held');
});

test('a paused hop can be stopped, and loses nothing', async () => {
  const { lake, streams, hop } = await withOneFile();
  hop.gate.pause();
  await streams.start();
  await streams.idle();
  await streams.stop();
  expect(hop.status).toEqual({ state: 'stopped', message: 'Stopped', isStepping: true });
  hop.gate.resume();
  await lake.run();
  expect(await lake.column('t', 'id')).toEqual([1, 2]);
});

test.each([
  ['discover', undefined],
  ['plan', ['plan', 'compute', 'commitTable', 'commitBatch']],
  ['compute', ['plan', 'compute', 'commitTable', 'commitBatch']],
  ['commitTable', ['plan', 'commitBatch']],
  ['commitBatch', undefined],
] as const)('after a crash at %s, recovery runs %j', async (phase, rerun) => {
  const { lake, hop } = await withOneFile();
  hop.gate.crash(phase);
  expect(await lake.attempt()).toMatchObject([{ code: 'SIMULATED_CRASH' }]);
  await lake.run();
  const { recovery } = (await reportBatch(lake.workspace, hop.name))!;
  if (rerun) expect(hop.gate.lastUpset?.phases).toEqual(rerun);
  if (phase === 'commitBatch') expect(recovery?.summary).toMatch(/Batch 0 was done at the crash/);
  expect(hop.gate.lastUpset?.isRerun).toBe(rerun !== undefined);
  expect(await lake.column('t', 'id')).toEqual([1, 2]);
});
