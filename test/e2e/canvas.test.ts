import { readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { GOLD, openStudio, useBrowser } from './studio';

useBrowser();

test('a second input is joined on the likely key, and an edit by hand is never lost', async () => {
  const { page, home, folder, button, canvas, card, inspector, dialog, data, cells, drop, wire, write, pipeline } =
    await openStudio();
  const markup = '<img src=x onerror=reportError(1)>';
  writeFileSync(join(home, 'orders.csv'), `shop,${markup}\n007,1\n12,2\n`);
  writeFileSync(join(home, `shops (${markup}).csv`), 'code,city\n007,Oslo\n12,<b>Rome</b>\n');
  await button('Use an empty canvas').click();
  await drop(page.getByText('No pipeline yet'), join(home, 'orders.csv'), join(home, `shops (${markup}).csv`));
  await card('Hop shops_to_bronze').getByText('batch 0').waitFor();
  await data.getByText(`shops (${markup}).csv`).waitFor();
  await inspector.getByText('A number would lose its leading zero or plus.').waitFor();

  await wire('Table bronze.orders');
  await card('Hop orders_to_silver').waitFor();
  await wire('Table bronze.shops', 'Hop orders_to_silver');
  await page.getByText('Joined on shop = code: 100% of the rows find a partner').waitFor();
  const output = data.getByRole('group', { name: 'Output' });
  await output.getByText(markup).waitFor();
  await expect.poll(async () => (await cells(output)).map((row) => row[0]).sort()).toEqual(['007', '12']);
  await inspector.getByRole('checkbox', { name: 'city' }).waitFor();
  await expect.poll(() => canvas.locator('.unrelated').count()).toBe(0);

  const hop = () => pipeline().streams.orders_to_silver;
  const { sql } = hop();
  expect(sql).toContain('LEFT JOIN bronze.shops AS s\n  ON o.shop = s.code');
  const path = join(folder, 'pipeline.json');
  writeFileSync(path, readFileSync(path, 'utf8').replace('s.city', 'upper(s.city) AS city'));
  await inspector.getByText('The SQL was edited by hand').waitFor();
  await button('Undo').click();
  await page.getByText(/was changed elsewhere in the meantime/).waitFor();
  await button('Dismiss').click();
  await button('Go back to the steps…').click();
  await button('Replace the SQL', dialog).click();
  await expect.poll(() => hop().sql).toBe(sql);
  await button('Undo').click();
  await expect.poll(() => hop().sql).toContain('upper(s.city)');

  await write(inspector.getByLabel('Hop SQL'), 'SELECT city FROM STREAM bronze.shops');
  await expect.poll(async () => (await cells(output)).sort()).toEqual([['<b>Rome</b>'], ['Oslo']]);
  expect(await page.locator('img[src=x], .grid b').count()).toBe(0);
});

test('nodes are selected, copied, moved, deleted, annotated and pictured, and all of it can be undone', async () => {
  const { page, button, canvas, card, inspector, dialog, pipeline } = await openStudio({ isSchool: true });
  const { keyboard, mouse } = page;
  const original = pipeline();
  await card('Table bronze.enrollments').click();
  const isFaded = (label: string) => card(label).evaluate((node) => node.classList.contains('unrelated'));
  await expect
    .poll(() => Promise.all(['Zone enrollments', `Table ${GOLD}`, 'Zone students'].map(isFaded)))
    .toEqual([false, false, true]);

  const [first, last] = [(await card('Hop to_silver').boundingBox())!, (await card('Hop to_gold').boundingBox())!];
  await keyboard.down('Shift');
  await mouse.move(first.x + 20, first.y - 10);
  await mouse.down();
  await mouse.move(last.x + 20, last.y + 10, { steps: 4 });
  await mouse.up();
  await keyboard.up('Shift');
  await inspector.getByRole('heading', { name: '2 selected' }).waitFor();
  await keyboard.press('ControlOrMeta+c');
  await page.getByText('Copied 2 hops').waitFor();
  await keyboard.press('ControlOrMeta+v');
  await card(`Table ${GOLD}_2`).waitFor();
  await expect.poll(() => pipeline().streams.to_gold_2?.sql).toContain('FROM STREAM silver.enrollments_2');

  await card('Hop to_gold_2').click({ position: { x: 8, y: 8 } });
  await card('Hop to_silver_2').click({ position: { x: 8, y: 8 }, modifiers: ['ControlOrMeta'] });
  await inspector.getByRole('heading', { name: '2 selected' }).waitFor();
  await keyboard.press('Shift+ArrowDown');
  await expect.poll(() => Object.keys(pipeline().positions ?? {})).toEqual(['stream:to_silver_2', 'stream:to_gold_2']);
  await button('Lay out automatically').click();
  await expect.poll(() => pipeline().positions).toBeUndefined();
  await keyboard.press('Delete');
  await button('Delete them', dialog).click();
  await card('Hop to_gold_2').waitFor({ state: 'detached' });

  await button('Add a note').click();
  await card('Note').locator('textarea:focus').waitFor();
  await keyboard.type('<i>Ask first</i>');
  await button('Minimap').click();
  await canvas.getByRole('img', { name: 'Minimap' }).waitFor();
  await expect.poll(() => pipeline().notes?.note.text).toBe('<i>Ask first</i>');

  const downloading = page.waitForEvent('download');
  await button('Export as a picture').click();
  const picture = readFileSync(await (await downloading).path());
  const numColours = await page.evaluate(async (bytes) => {
    const image = await createImageBitmap(new Blob([new Uint8Array(bytes)]));
    const context = new OffscreenCanvas(image.width, image.height).getContext('2d')!;
    context.drawImage(image, 0, 0);
    return new Set(new Uint32Array(context.getImageData(0, 0, image.width, image.height).data.buffer)).size;
  }, Array.from(picture));
  expect(numColours).toBeGreaterThan(500);

  const finished = pipeline();
  for (let count = 0; count < 10; count++) await keyboard.press('ControlOrMeta+z');
  await expect.poll(pipeline).toEqual(original);
  for (let count = 0; count < 10; count++) await keyboard.press('ControlOrMeta+Shift+z');
  await expect.poll(pipeline).toEqual(finished);
});

test('slow motion holds a real batch, and an edit stops its hop and says what it needs', async () => {
  const { page, folder, button, card, inspector, dialog, write, rowsOf, query } = await openStudio({ isSchool: true });
  await button('Slow motion').click();
  await page.getByRole('menuitem', { name: 'Hold each phase for 15 s' }).click();
  await button('Start all').click();
  const before = (await rowsOf('bronze.enrollments'))!;
  const plans = readdirSync(join(folder, 'checkpoints/to_bronze/offsets'));
  await button('Land a file', card('Zone enrollments')).click();
  await page.getByRole('status', { name: 'Held batch' }).getByText('It has found new input.').waitFor();
  await card('Hop to_bronze').getByRole('img', { name: 'Phase 1 of 5, discover' }).waitFor();
  expect(readdirSync(join(folder, 'checkpoints/to_bronze/offsets'))).toEqual(plans);
  await page.keyboard.press('m');
  await expect.poll(() => rowsOf('bronze.enrollments')).toBe(before + 1000);

  await card('Hop to_gold').getByRole('button').first().click();
  const sql = (name: string) => `SELECT student_id, sum(quantity) AS ${name} FROM STREAM silver.enrollments GROUP BY 1`;
  await write(inspector.getByLabel('Hop SQL'), sql('courses'));
  await inspector.getByText(/This edit needs a full refresh/).waitFor();
  await card('Hop to_gold').getByText('Stopped').waitFor();
  await button('Full refresh…', inspector).click();
  await button('Full refresh', dialog).click();
  await inspector.getByRole('alert').waitFor({ state: 'detached' });
  await button('Start', inspector).click();
  await expect.poll(() => rowsOf(GOLD)).toBe(query('SELECT count(DISTINCT student_id) FROM silver.enrollments')[0][0]);

  await write(inspector.getByLabel('Hop SQL'), sql('course'));
  await button('Rename it to courses').click();
  await expect.poll(() => inspector.getByLabel('Hop SQL').innerText()).toBe(sql('courses'));
});
