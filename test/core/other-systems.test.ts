// Windows' and macOS's rules, as far as they can be played on any system.
import { existsSync, mkdirSync, readFileSync, readdirSync, renameSync, writeFileSync } from 'node:fs';
import { rename } from 'node:fs/promises';
import { join, posix, win32 } from 'node:path';
import { expect, test } from 'vitest';
import { expandWildcards } from '../../engine/cli/wildcards';
import { toStudioError } from '../../engine/core/error';
import { nameIfFree, patiently } from '../../engine/core/file-moves';
import {
  asPythonPath,
  checkPath,
  hasEscapedQuote,
  hostPath,
  pathOfUri,
  pythonPath,
  shellWord,
  sparkUri,
} from '../../engine/core/system-paths';
import { NotebookFiles } from '../../engine/notebooks/notebook-files';
import { oneHop, scenario } from '../support/lake';
import { tempFolder } from '../support/temp';

const [COMPOSED, DECOMPOSED] = ['caf\u00e9', 'cafe\u0301'];

function systemError(code: string) {
  return Object.assign(new Error(code), { code, syscall: 'link' });
}

test.each([
  ['/data/a b#1%.json', 'file:/data/a%20b%231%25.json', posix],
  ['/é日😀/~[a]^|\u00a0', 'file:/é日😀/~%5Ba%5D%5E%7C%C2%A0', posix],
  ['/data/back\\slash', 'file:/data/back%5Cslash', posix],
  ['C:\\data\\a b', 'file:/C:/data/a%20b', win32],
  ['\\\\server\\share\\é', 'file://server/share/é', win32],
])('%s is %s, and comes back from there and from Python', (path, uri, rules) => {
  expect(sparkUri(path, rules)).toBe(uri);
  expect(pathOfUri(uri, rules)).toBe(path);
  expect(posix.normalize(pythonPath(path, rules))).toBe(pythonPath(path, rules));
  expect(rules.resolve(hostPath(pythonPath(path, rules), rules))).toBe(path);
});

test.each([
  ['file:///C:/data', 'C:\\data', win32],
  ['file://C:/data', 'C:\\data', win32],
  ['FILE:c%3A/data', 'c:\\data', win32],
  ['file:C:\\data\\100%', 'C:\\data\\100%', win32],
  ['file://localhost/C:/data', 'C:\\data', win32],
  ['file:////server/share/data', '\\\\server\\share\\data', win32],
  ['file://localhost/data', '/data', posix],
  ['file://data/what?#', '/data/what?#', posix],
])('%s, as other programs write it, is %s', (uri, path, rules) => {
  expect(pathOfUri(uri, rules)).toBe(path);
});

test('names that Windows cannot keep are refused there, and only there', () => {
  for (const name of ['con', 'AUX.json', 'nul.tar.gz', 'com1', 'LPT9 .txt', 'a:b', 'a|b', 'a.', 'a ', 'a\tb']) {
    expect(() => checkPath(`C:\\lake\\${name}\\x`, win32), name).toThrow(JSON.stringify(name));
    expect(() => checkPath(`/lake/${name}/x`, posix)).not.toThrow();
  }
  for (const path of ['C:\\', 'C:\\console\\com10\\a.con\\*.json', '\\\\aux\\share\\.hidden'])
    expect(() => checkPath(path, win32), path).not.toThrow();
});

test('a rename waits out a passing fault, but not for ever, and not any other fault', async () => {
  const folder = tempFolder();
  const [from, to] = [join(folder, 'a'), join(folder, 'b')];
  const move = () => rename(from, to);
  const waits: number[] = [];
  const wait = async (delayMs: number) => waits.push(delayMs);

  await expect(patiently(move, ['EBUSY'], wait)).rejects.toThrow('ENOENT');
  expect(waits).toEqual([]);
  await expect(patiently(move, ['ENOENT'], wait)).rejects.toThrow('ENOENT');
  expect(waits.reduce((sum, delayMs) => sum + delayMs)).toBeGreaterThan(3000);
  await patiently(move, ['ENOENT'], async () => writeFileSync(from, 'late'));
  expect(readFileSync(to, 'utf8')).toBe('late');
});

