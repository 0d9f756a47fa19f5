import type { ResultInfo } from '../../compute/results/types';
import type { ErrorData } from '../../core/error';
import type { Cell, HistoryEntry, Notebook, SavedQuery } from '../../workspace/notebooks/types';

export type * from '../../workspace/notebooks/types';

export interface CellOutput {
  /** The last statement's rows, if it has any. */
  readonly result?: ResultInfo;
  readonly durationMs: number;
  /** Set when the last statement only reads, so that it can be pinned. */
  readonly query?: SavedQuery;
}

export interface FunctionHelp {
  readonly name: string;
  readonly signature: string;
  readonly help: string;
}

export interface NotebookCalls {
  listNotebooks(input: null): readonly string[];
  /** Without a name, a free one is found. */
  createNotebook(input: { name?: string; cells?: readonly Cell[] }): Notebook;
  readNotebook(input: { name: string }): Notebook;
  /** Fails with NOTEBOOK_CHANGED unless the file is still at `revision`. Without one, it overwrites. */
  saveNotebook(input: { name: string; cells: readonly Cell[]; revision?: string }): { revision: string };
  renameNotebook(input: { name: string; to: string }): { name: string };
  deleteNotebook(input: { name: string }): null;
  /** Runs statements in the notebook's own session, up to the first that fails. An error's place is in `sql`. */
  runCell(input: { notebook: string; sql: string }): CellOutput;
  /** The first fault that can be found without running anything. */
  checkCell(input: { notebook: string; sql: string }): { error?: ErrorData };
  /** Newest first. */
  queryHistory(input: null): readonly HistoryEntry[];
  listFunctions(input: null): readonly FunctionHelp[];
}
