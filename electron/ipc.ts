import { basename } from 'node:path';
import { type BrowserWindow, dialog, ipcMain, shell } from 'electron';
import type { Handlers, Reply, ShellCalls } from '../engine/api/contract';
import { type Dispatch, dispatcherFor } from '../engine/api/dispatcher';
import { studioHandlers } from '../engine/api/handlers';
import type { Studio } from '../engine/api/studio';
import { StudioError } from '../engine/core/error';
import { writeFileAtomic } from '../engine/core/files';
import { CHANNELS } from './channels';
import { isOwnPage } from './page-protocol';

function shellHandlers(window: BrowserWindow): Handlers<ShellCalls> {
  return {
    async chooseFolder({ title }) {
      const { filePaths } = await dialog.showOpenDialog(window, {
        title,
        properties: ['openDirectory', 'createDirectory'],
      });
      return filePaths[0] ?? null;
    },
    async saveFile({ title, name, bytes }) {
      const { filePath } = await dialog.showSaveDialog(window, { title, defaultPath: basename(name) });
      if (!filePath) return null;
      await writeFileAtomic(filePath, bytes);
      return filePath;
    },
    revealPath({ path }) {
      shell.showItemInFolder(path);
      return null;
    },
  };
}

/** Lets the window's page call the engine and hear its events. */
export function connectWindow(window: BrowserWindow, studio: Studio): Dispatch {
  const dispatch = dispatcherFor({ ...studioHandlers(studio), ...shellHandlers(window) });
  const running = new Map<number, AbortController>();

  ipcMain.handle(CHANNELS.call, async (event, id: number, name: string, input: unknown): Promise<Reply> => {
    if (!isOwnPage(event.senderFrame?.url)) {
      return {
        error: new StudioError('REQUEST_FORBIDDEN', { message: 'Only the studio may call the engine.' }).toData(),
      };
    }
    const caller = new AbortController();
    running.set(id, caller);
    const reply = await dispatch(name, input, caller.signal);
    if (running.get(id) === caller) running.delete(id);
    return reply;
  });
  ipcMain.on(CHANNELS.cancel, (event, id: number) => {
    if (isOwnPage(event.senderFrame?.url)) running.get(id)?.abort();
  });

  const cancelAll = (): void => running.forEach((caller) => caller.abort());
  const unsubscribe = studio.subscribe((name, payload) => window.webContents.send(CHANNELS.event, { name, payload }));
  window.webContents.on('did-navigate', cancelAll);
  window.on('closed', () => {
    unsubscribe();
    cancelAll();
  });
  return dispatch;
}
