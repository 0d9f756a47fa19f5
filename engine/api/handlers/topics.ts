import { ResultStore } from '../../compute/results/result-store';
import { topicNamed } from '../../connectors/kafka/addresses';
import { MAX_MESSAGE_BYTES, sizeOf } from '../../connectors/kafka/cluster';
import { parseSchema } from '../../core/ddl-parse';
import { StudioError } from '../../core/error';
import { selectList } from '../../core/relation';
import { topicSteps } from '../../editing/authoring/topic-steps';
import { sampleTopic } from '../../landing/topic-sample';
import { sendMessages, withNewestMessages } from '../../landing/topics';
import { findGenerator } from '../../simulator/generators';
import { textOfBytes } from '../../sql';
import { type Handlers, LISTED_MESSAGES, type TopicCalls, topicId } from '../contract';
import type { Studio } from '../studio';
import { readingCall } from '../topic-nodes';

const SHOWN = parseSchema(
  'partition INT, offset BIGINT, key STRING, value STRING, timestamp TIMESTAMP, headers STRING',
);
const HEADERS = `array_to_string(list_transform(c7, lambda one: one.key || '=' || coalesce(${textOfBytes('one.value')}, '')), ', ')`;

export function topicHandlers(studio: Studio): Handlers<TopicCalls> {
  return {
    topicMessages({ topic }, { signal }) {
      const workspace = studio.workspace();
      return withNewestMessages(workspace, topic, { limit: LISTED_MESSAGES, signal }, async (messages) => {
        const list = selectList(['c3', 'c4', textOfBytes('c0'), textOfBytes('c1'), 'c5', HEADERS]);
        const sql = `SELECT * FROM (SELECT ${list} FROM (${messages.sql})) ORDER BY c4 DESC, c1 DESC, c0`;
        return { result: await ResultStore.of(workspace.compute).hold({ sql, schema: SHOWN }, signal) };
      });
    },
    async sendMessage({ topic, ...texts }) {
      const [key = null, value = null] = [texts.key, texts.value].map((text) =>
        text === null ? null : Buffer.from(text),
      );
      const message = { key, value, headers: [] };
      if (sizeOf(message) > MAX_MESSAGE_BYTES)
        throw new StudioError('KAFKA_INVALID_MESSAGE', {
          message: 'A message holds at most a megabyte.',
          fix: 'Send less.',
        });
      await sendMessages(studio.workspace(), topic, [message]);
      return null;
    },
    async deleteMessages({ topic }) {
      await studio.workspace().topics.own.delete(topic);
      await studio.simulator().forget(topicId(topic));
      return null;
    },
    async proposeTopicSteps({ topic: key }, { signal }) {
      const workspace = studio.workspace();
      const { topic } = topicNamed(key);
      const sample = await sampleTopic(workspace, key, signal);
      const generated = findGenerator(workspace.topics.own.configOf(topic)?.generator ?? topic);
      const fields = sample?.columns ?? (generated ? parseSchema(generated.schema) : []);
      return topicSteps(readingCall(workspace, await workspace.flows.graph(), key), fields);
    },
    approveBroker: ({ address, isApproved }) => studio.approveBroker(address, isApproved),
  };
}
