// A stream that a cell started: under that cell, and in the inspector.
import { Activity, NotebookPen, Pin, Workflow } from 'lucide-react';
import type { ReactNode } from 'react';
import type { StreamNode } from '../../engine/api/contract';
import { call } from '../api/engine';
import { useCall } from '../api/use-load';
import { batchWork } from '../monitor/figures';
import { RateChart } from '../monitor/charts';
import { HopControls } from '../monitor/control';
import { HopActivity } from '../monitor/timing';
import { select } from '../state/navigation';
import { showView, useView } from '../state/workspace';
import { NodeIcon, StateBadge } from '../ui/badges';
import { Button, IconButton } from '../ui/button';
import { ErrorCard } from '../ui/states';
import { attempt, notify } from '../ui/toasts';
import { notebookTitle, openNotebook } from './store';

async function keep(name: string): Promise<void> {
  showView(await call('keepStream', { name }));
  notify(`${name} is now a hop in pipeline.json, with its checkpoint`);
}

function KeepButton({ hop }: { hop: StreamNode }): ReactNode {
  return (
    hop.origin?.notebook !== undefined &&
    !hop.origin.obstacle && (
      <Button
        icon={Pin}
        hint="Saves it in pipeline.json. It runs on from where it is."
        onClick={() => attempt(keep(hop.name))}
      >
        Keep as a hop
      </Button>
    )
  );
}

/** For the inspector. Nothing for a hop of pipeline.json. */
export function CellOriginNote({ hop }: { hop: StreamNode }): ReactNode {
  const { notebook, obstacle, isOfClient } = hop.origin ?? {};
  if (notebook === undefined) return null;
  return (
    <div className="stack">
      <p className="note">
        {isOfClient
          ? 'A client of Spark Connect started this stream, and it lasts until that session ends.'
          : `A cell of ${notebookTitle(notebook)} started this stream, and it lasts until that notebook's Python ends.`}{' '}
        {obstacle}
      </p>
      <div className="row wrap">
        <KeepButton hop={hop} />
        {!isOfClient && (
          <Button tone="quiet" icon={NotebookPen} onClick={() => attempt(openNotebook(notebook))}>
            Open the notebook
          </Button>
        )}
      </div>
    </div>
  );
}

export function StreamCard({ name }: { name: string }): ReactNode {
  const hop = useView().streams.find((stream) => stream.name === name);
  const last = hop?.status.lastProgress;
  const batches = useCall('recentProgress', hop && { name }, { revision: last?.timestamp }).data ?? [];
  if (!hop) return null;
  return (
    <section className="cell-stream" aria-label={`Stream ${name}`}>
      <div className="bar">
        <NodeIcon node={{ ...hop, kind: 'stream' }} />
        <strong className="clip">{name}</strong>
        <StateBadge stream={hop} />
        <span className="note grow clip">
          {last && `Batch ${last.batchId} ${batchWork(last)} · `}
          {!hop.status.error && <HopActivity hop={hop} />}
        </span>
        <KeepButton hop={hop} />
        <IconButton icon={Workflow} label="Show on the canvas" onClick={() => select(hop.id, 'pipeline')} />
        <IconButton icon={Activity} label="Show in the monitor" onClick={() => select(hop.id, 'monitor')} />
        <HopControls hop={hop} />
      </div>
      {hop.status.error && (
        <div className="cell-note">
          <ErrorCard error={hop.status.error} />
        </div>
      )}
      <RateChart batches={batches} />
    </section>
  );
}
