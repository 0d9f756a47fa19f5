import { create } from 'zustand';
import { call } from '../api/engine';
import { onWorkspaceSwitch } from '../state/workspace';
import { confirm } from '../ui/dialogs';
import { notify, whileShowing } from '../ui/toasts';

/** A Delta table, in the catalog or not, at its latest version. */
export interface TableRef {
  readonly name: string;
  readonly folder: string;
  readonly version: number;
}

/** The one table that is being looked at in the past. Every pane that shows it follows. */
const useTravel = create<{ folder?: string; version?: number }>(() => ({}));

onWorkspaceSwitch(() => useTravel.setState({}, true));

/** Going to the latest version means following the table as it grows. */
export function travelTo(table: TableRef, version: number): void {
  useTravel.setState(version < table.version ? { folder: table.folder, version } : {}, true);
}

/** The old version that is in view, or undefined while the table is followed. */
export function usePastVersion(table: TableRef): number | undefined {
  return useTravel(({ folder, version = Infinity }) =>
    folder === table.folder && version < table.version ? version : undefined,
  );
}

export async function restoreVersion({ name, folder }: TableRef, version: number): Promise<void> {
  const isConfirmed = await confirm({
    title: `Restore ${name} to version ${version}?`,
    text: 'This commits a new version with those rows. The history is kept, so it can be undone. A hop that streams this table stops if rows are removed, as on Spark.',
    action: 'Restore',
    isDanger: true,
  });
  if (!isConfirmed) return;
  const restored = await whileShowing('Restoring…', call('restoreTable', { folder, version }));
  useTravel.setState({}, true);
  notify(`Restored version ${version} of ${name} as version ${restored.version}`);
}
