import { expect, test } from 'vitest';
import { renameNode } from '../../../engine/editing/control/rename';
import { scenario } from '../../support/lake';

const SETUP = `CREATE TABLE people (id INT, region STRING, phone STRING) TBLPROPERTIES (delta.enableChangeDataFeed = true);
  INSERT INTO people VALUES (1, 'EU', '111'), (2, 'US', '222'), (3, NULL, '333');
  CREATE FUNCTION in_region(region STRING, wanted STRING) RETURN is_account_group_member('hr') OR region = wanted;
  CREATE FUNCTION hidden(phone STRING, id INT) RETURN IF(is_member('hr'), phone, '*' || id);
  ALTER TABLE people SET ROW FILTER in_region ON (region, 'EU');
  ALTER TABLE people ALTER COLUMN PHONE SET MASK hidden USING COLUMNS (id)`;
const UNGUARD = 'ALTER TABLE people DROP ROW FILTER; ALTER TABLE people ALTER COLUMN phone DROP MASK';
const SEEN = [[1, 'EU', '*1']];

async function guarded() {
  const lake = await scenario();
  await lake.query(SETUP);
  return lake;
}

test('every query by name sees the filtered rows and the masked values', async () => {
  const lake = await guarded();
  await lake.query(`CREATE VIEW viewed AS SELECT * FROM people; CREATE TABLE copied AS SELECT * FROM people;
    CREATE FUNCTION called() RETURNS TABLE RETURN SELECT * FROM people;
    CREATE STREAMING TABLE streamed AS SELECT * FROM STREAM people`);
  for (const name of ['people', 'hive_metastore.default.people', 'viewed', 'copied', 'called()', 'streamed'])
    expect(await lake.rows(name), name).toEqual(SEEN);
  expect(await lake.rows("SELECT count(*) FROM people WHERE default.people.phone = '111'")).toEqual([[0]]);
  const [[user]] = (await lake.rows('SELECT current_user()')) as [[string]];
  expect(await lake.rows(`CREATE GROUP hr WITH USER \`${user}\`; SELECT max(phone) FROM people`)).toEqual([['333']]);
});

test.each([
  ['SELECT * FROM people VERSION AS OF 1', 'TIME_TRAVEL'],
  ['SELECT * FROM people WITH (versionAsOf = 1)', 'TIME_TRAVEL'],
  ['RESTORE people TO VERSION AS OF 0', 'TIME_TRAVEL'],
  ['UNDO people VERSION 1 DRY RUN', 'TIME_TRAVEL'],
  ["SELECT * FROM table_changes('people', 0)", 'CHANGE_DATA_FEED'],
  ['SELECT * FROM STREAM people WITH (readChangeFeed = true)', 'CHANGE_DATA_FEED'],
  ['CREATE TABLE twin SHALLOW CLONE people', 'CLONE'],
  ['CREATE TABLE twin CLONE delta.`tables/default/people`', 'PATH'],
  ['SELECT * FROM delta.`dbfs:/user/hive/warehouse/people`', 'PATH'],
  ['DELETE FROM delta.`tables/default/people`', 'PATH'],
  ['INSERT OVERWRITE people SELECT DISTINCT * FROM people', 'SELF_OVERWRITE'],
  ['CREATE VIEW seen AS TABLE people; INSERT INTO people REPLACE WHERE id > 0 SELECT * FROM seen', 'SELF_OVERWRITE'],
  ['CREATE OR REPLACE TABLE people AS SELECT * FROM people', 'SELF_OVERWRITE'],
  ["CREATE TABLE twin LOCATION 'tables/default/people'; SELECT * FROM twin", 'PATH'],
  ["CREATE TABLE twin LOCATION 'tables/default/people'; DELETE FROM twin", 'PATH'],
  ['ALTER TABLE people RENAME COLUMN phone TO mobile', 'COLUMN_CHANGE'],
  ['ALTER TABLE people DROP COLUMN region', 'COLUMN_CHANGE'],
])('%s is refused', async (sql, way) => {
  await expect((await guarded()).query(sql)).rejects.toMatchObject({
    code: `ROW_LEVEL_SECURITY_FEATURE_NOT_SUPPORTED.${way}`,
  });
});

test.each([
  [
    'DELETE FROM people',
    [
      [2, 'US', '222'],
      [3, null, '333'],
    ],
  ],
  [
    "DELETE FROM people WHERE phone = '111'",
    [
      [1, 'EU', '111'],
      [2, 'US', '222'],
      [3, null, '333'],
    ],
  ],
  [
    "UPDATE people SET region = phone WHERE phone LIKE '*%'",
    [
      [1, '*1', '111'],
      [2, 'US', '222'],
      [3, null, '333'],
    ],
  ],
  [
    `MERGE INTO people USING (SELECT 2 AS id) AS s ON people.id = s.id
      WHEN MATCHED THEN DELETE WHEN NOT MATCHED BY SOURCE THEN UPDATE SET region = phone`,
    [
      [1, '*1', '111'],
      [2, 'US', '222'],
      [3, null, '333'],
    ],
  ],
])('%s changes only what a query sees', async (sql, stored) => {
  const lake = await guarded();
  await lake.query(`${sql}; ${UNGUARD}`);
  expect(await lake.rows('people')).toEqual(stored);
});

