// Stores large state and keyed tables as a built checkout leaves them: npx tsx test/releases/state/store-state.ts CHECKOUT NAME
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isolatedEnv } from '../../e2e/launch';
import { zipFolder } from '../zip-folder';

const [checkout = '.', name] = process.argv.slice(2);
const MARK = 'WATERMARK ts DELAY OF INTERVAL 30 MINUTES';
// Each record stands for a run of ids, which keeps the archive small.
const IDS = 'LATERAL VIEW explode(sequence(low, high)) AS id';
const pipeline = {
  formatVersion: 1,
  zones: {
    z: {
      path: 'landing/z',
      format: 'json',
      schema: 'low INT, high INT, ts TIMESTAMP',
      options: { maxFilesPerTrigger: '1' },
    },
  },
  streams: {
    counts: { table: 'counts', outputMode: 'update', sql: `SELECT id, count(*) AS n FROM STREAM z ${IDS} GROUP BY id` },
    sessions: {
      table: 'sessions',
      sql: `SELECT id, session_window.start AS s, session_window.end AS e, count(*) AS n FROM STREAM z ${MARK} ${IDS} WHERE id < 50 GROUP BY id, session_window(ts, '5 minutes')`,
    },
    approximate: {
      table: 'approximate',
      outputMode: 'complete',
      sql: `SELECT id < 100 AS is_few, approx_count_distinct(id) AS n, percentile_approx(id, 0.5) AS middle FROM STREAM z ${IDS} GROUP BY 1`,
    },
    firsts: {
      table: 'firsts',
      sql: `SELECT id, ts FROM STREAM z ${MARK} ${IDS} WHERE id < 50`,
      dropDuplicates: { columns: ['id', 'ts'] },
    },
  },
};

const home = mkdtempSync(join(tmpdir(), 'millpond-'));
const folder = join(home, 'lake');
mkdirSync(join(folder, 'landing/z'), { recursive: true });
writeFileSync(join(folder, 'pipeline.json'), JSON.stringify(pipeline, null, 2));
// Enough batches for a compaction of the state. The last brings most keys, so that no older version of a table is large.
for (let batch = 10; batch < 22; batch++) {
  const record = {
    low: batch % 3,
    high: batch === 21 ? 39_999 : batch,
    ts: new Date(Date.UTC(2024, 0, 1, 0, batch * 4)),
  };
  writeFileSync(join(folder, `landing/z/${batch}.json`), JSON.stringify(record));
}
execFileSync(process.execPath, [join(checkout, 'bin/millpond.js'), 'run', folder, '--available-now'], {
  env: isolatedEnv(home),
});

zipFolder(folder, join('test/releases/state', `${name}.zip`));
rmSync(home, { recursive: true });
