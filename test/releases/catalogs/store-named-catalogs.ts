// Stores a workspace that names catalogs, as a build that gave them no meaning leaves it:
// npx tsx test/releases/catalogs/store-named-catalogs.ts PATH/TO/THAT/BUILD/bin/millpond.js
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { zipFolder } from '../zip-folder';

const PIPELINE = {
  formatVersion: 1,
  zones: { orders: { path: 'landing/orders', format: 'json', schema: 'id INT, city STRING, amount INT' } },
  views: { large: { sql: 'SELECT * FROM Main.Shop.Silver WHERE main.shop.silver.amount > 20' } },
  tables: { 'main.shop.bronze': { properties: { 'delta.enableChangeDataFeed': 'true' } } },
  streams: {
    bronze: { table: 'main.shop.bronze', sql: 'SELECT * FROM STREAM orders' },
    silver: {
      table: 'shop.silver',
      sql: `SELECT id, country, main.shop.doubled(amount) AS amount, 'main.shop.bronze' AS origin
        FROM STREAM main.shop.bronze JOIN \`dev\`.shop.cities USING (city)`,
      expectations: [{ name: 'positive', condition: 'main.shop.doubled(amount) > 0', onViolation: 'drop' }],
    },
    totals: {
      table: 'main.shop.totals',
      outputMode: 'complete',
      sql: 'SELECT country, sum(amount) AS amount FROM STREAM main.shop.silver GROUP BY country',
    },
    counted: { table: 'hive_metastore.shop.counted', sql: 'SELECT count(*) AS n FROM large' },
  },
};

const TILES = [
  { id: 'a', title: 'Totals', sql: 'SELECT * FROM main.shop.totals' },
  { id: 'b', title: 'Changes', sql: "SELECT count(*) FROM table_changes('main.shop.bronze', 0)" },
  { id: 'c', title: 'Cities', sql: 'SELECT count(*) FROM cities', setup: ['USE prod.shop', 'USE CATALOG prod'] },
  { id: 'd', title: 'Field', sql: "SELECT o.shop.totals FROM (SELECT named_struct('totals', 7) AS shop) AS o" },
  {
    id: 'e',
    title: 'Set',
    sql: 'SELECT count(*) FROM other.shop.silver WHERE id > ${least}',
    setup: ['SET least = 1'],
  },
];

const home = mkdtempSync(join(tmpdir(), 'millpond-'));
const folder = join(home, 'lake');
const cli = (command: string, ...args: string[]) =>
  execFileSync(process.execPath, [process.argv[2]!, command, folder, ...args], { env: { ...process.env, HOME: home } });

mkdirSync(join(folder, 'landing/orders'), { recursive: true });
cli(
  'sql',
  `CREATE SCHEMA main.shop; CREATE VOLUME main.shop.raw;
  CREATE TABLE prod.shop.cities AS SELECT * FROM VALUES ('Oslo', 'NO'), ('Rome', 'IT') AS t(city, country);
  CREATE FUNCTION main.shop.doubled(n INT) RETURN n * 2;
  CREATE FUNCTION main.shop.num_cities() RETURN SELECT count(*) FROM prod.shop.cities`,
);
writeFileSync(join(folder, 'pipeline.json'), JSON.stringify(PIPELINE, null, 2));
writeFileSync(join(folder, 'dashboard.json'), JSON.stringify({ formatVersion: 1, tiles: TILES }, null, 2));
writeFileSync(
  join(folder, 'landing/orders/a.json'),
  '{"id":1,"city":"Oslo","amount":10}\n{"id":2,"city":"Rome","amount":20}\n',
);
cli('run', '--available-now');
cli('sql', 'CREATE VIEW main.shop.best AS SELECT max(amount), main.shop.num_cities() AS n FROM main.shop.totals');
cli('starting-point', '--save', 'early');

zipFolder(folder, 'test/releases/catalogs/format-1.zip');
rmSync(home, { recursive: true });
