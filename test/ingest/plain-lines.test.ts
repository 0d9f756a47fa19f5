// The quick ways through plain lines, against the careful parser.
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Compute } from '../../engine/compute/compute';
import { type Schema, simpleString, structOf } from '../../engine/core/data-type';
import { parseSchema } from '../../engine/core/ddl-parse';
import { Options } from '../../engine/core/options';
import { AlikeLayouts } from '../../engine/ingest/csv/alike-layouts';
import { detectLayout } from '../../engine/ingest/csv/layout';
import { inferFileSchema } from '../../engine/ingest/file-schema';
import { inferJson } from '../../engine/ingest/json/inference';
import { readFiles } from '../../engine/ingest/read-files';
import { readerSettings } from '../../engine/ingest/reader-settings';
import { jsonLines, oneHop } from '../support/lake';
import { tempFolder } from '../support/temp';

const seed = Number(process.env.SEED ?? 20240305);
const numRuns = 60 * Number(process.env.SCALE ?? 1);
const SCHEMA = `b TINYINT, n INT, f FLOAT, x DOUBLE, \`é.s\` STRING, ok BOOLEAN, xs ARRAY<STRUCT<n: BIGINT, ys: ARRAY<INT>>>,
  any STRING, d DATE, t TIMESTAMP, m DECIMAL(6,2)`;

const settingsWith = (format: 'json' | 'csv', options: Record<string, string> = {}, reader = 'zone') =>
  readerSettings({ format, options: new Options(options), timeZone: 'Europe/Berlin', reader });

async function openFolder() {
  const folder = tempFolder();
  const compute = await Compute.open({ allowedFolders: [folder] });
  onTestFinished(() => compute.close());
  const write = (texts: string[]) =>
    texts.map((text, index) => {
      const path = `${index}.txt`;
      writeFileSync(join(folder, path), text);
      return { path, shownPath: path, absolutePath: join(folder, path), size: Buffer.byteLength(text), mtimeMs: 0 };
    });
  async function read(texts: string[], settings, columns: Schema, needs) {
    const batch = await readFiles(compute, write(texts), settings, { columns, partitions: [] }, undefined, needs);
    try {
      const problems = batch.problems ? await compute.jsonRows(batch.problems) : [];
      const rows = await compute.jsonRows(batch.rows(false));
      const { numRows, isInPlace } = batch;
      // To our own parser, a repeated header begins another export.
      const outcomes = JSON.parse(JSON.stringify(batch.outcomes), (key, value) =>
        key === 'detected' ? value.filter(({ label }) => !label.includes('passed over')) : value,
      );
      const placed = needs.needsLines && (await compute.jsonRows(batch.rows(false, true)));
      return {
        isInPlace,
        placed,
        result: { rows, numRows, outcomes, problems: problems.sort(), evolving: batch.evolving },
      };
    } finally {
      await batch.drop();
    }
  }
  /** Says whether the files were read in place. */
  async function expectAlike(texts: string[], settings, schema: string) {
    const columns = parseSchema(schema);
    // As in a stream, a read in place that fails is done again with a copy.
    const quick = await read(texts, settings, columns, { mayStayInPlace: true }).catch(() =>
      read(texts, settings, columns, {}),
    );
    const careful = await read(texts, settings, columns, { needsLines: true, isCareful: true });
    expect(quick.result).toEqual(careful.result);
    // A file without odd lines has its lines worked out from its rows' positions.
    if (quick.isInPlace && quick.result.problems.length === 0)
      expect((await read(texts, settings, columns, { needsLines: true })).placed).toEqual(careful.placed);
    return quick.isInPlace;
  }
  return { compute, write, expectAlike };
}

const day = fc.constantFrom('2024-02-29', '2023-02-28', '1900-01-01', '2024-03-31', '2024-10-27', '2099-12-31');
const time = fc
  .tuple(day, fc.constantFrom('', ' 02:30', 'T02:30:00', ' 23:59:59.123456', 'T02:30:00.5Z', 'T00:00:00-09:30'))
  .map((two) => two.join(''));
