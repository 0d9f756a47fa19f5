// What reading a file found, as plain data.
import type { ErrorData } from '../core/error';

/** One thing that was worked out about a file. `options` would pin it. */
export interface Detection {
  readonly label: string;
  readonly value: string;
  readonly options?: Readonly<Record<string, string>>;
  /** Set when the user should hear of it without asking. */
  readonly isWarning?: boolean;
}

/** Each line of a text file is one of these. */
export interface LineCounts {
  readonly numLoaded: number;
  /** Those of the rejected rows. */
  readonly numAside: number;
  /** Titles, headers, comments and blank lines. */
  readonly numNotData: number;
}

export interface FileReport {
  /** Rows found. Each was loaded or rejected. */
  readonly numRead: number;
  readonly numRejected: number;
  /** Of the rejected rows: totals, units and notes, which can be loaded after all. */
  readonly numAside?: number;
  /** Loaded, with something in the rescued column. */
  readonly numRescued: number;
  /** Loaded although malformed, as PERMISSIVE mode does. */
  readonly numMalformed: number;
  /** The rows that both of those count. Read it with `rescuedMalformedRows`. */
  readonly numRescuedMalformed?: number;
  /** The first row that was malformed, whether it was loaded or rejected. */
  readonly firstFault?: { readonly line: number; readonly cause: string };
  readonly firstAside?: { readonly line: number; readonly cause: string };
  /** Absent for a format without lines. */
  readonly lines?: LineCounts;
  readonly detected: readonly Detection[];
  /** Of the bytes that were read. */
  readonly size: number;
  readonly sha1: string;
  /** Of what a compressed file holds. */
  readonly unpackedSha1?: string;
}

export type FileOutcome = { readonly report: FileReport } | { readonly error: ErrorData };

/** Earlier releases did not count them, but where there is a rescued column, a malformed row mostly has its text there. */
export function rescuedMalformedRows({ numRescued, numMalformed, numRescuedMalformed }: FileReport): number {
  return numRescuedMalformed ?? Math.min(numRescued, numMalformed);
}

/** A file's report once the rows that were kept aside have been read too, as `late`. */
export function withAsideRows<Report extends FileReport>(report: Report, late: FileReport): Report {
  const numLines = late.lines?.numLoaded ?? 0;
  const { lines } = report;
  return {
    ...report,
    numRejected: report.numRejected - late.numRead + late.numRejected,
    numRescued: report.numRescued + late.numRescued,
    numMalformed: report.numMalformed + late.numMalformed,
    numAside: undefined,
    firstAside: undefined,
    firstFault: report.firstFault ?? late.firstFault,
    lines: lines && { ...lines, numLoaded: lines.numLoaded + numLines, numAside: lines.numAside - numLines },
  };
}
