// The fixes that one click can make.
import { Play, Wand2 } from 'lucide-react';
import type { ReactNode } from 'react';
import {
  type ErrorData,
  type OutputMode,
  type StreamConfig,
  type StreamNode,
  type WorkspaceView,
  type ZoneNode,
  chosenMode,
} from '../../engine/api/contract';
import { call } from '../api/engine';
import { useCall } from '../api/use-load';
import { editPipeline, setRunning } from '../pipeline/edit';
import { select } from '../state/navigation';
import { isActive, useView } from '../state/workspace';
import { Button } from '../ui/button';
import { confirm } from '../ui/dialogs';
import { shortPath } from '../ui/format';
import { attempt } from '../ui/toasts';
import { WaysOn } from './ways-on';

type Remedy = readonly [label: string, change: Partial<StreamConfig>];

function remedyFor({ code, message, fix }: ErrorData, { options, expectations }: StreamConfig): Remedy | undefined {
  const outputMode = /output mode "(\w+)"/.exec(fix)?.[1] as OutputMode | undefined;
  if (outputMode) return [`Use ${outputMode} mode`, chosenMode(outputMode)];
  if (fix.includes('failedCasts')) return ['Keep failing rows aside', { failedCasts: 'setAside' }];
  if (code === 'DELTA_METADATA_MISMATCH' && fix.includes('mergeSchema'))
    return ['Turn on mergeSchema', { options: { ...options, mergeSchema: 'true' } }];
  if (code !== 'EXPECTATION_VIOLATION') return undefined;
  const dropping = expectations?.map((one) =>
    message.includes(`"${one.name}" (`) ? { ...one, onViolation: 'drop' as const } : one,
  );
  return ['Drop such rows', { expectations: dropping }];
}

/** The zone in which an error lies, and the file if it names one. */
function placeOf({ zones, pipeline, folder }: WorkspaceView, { place }: ErrorData): { zone?: ZoneNode; path?: string } {
  const source = place?.source ?? '';
  for (const zone of zones) {
    const shown = shortPath(folder, zone.folder).replaceAll('\\', '/');
    const start = [shown, pipeline.zones[zone.name]?.path].find((one) => source.startsWith(`${one}/`));
    if (start !== undefined) return { zone, path: source.slice(start.length + 1) };
  }
  return { zone: zones.find(({ name }) => source.includes(`zones.${name}.`)) };
}

/** For an error or a notice about a landed file: what the ledger offers for that file. */
export function FileRemedies({ error }: { error: ErrorData }): ReactNode {
  const { zone, path } = placeOf(useView(), error);
  const input = zone && path !== undefined ? { zone: zone.name, search: path } : undefined;
  const entry = useCall('zoneLedger', input, { revision: error }).data?.entries.find(
    (one) => one.path === path && one.actions.includes('setAside'),
  );
  if (!zone) return null;
  const setAside = (file: string): void =>
    attempt(call('markFile', { zone: zone.name, path: file, action: 'setAside' }));
  return (
    <>
      {error.answers && <Button onClick={() => select(zone.id, 'zones')}>Choose a reading…</Button>}
      {entry && (
        <Button icon={Wand2} onClick={() => setAside(entry.path)}>
          Set the file aside
        </Button>
      )}
      {!error.answers && (
        <Button onClick={() => select(zone.id, path === undefined ? 'pipeline' : 'zones')}>Open {zone.name}</Button>
      )}
    </>
  );
}

async function skipChanges(name: string, config: StreamConfig, folder: string): Promise<StreamConfig | undefined> {
  const text = `${name} will not see this change, or any later one to rows of that table. Its own table keeps those rows as they were.`;
  if (!(await confirm({ title: 'Pass over changes?', text, action: 'Pass over them' }))) return undefined;
  const options = { ...config.options, skipChangeCommits: 'true' };
  return call('placeOptions', { name, config: { ...config, options }, folder });
}

/** Buttons for a hop's error. A hop that had failed starts again when its settings change. */
export function Remedies({ hop, error }: { hop: StreamNode; error: ErrorData }): ReactNode {
  const view = useView();
  const config = view.pipeline.streams[hop.name];
  const [label, change] = (config && remedyFor(error, config)) ?? [];
  const changed = error.fix.includes('skipChangeCommits') && error.ways?.find((way) => way.kind === 'undo')?.folder;
  const save = async (next: StreamConfig | undefined): Promise<void> =>
    next && editPipeline((base) => ({ ...base, streams: { ...base.streams, [hop.name]: next } }));
  const hasOtherWay = label ?? error.ways ?? placeOf(view, error).zone;
  return (
    <>
      {config && label && (
        <Button icon={Wand2} onClick={() => attempt(save({ ...config, ...change }))}>
          {label}
        </Button>
      )}
      <WaysOn error={error} />
      {config && changed && (
        <Button onClick={() => attempt(skipChanges(hop.name, config, changed).then(save))}>Pass over changes…</Button>
      )}
      <FileRemedies error={error} />
      {!hasOtherWay && !isActive(hop) && !error.place?.source?.endsWith('.sql') && (
        <Button icon={Play} onClick={() => setRunning(true, [hop.name])}>
          Start again
        </Button>
      )}
    </>
  );
}
