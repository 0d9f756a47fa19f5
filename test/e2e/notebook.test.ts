import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openStudio, useBrowser } from './studio';

useBrowser();

test('a query is written with completion, mended, charted and pinned, and the chart moves when a file lands', async () => {
  const { page, folder, button, topBar, dialog, goTo } = await openStudio({ isSchool: true });
  await button('Start all').click();
  await button('New notebook').click();
  const editor = page.getByLabel('SQL of cell 1');
  const complete = async (typed: string, option: RegExp) => {
    await editor.pressSequentially(typed);
    await page.getByRole('option', { name: option }).click();
  };
  await editor.pressSequentially('SELECT “all” AS kind, ');
  await editor.pressSequentially('count_i');
  await page.locator('.function-help', { hasText: 'count_if(' }).waitFor();
  await page.getByRole('option', { name: /count_if/ }).click();
  await complete('quanti', /quantity/);
  await editor.pressSequentially(' > 0');
  await editor.press('End');
  await complete(' AS orders FROM silver.enr', /silver\.enrollments/);
  await editor.press('ControlOrMeta+Enter');

  const error = page.getByRole('alert');
  await expect.poll(() => error.innerText()).toMatch(/curly[^]*line 1, column 8/i);
  expect(await editor.locator('.cm-lintRange-error').first().innerText()).toContain('“');
  await error.getByRole('button').click();
  await button('Run cell').click();
  await page.getByRole('gridcell', { name: 'all' }).waitFor();

  await button('Chart').click();
  await page.getByRole('img', { name: 'bar chart of orders by kind' }).locator('rect, path').first().waitFor();
  await button('Pin to dashboard').click();
  await dialog.getByLabel('Title').fill('Orders');
  await button('Pin', dialog).click();
  await goTo('Dashboard');
  const drawing = page.getByRole('article', { name: 'Orders' }).getByRole('img');
  const bar = async () => `${await drawing.locator('[aria-label=bar]').innerHTML()} ${await drawing.textContent()}`;
  const before = await bar();
  await button('Land a file', topBar).click();
  await expect.poll(bar).not.toBe(before);

  expect(readFileSync(join(folder, 'notebooks/Notebook 1.sql'), 'utf8')).toMatch(
    /^-- Databricks notebook source\n-- MILLPOND chart .*\nSELECT .all. AS kind, count_if\(quantity > 0\) AS orders FROM silver.enrollments\n$/,
  );
});

const COURSE = `-- Databricks notebook source
-- MAGIC %md
-- MAGIC # A <i>course</i> <img src=x onerror=alert(1)><script>alert(2)</script>

-- COMMAND ----------

CREATE TEMP VIEW numbers AS SELECT * FROM VALUES (1), (2) AS t(n);
SELECT sum(n) AS total FROM numbers

-- COMMAND ----------

SELECT 1;
SELECT nope FROM numbers

-- COMMAND ----------

CREATE TABLE never (a INT)
`;

function withNotebook(text: string) {
  return (folder: string) => {
    mkdirSync(join(folder, 'notebooks'));
    writeFileSync(join(folder, 'notebooks/course.sql'), text);
  };
}

test("a Databricks export runs up to its first error, and another program's edit is never overwritten", async () => {
  const { page, folder, button, tree, cells, write, query } = await openStudio({ prepare: withNotebook(COURSE) });
  await button('course', tree).click();
  await page.getByRole('heading', { name: 'A course Picture', exact: true }).locator('i').waitFor();
  expect(await page.locator('.prose :is(img, script)').count()).toBe(0);
  await button('Run all').click();
  await expect.poll(() => page.getByRole('alert').innerText()).toMatch(/nope[^]*line 2, column 8/);
  await expect.poll(() => cells()).toEqual([['3']]);
  expect(query('SHOW TABLES')).toEqual([]);
  await button('History').click();
  await expect
    .poll(() => page.getByRole('complementary', { name: 'Query history' }).getByRole('button').count())
    .toBe(2);

  const path = join(folder, 'notebooks/course.sql');
  writeFileSync(path, 'SELECT 42\n');
  await write(page.getByLabel('SQL of cell 4'), 'SELECT 7');
  await button('Reload from disk').click();
  await expect.poll(() => page.getByLabel('SQL of cell 1').innerText()).toBe('SELECT 42');
  expect(readFileSync(path, 'utf8')).toBe('SELECT 42\n');
});

test('a long query is cancelled, and the next one runs', async () => {
  const { page, button, tree, cells, write } = await openStudio({
    prepare: withNotebook('SELECT count(*) FROM range(1000000000000) WHERE id % 7 = 3'),
  });
  await button('course', tree).click();
  await button('Run cell').click();
  await page.getByText('Running…').waitFor();
  await button('Cancel').click();
  await page.getByText('Cancelled').waitFor();
  await write(page.getByLabel('SQL of cell 1'), 'SELECT 1 + 1');
  await button('Run cell').click();
  await expect.poll(() => cells()).toEqual([['2']]);
});

test('a query on a stream is live until it is stopped, and then keeps its last rows', async () => {
  const { page, button, topBar, tree, cells, write } = await openStudio({ isSchool: true });
  await button('Start all').click();
  await button('New notebook').click();
  await write(
    page.getByLabel('SQL of cell 1'),
    'CREATE TEMP VIEW arriving AS SELECT * FROM STREAM bronze.enrollments; SELECT count(*) FROM arriving',
  );
  await button('Run cell').click();
  await expect.poll(() => cells()).toEqual([['1000']]);
  await button('Land a file', topBar).click();
  await expect.poll(() => cells()).toEqual([['2000']]);

  await button('Stop the live query').click();
  await page.getByText('Live', { exact: true }).waitFor({ state: 'detached' });
  await button('Land a file', topBar).click();
  await tree.getByTitle('bronze.enrollments').getByText('3K').waitFor();
  await page.getByTitle('Sort by count').click();
  await expect.poll(() => cells()).toEqual([['2000']]);
});
