import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Page } from 'playwright-core';
import { expect, test } from 'vitest';
import { jsonLines } from '../support/driver';
import { audit } from './audit';
import { openStudio, shows, useBrowser } from './studio';

useBrowser();

const WINDOWS =
  "SELECT window.start, count(*) AS n FROM STREAM visits WATERMARK ts DELAY OF INTERVAL 5 MINUTES GROUP BY window(ts, '10 minutes')";
const VISITS = jsonLines([{ ts: '2024-05-01T10:01:00Z' }, { ts: '2024-05-01T10:07:00Z' }]);
const ORDERS = jsonLines([
  { id: 1, qty: 2 },
  { id: 2, qty: 3 },
]);

function zone(name: string, schema = 'id INT, qty INT', options = {}) {
  return { [name]: { path: `landing/${name}`, format: 'json', schema, options } };
}

async function openPipeline(pipeline: object, files: Record<string, string>) {
  const prepare = (folder: string) => {
    writeFileSync(join(folder, 'pipeline.json'), JSON.stringify({ formatVersion: 1, ...pipeline }));
    for (const [path, text] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, 'landing', path)), { recursive: true });
      writeFileSync(join(folder, 'landing', path), text);
    }
  };
  return openStudio({ prepare });
}

function named(page: Page, role: 'region' | 'group', name: string) {
  return page.getByRole(role, { name, exact: true });
}

test('a batch is stepped through, crashed and recovered; a lost checkpoint doubles only the naive hop', async () => {
  const { page, button, dialog, cells, goTo } = await openPipeline(
    {
      zones: zone('orders'),
      streams: {
        load: { sql: 'SELECT * FROM STREAM orders', table: 'b' },
        total: { sql: 'SELECT sum(qty) AS qty FROM STREAM b', table: 'g', outputMode: 'complete' },
        safe: { sql: 'SELECT o.* FROM STREAM orders o LEFT ANTI JOIN s USING (id)', table: 's' },
      },
      tables: { s: { schema: 'id INT, qty INT' } },
    },
    { 'orders/a.json': ORDERS },
  );
  const phase = named(page, 'group', 'Phase');
  const chooseHop = (name: string) => page.getByRole('combobox', { name: 'Hop' }).selectOption({ label: name });
  const step = (text: string) =>
    button('Step')
      .click()
      .then(() => shows(phase, text));
  await goTo('Monitor');
  await button('Debugger').click();
  await button('Start paused').click();
  await shows(phase, 'a.json');
  await step('checkpoints/load/offsets/0');
  await shows(phase, '"path": "a.json"');
  await step('in a file that the log does not name');
  for (const side of ['Rows in', 'Rows out'])
    await expect
      .poll(() => cells(named(page, 'group', side)))
      .toEqual([
        ['1', '2'],
        ['2', '3'],
      ]);
  await step('_delta_log/00000000000000000001.json');
  await audit(page);

  await button('Crash lab').click();
  const lab = named(page, 'group', 'Crash and recovery');
  await button('Crash').click();
  await shows(lab, 'A start skips compute and commitTable');
  await shows(lab, 'Not reached: commitBatch');
  await button('Restart').click();
  await shows(lab, 'ran only commitBatch');
  await button('Start all').click();
  const verify = async (table: string, text: string) => {
    const verdict = named(page, 'region', `Verdict on default.${table}`);
    await expect
      .poll(() =>
        button('Verify')
          .click()
          .then(() => verdict.innerText()),
      )
      .toContain(text);
  };
  await verify('g', 'exactly the 1 row');
  await verify('s', 'exactly the 2 rows');

  await chooseHop('total');
  await button('Debugger').click();
  await button('Pause').click();
  await button('Resume').waitFor();
  await button('Crash lab').click();
  for (const hop of ['safe', 'load']) {
    await chooseHop(hop);
    await button('Delete the checkpoint…').click();
    await button('Reset', dialog).click();
    await dialog.waitFor({ state: 'hidden' });
  }
  await verify('b', '0 rows lost, 2 rows doubled');
  await verify('s', 'Nothing lost, nothing doubled');
  await audit(page);

  await chooseHop('total');
  await button('Debugger').click();
  await shows(phase, 'default.b (version 2)');
  await step('offsets/1');
  await step('state/0/2.delta.parquet');
  await button('State: groups').click();
  await expect.poll(() => cells(named(page, 'group', 'State before'))).toEqual([['5']]);
  await expect.poll(() => cells(named(page, 'group', 'State after'))).toEqual([['10']]);
});

