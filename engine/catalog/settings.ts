// The Spark settings that a session, a hop or a workspace can have.
import { StudioError, notSupportedYet } from '../core/error';
import { present } from '../core/invariants';
import { closest } from '../core/suggest';
import { isTimeZone } from '../sql';

export const TIME_ZONE_SETTING = 'spark.sql.session.timeZone';
export const ANSI_MODE = 'spark.sql.ansi.enabled';
export const AUTO_MERGE = 'spark.databricks.delta.schema.autoMerge.enabled';
export const RETENTION_CHECK = 'spark.databricks.delta.retentionDurationCheck.enabled';
export const OVERWRITE_MODE = 'spark.sql.sources.partitionOverwriteMode';
export const USER_METADATA = 'spark.databricks.delta.commitInfo.userMetadata';
export const SUBSTITUTES = 'spark.sql.variable.substitute';
const PARQUET_MERGE = 'spark.sql.parquet.mergeSchema';
const REPEATED_KEYS = 'spark.sql.mapKeyDedupPolicy';
const PROPERTY_DEFAULTS = 'spark.databricks.delta.properties.defaults.';

/** The settings that Millpond obeys: the values of each, with its default first. */
const CHOICES = new Map([
  [ANSI_MODE, ['true', 'false']],
  [AUTO_MERGE, ['false', 'true']],
  [PARQUET_MERGE, ['false', 'true']],
  [REPEATED_KEYS, ['exception', 'last_win']],
  [RETENTION_CHECK, ['true', 'false']],
  [OVERWRITE_MODE, ['static', 'dynamic']],
  [SUBSTITUTES, ['true', 'false']],
]);

/** Settings that would change Spark's answers, with the one value that Millpond has. */
const FIXED = new Map([
  ['spark.sql.caseSensitive', 'false'],
  ['spark.sql.sources.default', 'delta'],
  ['spark.sql.storeAssignmentPolicy', 'ansi'],
  ['spark.sql.timestampType', 'timestamp_ltz'],
  ['spark.sql.legacy.timeParserPolicy', 'corrected'],
]);

export function unquoted(value: string): string {
  return /^(['"])(.*)\1$/s.exec(value)?.[2] ?? value;
}

/** Whatever has settings, as they were written. */
export interface Configured {
  readonly settings: ReadonlyMap<string, string>;
}

export function defaultOf(key: string): string | undefined {
  return CHOICES.get(key)?.[0] ?? FIXED.get(key);
}

/** One of the settings in `CHOICES`, in lower case. */
export function choiceOf({ settings }: Configured, key: string): string | undefined {
  return unquoted(settings.get(key) ?? '').toLowerCase() || defaultOf(key);
}

export function isAnsiIn(configured: Configured): boolean {
  return choiceOf(configured, ANSI_MODE) === 'true';
}

/** The settings that decide a query's answer. */
export function answerSettingsOf(configured: Configured): {
  isAnsi: boolean;
  mergesParquet: boolean;
  lastKeyWins: boolean;
} {
  return {
    isAnsi: isAnsiIn(configured),
    mergesParquet: choiceOf(configured, PARQUET_MERGE) === 'true',
    lastKeyWins: choiceOf(configured, REPEATED_KEYS) === 'last_win',
  };
}

/** The table properties that new tables start with. */
export function defaultProperties({ settings }: Configured): Record<string, string> {
  const set = [...settings].filter(([key]) => key.startsWith(PROPERTY_DEFAULTS));
  return Object.fromEntries(
    set.map(([key, value]) => [`delta.${key.slice(PROPERTY_DEFAULTS.length)}`, unquoted(value)]),
  );
}

/** Any key can be set, so a slip in one that is obeyed would go unnoticed, and its default would apply. */
function checkKey(key: string): void {
  // Spark's own settings differ from these in more than two letters.
  const meant = closest(key, [TIME_ZONE_SETTING, USER_METADATA, ...CHOICES.keys()], 2);
  if (meant === undefined || meant === key) return;
  throw new StudioError('INVALID_CONF_VALUE', {
    message: `There is no setting ${key}. Did you mean ${meant}?`,
    fix: 'Correct the name. Its case counts, as in Spark.',
  });
}

export function checkSetting(key: string, value: string): void {
  checkKey(key);
  const plain = unquoted(value);
  const choices = CHOICES.get(key);
  const isValid = key === TIME_ZONE_SETTING ? isTimeZone(plain) : (choices?.includes(plain.toLowerCase()) ?? true);
  if (!isValid) {
    throw new StudioError('INVALID_CONF_VALUE', {
      message: `${key} cannot be "${value}".`,
      fix: `Set it to ${choices?.join(' or ') ?? "a time zone such as 'Europe/Paris' or '+02:00'"}.`,
    });
  }
  if ((FIXED.get(key) ?? plain.toLowerCase()) !== plain.toLowerCase()) throw notSupportedYet(`${key} = ${value}`);
}

export function isIgnoredLegacySetting(key: string): boolean {
  return key.startsWith('spark.sql.legacy.') && !FIXED.has(key);
}

/** A pipeline or a hop. */
interface HasSettings {
  readonly settings?: Readonly<Record<string, string>>;
}

/** A later one's value replaces an earlier one's. */
export function configuredBy(...holders: readonly HasSettings[]): Configured {
  return { settings: new Map(holders.flatMap(({ settings = {} }) => Object.entries(settings))) };
}

/** The settings with which a hop of the pipeline gives the answers of the session that defines it, if it needs any. */
export function settingsToAgree(session: Configured, pipeline: HasSettings): HasSettings {
  const differing = [ANSI_MODE, PARQUET_MERGE, REPEATED_KEYS].filter(
    (key) => choiceOf(session, key) !== choiceOf(configuredBy(pipeline), key),
  );
  const settings = Object.fromEntries(differing.map((key) => [key, present(choiceOf(session, key))]));
  return differing.length > 0 ? { settings } : {};
}
