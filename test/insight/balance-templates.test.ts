import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { markFile } from '../../engine/landing/mark-file';
import { rowsReadByFile, totalsOf, unreadRows } from '../../engine/simulator/sent';
import { Simulator } from '../../engine/simulator/simulator';
import { createWorkspace, listTemplates } from '../../engine/simulator/templates';
import { FAULTS, type Fault } from '../../engine/simulator/types';
import { balanced, rowsBehind } from '../support/balance';
import { Lake } from '../support/lake';
import { tempFolder } from '../support/temp';

const SEED = 18;
const templates = (await listTemplates()).filter(({ land }) => land.length > 0).map(({ name }) => name);
/** A run follows each group, so that rows meet the state and the watermark of earlier batches. */
const ROUNDS: Fault[][] = [
  ['outOfOrder', 'duplicates', 'resent'],
  ['newColumn', 'changedType', 'emptyFile', 'late'],
  ['malformedRow', 'corruptFile', 'halfWritten'],
];

async function playEveryFault(template: string) {
  const lake = new Lake(tempFolder());
  await createWorkspace(lake.folder, template, { clock: lake.clock });
  onTestFinished(() => lake.workspace.close());
  const { workspace } = await lake.reopen();
  const graph = await workspace.flows.graph();
  const zones = Object.keys(workspace.pipeline.zones).filter((zone) => graph.loadersOf(zone).length > 0);
  const simulator = new Simulator(workspace);
  await lake.run();
  for (const faults of ROUNDS) {
    for (const zone of zones) {
      for (const fault of faults) {
        const { name } = await simulator.land(zone, { numRows: 150, faults: [fault], seed: SEED });
        if (fault !== 'corruptFile') continue;
        await lake.attempt(graph.loadersOf(zone)[0].name);
        await markFile(workspace, zone, name, 'setAside');
      }
    }
    for (const topic of Object.keys(workspace.pipeline.topics ?? {}))
      for (const fault of faults) await simulator.land(`topic:${topic}`, { numRows: 150, faults: [fault], seed: SEED });
    // A value of another type stops a hop that casts it, which advises keeping such rows aside.
    for (const [name, { error }] of await workspace.streams.drain())
      if (error?.code === 'CAST_INVALID_INPUT')
        await lake.edit(({ streams }) => void (streams[name].failedCasts = 'setAside'));
    await lake.run();
    await simulator.finishWriting();
  }
  return { lake, workspace, graph, zones, simulator };
}

test('the rounds have every fault', () => {
  expect(ROUNDS.flat().sort()).toEqual(Object.keys(FAULTS).sort());
});

test.each(templates)('%s adds up to the row under every fault', { timeout: 240_000 }, async (template) => {
  const { lake, workspace, graph, zones, simulator } = await playEveryFault(template);
  const balances = new Map<string, Awaited<ReturnType<typeof balanced>>>();
  for (const { name } of graph.hops) balances.set(name, await balanced(workspace, name));

  for (const [name, { table, autoCdc }] of Object.entries(workspace.pipeline.streams))
    if (!autoCdc)
      expect(await lake.rows(`SELECT count(*) FROM ${table}`), name).toEqual([[balances.get(name)!.written]]);
  for (const { name, inputs } of graph.hops) {
    const writers = inputs.flatMap((input) =>
      input.isStreaming && 'folder' in input ? graph.writersOf(input.folder) : [],
    );
    const numUpstream = writers.reduce((sum, writer) => sum + balances.get(writer.name)!.written!, 0);
    if (writers.length > 0) expect(balances.get(name)!.read, name).toBe(numUpstream);
  }
  for (const zone of zones) {
    const [files, read] = [await simulator.sent(zone), rowsReadByFile(await lake.ledger(zone))];
    const unread = files.filter((file) => unreadRows(file, read) > 0);
    expect(unread.flatMap(({ faults }) => faults).filter((fault) => fault !== 'halfWritten')).toEqual(['corruptFile']);
    const numUnread = unread.reduce((sum, file) => sum + unreadRows(file, read), 0);
    expect(balances.get(graph.loadersOf(zone)[0].name)!.read, zone).toBe(totalsOf(files).numRows - numUnread);
  }
  if (template !== 'clicks') return;

  // This template drops what is late or repeated, one hop after the zone. Each such row is found in its file.
  const { rowsOf } = totalsOf(await simulator.sent('clicks'));
  // The malformed row and the half-written one are both all NULL, so the second is a duplicate too.
  const duplicate = rowsOf.duplicates + rowsOf.resent + 1;
  expect(balances.get('drop_duplicates')).toMatchObject({ late: rowsOf.late, duplicate });
  for (const term of ['late', 'duplicate'] as const) {
    const rows = await rowsBehind(workspace, 'drop_duplicates', term);
    expect(new Set(rows.map(({ file, line }) => `${file}:${line}`)).size).toBe(balances.get('drop_duplicates')![term]);
    for (const { file, line, click_id: id } of rows.filter((row) => row.click_id !== null)) {
      const lines = readFileSync(lake.path('landing/clicks', String(file)), 'utf8').split('\n');
      expect(JSON.parse(lines[Number(line) - 1]).click_id).toBe(id);
    }
  }
});
