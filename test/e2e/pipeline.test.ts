import { readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { GOLD, openStudio, useBrowser } from './studio';

useBrowser();

test('one click starts the school example, and a dropped file changes gold', async () => {
  const { page, home, button, card, data, cells, drop, rowsOf, query } = await openStudio();
  await button('Start the school example').click();
  await expect.poll(() => rowsOf(GOLD)).toBeGreaterThan(0);
  await expect
    .poll(() => rowsOf(GOLD))
    .toBe(
      query(
        `SELECT count(*) FROM (SELECT DISTINCT student_id, to_date(formatted_timestamp) FROM silver.enrollments)`,
      )[0][0],
    );
  const [goldBefore, bronzeBefore] = [await rowsOf(GOLD), await rowsOf('bronze.enrollments')];

  const [[student_id]] = query('SELECT min(student_id) FROM students');
  const enrollment = (quantity) =>
    JSON.stringify({ enroll_id: `dropped-${quantity}`, enroll_timestamp: 2_000_000_000, student_id, quantity });
  writeFileSync(join(home, 'mine.json'), [400, 21, 0].map(enrollment).join('\n'));
  await drop(card('Zone enrollments'), join(home, 'mine.json'));
  await expect.poll(() => rowsOf(GOLD)).toBe(goldBefore! + 1);
  await expect.poll(() => rowsOf('bronze.enrollments')).toBe(bronzeBefore! + 3);

  await card(`Table ${GOLD}`).click();
  await data.getByRole('searchbox').fill('2033-05-18');
  await expect
    .poll(() => cells(data))
    .toEqual([[student_id, expect.stringContaining('@'), '2033-05-18 00:00:00', '421']]);

  await data.getByRole('group', { name: 'History' }).getByRole('button').nth(1).click();
  await data.getByText(`0 of ${goldBefore!.toLocaleString('en-US')} rows`).waitFor();
  await data.getByRole('button', { name: /^As of version/ }).click();
  await expect.poll(() => cells(data)).toHaveLength(1);

  await button('Land a file', card('Zone enrollments')).click();
  await expect.poll(() => rowsOf('bronze.enrollments')).toBe(bronzeBefore! + 1003);
  await button('Stop all').click();
  await page.getByText('No hop is running').waitFor();
});

test('a file that lands while its hop is stopped waits on the edge until the hop starts', async () => {
  const { page, button, rowsOf } = await openStudio({ isSchool: true });
  await expect.poll(() => rowsOf('bronze.enrollments')).toBeGreaterThan(0);
  const before = (await rowsOf('bronze.enrollments'))!;
  await page.keyboard.press('l');
  await page.getByRole('img', { name: '1 file waiting for to_bronze' }).waitFor();
  await button('Start to_bronze').click();
  await expect.poll(() => rowsOf('bronze.enrollments')).toBe(before + 1000);
  await page.getByRole('img', { name: '1 commit waiting for to_silver' }).waitFor();
});

test('a pipeline is wired from a CSV file, its SQL is mended, and a hop is deleted', async () => {
  const { page, home, folder, button, card, dialog, inspector, data, cells, drop, write, wire, rowsOf, pipeline } =
    await openStudio();
  writeFileSync(join(home, 'Sales 2024.csv'), 'item,sold\npen,2\nink,5\npen,4\n');
  await button('Use an empty canvas').click();
  await drop(page.getByText('No pipeline yet'), join(home, 'Sales 2024.csv'));
  await expect.poll(() => rowsOf('bronze.sales')).toBe(3);

  await wire('Table bronze.sales');
  await inspector.getByRole('tab', { name: 'Settings' }).click();
  await inspector.getByLabel('Target table').fill('gold.totals');
  await write(
    inspector.getByLabel('Hop SQL'),
    'SELECT item,\n  sum(solt) AS sold FROM STREAM bronze.sales GROUP BY item',
  );
  await expect
    .poll(() => inspector.getByRole('alert').innerText())
    .toMatch(/solt[^]*sold[^]*line 2, column 7[^]*UNRESOLVED_COLUMN/);
  await write(inspector.getByLabel('Hop SQL'), 'SELECT item, sum(sold) AS sold FROM STREAM bronze.sales GROUP BY item');
  await inspector.getByText(/^Append mode writes a row once/).waitFor();
  await button('Use complete mode').click();
  await button('Start', inspector).click();
  await data.getByRole('tab', { name: 'Written' }).click();
  await expect.poll(() => rowsOf('gold.totals')).toBe(2);
  await expect
    .poll(async () => (await cells(data)).sort())
    .toEqual([
      ['ink', '5'],
      ['pen', '6'],
    ]);

  await button('Delete hop', inspector).click();
  await button('Cancel', dialog).click();
  expect(Object.keys(pipeline().streams)).toContain('sales_to_silver');
  await button('Delete hop', inspector).click();
  await button('Delete hop', dialog).click();
  await card('Hop sales_to_silver').waitFor({ state: 'detached' });
  expect(Object.keys(pipeline().streams)).toEqual(['sales_to_bronze']);
  expect(readdirSync(join(folder, 'tables/gold'))).toEqual(['totals']);
});

test('the palette adds a hop by keyboard, and a dragged node keeps its place', async () => {
  const { page, card, dialog, pipeline } = await openStudio({ isSchool: true });
  await card('Zone students').getByRole('button', { name: 'students' }).hover();
  await page.mouse.down();
  await page.mouse.move(300, 380, { steps: 5 });
  await page.mouse.up();
  await expect.poll(() => Object.keys(pipeline().positions ?? {})).toEqual(['zone:students']);

  for (const command of ['zone students', 'add a hop']) {
    await page.keyboard.press('ControlOrMeta+k');
    await dialog.getByRole('combobox', { name: 'Command' }).fill(command);
    await page.keyboard.press('Enter');
  }
  await dialog.getByLabel('Name').press('Enter');
  await card('Hop students_to_bronze').waitFor();
  expect(pipeline().streams.students_to_bronze).toEqual({
    sql: 'SELECT *\nFROM STREAM students',
    table: 'bronze.students',
    options: { mergeSchema: 'true' },
  });
});

test('a file of another format is asked about before it lands', async () => {
  const { home, folder, button, card, dialog, drop } = await openStudio({ isSchool: true });
  writeFileSync(join(home, '<b>odd.csv'), 'a\n1\n');
  const before = readdirSync(join(folder, 'landing/enrollments'));
  await drop(card('Zone enrollments'), join(home, '<b>odd.csv'));
  await dialog.getByText('<b>odd.csv does not look like JSON').waitFor();
  await button('Cancel', dialog).click();
  expect(readdirSync(join(folder, 'landing/enrollments'))).toEqual(before);
});

test('a broken line is pointed out on the canvas with its file and line, and the other rows flow on', async () => {
  const { page, folder, button, card, inspector, rowsOf } = await openStudio({ isSchool: true });
  await button('Start all').click();
  await page.getByText(/^(\d) of \1 hops running/).waitFor();
  const before = (await rowsOf('silver.enrollments'))!;
  const [line] = readFileSync(join(folder, 'landing/enrollments/01.json'), 'utf8').split('\n');
  writeFileSync(
    join(folder, 'landing/enrollments/torn.json'),
    `${JSON.stringify({ ...JSON.parse(line), quantity: 1 })}\n{oops\n`,
  );
  await card('Hop to_bronze')
    .getByRole('img', { name: /not valid JSON/ })
    .waitFor();
  await inspector.getByText(/torn\.json, line 2/).waitFor();
  await expect.poll(() => rowsOf('silver.enrollments')).toBe(before + 1);
});

test('a malformed pipeline.json is reported with its place, until it is mended', async () => {
  const { page, folder, card } = await openStudio({ isSchool: true });
  await card('Hop to_gold').waitFor();
  const path = join(folder, 'pipeline.json');
  const text = readFileSync(path, 'utf8');
  writeFileSync(path, text.replace('1,', '1'));
  await expect
    .poll(() => page.getByRole('alert').allInnerTexts())
    .toEqual([expect.stringMatching(/comma[^]*pipeline\.json, line \d+/)]);
  writeFileSync(path, text);
  await page.getByRole('alert').waitFor({ state: 'detached' });
});

test('the page says when it lacks the token, and when the engine has gone', async () => {
  const { page, server, button } = await openStudio();
  await page.goto(new URL('/', server.url).href);
  await page.getByText('The access token is missing or wrong.').waitFor();
  await page.goto(server.url);
  await button('Start the school example').waitFor();
  await server.stop();
  await page.getByText('The engine does not answer.').waitFor();
});

test('after a lost connection the page catches up with what it missed', async () => {
  const { page, folder, card } = await openStudio({ isSchool: true });
  const sockets = [];
  await page.routeWebSocket(/events/, (socket) => {
    // The first connection hears nothing, as if it had broken unnoticed.
    if (sockets.push(socket) > 1) socket.connectToServer();
  });
  await page.reload();
  const numFiles = readdirSync(join(folder, 'landing/enrollments')).length;
  await card('Zone enrollments').getByRole('button', { name: 'Land a file' }).click();
  await page.getByText(/^Landed/).waitFor();
  await sockets[0].close();
  await card('Zone enrollments')
    .getByText(`${numFiles + 1} files`)
    .waitFor();
});
