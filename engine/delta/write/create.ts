import { StudioError } from '../../core/error';
import { type Relation, emptyRelation } from '../../core/relation';
import { clusteringColumns, clusteringDomain } from '../clustering';
import { protocolFor, withoutProtocolProperties } from '../protocol';
import { layoutOf } from '../schema/layout';
import { type TableDefinition, newMetadata } from '../schema/metadata';
import type { Snapshot } from '../snapshot';
import type { DeltaTable } from '../table';
import { constrained } from './constraints';
import { PendingWrite } from './pending-write';
import { checkWritable, readWhole } from './transaction';
import { writeUnder } from './write';

export interface CreateOptions {
  /** What to do when there is a table already. `fail` by default. */
  readonly ifExists?: 'fail' | 'keep' | 'replace';
  /** The rows of CREATE TABLE AS SELECT, matched by name. */
  readonly rows?: Relation;
  readonly isExternal?: boolean;
  readonly timeZone?: string;
  readonly signal?: AbortSignal;
}

/** Creates a table as version 0, or replaces one in a new version. */
export async function createTable(
  table: DeltaTable,
  definition: TableDefinition,
  options: CreateOptions = {},
): Promise<Snapshot> {
  const { ifExists = 'fail', rows, timeZone = 'UTC', signal } = options;
  const base = await table.latest();
  if (base && ifExists === 'keep') return base;
  if (base && ifExists === 'fail') {
    throw new StudioError('DELTA_LOG_ALREADY_EXISTS', {
      message: `There is a Delta table at ${table.folder} already.`,
    });
  }
  const metadata = newMetadata(definition, table.clock.nowMs(), base?.metadata);
  const layout = layoutOf(metadata);
  checkWritable(base);
  // A feature that we lack, or a faulty constraint, is refused before any file is written.
  protocolFor(metadata);
  await constrained(layout, emptyRelation(layout.schema), timeZone);
  const { clusterBy = [] } = definition;
  const isClustered = clusterBy.length > 0 || (base !== undefined && clusteringColumns(base).length > 0);
  const domains = isClustered ? [clusteringDomain(layout, clusterBy)] : [];
  const written = rows && (await writeUnder(table, base, metadata, rows, { mode: 'overwrite', timeZone, signal }));
  const change = written?.change ?? { base, metadata, removed: base?.files, read: base && readWhole(base) };
  const pending = new PendingWrite(table, { ...change, domains });
  const operation = {
    name: `CREATE ${ifExists === 'replace' ? 'OR REPLACE ' : ''}TABLE${rows ? ' AS SELECT' : ''}`,
    parameters: {
      partitionBy: JSON.stringify(metadata.partitionColumns),
      clusterBy: JSON.stringify(clusterBy),
      description: metadata.description,
      isManaged: String(!options.isExternal),
      properties: JSON.stringify(withoutProtocolProperties(metadata).configuration),
    },
    metrics: rows ? pending.metrics : {},
  };
  try {
    return (await pending.commit(operation)) ?? (await table.snapshot());
  } catch (error) {
    if (ifExists === 'keep' && error instanceof StudioError && error.code === 'DELTA_PROTOCOL_CHANGED')
      return table.snapshot();
    throw error;
  }
}
