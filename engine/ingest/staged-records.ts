// Records that have been fitted to the schema, as JSON Lines for DuckDB. JSON and XML files both take this way.
import type { Schema } from '../core/data-type';
import { duckType, quoteText } from '../core/duck-sql';
import { jsonCarrier } from './carrier-types';
import { type RawRows, rawValue } from './raw-rows';
import { keysByPosition } from './record-keys';
import { MAX_STAGED_RECORD_BYTES, jsonLinesOf } from './text-reader';
import { fromJsonCarrier } from './text-values';

export function stagedRecords(
  columns: Schema,
  keys = keysByPosition(columns),
  maxBytes = MAX_STAGED_RECORD_BYTES,
): Pick<RawRows, 'from' | 'row' | 'convert' | 'isExact'> {
  const values = columns.map((_, column) => rawValue(column));
  const types = ['BIGINT', 'VARCHAR', 'VARCHAR', 'VARCHAR', ...columns.map(({ type }) => duckType(jsonCarrier(type)))];
  const typed = [keys.line, keys.text, keys.extra, keys.fault, ...keys.values].map(
    (key, index) => `${quoteText(key)}: ${quoteText(types[index] as string)}`,
  );
  const aliases = ['line', 'text', 'extra', 'fault', ...values].join(', ');
  return {
    from: (paths) => `${jsonLinesOf(paths, typed, maxBytes)} AS records(${aliases})`,
    row: { values, line: 'line', text: 'text', extra: 'extra', fault: 'fault' },
    convert: fromJsonCarrier,
    isExact: true,
  };
}
