// The boundary between the readers of each format and the steps that all formats share.
import type { Compute } from '../compute/compute';
import type { DataType, Schema } from '../core/data-type';
import { digestOf } from '../core/digest';
import { quoteReadPaths, quoteText } from '../core/duck-sql';
import type { Detection } from './file-report';
import type { PreparedFile } from './files/prepare';
import type { ReaderSettings } from './reader-settings';
import type { Spelling } from './spelling';
import type { Staging } from './staging/staging';
import type { Conversion, TextReading } from './text-values';

/** SQL for the parts of a row, over the columns of `RawRows.from`. What is absent is NULL or false. */
export interface RawRowSql {
  /** One for each column, as the file has it. `nullOf` a type stands for one that it lacks. */
  readonly values: readonly string[];
  readonly line?: string;
  /** How many lines it takes up, where that can be more than one. */
  readonly numLines?: string;
  readonly text?: string;
  /** Members of a JSON object, without braces: what the row has beyond the schema. */
  readonly extra?: string;
  /** Why the row is malformed. */
  readonly fault?: string;
  /** A blank row or a comment. */
  readonly isBlank?: string;
  /** Why the row is no data, although it stands in the table. */
  readonly aside?: string;
  /** DuckDB cannot read this row exactly, so its file has to be read again with `exact`. */
  readonly isInexact?: string;
  /** It is a plain line, and none of the above applies to it. */
  readonly isPlain?: string;
  /** Each column's value in a plain line, where that is not what `convert` gives. */
  readonly plainValues?: readonly (string | undefined)[];
}

/** What is known of a file without DuckDB: all its rows but the odd ones are data that fits the schema, with nothing lost. */
export interface Proof {
  readonly numPlainRows: number;
  /** A file of the same make that has only the odd rows, if there are any. */
  readonly oddPath?: string;
  readonly numLines?: number;
  /** Set when every line from there on is a plain row. */
  readonly firstLine?: number;
  /** It holds only if the file turns out to have this spelling, for which these plain cells speak. */
  readonly spelling?: Spelling;
  readonly witnesses?: readonly { readonly column: number; readonly cell: string }[];
}

/**
 * - `plain`: only the odd rows are looked at, where the others can be proved to need no look.
 * - `converted`: SQL converts and checks every value.
 * - `exact`: our own parser reads every row, and notes its line.
 */
export type Care = 'plain' | 'converted' | 'exact';

/** How to read one file. Files whose SQL is the same are read in one scan. */
export interface RawRows {
  readonly file: PreparedFile;
  readonly path: string;
  /** A FROM item over a list of paths, which has `file_index`. */
  from(paths: string, areAllPlain?: boolean): string;
  /** Tells apart files that have the same SQL but cannot share a scan. */
  readonly layout?: string;
  readonly row: RawRowSql;
  convert(value: string, type: DataType, reading: TextReading): Conversion;
  /** The same as `row.aside`, by a row's text. It is apart from the SQL, so that such files still share a scan. */
  readonly asideTexts?: ReadonlyMap<string, string>;
  /** Whether each line belongs to one record or to none, unlike the lines of a document. */
  readonly hasLineRecords?: boolean;
  /** Set when every line gives one row, so that a row's line follows from its position. */
  readonly firstLine?: number;
  readonly proof?: Proof;
  /** Whether reading again with `exact` would change nothing. */
  readonly isExact: boolean;
  /** It has a column that the schema lacks, or a value of another type. */
  readonly mayEvolve: boolean;
  readonly detected: readonly Detection[];
}

export interface ReadContext {
  readonly compute: Compute;
  readonly staging: Staging;
  readonly settings: ReaderSettings;
  readonly signal?: AbortSignal;
  /** The reader's, with the file's own options, and with the dialect that the files have shown so far. */
  settingsOf(file: { readonly path: string }): ReaderSettings;
  /** Works on each file. A file whose work fails is noted as bad, and left out of the result. */
  forEachFile<File extends { readonly id: number }, Result>(
    files: readonly File[],
    work: (file: File) => Promise<Result>,
  ): Promise<Result[]>;
  /** The same for work that detects. Files that raise a question are tried again, once the others have shown the dialect. */
  learnFromEach<File extends { readonly id: number }, Result extends { readonly detected: readonly Detection[] }>(
    files: readonly File[],
    work: (file: File, mayGuess: boolean) => Promise<Result>,
  ): Promise<Result[]>;
}

