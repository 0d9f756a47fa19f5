CREATE TABLE c (id INT, code CHAR(4), wide CHAR(6), free STRING, name VARCHAR(3)) USING delta
INSERT INTO c VALUES (1, 'ab', 'ab', 'ab', 'x'), (2, 'abcd', 'abcd  ', 'abcd', 'xy '), (3, NULL, '', '', NULL), (4, 'é ', 'z', 'é   ', 'xyz')
INSERT INTO c VALUES (5, 'abcde', 'a', 'a', 'a')
SELECT * FROM c
SELECT id, length(code), concat(code, '|'), length(name) FROM c
SELECT id FROM c WHERE code = 'ab'
SELECT id FROM c WHERE code = 'ab  '
SELECT id FROM c WHERE 'ab       ' = code
SELECT id FROM c WHERE code = concat('a', 'b')
SELECT id FROM c WHERE code = wide
SELECT id, code <=> 'ab' AS a, code <> 'ab' AS b, code > 'ab' AS c, code <= 'ab', code = NULL AS d FROM c
SELECT id FROM c WHERE code IN ('ab', 'é      ')
SELECT id, CASE code WHEN 'ab' THEN 1 ELSE 0 END AS n FROM c
SELECT id FROM c WHERE code LIKE '%b'
SELECT id FROM (SELECT id, code AS renamed FROM c) WHERE renamed = 'ab'
SELECT id FROM (SELECT id, upper(code) AS renamed FROM c) WHERE renamed = 'AB'
SELECT code, count(*) AS n FROM c GROUP BY code HAVING code = 'ab'
SELECT id FROM (SELECT id, code FROM c UNION ALL SELECT id, code FROM c) WHERE code = 'ab'
SELECT id FROM (SELECT DISTINCT id, code FROM c) WHERE code = 'ab'
SELECT a.id FROM c a JOIN c b ON a.code = b.wide
SELECT id FROM c a WHERE EXISTS (SELECT 1 FROM c b WHERE b.wide = a.code)
CREATE VIEW v AS SELECT * FROM c
SELECT id FROM v WHERE code = 'ab'
DESCRIBE c
UPDATE c SET wide = 'q' WHERE code = 'ab'
DELETE FROM c WHERE code = 'é'
MERGE INTO c USING (SELECT 9 AS id, 'n' AS code) s ON c.id = s.id WHEN NOT MATCHED THEN INSERT (id, code) VALUES (s.id, s.code)
SELECT * FROM c
CREATE TABLE d USING delta AS SELECT id, code FROM c
DESCRIBE d
SELECT id FROM d WHERE code = 'ab'
CREATE TABLE q (id INT, code CHAR(3)) USING delta PARTITIONED BY (code)
ALTER TABLE q ADD CONSTRAINT known CHECK (code IN ('a', 'bb'))
INSERT INTO q VALUES (1, 'a'), (2, 'bb')
INSERT INTO q VALUES (3, 'c')
SELECT * FROM q WHERE code = 'a'
SELECT CAST('a' AS CHAR(3)) AS cast
