import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import writeWorkbook from 'write-excel-file/node';
import { type Content, oneHop } from '../support/lake';

const SCHEMA = 'item STRING, price DOUBLE, qty INT, day DATE';
const COLUMNS = 'item, price, qty, day';
const ROWS = [
  ['Café “crème”', 1234.5, 1200, '2024-01-31'],
  ['Tea, green', 2.25, 3, '2024-02-01'],
];
const CLEAN = 'item,price,qty,day\nCafé “crème”,1234.5,1200,2024-01-31\n"Tea, green",2.25,3,2024-02-01\n';
const withSeparator = (sep: string) => CLEAN.replace(/,(?! )/g, sep);
const withDates = (first: string, second: string) => CLEAN.replace('2024-01-31', first).replace('2024-02-01', second);
const windows1252 = (text: string) => Buffer.from(text.replace('“', '\x93').replace('”', '\x94'), 'latin1');

const CSV_FORMS: Record<string, Content> = {
  clean: CLEAN,
  'byte order mark': `\ufeff${CLEAN}`,
  'UTF-16': Buffer.from(`\ufeff${CLEAN}`, 'utf16le'),
  'UTF-16, big-endian and marked': Buffer.from(`\ufeff${CLEAN}`, 'utf16le').swap16(),
  'UTF-16, big-endian and unmarked': Buffer.from(CLEAN, 'utf16le').swap16(),
  'Windows-1252': windows1252(CLEAN),
  CRLF: CLEAN.replaceAll('\n', '\r\n'),
  'CR alone': CLEAN.replaceAll('\n', '\r'),
  'mixed line ends': CLEAN.replace('\n', '\r\n').replace('31\n', '31\r'),
  'no last line end': CLEAN.trimEnd(),
  semicolons: withSeparator(';'),
  tabs: withSeparator('\t'),
  pipes: withSeparator('|'),
  'spaces after commas': withSeparator(', '),
  'a sep= line': `sep=;\n${withSeparator(';')}`,
  'decimal commas': withSeparator(';').replace('1234.5', '1.234,5').replace('2.25', '2,25').replace('1200', '1.200'),
  'thousands marks': CLEAN.replace('1234.5', '"1,234.5"').replace('1200', '"1,200"'),
  'all cells quoted':
    '"item","price","qty","day"\n"Café “crème”","1234.5","1200","2024-01-31"\n"Tea, green","2.25","3","2024-02-01"\n',
  'title rows': `Sales report\nJanuary, all shops\n\n${CLEAN}`,
  'a preamble of two cells': `Report,Q1,x\nGenerated,2024-01-01\n${CLEAN}`,
  remarks: `# Exported on 2024-02-02, by the shop, at night, whole\n# Prices in euros\n${CLEAN}`,
  'a repeated header': CLEAN.replace('31\n', '31\nitem,price,qty,day\n'),
  thorns: withSeparator('þ'),
  'control characters': withSeparator('\x01'),
  'padded title row': `Sales report,,,\n,,,\n${CLEAN}`,
  'blank rows': `\n${CLEAN.replace('31\n', '31\n\n,,,\n')}\n,,,\n`,
  'another order': 'day,qty,item,price\n2024-01-31,1200,Café “crème”,1234.5\n2024-02-01,3,"Tea, green",2.25\n',
  'another case and spacing': CLEAN.replace('item,price,qty,day', ' ITEM ,Price,Qty ,DAY'),
  'a trailing separator': CLEAN.replaceAll('\n', ',\n'),
  'day first': withDates('31/01/2024', '01/02/2024'),
  'month first': withDates('1/31/2024', '2/1/2024'),
  dotted: withDates('31.01.2024', '01.02.2024'),
  'month names': withDates('31-Jan-2024', '"February 1, 2024"'),
  'year first with slashes': withDates('2024/01/31', '2024/02/01'),
  gzip: gzipSync(CLEAN),
};

const objects = ROWS.map(([item, price, qty, day]) => ({ item, price, qty, day }));
const JSON_LINES = objects.map((row) => JSON.stringify(row)).join('\n');
const JSON_FORMS: Record<string, Content> = {
  clean: JSON_LINES,
  'byte order mark': `\ufeff${JSON_LINES}`,
  'UTF-16': Buffer.from(`\ufeff${JSON_LINES}`, 'utf16le'),
  'Windows-1252': windows1252(JSON_LINES),
  'CRLF and blank lines': `\r\n${JSON_LINES.replace('\n', '\r\n\r\n')}\r\n`,
  'CR alone': JSON_LINES.replace('\n', '\r'),
  'an array': JSON.stringify(objects),
  'a pretty array': JSON.stringify(objects, null, 2),
  'pretty objects': objects.map((row) => JSON.stringify(row, null, 2)).join('\n'),
  'single quotes': JSON_LINES.replaceAll('"', "'"),
  'keys in another case': JSON_LINES.replaceAll('"item"', '"Item"'),
  'day first': JSON_LINES.replace('2024-01-31', '31/01/2024').replace('2024-02-01', '01/02/2024'),
  gzip: gzipSync(JSON_LINES),
};