export interface FormatReader {
  open(files: readonly PreparedFile[], columns: Schema, care: Care, context: ReadContext): Promise<RawRows[]>;
  /** The columns that at most `maxRows` rows of the files show. `known` are those found before. */
  infer(files: readonly PreparedFile[], known: Schema, maxRows: number, context: ReadContext): Promise<Schema>;
}

export function rawValue(column: number): string {
  return `r${column}`;
}

export function plainValue(column: number): string {
  return `p${column}`;
}

export function isAllPlain({ proof }: RawRows): boolean {
  return proof !== undefined && proof.oddPath === undefined;
}

/** How to read those of the file's rows that no proof vouches for, if it has any. */
export function unprovenRows(raw: RawRows): RawRows[] {
  if (!raw.proof) return [raw];
  return raw.proof.oddPath === undefined ? [] : [{ ...raw, path: raw.proof.oddPath }];
}

/** SQL for why a row of one scan is kept aside; NULL for a row of data. */
export function asideSql(group: readonly (Pick<RawRows, 'asideTexts'> & { row: Pick<RawRowSql, 'aside'> })[]): string {
  const own = group[0]?.row.aside ?? 'NULL::VARCHAR';
  const rows = group.flatMap(({ asideTexts = [] }, index) =>
    Array.from(asideTexts, ([text, cause]) => ({ index, text: quoteText(text), cause: quoteText(cause) })),
  );
  if (rows.length === 0) return own;
  const keys = rows.map(({ index, text }) => `'${index} ' || ${text}`);
  const cause = `[${rows.map((row) => row.cause).join(', ')}][list_position([${keys.join(', ')}], file_index || ' ' || text)]`;
  return `coalesce(CASE WHEN text IN (${rows.map(({ text }) => text).join(', ')}) THEN ${cause} END, ${own})`;
}

/** One scan over files that share their SQL. It gives `file_id`, the parts of a row, and `r0`, `r1`, … */
export function rawRowsSql(group: readonly RawRows[]): string {
  const [first] = group;
  if (!first) throw new RangeError('A scan needs a file.');
  const { values, line, numLines, text, extra, fault, isBlank, isInexact, isPlain } = first.row;
  const paths = quoteReadPaths(group.map(({ path }) => path));
  const ids = group.map(({ file }) => file.id).join(', ');
  const parts = [
    `[${ids}][file_index::INTEGER + 1] AS file_id`,
    `(${line ?? 'NULL'})::BIGINT AS line`,
    `(${numLines ?? 1})::INTEGER AS num_lines`,
    `(${text ?? 'NULL'})::VARCHAR AS text`,
    `(${extra ?? 'NULL'})::VARCHAR AS extra`,
    `(${fault ?? 'NULL'})::VARCHAR AS fault`,
    `${isBlank ?? 'false'} AS is_blank`,
    `${asideSql(group)} AS aside_cause`,
    `${isInexact ?? 'false'} AS is_inexact`,
    `${isPlain ?? 'false'} AS is_plain`,
    ...values.map((value, column) => `${value} AS ${rawValue(column)}`),
    ...(first.row.plainValues ?? []).flatMap((value, column) => (value ? [`${value} AS ${plainValue(column)}`] : [])),
  ];
  return `SELECT ${parts.join(', ')} FROM ${first.from(paths, group.every(isAllPlain))}`;
}

const keysByRow = new WeakMap<RawRowSql, string>();

/** Files that share their `row` share all their SQL. */
export function scanKey({ from, row, layout }: RawRows): string {
  const key = keysByRow.get(row) ?? digestOf([from(''), row, layout]);
  keysByRow.set(row, key);
  return key;
}

export function lacksColumn({ row }: RawRows, column: number): boolean {
  return /^(NULL::|CAST\(NULL )/.test(row.values[column] ?? '');
}
