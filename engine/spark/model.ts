// A pipeline as every kind of export sees it: what each hop reads, computes and writes.
import type { Schema } from '../core/data-type';
import type { Options } from '../core/options';
import type { FileSchema } from '../ingest/file-schema';
import type { ReaderSettings } from '../ingest/reader-settings';
import type { StreamConfig } from '../pipeline/model/pipeline-schema';
import type { WriteMode } from '../streaming/sinks';
import type { OutputMode } from '../streaming/status';
import type { Finding } from './types';

export interface FileLayout {
  readonly sep: string;
  readonly quote: string;
  readonly escape: string;
  readonly trimLeading: boolean;
  readonly skipRows: number;
  readonly header?: boolean;
}

/** What a zone's files have shown. Each list holds distinct values, the commonest first. */
export interface Survey {
  readonly numFiles: number;
  readonly layouts: readonly FileLayout[];
  readonly encodings: readonly string[];
  /** For JSON: whether a file's records span lines. */
  readonly multiLine: readonly boolean[];
  readonly decimalMark?: string;
  readonly dateOrder?: string;
  /** CSV headers share no name with the schema. */
  readonly bindsByPosition: boolean;
  /** Spark's own reader, with these settings pinned, gives the same rows. */
  readonly isPlain: boolean;
  /** Whether a line, or a document, has several JSON values. */
  readonly hasCrowdedLines: boolean;
  /** Whether a file has a total, units or notes that are kept aside. */
  readonly hasAsideRows: boolean;
  /** In all of them, a row of nothing but separators is a row of NULLs. */
  readonly keepsEmptyRows: boolean;
  /** A Parquet file has an encoding that Spark's vectorized reader lacks. */
  readonly needsRowReader: boolean;
  /** The labels of all that was detected in the files. */
  readonly findings: readonly string[];
  readonly unreadable: readonly string[];
}

/** Paths are relative to the workspace where they lie within it. */
export interface FilesRead {
  readonly kind: 'files';
  readonly name: string;
  readonly isStreaming: boolean;
  readonly path: string;
  readonly glob?: string;
  readonly archivePath?: string;
  readonly options: Options;
  readonly settings: ReaderSettings;
  readonly schema: FileSchema;
  readonly survey: Survey;
}

export interface TableRef {
  /** As a hop would name it, and absent for a table that is known by its path. */
  readonly name?: string;
  readonly path: string;
}

export interface TableRead extends TableRef {
  readonly kind: 'table';
  readonly isStreaming: boolean;
  readonly options: Readonly<Record<string, string>>;
}

/** Of a connector that Spark has too, under the same format and options. */
export interface FormatRead {
  readonly kind: 'format';
  readonly format: string;
  readonly isStreaming: boolean;
  readonly options: Readonly<Record<string, string>>;
}

export type Read = FilesRead | TableRead | FormatRead;

/** A temporary view that a hop's SQL names in place of a source. */
export interface Input {
  readonly view: string;
  readonly from: Read | { readonly kind: 'sql'; readonly sql: string; readonly columns?: readonly string[] };
  /** Has `_metadata` as a last column. */
  readonly withMetadata: boolean;
  readonly watermark?: { readonly column: string; readonly expression?: string; readonly delay: string };
  readonly duplicates?: StreamConfig['dropDuplicates'];
}

export interface Translation {
  /** Each after those that it reads. */
  readonly inputs: readonly Input[];
  readonly sql: string;
  /** The result may have a `_metadata` column that the hop's own lacks. */
  readonly leaksMetadata: boolean;
  /** A column without an alias may have another name than in Millpond. */
  readonly renames: boolean;
  /** The result has a last column that orders its rows by their files. */
  readonly hasArrival: boolean;
}

export interface TableCreation extends TableRef {
  /** DDL. Absent when the table takes the columns of its hop. */
  readonly schema?: string;
  readonly partitionBy: readonly string[];
  readonly properties: Readonly<Record<string, string>>;
  readonly comment?: string;
}

export interface PlannedHop extends Translation {
  readonly name: string;
  readonly config: StreamConfig;
  readonly schema: Schema;
  readonly isView: boolean;
  /** A declarative pipeline cannot stream it, and computes it whole. */
  readonly isRecomputed: boolean;
  readonly outputMode: OutputMode;
  readonly writeMode: WriteMode;
  /** In update mode, a group that stops passing a filter loses its row. */
  readonly deletesGroups: boolean;
  readonly target: TableCreation;
  /** Declared tables that it reads, which exist from its first start. */
  readonly creates: readonly TableCreation[];
  readonly reads: readonly Read[];
  readonly checkpoint: string;
  readonly after: readonly string[];
  readonly isSoleWriter: boolean;
  readonly expectations: readonly (readonly [name: string, condition: string, action: string])[];
}

/** A job as a bundle's resources. */
export interface PlannedJob {
  readonly name: string;
  readonly resource: Readonly<Record<string, unknown>>;
  readonly pipelines: Readonly<Record<string, unknown>>;
  /** The texts of the files that it runs, by their paths in the bundle. */
  readonly sources: ReadonlyMap<string, string>;
}

export interface PlannedPipeline {
  readonly name: string;
  /** The workspace's. */
  readonly folder: string;
  readonly timeZone: string;
  /** `defaultCatalog`, if pipeline.json has one. */
  readonly catalog?: string;
  /** In running order, without those that are blocked. */
  readonly hops: readonly PlannedHop[];
  /** For Databricks. */
  readonly jobs: readonly PlannedJob[];
  readonly findings: readonly Finding[];
  /** By the table's path: its columns that cannot be the same in two runs. */
  readonly unstable: ReadonlyMap<string, ReadonlyMap<string, 'random' | 'unordered'>>;
}
