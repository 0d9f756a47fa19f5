CREATE SCHEMA shop COMMENT 'for sale'
CREATE DATABASE shop
CREATE SCHEMA IF NOT EXISTS shop
SHOW SCHEMAS
SHOW DATABASES LIKE 'sh*'
USE nowhere
USE shop
CREATE TABLE items (id INT, price DECIMAL(5, 2)) USING delta
CREATE TABLE nowhere.items (id INT) USING delta
CREATE VIEW cheap (item COMMENT 'its id') AS SELECT id FROM items WHERE price < 5
CREATE VIEW cheap AS SELECT 1 AS one
CREATE VIEW IF NOT EXISTS cheap AS SELECT 1 AS one
CREATE VIEW wrong (a, b) AS SELECT 1
CREATE VIEW broken AS SELECT nope FROM items
CREATE OR REPLACE VIEW items AS SELECT 1 AS one
CREATE TEMP VIEW recent AS SELECT 1 AS one
CREATE TEMPORARY VIEW recent AS SELECT 2 AS two
CREATE OR REPLACE TEMP VIEW recent AS SELECT 2 AS two
CREATE VIEW lasting AS SELECT * FROM recent
CREATE TEMP VIEW shop.qualified AS SELECT 1
CREATE GLOBAL TEMP VIEW shared AS SELECT 3 AS three
SELECT * FROM global_temp.shared
SHOW TABLES
SHOW TABLES IN shop LIKE 'it*|rec*'
SHOW VIEWS
SHOW COLUMNS IN items
DESCRIBE cheap
DESCRIBE recent
DESCRIBE items price
DESCRIBE QUERY SELECT id, price * 2 AS twice FROM items
DESCRIBE SCHEMA shop -- compare info_name
DESCRIBE missing
DESCRIBE HISTORY cheap
INSERT INTO cheap VALUES (1)
DELETE FROM cheap
INSERT INTO items VALUES (1, 2.5), (2, 10)
USE default
SELECT * FROM shop.cheap
SELECT * FROM spark_catalog.shop.items
SHOW CURRENT SCHEMA
DROP TABLE shop.cheap
DROP VIEW shop.items
DROP VIEW recent
DROP VIEW recent
DROP TABLE IF EXISTS missing
DROP TABLE missing
DROP SCHEMA shop
DROP SCHEMA shop CASCADE
DROP SCHEMA shop
DROP SCHEMA default
SET my.limit = 2
SET my.limit
SET my.unset
SELECT ${my.limit} AS two, '${my.limit}' AS text, '${my.unset}' AS unset
RESET my.limit
SET my.limit
SET TIME ZONE 'Asia/Tokyo'
SELECT CAST(TIMESTAMP '2024-01-01 00:00:00Z' AS STRING) AS local
SET TIME ZONE 'Nowhere/Land'
SET spark.sql.session.timeZone = UTC
SHOW FUNCTIONS LIKE 'uppe*'
DESCRIBE FUNCTION no_such_function
REFRESH TABLE missing
CACHE TABLE kept AS SELECT 1 AS one
SELECT * FROM kept
UNCACHE TABLE kept
