import { afterAll, expect, test } from 'vitest';
import { openSql } from './harness';

const sql = await openSql();
afterAll(() => sql.close());

test.each([
  'SELECT rand(?) FROM range(20)',
  'SELECT randn(?)',
  'SELECT * FROM VALUES (rand(?))',
  'SELECT id FROM range(200) WHERE rand(?) < 0.5',
  'SELECT id FROM range(200) ORDER BY rand(?) LIMIT 20',
  'SELECT uniform(0, 1000, ?) AS n, count(*) FROM range(20) GROUP BY n ORDER BY n',
  'SELECT id, row_number() OVER (ORDER BY rand(?)) FROM range(20) ORDER BY id',
  'SELECT (SELECT max(rand(?)) FROM range(20))',
  'SELECT randstr(8, ?) FROM range(3)',
  'SELECT explode(shuffle(sequence(1, 20), ?))',
])('a seed repeats its values, and another gives others: %s', async (query) => {
  const draw = (seed: string) => sql.rows(query.replace('?', seed));
  const first = await draw('1');
  expect(await draw('1')).toEqual(first);
  expect(await draw('2')).not.toEqual(first);
});

test('seeded values are spread evenly, and independent of those of the next seed', async () => {
  const [row] = await sql.rows(
    `SELECT avg(a), stddev(a), corr(a, b), avg(n), stddev(n), count(DISTINCT a) / count(*)
     FROM (SELECT rand(1) a, rand(2) b, randn(1) n FROM range(50000))`,
  );
  expect(row).toEqual([0.5, 0.289, 0, 0, 1, 1].map((value) => expect.closeTo(value, 1)));
});

test('no small seed starts at zero, and a lambda draws for each element', async () => {
  const [row] = await sql.rows(
    'SELECT least(rand(0), rand(1), rand(2)) > 0, size(array_distinct(transform(array(1, 2, 3), x -> rand(1))))',
  );
  expect(row).toEqual([true, 3]);
});
