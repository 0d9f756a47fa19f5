import { contentHash } from '../connectors/files/file-changes';
import type { FileOffset } from '../connectors/files/file-source';
import { FileLedger } from '../connectors/files/ledger';
import { type FileMark, updateMarks } from '../connectors/files/marks';
import { StudioError } from '../core/error';
import type { ZoneRecord } from '../pipeline/model/zone-records';
import type { PipelineRuntime } from '../pipeline/run/runtime';
import { openZone, readLedger } from './zone-ledger';

/** Whether the table has the file's rows although the ledger does not say so yet, as after a crash between the two. */
async function isInCommittedBatch(
  workspace: PipelineRuntime,
  { stream, checkpoint }: ZoneRecord,
  path: string,
): Promise<boolean> {
  const [id, batchId] = [await checkpoint.readId(), (await checkpoint.batchIds('offsets')).at(-1)];
  if (id === undefined || batchId === undefined || (await checkpoint.readResult('commits', batchId))) return false;
  const table = await workspace.flows.table(stream);
  if (((await table?.latest())?.txnVersion(id) ?? -1) < batchId) return false;
  return (await checkpoint.readPlan(batchId)).offsets.some((offset) =>
    (offset as Partial<FileOffset> | null)?.files?.some((file) => file.path === path),
  );
}

/** Sets a file aside for each stream that has not loaded it, or has them try it again. A hop that it stopped starts again. */
export async function markFile(
  workspace: PipelineRuntime,
  zoneName: string,
  path: string,
  action: 'setAside' | 'retry',
): Promise<void> {
  const zone = await openZone(workspace, zoneName);
  const entries = (await readLedger(workspace, zoneName)).filter((entry) => entry.path === path);
  const file = zone.index.file(path);
  if (!file)
    throw new StudioError('PATH_NOT_FOUND', {
      message: `The zone ${zone.name} has no file "${path}".`,
      fix: 'Give its path within the zone.',
    });
  const sha1 = await contentHash(zone.index.folder, file);
  let isDone = false;
  for (const record of await workspace.zoneRecords.of(zone)) {
    const entry = entries.find(({ stream, actions }) => stream === record.stream && actions.includes(action));
    if (!entry || record.sourceFolder === undefined) continue;
    const { sourceFolder } = record;
    const hop = workspace.streams.hop(record.stream);
    await workspace.streams.locked(async () => {
      // Stopped, so that no batch is reading the file meanwhile.
      const wasStarted = hop.startedAs !== undefined;
      await hop.stop();
      const isLoaded =
        (await FileLedger.open(sourceFolder)).get(path)?.sha1 === sha1 ||
        (await isInCommittedBatch(workspace, record, path));
      const mark: FileMark = {
        path,
        size: file.size,
        mtimeMs: file.mtimeMs,
        sha1,
        state: 'setAside',
        error: entry.error,
      };
      if (!isLoaded)
        await updateMarks(sourceFolder, (marks) => (action === 'retry' ? marks.delete(path) : marks.set(path, mark)));
      isDone ||= !isLoaded;
      if (wasStarted) await hop.start();
    });
  }
  workspace.emit({ kind: 'change' });
  if (isDone) return;
  const [entry] = entries;
  const isLoaded = entry?.rows !== undefined || entry?.actions.includes(action);
  throw new StudioError(isLoaded ? 'FILE_ALREADY_LOADED' : 'FILE_SKIPPED', {
    message: `"${path}" cannot be ${action === 'retry' ? 'retried' : 'set aside'}. ${isLoaded ? 'Its rows are already in the table.' : entry?.reason}`,
    fix: isLoaded
      ? undefined
      : 'Only a file that waits, failed or was set aside can be, once its stream has been started.',
  });
}
