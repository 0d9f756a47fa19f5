// Spark's types, to and from the protocol's.
import type { MessageInitShape } from '@bufbuild/protobuf';
import { type DataType, STRING, type Schema, arrayOf, mapOf, structOf } from '../core/data-type';
import { DAY_TIME_UNITS } from '../core/ddl-parse';
import { StudioError, notSupportedYet } from '../core/error';
import { parseTypeOrSchema } from '../dataframes/names';
import { parseSchemaString } from '../delta/schema/schema-json';
import { given, lacking } from './decoding';
import type * as pb from './messages';

export type TypeMessage = MessageInitShape<typeof pb.DataTypeSchema>;

const YEAR_MONTH_UNITS = ['year', 'month'] as const;

const ATOMS = {
  void: 'null',
  boolean: 'boolean',
  tinyint: 'byte',
  smallint: 'short',
  int: 'integer',
  bigint: 'long',
  float: 'float',
  double: 'double',
  binary: 'binary',
  date: 'date',
  timestamp: 'timestamp',
  timestamp_ntz: 'timestampNtz',
  interval: 'calendarInterval',
  variant: 'variant',
} as const;

export function typeMessage(type: DataType): TypeMessage {
  switch (type.kind) {
    case 'string':
      return { kind: { case: 'string', value: { collation: 'UTF8_BINARY' } } };
    case 'decimal':
      return { kind: { case: 'decimal', value: { precision: type.precision, scale: type.scale } } };
    case 'dayTimeInterval':
    case 'yearMonthInterval': {
      const units: readonly string[] = type.kind === 'dayTimeInterval' ? DAY_TIME_UNITS : YEAR_MONTH_UNITS;
      const value = { startField: units.indexOf(type.from), endField: units.indexOf(type.to) };
      return { kind: { case: type.kind, value } };
    }
    case 'array':
      return {
        kind: { case: 'array', value: { elementType: typeMessage(type.element), containsNull: type.containsNull } },
      };
    case 'map': {
      const { key, value, valueContainsNull } = type;
      return {
        kind: { case: 'map', value: { keyType: typeMessage(key), valueType: typeMessage(value), valueContainsNull } },
      };
    }
    case 'struct': {
      const fields = type.fields.map(({ name, type: own, nullable, metadata }) => ({
        name,
        dataType: typeMessage(own),
        nullable,
        metadata: metadata && JSON.stringify(metadata),
      }));
      return { kind: { case: 'struct', value: { fields } } };
    }
    default:
      return { kind: { case: ATOMS[type.kind], value: {} } };
  }
}

export function metadataOf(json: string | undefined): Record<string, unknown> | undefined {
  return json ? (JSON.parse(json) as Record<string, unknown>) : undefined;
}

export function typeOf(message: pb.DataType | undefined): DataType {
  const { kind } = given(message);
  switch (kind.case) {
    case 'string':
      if (/^(UTF8_BINARY)?$/.test(kind.value.collation)) return STRING;
      throw notSupportedYet(`The collation ${kind.value.collation}`);
    case 'char':
    case 'varChar':
      return STRING;
    case 'decimal':
      return parseTypeOrSchema(`decimal(${kind.value.precision ?? 10},${kind.value.scale ?? 0})`);
    case 'dayTimeInterval': {
      const { startField = 0, endField = 3 } = kind.value;
      return { kind: kind.case, from: given(DAY_TIME_UNITS[startField]), to: given(DAY_TIME_UNITS[endField]) };
    }
    case 'yearMonthInterval': {
      const { startField = 0, endField = 1 } = kind.value;
      return { kind: kind.case, from: given(YEAR_MONTH_UNITS[startField]), to: given(YEAR_MONTH_UNITS[endField]) };
    }
    case 'array':
      return arrayOf(typeOf(kind.value.elementType), kind.value.containsNull);
    case 'map':
      return mapOf(typeOf(kind.value.keyType), typeOf(kind.value.valueType), kind.value.valueContainsNull);
    case 'struct':
      return structOf(
        kind.value.fields.map(({ name, dataType, nullable, metadata }) => ({
          name,
          type: typeOf(dataType),
          nullable,
          metadata: metadata === '{}' ? undefined : metadataOf(metadata),
        })),
      );
    case 'unparsed':
      return typeInText(kind.value.dataTypeString);
    default: {
      const atom = Object.entries(ATOMS).find(([, name]) => name === kind.case);
      if (atom) return { kind: atom[0] as keyof typeof ATOMS };
      throw lacking('type', kind.case);
    }
  }
}

/** A client writes a type as JSON or as DDL. */
export function typeInText(text: string): DataType {
  if (!/^\s*[{"]/.test(text)) return parseTypeOrSchema(text);
  if (/"type"\s*:\s*"udt"|"__COLLATIONS"/.test(text)) throw notSupportedYet('A user-defined type or a collation');
  try {
    return given(parseSchemaString(`{"type":"struct","fields":[{"name":"value","type":${text}}]}`)[0]).type;
  } catch (error) {
    const lacked = /has the type (.*), which/.exec(String(error))?.[1];
    throw lacked
      ? lacking('type', lacked)
      : new StudioError('PARSE_SYNTAX_ERROR', { message: 'This JSON is no type.' });
  }
}

export function fieldsOf(type: DataType): Schema {
  if (type.kind === 'struct') return type.fields;
  throw new StudioError('ILLEGAL_ARGUMENT', { message: `A schema lists columns, but this is one ${type.kind}.` });
}
