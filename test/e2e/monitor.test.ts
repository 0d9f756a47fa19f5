import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { audit } from './audit';
import { runCli } from './launch';
import { openStudio, useBrowser } from './studio';

useBrowser();

const CLICKS = {
  path: 'landing/clicks',
  format: 'json',
  options: { schemaHints: 'ts TIMESTAMP', maxFilesPerTrigger: '1' },
};
const WINDOWS = {
  sql: "SELECT window.start, page, count(*) AS n FROM STREAM clicks WATERMARK ts DELAY OF INTERVAL 1 MINUTE GROUP BY window(ts, '1 minute'), page",
  table: 'gold.pages',
  expectations: [{ name: 'busy', condition: 'n > 3' }],
};

function withHops(streams: object, colorScheme?: 'light' | 'dark') {
  return openStudio({
    colorScheme,
    prepare(folder) {
      mkdirSync(join(folder, 'landing/clicks'), { recursive: true });
      writeFileSync(
        join(folder, 'pipeline.json'),
        JSON.stringify({ formatVersion: 1, zones: { clicks: CLICKS }, streams }),
      );
      runCli(folder, 'land', folder, 'clicks', '--files', '4', '--rows', '90', '--fault', 'late');
    },
  });
}

test.each(['light', 'dark'] as const)(
  "the monitor shows a hop's charts, batches, state, late rows and checkpoint in %s",
  async (colorScheme) => {
    const { page, button, topBar, goTo, cells } = await withHops({ pages: WINDOWS }, colorScheme);
    const monitor = page.getByRole('region', { name: 'Hop monitor' });
    const openTab = (name: string) => page.getByRole('tab', { name }).click();
    await goTo('Monitor');
    await page.getByText('4 files waiting').waitFor();
    await button('Start all', topBar).click();
    await page.getByText('Waiting for data to arrive').waitFor();
    await audit(page, `hops-${colorScheme}`);
    await button('pages', page.getByRole('table', { name: 'All hops' })).click();
    for (const name of [
      'Input and processing rate',
      'Batch duration by phase',
      'Size of state',
      'Watermark behind the newest event',
      'Rows that fail an expectation',
    ]) {
      await monitor.getByRole('region', { name }).locator('svg').waitFor();
    }
    await expect
      .poll(() => monitor.getByRole('table', { name: 'Expectations' }).innerText())
      .toMatch(/busy\s+warn\s+[1-9]\d*\s+[1-9]/);
    await audit(page, `charts-${colorScheme}`);

    await openTab('Batches');
    await button('Batch 3').click();
    expect(JSON.parse(await monitor.getByRole('group', { name: 'Raw progress' }).innerText())).toMatchObject({
      name: 'pages',
      batchId: 3,
      numInputRows: 90,
    });
    await audit(page, `batches-${colorScheme}`);
    await openTab('State');
    await expect.poll(async () => (await cells(monitor))[0]?.[0]).toContain('2024-05-01 10:1');
    await audit(page, `state-${colorScheme}`);
    await openTab('Rows kept aside');
    await monitor.getByRole('searchbox').fill('late');
    await monitor
      .getByText(/Its window ended at/)
      .first()
      .waitFor();
    await audit(page, `aside-${colorScheme}`);
    await openTab('Checkpoint');
    await button('offsets').click();
    await monitor.getByTitle('offsets/2').click();
    await monitor.getByText(/"path": "03.json"/).waitFor();
    await audit(page, `checkpoint-${colorScheme}`);
  },
);

