// The topics that live in the workspace. Messages count once topic.json names them, so a write is all or nothing.
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { z } from 'zod';
import type { TopicConfig } from '../../catalog/declarations';
import type { Clock } from '../../core/clock';
import { StudioError } from '../../core/error';
import { rm } from '../../core/file-moves';
import { listFolder, readTextIfExists, statIfExists, writeFileAtomic } from '../../core/files';
import { present } from '../../core/invariants';
import { type JsonFormat, parseJsonFile } from '../../core/json-file';
import { withLock } from '../../core/lock';
import { checkPath } from '../../core/system-paths';
import {
  type Cluster,
  type Message,
  type MessagePages,
  type PartitionBounds,
  type PartitionRange,
  type SentBatch,
  type TopicPartition,
  checkTopicName,
  isTopicName,
  notKept,
} from './cluster';
import { Partitioner } from './partitioner';
import { PartitionFiles, partitionShape } from './segments';

const TOPICS_FOLDER = 'topics';
const WORKSPACE_CLUSTER_ID = 'workspace';
const STATE_FILE = 'topic.json';
const FORMAT_VERSION = 1;

const stateShape = z.object({
  formatVersion: z.literal(FORMAT_VERSION),
  name: z.string(),
  /** Empty until the topic has been written to. */
  id: z.string(),
  partitions: z.array(partitionShape),
  /** The last batch of each stream that writes here, so that one which is run again is not added twice. */
  lastBatches: z.record(z.string(), z.number()),
});
type TopicState = z.output<typeof stateShape>;

export class WorkspaceTopics implements Cluster {
  private readonly folder: string;
  private readonly listeners = new Set<() => void>();

  constructor(
    workspaceFolder: string,
    private readonly clock: Clock,
    private readonly declared: () => Readonly<Record<string, TopicConfig>>,
  ) {
    this.folder = join(workspaceFolder, TOPICS_FOLDER);
  }

  id(): Promise<string> {
    return Promise.resolve(WORKSPACE_CLUSTER_ID);
  }

  folderOf(topic: string): string {
    checkTopicName(topic);
    return join(this.folder, topic);
  }

  configOf(topic: string): TopicConfig | undefined {
    const declared = this.declared();
    return Object.hasOwn(declared, topic) ? declared[topic] : undefined;
  }

  /** Hears of what this process writes. */
  subscribe(listener: () => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  async topicNames(): Promise<string[]> {
    const names = new Set(Object.keys(this.declared()));
    for (const { name } of await listFolder(this.folder))
      if (isTopicName(name) && (await statIfExists(join(this.folder, name, STATE_FILE)))) names.add(name);
    return [...names].sort();
  }

  async boundsOf(topics: readonly string[]): Promise<PartitionBounds[]> {
    const states = await Promise.all(topics.map((topic) => this.stateOf(topic)));
    return states.flatMap(({ name: topic, id: topicId, partitions }) =>
      partitions.map(({ earliest, latest }, partition) => ({ topic, partition, earliest, latest, topicId })),
    );
  }

  async offsetAt({ topic, partition }: TopicPartition, timestampMs: number): Promise<number | undefined> {
    return this.filesOf(await this.stateOf(topic))[partition]?.offsetAt(timestampMs);
  }

  async *read(range: PartitionRange): AsyncGenerator<readonly Message[]> {
    const files = this.filesOf(await this.stateOf(range.topic))[range.partition];
    for (let start = range.start; start < range.end;) {
      const isKept = files && start >= files.state.earliest && start < files.state.latest;
      const messages = isKept ? await files.read(start, range.end) : undefined;
      if (!messages) throw notKept({ ...range, start });
      start += messages.length;
      yield messages;
    }
  }

  async produce(topic: string, pages: MessagePages, batch?: SentBatch): Promise<void> {
    checkPath(this.folderOf(topic));
    await this.locked(topic, async () => {
      const state = await this.stateOf(topic, 1);
      if (batch && batch.batchId === state.lastBatches[batch.queryId]) return;
      this.checkPartitions(state);
      const partitions = this.filesOf(state);
      const ends = state.partitions.map(({ latest }) => latest);
      const partitioner = new Partitioner(topic, ends);
      for await (const page of pages)
        for (const [index, own] of partitioner.split(page))
          await present(partitions[index]).append(own, this.clock.nowMs());
      for (const files of partitions) {
        await files.flush();
        await this.expire(topic, files);
      }
      if (batch) state.lastBatches[batch.queryId] = batch.batchId;
      const text = JSON.stringify({ ...state, id: state.id || randomUUID() }, null, 2);
      await writeFileAtomic(join(this.folderOf(topic), STATE_FILE), `${text}\n`);
      for (const files of partitions) await files.sweep();
    });
  }

  /** Its messages go, and offsets count from 0 again. */
  delete(topic: string): Promise<void> {
    const folder = this.folderOf(topic);
    return this.locked(topic, async () => {
      await rm(join(folder, STATE_FILE), { force: true });
      await rm(folder, { recursive: true, force: true });
    });
  }

  close(): Promise<void> {
    return Promise.resolve();
  }

  private async locked(topic: string, work: () => Promise<void>): Promise<void> {
    await withLock(join(this.folder, `.${topic.toLowerCase()}.lock`), work);
    for (const listener of this.listeners) listener();
  }

  /** With the partitions that pipeline.json has added since it was stored. */
  private async stateOf(topic: string, leastPartitions = 0): Promise<TopicState> {
    const text = await readTextIfExists(join(this.folderOf(topic), STATE_FILE));
    const format: JsonFormat<TopicState> = {
      fileName: `${TOPICS_FOLDER}/${topic}/${STATE_FILE}`,
      version: FORMAT_VERSION,
      shape: stateShape,
      code: 'TOPIC_DAMAGED',
      keys: [],
    };
    const state: TopicState =
      text === undefined
        ? { formatVersion: FORMAT_VERSION, name: topic, id: '', partitions: [], lastBatches: {} }
        : parseJsonFile(text, format);
    if (state.name !== topic && state.name.toLowerCase() === topic.toLowerCase()) {
      const message = `The topics ${topic} and ${state.name} would share a folder on this disk.`;
      throw new StudioError('KAFKA_INVALID_TOPIC', { message, fix: 'Give one of them another name.' });
    }
    const config = this.configOf(topic);
    const wanted = config ? (config.partitions ?? 1) : leastPartitions;
    while (state.partitions.length < wanted) state.partitions.push({ earliest: 0, latest: 0, segments: [] });
    return { ...state, name: topic };
  }

  private checkPartitions({ name, partitions: { length } }: TopicState): void {
    const { partitions = length } = this.configOf(name) ?? {};
    if (partitions >= length) return;
    throw new StudioError('KAFKA_INVALID_TOPIC', {
      message: `${name} has ${length} partitions, and as in Kafka they cannot become ${partitions}.`,
      fix: `Set its partitions back to ${length}, or delete its messages.`,
    });
  }

  private filesOf({ name, partitions }: TopicState): PartitionFiles[] {
    return partitions.map((state, index) => new PartitionFiles(join(this.folderOf(name), String(index)), state));
  }

  private async expire(topic: string, files: PartitionFiles): Promise<void> {
    const { retentionMs, retentionMessages } = this.configOf(topic) ?? {};
    const { latest } = files.state;
    if (retentionMessages !== undefined) files.expireBefore(latest - retentionMessages);
    if (retentionMs !== undefined)
      files.expireBefore((await files.offsetAt(this.clock.nowMs() - retentionMs)) ?? latest);
  }
}
