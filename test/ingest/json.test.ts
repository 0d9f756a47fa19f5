import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { oneHop, rescued, scenario } from '../support/lake';

const TYPED = { 'cloudFiles.inferColumnTypes': 'true' };

async function lakeWith(...files: string[]) {
  const lake = await scenario();
  files.forEach((text, index) => lake.write(`in/${index}.json`, text));
  return lake;
}

describe('keys that differ only in case', () => {
  test.each(['{"e":"trade","E":1}', '{"e":1}\n{"E":2}', '{"k":[{"p":1,"P":2}]}'])(
    "Spark's reader refuses %s",
    async (text) => {
      const lake = await lakeWith(text);
      await expect(lake.rows('json.`in`')).rejects.toMatchObject({
        code: 'COLUMN_ALREADY_EXISTS',
        message: expect.stringContaining('differ only in case'),
      });
    },
  );

  test('the second is rescued, also in a record that lacks the first', async () => {
    const lake = await lakeWith('{"e":1,"k":{"p":1}}\n{"k":{"P":7}}\n{"e":2,"E":"x","k":{"P":8,"p":3}}\n');
    const rows = await lake.rows("SELECT e, k.p, _rescued_data FROM read_files('in') ORDER BY 1");
    expect(rows.map(([e, p, rest]) => [e, p, rescued(rest)])).toEqual([
      [null, null, { k: { P: 7 } }],
      [1, 1, null],
      [2, 3, { E: 'x', k: { P: 8 } }],
    ]);
  });

  test('COPY INTO refuses to drop one, unless a column holds the whole object', async () => {
    const lake = await lakeWith('{"k":{"p":1,"P":2}}');
    const copy = (type: string) =>
      lake.query(`CREATE OR REPLACE TABLE t (k ${type}); COPY INTO t FROM 'in' FILEFORMAT = JSON`);
    await expect(copy('STRUCT<p: INT>')).rejects.toMatchObject({ code: 'COLUMN_ALREADY_EXISTS' });
    await copy('MAP<STRING, INT>');
    expect(await lake.rows('t')).toEqual([[{ p: 1, P: 2 }]]);
  });

  test('a schema picks one by its spelling', async () => {
    const lake = await lakeWith('{"id":1,"Id":2}');
    expect(await lake.rows("SELECT * FROM read_files('in', schema => 'Id INT')")).toEqual([[2]]);
    await expect(lake.rows("SELECT * FROM read_files('in', schema => 'ID INT')")).rejects.toMatchObject({
      code: 'COLUMN_ALREADY_EXISTS',
    });
  });
});

describe('rows that are arrays', () => {
  const NAMED = {
    columns: ['NAME', 'POP'],
    rows: [
      ['Alpha', '10'],
      ['Beta', '20'],
    ],
  };
  const UNNAMED = { ...NAMED, columns: ['_c0', '_c1'] };
  test.each([
    ['[["NAME","POP"],\n["Alpha","10"],\n["Beta","20"]]', NAMED],
    ['[["NAME","POP"],["Alpha",10],["Beta",20]]', NAMED],
    ['["NAME","POP"]\n["Alpha",10]\n["Beta",20]\n', NAMED],
    ['[\n  [\n    "Alpha",\n    10\n  ],\n  [\n    "Beta",\n    20\n  ]\n]', UNNAMED],
    ['["Alpha","10"]\n["Beta","20"]', UNNAMED],
    ['[["NAME","2020"],["Alpha",10],["Beta",20]]', { ...NAMED, columns: ['NAME', '2020'] }],
  ])('%j loads', async (text, { columns, rows }) => {
    const lake = await oneHop({});
    lake.drop('z/a.json', text);
    await lake.run();
    expect(await lake.columns('t')).toEqual([...columns, '_rescued_data'].map((name) => `${name}:string`));
    expect(await lake.rows('t')).toEqual(rows.map((row) => [...row, null]));
    expect(await lake.ledger('z')).toMatchObject([{ state: 'loaded' }]);
  });

  test.each(['[["city","land"],["Oslo","Norway"]]', '[["land","2020"],["Norway","5"]]'])(
    '%s is asked about',
    async (text) => {
      const lake = await lakeWith(text);
      await expect(lake.rows("read_files('in')")).rejects.toMatchObject({ code: 'AMBIGUOUS_JSON_HEADER' });
      expect(await lake.rows("SELECT count(*) FROM read_files('in', header => true)")).toEqual([[1]]);
      expect(await lake.rows("SELECT count(*) FROM read_files('in', header => false)")).toEqual([[2]]);
    },
  );

  test('a schema binds them by name, or else by position, and a row of another width is malformed', async () => {
    const lake = await oneHop({ schema: 'name STRING, n INT' });
    lake.drop('z/a.json', '[["n","name"],\n[1,"a"],\n[2]]');
    lake.drop('z/b.json', '["b",3]\n');
    await lake.run();
    expect(await lake.rows('t')).toEqual([
      ['a', 1],
      ['b', 3],
      [null, null],
    ]);
    expect(await lake.rows("SELECT file, line, kind FROM aside_rows('s')")).toEqual([['a.json', 3, 'malformed']]);
  });
});

