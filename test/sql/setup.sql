CREATE OR REPLACE TEMP VIEW texts AS SELECT * FROM VALUES
 (''), (' '), ('a'), ('Hello World'), ('  two  gaps '), ('Straße ΟΔΟΣ é☕😀'), ('a,b,,c'), ('x1 Y22\nz'), ('it\'s "q" \\ 50%_'), (NULL) AS t(s);
CREATE OR REPLACE TEMP VIEW ints AS SELECT * FROM VALUES (0), (1), (-1), (2), (-3), (7), (25), (-150), (NULL) AS t(n);
CREATE OR REPLACE TEMP VIEW doubles AS SELECT * FROM VALUES
 (0D), (1D), (-1D), (0.5D), (-2.5D), (2.675D), (1.005D), (1234567.891D), (1e-7D), (1e20D), (double('NaN')), (double('Infinity')), (double('-Infinity')), (NULL) AS t(x);
CREATE OR REPLACE TEMP VIEW decimals AS SELECT * FROM VALUES (0.000), (0.005), (-0.125), (2.500), (-3.500), (99.995), (12345.678), (NULL) AS t(d);
CREATE OR REPLACE TEMP VIEW times AS SELECT ts, CAST(ts AS DATE) AS d FROM VALUES
 (TIMESTAMP '2024-02-29 13:45:09.123456'), (TIMESTAMP '2023-01-01 00:00:00'), (TIMESTAMP '1969-12-31 23:59:59.5'), (TIMESTAMP '2020-12-31 12:00:00'),
 (TIMESTAMP '2024-03-31 01:30:00'), (TIMESTAMP '2024-10-27 00:30:00'), (TIMESTAMP '1950-06-15 06:07:08'), (NULL) AS t(ts);
CREATE OR REPLACE TEMP VIEW lists AS SELECT * FROM VALUES
 (array(3, 1, 2), array(2, 5)), (array(1, NULL, 1), array(CAST(NULL AS INT))), (array(), array(1)), (NULL, array()), (array(-4), NULL) AS t(a, b);
CREATE OR REPLACE TEMP VIEW docs AS SELECT * FROM VALUES
 ('{"a":1,"b":"x","c":[1,2],"d":{"e":1.50,"f":null},"g":[{"h":1},{"h":2},{"i":3}]}'), ('{"a":"1","b":2.0,"c":[1,"z"],"d":5,"g":[{"h":"q"}]}'),
 ('{"A":1,"a":null,"b":{"k": [true, "é\\n"]},"c":[null],"d":{"e":"bad","f":"ok"}}'), ('{"a":3000000000,"b":"","c":[]}'), ('[{"a":1},{"a":2}]'), ('{\'a\':7}'),
 ('{"a":1,}'), ('{"a":'), ('12'), ('null'), (''), (NULL) AS t(j);
CREATE OR REPLACE TEMP VIEW staff AS SELECT * FROM VALUES
 (1, 'Ann', 10, 5200.50, DATE '2019-03-01', NULL, array('sql', 'python'), named_struct('city', 'Oslo', 'zip', '0150'), map('level', 3)),
 (2, 'bob', 10, 4100.00, DATE '2020-07-15', 1, array('sql'), named_struct('city', 'Lund', 'zip', NULL), map('level', 2, 'bonus', 1)),
 (3, 'Cleo', 20, 4100.00, DATE '2020-07-15', 1, array(), NULL, map()),
 (4, 'Dev', 20, NULL, DATE '2023-12-31', 3, NULL, named_struct('city', 'Oslo', 'zip', '0151'), NULL),
 (5, 'Éva', NULL, 3900.25, NULL, 3, array('go', NULL), named_struct('city', NULL, 'zip', '9'), map('level', NULL)),
 (6, NULL, 10, 6100.75, DATE '2018-01-31', 2, array('python', 'go', 'sql'), named_struct('city', 'Goa', 'zip', '4'), map('bonus', 5))
 AS t(id, name, dept, salary, hired, boss, skills, address, extras);
CREATE OR REPLACE TEMP VIEW depts AS SELECT * FROM VALUES (10, 'Data', 1.5D), (20, 'Ops', 0.25D), (30, 'Legal', NULL), (NULL, 'None', 2D) AS t(dept, title, budget);
CREATE OR REPLACE TEMP VIEW clicks AS SELECT * FROM VALUES
 ('u1', 'view', TIMESTAMP '2024-05-01 10:00:00', 3), ('u1', 'buy', TIMESTAMP '2024-05-01 10:04:00', 40), ('u1', 'view', TIMESTAMP '2024-05-01 10:09:00', 5),
 ('u2', 'view', TIMESTAMP '2024-05-01 10:01:30', NULL), ('u2', 'view', TIMESTAMP '2024-05-02 23:59:59', 8), ('u3', 'cart', TIMESTAMP '2024-05-03 00:00:00', 13),
 ('u1', 'buy', TIMESTAMP '2024-05-03 08:15:00', 21), ('u3', 'view', NULL, 1) AS t(user_id, action, ts, amount);
