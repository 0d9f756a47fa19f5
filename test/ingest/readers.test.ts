import { renameSync } from 'node:fs';
import { expect, test } from 'vitest';
import { MAX_COLUMNS, MAX_JSON_DEPTH, MAX_RECORD_BYTES } from '../../engine/ingest/limits';
import { oneHop, scenario } from '../support/lake';

const RESCUE = { rescuedDataColumn: '_rescued_data' };
const rescued = (text: unknown) =>
  text && Object.fromEntries(Object.entries(JSON.parse(text as string)).filter(([key]) => key !== '_file_path'));

test('JSON values that Spark rejects are not coerced', async () => {
  const lake = await oneHop({ schema: 'id INT, n INT, flag BOOLEAN, x DOUBLE', options: RESCUE });
  lake.drop(
    'z/a.json',
    '{"id":1,"n":1.7}\n{"id":2,"n":"012"}\n{"id":3,"n":true}\n{"id":4,"n":3000000000}\n{"id":5,"flag":1,"x":"1.5"}\n{"id":6,"x":"NaN"}\n',
  );
  await lake.run();
  const rows = await lake.rows('t');
  expect(rows.map((row) => row.slice(1, 4))).toEqual([...Array(5).fill([null, null, null]), [null, null, 'NaN']]);
  expect(rows.map((row) => rescued(row[4]))).toEqual([
    { n: 1.7 },
    { n: '012' },
    { n: true },
    { n: 3e9 },
    { flag: 1, x: '1.5' },
    null,
  ]);
  expect(JSON.parse(rows[0]![4] as string)._file_path).toBe(`file:${lake.path('landing/z/a.json')}`);
});

test.each(['{"n":3000000000}', '{"n":1,}', '{"n":nan}', '{"n":007}', '{"n":1} x', '[1]'])(
  '%s alone in a file is malformed',
  async (line) => {
    const lake = await oneHop({ schema: 'n INT, _corrupt_record STRING' });
    lake.drop('z/a.json', `${line}\n`);
    await lake.run();
    expect(await lake.rows('t')).toEqual([[null, line]]);
  },
);

test('strings and decimals keep the very text of the file', async () => {
  const lake = await oneHop({ schema: 's STRING, d DECIMAL(38,20)' });
  lake.drop(
    'z/a.json',
    '{"s":12.50,"d":0.12345678901234567891}\n{"s":{"a": [1, 2]},"d":"1e2"}\n{"s":"x","s":"last"}\n',
  );
  await lake.run();
  expect(await lake.rows('t')).toEqual([
    ['12.50', '0.12345678901234567891'],
    ['last', null],
    ['{"a": [1, 2]}', '100.00000000000000000000'],
  ]);
});

test('nested values are rescued where they sit', async () => {
  const lake = await oneHop({
    schema: 'id INT, u STRUCT<a: INT, d: DATE>, xs ARRAY<STRUCT<n: INT>>, m MAP<STRING, TIMESTAMP>',
    options: RESCUE,
  });
  lake.drop('z/a.json', [
    { id: 1, u: { a: 1, d: '2024-01-02' }, xs: [{ n: 1 }], m: { k: 86_400 } },
    { id: 2, u: { a: 'x', more: 1 }, xs: [{ n: 1 }, { n: 'y' }] },
    { id: 3, u: { a: 3, d: 'never' }, xs: 5 },
  ]);
  await lake.run();
  expect((await lake.rows('t')).map((row) => [...row.slice(1, 4), rescued(row[4])])).toEqual([
    [{ a: 1, d: '2024-01-02' }, [{ n: 1 }], { k: '1970-01-02T00:00:00.000000Z' }, null],
    [{ a: null, d: null }, [{ n: 1 }, { n: null }], null, { u: { a: 'x', more: 1 }, xs: [{}, { n: 'y' }] }],
    [{ a: 3, d: null }, null, null, { xs: 5, u: { a: 3, d: 'never' } }],
  ]);
});

