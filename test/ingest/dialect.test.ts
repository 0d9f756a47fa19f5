import { encode } from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { verifyPipeline } from '../../engine/insight/verify';
import { ViewBuilder } from '../../engine/api/view';
import { type Content, oneHop, scenario } from '../support/lake';

const TYPED = { inferColumnTypes: 'true' };
const MERGE = { options: { mergeSchema: 'true' } };

describe.each([
  ['in one batch', false],
  ['each in a process of its own', true],
])('files that come %s teach the zone', (_, isApart) => {
  async function load(schema: string | undefined, ...files: Content[]) {
    const lake = await oneHop({ format: 'csv', schema, options: schema ? {} : TYPED }, MERGE);
    for (const [index, content] of files.entries()) {
      lake.drop(`z/${index}.csv`, content);
      if (isApart) await (await lake.reopen()).run();
    }
    await lake.run();
    return lake;
  }

  test.each([undefined, 'id INT, amount DECIMAL(9,2)'])('its decimal mark, with the schema %s', async (schema) => {
    const lake = await load(schema, 'id;amount\n1;1.234,50\n', 'id;amount\n2;1.500\n');
    // A file that plainly differs is read as it is.
    lake.drop('z/later.csv', 'id;amount\n3;12.25\n4;1.500\n');
    await lake.run();
    expect((await lake.rows('SELECT double(amount) FROM t ORDER BY id')).flat()).toEqual([1234.5, 1500, 12.25, 1.5]);
  });

  test('its decimal point', async () => {
    const lake = await load(undefined, 'id,amount\n1,2.50\n', 'id,amount\n2,"1,500"\n');
    expect(await lake.column('t', 'amount')).toEqual([2.5, 1500]);
  });

  test('its order of dates', async () => {
    const lake = await load(undefined, 'id,day\n1,31/01/2024\n', 'id,day\n2,03/04/2024\n');
    expect(await lake.column('t', 'day')).toEqual(['2024-01-31', '2024-04-03']);
  });

  test('that it has no header', async () => {
    const lake = await load(undefined, 'I,101,Okafor\nI,102,Novak\n', 'D,,Diaz\nU,103,Wu\n', 'U,A7,Rao\nI,104,Li\n');
    expect(await lake.column('t', '_c2')).toEqual(['Diaz', 'Li', 'Novak', 'Okafor', 'Rao', 'Wu']);
  });

  test('its separator', async () => {
    const lake = await load('a DOUBLE, b DOUBLE', 'a;b\n1,5;2\n', '3,5;4,5\n');
    expect(await lake.rows('t')).toEqual([
      [1.5, 2],
      [3.5, 4.5],
    ]);
  });

  test('its encoding', async () => {
    const files = ['name\nJiří Dvořák\nPřevod na účet\nMěsíční nájem\n', 'name\nČerná\n'];
    const lake = await load(undefined, ...files.map((text) => encode(text, 'cp1250')), 'name\nŽofie\n');
    expect(await lake.column('t', 'name')).toEqual([
      'Jiří Dvořák',
      'Měsíční nájem',
      'Převod na účet',
      'Černá',
      'Žofie',
    ]);
  });
});

test('a file that waits holds up no other, and loads by itself once another has shown how', async () => {
  const lake = await oneHop({ format: 'csv', schema: 'day DATE' });
  lake.drop('z/a.csv', 'day\n03/04/2024\n');
  lake.drop('z/b.csv', 'day\n2024-01-01\n');
  expect(await lake.attempt()).toMatchObject([
    { code: 'AMBIGUOUS_DATE_ORDER', fix: expect.stringContaining('dateOrder') },
  ]);
  expect(await lake.attempt()).toHaveLength(1);
  expect(lake.progress).toHaveLength(1);
  expect(await lake.states('z')).toEqual({ 'a.csv': 'question', 'b.csv': 'loaded' });

  lake.drop('z/c.csv', 'day\n12/31/2024\n');
  await lake.run();
  expect(await lake.column('t', 'day')).toEqual(['2024-01-01', '2024-03-04', '2024-12-31']);
});

test('files that disagree teach nothing, and Verify reads each as it was loaded', async () => {
  const lake = await oneHop({ format: 'csv', schema: 'day DATE' });
  for (const [index, day] of ['31/01/2024', '03/04/2024', '12/31/2024'].entries()) {
    lake.drop(`z/${index}.csv`, `day\n${day}\n`);
    await lake.run();
  }
  expect(await verifyPipeline(lake.workspace)).toMatchObject([{ verdict: 'exact' }]);
  lake.drop('z/3.csv', 'day\n05/06/2024\n');
  expect(await lake.attempt()).toMatchObject([{ code: 'AMBIGUOUS_DATE_ORDER' }]);
});

