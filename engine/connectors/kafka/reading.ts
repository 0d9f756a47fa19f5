// The options of reading topics, checked, and what they come to on a cluster.
import { z } from 'zod';
import { checkOptions } from '../../core/check-options';
import { StudioError } from '../../core/error';
import { present } from '../../core/invariants';
import type { Options } from '../../core/options';
import { didYouMean } from '../../core/suggest';
import { regexPosition } from '../../sql';
import {
  type Cluster,
  EARLIEST,
  LATEST,
  type PartitionBounds,
  checkTopicName,
  partitionName,
  placeOf,
} from './cluster';
import { type Offsets, type Position, offsetIn, positionsIn } from './offsets';
const SUBSCRIBING = ['subscribe', 'subscribePattern', 'assign'];
const DEFAULT_TRIGGER_DELAY_MS = 15 * 60_000;
const UNIT_MS: Readonly<Record<string, number>> = { '': 1, ms: 1, s: 1e3, m: 6e4, min: 6e4, h: 36e5, d: 864e5 };

const assignedShape = z.record(z.string(), z.array(z.int().min(0)).min(1));
const offsetsShape = z.record(z.string(), z.record(z.string().regex(/^\d+$/), z.int().min(EARLIEST)));

export interface Subscribed {
  /** The topics that it names, in order. A pattern names none. */
  readonly topics: readonly string[];
  readonly pattern?: { readonly text: string; matches(topic: string): boolean };
  readonly assigned?: Readonly<Record<string, readonly number[]>>;
}

export interface Subscription extends Subscribed {
  /** As Spark's progress describes it. */
  readonly description: string;
}

/** Where reading starts or ends: one number for all partitions, or one for each. */
export interface Limit {
  readonly side: 'starting' | 'ending';
  readonly isTime: boolean;
  readonly at: number | Offsets;
}

export interface Reading {
  readonly subscription: Subscription;
  readonly start: Limit;
  readonly end: Limit;
  /** Whether a starting time that no message has reached means the end, and not an error. */
  readonly startsLateAtEnd: boolean;
  readonly failsOnDataLoss: boolean;
  readonly includesHeaders: boolean;
  readonly maxPerBatch?: number;
  readonly minPerBatch?: number;
  readonly maxDelayMs: number;
}

function jsonOption<Value>(options: Options, key: string, shape: z.ZodType<Value>, expected: string): Value {
  try {
    return shape.parse(JSON.parse(present(options.get(key))));
  } catch {
    return options.refuse(key, expected);
  }
}

export function subscriptionOf(options: Options): Subscription {
  const given = SUBSCRIBING.filter((key) => options.has(key));
  const [key] = given;
  if (key === undefined || given.length > 1) {
    const message = `Reading Kafka takes one of the options ${SUBSCRIBING.join(', ')}, but ${given.length} are given.`;
    throw new StudioError('INVALID_OPTION_VALUE', { message, fix: 'To read one topic, set subscribe to its name.' });
  }
  const text = present(options.get(key)).trim();
  if (key === 'subscribePattern') {
    if (!text) options.refuse(key, 'a regular expression');
    const pattern = { text, matches: (topic: string) => regexPosition(topic, text) > 0 };
    // One that is malformed fails now, and not only once there is a topic.
    pattern.matches('');
    return { description: `SubscribePattern[${text}]`, topics: [], pattern };
  }
  const assigned = key === 'assign' ? jsonOption(options, key, assignedShape, 'JSON such as {"orders": [0, 1]}') : null;
  const named = assigned ? Object.keys(assigned) : text.split(',').flatMap((name) => name.trim() || []);
  if (named.length === 0) options.refuse(key, 'at least one topic');
  named.forEach(checkTopicName);
  const topics = [...new Set(named)].sort();
  if (!assigned) return { description: `Subscribe[${named.join(', ')}]`, topics };
  const partitions = Object.entries(assigned).flatMap(([topic, own]) => own.map((number) => `${topic}-${number}`));
  return { description: `Assign[${partitions.join(', ')}]`, topics, assigned };
}

function limitOf(options: Options, side: Limit['side'], fallback: number): Limit {
  const time = options.integer(`${side}Timestamp`, 0);
  if (time !== undefined) return { side, isTime: true, at: time };
  const [byTime, key] = [`${side}OffsetsByTimestamp`, `${side}Offsets`];
  if (options.has(byTime))
    return {
      side,
      isTime: true,
      at: jsonOption(options, byTime, offsetsShape, 'JSON such as {"orders": {"0": 1000}}'),
    };
  const word = options.get(key)?.trim().toLowerCase();
  const named = word === undefined ? fallback : word === 'earliest' ? EARLIEST : word === 'latest' ? LATEST : undefined;
  const expected = 'earliest, latest, or JSON such as {"orders": {"0": 23, "1": -2}}';
  return { side, isTime: false, at: named ?? jsonOption(options, key, offsetsShape, expected) };
}

function uses({ isTime, at }: Limit, offset: number): boolean {
  return !isTime && (typeof at === 'number' ? at === offset : positionsIn(at).some((one) => one.offset === offset));
}

function delayOf(options: Options): number {
  const text = options.get('maxTriggerDelay');
  if (text === undefined) return DEFAULT_TRIGGER_DELAY_MS;
  const [, digits, unit = ''] = /^(\d+)(ms|s|m|min|h|d)?$/.exec(text.trim().toLowerCase()) ?? [];
  return digits
    ? Number(digits) * present(UNIT_MS[unit])
    : options.refuse('maxTriggerDelay', 'a time such as 30s or 15m');
}