test.each([
  ['PERMISSIVE', [1, 2, 3, 4], 'malformed'],
  ['DROPMALFORMED', [1, 4], 'rejected'],
])('with rescue, %s treats wrong widths as malformed and wrong types as rescued', async (mode, ids, kind) => {
  const lake = await oneHop({ format: 'csv', schema: 'id INT, n INT', options: { ...RESCUE, mode } });
  lake.drop('z/a.csv', 'id,n\n1,1\n\n2,2,surplus\n3\n4,four\n');
  await lake.run();
  expect(await lake.column('t', 'id')).toEqual(ids);
  expect(await lake.rows("SELECT line, kind, row FROM aside_rows('s')")).toEqual([
    [4, kind, '2,2,surplus'],
    [5, kind, '3'],
    [6, 'rescued', '{"n":"four"}'],
  ]);
  const isKept = mode === 'PERMISSIVE';
  expect((await lake.ledger('z'))[0]!.rows).toEqual({
    numRead: 4,
    numRejected: isKept ? 0 : 2,
    numMalformed: isKept ? 2 : 0,
    numRescuedMalformed: isKept ? 1 : undefined,
    numRescued: isKept ? 2 : 1,
  });
  if (isKept) expect(rescued((await lake.rows('t'))[1]![2])).toEqual({ _c2: 'surplus' });
});

test('lines are counted within each file of a batch', async () => {
  const lake = await oneHop({ format: 'csv', schema: 'n INT', options: { mode: 'DROPMALFORMED' } });
  const numbers = (count: number) => Array.from({ length: count }, (_, n) => `${n}\n`).join('');
  lake.drop('z/a.csv', `n\n${numbers(300_000)}x\n`);
  lake.drop('z/b.csv', `n\n${numbers(7)}y\n${numbers(200_000)}`);
  lake.drop('z/c.csv', 'Title\n\nn\nz\n');
  await lake.run();
  expect(await lake.rows("SELECT file, line, row FROM aside_rows('s')")).toEqual([
    ['a.csv', 300_002, 'x'],
    ['b.csv', 9, 'y'],
    ['c.csv', 4, 'z'],
  ]);
});

test('FAILFAST names the file and the line, and commits nothing', async () => {
  const lake = await oneHop({ schema: 'at TIMESTAMP', options: { mode: 'failfast' } });
  lake.drop('z/a.json', '{"at":"2024-01-01T00:00:00Z"}\n\n{"at":"noon"}\n');
  expect(await lake.attempt()).toMatchObject([
    {
      code: 'MALFORMED_RECORD_IN_PARSING',
      message: '"noon" in "at" is not of type timestamp.',
      place: { source: 'landing/z/a.json', line: 3 },
    },
  ]);
  expect(await lake.rows('t')).toEqual([]);
});

test('a broken line is loaded as Spark does, kept, and reported', async () => {
  const lake = await oneHop({ options: { inferColumnTypes: 'true' } });
  lake.drop('z/a.json', '{"n":1}\n{"n":\n{"n":3}\n');
  await lake.run();
  expect((await lake.rows('t')).map(([n, rest]) => [n, rescued(rest)])).toEqual([
    [1, null],
    [3, null],
    [null, { _corrupt_record: '{"n":' }],
  ]);
  expect(lake.warnings).toMatchObject([
    { code: 'MALFORMED_RECORD_IN_PARSING', place: { source: 'landing/z/a.json', line: 2 } },
  ]);
  await lake.rows('SELECT * FROM json.`landing/z/a.json`');
  expect(lake.warnings.map(({ fix }) => fix.includes('kept aside'))).toEqual([true, false]);
});

test('CSV cells are parsed as Spark parses them', async () => {
  const lake = await oneHop({
    format: 'csv',
    schema: 'i INT, f FLOAT, b BOOLEAN, s STRING',
    options: { nullValue: 'NA', comment: '#', header: 'false', lenientIntegers: 'false' },
  });
  lake.drop('z/a.csv', '# note\n+1, 1.5,TRUE,""\n 2,1e2d,yes,NA\n2.0,Inf,false,\n');
  await lake.run();
  expect(await lake.rows('t')).toEqual([
    [1, 1.5, true, ''],
    [null, 'Infinity', false, null],
    [null, 100, null, null],
  ]);
});