test.each([
  ['[1, 2, 3]', 'not a JSON object'],
  ['"text"\n', 'not a JSON object'],
  ['{"a" 1}\n', 'not valid JSON'],
  ['{}\n', 'no key with a value'],
  ['[]', 'no key with a value'],
])('%j shows no column, and the zone says so', async (text, cause) => {
  const lake = await oneHop({});
  lake.drop('z/a.json', text);
  expect(await lake.attempt()).toMatchObject([
    { code: 'UNABLE_TO_INFER_SCHEMA', message: expect.stringContaining(cause) },
  ]);
  expect(await lake.states('z')).toEqual({ 'a.json': 'failed' });
});

test("a cloud log's one gzipped document loads, and its empty objects are not rescued", async () => {
  const lake = await oneHop(
    { options: TYPED },
    { sql: 'SELECT r.id, r.session.mfa, _rescued_data FROM STREAM z LATERAL VIEW explode(Records) AS r' },
  );
  const Records = [1, 2].map((id) => ({ id, session: { federation: {}, mfa: 'no' }, items: [{}], deep: { er: {} } }));
  lake.drop('z/a.json.gz', gzipSync(JSON.stringify({ Records, more: {} })));
  await lake.run();
  expect(await lake.rows('t')).toEqual([
    [1, 'no', null],
    [2, 'no', null],
  ]);
});

test('a whole number fits an integer column however it is spelled, but not in Spark', async () => {
  const values = ['2.0', '"1001"', '1e3', '"-4.00"', '9007199254740993.0', '2.5', '"007"', '"1e3"', '""', '1e30'];
  const lake = await lakeWith(values.map((value, id) => `{"id":${id},"n":${value}}\n`).join(''));
  const read = async (source: string) => (await lake.rows(`SELECT string(n) FROM ${source} ORDER BY id`)).flat();
  const expected = ['2', '1001', '1000', '-4', '9007199254740993', ...Array(5).fill(null)];
  expect(await read("read_files('in', schema => 'id INT, n BIGINT')")).toEqual(expected);
  await lake.query("CREATE TABLE t (id INT, n BIGINT); COPY INTO t FROM 'in' FILEFORMAT = JSON");
  expect(await read('t')).toEqual(expected);
  expect(await read("json.`in` WITH ('schema' = 'id INT, n BIGINT')")).toEqual(Array(10).fill(null));
});

test.each([
  [['9007199254740993', '1'], 'bigint'],
  [['123456789012345678901234567890', '1'], 'decimal(30,0)'],
  [['1234567890123456789012345678901234567891', '1'], 'string'],
  [['1.5', '9007199254740993'], 'string'],
  [['1.5', '123456789012345678901234567890'], 'string'],
  [['1.5', '0.1234567890123456789'], 'string'],
  [['1.5', '1e400'], 'string'],
  [['1.5', '0.30000000000000004', '40.712775999999998', '9007199254740992'], 'double'],
])('inference keeps the digits of %j, in one file or in several', async (numbers, type) => {
  const lines = numbers.map((number) => `{"n":${number}}\n`);
  for (const lake of [await lakeWith(lines.join('')), await lakeWith(...lines)]) {
    const { columns, rows } = await lake.query(`SELECT n, string(n), _rescued_data FROM read_files('in')`);
    expect(columns[0]?.type).toBe(type);
    const same = (text: unknown) => (type === 'double' ? Number(text) : text);
    expect(rows.map((row) => [same(row[1]), row[2]]).sort()).toEqual(
      numbers.map((number) => [same(number), null]).sort(),
    );
  }
});
