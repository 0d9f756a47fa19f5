// Makes the pictures in docs/images from the built studio: `npm run build && npx tsx scripts/screenshots.ts`.
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Locator, Page } from 'playwright-core';
import { formatNotebook } from '../engine/workspace/notebooks/source-format';
import { writeFileAtomic } from '../engine/core/files';
import { launchChromium, serve } from '../test/e2e/launch';

const GOLD = 'gold.daily_student_courses';
const NUM_LANDINGS = 4;
/** Longer than the gold hop's trigger, so that each file makes a version of its own. */
const LANDING_GAP_MS = 2300;
const TOAST_MS = 4500;

const NOTEBOOK = formatNotebook(
  [
    { language: 'md', text: '# Enrollments\nHow many courses are taken each day, straight from the gold table.' },
    {
      language: 'sql',
      text: `SELECT to_date(day) AS day, sum(courses_counts) AS courses\nFROM ${GOLD}\nGROUP BY ALL\nORDER BY day`,
      chart: { kind: 'bar', x: 'day', y: 'courses' },
    },
  ],
  'sql',
);

async function tour(page: Page, folder: string): Promise<void> {
  const button = (name: string): Locator => page.getByRole('button', { name, exact: true }).first();
  const shoot = async (name: string, sign: Locator): Promise<void> => {
    await sign.first().waitFor();
    await page.mouse.move(0, 0);
    await page.waitForTimeout(1000);
    await page.screenshot({ path: `docs/images/${name}.png` });
  };
  const cell = page.getByRole('gridcell');

  await button('Start the school example').click();
  await cell.first().waitFor();
  await writeFileAtomic(join(folder, 'notebooks', 'Daily courses.sql'), NOTEBOOK);
  for (let count = 0; count < NUM_LANDINGS; count++) {
    await page.waitForTimeout(LANDING_GAP_MS);
    await page.keyboard.press('l');
  }
  await button('Notebook').click();
  await button('Pipeline').click();
  await page.waitForTimeout(TOAST_MS);
  await shoot('studio-light', cell);

  await page.emulateMedia({ colorScheme: 'dark' });
  await page.getByTitle('to_gold').first().click();
  await shoot('studio-dark', cell);

  await page.emulateMedia({ colorScheme: 'light' });
  await button('Tables').click();
  await page.getByTitle('silver.enrollments').click();
  await shoot('table-browser', page.locator('.histogram'));

  await button('Daily courses').click();
  await button('Run all').click();
  await shoot('notebook', page.locator('.chart svg'));

  await page.getByRole('navigation', { name: 'Screens' }).getByText('Zones').click();
  await page.getByLabel('Malformed row').check();
  await button('Land one').click();
  await page.waitForTimeout(TOAST_MS);
  await shoot('zone', page.locator('.raw-lines .faulty'));
}

async function main(): Promise<void> {
  const home = await mkdtemp(join(tmpdir(), 'millpond-pictures-'));
  const folder = join(home, 'school');
  await mkdir(folder);
  const [server, browser] = [await serve(home, folder), await launchChromium()];
  try {
    const page = await browser.newPage({ viewport: { width: 1440, height: 860 }, deviceScaleFactor: 1.5 });
    await page.goto(server.url);
    await tour(page, folder);
  } finally {
    await browser.close();
    await server.stop();
    await rm(home, { recursive: true });
  }
}

void main();