test.each(['EPERM', 'ENOTSUP', 'EISDIR'])('where a link gives %s, one racer still gets the name', async (code) => {
  const folder = tempFolder();
  const drafts = Array.from({ length: 8 }, (_, index) => join(folder, `.${index}`));
  for (const draft of drafts) writeFileSync(draft, draft);
  const noLink = () => Promise.reject(systemError(code));
  const outcomes = await Promise.all(drafts.map((draft) => nameIfFree(draft, join(folder, '0.json'), noLink)));
  expect(drafts.filter((_, index) => outcomes[index])).toEqual([readFileSync(join(folder, '0.json'), 'utf8')]);
});

test('a full disk is not taken for one without links', async () => {
  const folder = tempFolder();
  writeFileSync(join(folder, 'draft'), '');
  const isFull = () => Promise.reject(systemError('ENOSPC'));
  await expect(nameIfFree(join(folder, 'draft'), join(folder, 'name'), isFull)).rejects.toThrow('ENOSPC');
  expect(existsSync(join(folder, 'name'))).toBe(false);
});

test('a file whose accents a copy has respelled is not loaded again, but its twin beside it is', async () => {
  const lake = await oneHop({ schema: 'id INT' });
  lake.drop(`z/${COMPOSED}.json`, '{"id": 1}');
  await lake.run();
  renameSync(lake.path(`landing/z/${COMPOSED}.json`), lake.path(`landing/z/${DECOMPOSED}.json`));
  await lake.reopen();
  await lake.run();
  expect(await lake.rows('SELECT id FROM t')).toEqual([[1]]);
  expect(Object.values(await lake.states('z'))).toEqual(['loaded']);

  lake.drop(`z/${COMPOSED}.json`, '{"id": 1}');
  lake.drop(`z/${DECOMPOSED}.json`, '{"id": 2}');
  await lake.reopen();
  await lake.run();
  expect(await lake.rows('SELECT id FROM t ORDER BY id')).toEqual([[1], [2]]);
});

test('a table is found in a folder with other letter cases and accents', async () => {
  const lake = await scenario();
  await lake.query(`CREATE TABLE \`${COMPOSED}\` AS SELECT 1 AS id`);
  renameSync(lake.path('tables/default', COMPOSED), lake.path('tables/default', DECOMPOSED.toUpperCase()));
  await lake.reopen();
  for (const name of [COMPOSED, DECOMPOSED]) expect(await lake.rows(`SELECT id FROM \`${name}\``)).toEqual([[1]]);
  expect((await lake.rows('SHOW TABLES')).map((row) => row[1])).toEqual([COMPOSED]);
});

test('a notebook can take its own name in other letter cases', async () => {
  const lake = await scenario();
  lake.write('notebooks/sales.sql', 'SELECT 1');
  expect(await new NotebookFiles(lake.workspace.paths).rename('sales.sql', 'Sales')).toBe('Sales.sql');
  expect(readdirSync(lake.path('notebooks'))).toEqual(['Sales.sql']);
});

test.each([
  ['C:\\w\\out.txt', '/C:/w/out.txt'],
  ['c:/w/out.txt', '/C:/w/out.txt'],
  ['/C:/w/C:\\w\\out.txt', '/C:/w/out.txt'],
  ['\\\\server\\share\\a', '/UNC/server/share/a'],
  ['data\\a.txt', 'data/a.txt'],
  ['/dbfs/a', '/dbfs/a'],
])('on Windows, Python takes %s for %s', (written, meant) => {
  expect(asPythonPath(written)).toBe(meant);
});

test('a path in a suggested command is one word', () => {
  const words = [shellWord('a/b', posix), shellWord("it's $HOME", posix), shellWord('C:\\my lake', win32)];
  expect(words).toEqual(['a/b', `'it'\\''s $HOME'`, '"C:\\my lake"']);
  expect(shellWord('C:\\my lake\\', win32)).toBe('"C:\\my lake\\\\"');
});

