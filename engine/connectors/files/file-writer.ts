// Rows as a folder of CSV, JSON, Parquet or text files, laid out as Spark does.
import { join } from 'node:path';
import { SPARK_DEFAULT } from '../../catalog/table-name';
import type { Compute, Materialized } from '../../compute/compute';
import { checkOptions } from '../../core/check-options';
import { type Field, type Schema, field, findField, isNested, simpleString } from '../../core/data-type';
import { sparkName, sparkText } from '../../core/ddl';
import { quoteName, quoteText } from '../../core/duck-sql';
import { StudioError } from '../../core/error';
import { holdsVariant } from '../../core/nested-sql';
import type { Options } from '../../core/options';
import { type Relation, columnAt } from '../../core/relation';
import { toSchemaString } from '../../delta';
import { publishSettled } from '../../ingest/files/seal';
import { SPARK_SCHEMA_KEY } from '../../ingest/parquet/schema';
import { analyzeQuery, checkDistinct, emitPlan, parseQuery } from '../../sql';
import { PartitionFolders } from './partition-folders';

export interface FileLayout {
  readonly format: string;
  readonly partitionBy: readonly string[];
  readonly options: Options;
  /** Each partition is spread evenly over this many, or over one for each row. */
  readonly numFiles?: number;
}

interface WriteContext {
  readonly compute: Compute;
  readonly timeZone: string;
  readonly signal?: AbortSignal;
}

const MAX_PARTITIONS = 10_000;
/** They shape each line, and go to to_csv and to_json. */
const LINE_OPTIONS = [
  'sep',
  'delimiter',
  'nullValue',
  'dateFormat',
  'timestampFormat',
  'timestampNTZFormat',
  'timeZone',
  'ignoreNullFields',
  'ignoreLeadingWhiteSpace',
  'ignoreTrailingWhiteSpace',
  'comment',
];

export function partitionColumns(schema: Schema, names: readonly string[]): Field[] {
  const columns = names.map((name) => {
    const column = findField(schema, name);
    if (column) return column;
    throw new StudioError('PARTITION_COLUMN_NOT_FOUND_IN_SCHEMA', {
      message: `There is no column "${name}" to partition by.`,
    });
  });
  checkDistinct(columns.map(({ name, type }) => field(name, type)));
  return columns;
}

export function checkLayout({ format, partitionBy, options }: FileLayout, { schema }: Pick<Relation, 'schema'>): void {
  checkOptions(options, 'fileWriter');
  checkDistinct(schema);
  const keys = partitionColumns(schema, partitionBy);
  const unnamable = keys.find(({ type }) => isNested(type) || type.kind === 'variant' || type.kind === 'binary');
  if (unnamable)
    throw new StudioError('INVALID_PARTITION_COLUMN_DATA_TYPE', {
      message: `The column "${unnamable.name}" is ${simpleString(unnamable.type)}, which a folder's name cannot hold.`,
    });
  const data = schema.filter((column) => !keys.includes(column));
  const unfit = data.find(
    ({ type }) =>
      type.kind.endsWith('nterval') ||
      (format === 'text'
        ? type.kind !== 'string'
        : format === 'csv' && (isNested(type) || type.kind === 'binary' || type.kind === 'variant')),
  );
  if (unfit || data.length === 0 || (format === 'text' && data.length > 1)) {
    const cause = unfit ? `"${unfit.name}", which is ${simpleString(unfit.type)}` : `${data.length} columns`;
    throw new StudioError('UNSUPPORTED_DATA_TYPE_FOR_DATASOURCE', {
      message: `A ${format} file cannot hold ${cause}.`,
    });
  }
}

/** The rows as they will be stored: the text of each partition value, and then the data's columns or its one line. */
export async function prepareFiles(rows: Relation, layout: FileLayout, context: WriteContext): Promise<PreparedFiles> {
  const { format, partitionBy, options } = layout;
  checkLayout(layout, rows);
  const keys = partitionColumns(rows.schema, partitionBy);
  const names = rows.schema.filter((column) => !keys.includes(column)).map(({ name }) => name);
  const given = LINE_OPTIONS.flatMap((key) => (options.has(key) ? [key, options.get(key) ?? ''] : []));
  const line = (values: readonly string[]): string =>
    `to_${format}(struct(${values.join(', ')})${given.length > 0 ? `, map(${given.map(sparkText).join(', ')})` : ''})`;
  const data = format === 'csv' || format === 'json' ? [line(names.map(sparkName))] : names.map(sparkName);
  const list = [...keys.map(({ name }) => `nullif(CAST(${sparkName(name)} AS STRING), '')`), ...data];
  const { compute, signal } = context;
  const hasHeader = format === 'csv' && options.boolean('header');
  const [header = []] = hasHeader
    ? await compute.jsonRows(await selectFrom(rows, `SELECT ${line(names.map(sparkText))}`, context), signal)
    : [format === 'parquet' ? names : []];
  const stored = await compute.materialize(
    await selectFrom(rows, `SELECT ${list.join(', ')} FROM given`, context),
    signal,
  );
  return new PreparedFiles(
    stored,
    { ...layout, partitionBy: keys.map(({ name }) => name) },
    header.map(String),
    context,
  );
}

