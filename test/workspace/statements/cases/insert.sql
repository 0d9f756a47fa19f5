CREATE TABLE t (id INT NOT NULL, name STRING COMMENT 'who', score DOUBLE) USING delta
CREATE TABLE t (id INT) USING delta
CREATE TABLE IF NOT EXISTS t (other INT) USING delta
INSERT INTO t VALUES (1, 'a', 1.5), (2, 'b', NULL)
INSERT INTO t (name, id) VALUES ('c', 3)
INSERT INTO t BY NAME SELECT 4.5 AS score, 4 AS id
INSERT INTO t VALUES ('5', 6, '7.5')
INSERT INTO t VALUES ('x', 'y', 1)
INSERT INTO t VALUES (6.9, 'z', 1)
INSERT INTO t VALUES (12345678901, 'big', 1)
INSERT INTO t VALUES (NULL, 'n', 1)
INSERT INTO t VALUES (7, 'few')
INSERT INTO t VALUES (7, 'many', 1, 2)
INSERT INTO t (id, nope) VALUES (7, 1)
INSERT INTO t (id, id) VALUES (7, 1)
INSERT INTO t (id, name) VALUES (7)
INSERT INTO t (name) VALUES ('no id')
INSERT INTO t BY NAME SELECT 7 AS id, 1 AS extra
INSERT INTO t VALUES (array(1), 'a', 1)
INSERT INTO missing VALUES (1)
WITH more AS (SELECT 8 AS id) INSERT INTO t SELECT id, 'cte', 0 FROM more
INSERT INTO t SELECT * FROM t WHERE false
SELECT * FROM t
INSERT OVERWRITE t SELECT id + 10, name, score FROM t WHERE id < 3
SELECT * FROM t
SELECT * FROM t VERSION AS OF 1
SELECT * FROM t VERSION AS OF 99
DESCRIBE HISTORY t -- compare version, operation, readVersion, isBlindAppend, operationParameters.mode, operationMetrics.numOutputRows
DESCRIBE t
CREATE TABLE p (id INT, day DATE, kind STRING) USING delta PARTITIONED BY (kind)
INSERT INTO p VALUES (1, '2024-01-01', 'a'), (2, '2024-01-02', 'b/c'), (3, NULL, NULL), (4, NULL, '')
INSERT INTO p PARTITION (kind = 'a') VALUES (5, NULL)
INSERT OVERWRITE p PARTITION (kind = 'b/c') VALUES (6, NULL)
INSERT INTO p PARTITION (id = 1) VALUES (NULL, 'a')
SELECT * FROM p
INSERT INTO p REPLACE WHERE id < 2 VALUES (0, NULL, 'z')
INSERT INTO p REPLACE WHERE id < 2 VALUES (9, NULL, 'z')
SET spark.sql.sources.partitionOverwriteMode = dynamic
INSERT OVERWRITE p VALUES (7, NULL, 'a')
SELECT * FROM p
DESCRIBE p
SHOW PARTITIONS p
SHOW PARTITIONS t
CREATE TABLE n (s STRUCT<a: INT, b: STRING>, code VARCHAR(3)) USING delta
INSERT INTO n VALUES (named_struct('x', 1, 'y', 2), 'abc')
INSERT INTO n VALUES (NULL, 'abcd')
INSERT INTO n BY NAME SELECT named_struct('b', 'q', 'a', 5) AS s
SELECT * FROM n
DESCRIBE n
