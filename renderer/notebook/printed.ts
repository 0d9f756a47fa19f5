// What each run of a Python cell has put out. A stream that it started may go on adding to it.
import { create } from 'zustand';
import { type CellItem, type CellOutput, without } from '../../engine/api/contract';
import { call, releaseOutput } from '../api/engine';
import { onEngineEvent, onWorkspaceSwitch } from '../state/workspace';
import { attempt } from '../ui/toasts';

export const usePrinted = create<Readonly<Record<string, readonly CellItem[]>>>(() => ({}));

onWorkspaceSwitch(() => usePrinted.setState({}, true));

onEngineEvent((event) => {
  if (event.name !== 'cellPrinted') return;
  const { runId, item } = event.payload;
  const items = usePrinted.getState()[runId];
  const last = items?.at(-1);
  if (!items) return;
  const goesOn = item.kind === 'text' && last?.kind === 'text' && last.isError === item.isError;
  usePrinted.setState({
    [runId]: goesOn ? [...items.slice(0, -1), { ...item, text: last.text + item.text }] : [...items, item],
  });
});

/** Without `stops`, a live query runs on, for the other pages that show it. */
export function letGo(output: CellOutput | undefined, stops = true): void {
  releaseOutput(output);
  if (stops && output?.liveId !== undefined) attempt(call('stopLive', { id: output.liveId }));
}

export function beginPrinting(): string {
  const runId = crypto.getRandomValues(new Uint32Array(3)).join('-');
  usePrinted.setState({ [runId]: [] });
  return runId;
}

export function replaceItem(runId: string, index: number, item: CellItem): void {
  usePrinted.setState((runs) => ({ [runId]: runs[runId]?.with(index, item) ?? [] }));
}

export function forgetPrinted(runId: string | undefined, stops = true): void {
  for (const item of usePrinted.getState()[runId ?? ''] ?? []) if (item.kind === 'rows') letGo(item.output, stops);
  usePrinted.setState((runs) => without(runs, runId ?? ''), true);
}
