import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Page } from 'playwright-core';
import { expect, test } from 'vitest';
import { audit } from './audit';
import { runCli } from './launch';
import { openStudio, useBrowser } from './studio';

useBrowser();

const FILES = {
  'pages/pages.csv': 'page,section\n/tea,shop\n/cake,shop\n/about,info\n',
  'visits/01.csv':
    'page,ts\n/tea,2024-05-01 10:01:00\n/about,2024-05-01 10:03:00\n/cake,2024-05-01 10:07:00\n/old,2024-05-01 10:08:00\n',
  'visits/02.csv': 'page,ts\n/tea,2024-05-01 10:09:00\n/tea,2024-05-01 10:13:00\n',
  'visits/03.csv': 'page,ts\n/cake,2024-05-01 10:04:00\n/about,2024-05-01 10:06:00\n/cake,2024-05-01 10:28:00\n',
  'visits/04.csv': 'page,ts\n/tea,2024-05-01 10:17:00\n/tea,2024-05-01 10:45:00\n',
};
const PIPELINE = {
  formatVersion: 1,
  zones: {
    visits: { path: 'landing/visits', format: 'csv', schema: 'page STRING, ts TIMESTAMP' },
    pages: { path: 'landing/pages', format: 'csv', schema: 'page STRING, section STRING' },
  },
  streams: {
    to_silver: { table: 'silver.visits', sql: 'SELECT page, section, ts FROM STREAM visits JOIN pages USING (page)' },
    to_gold: {
      table: 'gold.visits',
      sql: "SELECT window.start, section,\n  count(page) AS visits\nFROM STREAM silver.visits\n  WATERMARK ts\n  DELAY OF INTERVAL 2 MINUTES\nGROUP BY section,\n  window(ts, '10 minutes')",
    },
  },
};

function prepare(folder: string) {
  writeFileSync(join(folder, 'pipeline.json'), JSON.stringify(PIPELINE));
  for (const [name, text] of Object.entries(FILES)) {
    const path = join(folder, 'landing', name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
    if (/0[234]/.test(name)) runCli(dirname(folder), 'run', folder, '--available-now');
  }
}

async function look(page: Page, name: string) {
  await audit(page);
  for (const colorScheme of process.env.MILLPOND_SCREENSHOTS ? (['dark', 'light'] as const) : []) {
    await page.emulateMedia({ colorScheme });
    await page.screenshot({
      path: `${process.env.MILLPOND_SCREENSHOTS}/${name}-${colorScheme}.png`,
      animations: 'disabled',
    });
  }
}

test('a row is traced to its lines, a line to what dropped it, and a delay is chosen, compared and applied', async () => {
  const { page, card, button, cells, data, dialog, goTo, pipeline, query } = await openStudio({ prepare });
  await card('Table gold.visits').click();
  const three = data.getByRole('gridcell', { name: '3', exact: true });
  await three.click();
  const lineage = page.getByRole('group', { name: 'What the column is made from' });
  await expect.poll(() => lineage.textContent()).toBe('visitscount(page)silver.visits.pagevisits.page');
  await look(page, 'column');
  await three.click({ button: 'right' });
  await page.getByRole('menuitem', { name: 'Where did this come from?' }).click();
  const trace = page.getByRole('region', { name: 'Trace' });
  await button(/^visits read by to_silver/, trace).click();
  await expect
    .poll(async () => (await cells(trace)).map((row) => row.slice(0, 3)))
    .toEqual([
      ['01.csv', '2', '/tea,2024-05-01 10:01:00'],
      ['01.csv', '4', '/cake,2024-05-01 10:07:00'],
      ['02.csv', '2', '/tea,2024-05-01 10:09:00'],
    ]);
  expect(await page.locator('.wire.lit').count()).toBe(5);
  await look(page, 'trace');

  await card('Zone visits').click();
  await goTo('Zones');
  await page.getByText('01.csv', { exact: true }).click();
  await page.getByText('/old,2024').click({ button: 'right' });
  await page.getByRole('menuitem', { name: 'Where did this go?' }).click();
  await trace.getByText('Has no partner in pages').waitFor();
  expect(await page.locator('.wire.lit').count()).toBe(1);
  await look(page, 'forward');

  await card('Hop to_gold').click();
  await goTo('Monitor');
  await button('What if').click();
  await button('Try a range of delays').click();
  await button(/^3\s*late with a delay of\s*2 min/).waitFor();
  await button(/^0\s*late with a delay of\s*10 min/).click();
  await look(page, 'delays');
  await button('Compare').click();
  await button('gold.visits: −3 +3').waitFor();
  const changed = page.getByRole('region', { name: 'With the change' });
  await expect.poll(async () => (await cells(changed)).map((row) => row[2])).toEqual(['2', '4', '2']);
  await look(page, 'what-if');
  expect(pipeline()).toEqual(PIPELINE);

  await button('Apply…').click();
  await button('Full refresh', dialog).click();
  await expect.poll(() => query('SELECT sum(visits) FROM gold.visits')).toEqual([[9]]);
  expect(pipeline().streams.to_gold.sql).toContain('INTERVAL 10 MINUTES');
});
