import { join } from 'node:path';
import { BrowserWindow, type MessageBoxSyncOptions, type Session, dialog, nativeTheme, shell } from 'electron';
import { packagePath } from '../engine/core/package-root';
import { PAGE_URL } from './page-protocol';
import { lastWindowState, rememberOnClose } from './window-state';

/** Links to these open in the user's browser. No other link opens at all. */
const LINKED_HOSTS = new Set([
  'delta.io',
  'docs.databricks.com',
  'docs.delta.io',
  'duckdb.org',
  'learn.microsoft.com',
  'reactflow.dev',
  'spark.apache.org',
]);

const ALLOWED_PERMISSION = 'clipboard-sanitized-write';

function lockDown(session: Session): void {
  session.setPermissionRequestHandler((_contents, permission, answer) => answer(permission === ALLOWED_PERMISSION));
  session.setPermissionCheckHandler((_contents, permission) => permission === ALLOWED_PERMISSION);
  // Its dictionaries come from a CDN.
  session.setSpellCheckerEnabled(false);
  session.setSpellCheckerLanguages([]);
}

function openLink(url: string): void {
  const host = /^https:\/\/([a-z.]+)\//.exec(url)?.[1];
  if (host !== undefined && LINKED_HOSTS.has(host)) void shell.openExternal(url);
}

export function openWindow(): BrowserWindow {
  const last = lastWindowState();
  const window = new BrowserWindow({
    title: 'Millpond',
    width: 1440,
    height: 900,
    ...last?.bounds,
    minWidth: 960,
    minHeight: 600,
    show: false,
    icon: packagePath('resources', 'icons', 'icon.png'),
    backgroundColor: nativeTheme.shouldUseDarkColors ? '#14171c' : '#f6f7f9',
    webPreferences: {
      preload: join(__dirname, '..', 'preload', 'index.js'),
      sandbox: true,
      contextIsolation: true,
      webSecurity: true,
      nodeIntegration: false,
      webviewTag: false,
      spellcheck: false,
    },
  });
  const contents = window.webContents;
  lockDown(contents.session);
  contents.on('will-navigate', (event) => event.preventDefault());
  contents.setWindowOpenHandler(({ url }) => {
    openLink(url);
    return { action: 'deny' };
  });
  contents.on('will-prevent-unload', (event) => {
    const question = {
      type: 'warning',
      message: 'Some edits could not be saved.',
      buttons: ['Stay', 'Lose them'],
    } satisfies MessageBoxSyncOptions;
    if (dialog.showMessageBoxSync(window, question) === 1) event.preventDefault();
  });
  // The engine lives in this process, so a fresh page finds its streams still running.
  contents.on('render-process-gone', (_event, { reason }) => {
    if (reason === 'crashed' || reason === 'oom') contents.reload();
  });
  rememberOnClose(window);
  window.once('ready-to-show', () => {
    if (last?.isMaximized) window.maximize();
    window.show();
  });
  void window.loadURL(PAGE_URL);
  return window;
}
