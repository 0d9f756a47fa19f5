// A Delta table as the sink of a stream.
import { findField, sameSchema } from '../../core/data-type';
import { type ErrorData, StudioError } from '../../core/error';
import {
  type DeltaTable,
  FULL_REFRESH,
  type Snapshot,
  type TableDefinition,
  type WriteOptions,
  asNewColumns,
  compactByKey,
  createTable,
  ensureProperties,
  hasOwnValue,
  keepsRewriting,
  optimize,
  prepareSnapshot,
  prepareUpsert,
  prepareWrite,
} from '../../delta';
import type { Sink, WriteMode } from '../../streaming/sinks';

const MIN_FILES_TO_COMPACT = 50;

export interface DeltaSinkOptions extends Pick<
  WriteOptions,
  'mergeSchema' | 'overwriteSchema' | 'widenTypes' | 'timeZone' | 'maxRowsPerFile' | 'properties'
> {
  readonly name: string;
  /** The same, quoted where a statement needs that. */
  readonly sqlName: string;
  readonly mode: WriteMode;
  /** What pipeline.json declares about the table. */
  readonly definition: Partial<TableDefinition>;
  readonly isExternal: boolean;
  /** Shown in the table's history. */
  readonly userMetadata?: string;
}

function allowsCompaction({ metadata }: Snapshot): boolean {
  return metadata.configuration['delta.autoOptimize.autoCompact']?.toLowerCase() !== 'false';
}

function vectorsOffer(name: string, sqlName: string): ErrorData {
  return new StudioError('BATCHES_REWRITE_TABLE', {
    message: `Batches keep rewriting much of ${name} to change a few rows, because their keys are scattered. With deletion vectors they would write only what changes, but some Delta readers cannot open such a table.`,
    fix: `To turn them on, run ALTER TABLE ${sqlName} SET TBLPROPERTIES ('delta.enableDeletionVectors' = 'true')`,
  }).toData();
}

export function deltaSink(
  table: DeltaTable,
  { name, sqlName, mode, definition, isExternal, userMetadata, properties = {}, ...options }: DeltaSinkOptions,
): Sink {
  const keys = typeof mode === 'string' ? undefined : mode.keys;
  let hasOfferedVectors = false;
  return {
    description: `DeltaSink[${name}]`,
    delivery: 'exactlyOnce',
    keys,
    async position(queryId) {
      const latest = await table.latest();
      return latest && { tableId: latest.id, lastBatchId: latest.txnVersion(queryId) ?? -1 };
    },
    async create(schema) {
      const wanted = {
        ...definition,
        properties: { ...definition.properties, ...properties },
        schema: definition.schema ?? asNewColumns(schema),
      };
      const { files, layout, metadata, version } = await createTable(table, wanted, { ifExists: 'keep', isExternal });
      await ensureProperties(table, properties);
      // After a full refresh the table takes the columns that its hop has now.
      const isRefreshed = files.length === 0 && (await table.commitAt(version))?.info.operation === FULL_REFRESH;
      const filledByTable = layout.storedSchema.filter(
        (column) => hasOwnValue(column) && !findField(wanted.schema, column.name),
      );
      const current = layout.schema.filter((column) => !findField(filledByTable, column.name));
      if (!isRefreshed || sameSchema(current, wanted.schema)) return;
      const kept = {
        partitionBy: metadata.partitionColumns.filter((column) => findField(wanted.schema, column)),
        description: metadata.description,
      };
      const own = Object.entries(metadata.configuration).filter(([key]) => !key.startsWith('delta.columnMapping.'));
      const replacement = {
        ...wanted,
        partitionBy: wanted.partitionBy ?? kept.partitionBy,
        description: wanted.description ?? kept.description,
        properties: { ...Object.fromEntries(own), ...wanted.properties },
      };
      await createTable(table, replacement, { ifExists: 'replace', isExternal });
    },
    async prepare(rows, signal, { nowMicros, ...earlier }) {
      const pending = await (typeof mode === 'string'
        ? prepareWrite(table, rows, { ...options, mode, partitionBy: definition.partitionBy, signal })
        : mode.snapshot
          ? prepareSnapshot(table, rows, { ...options, ...mode.snapshot, keys: mode.keys, nowMicros, signal })
          : prepareUpsert(table, rows, { ...options, ...mode, ...earlier, signal }));
      return {
        numRows: pending.numRows,
        commit: (batch) => pending.commitBatch(batch, userMetadata),
        discard: () => pending.discard(),
      };
    },
    async betweenBatches(queryId, signal) {
      if (!keys) return undefined;
      const latest = await table.snapshot();
      if (allowsCompaction(latest)) await compactByKey(table, latest, keys, signal);
      if (hasOfferedVectors || !(await keepsRewriting(table, latest, queryId))) return undefined;
      hasOfferedVectors = true;
      return vectorsOffer(name, sqlName);
    },
    async compact(signal) {
      const latest = mode === 'append' ? await table.latest() : undefined;
      if (!latest || !allowsCompaction(latest)) return;
      await optimize(table, latest, { minSmallFiles: MIN_FILES_TO_COMPACT, signal });
    },
  };
}
