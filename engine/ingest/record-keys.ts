import type { Schema } from '../core/data-type';
import { rawValue } from './raw-rows';

/** What a staged record calls its parts. `extra`, `fault` and `text` stand only where they apply. */
export interface RecordKeys extends Readonly<Record<'line' | 'text' | 'extra' | 'fault', string>> {
  /** One for each column. */
  readonly values: readonly string[];
}

export function keysByPosition(columns: Schema): RecordKeys {
  const values = columns.map((_, column) => rawValue(column));
  return { line: 'line', text: 'text', extra: 'extra', fault: 'fault', values };
}

/** For records that stand among a file's plain lines, whose keys have no control characters. */
export function keysByName(columns: Schema): RecordKeys {
  const values = columns.map(({ name }) => name);
  return { line: '\x01line', text: '\x01text', extra: '\x01extra', fault: '\x01fault', values };
}
