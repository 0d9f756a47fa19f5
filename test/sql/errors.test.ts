import { afterAll, describe, expect, test } from 'vitest';
import type { StudioError } from '../../engine/core/error';
import {
  MAX_NESTING,
  MAX_STATEMENT_LENGTH,
  parseDurationMicros,
  parseQuery,
  splitStatements,
  tableReferences,
} from '../../engine/sql';
import { openSql } from './harness';

const sql = await openSql();
afterAll(() => sql.close());
await sql.addTable('orders', "SELECT 1 AS id, 'tea' AS item, named_struct('city', 'Oslo') AS address");

const failure = (query: string) =>
  sql.rows(query).then(
    () => expect.unreachable(`${query} gave rows`),
    (error: StudioError) => error,
  );
const repeat = (count: number, part: (index: number) => string, separator: string) =>
  Array.from({ length: count }, (_, index) => part(index)).join(separator);

test.each([
  ['SELECT id,\n  itme FROM orders', 'UNRESOLVED_COLUMN.WITH_SUGGESTION', 'itme', 'Did you mean "item"?'],
  ['SELECT o.itm FROM orders o', 'UNRESOLVED_COLUMN.WITH_SUGGESTION', 'o.itm', 'Did you mean "o.item"?'],
  ['SELECT address.cty FROM orders', 'FIELD_NOT_FOUND', 'address.cty', 'Did you mean "city"?'],
  ['SELECT 1 FROM ordrs', 'TABLE_OR_VIEW_NOT_FOUND', 'ordrs', 'Did you mean "orders"?'],
  ['SELECT 1 + uper(item) FROM orders', 'UNRESOLVED_ROUTINE', 'uper(item)', 'Did you mean "upper"?'],
  ['SELEC 1', 'PARSE_SYNTAX_ERROR', 'SELEC', 'Did you mean "SELECT"?'],
  ['SELECT id FROM orders o WHER id = 1', 'PARSE_SYNTAX_ERROR', 'WHER', 'Did you mean "WHERE"?'],
  ['SELECT item, count(*) FROM orders GROUP BY id', 'MISSING_AGGREGATION', 'item', 'neither in the GROUP BY'],
  [
    "SELECT id, from_json(item, 'a INTT') FROM orders",
    'PARSE_SYNTAX_ERROR',
    "from_json(item, 'a INTT')",
    'In the schema',
  ],
  ["SELECT item RLIKE r'\\X' FROM orders", 'NOT_SUPPORTED_YET', "item RLIKE r'\\X'", 'graphemes'],
  ['SELECT sentences(item) FROM orders', 'NOT_SUPPORTED_YET', 'sentences(item)', 'sentences is not supported yet'],
])('%j is refused at its place', async (query, code, marked, words) => {
  const { place, ...error } = (await failure(query)).toData();
  expect(error).toMatchObject({ code, message: expect.stringContaining(words) });
  expect(query.slice(place!.start, place!.end)).toBe(marked);
  const lines = query.split('\n');
  expect(lines[place!.line! - 1]!.indexOf(marked) + 1).toBe(place!.column);
});

test('LATERAL is suggested where it would find the column, and only there', async () => {
  for (const from of ['orders, explode(array(id))', 'orders o JOIN (SELECT o.id) AS own'])
    expect((await failure(`SELECT * FROM ${from}`)).fix, from).toContain('write LATERAL');
  expect((await failure('SELECT * FROM orders, explode(array(absent))')).fix).not.toContain('LATERAL');
});

test('curly quotes are named, and their fix leaves real strings alone', async () => {
  const query = "SELECT ‘a’ AS v, 'it’s', “b”";
  const { message, quickFix } = await failure(query);
  expect(message).toContain('curly quote');
  const mended = quickFix!.edits.reduceRight(
    (text, edit) => text.slice(0, edit.start) + edit.text + text.slice(edit.end),
    query,
  );
  expect(await sql.rows(mended)).toEqual([['a', 'it’s', 'b']]);
});

test('a failure at run time shows the value', async () => {
  expect(await failure('SELECT CAST(item AS INT) FROM orders')).toMatchObject({
    code: 'CAST_INVALID_INPUT',
    message: "The value 'tea' cannot be cast to INT.",
  });
});

test('a fault in a view is shown where the view is named', async () => {
  sql.addView('broken', 'SELECT nope FROM orders');
  sql.addView('ping', 'SELECT * FROM pong');
  sql.addView('pong', 'SELECT * FROM ping');
  expect(await failure('SELECT 1 FROM broken')).toMatchObject({
    message: expect.stringContaining('nope'),
    place: { start: 14, end: 20 },
  });
  expect(await failure('SELECT * FROM ping')).toMatchObject({ code: 'RECURSIVE_VIEW' });
});

