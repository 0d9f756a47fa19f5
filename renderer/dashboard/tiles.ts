import { create } from 'zustand';
import type { Tile } from '../../engine/api/contract';
import { call } from '../api/engine';
import { showScreen } from '../state/navigation';
import { onEngineEvent } from '../state/workspace';
import { askText } from '../ui/dialogs';
import { notify } from '../ui/toasts';

/** How often the dashboard has been saved, by any page, which tells its screen to read it again. */
export const useNumSaves = create<number>(() => 0);

onEngineEvent(({ name }) => name === 'dashboardChanged' && useNumSaves.setState((count) => count + 1, true));

/** Edits the file as it is on disk now. */
export async function editTiles(change: (tiles: readonly Tile[]) => readonly Tile[]): Promise<void> {
  await call('saveDashboard', { tiles: change(await call('readDashboard', null)) });
}

export function pinToDashboard(tile: Omit<Tile, 'id'>): void {
  askText({
    title: 'Pin to the dashboard',
    text: 'Its query runs again whenever a table changes.',
    label: 'Title',
    initial: tile.title,
    action: 'Pin',
    async use(title) {
      await editTiles((tiles) => [...tiles, { ...tile, id: crypto.randomUUID(), title }]);
      notify(`Pinned ${title}`, { label: 'Show it', run: () => showScreen('dashboard') });
    },
  });
}
