import { readFileSync, readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { chartData } from '../../engine/compute/results/chart';
import { exportRows } from '../../engine/compute/results/export';
import { profileColumn } from '../../engine/compute/results/profile';
import { MAX_HELD_RESULTS, ResultStore } from '../../engine/compute/results/result-store';
import { scanOf } from '../../engine/compute/results/spool';
import { textSql } from '../../engine/compute/results/text-sql';
import { CALENDAR_INTERVAL, arrayOf, field, mapOf, STRING, structOf, VOID } from '../../engine/core/data-type';
import { parseSchema, parseType } from '../../engine/core/ddl-parse';
import { duckType, quoteText } from '../../engine/core/duck-sql';
import { literalRelation } from '../../engine/core/relation';
import { Page, cellText } from '../../renderer/grid/arrow-values';
import { openCompute, tempFolder } from '../support/temp';

async function setUp() {
  const folder = tempFolder();
  const compute = await openCompute(folder);
  const store = ResultStore.of(compute);
  const hold = (ddl, rows) => store.hold(literalRelation(parseSchema(ddl), rows));
  const read = async ({ id, schema }, offset = 0, limit = 100) => {
    const page = new Page(await store.page(id, offset, limit), schema);
    return Array.from({ length: page.numRows }, (_, row) =>
      schema.map((_, column) => cellText(page.value(row, column))),
    );
  };
  return { folder, compute, store, hold, read };
}

const INTERVAL = 'to_months(14) + to_days(-3) + to_microseconds(90061000001)';
const INTERVAL_TEXT = '1 years 2 months -3 days 25 hours 1 minutes 1.000001 seconds';

describe('a value is shown exactly, by the page and in SQL', () => {
  test.each([
    ['boolean', 'false', 'false'],
    ['tinyint', '-128', '-128'],
    ['bigint', '9223372036854775807', '9223372036854775807'],
    ['float', '3.4', '3.4'],
    ['double', '100', '100.0'],
    ['double', "'1e-7'", '1e-7'],
    ['double', "'-1.25e-5'", '-0.0000125'],
    ['float', "'1.5e17'", '150000000000000000.0'],
    ['double', "'1.5e21'", '1.5e+21'],
    ['double', "'-0.0'", '-0.0'],
    ['double', "'nan'", 'NaN'],
    ['float', "'-inf'", '-Infinity'],
    ['decimal(4,2)', '-0.5', '-0.50'],
    ['decimal(18,0)', '123456789012345678', '123456789012345678'],
    ['decimal(38,10)', "'-9999999999999999999999999999.9999999999'", '-9999999999999999999999999999.9999999999'],
    ['string', "'<b>é😀'", '<b>é😀'],
    ['binary', "'\\xFF\\x00a'", '/wBh'],
    ['date', "'0001-01-01'", '0001-01-01'],
    ['timestamp', "'1969-12-31 23:59:59.999999'", '1969-12-31 23:59:59.999999'],
    ['timestamp', "'2024-01-10 10:00:00'", '2024-01-10 10:00:00'],
    ['timestamp_ntz', "'9999-12-31 23:59:50.12'", '9999-12-31 23:59:50.12'],
    ['interval day to second', '-90061000010', "INTERVAL '-1 01:01:01.00001' DAY TO SECOND"],
    ['interval hour to minute', '360000000000', "INTERVAL '100:00' HOUR TO MINUTE"],
    ['interval year to month', '-14', "INTERVAL '-1-2' YEAR TO MONTH"],
    [CALENDAR_INTERVAL, INTERVAL, INTERVAL_TEXT],
    [CALENDAR_INTERVAL, 'to_microseconds(-10000000)', '-10 seconds'],
    [CALENDAR_INTERVAL, 'to_days(0)', '0 seconds'],
    [VOID, 'NULL', 'null'],
  ])('%j %s', async (name, sql, expected) => {
    const { compute, store, read } = await setUp();
    const type = typeof name === 'string' ? parseType(name) : name;
    const values = [sql, 'NULL'].map((value) => `(CAST(${value} AS ${duckType(type)}))`);
    const result = await store.hold({ sql: `FROM (VALUES ${values}) t(c0)`, schema: [field('v', type)] });
    expect(await read(result)).toEqual([[expected], ['null']]);
    const texts = await store.use(result.id, (spool) =>
      compute.records(`SELECT ${textSql('c0', type)} AS text FROM ${scanOf(spool)}`),
    );
    expect(texts.map(({ text }) => text)).toEqual([type === VOID ? null : expected, null]);
  });

  test.each([
    [parseType('array<array<decimal(5,1)>>'), '[[1.5, NULL], NULL, []]', '[[1.5, null], null, []]'],
    [
      parseType('map<int,struct<t:date,`a b`:string>>'),
      `MAP {1: row('2024-02-29', 'x"y'), 2: NULL}`,
      '{"1": {"t": "2024-02-29", "a b": "x\\"y"}, "2": null}',
    ],
    [
      structOf([field('m', mapOf(STRING, arrayOf(CALENDAR_INTERVAL)))]),
      `row(MAP {'k': [${INTERVAL}, NULL]})`,
      `{"m": {"k": ["${INTERVAL_TEXT}", null]}}`,
    ],
    [
      parseType('struct<ItemQty:int,price:decimal(6,2),tiny:array<double>,ok:boolean>'),
      "row(2, 10.5, ['1e-7', 'nan'], true)",
      '{"ItemQty": 2, "price": 10.50, "tiny": [1e-7, NaN], "ok": true}',
    ],
  ])('nested %#', async (type, sql, expected) => {
    const { store, read } = await setUp();
    const values = ['NULL', sql].map((value) => `(CAST(${value} AS ${duckType(type)}))`);
    const result = await store.hold({ sql: `FROM (VALUES ${values}) t(c0)`, schema: [field('v', type)] });
    expect(await read(result)).toEqual([['null'], [expected]]);
    expect(await read(result, 1)).toEqual([[expected]]);
    for (const arrangement of [{ search: expected }, { filters: [{ column: 0, test: '=', value: expected } as const] }])
      expect(await read(await store.arrange(result.id, arrangement))).toEqual([[expected]]);
    expect(await store.use(result.id, (spool) => profileColumn(spool, 0))).toMatchObject({
      numNulls: 1,
      numDistinct: 1,
    });
  });
});

test('pages are cut from anywhere, across row groups and past the end', async () => {
  const { store, read } = await setUp();
  const result = await store.hold({ sql: 'SELECT range AS c0 FROM range(100000)', schema: parseSchema('n BIGINT') });
  expect(result.numRows).toBe(100_000);
  expect((await read(result, 10_000, 10_000)).map(Number)).toEqual(
    Array.from({ length: 10_000 }, (_, n) => n + 10_000),
  );
  expect(await read(result, 99_998)).toEqual([['99998'], ['99999']]);
  expect(await read(result, 100_000)).toEqual([]);
  await expect(store.page(result.id, -1, 10)).rejects.toMatchObject({ code: 'REQUEST_INVALID' });
  await expect(store.page(result.id, 0, 10_001)).rejects.toMatchObject({ code: 'REQUEST_INVALID' });
});

test('sorting puts NULL first and keeps ties in order; filters read their value as the column does', async () => {
  const { store, hold, read } = await setUp();
  const { id } = await hold('n INT, s STRING', [
    [2, 'b'],
    [null, "O'Neil"],
    [10, '100%'],
    [2, 'a'],
  ]);
  const texts = async (arrangement) => (await read(await store.arrange(id, arrangement))).map((row) => row[1]);
  expect(await texts({ sort: { column: 0, isDescending: false } })).toEqual(["O'Neil", 'b', 'a', '100%']);
  expect(await texts({ sort: { column: 0, isDescending: true } })).toEqual(['100%', 'b', 'a', "O'Neil"]);
  expect(await texts({ filters: [{ column: 0, test: '>', value: '9' }] })).toEqual(['100%']);
  expect(await texts({ filters: [{ column: 0, test: '=', value: '1.5' }] })).toEqual([]);
  expect(await texts({ filters: [{ column: 0, test: 'isNull' }] })).toEqual(["O'Neil"]);
  expect(await texts({ filters: [{ column: 1, test: 'contains', value: '%' }] })).toEqual(['100%']);
  expect(await texts({ search: "o'n" })).toEqual(["O'Neil"]);
  for (const filter of [
    { test: '=', value: '1 OR true' },
    { test: 'IS NOT NULL OR 1 =', value: '1' },
  ]) {
    await expect(texts({ filters: [{ column: 0, ...filter }] })).rejects.toMatchObject({ code: 'FILTER_INVALID' });
  }
});

test('a profile counts every row', async () => {
  const { store } = await setUp();
  const { id } = await store.hold({
    sql: `SELECT nullif(range, 32) AS c0, if(range < 3, 'rare', 'common') AS c1 FROM range(33)`,
    schema: parseSchema('n BIGINT, s STRING'),
  });
  const numbers = await store.use(id, (spool) => profileColumn(spool, 0));
  expect(numbers).toMatchObject({ numNulls: 1, numDistinct: 32, min: '0', max: '31', mean: 15.5, kind: 'ranges' });
  expect(numbers.bars.map(({ count }) => count)).toEqual(Array(16).fill(2));
  expect((await store.use(id, (spool) => profileColumn(spool, 1))).bars).toEqual([
    { label: 'common', count: 30 },
    { label: 'rare', count: 3 },
  ]);
});

test('a chart combines rows that share an x, and refuses a column without a height', async () => {
  const { store, hold } = await setUp();
  const { id } = await hold('item STRING, day DATE, sold INT', [
    ['pen', '1970-01-03', 1],
    ['ink', '1970-01-02', 2],
    ['pen', '1970-01-02', 4],
  ]);
  const chart = async (spec) =>
    (await store.use(id, (spool) => chartData(spool, spec))).points.map(({ x, y }) => [x, y]);
  expect(await chart({ kind: 'bar', x: 'item', y: 'sold' })).toEqual([
    ['pen', 5],
    ['ink', 2],
  ]);
  expect(await chart({ kind: 'line', x: 'day', y: 'sold', aggregate: 'avg' })).toEqual([
    [86_400_000, 3],
    [172_800_000, 1],
  ]);
  expect(await chart({ kind: 'scatter', x: 'sold', y: 'sold' })).toEqual([
    [1, 1],
    [2, 2],
    [4, 4],
  ]);
  await expect(chart({ kind: 'bar', x: 'day', y: 'item' })).rejects.toMatchObject({ code: 'CHART_INVALID' });
});

test('a CSV export changes no text that is a signed number or a telephone number', async () => {
  const { folder, store, hold } = await setUp();
  const [plain, formulas] = [
    ['-5', '+44 20 1234', '-1.5e-3', '+1 (555) 010-99', '-3%', '-'],
    ['-A1', '+cmd|x', '-2+3', '-1-E1'],
  ];
  const { id } = await hold(
    't STRING',
    [...plain, ...formulas].map((text) => [text]),
  );
  const { path } = await store.use(id, (spool) => exportRows(spool, { folder, name: 't', format: 'csv' }));
  expect(readFileSync(path, 'utf8').split('\n').slice(1, -1)).toEqual([
    ...plain,
    ...formulas.map((text) => `'${text}`),
  ]);
});

test('"not equal" keeps the rows that have no value', async () => {
  const { store, hold, read } = await setUp();
  const { id } = await hold('n INT', [[1], [null], [2]]);
  const others = await store.arrange(id, { filters: [{ column: 0, test: '!=', value: '1' }] });
  expect(await read(others)).toEqual([['null'], ['2']]);
});

test('a chart cuts between bars, folds the series that have no colour, and counts the rows that it leaves out', async () => {
  const { store, hold } = await setUp();
  const rows = Array.from({ length: 2000 }, (_, at) => [at % 200, `s${Math.floor(at / 200)}`, Math.floor(at / 200), 1]);
  const { id } = await hold('x INT, s STRING, y INT, z INT', [...rows, [1, 's9', null, 1], [null, 's9', null, 1]]);
  const chart = (spec) => store.use(id, (spool) => chartData(spool, spec));
  const bars = await chart({ kind: 'bar', x: 'x', y: 'y', series: 's', aggregate: 'avg' });
  expect(bars).toMatchObject({ numPoints: 1600, numBlankRows: 2, combinesRows: true, points: { length: 62 * 8 } });
  expect(bars.points.slice(-8).map(({ x, series, y }) => `${x} ${series} ${y}`)).toEqual([
    '61 (3 others) 1',
    ...[3, 4, 5, 6, 7, 8, 9].map((number) => `61 s${number} ${number}`),
  ]);
  expect((await chart({ kind: 'line', x: 'x' })).numBlankRows).toBe(1);
});

test('a CSV export says that its timestamps are in UTC', async () => {
  const { folder, store, hold } = await setUp();
  const { id } = await hold('n INT, t TIMESTAMP', [
    [1, '2024-01-10T10:00:00Z'],
    [2, null],
  ]);
  const { path } = await store.use(id, (spool) => exportRows(spool, { folder, name: 't', format: 'csv' }));
  expect(readFileSync(path, 'utf8').split('\n').slice(1, -1)).toEqual(['1,2024-01-10 10:00:00Z', '2,']);
});

test('a CSV export holds no formula, keeps negative numbers and replaces no file', async () => {
  const { folder, store, hold } = await setUp();
  const { id } = await hold('`=x` STRING, n INT, `a,b` ARRAY<INT>', [
    ['=1+1', -5, [1, 2]],
    [' @a', null, null],
    ['', 0, []],
  ]);
  const save = () => store.use(id, (spool) => exportRows(spool, { folder, name: '../my rows', format: 'csv' }));
  const { path } = await save();
  expect(readFileSync(path, 'utf8')).toBe(`\uFEFF'=x,n,"a,b"\n'=1+1,-5,"[1, 2]"\n' @a,,\n"",0,[]\n`);
  await save();
  expect(readdirSync(folder).sort()).toEqual(['my_rows-2.csv', 'my_rows.csv']);
});

test('a Parquet export keeps types, and numbers a repeated name', async () => {
  const { folder, compute, store, hold } = await setUp();
  const { id } = await hold('c1 BIGINT, C1 STRING', [[1, '=a']]);
  const { path } = await store.use(id, (spool) => exportRows(spool, { folder, name: 'rows', format: 'parquet' }));
  expect(await compute.records(`FROM ${quoteText(path)}`)).toEqual([{ c1: 1n, C1_2: '=a' }]);
});

test('released and long unused results leave no file', async () => {
  const { compute, store, hold, read } = await setUp();
  const [first, second] = [await hold('n INT', [[1]]), await hold('n INT', [[2]])];
  await store.release(first.id);
  await expect(read(first)).rejects.toMatchObject({ code: 'RESULT_EXPIRED' });
  for (let count = 0; count < MAX_HELD_RESULTS; count++) await hold('n INT', []);
  await expect(read(second)).rejects.toMatchObject({ code: 'RESULT_EXPIRED' });
  expect(readdirSync(compute.scratchFolder)).toHaveLength(MAX_HELD_RESULTS);
});
