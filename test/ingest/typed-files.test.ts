// Parquet and Avro in zones, read_files and COPY INTO. recorded.test.ts has Spark's own readers.
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { parseSchema } from '../../engine/core/ddl-parse';
import { quoteText } from '../../engine/core/duck-sql';
import { Options } from '../../engine/core/options';
import { inputFile, listFiles } from '../../engine/ingest/files/listing';
import { readFiles } from '../../engine/ingest/read-files';
import { readerSettings } from '../../engine/ingest/reader-settings';
import { type Lake, oneHop, rescued, scenario } from '../support/lake';

const sample = (name: string) => readFileSync(`test/ingest/recorded/samples/${name}`);

async function lakeWith(...names: string[]) {
  const lake = await scenario();
  for (const name of names) lake.write(`in/${name}`, sample(name));
  return lake;
}

async function writeParquet(lake: Lake, ...selects: string[]) {
  lake.write('in/.keep', '');
  for (const [id, select] of selects.entries())
    await lake.workspace.compute.run(
      `COPY (SELECT ${id} AS id, ${select} AS v) TO ${quoteText(lake.path(`in/${id}.parquet`))}`,
    );
}

describe('Parquet', () => {
  test('a decimal of over 38 digits is refused by name, unless a schema leaves it out', async () => {
    const lake = await lakeWith('wide-decimal.parquet');
    const refusal = { code: 'DECIMAL_PRECISION_EXCEEDS_MAX_PRECISION', message: expect.stringContaining('"order"') };
    const read = (options: string) => lake.rows(`SELECT * FROM read_files('in', ${options})`);
    await expect(read("format => 'parquet'")).rejects.toMatchObject(refusal);
    await expect(read("schema => 'order STRUCT<prices: ARRAY<DOUBLE>>'")).rejects.toMatchObject(refusal);
    await expect(read("schema => 'id BIGINT', rescuedDataColumn => 'rest'")).rejects.toMatchObject(refusal);
    expect(await read("schema => 'id BIGINT, order STRUCT<n: INT>'")).toEqual([[1, { n: 2 }]]);
  });

  test.each([
    [
      ["TIMESTAMP '2024-01-01'", "TIMESTAMPTZ '2024-01-02'"],
      'timestamp',
      ['2024-01-01 00:00:00', '2024-01-02 00:00:00'],
    ],
    [["DATE '2024-01-01'", "TIMESTAMPTZ '2024-01-02'"], 'timestamp', ['2024-01-01 00:00:00', '2024-01-02 00:00:00']],
    [['7::BIGINT', '1.5::DOUBLE', '19.99'], 'double', ['7.0', '1.5', '19.99']],
    [['7', "'seven'", "DATE '2024-01-01'", '[1]'], 'string', ['7', 'seven', '2024-01-01', '[1]']],
    [['[{n: 7::BIGINT}]', '[{n: 0.5::DOUBLE}]'], 'array<struct<n:double>>', ['[{7.0}]', '[{0.5}]']],
    [["TIME '01:02:03'"], 'string', ['01:02:03']],
    [["'POINT(1 2)'::GEOMETRY"], 'binary', ['0101000000000000000000F03F0000000000000040']],
  ])('files of %j give every value', async (selects, type, expected) => {
    const lake = await scenario();
    await writeParquet(lake, ...selects);
    const text = type === 'binary' ? 'hex(v)' : 'string(v)';
    const { columns, rows } = await lake.query(`SELECT v, ${text}, _rescued_data FROM read_files('in') ORDER BY id`);
    expect(columns[0]?.type).toBe(type);
    expect(rows.map((row) => row.slice(1))).toEqual(expected.map((value) => [value, null]));
  });

  test('a number that the common type would change is rescued, and a column of no type takes any', async () => {
    const lake = await lakeWith('untyped.parquet');
    await writeParquet(lake, '9007199254740993', '0.5::DOUBLE');
    const rows = await lake.rows("SELECT v, _rescued_data FROM read_files('in') ORDER BY id");
    expect(rows).toEqual([
      [null, null],
      [null, expect.stringContaining('"v":9007199254740993')],
      [0.5, null],
    ]);
  });

  test('nanoseconds are rescued, read as a number, or refused', async () => {
    const lake = await lakeWith('nanoseconds.parquet');
    const rows = await lake.rows("SELECT * FROM read_files('in') ORDER BY 1");
    expect(rows.map(([time, rest]) => [time, rescued(rest)])).toEqual([
      ['1969-12-31T23:59:59.999999Z', { zoned: '1969-12-31 23:59:59.999999999' }],
      ['2023-11-14T22:13:20.000001Z', null],
    ]);
    expect(await lake.column("read_files('in', schema => 'zoned BIGINT')", 'string(zoned)')).toEqual([
      '-1',
      '1700000000000001000',
    ]);
    await expect(lake.rows('parquet.`in`')).rejects.toThrow(/"zoned" has nanoseconds/);
  });

  test('of two names that differ in case, one is rescued, or a schema picks', async () => {
    const lake = await lakeWith('two-cases.parquet');
    expect((await lake.rows("read_files('in')")).map(([a, rest]) => [a, rescued(rest)])).toEqual([[1, { A: 2 }]]);
    expect(await lake.rows("SELECT * FROM read_files('in', schema => 'A BIGINT')")).toEqual([[2]]);
  });

  test('files of both calendars give the same days in one read', async () => {
    const lake = await lakeWith('legacy.parquet', 'legacy-int96.parquet', 'corrected.parquet');
    expect(await lake.rows("SELECT count(*), count(DISTINCT d), string(min(d)) FROM read_files('in')")).toEqual([
      [24, 8, '0001-01-01'],
    ]);
  });

  test('so do they as a Delta table, and once it is rewritten', async () => {
    const lake = await lakeWith('legacy.parquet', 'legacy-int96.parquet', 'corrected.parquet');
    const all = (source: string) => lake.rows(`SELECT d, t, local, nested FROM ${source}`);
    const expected = await all('parquet.`in`');
    await lake.query('CONVERT TO DELTA parquet.`in`');
    expect(await all('delta.`in`')).toEqual(expected);
    expect(await lake.rows("SELECT count(*) FROM delta.`in` WHERE d = DATE '1500-06-15'")).toEqual([[3]]);
    await lake.query('OPTIMIZE delta.`in`');
    expect(await all('delta.`in`')).toEqual(expected);
  });
});

