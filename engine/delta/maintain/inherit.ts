// What a table needs in order to take over the files and the schema of a snapshot, as a clone and a restore do.
import { isClustered } from '../clustering';
import type { AddFile } from '../log/actions';
import type { Snapshot } from '../snapshot';

/** The features that the snapshot's metadata does not tell of. */
export function unspokenFeatures(source: Snapshot, files: readonly AddFile[]): string[] {
  return [
    ...(isClustered(source) ? ['clustering'] : []),
    ...(files.some((file) => file.deletionVector) ? ['deletionVectors'] : []),
  ];
}
