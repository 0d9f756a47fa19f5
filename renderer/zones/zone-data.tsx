import { FilePlus2, Inbox } from 'lucide-react';
import type { ReactNode } from 'react';
import { QueryView } from '../grid/query-view';
import { sqlName } from '../pipeline/add-hop';
import { NodeTitle } from '../pipeline/inspector-frame';
import type { PipelineNode } from '../state/navigation';
import { Button } from '../ui/button';
import { Tabs } from '../ui/layout';
import { Empty } from '../ui/states';
import { useView } from '../state/workspace';
import { landGenerated } from './land';

type Zone = PipelineNode & { kind: 'zone' };

const PREVIEW_ROWS = 1000;

function NoFiles({ zone }: { zone: Zone }): ReactNode {
  if (zone.error) return <Empty icon={Inbox} title="This zone cannot be read" text={zone.error.message} />;
  return (
    <Empty icon={Inbox} title="No files yet" text={`Drop a file on ${zone.name}, or let Millpond make one up.`}>
      <Button icon={FilePlus2} onClick={() => landGenerated(zone.name)}>
        Land a file
      </Button>
    </Empty>
  );
}

export function ZoneRows({ zone, lead }: { zone: Zone; lead?: ReactNode }): ReactNode {
  const config = useView().pipeline.zones[zone.name];
  if (zone.numFiles === 0) return <NoFiles zone={zone} />;
  return (
    <QueryView
      name={zone.name}
      sql={`SELECT * FROM ${sqlName(zone)} LIMIT ${PREVIEW_ROWS}`}
      revision={JSON.stringify([zone.numFiles, config])}
      sampleSize={PREVIEW_ROWS}
      lead={lead}
    />
  );
}

export function ZoneData({ zone }: { zone: Zone }): ReactNode {
  const path = useView().pipeline.zones[zone.name]?.path ?? zone.folder;
  const listing = `LIST '${path.replace(/['\\]/g, '\\$&')}'`;
  return (
    <Tabs
      label="Zone"
      lead={<NodeTitle node={zone} />}
      tabs={{
        Rows: <ZoneRows zone={zone} />,
        Files:
          zone.numFiles === 0 ? (
            <NoFiles zone={zone} />
          ) : (
            <QueryView name={`${zone.name} files`} sql={listing} revision={zone.numFiles} />
          ),
      }}
    />
  );
}
