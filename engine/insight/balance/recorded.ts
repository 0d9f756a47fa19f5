// The terms that batches recorded as they ran. They need no replay, so they outlive the input.
import type { Compute } from '../../compute/compute';
import { FileLedger } from '../../connectors/files/ledger';
import { present } from '../../core/invariants';
import type { Relation } from '../../core/relation';
import { type Stretch, fileOffsetsOf } from '../../pipeline/replay/past-inputs';
import { readAsideRows } from '../../streaming/aside';
import type { Checkpoint } from '../../streaming/checkpoint';
import { CAST_CAUSE } from './account';
import { where } from './outlet';
import { LATE_CAUSE } from './state-outlets';
import type { BalancePart, Term } from './types';

/** The kinds of rows kept aside that did not reach the table. */
export const LEFT_OUT = {
  late: { term: 'late', cause: LATE_CAUSE },
  rejected: { term: 'rejected', cause: 'Rejected by the reader of its file' },
  cast: { term: 'rejected', cause: CAST_CAUSE },
  expectation: { term: 'rejected', cause: 'Fails an expectation' },
} as const satisfies Record<string, { term: Term; cause: string }>;

export type AsideKind = keyof typeof LEFT_OUT;

/** In the shape of `aside_rows`, and each row once. */
export async function leftOutRows(checkpoint: Checkpoint, { batches }: Stretch, kind: AsideKind): Promise<Relation> {
  const [first, last] = [present(batches[0]).batchId, present(batches.at(-1)).batchId];
  const all = await readAsideRows(checkpoint.folder, (await checkpoint.batchIds('commits')).at(-1) ?? -1);
  const rows = where(all, `c1 = '${kind}' AND c0 BETWEEN ${first} AND ${last}`);
  if (kind !== 'expectation') return rows;
  // A row is listed under each expectation that it fails, and equal rows fail the same ones.
  const dropped = where(rows, "c4 LIKE '%and was dropped.'");
  return { ...rows, sql: `${dropped.sql} QUALIFY c4 = min(c4) OVER (PARTITION BY c0, c5)` };
}

/** For each source, the rows that the batches took from it, those that its reader rejected too. */
export async function readParts(compute: Compute, checkpoint: Checkpoint, stretch: Stretch): Promise<BalancePart[]> {
  const parts: BalancePart[] = [];
  for (const [index, { kind, name }] of ((await checkpoint.readShape())?.sources ?? []).entries()) {
    const counts = new Map(stretch.batches.map((batch) => [batch.batchId, present(batch.numInputRows[index])]));
    const ledger = kind === 'files' ? await FileLedger.open(checkpoint.sourceFolder(index)) : undefined;
    for (const { batchId, offset } of ledger ? fileOffsetsOf(stretch, index) : []) {
      const loads = present(ledger).loadedAt(offset.logOffset);
      let numRows = loads.reduce((sum, { numRead }) => sum + numRead, 0);
      // The ledger has no entry for rows that were kept aside, and loaded after all.
      if (offset.files.some((file) => file.onlyAsideRows)) {
        const rejected = where(await leftOutRows(checkpoint, stretch, 'rejected'), `c0 = ${batchId}`);
        numRows = present(counts.get(batchId)) + (await compute.count(rejected));
      }
      counts.set(batchId, numRows);
    }
    parts.push({
      term: 'read',
      cause: `From ${name}`,
      numRows: [...counts.values()].reduce((sum, count) => sum + count, 0),
    });
  }
  return parts;
}
