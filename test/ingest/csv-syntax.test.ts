import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { oneHop, scenario, sorted } from '../support/lake';

const SEPARATORS = [',', ';', '\t', '|'];
const SPARK_NAME = 'part-00000-x-c000.csv';

type Table = readonly (readonly string[])[];

function written(table: Table, sep: string, escape: string) {
  const escaped = (cell: string) => cell.replace(escape === '"' ? /"/g : /["\\]/g, (mark) => escape + mark);
  const quoted = (cell: string) => (cell.includes(sep) || /["\r\n]/.test(cell) ? `"${escaped(cell)}"` : cell);
  return table.map((row) => `${row.map(quoted).join(sep)}\n`).join('');
}

/** Gives a function that reads a file with `read_files`, as its names and then its rows. */
async function reader() {
  const lake = await scenario();
  let numFiles = 0;
  return async (content: string, name = 'a.csv') => {
    const folder = `in${numFiles++}`;
    lake.write(`${folder}/${name}`, content);
    const from = `read_files('${folder}', format => 'csv', inferColumnTypes => false)`;
    const { columns, rows } = await lake.query(`SELECT * EXCEPT (_rescued_data) FROM ${from}`);
    return [columns.map((column) => column.name), ...rows];
  };
}

const lines = (count: number, line: (index: number) => string) =>
  Array.from({ length: count }, (_, index) => line(index)).join('\n');

describe('escapes', () => {
  test.each([
    'Really "great", thanks\nWill buy again',
    JSON.stringify({ a: 1, b: 'x' }, null, 1),
    '{"a": 1, "b": "x"}',
    '27" monitor',
    'Saved to C:\\x\\y\nthanks',
    'one\nC:\\dir\\',
  ])('%j comes back as Spark wrote it, in every row or in one late one', async (cell) => {
    const read = await reader();
    const table = (cells: string[]) => [['id', 'v', 'z'], ...cells.map((v, id) => [String(id), v, 'z'])];
    for (const rows of [table([cell, cell, cell]), table([...Array<string>(300).fill('fine'), cell, 'fine'])])
      for (const sep of SEPARATORS) {
        const name = cell.includes('"') ? 'a.csv' : SPARK_NAME;
        expect(await read(written(rows, sep, '\\'), name)).toEqual(rows);
      }
  });

  test('any cells come back, with either escape and any separator', async () => {
    const read = await reader();
    const piece = fc.constantFrom('"', '\\', '\n', ' ', 'ab', ...SEPARATORS);
    const cell = fc.array(piece, { maxLength: 6 }).map((pieces) => pieces.join('').trim() || 'x');
    const cells = fc.array(fc.tuple(cell, cell), { minLength: 3, maxLength: 6 });
    const check = async (pairs: [string, string][], sep: string, escape: string) => {
      const table = [['id', 'v', 'w'], ...pairs.map((pair, id) => [String(id), ...pair])];
      expect(await read(written(table, sep, escape), escape === '"' ? 'a.csv' : SPARK_NAME)).toEqual(table);
    };
    const property = fc.asyncProperty(cells, fc.constantFrom(...SEPARATORS), fc.constantFrom('"', '\\'), check);
    await fc.assert(property, { seed: 3, numRuns: Number(process.env.MILLPOND_RUNS ?? 100) });
  });

  test('an escape is seen where a megabyte of the file ends within it', async () => {
    const read = await reader();
    const top = `id,v\n${'1,plain\n'.repeat(130_000)}2,"`;
    const padding = 'x'.repeat(1024 * 1024 - top.length - 1);
    const rows = await read(`${top}${padding}\\", and\nmore"\n`);
    expect(rows.slice(130_001)).toEqual([['2', `${padding}", and\nmore`]]);
  });

  test('inch marks in cells without quotes do not hide an escape', async () => {
    const read = await reader();
    const rows = await read(`id,v\n${lines(6, (id) => `${id},21" tv`)}\n7,"5\\" nail"\n`);
    expect(rows.slice(6).map(([, v]) => v)).toEqual(['21" tv', '5" nail']);
  });

  test('a path that ends in a backslash is no escape among stray quotes', async () => {
    const read = await reader();
    const rows = await read('id,v\n1,"C:\\dir\\"\n2,27"\n3,28"\n');
    expect(rows.map(([, v]) => v)).toEqual(['v', 'C:\\dir\\', '27"', '28"']);
  });

  test.each(['C:\\a\\b\nx', 'q "a", z\nb'])('a plain stream with multiLine gives %j back', async (cell) => {
    const lake = await oneHop({ format: 'csv', schema: 'id STRING, v STRING', options: { multiLine: 'true' } });
    const rows = [
      ['1', 'c'],
      ['2', cell],
    ];
    lake.drop(`z/${SPARK_NAME}`, written(rows, ',', '\\'));
    await lake.run();
    expect(await lake.rows('t')).toEqual(rows);
  });
});

describe('two separators that split every line', () => {
  test.each([
    ['name;price, EUR\ntea;1,50\njam;2,75', ';'],
    ['name;price,EUR\ntea;1,50\njam;2,75', ';'],
    ['name;net, EUR;gross, EUR\ntea;1,50;1,80\njam;2,75;3,30', ';'],
    ['City, State\tPop\nAustin, TX\t31\nReno, NV\t42', '\t'],
    ['City, State|Land\nAustin, TX|US\nReno, NV|USA', '|'],
    ['id\tsize; mm\n1\t3; 4\n2\t5; 6', '\t'],
    ['id,tag;other\n1,a;b\n2,c;d', ','],
    ['id,home|away\n1,2|1\n2,0|0', ','],
    ['id,sku,min|max\n1,A1,11|21\n2,A2,12|22', ','],
    ['id,a,n;\n1,21,51;\n2,22,52;', ','],
    ['id,a;\n1,21;\n2,22;', ','],
    ['id\thome|away\n1\t2|1\n2\t0|0', '\t'],
  ])('%j is split at %j', async (text, sep) => {
    const read = await reader();
    expect(await read(`${text}\n`)).toEqual(text.split('\n').map((line) => line.split(sep)));
  });

  test.each([
    'id,lat;lon\n1,41.9;12.1\n2,42.9;12.2\n',
    'Last,First;Age\nDoe,J;31\nLi,K;4\n',
    'name;street, no\nann;Main St, 5\nbob;Elm St, 7\n',
  ])('%j is asked about, and the answer holds for the next file', async (text) => {
    const lake = await oneHop({ format: 'csv' });
    lake.drop('z/a.csv', text);
    const [error] = await lake.attempt();
    expect(error).toMatchObject({ code: 'AMBIGUOUS_SEPARATOR' });
    const answer = error!.answers!.find(({ options }) => options.sep === ';')!;
    await lake.edit(({ zones }) => (zones.z!.files = { 'a.csv': answer.options }));
    await lake.run();
    lake.drop('z/b.csv', text.replace('\n', '\nx,y;1\n'));
    await lake.run();
    const rows = text
      .split('\n')
      .slice(1, -1)
      .map((line) => [...line.split(';'), null]);
    expect(await lake.rows('t')).toEqual(sorted([...rows, ...rows, ['x,y', '1', null]]));
  });

  test("with a schema and nothing else to go by, it is Spark's comma", async () => {
    const lake = await oneHop({ format: 'csv', schema: 'name STRING, tags STRING' });
    lake.drop('z/a.csv', 'ann,a;b\nbob,c;d\n');
    await lake.run();
    expect(await lake.column('t', 'tags')).toEqual(['a;b', 'c;d']);
  });
});

describe('long cells', () => {
  test.each([
    [5000, ','],
    [5000, ';'],
    [300, ';'],
  ])('a cell of %i lines stays whole in a file with %j', async (count, sep) => {
    const read = await reader();
    const table = [
      ['id', 'v', 'z'],
      ['1', lines(count, (index) => `line ${index}, and so on`), 'a'],
      ['2', 'b', 'c'],
    ];
    expect(await read(written(table, sep, '"'))).toEqual(table);
  });

  test('a quote that is left open does not swallow thousands of rows', async () => {
    const read = await reader();
    const rows = await read(`id,v,z\n1,"slip,a\n${lines(3000, (index) => `${index},x,y`)}\n9,27",b\n`);
    expect([rows.length, rows.at(-1)]).toEqual([3003, ['9', '27"', 'b']]);
  });
});

describe("pandas' header for columns without names", () => {
  test.each([',0,1\n0,1.5,2.5\n1,3.5,4.5', ',0,1\n0,1,0\n1,0,1\n2,1,1', ',0,1\n0,a,b\n1,c,d', ',0\n0,0\n1,5\n2,0'])(
    'is that of %j',
    async (text) => {
      const read = await reader();
      expect(await read(`${text}\n`)).toEqual(`_c0${text}`.split('\n').map((line) => line.split(',')));
    },
  );

  test('is asked about above another index', async () => {
    const read = await reader();
    await expect(read(',0,1\n5,1.5,2\n9,2.5,1\n')).rejects.toMatchObject({ code: 'AMBIGUOUS_HEADER' });
  });
});

test.each([
  ['a plain stream', {}],
  ['Auto Loader', { rescuedDataColumn: 'rest' }],
])("%s keeps Spark's rows of NULLs, and skips a spreadsheet's empty rows", async (_, options) => {
  const lake = await oneHop({ format: 'csv', schema: 'id INT, v STRING', options });
  lake.drop('z/a.csv', '1,a\n,\n\n');
  lake.drop('z/part-00000-a-c000.csv', '2,b\n,\n\n');
  lake.drop('z/part-00001-a-c000.csv', ',\n');
  lake.drop('z/z.csv', '3,c\n,\n');
  await lake.run();
  expect((await lake.rows('SELECT id FROM t ORDER BY id')).flat()).toEqual([null, null, 1, 2, 3]);
});