const money = fc.constantFrom('0', '10.50', '-9999.99', '0.01', '7.5');
const ODD_TEXTS = ['2023-02-29', '2024-04-31', '2024-01-01 24:00:00', '2024-01-01T10:00:00.1234567', '10000', '0.001'];
const oddValue = fc.constantFrom(
  ...['null', '-0', '128', '2147483648', '9223372036854775808', '1.0', '1e39', '1e400', '01', '1.', 'NaN', 'true'],
  ...['"1"', '"\\ud800"', '"\\x"', '"\t"', '[]', '[1,]', '[1, ]', '[null]', '{}', '{"N":1}', '{"n":1,"n":2}', ''],
  ...[
    '9007199254740993',
    '0.1234567890123456789',
    '0.12345678901234567',
    '10.50',
    '0.00000001',
    '{"a": 1}',
    '[1}',
    '"\\u00e9"',
  ],
  ...ODD_TEXTS.map((text) => `"${text}"`),
);
const valueOf = (usual: fc.Arbitrary<string>) =>
  fc.oneof({ arbitrary: usual, weight: 30 }, { arbitrary: oddValue, weight: 1 });
const integer = (max: number) => valueOf(fc.integer({ min: -max, max }).map(String));
const fraction = valueOf(fc.tuple(fc.integer(), fc.constantFrom('', '.5', '.1e-7', 'E+19')).map((two) => two.join('')));
const listOf = (item: fc.Arbitrary<string>) => valueOf(fc.array(item, { maxLength: 2 }).map((all) => `[${all}]`));
const objectOf = (members: Record<string, fc.Arbitrary<string>>) =>
  fc
    .tuple(fc.record(members, { requiredKeys: [] }), fc.constantFrom('', ' '))
    .map(([values, gap]) => `{${Object.entries(values).map(([key, value]) => `"${key}":${gap}${value}`)}}`);
const line = objectOf({
  b: integer(99),
  n: integer(999_999_999),
  f: fraction,
  x: fraction,
  'é.s': valueOf(fc.string({ unit: 'binary', maxLength: 4 }).map((text) => JSON.stringify(text))),
  ok: valueOf(fc.boolean().map(String)),
  xs: listOf(objectOf({ n: integer(2 ** 52), ys: listOf(integer(9)) })),
  any: valueOf(fc.jsonValue({ maxDepth: 2 }).map((value) => JSON.stringify(value))),
  d: valueOf(day.map((text) => `"${text}"`)),
  t: valueOf(time.map((text) => `"${text}"`)),
  m: valueOf(
    fc.oneof(
      money,
      money.map((text) => `"${text}"`),
    ),
  ),
});
const fileText = fc
  .tuple(fc.array(line, { minLength: 1, maxLength: 5 }), fc.constantFrom('\n', '\r\n'), fc.nat(2))
  .map(([lines, end, numLastEnds]) => lines.join(end) + end.repeat(numLastEnds));

test('JSON gives the rows, counts and lines of the careful reader', async () => {
  const { expectAlike } = await openFolder();
  const settings = fc.constantFrom(
    settingsWith('json'),
    settingsWith('json', {}, 'spark'),
    settingsWith('json', { mode: 'DROPMALFORMED' }, 'spark'),
  );
  const schema = fc.constantFrom(SCHEMA, 'N INT, x DOUBLE, any STRING, _corrupt_record STRING');
  let numInPlace = 0;
  const property = fc.asyncProperty(
    fc.array(fileText, { minLength: 1, maxLength: 2 }),
    settings,
    schema,
    async (...given) => {
      if (await expectAlike(...given)) numInPlace++;
    },
  );
  await fc.assert(property, { seed, numRuns });
  expect(numInPlace).toBeGreaterThan(numRuns / 2);
});

const CSV_SCHEMA = 'name STRING, n INT, x DOUBLE, ok BOOLEAN, d DATE, t TIMESTAMP, m DECIMAL(6,2), note STRING';
const oddCell = fc.constantFrom(
  ...[
    '',
    '""',
    ' 5',
    '5 ',
    '007',
    '+5',
    '1.0',
    '"12"',
    '2147483648',
    '"1,234.5"',
    '1e400',
    'NaN',
    'NA',
    '"NA"',
    'tRuE',
    'name',
  ],
  ...[
    '0.1234567890123456789',
    '"a\nb"',
    '"a""b"',
    '"a\\"b"',
    'a\\b',
    '5" disk',
    ' "a"',
    '"open',
    'a,b',
    '#x',
    '31/01/2024',
    ...ODD_TEXTS,
  ],
);
const cellOf = (usual: fc.Arbitrary<string>) =>
  fc.oneof({ arbitrary: usual, weight: 40 }, { arbitrary: oddCell, weight: 1 });
