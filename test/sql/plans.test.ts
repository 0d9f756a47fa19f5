import { afterAll, describe, expect, test } from 'vitest';
import { INT, STRING, field } from '../../engine/core/data-type';
import { unionAll } from '../../engine/core/relation';
import {
  type ScanNeeds,
  type ScanPlan,
  compileExpression,
  emitPlan,
  explainPlan,
  nodesOf,
  parseExpression,
  splitAggregate,
} from '../../engine/sql';
import { openSql } from './harness';

const sql = await openSql();
afterAll(() => sql.close());

const EVENTS = `SELECT id, CAST(id % 3 AS INT) AS k, IF(id % 5 = 0, NULL, id * 7 % 11) AS v, CAST(id / 4 AS DECIMAL(6,2)) AS price,
  timestamp_seconds(id * id * 7) AS ts FROM range(40)`;
await sql.addTable('events', EVENTS);
await sql.addTable('files', "SELECT 1 AS k, 'x' AS v, named_struct('file_path', '/in/a.json') AS _metadata", 1);

async function needsOf(query: string) {
  const needs: ScanNeeds[] = [];
  const scan = (node: ScanPlan, need: ScanNeeds) => (needs.push(need), sql.environment.scan(node));
  await emitPlan(await sql.plan(query), { ...sql.environment, scan });
  return needs;
}

describe('an aggregate kept as state', () => {
  const rounded = (rows: unknown) =>
    JSON.parse(JSON.stringify(rows, (_, value) => (typeof value === 'number' ? Number(value.toFixed(9)) : value)));

  test.each([
    'k, count(*), count(v), sum(v), avg(v), min(v), max(ts), sum(price), avg(price) FROM events GROUP BY k',
    'k, stddev(v), var_pop(v), corr(v, id), covar_samp(v, id), skewness(v), regr_slope(v, id) FROM events GROUP BY k',
    'k, first(v), last(v), first(v, true), max_by(v, id), min_by(id, price), collect_list(v), collect_set(v) FROM events GROUP BY k',
    'k, median(v), percentile_approx(v, 0.3), mode(v), approx_count_distinct(v), bool_or(v > 9), bit_xor(v) FROM events GROUP BY k',
    "count_if(v > 3), sum(v) FILTER (WHERE k = 1), sum(v) FILTER (WHERE k = 9), listagg(v, '-') WITHIN GROUP (ORDER BY id DESC) FROM events",
    "window.start, k, sum(v) FROM events GROUP BY window(ts, '10 minutes', '5 minutes'), k",
    "session_window, k, count(*) FROM events GROUP BY session_window(ts, '10 minutes'), k",
  ])('gives what one pass gives: %s', async (body) => {
    const plan = await sql.plan(`SELECT ${body} ORDER BY 1, 2`);
    const node = nodesOf(plan).find((one) => one.kind === 'aggregate')!;
    const split = splitAggregate(node, sql.environment);
    let state = unionAll(split.stateSchema, []);
    for (const batch of ['c0 < 7', 'false', 'c0 BETWEEN 7 AND 22', 'c0 > 22']) {
      const scan = (table: ScanPlan) => {
        const all = sql.environment.scan(table);
        return { ...all, sql: `SELECT * FROM (${all.sql}) WHERE ${batch}` };
      };
      const partial = await sql.compute.materialize(
        split.partial(await emitPlan(node.child, { ...sql.environment, scan })),
      );
      const merged = split.merge(unionAll(split.stateSchema, [state, partial]));
      const path = sql.compute.scratchPath('parquet');
      await sql.compute.run(`COPY (${merged.sql}) TO '${path}'`);
      state = { ...merged, sql: `SELECT * FROM '${path}'` };
    }
    const replace = (one: unknown) => (one === node ? split.final(state) : undefined);
    const incremental = await sql.compute.jsonRows(await emitPlan(plan, { ...sql.environment, replace }));
    expect(rounded(incremental)).toEqual(rounded(await sql.rows(`SELECT ${body} ORDER BY 1, 2`)));
  });

  test('knows its watermarked window', async () => {
    const plan = await sql.plan(
      "SELECT k, count(*) FROM STREAM events WATERMARK ts DELAY OF INTERVAL 2 MINUTES e GROUP BY e.k, window(ts, '1 hour')",
    );
    const node = nodesOf(plan).find((one) => one.kind === 'aggregate')!;
    expect(node.timeKey).toMatchObject({ index: 1, kind: 'fixed', eventTime: { name: 'ts' } });
    expect(node.output.map((column) => column.watermarkDelayMicros)).toEqual([undefined, 120e6, undefined]);
  });
});

