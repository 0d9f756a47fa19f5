// The real shell on a real Electron. It needs a display: run it under `xvfb-run -a` where there is none.
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { _electron } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { isolatedEnv, runCli } from '../e2e/launch';
import { GOLD, userOf } from '../e2e/studio';
import { tempFolder } from '../support/temp';

async function launch(home: string, ...args: string[]) {
  const app = await _electron.launch({
    // Electron's own package looks in ELECTRON_OVERRIDE_DIST_PATH first.
    executablePath: createRequire(import.meta.url)('electron'),
    // Chromium's sandbox cannot start as root, which is how containers run.
    args: [
      '-r',
      resolve('test/electron/node-18.cjs'),
      ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
      resolve('.'),
      ...args,
    ],
    env: { ...isolatedEnv(home), TMPDIR: home },
  });
  const child = app.process();
  // Its helper processes write to the home folder until they have all ended, which is when its pipes close.
  const ended = once(child, 'close');
  onTestFinished(async () => {
    child.kill('SIGTERM');
    await ended;
  });
  const clickMenu = (id: string) =>
    app.evaluate(({ Menu }, id) => void Menu.getApplicationMenu()!.getMenuItemById(id)!.click(), id);
  return { app, child, clickMenu, ...userOf(await app.firstWindow()) };
}

test('a file lands and gold changes, all through IPC, and quitting leaves nothing behind', async () => {
  const home = tempFolder();
  const { app, child, page, button, card, data, cells, drop, rowsOf, clickMenu } = await launch(home);
  await button('Start the school example').click();
  await expect.poll(() => rowsOf(GOLD)).toBeGreaterThan(0);
  await expect.poll(async () => (await cells(data))[0]?.[1]).toContain('@');
  const [[student_id]] = await cells(data);

  writeFileSync(
    join(home, 'mine.json'),
    JSON.stringify({ enroll_id: 'mine', enroll_timestamp: 2_000_000_000, student_id, quantity: 77 }),
  );
  await drop(card('Zone enrollments'), join(home, 'mine.json'));
  await data.getByRole('searchbox').fill('2033-05-18');
  await expect.poll(async () => (await cells(data)).map((row) => row.at(-1))).toEqual(['77']);

  await page.evaluate(() =>
    addEventListener(
      'drop',
      (event) => (globalThis.droppedPath = globalThis.millpond.pathOfFile(event.dataTransfer!.files[0])),
      { once: true },
    ),
  );
  await drop(page.getByRole('contentinfo').getByRole('status'), join(home, 'mine.json'));
  await expect.poll(() => page.evaluate(() => globalThis.droppedPath)).toBe(join(home, 'mine.json'));

  const before = (await rowsOf('bronze.enrollments'))!;
  // A file with no path on disk, such as one dragged out of a mail, goes as bytes.
  await card('Zone enrollments')
    .getByRole('button')
    .first()
    .evaluate((target) => {
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(new File(['{"enroll_id": "mailed"}'], 'mailed.json'));
      target.dispatchEvent(new DragEvent('drop', { dataTransfer, bubbles: true, cancelable: true }));
    });
  await clickMenu('zone.land');
  await expect.poll(() => rowsOf('bronze.enrollments')).toBe(before + 1001);
  await page.screenshot({ path: 'out/electron-shell.png' });

  const exited = once(child, 'exit');
  await app.evaluate(({ app }) => app.quit());
  expect(await exited).toEqual([0, null]);
  expect(readdirSync(home).filter((name) => name.startsWith('millpond-'))).toEqual([]);
  runCli(home, 'run', join(home, 'Millpond', readdirSync(join(home, 'Millpond'))[0]), '--available-now');
});

test('workspaces open from the command line, the native dialog and the recent list', async () => {
  const home = tempFolder();
  for (const name of ['first', 'second']) runCli(home, 'init', join(home, name));
  const { app, button, clickMenu } = await launch(home, join(home, 'first'));
  await button('Workspace first').waitFor();

  // A native dialog cannot be driven, so its answer is given.
  await app.evaluate(
    ({ dialog }, folder) => void (dialog.showOpenDialog = async () => ({ canceled: false, filePaths: [folder] })),
    join(home, 'second'),
  );
  await clickMenu('workspace.open');
  await button('Workspace second').waitFor();
  expect(existsSync(join(home, 'second/tables/bronze'))).toBe(false);

  const recent = () =>
    app.evaluate(({ Menu }) =>
      Menu.getApplicationMenu()!
        .getMenuItemById('workspace.recent')!
        .submenu!.items.map(({ label }) => label),
    );
  await expect.poll(recent).toEqual([join(home, 'second'), join(home, 'first')]);
  await app.evaluate(
    ({ Menu }) => void Menu.getApplicationMenu()!.getMenuItemById('workspace.recent')!.submenu!.items[1].click(),
  );
  await button('Workspace first').waitFor();
});

