// The notebooks that are open, with their outputs. Every edit is saved by itself a moment later.
import { create } from 'zustand';
import type { Cell, CellOutput, ChartSpec, ErrorData, Notebook } from '../../engine/api/contract';
import { call, errorData, releaseOutput } from '../api/engine';
import { without } from '../pipeline/edit';
import { showScreen } from '../state/navigation';
import { onWorkspaceSwitch } from '../state/workspace';
import { attempt } from '../ui/toasts';

export interface OpenCell extends Cell {
  readonly id: number;
  /** Set while it runs or waits its turn. */
  readonly run?: { readonly caller: AbortController; readonly isQueued: boolean };
  /** How its last run ended, and the text that ran. */
  readonly outcome?: { readonly text: string; readonly output?: CellOutput; readonly error?: ErrorData };
}

export interface OpenNotebook {
  readonly name: string;
  readonly cells: readonly OpenCell[];
  readonly revision: string;
  readonly isSaved: boolean;
  readonly saveError?: ErrorData;
}

interface Notebooks {
  /** Undefined until they have been listed. */
  readonly names?: readonly string[];
  readonly open: Readonly<Record<string, OpenNotebook>>;
  readonly current?: string;
  /** The cell that has the focus, or is to get it. */
  readonly activeCell?: number;
  readonly numRuns: number;
}

const SAVE_DELAY_MS = 400;

export const useNotebooks = create<Notebooks>(() => ({ open: {}, numRuns: 0 }));

onWorkspaceSwitch(() => useNotebooks.setState(useNotebooks.getInitialState(), true));

let nextCellId = 0;
let saveTimer: number | undefined;
let lastSave: Promise<unknown> = Promise.resolve();

export function notebookNamed(name: string): OpenNotebook | undefined {
  return useNotebooks.getState().open[name];
}

function update(name: string, change: (notebook: OpenNotebook) => Partial<OpenNotebook>): void {
  const notebook = notebookNamed(name);
  if (notebook)
    useNotebooks.setState(({ open }) => ({ open: { ...open, [name]: { ...notebook, ...change(notebook) } } }));
}

function stored(cells: readonly Cell[]): Cell[] {
  return cells.map(({ language, text, title, chart }) => ({ language, text, title, chart }));
}

/** `isForced` overwrites what someone else has saved meanwhile. */
export function saveNotebook(name: string, isForced = false): Promise<unknown> {
  return (lastSave = lastSave.then(async () => {
    const notebook = notebookNamed(name);
    if (!notebook || notebook.isSaved) return;
    const cells = stored(notebook.cells);
    try {
      const { revision } = await call('saveNotebook', {
        name,
        cells,
        revision: isForced ? undefined : notebook.revision,
      });
      update(name, (now) => ({
        revision,
        saveError: undefined,
        isSaved: JSON.stringify(stored(now.cells)) === JSON.stringify(cells),
      }));
    } catch (thrown) {
      update(name, () => ({ saveError: errorData(thrown) }));
    }
  }));
}

/** Saves at once, and says whether every edit is now on disk. */
export async function saveAllNotebooks(): Promise<boolean> {
  await Promise.all(Object.keys(useNotebooks.getState().open).map((name) => saveNotebook(name)));
  return Object.values(useNotebooks.getState().open).every(({ isSaved }) => isSaved);
}

export function editCells(name: string, change: (cells: readonly OpenCell[]) => readonly OpenCell[]): void {
  update(name, ({ cells }) => ({ cells: change(cells), isSaved: false }));
  // Not put off by further edits, so that steady typing is saved too.
  saveTimer ??= window.setTimeout(() => {
    saveTimer = undefined;
    void saveAllNotebooks();
  }, SAVE_DELAY_MS);
}

export function editCell(name: string, id: number, part: Partial<Cell>): void {
  editCells(name, (cells) => cells.map((cell) => (cell.id === id ? { ...cell, ...part } : cell)));
}

/** Changes what is not saved: a cell's run and its outcome. */
export function markCell(name: string, id: number, part: Pick<OpenCell, 'run' | 'outcome'>): void {
  update(name, ({ cells }) => ({ cells: cells.map((cell) => (cell.id === id ? { ...cell, ...part } : cell)) }));
}

export function activateCell(id: number | undefined): void {
  useNotebooks.setState({ activeCell: id });
}

