// A table's log and files, explained for the table browser.
import { simpleString } from '../core/data-type';
import { StudioError } from '../core/error';
import { readTextIfExists } from '../core/files';
import { decodePath } from '../core/system-paths';
import { plural } from '../core/wording';
import type { Action, FileAction } from './log/actions';
import { commitPath, parseActions } from './log/log-files';
import { localPath } from './log/paths';
import { countRows } from './read/file-stats';
import { layoutOf } from './schema/layout';
import type { Snapshot } from './snapshot';
import type { DeltaTable } from './table';

export interface CommitDescription {
  readonly path: string;
  readonly actions: readonly { readonly kind: string; readonly explanation: string; readonly json: string }[];
}

export interface FileDescription {
  readonly path: string;
  readonly absolutePath: string;
  readonly sizeInBytes: number;
  /** Not counting the deleted ones. */
  readonly numRows?: number;
  readonly numDeletedRows: number;
  readonly partitionValues: Readonly<Record<string, string | null>>;
}

function fileText(file: FileAction): string {
  const numRows = countRows([file]);
  const hidden = file.deletionVector && `, after a deletion vector hides ${file.deletionVector.cardinality}`;
  return `${decodePath(file.path)}${numRows === undefined ? '' : ` (${plural(numRows, 'row')}${hidden ?? ''})`}`;
}

function explain({ commitInfo, protocol, metaData, txn, add, remove, cdc, domainMetadata }: Action): string {
  const moved = ' No row changes, so streams pass over it.';
  if (commitInfo)
    return `Records the operation, ${commitInfo.operation ?? 'which has no name'}, for the history. Readers do not need it.`;
  if (add) return `Adds the data file ${fileText(add)}.${add.dataChange ? '' : moved}`;
  if (remove) {
    return `Takes ${fileText(remove)} out of the table. It stays on disk for time travel, until VACUUM.${remove.dataChange ? '' : moved}`;
  }
  if (txn)
    return `Notes that the writer ${txn.appId} has done its batch ${txn.version}. If that batch runs again, it is skipped.`;
  if (cdc) return `Adds ${decodePath(cdc.path)}, which holds the changed rows for the change data feed.`;
  if (domainMetadata)
    return `${domainMetadata.removed ? 'Removes' : 'Stores'} the settings of the feature ${domainMetadata.domain}.`;
  if (protocol) {
    const features = protocol.writerFeatures?.length ? `, with the features ${protocol.writerFeatures.join(', ')}` : '';
    return `Requires reader version ${protocol.minReaderVersion} and writer version ${protocol.minWriterVersion}${features}.`;
  }
  if (!metaData) return 'An action that readers may ignore.';
  const columns = layoutOf(metaData).schema.map(({ name, type }) => `${name} ${simpleString(type)}`);
  const partitions =
    metaData.partitionColumns.length > 0 ? `, partitioned by ${metaData.partitionColumns.join(', ')}` : '';
  return `Sets the properties and the schema: ${columns.join(', ')}${partitions}.`;
}

export async function describeCommit(table: DeltaTable, version: number): Promise<CommitDescription> {
  const path = commitPath(table.folder, version);
  const text = await readTextIfExists(path);
  if (text === undefined)
    throw new StudioError('DELTA_VERSION_NOT_FOUND', { message: `The log has no entry for version ${version}.` });
  const lines = text.split('\n').filter((line) => line.trim() !== '');
  const actions = parseActions(path, text).map((action, index) => ({
    kind: Object.keys(action)[0] ?? 'unknown',
    explanation: explain(action),
    json: lines[index] ?? '',
  }));
  return { path, actions };
}

export function describeFiles({ folder, files, layout }: Snapshot): FileDescription[] {
  return files.map((file) => ({
    path: decodePath(file.path),
    absolutePath: localPath(folder, file.path),
    sizeInBytes: file.size,
    numRows: countRows([file]),
    numDeletedRows: file.deletionVector?.cardinality ?? 0,
    partitionValues: Object.fromEntries(
      layout.partitionColumns.map(({ logical, physical }) => [
        logical.name,
        file.partitionValues?.[physical.name] || null,
      ]),
    ),
  }));
}
