// What the simulator is asked for and what it has sent, as plain data.

export const FAULTS = {
  late: 'A few rows are hours behind the others',
  outOfOrder: 'Rows come in no order of time',
  duplicates: 'A few rows come twice',
  newColumn: 'Rows have a column that earlier files lack',
  changedType: 'A few numbers come as text',
  malformedRow: 'One row is broken',
  corruptFile: 'The file is damaged',
  emptyFile: 'The file has no bytes',
  halfWritten: 'The writer stalls halfway, and ends the file later',
  resent: 'The file before comes again, under a new name',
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

export interface SentFile {
  readonly name: string;
  /** Every row put in it, broken and repeated ones too. For a corrupt file, those that it was meant to hold. */
  readonly numRows: number;
  readonly faults: readonly Fault[];
  readonly sentAtMs: number;
  /** The span of the event-time clock that it covers. */
  readonly fromMs: number;
  readonly toMs: number;
}
