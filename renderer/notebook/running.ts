// Runs cells, one after another.
import type { ChartSpec } from '../../engine/api/contract';
import { call, errorData } from '../api/engine';
import { showScreen } from '../state/navigation';
import { confirm } from '../ui/dialogs';
import { notify } from '../ui/toasts';
import { isRunnable } from './languages';
import { beginPrinting, forgetPrinted, letGo } from './printed';
import {
  type OpenCell,
  addCell,
  editCells,
  markCell,
  newNotebook,
  notebookNamed,
  saveNotebook,
  useNotebooks,
} from './store';

type Ending = Omit<NonNullable<OpenCell['outcome']>, 'text'> & { readonly hasExited?: boolean };

function askTrust(path: string): Promise<boolean> {
  return confirm({
    title: 'Run code from elsewhere?',
    text: `${path} was written or changed outside Millpond. Its Python runs as you do, and can read, change and delete your files. Run it only if you trust where it came from.`,
    action: 'Trust and run',
    isDanger: true,
  });
}

async function runCode(
  notebook: string,
  { id, language, text, runId: earlier }: OpenCell,
  signal: AbortSignal,
): Promise<Ending> {
  await saveNotebook(notebook);
  const runId = beginPrinting();
  forgetPrinted(earlier);
  markCell(notebook, id, { runId, outcome: undefined });
  const number = (notebookNamed(notebook)?.cells.findIndex((cell) => cell.id === id) ?? 0) + 1;
  for (;;) {
    try {
      const { durationMs, hasExited } = await call(
        'runCode',
        { notebook, cell: { language, text }, number, runId },
        signal,
      );
      return { output: { durationMs, warnings: [] }, hasExited };
    } catch (thrown) {
      const { code, place } = errorData(thrown);
      if (code !== 'NOTEBOOK_NOT_TRUSTED' || !place?.source || !(await askTrust(place.source))) throw thrown;
      await call('trustNotebook', { path: place.source });
    }
  }
}

async function runCell(notebook: string, cell: OpenCell, signal: AbortSignal): Promise<Ending> {
  try {
    if (cell.language !== 'sql') return await runCode(notebook, cell, signal);
    forgetPrinted(cell.runId);
    return { output: await call('runCell', { notebook, sql: cell.text }, signal) };
  } catch (thrown) {
    return { error: errorData(thrown) };
  }
}

/** Up to the first that fails, is cancelled or ends the notebook. */
export async function runCells(name: string, ids: readonly number[]): Promise<void> {
  const find = (id: number): OpenCell | undefined => notebookNamed(name)?.cells.find((cell) => cell.id === id);
  const caller = new AbortController();
  const due = ids
    .flatMap((id) => find(id) ?? [])
    .filter((cell) => isRunnable(cell) && !cell.run)
    .map(({ id }) => id);
  for (const id of due) markCell(name, id, { run: { caller } });
  for (const id of due) {
    const cell = find(id);
    if (cell && !caller.signal.aborted) {
      markCell(name, id, { run: { caller, startedMs: performance.now() } });
      const { hasExited, ...ending } = await runCell(name, cell, caller.signal);
      if (ending.error ?? hasExited) caller.abort();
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

export async function restartPython(notebook: string): Promise<void> {
  const text =
    'Its variables are forgotten, and the streams that its cells started are stopped. Tables, files and kept hops stay.';
  if (!(await confirm({ title: 'Restart Python?', text, action: 'Restart', isDanger: true }))) return;
  await call('restartPython', { notebook });
  await call('warmPython', null);
  notify('Python starts afresh with the next cell');
}
