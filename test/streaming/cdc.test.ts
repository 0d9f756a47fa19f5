import { expect, test } from 'vitest';
import { Random } from '../../engine/core/random';
import { fullRefresh, planFullRefresh, resetCheckpoint } from '../../engine/editing/control/refresh';
import { renameNode } from '../../engine/editing/control/rename';
import { listStateStores } from '../../engine/insight/state-stores';
import { verifyPipeline } from '../../engine/insight/verify';
import type { AutoCdc, StreamConfig } from '../../engine/pipeline/model/pipeline-schema';
import { planPipeline } from '../../engine/spark/plan';
import { PHASES } from '../../engine/streaming/status';
import { balanced, rowsBehind } from '../support/balance';
import { type Lake, oneHop, scenario, sorted } from '../support/lake';
import { type Change, type ModelSettings, modelRows } from './cdc-model';

const SCHEMA = 'id INT, name STRING, city STRING, op STRING, seq INT';
const USUAL: AutoCdc = {
  keys: ['id'],
  sequenceBy: 'seq',
  scdType: 1,
  deleteWhen: "op = 'DELETE'",
  exceptColumns: ['op', 'seq'],
};
const TRUNCATES = { truncateWhen: "op = 'TRUNCATE'" };

function cdcHop(autoCdc: Partial<AutoCdc> = {}, stream: Partial<StreamConfig> = {}, schema = SCHEMA) {
  return oneHop({ schema }, { ...stream, autoCdc: { ...USUAL, ...autoCdc } });
}

let numFiles = 0;
async function load(lake: Lake, ...rows: object[]) {
  lake.drop(`z/${String(numFiles++).padStart(6, '0')}.json`, rows);
  return lake.attempt();
}

function change(id: number | null, name: string | null, city: string | null, seq: number | null, op = 'UPSERT') {
  return { id, name, city, op, seq };
}

async function verdictOf(lake: Lake) {
  return (await verifyPipeline(lake.workspace)).map(({ verdict }) => verdict).join();
}

test('rows that a statement deleted or changed stay so when their key changes again', async () => {
  const lake = await cdcHop({ scdType: 2 });
  await load(lake, change(1, 'Ann', 'Oslo', 1), change(1, 'Ann', 'Rome', 2), change(2, 'Bo', 'Lima', 1));
  await lake.query("DELETE FROM t WHERE id = 1; UPDATE t SET name = 'erased'");
  await load(lake, change(1, 'Al', 'Bern', 3), change(2, 'Cy', 'Riga', 3));
  expect(await lake.rows('SELECT * FROM t ORDER BY id, __START_AT')).toEqual([
    [1, 'Al', 'Bern', 3, null],
    [2, 'erased', 'Lima', 1, 3],
    [2, 'Cy', 'Riga', 3, null],
  ]);
});

test('a late change does not bring back a row that a statement deleted, and a newer one does', async () => {
  const lake = await cdcHop();
  await load(lake, change(1, 'Ann', 'Oslo', 5), change(2, 'Bo', 'Lima', 5));
  await lake.query('DELETE FROM t');
  await load(lake, change(1, 'Ann', 'Rome', 4), change(2, 'Bo', 'Riga', 6));
  expect(await lake.rows('t')).toEqual([[2, 'Bo', 'Riga']]);
});

test.each([1, 2] as const)('a deleted row that is sent again comes back, in type %i', async (scdType) => {
  const lake = await cdcHop({ scdType });
  await load(lake, change(1, 'Ann', 'Oslo', 1));
  await lake.query('DELETE FROM t');
  await load(lake, change(1, 'Ann', 'Oslo', 2));
  expect(await lake.rows('SELECT id, city FROM t')).toEqual([[1, 'Oslo']]);
});

// The events and results of the worked example in Databricks' guide to AUTO CDC.
const GUIDE = [
  change(124, 'Raul', 'Oaxaca', 1),
  change(123, 'Isabel', 'Monterrey', 1),
  change(125, 'Mercedes', 'Tijuana', 2),
  change(126, 'Lily', 'Cancun', 2),
  change(123, null, null, 6, 'DELETE'),
  change(125, 'Mercedes', 'Guadalajara', 6),
  change(125, 'Mercedes', 'Mexicali', 5),
  change(123, 'Isabel', 'Chihuahua', 5),
];

