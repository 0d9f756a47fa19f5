// Keeps exported code out of the folders where it would be taken for data.
import { join } from 'node:path';
import { bindQuery } from '../binder/bind-query';
import { StudioError } from '../core/error';
import { canonicalPath, isInside } from '../core/fence';
import { portableRelative } from '../core/files';
import { globMatcher } from '../ingest/files/file-filter';
import { bindScopeOf, queryOf } from '../pipeline/model/flow';
import type { Workspace } from '../workspace/workspace';

const STORES = { tables: 'tables', catalogs: 'tables', checkpoints: 'checkpoints' };

function refuse(folder: string, because: string): never {
  throw new StudioError('EXPORT_FOLDER_IN_USE', {
    message: `The export would write into ${folder}, ${because}.`,
    fix: 'Nothing was written. Name another folder, such as one under exports/.',
  });
}

/** The paths of the zones, and those that hops read without a zone, each with who reads it. */
async function readPaths(workspace: Workspace): Promise<[path: string, reader: string][]> {
  const { pipeline, flows } = workspace;
  const paths = Object.entries(pipeline.zones).map(([name, { path }]): [string, string] => [path, `the zone ${name}`]);
  for (const { flow, error } of (await flows.graph()).hops) {
    const sources = error ? [] : (await bindQuery(queryOf(flow), bindScopeOf(flow, pipeline, workspace))).sources;
    for (const { connector, path } of sources)
      if (connector === 'files' && path !== undefined) paths.push([path, `the hop ${flow.name}`]);
  }
  return paths;
}

/** `names` are the files of the export, within `folder`. */
export async function checkExportFolder(workspace: Workspace, folder: string, names: readonly string[]): Promise<void> {
  const { paths, zones, flows } = workspace;
  const files = names.map((name) => canonicalPath(join(folder, name)));
  const filesIn = (place: string): string[] =>
    files.filter((file) => isInside(place, file)).map((file) => portableRelative(place, file));
  for (const [path, reader] of await readPaths(workspace)) {
    // What may not be read takes in nothing.
    const place = await zones.locate(path).catch(() => undefined);
    const isRead = place?.glob === undefined ? () => true : globMatcher(`${place.glob}{,/**}`);
    if (place && filesIn(place.folder).some((file) => isRead(file)))
      refuse(paths.shown(place.folder), `where ${reader} would read its code as data`);
  }
  const tables = (await flows.graph()).hops.flatMap(({ output }) => output?.folder ?? []);
  const stores = Object.entries(STORES).map(([name, what]) => [join(paths.folder, name), what] as const);
  for (const [place, what] of [...stores, ...tables.map((table) => [table, "a table's files"] as const)])
    if (filesIn(place).length > 0) refuse(paths.shown(place), `which holds ${what}`);
}
