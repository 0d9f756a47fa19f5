import { type Landed, MAX_REQUEST_BYTES, StudioError, type ZoneNode } from '../../engine/api/contract';
import { call, desktop } from '../api/engine';
import { outputsOf, useNavigation } from '../state/navigation';
import { currentView, isActive } from '../state/workspace';
import { setRunning } from '../pipeline/edit';
import { formatBytes, plural } from '../ui/format';
import { attempt, notify, warn, whileShowing } from '../ui/toasts';

/** Says so when nothing is running that would read what has landed. */
function announce(what: string, zone: string): void {
  const readers = outputsOf(currentView(), `zone:${zone}`).filter((node) => node.kind === 'stream');
  const text = `Landed ${what} in ${zone}`;
  if (readers.length === 0 || readers.some(isActive)) notify(text);
  else notify(`${text}. No hop is running to read it.`, { label: 'Start the pipeline', run: () => setRunning(true) });
}

async function landFile(zone: string, file: File): Promise<Landed> {
  const path = desktop?.pathOfFile(file);
  if (path) return call('landPath', { zone, path });
  if (file.size >= MAX_REQUEST_BYTES) {
    throw new StudioError('LIMIT_EXCEEDED', {
      message: `${file.name} holds ${formatBytes(file.size)}, more than a browser can hand over.`,
      fix: "Copy it into the zone's folder instead.",
    });
  }
  const buffer = await file.arrayBuffer().catch((cause: unknown) => {
    const fix = 'If it is a folder, drop the files in it.';
    throw new StudioError('FAILED_READ_FILE', { message: `${file.name} cannot be read.`, fix, cause });
  });
  return call('landBytes', { zone, name: file.name, bytes: new Uint8Array(buffer) });
}

export async function landFiles(zone: string, files: readonly File[]): Promise<void> {
  const names: string[] = [];
  const landAll = async (): Promise<void> => {
    for (const file of files) {
      const { name, skipReason } = await landFile(zone, file);
      if (skipReason === undefined) names.push(name);
      else warn({ message: `${name} landed in ${zone}, but will not be read.`, fix: skipReason });
    }
  };
  try {
    await whileShowing(`Landing ${plural(files.length, 'file')} in ${zone}…`, landAll());
  } finally {
    if (names.length > 0) announce(names.length === 1 ? names.join() : plural(names.length, 'file'), zone);
  }
}

export function landGenerated(zone: string): void {
  attempt(call('landGenerated', { zone }).then(({ name }) => announce(name, zone)));
}

/** Where "Land a file" lands when no zone is named: the selected zone, or else the first that a hop streams. */
export function defaultZone(): ZoneNode | undefined {
  const { zones, edges } = currentView();
  return (
    zones.find(({ id }) => id === useNavigation.getState().selection) ??
    zones.find(({ id }) => edges.some(({ from, kind }) => from === id && kind === 'stream')) ??
    zones[0]
  );
}
