// Where a zone's hops keep what they know of it.
import { readCleanSource } from '../streaming/files/clean-source';
import type { WatchedFolder } from '../streaming/files/watched-folder';
import type { Workspace } from './workspace';

/** The folder of a hop's checkpoint that has its ledger of the zone. Undefined until the hop has opened the zone. */
export async function sourceFolderOf(
  { streams }: Workspace,
  zone: WatchedFolder,
  hop: string,
): Promise<string | undefined> {
  return (await streams.recordsOf(zone)).find(({ stream }) => stream === hop)?.sourceFolder;
}

/** Where cleanSource moves the zone's files, if it does. */
export async function archiveFolderOf({ paths }: Workspace, zone: WatchedFolder): Promise<string | undefined> {
  return (await readCleanSource(zone, (path) => paths.resolve(path)))?.archiveFolder;
}
