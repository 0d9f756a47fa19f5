import { MousePointerClick } from 'lucide-react';
import type { ReactNode } from 'react';
import { BatchList } from '../monitor/batch-list';
import { type PipelineNode, findNode, inputsOf, outputsOf, useNavigation } from '../state/navigation';
import { useView } from '../state/workspace';
import { TablePeek, TableRows, TableToCome, refOf } from '../tables/table-rows';
import { Tabs } from '../ui/layout';
import { Empty } from '../ui/states';
import { ZoneData, ZoneRows } from '../zones/zone-data';
import { NodeTitle } from './inspector-frame';

function Side({ label, node }: { label: string; node?: PipelineNode }): ReactNode {
  const table = node?.kind === 'table' ? refOf(node) : undefined;
  const lead = (
    <span className="row note">
      <span className="eyebrow">{label}</span>
      <span className="clip">{node?.name}</span>
    </span>
  );
  return (
    <div className="pane" role="group" aria-label={label} key={node?.id}>
      {node?.kind === 'zone' && <ZoneRows zone={node} lead={lead} />}
      {node?.kind === 'table' && (table ? <TableRows table={table} lead={lead} /> : <TableToCome table={node} />)}
      {!node && (
        <Empty
          icon={MousePointerClick}
          title={`No ${label.toLowerCase()}`}
          text="The hop's SQL names no zone or table."
        />
      )}
    </div>
  );
}

function HopData({ hop }: { hop: PipelineNode & { kind: 'stream' } }): ReactNode {
  const view = useView();
  return (
    <Tabs
      label="Hop"
      lead={<NodeTitle node={hop} />}
      tabs={{
        'Input and output': (
          <div className="side-by-side">
            <Side label="Input" node={inputsOf(view, hop.id)[0]} />
            <Side label="Output" node={outputsOf(view, hop.id)[0]} />
          </div>
        ),
        Batches: <BatchList stream={hop} />,
      }}
    />
  );
}

export function DataPane(): ReactNode {
  const node = findNode(
    useView(),
    useNavigation(({ selection }) => selection),
  );
  return (
    <section key={node?.id} className="pane" aria-label="Data">
      {node?.kind === 'zone' && <ZoneData zone={node} />}
      {node?.kind === 'stream' && <HopData hop={node} />}
      {node?.kind === 'table' && <TablePeek table={node} />}
      {!node && (
        <Empty
          icon={MousePointerClick}
          title="Nothing is selected"
          text="Click a table to see its rows and history, a hop to see its input beside its output, or a zone to see what has landed."
        />
      )}
    </section>
  );
}
