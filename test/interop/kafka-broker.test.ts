// Against a real broker. MILLPOND_KAFKA_KILLS=100 adds that many kills at random moments.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import type { ErrorData } from '../../engine/core/error';
import { Random } from '../../engine/core/random';
import { Session } from '../../engine/session/session';
import { Workspace } from '../../engine/workspace/workspace';
import { PROGRAMS, TOPICS, runProgram } from '../kafka/programs';
import { idsFrom, message, range } from '../kafka/support';
import { notebookIn } from '../python/notebook';
import { startCli } from '../support/cli';
import { tempFolder } from '../support/temp';
import { traceForward } from '../support/trace';
import { PASSWORD, TestBroker, idMessages } from './kafka-broker';

let broker: TestBroker;

beforeAll(async () => void (broker = await TestBroker.start()));
afterAll(() => broker.kill());

function withHop(topic: string, options = '', folder = tempFolder(), address = broker.address) {
  const sql = idsFrom(topic, [`bootstrapServers => '${address}'`, options].filter(Boolean).join(', '));
  writeFileSync(
    join(folder, 'pipeline.json'),
    JSON.stringify({ formatVersion: 1, streams: { s: { sql, table: 'out' } } }),
  );
  return folder;
}

async function open(folder: string, approved = [broker.address]) {
  const secrets = { get: async ({ key }: { key: string }) => (key === 'right' ? PASSWORD : 'wrong horse') };
  const workspace = await Workspace.open(folder, { allow: approved.map((address) => `kafka://${address}`), secrets });
  onTestFinished(() => workspace.close());
  return workspace;
}

async function drain(workspace: Workspace) {
  return (await workspace.streams.drain()).get('s')?.error;
}

async function column(workspace: Workspace, sql = 'SELECT id FROM out ORDER BY id') {
  const session = new Session(workspace);
  return (await workspace.compute.jsonRows((await session.execute(sql))!).finally(() => session.close())).flat();
}

test('the programs print what they printed on Spark', async () => {
  await broker.createTopics(TOPICS);
  const workspace = await open(tempFolder());
  const notebook = notebookIn(workspace);
  for (const { name, text, printed } of PROGRAMS)
    expect.soft(await runProgram(workspace, notebook, broker.address, text), name).toBe(printed);
  expect(existsSync(join(workspace.folder, 'topics'))).toBe(false);
});

test.for(['gzip', 'snappy', 'lz4', 'zstd'])('it reads what the broker has compressed with %s', async (codec) => {
  await broker.createTopics([[codec, 1]], { 'compression.type': codec });
  await broker.sendIds(codec, range(0, 5000));
  const workspace = await open(withHop(codec, 'maxOffsetsPerTrigger => 3000'));
  expect(await drain(workspace)).toBeUndefined();
  expect(await column(workspace)).toEqual(range(0, 5000));
});

test("a trace tells the broker's message from the workspace's at the same place", async () => {
  await broker.createTopics([['twin', 1]]);
  await broker.sendIds('twin', [1]);
  const folder = tempFolder();
  const sql = `${idsFrom('twin', `bootstrapServers => '${broker.address}'`)} UNION ALL ${idsFrom('twin')}`;
  writeFileSync(
    join(folder, 'pipeline.json'),
    JSON.stringify({ formatVersion: 1, streams: { s: { sql, table: 'out' } } }),
  );
  const workspace = await open(folder);
  await workspace.topics.own.produce('twin', [[message({ id: 2 })]]);
  expect(await drain(workspace)).toBeUndefined();
  expect((await traceForward(workspace, 'twin/0@0', broker.address)).reached).toEqual({ out: [[1]] });
  expect((await traceForward(workspace, 'twin/0@0')).reached).toEqual({ out: [[2]] });
});

test('aborted transactions are left out, and an open one is waited for', async () => {
  await broker.createTopics([['paid', 1]]);
  const [first, second] = [broker.producer('first'), broker.producer('second')];
  await Promise.all([first.connect(), second.connect()]);
  onTestFinished(async () => void (await Promise.all([first.disconnect(), second.disconnect()])));
  const begin = async (producer: typeof first, ...ids: number[]) => {
    const transaction = await producer.transaction();
    // The key of the marker that ends an aborted transaction.
    const messages = idMessages(ids).map((one) => ({ ...one, key: Buffer.alloc(4) }));
    await transaction.send({ topic: 'paid', messages });
    return transaction;
  };
  const [aborted, kept] = [await begin(first, -1, -2), await begin(second, 1)];
  await aborted.abort();
  await (await begin(first, -3)).abort();
  await kept.commit();
  const unfinished = await begin(first, 2);
  const workspace = await open(withHop('paid', 'maxOffsetsPerTrigger => 2'));
  const loaded = async () => (await drain(workspace)) ?? column(workspace);
  await expect.poll(loaded).toEqual([1]);
  await unfinished.commit();
  await expect.poll(loaded).toEqual([1, 2]);
  const all = `read_kafka(bootstrapServers => '${broker.address}', subscribe => 'paid', \`kafka.isolation.level\` => 'read_uncommitted')`;
  expect(await column(workspace, `SELECT count(*) FROM ${all}`)).toEqual([5]);
});

