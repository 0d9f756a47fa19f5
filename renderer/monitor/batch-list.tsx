import './monitor.css';
import { Timer, X } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import type { Progress, StreamNode } from '../../engine/api/contract';
import { useCall } from '../api/use-load';
import { IconButton } from '../ui/button';
import { formatCount, formatDuration, formatMoment } from '../ui/format';
import { ListTable, Scroll } from '../ui/layout';
import { Await, Empty } from '../ui/states';
import { rowsInText, stateRows, watermarkText } from './figures';

const NUMERIC = ['Rows in', 'Rows out', 'State', 'Duration'];

/** Gives `children` the hop's recent batches, oldest first, once it has any. */
export function WithBatches({
  stream,
  children,
}: {
  stream: StreamNode;
  children(batches: readonly Progress[]): ReactNode;
}): ReactNode {
  const loaded = useCall('recentProgress', { name: stream.name }, { revision: stream.status.lastProgress?.timestamp });
  return (
    <Await loaded={loaded} text="Reading the batches…">
      {(batches) =>
        batches.length === 0 ? (
          <Empty icon={Timer} title="No batches yet" text={stream.status.message} />
        ) : (
          children(batches)
        )
      }
    </Await>
  );
}

function Batches({ batches }: { batches: readonly Progress[] }): ReactNode {
  const [opened, setOpened] = useState<Progress>();
  const hasWatermark = batches.some(({ eventTime }) => eventTime);
  const rows = batches.toReversed().map((batch) => [
    <button
      type="button"
      className="text-link"
      aria-pressed={opened?.batchId === batch.batchId}
      onClick={() => setOpened(batch)}
    >
      Batch {batch.batchId}
    </button>,
    formatMoment(Date.parse(batch.timestamp)),
    rowsInText(batch),
    formatCount(batch.sink.numOutputRows),
    formatCount(stateRows(batch)),
    formatDuration(batch.batchDuration),
    ...(hasWatermark ? [watermarkText(batch)] : []),
  ]);
  return (
    <div className="side-by-side">
      <Scroll label="Recent batches">
        <ListTable
          label="Batches"
          columns={['Batch', 'Started', ...NUMERIC, ...(hasWatermark ? ['Watermark'] : [])]}
          numeric={NUMERIC}
          rows={rows}
        />
        {(batches[0]?.batchId ?? 0) > 0 && (
          <p className="note padded">
            These are the last {batches.length} batches. The table's history has the earlier ones.
          </p>
        )}
      </Scroll>
      {opened && (
        <div className="pane raw-progress">
          <div className="bar thin">
            <h3 className="grow">Progress of batch {opened.batchId}</h3>
            <IconButton icon={X} label="Close the progress" onClick={() => setOpened(undefined)} />
          </div>
          <Scroll label="Raw progress">
            <pre className="raw-text">{JSON.stringify(opened, null, 2)}</pre>
          </Scroll>
        </div>
      )}
    </div>
  );
}

export function BatchList({ stream }: { stream: StreamNode }): ReactNode {
  return <WithBatches stream={stream}>{(batches) => <Batches batches={batches} />}</WithBatches>;
}
