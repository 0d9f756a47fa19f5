// One test for each way in which the page could say one thing while the engine does another.
import { existsSync, mkdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { unzipSync } from 'fflate';
import { expect, onTestFinished, test } from 'vitest';
import { runCli, serve } from './launch';
import { openStudio, useBrowser, userOf } from './studio';

useBrowser();

const ORDERS = { path: 'landing/orders', format: 'csv', schema: 'at TIMESTAMP, item STRING, qty INT' };
const LOAD = { sql: 'SELECT * FROM STREAM orders', table: 'bronze.orders' };

function land(folder: string, path: string, ...lines: string[]) {
  mkdirSync(dirname(join(folder, 'landing', path)), { recursive: true });
  writeFileSync(join(folder, 'landing', path), `${lines.join('\n')}\n`);
}

function landOrders(folder: string, name: string, ...orders: string[]) {
  land(folder, `orders/${name}`, 'at,item,qty', ...orders.map((order) => `2024-01-01 ${order}`));
}

/** Three orders, of which one has no item, and the prices of the others. */
function withShop(streams: object, { hasRun = true } = {}) {
  const prices = { path: 'landing/prices', format: 'csv', schema: 'item STRING, price INT' };
  return openStudio({
    prepare(folder) {
      const pipeline = { formatVersion: 1, zones: { orders: ORDERS, prices }, streams: { load: LOAD, ...streams } };
      writeFileSync(join(folder, 'pipeline.json'), JSON.stringify(pipeline));
      landOrders(folder, '1.csv', '09:10:00,tea,1', '09:20:00,rice,2', '09:25:00,,4');
      land(folder, 'prices/old.csv', 'item,price', 'tea,10', 'rice,20');
      utimesSync(join(folder, 'landing/prices/old.csv'), 1e9, 1e9);
      if (hasRun) runCli(folder, 'run', folder, '--available-now');
    },
  });
}

test('a form means what it says', async () => {
  const { page, folder, button, card, inspector, dialog, addStep, rowsOf, query, pipeline } = await withShop(
    { total: { sql: 'SELECT * FROM STREAM bronze.orders', table: 'gold.total' } },
    { hasRun: false },
  );
  const mode = inspector.getByLabel('Output mode');
  await card('Hop total').click();
  const filter = await addStep('Filter');
  await filter.getByLabel('Column').selectOption('item');
  await filter.getByLabel('Condition').selectOption('does not equal');
  await filter.getByLabel('Value').fill('rice');
  await filter.getByText('A row whose item is empty meets this.').waitFor();
  await (await addStep('Watermark')).getByText('It keeps no row aside yet').waitFor();

  const total = await addStep('Aggregate');
  await expect.poll(() => mode.inputValue()).toBe('complete');
  await total.getByRole('checkbox', { name: 'item' }).uncheck();
  await total.getByLabel('Also group by a time window').check();
  await expect.poll(() => mode.inputValue()).toBe('append');
  const length = total.getByLabel('Window length', { exact: true });
  await length.clear();
  await length.pressSequentially('1.5');
  await total.getByText('That is 90 minutes.').waitFor();
  expect(await length.inputValue()).toBe('1.5');

  await mode.selectOption('complete');
  await inspector.getByText('the watermark closes no window').waitFor();
  await total.getByLabel('Also group by a time window').uncheck();
  await total.getByLabel('Also group by a time window').check();
  expect(await mode.inputValue()).toBe('complete');
  await button('Let the steps choose').click();
  await length.fill('1.5');
  await button('Add step').click();
  expect(await page.getByRole('menuitem', { name: 'Deduplicate' }).isDisabled()).toBe(true);
  await page.keyboard.press('Escape');

  await inspector.getByRole('tab', { name: 'Settings' }).click();
  await button('Add option').click();
  await page.getByRole('menuitem', { name: 'Another option…' }).click();
  await dialog.getByLabel('Name').fill('skipChangeCommits');
  await button('Add', dialog).click();
  await inspector.getByLabel('skipChangeCommits', { exact: true }).fill('true');
  await page.keyboard.press('Enter');
  await expect.poll(() => pipeline().streams.total.sql).toContain("orders WITH ('skipChangeCommits' = 'true')");
  expect(pipeline().streams.total.options).toBeUndefined();

  await button('Start all').click();
  await expect.poll(() => rowsOf('bronze.orders')).toBe(3);
  query("DELETE FROM bronze.orders WHERE item = 'rice'");
  landOrders(folder, '2.csv', '12:00:00,tea,8');
  await expect.poll(() => rowsOf('gold.total')).toBe(1);
  landOrders(folder, '3.csv', '09:30:00,tea,16');
  await expect.poll(() => query("SELECT kind FROM aside_rows('total')")).toEqual([['late']]);
  expect(query('SELECT hour(window_end), minute(window_end), total_qty FROM gold.total')).toEqual([[10, 30, 5]]);
});

test('an action checks first, and finishes the job', async () => {
  const steps = [
    { step: 'read', from: 'bronze.orders' },
    { step: 'aggregate', by: ['item'], values: [{ function: 'sum', column: 'qty', as: 'sold' }] },
  ];
  const sql = 'SELECT item, sum(qty) AS sold\nFROM STREAM bronze.orders\nGROUP BY item';
  const { page, folder, button, card, inspector, dialog, goTo, query } = await withShop({
    total: { sql, steps, table: 'gold.total', outputMode: 'complete' },
  });
  const command = async (text: string) => {
    await page.keyboard.press('ControlOrMeta+k');
    await dialog.getByRole('combobox', { name: 'Command' }).fill(text);
    await page.keyboard.press('Enter');
  };
  await button('Start all').click();
  await card('Hop total').click();
  await inspector.getByRole('button', { name: /^Aggregate/ }).click();
  await inspector.getByLabel('Name', { exact: true }).clear();
  await inspector.getByText('A total has no name.').waitFor();
  for (const [text, action] of [
    ['refresh total', 'Full refresh'],
    ['refresh load', 'Full refresh'],
    ['export to', 'Export'],
  ]) {
    await command(text);
    await dialog.getByText('A step makes a column that has no name.').waitFor();
    expect(await button(action, dialog).isDisabled()).toBe(true);
    await button('Cancel', dialog).click();
  }

  await inspector.getByLabel('Name', { exact: true }).fill('sold');
  await inspector.getByRole('checkbox', { name: 'item' }).uncheck();
  await button('Full refresh…', inspector).click();
  await dialog.getByText('Afterwards total will run').waitFor();
  await button('Full refresh', dialog).click();
  await expect.poll(() => query('TABLE gold.total')).toEqual([[7]]);
  await page.getByText('2 of 2 hops running').waitFor();

  await command('export to');
  await dialog.getByLabel('Folder').fill('landing/orders/code');
  await button('Export', dialog).click();
  await dialog.getByText('the zone orders would read its code as data').waitFor();
  expect(existsSync(join(folder, 'landing/orders/code'))).toBe(false);
  await dialog.getByLabel('Folder').fill('exports/code');
  await button('Export', dialog).click();
  await dialog.getByText(join(folder, 'exports/code')).waitFor();
  const [download] = await Promise.all([page.waitForEvent('download'), button('Download as a zip file').click()]);
  expect(Object.keys(unzipSync(readFileSync(await download.path())))).toContain('pipeline.py');
  await button('Done').click();

  await goTo('Monitor');
  writeFileSync(
    join(folder, 'landing/orders/2.csv.gz'),
    Buffer.from([0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3, 255, 255, 9]),
  );
  await button('Set the file aside').first().click();
  landOrders(folder, '3.csv', '10:00:00,tea,8');
  await expect.poll(() => query('TABLE gold.total')).toEqual([[15]]);
  await command('refresh load');
  await button('Full refresh', dialog).click();
  await dialog.waitFor({ state: 'detached' });
  await expect.poll(() => query('TABLE gold.total')).toEqual([[15]]);

  query("DELETE FROM bronze.orders WHERE item = 'tea'");
  await button('Pass over changes…').click();
  await button('Pass over them', dialog).click();
  landOrders(folder, '4.csv', '10:00:00,tea,16');
  await expect.poll(() => query('TABLE gold.total')).toEqual([[31]]);

  await goTo('Pipeline');
  await card('Table gold.total').click();
  await page.keyboard.press('F2');
  await dialog.getByLabel('New name').fill('silver.All that was sold');
  await button('Rename', dialog).click();
  await card('Table silver.all that was sold').getByTitle('Drag or click to wire the next hop').click();
  await card('Hop all_that_was_sold_to_gold').waitFor();
  await page.keyboard.press('f');
  await card('Table bronze.orders').getByTitle('Drag or click to wire the next hop').hover();
  await page.mouse.down();
  const gold = (await page.locator('.lane[data-tier=gold]').boundingBox())!;
  await page.mouse.move(gold.x + gold.width / 2, gold.y + 8, { steps: 4 });
  await page.mouse.up();
  await card('Table gold.orders').waitFor();
});

test("what is shown is the engine's state, after a reload, in a second tab and after a restart", async () => {
  const { page, home, folder, server, button, card, inspector, dialog, tree, addStep, goTo, cells, rowsOf, query } =
    await withShop({
      price: { sql: 'SELECT * FROM STREAM bronze.orders', table: 'silver.priced' },
      // Its items match as well as those of the prices, but it is no lookup.
      total: { sql: 'SELECT item, sum(qty) AS sold FROM bronze.orders GROUP BY item', table: 'gold.total' },
    });
  const second = userOf(await page.context().newPage());
  await second.page.goto(server.url);
  await card('Hop price').click();
  await addStep('Join');
  await page.keyboard.press('Escape');
  land(folder, 'prices/new.csv', 'item,price', 'tea,11');
  const expectNotices = async (user: Pick<typeof second, 'inspector'>) => {
    await user.inspector.getByText('The edit holds for new input').waitFor();
    await user.inspector.getByText('so rows multiply').waitFor();
  };
  await expectNotices(second);
  await button('Slow motion').click();
  await page.getByRole('menuitem', { name: 'Hold each phase for 5 s' }).click();
  await second.button('Slow motion').getByText('5 s').waitFor();
  await second.page.close();
  await page.reload();
  await expectNotices({ inspector });
  await server.stop();
  const restarted = await serve(home, folder);
  onTestFinished(() => restarted.stop());
  await page.goto(restarted.url);
  await expectNotices({ inspector });

  await button('Keep only the newest').click();
  await inspector.getByText('so rows multiply').waitFor({ state: 'detached' });
  await button('Full refresh…', inspector).click();
  await button('Full refresh', dialog).click();
  await expect.poll(() => query('SELECT qty, price FROM silver.priced ORDER BY qty').join(' ')).toBe('1,11 2,20 4,');
  await inspector.getByText('The edit holds for new input').waitFor({ state: 'detached' });

  await button('Start load').click();
  landOrders(folder, '2.csv', '10:00:00,tea,8');
  await expect.poll(() => rowsOf('bronze.orders')).toBe(4);
  query('RESTORE TABLE bronze.orders TO VERSION AS OF 1 FORCE');
  await goTo('Tables');
  await tree.getByTitle('bronze.orders', { exact: true }).click();
  await page.getByRole('button', { name: /RESTORE to version 1/ }).waitFor();
  await page.getByRole('searchbox', { name: 'Search rows' }).fill('rice');
  await page.getByRole('tab', { name: 'Details' }).click();
  await page.getByRole('tab', { name: 'Rows' }).click();
  await expect.poll(() => cells()).toHaveLength(1);
  await button('Why is it stale?').click();
  await page.getByText('A restore took 1 row that load had written out of bronze.orders').waitFor();
  await goTo('Zones');
  await page.getByRole('row', { name: /2\.csv Undone/ }).waitFor();
});
