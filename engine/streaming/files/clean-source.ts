import { constants, copyFile, mkdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { StudioError, systemCode } from '../../core/error';
import { rename, rm } from '../../core/file-moves';
import { flushFile, hiddenSibling, isInside, statIfExists } from '../../core/files';
import type { WatchedFolder } from './watched-folder';

/** What becomes of a file once its batch is committed. Without `archiveFolder`, it is deleted. */
export interface CleanSource {
  readonly archiveFolder?: string;
}

export async function readCleanSource(
  zone: WatchedFolder,
  resolvePath: (path: string) => Promise<string>,
): Promise<CleanSource | undefined> {
  const { options, index } = zone;
  const mode = options.choice('cleanSource', ['off', 'delete', 'archive', 'move']) ?? 'off';
  if (mode === 'off') return undefined;
  if (mode === 'delete') return {};
  const location = options.get('sourceArchiveDir') ?? options.get('cleanSource.moveDestination');
  const archiveFolder = location ? await resolvePath(location) : undefined;
  if (
    archiveFolder !== undefined &&
    !isInside(index.folder, archiveFolder) &&
    !isInside(index.folder, join(archiveFolder, archivedName(zone)))
  ) {
    return { archiveFolder };
  }
  throw new StudioError('INVALID_OPTION_VALUE', {
    message: `Archiving needs a sourceArchiveDir outside ${zone.shownPath}.`,
    fix: 'Set sourceArchiveDir to a folder such as "archive".',
  });
}

/** As in Spark, a file keeps its whole absolute path below the archive folder. For a cloud path, that is the one in its bucket. */
export function archivedName({ index, shownPath }: WatchedFolder, file = ''): string {
  const inCloud = /^cloud\/(?:dbfs|[^/]+\/[^/]+)(\/.*|)$/s.exec(shownPath)?.[1];
  return join(inCloud ?? index.folder, file)
    .replaceAll('\\', '/')
    .replace(/^(\w):/, '$1')
    .replace(/^\/+/, '');
}

/** Moves a file, across disks too. It never replaces another. */
export async function moveFile(from: string, to: string): Promise<void> {
  if (await statIfExists(to)) throw new StudioError('FILE_SYSTEM_ERROR', { message: `${to} already exists.` });
  await mkdir(dirname(to), { recursive: true });
  try {
    await rename(from, to);
  } catch (error) {
    if (systemCode(error) !== 'EXDEV') throw error;
    const draft = hiddenSibling(to);
    await copyFile(from, draft, constants.COPYFILE_EXCL);
    await flushFile(draft);
    await rename(draft, to);
    await rm(from);
  }
}
