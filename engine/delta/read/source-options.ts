import type { Compute } from '../../compute/compute';
import { StudioError } from '../../core/error';
import { Options } from '../../core/options';
import { closest } from '../../core/suggest';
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

const OBEYED = `maxFilesPerTrigger maxBytesPerTrigger skipChangeCommits ignoreDeletes ignoreChanges readChangeFeed
  readChangeData startingVersion startingTimestamp`.split(/\s+/);

/** Spark ignores an option it does not know. One that looks like a slip would change the rows, so it is refused. */
function refuseSlips(options: Options): void {
  for (const key of options.keys()) {
    const meant = closest(Options.normalise(key), OBEYED);
    if (meant === undefined || Options.normalise(meant) === Options.normalise(key)) continue;
    throw new StudioError('DELTA_UNKNOWN_OPTION', {
      message: `"${key}" is not an option of a Delta stream. Did you mean "${meant}"?`,
    });
  }
}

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
  refuseSlips(options);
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