const GUIDE_RESULTS: [Partial<AutoCdc>, unknown[][]][] = [
  [
    {},
    [
      [124, 'Raul', 'Oaxaca'],
      [125, 'Mercedes', 'Guadalajara'],
      [126, 'Lily', 'Cancun'],
    ],
  ],
  [TRUNCATES, [[125, 'Mercedes', 'Guadalajara']]],
  [
    { scdType: 2 },
    [
      [123, 'Isabel', 'Monterrey', 1, 5],
      [123, 'Isabel', 'Chihuahua', 5, 6],
      [124, 'Raul', 'Oaxaca', 1, null],
      [125, 'Mercedes', 'Tijuana', 2, 5],
      [125, 'Mercedes', 'Mexicali', 5, 6],
      [125, 'Mercedes', 'Guadalajara', 6, null],
      [126, 'Lily', 'Cancun', 2, null],
    ],
  ],
  [
    { scdType: 2, trackHistoryExcept: ['city'] },
    [
      [123, 'Isabel', 'Chihuahua', 1, 6],
      [124, 'Raul', 'Oaxaca', 1, null],
      [125, 'Mercedes', 'Guadalajara', 2, null],
      [126, 'Lily', 'Cancun', 2, null],
    ],
  ],
];

test("Databricks' examples give its results, from a stream and from a batch query", async () => {
  const cases = ['STREAM z', 'z'].flatMap((from) =>
    GUIDE_RESULTS.map(([settings, rows]) => ({ from, settings, rows })),
  );
  const hops = cases.map(({ from, settings }, index) => {
    const sql = `SELECT * FROM ${from}${settings.truncateWhen ? '' : " WHERE op <> 'TRUNCATE'"}`;
    return [`s${index}`, { sql, table: `t${index}`, autoCdc: { ...USUAL, ...settings } }];
  });
  const zones = { z: { path: 'landing/z', format: 'json', schema: SCHEMA } } as const;
  const lake = await scenario({ zones, streams: Object.fromEntries(hops) });
  expect(await load(lake, ...GUIDE, change(null, null, null, 3, 'TRUNCATE'))).toEqual([]);
  for (const [index, { rows }] of cases.entries())
    expect(await lake.rows(`t${index}`), `t${index}`).toEqual(sorted(rows));
  expect(await lake.columns('t2')).toEqual(['id:int', 'name:string', 'city:string', '__START_AT:int', '__END_AT:int']);
});

const MODELLED: ModelSettings[] = [
  { scdType: 1 },
  { scdType: 1, ignoreNullUpdates: true },
  { scdType: 2 },
  { scdType: 2, ignoreNullUpdates: true, trackHistory: ['name'] },
];
const NUM_SEEDS = Number(process.env.MILLPOND_CDC_SEEDS ?? 1);

test.each(MODELLED.flatMap((settings) => Array.from({ length: NUM_SEEDS }, (_, seed) => [settings, seed] as const)))(
  'any order, batches and crashes give what the model gives: %j, seed %i',
  async (settings, seed) => {
    const random = new Random(seed, JSON.stringify(settings));
    const lake = await cdcHop({ ...settings, ...(settings.scdType === 1 && TRUNCATES) });
    const arrived: Change[] = [];
    for (const [batch, phase] of random.shuffled([...PHASES, ...PHASES.map(() => undefined)]).entries()) {
      const changes = Array.from({ length: random.integer(1, 40) }, (): Change => ({
        id: random.integer(1, 25),
        name: random.pick(['a', 'b', null]),
        city: random.pick(['x', 'y', 'z', null]),
        op: random.chance(0.2) ? 'DELETE' : 'UPSERT',
        seq: random.integer(0, 15 + batch),
      }));
      if (settings.scdType === 1 && batch % 3 === 2)
        changes.push({
          id: random.pick([1, null]),
          name: null,
          city: null,
          op: 'TRUNCATE',
          seq: random.integer(0, 14),
        });
      const shuffled = random.shuffled(changes);
      arrived.push(...shuffled);
      lake.crashAfter = (_, at) => at === phase;
      await load(lake, ...shuffled);
      lake.crashAfter = undefined;
      if (phase) await (await lake.reopen()).run();
      expect(await lake.rows('t'), `batch ${batch}`).toEqual(sorted(modelRows(arrived, settings)));
    }
    expect(await verdictOf(lake)).toBe('exact');
    const { numRowsTotal } = (await lake.workspace.flows.checkpoint('s').then((one) => one.readCommit(9))).progress
      .stateOperators[0];
    expect(await lake.rows("SELECT count(*) FROM stream_state('s')")).toEqual([[numRowsTotal]]);
  },
);