test('a click on the event-time chart closes a window, and the timeline goes back to before it', async () => {
  const { page, button, cells, goTo } = await openPipeline(
    { zones: zone('visits', 'ts TIMESTAMP'), streams: { count: { sql: WINDOWS, table: 'g' } } },
    { 'visits/a.json': VISITS },
  );
  await button('Start all').click();
  await goTo('Monitor');
  await button('Event time').click();
  const tool = named(page, 'region', 'Event time');
  const titles = (marks: string) => tool.locator(`svg .${marks} title`).allTextContents();
  await shows(tool, 'The watermark is at 2024-05-01 10:02:00');
  await expect.poll(() => titles('rows')).toEqual(['2024-05-01 10:01:00', '2024-05-01 10:07:00']);
  // Each batch replaces the drawing, so a label is found and measured in one step, from the holder that stays.
  const drawing = tool.getByRole('img');
  const tick = await drawing.evaluate((holder) => {
    const labels = [...holder.querySelectorAll('text')].filter(({ textContent }) => /^10:1[56]$/.test(textContent));
    return labels.at(-1)!.getBoundingClientRect().toJSON();
  });
  await page.mouse.move(tick.x + tick.width / 2, tick.y - 100);
  await page.mouse.down();
  // A click counts even when the chart is drawn again while the button is down.
  const drawnHeight = () => drawing.evaluate((holder) => holder.querySelector('svg')!.getAttribute('height'));
  const pressedHeight = await drawnHeight();
  await page.setViewportSize({ width: 1280, height: 740 });
  await expect.poll(drawnHeight).not.toBe(pressedHeight);
  await page.mouse.up();
  await expect
    .poll(async () => (await titles('windows'))[0])
    .toBe('2024-05-01 10:00:00 to 2024-05-01 10:10:00: closed in batch 3');
  await tool.getByRole('textbox').fill('10:04');
  await button('Send').click();
  await shows(page.getByRole('table', { name: 'Late rows' }), 'Its window ended at 2024-05-01 10:10:00');
  await expect.poll(() => titles('late-rows')).toHaveLength(1);
  await audit(page);

  await button('Timeline').click();
  const [nodes, table] = [
    named(page, 'group', 'The pipeline at that moment'),
    named(page, 'region', 'Table at that moment'),
  ];
  await shows(nodes, '3 files');
  await expect.poll(() => cells(table)).toEqual([['2024-05-01 10:00:00', '2']]);
  const slider = page.getByRole('slider', { name: 'Moment' });
  await slider.fill('3');
  await expect
    .poll(() => nodes.innerText())
    .toMatch(/1 file, last a.json[^]*Batch 1 · nothing new · watermark 10:02:00[^]*Version 2, 0 rows/);
  await expect.poll(() => cells(table)).toEqual([]);
  for (let count = 0; count < 3; count++) await slider.press('ArrowRight');
  await page.getByText('Batch 3 of count read 0 rows and wrote 1 row').waitFor();
  await button('What changed').click();
  await shows(table, '1 added, 0 removed');
  await audit(page);
});

