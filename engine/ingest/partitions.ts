// Columns that come from `key=value` folders.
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
  sameName,
} from '../core/data-type';
import type { ListedFile } from './files/listing';
import type { ReaderSettings } from './reader-settings';
import { FRACTION_PATTERN } from './text-values';
import { mergeTypes } from './type-merging';

const NULL_FOLDER = '__HIVE_DEFAULT_PARTITION__';

function unescape(text: string): string {
  return text.replace(/%([0-7][0-9a-f])/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
}

function partitionsOf(path: string): { name: string; value: string }[] {
  return path
    .split('/')
    .slice(0, -1)
    .flatMap((folder) => {
      const at = folder.indexOf('=');
      return at > 0 ? [{ name: unescape(folder.slice(0, at)), value: unescape(folder.slice(at + 1)) }] : [];
    });
}

export function partitionValue(path: string, column: string): string | undefined {
  const value = partitionsOf(path).find(({ name }) => sameName(name, column))?.value;
  return value === NULL_FOLDER || value === '' ? undefined : value;
}

function typeOfValue(value: string | undefined): DataType {
  if (value === undefined) return VOID;
  if (/^-?\d{1,18}$/.test(value)) return Math.abs(Number(value)) < 2 ** 31 ? INT : BIGINT;
  if (/^-?\d+$/.test(value)) return STRING;
  if (new RegExp(`^${FRACTION_PATTERN}$`).test(value)) return DOUBLE;
  return /^\d{4}-\d\d-\d\d$/.test(value) && !Number.isNaN(Date.parse(value)) ? DATE : STRING;
}

export function inferPartitions(files: readonly ListedFile[], settings: ReaderSettings): Schema {
  const folders = [...new Set(files.map(({ path }) => path.replace(/[^/]*$/, '')))];
  const seen = folders.flatMap(partitionsOf).map(({ name }) => name);
  const names = settings.partitionColumns ?? [...new Map(seen.map((name) => [name.toLowerCase(), name])).values()];
  return names.map((name) => {
    const given = findField(settings.givenSchema ?? [], name);
    if (given || (settings.autoLoader && !settings.inferTypes))
      return field(given?.name ?? name, given?.type ?? STRING);
    const type = folders.reduce(
      (known, folder) => mergeTypes(known, typeOfValue(partitionValue(folder, name)), settings),
      VOID,
    );
    return field(name, type.kind === 'void' ? STRING : type);
  });
}
