import './balance.css';
import type { ReactNode } from 'react';
import type { StreamNode } from '../../engine/api/contract';
import { useCall } from '../api/use-load';
import { ResultView } from '../grid/result-view';
import { Button } from '../ui/button';
import { formatCount, plural } from '../ui/format';
import { Await } from '../ui/states';
import { showBalanceRows } from './store';

export function RowsKeptAside({ hop, lead }: { hop: StreamNode; lead?: ReactNode }): ReactNode {
  const loaded = useCall('asideRows', { stream: hop.name }, { revision: hop.status.lastProgress?.timestamp });
  return (
    <Await loaded={loaded} text="Reading the rows…">
      {({ result, numLate, rescued }) => (
        <>
          <ResultView name={`${hop.name} rows kept aside`} result={result} lead={lead} />
          {rescued && (
            <p className="rows-note">
              Only {formatCount(rescued.numListed)} of {plural(rescued.numRows, 'rescued row')} are listed. All of them
              were loaded, with those values in the rescued column.
            </p>
          )}
          {numLate > 0 && (
            <p className="rows-note row">
              <span className="grow">{plural(numLate, 'row')} came late.</span>
              <Button className="small" onClick={() => showBalanceRows(hop.name, 'late')}>
                Find their files and lines
              </Button>
            </p>
          )}
        </>
      )}
    </Await>
  );
}
