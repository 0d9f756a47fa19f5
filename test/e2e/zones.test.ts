import { mkdirSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Locator } from 'playwright-core';
import { expect, test } from 'vitest';
import { numEnrollmentFiles, openStudio, useBrowser } from './studio';

useBrowser();

async function openZone(setup: Parameters<typeof openStudio>[0]) {
  const studio = await openStudio(setup);
  const { page, button, goTo } = studio;
  await button('Start all').click();
  await goTo('Zones');
  return {
    ...studio,
    simulator: page.getByRole('complementary', { name: 'Simulator' }),
    ledger: page.getByRole('table', { name: 'Ledger' }),
    tab: (name: string) => page.getByRole('tab', { name }).click(),
  };
}

/** A hop that counts by hour, so that late rows have a watermark to be late for. */
function addHourlyHop(folder: string) {
  const path = join(folder, 'pipeline.json');
  const pipeline = JSON.parse(readFileSync(path, 'utf8'));
  const sql = `SELECT window(formatted_timestamp, '1 hour').start AS hour, count(*) AS n
    FROM STREAM silver.enrollments WATERMARK formatted_timestamp DELAY OF INTERVAL 10 MINUTES GROUP BY window(formatted_timestamp, '1 hour')`;
  pipeline.streams.hourly = { sql, table: 'gold.hourly' };
  writeFileSync(path, JSON.stringify(pipeline));
}

test('each fault is switched on, and its reason and its fix are on screen', async () => {
  const { page, button, simulator, ledger, tab, cells, query } = await openZone({
    isSchool: true,
    prepare: addHourlyHop,
  });
  let number = 1;
  const land = async (fault: string, advice: RegExp, verdict: RegExp) => {
    const name = `${String(++number).padStart(2, '0')}.json`;
    await simulator.getByLabel(fault).check();
    await button('Land one').click();
    await simulator.getByLabel(fault).uncheck();
    await button(name, ledger).click();
    await expect.poll(() => simulator.getByRole('listitem').first().innerText()).toMatch(advice);
    const file = page.getByRole('region', { name: `File ${name}` });
    await expect.poll(() => file.innerText()).toMatch(verdict);
    return file;
  };
  const numRepeats = () => query('SELECT count(enroll_id) - count(DISTINCT enroll_id) FROM bronze.enrollments')[0][0];

  await land('Out of order', /no order of time[^]*watermark/, /Loaded in batch 1/);
  await land('Duplicate rows', /come twice[^]*drops duplicates/, /Loaded in batch 2/);
  const repeats = numRepeats();
  expect(repeats).toBeGreaterThan(0);
  await land('Re-sent file', /comes again[^]*loaded again/, /Loaded in batch 3/);
  expect(numRepeats()).toBeGreaterThan(repeats + 1000);
  await land('Late rows', /hours behind[^]*Lengthen its delay/, /Loaded in batch 4/);
  await land('Changed type', /come as text/, /does not fit the schema[^]*rescued column/);
  const torn = await land('Malformed row', /is broken/, /1 malformed row[^]*Line \d+[^]*Land such rows again/);
  await torn.locator('.raw-lines .faulty').waitFor();
  await land('Empty file', /no bytes/, /no rows[^]*read again/);
  await land('New column', /mergeSchema/, /Loaded in batch/);
  await land('Half-written file', /stalls halfway/, /Changed[^]*FILE_CHANGED_AFTER_LOAD/);
  const corrupt = await land('Corrupt file', /damaged[^]*Set it aside/, /Failed/);
  await corrupt.getByRole('alert').waitFor();
  await button('Set aside', corrupt).click();
  await page.getByText('5 of 5 hops running').waitFor();
  await button('Retry', corrupt).click();
  await page.getByText('4 of 5 hops running').waitFor();

  await tab('Schema history');
  await expect
    .poll(() => page.getByRole('group', { name: 'Schema versions' }).innerText())
    .toMatch(/Version 1[^]*channel[^]*Version 0/i);
  await tab('Rows kept aside');
  await page.getByRole('searchbox').fill('n/a');
  await expect
    .poll(async () => (await cells())[0]?.slice(0, 2))
    .toEqual(['rescued', expect.stringContaining('06.json')]);
  await page.getByRole('searchbox').fill('');
  await page.getByLabel('Kept by').selectOption('hourly');
  await expect.poll(async () => (await cells()).find(([kind]) => kind === 'late')?.[3]).toMatch(/watermark/);
});

test('the simulator bursts, and plays until it is stopped', async () => {
  const { folder, button, simulator, query } = await openZone({ isSchool: true });
  const numFiles = () => numEnrollmentFiles(folder);
  await simulator.getByLabel('Rows a file').fill('5');
  await button('Burst').click();
  await button('11 loaded').waitFor();
  await simulator.getByLabel('Files a second').fill('5');
  await button('Play').click();
  await expect.poll(numFiles).toBeGreaterThan(13);
  await button('Stop', simulator).click();
  await button('Play').waitFor();
  await button(`${numFiles()} loaded`).waitFor();
  expect(query('SELECT count(*) FROM bronze.enrollments')).toEqual([[1000 + 5 * (numFiles() - 1)]]);
});

function withSalesZone(folder: string) {
  mkdirSync(join(folder, 'landing/sales'), { recursive: true });
  const zones = { sales: { path: 'landing/sales', format: 'csv' } };
  const streams = { load: { sql: 'SELECT * FROM STREAM sales', table: 'bronze.sales' } };
  writeFileSync(join(folder, 'pipeline.json'), JSON.stringify({ formatVersion: 1, zones, streams }));
}