test('a closing quote that a backslash has escaped is noticed, and the quotes of SQL are not', () => {
  for (const argument of ['C:\\my lake"', 'C:\\my lake" SELECT', '.\\my lake" zone', 'my lake" --available-now'])
    expect([hasEscapedQuote(argument, win32), hasEscapedQuote(argument, posix)], argument).toEqual([true, false]);
  for (const argument of ['C:\\my lake', 'SELECT " a"', `SELECT '"' -- one`, 'SELECT "a" -1', 'name="a"'])
    expect(hasEscapedQuote(argument, win32), argument).toBe(false);
});

test('wildcards that the shell has left are expanded', async () => {
  const folder = join(tempFolder(), 'data [1] (new)');
  mkdirSync(join(folder, 'may'), { recursive: true });
  for (const name of ['b.json', 'a.json', '.hidden.json', 'a-json', 'may/c.json'])
    writeFileSync(join(folder, name), '');
  const within = (...names: string[]) => names.map((name) => join(folder, name));
  expect(await expandWildcards(within('*.json', '*/?.json', 'as given'))).toEqual(
    within('a.json', 'b.json', 'may/c.json', 'as given'),
  );
  await expect(expandWildcards(within('*.csv'))).rejects.toThrow('No file matches');
});

test("the system's errors are told in a sentence", async () => {
  const [from, to] = [join(tempFolder(), "it's"), join(tempFolder(), 'b')];
  expect(await rename(from, to).catch(toStudioError)).toMatchObject({
    code: 'PATH_NOT_FOUND',
    message: `Could not rename ${from} to ${to}: no such file or directory.`,
  });
});

test('a Windows path that has lost its backslashes gets a hint', async () => {
  const lake = await scenario();
  for (const path of ['C:\\data\\a.csv', 'C:\\new\\a.csv', 'C:/data\\things'])
    await expect(lake.query(`SELECT * FROM read_files('${path}')`)).rejects.toThrow('lost its backslashes');
  await expect(lake.query("SELECT * FROM read_files('C:/new\\t.csv')")).rejects.toThrow('C:/new<tab>.csv');
});

test('the paths that we make are short enough for Windows, which refuses longer ones by name', async () => {
  const streams = {
    s: { sql: 'SELECT id, count(*) AS n FROM STREAM z GROUP BY id', table: 't', outputMode: 'complete' },
  };
  const lake = await scenario({
    zones: { z: { path: 'landing/z', format: 'json', schema: 'id INT' } },
    streams,
  } as never);
  const seen = new Set<string>();
  const look = () => readdirSync(lake.folder, { recursive: true, encoding: 'utf8' }).forEach((path) => seen.add(path));
  const { compute } = lake.workspace;
  const records = compute.records.bind(compute);
  // What DuckDB has written is still under the name that it was given.
  compute.records = (...args) => records(...args).finally(look) as never;
  lake.drop('z/1.json', [{ id: 1 }]);
  await lake.run();
  const values = [1, 43, 200].map((length) => `(1, '${'x'.repeat(length)}', 'y')`);
  await lake.query(`CREATE TABLE p (id INT, a STRING, b STRING) PARTITIONED BY (a, b)
    TBLPROPERTIES (delta.enableChangeDataFeed = true, delta.checkpointInterval = 1)`);
  await lake.query(`INSERT INTO p VALUES ${values.join()}`);
  await lake.query('UPDATE p SET id = 2');
  look();
  const longest = Math.max(...Array.from(seen, (path) => path.length)) - 'tables/default/p'.length;
  expect(longest).toBeGreaterThan(90);
  expect(longest).toBeLessThanOrEqual(103);
  expect(() => checkPath(`C:\\${'a'.repeat(256)}`, win32)).not.toThrow();
  expect(() => checkPath(`C:\\${'a'.repeat(257)}`, win32)).toThrow('260 characters');
});
