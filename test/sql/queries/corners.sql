-- Pipes
FROM staff s |> WHERE s.id < 4 |> «SELECT s.name¦SELECT DISTINCT dept¦SELECT id, dept |> EXTEND id + 1 AS z, z * 2 AS y |> SET id = id * 5, z = id + z |> DROP dept¦JOIN depts d ON s.dept = d.dept |> SELECT s.id, d.title¦LEFT JOIN depts USING (dept) |> SELECT dept, title¦AS t |> SELECT t.id¦SET nope = 1¦DROP nope¦nope»
FROM staff |> AGGREGATE «count(*), sum(id) t GROUP BY dept + 1, boss b¦max(id)¦GROUP BY dept¦sum(id) AS n GROUP BY dept |> WHERE n > 5¦name GROUP BY dept» ;; SELECT id FROM staff |> «ORDER BY id DESC |> LIMIT 2 |> EXTEND 1 AS one¦LIMIT 0¦UNION ALL SELECT 9 |> WHERE id > 5¦EXCEPT (SELECT 1)¦INTERSECT (SELECT 1)¦EXTEND rank() OVER (ORDER BY id DESC) r |> WHERE r = 1»
SELECT * FROM (TABLE depts |> SELECT dept, title |> PIVOT (count(*) FOR dept IN (10, 20)))
-- ORDER BY
SELECT DISTINCT «upper(name) FROM staff ORDER BY upper(name)¦dept d FROM staff ORDER BY dept¦dept FROM staff s ORDER BY s.dept + 1¦address.city FROM staff ORDER BY address.city¦dept AS dept FROM staff s ORDER BY s.dept¦s.* FROM depts s ORDER BY s.title» ;; SELECT id, dept id FROM staff ORDER BY id ;; SELECT id a, dept a FROM staff ORDER BY a ;; SELECT id FROM staff s JOIN depts d ON s.dept = d.dept ORDER BY dept, id
SELECT dept, sum(«id¦salary») AS «id¦salary» FROM staff s GROUP BY dept ORDER BY «sum(id)¦sum(s.id)¦sum(salary)», dept
SELECT «title¦title AS t¦coalesce(title, 'x') t¦coalesce(title, 'x') t, grouping(title) g», count(*) n FROM depts GROUP BY ROLLUP(title) ORDER BY grouping(title), 1
-- Types inside collections
«array_append¦array_prepend¦array_contains¦array_position¦array_remove»(array(«1¦1.5¦CAST(1 AS DECIMAL(12, 2))»), «1¦2.55¦1D») ;; «array¦struct»(«1¦1.5¦CAST(1 AS DECIMAL(12, 2))») «=¦<» «array(1)¦array(2.55)¦array(1D)¦array('1')¦struct(1)» ;; «array_union¦array_except¦arrays_overlap»(array(1.5), array(«1¦2.55¦2.5»))
-- Empty matches
@empty = '|'¦'a*'¦'.*'¦'\\s*'¦',?\\s*'¦'\\d*?'¦'(l|)'¦'[a-z]?'
SELECT s, split(s, «@empty»), regexp_replace(s, «@empty», '<$0>') FROM (SELECT replace(s, '😀') s FROM texts)
regexp_replace('aab', '(a*)(c?)', '[$2$1\\\\]', «1¦2») ;; split(«'1a'¦'a11'¦'11'», '\\d*')
-- Long decimals in JSON
from_json('{"a": «12345678901234567890.123456789¦-0.1234567890123456789¦1.2345678901234567890123e5¦123456789012345678901234567¦"12345678901234567.891"¦0.49999999999999999999», "s": "x 1.23456789012345678901", "d": 0.12345678901234567891, "i": 12345678901234567, "j": 1.00000000000000000001}', 'a DECIMAL(38, «0¦10»), s STRING, d DOUBLE, i BIGINT, j INT') ;; from_json('{"k": [1234567890123456789.01, 2.5, null]}', 'MAP<STRING, ARRAY<DECIMAL(30, 2)>>') ;; from_json('{"a": 1, "s": {"x":1.2345678901234567}}', 'a DECIMAL(5, 2), s STRING')
-- Seeds
rand(1) = rand(1), rand(1) = rand(2), rand(NULL) = rand(0), randn(3) = randn(3) ;; SELECT rand(id) FROM staff ;; uniform(1, 2, 7) ;; length(randstr(5, 7)) AS n, sort_array(shuffle(array(1, 2), 7)) AS a
-- Correlated keys that need a cast
SELECT id FROM staff s WHERE id > 1 AND «EXISTS¦NOT EXISTS» (SELECT 1 FROM depts d WHERE d.title <> 'Ops' AND «string(d.dept) = s.dept¦d.dept = string(s.dept)¦d.dept + 1 = s.dept + 1») ;; SELECT id, (SELECT count(*) FROM depts d WHERE string(d.dept) = s.dept) n FROM staff s
@zone = UTC
hypot(«1e300D¦1e-320D¦0.0D¦double('inf')¦double('nan')¦3¦NULL», «1e300D¦0.0D¦double('-inf')¦4») ;; atan2(«0.0D¦-0.0D», «-0.0D¦-1») ;; initcap('ß ǆa ﬁn ßß')
make_valid_utf8(x'«61C262¦F09F98¦E28261¦EDA080¦C080¦3FFF3F¦F4908080¦00FF»') ;; format_string('«%.2f¦%+08.2f¦%.0f»', «-0.004d¦-0.0d¦0.004d¦-0.004¦-0.4F»)
mask('aB1', «'xx'¦''¦NULL») ;; to_char(x'00', 'x') ;; to_char(1, NULL) ;; to_number('1', NULL) ;; try_to_number('1', NULL) ;; regexp_replace('a', 'a', 'b', NULL)
SELECT listagg(v«¦, x'FF'¦, NULL»)«¦ WITHIN GROUP (ORDER BY v DESC)» AS r FROM VALUES (x'C2'), (NULL), (x''), (x'00FF') AS t(v)
map(array(1, 2), 'a', array(«3, 4¦1, 2¦1, NULL»), 'b')[array(1, 2)] ;; size(map(named_struct('a', 1), 'a', named_struct('a', 2), 'b')) ;; size(map(array(NULL), 1, array(1), 2))
get_json_object('{"a":1,"b":{"c":1},"a":2,"b":{"c":2},"n":null,"n":3}', '«$.a¦$.b.c¦$.n¦$»') ;; json_tuple('{"a":1,"a":2,"n":3,"n":null}', 'a', 'n') ;; from_json('{"a":1,"a":2}', '«a INT¦MAP<STRING, INT>»') ;; from_json('{"s":{"a":1,"a":2},"n":3,"n":null}', 's STRUCT<a: INT>, n INT') ;; json_object_keys('{"a":1,"a":2}')
@zone = America/New_York
months_between(TIMESTAMP '«2024-03-10 03:30:00¦2024-11-03 23:30:00¦2024-06-01 12:00:00»', TIMESTAMP '«2024-02-29 00:00:00¦2023-11-05 12:00:00¦1969-12-30 23:59:59.999999»')
@zone = UTC
@ansi = true
SELECT «decode(id, 1, 10)¦decode(id, 1, 10, 2, 2.5)¦decode(id, 1, 10, 20)¦decode(id, 1, DATE'2024-01-01')¦decode(id, 1, true)¦decode(id, 1, array(1))» AS v FROM staff
SELECT «rpad¦lpad»(«X'4142'¦'AB'», 4, «'x'¦' '¦X'43'») AS v
SELECT «CAST¦try_cast»(«'12:30:15'¦'T12:30'¦'T12'¦'1:2:3.5Z'¦'12:30+01:00'¦'25:00'¦'12'¦'12:'» AS «TIMESTAMP¦TIMESTAMP_NTZ») IS NULL AS v
@zone = America/Los_Angeles
SELECT «to_timestamp¦try_to_timestamp¦to_timestamp_ltz¦to_timestamp_ntz¦to_date¦unix_timestamp¦to_unix_timestamp»(«DATE'2024-03-01'¦TIMESTAMP_NTZ'2024-03-01 02:00:00'¦TIMESTAMP'2024-03-01 22:00:00'»«, 'yyyy-MM-dd'¦») AS v
