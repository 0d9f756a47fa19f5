// What the simulator is asked for and what it has sent, as plain data.

export const FAULTS = {
  late: 'Some rows are hours behind the others',
  outOfOrder: 'Rows come in no order of time',
  duplicates: 'Some rows come twice',
  newColumn: 'Rows have a column that earlier files lack',
  changedType: 'Some numbers come as text',
  malformedRow: 'One row is broken',
  corruptFile: 'The file is damaged',
  emptyFile: 'The file has no bytes',
  halfWritten: 'The writer stalls halfway, and ends the file later',
  resent: 'The last whole file comes again, under a new name',
} as const;

export type Fault = keyof typeof FAULTS;

export interface SimulationRequest {
  /** In each file. 1,000 by default. */
  readonly numRows?: number;
  readonly faults?: readonly Fault[];
  /** By default the zone's own, or one made from its files or columns. */
  readonly generator?: string;
  /** Kept for the zone's later files. */
  readonly seed?: number;
}

export interface PlayRequest extends SimulationRequest {
  readonly filesPerSecond: number;
  /** Seconds of event time for each second of real time. By default the generator's own pace for each row. */
  readonly speed?: number;
}

export const MAX_ROWS_A_FILE = 1_000_000;
export const MAX_FILES_PER_SECOND = 100;
export const MAX_SPEED = 1_000_000;

/** A zone's controls, as the workspace keeps them. Null is the generator's own choice. */
export interface SimulatorSettings {
  readonly generator: string | null;
  readonly numRows: number;
  readonly filesPerSecond: number;
  readonly speed: number | null;
  readonly faults: readonly Fault[];
}

/** The faults that touch a number of rows. */
export const SENT_KINDS = ['late', 'duplicates', 'resent', 'malformedRow', 'changedType', 'corruptFile'] as const;

export type SentKind = (typeof SENT_KINDS)[number];

export interface SentTotals {
  readonly numFiles: number;
  readonly numRows: number;
  /** They are among `numRows`, and a row can be of several kinds. */
  readonly rowsOf: Readonly<Record<SentKind, number>>;
  /** Files whose faulty rows an earlier release did not count. */
  readonly numUncountedFiles: number;
}

export interface SentFile {
  readonly name: string;
  /** Every row put in it, broken and repeated ones too. For a corrupt file, those that it was meant to hold. */
  readonly numRows: number;
  readonly faults: readonly Fault[];
  /** The rows that are hours behind, that repeat another, and that have text for a number. Earlier releases left them out. */
  readonly numLate?: number;
  readonly numRepeated?: number;
  readonly numRetyped?: number;
  readonly sentAtMs: number;
  /** The span of the event-time clock that it covers. */
  readonly fromMs: number;
  readonly toMs: number;
}
