import { Handle, type NodeProps, Position } from '@xyflow/react';
import { CircleAlert, CircleHelp, FilePlus2, NotebookPen, Plug, Play, Plus, Square, TriangleAlert } from 'lucide-react';
import { type ComponentProps, type ReactNode, memo, useState } from 'react';
import { topicKeyIn, isLanding } from '../../engine/api/contract';
import { wireHop } from '../pipeline/add-hop';
import { batchWork } from '../monitor/figures';
import { Countdown } from '../monitor/timing';
import { setRunning } from '../pipeline/edit';
import { shownParts, usesCatalogs } from '../pipeline/names';
import { type PipelineNode, errorOf, findNode, select } from '../state/navigation';
import { isActive, useEngine } from '../state/workspace';
import { placeText } from '../topics/place';
import { ClippedName, KINDS, NodeIcon, StateBadge } from '../ui/badges';
import { Button, IconButton } from '../ui/button';
import { classes, formatCount, plural } from '../ui/format';
import { attempt } from '../ui/toasts';
import { offerFiles, useFileDrop } from '../zones/drop';
import { FORMAT_LABELS } from '../zones/formats';
import { landGenerated } from '../zones/land';
import { ZONE_OUTLET } from './layout';
import { useIsMarked } from './marks';
import { PhasePips } from './slow-motion';
import { useTraffic } from './traffic';

type Of<Kind> = PipelineNode & { kind: Kind };

// These three are memoised, since they cost most of a card's drawing and its counts do not change them.
const WirePort = memo(function WirePort({ id }: { id: string }): ReactNode {
  return (
    <>
      <Handle type="target" position={Position.Left} isConnectable={false} />
      <Handle
        type="source"
        position={Position.Right}
        style={isLanding(id) ? { top: ZONE_OUTLET } : undefined}
        title="Drag or click to wire the next hop"
        onClick={(event) => {
          event.stopPropagation();
          attempt(wireHop(id));
        }}
      >
        <Plus aria-hidden />
      </Handle>
    </>
  );
});

const LandButton = memo(function LandButton({ zone }: { zone: string }): ReactNode {
  const isTopic = topicKeyIn(zone) !== undefined;
  return (
    <Button
      className="small nodrag"
      icon={FilePlus2}
      hint={`Generates 1,000 ${isTopic ? 'messages' : 'rows'}. Or drop your own file here.`}
      onClick={(event) => {
        event.stopPropagation();
        landGenerated(zone);
      }}
    >
      {isTopic ? 'Send messages' : 'Land a file'}
    </Button>
  );
});

const RunButton = memo(function RunButton({
  name,
  isRunning,
  isFinished,
}: {
  name: string;
  isRunning: boolean;
  isFinished: boolean;
}): ReactNode {
  return (
    <IconButton
      className="small nodrag"
      icon={isRunning ? Square : Play}
      label={isFinished ? `Run ${name} again` : `${isRunning ? 'Stop' : 'Start'} ${name}`}
      onClick={(event) => {
        event.stopPropagation();
        setRunning(!isRunning, [name]);
      }}
    />
  );
});

function Frame({ node, className, children, ...rest }: { node: PipelineNode } & ComponentProps<'div'>): ReactNode {
  const isSelected = useIsMarked(node.id);
  return (
    <div
      className={classes('node-card', node.kind, isSelected && 'selected', errorOf(node) && 'faulty', className)}
      {...rest}
    >
      {children}
      <WirePort id={node.id} />
    </div>
  );
}

/** The button is for the keyboard: its click reaches the canvas, which selects the node. */
function Name({
  node,
  children = <ClippedName name={node.name} />,
}: {
  node: PipelineNode;
  children?: ReactNode;
}): ReactNode {
  return (
    <button type="button" className="node-name clip" title={node.name} aria-label={node.name}>
      {children}
    </button>
  );
}

function Fault({ node }: { node: PipelineNode }): ReactNode {
  return (
    node.error && (
      <span className="state bad">
        <CircleAlert aria-hidden /> Problem
      </span>
    )
  );
}

/** How much a count has just changed by, shown for a moment. */
function Change({ count }: { count: number }): ReactNode {
  const [seen, setSeen] = useState({ count, by: 0 });
  const isRushing = useTraffic(({ rushing }) => rushing.length > 0);
  if (seen.count !== count) setSeen({ count, by: isRushing ? 0 : count - seen.count });
  const text = `${seen.by > 0 ? '+' : '−'}${formatCount(Math.abs(seen.by))}`;
  return seen.by !== 0 && <span key={count} className="pill accent change" data-text={text} aria-hidden />;
}

