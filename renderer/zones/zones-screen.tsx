import { FolderOpen, Inbox, Keyboard, Plus } from 'lucide-react';
import { type ReactNode, useEffect, useState } from 'react';
import type { FileState, WorkspaceView } from '../../engine/api/contract';
import { useCall } from '../api/use-load';
import { RowsKeptAside } from '../balance/rows-kept-aside';
import { NodeTitle } from '../pipeline/inspector-frame';
import { useKept } from '../state/kept';
import { type PipelineNode, counterpartOf, select, useNavigation } from '../state/navigation';
import { useView } from '../state/workspace';
import { TopicView } from '../topics/topic-view';
import { Button } from '../ui/button';
import { SearchBox, SelectField } from '../ui/fields';
import { formatCount } from '../ui/format';
import { Scroll, Split, Tabs } from '../ui/layout';
import { Await, Empty } from '../ui/states';
import { addZone } from './add-zone';
import { chooseFiles, offerFiles, useFileDrop } from './drop';
import { FileView } from './file-view';
import { defaultZone } from './land';
import { FILE_STATES, LedgerTable, keyOf, useChosenFile, useZoneUpdates } from './ledger';
import { SchemaHistory } from './schema-history';
import { SimulatorPanel } from './simulator-panel';
import { TYPED_FORMATS, typeFile } from './type-file';
import { ZoneAction } from './zone-action';
import { NoFiles } from './zone-data';

type Zone = PipelineNode & { kind: 'zone' };

function Files({ zone }: { zone: Zone }): ReactNode {
  const [state, setState] = useKept<FileState>(`state in ${zone.id}`);
  const [search = '', setSearch] = useKept<string>(`search in ${zone.id}`);
  const chosen = useChosenFile();
  const loaded = useCall('zoneLedger', { zone: zone.name, state, search }, useZoneUpdates());
  return (
    <Await loaded={loaded} text="Reading the ledger…">
      {({ entries, counts, numMatching }) => {
        if (Object.keys(counts).length === 0) return <NoFiles zone={zone} />;
        const current =
          entries.find((entry) => chosen.zone === zone.name && keyOf(entry) === chosen.key) ??
          entries.find((entry) => entry.state === 'question') ??
          entries[0];
        const states = (Object.keys(FILE_STATES) as FileState[]).filter((one) => counts[one] || one === state);
        return (
          <Split name="file" side="bottom" size="62%" minSize={160}>
            <>
              <div className="bar thin ledger-bar" role="group" aria-label="Show only">
                {states.map((one) => (
                  <Button
                    key={one}
                    tone="quiet"
                    className="small"
                    icon={FILE_STATES[one].icon}
                    aria-pressed={one === state}
                    onClick={() => setState(one === state ? undefined : one)}
                  >
                    {formatCount(counts[one] ?? 0)}{' '}
                    {one === 'question' ? 'to answer' : FILE_STATES[one].label.toLowerCase()}
                  </Button>
                ))}
                <span className="grow note clip">
                  {numMatching > entries.length && `The newest ${entries.length} of ${formatCount(numMatching)}`}
                </span>
                <SearchBox label="Find a file" value={search} onChange={setSearch} />
              </div>
              <Scroll label="Files">
                <LedgerTable zone={zone.name} entries={entries} current={current} />
              </Scroll>
            </>
            {current ? (
              <FileView key={current.path} zone={zone.name} entry={current} />
            ) : (
              <Empty icon={Inbox} title="No file matches" text="Clear the search, or the state that is chosen above." />
            )}
          </Split>
        );
      }}
    </Await>
  );
}

/** The hops that a zone's rows pass through, nearest first. */
function hopsAfter({ edges, streams }: WorkspaceView, id: string): WorkspaceView['streams'] {
  const reached = new Set([id]);
  for (const node of reached)
    for (const { from, to, kind } of edges) if (from === node && kind !== 'static') reached.add(to);
  return [...reached].flatMap((node) => streams.find((hop) => hop.id === node) ?? []);
}

function ZoneRowsKeptAside({ zone }: { zone: Zone }): ReactNode {
  const hops = hopsAfter(useView(), zone.id);
  const [name, setName] = useState<string>();
  const hop = hops.find((one) => one.name === name) ?? hops[0];
  if (!hop)
    return (
      <Empty icon={Inbox} title="No hop streams this zone" text="Rows are rescued or rejected as a hop loads them." />
    );
  const lead = (
    <div className="inline-fields">
      <SelectField
        label="Kept by"
        value={hop.name}
        choices={hops.map((one) => [one.name, one.name])}
        onChange={setName}
      />
    </div>
  );
  return <RowsKeptAside hop={hop} lead={lead} />;
}

function ZoneView({ zone }: { zone: Zone }): ReactNode {
  const format = useView().pipeline.zones[zone.name]?.format ?? 'json';
  const drop = useFileDrop((files) => offerFiles(zone.name, files));
  const actions = (
    <>
      {TYPED_FORMATS[format] && (
        <ZoneAction
          label="Type a file…"
          icon={Keyboard}
          hint="Type a file, and land it"
          onClick={() => typeFile(zone.name, format)}
        />
      )}
      <ZoneAction
        label="Choose files…"
        icon={FolderOpen}
        hint="Choose files to land"
        onClick={() => chooseFiles(zone.name)}
      />
    </>
  );
  return (
    <Split name="simulator" side="right" size={300} minSize={284}>
      <div className="pane zone-view" {...drop}>
        <Tabs
          label="Zone"
          lead={<NodeTitle node={zone} />}
          trail={actions}
          tabs={{
            Files: <Files zone={zone} />,
            'Rows kept aside': <ZoneRowsKeptAside zone={zone} />,
            'Schema history': <SchemaHistory zone={zone.name} />,
          }}
        />
      </div>
      <SimulatorPanel zone={zone.name} />
    </Split>
  );
}

export function ZonesScreen(): ReactNode {
  const view = useView();
  const selection = useNavigation((navigation) => navigation.selection);
  const feeding = counterpartOf(view, selection, 'topic') ?? counterpartOf(view, selection, 'zone');
  const zone = feeding?.kind === 'topic' ? undefined : (feeding ?? defaultZone());
  const topic = feeding?.kind === 'topic' ? feeding : view.topics[0];
  const id = selection ?? (zone ?? topic)?.id;
  useEffect(() => void (id && select(id)), [id]);
  if (zone) return <ZoneView key={zone.id} zone={{ ...zone, kind: 'zone' }} />;
  if (topic) return <TopicView key={topic.id} topic={{ ...topic, kind: 'topic' }} />;
  return (
    <Empty
      icon={Inbox}
      title="No zones yet"
      text="A zone is a folder that Millpond watches. Here you will see what became of each file in it."
    >
      <Button icon={Plus} onClick={() => addZone()}>
        Add zone
      </Button>
    </Empty>
  );
}