describe.each([
  ['csv', CSV_FORMS],
  ['json', JSON_FORMS],
] as const)('%s', (format, forms) => {
  test('files of one zone may each be saved in their own way', async () => {
    const lake = await oneHop(
      { format, schema: SCHEMA },
      { sql: `SELECT _metadata.file_name AS file, ${COLUMNS} FROM STREAM z` },
    );
    const names = Object.keys(forms).map((name) => name.replace(/\W+/g, '-'));
    Object.values(forms).forEach((content, index) => lake.drop(`z/${names[index]}`, content));
    await lake.run();
    expect(await lake.rows('t')).toEqual(
      names
        .sort()
        .flatMap((name) => ROWS.map((row) => [name, ...row]))
        .sort((a, b) => (JSON.stringify(a) < JSON.stringify(b) ? -1 : 1)),
    );
  });

  test('each form gives the same inferred columns', async () => {
    const lake = await oneHop({ format });
    for (const [name, content] of Object.entries(forms)) {
      lake.drop('one/file', content);
      const select = `SELECT ${COLUMNS}, _rescued_data FROM read_files('landing/one', format => '${format}', schemaHints => '${format === 'json' ? 'day DATE' : ''}')`;
      const { columns, rows } = await lake.query(select);
      expect(rows, name).toEqual(ROWS.map((row) => [...row, null]));
      expect(columns.map(({ type }) => type).join(), name).toBe(
        `string,double,${format === 'csv' ? 'int' : 'bigint'},date,string`,
      );
    }
  });
});

test('what was detected is shown, with the options that pin it', async () => {
  const lake = await oneHop({ format: 'csv', schema: SCHEMA });
  lake.drop('z/a.csv', windows1252(`Report\n${CSV_FORMS['decimal commas']}`));
  await lake.run();
  const [entry] = await lake.ledger('z');
  const options = Object.assign({}, ...entry!.detected.map((detection) => detection.options));
  expect(options).toEqual({ encoding: 'windows-1252', sep: ';', skipRows: '1', header: 'true', decimalMark: ',' });

  await lake.edit(({ zones }) => (zones.z!.options = options));
  expect(await lake.rows('z')).toEqual(ROWS);
});

test('quotes and line breaks in cells', async () => {
  const lake = await oneHop({ format: 'csv', schema: 'id INT, note STRING' });
  lake.drop('z/doubled.csv', 'id,note\n1,"say ""hi"""\n2,"two\r\nlines"\n3,12" pizza\n4,"C:\\dir\\"\n');
  lake.drop('z/backslash.csv', 'id,note\n5,"say \\"hi\\", twice"\n');
  lake.drop('z/unclosed.csv', 'id,note\n6,"never closed\n7,"closed"\n');
  await lake.run();
  expect(await lake.column('(SELECT * FROM t ORDER BY id)', 'id || note')).toEqual([
    '1say "hi"',
    '2two\r\nlines',
    '312" pizza',
    '4C:\\dir\\',
    '5say "hi", twice',
    '6never closed',
    '7closed',
  ]);
});

test('an option that is set is obeyed as Spark would', async () => {
  const lake = await oneHop({
    format: 'csv',
    schema: 'a STRING, b STRING',
    options: { sep: ',', escape: '\\', header: 'true', enforceSchema: 'true' },
  });
  lake.drop('z/1.csv', 'b,a\n"x""y",1;2\n');
  await lake.run();
  expect(await lake.rows('t')).toEqual([['"x""y"', '1;2']]);
});

test('a header that shares no name with the schema binds by position, and a file may have none', async () => {
  const lake = await oneHop({ format: 'csv', schema: 'name STRING, n INT' });
  lake.drop('z/1.csv', 'nom,nombre\na,1\n');
  lake.drop('z/2.csv', 'b,2\nc,3\n');
  await lake.run();
  expect(await lake.rows('t')).toEqual([
    ['a', 1],
    ['b', 2],
    ['c', 3],
  ]);
});

test.each([
  ['day DATE', '03/04/2024', 'AMBIGUOUS_DATE_ORDER', { dateFormat: 'dd/MM/yyyy' }, '2024-04-03'],
  ['day DOUBLE', '"1,234"', 'AMBIGUOUS_NUMBER_SPELLING', { decimalMark: ',' }, 1.234],
])('%s: %s alone is never guessed', async (schema, cell, code, options, value) => {
  const lake = await oneHop({ format: 'csv', schema });
  lake.drop('z/a.csv', `day\n${cell}\n`);
  expect(await lake.attempt()).toMatchObject([{ code, place: { source: 'landing/z/a.csv' } }]);
  await lake.edit(({ zones }) => (zones.z!.options = options));
  await lake.run();
  expect(await lake.rows('t')).toEqual([[value]]);
});

