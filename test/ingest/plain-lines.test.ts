// The quick ways through clean JSON Lines, against the careful parser.
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Compute } from '../../engine/compute/compute';
import { parseSchema } from '../../engine/core/ddl';
import { Options } from '../../engine/core/options';
import { inferJson, inferPlainJson } from '../../engine/ingest/json/inference';
import { PlainLines } from '../../engine/ingest/json/plain-lines';
import { readFiles } from '../../engine/ingest/read-files';
import { readerSettings } from '../../engine/ingest/reader-settings';
import { jsonLines, oneHop } from '../support/lake';
import { tempFolder } from '../support/temp';

const seed = Number(process.env.SEED ?? 20240305);
const numRuns = 150 * Number(process.env.SCALE ?? 1);
const SCHEMA =
  'b TINYINT, n INT, f FLOAT, x DOUBLE, `é.s` STRING, ok BOOLEAN, xs ARRAY<STRUCT<n: BIGINT, ys: ARRAY<INT>>>';

const settingsWith = (options: Record<string, string>) =>
  readerSettings({ format: 'json', options: new Options(options), timeZone: 'UTC', reader: 'zone' });
const oddValue = fc.constantFrom(
  ...['null', '-0', '128', '2147483648', '9223372036854775808', '1.0', '1e39', '1e400', '01', '1.', 'NaN', 'true'],
  ...['"1"', '"\\ud800"', '"\\x"', '"\t"', '[]', '[1,]', '[1, ]', '[null]', '{}', '{"N":1}', '{"n":1,"n":2}', ''],
  ...['9007199254740993', '0.1234567890123456789'],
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
});
const fileText = fc
  .tuple(fc.array(line, { minLength: 1, maxLength: 3 }), fc.constantFrom('\n', '\r\n'), fc.nat(2))
  .map(([lines, end, numLastEnds]) => lines.join(end) + end.repeat(numLastEnds));

test('rows read in place are those of the careful reader', async () => {
  const folder = tempFolder();
  const compute = await Compute.open({ allowedFolders: [folder] });
  onTestFinished(() => compute.close());
  const schema = { columns: parseSchema(SCHEMA), partitions: [] };
  const read = async (text: string) => {
    const file = { path: 'a', shownPath: 'a', absolutePath: join(folder, 'a'), size: text.length, mtimeMs: 0 };
    writeFileSync(file.absolutePath, text);
    const batch = await readFiles(compute, [file], settingsWith({}), schema, undefined, { mayStayInPlace: true });
    return { isInPlace: batch.isInPlace, numRows: batch.numRows, rows: await compute.jsonRows(batch.rows(false)) };
  };
  let numInPlace = 0;
  const property = fc.asyncProperty(fileText, async (text) => {
    const quick = await read(text);
    if (!quick.isInPlace) return;
    numInPlace++;
    // A byte order mark sends a file to the careful reader.
    expect(await read(`\ufeff${text}`)).toEqual({ ...quick, isInPlace: false });
  });
  await fc.assert(property, { seed, numRuns });
  expect(numInPlace).toBeGreaterThan(numRuns / 5);
});

test('a schema inferred from the first lines is that of all lines', async () => {
  const source = join(tempFolder(), 'a');
  const options = fc.subarray(['prefersDecimal', 'primitivesAsString']);
  let numQuick = 0;
  const property = fc.asyncProperty(fileText, fc.boolean(), fileText, options, async (start, hasMore, more, keys) => {
    const head = `${start.trim()}\n`;
    writeFileSync(source, head + (hasMore ? more : head));
    const settings = settingsWith(Object.fromEntries(keys.map((key) => [key, 'true'])));
    const request = { source, layout: 'lines' as const, maxRows: Infinity, settings };
    const quick = await inferPlainJson(head, request);
    if (!quick) return;
    numQuick++;
    expect(quick).toEqual(await inferJson(request));
  });
  await fc.assert(property, { seed, numRuns: 4 * numRuns });
  expect(numQuick).toBeGreaterThan(numRuns / 5);
});

test('lines are counted across chunks, and one odd line anywhere is found', async () => {
  const path = join(tempFolder(), 'a');
  const rows = Array.from({ length: 5000 }, (_, n) => ({ n, 'é.s': '水'.repeat(n === 7 ? 50_000 : n % 30) }));
  const count = (text: string) => (writeFileSync(path, text), new PlainLines(parseSchema(SCHEMA)).count(path));
  expect(await count(jsonLines(rows))).toBe(5000);
  expect(await count(jsonLines(rows).replaceAll('\n', '\r\n').trim())).toBe(5000);
  for (const n of [0, 8, 2500, 4999])
    expect(await count(jsonLines(rows).replace(`{"n":${n},`, '{"n":"x",'))).toBeUndefined();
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
