// JSON has no form for some types, so a record carries their values as text.
import { type DataType, STRING, arrayOf, mapOf, simpleString, structOf } from '../core/data-type';

/** Starts the text of a JSON integer that stands for a timestamp. */
export const EPOCH_SECONDS_MARK = '\u0002';

export function isTextLeaf({ kind }: DataType): boolean {
  return ['decimal', 'date', 'timestamp', 'timestamp_ntz', 'binary', 'variant'].includes(kind);
}

/** The type in which a JSON value is first read: what JSON has no form for stays text. */
export function jsonCarrier(type: DataType): DataType {
  if (type.kind === 'array') return arrayOf(jsonCarrier(type.element));
  if (type.kind === 'map') return mapOf(type.key, jsonCarrier(type.value));
  if (type.kind === 'struct')
    return structOf(type.fields.map((member) => ({ ...member, type: jsonCarrier(member.type) })));
  return isTextLeaf(type) ? STRING : type;
}

export function hasTextLeaf(type: DataType): boolean {
  return simpleString(jsonCarrier(type)) !== simpleString(type);
}
