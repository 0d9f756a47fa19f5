// The protocol's literals, to and from the tree.
import { type MessageInitShape, create } from '@bufbuild/protobuf';
import type { JsonValue } from '../../compute/json-values';
import { type DataType, simpleString } from '../../core/data-type';
import { StudioError, notSupportedYet } from '../../core/error';
import { dateText, timestampText } from '../../core/value-text';
import { type ExpressionNode, type LiteralNode, UNWRITTEN, callOf, castOf, constantOf, numberValue } from '../../sql';
import { given, lacking } from '../decoding';
import * as pb from '../messages';
import { typeMessage, typeOf } from '../types';

type LiteralMessage = MessageInitShape<typeof pb.Expression_LiteralSchema>;

const MS_A_DAY = 86_400_000;
const DECIMAL = /^-?\d+(\.\d+)?(E[-+]?\d+)?$/i;
const span = UNWRITTEN;

const KINDS = {
  boolean: 'boolean',
  byte: 'tinyint',
  short: 'smallint',
  integer: 'int',
  long: 'bigint',
  float: 'float',
  double: 'double',
  string: 'string',
} as const;

export function literalOf(message: pb.Expression_Literal | undefined): ExpressionNode {
  const { literalType: literal } = given(message);
  const typed = (type: DataType, value: LiteralNode['value']): LiteralNode => ({ kind: 'literal', type, value, span });
  switch (literal.case) {
    case 'null': {
      const type = typeOf(literal.value);
      return type.kind === 'void' ? constantOf(null) : castOf(constantOf(null), type);
    }
    case 'boolean':
    case 'byte':
    case 'short':
    case 'integer':
    case 'long':
    case 'float':
    case 'double':
    case 'string':
      return typed({ kind: KINDS[literal.case] }, literal.value);
    case 'binary':
      return typed({ kind: 'binary' }, Buffer.from(literal.value).toString('hex').toUpperCase());
    case 'decimal':
      if (!DECIMAL.test(literal.value.value))
        throw new StudioError('ILLEGAL_ARGUMENT', {
          message: `A decimal cannot be ${literal.value.value}.`,
          fix: 'Use a float for NaN and infinity.',
        });
      return { kind: 'literal', ...numberValue(`${literal.value.value}BD`), span };
    case 'date':
      return { kind: 'typedText', type: { kind: 'date' }, value: dateText(literal.value), span };
    case 'timestamp':
      return { kind: 'typedText', type: { kind: 'timestamp' }, value: `${timestampText(literal.value)}Z`, span };
    case 'timestampNtz':
      return { kind: 'typedText', type: { kind: 'timestamp_ntz' }, value: timestampText(literal.value), span };
    case 'dayTimeInterval':
      return typed({ kind: 'dayTimeInterval', from: 'day', to: 'second' }, literal.value);
    case 'array':
      return callOf('array', ...literal.value.elements.map(literalOf));
    default:
      throw lacking('literal', literal.case);
  }
}

/** For the steps that take only a number, text, a boolean or NULL. */
export function plainLiteralOf(message: pb.Expression_Literal | undefined): LiteralNode {
  const node = literalOf(message);
  if (node.kind === 'literal') return node;
  throw lacking('replacement by a literal of the type', message?.literalType.case);
}

function microsIn(text: string): bigint {
  const [, seconds = '', fraction = ''] = /^([^.Z]*)\.?(\d*)/.exec(text) ?? [];
  return BigInt(Date.parse(`${seconds}Z`)) * 1000n + BigInt(fraction.padEnd(6, '0'));
}

function literalTypeOf(value: JsonValue, type: DataType): LiteralMessage['literalType'] {
  if (value === null) return { case: 'null', value: typeMessage(type) };
  switch (type.kind) {
    case 'boolean':
      return { case: 'boolean', value: value === true };
    case 'tinyint':
      return { case: 'byte', value: Number(value) };
    case 'smallint':
      return { case: 'short', value: Number(value) };
    case 'int':
      return { case: 'integer', value: Number(value) };
    case 'bigint':
      return { case: 'long', value: BigInt(String(value)) };
    case 'float':
    case 'double':
      return { case: type.kind, value: Number(value) };
    case 'decimal':
      return { case: 'decimal', value: { value: String(value), precision: type.precision, scale: type.scale } };
    case 'string':
      return { case: 'string', value: String(value) };
    case 'date':
      return { case: 'date', value: Date.parse(String(value)) / MS_A_DAY };
    case 'timestamp':
    case 'timestamp_ntz':
      return { case: type.kind === 'timestamp' ? 'timestamp' : 'timestampNtz', value: microsIn(String(value)) };
    case 'array':
      return {
        case: 'array',
        value: {
          elementType: typeMessage(type.element),
          elements: (value as JsonValue[]).map((item) => literalMessage(item, type.element)),
        },
      };
    default:
      throw notSupportedYet(`An observed ${simpleString(type)}`, { fix: 'Cast it to a string.' });
  }
}

/** `value` is in the JSON encoding of the command line. */
export function literalMessage(value: JsonValue, type: DataType): pb.Expression_Literal {
  return create(pb.Expression_LiteralSchema, { literalType: literalTypeOf(value, type) });
}
