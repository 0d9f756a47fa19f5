import type { Compute } from '../../compute/compute';
import { StudioError } from '../../core/error';
import type { Options } from '../../core/options';
import { timestampMsOf } from '../spark-sql';

export interface SourceOptions {
  readonly maxFiles: number;
  readonly maxBytes: number;
  readonly skipChangeCommits: boolean;
  readonly ignoreDeletes: boolean;
  readonly ignoreChanges: boolean;
  readonly readChangeFeed: boolean;
  readonly start?: 'latest' | { readonly version: number } | { timestampMs(compute: Compute): Promise<number> };
}

const DEFAULT_MAX_FILES = 1000;

function readStart(options: Options, timeZone: string): SourceOptions['start'] {
  const time = options.get('startingTimestamp');
  if (time !== undefined && options.has('startingVersion')) {
    throw new StudioError('DELTA_STARTING_VERSION_AND_TIMESTAMP_BOTH_SET', {
      message: 'The stream sets both startingVersion and startingTimestamp.',
    });
  }
  if (time !== undefined) return { timestampMs: (compute) => timestampMsOf(compute, time, timeZone) };
  if (options.get('startingVersion')?.toLowerCase() === 'latest') return 'latest';
  const version = options.integer('startingVersion', 0);
  return version === undefined ? undefined : { version };
}

export function readSourceOptions(options: Options, timeZone: string): SourceOptions {
  if (options.has('versionAsOf') || options.has('timestampAsOf')) {
    throw new StudioError('DELTA_UNSUPPORTED_TIME_TRAVEL_VIEWS', {
      message: 'A stream cannot travel in time.',
      fix: 'Use startingVersion or startingTimestamp.',
    });
  }
  const maxBytes = options.bytes('maxBytesPerTrigger');
  return {
    maxFiles: options.integer('maxFilesPerTrigger', 1) ?? (maxBytes === undefined ? DEFAULT_MAX_FILES : Infinity),
    maxBytes: maxBytes ?? Infinity,
    skipChangeCommits: options.boolean('skipChangeCommits') ?? false,
    ignoreDeletes: options.boolean('ignoreDeletes') ?? false,
    ignoreChanges: options.boolean('ignoreChanges') ?? false,
    readChangeFeed: options.boolean('readChangeFeed') ?? options.boolean('readChangeData') ?? false,
    start: readStart(options, timeZone),
  };
}
