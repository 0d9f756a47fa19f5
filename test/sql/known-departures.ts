import type { Verdict } from './harness';

/** Recorded cases whose answer here is not Spark's, with how it differs. docs/sql.md explains each. */
export const KNOWN_DEPARTURES = new Map<string, Verdict['kind']>([
  ['SELECT s.dept, d.dept FROM staff s JOIN depts d ON s.dept = d.dept ORDER BY dept', 'otherError'],
  ['SELECT id FROM staff WHERE', 'otherError'],
  ['FROM staff |> WHERE id < 4 |> SELECT id, name', 'refused'],
  ["SELECT sentences('Hi there. Bye')", 'refused'],
  ['WITH r AS (SELECT id, uuid() u FROM staff) SELECT count(*) FROM r a JOIN r b USING (u)', 'refused'],
  ["SELECT regexp_replace('aaa', 'a*', 'x')", 'refused'],
  ["SELECT regexp_replace('1234567812345678', '\\\\d(?=\\\\d{4})', '*')", 'refused'],
  ["SELECT split('a|b', '|')", 'refused'],
  ['SELECT dept, sum(id) AS id FROM staff GROUP BY dept HAVING sum(id) > 5 ORDER BY max(id)', 'wrong'],
  ['SELECT array(1) <= array(1.5) AS v', 'wrong'],
  ['SELECT array_append(array(1), 2.5)', 'wrong'],
  [
    "SELECT coalesce(d.title, 'Total') AS title, format_number(sum(s.salary), 2) AS pay, concat(round(avg(s.salary) / 1000, 1), 'k') AS mean FROM staff s JOIN depts d ON d.dept = s.dept GROUP BY ROLLUP(d.title) ORDER BY grouping(d.title), title",
    'wrong',
  ],
  ['SELECT count(*) FROM (SELECT 1 / n FROM ints)', 'wrong'],
  ["SELECT n FROM (SELECT n, CAST(concat('x', n) AS INT) AS bad FROM ints)", 'wrong'],
  ['SELECT id, 10 / n FROM staff JOIN ints ON id = n WHERE 10 / n > 1', 'wrong'],
  ['SELECT DISTINCT dept, upper(string(boss)) FROM staff s ORDER BY s.dept DESC, upper(string(boss))', 'wrong'],
  [
    'SELECT typeof(1 + 1.0), typeof(salary / 2), typeof(id / 2), typeof(avg(id)), typeof(sum(salary)), typeof(hired - hired) FROM staff GROUP BY salary, id, hired LIMIT 1',
    'wrong',
  ],
]);
