// What a batch of 100 rows into a Delta table costs over few keys and over many. Linux only.
//   npx tsx test/bench/batch-cost.ts [PATTERN] [--keys 5000000] [--batches 120]
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import type { Resolver } from '../../engine/binder/resolver';
import { Compute } from '../../engine/compute/compute';
import { systemClock } from '../../engine/core/clock';
import { parseSchema } from '../../engine/core/ddl-parse';
import { DeltaTable } from '../../engine/delta';
import { cdcRulesOf } from '../../engine/pipeline/model/auto-cdc';
import type { AutoCdc } from '../../engine/pipeline/model/pipeline-schema';
import { analyzeQuery, parseQuery } from '../../engine/sql';
import { Checkpoint } from '../../engine/streaming/checkpoint';
import type { Source } from '../../engine/streaming/inputs';
import { MicroBatches } from '../../engine/streaming/micro-batch';
import { type KeyedWrite } from '../../engine/streaming/sinks';
import { deltaSink } from '../../engine/connectors/delta/sink';
import type { OutputMode } from '../../engine/streaming/status';
import { StreamingQuery } from '../../engine/streaming/streaming-query';
import { checkRatio } from './measure';

const FEW_KEYS = 50_000;
const RECENT_KEYS = 10_000;
const FILL_BATCHES = 10;
const BATCHES_IN_TURN = 10;
const MAX_RATIO = 3;

interface Work {
  sql(numKeys: number): string;
  readonly mode: OutputMode;
  readonly upsert?: KeyedWrite;
  readonly autoCdc?: AutoCdc;
  /** From the table: how many input rows it stands for. */
  readonly total?: string;
}

const APPROXIMATE =
  'count(*) AS n, approx_count_distinct(v) AS kinds, percentile_approx(v, 0.5) AS middle FROM STREAM s';
const WORK = {
  update: {
    mode: 'update',
    total: 'sum(c1)',
    sql: () => 'SELECT k, count(*) AS n, sum(v) AS total FROM STREAM s GROUP BY k',
  },
  upsert: { mode: 'append', upsert: { keys: ['k'], sequenceBy: 'ts' }, sql: () => 'SELECT * FROM STREAM s' },
  latest: {
    mode: 'append',
    autoCdc: { keys: ['k'], sequenceBy: 'ts', scdType: 1 },
    sql: () => 'SELECT * FROM STREAM s',
  },
  history: {
    mode: 'append',
    autoCdc: { keys: ['k'], sequenceBy: 'ts', scdType: 2 },
    sql: () => 'SELECT * FROM STREAM s',
  },
  // The gap is the time that filling spans, so each batch lengthens or opens 100 sessions, and closes up to 100.
  sessions: {
    mode: 'append',
    sql: (numKeys) => `SELECT k, session_window, count(*) AS n FROM STREAM s WATERMARK ts DELAY OF INTERVAL 0 SECONDS
      GROUP BY k, session_window(ts, '${numKeys / 100} seconds')`,
  },
  approximate: { mode: 'update', total: 'sum(c1)', sql: () => `SELECT k, ${APPROXIMATE} GROUP BY k` },
  'approximate in 3 groups': {
    mode: 'update',
    total: 'sum(c1)',
    sql: () => `SELECT k % 3 AS g, ${APPROXIMATE} GROUP BY g`,
  },
} satisfies Record<string, Work>;

const KEY_TYPES = {
  numbers: { type: 'BIGINT', sql: (id: string) => id },
  hashes: { type: 'STRING', sql: (id: string) => `md5(${id}::VARCHAR)` },
  'prefixed text': { type: 'STRING', sql: (id: string) => `printf('customer-%09d', ${id})` },
};

interface Case {
  readonly work: keyof typeof WORK;
  readonly spread: 'recent' | 'scattered';
  readonly hasVectors?: boolean;
  /** Numbers by default. The others are only reported. */
  readonly keyType?: keyof typeof KEY_TYPES;
  /** Set where each batch is known to rewrite much of the table. Such a case is only reported, from a few batches. */
  readonly rewrites?: boolean;
}

const CASES: Case[] = [
  ...(['update', 'upsert', 'latest', 'history', 'sessions', 'approximate'] as const).flatMap((work): Case[] => [
    { work, spread: 'recent' },
    { work, spread: 'scattered', hasVectors: true },
    { work, spread: 'scattered', rewrites: work !== 'sessions' },
  ]),
  { work: 'approximate in 3 groups', spread: 'scattered' },
  { work: 'update', spread: 'scattered', hasVectors: true, keyType: 'hashes' },
  { work: 'update', spread: 'recent', keyType: 'prefixed text' },
  { work: 'update', spread: 'scattered', hasVectors: true, keyType: 'prefixed text' },
];

function usage() {
  const { user, system } = process.cpuUsage();
  const bytes = Number(/wchar: (\d+)/.exec(readFileSync('/proc/self/io', 'utf8'))![1]);
  return { ms: performance.now(), cpuMs: (user + system) / 1000, bytes };
}

