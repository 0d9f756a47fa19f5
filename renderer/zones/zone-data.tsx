import { FilePlus2, Inbox } from 'lucide-react';
import type { ReactNode } from 'react';
import { PREVIEW_ROWS } from '../../engine/api/contract';
import { useCall } from '../api/use-load';
import { QueryView } from '../grid/query-view';
import { NodeTitle } from '../pipeline/inspector-frame';
import { sqlName } from '../pipeline/names';
import { type PipelineNode, showScreen } from '../state/navigation';
import { Button } from '../ui/button';
import { plural } from '../ui/format';
import { Scroll, Tabs } from '../ui/layout';
import { Await, Empty } from '../ui/states';
import { useView } from '../state/workspace';
import { landGenerated } from './land';
import { LedgerTable, useZoneUpdates } from './ledger';

type Zone = PipelineNode & { kind: 'zone' };

export function NoFiles({ zone }: { zone: Zone }): ReactNode {
  if (zone.error) return <Empty icon={Inbox} title="This zone cannot be read" text={zone.error.message} />;
  return (
    <Empty icon={Inbox} title="No files yet" text={`Drop a file on ${zone.name}, or let Millpond make one up.`}>
      <Button icon={FilePlus2} onClick={() => landGenerated(zone.name)}>
        Land a file
      </Button>
    </Empty>
  );
}

function ZoneRows({ zone, lead }: { zone: Zone; lead?: ReactNode }): ReactNode {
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

function ZoneFiles({ zone }: { zone: Zone }): ReactNode {
  return (
    <Await loaded={useCall('zoneLedger', { zone: zone.name }, useZoneUpdates())} text="Reading the ledger…">
      {({ entries, numMatching }) =>
        entries.length === 0 ? (
          <NoFiles zone={zone} />
        ) : (
          <Scroll label="Files">
            <LedgerTable zone={zone.name} entries={entries} onChoose={() => showScreen('zones')} />
            {numMatching > entries.length && (
              <p className="note padded">
                These are the newest {entries.length} of {plural(numMatching, 'file')}. Open the zone to find another.
              </p>
            )}
          </Scroll>
        )
      }
    </Await>
  );
}

export function ZoneData({ zone }: { zone: Zone }): ReactNode {
  const open = (
    <Button
      tone="quiet"
      icon={Inbox}
      hint="Raw text, rejected rows, schemas and the simulator"
      onClick={() => showScreen('zones')}
    >
      Open the zone
    </Button>
  );
  return (
    <Tabs
      label="Zone"
      lead={<NodeTitle node={zone} />}
      trail={open}
      tabs={{ Files: <ZoneFiles zone={zone} />, Rows: <ZoneRows zone={zone} /> }}
    />
  );
}