const words = cellOf(fc.constantFrom('Ada', '"Lovelace, Ada"', 'é 水', '"say ""hi"""', 'x'));
const csvRow = fc
  .tuple(
    words,
    cellOf(fc.integer({ min: -2e9, max: 2e9 }).map(String)),
    cellOf(fc.constantFrom('12.5', '-0', '0.12345678901234567', '1e-7', '123456789012345')),
    cellOf(fc.constantFrom('true', 'FALSE')),
    cellOf(day),
    cellOf(time),
    cellOf(money),
    words,
  )
  .map(String);
const CSV_HEADER = 'name,n,x,ok,d,t,m,note';
const csvLine = fc.oneof(
  { arbitrary: csvRow, weight: 20 },
  { arbitrary: fc.constantFrom('', ',,,,,,,', CSV_HEADER, 'x,1'), weight: 1 },
);
const csvText = (minLength: number) =>
  fc
    .tuple(
      fc.constantFrom('', '', '', '\ufeff', 'Sales "report\n\n'),
      fc.array(csvLine, { minLength, maxLength: minLength + 8 }),
      fc.constantFrom('\n', '\r\n'),
      fc.nat(2),
    )
    .map(([top, lines, end, numLastEnds]) => top + [CSV_HEADER, ...lines].join(end) + end.repeat(numLastEnds));

test('CSV gives the rows, counts and lines of the careful reader', async () => {
  const { expectAlike } = await openFolder();
  const settings = fc.constantFrom(
    settingsWith('csv'),
    settingsWith('csv'),
    settingsWith('csv', { nullValue: 'NA' }),
    settingsWith('csv', { header: 'true' }, 'spark'),
    settingsWith('csv', { header: 'true', mode: 'DROPMALFORMED' }, 'spark'),
  );
  let numInPlace = 0;
  const property = fc.asyncProperty(
    fc.array(csvText(3), { minLength: 1, maxLength: 2 }),
    settings,
    async (texts, chosen) => {
      if (await expectAlike(texts, chosen, `${CSV_SCHEMA}, _corrupt_record STRING`)) numInPlace++;
    },
  );
  await fc.assert(property, { seed, numRuns });
  expect(numInPlace).toBeGreaterThan(numRuns / 2);
});

const spelledCell = (usual: string[]) =>
  fc.oneof(
    { arbitrary: fc.constantFrom(...usual), weight: 25 },
    {
      arbitrary: fc.constantFrom(
        '',
        'n/a',
        '12.5',
        '"12,5"',
        '1.234',
        '13/01/2024',
        '01/13/2024',
        '2024-01-31',
        '30/02/2024',
        '45366',
      ),
      weight: 1,
    },
  );
const SPELLINGS = [
  [
    ';',
    {},
    ['1', '1.234', '-12.345.678'],
    ['12,5', '1.234,50', '0,125', '7'],
    ['31.01.2024', '1.2.2024'],
    ['29.02.2024 2:30', '31.03.2024 02:30'],
  ],
  [
    ',',
    {},
    ['1', '"1,234"'],
    ['"1,234.50"', '0.5', '12'],
    ['1/31/2024', '01/02/2024'],
    ['10/27/2024 2:30:00 AM', '1/2/2024 12:00:01 AM'],
  ],
  [',', {}, ['1'], ['"12,5"', '3'], ['1/2/2024', '3/3/2024'], ['2024/1/31 23:59:59']],
  [
    ',',
    { dateOrder: 'monthFirst', decimalMark: ',' },
    ['1.000'],
    ['1.500', '3'],
    ['1-2-2024'],
    ['2024-01-31 10:00:00'],
  ],
  [
    ',',
    { dateFormat: 'dd/MM/yyyy', timestampFormat: "yyyy-MM-dd'T'HH:mm" },
    ['1'],
    ['1.5'],
    ['01/02/2024', '1/2/2024'],
    ['2024-03-31T02:30'],
  ],
] as const;

