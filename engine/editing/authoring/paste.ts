// Adds copied zones and hops to a pipeline, under free names, and wired to one another as the originals are.
import { join } from 'node:path';
import { fullName, parseTableKey, targetKey } from '../../catalog/table-name';
import { StudioError } from '../../core/error';
import { listFolder } from '../../core/files';
import { Options } from '../../core/options';
import { findNamed, freeName } from '../../core/records';
import { bindScopeOf } from '../../pipeline/model/flow';
import { parsePipeline } from '../../pipeline/model/pipeline-file';
import type { PipelineModel } from '../../pipeline/model/pipeline-model';
import type { Pipeline } from '../../pipeline/model/pipeline-schema';
import { isTable, withSqlRenamed } from '../control/rename-in-sql';

/** So that a copy does not hide its original. */
const NOTE_OFFSET = 24;

/** Folders that a deleted hop or zone may have left. A new one of that name would take over what is in them. */
export async function namesOnDisk({
  paths: { folder },
}: Pick<PipelineModel, 'paths'>): Promise<{ hops: string[]; zones: string[] }> {
  const namesIn = async (part: string): Promise<string[]> =>
    (await listFolder(join(folder, part))).map(({ name }) => name);
  return { hops: await namesIn('checkpoints'), zones: await namesIn('landing') };
}

function recordOf(names: readonly string[]): Record<string, true> {
  return Object.fromEntries(names.map((name) => [name, true]));
}

/** Two copies must not share a checkpoint or a schema. */
function withoutLocations(options: Readonly<Record<string, string>> = {}): Record<string, string> | undefined {
  const kept = Object.entries(options).filter(([key]) => !/^(checkpoint|schema)location$/.test(Options.normalise(key)));
  return kept.length > 0 ? Object.fromEntries(kept) : undefined;
}

function readCopied(text: string): Pipeline {
  try {
    return parsePipeline(text);
  } catch (cause) {
    throw new StudioError('PIPELINE_INVALID', {
      message: 'The clipboard does not hold zones or hops.',
      fix: 'Copy nodes on a canvas, or the text of a pipeline.json, and paste again.',
      cause,
    });
  }
}

/** `text` is a pipeline.json. Nothing is saved. */
export async function pasteNodes(
  workspace: PipelineModel,
  text: string,
): Promise<{ pipeline: Pipeline; ids: string[] }> {
  let copied = readCopied(text);
  const { pipeline, catalog } = workspace;
  const onDisk = await namesOnDisk(workspace);
  const [zones, streams] = [{ ...pipeline.zones }, { ...pipeline.streams }];
  const ids: string[] = [];

  for (const [name, zone] of Object.entries(copied.zones)) {
    const isTaken = findNamed({ ...zones, ...pipeline.views }, name) !== undefined;
    const free = isTaken
      ? freeName(name, { ...zones, ...copied.zones, ...pipeline.views, ...recordOf(onDisk.zones) })
      : name;
    zones[free] = { ...zone, path: isTaken ? `landing/${free}` : zone.path, options: withoutLocations(zone.options) };
    copied = await withSqlRenamed(copied, bindScopeOf({}, copied, workspace), (source) => source.zone?.name === name, [
      free,
    ]);
    ids.push(`zone:${free}`);
  }

  const targetsOf = (hops: Pipeline['streams']): string[] =>
    Object.values(hops).map(({ table }) => targetKey(catalog.targetOf(table)));
  const written = (await workspace.flows.graph()).hops.flatMap(({ output }) =>
    output ? [targetKey(output.target)] : [],
  );
  const taken = recordOf([...written, ...(await catalog.listTables()).map(fullName)]);
  const targets = new Map<string, string>();
  for (const key of new Set(targetsOf(copied.streams))) {
    const wanted = 'path' in parseTableKey(key) ? fullName({ ...catalog.defaultNamespace, name: 'copy' }) : key;
    const free = findNamed(taken, wanted)
      ? freeName(wanted, { ...taken, ...recordOf(targetsOf(copied.streams)) })
      : wanted;
    const scope = bindScopeOf({}, { ...pipeline, zones }, workspace);
    const text = catalog.textOf(parseTableKey(free));
    if (free !== key) copied = await withSqlRenamed(copied, scope, (source) => isTable(source, key), text.split('.'));
    taken[free] = true;
    targets.set(key, text);
  }

  for (const [name, hop] of Object.entries(copied.streams)) {
    const free = freeName(name, { ...streams, ...workspace.flows.byName, ...recordOf(onDisk.hops) });
    const table = targets.get(targetKey(catalog.targetOf(hop.table))) ?? hop.table;
    streams[free] = { ...hop, table, options: withoutLocations(hop.options) };
    ids.push(`stream:${free}`);
  }
  let { notes } = pipeline;
  for (const [name, note] of Object.entries(copied.notes ?? {})) {
    const free = freeName(name, notes ?? {});
    notes = { ...notes, [free]: { ...note, x: note.x + NOTE_OFFSET, y: note.y + NOTE_OFFSET } };
    ids.push(`note:${free}`);
  }
  const views = copied.views && { ...copied.views, ...pipeline.views };
  return { pipeline: { ...pipeline, zones, streams, notes, views: views ?? pipeline.views }, ids };
}