test('added partitions are read, and expired offsets or a topic made again stop the stream', async () => {
  await broker.createTopics([['aging', 1]]);
  await broker.sendIds('aging', [0, 1]);
  const workspace = await open(withHop('aging'));
  await drain(workspace);
  await broker.admin((admin) => admin.createPartitions({ topicPartitions: [{ topic: 'aging', count: 3 }] }));
  await broker.sendIds('aging', range(2, 20));
  await drain(workspace);
  expect(await column(workspace)).toEqual(range(0, 20));

  await broker.sendIds('aging', range(20, 30));
  await broker.admin(async (admin) => {
    const partitions = await admin.fetchTopicOffsets('aging');
    await admin.deleteTopicRecords({ topic: 'aging', partitions });
  });
  expect(await drain(workspace)).toMatchObject({ code: 'KAFKA_DATA_LOSS.COULD_NOT_READ_OFFSET_RANGE' });
  await broker.admin((admin) => admin.deleteTopics({ topics: ['aging'] }));
  await broker.createTopics([['aging', 3]]);
  await broker.sendIds('aging', range(100, 200));
  expect(await drain(workspace)).toMatchObject({ message: 'The topic aging was deleted and made again.' });
  expect(await column(workspace)).toEqual(range(0, 20));
});

test("a checkpoint of the broker refuses the workspace's topics, and the other way round", async () => {
  await broker.createTopics([['either', 1]]);
  await broker.sendIds('either', [1]);
  for (const order of [
    [[broker.address], []],
    [[], [broker.address]],
  ]) {
    const folder = withHop('either');
    const [first, second] = [await open(folder, order[0]), await open(folder, order[1])];
    await first.topics.own.produce('either', [[message({ id: 2 })]]);
    expect(await drain(first)).toBeUndefined();
    expect(await drain(second)).toMatchObject({ code: 'KAFKA_CHECKPOINT_OF_OTHER_CLUSTER' });
  }
});

test('kill -9 at each phase loses and doubles nothing', async () => {
  await broker.createTopics([['killed', 3]]);
  const folder = withHop('killed', 'maxOffsetsPerTrigger => 30');
  const run = ['run', folder, '--allow', `kafka://${broker.address}`];
  const doomed = ['offsets.1$', 'results.1$', '_delta_log.0+2\\.json$', 'commits.1$', 'offsets.2$'];
  let numSent = 0;
  const sendMore = () => broker.sendIds('killed', range(numSent, (numSent += 100)));
  for (const pattern of doomed) {
    await sendMore();
    const program = [
      '--require',
      resolve('test/interop/kill-before.cjs'),
      'bin/millpond.js',
      ...run,
      '--available-now',
    ];
    const env = { ...process.env, KILL_BEFORE: pattern, MILLPOND_HOME: join(folder, 'home') };
    expect(spawnSync(process.execPath, program, { env }).signal, pattern).toBe('SIGKILL');
  }
  const random = new Random('kafka kills');
  for (let kill = 0; kill < Number(process.env.MILLPOND_KAFKA_KILLS ?? 0); kill++) {
    await sendMore();
    const { child, nextLine, ended } = startCli(...run, '--json');
    await nextLine();
    await delay(random.integer(0, 120));
    child.kill('SIGKILL');
    expect((await ended).stderr).not.toContain('Error');
  }
  const workspace = await open(folder);
  expect(await drain(workspace)).toBeUndefined();
  expect(await column(workspace)).toEqual(range(0, numSent));
});

test('a stream outlives a broker that is killed; then SASL over TLS lets in only the right password', async () => {
  await broker.createTopics([['lasting', 1]]);
  await broker.sendIds('lasting', [0, 1]);
  const workspace = await open(withHop('lasting'));
  const impatient = await open(withHop('lasting', '`kafka.default.api.timeout.ms` => 300'));
  const notices: ErrorData[] = [];
  workspace.subscribe((event) => void (event.kind === 'notice' && notices.push(event.notice)));
  await workspace.streams.start(['s']);
  await expect.poll(() => column(workspace)).toEqual([0, 1]);
  await broker.kill();
  expect(await drain(impatient)).toMatchObject({ code: 'KAFKA_BROKER_UNREACHABLE' });
  const { certificate, keystore } = await broker.restartWithLogin();
  await broker.sendIds('lasting', [2, 3]);
  await expect.poll(() => column(workspace)).toEqual([0, 1, 2, 3]);
  expect(notices).toMatchObject([{ code: 'KAFKA_BROKER_UNREACHABLE' }]);

  const folder = tempFolder();
  writeFileSync(join(folder, 'broker.pem'), certificate);
  writeFileSync(join(folder, 'key.p12'), keystore);
  const logIn = async (secret: string, trust = ", `kafka.ssl.truststore.location` => 'broker.pem'") => {
    const jaas = `PlainLoginModule required username="ann" password="{{secrets/kafka/${secret}}}";`;
    const options = `\`kafka.security.protocol\` => 'SASL_SSL', \`kafka.sasl.mechanism\` => 'PLAIN', \`kafka.sasl.jaas.config\` => '${jaas}'`;
    const key =
      ", `kafka.ssl.keystore.location` => 'key.p12', `kafka.ssl.keystore.password` => '{{secrets/kafka/right}}'";
    return open(withHop('lasting', options + key + trust, folder, broker.secureAddress), [broker.secureAddress]);
  };
  const errors = [await drain(await logIn('right', '')), await drain(await logIn('wrong'))];
  expect(errors).toMatchObject([{ code: 'KAFKA_ACCESS_DENIED' }, { code: 'KAFKA_ACCESS_DENIED' }]);
  const secure = await logIn('right');
  expect(await drain(secure)).toBeUndefined();
  expect(await column(secure)).toEqual([0, 1, 2, 3]);
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const stored = files.map((entry) => readFileSync(join(entry.parentPath, entry.name), 'latin1'));
  expect(stored.join() + JSON.stringify(errors)).not.toContain('horse');
});
