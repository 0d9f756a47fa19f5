import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { audit } from './audit';
import { runCli } from './launch';
import { openStudio, useBrowser } from './studio';

useBrowser();

const PIPELINE = {
  formatVersion: 1,
  zones: { orders: { path: 'landing/orders', format: 'csv', schema: 'id INT, item STRING, qty INT' } },
  streams: {
    load: { sql: 'SELECT * FROM STREAM orders', table: 'bronze.orders' },
    total: { sql: 'SELECT sum(qty) AS qty FROM STREAM bronze.orders', table: 'gold.total', outputMode: 'complete' },
  },
};

function land(folder: string, name: string, ...lines: string[]) {
  writeFileSync(join(folder, 'landing/orders', name), ['id,item,qty', ...lines, ''].join('\n'));
}

/** Version 1 of bronze.orders has three orders, of 6 items in all. */
function withOrders(then: (folder: string) => void, colorScheme?: 'light' | 'dark') {
  return openStudio({
    colorScheme,
    prepare(folder) {
      mkdirSync(join(folder, 'landing/orders'), { recursive: true });
      writeFileSync(join(folder, 'pipeline.json'), JSON.stringify(PIPELINE));
      land(folder, '1.csv', '1,tea,1', '2,rice,2', '3,honey,3');
      runCli(folder, 'run', folder, '--available-now');
      then(folder);
    },
  });
}

test.each(['light', 'dark'] as const)('a restore that would lose rows leads to an undo, in %s', async (scheme) => {
  const { page, folder, button, topBar, tree, dialog, goTo, cells, query } = await withOrders(
    (lake) => runCli(lake, 'sql', lake, 'DELETE FROM bronze.orders WHERE id < 3'),
    scheme,
  );
  land(folder, '2.csv', '4,salt,10');
  await goTo('Monitor');
  await button('Start all', topBar).click();
  await button('Undo version 2…').waitFor();
  await audit(page, `stopped-at-delete-${scheme}`);

  await goTo('Tables');
  await tree.getByTitle('bronze.orders', { exact: true }).click();
  await page.getByRole('button', { name: /^Version 3 / }).waitFor();
  await page.getByRole('button', { name: /^Version 1 / }).click();
  await expect.poll(() => button('Undo this change…').isDisabled()).toBe(true);
  await button('Restore…').click();
  await dialog.getByText('1 row that the hop load has written since').waitFor();
  await audit(page, `restore-${scheme}`);
  await button('Undo version 2 (DELETE) instead…', dialog).click();
  await expect
    .poll(() => cells(dialog))
    .toEqual([
      ['added', '1', 'tea', '1'],
      ['added', '2', 'rice', '2'],
    ]);
  await dialog.getByText('total will need no refresh').waitFor();
  await audit(page, `undo-${scheme}`);
  await button('Undo the change', dialog).click();
  await page.getByRole('button', { name: /^Version 4 .*UNDO of version 2/ }).waitFor();
  await expect.poll(() => query('TABLE gold.total')).toEqual([[16]]);
  await audit(page, `history-${scheme}`);
});

test.each(['light', 'dark'] as const)('an undo says which rows it leaves alone, in %s', async (scheme) => {
  const mistakes = 'UPDATE bronze.orders SET qty = 0; UPDATE bronze.orders SET qty = 20 WHERE id = 2';
  const { page, button, tree, dialog, goTo, cells, query } = await withOrders(
    (lake) => runCli(lake, 'sql', lake, mistakes),
    scheme,
  );
  await tree.getByTitle('bronze.orders', { exact: true }).click();
  await goTo('Tables');
  await page.getByRole('button', { name: /^Version 2 / }).click();
  await button('Undo this change…').click();
  await expect.poll(async () => (await cells(dialog))[0]).toEqual(['left alone', '2', 'rice', '2']);
  await dialog.getByText('total cannot follow').waitFor();
  await audit(page, `conflict-${scheme}`);
  await button('Undo the change', dialog).click();
  await expect.poll(() => query('TABLE gold.total')).toEqual([[24]]);

  await page.getByRole('button', { name: /^Version 2 / }).click();
  await button('Undo this change…').click();
  await dialog.getByText('has been undone already').waitFor();
  await audit(page, `refused-${scheme}`);
});

