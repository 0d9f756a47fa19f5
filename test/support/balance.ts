import { expect } from 'vitest';
import { countBalance } from '../../engine/insight/balance/balance';
import { withTermRows } from '../../engine/insight/balance/term-rows';
import { type BatchRange, TERMS, type Term } from '../../engine/insight/balance/types';
import type { Workspace } from '../../engine/workspace/workspace';

/** The rows behind a number, each as an object. */
export function rowsBehind(workspace: Workspace, hop: string, term: Term, range: BatchRange = {}) {
  return withTermRows(workspace, { hop, term, ...range }, async ({ rows }) =>
    (await workspace.compute.jsonRows(rows)).map((row) =>
      Object.fromEntries(rows.schema.map(({ name }, index) => [name, row[index]])),
    ),
  );
}

/** The terms that are not 0, of a balance that has to add up. */
export async function balanced(workspace: Workspace, hop: string, range: BatchRange = {}) {
  const { rows, addsUp, notes } = await countBalance(workspace, hop, range);
  expect(addsUp, `${hop} ${JSON.stringify([range, rows, notes])}`).toBe(true);
  return Object.fromEntries(TERMS.flatMap((term) => (rows[term] === 0 ? [] : [[term, rows[term]]]))) as Partial<
    Record<Term, number>
  >;
}
