// Hands messages to DuckDB through a scratch file. So memory does not grow with a batch, and retention cannot change it.
import type { Compute } from '../../compute/compute';
import type { Schema } from '../../core/data-type';
import { parseSchema } from '../../core/ddl-parse';
import { quoteReadPath } from '../../core/duck-sql';
import { type ErrorData, StudioError, errorClassOf } from '../../core/error';
import { rm } from '../../core/file-moves';
import { openToWrite } from '../../core/file-writes';
import { type Relation, emptyRelation, selectList } from '../../core/relation';
import { type Cluster, type Message, type PartitionRange, notKept, partitionName } from './cluster';
import type { Reading } from './reading';

const COLUMNS =
  'key BINARY, value BINARY, topic STRING, partition INT, offset BIGINT, timestamp TIMESTAMP, timestampType INT';
const PLAIN_SCHEMA = parseSchema(COLUMNS);
const SCHEMA_WITH_HEADERS = parseSchema(`${COLUMNS}, headers ARRAY<STRUCT<key: STRING, value: BINARY>>`);

/** Neither Base64 nor a topic's name has it. */
const NULL = '*';
const FILE_COLUMNS = `{topic: 'VARCHAR', part: 'INTEGER', position: 'BIGINT', ms: 'BIGINT', kind: 'INTEGER',
  key: 'VARCHAR', value: 'VARCHAR', headers: 'VARCHAR'}`;
const VALUES = [
  'from_base64(key)',
  'from_base64(value)',
  'topic',
  'part',
  'position',
  'make_timestamptz(ms * 1000)',
  'kind',
];
const HEADERS = `list_transform(string_split(headers, ';'), lambda pair: {
  'key': decode(from_base64(split_part(pair, ':', 1))), 'value': from_base64(nullif(split_part(pair, ':', 2), '${NULL}'))})`;
const LEAST_LINE_BYTES = 1 << 20;

export interface StagedMessages {
  readonly rows: Relation;
  readonly numRows: number;
  drop(): Promise<void>;
}

export interface Staging {
  readonly cluster: Cluster;
  readonly reading: Reading;
  readonly compute: Compute;
  readonly signal?: AbortSignal;
  warn(warning: ErrorData): void;
}

export function schemaOf({ includesHeaders }: Reading): Schema {
  return includesHeaders ? SCHEMA_WITH_HEADERS : PLAIN_SCHEMA;
}

/** Stops the query, unless `failOnDataLoss` is off. */
export function reportLoss(loss: StudioError, { reading, warn }: Pick<Staging, 'reading' | 'warn'>): void {
  if (reading.failsOnDataLoss) throw loss;
  warn({ ...loss.toData(), fix: 'The query goes on, because failOnDataLoss is false.' });
}

function encoded(bytes: Buffer | null): string {
  return bytes ? bytes.toString('base64') : NULL;
}

function headersOf({ headers }: Message): string {
  return headers.map(({ key, value }) => `${encoded(Buffer.from(key))}:${encoded(value)}`).join(';') || NULL;
}

/** The messages of a range that are still kept. */
async function* keptMessages(range: PartitionRange, staging: Staging): AsyncGenerator<readonly Message[]> {
  const { cluster } = staging;
  for (let { start } = range; start < range.end;) {
    try {
      for await (const messages of cluster.read({ ...range, start })) {
        start = (messages.at(-1)?.offset ?? start - 1) + 1;
        yield messages;
      }
      return;
    } catch (error) {
      if (!(error instanceof StudioError) || errorClassOf(error.code) !== 'KAFKA_DATA_LOSS') throw error;
      const bounds = (await cluster.boundsOf([range.topic])).find((one) => partitionName(one) === partitionName(range));
      const end = bounds && bounds.earliest > start ? Math.min(bounds.earliest, range.end) : range.end;
      reportLoss(notKept({ ...range, start, end }), staging);
      start = end;
    }
  }
}

export async function stageMessages(ranges: readonly PartitionRange[], staging: Staging): Promise<StagedMessages> {
  const { compute, reading, signal } = staging;
  const path = compute.scratchPath('csv');
  const drop = (): Promise<void> => rm(path, { force: true });
  const file = await openToWrite(path, 'w');
  let [numRows, longest] = [0, LEAST_LINE_BYTES];
  try {
    for (const range of ranges) {
      for await (const messages of keptMessages(range, staging)) {
        signal?.throwIfAborted();
        let text = '';
        for (const message of messages) {
          const { offset, timestampMs, timestampType, key, value } = message;
          const headers = reading.includesHeaders ? headersOf(message) : NULL;
          const line = `${range.topic},${range.partition},${offset},${timestampMs},${timestampType},${encoded(key)},${encoded(value)},${headers}\n`;
          longest = Math.max(longest, line.length + 1);
          text += line;
        }
        await file.writeFile(text, 'latin1');
        numRows += messages.length;
      }
    }
  } catch (error) {
    await file.close();
    await drop();
    throw error;
  }
  await file.close();
  const schema = schemaOf(reading);
  const sql = `SELECT ${selectList(reading.includesHeaders ? [...VALUES, HEADERS] : VALUES)}
    FROM read_csv(${quoteReadPath(path)}, columns = ${FILE_COLUMNS}, auto_detect = false, header = false, delim = ',',
      quote = '', escape = '', new_line = '\\n', nullstr = '${NULL}', max_line_size = ${longest}, buffer_size = ${8 * longest})`;
  return { rows: numRows > 0 ? { sql, schema } : emptyRelation(schema), numRows, drop };
}
