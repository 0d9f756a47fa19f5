import type { ErrorData } from '../../core/error';
import type { UndoCounts } from '../../delta/maintain/undo-types';

export interface BrokenHop {
  readonly stream: string;
  readonly error: ErrorData;
}

/** What a reset or a full refresh will do, for the user to read first. */
export interface RefreshPlan {
  /** The hops whose checkpoints are cleared, upstream first. */
  readonly streams: readonly string[];
  /** The first of them that could not run afterwards. */
  readonly broken?: BrokenHop;
  /** One sentence for each step. */
  readonly steps: readonly string[];
  /** Set when rows would be lost or doubled. A full refresh is then refused unless it is forced. */
  readonly risk?: string;
  /** Set when the risk of a full refresh is only that rows are doubled. */
  readonly onlyDoubles?: boolean;
  /** How to avoid the risk. */
  readonly advice?: string;
}

/** What an undo means for the hops that read the table. */
export interface UndoEffects {
  /** They go on, and end up right by themselves. */
  readonly following: readonly string[];
  /** They have taken in the change, so the undo does a full refresh of them. */
  readonly refreshed: readonly string[];
  /** They need a full refresh too, which is left to the user for this reason. */
  readonly stale: readonly { readonly stream: string; readonly reason: string }[];
}

export interface UndoResult {
  readonly version: number;
  readonly counts: UndoCounts;
  /** The hops that were fully refreshed. */
  readonly refreshed: readonly string[];
  /** One for each hop that is not right yet. */
  readonly warnings: readonly ErrorData[];
}

/** What happens to a row, in a comparison of versions or an undo. */
export type ChangeKind = 'added' | 'removed' | 'before' | 'after' | 'left alone';
