// ANSI mode and the other settings, for a session, a hop and a workspace.
import { expect, test } from 'vitest';
import { scenario } from '../support/lake';

const OFF = { 'spark.sql.ansi.enabled': 'false' };
const zones = { z: { path: 'landing/z', format: 'json', schema: 'n STRING' } } as const;
const hop = (table: string, settings?: Record<string, string>) => ({
  table,
  settings,
  sql: 'SELECT int(n) AS n FROM STREAM z',
});

test('a session turns ANSI mode off, and what it made then stays so', async () => {
  const lake = await scenario();
  await expect(lake.rows("SELECT int('x')")).rejects.toMatchObject({
    fix: expect.stringContaining('spark.sql.ansi.enabled'),
  });
  const made = await lake.rows(`CREATE VIEW strict AS SELECT '1' + 1 AS v; SET spark.sql.ansi.enabled = false;
    CREATE VIEW lenient AS SELECT int('x') AS v; CREATE TEMP VIEW passing AS SELECT 1 / 0 AS v;
    CREATE FUNCTION whole(text STRING) RETURNS INT RETURN int(text);
    CREATE TABLE t AS SELECT 1 AS n; UPDATE t SET n = int('1.9') + 1;
    CREATE TEMP VIEW kinds AS SELECT typeof(v) || ' ' || typeof('1' + 1) AS v FROM strict; RESET;
    SELECT lenient.v, passing.v, whole('x'), n, kinds.v, typeof('1' + 1) FROM lenient, passing, t, kinds`);
  expect(made).toEqual([[null, null, null, 2, 'bigint double', 'bigint']]);
});

test("the workspace's settings hold for its hops and sessions, and a hop's own come first", async () => {
  const settings = {
    ...OFF,
    'spark.sql.session.timeZone': 'Asia/Tokyo',
    'spark.databricks.delta.properties.defaults.appendOnly': 'true',
  };
  const lake = await scenario({
    settings,
    zones,
    streams: { lenient: hop('a'), strict: hop('b', { 'spark.sql.ansi.enabled': 'true' }) },
  });
  lake.drop('z/1.json', [{ n: 'x' }, { n: '2.5' }]);
  expect(await lake.attempt()).toMatchObject([{ code: 'CAST_INVALID_INPUT' }]);
  expect(await lake.rows('SELECT n FROM a ORDER BY n')).toEqual([[null], [2]]);
  expect(await lake.rows('SHOW TBLPROPERTIES a')).toContainEqual(['delta.appendOnly', 'true']);
  expect(await lake.rows('SET spark.sql.ansi.enabled = true; RESET; SELECT 1 / 0, current_timezone()')).toEqual([
    [null, 'Asia/Tokyo'],
  ]);
});

test('a streaming table keeps the mode of the session that defines it', async () => {
  const lake = await scenario({ zones });
  lake.drop('z/1.json', [{ n: 'x' }]);
  await lake.query('SET spark.sql.ansi.enabled = false; CREATE STREAMING TABLE t AS SELECT int(n) AS n FROM STREAM z');
  expect([await lake.rows('t'), lake.workspace.pipeline.streams.t?.settings]).toEqual([[[null]], OFF]);
});

test.each([
  [{ 'spark.sql.ansi.enabled': 'no' }, 'cannot be "no"'],
  [{ 'spark.sql.ansi.enable': 'false' }, 'Did you mean'],
  [{ 'spark.sql.caseSensitive': 'true' }, 'not supported'],
  [{ 'spark.sql.session.timeZone': 'Asia/Tokyo' }, 'one time zone'],
])('a hop cannot have the settings %j', async (settings, message) => {
  const lake = await scenario({ zones });
  await expect(
    lake.workspace.streams.updatePipeline((pipeline) => ({ ...pipeline, streams: { s: hop('t', settings) } })),
  ).rejects.toThrow(message);
});
