// Lessons, notebooks and charts say what is so, and keep what was written.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openStudio, shows, useBrowser, userOf } from './studio';

useBrowser();

function withNotebook(name: string, text: string) {
  return (folder: string) => {
    mkdirSync(join(folder, 'notebooks'));
    writeFileSync(join(folder, 'notebooks', name), text);
  };
}

test('a lesson refuses a wrong answer, gets back to the start of the step, and keeps the notebook', async () => {
  const { page, button, card, inspector, goTo, write } = await openStudio({ isSchool: true });
  const guide = page.getByRole('region', { name: 'Guide' });
  const step = async (phase: string) => {
    await button('Step').click();
    await shows(page.getByRole('group', { name: 'Phase', exact: true }), phase);
  };
  await goTo('Learn');
  await page.getByRole('button', { name: /Checkpoints and exactly-once/ }).click();
  await shows(guide, 'The hop is paused inside its first batch');
  await page.setViewportSize({ width: 1024, height: 640 });
  await goTo('Pipeline');
  await card('Hop load').press('Enter');
  await inspector.getByRole('tab', { name: 'Steps' }).waitFor();
  expect(await page.locator('.canvas-bar').evaluate((bar) => bar.scrollWidth - bar.clientWidth)).toBe(0);
  await page.setViewportSize({ width: 1280, height: 720 });
  await goTo('Notebook');
  await button('Create a notebook').click();
  await write(page.getByLabel('SQL of cell 1'), 'SELECT 42 -- mine');
  await goTo('Monitor');
  await step('offsets/0');
  await step('in a file that the log does not name');
  await button('Next', guide).click();
  // Any later event in the workspace counts as an answer, and turns the first of these into the second.
  await expect.poll(() => guide.getByRole('alert').innerText()).toMatch(/paused after discover|gone on to compute/);
  expect(await guide.innerText()).not.toContain('write-ahead log');
  await button('Do it for me').click();
  await shows(guide, 'write-ahead log');
  await button('Next', guide).click();

  await shows(guide, 'Press Step again');
  await button('Resume').click();
  await shows(guide.getByRole('alert'), 'Resume runs them all');
  expect(await button('Next', guide).count()).toBe(0);
  await button('Start this step again').click();
  await guide.getByRole('alert').waitFor({ state: 'detached' });
  await button('Do it for me').waitFor();
  await step('in a file that the log does not name');
  await button('Next', guide).waitFor();

  await button('Reset', guide).click();
  await shows(guide, 'The hop is paused inside its first batch');
  await goTo('Notebook');
  await shows(page.getByLabel('SQL of cell 1'), 'SELECT 42 -- mine');
});