test('a typed file shows its text beside its rows, a setting is pinned, and a clash is asked about', async () => {
  const { page, home, button, dialog, ledger, cells, drop, pipeline, query } = await openZone({
    prepare: withSalesZone,
  });
  const text = 'item;sold\n<b>pen;2\nink;5\n';
  await button('Type a file…').click();
  await dialog.getByLabel('Content').fill(text);
  await button('Land it').click();
  await button('1 loaded').waitFor();
  await page.getByRole('group', { name: 'Raw text' }).getByText('<b>pen;2').waitFor();
  await expect
    .poll(async () => (await cells()).map((row) => row.slice(0, 2)))
    .toEqual([
      ['<b>pen', '2'],
      ['ink', '5'],
    ]);
  await button('Pin sep').click();
  await expect.poll(() => pipeline().zones.sales.options).toEqual({ sep: ';' });

  writeFileSync(join(home, 'again.csv'), text);
  for (const [choice, effect] of [
    ['Skip it', 'does not change'],
    ['Keep both', 'loaded a second time'],
  ]) {
    await drop(ledger, join(home, 'again.csv'));
    await dialog.getByRole('radio', { name: new RegExp(`${choice}.*${effect}`) }).check();
    await button('Continue').click();
    await dialog.waitFor({ state: 'detached' });
  }
  await button('2 loaded').waitFor();
  expect(query('SELECT count(*) FROM bronze.sales')).toEqual([[4]]);
});

test('a dropped folder keeps its partitions, on the canvas and on its zone', async () => {
  const { page, home, button, card, dialog, drop, query } = await openStudio();
  for (const [partition, sold] of [
    ['sales/year=2024/month=01', 1],
    ['sales/year=2025/month=01', 1],
    ['year=2025/month=01', 2],
  ] as const) {
    mkdirSync(join(home, partition), { recursive: true });
    writeFileSync(join(home, partition, 'part-0.csv'), `item,sold\npen,${sold}\n`);
  }
  await drop(page.getByText('Welcome to Millpond'), join(home, 'sales'));
  await card('Table bronze.sales').getByText('2 rows').waitFor();
  // The inspector stands still while the canvas may be fitting itself.
  await drop(page.getByText('Drop files here'), join(home, 'year=2025'));
  await dialog.getByText('The zone already has year=2025/month=01/part-0.csv').waitFor();
  await button('Continue').click();
  await card('Table bronze.sales').getByText('3 rows').waitFor();
  expect(query('SELECT year, month, sold FROM bronze.sales ORDER BY year, sold')).toEqual([
    [2024, '01', 1],
    [2025, '01', 1],
    [2025, '01', 2],
  ]);
});

test('a big drop shows its progress, and can be stopped', async () => {
  const { page, home, folder, button, drop } = await openZone({ prepare: withSalesZone });
  const files = Array.from({ length: 2000 }, (_, index) => join(home, `${index}.csv`));
  files.forEach((path, index) => writeFileSync(path, `item,sold\npen,${index}\n`));
  await drop(page.getByText('No files yet'), ...files);
  await page.getByRole('progressbar').waitFor();
  await page.getByText(/Landing file \d\d+ of/).waitFor();
  await button('Stop landing').click();
  await page.getByText(/^Landed \d+ of 2,000 files/).waitFor();
  expect(readdirSync(join(folder, 'landing/sales')).length).toBeLessThan(files.length);
});

test("a user's first file gets plain names, fitting steps and clean charts, and made-up rows only when they agree", async () => {
  const { page, home, folder, button, topBar, tree, inspector, dialog, drop, goTo, addStep, wire } = await openStudio();
  writeFileSync(join(home, 'orders.csv'), 'Order ID,Qty,Unit Price\n1,2,3.50\n2,1,4.25\n');
  await drop(page.getByText('Welcome to Millpond'), join(home, 'orders.csv'));
  await inspector.getByLabel('Unit Price', { exact: true }).waitFor();
  await page.getByText('batch 0', { exact: true }).waitFor();

  await wire('Table bronze.orders');
  const derived = await addStep('Derive');
  await derived.getByText('Qty_x_Unit_Price').waitFor();
  await derived.getByLabel('With').selectOption('A value');
  await derived.getByLabel('Value', { exact: true }).fill('1,5');
  await derived.getByText('Write a number').waitFor();
  // A pane that loses room keeps the focused field in view.
  await page.setViewportSize({ width: 1280, height: 500 });
  const bottomOf = (part: Locator) => part.evaluate((element) => Math.floor(element.getBoundingClientRect().bottom));
  const steps = page.getByRole('group', { name: 'Steps of the hop' });
  await expect.poll(async () => (await bottomOf(steps.locator(':focus'))) - (await bottomOf(steps))).toBeLessThan(2);
  await page.setViewportSize({ width: 1280, height: 720 });

  await tree.getByTitle('orders_to_bronze').click();
  await goTo('Monitor');
  await page.locator('.chart svg').first().waitFor();
  expect(await page.getByText('⚠').count()).toBe(0);

  await goTo('Zones');
  for (const control of [button('Land a file', topBar), button('Burst'), button('Play')]) {
    await control.click();
    await button('Cancel', dialog).click();
  }
  expect(readdirSync(join(folder, 'landing/orders'))).toEqual(['orders.csv']);
  await button('Land one').click();
  await button('Land made-up rows').click();
  await button('2 loaded').waitFor();
  await button('Land one').click();
  await button('3 loaded').waitFor();
});
