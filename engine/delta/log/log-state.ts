import type { Action, AddFile, AppTransaction, DomainMetadata, Metadata, Protocol, RemoveFile } from './actions';
import { fileKey } from './paths';
import { VersionedMap } from './versioned-map';

/** What replaying the log gives. */
export interface LogState {
  readonly protocol?: Protocol;
  readonly metadata?: Metadata;
  readonly files: VersionedMap<AddFile>;
  readonly tombstones: VersionedMap<RemoveFile>;
  readonly transactions: VersionedMap<AppTransaction>;
  readonly domains: VersionedMap<DomainMetadata>;
}

export function emptyState(): LogState {
  return {
    files: VersionedMap.empty(),
    tombstones: VersionedMap.empty(),
    transactions: VersionedMap.empty(),
    domains: VersionedMap.empty(),
  };
}

/** The state after one commit or checkpoint. It costs the actions, not the state. */
export function replay(state: LogState, actions: readonly Action[]): LogState {
  let { protocol, metadata } = state;
  const files = new Map<string, AddFile | undefined>();
  const tombstones = new Map<string, RemoveFile | undefined>();
  const transactions = new Map<string, AppTransaction>();
  const domains = new Map<string, DomainMetadata | undefined>();
  for (const action of actions) {
    const { add, remove, txn, domainMetadata } = action;
    protocol = action.protocol ?? protocol;
    metadata = action.metaData ?? metadata;
    if (txn) transactions.set(txn.appId, txn);
    if (domainMetadata) domains.set(domainMetadata.domain, domainMetadata.removed ? undefined : domainMetadata);
    if (remove) {
      const key = fileKey(remove);
      files.set(key, undefined);
      tombstones.set(key, remove);
    }
    if (add) {
      const key = fileKey(add);
      files.set(key, add);
      if (tombstones.has(key) || state.tombstones.get(key)) tombstones.set(key, undefined);
    }
  }
  return {
    protocol,
    metadata,
    files: state.files.with(files),
    tombstones: state.tombstones.with(tombstones),
    transactions: state.transactions.with(transactions),
    domains: state.domains.with(domains),
  };
}
