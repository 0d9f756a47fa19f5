import { randomUUID } from 'node:crypto';
import { pathToFileURL } from 'node:url';
import { StudioError } from '../../core/error';
import { clusteringOf } from '../clustering';
import { type AddFile, type Metadata, type StringMap, totalBytes } from '../log/actions';
import { filesOnlyIn, localPath } from '../log/paths';
import {
  CONSTRAINT_PREFIX,
  IN_COMMIT_TIMESTAMPS,
  checkedProperties,
  isEnabled,
  withoutProperties,
} from '../properties';
import { askingFor, canWriteFeature, protocolFor } from '../protocol';
import { requireFiles } from '../read/scan';
import { ROW_COLUMN_PROPERTIES } from '../row-tracking';
import { mappingMode } from '../schema/column-mapping';
import { keepingCounts } from '../schema/identity';
import { layoutOf } from '../schema/layout';
import type { Snapshot } from '../snapshot';
import type { DeltaTable } from '../table';
import { deletionVectorPath } from '../vectors/vector-files';
import { writeDataFiles } from '../write/data-files';
import { PendingWrite } from '../write/pending-write';
import { checkWritable, readWhole } from '../write/transaction';
import { unspokenFeatures } from './inherit';

export interface CloneOptions {
  /** Names the source's files by their absolute paths, in place of copying the rows. */
  readonly isShallow: boolean;
  readonly properties?: StringMap;
  readonly signal?: AbortSignal;
}

export type CloneMetrics = Readonly<
  Record<
    | 'sourceTableSize'
    | 'sourceNumOfFiles'
    | 'numRemovedFiles'
    | 'numCopiedFiles'
    | 'removedFilesSize'
    | 'copiedFilesSize',
    number
  >
>;

function borrowed(folder: string, file: AddFile): AddFile {
  const vector = file.deletionVector;
  const vectorPath = vector && deletionVectorPath(folder, vector);
  return {
    ...file,
    baseRowId: undefined,
    defaultRowCommitVersion: undefined,
    path: pathToFileURL(localPath(folder, file.path)).href,
    deletionVector: vectorPath
      ? { ...vector, storageType: 'p', pathOrInlineDv: pathToFileURL(vectorPath).href }
      : vector,
  };
}

/** The source's, with its features, but for the one that guards its own history. */
function clonedMetadata(
  source: Snapshot,
  base: Snapshot | undefined,
  { isShallow, properties = {} }: CloneOptions,
): Metadata {
  // A clone's rows get ids of their own, so it must not find those that the source's files hold.
  const inherited = withoutProperties(source.metadata, ROW_COLUMN_PROPERTIES);
  const configuration = {
    ...inherited.configuration,
    ...(base && isEnabled(base.metadata, IN_COMMIT_TIMESTAMPS) && { [IN_COMMIT_TIMESTAMPS]: 'true' }),
    ...checkedProperties(properties),
  };
  const metadata = {
    ...(base ? keepingCounts(inherited, base.metadata) : inherited),
    id: base?.id ?? randomUUID(),
    name: undefined,
    configuration,
  };
  if (mappingMode(metadata) !== source.layout.mode) {
    throw new StudioError('DELTA_UNSUPPORTED_COLUMN_MAPPING_MODE_CHANGE', {
      message: 'A clone has the column mapping of its source.',
    });
  }
  if (Object.keys(properties).some((key) => key.startsWith(CONSTRAINT_PREFIX))) {
    throw new StudioError('DELTA_ADD_CONSTRAINTS', { message: 'A clone cannot be given a constraint as a property.' });
  }
  const listed = (source.protocol.writerFeatures ?? []).filter(
    (name) => canWriteFeature(name) && name !== 'checkpointProtection',
  );
  return askingFor(metadata, [...listed, ...unspokenFeatures(source, isShallow ? source.files : [])]);
}

/** Gives `table` the rows, schema and properties of `source`, in place of any that it has. */
export async function cloneTable(table: DeltaTable, source: Snapshot, options: CloneOptions): Promise<CloneMetrics> {
  const { isShallow, signal } = options;
  const base = await table.latest();
  checkWritable(base);
  if (isShallow) checkWritable(source);
  const metadata = clonedMetadata(source, base, options);
  protocolFor(metadata);
  await requireFiles(source.folder, source.files, `Version ${source.version}`, 'Clone a later version.');
  const copied = isShallow ? [] : await writeDataFiles(table, layoutOf(metadata), await source.scan(), { signal });
  const readded = isShallow ? source.files.map((file) => borrowed(source.folder, file)) : [];
  const removed = filesOnlyIn(base?.files ?? [], readded);
  const metrics = {
    sourceTableSize: source.sizeInBytes,
    sourceNumOfFiles: source.files.length,
    numRemovedFiles: removed.length,
    numCopiedFiles: copied.length,
    removedFilesSize: totalBytes(removed),
    copiedFilesSize: totalBytes(copied),
  };
  const domains = [clusteringOf(source)];
  const change = { base, metadata, domains, added: copied, readded, removed, read: base && readWhole(base) };
  const parameters = { source: source.folder, sourceVersion: String(source.version), isShallow: String(isShallow) };
  await new PendingWrite(table, change).commit({ name: 'CLONE', parameters, metrics });
  return metrics;
}
