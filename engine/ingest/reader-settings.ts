import { checkOptions } from '../core/check-options';
import type { DataType, Schema } from '../core/data-type';
import { type TypeHint, parseTypeHints } from '../core/ddl-parse';
import { StudioError, notSupportedYet } from '../core/error';
import { Options } from '../core/options';
import type { Dialect } from './dialect';
import { encodingNamed } from './files/encoding-names';
import { type FormatSettings, formatSettings } from './format-settings';
import { type FileFormat, isSparksCsv, parseFileFormat } from './formats';
import { checkVariantColumns, schemaWithSingleVariant } from './json/variant-columns';

const EVOLUTION_MODES = [
  'addNewColumns',
  'addNewColumnsWithTypeWidening',
  'rescue',
  'failOnNewColumns',
  'none',
] as const;
export type EvolutionMode = (typeof EVOLUTION_MODES)[number];

export const DATE_ORDERS = ['dayFirst', 'monthFirst', 'yearFirst'] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

export type FileOptions = Readonly<Record<string, Readonly<Record<string, string>>>>;

/** The options that one file can have for itself. */
const OWN_OPTIONS =
  'sep header skipRows encoding decimalMark dateOrder loadAsideRows loadCutFiles loadRepeatedFiles'.split(' ');

/** What is absent is detected for each file. */
export interface CsvSettings {
  readonly sep?: string;
  readonly quote?: string;
  readonly escape?: string;
  readonly header?: boolean;
  readonly skipRows?: number;
  readonly trimLeading?: boolean;
  readonly trimTrailing: boolean;
  readonly decimalMark?: '.' | ',';
  readonly comment?: string;
  readonly nullValue: string;
  readonly nanValue: string;
  readonly positiveInf: string;
  readonly negativeInf: string;
  readonly bindByName: boolean;
  readonly preferDate: boolean;
  readonly skipTotalRow: boolean;
  /** Whether a header that is one cell short lacks the first column's name, as R writes it. */
  readonly rowNames?: boolean;
  /** Whether totals, units and notes are loaded as rows after all. */
  readonly loadAsideRows: boolean;
}

/** How to read a set of files, as plain data that a worker can take. */
export interface ReaderSettings extends FormatSettings {
  readonly format: FileFormat;
  /** Whether what is not set is detected (zones, COPY INTO) or has Spark's default. */
  readonly detect: boolean;
  /** Whether it is csv.`path`, USING csv or spark.read. */
  readonly isSparkRead: boolean;
  /** For such a read, the folder below which `key=value` folders give columns. */
  readonly basePath?: string;
  /** Whether the columns are those of the first Parquet file by name, and the others add none. */
  readonly takesFirstSchema: boolean;
  readonly givenSchema?: Schema;
  /** Whether it keeps a schema of its own, or rescues what does not fit one. */
  readonly autoLoader: boolean;
  /** Whether it is Auto Loader by name (`read_files`, `cloudFiles`) or has a `cloudFiles.` option, with or without a schema. */
  readonly isCloudFiles: boolean;
  /** Whether files in subfolders are read. */
  readonly recursive: boolean;
  readonly inferTypes: boolean;
  readonly hints: readonly TypeHint[];
  readonly evolution: EvolutionMode;
  readonly partitionColumns?: readonly string[];
  readonly mode: 'PERMISSIVE' | 'DROPMALFORMED' | 'FAILFAST';
  readonly rescuedColumn?: string;
  readonly corruptColumn: string;
  readonly caseSensitive: boolean;
  readonly encoding?: string;
  readonly multiLine?: boolean;
  /** Whether `2.0`, and in JSON `"2"`, fit an integer column. In Spark they do not. */
  readonly lenientIntegers: boolean;
  readonly dateOrder?: DateOrder;
  readonly dateFormat?: string;
  readonly timestampFormat?: string;
  readonly timestampNtzFormat?: string;
  readonly timeZone: string;
  readonly wholeText: boolean;
  readonly ignoreCorruptFiles: boolean;
  readonly ignoreMissingFiles: boolean;
  /** Whether a CSV row of nothing but separators is passed over, as a spreadsheet's empty row. Otherwise it is a row of NULLs. */
  readonly skipsEmptyRows: boolean;
  /** Whether a file that stops within its last record waits for the rest. */
  readonly holdsCutFiles: boolean;
  /** For a new file with the bytes of a loaded one that is gone. Absent when the user is to be asked. */
  readonly loadRepeatedFiles?: boolean;
  /** Whether inference gives a type to values that can be read in two ways, so that the user is asked which. */
  readonly asksAboutSpelling: boolean;
  /** What earlier files have shown. */
  readonly dialect: Dialect;
  /** Options for single files, by their paths. */
  readonly fileOptions: FileOptions;
  readonly csv: CsvSettings;
}

