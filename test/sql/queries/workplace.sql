-- More queries in the manner of courses, interviews and reports.
SELECT name, salary, dense_rank() OVER (ORDER BY salary DESC) AS place FROM staff WHERE salary IS NOT NULL ORDER BY place, name
SELECT max(salary) AS second FROM staff WHERE salary < (SELECT max(salary) FROM staff)
SELECT e.name FROM staff e JOIN staff m ON e.boss = m.id WHERE e.salary > m.salary
SELECT d.title, count(s.id) AS people, coalesce(sum(s.salary), 0) AS pay, round(coalesce(avg(s.salary), 0), 2) AS mean FROM depts d LEFT JOIN staff s ON s.dept = d.dept GROUP BY d.title ORDER BY pay DESC, d.title
SELECT salary, count(*) c FROM staff GROUP BY salary HAVING count(*) > 1
SELECT user_id, date(ts) AS day, sum(amount) AS total, sum(sum(amount)) OVER (PARTITION BY user_id ORDER BY date(ts)) AS running FROM clicks GROUP BY user_id, date(ts)
WITH days AS (SELECT DISTINCT user_id, to_date(ts) d FROM clicks WHERE ts IS NOT NULL), runs AS (SELECT *, date_sub(d, row_number() OVER (PARTITION BY user_id ORDER BY d)) AS g FROM days) SELECT user_id, min(d), max(d), count(*) FROM runs GROUP BY user_id, g
WITH firsts AS (SELECT user_id, min(date_trunc('day', ts)) AS cohort FROM clicks GROUP BY user_id) SELECT cohort, datediff(c.ts, cohort) AS age, count(DISTINCT c.user_id) AS users FROM clicks c JOIN firsts f USING (user_id) GROUP BY 1, 2 ORDER BY 1, 2
SELECT sum(CASE WHEN action = 'buy' THEN 1 END) / sum(CASE WHEN action = 'view' THEN 1 END) AS rate, avg(CAST(action = 'buy' AS INT)) AS share, sum(int(amount > 10)) big FROM clicks
SELECT user_id, ts AS valid_from, lead(ts, 1, TIMESTAMP '9999-12-31') OVER (PARTITION BY user_id ORDER BY ts) AS valid_to, lead(ts) OVER (PARTITION BY user_id ORDER BY ts) IS NULL AS is_current FROM clicks
SELECT user_id, bigint(ts) - bigint(lag(ts) OVER (PARTITION BY user_id ORDER BY ts)) AS secs, timestampdiff(MINUTE, lag(ts) OVER (PARTITION BY user_id ORDER BY ts), ts) mins FROM clicks
SELECT action, avg(amount) OVER (ORDER BY CAST(ts AS LONG) RANGE BETWEEN 3600 PRECEDING AND CURRENT ROW) AS hourly FROM clicks
SELECT name, ntile(3) OVER (ORDER BY salary, id) AS third, round(percent_rank() OVER (ORDER BY salary) * 100) AS pct FROM staff
SELECT *, first_value(name) OVER (PARTITION BY dept ORDER BY salary DESC ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING) AS top FROM (SELECT id, name, dept, salary FROM staff) t
SELECT id, size(skills) n, skills IS NULL OR size(skills) = 0 AS none, array_join(transform(sort_array(skills), s -> initcap(s)), ', ') AS shown FROM staff
SELECT a.id, b.id, array_intersect(a.skills, b.skills) AS common FROM staff a JOIN staff b ON a.id < b.id AND arrays_overlap(a.skills, b.skills)
SELECT id, pos + 1 AS nth, skill FROM staff LATERAL VIEW OUTER posexplode(skills) p AS pos, skill ORDER BY id, nth
SELECT word, count(*) AS n FROM (SELECT explode(split(lower(regexp_replace(s, '[^\\p{L}\\s]', '')), '\\s+')) AS word FROM texts) WHERE word != '' GROUP BY word ORDER BY n DESC, word
SELECT z.* FROM (SELECT explode(arrays_zip(a, b)) z FROM lists)
SELECT id, filter(transform(map_entries(extras), e -> concat(e.key, '=', e.value)), x -> x IS NOT NULL) AS pairs FROM staff
SELECT dept, aggregate(collect_list(salary), CAST(0 AS DECIMAL(10,2)), (a, x) -> CAST(a + x AS DECIMAL(10,2))) AS total FROM staff GROUP BY dept
SELECT dept, slice(sort_array(collect_list(struct(salary, name)), false), 1, 2).name AS best FROM staff GROUP BY dept
SELECT id, named_struct('who', upper(name), 'where', address) AS card, address.zip::int AS zip FROM staff WHERE address.city IN ('Oslo', 'Goa')
SELECT get_json_object(j, '$.g[0].h') AS h, CAST(get_json_object(j, '$.d.e') AS STRING) e, from_json(get_json_object(j, '$.c'), 'array<string>') c FROM docs WHERE j LIKE '{"a"%}'
SELECT v.a, g.h FROM (SELECT from_json(j, 'a LONG, g ARRAY<STRUCT<h: STRING, i: INT>>') v FROM docs) LATERAL VIEW explode(v.g) AS g
SELECT t.a, t.b FROM docs LATERAL VIEW json_tuple(j, 'a', 'b') t AS a, b WHERE t.a IS NOT NULL
SELECT k, v FROM (SELECT explode(from_json('{"x":{"n":1},"y":{"n":2}}', 'map<string,struct<n:int>>')) AS (k, v))
SELECT CAST(to_json(struct(id, address, hired)) AS BINARY) AS value, CAST(id AS STRING) AS key FROM staff WHERE id = 1
SELECT name, date_format(hired, 'EEE, dd MMM yyyy') a, date_format(hired, 'MMMM yyyy') b, date_format(hired, 'dd/MM/yy') c, concat('FY', year(add_months(hired, 9))) fy FROM staff
SELECT date_format(ts, 'hh:mm a') t, CASE WHEN hour(ts) BETWEEN 6 AND 11 THEN 'morning' ELSE 'other' END part, date_format(from_utc_timestamp(ts, 'America/Los_Angeles'), "yyyy-MM-dd'T'HH:mm:ss") la FROM clicks
SELECT to_timestamp('12/1/2010 8:26', 'M/d/yyyy H:mm') a, to_timestamp('01-Dec-2010 08:26:00 PM', 'dd-MMM-yyyy hh:mm:ss a') b, to_date('2010.12.01', 'yyyy.MM.dd') c, unix_timestamp('10/Oct/2000:13:55:36 -0700', 'dd/MMM/yyyy:HH:mm:ss Z') d
SELECT to_timestamp('2024-01-15T10:30:00.123456Z', "yyyy-MM-dd'T'HH:mm:ss.SSSSSS'Z'") a, to_timestamp('20240115103000', 'yyyyMMddHHmmss') b, to_date(CAST(20240115 AS STRING), 'yyyyMMdd') c
SELECT to_date('12/1/2010', 'MM/dd/yyyy')
SELECT trunc(add_months(DATE '2024-03-15', -1), 'MM') a, last_day(add_months('2024-03-15', -1)) b, date_trunc('week', '2024-03-15') c, next_day('2024-03-15', 'MO') d, make_date(year('2024-03-15'), 1, 1) e, weekofyear('2021-01-01') f
SELECT extract(DAY FROM ts - TIMESTAMP '2024-05-01 00:00:00') d, CAST(ts - TIMESTAMP '2024-05-01 00:00:00' AS BIGINT) s, ts + make_dt_interval(0, amount) later, ts + amount * INTERVAL 1 MINUTE soon FROM clicks
SELECT from_unixtime(1700000000123 / 1000, 'yyyy-MM-dd HH:00') a, CAST(1700000000123 / 1000 AS TIMESTAMP) b, to_date(from_unixtime(1700000000)) c, unix_timestamp(DATE '2024-01-01') * 1000 d
SELECT regexp_extract(l, '^(\\S+) \\S+ \\S+ \\[([^\\]]+)\\] "(\\w+) ([^ "]+)[^"]*" (\\d{3}) (\\d+|-)$', 4) AS path, CAST(regexp_extract(l, '" (\\d{3}) ', 1) AS INT) status FROM VALUES ('10.0.0.1 - - [10/Oct/2000:13:55:36 -0700] "GET /a.gif HTTP/1.0" 200 2326') t(l)
SELECT regexp_replace('camelCaseName', '([a-z])([A-Z])', '$1_$2') a, regexp_replace('007', '^0+', '') b, regexp_replace('a  b', ' {2,}', ' ') c, regexp_replace('<b>x</b>', '<.*?>', '') d, regexp_replace('1234567812345678', '\\d{12}(\\d{4})', '****$1') e, regexp_replace('é1', '[^\\x00-\\x7F]', '') f
SELECT regexp_replace('1234567812345678', '\\d(?=\\d{4})', '*')
SELECT regexp_extract('a1', '\d', 0) a, split('a.b', '\.') b, 'a_b' LIKE 'a\_b' c
SELECT split('a|b', '|')
SELECT upper(substr(name, 1, 1)) || lower(substr(name, 2)) AS proper, length(name) - length(replace(name, 'n', '')) AS ns, rpad(nvl(name, '?'), 6, '.') padded, translate(name, 'É', 'E') plain FROM staff
SELECT concat('EMP-', lpad(CAST(id AS STRING), 4, '0')) AS code, format_string('%s earns %.1f', name, double(salary)) AS line, concat('$', format_number(salary, 0)) pay FROM staff
SELECT s, CASE WHEN trim(s) IN ('', 'NULL', 'N/A') THEN NULL ELSE trim(s) END AS clean, try_cast(s AS DOUBLE) IS NOT NULL AS numeric FROM texts
SELECT round(salary / 12, 2) m, salary * 1.05 raised, CAST(salary * 0.333 AS DECIMAL(8,2)) third, floor(salary / 1000) * 1000 band, salary % 1000 rest, pow(1.05, id) * salary grown, CAST(salary AS FLOAT) * id f FROM staff
SELECT round(6371 * 2 * asin(sqrt(pow(sin(radians(59.9 - 55.7) / 2), 2) + cos(radians(55.7)) * cos(radians(59.9)) * pow(sin(radians(10.7 - 13.2) / 2), 2))), 1) AS km
SELECT min(amount) lo, percentile_approx(amount, 0.25) q1, percentile(amount, 0.5) q2, max(amount) hi, round(stddev(amount), 3) sd, sum(amount IS NULL::int) FROM clicks
SELECT count(*) total, count(amount) known, round(100 * (1 - count(amount) / count(*)), 2) AS missing_pct, count(DISTINCT user_id, action) pairs FROM clicks
SELECT (amount - min(amount) OVER ()) / (max(amount) OVER () - min(amount) OVER ()) AS scaled, amount - avg(amount) OVER (PARTITION BY action) AS centred FROM clicks
SELECT * FROM (SELECT year(hired) y, dept, salary FROM staff) PIVOT (round(avg(salary), 1) FOR y IN (2019, 2020)) ORDER BY dept
SELECT user_id, coalesce(view, 0) + coalesce(buy, 0) AS n FROM (SELECT user_id, action FROM clicks) PIVOT (count(1) FOR action IN ('view', 'buy')) p
SELECT id, stack(2, 'boss', string(boss), 'name', name) AS (field, value) FROM staff WHERE id < 3
SELECT coalesce(string(dept), 'All') d, coalesce(address.city, 'All') c, count(*) FROM staff GROUP BY CUBE(dept, address.city)
SELECT coalesce(a.id, b.id) id, CASE WHEN a.id IS NULL THEN 'insert' WHEN b.id IS NULL THEN 'delete' WHEN NOT (a.dept <=> b.dept) THEN 'update' ELSE 'same' END op FROM staff a FULL OUTER JOIN (SELECT id + 1 id, dept FROM staff) b ON a.id = b.id
SELECT id, name FROM staff EXCEPT SELECT id, name FROM staff WHERE dept = 10 ORDER BY id
SELECT id, 'staff' src, NULL AS budget FROM staff WHERE id < 3 UNION ALL SELECT dept, 'dept', budget FROM depts
SELECT u.user_id, a.action, count(c.ts) n FROM (SELECT DISTINCT user_id FROM clicks) u CROSS JOIN (SELECT DISTINCT action FROM clicks) a LEFT JOIN clicks c ON c.user_id = u.user_id AND c.action = a.action GROUP BY u.user_id, a.action
SELECT name, band FROM staff JOIN VALUES (0, 4000, 'C'), (4000, 5000, 'B'), (5000, 9999, 'A') AS b(lo, hi, band) ON salary >= lo AND salary < hi
SELECT user_id FROM clicks GROUP BY user_id HAVING array_contains(collect_set(action), 'buy') AND count(DISTINCT action) = (SELECT count(DISTINCT action) - 1 FROM clicks)
SELECT * FROM clicks c WHERE (user_id, ts) IN (SELECT user_id, max(ts) FROM clicks GROUP BY user_id)
SELECT title, (SELECT concat_ws(',', sort_array(collect_list(name))) FROM staff WHERE staff.dept = depts.dept) AS who FROM depts
SELECT id, id * id AS sq, CASE WHEN id % 15 = 0 THEN 'fizzbuzz' WHEN id % 3 = 0 THEN 'fizz' ELSE string(id) END v, date_add('2024-01-01', int(id)) d FROM range(1, 16, 2)
SELECT date_add('2024-01-01', id) FROM range(2)
SELECT id, CASE WHEN id > 3 THEN 'many' ELSE id END FROM staff
SELECT name + ' ' + name FROM staff
SELECT dept, name, max(salary) FROM staff GROUP BY dept
SELECT getdate()
SELECT isnull(name, 'x') FROM staff
SELECT CAST(name AS DATE) FROM staff
SELECT len(name), name ILIKE ANY ('a%', 'b%') AS ab, startswith(lower(name), 'c'), nvl2(boss, 'report', 'head'), decode(dept, 10, 'ten', 'other') d FROM staff
SELECT count(*) FROM staff WHERE hired >= add_months(trunc(DATE '2021-06-15', 'YEAR'), -12) AND hired < DATE '2021-06-15' - INTERVAL '1' MONTH
SELECT window.start, action, count(*) n, round(avg(amount), 1) mean FROM clicks WHERE ts IS NOT NULL GROUP BY action, window(ts, '1 hour', '30 minutes') ORDER BY window.start, action
SELECT CAST(window.start AS STRING) || ' - ' || date_format(window.end, 'HH:mm') AS slot, sum(amount) FROM clicks GROUP BY window(ts, '15 minutes')
SELECT max_by(action, ts) latest, min_by(action, ts) earliest, max(ts) FILTER (WHERE action = 'buy') bought, any_value(user_id) who FROM clicks GROUP BY user_id
SELECT map_from_arrays(collect_list(title), collect_list(coalesce(dept, 0)))['Ops'] AS ops, str_to_map('a=1&b=2', '&', '=')['b'] b FROM depts
SELECT typeof(1 + 1.0), typeof(salary / 2), typeof(id / 2), typeof(avg(id)), typeof(sum(salary)), typeof(hired - hired) FROM staff GROUP BY salary, id, hired LIMIT 1
SELECT md5(concat_ws('|', coalesce(name, ''), coalesce(CAST(salary AS STRING), ''))) h, conv(substr(md5(string(id)), 1, 8), 16, 10) % 100 AS bucket, pmod(hash(id, name), 10) p FROM staff
SELECT DISTINCT dept, first_value(name) OVER (PARTITION BY dept ORDER BY id) FROM staff
SELECT s.* EXCEPT (skills, extras, address), d.title AS `Department Name` FROM staff AS s INNER JOIN depts AS d ON (s.dept = d.dept) WHERE d.title <> "Ops" ORDER BY `Department Name`, s.id LIMIT 2