test('an undo in a table that is written by key does not offer to keep both rows', async () => {
  const { page, button, tree, dialog, goTo, query } = await withOrders((lake) => {
    const byItem = {
      sql: 'SELECT item, sum(qty) AS qty FROM STREAM bronze.orders GROUP BY item',
      table: 'gold.items',
      outputMode: 'update',
    };
    writeFileSync(
      join(lake, 'pipeline.json'),
      JSON.stringify({ ...PIPELINE, streams: { ...PIPELINE.streams, byItem } }),
    );
    runCli(lake, 'run', lake, '--available-now');
    runCli(lake, 'sql', lake, 'DELETE FROM gold.items');
    land(lake, '2.csv', '4,tea,10');
    runCli(lake, 'run', lake, '--available-now');
  });
  await tree.getByTitle('gold.items', { exact: true }).click();
  await goTo('Tables');
  await page.getByRole('button', { name: /^Version 2 / }).click();
  await button('Undo this change…').click();
  await dialog.getByText('1 row changed again afterwards').waitFor();
  expect(await dialog.getByText('Keep both').count()).toBe(0);
  await audit(page, 'keyed-conflict');
  await button('Undo the change', dialog).click();
  await expect.poll(() => query('SELECT count(*), sum(qty) FROM gold.items')).toEqual([[3, 16]]);
});

test('a hop that was renamed by hand stops, and goes on from its old checkpoint', async () => {
  const { page, folder, button, topBar, dialog, goTo, query } = await withOrders((lake) => {
    const path = join(lake, 'pipeline.json');
    writeFileSync(path, readFileSync(path, 'utf8').replace('"load"', '"load_orders"'));
  });
  land(folder, '2.csv', '4,salt,10');
  await button('Start all', topBar).click();
  await page.getByRole('group', { name: 'Hop load_orders' }).click();
  await page.getByText('which already has 3 of them').first().waitFor();
  await audit(page, 'renamed-inspector');
  await goTo('Monitor');
  await button(/^Add all \d rows anyway…/).click();
  await audit(page, 'renamed-anyway');
  await button('Cancel', dialog).click();
  await button('Go on from checkpoints/load').click();
  await expect.poll(() => query('TABLE gold.total')).toEqual([[16]]);
});

test('a refused statement is completed by a button', async () => {
  const { page, button, dialog, write, query } = await withOrders(() => undefined);
  await button('New notebook').click();
  const editor = page.getByLabel('SQL of cell 1');
  await write(
    editor,
    "INSERT INTO bronze.orders VALUES (9, '${item}', 9);\nREFRESH STREAMING TABLE bronze.orders FULL;",
  );
  await button('Run cell').click();
  await button('Set item…').click();
  await dialog.getByLabel('Value').fill('figs');
  await button('Add it', dialog).click();
  await button('Run cell').click();
  await page.getByText('would lose 1 row').waitFor();
  expect(query('SELECT item FROM bronze.orders WHERE id = 9')).toEqual([['figs']]);
  await audit(page, 'cell-refusal');
  await button('Add FORCE to the statement').click();
  await button('Run cell').click();
  await expect.poll(() => query('TABLE gold.total')).toEqual([[6]]);
  await page.getByRole('gridcell', { name: 'total', exact: true }).waitFor();
  expect(query('SELECT count(*) FROM bronze.orders')).toEqual([[3]]);
  // The INSERT before the REFRESH ran once.
  expect(query("SELECT count(*) FROM (DESCRIBE HISTORY bronze.orders) WHERE operation = 'WRITE'")).toEqual([[1]]);
});
