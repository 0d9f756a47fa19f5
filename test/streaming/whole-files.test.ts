import { spawnSync } from 'node:child_process';
import {
  appendFileSync,
  closeSync,
  copyFileSync,
  mkdirSync,
  openSync,
  readFileSync,
  readdirSync,
  realpathSync,
  renameSync,
  rmSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, test, vi } from 'vitest';
import { CROWD_FILES } from '../../engine/ingest/files/folder-index';
import { holdersByLsof } from '../../engine/ingest/files/open-writers';
import { landFile } from '../../engine/landing/landing';
import { openZone } from '../../engine/landing/zone-ledger';
import { type Lake, oneHop, scenario } from '../support/lake';
import { tempFolder } from '../support/temp';

const DAY_MS = 86_400_000;
const CSV = { format: 'csv', schema: 'id INT, amount INT' } as const;

/** A running hop whose files have to hold still for as long as in the product. */
async function live(zone: object = CSV) {
  const lake = await scenario(
    {
      zones: { z: { path: 'landing/z', format: 'csv', ...zone } },
      streams: { s: { sql: 'SELECT * FROM STREAM z', table: 't' } },
    },
    { settleMs: 500 },
  );
  const { streams } = lake.workspace;
  await streams.start();
  await streams.idle();
  const { index } = await openZone(lake.workspace, 'z');
  const after = async (totalMs: number) => {
    await index.refresh();
    for (let ms = 0; ms < totalMs; ms += 100) {
      lake.clock.advance(100);
      await streams.idle();
    }
    return lake.column('t', 'amount');
  };
  return { lake, after, path: lake.path('landing/z/a.csv') };
}

describe('no part of an unfinished file is loaded', () => {
  test('while its writer has it open, even at the end of a line', async () => {
    const { lake, after, path } = await live();
    const writer = openSync(path, 'w');
    writeSync(writer, 'id,amount\n1,1000\n');
    expect(await after(20_000)).toEqual([]);
    expect(await lake.ledger('z')).toMatchObject([
      { state: 'writing', reason: expect.stringContaining('has it open') },
    ]);
    writeSync(writer, '2,12345\n');
    closeSync(writer);
    expect(await after(600)).toEqual([1000, 12345]);
  });

  test('while a writer that closes it pauses within a line', async () => {
    const { after, path } = await live();
    appendFileSync(path, 'id,amount\n1,1000\n2,12');
    expect(await after(4000)).toEqual([]);
    appendFileSync(path, '345\n');
    expect(await after(9000)).toEqual([1000, 12345]);
  });

  test.each([2000, 60_000])('while it grows on a disk whose clock is %i ms behind', async (lagMs) => {
    const { after, path } = await live();
    for (const [id, pauseMs] of [400, 700, 1200].entries()) {
      appendFileSync(path, `${id},${id}\n`);
      utimesSync(path, new Date(), new Date(Date.now() - lagMs));
      expect(await after(pauseMs)).toEqual([]);
    }
    appendFileSync(path, '3,3\n');
    expect(await after(2500)).toEqual([0, 1, 2, 3]);
  });

  test.each([
    ['csv', Buffer.from('id,amount\n1,10\n2,20\n'), 16],
    ['csv', Buffer.from('id,amount\n1,10\n2,"20"\n'), 19],
    ['csv', gzipSync('id,amount\n1,10\n2,20\n'), 25],
    ['json', Buffer.from('{"id":1,"amount":10}\n{"id":2,"amount":20}\n'), 38],
    ['json', Buffer.from('[\n{"id":1,"amount":10},\n{"id":2,"amount":20}\n]\n'), 24],
  ])('for as long as a %s record has not ended', async (format, bytes, cut) => {
    const { lake, after, path } = await live({ ...CSV, format });
    writeFileSync(path, bytes.subarray(0, cut));
    expect(await after(12_000)).toEqual([]);
    expect(lake.warnings).toMatchObject([{ code: 'FAILED_READ_FILE.CUT_SHORT' }]);
    appendFileSync(path, bytes.subarray(cut));
    expect(await after(600)).toEqual([10, 20]);
  });

  test('when it is half a Parquet file', async () => {
    const { lake, after, path } = await live({ ...CSV, format: 'parquet' });
    await lake.workspace.compute.run(`COPY (SELECT 1 AS id, 5 AS amount) TO '${lake.path('whole')}' (FORMAT parquet)`);
    const bytes = readFileSync(lake.path('whole'));
    writeFileSync(path, bytes.subarray(0, 50));
    expect(await after(1000)).toEqual([]);
    appendFileSync(path, bytes.subarray(50));
    expect(await after(2100)).toEqual([5]);
  });

  test('by a run, COPY INTO or read_files', async () => {
    const lake = await oneHop(CSV);
    lake.drop('z/a.csv', 'id,amount\n1,1\n');
    const writer = openSync(lake.path('landing/z/b.csv'), 'w');
    writeSync(writer, 'id,amount\n2,2\n');
    const copy = "COPY INTO u FROM 'landing/z' FILEFORMAT = CSV";
    await lake.run();
    await lake.query(`CREATE TABLE u (id INT, amount INT); ${copy}`);
    expect(lake.warnings.map(({ code }) => code)).toEqual(['FILE_NOT_FINISHED', 'FILE_NOT_FINISHED']);
    await expect(lake.rows("SELECT * FROM read_files('landing/z')")).rejects.toMatchObject({
      code: 'FILE_NOT_FINISHED',
    });
    writeSync(writer, '3,3\n');
    closeSync(writer);
    await lake.query(copy);
    await lake.reopen();
    await lake.run();
    expect([await lake.column('t', 'id'), await lake.column('u', 'id')]).toEqual([
      [1, 2, 3],
      [1, 2, 3],
    ]);
  });
});

