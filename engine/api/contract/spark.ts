import type { SparkComparison, ExportResult, ExportTarget, Finding, HopCode } from '../../spark/types';

export type * from '../../spark/types';

export interface SparkCalls {
  /** A saved hop as Python. */
  hopCode(input: { stream: string; target: ExportTarget }): HopCode;
  /** What would not carry over. It writes nothing. */
  checkExport(input: { target: ExportTarget }): { findings: readonly Finding[] };
  /** A relative folder is below the workspace. `withArchive` also gives the files as the `bytes` of a zip file. */
  exportPipeline(input: {
    target: ExportTarget;
    folder: string;
    withArchive?: boolean;
  }): ExportResult & { bytes?: Uint8Array };
  /** Returns once Spark is starting. The hops report as they do in any run, and `stopStreams` stops them. */
  runOnSpark(input: { master?: string; availableNow: boolean }): null;
  compareWithSpark(input: { master?: string }): SparkComparison;
}

export interface SparkEvents {
  comparisonStep: { message: string };
}