/** Whoever knows Kafka's own consumers tries their setting first. */
function refuseOffsetReset(options: Options): void {
  const key = options.keys().find((one) => /^(kafka\.)?auto\.offset\.reset$/i.test(one));
  if (key === undefined) return;
  throw new StudioError('INVALID_OPTION_VALUE', {
    message: `As in Spark, "${key}" does not say where reading starts.`,
    fix: 'Replace it with the option startingOffsets, which takes earliest or latest too.',
  });
}

export function readingOf(options: Options, isStreaming: boolean): Reading {
  refuseOffsetReset(options);
  checkOptions(options, 'kafkaReader');
  const reading: Reading = {
    subscription: subscriptionOf(options),
    start: limitOf(options, 'starting', isStreaming ? LATEST : EARLIEST),
    end: limitOf(options, 'ending', LATEST),
    startsLateAtEnd: options.choice('startingOffsetsByTimestampStrategy', ['error', 'latest']) === 'latest',
    failsOnDataLoss: options.boolean('failOnDataLoss') ?? true,
    includesHeaders: options.boolean('includeHeaders') ?? false,
    maxPerBatch: options.integer('maxOffsetsPerTrigger', 1),
    minPerBatch: options.integer('minOffsetsPerTrigger', 0),
    maxDelayMs: delayOf(options),
  };
  const { start, end, minPerBatch = 0, maxPerBatch = Infinity } = reading;
  const ending = options.keys().find((key) => /^ending(Offsets|Timestamp)/i.test(key));
  if (isStreaming && ending) {
    const message = `A stream has no end, so it cannot have the option ${ending}.`;
    throw new StudioError('INVALID_OPTION_VALUE', { message, fix: 'Remove it, or read the topic as a batch.' });
  }
  if (!isStreaming && uses(start, LATEST)) options.refuse('startingOffsets', 'something other than latest, in a batch');
  if (uses(end, EARLIEST)) options.refuse('endingOffsets', 'something other than earliest');
  if (minPerBatch > maxPerBatch) options.refuse('minOffsetsPerTrigger', 'at most maxOffsetsPerTrigger');
  return reading;
}

/** As in Spark, a pattern may match anywhere in a name. */
async function subscribedTopics(cluster: Cluster, { topics, pattern }: Subscribed): Promise<readonly string[]> {
  return pattern ? (await cluster.topicNames()).filter((name) => pattern.matches(name)) : topics;
}

export async function subscribedPartitions(cluster: Cluster, subscription: Subscribed): Promise<PartitionBounds[]> {
  const { assigned } = subscription;
  const all = await cluster.boundsOf(await subscribedTopics(cluster, subscription));
  return assigned ? all.filter(({ topic, partition }) => assigned[topic]?.includes(partition)) : all;
}

/** Names a topic or a partition that is asked for, and is not among those found. */
export async function missingFrom(
  cluster: Cluster,
  { topics, assigned = {} }: Subscription,
  found: readonly PartitionBounds[],
): Promise<StudioError | undefined> {
  const names = new Set(found.map(partitionName));
  const partitions = Object.entries(assigned).flatMap(([topic, own]) => own.map((number) => `${topic}-${number}`));
  const partition = partitions.find((name) => !names.has(name));
  const topic = topics.find((name) => !found.some((one) => one.topic === name));
  if (partition === undefined && topic === undefined) return undefined;
  const known = await cluster.topicNames();
  const isOfTopic = topic !== undefined && !known.includes(topic);
  return new StudioError('KAFKA_TOPIC_NOT_FOUND', {
    message: isOfTopic
      ? `There is no topic ${topic} ${placeOf(cluster)}.${didYouMean(topic, known)}`
      : `There is no partition ${partition} ${placeOf(cluster)}.`,
  });
}

function checkSamePartitions({ side, isTime }: Limit, given: Offsets, found: readonly PartitionBounds[]): void {
  const [named, read] = [positionsIn(given), found].map((all) => all.map(partitionName).sort().join(', ') || 'none');
  if (named === read) return;
  const code = isTime ? 'KAFKA_TIMESTAMP_OFFSET_DOES_NOT_MATCH_ASSIGNED' : 'KAFKA_START_OFFSET_DOES_NOT_MATCH_ASSIGNED';
  throw new StudioError(code, { message: `The ${side} offsets are for ${named}, but the partitions are ${read}.` });
}

/** The offset that a limit stands for in each partition. */
export async function positionsAt(
  cluster: Cluster,
  limit: Limit,
  found: readonly PartitionBounds[],
  { startsLateAtEnd }: Reading,
): Promise<Position[]> {
  const { side, isTime, at } = limit;
  if (typeof at !== 'number') checkSamePartitions(limit, at, found);
  const positions: Position[] = [];
  for (const bounds of found) {
    const { topic, partition, earliest, latest } = bounds;
    const given = typeof at === 'number' ? at : present(offsetIn(at, bounds));
    const named = given === EARLIEST ? earliest : given === LATEST ? latest : undefined;
    const offset = named ?? (isTime ? await cluster.offsetAt(bounds, given) : given);
    if (offset === undefined && side === 'starting' && !startsLateAtEnd) {
      throw new StudioError('INVALID_OPTION_VALUE', {
        message: `No message of ${partitionName(bounds)} is as late as the starting time, ${given}.`,
        fix: 'Give an earlier time, in milliseconds, or set startingOffsetsByTimestampStrategy to latest.',
      });
    }
    positions.push({ topic, partition, offset: offset ?? latest });
  }
  return positions;
}