test.skipIf(spawnSync('lsof', ['-v']).error)('lsof, which macOS has, tells a writer from a reader', async () => {
  const [written, read] = ['a b.csv', 'c.csv'].map((name) => join(realpathSync(tempFolder()), name)) as [
    string,
    string,
  ];
  writeFileSync(read, '1\n');
  const handles = [openSync(written, 'w'), openSync(read, 'r')];
  const holders = await holdersByLsof(new Set([written, read]));
  for (const handle of handles) closeSync(handle);
  expect([...holders.keys()]).toEqual([written]);
});

test('a finished file waits no longer than it has to', async () => {
  const { lake, after, path } = await live();
  await landFile(lake.workspace, 'z', { name: 'own.csv', bytes: 'id,amount\n1,1' });
  await lake.workspace.streams.idle();
  expect(await lake.column('t', 'amount')).toEqual([1]);
  writeFileSync(path, 'id,amount\n2,2\n');
  expect(await after(500)).toEqual([1, 2]);
  // The first file without a last line end may be a pause. It shows that this zone's writer leaves them out.
  lake.drop('z/b.csv', 'id,amount\n3,3');
  expect(await after(5000)).toEqual([1, 2, 3]);
  lake.drop('z/c.csv', 'id,amount\n4,4');
  expect(await after(500)).toEqual([1, 2, 3, 4]);
});

describe.runIf(process.platform === 'linux').each([0, CROWD_FILES + 1])('beside %i files', (numOthers) => {
  async function crowded(zone?: object) {
    const running = await live(zone);
    const { lake, after } = running;
    for (let number = 0; number < numOthers; number++) lake.drop(`z/_${number}`, '');
    await after(0);
    // The index changes its watcher at an event.
    const { index } = await openZone(lake.workspace, 'z');
    const seen = (name: string) => vi.waitUntil(() => index.file(name));
    lake.drop('z/_last', '');
    await seen('_last');
    await index.watch();
    return { ...running, seen };
  }

  test('a file that is moved in does not wait, unless it is still open', async () => {
    const { lake, after, path, seen } = await crowded();
    writeFileSync(lake.path('draft'), 'id,amount\n1,1\n');
    renameSync(lake.path('draft'), path);
    await seen('a.csv');
    await lake.workspace.streams.idle();
    expect(await lake.column('t', 'amount')).toEqual([1]);
    const writer = openSync(lake.path('draft'), 'w');
    writeSync(writer, 'id,amount\n2,2\n');
    renameSync(lake.path('draft'), lake.path('landing/z/b.csv'));
    await seen('b.csv');
    expect(await after(1000)).toEqual([1]);
    closeSync(writer);
  });

  test('a file that is moved in waits for the end of its last line', async () => {
    const { lake, after, path, seen } = await crowded();
    writeFileSync(lake.path('draft'), 'id,amount\n1,12');
    renameSync(lake.path('draft'), path);
    await seen('a.csv');
    expect(await after(2000)).toEqual([]);
    appendFileSync(path, '345\n');
    expect(await after(6000)).toEqual([12345]);
  });

  test('a text file that is written in place waits, since its writer may open it again', async () => {
    const { after, path, seen } = await crowded();
    writeFileSync(path, 'id,amount\n1,1\n');
    await seen('a.csv');
    expect(await after(300)).toEqual([]);
    appendFileSync(path, '2,2\n');
    expect(await after(700)).toEqual([1, 2]);
  });

  test('a Parquet file that has its footer does not wait', async () => {
    const { lake, seen } = await crowded({ ...CSV, format: 'parquet' });
    await lake.workspace.compute.run(`COPY (SELECT 1 AS id, 5 AS amount) TO '${lake.path('whole')}' (FORMAT parquet)`);
    writeFileSync(lake.path('landing/z/a.parquet'), readFileSync(lake.path('whole')));
    await seen('a.parquet');
    await lake.workspace.streams.idle();
    expect(await lake.column('t', 'amount')).toEqual([5]);
  });
});

