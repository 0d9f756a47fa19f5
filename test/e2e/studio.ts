// Drives the studio as a user does: by roles and visible names.
import { mkdirSync, readFileSync, readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Browser, Locator, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { tempFolder } from '../support/temp';
import { launchChromium, runCli, serve } from './launch';

export const GOLD = 'gold.daily_student_courses';

export function userOf(page: Page) {
  const canvas = page.getByRole('region', { name: 'Canvas' });
  const card = (label: string) => canvas.getByRole('group', { name: label, exact: true });
  const button = (name: string | RegExp, within: Page | Locator = page) =>
    within.getByRole('button', { name, exact: true });
  return {
    page,
    canvas,
    card,
    button,
    topBar: page.getByRole('banner'),
    tree: page.getByRole('navigation', { name: 'Workspace' }),
    inspector: page.getByRole('complementary', { name: 'Inspector' }),
    data: page.getByRole('region', { name: 'Data' }),
    dialog: page.getByRole('dialog').last(),
    goTo: (screen: string) => button(screen, page.getByRole('navigation', { name: 'Screens' })).click(),

    /** The count on a table's card; undefined until the table exists. */
    async rowsOf(table: string) {
      const count = /([\d,]+) rows?/.exec(await card(`Table ${table}`).innerText())?.[1];
      return count === undefined ? undefined : Number(count.replaceAll(',', ''));
    },

    /** The text of the cells that a grid shows. */
    cells: (within: Page | Locator = page) =>
      within
        .getByRole('row')
        .evaluateAll((rows) =>
          rows.map((row) => [...row.querySelectorAll('[role=gridcell]')].map((cell) => cell.textContent)),
        )
        .then((rows) => rows.filter((row) => row.length > 0)),

    async write(editor: Locator, text: string) {
      await editor.click();
      await page.keyboard.press('ControlOrMeta+a');
      await page.keyboard.insertText(text);
    },

    /** Drags a wire from a node's handle, to another node or to empty canvas. */
    async wire(from: string, to?: string) {
      await card(from).getByTitle('Drag or click to wire the next hop').hover();
      await page.mouse.down();
      const box = (await (to ? card(to) : canvas).boundingBox())!;
      await page.mouse.move(box.x + box.width / 2, box.y + box.height - (to ? box.height / 2 : 6), { steps: 4 });
      await page.mouse.up();
    },

    /** Adds a step to the selected hop, and gives its form. */
    async addStep(label: string) {
      const rows = page.getByRole('listitem', { name: `${label} step` });
      const before = await rows.count();
      await button('Add step').click();
      await page.getByRole('menuitem', { name: label, exact: true }).click();
      await rows.nth(before).waitFor();
      return rows.filter({ has: page.getByRole('button', { expanded: true }) });
    },

    /** Drags files from the desktop with the browser's own drag events, and lets go over `target`. */
    async drop(target: Locator, ...files: string[]) {
      const box = (await target.boundingBox())!;
      const session = await page.context().newCDPSession(page);
      const data = { items: [], files, dragOperationsMask: 1 };
      for (const type of ['dragEnter', 'dragOver', 'drop'] as const) {
        await session.send('Input.dispatchDragEvent', {
          type,
          x: box.x + box.width / 2,
          y: box.y + Math.min(20, box.height / 2),
          data,
        });
      }
      await session.detach();
    },
  };
}

let browser: Browser;

export function useBrowser() {
  beforeAll(async () => void (browser = await launchChromium()));
  afterAll(() => browser.close());
}

interface Setup {
  /** The school workspace, with its first files already in its tables. */
  readonly isSchool?: boolean;
  readonly sql?: string;
  readonly colorScheme?: 'light' | 'dark';
  prepare?(folder: string): void;
}

/** A workspace of its own, served and open in a page. The test fails on any uncaught error or blocked request. */
export async function openStudio({ isSchool, sql, colorScheme, prepare }: Setup = {}) {
  const home = tempFolder();
  const folder = join(home, 'lake');
  const cli = (command: string, ...args: string[]) => runCli(home, command, folder, ...args);
  mkdirSync(folder);
  if (isSchool) {
    cli('init');
    cli('run', '--available-now');
  }
  if (sql) cli('sql', sql);
  prepare?.(folder);

  const server = await serve(home, folder);
  const context = await browser.newContext({
    viewport: { width: 1280, height: 720 },
    colorScheme,
    permissions: ['clipboard-read', 'clipboard-write'],
  });
  const page = await context.newPage();
  const faults: string[] = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (message) => message.text().includes('Content Security Policy') && faults.push(message.text()));
  onTestFinished(async ({ task }) => {
    if (task.result?.state === 'fail')
      await page.screenshot({ path: `out/failures/${basename(task.file.name)}-${task.id}.png` });
    await context.close();
    await server.stop();
    expect(faults).toEqual([]);
  });
  await page.goto(server.url);
  return {
    ...userOf(page),
    home,
    folder,
    server,
    /** The rows of a query, by way of the command line. */
    query: (text: string) => JSON.parse(cli('sql', text, '--json')).rows,
    pipeline: () => JSON.parse(readFileSync(join(folder, 'pipeline.json'), 'utf8')),
  };
}

export function shows(where: Locator, text: string) {
  return expect.poll(() => where.innerText()).toContain(text);
}

/** How many files have landed in the school's zone. One that is still being written is hidden. */
export function numEnrollmentFiles(folder: string) {
  return readdirSync(join(folder, 'landing/enrollments')).filter((name) => !name.startsWith('.')).length;
}
