// `spark.read` and `spark.readStream`.
import { closedQuery } from '../binder/whole-names';
import { temporaryKey } from '../catalog/table-name';
import { STRING, type Schema, field } from '../core/data-type';
import { schemaDdl } from '../core/ddl';
import { StudioError, notSupportedYet } from '../core/error';
import { present } from '../core/invariants';
import { Options, withoutOptions } from '../core/options';
import type { Session } from '../session/session';
import {
  type ExpressionNode,
  type TableNode,
  UNWRITTEN,
  aliasedFrom,
  constantOf,
  derivedFrom,
  parseQuery,
  printQuery,
  queryOver,
} from '../sql';
import { type Frame, type FrameStep, schemaOfFrame } from '../sql/frames';
import { READ_FORMATS, formatAmong, onlyPath } from './formats';
import { type TableName, pathNamed } from './names';
import { messageOptions } from './topics';
import type { FrameWork } from './work';

type Settings = Readonly<Record<string, string>>;

export interface Reading {
  readonly format?: string;
  readonly paths: readonly string[];
  readonly schema?: Schema;
  readonly options: Settings;
  readonly isStreaming: boolean;
}

/** A zone detects what is not set, so Spark's plain file source is a zone with these set. */
const SPARK_DEFAULTS: Readonly<Record<string, Settings>> = {
  csv: {
    header: 'false',
    sep: ',',
    skipRows: '0',
    enforceSchema: 'true',
    multiLine: 'false',
    lenientIntegers: 'false',
    loadAsideRows: 'true',
  },
  json: { multiLine: 'false', readerCaseSensitive: 'true', lenientIntegers: 'false' },
  xml: { lenientIntegers: 'false' },
};

/** A temporary view is written out, and a table gets its whole name. The frame then means the same whatever the session does. */
async function readingStep(table: TableNode, session: Session): Promise<FrameStep> {
  const scope = session.scope();
  const view = session.temporaryViews.get(temporaryKey(table.name) ?? '');
  if (!view) {
    const closed = parseQuery(await closedQuery(printQuery(queryOver(table)), scope));
    return { kind: 'read', from: present(closed.kind === 'select' ? closed.from : undefined) };
  }
  const [option] = Object.keys(table.options);
  if (option !== undefined)
    throw notSupportedYet(`The option ${option} on a temporary view`, {
      fix: "Give it to the reader of the view's source.",
    });
  const { sql, namespace, temporaryNames, columns } = view;
  const rows = parseQuery(await closedQuery(sql, { ...scope, namespace, temporaryNames }));
  const query = columns ? queryOver(aliasedFrom(derivedFrom(rows), 'renamed', columns)) : rows;
  return { kind: 'query', query, alias: table.name.at(-1) };
}

export async function readTable(
  work: FrameWork,
  { parts, isPath }: TableName,
  options: Settings = {},
  isStreaming = false,
): Promise<Frame> {
  const { session } = work;
  const name = (isPath ? undefined : await session.datasets?.meant(parts)) ?? parts;
  const table = { kind: 'table', name, isPath, isStreaming, options, span: UNWRITTEN } as const;
  const frame = await work.step(await readingStep(table, session));
  if (!isStreaming || frame.isStreaming) return frame;
  throw new StudioError('_LEGACY_ERROR_TEMP_1004', {
    message: `The temporary view ${name.join('.')} is not a stream.`,
  });
}

export function readFunction(
  work: FrameWork,
  name: string,
  args: readonly ExpressionNode[],
  isStreaming = false,
): Promise<Frame> {
  return work.step({ kind: 'read', from: { kind: 'tableFunction', name, args, isStreaming, span: UNWRITTEN } });
}

/** A source that SQL reads with a table function, whose arguments are the options. */
function readCalled(work: FrameWork, name: string, options: Settings, isStreaming: boolean): Promise<Frame> {
  const named = Object.entries(options).map(
    ([option, text]) => ({ kind: 'namedArgument', name: option, child: constantOf(text), span: UNWRITTEN }) as const,
  );
  return readFunction(work, name, named, isStreaming);
}

