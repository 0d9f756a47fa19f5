import { FileLedger } from '../connectors/files/ledger';
import { type Relation, selectList } from '../core/relation';
import { present } from '../core/invariants';
import { rescuedMalformedRows } from '../ingest/file-report';
import type { PipelineModel } from '../pipeline/model/pipeline-model';
import { readAsideRows } from '../streaming/aside';
import type { AsideCounts } from './types';

const SHOWN_ORDER = [1, 2, 3, 4, 5, 0];

/** A hop's rows kept aside, newest first, with what tells whether the list is whole. */
export async function listAsideRows(
  { flows, compute }: PipelineModel,
  stream: string,
  signal?: AbortSignal,
): Promise<{ rows: Relation; counts: AsideCounts }> {
  const checkpoint = await flows.checkpoint(stream);
  const committed = (await checkpoint.batchIds('commits')).at(-1) ?? -1;
  const { sql, schema } = await readAsideRows(checkpoint.folder, committed);
  const count = (kind: 'late' | 'rescued'): Promise<number> =>
    compute.run(`SELECT count(*) FROM (${sql}) WHERE c1 = '${kind}'`, signal);
  // A rescued row that is malformed too is listed as malformed.
  let numRescued = 0;
  for (const [index, { kind }] of ((await checkpoint.readShape())?.sources ?? []).entries()) {
    const loads = kind === 'files' ? (await FileLedger.open(checkpoint.sourceFolder(index))).loads() : [];
    for (const load of loads) if (load.batchId <= committed) numRescued += load.numRescued - rescuedMalformedRows(load);
  }
  const numListed = await count('rescued');
  const columns = selectList(SHOWN_ORDER.map((position) => `aside.c${position}`));
  return {
    rows: {
      sql: `SELECT ${columns} FROM (${sql}) AS aside ORDER BY aside.c0 DESC, aside.c2, aside.c3`,
      schema: SHOWN_ORDER.map((position) => present(schema[position])),
    },
    counts: {
      numLate: await count('late'),
      rescued: numRescued > numListed ? { numRows: numRescued, numListed } : undefined,
    },
  };
}
