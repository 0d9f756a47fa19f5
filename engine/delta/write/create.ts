import { StudioError } from '../../core/error';
import { type Relation, emptyRelation } from '../../core/relation';
import { protocolFor } from '../protocol';
import { layoutOf } from '../schema/layout';
import { type TableDefinition, newMetadata } from '../schema/metadata';
import type { Snapshot } from '../snapshot';
import type { DeltaTable } from '../table';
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
  const { ifExists = 'fail', rows, timeZone, signal } = options;
  const base = await table.latest();
  if (base && ifExists === 'keep') return base;
  if (base && ifExists === 'fail') {
    throw new StudioError('DELTA_LOG_ALREADY_EXISTS', {
      message: `There is a Delta table at ${table.folder} already.`,
    });
  }
  const metadata = newMetadata(definition, table.clock.nowMs(), base?.metadata);
  // Refuses a feature that we lack before any file is written.
  protocolFor(metadata);
  const content = rows ?? emptyRelation(layoutOf(metadata).schema);
  const pending = await writeUnder(table, base, metadata, content, { mode: 'overwrite', timeZone, signal });
  const operation = {
    name: `CREATE ${ifExists === 'replace' ? 'OR REPLACE ' : ''}TABLE${rows ? ' AS SELECT' : ''}`,
    parameters: {
      partitionBy: JSON.stringify(metadata.partitionColumns),
      clusterBy: '[]',
      description: metadata.description,
      isManaged: String(!options.isExternal),
      properties: JSON.stringify(metadata.configuration),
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
