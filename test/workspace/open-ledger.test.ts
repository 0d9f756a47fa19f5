// No watcher runs here, so every change is one whose event was missed.
import { renameSync, rmSync, utimesSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { PATHS_A_LOOK } from '../../engine/landing/folder-checker';
import { markFile } from '../../engine/landing/mark-file';
import { readLedgerPage } from '../../engine/landing/open-ledger';
import { openZone } from '../../engine/landing/zone-ledger';
import { Lake, scenario } from '../support/lake';

const SETTLE_MS = 60_000;

async function setUp(paths: string[]) {
  const lake = await scenario(
    {
      zones: { z: { path: 'landing/z', format: 'json', schema: 'n INT', options: { recursiveFileLookup: 'true' } } },
      streams: { s: { sql: 'SELECT * FROM STREAM z', table: 't' } },
    },
    { settleMs: SETTLE_MS },
  );
  const age = (...aged: string[]) => aged.forEach((path) => utimesSync(lake.path('landing/z', path), 1000, 1000));
  for (const path of paths) lake.drop(`z/${path}`, [{ n: 1 }]);
  age('', ...paths);
  const read = (search?: string) => readLedgerPage(lake.workspace, 'z', { search });
  const statesNow = async () => Object.fromEntries((await read()).entries.map(({ path, state }) => [path, state]));
  const states = async () => {
    await read();
    lake.clock.advance(2 * SETTLE_MS);
    return statesNow();
  };
  return { lake, age, read, states, statesNow };
}

test('while nothing changes, nothing is listed or built', async () => {
  const { lake, read, states } = await setUp(['a.json', 'b.json']);
  await states();
  const first = await read();
  const listing = vi.spyOn((await openZone(lake.workspace, 'z')).index, 'refresh');
  expect(await read()).toBe(first);
  expect(await read('B')).toEqual({ entries: [first.entries[0]], numMatching: 1, counts: { waiting: 2 } });
  expect(listing).not.toHaveBeenCalled();
});

test('files that come, settle, move and go are seen at the next read, in subfolders too', async () => {
  const { lake, age, states, statesNow } = await setUp(['old/a.json']);
  age('old');
  expect(await states()).toEqual({ 'old/a.json': 'waiting' });
  lake.drop('z/old/b.json', [{ n: 2 }]);
  age('old');
  expect(await statesNow()).toEqual({ 'old/a.json': 'waiting', 'old/b.json': 'writing' });
  lake.clock.advance(SETTLE_MS);
  expect(await states()).toEqual({ 'old/a.json': 'waiting', 'old/b.json': 'waiting' });
  renameSync(lake.path('landing/z/old'), lake.path('landing/z/_old'));
  expect(await states()).toEqual({ '_old/a.json': 'skipped', '_old/b.json': 'skipped' });
  rmSync(lake.path('landing/z'), { recursive: true });
  expect(await states()).toEqual({});
});

test("another process's run and marks, and an edit of the zone, are seen at the next read", async () => {
  const { lake, age, states } = await setUp(['a.json']);
  const other = await new Lake(lake.folder).reopen();
  onTestFinished(() => other.workspace.close());
  expect(await states()).toEqual({ 'a.json': 'waiting' });
  await other.run();
  for (const name of ['b.json', 'c.json']) lake.drop(`z/${name}`, [{ n: 2 }]);
  age('', 'b.json', 'c.json');
  expect(await states()).toEqual({ 'a.json': 'loaded', 'b.json': 'waiting', 'c.json': 'waiting' });
  await markFile(other.workspace, 'z', 'b.json', 'setAside');
  expect(await states()).toMatchObject({ 'b.json': 'skipped' });
  await markFile(other.workspace, 'z', 'b.json', 'retry');
  expect(await states()).toMatchObject({ 'b.json': 'waiting' });
  await lake.edit(({ zones }) => void (zones.z.options = { pathGlobFilter: '[ab].json' }));
  expect(await states()).toMatchObject({ 'c.json': 'skipped' });
  await other.run();
  expect(await states()).toMatchObject({ 'b.json': 'loaded' });
});

test('a file written in place is seen at once if it is listed, and otherwise within a round', async () => {
  const { lake, read, states } = await setUp(Array.from({ length: 2 * PATHS_A_LOOK }, (_, n) => `${1000 + n}.json`));
  await states();
  await read('1001');
  lake.drop('z/1001.json', [{ n: 1 }, { n: 2 }]);
  expect((await read('1001')).entries).toMatchObject([{ state: 'writing' }]);
  lake.drop('z/1000.json', [{ n: 1 }, { n: 2 }]);
  await read('1001');
  expect((await read('1001')).counts.writing).toBe(2);
});
