// A zone's options in Spark's spelling, with what was detected pinned.
import { retentionMsOf } from '../../connectors/files/clean-source';
import { schemaDdl } from '../../core/ddl';
import type { Schema } from '../../core/data-type';
import { modifiedBoundMs } from '../../ingest/files/file-filter';
import type { FileFormat } from '../../ingest/formats';
import type { FilesRead, Survey } from '../model';
import { block } from './python';

export type OptionMap = Record<string, string | undefined>;

const VALUE_OPTIONS = `dateFormat timestampFormat timestampNTZFormat timeZone nanValue positiveInf negativeInf
  allowSingleQuotes allowNonNumericNumbers allowComments allowUnquotedFieldNames allowNumericLeadingZeros
  allowUnquotedControlChars allowBackslashEscapingAnyCharacter`.split(/\s+/);
const FORMAT_OPTIONS: Readonly<Partial<Record<FileFormat, string>>> = {
  xml: 'rowTag attributePrefix valueTag wildcardColName excludeAttribute ignoreNamespace ignoreSurroundingSpaces',
  avro: 'datetimeRebaseMode enableStableIdentifiersForUnionType stableIdentifierPrefixForUnionType recursiveFieldMaxDepth',
  parquet: 'datetimeRebaseMode int96RebaseMode',
};
const RECORD_OPTIONS = `mode columnNameOfCorruptRecord encoding charset multiLine wholetext comment nullValue
  ignoreTrailingWhiteSpace singleVariantColumn`.split(/\s+/);

export function givenOptions({ options }: FilesRead, names: readonly string[]): OptionMap {
  return Object.fromEntries(names.flatMap((name) => (options.has(name) ? [[name, options.get(name)]] : [])));
}

/** Those that say how a value is spelled. */
export function valueOptions(read: FilesRead): OptionMap {
  return givenOptions(read, VALUE_OPTIONS);
}

/** Those that say which files count. */
export function listingOptions(read: FilesRead): OptionMap {
  const pathGlobFilter = read.options.get('pathGlobFilter') ?? read.options.get('fileNamePattern');
  return { pathGlobFilter, ...givenOptions(read, ['ignoreCorruptFiles', 'ignoreMissingFiles']) };
}

/** `modifiedAfter` or `modifiedBefore`, as text that Spark casts to the same instant in any session. */
export function modifiedBound({ options, settings }: FilesRead, key: string): string | undefined {
  const ms = modifiedBoundMs(options, key, settings.timeZone);
  return ms === undefined ? undefined : new Date(ms).toISOString();
}

/** All that Spark's own readers are told about the content of the files. */
export function formatOptions(read: FilesRead): OptionMap {
  const { settings, survey, options } = read;
  const given = { ...givenOptions(read, RECORD_OPTIONS), ...valueOptions(read) };
  const encoding = survey.encodings[0] === 'utf-8' ? undefined : survey.encodings[0];
  if (settings.format === 'json') return { encoding, multiLine: survey.multiLine[0] ? 'true' : undefined, ...given };
  if (settings.format !== 'csv')
    return { ...givenOptions(read, FORMAT_OPTIONS[settings.format]?.split(' ') ?? []), ...given };
  const { sep, quote, escape, header, trimLeading, skipRows } = survey.layouts[0] ?? settings.csv;
  return {
    header: String(header ?? true),
    sep: sep === ',' ? undefined : sep,
    quote: quote === '"' ? undefined : quote,
    escape: escape === '\\' ? undefined : (escape ?? '"'),
    ignoreLeadingWhiteSpace: trimLeading ? 'true' : undefined,
    skipRows: skipRows ? String(skipRows) : undefined,
    // A header that is not the schema's stops the hop, where it would put values in the wrong columns.
    enforceSchema: options.get('enforceSchema') ?? (header === false || survey.bindsByPosition ? undefined : 'false'),
    multiLine: settings.detect ? 'true' : undefined,
    encoding,
    ...given,
  };
}

/** Whether Apache Spark's reader of the format gives Millpond's rows. Otherwise the exported helpers read the files. */
export function usesSparksReader(read: FilesRead): boolean {
  const { settings, survey, schema, options } = read;
  if (settings.format !== 'json' && settings.format !== 'csv') return true;
  if (settings.json.singleVariantColumn) return true;
  const filtersByTime = read.isStreaming && (options.has('modifiedAfter') || options.has('modifiedBefore'));
  if (settings.rescuedColumn !== undefined || settings.evolution === 'failOnNewColumns' || filtersByTime) return false;
  return !settings.detect || (survey.isPlain && schema.partitions.length === 0);
}

/** DDL as Python, with a column on each line if it is long. */
export function schemaCode(schema: Schema): string {
  const line = schemaDdl(schema);
  return block(line.length < 70 ? line : schema.map((column) => schemaDdl([column])).join(',\n'));
}

/** The exported reader tells UTF-8 and UTF-16 by itself, and takes one more. */
export function legacyEncodings({ encodings }: Survey): string[] {
  return encodings.filter((encoding) => !/^utf-(8|16)/.test(encoding));
}

export function cleansSource({ options }: FilesRead): boolean {
  return (options.get('cleanSource') ?? 'off').toLowerCase() !== 'off';
}

/** Spark's file source knows no other time for it. */
export function cleansAtOnce(read: FilesRead): boolean {
  return cleansSource(read) && !retentionMsOf(read.options);
}
