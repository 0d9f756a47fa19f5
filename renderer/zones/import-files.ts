// From the user's files to a zone with typed columns and a running bronze hop.
import { type ProposedType, StudioError, type ZoneConfig, isUntyped } from '../../engine/api/contract';
import { call, errorData } from '../api/engine';
import { nextHop } from '../pipeline/add-hop';
import { type EditOptions, editPipeline, setRunning } from '../pipeline/edit';
import { freeName } from '../pipeline/names';
import { select } from '../state/navigation';
import { currentView, showView, useEngine } from '../state/workspace';
import { plural } from '../ui/format';
import { pickFiles } from '../ui/pick-files';
import { attempt, warn } from '../ui/toasts';
import { addZone } from './add-zone';
import { type Batch, batchesOf } from './batches';
import { proposeTypes, withHints } from './column-types';
import { type Dropped, droppedOf } from './dropped';
import { formatOfName } from './formats';
import { landFiles } from './land';
import { askForOption } from './option-question';
import { pinOptions } from './pin-options';
import { askReading } from './readings';

export const EMPTY_TEMPLATE = 'empty';
const MAX_NEW_ZONES = 12;

/** The types of a new zone's columns, once the user has answered what its files leave open. */
async function askUntilTyped(name: string, zone: ZoneConfig, edit: EditOptions): Promise<readonly ProposedType[]> {
  try {
    return await proposeTypes(name);
  } catch (thrown) {
    const error = errorData(thrown);
    const path = error.place?.source?.slice(zone.path.length + 1);
    if (error.answers && path) {
      const answer = await askReading(name, path, error);
      // The file waits in its zone, and the others load.
      if (!answer) return [];
      await pinOptions(name, answer.options, answer.scope === 'file' ? path : undefined, edit);
    } else {
      const options = await askForOption(name, error);
      if (!options) throw thrown;
      await pinOptions(name, options, undefined, edit);
    }
    return askUntilTyped(name, zone, edit);
  }
}

async function importBatch({ format, files, name: wanted }: Batch): Promise<void> {
  const onDisk = await call('namesOnDisk', null);
  const { zones, views } = currentView().pipeline;
  const name = freeName(wanted, [...Object.keys({ ...zones, ...views }), ...onDisk.zones]);
  const options = isUntyped(format) ? { 'cloudFiles.inferColumnTypes': 'true' } : undefined;
  const zone: ZoneConfig = { path: `landing/${name}`, format, options };
  const hop = nextHop(currentView(), { id: `zone:${name}`, name }, onDisk.hops);
  const asOneAction = { label: `add the zone ${name}`, mergeWithinMs: Infinity };
  await editPipeline(
    (pipeline) => ({
      ...pipeline,
      zones: { ...pipeline.zones, [name]: zone },
      streams: { ...pipeline.streams, [hop.name]: hop.config },
    }),
    asOneAction,
  );
  select(`zone:${name}`, 'pipeline');
  if (!(await landFiles(name, files, { isQuiet: true }))) return;
  const hints = await askUntilTyped(name, zone, asOneAction);
  await editPipeline((pipeline) => {
    const saved = pipeline.zones[name];
    return saved ? { ...pipeline, zones: { ...pipeline.zones, [name]: withHints(saved, hints) } } : pipeline;
  }, asOneAction);
  if (currentView().pipeline.streams[hop.name]) setRunning(true, [hop.name]);
}

/** Without an open workspace, it makes one. */
export async function importFiles(dropped: Dropped): Promise<void> {
  const batches = await batchesOf(dropped);
  const name = batches[0]?.name ?? 'my-files';
  if (!useEngine.getState().view) showView(await call('createWorkspace', { template: EMPTY_TEMPLATE, name }));
  // No name shows a format, so the user is asked for it.
  if (batches.length === 0) return addZone(dropped);
  if (batches.length > MAX_NEW_ZONES) {
    throw new StudioError('LIMIT_EXCEEDED', {
      message: `These files would make ${batches.length} zones, and one drop makes at most ${MAX_NEW_ZONES}.`,
      fix: 'Put the files that belong together in a folder, and drop that.',
    });
  }
  const others = dropped.filter(({ file }) => !formatOfName(file.name));
  if (others.length > 0) {
    const message = `Left out ${plural(others.length, 'file')} of no known format, such as ${others[0]?.file.name}.`;
    warn({ message, fix: 'Drop such files by themselves to choose a format for them.' });
  }
  for (const batch of batches) await importBatch(batch);
}

export function chooseToImport(what: 'files' | 'folder'): void {
  const importAll = async (files: File[]): Promise<void> =>
    importFiles(droppedOf(files.map((file) => [file.webkitRelativePath || file.name, file])));
  pickFiles((files) => attempt(importAll(files)), { webkitdirectory: what === 'folder' });
}