test('inference follows Spark', async () => {
  const lake = await scenario();
  lake.write(
    'a.json',
    '{"b":1,"Z":[],"a":{"y":1,"x":null},"e":{},"big":12345678901234567890,"c":1}\n{"b":1.5,"c":"x","t":"2024-01-01"}\n',
  );
  expect(await lake.columns('json.`a.json`')).toEqual([
    'Z:array<string>',
    'a:struct<x:string,y:bigint>',
    'b:double',
    'big:decimal(20,0)',
    'c:string',
    't:string',
  ]);
  lake.write(
    'a.csv',
    'i,l,d,f,day,at,b,,x,x\n007,3000000000,12345678901234567890,1,2024-01-01,2024-01-01,True,,1,1\n1,1,1,.5,,2024-01-01 10:00:00,false,,a,\n',
  );
  await lake.query("CREATE TABLE c USING csv OPTIONS (header true, inferSchema true) LOCATION 'a.csv'");
  expect(await lake.columns('c')).toEqual([
    'i:int',
    'l:bigint',
    'd:decimal(20,0)',
    'f:double',
    'day:date',
    'at:timestamp',
    'b:boolean',
    '_c7:string',
    'x8:string',
    'x9:int',
  ]);
});

test("files as tables keep Spark's defaults, and hint at the options that would fit", async () => {
  const lake = await scenario();
  lake.write('cloud/dbfs/mnt/in/a.csv', 'a;b\n1;2\n');
  lake.write('cloud/dbfs/mnt/in/b.txt', 'one\n\nthree\n');
  expect(await lake.rows('csv.`dbfs:/mnt/in/*.csv`')).toEqual([['1;2'], ['a;b']]);
  expect(lake.warnings[0]!.message).toContain('sep = ";", header = "true"');
  expect(await lake.rows('text.`/mnt/in/b.txt`')).toEqual([[''], ['one'], ['three']]);
  await expect(lake.rows('csv.`missing`')).rejects.toMatchObject({ code: 'PATH_NOT_FOUND' });
});

test('without inferColumnTypes all is text, but for hints', async () => {
  const lake = await oneHop({
    options: { 'cloudFiles.schemaHints': 't DOUBLE, u.dob DATE, xs.element INT, later BOOLEAN' },
  });
  lake.drop('z/a.json', [{ n: 1, t: 2, u: { dob: '2000-01-02', age: 3 }, xs: [1], o: { a: 1 } }]);
  await lake.run();
  expect(await lake.columns('t')).toEqual([
    'n:string',
    'o:string',
    't:double',
    'u:struct<age:string,dob:date>',
    'xs:array<int>',
    'later:boolean',
    '_rescued_data:string',
  ]);
  expect(await lake.rows('t')).toEqual([['1', '{"a":1}', 2, { age: '3', dob: '2000-01-02' }, [1], null, null]]);
});

test('key=value folders become columns', async () => {
  const lake = await oneHop({ schema: 'n INT' });
  lake.drop('z/m=01/city=A%2FB/a.json', [{ n: 1 }]);
  lake.drop('z/m=2/city=__HIVE_DEFAULT_PARTITION__/a.json', [{ n: 2 }]);
  await lake.run();
  expect(await lake.rows('t')).toEqual([
    [1, 1, 'A/B'],
    [2, 2, null],
  ]);
});

test('a folder whose value does not fit its column is refused, and loads once renamed', async () => {
  const lake = await oneHop({ schema: 'n INT, m INT' });
  lake.drop('z/m=1/a.json', [{ n: 1 }]);
  await lake.run();
  lake.drop('z/m=may/b.json', [{ n: 2 }]);
  await expect(lake.run()).rejects.toMatchObject({ code: 'INVALID_PARTITION_VALUE' });
  renameSync(lake.path('landing/z/m=may'), lake.path('landing/z/m=5'));
  await lake.run();
  expect(await lake.rows('t')).toEqual([
    [1, 1],
    [2, 5],
  ]);
});

