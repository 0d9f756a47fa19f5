// What is selected on the canvas. One node alone is the studio's selection too; several, or a note, are the canvas's own.
import { create } from 'zustand';
import type { NodeId } from '../../engine/api/contract';
import { select, useNavigation } from '../state/navigation';

export const useMarks = create<{ ids: readonly string[] }>(() => ({ ids: [] }));

useNavigation.subscribe(({ selection }, before) => {
  if (selection !== before.selection) useMarks.setState({ ids: selection ? [selection] : [] });
});

export function mark(ids: readonly string[]): void {
  const [only] = ids;
  select(ids.length === 1 && !only?.startsWith('note:') ? (only as NodeId) : undefined);
  useMarks.setState({ ids });
}

export function toggleMark(id: string): void {
  const { ids } = useMarks.getState();
  mark(ids.includes(id) ? ids.filter((other) => other !== id) : [...ids, id]);
}

export function useIsMarked(id: string): boolean {
  return useMarks(({ ids }) => ids.includes(id));
}
