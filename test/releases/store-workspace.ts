// Stores a workspace as this build leaves it, for later builds to open: npx tsx test/releases/store-workspace.ts NAME
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runCli } from '../e2e/launch';
import { zipFolder } from './zip-folder';

/** With the template's own, these keep every kind of state. */
const MORE_HOPS = {
  inferred: {
    table: 'bronze.inferred',
    sql: 'SELECT * FROM STREAM loose',
    expectations: [{ name: 'has_ad', condition: 'ad_id IS NOT NULL', onViolation: 'drop' }],
  },
  totals: {
    table: 'gold.totals',
    outputMode: 'complete',
    sql: `SELECT page, count(*) AS n, min(ts) AS first, round(avg(second(ts)), 6) AS mean,
      round(stddev(second(ts)), 6) AS spread, sort_array(collect_set(ad_id)) AS ads FROM STREAM bronze.clicks GROUP BY page`,
  },
  by_user: {
    table: 'gold.by_user',
    outputMode: 'update',
    sql: 'SELECT user_id, sum(length(page)) AS letters FROM STREAM bronze.clicks GROUP BY user_id',
  },
  latest: {
    table: 'gold.latest',
    upsert: { keys: ['user_id'], sequenceBy: 'ts' },
    sql: 'SELECT user_id, ts FROM STREAM bronze.clicks',
  },
  counted: { table: 'gold.counted', sql: 'SELECT count(*) AS n FROM bronze.clicks' },
  history: {
    table: 'gold.history',
    autoCdc: { keys: ['user_id'], sequenceBy: 'struct(ts, click_id)', scdType: 2, trackHistory: ['page'] },
    sql: 'SELECT user_id, click_id, page, ts FROM STREAM bronze.clicks',
  },
  heard: {
    table: 'bronze.heard',
    sql: `SELECT string(key) AS key, string(value) AS value, partition, offset
      FROM STREAM read_kafka(subscribe => 'words', startingOffsets => 'earliest')`,
  },
};

const MORE_KEYS = {
  topics: { words: { partitions: 2 } },
  pipelines: { declared: { path: 'declared.sql' } },
  jobs: { update: { tasks: [{ task_key: 'update', pipeline_task: { pipeline_id: 'declared' } }] } },
};

const FILES = {
  'declared.sql': 'CREATE STREAMING TABLE declared AS SELECT click_id FROM STREAM bronze.clicks',
  'words.txt': 'a:tea\nb:rice\nc:salt\n',
};

const STATEMENTS = `CREATE TABLE copied (click_id STRING, page STRING) LOCATION 'elsewhere/copied';
  COPY INTO copied FROM (SELECT click_id, page FROM 'landing/clicks') FILEFORMAT = JSON;
  CREATE VIEW pages AS SELECT page, count(*) AS n FROM copied GROUP BY page`;

const home = mkdtempSync(join(tmpdir(), 'millpond-'));
const folder = join(home, 'lake');
const cli = (command: string, ...args: string[]) => runCli(home, command, folder, ...args);

cli('init', '--template', 'clicks');
const pipeline = JSON.parse(readFileSync(join(folder, 'pipeline.json'), 'utf8'));
pipeline.zones.loose = { path: 'landing/clicks', format: 'json', options: { inferColumnTypes: 'true' } };
Object.assign(pipeline.streams, MORE_HOPS);
writeFileSync(join(folder, 'pipeline.json'), JSON.stringify({ ...pipeline, ...MORE_KEYS }, null, 2));
for (const [name, text] of Object.entries(FILES)) writeFileSync(join(folder, name), text);
for (const zone of ['clicks', 'impressions']) {
  rmSync(join(folder, 'landing', zone), { recursive: true });
  mkdirSync(join(folder, 'landing', zone));
}
rmSync(join(folder, 'simulator'), { recursive: true });
for (let round = 0; round < 2; round++) {
  for (const zone of ['clicks', 'impressions']) cli('land', zone, '--rows', '200');
  cli('land', 'words', join(folder, 'words.txt'), '--key-separator', ':');
  cli('run', '--available-now');
  cli('job', 'update');
  if (round === 0) cli('starting-point', '--save', 'early');
}
cli('sql', STATEMENTS);

zipFolder(folder, join('test/releases', `${process.argv[2]}.zip`));
rmSync(home, { recursive: true });
