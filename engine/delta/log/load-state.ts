import { readFile } from 'node:fs/promises';
import type { Compute } from '../../compute/compute';
import { StudioError } from '../../core/error';
import type { Action } from './actions';
import { readCheckpoint } from './checkpoint-reader';
import {
  type Commit,
  type LogListing,
  checkpointPath,
  commitPath,
  lastCheckpointPath,
  mapFiles,
  readCommit,
  versionRange,
} from './log-files';
import { type LogState, emptyState, replay } from './log-state';

/** The first version that the log can still rebuild. */
export function earliestVersion({ commits, checkpoints }: LogListing): number {
  if (commits[0] === 0) return 0;
  const usable = checkpoints.filter(({ version }) => version >= (commits[0] ?? 0) - 1);
  return (usable.at(-1) ?? checkpoints[0])?.version ?? 0;
}

async function requireCommit(folder: string, version: number): Promise<Commit> {
  const commit = await readCommit(folder, version);
  if (commit) return commit;
  throw new StudioError(version === 0 ? 'DELTA_TRUNCATED_TRANSACTION_LOG' : 'DELTA_VERSIONS_NOT_CONTIGUOUS', {
    message: `The log file ${commitPath(folder, version)} is missing, and later versions build on it.`,
  });
}

/** The checkpoint that `_last_checkpoint` names, which can be read while the log is still being listed. */
export interface HintedCheckpoint {
  readonly path: string;
  readonly actions: readonly Action[];
}

/** Undefined on any failure: the hint may be stale, and `loadState` reports what matters. */
export async function readHintedCheckpoint(compute: Compute, folder: string): Promise<HintedCheckpoint | undefined> {
  try {
    const { version } = JSON.parse(await readFile(lastCheckpointPath(folder), 'utf8')) as { version: number };
    const path = checkpointPath(folder, version);
    return { path, actions: await readCheckpoint(compute, { version, paths: [path] }) };
  } catch {
    return undefined;
  }
}

/** Replays the log up to `version`, from the newest checkpoint that can be read. */
export async function loadState(
  compute: Compute,
  folder: string,
  listing: LogListing,
  version: number,
  hinted?: HintedCheckpoint,
): Promise<LogState> {
  let state = emptyState();
  let first = 0;
  let damage: StudioError | undefined;
  for (const checkpoint of listing.checkpoints.filter((candidate) => candidate.version <= version)) {
    try {
      const isHinted = hinted && checkpoint.paths[0] === hinted.path;
      state = replay(state, isHinted ? hinted.actions : await readCheckpoint(compute, checkpoint));
      first = checkpoint.version + 1;
      break;
    } catch (error) {
      if (!(error instanceof StudioError) || error.code !== 'DELTA_LOG_CORRUPT') throw error;
      damage ??= error;
    }
  }
  // A checkpoint only sums up commits, so a damaged one matters once those are gone.
  if (damage && !listing.commits.includes(first)) throw damage;
  const commits = await mapFiles(versionRange(first, version), (next) => requireCommit(folder, next));
  return commits.reduce((before, commit) => replay(before, commit.actions), state);
}
