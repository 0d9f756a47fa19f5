// Syntax that Databricks has and Apache Spark 4.1 lacks, so that it cannot be recorded. The values follow its manual.
import { readFileSync } from 'node:fs';
import { afterAll, expect, test } from 'vitest';
import { openSql } from './harness';

const setup = readFileSync(new URL('setup.sql', import.meta.url), 'utf8')
  .split(';\n')
  .filter(Boolean);
const sql = await openSql(setup);
afterAll(() => sql.close());
await sql.addTable(
  'raw',
  `SELECT '{"Owner":"amy","zip code":"94025","none":null,"store":{"fruit":[{"kg":8},{"kg":9.5}],"open":true}}' AS doc`,
);

test.each([
  ['doc:owner', 'owner', 'amy'],
  ["doc:['owner']", 'owner', null],
  ['doc:`zip code`::int', 'CAST(zip code AS INT)', 94025],
  ['doc:none', 'none', null],
  ['raw.doc:store:open::boolean AS open', 'open', true],
  ['doc:store.fruit[1].kg', 'kg', '9.5'],
  ['doc:store.fruit[*].kg', 'kg', '[8,9.5]'],
  ['doc:store.fruit[0]', 'fruit', '{"kg":8}'],
  ["'x'?::int AS v", 'v', null],
  ["iff(doc IS NULL, 'a', 'b') AS v", 'v', 'b'],
])('%s', async (expression, name, value) => {
  const relation = await sql.compile(`SELECT ${expression} FROM raw`);
  expect([relation.schema[0]!.name, await sql.compute.jsonRows(relation)]).toEqual([name, [[value]]]);
});

test.each([
  [
    'SELECT id FROM staff QUALIFY row_number() OVER (PARTITION BY dept ORDER BY id DESC) = 1 ORDER BY id',
    [[4], [5], [6]],
  ],
  [
    'SELECT id, rank() OVER (ORDER BY salary DESC) r FROM staff WHERE id < 6 QUALIFY r = 2 ORDER BY id',
    [
      [2, 2],
      [3, 2],
    ],
  ],
  ['SELECT dept FROM staff GROUP BY dept HAVING count(*) < 3 QUALIFY rank() OVER (ORDER BY count(*) DESC) = 1', [[20]]],
])('%s', async (query, rows) => {
  expect(await sql.rows(query)).toEqual(rows);
});