test('each empty table says why, and its action fixes it', async () => {
  const copy = (name: string, rest = '') => ({ sql: `SELECT * FROM STREAM ${name} ${rest}`, table: `from_${name}` });
  const { page, button, tree, inspector, cells } = await openPipeline(
    {
      zones: {
        ...zone('orders'),
        ...zone('nothing'),
        ...zone('hidden'),
        ...zone('broken', 'id INT', { mode: 'DROPMALFORMED' }),
        ...zone('prices', 'id INT, price INT'),
        ...zone('visits', 'ts TIMESTAMP'),
      },
      streams: {
        load: copy('orders'),
        next: { sql: 'SELECT * FROM STREAM from_orders', table: 'downstream' },
        wait: copy('nothing'),
        skip: copy('hidden'),
        reject: copy('broken'),
        filter: { ...copy('from_orders', 'WHERE qty > 100'), table: 'large' },
        match: { ...copy('from_orders', 'JOIN prices USING (id)'), table: 'priced' },
        count: { sql: WINDOWS, table: 'windows' },
      },
    },
    {
      'orders/a.json': ORDERS,
      'hidden/_a.json': ORDERS,
      'broken/a.json': '{"id": 1\n{"id" 2}\n',
      'prices/a.json': jsonLines([{ id: 9, price: 1 }]),
      'visits/a.json': VISITS,
    },
  );
  const why = named(page, 'region', 'Why is it empty, or stale?');
  const ask = async (table: string, sentence: string, action: string) => {
    await button('Pipeline', page.getByRole('navigation', { name: 'Screens' })).click();
    await tree
      .getByRole('button', { name: new RegExp(`^${table}\\b`) })
      .last()
      .click();
    await shows(why, sentence);
    await button(action, why).click();
  };
  const fills = (numRows: string) => shows(page.getByRole('region', { name: 'Data' }), numRows);

  await ask('downstream', 'load is stopped, and 1 file waits in orders.', 'Start 2 hops');
  await fills('2 rows');
  await button('Start all').click();
  await ask('from_nothing', 'No file has landed in nothing.', 'Land a file in nothing');
  await button('Land made-up rows').click();
  await fills('1,000 rows');
  await ask('from_hidden', 'The newest file of hidden, _a.json, was skipped', 'Land it as a.json');
  await fills('2 rows');
  await ask('large', 'None of the 2 rows in batch 0 of filter passed the filter (qty > 100).', 'Edit filter');
  await shows(inspector, 'qty > 100');
  await ask('priced', 'None of the 2 rows in batch 0 of match found a match in prices', 'Edit match');
  await shows(inspector, 'JOIN prices');
  await ask('windows', 'closes only when an event at 10:15 or later arrives', 'Send an event at 10:15');
  await fills('1 row');
  await button('Why is it stale?').click();
  await shows(why, 'an event at 10:25');
  await audit(page);
  await ask('from_broken', 'were rejected as malformed', 'See the rows kept aside');
  await expect.poll(async () => (await cells()).map(([kind]) => kind)).toEqual(['rejected', 'rejected']);
});

test('a lesson checks what the learner does, is remembered, and plays as a demo; a starting point is returned to', async () => {
  const { page, button, card, dialog, topBar, inspector, goTo, rowsOf } = await openPipeline(
    { zones: zone('orders'), streams: { mine: { sql: 'SELECT * FROM STREAM orders', table: 'kept' } } },
    { 'orders/a.json': ORDERS },
  );
  const guide = named(page, 'region', 'Guide');
  const lesson = page.getByRole('button', { name: /The unbounded table/ });
  await goTo('Learn');
  await lesson.waitFor();
  await audit(page);
  await lesson.click();
  await button('Next', guide).click();
  await shows(guide, 'Start the hop');
  await button('Do it for me').waitFor();
  expect(await button('Next', guide).count()).toBe(0);
  await audit(page);
  await card('Hop load').waitFor();
  await button('Start', inspector).click();
  await button('Next', guide).click();
  await shows(guide, 'The last batch read only the new rows');

  await button('Leave the scenario').click();
  await card('Hop mine').waitFor();
  await goTo('Learn');
  await shows(lesson, 'Step 3 of 7');
  await lesson.click();
  await expect.poll(() => rowsOf('bronze.orders')).toBe(5);
  await page.reload();
  await shows(guide, 'Step 3 of 7');
  await guide.getByLabel('Speed').selectOption('16');
  await button('Play as a demo').click();
  await button('Next lesson').waitFor();
  await expect.poll(() => rowsOf('bronze.orders')).toBe(25);
  await button('Reset', guide).click();
  await shows(guide, 'Step 1 of 7');
  await expect.poll(() => rowsOf('bronze.orders')).toBeUndefined();
  await button('Leave the scenario').click();
  await card('Hop mine').waitFor();

  await button('Start all').click();
  await expect.poll(() => rowsOf('default.kept')).toBe(2);
  await goTo('Learn');
  await page.getByText(/^1 of \d+ done$/).waitFor();
  await button('Save a starting point…').click();
  await dialog.getByLabel('Name').fill('two rows');
  await button('Save', dialog).click();
  await button('Land a file', topBar).click();
  await button('Land made-up rows').click();
  await goTo('Pipeline');
  await expect.poll(() => rowsOf('default.kept')).toBe(1002);
  await goTo('Learn');
  await button('Return').click();
  await button('Return', dialog).click();
  await expect.poll(() => rowsOf('default.kept')).toBe(2);
});
