// Describing catalogs, schemas, volumes, external locations and storage credentials.
import type { Governance } from '../../catalog/catalog-store';
import { type SecurableName, governanceOf, listSecurables, ownerOf } from '../../catalog/securables';
import { SPARK_CATALOG, qualifySchema, schemaKey } from '../../catalog/table-name';
import { volumePath } from '../../catalog/volumes';
import { findNamed } from '../../core/records';
import type { Relation } from '../../core/relation';
import { sparkUri } from '../../core/system-paths';
import type { StatementOf } from '../../sql/statements';
import type { StatementContext } from '../context';
import { resultOf } from './results';
import { requireSecurable } from './securables';

function infoList(info: Readonly<Record<string, string | undefined>>): Relation {
  return resultOf(
    'info_name STRING, info_value STRING',
    Object.entries(info).filter(([, value]) => value !== undefined),
  );
}

function infoRow(info: Readonly<Record<string, string | undefined>>): Relation {
  return resultOf(
    Object.keys(info)
      .map((column) => `${column} STRING`)
      .join(),
    [Object.values(info)],
  );
}

export function volumeFacts(
  { parts }: SecurableName,
  { location }: Governance,
): { volume_type: string; storage_location: string } {
  return {
    volume_type: location === undefined ? 'MANAGED' : 'EXTERNAL',
    storage_location: location ?? volumePath(parts),
  };
}

export async function describeContainer(
  { securable, isExtended }: StatementOf<'describeContainer'>,
  context: StatementContext,
): Promise<Relation> {
  const { catalog } = context.workspace;
  const name = await requireSecurable(securable, context);
  const stored = await catalog.store.read();
  const noted = governanceOf(stored, name);
  const { comment, location, managedLocation, credential } = noted;
  const [first = '', second, third] = name.parts;
  const owner = ownerOf(stored, name);
  switch (name.type) {
    case 'catalog':
      return infoList({
        'Catalog Name': first,
        Comment: comment ?? '',
        Owner: owner,
        'Catalog Type': 'Regular',
        'Storage Root': managedLocation,
        'Storage Location': isExtended ? sparkUri(await catalog.catalogFolder(first)) : undefined,
      });
    case 'schema': {
      const schema = qualifySchema(name.parts, SPARK_CATALOG);
      const own = findNamed(stored.schemas, schemaKey(schema))?.[1];
      const pairs = Object.entries(own?.properties ?? {}).map(([key, value]) => `(${key},${value})`);
      return infoList({
        'Catalog Name': first,
        'Namespace Name': second,
        Comment: own?.comment ?? '',
        Location: sparkUri(await catalog.schemaFolder(schema)),
        Owner: owner,
        RootLocation: managedLocation,
        Properties: isExtended ? pairs.join(', ').replace(/.+/s, '($&)') : undefined,
      });
    }
    case 'volume':
      return infoRow({ name: third, catalog: first, database: second, owner, ...volumeFacts(name, noted), comment });
    case 'external location':
      return infoRow({ name: first, url: location, credential_name: credential, owner, comment });
    default:
      return infoRow({ name: first, owner, comment });
  }
}

export async function showLocations(
  _: StatementOf<'showLocations'>,
  { workspace }: StatementContext,
): Promise<Relation> {
  const listed = listSecurables(await workspace.catalog.store.read(), 'external location');
  const rows = listed.map(([{ parts }, { location, comment }]) => [parts.join(), location, comment]);
  return resultOf('name STRING, url STRING, comment STRING', rows);
}

export async function showCredentials(
  _: StatementOf<'showCredentials'>,
  { workspace }: StatementContext,
): Promise<Relation> {
  const listed = listSecurables(await workspace.catalog.store.read(), 'storage credential');
  return resultOf(
    'name STRING, comment STRING',
    listed.map(([{ parts }, { comment }]) => [parts.join(), comment]),
  );
}
