import type { Verdict } from './harness';

/** Recorded cases whose answer here is not Spark's, with how it differs. docs/differences.md explains each. */
export const KNOWN_DEPARTURES = new Map<string, Verdict['kind']>([
  ["SELECT sentences('Hi there. Bye')", 'refused'],
  ['WITH r AS (SELECT id, uuid() u FROM staff) SELECT count(*) FROM r a JOIN r b USING (u)', 'refused'],
  ["SELECT from_csv('1', 'v VARIANT')", 'refused'],
  // Spark loses a key in these two.
  ['SELECT parse_json(\'{"p.q":3}\'):`p.q`', 'wrong'],
  [`SELECT schema_of_variant(parse_json('[{"a":1},{"A":2}]'))`, 'wrong'],
  // Spark fails on a value that the result does not need.
  ['SELECT count(*) FROM (SELECT 1 / n FROM ints)', 'wrong'],
  ["SELECT n FROM (SELECT n, CAST(concat('x', n) AS INT) AS bad FROM ints)", 'wrong'],
  ['SELECT id, 10 / n FROM staff JOIN ints ON id = n WHERE 10 / n > 1', 'wrong'],
  // Spark's optimiser fails on this one.
  [
    'SELECT typeof(1 + 1.0), typeof(salary / 2), typeof(id / 2), typeof(avg(id)), typeof(sum(salary)), typeof(hired - hired) FROM staff GROUP BY salary, id, hired LIMIT 1',
    'wrong',
  ],
]);