test('keys, sequences and values may be structs, and a NULL field is ignored too', async () => {
  const schema =
    'a STRING, b STRUCT<n: INT>, home STRUCT<city: STRING, zip: INT>, tags MAP<STRING, INT>, day DATE, n INT';
  const autoCdc = {
    keys: ['B', 'a'],
    sequenceBy: 'struct(day, n)',
    scdType: 2,
    ignoreNullUpdates: true,
    deleteWhen: undefined,
    exceptColumns: ['day', 'n'],
  } as const;
  const lake = await cdcHop(autoCdc, {}, schema);
  const key = { a: 'k', b: { n: 1 }, day: '2024-01-01' };
  await load(lake, { ...key, home: { zip: 2 }, n: 10 }, { ...key, n: 11 });
  expect(await load(lake, { ...key, home: { city: 'Oslo', zip: 1 }, tags: { x: 1 }, n: null })).toEqual([]);
  expect(await lake.rows("SELECT home.city, home.zip, tags['x'], __START_AT.n, __END_AT.n FROM t ORDER BY 2")).toEqual([
    ['Oslo', 1, 1, null, 10],
    ['Oslo', 2, 1, 10, null],
  ]);
});

test('a batch touches only the rows that it changes, and reads large state by key', async () => {
  const lake = await cdcHop({ scdType: 2 }, { options: { 'delta.enableChangeDataFeed': 'true' } });
  await load(lake, ...Array.from({ length: 20_000 }, (_, id) => change(id, 'a', 'x', 1)), change(7, 'b', 'x', 2));
  await load(lake, change(7, 'c', 'x', 3), change(19_000, 'a', 'x', 5));
  expect(await lake.rows("SELECT _change_type, name, __END_AT FROM table_changes('t', 2)")).toEqual([
    ['insert', 'c', null],
    ['update_postimage', 'b', 3],
    ['update_preimage', 'b', null],
  ]);
});

test.each([
  [change(null, 'a', 'x', 1), 'AUTOCDC_MICROBATCH_VALIDATION.NULL_KEY', '"id" is NULL in 1 row'],
  [change(2, 'a', 'x', null), 'AUTOCDC_MICROBATCH_VALIDATION.NULL_SEQUENCE', 'NULL in 1 row'],
])('%j stops the batch, until an expectation drops it', async (bad, code, told) => {
  const lake = await cdcHop();
  expect(await load(lake, change(1, 'a', 'x', 1), bad)).toMatchObject([
    { code, message: expect.stringContaining(told) },
  ]);
  expect(await lake.rows('t')).toEqual([]);
  const rule = { name: 'whole', condition: 'id + seq IS NOT NULL', onViolation: 'drop' } as const;
  await lake.edit(({ streams }) => (streams.s.expectations = [rule]));
  await load(lake, change(1, 'b', 'x', 2));
  expect(await lake.rows('t')).toEqual([[1, 'b', 'x']]);
  expect(await balanced(lake.workspace, 's')).toEqual({ read: 3, rejected: 1, written: 2 });
  expect(await rowsBehind(lake.workspace, 's', 'written')).toMatchObject([{ name: 'a' }, { name: 'b' }]);
});

