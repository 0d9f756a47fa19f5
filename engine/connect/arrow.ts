// Rows to and from Arrow, by way of a Parquet file. Only the labels of Arrow's buffers are touched here, never a row.
import * as arrow from 'apache-arrow';
import type { Compute } from '../compute/compute';
import { pageWorker } from '../compute/results/result-store';
import { writeSpool } from '../compute/results/spool';
import { type DataType, type Schema, arrayOf, decimal, mapOf, simpleString, structOf } from '../core/data-type';
import { quoteReadPath } from '../core/duck-sql';
import { notSupportedYet } from '../core/error';
import { rm } from '../core/file-moves';
import { writeFile } from '../core/file-writes';
import { present } from '../core/invariants';
import { type Relation, columnAt, emptyRelation, typedColumns } from '../core/relation';

const FIRST_BATCH_ROWS = 1024;
const MAX_BATCH_ROWS = 65_536;
const BATCH_BYTES = 8 << 20;

export interface ArrowBatch {
  readonly numRows: number;
  /** An IPC stream of one record batch. */
  readonly bytes: Uint8Array;
}

function fieldsOf(schema: Schema): arrow.Field[] {
  return schema.map(({ name, type, nullable }) => new arrow.Field(name, arrowType(type), nullable));
}

/** As Spark sends it. */
function arrowType(type: DataType): arrow.DataType {
  switch (type.kind) {
    case 'void':
      return new arrow.Null();
    case 'boolean':
      return new arrow.Bool();
    case 'tinyint':
      return new arrow.Int8();
    case 'smallint':
      return new arrow.Int16();
    case 'int':
      return new arrow.Int32();
    case 'bigint':
      return new arrow.Int64();
    case 'float':
      return new arrow.Float32();
    case 'double':
      return new arrow.Float64();
    case 'decimal':
      return new arrow.Decimal(type.scale, type.precision, 128);
    case 'string':
      return new arrow.Utf8();
    case 'binary':
      return new arrow.Binary();
    case 'date':
      return new arrow.DateDay();
    case 'timestamp':
      return new arrow.TimestampMicrosecond('UTC');
    case 'timestamp_ntz':
      return new arrow.TimestampMicrosecond();
    case 'dayTimeInterval':
      return new arrow.DurationMicrosecond();
    case 'variant':
      return new arrow.Struct([
        new arrow.Field('value', new arrow.Binary(), false),
        new arrow.Field('metadata', new arrow.Binary(), false, new Map([['variant', 'true']])),
      ]);
    case 'array':
      return new arrow.List(new arrow.Field('element', arrowType(type.element), type.containsNull));
    case 'map': {
      const key = new arrow.Field('key', arrowType(type.key), false);
      const value = new arrow.Field('value', arrowType(type.value), type.valueContainsNull);
      const entries = new arrow.Struct<{ key: arrow.DataType; value: arrow.DataType }>([key, value]);
      return new arrow.Map_(new arrow.Field('entries', entries, false));
    }
    case 'struct':
      return new arrow.Struct(fieldsOf(type.fields));
    default:
      throw notSupportedYet(`Collecting an ${simpleString(type)}`, {
        fix: 'Cast it to a string first, as PySpark needs too.',
      });
  }
}

/** The same buffers under a type that lays them out in the same way. */
function relabelled(data: arrow.Data, type: arrow.DataType): arrow.Data {
  if (arrow.DataType.isNull(type)) return arrow.makeData({ type, length: data.length });
  const children = data.children.map((child, index) =>
    relabelled(child, present(type.children[index]).type as arrow.DataType),
  );
  return new arrow.Data(type, data.offset, data.length, data.nullCount, data.buffers, children);
}

function noValues(type: arrow.DataType): arrow.Data {
  return present(arrow.makeBuilder({ type }).finish().toVector().data[0]) as arrow.Data;
}

/** Its columns are named by position. */
function recordBatch(fields: arrow.Field[], length: number, children: arrow.Data[]): arrow.RecordBatch {
  const own = fields.map((one, index) => one.clone({ name: columnAt(index) }));
  const data = arrow.makeData({ type: new arrow.Struct(own), length, nullCount: 0, children });
  return new arrow.RecordBatch(new arrow.Schema(own), data);
}

function batchOf(fields: arrow.Field[], length: number, children: arrow.Data[]): ArrowBatch {
  const batch = recordBatch(fields, length, children);
  // Only now, since the constructor would mix up columns that share a name.
  Object.assign(batch, { schema: new arrow.Schema(fields) });
  return { numRows: length, bytes: arrow.RecordBatchStreamWriter.writeAll([batch]).toUint8Array(true) };
}

export function batchWithoutColumns(numRows: number): ArrowBatch {
  return batchOf([], numRows, []);
}

