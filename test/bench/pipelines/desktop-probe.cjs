// Loaded into Electron before the app. Presses "Start all", and from then on watches the main process's event loop.
const console = require('node:console');
const { monitorEventLoopDelay } = require('node:perf_hooks');
const { app } = require('electron');

const pressStart = `new Promise(function look(done) {
  const button = [...document.querySelectorAll('button')].find(({ innerText }) => innerText.trim() === 'Start all');
  if (button && !button.disabled) done(button.click());
  else setTimeout(() => look(done), 50);
})`;

const delays = monitorEventLoopDelay({ resolution: 10 });
app.once('browser-window-created', (_event, window) =>
  window.webContents.once('dom-ready', async () => {
    await window.webContents.executeJavaScript(pressStart);
    delays.enable();
  }),
);
app.once('before-quit', () => console.log(`blocked ${Math.max(0, delays.max / 1e6 - 10)}`));