test('a dropped folder becomes a pipeline, and quitting saves the last edit and the place of the window', async () => {
  const home = tempFolder();
  const [sales, lake] = [join(home, 'Sales'), join(home, 'Millpond', 'sales')];
  for (const year of ['year=2024', 'year=2025']) mkdirSync(join(sales, year), { recursive: true });
  writeFileSync(join(sales, 'year=2024', 'a.csv'), 'zip,price\n007,1.5\n');
  writeFileSync(join(sales, 'year=2025', 'a.csv'), 'zip,price\n12,2\n');
  const { app, child, page, button, card, inspector, drop, write, rowsOf, clickMenu } = await launch(home);
  await drop(page.getByText('Welcome to Millpond'), sales);
  await expect.poll(() => rowsOf('bronze.sales')).toBe(2);

  await app.evaluate(
    ({ dialog, shell }, filePath) => {
      dialog.showSaveDialog = async () => ({ canceled: false, filePath });
      shell.showItemInFolder = (path) => void (globalThis.revealed = path);
    },
    join(home, 'canvas.png'),
  );
  await clickMenu('canvas.picture');
  await button('Show in folder', page.getByRole('region', { name: 'Notifications' })).click();
  await expect.poll(() => app.evaluate(() => globalThis.revealed)).toBe(join(home, 'canvas.png'));
  expect(readFileSync(join(home, 'canvas.png')).subarray(1, 4).toString()).toBe('PNG');

  await clickMenu('node.duplicate');
  await card('Zone sales_2').waitFor();
  await clickMenu('edit.undo');
  await card('Zone sales_2').waitFor({ state: 'detached' });

  const size = { width: 1100, height: 640 };
  await app.evaluate(({ BrowserWindow }, size) => BrowserWindow.getAllWindows()[0].setBounds(size), size);
  await card('Hop sales_to_bronze').getByRole('button').first().click();
  const sql = 'SELECT * FROM STREAM sales WHERE price > 0';
  await write(inspector.getByLabel('Hop SQL'), sql);
  const exited = once(child, 'exit');
  await app.evaluate(({ app }) => app.quit());
  expect(await exited).toEqual([0, null]);
  expect(JSON.parse(readFileSync(join(lake, 'pipeline.json'), 'utf8')).streams.sales_to_bronze.sql).toBe(sql);
  expect(
    JSON.parse(runCli(home, 'sql', lake, 'SELECT zip, price, year FROM bronze.sales ORDER BY 1', '--json')).rows,
  ).toEqual([
    ['007', '1.50', 2024],
    ['12', '2.00', 2025],
  ]);

  const again = await launch(home);
  await again.page.getByRole('button', { name: /^sales / }).waitFor();
  expect(await again.app.evaluate(({ BrowserWindow }) => BrowserWindow.getAllWindows()[0].getBounds())).toMatchObject(
    size,
  );
});

test("variants are read and shown, though Electron lets no script see DuckDB's memory", async () => {
  const home = tempFolder();
  const [lake, json] = [join(home, 'lake'), '{"n":0.1234567890123456789012345,"tags":["a",null]}'];
  mkdirSync(lake);
  runCli(
    home,
    'sql',
    lake,
    `CREATE TABLE docs AS SELECT v, array(v:tags) AS list FROM (SELECT parse_json('${json}') v)`,
  );
  const { tree, cells } = await launch(home, lake);
  await tree.getByTitle('default.docs').click();
  await expect.poll(() => cells()).toEqual([[json, '[["a",null]]']]);
});

test('the page is confined', async () => {
  const { app, page, button } = await launch(tempFolder());
  await button('Start the school example').waitFor();
  const preferences = await app.evaluate(({ BrowserWindow }) =>
    BrowserWindow.getAllWindows()[0].webContents.getLastWebPreferences(),
  );
  expect(preferences).toMatchObject({
    sandbox: true,
    contextIsolation: true,
    nodeIntegration: false,
    webviewTag: false,
  });

  const seen = await page.evaluate(async () => {
    document.head.append(Object.assign(document.createElement('script'), { textContent: 'window.ranInline = true' }));
    return {
      node: [typeof globalThis.require, typeof globalThis.process],
      bridge: Object.keys(globalThis.millpond).sort(),
      ranInline: 'ranInline' in window,
      opensWindow: window.open(location.href) !== null,
      outsidePage: (await fetch('/..%2f..%2fpackage.json')).status,
      notifications: await Notification.requestPermission(),
      error: (await globalThis.millpond.call(1e6, 'listNotebooks', null)).error,
    };
  });
  expect(seen).toEqual({
    node: ['undefined', 'undefined'],
    bridge: ['call', 'cancel', 'onEvent', 'onMenuCommand', 'pathOfFile'],
    ranInline: false,
    opensWindow: false,
    outsidePage: 404,
    notifications: 'denied',
    error: { code: expect.any(String), message: expect.any(String), fix: expect.any(String) },
  });
});
