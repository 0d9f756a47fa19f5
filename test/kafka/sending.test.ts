import { existsSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { topicSteps } from '../../engine/editing/authoring/topic-steps';
import { compileSteps } from '../../engine/editing/authoring/steps-query';
import { reportBatch } from '../../engine/insight/batch-report';
import { diagnoseTable } from '../../engine/insight/diagnose';
import { reportEventTimes } from '../../engine/insight/event-times';
import { landFile } from '../../engine/landing/landing';
import { sampleTopic } from '../../engine/landing/topic-sample';
import { sendEvent } from '../../engine/simulator/repairs';
import { Simulator } from '../../engine/simulator/simulator';
import { cli, parseLines } from '../support/cli';
import { type Lake, scenario } from '../support/lake';
import { tempFolder } from '../support/temp';
import { idsFrom, sendIds } from './support';

function messages(lake: Lake) {
  return lake.rows(`SELECT string(key), string(value) FROM read_kafka(subscribe => 't') ORDER BY offset`);
}

test.for([
  ['plain', Buffer.from('a:é\nb:x:y')],
  ['with a mark, CRLF and empty lines', Buffer.from('\ufeffa:é\r\n\r\nb:x:y\r\n')],
  ['with lone CRs', Buffer.from('a:é\rb:x:y\r')],
  ['UTF-16', Buffer.from('\ufeffa:é\r\nb:x:y\r\n', 'utf16le')],
  ['UTF-16, big end first', Buffer.from('\ufeffa:é\nb:x:y', 'utf16le').swap16()],
  ['gzip', gzipSync('a:é\nb:x:y\n')],
] as const)('the lines of a file become messages: %s', async ([, bytes]) => {
  const lake = await scenario();
  await landFile(lake.workspace, 'topic:t', { name: 'f', bytes }, { keySeparator: ':' });
  expect(await messages(lake)).toEqual([
    ['a', 'é'],
    ['b', 'x:y'],
  ]);
});

test('bytes that are no text are sent as they are, and damaged UTF-16 is not sent', async () => {
  const lake = await scenario();
  const send = (hex: string) => landFile(lake.workspace, 'topic:t', { name: 'f', bytes: Buffer.from(hex, 'hex') });
  await send('61ff80');
  await send('efbbbf62ff');
  await expect(send('fffe610062')).rejects.toMatchObject({ code: 'FILE_ENCODING_MISMATCH' });
  expect(await lake.rows("SELECT hex(value) FROM read_kafka(subscribe => 't')")).toEqual([['61FF80'], ['62FF']]);
});

test.for([
  ['a:1\nno key', 'Line 2 has no ":"'],
  [`a:${'x'.repeat(2 ** 16 - 3)}\r\nb:1\rno key`, 'Line 3 has no ":"'],
  ['a:1\nb:\0', 'Line 2 is not text'],
  ['[\n  {"id": 1}\n]', 'Line 1 begins JSON that is spread'],
  [`a:${'x'.repeat(2 ** 20)}`, 'Line 1 has more than'],
])('a file with a line that is no message sends nothing (%#)', async ([bytes, cause]) => {
  const lake = await scenario();
  await expect(
    landFile(lake.workspace, 'topic:t', { name: 'f', bytes: bytes! }, { keySeparator: ':' }),
  ).rejects.toThrow(cause);
  expect(existsSync(lake.path('topics/t'))).toBe(false);
});

test('land makes a topic only when told to, reaches no broker that is not allowed, and trace finds the message', async () => {
  const lake = await scenario({ streams: { s: { sql: idsFrom('t'), table: 'out' } } });
  const file = lake.path('ids.json');
  writeFileSync(file, '{"id": 5}\n{"id": 6}\n');
  const land = (...args: string[]) => cli('land', lake.folder, ...args);
  expect((await land('other', file)).stderr).toContain('pass --topic');
  expect((await land('kafka://broker.invalid:9092/t', file)).stderr).toContain('KAFKA_BROKER_NOT_ALLOWED');
  expect((await land('../other', file, '--topic')).stderr).toContain('KAFKA_INVALID_TOPIC');
  expect((await land('t', file)).stdout).toBe('Sent 2 messages from ids.json to t.\n');
  await lake.run();
  const traced = await cli('trace', lake.folder, 'out', '--where', 'id = 6', '--json');
  expect(parseLines(traced.stdout)).toEqual([{ sources: [{ topic: 't', partition: 0, offset: 1 }] }]);
});

test('slips with a topic get advice that can be followed', async () => {
  const lake = await scenario({ topics: { orders: {}, refunds: {} } });
  expect((await cli('land', lake.folder, 'ordrs')).stderr).toContain(
    'no zone or topic "ordrs". Did you mean "orders"?',
  );
  for (const key of ['auto.offset.reset', 'kafka.auto.offset.reset']) {
    const reading = lake.rows(`SELECT * FROM read_kafka(subscribe => 'orders', \`${key}\` => 'earliest')`);
    await expect(reading).rejects.toMatchObject({ fix: expect.stringContaining('with the option startingOffsets') });
  }

  await sendIds(lake, 'orders', 1);
  const script = lake.path('load.py');
  writeFileSync(
    script,
    `for topic in ("orders", "refunds"):
    reader = spark.readStream.format("kafka").option("kafka.bootstrap.servers", "localhost:9092")
    writer = reader.option("subscribe", topic).option("startingOffsets", "earliest").load().writeStream
    writer.option("checkpointLocation", "checkpoint").trigger(availableNow=True).toTable("out").awaitTermination()`,
  );
  const { stderr } = await cli('python', lake.folder, script);
  expect(stderr).toContain('a new checkpointLocation');
  expect(stderr).not.toMatch(/pipeline\.json|--full-refresh/);
});

test("the simulator's faults of files have their like in a topic", async () => {
  const lake = await scenario({ topics: { t: { generator: 'heart-rate', key: 'mrn' } } });
  const simulator = new Simulator(lake.workspace);
  await simulator.land('topic:t', { numRows: 4 });
  const first = await messages(lake);
  expect(first.map(([key]) => Number(key))).toEqual(first.map(([, value]) => JSON.parse(String(value)).mrn));
  for (const fault of ['resent', 'emptyFile', 'halfWritten'] as const)
    await simulator.land('topic:t', { numRows: 6, faults: [fault] });
  const stalled = await messages(lake);
  expect([stalled.slice(4, 8), stalled[8]![1], stalled.length]).toEqual([first, null, 12]);
  await simulator.finishWriting();
  expect(await messages(lake)).toHaveLength(15);
});

test('the proposed steps parse the JSON, and an event of a chosen time is sent through them', async () => {
  const lake = await scenario();
  const bytes = '{"Key": 1, "price": 2.0, "at": "2024-05-01 10:00:00"}\nnot JSON\n';
  await landFile(lake.workspace, 'topic:t', { name: 'f', bytes });
  const { columns } = (await sampleTopic(lake.workspace, 't'))!;
  const sql = compileSteps(topicSteps("read_kafka(subscribe => 't', startingOffsets => 'earliest')", columns));
  const counts = `SELECT window.end AS e, count(*) AS n FROM STREAM b WATERMARK at DELAY OF INTERVAL 1 MINUTE GROUP BY window(at, '1 hour')`;
  await lake.edit((pipeline) => void (pipeline.streams = { b: { sql, table: 'b' }, c: { sql: counts, table: 'c' } }));
  await lake.run();
  expect(await lake.rows('SELECT value_Key, typeof(price), length(value) FROM b ORDER BY offset')).toEqual([
    [1, 'double', 53],
    [null, 'double', 8],
  ]);
  await sendEvent(lake.workspace, new Simulator(lake.workspace), 'c', Date.UTC(2024, 4, 1, 12));
  await lake.run();
  expect(await lake.rows('SELECT hour(e), n FROM c')).toEqual([[11, 1]]);
});

test("the debugger names a batch's offsets, and the event-time chart has its messages", async () => {
  const times = `SELECT timestamp_seconds(id) AS at FROM (${idsFrom('t')})`;
  const sql = `SELECT count(*) AS n FROM (${times}) WATERMARK at DELAY OF INTERVAL 1 SECOND GROUP BY window(at, '1 minute')`;
  const lake = await scenario({ streams: { s: { sql, table: 'out', trigger: { once: true } } } });
  await sendIds(lake, 't', 5, 70);
  lake.crashAfter = (_stream, phase) => phase === 'plan';
  await lake.attempt();
  expect((await reportBatch(lake.workspace, 's'))?.inputs).toMatchObject([{ name: 't', range: 'offsets t-0: 0 to 1' }]);
  lake.crashAfter = undefined;
  await lake.run();
  const { batches } = await reportEventTimes(lake.workspace, 's');
  expect(batches[0]).toMatchObject({ numRows: 2, timesMs: [5000, 70_000] });
});

test('an empty table is put down to its empty topic', async () => {
  const lake = await scenario({ topics: { t: {} }, streams: { s: { sql: idsFrom('t'), table: 'out' } } });
  await lake.run();
  expect(await diagnoseTable(lake.workspace, 'out')).toMatchObject({
    sentence: expect.stringContaining('No message has been sent to t.'),
  });
});

test("an export reads the broker with Spark's connector and holds no secret, and Spark is not started on a topic", async () => {
  const jaas = 'PlainLoginModule required password="{{secrets/kafka/pass}}";';
  const sql = idsFrom('t', `bootstrapServers => 'broker.invalid:9092', \`kafka.sasl.jaas.config\` => '${jaas}'`);
  const lake = await scenario({ streams: { s: { sql, table: 'out' } } });
  const exported = async (target: string, file: RegExp) => {
    const folder = tempFolder();
    expect(await cli('export', lake.folder, '--to', target, '--out', folder)).toMatchObject({ status: 0 });
    return readFileSync(
      join(
        folder,
        readdirSync(folder).find((name) => file.test(name))!,
      ),
      'utf8',
    );
  };
  const code = await exported('pyspark', /^pipeline\.py$/);
  for (const part of [
    'readStream.format("kafka")',
    '"kafka.bootstrap.servers", "broker.invalid:9092"',
    '"read_committed"',
  ])
    expect(code).toContain(part);
  expect(code).toContain(`password="' + environ["SECRET_KAFKA_PASS"] + '";'`);
  expect(await exported('databricks', /\.py$/)).toContain('dbutils.secrets.get("kafka", "pass")');
  expect((await cli('run', lake.folder, '--engine', 'spark')).stderr).toContain('s reads a topic');
});

test("the simulator keeps a topic's settings", async () => {
  const lake = await scenario({ topics: { orders: {} } });
  const simulator = new Simulator(lake.workspace);
  await simulator.changeSettings('topic:orders', { numRows: 40 });
  await simulator.changeSettings('topic:orders', { faults: ['late'] });
  expect(await new Simulator(lake.workspace).settings('topic:orders')).toMatchObject({ numRows: 40, faults: ['late'] });
});
