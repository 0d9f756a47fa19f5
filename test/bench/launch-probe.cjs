// Loaded into Electron before the app. Prints a line once the window shows what LAUNCH_SELECTOR names, and then quits.
const { app } = require('electron');

const untilDrawn = `new Promise(function look(done) {
  const element = document.querySelector(${JSON.stringify(process.env.LAUNCH_SELECTOR)});
  const isShown = element && getComputedStyle(element).visibility === 'visible';
  if (isShown) requestAnimationFrame(() => setTimeout(done));
  else requestAnimationFrame(() => look(done));
})`;

app.once('browser-window-created', (_event, window) =>
  window.webContents.once('dom-ready', async () => {
    await window.webContents.executeJavaScript(untilDrawn);
    if (!window.isVisible()) await new Promise((done) => window.once('show', done));
    process.stdout.write('drawn\n', () => app.quit());
  }),
);