/** A query in which any name stands for `rows`. */
async function selectFrom(rows: Relation, sql: string, { compute, timeZone, signal }: WriteContext): Promise<Relation> {
  const plan = await analyzeQuery(parseQuery(sql), {
    timeZone,
    namespace: SPARK_DEFAULT,
    resolve: ({ kind }) =>
      Promise.resolve(kind === 'table' ? { kind, schema: rows.schema, isStreaming: false, handle: rows } : undefined),
    evaluate: (relation) => compute.jsonRows(relation, signal),
  });
  return emitPlan(plan, { nowMicros: 0n, scan: () => Promise.resolve(rows) });
}

class PreparedFiles {
  constructor(
    readonly rows: Materialized,
    private readonly layout: FileLayout,
    /** Parquet's column names, or a CSV file's first line. */
    private readonly header: readonly string[],
    private readonly context: WriteContext,
  ) {}

  /** DuckDB writes a variant as a plain struct, and Spark's own schema in the footer says what it is. */
  private sparkSchemaSetting(): string {
    const columns = this.rows.schema.slice(this.layout.partitionBy.length);
    if (!columns.some(({ type }) => holdsVariant(type))) return '';
    const named = columns.map(({ type }, index) => field(this.header[index] ?? '', type));
    return `, KV_METADATA {${quoteText(SPARK_SCHEMA_KEY)}: ${quoteText(toSchemaString(named))}}`;
  }

  /** Writing again under the same `id` replaces them. */
  async write(folder: string, id: string): Promise<void> {
    const { compute, signal } = this.context;
    const { format, partitionBy, options, numFiles = 1 } = this.layout;
    const maxRows = options.integer('maxRecordsPerFile', 0) || Infinity;
    const keys = partitionBy.map((_, index) => columnAt(index));
    const counted = `SELECT [${keys.join(', ')}] AS own, count(*) AS size FROM ${this.rows.table} GROUP BY own LIMIT ${MAX_PARTITIONS + 1}`;
    const partitions =
      keys.length > 0
        ? await compute.records<{ own: (string | null)[]; size: bigint }>(counted, signal)
        : [{ own: [], size: this.rows.numRows }];
    if (partitions.length > MAX_PARTITIONS)
      throw new StudioError('LIMIT_EXCEEDED', {
        message: `One write can have at most ${MAX_PARTITIONS} partitions.`,
        fix: 'Partition by a column with fewer values.',
      });
    const isZipped = format !== 'parquet' && options.choice('compression', ['none', 'uncompressed', 'gzip']) === 'gzip';
    const extension =
      format === 'parquet' ? 'snappy.parquet' : `${format === 'text' ? 'txt' : format}${isZipped ? '.gz' : ''}`;
    const settings =
      format === 'parquet'
        ? `FORMAT parquet${this.sparkSchemaSetting()}`
        : `FORMAT csv, QUOTE '', ESCAPE '', HEADER ${this.header.length > 0}, COMPRESSION ${isZipped ? 'gzip' : 'none'}`;
    const columns = this.rows.schema
      .slice(keys.length)
      .map((_, index) => `stored.${columnAt(keys.length + index)} AS ${quoteName(this.header[index] ?? 'line')}`);
    const folders = new PartitionFolders(folder);
    const placed = [];
    for (const partition of partitions) {
      const within = await folders.folderOf(partitionBy.map((name, index) => [name, partition.own[index] ?? null]));
      placed.push({ ...partition, within });
    }
    for (const { own, size, within } of placed) {
      const tests = own.map(
        (value, index) => `stored.${keys[index]} ${value === null ? 'IS NULL' : `= ${quoteText(value)}`}`,
      );
      const query = `SELECT ${columns.join(', ')} FROM ${this.rows.table} AS stored WHERE ${['true', ...tests].join(' AND ')}`;
      const ranges = fileRanges(Number(size), numFiles, maxRows);
      for (const [index, { start, end }] of ranges.entries()) {
        const part = ranges.length > 1 ? `${query} LIMIT ${end - start} OFFSET ${start}` : query;
        await publishSettled(join(within, `part-${String(index).padStart(5, '0')}-${id}-c000.${extension}`), (draft) =>
          compute.run(`COPY (${part}) TO ${quoteText(draft)} (${settings})`, signal),
        );
      }
    }
  }
}

/** The rows of each file. No rows still make one file. */
function fileRanges(numRows: number, numFiles: number, maxRows: number): { start: number; end: number }[] {
  const count = Math.max(1, Math.min(numFiles, numRows));
  const ranges = [];
  for (let index = 0; index < count; index++) {
    const [first, last] = [Math.floor((index * numRows) / count), Math.floor(((index + 1) * numRows) / count)];
    for (let start = first; start === first || start < last; start += maxRows)
      ranges.push({ start, end: Math.min(start + maxRows, last) });
  }
  return ranges;
}