test.each(SPELLINGS)('so does CSV with %j and %j, spelled as %j %j %j %j', async (sep, options, ...cells) => {
  const { expectAlike } = await openFolder();
  const row = fc.tuple(...cells.map((usual) => spelledCell([...usual]))).map((all) => all.join(sep));
  const text = fc
    .array(row, { minLength: 2, maxLength: 5 })
    .map((rows) => [['n', 'x', 'd', 't'].join(sep), ...rows, ''].join('\n'));
  let numInPlace = 0;
  const property = fc.asyncProperty(
    fc.array(text, { minLength: 1, maxLength: 2 }),
    fc.constantFrom('zone', 'zone', 'spark'),
    async (texts, reader) => {
      const settings = settingsWith('csv', { ...options, header: 'true', sep }, reader);
      if (await expectAlike(texts, settings, 'n INT, x DOUBLE, d DATE, t TIMESTAMP')) numInPlace++;
    },
  );
  await fc.assert(property, { seed, numRuns: numRuns / 6 });
  expect(numInPlace).toBeGreaterThan(0);
});

test('nested JSON that is read as text keeps the spaces that Python writes', async () => {
  const { expectAlike } = await openFolder();
  const values = [
    '{"a": [1, 2.5, {"b": "10:00"}], "c": {}}',
    '[]',
    'null',
    '["x, y", ":"]',
    '{"a":1}',
    '"{\\"a\\":1,2}"',
  ];
  const text = [values[0], ...values].map((value) => `{"n": 1, "s": ${value}}\n`).join('');
  expect(await expectAlike([text], settingsWith('json'), 'n STRING, s STRING')).toBe(true);
});

