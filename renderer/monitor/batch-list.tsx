import { Timer } from 'lucide-react';
import type { ReactNode } from 'react';
import type { StreamNode } from '../../engine/api/contract';
import { useCall } from '../api/use-load';
import { formatCount, formatDuration, formatMoment } from '../ui/format';
import { ListTable, Scroll } from '../ui/layout';
import { Await, Empty } from '../ui/states';

const NUMERIC = ['Rows in', 'Rows out', 'Rows of state', 'Duration'];

export function BatchList({ stream }: { stream: StreamNode }): ReactNode {
  const loaded = useCall('recentProgress', { name: stream.name }, { revision: stream.status.lastProgress?.timestamp });
  return (
    <Await loaded={loaded} text="Reading the batches…">
      {(batches) =>
        batches.length === 0 ? (
          <Empty icon={Timer} title="No batches yet" text={stream.status.message} />
        ) : (
          <Scroll label="Recent batches">
            <ListTable
              label="Batches"
              columns={['Batch', 'Started', ...NUMERIC]}
              numeric={NUMERIC}
              rows={batches
                .toSorted((left, right) => right.batchId - left.batchId)
                .map((batch) => [
                  batch.batchId,
                  formatMoment(Date.parse(batch.timestamp)),
                  formatCount(batch.numInputRows),
                  batch.sink.numOutputRows < 0 ? '' : formatCount(batch.sink.numOutputRows),
                  formatCount(batch.stateOperators.reduce((sum, { numRowsTotal }) => sum + numRowsTotal, 0)),
                  formatDuration(batch.batchDuration),
                ])}
            />
          </Scroll>
        )
      }
    </Await>
  );
}
