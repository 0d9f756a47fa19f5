import { setTimeout as delay } from 'node:timers/promises';
import { type BrowserWindow, app, dialog } from 'electron';
import type { StudioInfo } from '../engine/api/contract';
import type { Dispatch } from '../engine/api/dispatcher';
import { Studio } from '../engine/api/studio';
import { toStudioError } from '../engine/core/error';
import { connectWindow } from './ipc';
import { type LaunchOptions, launchOptions } from './launch-options';
import { showMenu } from './menu';
import { registerPageScheme, servePage } from './page-protocol';
import { openWindow } from './window';

/** Checkpoints survive a kill, so a batch that takes longer than this is left for the next run. */
const QUIT_TIMEOUT_MS = 8000;

function showFailure(thrown: unknown): void {
  const { message, fix } = toStudioError(thrown);
  void dialog.showMessageBox({ type: 'error', title: 'Millpond', message, detail: fix });
}

async function openAsked(studio: Studio, { folder, allow }: LaunchOptions): Promise<void> {
  if (folder !== undefined) await studio.open(folder, { allow }).catch(showFailure);
}

function keepMenuCurrent(window: BrowserWindow, studio: Studio, dispatch: Dispatch): void {
  let shownFolder = studio.current?.folder;
  const refresh = async (): Promise<void> => {
    const reply = await dispatch('studioInfo', null, new AbortController().signal);
    const recent = 'output' in reply ? (reply.output as StudioInfo).recent : [];
    if (!window.isDestroyed()) showMenu(window, { hasWorkspace: studio.current !== undefined, recent });
  };
  studio.subscribe(() => {
    if (studio.current?.folder === shownFolder) return;
    shownFolder = studio.current?.folder;
    void refresh();
  });
  void refresh();
}

/** Windows close first, so that the page can save, and then streams stop. */
function closeOnQuit(studio: Studio): void {
  app.on('window-all-closed', () => app.quit());
  app.once('will-quit', (event) => {
    event.preventDefault();
    void Promise.race([studio.close(), delay(QUIT_TIMEOUT_MS)]).finally(() => app.exit(0));
  });
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => app.quit());
}

async function start(options: LaunchOptions): Promise<void> {
  const studio = new Studio({});
  closeOnQuit(studio);
  servePage();
  await openAsked(studio, options);
  const window = openWindow();
  keepMenuCurrent(window, studio, connectWindow(window, studio));
  app.on('second-instance', (_event, _argv, _workingFolder, asked) => {
    if (window.isMinimized()) window.restore();
    window.focus();
    void openAsked(studio, asked as LaunchOptions);
  });
}

const options = launchOptions(process.argv, process.cwd(), process.defaultApp === true);
if (app.requestSingleInstanceLock(options)) {
  registerPageScheme();
  app.setAboutPanelOptions({ applicationName: 'Millpond', applicationVersion: app.getVersion() });
  app
    .whenReady()
    .then(() => start(options))
    .catch(showFailure);
} else {
  app.quit();
}
