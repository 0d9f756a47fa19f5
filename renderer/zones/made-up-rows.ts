import { currentView, onWorkspaceSwitch } from '../state/workspace';
import { confirm } from '../ui/dialogs';

/** By folder, so that a zone which is pointed at other files is asked about again. */
const agreedFolders = new Set<string>();

onWorkspaceSwitch(() => agreedFolders.clear());

/** A zone with no generator holds the user's own data, so made-up rows go into it only after they have agreed once. */
export async function mayMakeUpRows(zone: string): Promise<boolean> {
  const config = currentView().pipeline.zones[zone];
  if (!config || config.generator !== undefined || agreedFolders.has(config.path)) return true;
  const isAgreed = await confirm({
    title: `Mix made-up rows into ${zone}?`,
    text: 'They are written to its folder, and hops load them like your own rows. Undo does not take them back. To land a file of your own, drop it on the zone.',
    action: 'Land made-up rows',
    isDanger: true,
  });
  if (isAgreed) agreedFolders.add(config.path);
  return isAgreed;
}
