import { callShell, desktop } from '../api/engine';
import { askText } from './dialogs';
import { attempt } from './toasts';

/** A native dialog on the desktop. A browser cannot name a folder on the engine's machine, so there it is typed. */
export function askFolder(title: string, use: (folder: string) => Promise<unknown>): void {
  if (desktop) {
    attempt(callShell('chooseFolder', { title }).then((folder) => (folder === null ? undefined : use(folder))));
  } else {
    askText({ title, text: 'Give its path on the machine that runs Millpond.', label: 'Folder', action: 'Open', use });
  }
}
