import { textTable } from '../compute/results/text-table';
import type { Relation } from '../core/relation';
import { BackwardTrace } from '../insight/trace/backward';
import { rowsMeeting, tracedTable } from '../insight/trace/start';
import { Tracing } from '../insight/trace/tracing';
import { type ReplayProgress, type Trace, rangeText } from '../insight/trace/types';
import { withActivity } from './activity';
import { type CommonOptions, INTERRUPTED, interruption, withWorkspace } from './common';
import { note, print, printable } from './output';

export interface TraceOptions extends CommonOptions {
  readonly where: string;
  readonly asOf?: number;
  readonly json?: boolean;
}

const MAX_NAMED_RANGES = 20;

function noteGaps({ gaps }: Trace<unknown>): void {
  for (const { hop, table, reason, ranges } of gaps) {
    note(printable(`Not exact at ${hop ?? table}. ${reason}`));
    if (ranges.length > 0) note('  The rows came from within:');
    for (const range of ranges.slice(0, MAX_NAMED_RANGES)) note(`    ${printable(rangeText(range))}`);
    if (ranges.length > MAX_NAMED_RANGES) note(`    and ${ranges.length - MAX_NAMED_RANGES} more, which --json lists`);
  }
}

async function printSteps({ compute, signal }: Tracing, { steps }: Trace<Relation>): Promise<void> {
  for (const { name, hop, rows } of steps) {
    print(printable(hop === undefined ? name : `${name}, read by ${hop}`));
    for (const line of await textTable(compute, rows, signal)) print(`  ${line}`);
  }
}

export async function trace(
  path: string,
  table: string,
  { where, asOf, json, ...options }: TraceOptions,
): Promise<number> {
  const signal = interruption();
  let progress: ReplayProgress | undefined;
  const onProgress = (latest: ReplayProgress): void => void (progress = latest);
  const describe = (): string =>
    progress
      ? `Running ${progress.label} again: ${progress.numDone} of ${progress.numBatches} batches`
      : 'Finding the rows';
  const run = async (tracing: Tracing): Promise<number> => {
    const start = await rowsMeeting(
      tracing,
      await tracedTable(tracing, tracing.workspace.catalog.targetOf(table), asOf),
      where,
    );
    const found = await BackwardTrace.of(tracing, start, { showsText: !json });
    if (json) {
      const inexact = found.gaps.length > 0 && { possibleSources: await found.sources(false), gaps: found.gaps };
      print(JSON.stringify({ sources: await found.sources(), ...inexact }));
    } else await printSteps(tracing, found);
    if (start.rows.numRows === 0) note('No row meets the condition.');
    noteGaps(found);
    return 0;
  };
  return withWorkspace(path, { ...options, marksLater: true }, async (workspace) => {
    if (workspace.flows.fileError) throw workspace.flows.fileError;
    try {
      return await withActivity(describe, () => Tracing.use(workspace, { signal, onProgress }, run));
    } catch (error) {
      if (signal.aborted) return INTERRUPTED;
      throw error;
    }
  });
}