test.each([
  ['id;amount\n1;1.500\n', 'AMBIGUOUS_NUMBER_SPELLING', [1500, 1.5]],
  ['id,amount\n1,"1,500"\n', 'AMBIGUOUS_NUMBER_SPELLING', [1500, 1.5]],
  ['id,amount\n1,03/04/2024\n', 'AMBIGUOUS_DATE_ORDER', ['2024-04-03', '2024-03-04']],
  ['id,amount\n1,24/01/03\n2,24/01/17\n', 'AMBIGUOUS_DATE_ORDER', ['2024-01-03', '2003-01-24']],
])('%j has two readings, and each answer gives its own', async (content, code, values) => {
  for (const [choice, value] of values.entries()) {
    const lake = await oneHop({
      format: 'csv',
      schema: `id INT, amount ${typeof value === 'number' ? 'DOUBLE' : 'DATE'}`,
    });
    lake.drop('z/a.csv', content);
    const [error] = await lake.attempt();
    expect(error).toMatchObject({ code });
    await lake.edit(({ zones }) => (zones.z!.options = error!.answers![choice]!.options));
    await lake.run();
    expect(await lake.rows('SELECT amount FROM t WHERE id = 1')).toEqual([[value]]);
  }
});

test('a running hop goes on beside a question, and takes the file once it is answered', async () => {
  const lake = await oneHop({ format: 'csv', options: TYPED });
  lake.drop('z/a.csv', 'day\n03/04/2024\n');
  const { streams } = lake.workspace;
  await streams.start();
  await streams.idle();
  const views = new ViewBuilder(lake.workspace);
  expect(await views.build()).toMatchObject({
    zones: [{ numQuestions: 1 }],
    streams: [{ status: { state: 'idle' }, notices: [{ code: 'AMBIGUOUS_DATE_ORDER' }] }],
  });
  await lake.edit(({ zones }) => (zones.z!.options!.dateOrder = 'dayFirst'));
  await streams.idle();
  expect(await lake.column('t', 'day')).toEqual(['2024-04-03']);
  expect(await views.build()).toMatchObject({ zones: [{ numQuestions: 0 }], streams: [{ notices: [] }] });
});

test.each([
  ['cp1250', 'Jiří Dvořák;Převod na účet\nVěra Černá;Měsíční nájem'],
  ['cp1251', 'Иван Петров;оплата в магазине\nМария;перевод'],
  ['gbk', '张伟;午餐\n交易时间;支付宝转账'],
  ['shift_jis', '田中;コンビニ\n鈴木;お支払い'],
  ['cp1252', 'Jürgen;Überweisung\nMüller;Gebühr für März'],
  ['cp1252', 'Hélène;crème'],
  ['cp1254', 'Doğan;açıklama'],
  ['utf-32', 'Jiří;田中'],
])('%s is read rightly, or asked about with the right answer among the readings', async (encoding, text) => {
  const lake = await oneHop({ format: 'csv', schema: 'name STRING, note STRING' });
  lake.drop('z/a.csv', encode(`name;note\n${text}\n`, encoding));
  const rows = text.split('\n').map((line) => line.split(';'));
  const [error] = await lake.attempt();
  // Two lines of a language are enough.
  expect(error === undefined || rows.length < 2).toBe(true);
  if (error) {
    const answer = error.answers!.find(({ label }) => label.includes(rows[0]![0]!));
    await lake.edit(({ zones }) => (zones.z!.options = answer!.options));
    await lake.run();
  }
  expect(await lake.rows('t')).toEqual(rows.sort());
});

test('a file that is only partly UTF-8 is refused', async () => {
  const lake = await oneHop({ format: 'csv' });
  lake.drop('z/a.csv', Buffer.concat([Buffer.from('name\nJosé\n'), encode('Müller\n', 'cp1252')]));
  expect(await lake.attempt()).toMatchObject([{ code: 'FILE_ENCODING_MISMATCH' }]);
});

test.each([
  [['01234', '98765'], 'string'],
  [['+4912345678', '12'], 'string'],
  [['00.5', '1'], 'string'],
  [['1.10.12', '2.11.20'], 'string'],
  [['10.11.12', '10.12.13'], 'string'],
  [['1234-5-6'], 'string'],
  [['3F', '12D'], 'string'],
  [['12E3', '1234'], 'string'],
  [['555 123 456'], 'string'],
  [['0.12345678901234567891'], 'decimal(20,20)'],
  [['12345678901234567.5', '1.5'], 'decimal(18,1)'],
  [['03/04/2024'], 'string'],
  [['(1)', '(2)'], 'string'],
  [['2024-01-02 03:04:05.123456789'], 'string'],
])('inference leaves %j as written', async (cells, type) => {
  const lake = await scenario();
  lake.write('in/a.csv', `id,day,value\n${cells.map((cell, id) => `${id},01-Jan-2024,${cell}\n`).join('')}`);
  const { columns, rows } = await lake.query("SELECT value FROM read_files('in') ORDER BY id");
  expect([columns[0]!.type, rows.flat()]).toEqual([type, cells]);
});

test.each([
  ['−5.25', '2.5', ','],
  ['(5.25)', '2.5', ','],
  ['5,25-', '2,5', ';'],
])('%s is a negative number', async (negative, other, sep) => {
  const lake = await scenario();
  lake.write('in/a.csv', `id${sep}value\n1${sep}${negative}\n2${sep}${other}\n`);
  for (const schema of ['', ", schema => 'id INT, value DOUBLE'"])
    expect(await lake.rows(`SELECT value FROM read_files('in'${schema}) ORDER BY id`)).toEqual([[-5.25], [2.5]]);
});