/** Files may lack any value, so as in Spark every column is nullable. */
function withSchema(options: Settings, schema: Schema | undefined): Settings {
  return schema ? { ...options, schema: schemaDdl(schema.map(({ name, type }) => field(name, type))) } : options;
}

function refuseSchemaOfDelta({ schema }: Reading): void {
  if (schema)
    throw new StudioError('DELTA_UNSUPPORTED_SCHEMA_DURING_READ', { message: 'A Delta table has its own schema.' });
}

async function loadBatch(work: FrameWork, reading: Reading): Promise<Frame> {
  const { paths, schema, options } = reading;
  const format = formatAmong(['delta', 'binaryfile', 'kafka', ...READ_FORMATS], reading.format);
  if (format === 'kafka') return readCalled(work, 'read_kafka', messageOptions(work, format, options, schema), false);
  if (format === 'delta') {
    const [, path = '', versionAsOf] = /^(.*?)(?:@v(\d+))?$/s.exec(onlyPath(paths)) ?? [];
    const own = versionAsOf ? { ...withoutOptions(options, 'versionAsOf'), versionAsOf } : options;
    return readTable(work, pathNamed(format, path), own);
  }
  let all: Frame | undefined;
  for (const path of paths.length > 0 ? paths : [onlyPath(paths)]) {
    const source = pathNamed(format, path);
    // As in Spark, the columns are inferred once.
    const columns = schema ?? schemaOfFrame(await readTable(work, source, options));
    const right = await readTable(work, source, withSchema(options, columns));
    all = all ? await work.step({ kind: 'unionByName', input: all, right, allowsMissing: true }) : right;
  }
  return present(all);
}

async function schemaOfPlainStream(work: FrameWork, reading: Reading, format: string): Promise<Schema> {
  if (reading.schema) return reading.schema;
  if (format === 'text') return [field('value', STRING)];
  if (work.session.settings.get('spark.sql.streaming.schemaInference') === 'true')
    return schemaOfFrame(await loadBatch(work, reading));
  throw new StudioError('_LEGACY_ERROR_TEMP_2048', {
    message: 'Schema must be specified when creating a streaming source DataFrame.',
  });
}

async function loadStream(work: FrameWork, reading: Reading): Promise<Frame> {
  const { options, schema } = reading;
  const given = new Options(options);
  const format = formatAmong(['cloudfiles', 'delta', 'kafka', 'rate', 'socket', ...READ_FORMATS], reading.format);
  if (format === 'rate') return readCalled(work, format, options, true);
  if (format === 'kafka' || format === 'socket')
    return readCalled(work, `read_${format}`, messageOptions(work, format, options, schema), true);
  const path = onlyPath(reading.paths);
  const stream = (own: string, all: Settings): Promise<Frame> => readTable(work, pathNamed(own, path), all, true);
  if (format === 'delta') {
    refuseSchemaOfDelta(reading);
    return stream(format, options);
  }
  if (format === 'cloudfiles') {
    const ofFiles = given.get('cloudFiles.format');
    if (ofFiles) return stream(formatAmong(READ_FORMATS, ofFiles), withSchema(options, schema));
    throw new StudioError('CF_MISSING_OPTION_FORMAT', { message: "Auto Loader needs the files' format." });
  }
  const isSet = (key: string): boolean => Boolean(given.get(key) || (key === 'sep' && given.get('delimiter')));
  const defaults = Object.entries(SPARK_DEFAULTS[format] ?? {}).filter(([key]) => !isSet(key));
  const columns = await schemaOfPlainStream(work, reading, format);
  return stream(format, withSchema({ ...options, ...Object.fromEntries(defaults) }, columns));
}

export function load(work: FrameWork, written: Reading): Promise<Frame> {
  const path = new Options(written.options).get('path');
  const paths = written.paths.length === 0 && path !== undefined ? [path] : written.paths;
  const reading = { ...written, paths, options: withoutOptions(written.options, 'path') };
  return reading.isStreaming ? loadStream(work, reading) : loadBatch(work, reading);
}
