// A Python module for Apache Spark: how it reads each source, with the constants and imports that this needs.
import { schemaDdl } from '../../core/ddl';
import { DATE_ORDER_NAMES } from '../../ingest/spelling';
import type { FilesRead, Read } from '../model';
import { formatCalls, secretVariable } from '../topics';
import {
  type OptionMap,
  cleansAtOnce,
  formatOptions,
  givenOptions,
  legacyEncodings,
  listingOptions,
  modifiedBound,
  schemaCode,
  usesSparksReader,
  valueOptions,
} from './file-options';
import type { Frame } from './hop-code';
import { Names, type Value, call, keywords, list, optionCalls, text } from './python';

const AUTO_LOADER_FILES_PER_BATCH = '1000';
/** By default Spark passes over a file that is a week older than the newest. */
const ANY_FILE_AGE = '36500d';

/** By module, in the order of a sorted import block. */
const IMPORTS: readonly (readonly [module: string, ...names: string[]])[] = [
  ['os', 'environ'],
  ['pyspark', 'pipelines as dp'],
  ['pyspark.sql', 'DataFrame', 'SparkSession'],
  ['pyspark.sql', 'functions as F'],
  ['pyspark.sql.streaming.query', 'StreamingQuery'],
  ['lakehouse.csv_zone', 'CsvZone', 'Layout'],
  ['lakehouse.json_zone', 'JsonZone'],
  ['lakehouse.lake', 'Lake'],
  ['lakehouse.paths', 'Paths', 'delta_file_metadata'],
  ['lakehouse.rules', 'expect', 'upsert'],
  ['lakehouse.runner', 'Hop'],
];

function unless<Kind extends Value>(usual: Kind, value: Kind | undefined): Kind | undefined {
  return value === usual ? undefined : value;
}

function csvArguments({ settings, survey }: FilesRead): string[] {
  const { csv, multiLine } = settings;
  const layouts = (survey.layouts.length > 0 ? survey.layouts : [csv]).map((layout) =>
    call(
      'Layout',
      ...keywords({
        sep: unless(',', layout.sep),
        quote: unless('"', layout.quote),
        escape: unless('"', layout.escape),
        trim_leading: layout.trimLeading || undefined,
        skip_rows: layout.skipRows || undefined,
        header: layout.header,
      }),
    ),
  );
  const rest = keywords({
    finds_separator: unless(true, csv.sep === undefined),
    finds_header: unless(true, csv.skipRows === undefined && csv.header !== false),
    bind_by_name: unless(true, csv.bindByName),
    multi_line: multiLine,
    comment: csv.comment,
    trim_trailing: csv.trimTrailing || undefined,
    null_value: csv.nullValue || undefined,
    decimal_mark: csv.decimalMark ?? survey.decimalMark,
    skip_total_row: survey.hasAsideRows || undefined,
    keep_empty_rows: survey.keepsEmptyRows || undefined,
  });
  return [`layouts=${list(layouts)}`, ...rest];
}

function jsonArguments({ settings, survey }: FilesRead): string[] {
  const encodings = [...survey.encodings, settings.encoding ?? 'utf-8'];
  const spansLines = settings.multiLine ?? (survey.numFiles === 0 || survey.multiLine.includes(true));
  const isWhole = spansLines || encodings.some((encoding) => encoding !== 'utf-8');
  return isWhole ? keywords({ whole_files: true, multi_line: settings.multiLine }) : [];
}

function zoneCode(read: FilesRead): string {
  const { path, glob, settings, schema, survey } = read;
  const shared = keywords({
    glob,
    partitions: schemaDdl(schema.partitions) || undefined,
    recursive: settings.recursive || undefined,
    rescued_column: settings.rescuedColumn,
    corrupt_column: unless('_corrupt_record', settings.corruptColumn),
    mode: unless('PERMISSIVE', settings.mode),
    fail_on_new_columns: settings.evolution === 'failOnNewColumns' || undefined,
    case_sensitive: settings.caseSensitive || undefined,
    encoding: settings.encoding ?? legacyEncodings(survey)[0],
    lenient_integers: unless(true, settings.lenientIntegers),
    day_first: { 'day first': true, 'month first': false }[
      settings.dateOrder ? DATE_ORDER_NAMES[settings.dateOrder] : (survey.dateOrder ?? '')
    ],
    modified_after: modifiedBound(read, 'modifiedAfter'),
    modified_before: modifiedBound(read, 'modifiedBefore'),
    options: valueOptions(read),
  });
  const [name, own] = settings.format === 'csv' ? ['CsvZone', csvArguments(read)] : ['JsonZone', jsonArguments(read)];
  return call(name, `path=${text(path)}`, `schema=${schemaCode(schema.columns)}`, ...shared, ...own);
}

