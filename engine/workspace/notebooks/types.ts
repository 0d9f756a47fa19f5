// Notebooks and the dashboard, as plain data.
import type { ChartSpec } from '../../compute/results/types';

export interface Cell {
  /** `sql`, `md`, or any other of Databricks' magic words, whose cells are kept as they are. */
  readonly language: string;
  readonly text: string;
  readonly title?: string;
  readonly chart?: ChartSpec;
}

export interface Notebook {
  /** Its path below `notebooks/`, with its extension. */
  readonly name: string;
  readonly cells: readonly Cell[];
  /** Stands for the file's content, so that a save can tell when someone else has changed it. */
  readonly revision: string;
}

export interface HistoryEntry {
  readonly notebook: string;
  readonly sql: string;
  readonly startedMs: number;
  readonly durationMs: number;
  readonly numRows?: number;
  readonly errorCode?: string;
}

/** A query, after the statements that made the temporary views and settings which it may rely on. */
export interface SavedQuery {
  readonly sql: string;
  readonly setup?: readonly string[];
}

export interface Tile extends SavedQuery {
  readonly id: string;
  readonly title: string;
  /** Without it, the rows are shown. */
  readonly chart?: ChartSpec;
}
