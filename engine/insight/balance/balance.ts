// Where a hop's input went. Each term is counted by itself, so that their sum is a check.
import { present } from '../../core/invariants';
import type { PipelineModel } from '../../pipeline/model/pipeline-model';
import { HopBatches, reasonOf } from './hop-batches';
import { type AsideKind, LEFT_OUT, leftOutRows, readParts } from './recorded';
import type { Tally } from './recount';
import { type Balance, type BalancePart, type BatchRange, INFLOWS, OUTFLOWS, TERMS, type Term } from './types';

const RECOUNTED: readonly Term[] = ['added', 'filtered', 'unmatched', 'duplicate', 'folded', 'inState'];

class BalanceSheet {
  readonly notes: string[] = [];
  private readonly parts = new Map<string, BalancePart>();
  private readonly unknown = new Set<Term>();

  add({ term, cause, numRows }: BalancePart): void {
    const key = `${term} ${cause}`;
    this.parts.set(key, { term, cause, numRows: numRows + (this.parts.get(key)?.numRows ?? 0) });
  }

  giveUp(terms: readonly Term[], reason: string): void {
    for (const term of terms) this.unknown.add(term);
    this.notes.push(reason);
  }

  close(hop: string, batches?: Balance['batches']): Balance {
    const parts = [...this.parts.values()].filter(({ term, numRows }) => numRows !== 0 && !this.unknown.has(term));
    const sum = (terms: readonly Term[]): number =>
      parts.reduce((total, { term, numRows }) => total + (terms.includes(term) ? numRows : 0), 0);
    const rows = Object.fromEntries(TERMS.map((term) => [term, this.unknown.has(term) ? null : sum([term])]));
    const addsUp = this.unknown.size > 0 ? null : sum(INFLOWS) === sum(OUTFLOWS);
    const difference = `${sum(INFLOWS)} rows came in, but ${sum(OUTFLOWS)} are accounted for. Something has changed since the batches ran, or they depended on chance.`;
    const notes = addsUp === false ? [difference, ...this.notes] : this.notes;
    return { hop, batches, rows: rows as Balance['rows'], parts, addsUp, notes };
  }
}

/** The kinds of rows kept aside that the batches' own records count. The result as it stands is judged anew at each batch. */
export function recordedKinds(hop: HopBatches): AsideKind[] {
  return hop.holdsResult() ? ['late', 'rejected'] : ['late', 'rejected', 'cast', 'expectation'];
}

async function countWritten(hop: HopBatches): Promise<number> {
  const { before, batches } = hop.asked;
  const { outputMode, upsert } = hop.config;
  const last = present(batches.at(-1));
  const isWhole = hop.isView || outputMode === 'complete';
  if (upsert && hop.isView) return (await hop.keyedTable()).size(hop.signal);
  if (upsert || (hop.holdsResult() && !isWhole)) return (await hop.keyedTable()).growth(hop.signal);
  if (isWhole) return last.numOutputRows - (before && !hop.isView ? before.numOutputRows : 0);
  return batches.reduce((sum, { numOutputRows }) => sum + numOutputRows, 0);
}

async function addRecorded(hop: HopBatches, sheet: BalanceSheet): Promise<void> {
  const { workspace, checkpoint, asked, signal } = hop;
  for (const part of await readParts(workspace.compute, checkpoint, asked)) sheet.add(part);
  for (const kind of recordedKinds(hop))
    sheet.add({
      ...LEFT_OUT[kind],
      numRows: await workspace.compute.count(await leftOutRows(checkpoint, asked, kind), signal),
    });
  if (hop.config.autoCdc) {
    sheet.notes.push(
      'Written rows are the changes that were applied. Each may have added, changed or deleted rows, or none.',
    );
    return;
  }
  try {
    sheet.add({ term: 'written', cause: 'Written', numRows: await countWritten(hop) });
  } catch (thrown) {
    sheet.giveUp(['written'], reasonOf(thrown));
  }
}

async function addRecounted(hop: HopBatches, sheet: BalanceSheet): Promise<void> {
  const tally: Tally = async (outlets, batch, sign) => {
    for (const outlet of outlets) {
      const numRows = await batch.compute.count(await outlet.rows(batch), batch.signal);
      sheet.add({ term: outlet.term, cause: outlet.cause, numRows: sign * numRows });
    }
  };
  const doubt = await hop.recount({
    isWanted: ({ isRecorded }) => !isRecorded,
    tallyFor: () => tally,
  });
  if (!doubt) return;
  const ofResult: Term[] = [
    ...(hop.holdsResult() ? ['rejected' as const] : []),
    ...(hop.config.autoCdc ? ['written' as const] : []),
  ];
  sheet.giveUp(doubt.terms ?? [...RECOUNTED, ...ofResult, ...(hop.isView ? ['read' as const] : [])], doubt.reason);
}

async function balanceOf(hop: HopBatches): Promise<Balance> {
  const sheet = new BalanceSheet();
  const { name, destination } = hop.flow;
  if (await hop.checkpoint.spark.hasRun()) sheet.notes.push('The batches that Apache Spark ran are not counted.');
  if (hop.asked.batches.length === 0) return sheet.close(name);
  if (hop.lacksOldBatches)
    sheet.notes.push(`An earlier release kept no record of the batches before ${hop.range.first}.`);
  if (typeof destination !== 'string')
    sheet.notes.push(
      `Written rows are those that were handed to ${destination.label}. What became of them there is not known.`,
    );
  await addRecorded(hop, sheet);
  await addRecounted(hop, sheet);
  return sheet.close(name, hop.range);
}

export async function countBalance(
  workspace: PipelineModel,
  hop: string,
  range: BatchRange = {},
  signal?: AbortSignal,
): Promise<Balance> {
  return balanceOf(await HopBatches.open(workspace, hop, range, signal));
}
