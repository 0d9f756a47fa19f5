// Brings a workspace that an earlier release has stored up to date.
import { access, constants } from 'node:fs/promises';
import { join } from 'node:path';
import { TableCatalog } from '../catalog/catalog';
import { CATALOG_FILE, CATALOG_FORMAT_VERSION } from '../catalog/catalog-store';
import { PIPELINE_FILE } from '../catalog/declarations';
import { WorkspacePaths } from '../catalog/paths';
import { statIfExists } from '../core/files';

/** A hand-written pipeline.json looks the same for any release, so what counts is what Millpond itself has stored. */
async function isFromBeforeCatalogs(catalog: TableCatalog, { folder }: WorkspacePaths): Promise<boolean> {
  const has = async (name: string): Promise<boolean> => (await statIfExists(join(folder, name))) !== undefined;
  if (await has('catalogs')) return false;
  if ((await has(CATALOG_FILE)) || (await has('checkpoints'))) return true;
  for (const name of await catalog.listTables()) {
    const history = await (await catalog.tableFor(name)).history({ limit: 1 }).catch(() => []);
    if (history.some(({ info }) => info.engineInfo === 'Millpond')) return true;
  }
  return false;
}

/** Whether nothing in the folder makes it a workspace yet. */
export async function isPlainFolder(catalog: TableCatalog, paths: WorkspacePaths): Promise<boolean> {
  for (const name of [PIPELINE_FILE, CATALOG_FILE]) if (await statIfExists(join(paths.folder, name))) return false;
  return !(await isFromBeforeCatalogs(catalog, paths));
}

/**
 * Call it before pipeline.json is read. It also marks a new workspace, which would otherwise be taken for an old one once
 * it has tables. The version is written last, so an upgrade that is cut short is made again.
 */
export async function upgradeWorkspace(catalog: TableCatalog, paths: WorkspacePaths): Promise<void> {
  // A damaged catalog.json is reported by what needs it.
  const present = await catalog.store.read().catch(() => undefined);
  if (present?.formatVersion !== 1) return;
  const isWritable = await access(paths.folder, constants.W_OK).then(
    () => true,
    () => false,
  );
  if (!isWritable) return;
  await catalog.store.update(async (stored) => {
    if (stored.formatVersion === 1 && (await isFromBeforeCatalogs(catalog, paths))) {
      const { shortenNames } = await import('./shorten-names');
      await shortenNames(stored, catalog, paths);
    }
    stored.formatVersion = CATALOG_FORMAT_VERSION;
  });
}
