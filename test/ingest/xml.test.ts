// XML in zones, read_files and COPY INTO. recorded.test.ts has Spark's own reader.
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { MAX_JSON_DEPTH, MAX_RECORD_BYTES } from '../../engine/ingest/limits';
import { type Content, oneHop, rescued, scenario } from '../support/lake';

const rows = (...all: string[]) => `<all>\n${all.map((row) => `<r>${row}</r>\n`).join('')}</all>`;

async function read(content: Content, options = "rowTag => 'r'") {
  const lake = await scenario();
  lake.write('in/a.xml', content);
  return lake.query(`SELECT * EXCEPT (_rescued_data) FROM read_files('in', ${options})`);
}

test('inference never changes what was written', async () => {
  const texts = {
    zip: '01234',
    phone: '+4930123',
    lot: '12E3',
    version: '1.10.12',
    month: '2024-01',
    time: '10:30',
    long: '0.1234567890123456789',
    fine: '2024-01-02T03:04:05.123456789',
  };
  const { columns, rows: found } = await read(
    rows(
      Object.entries(texts)
        .map(([name, text]) => `<${name}>${text}</${name}>`)
        .join(''),
    ),
  );
  expect(Object.fromEntries(columns.map(({ name }, index) => [name, found[0]?.[index]]))).toEqual(texts);
});

test('the shapes and types of several files merge', async () => {
  const lake = await scenario();
  lake.write('in/a.xml', rows('<d>2024-01-02</d><t>2024-01-02</t><i>1</i><s>2024-01-02</s>'));
  lake.write('in/b.xml', rows('<s>No. 5</s><t>2024-01-02 10:00:00</t><i u="kg">1.5</i><i>2</i><d>2024-01-03</d>'));
  expect(await lake.columns("read_files('in', rowTag => 'r')")).toEqual([
    'd:date',
    'i:array<struct<_VALUE:double,_u:string>>',
    's:string',
    't:timestamp',
    '_rescued_data:string',
  ]);
});

test('an attribute is kept where other rows have text in its place', async () => {
  expect((await read(rows('<p c="EUR"/>', '<p>2</p>'))).rows).toEqual([
    [{ _VALUE: null, _c: 'EUR' }],
    [{ _VALUE: 2, _c: null }],
  ]);
});

test('a zone reads strings, adds columns, and rescues what has no place, by its line', async () => {
  const lake = await oneHop(
    { format: 'xml', options: { rowTag: 'r', schemaHints: 'n INT' } },
    { options: { mergeSchema: 'true' } },
  );
  lake.drop('z/a.xml', rows('<n>1</n><o><k>5</k></o><s>a</s>'));
  await lake.run();
  expect(await lake.columns('t')).toEqual(['n:int', 'o:struct<k:string>', 's:string', '_rescued_data:string']);
  lake.drop(
    'z/b.xml.gz',
    gzipSync(
      rows('<n>2.0</n><o><more>m</more></o><late>l</late>', '<n>x</n>\n<s u="1">b</s>', '<n>4</n><s>c</s><s>d</s>'),
    ),
  );
  await lake.run();
  const found = await lake.rows('SELECT n, s, o.more, late, _rescued_data FROM t ORDER BY n');
  expect(found.map((row) => [...row.slice(0, 4), rescued(row[4])])).toEqual([
    [null, 'b', null, null, { n: 'x', s: { _u: '1' } }],
    [1, 'a', null, null, null],
    [2, null, 'm', 'l', null],
    [4, null, null, null, { s: ['c', 'd'] }],
  ]);
  expect(await lake.column("aside_rows('s')", 'line')).toEqual([3, 5]);
  expect(await lake.rows("SELECT path, rows_read FROM file_ledger('z')")).toEqual([
    ['a.xml', 1],
    ['b.xml.gz', 3],
  ]);
});