export function batchOfText(name: string, text: string): ArrowBatch {
  const { data } = arrow.vectorFromArray([text], new arrow.Utf8());
  return batchOf([new arrow.Field(name, new arrow.Utf8(), false)], 1, [...data]);
}

/** At least one batch. The rows are computed into a scratch file first, and then read a batch at a time. */
export async function* arrowBatches(
  compute: Compute,
  { sql, schema }: Relation,
  signal: AbortSignal,
  isOneBatch = false,
): AsyncGenerator<ArrowBatch> {
  const fields = fieldsOf(schema);
  const { path, numRows } = await writeSpool(compute, `SELECT ${typedColumns(schema)} FROM (${sql})`, schema, signal);
  try {
    if (numRows === 0) yield batchOf(fields, 0, noValues(new arrow.Struct(fields)).children);
    for (let offset = 0, limit = isOneBatch ? numRows : FIRST_BATCH_ROWS; offset < numRows;) {
      signal.throwIfAborted();
      const page = await pageWorker.run('readPage', { path, offset, limit });
      let numRead = 0;
      for (const { data, numRows: length } of arrow.tableFromIPC(page).batches) {
        numRead += length;
        yield batchOf(fields, length, relabelled(data, new arrow.Struct(fields)).children);
      }
      offset += numRead;
      limit = Math.min(MAX_BATCH_ROWS, Math.ceil((numRead * BATCH_BYTES) / page.length));
    }
  } finally {
    await rm(path, { force: true });
  }
}

function sparkFields(fields: readonly arrow.Field[]): Schema {
  return fields.map(({ name, type, nullable }) => ({ name, type: sparkType(type as arrow.DataType), nullable }));
}

const PLAIN_TYPES: Readonly<Record<string, DataType['kind']>> = {
  Null: 'void',
  Bool: 'boolean',
  Int8: 'tinyint',
  Int16: 'smallint',
  Int32: 'int',
  Int64: 'bigint',
  Float32: 'float',
  Float64: 'double',
  Utf8: 'string',
  LargeUtf8: 'string',
  Binary: 'binary',
  LargeBinary: 'binary',
  'Date32<DAY>': 'date',
};

function sparkType(type: arrow.DataType): DataType {
  const plain = PLAIN_TYPES[String(type)];
  if (plain) return { kind: plain } as DataType;
  if (arrow.DataType.isDecimal(type)) return decimal(type.precision, type.scale);
  if (arrow.DataType.isTimestamp(type)) return { kind: type.timezone ? 'timestamp' : 'timestamp_ntz' };
  if (arrow.DataType.isDuration(type) && type.unit === arrow.TimeUnit.MICROSECOND)
    return { kind: 'dayTimeInterval', from: 'day', to: 'second' };
  const members = sparkFields((type.children as arrow.Field[] | null) ?? []);
  const [first] = members;
  if (arrow.DataType.isStruct(type))
    return type.children[1]?.metadata.get('variant') ? { kind: 'variant' } : structOf(members);
  if (arrow.DataType.isMap(type) && first?.type.kind === 'struct') {
    const [key, value] = first.type.fields;
    return mapOf(present(key).type, present(value).type, present(value).nullable);
  }
  if (first && (arrow.DataType.isList(type) || arrow.DataType.isLargeList(type)))
    return arrayOf(first.type, first.nullable);
  throw notSupportedYet(`The Arrow type ${String(type)}`, { fix: 'Give createDataFrame a schema.' });
}

/** The rows of an IPC stream, which can be read until `use` settles. `declared` replaces the stream's own schema. */
export async function withArrowRows<Result>(
  compute: Compute,
  bytes: Uint8Array,
  declared: Schema | undefined,
  use: (rows: Relation) => Promise<Result>,
): Promise<Result> {
  const reader = arrow.RecordBatchReader.from(bytes).open();
  const { fields } = reader.schema;
  const schema = declared ?? sparkFields(fields);
  if (schema.length === 0) throw notSupportedYet('createDataFrame without columns');
  const batches = reader
    .readAll()
    .flatMap(({ numRows, data }) => (numRows > 0 ? recordBatch(fields, numRows, data.children) : []));
  if (batches.length === 0) return use(emptyRelation(schema));
  const path = compute.scratchPath('parquet');
  try {
    const ipc = arrow.tableToIPC(new arrow.Table(batches));
    await writeFile(path, await pageWorker.run('toParquet', ipc));
    return await use({
      sql: `SELECT ${typedColumns(schema)} FROM read_parquet(${quoteReadPath(path)}, hive_partitioning = false)`,
      schema,
    });
  } finally {
    await rm(path, { force: true });
  }
}
