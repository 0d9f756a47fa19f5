import { afterAll, expect, test } from 'vitest';
import { openSql } from './harness';

const sql = await openSql();
afterAll(() => sql.close());

/** Each draws four values, for elements that are all alike. */
const IN_LAMBDAS = [
  'transform(array(1, 1, 1, 1), x -> rand(?))',
  'flatten(transform(array(1, 1), x -> transform(array(1, 1), (y, i) -> rand(?))))',
  'zip_with(array(1, 1, 1, 1), array(1), (a, b) -> rand(?))',
  'aggregate(array(1, 1, 1, 1), array_remove(array(0D), 0D), (all, x) -> array_append(all, rand(?)))',
  'map_values(transform_values(map(1, 0, 2, 0, 3, 0, 4, 0), (k, v) -> rand(?)))',
  'map_values(map_zip_with(map(1, 0, 2, 0), map(3, 0, 4, 0), (k, a, b) -> rand(?)))',
];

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
  ...IN_LAMBDAS.map((call) => `SELECT ${call} FROM range(3)`),
  'SELECT filter(sequence(1, 50), x -> rand(?) < 0.5), array_sort(sequence(1, 9), (a, b) -> int(sign(randn(1))))',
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

test('no small seed starts at zero', async () => {
  expect(await sql.rows('SELECT least(rand(0), rand(1), rand(2)) > 0')).toEqual([[true]]);
});

test.each(IN_LAMBDAS)('a lambda draws anew for each element of each row: %s', async (call) => {
  const drawn = `SELECT explode(${call.replace('?', '1')}) AS x FROM range(5)`;
  expect(await sql.rows(`SELECT int(count(DISTINCT x)) FROM (${drawn})`)).toEqual([[20]]);
});

test('the condition of a join takes no seed, as in Spark', async () => {
  await expect(sql.rows('SELECT * FROM range(3) a JOIN range(3) b ON rand(1) < 0.5')).rejects.toMatchObject({
    code: 'INVALID_NON_DETERMINISTIC_EXPRESSIONS',
  });
});