test('a delete is still remembered after the hop and its table are renamed', async () => {
  const lake = await cdcHop();
  await load(lake, change(1, null, null, 5, 'DELETE'));
  await renameNode(lake.workspace, 'table:default.t', 'people');
  await renameNode(lake.workspace, 'stream:s', 'apply');
  expect(await load(lake, change(1, 'a', 'x', 4), change(2, 'b', 'x', 1))).toEqual([]);
  expect(await lake.rows('people')).toEqual([[2, 'b', 'x']]);
});

test('text is in the order of its characters, but numbers that this would swap stop the batch', async () => {
  const lake = await cdcHop({ sequenceBy: 'city' });
  await load(lake, change(1, 'new', '2024-02-01', 0), change(1, 'old', '2024-01-31', 0), change(2, 'old', '9', 0));
  expect(await lake.column('t', 'name')).toEqual(['new', 'old']);
  expect(await load(lake, change(2, 'new', '10', 0))).toMatchObject([{ code: 'AUTOCDC_SEQUENCE_IS_TEXT' }]);
});

test('a wrong setting is refused before the table exists', async () => {
  const lake = await cdcHop();
  const wrong: [Partial<AutoCdc>, RegExp, Partial<StreamConfig>?][] = [
    [{ keys: ['idd'] }, /"idd" is named as a key.*Did you mean/],
    [{ exceptColumns: ['id'] }, /must be among the table's columns/],
    [{ columns: ['id'] }, /not both/],
    [{ sequenceBy: undefined }, /need a column to sequence by/],
    [{ sequenceBy: "map('a', seq)" }, /cannot be put in order/],
    [{ deleteWhen: 'opp = 1' }, /opp/],
    [{ trackHistory: ['name'] }, /keeps no history/],
    [{ scdType: 2, trackHistory: ['op'] }, /"op" is named as a column of the table to track/],
    [{ scdType: 2, ...TRUNCATES }, /Only a table of SCD type 1/],
    [{ fromSnapshot: true }, /without STREAM/],
    [{}, /either upserts/, { upsert: { keys: ['id'] } }],
    [{}, /must be append/, { outputMode: 'update' }],
  ];
  for (const [autoCdc, told, stream] of wrong) {
    await lake.edit(
      ({ streams }) => (streams.s = { sql: streams.s.sql, table: 't', ...stream, autoCdc: { ...USUAL, ...autoCdc } }),
    );
    expect(await lake.attempt()).toMatchObject([{ message: expect.stringMatching(told) }]);
  }
  expect(await lake.rows('SHOW TABLES')).toEqual([]);
  await lake.edit(({ streams }) => {
    streams.s = { sql: streams.s.sql, table: 't', autoCdc: USUAL };
    streams.other = { sql: streams.s.sql, table: 't' };
  });
  const code = 'AUTOCDC_MULTIPLE_FLOWS_TO_TARGET';
  expect(await lake.attempt()).toMatchObject([{ code }, { code }]);
});

test('a column may be added or widened, but other edits and a lost checkpoint need a full refresh', async () => {
  const lake = await cdcHop(
    { scdType: 2 },
    { sql: 'SELECT id, seq AS n, city, op, seq FROM STREAM z', options: { mergeSchema: 'true' } },
  );
  await load(lake, change(1, 'a', 'x', 1), change(1, 'a', 'z', 5));
  const sql = 'SELECT name, id, city, bigint(seq) AS n, op, seq FROM STREAM z';
  await lake.edit(({ streams }) => (streams.s.sql = sql));
  expect(await load(lake, change(1, 'b', 'y', 3))).toEqual([]);
  expect(await lake.rows('t')).toEqual([
    [1, 1, 'x', 1, 3, null],
    [1, 3, 'y', 3, 5, 'b'],
    [1, 5, 'z', 5, null, null],
  ]);
  expect(await listStateStores(lake.workspace, 's')).toEqual([{ label: 'Changes kept', operatorId: 0 }]);
  const { findings } = await planPipeline(lake.workspace, { target: 'pyspark' });
  expect(JSON.stringify(findings)).toContain('applies changes with AUTO CDC');

  for (const edit of [
    { keys: ['city'] },
    { trackHistory: ['city'] },
    { sequenceBy: 'n' },
    { exceptColumns: ['op', 'seq', 'n'] },
    { scdType: 1 as const },
  ]) {
    await lake.edit(({ streams }) => (streams.s.autoCdc = { ...USUAL, scdType: 2, ...edit }));
    expect(await lake.attempt()).toMatchObject([{ code: expect.stringMatching(/^STATE_STORE/) }]);
  }
  expect((await resetCheckpoint(lake.workspace, 's')).risk).toContain('will refuse to start');
  expect(await lake.attempt()).toMatchObject([{ code: 'NEW_CHECKPOINT_ON_FILLED_TABLE' }]);
  await fullRefresh(lake.workspace, 's', { force: true });
  await lake.run();
  expect(await lake.rows('t')).toEqual([['a', 1, 'z', 5]]);
});

test('snapshots are compared with the table, and dated by their batch', async () => {
  const snapshot = { keys: ['id'], fromSnapshot: true };
  const lake = await scenario({
    streams: {
      latest: { sql: 'SELECT * FROM src', table: 'latest', autoCdc: { ...snapshot, scdType: 1 } },
      history: {
        sql: 'SELECT * FROM src',
        table: 'history',
        autoCdc: { ...snapshot, scdType: 2, trackHistory: ['name'] },
      },
    },
  });
  await lake.query('CREATE TABLE src (id INT, name STRING, city STRING)');
  const start = lake.clock.nowMs() / 1000;
  const take = async (rows: string) => {
    await lake.query(`INSERT OVERWRITE src ${rows}`);
    return lake.attempt();
  };
  const history = () =>
    lake.rows(
      `SELECT id, name, city, unix_seconds(__START_AT) - ${start}, unix_seconds(__END_AT) - ${start} FROM history ORDER BY 1, 4`,
    );
  await take("VALUES (1, 'a', 'x'), (2, 'b', 'x'), (3, 'c', 'x'), (4, 'same time', 'x')");
  await take("VALUES (1, 'a', 'x'), (2, 'b', 'x'), (3, 'c', 'x'), (4, 'd', 'x')");
  lake.clock.advance(10_000);
  lake.crashAfter = (_, phase) => phase === 'commitTable';
  await take("VALUES (1, 'A', 'x'), (2, 'b', 'y'), (4, 'd', 'x'), (5, NULL, 'x')");
  lake.crashAfter = undefined;
  lake.clock.advance(10_000);
  await (await lake.reopen()).run();
  expect(await lake.rows('latest')).toEqual(await lake.rows('src'));
  expect(await history()).toEqual([
    [1, 'a', 'x', 0, 10],
    [1, 'A', 'x', 10, null],
    [2, 'b', 'y', 0, null],
    [3, 'c', 'x', 0, 10],
    [4, 'd', 'x', 0, null],
    [5, null, 'x', 10, null],
  ]);
  expect(await verdictOf(lake)).toBe('exact,unverifiable');
  expect(await balanced(lake.workspace, 'history')).toEqual({ read: 4, written: 4 });
  expect((await planFullRefresh(lake.workspace, 'history')).risk).toContain('would lose its history');

  const usual = lake.workspace.pipeline.streams;
  await lake.edit(({ streams }) => {
    streams.latest.autoCdc = { ...snapshot, scdType: 1, keys: ['city'] };
    streams.latest.sql += ' WHERE id = 1';
    streams.history.autoCdc = { ...snapshot, scdType: 1 };
  });
  expect((await lake.attempt()).map(({ message }) => message.split(',')[0]).sort()).toEqual([
    'The table has several rows for one city',
    'The table is of SCD type 2',
  ]);
  await lake.edit((pipeline) => (pipeline.streams = usual));

  const code = 'AUTOCDC_SNAPSHOT_REPEATS_KEY';
  expect(await take("VALUES (1, 'a', 'x'), (1, 'b', 'x')")).toMatchObject([{ code }, { code }]);
  expect(await take('SELECT * FROM src WHERE false')).toEqual([]);
  expect(await lake.rows('latest')).toEqual([]);
  expect((await history()).map((row) => row[4])).toEqual([10, 20, 20, 10, 20, 20]);
});
