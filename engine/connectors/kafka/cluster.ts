// What the workspace's topics and a real broker have in common.
import { StudioError } from '../../core/error';

export interface Header {
  readonly key: string;
  readonly value: Buffer | null;
}

export interface Content {
  readonly key: Buffer | null;
  /** Null for a tombstone. */
  readonly value: Buffer | null;
  readonly headers: readonly Header[];
}

export interface Message extends Content {
  readonly offset: number;
  readonly timestampMs: number;
  /** 0 for the producer's time, and 1 for the broker's. */
  readonly timestampType: number;
}

export interface OutgoingMessage extends Content {
  /** By default the key decides. */
  readonly partition?: number;
}

export interface TopicPartition {
  readonly topic: string;
  readonly partition: number;
}

export interface PartitionBounds extends TopicPartition {
  /** The first offset that is still kept. */
  readonly earliest: number;
  /** The offset that the next message will get. */
  readonly latest: number;
  /** Differs once the topic has been deleted and made again. */
  readonly topicId: string;
}

/** The end is not part of it. */
export interface PartitionRange extends TopicPartition {
  readonly start: number;
  readonly end: number;
}

export type MessagePages = AsyncIterable<readonly OutgoingMessage[]> | Iterable<readonly OutgoingMessage[]>;

/** The batch of a stream that some messages are. */
export interface SentBatch {
  readonly queryId: string;
  readonly batchId: number;
}

export interface Cluster {
  /** `host:port`. Absent for the workspace's own topics. */
  readonly address?: string;
  /** The same under any address. */
  id(): Promise<string>;
  topicNames(): Promise<string[]>;
  /** In order. A topic that does not exist has no partitions. */
  boundsOf(topics: readonly string[]): Promise<PartitionBounds[]>;
  /** That of the first message of this time or later, if there is one. */
  offsetAt(partition: TopicPartition, timestampMs: number): Promise<number | undefined>;
  /** In order. Offsets may have gaps. Where the range leaves what is kept, it fails with `notKept`. */
  read(range: PartitionRange): AsyncIterable<readonly Message[]>;
  /** Makes the topic if there is none. The messages are safe once it resolves. */
  produce(topic: string, pages: MessagePages, batch?: SentBatch): Promise<void>;
  close(): Promise<void>;
}

/** Kafka's own default. */
export const MAX_MESSAGE_BYTES = 1 << 20;

export function partitionName({ topic, partition }: TopicPartition): string {
  return `${topic}-${partition}`;
}

export function sizeOf({ key, value, headers }: Content): number {
  const own = (key?.length ?? 0) + (value?.length ?? 0);
  return headers.reduce((sum, header) => sum + Buffer.byteLength(header.key) + (header.value?.length ?? 0), own);
}

export function isTopicName(name: string): boolean {
  return /^[\w.-]{1,249}$/.test(name) && !/^\.\.?$/.test(name);
}

export function checkTopicName(name: string): void {
  if (isTopicName(name)) return;
  throw new StudioError('KAFKA_INVALID_TOPIC', { message: `"${name.slice(0, 300)}" cannot be the name of a topic.` });
}

export function notKept(range: PartitionRange): StudioError {
  return new StudioError('KAFKA_DATA_LOSS.COULD_NOT_READ_OFFSET_RANGE', {
    message: `Offsets ${range.start} to ${range.end - 1} of ${partitionName(range)} are not there to be read.`,
  });
}

export function placeOf({ address }: Pick<Cluster, 'address'>): string {
  return address === undefined ? 'in this workspace' : `on ${address}`;
}

/** Kafka's numbers for the two ends of a partition, in options and in requests. */
export const EARLIEST = -2;
export const LATEST = -1;