test('live rows, edits, names and tiles survive a reload, and show in a second tab', async () => {
  const jupyter = (title: string) =>
    `{"cells":[{"attachments":{"a.png":{"image/png":"AAAA"}},"cell_type":"markdown","metadata":{},"source":["${title}"]},` +
    '{"cell_type":"code","metadata":{},"source":["display(spark.readStream.table(\\"t\\").groupBy().count())"]},' +
    '{"cell_type":"code","metadata":{},"source":"%%sql\\nINSERT INTO t VALUES (1)"}],"metadata":{},"nbformat":4}';
  const first = await openStudio({
    sql: 'CREATE TABLE t AS SELECT 1 AS n',
    prepare: withNotebook('n.ipynb', jupyter('Old')),
  });
  const { page, folder, button, dialog, tree, write } = first;
  const cell = (number: number, own = page) => own.getByRole('article', { name: `Cell ${number}` });
  const counts = (count: string, own = page) =>
    cell(2, own).getByRole('gridcell', { name: count, exact: true }).waitFor();
  const badge = (text: string, own = page) => shows(cell(2, own).locator('.cell-note .pill').first(), text);
  await button('n.ipynb', tree).click();
  await button('Run cell', cell(2)).click();
  await button('Trust and run', dialog).click();
  await counts('1');
  await button('Stop', cell(2)).click();
  await badge('Stopped');
  await button('Run cell', cell(3)).click();
  await button('Start', cell(2)).click();
  await counts('2');

  await page.reload();
  await button('n.ipynb', tree).click();
  await badge('Live');
  const second = userOf(await page.context().newPage());
  await second.page.goto(first.server.url);
  await second.button('n.ipynb', second.tree).click();
  await button('Run cell', cell(3)).click();
  for (const own of [page, second.page]) await counts('3', own);

  await button('Notebook actions').click();
  await page.getByRole('menuitem', { name: 'Rename…' }).click();
  await dialog.getByLabel('Name').fill('renamed');
  await button('Rename', dialog).click();
  await second.page.getByRole('heading', { name: 'renamed.ipynb' }).waitFor();
  await second.button('Edit the text').click();
  await second.write(second.page.getByLabel('Text of cell 1'), 'New');
  await shows(cell(1), 'New');
  expect(readFileSync(join(folder, 'notebooks/renamed.ipynb'), 'utf8')).toBe(jupyter('New'));
  await second.button('Stop the live query').click();
  await badge('Ended');
  await counts('3');

  await second.goTo('Dashboard');
  await write(page.getByLabel('Python of cell 2'), 'import time; time.sleep(600)');
  await button('Run cell', cell(2)).click();
  await button('Run cell', cell(3)).click();
  await shows(cell(3), 'Waiting for another cell');
  await button('Cancel', cell(2)).click();
  await write(page.getByLabel('Python of cell 2'), 'display(spark.table("t").groupBy().count())');
  await button('Run cell', cell(2)).click();
  await counts('4');
  await button('Pin to dashboard', cell(2)).click();
  await button('Pin', dialog).click();
  await expect.poll(() => second.cells()).toEqual([['4']]);
});

test('a chart stacks only what adds up, in one order, and its ticks tell its values apart', async () => {
  const rows = "(2021, 'b', 1, 100001), (2021, 'a', 2, 100002), (2022, 'a', 3, 100003), (2022, 'b', 4, 100004)";
  const { page, button, tree } = await openStudio({
    prepare: withNotebook('c.sql', `SELECT year, kind, a AS n, b AS n FROM VALUES ${rows} AS t(year, kind, a, b)`),
  });
  const choose = async (choices: Record<string, string>) => {
    for (const [label, value] of Object.entries(choices))
      await page.getByLabel(label, { exact: true }).selectOption(value);
  };
  const drawing = page.locator('.chart-drawing');
  /** The colours of the bars that stand on the axis. */
  const lowest = () =>
    drawing.evaluate((holder) => {
      const bars = [...holder.querySelectorAll('[aria-label=bar] rect')];
      const floor = Math.max(...bars.map((bar) => bar.getBoundingClientRect().bottom));
      return bars
        .filter((bar) => floor - bar.getBoundingClientRect().bottom < 1)
        .map((bar) => bar.getAttribute('fill'))
        .sort();
    });
  const ticks = async (axis: string) =>
    (await drawing.locator(`[aria-label='${axis}-axis tick label'] text`).allTextContents()).filter(Boolean);
  const [a, b] = ['var(--series-1)', 'var(--series-2)'];
  await button('c', tree).click();
  await button('Run cell').click();
  await button('Chart').click();
  await choose({ 'X axis': 'year', 'Y axis': 'n', Series: 'kind' });
  await expect.poll(lowest).toEqual([a, a]);
  await choose({ 'Combine by': 'avg' });
  await expect.poll(lowest).toEqual([a, a, b, b]);
  await choose({ Type: 'scatter', 'Y axis': 'n (2)' });
  await expect.poll(() => ticks('y')).toEqual(['100,001', '100,002', '100,003', '100,004']);
  expect(await ticks('x')).toEqual(['2021', '2022']);
});
