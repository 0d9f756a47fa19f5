// Keeps the open notebooks as the engine has them, whichever page has changed them.
import type { LastingOutput } from '../../engine/api/contract';
import { call, releaseOutput } from '../api/engine';
import { onEngineEvent, useEngine } from '../state/workspace';
import { attempt } from '../ui/toasts';
import { forgetPrinted, usePrinted } from './printed';
import {
  type OpenCell,
  catchUp,
  forgetNotebook,
  listNotebooks,
  markCell,
  moveNotebook,
  notebookNamed,
  useNotebooks,
} from './store';

function liveIdsOf({ items }: Pick<LastingOutput, 'items'>): (string | undefined)[] {
  return items.flatMap((item) => (item.kind === 'rows' ? item.output.liveId : []));
}

/** The cell that ran, or else the one in its place, which has been edited since. */
function cellOf(cells: readonly OpenCell[], { cell: ran, number }: LastingOutput): OpenCell | undefined {
  const inPlace = cells[number - 1];
  const same = [inPlace, ...cells].find((cell) => cell?.language === ran.language && cell.text === ran.text);
  return same ?? inPlace ?? cells.at(-1);
}

/** Shows the live rows and streams that were started before this page loaded, or by another page. */
export async function showLastingOutputs(name: string): Promise<void> {
  const outputs = await call('lastingOutputs', { notebook: name });
  const taken = new Set<OpenCell['id']>();
  for (const output of outputs.toReversed()) {
    const { runId, items } = output;
    const cells = notebookNamed(name)?.cells ?? [];
    const liveIds = liveIdsOf(output);
    const shownBy = cells.find((cell) => cell.runId === runId || liveIds.includes(cell.outcome?.output?.liveId ?? ''));
    const cell = shownBy ?? cellOf(cells, output);
    const isFree = cell && !shownBy && !cell.run && !cell.outcome && !taken.has(cell.id);
    if (cell) taken.add(cell.id);
    if (isFree) {
      forgetPrinted(cell.runId, false);
      usePrinted.setState({ [runId]: items });
      markCell(name, cell.id, { runId });
    } else for (const item of items) if (item.kind === 'rows') releaseOutput(item.output);
  }
}

async function follow(name: string): Promise<void> {
  await listNotebooks();
  if (!notebookNamed(name)) return;
  if (useNotebooks.getState().names?.includes(name)) await catchUp(name).then(() => showLastingOutputs(name));
  else if (notebookNamed(name)?.isSaved) forgetNotebook(name);
}

onEngineEvent((event) => {
  if (event.name !== 'notebookChanged') return;
  const { name, renamedFrom } = event.payload;
  if (renamedFrom !== undefined) moveNotebook(renamedFrom, name);
  attempt(follow(name));
});

// A page that finds the engine again has missed the events so far.
useEngine.subscribe((now, before) => {
  if (now.view && before.connectionError && !now.connectionError)
    for (const name of Object.keys(useNotebooks.getState().open)) attempt(follow(name));
});
