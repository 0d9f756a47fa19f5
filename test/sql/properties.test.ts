import { readFileSync, readdirSync } from 'node:fs';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { StudioError } from '../../engine/core/error';
import { analyzeQuery, emitPlan, listFunctions, parseQuery, splitStatements } from '../../engine/sql';
import { type Recording, openSql } from './harness';

const seed = Number(process.env.SEED ?? 20240305);
const scale = Number(process.env.SCALE ?? 1);
const folder = new URL('recordings/', import.meta.url);
const recordings = readdirSync(folder).map(
  (name) => JSON.parse(readFileSync(new URL(name, folder), 'utf8')) as Recording,
);
const queries = recordings.flatMap(({ cases }) => cases.map((one) => one.sql.match(/'(?:[^'\\]|\\.)*'|[\w.]+|\S/g)!));

const sql = await openSql(recordings[0]!.setup);
afterAll(() => sql.close());

const token = fc.constantFrom(
  ...new Set(queries.flat()),
  '`',
  '"',
  "'",
  '/*',
  '--',
  '\\',
  '\0',
  '“',
  '@',
  ':',
  'STREAM',
  'WATERMARK',
);
const edit = fc.record({ at: fc.nat(), remove: fc.nat(2), insert: fc.array(token, { maxLength: 2 }) });
/** A recorded query with a few tokens changed, which gets much further than random text does. */
const damagedQuery = fc
  .tuple(fc.nat(queries.length - 1), fc.array(edit, { minLength: 1, maxLength: 2 }))
  .map(([index, edits]) => {
    const tokens = [...queries[index]!];
    for (const { at, remove, insert } of edits) tokens.splice(at % tokens.length, remove, ...insert);
    return tokens.join(' ');
  });
const anyText = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.array(token).map((tokens) => tokens.join(' ')),
  damagedQuery,
);

function expectPlacedError(error: unknown, text: string) {
  if (!(error instanceof StudioError) || error.code === 'INTERNAL_ERROR') throw error;
  expect(error.place!.start).toBeLessThanOrEqual(text.length);
  expect(error.place!.line).toBeGreaterThan(0);
}

test('any text gives a tree or an error with a place', () => {
  const property = fc.property(anyText, (text) => {
    for (const statement of splitStatements(text))
      expect(text.slice(statement.start, statement.end)).toBe(statement.text);
    try {
      expect(parseQuery(text).span.end).toBeLessThanOrEqual(text.length);
    } catch (error) {
      expectPlacedError(error, text);
    }
  });
  fc.assert(property, { seed, numRuns: 4000 * scale });
});

test('any tree gives a plan or an error with a place', async () => {
  const property = fc.asyncProperty(
    damagedQuery,
    async (text) => void (await sql.plan(text).catch((error) => expectPlacedError(error, text))),
  );
  await fc.assert(property, { seed, numRuns: 3000 * scale });
});

test("any call gives rows or an error of ours, never DuckDB's", async () => {
  const argument = fc.constantFrom(
    ...[
      'id',
      'name',
      'salary',
      'hired',
      'skills',
      'address',
      'extras',
      'NULL',
      '0',
      '-1',
      '2',
      '1.5D',
      "''",
      "'a'",
      'true',
      "X'FF'",
    ],
    ...[
      'timestamp(hired)',
      'INTERVAL 1 DAY',
      'array()',
      'array(id, NULL)',
      'x -> x',
      "double('NaN')",
      '(SELECT 1)',
      'string(id)',
    ],
  );
  const name = fc.constantFrom(...listFunctions().map((one) => one.name));
  const property = fc.asyncProperty(name, fc.array(argument, { minLength: 1, maxLength: 3 }), async (called, args) => {
    await sql.rows(`SELECT ${called}(${args.join(', ')}) FROM staff`).catch((error) => {
      if (!(error instanceof StudioError) || error.code === 'INTERNAL_ERROR') throw error;
    });
  });
  await fc.assert(property, { seed, numRuns: 1500 * scale });
});