test('Parquet columns bind by name, widen, and are rescued when they cannot', async () => {
  const lake = await oneHop({ format: 'parquet', schema: 'id BIGINT, n INT, file_index STRING', options: RESCUE });
  lake.drop('z/.keep', '');
  const write = (name: string, select: string) =>
    lake.workspace.compute.run(`COPY (SELECT ${select}) TO '${lake.path('landing/z', name)}' (FORMAT parquet)`);
  await write('a.parquet', '5 AS n, 1 AS "ID", \'own\' AS file_index');
  await write('b.parquet', "2::BIGINT AS id, 'five' AS n, [1] AS more");
  await lake.run();
  expect((await lake.rows('t')).map((row) => [...row.slice(0, 3), rescued(row[3])])).toEqual([
    [1, 5, 'own', null],
    [2, null, null, { n: 'five', more: [1] }],
  ]);
});

test.each(
  [
    ['json', `{"a":"${'x'.repeat(MAX_RECORD_BYTES + 2 ** 20)}"}\n`],
    ['csv', `a\n${'x'.repeat(MAX_RECORD_BYTES + 1)}\n`],
    ['json', `{"a":${'['.repeat(MAX_JSON_DEPTH * 2000)}${']'.repeat(MAX_JSON_DEPTH * 2000)}}\n`],
    ['csv', `${Array.from({ length: MAX_COLUMNS + 1 }, (_, n) => `c${n}`).join(',')}\n`],
  ].map(([format, content], index) => ({ index, format: format as 'json' | 'csv', content: content! })),
)('input past a limit is refused ($index)', async ({ format, content }) => {
  const lake = await oneHop({ format, schema: 'a STRING' });
  lake.drop('z/big', content);
  expect(await lake.attempt()).toMatchObject([{ code: 'LIMIT_EXCEEDED', place: { source: 'landing/z/big' } }]);
});

test.each([
  [{ 'cloudFiles.inferColumnType': 'true' }, 'CF_UNKNOWN_OPTION_KEYS_ERROR', 'Did you mean "inferColumnTypes"?'],
  [{ heder: 'true' }, 'CF_UNKNOWN_OPTION_KEYS_ERROR', 'Did you mean "header"?'],
  [{ mode: 'lenient' }, 'INVALID_OPTION_VALUE', '"mode" cannot be "lenient"'],
  [{ schemaEvolutionMode: 'addNewColumns' }, 'CF_ADD_NEW_NOT_SUPPORTED', 'given schema'],
  [{ badRecordsPath: 'bad' }, 'NOT_SUPPORTED_YET', 'badRecordsPath'],
])('the options %j are refused', async (options, code, message) => {
  const lake = await oneHop({ schema: 'n INT', options });
  expect(await lake.attempt()).toMatchObject([
    { code, message: expect.stringContaining(message), place: { source: 'pipeline.json: zones.z.options' } },
  ]);
});

test.each([
  ['{"n":1.5,"xs":[{"s":"a"}]}', [null, [{ s: 'a' }]], { n: 1.5 }],
  ['{"n":"x","xs":[]}', [null, []], { n: 'x' }],
  ['{"n":2,"xs":[{"s":1.50}]}', [2, [{ s: '1.50' }]], null],
  ['{"n":2,"xs":null,"more":true}', [2, null], { more: true }],
  ['{"n":2,"xs":null,"n":3}', [3, null], null],
  ['{"n": 2, "xs": [null, {"s": "\\u00e9\\n"}]}', [2, [null, { s: 'é\n' }]], null],
])('a line %s is read for what it is after lines that are all alike', async (line, values, extra) => {
  const lake = await oneHop({ schema: 'n INT, xs ARRAY<STRUCT<s: STRING>>', options: RESCUE });
  const usual = '{"n":9,"xs":[{"s":"a"}]}\n';
  lake.drop('z/a.json', usual.repeat(2));
  lake.drop('z/b.json', usual + line);
  await lake.run();
  const rows = await lake.rows('t');
  expect(rows).toHaveLength(4);
  expect(rows.filter(([n]) => n !== 9).map((row) => [row.slice(0, 2), rescued(row[2])])).toEqual([[values, extra]]);
});
