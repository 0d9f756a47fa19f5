import { resolve } from 'node:path';
import { UserSettings } from '../api/user-settings';
import { StudioError } from '../core/error';
import { canonicalPath } from '../core/fence';
import { statIfExists } from '../core/files';
import { Workspace, type WorkspaceOptions } from '../workspace/workspace';

export interface CommonOptions {
  readonly allow?: readonly string[];
  readonly memoryLimit?: string;
}

/** The exit status of a command that was interrupted. */
export const INTERRUPTED = 130;

/** Aborts at the first SIGINT or SIGTERM, or when the terminal closes. A second SIGINT or SIGTERM ends the process at once. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM'] as const) {
    process.on(name, () => (controller.signal.aborted ? process.exit(INTERRUPTED) : controller.abort()));
  }
  process.on('SIGHUP', () => controller.abort());
  return controller.signal;
}

export function whenAborted(signal: AbortSignal): Promise<void> {
  return new Promise((done) => (signal.aborted ? done() : signal.addEventListener('abort', () => done())));
}

/** Opens a workspace for one command, and gives that command's exit status. */
export async function withWorkspace(
  path: string,
  { allow = [], memoryLimit, marksLater }: CommonOptions & Pick<WorkspaceOptions, 'marksLater'>,
  command: (workspace: Workspace) => Promise<number>,
): Promise<number> {
  const settings = new UserSettings();
  memoryLimit ??= await settings.memoryLimit();
  const approved = await settings.approvedFor(canonicalPath(resolve(path)));
  const workspace = await Workspace.open(path, {
    allow: [...allow, ...approved],
    memoryLimit,
    marksLater,
    secrets: settings.secrets,
  });
  try {
    return await command(workspace);
  } finally {
    await workspace.close();
  }
}

/** A relative path is tried from where the user is, and then from the workspace. */
export async function locatedFrom(workspace: string, path: string): Promise<string> {
  for (const found of [resolve(path), resolve(workspace, path)]) if (await statIfExists(found)) return found;
  throw new StudioError('PATH_NOT_FOUND', { message: `There is no file or folder ${path}, here or in the workspace.` });
}