describe('limits', () => {
  test.each([
    ['a long statement', `SELECT '${'x'.repeat(MAX_STATEMENT_LENGTH)}'`],
    ['deep brackets', `SELECT ${'('.repeat(100_000)}1${')'.repeat(100_000)}`],
    ['deep subqueries', `${'SELECT * FROM ('.repeat(MAX_NESTING + 1)}SELECT 1${')'.repeat(MAX_NESTING + 1)}`],
    ['a long chain of operators', `SELECT ${repeat(100_000, () => '1', '+')}`],
    ['a long chain of joins', `SELECT 1 FROM ${repeat(20_000, () => 'orders', ',')}`],
    ['deep grouping sets', `SELECT 1 GROUP BY ${'GROUPING SETS ('.repeat(5000)}`],
    ['a string too long for memory', "SELECT repeat('ab', 2000000000)"],
    ['a huge cube', `SELECT 1 FROM orders GROUP BY CUBE(${repeat(40, (index) => `id + ${index}`, ',')})`],
    [
      'aliases that double',
      `SELECT id AS a0, ${repeat(60, (index) => `a${index} + a${index} AS a${index + 1}`, ',')} FROM orders`,
    ],
    ['nested BETWEENs that double', `SELECT ${'('.repeat(60)}true${' BETWEEN false AND true)'.repeat(60)}`],
    [
      'WITH tables that double',
      `WITH t0 AS (SELECT 1), ${repeat(60, (index) => `t${index + 1} AS (SELECT 1 FROM t${index}, t${index} b)`, ',')} SELECT * FROM t60`,
    ],
  ])('%s is refused', async (_, query) => {
    expect((await failure(query)).code).toBe('LIMIT_EXCEEDED');
  });

  test.each([
    ['thousands of ORs', `SELECT count(*) FROM orders WHERE ${repeat(2000, (index) => `id = ${index}`, ' OR ')}`, 1],
    ['a long IN list', `SELECT count(*) FROM orders WHERE id IN (${repeat(10_000, String, ',')})`, 1],
    ['hundreds of unions', `SELECT count(*) FROM (${repeat(300, () => 'SELECT id FROM orders', ' UNION ALL ')})`, 300],
    [
      'thousands of rows',
      `SELECT count(*) FROM VALUES ${repeat(3000, (index) => `(${index}, DATE '2024-01-01')`, ',')}`,
      3000,
    ],
    ['a hundred additions', `SELECT ${repeat(100, () => 'id', ' + ')} FROM orders`, 100],
    [
      'deeply nested calls that repeat their argument',
      `SELECT length(${'upper(reverse('.repeat(15)}item${'))'.repeat(15)}) FROM orders`,
      3,
    ],
  ])('%s can run', async (_, query, value) => {
    expect(await sql.rows(query)).toEqual([[value]]);
  });

  test('a query can be cancelled', async () => {
    const endless = await sql.compile('SELECT max(hash(id)) FROM range(100000000000000)');
    const controller = new AbortController();
    const running = sql.compute.jsonRows(endless, controller.signal);
    setImmediate(() => controller.abort());
    await expect(running).rejects.toMatchObject({ code: 'CANCELLED' });
  });

  test.each([
    "SELECT * FROM read_text('notes.txt')",
    'SELECT * FROM duckdb_settings()',
    "SELECT getenv('HOME')",
    "SELECT * FROM 'notes.csv'",
  ])("DuckDB's own functions are out of reach: %s", async (query) => {
    expect((await failure(query)).code).toMatch(/^(UNRESOLV|PARSE_SYNTAX_ERROR)/);
  });
});

test('a script splits at the semicolons outside quotes and comments', () => {
  const script = "SELECT ';' ; -- one; two\n SELECT `a;b` /* ; */ ;; SELECT 'open;";
  const statements = splitStatements(script);
  expect(statements.map(({ text }) => text)).toEqual(["SELECT ';'", 'SELECT `a;b`', "SELECT 'open;"]);
  expect(statements.map(({ start, end }) => script.slice(start, end))).toEqual(statements.map(({ text }) => text));
});

test('the sources of a query are listed without analysis', () => {
  const query =
    parseQuery(`WITH a AS (SELECT * FROM a) SELECT (SELECT 1 FROM b.c@v3) FROM a, STREAM(zone) WITH ('k' = 'v') z
    JOIN csv.\`in/x.csv\` JOIN STREAM read_files('p', format => 'json')`);
  expect(tableReferences(query).map(({ source }) => source)).toMatchObject([
    { name: ['a'], isStreaming: false },
    { name: ['b', 'c'] },
    { name: ['zone'], isStreaming: true, options: { k: 'v' } },
    { file: { format: 'csv', path: 'in/x.csv' } },
    { kind: 'function', name: 'read_files', isStreaming: true },
  ]);
});

test('a duration needs whole unit names', () => {
  expect(['2 seconds', 'interval 1 minute 500 milliseconds'].map((text) => parseDurationMicros(text))).toEqual([
    2e6, 60.5e6,
  ]);
  for (const text of ['500ms', '', '1 month'])
    expect(() => parseDurationMicros(text)).toThrow(expect.objectContaining({ code: 'INVALID_INTERVAL_FORMAT' }));
});

test('a stream may be called order or group, and a table may be called stream', () => {
  const read = (query: string) => tableReferences(parseQuery(query)).map(({ source }) => source);
  expect(read('SELECT * FROM STREAM order')).toMatchObject([{ name: ['order'], isStreaming: true }]);
  expect(read('SELECT a FROM STREAM group GROUP BY a')).toMatchObject([{ name: ['group'], isStreaming: true }]);
  expect(read('SELECT * FROM stream ORDER BY a')).toMatchObject([{ name: ['stream'], isStreaming: false }]);
});