test('a JSON schema inferred past plain lines is that of all lines', async () => {
  const source = join(tempFolder(), 'a');
  const options = fc.subarray(['prefersDecimal', 'primitivesAsString']);
  const property = fc.asyncProperty(fileText, fileText, options, async (start, more, keys) => {
    const settings = settingsWith('json', Object.fromEntries(keys.map((key) => [key, 'true'])));
    const infer = (text: string) => {
      writeFileSync(source, text);
      return inferJson({ source, layout: 'lines', maxRows: Infinity, settings });
    };
    const text = `${start.trim()}\n`.repeat(20) + more;
    // No line that begins with a space is plain.
    expect((await infer(text)).type).toEqual((await infer(text.replace(/^\{/gm, ' {'))).type);
  });
  await fc.assert(property, { seed, numRuns: 4 * numRuns });
});

test.each([
  ['5', '6', 'int'],
  ['5', '2147483648', 'bigint'],
  ['2000000000', '123456789012345', 'bigint'],
  ['5', '2.5', 'double'],
  ['5', '007', 'string'],
  ['5', 'n/a', 'string'],
  ['', '5', 'int'],
  ['2.5', '12345678901234567890.25', 'decimal(22,2)'],
  ['2.5', 'Infinity', 'double'],
  ['Infinity', '2.5', 'double'],
  ['2.5', '"1,234.5"', 'double'],
  ['12E3', '2.5', 'double'],
  ['2024-01-31', '2024-01-31 10:00:00', 'timestamp'],
  ['2024-01-31', '2024-02-30', 'string'],
  ['2024-01-31 10:00:00 PST', '2024-01-31 10:00:00', 'timestamp'],
  ['true', '1', 'string'],
])('a CSV column of %j, with %j far down, is %s', async (usual, late, type) => {
  const { compute, write } = await openFolder();
  const text = `id,value\n${`1,${usual}\n`.repeat(500)}2,${late}\n${`3,${usual}\n`.repeat(100)}`;
  const { schema } = await inferFileSchema(compute, write([text]), settingsWith('csv', { inferColumnTypes: 'true' }));
  expect(simpleString(structOf(schema!.columns))).toBe(`struct<id:int,value:${type}>`);
});

test.each([
  ['rows', '', '7,Ada,1.5\n'],
  ['a total', '', '7,Total,450\n'],
  ['a note', '', '7,,\n'],
  ['units', ',,EUR\n', '7,Ada,1.5\n'],
  ['escapes', '1,"a \\"b\\"",2\n', '7,Ada,1.5\n'],
  ['another export', 'id,price,other\n', '7,Ada,1.5\n'],
])('a file with %s has its own layout after a like one', (_, top, end) => {
  const rows = '1,Ada,1.5\n'.repeat(150);
  const ends = (first: string, last: string) => ({ head: `id,name,price\n${first}${rows}`, tail: `\n${rows}${last}` });
  const [settings, columns, layouts] = [
    settingsWith('csv'),
    parseSchema('id INT, name STRING, price DOUBLE'),
    new AlikeLayouts(),
  ];
  const brief = ({ layout, detected }) => ({ ...layout, detected, sample: layout.sample.slice(0, 20) });
  layouts.detect(ends('', ''), settings, columns, true);
  expect(brief(layouts.detect(ends(top, end), settings, columns, true))).toEqual(
    brief(detectLayout(ends(top, end), settings, columns)),
  );
});

test('an odd line is found anywhere among long lines and many blocks, and the file is read in place', async () => {
  const { expectAlike } = await openFolder();
  const rows = Array.from({ length: 5000 }, (_, n) => ({ n, s: '水'.repeat(n === 7 ? 50_000 : n % 30) }));
  const csv = `n,s\n${rows.map(({ n, s }) => `${n},${s}\n`).join('')}`;
  const faulty = [1, 8, 2500, 4999];
  const jsons = faulty.map((n) => jsonLines(rows).replace(`{"n":${n},`, '{"n":"x",'));
  expect(await expectAlike(jsons, settingsWith('json'), 'n INT, s STRING')).toBe(true);
  const csvs = faulty.map((n) => csv.replace(`\n${n},`, '\nx,'));
  expect(await expectAlike([...csvs, csv.replaceAll('\n', '\r\n')], settingsWith('csv'), 'n INT, s STRING')).toBe(true);
});

test('a line of 300 columns is matched in pieces', async () => {
  const { expectAlike } = await openFolder();
  const names = Array.from({ length: 300 }, (_, column) => `c${column}`);
  const row = (last: string) => names.map((_, column) => (column === 299 ? last : '1.5')).join();
  const text = [names.join(), row('1'), row('2'), row('x'), row('3'), ''].join('\n');
  expect(await expectAlike([text], settingsWith('csv'), names.map((name) => `${name} DOUBLE`).join())).toBe(true);
});

/** Changes the file after it was checked, and before the first write reads it. */
async function loadWhile(change: (path: string) => void) {
  const lake = await oneHop({ schema: 'n INT', options: { rescuedDataColumn: 'rest', ignoreMissingFiles: 'true' } });
  lake.drop('z/a.json', [{ n: 1 }]);
  const { compute } = lake.workspace;
  const records = compute.records.bind(compute);
  const spy = vi.spyOn(compute, 'records').mockImplementation((sql, signal) => {
    if (sql.startsWith('COPY')) {
      spy.mockRestore();
      change(lake.path('landing/z/a.json'));
    }
    return records(sql, signal);
  });
  await lake.run();
  return lake;
}

test.each(['{"n":1}\n{"n":"x"}\n', '{"n":1}\n{"n":"two"}\n'])(
  'a file that becomes %j is checked again',
  async (text) => {
    const lake = await loadWhile((path) => writeFileSync(path, text));
    expect(await lake.rows('SELECT n, rest IS NULL FROM t ORDER BY 2')).toEqual([
      [null, false],
      [1, true],
    ]);
    expect(await lake.ledger('z')).toMatchObject([{ state: 'loaded', size: text.length }]);
    expect(lake.progress).toMatchObject([{ numInputRows: 2 }]);
    expect(readdirSync(lake.path('tables/default/t')).filter((name) => name.endsWith('.parquet'))).toHaveLength(1);
  },
);

test('a file that goes while it is read is named as missing', async () => {
  const lake = await loadWhile(rmSync);
  expect(await lake.rows('t')).toEqual([]);
  expect(lake.warnings).toMatchObject([{ code: 'FAILED_READ_FILE.FILE_NOT_EXIST' }]);
});
