// What catalog.json notes about an object besides its definition: its owner, tags and grants.
import { findNamed } from '../core/records';
import { localUser } from '../sql';
import type { SecurableType } from '../sql/statements';
import type { Governance, StoredCatalog, StoredFunction } from './catalog-store';
import { DEFAULT_SCHEMA, SPARK_CATALOG, type TableName, partsOf } from './table-name';
import { sparkText } from '../core/ddl';

/** An object by its whole name, in lower case: three parts for a table, two for a schema, none for the metastore. */
export interface SecurableName {
  readonly type: SecurableType;
  readonly parts: readonly string[];
}

export function asSecurable(name: TableName, type: SecurableType = 'table'): SecurableName {
  return { type, parts: partsOf(name) };
}

/** Its key under `securables`, such as `table:dev.shop.orders`. */
export function securableKey({ type, parts }: SecurableName): string {
  return `${type}:${parts.join('.')}`;
}

/** Those that catalog.json has a note on. */
export function listSecurables({ securables }: StoredCatalog, type: SecurableType): [SecurableName, Governance][] {
  const keys = Object.keys(securables).filter((key) => key.startsWith(`${type}:`));
  return keys.sort().map((key) => [{ type, parts: key.slice(type.length + 1).split('.') }, securables[key] ?? {}]);
}

export function governanceOf({ securables }: StoredCatalog, name: SecurableName): Governance {
  return securables[securableKey(name)] ?? {};
}

export function ownerOf(stored: StoredCatalog, name: SecurableName): string {
  return governanceOf(stored, name).owner ?? localUser();
}

/** The groups that hold the local user, directly or through other groups. */
function ownGroups({ groups }: StoredCatalog): string[] {
  const principals = new Set([localUser(), ...BUILT_IN_GROUPS]);
  for (const principal of principals) {
    for (const [group, members] of Object.entries(groups)) if (members.includes(principal)) principals.add(group);
  }
  return [...new Set([...BUILT_IN_GROUPS, ...[...principals].filter((name) => findNamed(groups, name))])];
}

/** As the owner of a Databricks workspace, the local user is in all of these. */
export const BUILT_IN_GROUPS = ['account users', 'admins', 'users'];

const MEMBERSHIP_TESTS = ['is_member', 'is_account_group_member'];

/** is_member and its kin are SQL functions over the stored groups, so what calls them follows a change of those. */
export function membershipFunction(called: string, stored: StoredCatalog): StoredFunction | undefined {
  if (!MEMBERSHIP_TESTS.includes(called)) return undefined;
  return {
    parameters: [{ name: 'group_name', type: 'STRING' }],
    returns: 'BOOLEAN',
    body: `group_name IN (${ownGroups(stored).map(sparkText).join(', ')})`,
    currentCatalog: SPARK_CATALOG,
    currentSchema: DEFAULT_SCHEMA,
    timeZone: 'UTC',
    isDeterministic: true,
    readsData: false,
    comment: 'Whether the user who runs Millpond is in a group.',
  };
}