const hostile = fc
  .array(
    fc.oneof(
      fc.constantFrom(
        "'",
        '"',
        '`',
        '\\',
        '--',
        '/*',
        ';',
        ')',
        '$1',
        '$&',
        '{}',
        '%s',
        '\n',
        '\x001\x00',
        'lambda ',
        '(SELECT ',
      ),
      fc.string({ unit: 'grapheme', maxLength: 2 }),
    ),
    { minLength: 1, maxLength: 6 },
  )
  .map((parts) => parts.join(''));
const stringLiteral = (text: string) => `'${text.replace(/['\\]/g, '\\$&')}'`;
const backticked = (text: string) => `\`${text.replaceAll('`', '``')}\``;

test('no string can break out of its quotes', async () => {
  const property = fc.asyncProperty(hostile, async (text) => {
    const value = stringLiteral(text);
    const pattern = stringLiteral(`'-${text.replaceAll("'", "''")}'`);
    const query = `SELECT ${value}, reverse(reverse(${value} || '')), map(${value}, 1)[${value}], date_format(DATE '2024-01-01', ${pattern}),
      array_join(array('a', 'b'), ${value}), json_tuple(to_json(map(${value}, 'v')), ${value})`;
    expect(await sql.rows(query)).toEqual([[text, text, 1, `-${text}`, `a${text}b`, 'v']]);
    await expect(sql.rows(`SELECT CAST(${stringLiteral(`x${text}`)} AS INT)`)).rejects.toMatchObject({
      code: 'CAST_INVALID_INPUT',
    });
  });
  await fc.assert(property, { seed, numRuns: 100 * scale });
});

test('no name can break out of its quotes', async () => {
  const name = hostile.map((text) => text.replaceAll('\0', '')).filter(Boolean);
  const property = fc.asyncProperty(name, async (text) => {
    const quoted = backticked(text);
    const relation =
      await sql.compile(`SELECT ${quoted}.${quoted}, struct(${quoted}) AS s, struct(${quoted}).${quoted} AS f,
      from_json(to_json(struct(${quoted})), ${stringLiteral(`${quoted} INT`)}) AS j FROM (SELECT 7 AS ${quoted}) AS ${quoted}`);
    expect(relation.schema[0]!.name).toBe(text);
    expect(await sql.compute.jsonRows(relation)).toEqual([[7, { [text]: 7 }, 7, { [text]: 7 }]]);
  });
  await fc.assert(property, { seed, numRuns: 100 * scale });
});

test('a file name reaches the catalog as written, and never the SQL', async () => {
  const property = fc.asyncProperty(hostile, async (path) => {
    const seen: unknown[] = [];
    const resolve: typeof sql.catalog.resolve = (source) => (
      seen.push(source),
      sql.catalog.resolve({ kind: 'table', name: ['ints'], isStreaming: false, options: {} })
    );
    const plan = await analyzeQuery(parseQuery(`SELECT * FROM csv.${backticked(`in/${path}`)}`), {
      ...sql.catalog,
      resolve,
    });
    expect(seen).toMatchObject([{ file: { format: 'csv', path: `in/${path}` } }]);
    expect((await emitPlan(plan, sql.environment)).sql).not.toContain('in/');
  });
  await fc.assert(property, { seed, numRuns: 100 * scale });
});

test.each(['UTC', '+05:45', 'America/New_York', 'Australia/Lord_Howe'])(
  'in %s, a time that is formatted and cast back is that of its text',
  async (zone) => {
    const edges = [-62_167_219_200, -30_610_224_000, 0, 253_402_300_800, 1_699_164_000, 1_710_054_000, 1_712_415_600];
    const seconds = edges.flatMap((edge) => [-90_000, -1800, -1, 0, 1799, 90_000].map((shift) => edge + shift));
    const texts = ['from_unixtime(s)', "from_unixtime(s, 'yyyy-MM-dd')"];
    texts.push("date_format(timestamp_millis(s * 1000 + 999), 'yyyy-MM-dd HH:mm:ss')");
    const casts = (wrap: (text: string) => string) =>
      sql.rows(
        `SELECT ${texts.flatMap((text) => ['TIMESTAMP', 'TIMESTAMP_NTZ', 'DATE'].map((type) => `try_cast(${wrap(text)} AS ${type})`))}
         FROM (SELECT explode(array(NULL, ${seconds})) AS s)`,
        zone,
      );
    expect(await casts((text) => text)).toEqual(await casts((text) => `concat(${text}, '')`));
  },
);
