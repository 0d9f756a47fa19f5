import { Clock } from 'lucide-react';
import type { ReactNode } from 'react';
import { useCall } from '../api/use-load';
import { formatDuration, formatMoment, plural } from '../ui/format';
import { Await, Empty } from '../ui/states';
import { addCell, useNotebooks } from './store';

const SHOWN_CHARACTERS = 240;

export function QueryHistory({ notebook }: { notebook: string }): ReactNode {
  const loaded = useCall('queryHistory', null, { revision: useNotebooks(({ numRuns }) => numRuns) });
  return (
    <aside className="pane query-history" aria-label="Query history">
      <Await loaded={loaded} text="Reading the history…">
        {(entries) =>
          entries.length === 0 ? (
            <Empty
              icon={Clock}
              title="No queries yet"
              text="Each cell that you run is listed here, ready to use again."
            />
          ) : (
            <ol className="scroll">
              {entries.map(({ sql, startedMs, durationMs, numRows, errorCode }, index) => (
                <li key={entries.length - index}>
                  <button
                    type="button"
                    title="Add it as a new cell"
                    onClick={() => addCell(notebook, { language: 'sql', text: sql })}
                  >
                    <code>{sql.slice(0, SHOWN_CHARACTERS)}</code>
                    <span className="row note">
                      <span className="grow">{formatMoment(startedMs)}</span>
                      {errorCode ? (
                        <span className="bad clip">{errorCode}</span>
                      ) : (
                        [numRows !== undefined && plural(numRows, 'row'), formatDuration(durationMs)]
                          .filter(Boolean)
                          .join(' · ')
                      )}
                    </span>
                  </button>
                </li>
              ))}
            </ol>
          )
        }
      </Await>
    </aside>
  );
}
