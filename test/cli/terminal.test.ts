import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { tempFolder } from '../support/temp';

const ENDLESS = 'SELECT sum(a.id % 7 * b.id) AS total FROM range(3000000) a JOIN range(3000000) b ON a.id + b.id > 5';

/** Runs a command on a real terminal, which util-linux's `script` supplies, and presses Ctrl+C once `shown` shows. */
async function interruptAt(shown: RegExp, folder: string, command: string) {
  const env = {
    ...process.env,
    TERM: 'xterm',
    MILLPOND_HOME: folder,
    NODE: process.execPath,
    BIN: resolve('bin/millpond.js'),
  };
  const child = spawn('script', ['-qec', `exec "$NODE" "$BIN" ${command}`, '/dev/null'], { cwd: folder, env });
  onTestFinished(() => void child.kill());
  let screen = '';
  child.stdout.on('data', (text) => {
    if (!shown.test(screen) && shown.test(screen + text)) child.stdin.write('\x03');
    screen += text;
  });
  const [status] = await once(child, 'close');
  return { status, screen };
}

test.runIf(process.platform === 'linux')('a long statement and a long batch show, and Ctrl+C stops them', async () => {
  const folder = tempFolder();
  writeFileSync(join(folder, 'long.sql'), `SELECT 1; ${ENDLESS}`);
  const query = await interruptAt(/\d s {2}Statement 2 of 2/, folder, 'sql . -f long.sql');
  expect(query).toEqual({ status: 1, screen: expect.stringContaining('\r\x1b[KError [CANCELLED]') });

  const zones = { z: { path: 'z', format: 'json', schema: 'id INT' } };
  const streams = { slow: { sql: `SELECT * FROM STREAM z CROSS JOIN (${ENDLESS})`, table: 't' } };
  writeFileSync(join(folder, 'pipeline.json'), JSON.stringify({ formatVersion: 1, zones, streams }));
  mkdirSync(join(folder, 'z'));
  writeFileSync(join(folder, 'z/a.json'), '{"id": 1}');
  const run = await interruptAt(/\d s {2}Running slow; 1 file left/, folder, 'run . --available-now');
  expect(run).toEqual({ status: 0, screen: expect.not.stringContaining('batch 0') });
});

test.runIf(process.platform === 'linux')('a big generated file shows, and Ctrl+C lands none of it', async () => {
  const folder = tempFolder();
  const zones = { z: { path: 'z', format: 'json', generator: 'enrollments' } };
  writeFileSync(join(folder, 'pipeline.json'), JSON.stringify({ formatVersion: 1, zones, streams: {} }));
  mkdirSync(join(folder, 'z'));
  const land = await interruptAt(/\d s {2}Generating file 1 of 2/, folder, 'land . z --rows 1000000 --files 2');
  expect(land).toEqual({ status: 0, screen: expect.not.stringContaining('Landed') });
  expect(readdirSync(join(folder, 'z'))).toEqual([]);
});
