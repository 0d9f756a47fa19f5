import './monitor.css';
import { Activity, ArrowLeft, Database } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import type { StreamNode } from '../../engine/api/contract';
import { RowsKeptAside } from '../balance/rows-kept-aside';
import { QueryView } from '../grid/query-view';
import { useBatchReport } from '../learn/phases';
import { ToolFrame } from '../learn/tool-frame';
import { useTools } from '../learn/tools';
import { NodeTitle } from '../pipeline/inspector-frame';
import { type PipelineNode, counterpartOf, findNode, select, showScreen, useNavigation } from '../state/navigation';
import { useView } from '../state/workspace';
import { StateBadge } from '../ui/badges';
import { Button, IconButton } from '../ui/button';
import { Segments } from '../ui/fields';
import { formatCount, formatDuration } from '../ui/format';
import { ListTable, Scroll, Split, Tabs } from '../ui/layout';
import { Empty } from '../ui/states';
import { BatchList, WithBatches } from './batch-list';
import { HopCharts } from './charts';
import { CheckpointBrowser } from './checkpoint-browser';
import { HopControls } from './control';
import { rowsInText, sqlString, stateRows, storeArguments } from './figures';
import { Problems } from './problems';
import { HopActivity } from './timing';

const MAX_NOTICES = 50;
const NUMERIC = ['Batch', 'Rows in', 'Duration', 'State rows'];

function StateRows({ hop }: { hop: StreamNode }): ReactNode {
  const { lastProgress } = hop.status;
  const { stores } = useBatchReport(hop).data ?? {};
  const choices = (stores ?? []).map((store) => [storeArguments(store), store.label] as const);
  const [picked, pick] = useState<string>();
  const chosen = choices.find(([value]) => value === picked)?.[0] ?? choices[0]?.[0];
  if (!stores) return null;
  if (chosen === undefined) {
    return (
      <Empty
        icon={Database}
        title="No state"
        text="A hop keeps state between batches when it aggregates, drops duplicates or joins two streams."
      />
    );
  }
  const lead = <Segments label="Operator" value={chosen} choices={choices} onChange={pick} />;
  return (
    <QueryView
      name={`${hop.name} state`}
      lead={lead}
      sql={`SELECT * FROM stream_state(${sqlString(hop.name)}, ${chosen})`}
      revision={lastProgress?.timestamp}
    />
  );
}

function HopMonitor({ hop }: { hop: PipelineNode & { kind: 'stream' } }): ReactNode {
  const tab = useTools((tools) => tools.tab);
  const onSpark = hop.status.lastProgress?.engine === 'spark' && (
    <Empty
      icon={Database}
      title="Spark ran the last batch"
      text="It keeps its state in a format of its own, and no rows aside."
    />
  );
  return (
    <section className="pane" aria-label="Hop monitor">
      <div className="bar">
        <IconButton icon={ArrowLeft} label="All hops" onClick={() => select(undefined)} />
        <NodeTitle node={hop} />
        <StateBadge stream={hop} />
        <span className="note grow clip">
          <HopActivity hop={hop} />
        </span>
        <HopControls hop={hop} />
      </div>
      <Tabs
        label="Monitor"
        initial={tab}
        tabs={{
          Charts: <WithBatches stream={hop}>{(batches) => <HopCharts batches={batches} />}</WithBatches>,
          Batches: <BatchList stream={hop} />,
          State: onSpark || <StateRows hop={hop} />,
          'Rows kept aside': onSpark || <RowsKeptAside hop={hop} />,
          Checkpoint: <CheckpointBrowser stream={hop} />,
        }}
      />
    </section>
  );
}

function AllHops(): ReactNode {
  const view = useView();
  const { streams } = view;
  const writer = counterpartOf(
    view,
    useNavigation(({ selection }) => selection),
    'stream',
  );
  if (streams.length === 0) {
    return (
      <Empty
        icon={Activity}
        title="No hops yet"
        text="Each hop's rates, batches, state and checkpoint show here once the pipeline has one."
      >
        <Button onClick={() => showScreen('pipeline')}>Go to the pipeline</Button>
      </Empty>
    );
  }
  const rows = streams.map((hop) => {
    const last = hop.status.lastProgress;
    const figures = last
      ? [
          last.batchId,
          rowsInText(last),
          formatDuration(last.batchDuration),
          last.stateOperators.length > 0 ? formatCount(stateRows(last)) : '',
        ]
      : NUMERIC.map(() => '');
    return [
      <button type="button" className="text-link" aria-current={hop.id === writer?.id} onClick={() => select(hop.id)}>
        {hop.name}
      </button>,
      <StateBadge stream={hop} />,
      <span className="muted">
        <HopActivity hop={hop} />
      </span>,
      ...figures,
    ];
  });
  return (
    <>
      <div className="bar">
        <h2>All hops</h2>
        <span className="note">with the last batch of each</span>
      </div>
      <Scroll label="Hops" className="hop-list">
        <ListTable label="All hops" columns={['Hop', 'State', 'Activity', ...NUMERIC]} numeric={NUMERIC} rows={rows} />
      </Scroll>
    </>
  );
}

export function MonitorScreen(): ReactNode {
  const node = findNode(
    useView(),
    useNavigation(({ selection }) => selection),
  );
  return (
    <ToolFrame>
      <Split name="problems" side="right" size={300} minSize={220}>
        {node?.kind === 'stream' ? <HopMonitor key={node.id} hop={node} /> : <AllHops />}
        <aside className="pane" aria-label="Problems">
          <Scroll label="Problems and notices">
            <Problems maxNotices={MAX_NOTICES} />
          </Scroll>
        </aside>
      </Split>
    </ToolFrame>
  );
}
