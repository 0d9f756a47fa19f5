// The variations of what test/e2e/truthful.test.ts shows once in the page.
import { existsSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { applyEdits, fromSteps } from '../../engine/api/contract';
import { obstacleToKeeping } from '../../engine/editing/control/keep-flow';
import { markFile } from '../../engine/landing/mark-file';
import { hopFlow } from '../../engine/pipeline/model/flow';
import { openApi } from './open-api';

const LOAD = { sql: 'SELECT * FROM STREAM orders', table: 'bronze.orders' };
const TOTAL = { sql: 'SELECT sum(qty) AS qty FROM STREAM bronze.orders', table: 'gold.total', outputMode: 'complete' };

/** The hops have run on two orders. */
async function openShop(streams: object = {}, sql?: string) {
  const api = await openApi();
  const land = (path: string, text: string | Buffer) => {
    mkdirSync(dirname(join(api.folder, 'landing', path)), { recursive: true });
    writeFileSync(join(api.folder, 'landing', path), text);
  };
  land('orders/1.csv', 'item,qty\ntea,1\nrice,2\n');
  if (sql) await api.run(sql);
  const zones = { orders: { path: 'landing/orders', format: 'csv', schema: 'item STRING, qty INT' } };
  await api.call('savePipeline', { pipeline: { formatVersion: 1, zones, streams: { load: LOAD, ...streams } } });
  const drain = () => api.studio.workspace().streams.drain();
  await drain();
  const edit = (name: string, change: object) => {
    const { pipeline } = api.studio.workspace();
    const edited = { ...pipeline.streams, [name]: { ...pipeline.streams[name], ...change } };
    return api.call('savePipeline', { pipeline: { ...pipeline, streams: edited }, stop: [name] });
  };
  const noticesOf = async (name: string) =>
    (await api.studio.view()).streams.find((hop) => hop.name === name)!.notices.map(({ code }) => code);
  return {
    ...api,
    land,
    drain,
    edit,
    noticesOf,
    rows: async (query: string) => api.rowsOf(await api.call('runQuery', { sql: query })),
  };
}

test('an edit leaves a notice until it is taken back in time, or the hop is refreshed', async () => {
  const { call, land, drain, edit, noticesOf } = await openShop();
  await edit('load', { sql: 'SELECT *\nFROM STREAM orders', trigger: { once: true } });
  expect(await noticesOf('load')).toEqual([]);
  await edit('load', { sql: `${LOAD.sql} WHERE qty > 1` });
  expect(await noticesOf('load')).toEqual(['HOP_EDITED']);
  await edit('load', LOAD);
  expect(await noticesOf('load')).toEqual([]);

  await edit('load', { sql: `${LOAD.sql} WHERE qty > 1` });
  land('orders/2.csv', 'item,qty\nsalt,1\n');
  await drain();
  await edit('load', LOAD);
  await call('renameNode', { id: 'stream:load', to: 'loader' });
  expect(await noticesOf('loader')).toEqual(['HOP_EDITED']);
  await call('refresh', { stream: 'loader', kind: 'full' });
  expect(await noticesOf('loader')).toEqual([]);
});

test("a run's notices outlast the workspace's closing, and so does their dismissal", async () => {
  const { call, folder, land, drain, noticesOf } = await openShop();
  land('orders/2.csv', 'item,qty\nsalt,many\n');
  await drain();
  const before = await noticesOf('load');
  expect(before).toHaveLength(1);
  await call('openWorkspace', { folder });
  expect(await noticesOf('load')).toEqual(before);
  await call('dismissNotices');
  await call('openWorkspace', { folder });
  expect(await noticesOf('load')).toEqual([]);
});

test('a lookup that repeats a key is told of, but not one whose join or step picks one row', async () => {
  const joining = (table: string, on: string) => ({
    sql: `SELECT o.qty, p.price FROM STREAM bronze.orders o JOIN prices p ON o.item = p.item ${on}`,
    table,
  });
  const newest = fromSteps([
    { step: 'read', from: 'bronze.orders' },
    {
      step: 'join',
      with: 'prices',
      type: 'left',
      keys: [{ left: 'item', right: 'item' }],
      columns: [{ name: 'price' }],
      newest: { by: 'day' },
    },
  ]);
  const { call, run, rows, noticesOf } = await openShop(
    {
      current: joining('a', 'AND p.day = 2'),
      ranged: joining('b', 'AND p.day <= o.qty'),
      newest: { ...newest, table: 'c' },
      all: joining('d', ''),
    },
    "CREATE TABLE prices AS FROM VALUES ('tea', 11, 2), ('tea', 10, 1), (NULL, 0, 2), (NULL, 0, 2) t(item, price, day)",
  );
  await expect.poll(() => noticesOf('all')).toEqual(['LOOKUP_REPEATS_KEY']);
  expect(await Promise.all(['current', 'ranged', 'newest'].map(noticesOf))).toEqual([[], [], []]);
  expect(await rows('SELECT item, price FROM c ORDER BY qty')).toEqual([
    ['tea', '11'],
    ['rice', 'null'],
  ]);
  await run("INSERT INTO prices VALUES ('tea', 12, 2)");
  await expect.poll(() => noticesOf('current')).toEqual(['LOOKUP_REPEATS_KEY']);
  await call('dismissNotices');
  expect(await noticesOf('all')).toEqual([]);
});

test.each(['prices USING (item)', 'prices p USING (item)', 'prices AS p ON p.item = o.item'])(
  'the fix for a hop that was written as JOIN %s takes the newest file',
  async (join) => {
    const { call, studio, land, drain, edit, rows } = await openShop();
    land('prices/1.csv', 'item,price\ntea,10\n');
    land('prices/2.csv', 'item,price\ntea,11\n');
    const { pipeline } = studio.workspace();
    const prices = { path: 'landing/prices', format: 'csv', schema: 'item STRING, price INT' };
    await call('savePipeline', { pipeline: { ...pipeline, zones: { ...pipeline.zones, prices } } });
    const sql = `SELECT qty, price FROM STREAM bronze.orders o JOIN ${join} WHERE qty > 0`;
    await edit('price', { sql, table: 'priced' });
    const fix = async () => (await studio.view()).streams[1]!.notices[0]?.quickFix;
    await expect.poll(fix).toBeDefined();
    await edit('price', { sql: applyEdits(sql, (await fix())!.edits) });
    await drain();
    expect(await rows('TABLE priced')).toEqual([['1', '11']]);
  },
);

test('a full refresh judges each hop on the columns that its input will then have', async () => {
  const { call, edit, rows } = await openShop({ total: TOTAL });
  const brokenHop = async () => (await call('planRefresh', { stream: 'load', kind: 'full' })).broken?.stream;
  await edit('load', { sql: 'SELECT item, qty AS sold FROM STREAM orders' });
  expect(await brokenHop()).toBe('total');
  await expect(call('refresh', { stream: 'load', kind: 'full' })).rejects.toMatchObject({
    message: expect.stringContaining('total cannot run'),
  });
  expect(await rows('TABLE gold.total')).toEqual([['3']]);
  await edit('total', { sql: TOTAL.sql.replace('sum(qty)', 'sum(sold)') });
  expect(await brokenHop()).toBeUndefined();
  for (const fault of [
    { trigger: { processingTime: 'often' } },
    { options: { mergeSchma: 'true' } },
    { sql: 'SELECT qty, qty FROM STREAM orders' },
  ]) {
    await edit('load', { trigger: undefined, options: undefined, ...fault });
    expect(await brokenHop()).toBe('load');
  }
});

test('an option of reading goes to the stream that obeys it, and one that does nothing is refused', async () => {
  const { call } = await openShop();
  const place = (sql: string, options: object) =>
    call('placeOptions', { name: 'x', config: { sql, table: 't', options } });
  expect(
    await place("SELECT * FROM STREAM bronze.orders WITH ('skipchangecommits' = 'false', 'startingVersion' = '1') o", {
      skipChangeCommits: 'true',
      mergeSchema: 'true',
    }),
  ).toMatchObject({
    sql: "SELECT * FROM STREAM bronze.orders WITH ('startingVersion' = '1', 'skipChangeCommits' = 'true') o",
    options: { mergeSchema: 'true' },
  });
  expect((await place(LOAD.sql, { pathGlobFilter: "it's*" })).sql).toBe(
    `${LOAD.sql} WITH ('pathGlobFilter' = 'it\\'s*')`,
  );
  for (const options of [{ skipChangeCommits: 'true' }, { colour: 'red' }])
    await expect(place(LOAD.sql, options)).rejects.toMatchObject({ code: 'INVALID_OPTION_VALUE' });
});

test("an option of reading among a hop's options stops it, and the editor moves it", async () => {
  const { studio, call, run, land, drain, edit, rows } = await openShop({ total: TOTAL });
  await run("DELETE FROM bronze.orders WHERE item = 'tea'");
  land('orders/2.csv', 'item,qty\ntea,4\n');
  await edit('total', { options: { skipChangeCommits: 'true' } });
  await drain();
  expect(studio.workspace().streams.hop('total').status.error).toMatchObject({
    code: 'INVALID_OPTION_VALUE',
    fix: expect.stringContaining("WITH ('skipChangeCommits' = 'true')"),
  });
  const { advice } = await call('checkHop', { name: 'total', config: studio.workspace().pipeline.streams.total });
  const [fix] = advice[0].fixes;
  expect(fix.label).toBe('Move to the SQL');
  await edit('total', { options: undefined, ...fix.config });
  await drain();
  expect((await rows('TABLE gold.total')).join()).toBe('7');
});

test("a notebook's stream is not kept as a hop with an option that a hop refuses", () => {
  const obstacleWith = (options: Record<string, string>) =>
    obstacleToKeeping(hopFlow('x', { ...LOAD, options }), 'UTC');
  expect(obstacleWith({ header: 'true' })).toContain('the option header');
  expect(obstacleWith({ mergeSchema: 'true', checkpointLocation: 'c' })).toBeUndefined();
});

test('a preview leaves out a corrupt file once it is set aside', async () => {
  const { studio, call, land, drain, rowsOf } = await openShop();
  land('orders/2.csv.gz', Buffer.from([0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3, 255, 255, 9]));
  await drain();
  const preview = () => call('previewHop', { name: 'load', sql: LOAD.sql });
  await expect(preview()).rejects.toHaveProperty('code');
  await markFile(studio.workspace(), 'orders', '2.csv.gz', 'setAside');
  expect(await rowsOf(await preview())).toHaveLength(2);
});

test('an export stays out of the folders that hold data', async () => {
  const { call, folder } = await openShop();
  symlinkSync(join(folder, 'landing/orders'), join(folder, 'link'));
  for (const target of ['landing/orders', 'link/code', 'tables/bronze/orders', 'checkpoints/load']) {
    await expect(call('exportPipeline', { target: 'databricks', folder: target })).rejects.toMatchObject({
      code: 'EXPORT_FOLDER_IN_USE',
    });
    expect(existsSync(join(folder, target, 'notebook.py'))).toBe(false);
  }
});

test('a name that is refused is explained without a place in a file', async () => {
  const { call, edit } = await openShop({ total: TOTAL });
  const { pipeline } = await edit('load', {});
  await call('savePipeline', { pipeline: { ...pipeline, streams: { load: LOAD } } });
  const refusalOf = (work: Promise<unknown>) => work.then(String, ({ message, place }) => [message, place]);
  const rename = (to: string) => refusalOf(call('renameNode', { id: 'stream:load', to }));
  expect(await rename('my hop')).toEqual(['"my hop" cannot name a hop.', undefined]);
  expect(await rename('total')).toEqual([expect.stringContaining('An earlier hop was named "total"'), undefined]);
  expect(await refusalOf(edit('load', { table: '' }))).toEqual(['streams.load.table must not be empty.', undefined]);
});

test('files whose rows a restore took out are undone, until the restore is', async () => {
  const { call, run, land, drain } = await openShop();
  const states = async () => (await call('zoneLedger', { zone: 'orders' })).counts;
  land('orders/2.csv', 'item,qty\nsalt,1\n');
  await drain();
  expect(await states()).toEqual({ loaded: 2 });
  await run('RESTORE TABLE bronze.orders TO VERSION AS OF 1 FORCE');
  land('orders/3.csv', 'item,qty\nfigs,1\n');
  await drain();
  expect(await states()).toEqual({ loaded: 2, undone: 1 });
  expect(await call('diagnoseTable', { table: 'bronze.orders' })).toMatchObject({ cause: 'restored' });
  await run('UNDO TABLE bronze.orders VERSION 3');
  expect(await states()).toEqual({ loaded: 3 });
});

test.each([
  ['SELECT 1 / (qty - 2) AS x FROM STREAM orders', '{"item":"rice","qty":2}'],
  ['SELECT sum(1 % (qty - 2)) AS x FROM STREAM bronze.orders', '{"item":"rice","qty":2}, from bronze.orders'],
  [
    'SELECT CAST(item AS INT) AS x FROM STREAM bronze.orders WHERE qty = 1',
    '{"item":"tea","qty":1}, from bronze.orders, which has it from landing/orders/1.csv',
  ],
])('%s names the row that it fails on', async (sql, row) => {
  const { studio } = await openShop({
    x: { sql, table: 'x', outputMode: sql.includes('sum') ? 'complete' : 'append' },
  });
  expect(studio.workspace().streams.hop('x').status.error?.message).toContain(`The row is ${row}`);
});

test('a row that fails two hops after its zone is traced to its landed file, unless a statement wrote it', async () => {
  const { studio, run, land, drain } = await openShop({
    copy: { sql: 'SELECT * FROM STREAM bronze.orders WHERE qty > 2', table: 'silver.orders' },
    x: { sql: 'SELECT CAST(item AS INT) AS x FROM STREAM silver.orders', table: 'x' },
    y: { sql: 'SELECT CAST(item AS INT) AS y FROM STREAM bronze.orders WHERE qty = 0', table: 'y' },
  });
  const failureOf = (hop: string) => studio.workspace().streams.hop(hop).status.error?.message;
  for (const [name, item] of [
    ['2.csv', '7'],
    ['3.csv', 'figs'],
  ]) {
    land(`orders/${name}`, `item,qty\n${item},3\n`);
    await drain();
  }
  expect(failureOf('x')).toMatch(/"figs".*, from silver.orders, which has it from landing\/orders\/3.csv$/);
  await run("INSERT INTO bronze.orders VALUES ('salt', 0)");
  await drain();
  expect(failureOf('y')).toMatch(/"salt".*, from bronze.orders$/);
});

test('a zone that has read day-first dates reads a later doubtful file in the same way', async () => {
  const { call, land, drain, rows } = await openShop();
  const zones = { days: { path: 'landing/days', format: 'csv', options: { inferColumnTypes: 'true' } } };
  const streams = { days: { sql: 'SELECT day FROM STREAM days', table: 'loaded' } };
  await call('savePipeline', { pipeline: { formatVersion: 1, zones, streams } });
  for (const day of ['25', '05']) {
    land(`days/${day}.csv`, `n,day\n1,${day}/01/2024\n`);
    await drain();
  }
  expect(await rows('SELECT * FROM loaded ORDER BY 1')).toEqual([['2024-01-05'], ['2024-01-25']]);
});