export interface ReaderRequest {
  readonly format: string;
  readonly options: Options;
  readonly fileOptions?: FileOptions;
  readonly schema?: Schema;
  readonly timeZone: string;
  /** Who reads: each has its own defaults. `spark` stands for csv.`path`, USING csv and spark.read. */
  readonly reader: 'zone' | 'read_files' | 'copy' | 'spark';
}

function oneCharacter(options: Options, key: string): string | undefined {
  const value = options.get(key)?.replace('\0', '');
  return value !== undefined && value.length > 1 ? options.refuse(key, 'one character') : value;
}

function separator(options: Options): string | undefined {
  const key = options.has('sep') ? 'sep' : 'delimiter';
  const value = options.get(key)?.replaceAll('\\t', '\t').replaceAll('\\\\', '\\');
  return value !== undefined && !/^[^\r\n]+$/.test(value) ? options.refuse(key, 'one or more characters') : value;
}

function encoding(options: Options): string | undefined {
  const key = options.has('encoding') ? 'encoding' : 'charset';
  const label = options.get(key);
  if (label === undefined) return undefined;
  return encodingNamed(label) ?? options.refuse(key, 'an encoding such as UTF-8, UTF-16 or windows-1252');
}

/** Databricks' name for a workbook's `header`. */
function hasHeaderRow(options: Options): boolean | undefined {
  const numRows = options.choice('headerRows', ['0', '1']);
  return numRows === undefined ? undefined : numRows === '1';
}

function csvSettings(options: Options, detect: boolean, rescues: boolean): CsvSettings {
  const unlessDetected = <Value>(sparkDefault: Value): Value | undefined => (detect ? undefined : sparkDefault);
  return {
    sep: separator(options) ?? unlessDetected(','),
    quote: oneCharacter(options, 'quote') ?? unlessDetected('"'),
    escape: oneCharacter(options, 'escape') ?? unlessDetected('\\'),
    header: options.boolean('header') ?? hasHeaderRow(options) ?? unlessDetected(false),
    skipRows: options.integer('skipRows', 0) ?? unlessDetected(0),
    trimLeading: options.boolean('ignoreLeadingWhiteSpace') ?? unlessDetected(false),
    trimTrailing: options.boolean('ignoreTrailingWhiteSpace') ?? false,
    decimalMark: options.choice('decimalMark', ['.', ',']),
    comment: oneCharacter(options, 'comment') || undefined,
    nullValue: options.get('nullValue') ?? '',
    nanValue: options.get('nanValue') ?? 'NaN',
    positiveInf: options.get('positiveInf') ?? 'Inf',
    negativeInf: options.get('negativeInf') ?? '-Inf',
    bindByName: !(options.boolean('enforceSchema') ?? !(detect || rescues)),
    preferDate: options.boolean('preferDate') ?? true,
    rowNames: options.boolean('rowNames'),
    skipTotalRow: options.boolean('skipTotalRow') ?? true,
    loadAsideRows: options.boolean('loadAsideRows') ?? false,
  };
}