function streamOptions(read: FilesRead): string[] {
  const { options, settings, archivePath } = read;
  const limit: OptionMap =
    options.has('maxBytesPerTrigger') && !options.has('maxFilesPerTrigger')
      ? { maxBytesPerTrigger: String(options.bytes('maxBytesPerTrigger')) }
      : {
          maxFilesPerTrigger:
            options.get('maxFilesPerTrigger') ??
            (settings.autoLoader || settings.isCloudFiles ? AUTO_LOADER_FILES_PER_BATCH : undefined),
        };
  const cleanSource = !cleansAtOnce(read) ? undefined : archivePath ? 'archive' : options.get('cleanSource');
  return [
    ...optionCalls({ ...limit, maxFileAge: ANY_FILE_AGE, ...givenOptions(read, ['latestFirst']), cleanSource }),
    ...(cleanSource && archivePath
      ? [call('option', text('sourceArchiveDir'), call('lake.path', text(archivePath)))]
      : []),
  ];
}

export class PythonModule {
  protected readonly names = new Names();
  protected readonly functions: string[] = [];
  protected readonly used: Set<string>;
  /** By their code. */
  private readonly constants = new Map<string, string>();

  /** `spark` is the code for the session. The module calls its paths `lake`. */
  constructor(
    private readonly spark: string,
    imported: readonly string[],
  ) {
    this.used = new Set(imported);
  }

  get definitions(): string {
    const constants = Array.from(this.constants, ([code, name]) => `${name} = ${code}`).join('\n\n');
    return [constants, ...this.functions].filter(Boolean).join('\n\n\n');
  }

  get imports(): string {
    const lines = IMPORTS.map(([module, ...names]) => [module, names.filter((name) => this.used.has(name)).join(', ')]);
    return lines
      .flatMap(([module, names]) => (names ? [`from ${module} import ${names}`] : []))
      .join('\n')
      .replace(/^from os .*\n/, '$&\n')
      .replace(/(pyspark.*\n)(?=from lakehouse)/, '$1\n');
  }

  protected constant(wanted: string, code: string): string {
    const name = this.constants.get(code) ?? this.names.take(wanted.slice(-40)).toUpperCase();
    this.constants.set(code, name);
    return name;
  }

  protected use(name: string): string {
    this.used.add(name);
    return name;
  }

  /** The code that stands for what a zone's helper has loaded. */
  protected zoneRows(_name: string, load: string): string {
    return load;
  }

  protected frame(read: Read, withMetadata: boolean): Frame {
    const reader = `${this.spark}.${read.isStreaming ? 'readStream' : 'read'}`;
    if (read.kind === 'format')
      return [reader, ...formatCalls(read, (name) => `${this.use('environ')}[${text(secretVariable(name))}]`)];
    const metadata = (): string[] => {
      if (!withMetadata) return [];
      const isDeltaStream = read.kind === 'table' && read.isStreaming;
      return [
        `select("*", ${isDeltaStream ? `${this.use('delta_file_metadata')}().alias("_metadata")` : '"_metadata"'})`,
      ];
    };
    if (read.kind === 'table')
      return [
        reader,
        'format("delta")',
        ...optionCalls(read.options),
        call('load', call('lake.path', text(read.path))),
        ...metadata(),
      ];

    const { settings, schema, name, path, glob } = read;
    const listing = [...(read.isStreaming ? streamOptions(read) : []), ...optionCalls(listingOptions(read))];
    if (!usesSparksReader(read)) {
      if (settings.format === 'csv') this.use('CsvZone');
      this.use(settings.format === 'csv' ? 'Layout' : 'JsonZone');
      const zone = this.constant(`${name}_zone`, zoneCode(read));
      const extra = keywords({ with_metadata: withMetadata || undefined });
      return [this.zoneRows(name, call(`${zone}.load`, 'lake', [reader, ...listing].join('.'), ...extra))];
    }
    // Spark finds key=value folders only when it does not look into every folder.
    const recursiveFileLookup = settings.recursive && schema.partitions.length === 0 ? 'true' : undefined;
    const rescued = settings.rescuedColumn;
    if (rescued) this.use('functions as F');
    return [
      reader,
      call('format', text(settings.format)),
      call('schema', this.constant(`${name}_schema`, schemaCode([...schema.columns, ...schema.partitions]))),
      ...optionCalls({
        ...formatOptions(read),
        recursiveFileLookup,
        ...givenOptions(read, ['modifiedAfter', 'modifiedBefore']),
      }),
      ...listing,
      ...(glob && schema.partitions.length > 0 && !settings.isSparkRead
        ? [call('option', text('basePath'), call('lake.path', text(path)))]
        : []),
      call('load', call('lake.files', text(path), ...(glob ? [text(glob)] : []))),
      ...(rescued ? [call('withColumn', text(rescued), 'F.lit(None).cast("string")')] : []),
      ...metadata(),
    ];
  }
}