describe('a scan', () => {
  const tests = async (query: string) =>
    (await needsOf(query)).map(({ predicates }) =>
      predicates.map(({ column, operator, values }) => `${column} ${operator} ${values}`),
    );

  test('is told the tests that all its rows must pass', async () => {
    expect(
      await tests(
        "SELECT * FROM (SELECT k AS key, ts, v FROM events) WHERE 1 < key AND ts >= '1970-01-02' AND v IN (1, 2)",
      ),
    ).toEqual([['k > 1', 'ts >= 86400000000', 'v in 1,2']]);
  });

  test('is told nothing that would lose rows', async () => {
    expect(await tests('SELECT * FROM events WHERE k = 1 OR v = 2')).toEqual([[]]);
    expect(await tests('SELECT * FROM (SELECT * FROM events LIMIT 3) WHERE k = 1')).toEqual([[]]);
    expect(await tests('SELECT * FROM events a LEFT JOIN events b ON a.k = 1 WHERE b.v IS NULL')).toEqual([[], []]);
    expect(await tests('SELECT * FROM (SELECT k, sum(v) OVER () FROM events) WHERE k = 1')).toEqual([[]]);
  });

  test('gives its hidden columns only to a query that names them', async () => {
    expect(await sql.rows('SELECT * FROM files')).toEqual([[1, 'x']]);
    expect(await needsOf('SELECT * FROM files')).toMatchObject([{ usesHidden: false }]);
    expect(await needsOf('SELECT input_file_name() FROM files')).toMatchObject([{ usesHidden: true }]);
    expect(await sql.rows('SELECT f._metadata.file_path FROM files f')).toEqual([['/in/a.json']]);
  });

  test.each([
    ['SELECT input_file_name() FROM (SELECT v FROM files WHERE k = 1)', '/in/a.json'],
    ['SELECT input_file_name() FROM events JOIN files USING (k) LIMIT 1', '/in/a.json'],
    ['SELECT input_file_name() f, count(*) FROM files GROUP BY f', '/in/a.json'],
    [
      'SELECT input_file_name(), rn FROM (SELECT row_number() OVER (ORDER BY k) rn FROM (SELECT k FROM files))',
      '/in/a.json',
    ],
    ['SELECT input_file_name() FROM events LIMIT 1', ''],
  ])('names its file in %s', async (query, path) => {
    expect((await sql.rows(query))[0]![0]).toBe(path);
  });
});

test('one expression compiles against named inputs', async () => {
  const inputs = [{ alias: 't', schema: [field('k', INT), field('name', STRING)], columns: ['t.c0', 't.c1'] }];
  const node = parseExpression("t.k >= 2 AND EXISTS (SELECT 1 FROM events e WHERE e.k = t.k) AND name <> 'b'");
  const condition = await compileExpression(node, inputs, sql.catalog, sql.environment, { condition: true });
  expect(condition.predicates).toMatchObject([{ column: 'k', operator: '>=', values: [2] }]);
  const rows = await sql.compute.records(
    `SELECT c1 FROM (VALUES (2, 'a'), (2, 'b'), (7, 'c')) t(c0, c1) WHERE ${condition.sql}`,
  );
  expect(rows).toEqual([{ c1: 'a' }]);
  await expect(
    compileExpression(parseExpression('name'), inputs, sql.catalog, sql.environment, { as: INT }),
  ).rejects.toMatchObject({
    code: 'DATATYPE_MISMATCH.CAST_WITHOUT_SUGGESTION',
  });
});

test('a plan prints as a tree', async () => {
  expect(explainPlan(await sql.plan('SELECT k + 1 AS name FROM files WHERE k > 0'))).toBe(
    ['Project [(k + 1) AS name]', '+- Filter [(k > 0)]', '   +- Scan files [k: int, v: string]'].join('\n'),
  );
});

// With many rows DuckDB reorders filters as it runs, which small recorded cases cannot show.
test.each([
  ["SELECT s FROM mixed WHERE s RLIKE '^\\\\d' AND to_date(upper(trim(s)), 'yyyy') > '2998-01-01'", 150],
  [
    "SELECT * FROM (SELECT CAST(lower(upper(s)) AS INT) v FROM mixed WHERE lower(upper(s)) RLIKE '^\\\\d') WHERE v > 2998",
    150,
  ],
  ["SELECT * FROM (SELECT s FROM mixed WHERE lower(upper(s)) RLIKE '^\\\\d') WHERE CAST(s AS INT) > 2998", 150],
  ['SELECT s FROM (SELECT s, length(s) - 1 AS n FROM mixed) WHERE n <> 0 AND 6 / n = 2', 150_000],
])('a filter keeps its rows from what would fail on them: %s', async (query, count) => {
  sql.addView('mixed', "SELECT IF(id % 2 = 0, 'x', string(1000 + id % 2000)) AS s FROM range(300000)");
  expect(await sql.compute.count(await sql.compile(query))).toBe(count);
});

test.each([
  'a, events b WHERE a.id = string(b.id)',
  'a LEFT ANTI JOIN events b ON a.id = string(b.id)',
  'a WHERE EXISTS (SELECT 1 FROM events b WHERE a.id = string(b.id))',
  'a WHERE a.id > 0 AND NOT EXISTS (SELECT 1 FROM events b WHERE b.id > 1 AND b.id = string(a.id))',
])('a key that needs a cast is still hashed: %s', async (rest) => {
  const relation = await sql.compile(`SELECT a.id FROM events ${rest}`);
  const physicalPlan = JSON.stringify(await sql.compute.records(`EXPLAIN (FORMAT json) ${relation.sql}`));
  expect(physicalPlan).toContain('HASH_JOIN');
  expect(physicalPlan).not.toContain('CROSS_PRODUCT');
});

test("a time of day casts to that time on the statement's day, in the session's zone", async () => {
  const query = "SELECT string(timestamp(t)), hour(t) FROM VALUES (' 7:05'), ('T23:59:59.5') AS times(t)";
  expect(await sql.rows(query, 'Pacific/Auckland')).toEqual([
    ['2024-03-06 07:05:00', 7],
    ['2024-03-06 23:59:59.5', 23],
  ]);
});

test('a lateral generator gives its rows in the order of the array', async () => {
  const query = `SELECT concat(id, tag.value::string) FROM (SELECT int(id) AS id, parse_json('["n","g","a"]') AS v FROM range(2)),
    LATERAL variant_explode(v) AS tag`;
  expect((await sql.rows(query)).join()).toBe('0n,0g,0a,1n,1g,1a');
});
