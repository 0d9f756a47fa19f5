// A cell's stream while the workspace changes around it.
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { removeFlow } from '../../engine/editing/control/keep-flow';
import { fullRefresh, planReset } from '../../engine/editing/control/refresh';
import { renameNode } from '../../engine/editing/control/rename';
import { Workspace } from '../../engine/workspace/workspace';
import { notebookIn } from './notebook';

let workspace: Workspace;
let run: ReturnType<typeof notebookIn>['run'];

// Python takes seconds to start, so the tests share one.
beforeAll(async () => {
  workspace = await Workspace.open(realpathSync(mkdtempSync(join(tmpdir(), 'millpond-test-'))), { settleMs: 0 });
  ({ run } = notebookIn(workspace));
  await run('spark.sql("CREATE TABLE numbers AS SELECT 1 AS n")');
}, 120_000);

afterAll(async () => {
  await workspace.close();
  rmSync(workspace.folder, { recursive: true });
});

test('processAllAvailable waits through the new start that a replaced view brings', async () => {
  const printed = await run(`spark.sql("CREATE VIEW labelled AS SELECT n, 0 AS round FROM numbers")
seen = set()
def note(batch, _): seen.update(row.n for row in batch.collect())
query = spark.readStream.table("labelled").writeStream.foreachBatch(note).start()
for n in (2, 3, 4):
    spark.sql(f"INSERT INTO numbers VALUES ({n})")
    spark.sql(f"CREATE OR REPLACE VIEW labelled AS SELECT n, {n} AS round FROM numbers")
    query.processAllAvailable()
    print(sorted(seen), query.isActive)
query.stop()`);
  expect(printed).toBe('[1, 2] True\n[1, 2, 3] True\n[1, 2, 3, 4] True\n');
});

test('a stream that has failed stays ended when its view is mended', async () => {
  await run(`spark.sql("CREATE VIEW shares AS SELECT 1 / (n - n) AS share FROM numbers")
failed = spark.readStream.table("shares").writeStream.option("checkpointLocation", "shares").toTable("shared")`);
  expect((await workspace.streams.hop('to_shared').ended()).error?.code).toBe('DIVIDE_BY_ZERO');
  await run('spark.sql("CREATE OR REPLACE VIEW shares AS SELECT 1 / n AS share FROM numbers")');
  await workspace.streams.idle();
  expect(await run('print(failed.isActive, spark.table("shared").count())')).toBe('False 0\n');
});

test('what its code names is not renamed until the stream is deleted, and its cell then goes on', async () => {
  mkdirSync(join(workspace.folder, 'files'));
  writeFileSync(join(workspace.folder, 'files/1.json'), '{"n": 1}\n');
  const cell = `files = spark.readStream.schema("n INT").json("files")
query = files.writeStream.option("checkpointLocation", "loading").toTable("loaded")
query.processAllAvailable()
print(spark.table("loaded").count())`;
  await run(cell);
  for (const id of ['zone:files', 'stream:to_loaded', 'table:default.loaded'] as const)
    await expect(renameNode(workspace, id, 'other')).rejects.toMatchObject({ code: 'STREAM_IS_IN_A_CELL' });
  expect(await run('print(query.isActive)')).toBe('True\n');

  await removeFlow(workspace, 'to_loaded');
  expect([workspace.flows.find('to_loaded'), workspace.pipeline.zones]).toEqual([undefined, {}]);
  expect(await run('print(query.isActive)')).toBe('False\n');
  writeFileSync(join(workspace.folder, 'files/2.json'), '{"n": 2}\n');
  expect(await run(cell)).toBe('2\n');
});

test('a memory sink that starts over has each row once, and takes later ones', async () => {
  await run(`spark.sql("CREATE TABLE letters (letter STRING)")
def add(letter):
    spark.sql(f"INSERT INTO letters VALUES ('{letter}')")
query = spark.readStream.table("letters").writeStream.format("memory").queryName("held").start()
for letter in "ab":
    add(letter)
    query.processAllAvailable()`);
  await fullRefresh(workspace, 'held');
  await workspace.streams.idle();
  await run('add("c")');
  await workspace.streams.idle();
  expect(await run('print(sorted(row.letter for row in spark.table("held").collect()))')).toBe("['a', 'b', 'c']\n");
});

test.each([
  ['to_copies', '.format("json").option("checkpointLocation", "copying").start("copies")'],
  [
    'appending',
    '.queryName("appending").foreachBatch(lambda rows, _: rows.write.mode("append").saveAsTable("sums")).start()',
  ],
])('%s, whose sink cannot be emptied, does not start over unasked', async (name, sink) => {
  await run(`spark.readStream.table("numbers").writeStream${sink}.processAllAvailable()`);
  expect((await planReset(workspace, name)).risk).toContain('twice');
  await expect(fullRefresh(workspace, name)).rejects.toThrow('twice');
});

test('a stream into a topic is named after it, and its exception gives advice for code', async () => {
  await run(`spark.sql("CREATE TABLE words AS SELECT 'a' AS value")
sending = (spark.readStream.table("words").writeStream.format("kafka").option("kafka.bootstrap.servers", "localhost:9092")
    .option("topic", "said").option("checkpointLocation", "saying").start())
sending.processAllAvailable()
spark.sql("UPDATE words SET value = 'b'")`);
  await expect(run('sending.awaitTermination()')).rejects.toMatchObject({
    message: expect.stringContaining('The stream to_said stopped'),
    fix: expect.stringMatching(/full refresh of the stream.*a new checkpointLocation/),
  });
});