describe('Avro', () => {
  test('a zone rescues, adds columns and widens, and counts its records', async () => {
    const options = { 'cloudFiles.schemaEvolutionMode': 'addNewColumnsWithTypeWidening' };
    const lake = await oneHop({ format: 'avro', options }, { options: { mergeSchema: 'true' } });
    lake.drop('z/a.avro', sample('snappy.avro'));
    await lake.run();
    lake.drop('z/b.avro', sample('evolved.avro'));
    await lake.run();
    expect(await lake.rows('SELECT n, s, more, _rescued_data FROM t WHERE n > 2 ORDER BY n')).toEqual([
      [3, '5', true, null],
      [2 ** 40, '6', false, null],
    ]);
    expect(await lake.rows("SELECT path, rows_read FROM file_ledger('z')")).toEqual([
      ['a.avro', 3],
      ['b.avro', 2],
    ]);
  });

  test('what a given schema cannot hold is rescued, or else refused', async () => {
    const lake = await lakeWith('evolved.avro');
    const read = (more = '') =>
      lake.rows(`SELECT * FROM read_files('in', schema => 'n BIGINT, s DATE'${more}) ORDER BY 1`);
    await expect(read()).rejects.toMatchObject({ code: 'AVRO_INCOMPATIBLE_READ_TYPE' });
    const [[n, s, rest] = []] = await read(", rescuedDataColumn => 'rest'");
    expect([n, s, rescued(rest)]).toEqual([3, null, { s: 5, more: true }]);
  });

  test('COPY INTO loads it', async () => {
    const lake = await lakeWith('deflate.avro', 'xz.avro');
    await lake.query("CREATE TABLE t (n INT, s STRING); COPY INTO t FROM 'in' FILEFORMAT = AVRO");
    expect(await lake.column('t', 'n')).toEqual([0, 0, 1, 1, 2, 2]);
  });

  test('a record that holds itself needs a depth, unless a schema leaves it out', async () => {
    const lake = await lakeWith('tree.avro');
    await expect(lake.rows('avro.`in`')).rejects.toMatchObject({
      fix: expect.stringContaining('recursiveFieldMaxDepth'),
    });
    expect(await lake.rows("SELECT * FROM read_files('in', schema => 'n INT')")).toEqual([[1]]);
  });

  test('a file that ends anywhere but between blocks is cut short', async () => {
    const [lake, whole] = [await scenario(), sample('deflate.avro')];
    const sync = whole.subarray(-16);
    for (let end = 4; end < whole.length; end++) {
      if (!whole.subarray(0, end).subarray(-16).equals(sync)) lake.write(`in/${end}.avro`, whole.subarray(0, end));
    }
    expect(new Set(await outcomes(lake))).toEqual(new Set(['FAILED_READ_FILE.CUT_SHORT']));
  });

  test.each(['null', 'snappy', 'xz', 'zstandard', 'bzip2'])(
    'a changed byte in a %s file never gives fewer rows or a crash',
    async (codec) => {
      const [lake, whole] = [await scenario(), sample(`${codec}.avro`)];
      for (let at = whole.length - 100; at < whole.length; at += 3)
        lake.write(`in/${at}.avro`, Buffer.from(whole).fill(0xfe, at, at + 1));
      const found = await outcomes(lake);
      expect(found).toContain('FAILED_READ_FILE.NO_HINT');
      expect(found.filter((outcome) => !/^(3 rows|FAILED_READ_FILE\.|LIMIT_EXCEEDED)/.test(outcome))).toEqual([]);
    },
  );
});

/** Each file's error code, or its number of rows. */
async function outcomes(lake: Lake) {
  const settings = readerSettings({ format: 'avro', options: new Options(), timeZone: 'UTC', reader: 'read_files' });
  const files = (await listFiles(lake.path('in'))).map((file) => inputFile(lake.path('in'), 'in', file));
  const batch = await readFiles(lake.workspace.compute, files, settings, {
    columns: parseSchema('n INT, s STRING'),
    partitions: [],
  });
  await batch.drop();
  return batch.outcomes.map((outcome) => ('error' in outcome ? outcome.error.code : `${outcome.report.numRead} rows`));
}
