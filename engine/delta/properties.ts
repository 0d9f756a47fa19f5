import { sameName } from '../core/data-type';
import { StudioError, notSupportedYet } from '../core/error';
import { without } from '../core/records';
import { didYouMean } from '../core/suggest';
import type { Metadata, StringMap } from './log/actions';

export const CHANGE_DATA_FEED = 'delta.enableChangeDataFeed';
export const DELETION_VECTORS = 'delta.enableDeletionVectors';
export const MAPPING_MODE = 'delta.columnMapping.mode';
export const MAX_COLUMN_ID = 'delta.columnMapping.maxColumnId';
export const STATS_COLUMNS = 'delta.dataSkippingStatsColumns';
export const IN_COMMIT_TIMESTAMPS = 'delta.enableInCommitTimestamps';
export const ROW_TRACKING = 'delta.enableRowTracking';
export const PROTECTED_BEFORE = 'delta.requireCheckpointProtectionBeforeVersion';
export const TYPE_WIDENING = 'delta.enableTypeWidening';
export const CONSTRAINT_PREFIX = 'delta.constraints.';
export const FEATURE_PREFIX = 'delta.feature.';

export const HOUR_MS = 3_600_000;
export const DAY_MS = 24 * HOUR_MS;
const UNIT_MS: Readonly<Record<string, number>> = {
  microsecond: 0.001,
  millisecond: 1,
  second: 1000,
  minute: 60_000,
  hour: HOUR_MS,
  day: DAY_MS,
  week: 168 * HOUR_MS,
};

/** `interval 1 week`, `7 days` or `1 day 12 hours`. */
function durationMs(text: string): number | undefined {
  const words = text
    .trim()
    .toLowerCase()
    .replace(/^interval\s+/, '')
    .split(/\s+/);
  let total = 0;
  for (let index = 0; index < words.length; index += 2) {
    total += Number(words[index]) * (UNIT_MS[words[index + 1]?.replace(/s$/, '') ?? ''] ?? NaN);
  }
  return total >= 0 ? Math.round(total) : undefined;
}

interface Rule {
  readonly expected: string;
  accepts(value: string): boolean;
  /** Spark takes some of these only in this spelling. */
  readonly choices?: readonly string[];
}

function oneOf(...choices: string[]): Rule {
  const accepts = (value: string): boolean => choices.some((choice) => choice.toLowerCase() === value.toLowerCase());
  return { expected: choices.join(' or '), accepts, choices };
}

function wholeNumber(least: number): Rule {
  return { expected: `a whole number from ${least} up`, accepts: (value) => /^-?\d+$/.test(value) && +value >= least };
}

const FLAG = oneOf('true', 'false');
const TEXT: Rule = { expected: 'text', accepts: () => true };
/** Spark reads only whole numbers here. */
const DURATION: Rule = {
  expected: "a time such as 'interval 7 days'",
  accepts: (value) => /^\s*(interval\s+)?(\d+\s+[a-z]+\s*)+$/i.test(value) && durationMs(value) !== undefined,
};

const RULES: Readonly<Record<string, Rule>> = {
  'delta.appendOnly': FLAG,
  'delta.autoOptimize': FLAG,
  'delta.autoOptimize.autoCompact': oneOf('true', 'false', 'auto', 'legacy'),
  'delta.autoOptimize.optimizeWrite': FLAG,
  'delta.checkpoint.writeStatsAsJson': FLAG,
  'delta.checkpoint.writeStatsAsStruct': FLAG,
  'delta.checkpointInterval': wholeNumber(1),
  'delta.checkpointPolicy': oneOf('classic', 'v2'),
  'delta.checkpointRetentionDuration': DURATION,
  [MAPPING_MODE]: oneOf('none', 'name', 'id'),
  'delta.dataSkippingNumIndexedCols': wholeNumber(-1),
  [STATS_COLUMNS]: TEXT,
  'delta.dataSkippingStringPrefixLength': wholeNumber(0),
  'delta.deletedFileRetentionDuration': DURATION,
  'delta.dropFeatureTruncateHistory.retentionDuration': DURATION,
  [CHANGE_DATA_FEED]: FLAG,
  [DELETION_VECTORS]: FLAG,
  'delta.enableExpiredLogCleanup': FLAG,
  'delta.enableFullRetentionRollback': FLAG,
  'delta.enableIcebergCompatV1': FLAG,
  'delta.enableIcebergCompatV2': FLAG,
  'delta.enableIcebergCompatV3': FLAG,
  [IN_COMMIT_TIMESTAMPS]: FLAG,
  [ROW_TRACKING]: FLAG,
  [TYPE_WIDENING]: FLAG,
  'delta.enableVariantShredding': FLAG,
  'delta.isolationLevel': oneOf('Serializable', 'WriteSerializable'),
  'delta.logRetentionDuration': DURATION,
  'delta.minReaderVersion': oneOf('1', '2', '3'),
  'delta.minWriterVersion': oneOf('1', '2', '3', '4', '5', '6', '7'),
  'delta.parquet.compression.codec': oneOf('uncompressed', 'none', 'snappy', 'gzip', 'lz4', 'lz4_raw', 'zstd'),
  'delta.parquet.format.version': {
    expected: '1.0.0 or 2.12.0',
    accepts: (value) => /^(1\.0\.0|2\.\d+\.\d+)$/.test(value),
  },
  'delta.randomizeFilePrefixes': FLAG,
  'delta.randomPrefixLength': wholeNumber(1),
  'delta.sampleRetentionDuration': DURATION,
  'delta.setTransactionRetentionDuration': DURATION,
  'delta.targetFileSize': TEXT,
  'delta.tuneFileSizesForRewrites': FLAG,
};

