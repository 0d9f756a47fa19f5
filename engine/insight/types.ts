// What the tools that look inside a stream report, as plain data.
import type { NodeId } from '../pipeline/model/graph-types';
import type { Phase } from '../streaming/status';

export interface WrittenFile {
  /** As messages show it. */
  readonly path: string;
  readonly meaning: string;
  /** The start of a log's text. */
  readonly text?: string;
}

export interface PhaseReport {
  readonly phase: Phase;
  /** `kept`: an earlier attempt did it, and recovery passed over it. */
  readonly state: 'done' | 'kept' | 'todo';
  /** What it did, or will do. */
  readonly summary: string;
  readonly files: readonly WrittenFile[];
}

export interface BatchInput {
  readonly name: string;
  /** The part of it that the batch reads. */
  readonly range: string;
  /** The first of them, for a zone. */
  readonly files: readonly string[];
}

export { SAMPLED_ROWS } from '../streaming/status';

/** The batch that is running, was cut short, or ran last. */
export interface BatchReport {
  readonly batchId: number;
  readonly phases: readonly PhaseReport[];
  readonly inputs: readonly BatchInput[];
  /** Whether `batchRows` has its rows. They are kept only for a batch that was being watched. */
  readonly hasRows: boolean;
  /** Known once it is computed. */
  readonly counts?: { readonly numIn: number; readonly numOut: number };
  /** What a start would do with the checkpoint as it is now. */
  readonly nextStart: string;
  /** The last batch that was taken up again, and the phases that this ran. */
  readonly recovery?: { readonly batchId: number; readonly summary: string };
}

export interface StateStoreInfo {
  readonly label: string;
  readonly operatorId: number;
  readonly joinSide?: 'left' | 'right';
}

export interface TableVerdict {
  readonly table: string;
  /** `behind`: input still waits, so missing rows are yet to come. */
  readonly verdict: 'exact' | 'behind' | 'wrong' | 'unverifiable';
  readonly summary: string;
  readonly numExpected: number;
  readonly numActual: number;
  readonly numLost: number;
  /** Copies of a right row beyond the number expected. */
  readonly numDoubled: number;
  /** Rows that the files do not give at all, such as a wrong total. */
  readonly numUnexpected: number;
  readonly numToCome: number;
  /** A few of the rows that differ, as JSON. */
  readonly examples: readonly { readonly row: string; readonly numExpected: number; readonly numActual: number }[];
  /** What was left out of the comparison, and what else could explain a difference. */
  readonly notes: readonly string[];
}

export const CAUSES = [
  'noWriter',
  'failed',
  'paused',
  'stopped',
  'working',
  'noFiles',
  'fileSkipped',
  'rejected',
  'late',
  'filtered',
  'unmatched',
  'duplicates',
  'windowOpen',
  'restored',
  'upToDate',
] as const;

export type Cause = (typeof CAUSES)[number];

/** What the engine can do about a cause. */
export type Repair =
  | { readonly kind: 'start'; readonly streams: readonly string[] }
  | { readonly kind: 'resume'; readonly stream: string }
  | { readonly kind: 'land'; readonly zone: string }
  | { readonly kind: 'setAside' | 'retry'; readonly zone: string; readonly path: string }
  | { readonly kind: 'landAs'; readonly zone: string; readonly path: string; readonly name: string }
  | { readonly kind: 'send'; readonly stream: string; readonly timeMs: number };

/** A repair, or the place where the user can make one. */
export type Remedy = { readonly label: string } & (
  Repair | { readonly kind: 'edit' | 'showAside' | 'refresh'; readonly node: NodeId }
);

export interface Diagnosis {
  readonly cause: Cause;
  readonly sentence: string;
  /** From the table that was asked about, upstream to where the cause is. */
  readonly path: readonly NodeId[];
  readonly remedy?: Remedy;
}

export interface EventTimeBatch {
  readonly batchId: number;
  readonly numRows: number;
  /** By this the batch closed windows; 0 before there is a watermark. */
  readonly watermarkMs: number;
  /** A sample of its event times, without the late ones. */
  readonly timesMs: readonly number[];
  /** The windows and sessions that it held, and whether it closed them. */
  readonly windows: readonly {
    readonly startMs: number;
    readonly endMs: number;
    readonly isClosed: boolean;
    /** For sessions: how many overlap in this span. */
    readonly numSessions?: number;
  }[];
  /** How many there are in all, when only the newest are given. */
  readonly numWindows: number;
  readonly numLate: number;
  /** The first of them. */
  readonly late: readonly { readonly timeMs: number; readonly reason: string; readonly row: string }[];
}

export interface EventTimeReport {
  /** None when the hop has no WATERMARK. */
  readonly watermarks: readonly { readonly column: string; readonly delayMs: number }[];
  /** The last ones, oldest first. */
  readonly batches: readonly EventTimeBatch[];
}

interface TableChange {
  readonly table: string;
  readonly version: number;
}

/** Something that happened to the pipeline. */
export type Moment = { readonly timeMs: number } & (
  | { readonly kind: 'file'; readonly zone: string; readonly path: string }
  | ({ readonly kind: 'commit'; readonly operation: string } & TableChange)
  | ({
      readonly kind: 'batch';
      readonly stream: string;
      readonly batchId: number;
      readonly inputs: readonly BatchInput[];
      readonly numIn: number;
      readonly numOut: number;
      readonly watermarkMs?: number;
    } & Partial<TableChange>)
);

export interface Timeline {
  /** Oldest first. */
  readonly moments: readonly Moment[];
  /** What was there before the first moment that is still known: files by zone, and versions by table. */
  readonly earlierFiles: Readonly<Record<string, number>>;
  readonly earlierVersions: Readonly<Record<string, number>>;
}

export interface StartingPoint {
  readonly name: string;
  readonly savedAtMs: number;
}

export interface AsideCounts {
  readonly numLate: number;
  /** Set when the list lacks some. Rescued rows are in the table, so a batch keeps only its first ones aside. */
  readonly rescued?: { readonly numRows: number; readonly numListed: number };
}
