import type { ResultInfo } from '../../compute/results/types';
import type { ErrorData } from '../../core/error';
import type { Cell, CellOutput, HistoryEntry, Notebook } from '../../workspace/notebooks/types';

export type * from '../../workspace/notebooks/types';

export interface FunctionHelp {
  readonly name: string;
  readonly signature: string;
  readonly help: string;
}

export interface LiveResult {
  readonly result: ResultInfo;
  /** Set once the stream has failed. */
  readonly error?: ErrorData;
}

export interface NotebookEvents {
  /** A live query has run a batch, or has ended. */
  liveChanged: { id: string };
}

export interface NotebookCalls {
  listNotebooks(input: null): readonly string[];
  /** An empty one, under a free name. */
  createNotebook(input: null): Notebook;
  readNotebook(input: { name: string }): Notebook;
  /** Fails with NOTEBOOK_CHANGED unless the file is still at `revision`. Without one, it overwrites. */
  saveNotebook(input: { name: string; cells: readonly Cell[]; revision?: string }): { revision: string };
  renameNotebook(input: { name: string; to: string }): { name: string };
  deleteNotebook(input: { name: string }): null;
  /** Runs statements in the notebook's own session, up to the first that fails. An error's place is in `sql`. */
  runCell(input: { notebook: string; sql: string }): CellOutput;
  /** The rows of a live query so far. */
  liveResult(input: { id: string }): LiveResult;
  stopLive(input: { id: string }): null;
  /** The first fault that can be found without running anything. */
  checkCell(input: { notebook: string; sql: string }): { error?: ErrorData };
  /** Newest first. */
  queryHistory(input: null): readonly HistoryEntry[];
  listFunctions(input: null): readonly FunctionHelp[];
}
