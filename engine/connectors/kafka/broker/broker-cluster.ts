// A real Kafka cluster, through kafkajs.
import type Broker from 'kafkajs/src/broker';
import { StudioError } from '../../../core/error';
import { assert, present } from '../../../core/invariants';
import {
  type Cluster,
  type Content,
  EARLIEST,
  LATEST,
  type Message,
  type MessagePages,
  type PartitionBounds,
  type PartitionRange,
  type TopicPartition,
  notKept,
  partitionName,
  sizeOf,
} from '../cluster';
import { Partitioner } from '../partitioner';
import { type BrokerSettings, Connections, isOfType, passing } from './connections';
import { decodeBatches, encodeBatch } from './records';
import { type Fetched, type TopicLayout, askBatches, askLayout, sendBatch } from './requests';
const PAGE_MESSAGES = 4096;
/** Well under the megabyte that a broker takes by default. */
const BATCH_BYTES = 1 << 18;
const RECORD_OVERHEAD_BYTES = 16;
/** A topic that has just been made takes a moment to appear. */
const CREATION_TRIES = 20;

function* inBatches(messages: readonly Content[]): Generator<Content[]> {
  let [batch, numBytes]: [Content[], number] = [[], 0];
  for (const message of messages) {
    const size = sizeOf(message) + RECORD_OVERHEAD_BYTES;
    if (batch.length > 0 && numBytes + size > BATCH_BYTES) {
      yield batch;
      [batch, numBytes] = [[], 0];
    }
    batch.push(message);
    numBytes += size;
  }
  if (batch.length > 0) yield batch;
}

class BrokerCluster implements Cluster {
  readonly address: string;
  private readonly connections: Connections;
  private readonly isolationLevel: number;
  private clusterId?: string;

  constructor(settings: BrokerSettings) {
    this.address = present(settings.servers[0]);
    // Kafka's own default would load the messages of an aborted transaction, and then those of its second try.
    const level = settings.options.choice('kafka.isolation.level', ['read_committed', 'read_uncommitted']);
    this.isolationLevel = level === 'read_uncommitted' ? 0 : 1;
    this.connections = new Connections(settings);
  }

  async id(): Promise<string> {
    if (this.clusterId === undefined) await this.connections.ask(() => this.layoutOf([]));
    return present(this.clusterId);
  }

  async topicNames(): Promise<string[]> {
    const topics = await this.connections.ask(() => this.layoutOf(undefined));
    return topics.flatMap(({ name, isInternal }) => (isInternal ? [] : [name])).sort();
  }

  boundsOf(names: readonly string[]): Promise<PartitionBounds[]> {
    return this.connections.ask(async () => {
      const topics = (await this.layoutOf(names)).sort((left, right) => (left.name < right.name ? -1 : 1));
      const [earliest, latest] = [await this.offsetsOf(topics, EARLIEST), await this.offsetsOf(topics, LATEST)];
      return topics.flatMap(({ name: topic, id: topicId, leaders }) =>
        Array.from(leaders, (_, partition) => {
          const key = partitionName({ topic, partition });
          return { topic, partition, topicId, earliest: present(earliest.get(key)), latest: present(latest.get(key)) };
        }),
      );
    });
  }

  offsetAt(at: TopicPartition, timestamp: number): Promise<number | undefined> {
    return this.connections.ask(async () => {
      const topics = [{ topic: at.topic, partitions: [{ partition: at.partition, timestamp }] }];
      const leader = await this.leaderOf(at);
      const answer = await leader?.listOffsets({ isolationLevel: this.isolationLevel, topics });
      const offset = Number(answer?.responses[0]?.partitions[0]?.offset);
      return offset >= 0 ? offset : undefined;
    });
  }

  async *read(range: PartitionRange): AsyncGenerator<readonly Message[]> {
    for (let { start } = range; start < range.end;) {
      const rest = { ...range, start };
      const { batches, aborted } = await this.fetch(rest);
      let page: Message[] = [];
      for await (const { messages, next } of decodeBatches(batches, rest, aborted)) {
        for (const message of messages) page.push(message);
        start = Math.max(start, next);
        if (page.length < PAGE_MESSAGES) continue;
        yield page;
        page = [];
      }
      assert(start > rest.start, 'A fetch has no whole batch.');
      yield page;
    }
  }

