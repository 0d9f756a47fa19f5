import { appendFileSync, cpSync, existsSync, readdirSync, renameSync, rmSync, symlinkSync, utimesSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { markFile } from '../../engine/landing/mark-file';
import { Lake, oneHop, scenario } from '../support/lake';
import { landFile } from '../../engine/landing/landing';
import { tempFolder } from '../support/temp';

const N = 'n INT';
const MERGE = { options: { mergeSchema: 'true' } };

/** Lands n.json for each n, each a second newer than the one before. */
function dropNumbers(lake: Lake, ...numbers: number[]) {
  for (const n of numbers) {
    lake.drop(`z/${n}.json`, [{ n }]);
    utimesSync(lake.path('landing/z', `${n}.json`), 1e9 + n, 1e9 + n);
  }
}

describe('schema evolution', () => {
  const evolving = async (mode: string, stream = MERGE) => {
    const lake = await oneHop({ options: { inferColumnTypes: 'true', schemaEvolutionMode: mode } }, stream);
    lake.drop('z/1.json', [{ n: 1, u: { a: 1 } }]);
    await lake.run();
    lake.drop('z/2.json', [{ n: 2.5, u: { a: 2, b: 'x' }, more: true }]);
    return lake;
  };

  test('addNewColumns stops, starts again by itself, and keeps the event', async () => {
    const lake = await evolving('addNewColumns');
    await lake.edit(({ streams }) => (streams.next = { sql: 'SELECT * FROM STREAM t', table: 'u', ...MERGE }));
    await lake.run();
    expect(await lake.columns('t')).toEqual([
      'n:bigint',
      'u:struct<a:bigint,b:string>',
      '_rescued_data:string',
      'more:boolean',
    ]);
    expect(await lake.rows('SELECT n, u.b, more FROM u')).toEqual([
      [1, null, null],
      [null, 'x', true],
    ]);
    expect(lake.warnings[0]).toMatchObject({
      code: 'UNKNOWN_FIELD_EXCEPTION.NEW_FIELDS_IN_RECORD_WITH_FILE_PATH',
      message: expect.stringContaining('"more"'),
    });
    expect(readdirSync(lake.path('checkpoints/s/sources/0/_schemas'))).toEqual(['0', '1']);
    expect(await lake.columns('z')).toContain('more:boolean');
  });

  test('a writer without mergeSchema refuses the new column, and loses nothing', async () => {
    const lake = await evolving('addNewColumns', { options: {} as typeof MERGE.options });
    expect(await lake.attempt()).toMatchObject([
      { code: 'DELTA_METADATA_MISMATCH', fix: expect.stringContaining('mergeSchema') },
    ]);
    await lake.edit(({ streams }) => Object.assign(streams.s!, MERGE));
    await lake.run();
    expect(await lake.column('t', 'u.a')).toEqual([1, 2]);
  });

  test('addNewColumnsWithTypeWidening widens the table too', async () => {
    const lake = await oneHop(
      { format: 'csv', options: { inferColumnTypes: 'true', schemaEvolutionMode: 'addNewColumnsWithTypeWidening' } },
      MERGE,
    );
    await lake.edit(({ streams }) => (streams.next = { sql: 'SELECT n FROM STREAM t', table: 'u', ...MERGE }));
    lake.drop('z/1.csv', 'n\n1\n');
    await lake.run();
    lake.drop('z/2.csv', 'n\n3000000000\n');
    await lake.run();
    expect(await lake.rows('t')).toEqual([
      [1, null],
      [3e9, null],
    ]);
    expect([await lake.columns('u'), await lake.column('u', 'n')]).toEqual([['n:bigint'], [1, 3e9]]);
    expect(await lake.column('(DESCRIBE DETAIL u)', "array_contains(tableFeatures, 'typeWidening')")).toEqual([true]);

    // A DOUBLE cannot hold every BIGINT.
    lake.drop('z/3.csv', 'n\n1.5\n');
    await lake.run();
    expect(await lake.rows('SELECT _rescued_data:n FROM t WHERE n IS NULL')).toEqual([['1.5']]);
  });

  test('rescue freezes the schema', async () => {
    const lake = await evolving('rescue');
    await lake.run();
    expect((await lake.column('t', '_rescued_data'))[1]).toMatch(/^\{"n":2.5,"u":\{"b":"x"\},"more":true,"_file_path"/);
  });

  test('none drops what is new', async () => {
    const lake = await evolving('none');
    await lake.run();
    expect(await lake.rows('t')).toEqual([
      [1, { a: 1 }],
      [null, { a: 2 }],
    ]);
  });

  test('failOnNewColumns fails until the schema has them', async () => {
    const lake = await evolving('failOnNewColumns');
    for (let attempt = 0; attempt < 2; attempt++)
      expect(await lake.attempt()).toMatchObject([{ code: expect.stringContaining('UNKNOWN_FIELD_EXCEPTION') }]);
    await lake.edit(({ zones }) => (zones.z!.options!.schemaHints = 'more BOOLEAN, u.b STRING'));
    await lake.run();
    expect(await lake.column('t', 'more')).toEqual([null, true]);
  });

  test('a CSV header with a new column evolves, and schemaLocation holds the history', async () => {
    const lake = await oneHop({ format: 'csv', options: { 'cloudFiles.schemaLocation': 'dbfs:/schemas/z' } }, MERGE);
    lake.drop('z/1.csv', 'a\nx\n');
    await lake.run();
    lake.drop('z/2.csv', 'Unit Price,A\n2,y\n');
    await lake.run();
    expect(await lake.rows('SELECT a, `Unit Price` FROM t')).toEqual([
      ['x', null],
      ['y', '2'],
    ]);
    expect(readdirSync(lake.path('cloud/dbfs/schemas/z/_schemas'))).toEqual(['0', '1']);
  });
});

describe('which files, and when', () => {
  const batches = (lake: Lake) => lake.progress.map(({ numInputRows }) => numInputRows);

  test.each([
    [{ maxFilesPerTrigger: '2' }, [2, 2, 1], [1, 2]],
    [{ maxBytesPerTrigger: '24b' }, [3, 2], [1, 2, 3]],
    [{ maxBytesPerTrigger: '1' }, [1, 1, 1, 1, 1], [1]],
    [{ maxFilesPerTrigger: '3', latestFirst: 'true' }, [3, 2], [3, 4, 5]],
  ])('%j shapes the batches', async (options, sizes, first) => {
    const lake = await oneHop({ schema: N, options });
    dropNumbers(lake, 1, 2, 3, 4, 5);
    await lake.run();
    expect(batches(lake)).toEqual(sizes);
    expect(await lake.column('t VERSION AS OF 1', 'n')).toEqual(first);
  });

  test('each file that is passed over has a reason', async () => {
    const lake = await oneHop({ schema: N, options: { pathGlobFilter: '*.json' } });
    const outside = new Lake(tempFolder());
    outside.write('secret.json', [{ n: 9 }]);
    for (const name of ['ok.json', '_hidden.json', 'sub/a.json', 'notes.txt']) lake.drop(`z/${name}`, [{ n: 1 }]);
    symlinkSync(outside.path('secret.json'), lake.path('landing/z/link.json'));
    await lake.run();
    expect(await lake.column('t', 'n')).toEqual([1]);
    expect(
      await lake.rows(
        "SELECT path, state, regexp_extract(reason, 'Rename|recursiveFileLookup|pathGlobFilter|link', 0) FROM file_ledger('z')",
      ),
    ).toEqual([
      ['_hidden.json', 'skipped', 'Rename'],
      ['link.json', 'skipped', 'link'],
      ['notes.txt', 'skipped', 'pathGlobFilter'],
      ['ok.json', 'loaded', ''],
      ['sub/a.json', 'skipped', 'recursiveFileLookup'],
    ]);
  });

  test('includeExistingFiles counts at the first start only', async () => {
    const lake = await oneHop({ options: { includeExistingFiles: 'false' } });
    dropNumbers(lake, 1);
    await lake.run();
    dropNumbers(lake, 2);
    await (await lake.reopen()).run();
    expect(await lake.column('t', 'n')).toEqual(['2']);
    expect(await lake.states('z')).toEqual({ '1.json': 'skipped', '2.json': 'loaded' });
  });

  test('a file that grows is reported, and with allowOverwrites read again', async () => {
    const lake = await oneHop({ schema: N });
    dropNumbers(lake, 1);
    await lake.run();
    appendFileSync(lake.path('landing/z/1.json'), '{"n":2}\n');
    await lake.run();
    expect(await lake.states('z')).toEqual({ '1.json': 'changed' });
    expect(lake.warnings).toMatchObject([{ code: 'FILE_CHANGED_AFTER_LOAD' }]);
    await lake.edit(({ zones }) => (zones.z!.options = { allowOverwrites: 'true' }));
    await lake.run();
    expect(await lake.column('t', 'n')).toEqual([1, 1, 2]);
  });

  test('a file that was empty is loaded once it has rows', async () => {
    const lake = await oneHop({ schema: N });
    lake.drop('z/1.json', '');
    await lake.run();
    dropNumbers(lake, 1);
    await lake.run();
    expect(await lake.column('t', 'n')).toEqual([1]);
  });

  test('a copied workspace loads nothing again, although every time has changed', async () => {
    const lake = await oneHop({ schema: N, options: { allowOverwrites: 'true' } });
    dropNumbers(lake, 1);
    await lake.run();
    const copy = `${tempFolder()}/a [1] {b}'s *`;
    cpSync(lake.folder, copy, { recursive: true });
    lake.folder = copy;
    dropNumbers(await lake.reopen(), 2);
    await lake.run();
    expect(await lake.column('t', 'n')).toEqual([1, 2]);
    expect(await lake.states('z')).toEqual({ '1.json': 'loaded', '2.json': 'loaded' });
  });

  test('a file is read only once it has held still, but one that we land need not wait', async () => {
    const lake = await scenario(
      {
        zones: { z: { path: 'landing/z', format: 'json', schema: N } },
        streams: { s: { sql: 'SELECT * FROM STREAM z', table: 't' } },
      },
      { settleMs: 500 },
    );
    const write = (text: string) => {
      appendFileSync(lake.path('landing/z/slow.json'), text);
      utimesSync(lake.path('landing/z/slow.json'), new Date(), new Date(Date.now() + 60_000));
    };
    const { streams } = lake.workspace;
    lake.drop('z/slow.json', '');
    write('{"n":');
    await streams.start();
    await streams.idle();
    await landFile(lake.workspace, 'z', { name: 'own.json', bytes: '{"n":1}' });
    await streams.idle();
    expect(await lake.states('z')).toEqual({ 'slow.json': 'writing', 'own.json': 'loaded' });

    lake.clock.advance(400);
    write('2}\n');
    lake.clock.advance(100);
    await streams.idle();
    expect(await lake.column('t', 'n')).toEqual([1]);
    lake.clock.advance(1000);
    await streams.idle();
    expect(await lake.column('t', 'n')).toEqual([1, 2]);
  });

  test('an empty zone waits for its first file, and the watcher sees one that is copied in', async () => {
    const lake = await oneHop({});
    const { streams } = lake.workspace;
    await streams.start();
    await streams.idle();
    expect(streams.hop('s').status).toEqual({ state: 'waiting', message: expect.stringContaining('landing/z') });
    const committed = new Promise((resolve) =>
      lake.workspace.subscribe(({ kind }) => kind === 'progress' && resolve(kind)),
    );
    lake.write('draft.json', [{ n: 1 }]);
    renameSync(lake.path('draft.json'), lake.path('landing/z/1.json'));
    await committed;
    expect(await lake.column('t', 'n')).toEqual(['1']);
  });

  test('the ledger and the logs stay whole and bounded over many batches', async () => {
    const lake = await oneHop(
      { schema: N, options: { maxFilesPerTrigger: '1', mode: 'DROPMALFORMED' } },
      { sql: 'SELECT n % 7 AS k, count(*) AS c FROM STREAM z GROUP BY 1', outputMode: 'complete' },
    );
    for (let n = 0; n < 141; n++) lake.drop(`z/${n}.json`, `{"n":${n}}\n${n % 10 === 0 ? 'broken\n' : ''}`);
    await lake.run();
    await (await lake.reopen()).run();
    const count = (folder: string) => readdirSync(lake.path('checkpoints/s', folder)).length;
    expect([count('offsets'), count('commits'), count('sources/0')]).toEqual([100, 100, 42]);
    expect(readdirSync(lake.path('checkpoints/s/aside')).filter((name) => parseInt(name) < 100)).toEqual([
      '99.compact.parquet',
    ]);
    expect(count('state/0')).toBeLessThan(130);
    expect(await lake.rows('SELECT sum(c) FROM t')).toEqual([[141]]);
    expect(await lake.rows("SELECT count(*), sum(rows_rejected) FROM file_ledger('z') WHERE state = 'loaded'")).toEqual(
      [[141, 15]],
    );
    expect(await lake.rows("SELECT count(*) FROM aside_rows('s')")).toEqual([[15]]);
  });
});

describe('bad files', () => {
  const withBadFile = async (options = {}) => {
    const lake = await oneHop({ schema: N, options });
    dropNumbers(lake, 1);
    lake.drop('z/bad.json', '%PDF-1.7');
    return lake;
  };

  test('one in a planned batch can be set aside, and retried once it is mended', async () => {
    const lake = await withBadFile();
    await lake.workspace.streams.start();
    await lake.workspace.streams.idle();
    expect(await lake.states('z')).toEqual({ '1.json': 'waiting', 'bad.json': 'failed' });
    await markFile(lake.workspace, 'z', 'bad.json', 'setAside');
    await lake.workspace.streams.idle();
    expect(await lake.states('z')).toEqual({ '1.json': 'loaded', 'bad.json': 'skipped' });

    await markFile(lake.workspace, 'z', 'bad.json', 'retry');
    await lake.workspace.streams.idle();
    expect(lake.workspace.streams.hop('s').status.state).toBe('failed');
    lake.drop('z/bad.json', [{ n: 2 }]);
    await lake.run();
    expect(await lake.column('t', 'n')).toEqual([1, 2]);
    await expect(markFile(lake.workspace, 'z', 'bad.json', 'setAside')).rejects.toMatchObject({
      code: 'FILE_ALREADY_LOADED',
    });
  });

  test('deleting it lets the stream go on', async () => {
    const lake = await withBadFile();
    await lake.attempt();
    rmSync(lake.path('landing/z/bad.json'));
    await lake.run();
    expect(await lake.column('t', 'n')).toEqual([1]);
  });

  test('ignoreCorruptFiles sets it aside, and says so', async () => {
    const lake = await withBadFile({ ignoreCorruptFiles: 'true' });
    await lake.run();
    expect(await lake.states('z')).toEqual({ '1.json': 'loaded', 'bad.json': 'skipped' });
    expect(lake.warnings).toMatchObject([{ code: 'FILE_FORMAT_MISMATCH' }]);
  });

  test('a file whose rows are in the table cannot be set aside, even before the ledger has it', async () => {
    const lake = await oneHop({ schema: N });
    dropNumbers(lake, 1);
    lake.crashAfter = (_, phase) => phase === 'commitTable';
    await lake.attempt();
    lake.crashAfter = undefined;
    await expect(markFile((await lake.reopen()).workspace, 'z', '1.json', 'setAside')).rejects.toMatchObject({
      code: 'FILE_ALREADY_LOADED',
    });
  });
});

describe('cleanSource', () => {
  test('archives a batch when the next is planned, below its whole path', async () => {
    const lake = await oneHop({
      schema: N,
      options: { cleanSource: 'archive', sourceArchiveDir: 'archive', maxFilesPerTrigger: '1' },
    });
    dropNumbers(lake, 1, 2, 3);
    await lake.run();
    await (await lake.reopen()).run();
    expect(await lake.states('z')).toEqual({ '1.json': 'archived', '2.json': 'archived', '3.json': 'loaded' });
    expect(readdirSync(lake.path('archive', lake.path('landing/z')))).toEqual(['1.json', '2.json']);
  });

  test('deletes nothing before its batch has committed, and nothing that has changed since', async () => {
    const lake = await oneHop({ schema: N, options: { cleanSource: 'delete' } });
    dropNumbers(lake, 1, 2);
    lake.crashAfter = (_, phase) => phase === 'commitTable';
    await lake.attempt();
    expect(readdirSync(lake.path('landing/z'))).toEqual(['1.json', '2.json']);
    lake.crashAfter = undefined;
    appendFileSync(lake.path('landing/z/2.json'), '{"n":9}\n');
    dropNumbers(lake, 3);
    await lake.run();
    expect(await lake.states('z')).toEqual({ '1.json': 'deleted', '2.json': 'changed', '3.json': 'loaded' });
    expect(existsSync(lake.path('landing/z/1.json'))).toBe(false);
  });

  test('is refused where it would take files from another reader, or archive into the zone', async () => {
    const lake = await oneHop({ schema: N, options: { cleanSource: 'archive', sourceArchiveDir: 'landing/z/old' } });
    expect(await lake.attempt()).toMatchObject([{ code: 'INVALID_OPTION_VALUE' }]);
    await lake.edit(({ zones, streams }) => {
      zones.z!.options = { cleanSource: 'delete' };
      streams.other = { sql: 'SELECT * FROM STREAM z', table: 'u' };
    });
    expect(await lake.attempt()).toMatchObject([{ code: 'CLEAN_SOURCE_SHARED' }, { code: 'CLEAN_SOURCE_SHARED' }]);
  });
});
