// Where the simulator sends: the files of a zone, or a topic, in which a file's lines become messages.
import { join } from 'node:path';
import { z } from 'zod';
import { topicNamed } from '../connectors/kafka/addresses';
import { type OutgoingMessage, checkTopicName } from '../connectors/kafka/cluster';
import { findField } from '../core/data-type';
import { parseSchema } from '../core/ddl-parse';
import { StudioError } from '../core/error';
import { appendFile } from '../core/file-writes';
import { statIfExists, writeFileAtomic } from '../core/files';
import { present } from '../core/invariants';
import { mapInSlices } from '../core/time-slice';
import { formatVersioned, readVersioned } from '../core/versioned-file';
import type { ReaderSettings } from '../ingest/reader-settings';
import { landFile } from '../landing/landing';
import { topicKeyIn } from '../landing/topic-ids';
import { messageSettings, sampleTopic } from '../landing/topic-sample';
import { sendMessages } from '../landing/topics';
import { openZone } from '../landing/zone-ledger';
import type { PipelineRuntime } from '../pipeline/run/runtime';
import { EXTENSIONS } from './encode';
import { GENERATOR_NAMES, findGenerator, generatorFor, generatorNamed } from './generators';
import type { Generator, Row } from './generators/generator';
import { isWhole } from './sent';
import type { Fault } from './types';
import { generatorOf, isLike } from './zone-generator';

export interface Content {
  readonly bytes: Buffer;
  /** Those that it was made from. */
  readonly rows: readonly Row[];
}

export interface Written {
  readonly name: string;
  readonly numRows: number;
  /** Set when only the first half has been written. */
  finish?(): Promise<void>;
}

export interface Target {
  /** Names its files under simulator/, and seeds its rows. */
  readonly name: string;
  readonly settings: ReaderSettings;
  generator(asked: string | undefined): Promise<Generator>;
  write(stem: string, content: Content, faults: ReadonlySet<Fault>): Promise<Written>;
  /** Sends again what was last written whole, under the name `earlier`. Undefined when that is gone. */
  resend(stem: string, earlier: string): Promise<string | undefined>;
}

export function simulatorPath({ paths }: PipelineRuntime, target: string, extension: string): string {
  return join(paths.folder, 'simulator', `${extension === 'lock' ? '.' : ''}${target}.${extension}`);
}

async function zoneTarget(workspace: PipelineRuntime, zoneName: string): Promise<Target> {
  const zone = await openZone(workspace, zoneName);
  const { name, settings, index } = zone;
  const land = async (stem: string, from: { path: string } | { bytes: Buffer }): Promise<string> =>
    (await landFile(workspace, name, { name: `${stem}.${EXTENSIONS[settings.format]}`, ...from }, { anyFormat: true }))
      .name;
  return {
    name,
    settings,
    generator: (asked) => generatorOf(workspace, zone, asked),
    async write(stem, { bytes, rows }, faults) {
      const cut = faults.has('halfWritten') ? Math.floor(bytes.length / 2) : bytes.length;
      const landed = await land(stem, { bytes: bytes.subarray(0, cut) });
      const finish = async (): Promise<void> => {
        await appendFile(join(index.folder, landed), bytes.subarray(cut));
        await index.check([landed]);
      };
      return { name: landed, numRows: rows.length, ...(cut < bytes.length && { finish }) };
    },
    async resend(stem, earlier) {
      const path = join(index.folder, earlier);
      return (await statIfExists(path)) && land(stem, { path });
    },
  };
}

async function topicGenerator(workspace: PipelineRuntime, key: string, asked: string | undefined): Promise<Generator> {
  const { topic } = topicNamed(key);
  const wanted = asked ?? workspace.topics.own.configOf(topic)?.generator;
  if (wanted !== undefined) return generatorNamed(wanted);
  const [named, sample] = [findGenerator(topic), await sampleTopic(workspace, key)];
  if (named && (!sample || isLike(named, sample.columns))) return named;
  if (sample) return generatorFor(sample.columns, sample.rows);
  throw new StudioError('GENERATOR_NOT_FOUND', {
    message: `The topic ${topic} has no JSON message or generator to make messages from.`,
    fix: `Send one of your own first, or choose a generator: ${GENERATOR_NAMES.join(', ')}.`,
  });
}

type Line = readonly [key: string | null, value: string];

function topicTarget(workspace: PipelineRuntime, key: string): Target {
  const { topic } = topicNamed(key);
  checkTopicName(topic);
  // No zone's name has a dot.
  const name = `topic.${encodeURIComponent(key)}`;
  const lastPath = simulatorPath(workspace, name, 'last');
  const send = (messages: readonly OutgoingMessage[]): Promise<void> => sendMessages(workspace, key, messages);
  const messagesOf = (lines: readonly Line[]): Promise<OutgoingMessage[]> =>
    mapInSlices(lines, ([own, value]) => ({
      key: own === null ? null : Buffer.from(own),
      value: Buffer.from(value),
      headers: [],
    }));
  let keyField: string | undefined;
  return {
    name,
    settings: messageSettings(workspace.timeZone),
    async generator(asked) {
      const generator = await topicGenerator(workspace, key, asked);
      const columns = parseSchema(generator.schema);
      const wanted = workspace.topics.own.configOf(topic)?.key;
      keyField = (wanted === undefined ? columns[0] : findField(columns, wanted))?.name;
      if (keyField !== undefined) return generator;
      throw new StudioError('INVALID_OPTION_VALUE', {
        message: `The key of ${topic} is to be ${wanted}, which these messages lack.`,
        fix: `Use one of ${columns.map((column) => column.name).join(', ')}.`,
      });
    },
    async write(stem, { bytes, rows }, faults) {
      if (faults.has('emptyFile')) {
        await send([{ key: Buffer.from(stem), value: null, headers: [] }]);
        return { name: stem, numRows: 1 };
      }
      const texts = bytes.toString().split('\n');
      const lines = rows.map((row, index): Line => {
        const own = row[present(keyField)] ?? null;
        return [own === null || typeof own === 'string' ? own : JSON.stringify(own), texts[index] ?? ''];
      });
      if (isWhole([...faults])) await writeFileAtomic(lastPath, formatVersioned(lines));
      const whole = await messagesOf(lines);
      const messages = faults.has('corruptFile')
        ? whole.map((one) => ({ ...one, value: bytes.subarray(0, 64) }))
        : whole;
      const cut = faults.has('halfWritten') ? Math.floor(messages.length / 2) : messages.length;
      await send(messages.slice(0, cut));
      return {
        name: stem,
        numRows: rows.length,
        ...(cut < messages.length && { finish: () => send(messages.slice(cut)) }),
      };
    },
    async resend(stem) {
      const lines = await readVersioned(lastPath, z.array(z.tuple([z.string().nullable(), z.string()])));
      if (lines) await send(await messagesOf(lines));
      return lines && stem;
    },
  };
}

/** `place` is a zone's name, or a topic's id. */
export async function targetOf(workspace: PipelineRuntime, place: string): Promise<Target> {
  const key = topicKeyIn(place);
  return key === undefined ? zoneTarget(workspace, place) : topicTarget(workspace, key);
}