test('times of day in other spellings', async () => {
  const lake = await oneHop({ format: 'csv', schema: 'at TIMESTAMP' });
  lake.drop('z/a.csv', 'at\n12/31/2024 1:05 PM\n1/2/2024 08:26\n');
  await lake.run();
  expect(await lake.column('t', 'at')).toEqual(['2024-01-02T08:26:00.000000Z', '2024-12-31T13:05:00.000000Z']);
});

test('names with spaces, accents and glob characters are the files that they name', async () => {
  const lake = await oneHop({ schema: 'n INT' }, { sql: 'SELECT n, _metadata.file_name AS name FROM STREAM z' });
  const names = ['a 1.json', 'a [1].json', "é'*?.json", 'x.json.gz', '{a,b}.json'];
  names.forEach((name, n) => lake.drop(`z/${name}`, [{ n }]));
  await lake.run();
  expect((await lake.rows('t')).map(([n, name]) => [n, decodeURIComponent(name as string)])).toEqual(
    names.map((name, n) => [n, name]),
  );
});

test.each([
  ['json', 'a,b\n1,2\n3,4\n', 'The file is CSV, not JSON.'],
  ['csv', '{"a": 1}\n', 'The file is JSON, not CSV.'],
  ['csv', 'PAR1\0\0\0\0PAR1', 'The file is Parquet, not CSV.'],
  ['parquet', 'a,b\n1,2\n3,4\n', 'The file is CSV, not Parquet.'],
  ['json', '%PDF-1.7', 'The file is a PDF document, not JSON.'],
] as const)('a %s zone names a file of another format', async (format, content, message) => {
  const lake = await oneHop({ format, schema: 'a INT, b INT' });
  lake.drop('z/f', content);
  expect(await lake.attempt()).toMatchObject([{ code: 'FILE_FORMAT_MISMATCH', message }]);
});

test('a workbook is read by sheet', async () => {
  const lake = await oneHop({ format: 'xlsx', options: { inferColumnTypes: 'true' } });
  const day = (text: string) => ({ value: new Date(text), format: 'yyyy-mm-dd' });
  const data = [
    ['Report'],
    [],
    ['item', 'price', 'qty', 'day'],
    ...ROWS.map(([item, price, qty, date]) => [item, price, qty, day(date as string)]),
  ];
  lake.drop(
    'z/a.xlsx',
    await writeWorkbook([
      { sheet: 'Notes', data: [['hello']] },
      { sheet: 'Sales', data },
    ]).toBuffer(),
  );
  expect(await lake.attempt()).toMatchObject([
    { code: 'SHEET_NOT_FOUND', message: expect.stringContaining('"Notes", "Sales"') },
  ]);

  await lake.edit(({ zones }) => (zones.z!.options!.sheetName = 'sales'));
  await lake.run();
  expect(await lake.rows(`SELECT ${COLUMNS} FROM t`)).toEqual(ROWS);
});

test.each([
  [
    'ragged tabs with commas in numbers',
    'a\tb\tc\nx\t1,000.5\ny\t2,000\tz\n',
    [
      ['x', 1000.5, null],
      ['y', 2000, 'z'],
    ],
  ],
  ['one column of decimal commas', 'a\n1,5\n2,25\n', [[1.5], [2.25]]],
  [
    'quotes that only seem to span lines',
    'a,b\n"x,1\ny,2"\n',
    [
      ['x,1', null],
      ['y', '2"'],
    ],
  ],
  [
    'no header',
    '#1,2,3\n4,5,6\n',
    [
      ['#1', 2, 3],
      ['4', 5, 6],
    ],
  ],
  ['years as names', 'country,2019,2020\nx,1,2\n', [['x', 1, 2]]],
])('%s', async (_, content, rows) => {
  const lake = await oneHop({ format: 'csv', options: { inferColumnTypes: 'true' } });
  lake.drop('z/a.csv', content);
  expect(await lake.rows('SELECT * EXCEPT (_rescued_data) FROM z')).toEqual(rows);
});

test('a value that is also the name of a column does not pass for a header', async () => {
  const lake = await oneHop({ format: 'csv', schema: 'item STRING, n INT' });
  lake.drop('z/a.csv', 'tea,1\nitem,2\n');
  expect(await lake.rows('z')).toEqual([
    ['item', 2],
    ['tea', 1],
  ]);
});

test('a file that fails inference is placed in no line of the SQL', async () => {
  const lake = await oneHop({});
  lake.drop('z/a.json', 'a,b\n1,2\n3,4\n');
  expect((await lake.attempt())[0]!.place).toEqual({ source: 'landing/z/a.json' });
});

test('a sparse first row under a schema of strings is data', async () => {
  const lake = await oneHop({ format: 'csv', schema: 'a STRING, b STRING, c STRING' });
  lake.drop('z/a.csv', 'oak,,\nelm,x,y\nash,z,w\n');
  expect(await lake.column('z', 'a')).toEqual(['ash', 'elm', 'oak']);
});