test('a Parquet file without its footer waits, and makes no batch until it is whole', async () => {
  const lake = await oneHop({ format: 'parquet', schema: 'n INT' });
  await lake.workspace.compute.run(`COPY (SELECT 1 AS n) TO '${lake.path('whole')}' (FORMAT parquet)`);
  const bytes = readFileSync(lake.path('whole'));
  for (const size of [20, 40]) {
    lake.drop('z/a.parquet', bytes.subarray(0, size));
    expect(await lake.attempt()).toMatchObject([{ code: 'FAILED_READ_FILE.CUT_SHORT' }]);
  }
  lake.drop('z/a.parquet', bytes);
  await lake.run();
  expect(await lake.column('t', 'n')).toEqual([1]);
  expect(await lake.rows('DESCRIBE HISTORY t')).toHaveLength(2);
});

test('a file that was cut for good loads once the user says so', async () => {
  const lake = await oneHop({ schema: 'n INT' });
  lake.drop('z/a.json', '{"n":1}\n{"n":');
  const [error] = await lake.attempt();
  await lake.edit(({ zones }) => (zones.z!.files = { 'a.json': error!.answers![0]!.options }));
  await lake.run();
  expect(await lake.column('t', 'n')).toEqual([null, 1]);
});

describe('a file gives its rows once', () => {
  const inZone = (lake: Lake, name: string) => lake.path('landing/z', name);
  const loaded = async () => {
    const lake = await oneHop({ schema: 'n INT', options: { recursiveFileLookup: 'true' } });
    lake.drop('z/a.json', [{ n: 1 }]);
    await lake.run();
    return lake;
  };

  test.each(['.tmp', '.filepart', '.partial', '.crswap', '.download', '~', '.bak', '.TMP', '.tmp.123', '.upload-x7'])(
    'when it is uploaded as a.json%s',
    async (ending) => {
      const lake = await oneHop({ schema: 'n INT' });
      lake.drop(`z/a.json${ending}`, [{ n: 1 }]);
      await lake.run();
      renameSync(inZone(lake, `a.json${ending}`), inZone(lake, 'a.json'));
      await lake.run();
      expect(await lake.column('t', 'n')).toEqual([1]);
    },
  );

  test('when it is renamed, moved and renamed again, but a copy beside it is new', async () => {
    const lake = await loaded();
    mkdirSync(inZone(lake, 'done'));
    for (const [from, to] of [
      ['a', 'b'],
      ['b', 'done/b'],
      ['done/b', 'c'],
    ]) {
      renameSync(inZone(lake, `${from}.json`), inZone(lake, `${to}.json`));
      await (await lake.reopen()).run();
    }
    expect(await lake.ledger('z')).toMatchObject([
      { path: 'c.json', state: 'loaded', reason: 'Loaded in batch 0, as a.json.' },
    ]);
    copyFileSync(inZone(lake, 'c.json'), inZone(lake, 'd.json'));
    await lake.run();
    expect(await lake.column('t', 'n')).toEqual([1, 1]);
  });

  test('when it is renamed under a running hop', async () => {
    const { lake, after } = await live();
    await landFile(lake.workspace, 'z', { name: 'a.csv', bytes: 'id,amount\n1,1\n' });
    await after(100);
    renameSync(inZone(lake, 'a.csv'), inZone(lake, 'b.csv'));
    await (await openZone(lake.workspace, 'z')).index.check(['b.csv']);
    await lake.workspace.streams.idle();
    expect(await after(1000)).toEqual([1]);
  });

  test('when it is renamed between the planning of its batch and the reading', async () => {
    const lake = await oneHop({ schema: 'n INT' });
    lake.drop('z/a.json', [{ n: 1 }]);
    lake.crashAfter = (_, phase) => phase === 'plan';
    await lake.attempt();
    lake.crashAfter = undefined;
    renameSync(inZone(lake, 'a.json'), inZone(lake, 'b.json'));
    await lake.run();
    expect(await lake.column('t', 'n')).toEqual([1]);
  });

  function repack(lake: Lake, from: string, to: string, convert: (bytes: Buffer) => Buffer) {
    writeFileSync(inZone(lake, to), convert(readFileSync(inZone(lake, from))));
    rmSync(inZone(lake, from));
  }

  test('when it is compressed and unpacked again, but other rows under such a name are new', async () => {
    const lake = await loaded();
    repack(lake, 'a.json', 'a.json.gz', gzipSync);
    await (await lake.reopen()).run();
    expect(await lake.states('z')).toEqual({ 'a.json.gz': 'loaded' });
    repack(lake, 'a.json.gz', 'a.json', gunzipSync);
    await (await lake.reopen()).run();
    expect(await lake.column('t', 'n')).toEqual([1]);
    repack(lake, 'a.json', 'a.json.gz', () => gzipSync('{"n":2}\n'));
    await (await lake.reopen()).run();
    repack(lake, 'a.json.gz', 'a.json', gunzipSync);
    await (await lake.reopen()).run();
    expect(await lake.column('t', 'n')).toEqual([1, 2]);
  });

  test('when it has grown, and is then renamed', async () => {
    const lake = await loaded();
    appendFileSync(inZone(lake, 'a.json'), '{"n":2}\n');
    renameSync(inZone(lake, 'a.json'), inZone(lake, 'b.json'));
    await lake.run();
    expect([await lake.column('t', 'n'), await lake.states('z')]).toEqual([[1], { 'b.json': 'changed' }]);
    expect(lake.warnings).toMatchObject([{ code: 'FILE_CHANGED_AFTER_LOAD' }]);
  });

  test('when COPY INTO meets it compressed, or grown and renamed', async () => {
    const lake = await scenario();
    const copy = "COPY INTO t FROM 'landing/z' FILEFORMAT = JSON";
    lake.drop('z/a.json', [{ n: 1 }]);
    lake.drop('z/b.json', [{ n: 2 }]);
    await lake.query(`CREATE TABLE t (n INT); ${copy}`);
    repack(lake, 'a.json', 'a.json.gz', gzipSync);
    appendFileSync(inZone(lake, 'b.json'), '{"n":3}\n');
    renameSync(inZone(lake, 'b.json'), inZone(lake, 'c.json'));
    await lake.query(copy);
    expect(await lake.column('t', 'n')).toEqual([1, 2]);
    expect(lake.warnings).toMatchObject([{ code: 'FILE_CHANGED_AFTER_LOAD' }]);
  });

  test('when a link points at it, but a link to a hidden file is the only way to that', async () => {
    const lake = await loaded();
    lake.drop('z/.store/b.json', [{ n: 2 }]);
    symlinkSync('a.json', inZone(lake, 'latest.json'));
    symlinkSync('.store/b.json', inZone(lake, 'b.json'));
    await lake.run();
    expect(await lake.column('t', 'n')).toEqual([1, 2]);
  });

  test('when logs are rotated', async () => {
    const lake = await loaded();
    for (const n of [2, 3]) {
      if (n === 3) renameSync(inZone(lake, 'a-1.json'), inZone(lake, 'a-2.json'));
      renameSync(inZone(lake, 'a.json'), inZone(lake, 'a-1.json'));
      lake.drop('z/a.json', [{ n }]);
      await lake.run();
    }
    expect([await lake.column('t', 'n'), lake.warnings]).toEqual([[1, 2, 3], []]);
  });

  test.each([
    [0, [1]],
    [1, [1, 1]],
  ])('and the user says whether the same bytes, written anew, are that file', async (choice, values) => {
    const lake = await loaded();
    rmSync(inZone(lake, 'a.json'));
    lake.drop('z/b.json', [{ n: 1 }]);
    const [error] = await lake.attempt();
    expect([error!.code, await lake.states('z')]).toEqual([
      'FILE_MAY_BE_LOADED',
      { 'a.json': 'loaded', 'b.json': 'question' },
    ]);
    await lake.edit(({ zones }) => (zones.z!.files = { 'b.json': error!.answers![choice]!.options }));
    await lake.run();
    expect(await lake.column('t', 'n')).toEqual(values);
  });

  test('in COPY INTO too, which also tells of a change that keeps the size', async () => {
    const lake = await scenario();
    const copy = "COPY INTO t FROM 'landing/z' FILEFORMAT = JSON";
    lake.drop('z/a.json', [{ n: 1 }]);
    lake.drop('z/b.json', [{ n: 2 }]);
    lake.drop('z/b.json.bak', [{ n: 2 }]);
    await lake.query(`CREATE TABLE t (n INT); ${copy}`);
    renameSync(inZone(lake, 'a.json'), inZone(lake, 'c.json'));
    lake.drop('z/b.json', [{ n: 3 }]);
    lake.drop('z/january/d.json', [{ n: 4 }]);
    lake.drop('z/_SUCCESS', []);
    await lake.query(copy);
    expect(await lake.column('t', 'n')).toEqual([1, 2]);
    expect(lake.warnings).toMatchObject([
      { code: 'FILE_SKIPPED', message: 'b.json.bak is not loaded.' },
      { code: 'FILE_SKIPPED', message: expect.stringContaining('is not loaded, nor 1 other file.') },
      { code: 'FILE_CHANGED_AFTER_LOAD' },
    ]);
  });
});

