import { Folder, NotebookPen, Table2 } from 'lucide-react';
import type { ReactNode } from 'react';
import { Problems } from '../monitor/problems';
import { queryInNotebook } from '../notebook/store';
import { type PipelineNode, findNode, inputsOf, outputsOf, select, useNavigation } from '../state/navigation';
import { isActive, useView } from '../state/workspace';
import { ColumnList, NodeIcon, StateBadge } from '../ui/badges';
import { Button, Keys } from '../ui/button';
import { formatCount, shortPath } from '../ui/format';
import { Facts, Figures, Scroll, Section } from '../ui/layout';
import { ErrorCard } from '../ui/states';
import { attempt } from '../ui/toasts';
import { ZoneInspector } from '../zones/zone-inspector';
import { sqlName } from './add-hop';
import { HopInspector } from './hop-inspector';
import { InspectorFrame } from './inspector-frame';

const SHOWN_NOTICES = 4;
const SHORTCUTS = {
  'Land a file': 'L',
  'Start or stop all': 'P',
  'Add a zone': 'Z',
  'Add a hop': 'H',
  'Fit the canvas': 'F',
  'Every command': 'Mod+K',
};

function HopLinks({ title, hops }: { title: string; hops: readonly PipelineNode[] }): ReactNode {
  if (hops.length === 0) return null;
  return (
    <Section title={title}>
      <div className="link-list">
        {hops.map((hop) => (
          <button key={hop.id} type="button" className="item" onClick={() => select(hop.id)}>
            <NodeIcon node={hop} />
            <span className="grow clip">{hop.name}</span>
            {hop.kind === 'stream' && <StateBadge stream={hop} />}
          </button>
        ))}
      </div>
    </Section>
  );
}

function TableInspector({ table }: { table: PipelineNode & { kind: 'table' } }): ReactNode {
  const view = useView();
  const { latest } = table;
  return (
    <InspectorFrame node={table}>
      <div className="section">
        {table.error && <ErrorCard error={table.error} />}
        {latest ? (
          <>
            <Figures
              figures={{
                Rows: formatCount(latest.numRows),
                Version: String(latest.version),
                Columns: String(latest.schema.length),
              }}
            />
            <div className="row wrap">
              <Button
                icon={Table2}
                hint="Time travel, changes, the log and its files"
                onClick={() => select(table.id, 'tables')}
              >
                Browse
              </Button>
              <Button icon={NotebookPen} onClick={() => attempt(queryInNotebook(`SELECT * FROM ${sqlName(table)}`))}>
                Query in a notebook
              </Button>
            </div>
          </>
        ) : (
          <p className="note">This table is created as soon as its hop knows the columns.</p>
        )}
        <p className="row note" title={table.folder}>
          <Folder aria-hidden />
          <code className="clip">{shortPath(view.folder, table.folder)}</code>
        </p>
      </div>
      {latest && (
        <Section title="Columns">
          <ColumnList schema={latest.schema} />
        </Section>
      )}
      <HopLinks title="Written by" hops={inputsOf(view, table.id)} />
      <HopLinks title="Read by" hops={outputsOf(view, table.id)} />
    </InspectorFrame>
  );
}

function Overview(): ReactNode {
  const view = useView();
  return (
    <>
      <div className="bar">
        <h2>Overview</h2>
      </div>
      <Scroll label="Overview">
        <div className="section">
          <Figures
            figures={{
              'Hops running': `${view.streams.filter(isActive).length} of ${view.streams.length}`,
              'Files landed': formatCount(view.zones.reduce((sum, { numFiles }) => sum + numFiles, 0)),
              Tables: formatCount(view.tables.filter(({ latest }) => latest).length),
            }}
          />
        </div>
        <Problems maxNotices={SHOWN_NOTICES} />
        <Section title="Shortcuts">
          <Facts facts={Object.entries(SHORTCUTS).map(([label, keys]) => [label, <Keys keys={keys} />])} />
        </Section>
      </Scroll>
    </>
  );
}

function NodeInspector({ node }: { node: PipelineNode }): ReactNode {
  const { zones, streams } = useView().pipeline;
  const [zoneConfig, hopConfig] = [zones[node.name], streams[node.name]];
  if (node.kind === 'zone') return zoneConfig && <ZoneInspector zone={node} config={zoneConfig} />;
  if (node.kind === 'stream') return hopConfig && <HopInspector hop={node} config={hopConfig} />;
  return <TableInspector table={node} />;
}

export function Inspector(): ReactNode {
  const node = findNode(
    useView(),
    useNavigation(({ selection }) => selection),
  );
  return (
    <aside className="pane" aria-label="Inspector">
      {node ? <NodeInspector key={node.id} node={node} /> : <Overview />}
    </aside>
  );
}
