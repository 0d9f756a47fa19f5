// Gives a generated row a chosen event time, spelt as the zone's other rows spell theirs.
import type { JsonValue } from '../compute/json-values';
import { sameName } from '../core/data-type';
import { StudioError } from '../core/error';
import { wallTime } from '../core/wording';
import type { ReaderSettings } from '../ingest/reader-settings';
import { type Generator, type Row, isoTime } from './generators/generator';

export interface TimedField {
  /** The column, and the fields within it. */
  readonly path: readonly string[];
  readonly timeMs: number;
}

const ISO_TIME = /^\d{4}-\d\d-\d\d([T ])\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:?\d\d)?$/;

/** A count since 1970 shows its unit by its size, for any time from 1974 on. */
function sinceEpoch(sample: number, timeMs: number): number {
  return sample > 1e14 ? timeMs * 1000 : sample > 1e11 ? timeMs : Math.floor(timeMs / 1000);
}

function spelt(sample: JsonValue | undefined, timeMs: number, timeZone: string): JsonValue | undefined {
  if (typeof sample === 'number') return sinceEpoch(sample, timeMs);
  if (typeof sample !== 'string') return undefined;
  if (/^\d{9,}(\.\d+)?$/.test(sample)) return String(sinceEpoch(Number(sample), timeMs));
  const [, separator, fraction = '', zone] = ISO_TIME.exec(sample) ?? [];
  if (separator === undefined) return undefined;
  if (zone) return isoTime(timeMs).replace('T', separator);
  return wallTime(timeMs, timeZone).replace(' ', separator) + fraction.replace(/\d/g, '0');
}

export function withEventTime(
  generator: Generator,
  { path, timeMs }: TimedField,
  { timestampFormat }: ReaderSettings,
  timeZone: string,
): Generator {
  const change = (value: JsonValue | undefined, [name, ...rest]: readonly string[]): JsonValue => {
    const record = typeof value === 'object' && value !== null ? (value as Row) : {};
    const key = name === undefined ? undefined : Object.keys(record).find((other) => sameName(other, name));
    if (key !== undefined) return { ...record, [key]: change(record[key], rest) };
    const time = name === undefined && timestampFormat === undefined ? spelt(value, timeMs, timeZone) : undefined;
    if (time !== undefined) return time;
    throw new StudioError('EVENT_TIME_NOT_TRACEABLE', {
      message: `No event can be made up, because ${path.join('.')} is neither an ISO time nor a count since 1970 in the zone's rows.`,
    });
  };
  return { ...generator, row: (context) => change(generator.row({ ...context, timeMs }), path) as Row };
}
