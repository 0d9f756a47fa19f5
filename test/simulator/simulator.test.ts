import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { markFile } from '../../engine/landing/mark-file';
import { GENERATORS } from '../../engine/simulator/generators';
import { play } from '../../engine/simulator/player';
import { Random } from '../../engine/core/random';
import { Simulator } from '../../engine/simulator/simulator';
import { FAULTS, type Fault } from '../../engine/simulator/types';
import { landFile } from '../../engine/landing/landing';
import { oneHop } from '../support/lake';

const MERGE = { options: { mergeSchema: 'true' } };

test.each(
  GENERATORS.flatMap(({ name, schema }) =>
    (['json', 'parquet', ...(schema.includes('<') ? [] : ['csv'])] as const).map((format) => ({
      name,
      schema,
      format: format as 'json',
    })),
  ),
)('$name as $format fits its own schema', async ({ name, schema, format }) => {
  const lake = await oneHop({ format, schema, generator: name, options: { mode: 'FAILFAST' } });
  await new Simulator(lake.workspace).land('z', { numRows: 50 });
  await lake.run();
  expect(await lake.rows('SELECT count(*) FROM t')).toEqual([[50]]);
  expect(lake.warnings).toEqual([]);
});

test('the same seed gives the same files, and each file goes on from the last', async () => {
  const files = async (seed: number) => {
    const lake = await oneHop({ generator: 'clicks' });
    const sent = [
      await new Simulator(lake.workspace).land('z', { seed, numRows: 5 }),
      await new Simulator((await lake.reopen()).workspace).land('z', { numRows: 5 }),
    ];
    expect(sent[1]!.fromMs).toBe(sent[0]!.toMs);
    return sent.map(({ name }) => readFileSync(lake.path('landing/z', name), 'utf8')).join('');
  };
  expect(await files(7)).toBe(await files(7));
  expect(await files(7)).not.toBe(await files(8));
});

test('rows are made from any schema, or from a sample file', async () => {
  const bySchema = await oneHop({
    schema: 'id INT, d DECIMAL(3,2), m MAP<STRING, ARRAY<DATE>>, s STRUCT<at: TIMESTAMP, ok: BOOLEAN>',
    options: { mode: 'FAILFAST' },
  });
  await new Simulator(bySchema.workspace).land('z', { numRows: 20 });
  await bySchema.run();
  expect(await bySchema.rows('SELECT count(DISTINCT id), count(d), count(m), count(s.at) FROM t')).toEqual([
    [20, 20, 20, 20],
  ]);

  const bySample = await oneHop({ format: 'csv' });
  const simulator = new Simulator(bySample.workspace);
  await expect(simulator.land('z')).rejects.toMatchObject({ code: 'GENERATOR_NOT_FOUND' });
  bySample.drop('z/own.csv', 'city;code\n"Oslo, NO";007\nPune;042\n');
  await simulator.land('z', { numRows: 30 });
  await bySample.run();
  expect(await bySample.rows('SELECT DISTINCT city, code FROM t')).toEqual([
    ['Oslo, NO', '007'],
    ['Pune', '042'],
  ]);
});

test('playing lands files at its rate, on an event-time clock that is sped up', async () => {
  const lake = await oneHop({ generator: 'clicks' });
  const stop = new AbortController();
  const files = play(
    new Simulator(lake.workspace),
    lake.clock,
    'z',
    () => ({ filesPerSecond: 2, speed: 60, numRows: 3 }),
    stop.signal,
  );
  const first = (await files.next()).value;
  const waiting = files.next();
  await Promise.resolve();
  lake.clock.advance(500);
  const second = (await waiting).value;
  expect([second.sentAtMs - first.sentAtMs, second.fromMs - first.fromMs]).toEqual([500, 30_000]);
  stop.abort();
  expect((await files.next()).done).toBe(true);
});

