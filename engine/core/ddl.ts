// Writes names, strings and types as Spark SQL spells them.
import { type DataType, type Schema, simpleString } from './data-type';

export function inBackticks(name: string): string {
  return `\`${name.replaceAll('`', '``')}\``;
}

/** A name as Spark SQL spells it: in backticks unless it is plain. */
export function sparkName(name: string): string {
  return /^[A-Za-z_]\w*$/.test(name) ? name : inBackticks(name);
}

/** A string as Spark SQL spells it. */
export function sparkText(text: string): string {
  return `'${text.replace(/['\\]/g, '\\$&')}'`;
}

/** A type in Spark's DDL, which `parseType` reads back. */
export function typeDdl(type: DataType): string {
  switch (type.kind) {
    case 'array':
      return `ARRAY<${typeDdl(type.element)}>`;
    case 'map':
      return `MAP<${typeDdl(type.key)}, ${typeDdl(type.value)}>`;
    case 'struct':
      return `STRUCT<${type.fields.map((member) => `${sparkName(member.name)}: ${typeDdl(member.type)}`).join(', ')}>`;
    default:
      return simpleString(type).toUpperCase();
  }
}

export function schemaDdl(schema: Schema): string {
  return schema.map((member) => `${sparkName(member.name)} ${typeDdl(member.type)}`).join(', ');
}
