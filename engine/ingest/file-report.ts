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

export interface FileReport {
  /** Rows found. Each was loaded or rejected. */
  readonly numRead: number;
  readonly numRejected: number;
  /** Loaded, with something in the rescued column. */
  readonly numRescued: number;
  /** Loaded although malformed, as PERMISSIVE mode does. */
  readonly numMalformed: number;
  /** The first row that was rejected or malformed. */
  readonly firstFault?: { readonly line: number; readonly cause: string };
  readonly detected: readonly Detection[];
  /** Of the bytes that were read. */
  readonly size: number;
  readonly sha1: string;
}

export type FileOutcome = { readonly report: FileReport } | { readonly error: ErrorData };