  async produce(topic: string, pages: MessagePages): Promise<void> {
    await this.create(topic);
    const ends = (await this.boundsOf([topic])).map(({ latest }) => latest);
    const partitioner = new Partitioner(topic, ends);
    for await (const page of pages)
      for (const [partition, own] of partitioner.split(page))
        for (const messages of inBatches(own)) await this.send({ topic, partition }, messages);
  }

  close(): Promise<void> {
    this.connections.close();
    return Promise.resolve();
  }

  private async layoutOf(names: readonly string[] | undefined, creates = false): Promise<TopicLayout[]> {
    const { clusterId, addresses, topics } = await askLayout(await this.connections.any(), names, creates);
    // A broker that is still starting knows neither itself nor its topics.
    if (addresses.length === 0) throw passing('It has not finished starting.');
    if ((this.clusterId ??= clusterId) === clusterId) return [...topics];
    throw new StudioError('KAFKA_CHECKPOINT_OF_OTHER_CLUSTER', {
      message: `Another cluster than before now answers at ${this.address}.`,
    });
  }

  /** Undefined when there is no such partition. */
  private async leaderOf(at: TopicPartition): Promise<Broker | undefined> {
    const [{ leaders } = { leaders: [] }] = await this.layoutOf([at.topic]);
    if (at.partition >= leaders.length) return undefined;
    const leader = leaders[at.partition];
    if (leader === undefined) throw passing(`${partitionName(at)} has no leader.`);
    return this.connections.to(leader);
  }

  /** By the names of the partitions. Each leader is asked once. */
  private async offsetsOf(topics: readonly TopicLayout[], timestamp: number): Promise<Map<string, number>> {
    const all = topics.flatMap(({ leaders }) => Array.from(leaders));
    const addresses = all.filter((address) => address !== undefined);
    if (addresses.length < all.length) throw passing('A partition has no leader.');
    this.connections.checkApproved(addresses);
    const offsets = new Map<string, number>();
    for (const address of new Set(addresses)) {
      const led = topics.map(({ name: topic, leaders }) => ({
        topic,
        partitions: leaders.flatMap((leader, partition) => (leader === address ? [{ partition, timestamp }] : [])),
      }));
      const broker = await this.connections.to(address);
      const { responses } = await broker.listOffsets({ isolationLevel: this.isolationLevel, topics: led });
      for (const { topic, partitions } of responses)
        for (const { partition, offset } of partitions)
          offsets.set(partitionName({ topic, partition }), Number(offset));
    }
    return offsets;
  }

  private fetch(range: PartitionRange): Promise<Fetched> {
    return this.connections.ask(async () => {
      const leader = await this.leaderOf(range);
      if (!leader) throw notKept(range);
      const fetched = await askBatches(leader, range, this.isolationLevel).catch((error: unknown) => {
        throw isOfType(error, 'OFFSET_OUT_OF_RANGE') ? notKept(range) : error;
      });
      if (fetched.batches.length > 0) return fetched;
      // A new leader may hold back messages that it has, so an empty answer alone is no loss.
      const latest = (await this.offsetsOf(await this.layoutOf([range.topic]), LATEST)).get(partitionName(range)) ?? 0;
      throw latest > range.start
        ? passing(`It does not give the messages of ${partitionName(range)}.`)
        : notKept(range);
    });
  }

  private create(topic: string): Promise<void> {
    let numTries = 0;
    return this.connections.ask(async () => {
      if ((await this.layoutOf([topic], true)).length > 0) return;
      if (++numTries < CREATION_TRIES) throw passing(`There is no topic ${topic} yet.`);
      throw new StudioError('KAFKA_TOPIC_NOT_FOUND', {
        message: `There is no topic ${topic} on ${this.address}, which does not make topics by itself.`,
        fix: 'Create it there first.',
      });
    });
  }

  private async send(to: TopicPartition, messages: readonly Content[]): Promise<void> {
    const batch = await encodeBatch(messages, Date.now());
    await this.connections.ask(async () => {
      const leader = await this.leaderOf(to);
      if (!leader) throw passing(`There is no partition ${partitionName(to)}.`);
      await sendBatch(leader, to, batch, this.connections.requestTimeoutMs);
    });
  }
}

export function openBroker(settings: BrokerSettings): Cluster {
  return new BrokerCluster(settings);
}
