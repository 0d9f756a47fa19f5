// Columns that come from `key=value` folders.
import { isUtf8 } from 'node:buffer';
import {
  BIGINT,
  DATE,
  DOUBLE,
  type DataType,
  INT,
  STRING,
  type Schema,
  VOID,
  field,
  findField,
  isDateTime,
  isNumeric,
  sameName,
} from '../core/data-type';
import { quoteText } from '../core/duck-sql';
import { StudioError } from '../core/error';
import type { FileSession } from './file-session';
import type { ListedFile } from './files/listing';
import type { ReaderSettings } from './reader-settings';
import { FRACTION_PATTERN, fromText } from './text-values';
import { mergeTypes } from './type-merging';

const NULL_FOLDER = '__HIVE_DEFAULT_PARTITION__';

/** Spark escapes only ASCII, and pandas also the bytes of other letters. */
function unescape(text: string): string {
  return text.replace(/%[0-7][0-9a-f]|(%[89a-f][0-9a-f])+/gi, (escaped) => {
    const bytes = Buffer.from(escaped.replaceAll('%', ''), 'hex');
    return isUtf8(bytes) ? bytes.toString() : escaped;
  });
}

export function partitionsOf(path: string): { name: string; value: string }[] {
  return path
    .split('/')
    .slice(0, -1)
    .flatMap((folder) => {
      const at = folder.indexOf('=');
      return at > 0 ? [{ name: unescape(folder.slice(0, at)), value: unescape(folder.slice(at + 1)) }] : [];
    });
}

export function partitionPathOf({ partitionPath, path }: ListedFile): string {
  return partitionPath ?? path;
}

export function partitionValue(path: string, column: string): string | undefined {
  const value = partitionsOf(path).find(({ name }) => sameName(name, column))?.value;
  return value === NULL_FOLDER || value === '' ? undefined : value;
}

/** What a number would spell another way, as `007`, `+47` and `1.10`. A month or a day such as `01` is a number. */
const CODE = /^(?!0\d$)(\+|-?0\d|.*\.\d+0$|.*e)/i;

function typeOfValue(value: string | undefined, keepsCodes: boolean): DataType {
  if (value === undefined) return VOID;
  if (/^\d{4}-\d\d-\d\d$/.test(value)) return Number.isNaN(Date.parse(value)) ? STRING : DATE;
  if (keepsCodes && CODE.test(value)) return STRING;
  if (/^[+-]?\d{1,18}$/.test(value)) return Math.abs(Number(value)) < 2 ** 31 ? INT : BIGINT;
  if (/^[+-]?\d+$/.test(value)) return STRING;
  return new RegExp(`^${FRACTION_PATTERN}$`).test(value) ? DOUBLE : STRING;
}

/** The names of the partition columns in a path, such as `year/month`. */
function levelsOf(path: string): string {
  return partitionsOf(path)
    .map(({ name }) => name.toLowerCase())
    .join('/');
}

function checkSameLevels(folders: readonly string[]): void {
  const [first, second] = new Set(folders.map(levelsOf).filter(Boolean));
  if (second === undefined) return;
  throw new StudioError('CONFLICTING_PARTITION_COLUMN_NAMES', {
    message: `Some files are partitioned by ${first}, and others by ${second}.`,
  });
}

function partitionFoldersOf(files: readonly ListedFile[]): string[] {
  const named = files.map(partitionPathOf).filter((path) => path.includes('='));
  return [...new Set(named.map((path) => path.slice(0, path.lastIndexOf('/') + 1)))];
}

function namesIn(folders: readonly string[], settings: ReaderSettings): readonly string[] {
  const seen = folders.flatMap(partitionsOf);
  return settings.partitionColumns ?? [...new Map(seen.map(({ name }) => [name.toLowerCase(), name])).values()];
}

export function partitionNames(files: readonly ListedFile[], settings: ReaderSettings): readonly string[] {
  return namesIn(partitionFoldersOf(files), settings);
}

export function canNameFolder(type: DataType): boolean {
  return isNumeric(type) || isDateTime(type) || type.kind === 'string' || type.kind === 'boolean';
}

export function inferPartitions(files: readonly ListedFile[], settings: ReaderSettings): Schema {
  const folders = partitionFoldersOf(files);
  if (!settings.detect && !settings.autoLoader) checkSameLevels(folders);
  return namesIn(folders, settings).map((name) => {
    const given = findField(settings.givenSchema ?? [], name);
    if (given) return { ...given, nullable: true };
    if (settings.autoLoader && !settings.inferTypes) return field(name, STRING);
    const types = folders.map((folder) => typeOfValue(partitionValue(folder, name), settings.detect));
    const merged = types.reduce((known, own) => mergeTypes(known, own, settings), VOID);
    // A DOUBLE cannot hold every BIGINT.
    const type = merged.kind === 'double' && types.includes(BIGINT) ? STRING : merged;
    return field(name, type.kind === 'void' ? STRING : type);
  });
}

/** Whether a type that was inferred from earlier folders keeps a later one's value. */
function holdsExactly(type: DataType, value: string): boolean {
  const own = typeOfValue(value, true);
  return own.kind === type.kind || (own.kind === 'int' && isNumeric(type));
}

/** Fails the files in a folder whose value its column cannot hold, since their rows would get another in its place. */
export async function refuseMisfitFolders(partitions: Schema, session: FileSession): Promise<void> {
  const { compute, files, settings, signal } = session;
  for (const { name, type } of partitions.filter((column) => column.type.kind !== 'string')) {
    const values = files.map((file) => partitionValue(partitionPathOf(file), name));
    const distinct = [...new Set(values)].filter((value) => value !== undefined);
    if (distinct.length === 0) continue;
    const misfits = await compute.records<{ value: string }>(
      `SELECT value FROM unnest([${distinct.map(quoteText).join(', ')}]) AS folders(value)
       WHERE ${fromText('value', type, { settings, spelling: {} })} IS NULL`,
      signal,
    );
    const isChosen =
      findField(settings.givenSchema ?? [], name) ?? settings.hints.find(({ path }) => sameName(path.join(), name));
    const changed = settings.autoLoader && !isChosen ? distinct.filter((value) => !holdsExactly(type, value)) : [];
    const refused = new Set([...misfits.map(({ value }) => value), ...changed]);
    values.forEach((value, id) => {
      if (value === undefined || !refused.has(value)) return;
      const message = `The folder ${name}=${value} does not fit the column "${name}", which is ${type.kind.toUpperCase()}.`;
      session.fail(id, new StudioError('INVALID_PARTITION_VALUE', { message }));
    });
  }
}