/** A hop with `numKeys` keys in its state and its table. Its source costs next to nothing, and so hides nothing. */
async function filledHop({ work: name, spread, hasVectors, keyType = 'numbers' }: Case, numKeys: number) {
  const work: Work = WORK[name];
  const folder = mkdtempSync(join(tmpdir(), 'millpond-bench-'));
  const compute = await Compute.open({ allowedFolders: [folder], memoryLimit: '2GB' });
  const schema = parseSchema(`k ${KEY_TYPES[keyType].type}, v DOUBLE, ts TIMESTAMP`);
  let next = { sql: '', numRows: 0 };
  const source: Source<number> = {
    kind: 'source',
    description: 'generated',
    schema,
    limitToAvailable: async () => undefined,
    nextOffset: async (after = -1) => after + 1,
    read: async () => ({ numRows: next.numRows, rows: () => ({ sql: next.sql, schema }) }),
  };
  const catalog = {
    scope: {},
    timeZone: 'UTC',
    namespace: { catalog: 'spark_catalog', schema: 'default' },
    evaluate: async () => [],
    resolve: async () => ({ kind: 'table', schema, isStreaming: true, handle: source }) as const,
  };
  const plan = await analyzeQuery(parseQuery(work.sql(numKeys)), catalog);
  const cdc = work.autoCdc && (await cdcRulesOf(schema, work.autoCdc, catalog as unknown as Resolver));
  const query = new StreamingQuery(plan, { mode: work.mode, cdc });
  const table = new DeltaTable(join(folder, 'table'), compute, systemClock);
  const definition = { properties: hasVectors ? { 'delta.enableDeletionVectors': 'true' } : undefined };
  const sink = deltaSink(table, {
    name: 't',
    sqlName: 't',
    mode: query.writeMode(work.upsert),
    definition,
    isExternal: false,
  });
  const batches = await MicroBatches.open(
    {
      compute,
      checkpoint: new Checkpoint(join(folder, 'checkpoint')),
      query,
      sources: [source],
      sink,
      signal: new AbortController().signal,
    },
    {
      identity: { id: 'id', runId: 'run', name: 'bench' },
      tableName: 't',
      outputMode: work.mode,
      fingerprint: 'bench',
      inputs: ['generated'],
      clock: systemClock,
      notify({ code, message }) {
        if (code === 'COMPACTION_FAILED') throw new Error(message);
      },
    },
  );
  let numInputRows = 0;
  const run = async (numRows: number, id: string, hundredths: string) => {
    const values = `${KEY_TYPES[keyType].sql('id')} AS c0, hash(id, ${numInputRows}) / 1e19 AS c1, make_timestamptz((${hundredths})::BIGINT * 10000) AS c2`;
    next = { sql: `SELECT ${values} FROM (SELECT (${id})::BIGINT AS id FROM range(${numRows}))`, numRows };
    numInputRows += numRows;
    await batches.runNext({ unlimited: false, allowsNoData: false }, () => undefined);
  };
  const settle = () => batches.close().then(() => table.settle());
  for (let first = 0; first < numKeys; first += numKeys / FILL_BATCHES) {
    await run(numKeys / FILL_BATCHES, `${first} + range`, `1 + id * 7919 % ${numKeys}`);
    await settle();
  }

  const spent = { ms: 0, cpuMs: 0, bytes: 0 };
  let batch = 0;
  return {
    spent,
    /** With all the work that they leave behind them. */
    async runBatches(count: number) {
      const before = usage();
      for (const end = batch + count; batch < end; batch++) {
        const draw = (span: number) => `(hash(range, ${batch}) % ${span})::BIGINT`;
        const newest = numKeys + batch * 10;
        const recent = `CASE WHEN range < 10 THEN ${newest} + range ELSE ${newest - 1} - ${draw(RECENT_KEYS)} END`;
        await run(100, spread === 'recent' ? recent : draw(numKeys), String(numKeys + (batch + 1) * 100));
      }
      await settle();
      const after = usage();
      for (const measure of ['ms', 'cpuMs', 'bytes'] as const) spent[measure] += after[measure] - before[measure];
    },
    async close() {
      const { sql } = await (await table.snapshot()).scan();
      const [found, wanted] = work.total
        ? [work.total, numInputRows]
        : (work.upsert ?? work.autoCdc)
          ? [
              name === 'history' ? 'count(*) FILTER (c4 IS NULL)' : 'count(*)',
              numKeys + (spread === 'recent' ? batch * 10 : 0),
            ]
          : ['(count(*) > 0)::INT', 1];
      const actual = await compute.run(`SELECT ${found} FROM (${sql})`);
      await compute.close();
      rmSync(folder, { recursive: true });
      if (actual !== wanted) throw new Error(`The table gives ${actual} for ${found}, not ${wanted}.`);
    },
  };
}

async function main() {
  const options = {
    keys: { type: 'string', default: '5000000' },
    batches: { type: 'string', default: '120' },
  } as const;
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  for (const one of CASES) {
    const label = [one.work, one.spread, one.hasVectors ? 'vectors' : 'defaults', one.keyType ?? 'numbers'].join(', ');
    if (!new RegExp(positionals[0] ?? '').test(label)) continue;
    const numBatches = one.rewrites ? 2 * BATCHES_IN_TURN : Number(values.batches);
    const [few, many] = [await filledHop(one, FEW_KEYS), await filledHop(one, Number(values.keys))];
    for (let done = 0; done < numBatches; done += BATCHES_IN_TURN)
      for (const hop of [few, many]) await hop.runBatches(BATCHES_IN_TURN);
    for (const hop of [few, many]) await hop.close();
    console.log(label);
    for (const [measure, unit, size] of [
      ['ms', 'ms', 1],
      ['cpuMs', 'ms of processor', 1],
      ['bytes', 'KB', 1000],
    ] as const) {
      const means = [few, many].map(({ spent }) => (spent[measure] / numBatches / size).toFixed(0));
      const [line, ratio] = [`  ${means.join(' to ')} ${unit}`, many.spent[measure] / few.spent[measure]];
      if (one.rewrites || one.keyType || measure === 'cpuMs') console.log(`${line}: ${ratio.toFixed(2)}`);
      else checkRatio(line, ratio, MAX_RATIO);
    }
  }
}

void main();