describe('a hop stops with the cause', () => {
  const afterTwoBatches = async () => {
    const lake = await oneHop({ schema: 'n INT', options: { maxFilesPerTrigger: '2' } });
    for (const n of [1, 2, 3, 4]) lake.drop(`z/${n}.json`, [{ n }]);
    await lake.run();
    return lake;
  };

  test.each([
    ['the first log', (folder: string) => rmSync(`${folder}/0`)],
    ['the last log', (folder: string) => rmSync(`${folder}/1`)],
    ['every log', (folder: string) => rmSync(folder, { recursive: true })],
    [
      'a line',
      (folder: string) => writeFileSync(`${folder}/1`, readFileSync(`${folder}/1`, 'utf8').replace(/\n.*$/, '')),
    ],
  ])('when its ledger has lost %s', async (_, damage) => {
    const lake = await afterTwoBatches();
    damage(lake.path('checkpoints/s/sources/0'));
    expect(await lake.attempt()).toMatchObject([{ code: 'CHECKPOINT_FILE_DAMAGED' }]);
    expect(await lake.column('t', 'n')).toEqual([1, 2, 3, 4]);
  });

  test.each(['1.json', 'other.json'])('when its zone is pointed at a folder that holds another %s', async (name) => {
    const lake = await afterTwoBatches();
    lake.drop(`feb/${name}`, [{ n: 50 }]);
    await lake.edit(({ zones }) => (zones.z!.path = 'landing/feb'));
    expect(await lake.attempt()).toMatchObject([{ code: 'SOURCE_FOLDER_CHANGED' }]);
    expect(await lake.attempt()).toHaveLength(1);
  });

  test('but not when the folder was moved', async () => {
    const lake = await afterTwoBatches();
    renameSync(lake.path('landing/z'), lake.path('landing/moved'));
    lake.drop('moved/5.json', [{ n: 5 }]);
    await lake.edit(({ zones }) => (zones.z!.path = 'landing/moved'));
    await lake.run();
    expect(await lake.column('t', 'n')).toEqual([1, 2, 3, 4, 5]);
  });
});

test.each([
  [{ 'cloudFiles.cleanSource': 'DELETE' }, 30],
  [
    {
      'cloudFiles.cleanSource': 'MOVE',
      'cloudFiles.cleanSource.moveDestination': 'old',
      'cloudFiles.cleanSource.retentionDuration': '2 days',
    },
    2,
  ],
])('%j keeps a file for %i days', async (options, days) => {
  const lake = await oneHop({ schema: 'n INT', options });
  const filesAfter = async (n: number, waitMs: number) => {
    lake.clock.advance(waitMs);
    lake.drop(`z/${n}.json`, [{ n }]);
    await (await lake.reopen()).run();
    return readdirSync(lake.path('landing/z'));
  };
  await filesAfter(1, 0);
  expect(await filesAfter(2, days * DAY_MS - 1)).toEqual(['1.json', '2.json']);
  expect(await filesAfter(3, 1)).toEqual(['2.json', '3.json']);
});
