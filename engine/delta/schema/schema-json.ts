// The JSON form in which the log holds a schema.
import { type DataType, type Schema, arrayOf, mapOf, simpleString, structOf } from '../../core/data-type';
import { parseType } from '../../core/ddl-parse';
import { StudioError } from '../../core/error';

type TypeJson =
  | string
  | { type: 'struct'; fields: FieldJson[] }
  | { type: 'array'; elementType: TypeJson; containsNull: boolean }
  | { type: 'map'; keyType: TypeJson; valueType: TypeJson; valueContainsNull: boolean }
  | { type: 'udt'; sqlType: TypeJson };

interface FieldJson {
  name: string;
  type: TypeJson;
  nullable: boolean;
  metadata?: Readonly<Record<string, unknown>>;
}

/** Numbers in the log, and text in a schema, where JavaScript would round them. */
const IDENTITY_NUMBER = /("delta\.identity\.(?:start|step|highWaterMark)"\s*:\s*)"?(-?\d+)"?/g;

const JSON_NAMES: Partial<Record<DataType['kind'], string>> = {
  tinyint: 'byte',
  smallint: 'short',
  int: 'integer',
  bigint: 'long',
};

function typeFromJson(json: TypeJson, column: string): DataType {
  if (typeof json === 'string') {
    try {
      return parseType(json === 'null' ? 'void' : json);
    } catch (cause) {
      throw new StudioError('DELTA_UNSUPPORTED_FEATURES_FOR_READ', {
        message: `The column "${column}" has the type ${json}, which Millpond cannot read.`,
        cause,
      });
    }
  }
  switch (json.type) {
    case 'struct':
      return structOf(
        json.fields.map(({ name, type, nullable, metadata }) => ({
          name,
          type: typeFromJson(type, name),
          nullable,
          ...(metadata && Object.keys(metadata).length > 0 && { metadata }),
        })),
      );
    case 'array':
      return arrayOf(typeFromJson(json.elementType, column), json.containsNull);
    case 'map':
      return mapOf(typeFromJson(json.keyType, column), typeFromJson(json.valueType, column), json.valueContainsNull);
    case 'udt':
      return typeFromJson(json.sqlType, column);
  }
}

export function typeToJson(type: DataType): TypeJson {
  switch (type.kind) {
    case 'struct':
      return {
        type: 'struct',
        fields: type.fields.map(({ name, nullable, metadata = {}, ...member }) => {
          return { name, type: typeToJson(member.type), nullable, metadata };
        }),
      };
    case 'array':
      return { type: 'array', elementType: typeToJson(type.element), containsNull: type.containsNull };
    case 'map': {
      const { key, value, valueContainsNull } = type;
      return { type: 'map', keyType: typeToJson(key), valueType: typeToJson(value), valueContainsNull };
    }
    default:
      return JSON_NAMES[type.kind] ?? simpleString(type);
  }
}

export function parseSchemaString(schemaString: string): Schema {
  let cause: unknown;
  try {
    const type = typeFromJson(JSON.parse(schemaString.replace(IDENTITY_NUMBER, '$1"$2"')) as TypeJson, '');
    if (type.kind === 'struct') return type.fields;
  } catch (error) {
    if (error instanceof StudioError) throw error;
    cause = error;
  }
  throw new StudioError('DELTA_LOG_CORRUPT', { message: "The schema in the table's log cannot be read.", cause });
}

export function toSchemaString(schema: Schema): string {
  return JSON.stringify(typeToJson(structOf(schema))).replace(IDENTITY_NUMBER, '$1$2');
}