test('a name or content that the zone has is asked about, with what each choice does', async () => {
  const lake = await oneHop({ schema: 'n INT' });
  const land = (name: string, n: number, onClash: 'ask' | 'keepBoth' = 'ask') =>
    landFile(lake.workspace, 'z', { name, bytes: `{"n":${n}}` }, { onClash });
  await land('a.json', 1);
  await lake.run();
  expect((await land('b.json', 1)).clash).toMatchObject({
    sameName: false,
    sameContentAs: 'a.json',
    choices: [{ choice: 'skip' }, { effect: expect.stringContaining('second time') }],
  });
  expect((await land('a.json', 2)).clash!.choices[2]).toEqual({
    choice: 'replace',
    effect: 'The table does not change, because a path is loaded only once.',
  });
  expect(await land('../../a.json', 2, 'keepBoth')).toEqual({ name: 'a-2.json' });
});

test.each([1, 2, 3, 4, 5, 6])('under any mix of faults, every row sent is accounted for (seed %i)', async (seed) => {
  const random = new Random('faults', seed);
  const format = (['json', 'csv', 'parquet'] as const)[seed % 3]!;
  const options = {
    inferColumnTypes: 'true',
    mode: random.pick(['PERMISSIVE', 'DROPMALFORMED']),
    ignoreCorruptFiles: String(random.chance(0.5)),
  };
  const lake = await oneHop({ format, generator: 'heart-rate', options }, MERGE);
  const possible = (Object.keys(FAULTS) as Fault[]).filter((fault) => format !== 'parquet' || fault !== 'malformedRow');
  let simulator = new Simulator(lake.workspace);
  const drain = async () => {
    while ((await lake.attempt()).length > 0) {
      const failed = (await lake.ledger('z')).filter(
        ({ state, error }) => state === 'failed' || (state === 'writing' && error),
      );
      expect(failed).not.toEqual([]);
      for (const { path } of failed) await markFile(lake.workspace, 'z', path, 'setAside');
    }
  };
  for (let file = 0; file < 14; file++) {
    await simulator.land('z', {
      seed,
      numRows: random.integer(1, 60),
      faults: possible.filter(() => random.chance(0.2)),
    });
    if (random.chance(0.6)) await drain();
    if (random.chance(0.3)) simulator = new Simulator((await lake.reopen()).workspace);
  }
  await simulator.finishWriting();
  await drain();

  const ledger = await lake.ledger('z');
  const sent = await simulator.sent('z');
  expect(ledger.map(({ path }) => path).sort()).toEqual(sent.map(({ name }) => name).sort());
  const loadedFiles = ledger.filter(({ state }) => state === 'loaded').map(({ path }) => path);
  const accountedWhole = ledger
    .filter(({ state }) => ['failed', 'skipped', 'changed'].includes(state))
    .map(({ path }) => path);
  const rowsSentIn = (paths: string[]) =>
    sent.filter(({ name }) => paths.includes(name)).reduce((sum, { numRows }) => sum + numRows, 0);
  const inTable = ledger.reduce((sum, { rows }) => sum + (rows ? rows.numRead - rows.numRejected : 0), 0);
  const ofChanged = ledger.reduce(
    (sum, { rows, state }) => sum + (rows && state === 'changed' ? rows.numRead - rows.numRejected : 0),
    0,
  );
  const rejected = (await lake.rows("SELECT file FROM aside_rows('s') WHERE kind = 'rejected'")).filter(([file]) =>
    loadedFiles.includes(file as string),
  ).length;
  expect(await lake.rows('SELECT count(*) FROM t')).toEqual([[inTable]]);
  expect(inTable - ofChanged + rejected + rowsSentIn(accountedWhole)).toBe(rowsSentIn(sent.map(({ name }) => name)));
});

test.each([{ options: { singleVariantColumn: 'v' } }, { schema: 'v VARIANT' }])(
  'a zone with %j gets variants like those of its files',
  async (zone) => {
    const lake = await oneHop(zone);
    lake.drop('z/mine.json', ['schema' in zone ? { v: { a: [1] } } : { a: [1] }]);
    await new Simulator(lake.workspace).land('z', { numRows: 2 });
    await lake.run();
    expect(await lake.rows('t')).toEqual(Array(3).fill(['{"a":[1]}']));
  },
);
