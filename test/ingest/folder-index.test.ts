import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { ManualClock } from '../../engine/core/clock';
import { CROWD_FILES, FolderIndex } from '../../engine/ingest/files/folder-index';

test.each([0, CROWD_FILES + 1])('a folder of %i files is watched, also as it grows crowded', async (numFiles) => {
  const folder = mkdtempSync(join(tmpdir(), 'millpond-test-'));
  const write = (path: string) => writeFileSync(join(folder, path), '{}');
  for (let number = 0; number < numFiles; number++) write(`old${number}.json`);
  // The clock stands still, so only events can bring news.
  const index = new FolderIndex(folder, new ManualClock());
  onTestFinished(async () => {
    await index.close();
    rmSync(folder, { recursive: true });
  });
  const holds = (size: number) =>
    new Promise<void>((resolve) => index.subscribe(() => index.size === numFiles + size && resolve()));
  await index.watch();

  for (let number = 0; number < 2 * CROWD_FILES; number++) write(`new${number}.json`);
  await holds(2 * CROWD_FILES);
  await index.watch();
  mkdirSync(join(folder, 'day=1', 'hour=2'), { recursive: true });
  write('day=1/hour=2/a.json');
  await holds(2 * CROWD_FILES + 1);
  write('day=1/hour=2/b.json');
  await holds(2 * CROWD_FILES + 2);
  expect(index.file('day=1/hour=2/b.json')).toMatchObject({ size: 2 });
  rmSync(join(folder, 'day=1'), { recursive: true });
  await holds(2 * CROWD_FILES);
  expect(index.file('day=1/hour=2/a.json')).toBeUndefined();
});
