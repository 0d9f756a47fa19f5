export { clusteringColumns } from './clustering';
export { FileHistory, fileNameOf, scanPlaced } from './file-history';
export type { HistoryEntry } from './history';
export { versionAtTime, versionFromTime } from './history';
export { type CommitDescription, type FileDescription, describeCommit, describeFiles } from './inspect';
export type { AddFile } from './log/actions';
export { totalBytes } from './log/actions';
export { alterTable, ensureProperties } from './maintain/alter';
export { cloneTable } from './maintain/clone';
export { type ParquetFile, convertToDelta } from './maintain/convert';
export { dropFeature } from './maintain/drop-feature';
export { type OptimizeResult, optimize, purge } from './maintain/optimize';
export { type RestoreMetrics, restore } from './maintain/restore';
export { Undo } from './maintain/undo';
export type { OnConflict } from './maintain/undo-types';
export { vacuum } from './maintain/vacuum';
export { CHANGE_DATA_FEED, CONSTRAINT_PREFIX, checkedProperties, withoutManagedProperties } from './properties';
export { writerFeatures } from './protocol';
export { CHANGE_FIELDS, readChanges } from './read/change-feed';
export { type VersionDiff, diffVersions } from './read/diff';
export { commitsByOthers, rowsWrittenBy } from './read/other-writers';
export { countRows } from './read/file-stats';
export { FILE_METADATA_FIELD } from './read/scan';
export type { ColumnPredicate } from './read/skipping';
export { type DeltaBatch, type DeltaOffset, type DeltaReadLimit, DeltaSource } from './read/source';
export { wantsChanges } from './read/source-options';
export { RENAMING, byName, convertSql, keepingMissingSql, memberSql } from './schema/convert';
export { asNewColumns } from './schema/fields';
export { identityOf } from './schema/identity';
export { layoutOf } from './schema/layout';
export { toSchemaString } from './schema/schema-json';
export { type TableDefinition, checkDistinctNames } from './schema/metadata';
export { type ScanOptions, Snapshot } from './snapshot';
export { portableText, storeCast, timestampMsOf } from './spark-sql';
export { DeltaTable } from './table';
export { alignedByName, generationExpression, withGenerated, withinLengths } from './write/constraints';
export { type CreateOptions, createTable } from './write/create';
export { type Description, deleteRows, mergeRows, replaceRows, truncate, updateRows } from './write/dml';
export { type Assignments, type MergeClause, SOURCE, SOURCE_ROW } from './write/merge';
export { compactByKey } from './write/keyed/compaction';
export { keepsRewriting } from './write/keyed/rewrite-cost';
export { lastOfEachKeySql } from './write/keyed/sequence';
export { END_AT, START_AT } from './write/keyed/period';
export { prepareSnapshot, timestampSql } from './write/keyed/snapshots';
export { type UpsertOptions, prepareUpsert } from './write/upsert';
export { completeRows, defaultExpression, hasOwnValue } from './write/own-values';
export { type MicroBatch, type Provenance, PendingWrite } from './write/pending-write';
export { retrying } from './write/right-of-way';
export { type EditContext, TARGET, columnsOf, placeColumns } from './write/row-edits';
export type { AppVersion, Operation } from './write/transaction';
export { writableSnapshot } from './write/transaction';
export { type WriteOptions, metadataFor, prepareWrite, writeUnder } from './write/write';
export { batchesTakenOut } from './restored-batches';
export { restoredBy, standingCommits, standingSince } from './lineage';
export type { Author } from './log/authors';
export {
  FORCED_TAG,
  FULL_REFRESH,
  batchOf,
  canBeUndone,
  changesRows,
  commitName,
  filesAdded,
  removesRows,
  tagOf,
  undoneBy,
} from './log/commit-kinds';
export type { Commit } from './log/log-files';
