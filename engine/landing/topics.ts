// A topic that the user points at: reaching it, reading its newest messages, and sending it lines.
import { topicKey, topicNamed } from '../connectors/kafka/addresses';
import { type Cluster, MAX_MESSAGE_BYTES, type OutgoingMessage, checkTopicName } from '../connectors/kafka/cluster';
import { readingOf } from '../connectors/kafka/reading';
import { KafkaSource } from '../connectors/kafka/source';
import { SERVERS_OPTION } from '../connectors/kafka/topics';
import { StudioError } from '../core/error';
import { Options } from '../core/options';
import type { Relation } from '../core/relation';
import { plural } from '../core/wording';
import { readUnpacked } from '../ingest/files/compression';
import { markedAsUtf8 } from '../ingest/files/encoding';
import type { PipelineGraph } from '../pipeline/model/graph';
import type { PipelineModel } from '../pipeline/model/pipeline-model';

const NEWLINE = 10;
const RETURN = 13;
const OPEN_JSON = /^\s*(\[\s*\{?|\{)\s*$/;

export interface LineOptions {
  /** What comes before it on a line is the key. */
  readonly keySeparator?: string;
  readonly signal?: AbortSignal;
}

/** The options that reach a topic's broker: those of a flow that uses that broker, with its login. */
export function clientOptionsOf({ topics }: PipelineModel, graph: PipelineGraph, key: string): Record<string, string> {
  const { address } = topicNamed(key);
  if (address === undefined) return {};
  const link = graph.hops.flatMap((hop) => hop.topics).find(({ options }) => topics.addressOf(options) === address);
  const options = link?.options.startingWith('kafka.') ?? { [SERVERS_OPTION]: address };
  if (topics.addressOf(new Options(options)) !== undefined) return topics.secrets.held(options);
  throw new StudioError('KAFKA_BROKER_NOT_ALLOWED', {
    message: `The broker of ${topicKey(topicNamed(key))} is not approved.`,
    fix: `Pass --allow kafka://${address}.`,
  });
}

export async function usingTopic<Result>(
  workspace: PipelineModel,
  key: string,
  signal: AbortSignal | undefined,
  work: (cluster: Cluster, topic: string) => Promise<Result>,
): Promise<Result> {
  const { topic } = topicNamed(key);
  checkTopicName(topic);
  const options = new Options(clientOptionsOf(workspace, await workspace.flows.graph(), key));
  return workspace.topics.using(options, { signal }, (cluster) => work(cluster, topic));
}

/** About `limit` of them, with Spark's columns and the headers. They can be read until `work` ends. */
export function withNewestMessages<Result>(
  workspace: PipelineModel,
  key: string,
  { limit, signal }: { readonly limit: number; readonly signal?: AbortSignal },
  work: (messages: Relation) => Promise<Result>,
): Promise<Result> {
  return usingTopic(workspace, key, signal, async (cluster, subscribe) => {
    const reading = readingOf(new Options({ subscribe, includeHeaders: 'true' }), true);
    const source = new KafkaSource(
      { cluster, reading, compute: workspace.compute, signal, warn: () => undefined },
      workspace.clock,
    );
    try {
      return await work((await source.newest(limit)).rows);
    } finally {
      await source.close();
    }
  });
}

export function sendMessages(
  workspace: PipelineModel,
  key: string,
  messages: readonly OutgoingMessage[],
): Promise<void> {
  return usingTopic(workspace, key, undefined, (cluster, topic) => cluster.produce(topic, [messages]));
}

/** Turns CRLF and a lone CR into LF, since Kafka's console producer ends a line at each of the three. */
async function* withNewlines(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let followsReturn = false;
  for await (const chunk of chunks) {
    if (chunk.length === 0) continue;
    const own: Buffer = followsReturn && chunk[0] === NEWLINE ? chunk.subarray(1) : chunk;
    followsReturn = chunk.at(-1) === RETURN;
    yield own.includes(RETURN) ? Buffer.from(own.toString('latin1').replace(/\r\n?/g, '\n'), 'latin1') : own;
  }
}

/** A message for each line that is not empty. */
async function* messagesIn(path: string, { keySeparator, signal }: LineOptions): AsyncGenerator<OutgoingMessage[]> {
  let lineNumber = 0;
  const refuse = (why: string, fix: string): never => {
    throw new StudioError('KAFKA_INVALID_MESSAGE', { message: `Line ${lineNumber} ${why}. Nothing was sent.`, fix });
  };
  const messageOf = (line: Buffer): OutgoingMessage[] => {
    lineNumber++;
    if (line.includes(0)) refuse('is not text', 'Send a file of text, with one message on each line.');
    if (line.length > MAX_MESSAGE_BYTES)
      refuse(`has more than ${plural(MAX_MESSAGE_BYTES, 'byte')}`, 'Put each message on a line of its own.');
    if (line.length === 0) return [];
    if (lineNumber === 1 && OPEN_JSON.test(line.toString('latin1')))
      refuse(
        'begins JSON that is spread over several lines',
        'Put each message on a line of its own, as in JSON Lines.',
      );
    if (keySeparator === undefined) return [{ key: null, value: line, headers: [] }];
    const at = line.indexOf(keySeparator);
    if (at < 0) refuse(`has no "${keySeparator}" after a key`, 'Give every line a key, or leave the separator out.');
    return [{ key: line.subarray(0, at), value: line.subarray(at + Buffer.byteLength(keySeparator)), headers: [] }];
  };
  let rest: Buffer = Buffer.alloc(0);
  for await (const chunk of withNewlines(markedAsUtf8(readUnpacked(path)))) {
    signal?.throwIfAborted();
    rest = Buffer.concat([rest, chunk]);
    const messages: OutgoingMessage[] = [];
    for (let end = rest.indexOf(NEWLINE); end >= 0; end = rest.indexOf(NEWLINE)) {
      messages.push(...messageOf(rest.subarray(0, end)));
      rest = rest.subarray(end + 1);
    }
    if (rest.length > MAX_MESSAGE_BYTES) messageOf(rest);
    yield messages;
  }
  yield messageOf(rest);
}

/** Sends each line of a file as a message, and gives their number. */
export async function sendLines(
  workspace: PipelineModel,
  key: string,
  path: string,
  options: LineOptions,
): Promise<number> {
  let numMessages = 0;
  // A broker takes nothing back, so every line is checked before the first is sent.
  for await (const messages of messagesIn(path, options)) numMessages += messages.length;
  await usingTopic(workspace, key, options.signal, (cluster, topic) =>
    cluster.produce(topic, messagesIn(path, options)),
  );
  return numMessages;
}
