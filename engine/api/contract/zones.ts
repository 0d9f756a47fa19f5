import type { ResultInfo } from '../../compute/results/types';
import type { Schema } from '../../core/data-type';
import type { Answer, ErrorData } from '../../core/error';
import type { Detection, Ledger, LedgerFilter } from '../../landing/ledger-types';
import type { PlayRequest, SentFile, SentTotals, SimulatorSettings } from '../../simulator/types';

/** Some lines of a file. */
export interface RawText {
  readonly firstLine: number;
  readonly lines: readonly string[];
  readonly isWhole: boolean;
}

/** A file as the zone's present settings would read it. Nothing is loaded. */
export interface FilePreview {
  /** Absent when the file is not text. */
  readonly raw?: RawText;
  /** Its first rows, unless there is an error. */
  readonly result?: ResultInfo;
  readonly error?: ErrorData;
  readonly faultLine?: number;
  /** The first that is kept aside as a total, units or a note. */
  readonly asideLine?: number;
  readonly detected: readonly Detection[];
}

/** A few rows and columns of a file, as one answer would read it. */
export interface FileReading {
  readonly answer: Answer;
  readonly numRows: number;
  readonly numColumns: number;
  readonly columns: readonly string[];
  /** `differs` marks a value that another answer reads otherwise. */
  readonly rows: readonly (readonly { readonly text: string | null; readonly differs: boolean }[])[];
  readonly error?: ErrorData;
}

export interface ZoneSchemaVersion {
  readonly version: number;
  readonly timeMs: number;
  readonly cause: string;
  readonly columns: Schema;
}

export interface SimulatorState {
  readonly generators: readonly string[];
  readonly settings: SimulatorSettings;
  readonly isPlaying: boolean;
  /** What ended the last play. */
  readonly error?: ErrorData;
  /** The last files, newest first. */
  readonly sent: readonly SentFile[];
  readonly totals: SentTotals;
}

export interface ZoneCalls {
  /** Cheap to repeat while nothing changes. */
  zoneLedger(input: { zone: string } & LedgerFilter): Ledger;
  markFile(input: { zone: string; path: string; action: 'setAside' | 'retry' }): null;
  previewFile(input: { zone: string; path: string }): FilePreview;
  /** One for each of the answers to a file's question. Nothing is loaded. */
  fileReadings(input: { zone: string; path: string; answers: readonly Answer[] }): readonly FileReading[];
  /** Oldest first. Empty when the zone has a given schema, or no hop has inferred one yet. */
  schemaHistory(input: { zone: string }): readonly ZoneSchemaVersion[];
  simulatorState(input: { zone: string }): SimulatorState;
  /** Saves some of the zone's settings. A play that is under way follows them. */
  changeSimulator(input: { zone: string; change: Partial<SimulatorSettings> }): null;
  /**
   * Lands files at a rate, in place of the zone's earlier play, until it is stopped or has landed `numFiles`. Without
   * `numFiles`, the request becomes the zone's settings.
   */
  startPlaying(input: { zone: string; request: PlayRequest; numFiles?: number }): null;
  stopPlaying(input: { zone: string }): null;
}
