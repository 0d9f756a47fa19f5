import { call } from '../api/engine';
import { showView } from '../state/workspace';
import { confirm } from '../ui/dialogs';

/** Asks whether the workspace may use a folder outside it, and says whether it now may. */
export async function approveFolder(folder: string): Promise<boolean> {
  const text = `${folder} is outside this workspace. Its queries and hops will be able to read and change the files in it.`;
  if (!(await confirm({ title: 'Allow this folder?', text, action: 'Allow' }))) return false;
  showView(await call('approveFolder', { folder }));
  return true;
}