/** Properties of Delta that ask for something which Millpond does not do. */
const UNSUPPORTED =
  /^delta\.(universalFormat\.|coordinatedCommits\.|redirect|compatibility\.|castIcebergTimeType|ignoreIcebergBucketPartition|ignoreProtocolDefaults|enableChangeDataCapture|enableMaterializePartitionColumnsFeature|writePartitionColumnsToParquet|rowTrackingSuspended)/i;

/** Whether a property is one in which writers keep a table's own books. */
export function isManagedProperty(key: string): boolean {
  return /^delta\.(columnMapping\.maxColumnId$|inCommitTimestampEnablement|rowTracking\.materialized|requireCheckpointProtectionBeforeVersion$)/i.test(
    key,
  );
}

export function withoutProperties(metadata: Metadata, keys: readonly string[]): Metadata {
  return { ...metadata, configuration: without(metadata.configuration, ...keys) };
}

export function withoutManagedProperties(properties: StringMap): StringMap {
  return Object.fromEntries(Object.entries(properties).filter(([key]) => !isManagedProperty(key)));
}

/** Delta's spelling of one of its own properties. Any other key is the user's, and stays as it is. */
export function canonicalKey(key: string): string {
  return Object.keys(RULES).find((known) => known.toLowerCase() === key.toLowerCase()) ?? key;
}

/** Checks properties that a user sets, and gives them Delta's spelling. */
export function checkedProperties(properties: StringMap): StringMap {
  return Object.fromEntries(
    Object.entries(properties).map(([typed, value]) => {
      const key = canonicalKey(typed);
      if (!/^delta\./i.test(key) || key.startsWith(CONSTRAINT_PREFIX)) return [key, value];
      const rule = key.startsWith(FEATURE_PREFIX) ? oneOf('supported', 'enabled') : RULES[key];
      if (UNSUPPORTED.test(key)) throw notSupportedYet(`The table property ${key}`);
      if (!rule) {
        throw new StudioError('DELTA_UNKNOWN_CONFIGURATION', {
          message: `Delta has no table property "${key}".${didYouMean(key, Object.keys(RULES))}`,
        });
      }
      if (rule.accepts(value)) return [key, rule.choices?.find((choice) => sameName(choice, value)) ?? value];
      throw new StudioError('INVALID_OPTION_VALUE', {
        message: `The table property "${key}" cannot be "${value}".`,
        fix: `Set it to ${rule.expected}.`,
      });
    }),
  );
}

export function isEnabled({ configuration }: Metadata, key: string): boolean {
  return configuration[key]?.toLowerCase() === 'true';
}

export function checkpointInterval({ configuration }: Metadata): number {
  return Number(configuration['delta.checkpointInterval']) || 10;
}

export function deletedFileRetentionMs({ configuration }: Metadata): number {
  return durationMs(configuration['delta.deletedFileRetentionDuration'] ?? '') ?? 168 * HOUR_MS;
}

export function logRetentionMs({ configuration }: Metadata): number {
  return durationMs(configuration['delta.logRetentionDuration'] ?? '') ?? 30 * DAY_MS;
}

/** How long the table remembers a write by its txnAppId and txnVersion. */
export function transactionRetentionMs({ configuration }: Metadata): number {
  return durationMs(configuration['delta.setTransactionRetentionDuration'] ?? '') ?? Infinity;
}

/** A sentence for an error about a version that the log no longer has. */
export function whyExpired({ configuration }: Metadata): string {
  const retention = configuration['delta.logRetentionDuration']?.replace(/^interval\s+/i, '') ?? '30 days';
  return `Log entries expire after ${retention}, as the table property delta.logRetentionDuration sets.`;
}

/** How much history DROP FEATURE … TRUNCATE HISTORY leaves. */
export function truncatedHistoryMs({ configuration }: Metadata): number {
  return durationMs(configuration['delta.dropFeatureTruncateHistory.retentionDuration'] ?? '') ?? DAY_MS;
}

/** The checkpoints before this version may only be deleted together with all the history before it. */
export function protectedBefore({ configuration }: Metadata): number {
  return Number(configuration[PROTECTED_BEFORE] ?? 0);
}

export function numIndexedColumns({ configuration }: Metadata): number {
  const count = Number(configuration['delta.dataSkippingNumIndexedCols'] ?? 32);
  return count < 0 ? Infinity : count;
}

/** How many characters of a string its statistics keep. */
export function statsStringLength({ configuration }: Metadata): number {
  return Number(configuration['delta.dataSkippingStringPrefixLength'] ?? 32);
}

/** DuckDB's name for the compression of new files. It cannot write Hadoop's framing of LZ4, which Parquet has given up. */
export function parquetCodec({ configuration }: Metadata): string {
  const codec = configuration['delta.parquet.compression.codec']?.toLowerCase() ?? '';
  if (codec === 'none') return 'uncompressed';
  if (codec === 'lz4') return 'lz4_raw';
  return ['uncompressed', 'gzip', 'lz4_raw', 'zstd'].includes(codec) ? codec : 'snappy';
}

export function isolationLevel({ configuration }: Metadata): 'Serializable' | 'WriteSerializable' {
  return configuration['delta.isolationLevel']?.toLowerCase() === 'writeserializable'
    ? 'WriteSerializable'
    : 'Serializable';
}

/** CHECK constraints, as Spark SQL by name. */
export function checkConstraints({ configuration }: Metadata): [name: string, condition: string][] {
  return Object.entries(configuration)
    .filter(([key]) => key.startsWith(CONSTRAINT_PREFIX))
    .map(([key, condition]) => [key.slice(CONSTRAINT_PREFIX.length), condition]);
}
