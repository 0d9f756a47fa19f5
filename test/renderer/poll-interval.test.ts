import { expect, test } from 'vitest';
import { pollIntervalMs } from '../../renderer/zones/poll-interval';

test('a small zone is looked at every second, and a crowded one less often', () => {
  expect([undefined, 0, 4000, 22_000, 100_000].map((numFiles) => pollIntervalMs(numFiles))).toEqual([
    1000, 1000, 1000, 6000, 25_000,
  ]);
});
