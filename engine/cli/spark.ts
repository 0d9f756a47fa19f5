import { resolve } from 'node:path';
import { compareWithSpark } from '../spark/compare';
import { checkCarried, writeExport } from '../spark/export';
import { planPipeline } from '../spark/plan';
import { type SparkRunRequest, startOnSpark } from '../spark/run';
import type { ExportTarget, Finding, TableComparison } from '../spark/types';
import type { Workspace } from '../workspace/workspace';
import { type CommonOptions, interruption, withWorkspace } from './common';
import { count, note, print, printable, report } from './output';

export interface ExportOptions extends CommonOptions {
  readonly to: ExportTarget;
  /** Without it, only the report is made. */
  readonly out?: string;
  readonly stream?: readonly string[];
}

export interface CompareOptions extends CommonOptions {
  readonly master?: string;
  readonly json?: boolean;
}

function reportFindings(findings: readonly Finding[]): void {
  for (const finding of findings) report(finding.blocks ? 'Error' : 'Warning', finding, finding.stream);
}

export async function runOnSpark(workspace: Workspace, request: SparkRunRequest): Promise<void> {
  const { ended } = await startOnSpark(workspace, { ...request, onFindings: reportFindings });
  await ended;
}

export function exportPipeline(path: string, options: ExportOptions): Promise<number> {
  const { to: target, out, stream: streams } = options;
  return withWorkspace(path, { ...options, marksLater: true }, async (workspace) => {
    const pipeline = await planPipeline(workspace, { target, streams });
    reportFindings(pipeline.findings);
    checkCarried(pipeline);
    const hops = count(pipeline.hops.length, 'hop');
    if (out === undefined) print(`${hops} can be exported.`);
    else {
      const { files } = await writeExport(pipeline, target, resolve(out), workspace);
      print(`Exported ${hops} to ${printable(out)}. Start with ${files[0]}.`);
    }
    return 0;
  });
}

function printComparison({ table, isSame, numRows, schemaDifferences, leftOut, columns, only }: TableComparison): void {
  const rows = (number?: number): string => (number === undefined ? 'no table' : count(number, 'row'));
  const without = leftOut.length > 0 ? `, leaving out ${leftOut.join(', ')}` : '';
  const sizes = isSame
    ? `the same, ${rows(numRows.spark)}`
    : `different, ${rows(numRows.millpond)} in Millpond and ${rows(numRows.spark)} on Spark`;
  const samples = Object.entries({ 'in Millpond': only.millpond, 'on Spark': only.spark }).flatMap(([where, sample]) =>
    sample.rows.length === 0
      ? []
      : [
          `${count(sample.numRows, 'row')} only ${where} (${columns.join(' | ')}):`,
          ...sample.rows.map((row) => `  ${row.map((cell) => cell ?? 'NULL').join(' | ')}`),
        ],
  );
  print(printable(`${table}: ${sizes}${without}`));
  for (const line of [...schemaDifferences, ...samples]) print(`  ${printable(line)}`);
}

export function compare(path: string, options: CompareOptions): Promise<number> {
  const signal = interruption();
  return withWorkspace(path, { ...options, marksLater: true }, async (workspace) => {
    const comparison = await compareWithSpark(workspace, {
      master: options.master,
      signal,
      onStep: (message) => note(`${message}…`),
      onFindings: reportFindings,
    });
    const { tables, failures } = comparison;
    for (const { engine, stream, error } of failures)
      report('Error', error, `${stream} (${engine === 'spark' ? 'Spark' : 'Millpond'})`);
    if (options.json) print(JSON.stringify(comparison));
    else tables.forEach(printComparison);
    return failures.length === 0 && tables.every(({ isSame }) => isSame) ? 0 : 1;
  });
}
