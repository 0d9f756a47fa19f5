import { deleteStartingPoint, listStartingPoints, prepareReturn, saveStartingPoint } from '../insight/starting-points';
import { type CommonOptions, withWorkspace } from './common';
import { print, printable } from './output';

export interface PointOptions extends CommonOptions {
  readonly save?: string;
  readonly return?: string;
  readonly delete?: string;
}

export async function startingPoint(path: string, options: PointOptions): Promise<number> {
  let goBack: (() => Promise<void>) | undefined;
  await withWorkspace(path, { ...options, marksLater: options.save === undefined }, async (workspace) => {
    if (options.return !== undefined) {
      goBack = await prepareReturn(workspace, options.return);
      return 0;
    }
    if (options.save !== undefined) await saveStartingPoint(workspace, options.save);
    if (options.delete !== undefined) await deleteStartingPoint(workspace.folder, options.delete);
    for (const { name, savedAtMs } of await listStartingPoints(workspace.folder))
      print(`${new Date(savedAtMs).toISOString()}  ${printable(name)}`);
    return 0;
  });
  if (!goBack) return 0;
  await goBack();
  print(`Returned to "${options.return}". To undo that, return to "before-last-return".`);
  return 0;
}
