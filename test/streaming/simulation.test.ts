import { readdirSync, statSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { Snapshot } from '../../engine/delta';
import { simulate } from './simulation';

test.each([1, 2, 3, 4, 5, 6])('faults change no table (seed %i)', (seed) => simulate(seed));

test("the simulation fails when the table's txn is not checked", async () => {
  const txnVersion = Snapshot.prototype.txnVersion;
  // The table never owns up to a batch that the checkpoint has not committed.
  const blind = vi.spyOn(Snapshot.prototype, 'txnVersion').mockImplementation(function (this: Snapshot, appId) {
    const version = txnVersion.call(this, appId);
    return version === undefined ? undefined : Math.min(version, lastCommitted(this.folder));
  });
  try {
    const firstSeeds = async () => {
      for (let seed = 1; seed <= 20; seed++) await simulate(seed);
    };
    await expect(firstSeeds()).rejects.toMatchObject({ cause: { code: 'ERR_ASSERTION' } });
  } finally {
    blind.mockRestore();
  }
});

/** Each hop of the simulation is named as its table. */
function lastCommitted(tableFolder: string) {
  const commits = tableFolder.replace(/tables[\\/]default/, 'checkpoints') + '/commits';
  const names = statSync(commits, { throwIfNoEntry: false })?.isDirectory() ? readdirSync(commits) : [];
  return Math.max(-1, ...names.map(Number).filter(Number.isInteger));
}
