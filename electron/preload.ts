import { contextBridge, ipcRenderer, webUtils } from 'electron';
import type { DesktopBridge, EventMessage, MenuCommand } from '../engine/api/contract';
import { CHANNELS } from './channels';

const bridge: DesktopBridge = {
  call: (id, name, input) => ipcRenderer.invoke(CHANNELS.call, id, name, input),
  cancel: (id) => ipcRenderer.send(CHANNELS.cancel, id),
  onEvent: (listener) => void ipcRenderer.on(CHANNELS.event, (_event, message: EventMessage) => listener(message)),
  onMenuCommand: (listener) =>
    void ipcRenderer.on(CHANNELS.menuCommand, (_event, command: MenuCommand) => listener(command)),
  // Before `webUtils`, a File carried its own path.
  pathOfFile: (file) => (webUtils ? webUtils.getPathForFile(file as File) : ((file as { path?: string }).path ?? '')),
};

contextBridge.exposeInMainWorld('millpond', bridge);