test('a code that comes after the type was inferred is rescued, not changed', async () => {
  const lake = await oneHop({ format: 'csv', options: TYPED });
  lake.drop('z/a.csv', 'zip\n98765\n');
  await lake.run();
  lake.drop('z/b.csv', 'zip\n01234\n');
  await (await lake.reopen()).run();
  expect(await lake.rows('SELECT zip, _rescued_data:zip FROM t')).toEqual([
    [98765, null],
    [null, '01234'],
  ]);
});

test.each([
  ['INT', ['1001.0', '7.00', '1001.000', '2.5'], [1001, 7, 1001, null]],
  ['BIGINT', ['9007199254740993.0'], ['9007199254740993']],
  ['DATE', ['45366', '45367'], ['2024-03-15', '2024-03-16']],
  ['TIMESTAMP_NTZ', ['45366.75'], ['2024-03-15T18:00:00.000000']],
  ['DATE', ['202403', '2024-03-15'], [null, '2024-03-15']],
  ['DATE', ['30301', '2024-03-15', '2024-03-16'], [null, '2024-03-15', '2024-03-16']],
])('COPY INTO reads %s from %j', async (type, cells, values) => {
  const lake = await scenario();
  lake.write('in/a.csv', `id,value\n${cells.map((cell, id) => `${id},${cell}\n`).join('')}`);
  await lake.query(`CREATE TABLE t (id INT, value ${type}); COPY INTO t FROM 'in' FILEFORMAT = CSV`);
  expect((await lake.rows('SELECT value FROM t ORDER BY id')).flat()).toEqual(values);
});

test('COPY INTO keeps the dialect from one statement to the next', async () => {
  const lake = await scenario();
  await lake.query('CREATE TABLE t (id INT, amount DOUBLE)');
  for (const [id, amount] of ['12,50', '1.500'].entries()) {
    lake.write(`in/${id}.csv`, `id;amount\n${id};${amount}\n`);
    await lake.query("COPY INTO t FROM 'in' FILEFORMAT = CSV");
  }
  expect(await lake.column('t', 'amount')).toEqual([12.5, 1500]);
});

test.each(['£500', '5 €'])('an export whose only sign beyond ASCII is that of %s is Windows-1252', async (price) => {
  const lake = await oneHop({ format: 'csv' });
  lake.drop('z/a.csv', encode(`id,price\n1,${price}\n`, 'windows-1252'));
  await lake.run();
  expect(await lake.column('t', 'price')).toEqual([price]);
});

test('Windows-1252 is among the answers for a text of signs alone', async () => {
  const lake = await oneHop({ format: 'csv' });
  lake.drop('z/a.csv', encode('id,price\n1,£5 for ½\n', 'windows-1252'));
  const [error] = await lake.attempt();
  expect(error!.answers!.map(({ options }) => options.encoding)).toContain('windows-1252');
});

test.each([
  ['a.csv', String.raw`"5\" disk"`, '5" disk'],
  ['part-00000-x-c000.csv', '"5"" disk"', '5" disk'],
  ['part-00000-x-c000.csv', String.raw`"C:\a,b\"`, 'C:\\a,b\\'],
  ['part-00000-x-c000.csv', String.raw`"C:\\a,b"`, String.raw`C:\a,b`],
  ['a.csv', String.raw`"C:\\a,b"`, String.raw`C:\\a,b`],
])('the escape of %s shows in %s, however late that comes', async (name, cell, value) => {
  const lake = await oneHop({ format: 'csv', options: TYPED });
  const rows = Array.from({ length: 600 }, (_, id) => `${id},${id === 400 ? cell : 'plain'}\n`);
  lake.drop(`z/${name}`, `id,v\n${rows.join('')}`);
  await lake.run();
  expect(await lake.rows("SELECT id, v FROM t WHERE v <> 'plain'")).toEqual([[400, value]]);
});

test.each([
  ['csv', '\ufeff"city","n"\r\n"Oslo","1"\r\n'],
  ['json', '\ufeff{"city":"Oslo","n":1}\n'],
] as const)('joined %s files lose the byte order mark of each', async (format, text) => {
  const lake = await oneHop({ format, options: TYPED });
  lake.drop(`z/a.${format}`, text + text.replace('Oslo', 'Rome'));
  await lake.run();
  expect(await lake.rows('SELECT city, int(n) FROM t ORDER BY city')).toEqual([
    ['Oslo', 1],
    ['Rome', 1],
  ]);
});

test.each([
  ['90210', '01234'],
  ['1.1', '1.10'],
  ['2024-01-01', '2024-01'],
])('a zone that took the folder %s for no text stops at %s', async (first, later) => {
  const lake = await oneHop({ format: 'csv', options: TYPED });
  lake.drop(`z/p=${first}/a.csv`, 'id\n1\n');
  await lake.run();
  lake.drop(`z/p=${later}/b.csv`, 'id\n2\n');
  expect(await lake.attempt()).toMatchObject([{ code: 'INVALID_PARTITION_VALUE' }]);
});
