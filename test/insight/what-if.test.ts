import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fromSteps } from '../../engine/editing/authoring/hop-steps';
import { timingOf, withTiming } from '../../engine/editing/authoring/timings';
import { Tracing, type Watching } from '../../engine/insight/trace/tracing';
import { tryDelays } from '../../engine/insight/what-if/delays';
import type { HopVariant } from '../../engine/insight/what-if/types';
import { whatIf } from '../../engine/insight/what-if/what-if';
import { type Lake, scenario, sorted } from '../support/lake';
import { played, randomPipeline, seedsOr } from '../support/random-pipeline';

/** Each hop's comparison. `table` is the real one as it would be, had it lost and gained the rows that differ. */
function tried(lake: Lake, hop: string, change: Partial<HopVariant>, watching: Watching = {}) {
  const { workspace } = lake;
  return Tracing.use(workspace, watching, async (tracing) => {
    const found = [];
    for (const one of await whatIf(tracing, hop, { ...workspace.flows.get(hop).config, ...change })) {
      const [lost = [], gained = []] = await Promise.all(
        [one.now, one.changed].map(({ ownRows }) => ownRows && workspace.compute.jsonRows(ownRows)),
      );
      const kept = (await lake.rows(one.table)).map((row) => JSON.stringify(row));
      for (const row of lost) kept.splice(kept.indexOf(JSON.stringify(row)), 1);
      found.push({ ...one, lost, gained, rows: sorted([...kept.map((row) => JSON.parse(row)), ...gained]) });
    }
    return found;
  });
}

function filesIn(folder: string) {
  return readdirSync(folder, { recursive: true, encoding: 'utf8' }).map((path) => [
    path,
    statSync(join(folder, path)).mtimeMs,
  ]);
}

test.each(seedsOr(0, 3))(
  'seed %i: without a change it equals the real tables, and with one a fresh run',
  async (seed) => {
    const { random, streams, rounds } = randomPipeline(seed);
    const lake = await played(streams, rounds);
    const other = randomPipeline(seed + 5 * random.integer(1, 4) + random.integer(0, 1)).streams.silver.sql;
    const sql = streams.silver.dropDuplicates ? withTiming(streams.silver, 'watermark', '20 minutes').sql : other;
    const before = filesIn(lake.folder);
    const hops = await tried(lake, 'silver', { sql });
    expect(filesIn(lake.folder)).toEqual(before);
    // A run without the change that differs from the real table gets a note.
    expect(hops.map(({ hop, notes, now, changed }) => [hop, notes, now.error, changed.error])).toEqual(
      ['silver', 'gold'].map((hop) => [hop, [], undefined, undefined]),
    );
    const fresh = await played({ ...streams, silver: { ...streams.silver, sql } }, rounds);
    for (const { hop, rows } of hops) expect(rows, hop).toEqual(await fresh.rows(hop));
  },
);

const at = (minute: number) => ({ t: `2024-01-01T10:${String(minute).padStart(2, '0')}:00Z` });
const WINDOWS = `SELECT minute(window.start) AS start, count(*) AS n
  FROM STREAM z WATERMARK t DELAY OF INTERVAL 2 MINUTES GROUP BY window(t, '10 minutes')`;

/** The visits at 10:04 and 10:15 come when those at 10:13 and 10:40 have. */
async function visits(sql = WINDOWS) {
  const lake = await scenario({
    zones: { z: { path: 'landing/z', format: 'json', schema: 't TIMESTAMP' } },
    streams: {
      windows: { sql, table: 'windows' },
      total: { sql: 'SELECT sum(n) AS n FROM STREAM windows', table: 'total', outputMode: 'complete' },
    },
  });
  lake.clock.advance(3_600_000 - (lake.clock.nowMs() % 3_600_000));
  for (const [index, minutes] of [[1, 13], [4, 40], [15]].entries()) {
    lake.drop(`z/${index}.json`, minutes.map(at));
    lake.clock.advance(60_000);
    await lake.run();
  }
  return lake;
}

test('a watermark, a window, a mode and a trigger each show what they would lose and cost', async () => {
  const lake = await visits();
  const longer = withTiming({ sql: WINDOWS }, 'watermark', '5 minutes');
  const [windows, total] = await tried(lake, 'windows', longer);
  expect(windows.now.figures).toEqual({
    numBatches: 5,
    numRows: 2,
    numLate: 2,
    numStateRows: 2,
    watermarkWaitMs: 690_000,
    triggerWaitMs: 0,
  });
  expect(windows.changed.figures).toMatchObject({ numLate: 1, numStateRows: 3, watermarkWaitMs: 1_500_000 });
  expect([windows.lost, windows.gained, total.lost, total.gained]).toEqual([[[0, 1]], [[0, 2]], [[2]], [[3]]]);
  expect(windows.rows).toEqual(await (await visits(longer.sql)).rows('windows'));

  expect((await tried(lake, 'windows', withTiming({ sql: WINDOWS }, 'window', '20 minutes')))[0].rows).toEqual([
    [0, 3],
  ]);
  const [slow] = await tried(lake, 'windows', { trigger: { processingTime: '5 minutes' } });
  expect(slow).toMatchObject({
    rows: [
      [0, 2],
      [10, 2],
    ],
    changed: { figures: { numBatches: 2, numLate: 0, triggerWaitMs: 180_000 } },
  });
  const [whole, reader] = await tried(lake, 'windows', { outputMode: 'complete' });
  expect(whole.rows).toEqual([
    [0, 2],
    [10, 2],
    [40, 1],
  ]);
  expect(reader.changed.error?.code).toBe('DELTA_SOURCE_TABLE_IGNORE_CHANGES');

  const variant = lake.workspace.flows.get('windows').config;
  const delays = await Tracing.use(lake.workspace, {}, (tracing) => tryDelays(tracing, 'windows', variant));
  expect(delays.map(({ delayMs, figures }) => [delayMs / 60_000, figures.numLate])).toEqual([
    [0, 2],
    [1, 2],
    [2, 2],
    [5, 1],
    [10, 1],
    [15, 1],
    [20, 1],
    [30, 0],
  ]);

  expect(
    (await tried(lake, 'windows', { sql: 'SELECT nope FROM STREAM z' })).map(({ changed }) => changed.error?.code),
  ).toEqual(['UNRESOLVED_COLUMN.WITH_SUGGESTION', 'STREAM_INPUT_MISSING']);
  await lake.query('DELETE FROM total');
  expect((await tried(lake, 'total', {}))[0].notes).toEqual([
    expect.stringMatching(/differs from the run without the change/),
  ]);
  const controller = new AbortController();
  const watching = { signal: controller.signal, onProgress: () => controller.abort() };
  await expect(tried(lake, 'windows', {}, watching)).rejects.toMatchObject({ code: 'CANCELLED' });
  expect(readdirSync(lake.workspace.compute.scratchFolder).filter((name) => /\.(delta|state)$/.test(name))).toEqual([]);
});

test('a hop that was built from steps keeps them when its delay changes', () => {
  const steps = (delay: string) =>
    fromSteps([
      { step: 'read', from: 'z' },
      { step: 'watermark', column: 't', delay },
    ]);
  expect(withTiming(steps('1 minute'), 'watermark', '2 hours')).toEqual(steps('2 hours'));
  expect([timingOf(steps('2 hours').sql, 'watermark'), timingOf(WINDOWS, 'window')]).toEqual(['2 hours', '10 minutes']);
});
