// What the user has chosen in the balance: the ranges of batches, and the number whose rows are open.
import { create } from 'zustand';
import type { BatchRange, SentKind, Term } from '../../engine/api/contract';
import { showTool } from '../learn/tools';
import { onWorkspaceSwitch } from '../state/workspace';

export type Opened =
  | ({ readonly stream: string; readonly term: Term } & BatchRange)
  | { readonly zone: string; readonly having?: SentKind | 'unread' };

interface Chosen {
  /** By hop. */
  readonly ranges: Readonly<Record<string, BatchRange | undefined>>;
  readonly opened?: Opened;
}

export const useBalance = create<Chosen>(() => ({ ranges: {} }));

onWorkspaceSwitch(() => useBalance.setState(useBalance.getInitialState(), true));

export function open(opened: Opened | undefined): void {
  useBalance.setState({ opened });
}

export function chooseRange(stream: string, range: BatchRange | undefined): void {
  useBalance.setState(({ ranges }) => ({ ranges: { ...ranges, [stream]: range }, opened: undefined }));
}

export function showBalanceRows(stream: string, term: Term): void {
  chooseRange(stream, undefined);
  open({ stream, term });
  showTool('balance');
}

export function showSentFiles(zone: string): void {
  open({ zone });
  showTool('balance');
}