/** At the end, unless `index` says where. */
export function addCell(name: string, cell: Cell, index = Infinity): number {
  const id = nextCellId++;
  editCells(name, (cells) => cells.toSpliced(index, 0, { ...cell, id }));
  activateCell(id);
  return id;
}

function letGo(output: CellOutput | undefined): void {
  releaseOutput(output);
  if (output?.liveId !== undefined) attempt(call('stopLive', { id: output.liveId }));
}

export function forgetCell({ run, outcome }: OpenCell): void {
  run?.caller.abort();
  letGo(outcome?.output);
}

export async function listNotebooks(): Promise<void> {
  useNotebooks.setState({ names: await call('listNotebooks', null) });
}

function adopt({ name, cells, revision }: Notebook): void {
  notebookNamed(name)?.cells.forEach(forgetCell);
  const notebook = { name, revision, isSaved: true, cells: cells.map((cell) => ({ ...cell, id: nextCellId++ })) };
  const [first] = notebook.cells;
  const activeCell = first?.text === '' ? first.id : undefined;
  useNotebooks.setState(({ open }) => ({ open: { ...open, [name]: notebook }, current: name, activeCell }));
}

/** Shows a notebook as it is on disk. Its outputs stay if the file is unchanged, and unsaved edits unless `isForced`. */
export async function openNotebook(name: string, isForced = false): Promise<void> {
  await saveNotebook(name);
  const onDisk = await call('readNotebook', { name });
  const open = notebookNamed(name);
  if (isForced || !open || (open.isSaved && open.revision !== onDisk.revision)) adopt(onDisk);
  else useNotebooks.setState({ current: name });
  showScreen('notebook');
}

export async function newNotebook(): Promise<string> {
  const notebook = await call('createNotebook', null);
  adopt(notebook);
  showScreen('notebook');
  await listNotebooks();
  return notebook.name;
}

export async function closeNotebook(name: string): Promise<void> {
  notebookNamed(name)?.cells.forEach(forgetCell);
  await listNotebooks();
  useNotebooks.setState(({ open }) => ({ open: without(open, name), current: undefined }));
}

export async function renameNotebook(name: string, to: string): Promise<void> {
  await saveNotebook(name);
  const renamed = await call('renameNotebook', { name, to });
  const notebook = notebookNamed(name);
  if (!notebook) return;
  useNotebooks.setState(({ open }) => ({
    open: { ...without(open, name), [renamed.name]: { ...notebook, ...renamed } },
    current: renamed.name,
  }));
  await listNotebooks();
}

/** Runs SQL cells in order, up to the first that fails or is cancelled. */
export async function runCells(name: string, ids: readonly number[]): Promise<void> {
  const find = (id: number): OpenCell | undefined => notebookNamed(name)?.cells.find((cell) => cell.id === id);
  const caller = new AbortController();
  const due = ids.filter((id) => find(id)?.language === 'sql' && find(id)?.text.trim() && !find(id)?.run);
  for (const id of due) markCell(name, id, { run: { caller, isQueued: true } });
  for (const id of due) {
    const cell = find(id);
    if (cell && !caller.signal.aborted) {
      markCell(name, id, { run: { caller, isQueued: false } });
      const ending = await call('runCell', { notebook: name, sql: cell.text }, caller.signal).then(
        (output) => ({ output }),
        (thrown: unknown) => ({ error: errorData(thrown) }),
      );
      if ('error' in ending) caller.abort();
      markCell(name, id, { outcome: { text: cell.text, ...ending } });
      letGo(cell.outcome?.output);
      useNotebooks.setState(({ numRuns }) => ({ numRuns: numRuns + 1 }));
    }
    markCell(name, id, { run: undefined });
  }
}

export function runAllCells(name: string): void {
  void runCells(name, notebookNamed(name)?.cells.map(({ id }) => id) ?? []);
}

/** Adds a query to the notebook in use, or to a new one, and runs it. */
export async function queryInNotebook(text: string, chart?: ChartSpec): Promise<void> {
  const name = useNotebooks.getState().current ?? (await newNotebook());
  editCells(name, (cells) => (cells.at(-1)?.text === '' ? cells.slice(0, -1) : cells));
  showScreen('notebook');
  await runCells(name, [addCell(name, { language: 'sql', text, chart })]);
}

/** `reports/Sales` for `reports/Sales.sql`. */
export function notebookTitle(name: string): string {
  return name.replace(/\.sql$/i, '');
}