/** Validates a reader's options and fills in its defaults. */
export function readerSettings(request: ReaderRequest): ReaderSettings {
  const { options, timeZone, reader } = request;
  checkOptions(options, 'fileReader');
  const format = parseFileFormat(request.format);
  const schema = schemaWithSingleVariant(options, format, request.schema);
  const detect = reader !== 'spark';
  if (detect && options.has('basePath'))
    throw notSupportedYet('The option basePath of a stream, read_files or COPY INTO', {
      fix: 'Start the path at that folder, and choose the folders below it with a glob.',
    });
  const chosenEvolution = options.choice('schemaEvolutionMode', EVOLUTION_MODES);
  if (schema && chosenEvolution?.startsWith('addNewColumns')) {
    throw new StudioError('CF_ADD_NEW_NOT_SUPPORTED', { message: `${chosenEvolution} cannot add to a given schema.` });
  }
  const autoLoader =
    (reader === 'zone' || reader === 'read_files') &&
    (!schema || options.has('rescuedDataColumn') || chosenEvolution !== undefined);
  const isCloudFiles =
    reader === 'read_files' || (reader === 'zone' && options.keys().some((key) => /^cloudFiles\./i.test(key)));
  const evolution =
    format === 'text' ? 'none' : (chosenEvolution ?? (autoLoader && !schema ? 'addNewColumns' : 'none'));
  const rescuedColumn = options.get('rescuedDataColumn') ?? (evolution === 'none' ? undefined : '_rescued_data');
  const infersByDefault = reader === 'read_files' || (!autoLoader && format === 'json');
  const infersSchema = options.boolean('inferSchema') ?? (!autoLoader && format === 'xml');
  const settings: ReaderSettings = {
    format,
    detect,
    isSparkRead: reader === 'spark',
    basePath: options.get('basePath'),
    takesFirstSchema: format === 'parquet' && !schema && !(options.boolean('mergeSchema') ?? detect),
    givenSchema: schema,
    autoLoader,
    isCloudFiles,
    recursive: options.boolean('recursiveFileLookup') ?? (autoLoader || isCloudFiles),
    inferTypes: options.boolean('inferColumnTypes') ?? (infersByDefault || infersSchema),
    hints: schema || !options.get('schemaHints')?.trim() ? [] : parseTypeHints(options.get('schemaHints') ?? ''),
    evolution,
    partitionColumns: options
      .get('partitionColumns')
      ?.split(',')
      .map((name) => name.trim())
      .filter(Boolean),
    mode: options.choice('mode', ['PERMISSIVE', 'DROPMALFORMED', 'FAILFAST']) ?? 'PERMISSIVE',
    rescuedColumn: rescuedColumn || undefined,
    corruptColumn: options.get('columnNameOfCorruptRecord') ?? '_corrupt_record',
    caseSensitive: options.boolean('readerCaseSensitive') ?? (!detect && format === 'json'),
    encoding: encoding(options),
    multiLine: options.boolean('multiLine') ?? (detect ? undefined : false),
    lenientIntegers: options.boolean('lenientIntegers') ?? detect,
    dateOrder: options.choice('dateOrder', DATE_ORDERS),
    dateFormat: options.get('dateFormat'),
    timestampFormat: options.get('timestampFormat'),
    timestampNtzFormat: options.get('timestampNTZFormat'),
    timeZone: options.get('timeZone') ?? timeZone,
    wholeText: options.boolean('wholetext') ?? false,
    ignoreCorruptFiles: options.boolean('ignoreCorruptFiles') ?? false,
    ignoreMissingFiles: options.boolean('ignoreMissingFiles') ?? false,
    skipsEmptyRows: detect,
    // A mode says what to do with a broken record.
    holdsCutFiles: !(options.boolean('loadCutFiles') ?? (!detect || options.has('mode'))),
    loadRepeatedFiles: options.boolean('loadRepeatedFiles'),
    asksAboutSpelling: reader === 'zone',
    dialect: {},
    fileOptions: request.fileOptions ?? {},
    csv: csvSettings(options, detect, rescuedColumn !== undefined),
    ...formatSettings(request),
  };
  checkVariantColumns(settings);
  for (const path of Object.keys(settings.fileOptions)) settingsOf({ path }, settings);
  return settings;
}

/** The settings for one file, which may have options of its own. */
export function settingsOf({ path }: { readonly path: string }, shared: ReaderSettings): ReaderSettings {
  const settings = isSparksCsv(path) ? { ...shared, skipsEmptyRows: false } : shared;
  if (!Object.hasOwn(settings.fileOptions, path)) return settings;
  const options = new Options(settings.fileOptions[path]);
  const other = options.keys().find((key) => !OWN_OPTIONS.some((own) => own.toLowerCase() === key.toLowerCase()));
  if (other !== undefined) {
    throw new StudioError('INVALID_OPTION_VALUE', {
      message: `"${other}" cannot be set for the one file ${path}.`,
      fix: `Set it for the whole zone. A file can have ${OWN_OPTIONS.join(', ')}.`,
    });
  }
  const { csv } = settings;
  return {
    ...settings,
    encoding: encoding(options) ?? settings.encoding,
    dateOrder: options.choice('dateOrder', DATE_ORDERS) ?? settings.dateOrder,
    holdsCutFiles: !(options.boolean('loadCutFiles') ?? !settings.holdsCutFiles),
    loadRepeatedFiles: options.boolean('loadRepeatedFiles') ?? settings.loadRepeatedFiles,
    csv: {
      ...csv,
      sep: separator(options) ?? csv.sep,
      header: options.boolean('header') ?? csv.header,
      skipRows: options.integer('skipRows', 0) ?? csv.skipRows,
      decimalMark: options.choice('decimalMark', ['.', ',']) ?? csv.decimalMark,
      loadAsideRows: options.boolean('loadAsideRows') ?? csv.loadAsideRows,
    },
  };
}

/** The form in which a name in a file is compared with a column's. */
export function nameKey(name: string, { caseSensitive }: Pick<ReaderSettings, 'caseSensitive'>): string {
  return caseSensitive ? name : name.trim().normalize('NFC').toLowerCase();
}

/** The Java pattern that the options set for a type, if any. */
export function patternFor(type: DataType, settings: ReaderSettings): string | undefined {
  if (type.kind === 'date') return settings.dateFormat;
  return type.kind === 'timestamp' ? settings.timestampFormat : settings.timestampNtzFormat;
}