test('a refusal shows its fix, and one click makes it', async () => {
  const { page, button, topBar, goTo, query, pipeline } = await withHops({
    counts: { sql: 'SELECT page, count(*) AS n FROM STREAM clicks GROUP BY page', table: 'counts' },
    numbers: { sql: 'SELECT CAST(user_id AS INT) AS n FROM STREAM clicks', table: 'numbers' },
  });
  await button('Start all', topBar).click();
  await goTo('Monitor');
  const problems = page.getByRole('complementary', { name: 'Problems' });
  await problems.getByText('STREAMING_OUTPUT_MODE.UNSUPPORTED_OPERATION').waitFor();
  await problems.getByText(/The row is \{"ad_id"/).waitFor();
  if (process.env.MILLPOND_SCREENSHOTS)
    await page.screenshot({ path: `${process.env.MILLPOND_SCREENSHOTS}/problems.png` });
  await button('Use complete mode').click();
  await button('Keep failing rows aside').click();
  await expect.poll(() => page.getByText('Waiting for data to arrive').count()).toBe(2);
  await expect.poll(() => problems.getByRole('alert').count()).toBe(0);
  expect(pipeline().streams).toMatchObject({
    counts: { outputMode: 'complete' },
    numbers: { failedCasts: 'setAside' },
  });
  expect(query("SELECT (SELECT sum(n) FROM counts), count(*) FROM aside_rows('numbers')")).toEqual([[360, 360]]);
});

test('a timed hop counts down, and one that has finished shows its backlog and runs again', async () => {
  const { page, button, card, topBar, inspector, rowsOf } = await withHops({
    timed: { sql: 'SELECT * FROM STREAM clicks', table: 'timed', trigger: { processingTime: '24 hours' } },
    batch: { sql: 'SELECT * FROM STREAM clicks', table: 'batch', trigger: { availableNow: true } },
  });
  await button('Start all', topBar).click();
  await card('Hop timed').getByRole('timer').waitFor();
  await card('Hop batch').getByText('Finished').waitFor();
  await button('Land a file', topBar).click();
  await button('Land made-up rows').click();
  await card('Hop batch').getByRole('button').first().click();
  await inspector.getByText('1 file waiting').waitFor();
  if (process.env.MILLPOND_SCREENSHOTS)
    await page.screenshot({ path: `${process.env.MILLPOND_SCREENSHOTS}/finished.png` });
  await button('Run again', inspector).click();
  await expect.poll(() => rowsOf('default.batch')).toBe(1360);
});

test('a hop gets an expectation, a new name and a full refresh', async () => {
  const { page, button, card, topBar, inspector, dialog, addStep, rowsOf, query } = await withHops({
    load: { sql: 'SELECT * FROM STREAM clicks', table: 'seen' },
  });
  await button('Start all', topBar).click();
  await expect.poll(() => rowsOf('default.seen')).toBe(360);
  await card('Hop load').getByRole('button').first().click();
  const expectation = await addStep('Expect');
  await expectation.getByLabel('Column').selectOption('ad_id');
  await expectation.getByLabel('A row that fails').selectOption('drop');
  if (process.env.MILLPOND_SCREENSHOTS)
    await page.screenshot({ path: `${process.env.MILLPOND_SCREENSHOTS}/rules.png` });
  await button('Start', inspector).click();
  await button('Rename…').click();
  await dialog.getByLabel('New name').fill('ads');
  await button('Rename', dialog).click();
  await button('More for ads').click();
  await page.getByRole('menuitem', { name: 'Full refresh…' }).click();
  await dialog.getByText('Empties default.seen (360 rows).', { exact: false }).waitFor();
  if (process.env.MILLPOND_SCREENSHOTS)
    await page.screenshot({ path: `${process.env.MILLPOND_SCREENSHOTS}/refresh.png` });
  await button('Full refresh', dialog).click();
  const [[numAds]] = query('SELECT count(ad_id) FROM clicks');
  await expect.poll(() => rowsOf('default.seen')).toBe(numAds);
});

test('a long batch shows how many files are left, briefly on the canvas and in full in the monitor', async () => {
  const endless = 'SELECT count(*) AS n FROM range(1000000000000) WHERE id % 7 = 3';
  const { page, button, topBar, goTo } = await openStudio({
    prepare(folder) {
      const zones = { z: { path: 'z', format: 'json', schema: 'id INT' } };
      const streams = { slow: { sql: `SELECT * FROM STREAM z CROSS JOIN (${endless})`, table: 't' } };
      writeFileSync(join(folder, 'pipeline.json'), JSON.stringify({ formatVersion: 1, zones, streams }));
      mkdirSync(join(folder, 'z'));
      for (let id = 0; id < 1001; id++) writeFileSync(join(folder, `z/${id}.json`), JSON.stringify({ id }));
    },
  });
  expect(await page.getByRole('img', { name: '1,001 files waiting for slow' }).textContent()).toBe('1K');
  await button('Start all', topBar).click();
  await goTo('Monitor');
  await page.getByText('Processing new data, with 1,001 files left').waitFor();
});

test.each(['light', 'dark'] as const)(
  'a hop that keeps rewriting its table offers deletion vectors in one click, in %s',
  async (colorScheme) => {
    const sql = "SELECT k, count(*) AS n FROM STREAM src WITH ('maxFilesPerTrigger' = '1') GROUP BY k";
    const { page, button, card, query } = await openStudio({
      colorScheme,
      sql: 'CREATE TABLE src AS SELECT id AS k FROM range(120000)',
      prepare(folder) {
        const streams = { counts: { sql, table: 'gold.counts', outputMode: 'update' } };
        writeFileSync(join(folder, 'pipeline.json'), JSON.stringify({ formatVersion: 1, streams }));
        runCli(folder, 'sql', folder, 'INSERT INTO src SELECT id FROM range(0, 120000, 5000);'.repeat(3));
      },
    });
    await button('Start all').click();
    await card('Hop counts').click();
    await page.getByText('some Delta readers cannot open such a table').waitFor();
    if (process.env.MILLPOND_SCREENSHOTS)
      await page.screenshot({ path: `${process.env.MILLPOND_SCREENSHOTS}/vectors-${colorScheme}.png` });
    await button('Turn on deletion vectors').click();
    await button('Turn on deletion vectors').waitFor({ state: 'detached' });
    expect(query('SHOW TBLPROPERTIES gold.counts')).toContainEqual(['delta.enableDeletionVectors', 'true']);
    query('INSERT INTO src VALUES (0)');
    await expect.poll(() => query('SELECT n FROM gold.counts WHERE k = 0')).toEqual([[5]]);
  },
);
