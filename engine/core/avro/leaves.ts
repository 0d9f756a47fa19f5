// Avro's primitive and logical types, as Spark has them.
import * as types from '../data-type';
import { type DataType, MAX_DECIMAL_PRECISION, decimal } from '../data-type';
import { parseType } from '../ddl-parse';
import { duckType } from '../duck-sql';
import { StudioError } from '../error';
import { damaged } from '../file-damage';
import { type StoredType, decimalTooWide, unreadable } from '../stored-type';
import type { AvroLeaf } from './schema';

/** How the values of one Avro type get to DuckDB: the worker writes them as JSON, which is read as `carrier`. */
export interface AvroColumn {
  readonly type: StoredType;
  readonly carrier: string;
  /** Takes what `RecordCodec` gives. */
  json(value: unknown): string;
}

/** A little short of where DuckDB's dates and timestamps end. */
const MAX_DAYS = 2_147_483_000;
const MAX_MICROS = 9_223_372_000_000_000_000n;

export function refused(refusal: StudioError): AvroColumn {
  return { type: unreadable(refusal), carrier: 'INTEGER', json: () => 'null' };
}

export function plain(type: DataType, json: AvroColumn['json'] = String): AvroColumn {
  return { type, carrier: duckType(type), json };
}

export function floatingJson(value: unknown): string {
  return Object.is(value, -0) ? '-0.0' : String(value);
}

function tooFar(column: string): never {
  throw new StudioError('DATETIME_OVERFLOW', {
    message: `A date or timestamp in "${column}" is too far from the present.`,
    fix: 'Write NULL in its place, or give a schema that leaves the column out.',
  });
}

function dateColumn(column: string): AvroColumn {
  return {
    type: { ...types.DATE, decode: (sql) => `(DATE '1970-01-01' + ${sql})` },
    carrier: 'INTEGER',
    json: (days) => (Math.abs(days as number) > MAX_DAYS ? tooFar(column) : String(days)),
  };
}

function timestampColumn(type: DataType, microsPerUnit: bigint, column: string): AvroColumn {
  return {
    type: { ...type, decode: (sql) => `CAST(make_timestamp(${sql}) AS ${duckType(type)})` },
    carrier: 'BIGINT',
    json(count) {
      const micros = (count as bigint) * microsPerUnit;
      return micros > MAX_MICROS || micros < -MAX_MICROS ? tooFar(column) : String(micros);
    },
  };
}

function decimalColumn(precision: number, scale: number, column: string): AvroColumn {
  if (precision > MAX_DECIMAL_PRECISION) return refused(decimalTooWide(column, precision));
  const type = decimal(precision, scale);
  return {
    type: { ...type, decode: (sql) => `CAST(${sql} AS ${duckType(type)})` },
    carrier: 'VARCHAR',
    json(value) {
      const bytes = value as Buffer;
      const unscaled = BigInt.asIntN(bytes.length * 8, BigInt(`0x0${bytes.toString('hex')}`));
      const digits = String(unscaled < 0n ? -unscaled : unscaled);
      if (digits.length > precision) throw damaged(`decimal in "${column}", which has more than ${precision} digits,`);
      const padded = digits.padStart(scale + 1, '0');
      const point = padded.length - scale;
      return `"${unscaled < 0n ? '-' : ''}${padded.slice(0, point)}.${padded.slice(point)}"`;
    },
  };
}

const BINARY_COLUMN: AvroColumn = {
  type: { ...types.BINARY, decode: (sql) => `from_base64(${sql})` },
  carrier: 'VARCHAR',
  json: (bytes) => `"${(bytes as Buffer).toString('base64')}"`,
};

/** Spark notes its interval types beside the number that holds them. */
function intervalType({ properties }: AvroLeaf, kind: DataType['kind']): DataType | undefined {
  const name = properties['spark.sql.catalyst.type'];
  const type = typeof name === 'string' && name.startsWith('interval ') ? parseType(name) : undefined;
  return type?.kind === kind ? type : undefined;
}

/** As the specification says, a logical type that is not known or not valid is the type below it. */
export function leafColumn(leaf: AvroLeaf, column: string): AvroColumn {
  const { logicalType, precision, scale = 0 } = leaf.properties;
  switch (leaf.kind) {
    case 'null':
      return plain(types.VOID);
    case 'boolean':
      return plain(types.BOOLEAN);
    case 'float':
      return plain(types.FLOAT, floatingJson);
    case 'double':
      return plain(types.DOUBLE, floatingJson);
    case 'string':
      return plain(types.STRING, (text) => JSON.stringify(text));
    case 'int':
      return logicalType === 'date' ? dateColumn(column) : plain(intervalType(leaf, 'yearMonthInterval') ?? types.INT);
    case 'long': {
      const [, local, unit] = /^(local-)?timestamp-(millis|micros)$/.exec(String(logicalType)) ?? [];
      if (!unit) return plain(intervalType(leaf, 'dayTimeInterval') ?? types.BIGINT);
      return timestampColumn(local ? types.TIMESTAMP_NTZ : types.TIMESTAMP, unit === 'millis' ? 1000n : 1n, column);
    }
    case 'bytes':
    case 'fixed': {
      const [digits, places] = [Number(precision), Number(scale)];
      const isValid = [digits, places].every(Number.isInteger) && digits > 0 && places >= 0 && places <= digits;
      return logicalType === 'decimal' && isValid ? decimalColumn(digits, places, column) : BINARY_COLUMN;
    }
  }
}
