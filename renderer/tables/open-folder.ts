import { call, errorData } from '../api/engine';
import { select, useNavigation } from '../state/navigation';
import { currentView } from '../state/workspace';
import { askFolder } from '../ui/ask-folder';
import { approveFolder } from '../zones/approve-folder';

async function openFolder(asked: string): Promise<void> {
  const describe = (): Promise<{ folder: string }> => call('describeTable', { folder: asked });
  const summary = await describe().catch(async (thrown: unknown) => {
    if (errorData(thrown).code !== 'PATH_NOT_ALLOWED') throw thrown;
    return (await approveFolder(asked)) ? describe() : undefined;
  });
  if (!summary) return;
  const { folder } = summary;
  const listed = currentView().tables.find((table) => table.folder === folder);
  if (!listed)
    useNavigation.setState(({ openedFolders }) => ({ openedFolders: [...new Set([...openedFolders, folder])] }));
  select(listed?.id ?? `folder:${folder}`, 'tables');
}

/** Opens any Delta table on disk in the browser, after asking leave for one outside the workspace. */
export function openDeltaFolder(): void {
  askFolder('Open a Delta folder', openFolder);
}
