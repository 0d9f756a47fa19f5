import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { audit } from './audit';
import { serve } from './launch';
import { numEnrollmentFiles, openStudio, useBrowser, userOf } from './studio';

useBrowser();

test('the diagram adds up to what was sent, and the keyboard opens the rows of a number at their lines', async () => {
  const { page, folder, button, dialog, goTo, cells, query } = await openStudio({
    isSchool: true,
    colorScheme: 'dark',
  });
  await page.setViewportSize({ width: 1024, height: 640 });
  await page.emulateMedia({ reducedMotion: 'reduce' });
  await goTo('Zones');
  await page.getByLabel('Malformed row').check();
  await button('Land one').click();
  await button('Balance').click();
  await button('Not read −1,000 in enrollments').waitFor();

  await button('Start all').click();
  await page.getByText('More has happened since this count.').waitFor();
  await expect.poll(() => query("SELECT rows_read FROM stream_balance('to_silver')")).toEqual([[2000]]);
  await button('Count again').press('Enter');
  const [[numFiltered]] = query('SELECT count(*) FROM bronze.enrollments WHERE quantity <= 0');
  const filtered = button(`Filtered out −${numFiltered} in to_silver`);
  for (const name of ['Sent 2,000 in enrollments', 'Read 2,000 in to_bronze', 'Unmatched −1 in to_silver'])
    await button(name).waitFor();
  await expect.poll(() => page.getByText('Adds up').count()).toBe(4);
  const diagram = page.getByRole('group', { name: 'Flow of rows' });
  expect(await diagram.evaluate((element) => element.scrollWidth - element.clientWidth)).toBe(0);

  await button(/^Written .* in to_silver/).focus();
  await page.keyboard.press('Tab');
  await page.keyboard.press('Enter');
  const rows = page.getByRole('region', { name: 'Rows behind the number' });
  await rows.getByText(`${numFiltered} rows`).waitFor();
  await expect.poll(async () => (await cells(rows))[0]?.[2]).toMatch(/quantity > 0/);
  const [[file, line]] = await cells(rows);
  const lines = readFileSync(join(folder, 'landing/enrollments', file!), 'utf8').split('\n');
  expect(JSON.parse(lines[Number(line) - 1]).quantity).toBeLessThanOrEqual(0);
  await audit(page);
  await page.keyboard.press('Escape');
  await rows.waitFor({ state: 'detached' });
  expect(await filtered.evaluate((element) => element === document.activeElement)).toBe(true);

  await button('Batches 0–1 of to_bronze').press('Enter');
  await dialog.getByLabel('Batches').fill('1 to 0');
  await page.keyboard.press('Enter');
  await dialog.getByText('is not a range of batches').waitFor();
  await dialog.getByLabel('Batches').fill('1');
  await page.keyboard.press('Enter');
  await button('Read 1,000 in to_bronze').waitFor();

  // The one broken line is one malformed row, and is not counted again as rescued.
  await goTo('Zones');
  const counts = page.getByRole('row', { name: /02\.json/ }).locator('td.number');
  await expect.poll(() => counts.allInnerTexts()).toEqual(['1,000', '0', '1', '0']);
});

test("the simulator's settings are those that play, after a reload, in a second tab and after a restart", async () => {
  const { page, home, folder, server, button, goTo } = await openStudio({ isSchool: true });
  const simulator = page.getByRole('complementary', { name: 'Simulator' });
  const numFiles = () => numEnrollmentFiles(folder);
  await goTo('Zones');
  await page.getByLabel('Rows a file').fill('5');
  await page.getByLabel('Files a second').fill('0.001');
  await page.getByLabel('Late rows').check();
  await button('Play').click();
  await expect.poll(numFiles).toBe(2);

  await page.reload();
  await goTo('Zones');
  await simulator.getByText('Playing').waitFor();
  expect(await page.getByLabel('Files a second').inputValue()).toBe('0.001');
  expect(await page.getByLabel('Late rows').isChecked()).toBe(true);

  const other = userOf(await page.context().newPage());
  await other.page.goto(server.url);
  await other.goTo('Zones');
  await other.page.getByLabel('Files a second').fill('30');
  await expect.poll(numFiles).toBeGreaterThan(21);
  await other.button('Stop').click();
  await other.page.close();
  await button('Play').waitFor();
  expect(await page.getByLabel('Files a second').inputValue()).toBe('30');

  await server.stop();
  const again = await serve(home, folder);
  try {
    await page.goto(again.url);
    await goTo('Zones');
    const numSent = numFiles() - 1;
    await simulator.getByText(`${(1000 + 5 * numSent).toLocaleString('en-US')} rows in ${numSent + 1} files`).waitFor();
    expect(await simulator.innerText()).toMatch(
      new RegExp(`Hours behind\\s+${numSent} rows[^]*The newest 20 are listed`),
    );
    expect(await page.getByLabel('Rows a file').inputValue()).toBe('5');
  } finally {
    await again.stop();
  }
});