test('an array gains a field from a file in which it has one element', async () => {
  const lake = await oneHop({ format: 'xml', options: { rowTag: 'r' } }, { options: { mergeSchema: 'true' } });
  lake.drop('z/a.xml', rows('<i n="1"/><i n="2"/>'));
  await lake.run();
  lake.drop('z/b.xml', rows('<i n="3" more="m"/>'));
  await lake.run();
  expect(await lake.rows('SELECT i, _rescued_data FROM t WHERE size(i) = 1')).toEqual([
    [[{ _n: '3', _more: 'm' }], null],
  ]);
});

test("COPY INTO reads into the table's types, and keeps a malformed record", async () => {
  const lake = await scenario();
  lake.write('in/a.xml', rows('<n>1</n><day>2024-01-02</day>', '<n>2</n><day>never</day>'));
  await lake.query(
    "CREATE TABLE t (n INT, day DATE); COPY INTO t FROM 'in' FILEFORMAT = XML FORMAT_OPTIONS ('rowTag' = 'r')",
  );
  expect(await lake.rows('t')).toEqual([
    [1, '2024-01-02'],
    [2, null],
  ]);
  expect(await lake.rows("SELECT line, row FROM aside_rows('t')")).toEqual([[3, '<r><n>2</n><day>never</day></r>']]);
});

test.each([
  ['a declared encoding', Buffer.from(`<?xml version="1.0" encoding="ISO-8859-2"?>${rows('<s>\xb9</s>')}`, 'latin1')],
  ['UTF-16', Buffer.from(`\ufeff<?xml version="1.0" encoding="UTF-16"?>${rows('<s>š</s>')}`, 'utf16le')],
  ['UTF-8 that claims to be UTF-16', `<?xml version="1.0" encoding="utf-16"?>${rows('<s>š</s>')}`],
  ['two files joined', `<?xml version="1.0"?><all/>\n\ufeff<?xml version="1.0"?>${rows('<s>š</s>')}`],
])('a file with %s is read', async (_, content) => {
  expect((await read(content)).rows).toEqual([['š']]);
});

test.each([
  ["format => 'xml'", 'XML_ROW_TAG_MISSING'],
  ["rowTag => 'Order'", 'UNABLE_TO_INFER_SCHEMA'],
])('with %s the likely rows are offered', async (options, code) => {
  const text = '<feed><about><by>x</by></about><order id="1"><item n="1"/><item n="2"/></order><order id="2"/></feed>';
  await expect(read(text, options)).rejects.toMatchObject({ code, choices: ['order', 'item', 'about', 'feed'] });
});

test('a file that ends early is cut short, wherever it ends', async () => {
  const whole = `<?xml version="1.0"?><a><r k="&amp;"><![CDATA[x]]></r><!--c--></a>`;
  const lake = await scenario();
  for (let end = 1; end < whole.length; end++) {
    lake.write('a.xml', whole.slice(0, end));
    await expect(lake.rows("SELECT * FROM read_files('a.xml', rowTag => 'r')"), `at ${end}`).rejects.toMatchObject({
      code: 'FAILED_READ_FILE.CUT_SHORT',
    });
  }
});

test.each([
  ['an unclosed element', rows('<n>1</n>', '<n>2'), /not well-formed/, 3],
  ['text after the root', `${rows('<n>1</n>')} and more`, /text outside/, 3],
  ['an entity of its own', `<!DOCTYPE all [<!ENTITY a "x"><!ENTITY b "&a;&a;">]>${rows('<n>&b;</n>')}`, /entity/, 2],
  ['an entity in another file', `<!DOCTYPE all [<!ENTITY a SYSTEM "a.xml">]>${rows('<n>&a;</n>')}`, /entity/, 2],
  ['too many levels', rows('<a>'.repeat(MAX_JSON_DEPTH)), /deeper/, 2],
  ['too long a record', rows('', '<a>b</a>'.repeat(MAX_RECORD_BYTES / 8 + 1)), /longer/, 3],
])('a file with %s is refused at its line', async (_, text, message, line) => {
  await expect(read(text)).rejects.toMatchObject({ message: expect.stringMatching(message), place: { line } });
});
