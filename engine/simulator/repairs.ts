import { join } from 'node:path';
import { StudioError } from '../core/error';
import { timeOriginsOf } from '../insight/time-origin';
import type { Repair } from '../insight/types';
import { landFile } from '../landing/landing';
import { markFile } from '../landing/mark-file';
import { openZone } from '../landing/zone-ledger';
import type { Workspace } from '../workspace/workspace';
import type { Simulator } from './simulator';

const LAST_EVENT_MS = Date.UTC(9999, 0, 1);

/** Lands one event at that time in each zone that the hop's event time comes from. Gives the files' paths. */
export async function sendEvent(
  workspace: Workspace,
  simulator: Simulator,
  stream: string,
  timeMs: number,
): Promise<string[]> {
  if (!(timeMs > 0 && timeMs < LAST_EVENT_MS)) {
    throw new StudioError('INVALID_OPTION_VALUE', {
      message: 'An event cannot have that time.',
      fix: 'Give a time after 1970, such as 2024-05-01 10:15.',
    });
  }
  const paths: string[] = [];
  for (const { zone, path } of await timeOriginsOf(workspace, stream))
    paths.push(`${zone}/${(await simulator.landEvent(zone, { path, timeMs: Math.round(timeMs) })).name}`);
  return paths;
}

export async function applyRepair(workspace: Workspace, simulator: Simulator, repair: Repair): Promise<unknown> {
  switch (repair.kind) {
    case 'start':
      return workspace.streams.start(repair.streams);
    case 'resume':
      return workspace.streams.hop(repair.stream).gate.resume();
    case 'land':
      return simulator.land(repair.zone);
    case 'send':
      return sendEvent(workspace, simulator, repair.stream, repair.timeMs);
    case 'setAside':
    case 'retry':
      return markFile(workspace, repair.zone, repair.path, repair.kind);
    case 'landAs': {
      const { index } = await openZone(workspace, repair.zone);
      const path = await workspace.paths.resolve(join(index.folder, repair.path));
      return landFile(workspace, repair.zone, { name: repair.name, path }, { onClash: 'keepBoth' });
    }
  }
}
