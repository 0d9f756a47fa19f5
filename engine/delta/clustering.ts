// Liquid clustering: the table names its clustering columns, and OPTIMIZE orders the rows by them.
import { sameName } from '../core/data-type';
import { StudioError } from '../core/error';
import type { DomainMetadata } from './log/actions';
import type { Layout } from './schema/layout';
import type { Snapshot } from './snapshot';

const DOMAIN = 'delta.clustering';

export const CLUSTERING_PROPERTIES = {
  'delta.feature.clustering': 'supported',
  'delta.feature.domainMetadata': 'supported',
};

/** Fields within structs, which other writers may cluster by, are left out. */
export function clusteringColumns({ state, layout }: Snapshot): string[] {
  const stored = JSON.parse(state.domains.get(DOMAIN)?.configuration ?? '{}') as { clusteringColumns?: string[][] };
  return (stored.clusteringColumns ?? []).flatMap(([name, ...within]) => {
    return layout.columns.find(({ physical }) => physical.name === name && within.length === 0)?.logical.name ?? [];
  });
}

export function clusteringDomain({ columns, partitionColumns }: Layout, names: readonly string[]): DomainMetadata {
  if (names.length > 0 && partitionColumns.length > 0) {
    throw new StudioError('DELTA_CLUSTER_BY_WITH_PARTITIONED_BY', {
      message: 'A table is clustered or partitioned, not both.',
    });
  }
  const paths = names.map((name) => {
    const column = columns.find(({ logical }) => sameName(logical.name, name));
    if (column) return [column.physical.name];
    throw new StudioError('DELTA_COLUMN_NOT_FOUND', { message: `There is no column "${name}" to cluster by.` });
  });
  return {
    domain: DOMAIN,
    configuration: JSON.stringify({ clusteringColumns: paths, domainName: DOMAIN }),
    removed: false,
  };
}