test.each([
  "UPDATE people SET phone = concat('+', phone)",
  'MERGE INTO people USING (SELECT * FROM people) AS s ON people.id = s.id WHEN MATCHED THEN UPDATE SET *',
])('%s cannot store the mask over the real value', async (sql) => {
  const lake = await guarded();
  await expect(lake.query(sql)).rejects.toMatchObject({ code: 'MASK_WOULD_REPLACE_VALUE' });
  const [[user]] = (await lake.rows('SELECT current_user()')) as [[string]];
  await lake.query(`UPDATE people SET phone = '444'; CREATE GROUP hr WITH USER \`${user}\`; ${sql}`);
  expect(await lake.rows('SELECT right(phone, 3) FROM people ORDER BY id')).toEqual([['444'], ['222'], ['333']]);
});

test('a materialized view follows a change of the filter, and of its function', async () => {
  const lake = await guarded();
  const after = (sql: string) => lake.rows(`${sql}; REFRESH MATERIALIZED VIEW ids; SELECT * FROM ids`);
  expect(await after('CREATE MATERIALIZED VIEW ids AS SELECT id FROM people')).toEqual([[1]]);
  expect(await after("ALTER TABLE people SET ROW FILTER in_region ON (region, 'US')")).toEqual([[2]]);
  expect(
    await after('CREATE OR REPLACE FUNCTION in_region(region STRING, wanted STRING) RETURN region IS NULL'),
  ).toEqual([[3]]);
  expect(await after(UNGUARD)).toEqual([[1], [2], [3]]);
});

test('policies follow a rename, outlive a replace, and go with their table', async () => {
  const lake = await guarded();
  await lake.query('ALTER TABLE people RENAME TO staff; CREATE MATERIALIZED VIEW seen AS SELECT * FROM staff');
  await renameNode(lake.workspace, 'table:default.staff', 'dev.default.team');
  expect(await lake.rows('REFRESH MATERIALIZED VIEW seen FULL; SELECT * FROM seen')).toEqual(SEEN);
  const fill = "TABLE dev.default.team AS SELECT * FROM VALUES (1, 'EU', '1'), (2, 'US', '2') AS t(id, region, phone)";
  await lake.query(`CREATE OR REPLACE ${fill}`);
  expect(await lake.rows('dev.default.team')).toEqual(SEEN);
  await lake.query(`DROP TABLE dev.default.team; CREATE ${fill}`);
  expect(await lake.rows('dev.default.team')).toHaveLength(2);
});

test('CREATE TABLE takes policies, shows them, and makes nothing when one is wrong', async () => {
  const lake = await guarded();
  const [[creation]] = (await lake.rows('SHOW CREATE TABLE people')) as [[string]];
  await lake.query(`DROP TABLE people; ${creation}; INSERT INTO people VALUES (1, 'EU', '1'), (2, 'US', '2')`);
  expect(await lake.rows('people')).toEqual(SEEN);
  expect(await lake.rows('SELECT column_name, mask_name, using_columns FROM information_schema.column_masks')).toEqual([
    ['phone', 'spark_catalog.default.hidden', 'id'],
  ]);
  const mistakes = {
    'missing ON (id)': 'There is no function',
    "in_region ON (other, 'EU')": 'other',
    'in_region ON (id)': 'wanted',
    'hidden ON (id, id)': 'true or false',
  };
  for (const [policy, cause] of Object.entries(mistakes))
    await expect(lake.query(`CREATE TABLE open WITH ROW FILTER ${policy} AS SELECT 1 AS id`)).rejects.toThrow(cause);
  expect(await lake.rows("SHOW TABLES LIKE 'open'")).toEqual([]);
});

test('a table whose filter has lost its function gives no rows until the filter is dropped', async () => {
  const lake = await guarded();
  await expect(lake.query('DROP FUNCTION in_region; SELECT * FROM people')).rejects.toMatchObject({
    code: 'UNRESOLVED_ROUTINE',
  });
  await expect(lake.query('DELETE FROM people')).rejects.toMatchObject({ code: 'UNRESOLVED_ROUTINE' });
  expect(await lake.rows(`${UNGUARD}; SELECT count(*) FROM people`)).toEqual([[3]]);
});

test('a filter may look rows up in another table, also for a DELETE', async () => {
  const lake = await guarded();
  await lake.query(`CREATE TABLE allowed AS SELECT current_user() AS who, 'US' AS area;
    CREATE FUNCTION is_allowed(wanted STRING) RETURN EXISTS (SELECT 1 FROM allowed WHERE who = current_user() AND area = wanted);
    ALTER TABLE people SET ROW FILTER is_allowed ON (region)`);
  expect(await lake.column('people', 'id')).toEqual([2]);
  expect(await lake.rows('DELETE FROM people')).toEqual([[1]]);
});

test('the statements that a refusal advises do lift it', async () => {
  const lake = await guarded();
  const past = 'SELECT count(*) FROM people VERSION AS OF 1';
  const { fix } = await lake.query(past).catch((error) => error);
  await lake.query(/first run (.*)\.$/.exec(fix)![1]!);
  expect(await lake.rows(past)).toEqual([[3]]);
});