function Questions({ zone: { id, numQuestions } }: { zone: Of<'zone'> }): ReactNode {
  if (numQuestions === 0) return null;
  return (
    <button
      type="button"
      className="state warn nodrag"
      title={`${plural(numQuestions, 'file')} can be read in two ways`}
      onClick={(event) => {
        event.stopPropagation();
        select(id, 'zones');
      }}
    >
      <CircleHelp aria-hidden /> Answer
    </button>
  );
}

function ZoneCard({ zone }: { zone: Of<'zone'> }): ReactNode {
  const format = useEngine(({ view }) => view?.pipeline.zones[zone.name]?.format);
  const drop = useFileDrop((files) => offerFiles(zone.name, files));
  return (
    <Frame node={zone} data-tier="landing" {...drop}>
      <div className="row">
        <NodeIcon node={zone} />
        <Name node={zone} />
      </div>
      <div className="row spread note">
        <span>
          {plural(zone.numFiles, 'file')} · {format && FORMAT_LABELS[format]}
        </span>
        <Fault node={zone} />
        <Questions zone={zone} />
      </div>
      <LandButton zone={zone.name} />
      <Change count={zone.numFiles} />
    </Frame>
  );
}

function TopicCard({ topic }: { topic: Of<'topic'> }): ReactNode {
  const drop = useFileDrop((files) => offerFiles(topic.id, files));
  return (
    <Frame node={topic} className="zone" data-tier="landing" title={placeText(topic)} {...drop}>
      <div className="row">
        <NodeIcon node={topic} />
        <Name node={topic} />
        {topic.address !== undefined && <span className="pill">Broker</span>}
      </div>
      <div className="row spread note">
        <span className="clip">{plural(topic.numMessages, 'message')}</span>
        <Fault node={topic} />
      </div>
      <LandButton zone={topic.id} />
      <Change count={topic.numMessages} />
    </Frame>
  );
}

function HopCard({ hop }: { hop: Of<'stream'> }): ReactNode {
  const { lastProgress: batch, nextTriggerMs, state, held } = hop.status;
  const notice = hop.notices.at(-1);
  const isOfCell = hop.origin?.notebook !== undefined;
  return (
    <Frame node={hop} className={classes(held && 'held', isOfCell && 'unkept')} title={errorOf(hop)?.message}>
      <div className="row">
        {hop.origin?.isOfClient ? (
          <Plug className="node-icon" role="img" aria-label="Started by a client of Spark Connect, and not kept" />
        ) : isOfCell ? (
          <NotebookPen className="node-icon" role="img" aria-label="Started by a notebook, and not kept" />
        ) : (
          <NodeIcon node={hop} />
        )}
        <Name node={hop} />
        <RunButton name={hop.name} isRunning={isActive(hop)} isFinished={state === 'finished'} />
      </div>
      <div className="row spread">
        <span className="row">
          <StateBadge stream={hop} />
          {notice && (
            <span className="state warn" role="img" aria-label={notice.message} title={notice.message}>
              <TriangleAlert aria-hidden />
            </span>
          )}
        </span>
        {held && <PhasePips phase={held.phase} />}
        {batch && !held && (
          <span className="note number clip" title={`Batch ${batch.batchId} ${batchWork(batch)}`}>
            {nextTriggerMs === undefined ? (
              `batch ${batch.batchId}`
            ) : (
              <Countdown key={nextTriggerMs} untilMs={nextTriggerMs} />
            )}
          </span>
        )}
      </div>
    </Frame>
  );
}

function TableCard({ table }: { table: Of<'table'> }): ReactNode {
  const { latest } = table;
  const [before, last] = shownParts(
    table,
    useEngine(({ view }) => view !== undefined && usesCatalogs(view)),
  );
  return (
    <Frame node={table} className={classes(!latest && 'to-come')} data-tier={table.tier}>
      <Name node={table}>
        <span className="node-schema clip">{before}</span>
        <ClippedName name={last} />
      </Name>
      <div className="row spread note">
        {latest ? (
          <>
            <span className="clip">
              <strong>{formatCount(latest.numRows)}</strong> {latest.numRows === 1 ? 'row' : 'rows'}
            </span>
            <span className="number">v{latest.version}</span>
          </>
        ) : (
          !table.error && 'Not created yet'
        )}
        <Fault node={table} />
      </div>
      <Change count={latest?.numRows ?? 0} />
    </Frame>
  );
}

export function cardLabel(node: PipelineNode): string {
  return `${KINDS[node.kind].label} ${node.name}`;
}

/** Cards read the live state themselves, so that a count that moves does not rebuild the graph. */
export function Card({ id }: NodeProps): ReactNode {
  const node = useEngine(({ view }) => view && findNode(view, id));
  if (node?.kind === 'zone') return <ZoneCard zone={node} />;
  if (node?.kind === 'topic') return <TopicCard topic={node} />;
  if (node?.kind === 'stream') return <HopCard hop={node} />;
  return node && <TableCard table={node} />;
}
