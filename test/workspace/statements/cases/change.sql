CREATE TABLE t (id INT, name STRING, s STRUCT<a: INT, b: INT>) USING delta TBLPROPERTIES (delta.enableChangeDataFeed = true)
INSERT INTO t SELECT /*+ COALESCE(1) */ * FROM VALUES (1, 'a', named_struct('a', 1, 'b', 1)), (2, 'b', named_struct('a', 2, 'b', 2)), (3, NULL, named_struct('a', NULL, 'b', 3)), (4, 'd', named_struct('a', 4, 'b', 4))
UPDATE t SET name = upper(name), id = id * 10 WHERE name > 'a'
UPDATE t AS x SET x.s.a = 7 WHERE x.id IN (1, 3)
UPDATE t SET name = 'none' WHERE id = 99
UPDATE t SET nope = 1
UPDATE t SET id = 1, id = 2
UPDATE t SET id = 'x'
SELECT * FROM t
DELETE FROM t WHERE name <> 'a' AND id < 30
DELETE FROM t WHERE id = 99
SELECT * FROM t
SELECT * EXCEPT (_commit_timestamp) FROM table_changes('t', 1)
SELECT id, _change_type FROM table_changes('t', 2, 2)
SELECT id FROM table_changes('t', 3, 2)
SELECT id FROM table_changes('t', 99)
DELETE FROM t
SELECT id, _change_type FROM table_changes('t', 5)
RESTORE TABLE t TO VERSION AS OF 2 -- compare num_of_files_after_restore, num_removed_files, num_restored_files
RESTORE TABLE t TO VERSION AS OF 99
SELECT * FROM t
DESCRIBE HISTORY t -- compare version, operation, isBlindAppend, operationMetrics.numUpdatedRows, operationMetrics.numDeletedRows, operationMetrics.numCopiedRows
CREATE TABLE plain USING delta AS SELECT 1 AS id
SELECT * FROM table_changes('plain', 0)
INSERT INTO plain VALUES (2)
OPTIMIZE plain -- compare metrics.numFilesAdded, metrics.numFilesRemoved
OPTIMIZE plain ZORDER BY (nope)
OPTIMIZE plain WHERE id = 1
VACUUM plain RETAIN 0 HOURS
SET spark.databricks.delta.retentionDurationCheck.enabled = false
VACUUM plain RETAIN 0 HOURS -- compare nothing
SELECT * FROM plain
DESCRIBE HISTORY plain -- compare version, operation, isolationLevel, operationMetrics.numDeletedFiles
DESCRIBE DETAIL plain -- compare format, partitionColumns, clusteringColumns, numFiles, properties, minReaderVersion, minWriterVersion, tableFeatures
ALTER TABLE plain SET TBLPROPERTIES ('delta.appendOnly' = 'true')
DELETE FROM plain WHERE id = 1
