import { type KeyboardEvent, type ReactNode, useEffect, useRef, useState } from 'react';
import type { TableVersion } from '../../engine/api/contract';
import { useCall } from '../api/use-load';
import { Button } from '../ui/button';
import { formatCount, formatMoment, plural } from '../ui/format';
import { Await } from '../ui/states';
import { type TableRef, travelTo, usePastVersion } from './travel';

const VERSIONS_AT_ONCE = 100;

/** Delta's metrics, and those of delta-rs, that say what became of rows. */
const ROW_METRICS: Readonly<Record<string, readonly string[]>> = {
  inserted: ['numTargetRowsInserted', 'num_target_rows_inserted'],
  updated: ['numUpdatedRows', 'numTargetRowsUpdated', 'num_updated_rows', 'num_target_rows_updated'],
  deleted: ['numDeletedRows', 'numTargetRowsDeleted', 'num_deleted_rows', 'num_target_rows_deleted'],
};

function summaryOf({ operation, parameters, metrics }: TableVersion): string {
  if (operation === 'UNDO') return `of version ${parameters.version}`;
  if (operation === 'RESTORE')
    return parameters.version ? `to version ${parameters.version}` : `to ${parameters.timestamp}`;
  const metric = (...names: readonly string[]): number => Number(names.map((name) => metrics[name]).find(Boolean));
  const changes = Object.entries(ROW_METRICS).flatMap(([verb, names]) =>
    metric(...names) > 0 ? `${formatCount(metric(...names))} ${verb}` : [],
  );
  if (changes.length > 0) return changes.join(', ');
  const written = metric('numOutputRows', 'num_added_rows');
  if (written >= 0) return plural(written, 'row');
  const removed = metric('numRemovedFiles');
  return removed > 0 ? `${plural(removed, 'file')} out` : '';
}

const DAY_AND_MINUTE = new Intl.DateTimeFormat('en-GB', {
  day: 'numeric',
  month: 'short',
  hour: '2-digit',
  minute: '2-digit',
});

/** The pane has no room for a whole date and time. */
function briefMoment(ms: number): string {
  const [moment, now] = [new Date(ms), new Date()];
  if (moment.toDateString() === now.toDateString()) return formatMoment(ms);
  return moment.getFullYear() === now.getFullYear() ? DAY_AND_MINUTE.format(moment) : formatMoment(ms).slice(0, 10);
}

function stepWithArrows(event: KeyboardEvent<HTMLElement>): void {
  const item = event.currentTarget.parentElement;
  const neighbour = { ArrowUp: item?.previousElementSibling, ArrowDown: item?.nextElementSibling }[event.key];
  const button = neighbour?.querySelector('button');
  if (!button) return;
  event.preventDefault();
  button.focus();
  button.click();
}

export function HistoryList({ table }: { table: TableRef }): ReactNode {
  const [limit, setLimit] = useState(VERSIONS_AT_ONCE);
  const loaded = useCall('tableHistory', { folder: table.folder, limit }, { revision: table.version });
  const past = usePastVersion(table);
  const list = useRef<HTMLDivElement>(null);
  useEffect(
    () => void list.current?.querySelector('[aria-current=true]')?.scrollIntoView({ block: 'nearest' }),
    [past],
  );
  return (
    <div className="pane history" role="group" aria-label="History">
      <div className="bar thin">
        <h3 className="eyebrow">History</h3>
      </div>
      <Await loaded={loaded} text="Reading the log…">
        {(versions) => (
          <div ref={list} className="scroll">
            <ol>
              {versions.map((entry, index) => {
                const isShown = past === undefined ? index === 0 : entry.version === past;
                return (
                  <li key={entry.version}>
                    <button
                      type="button"
                      className="item version"
                      aria-current={isShown}
                      onClick={() => travelTo(table, entry.version)}
                      onKeyDown={stepWithArrows}
                    >
                      <span className="row">
                        <strong>Version {entry.version}</strong>{' '}
                        <span className="version-end" title={formatMoment(entry.timestampMs)}>
                          {briefMoment(entry.timestampMs)}
                        </span>
                      </span>{' '}
                      <span className="row">
                        <span className="operation clip" title={entry.operation}>
                          {entry.operation}
                        </span>{' '}
                        <span className="version-end clip" title={summaryOf(entry)}>
                          {summaryOf(entry)}
                        </span>
                      </span>{' '}
                      {entry.userMetadata && (
                        <span className="version-note clip" title={entry.userMetadata}>
                          {entry.userMetadata}
                        </span>
                      )}
                    </button>
                  </li>
                );
              })}
            </ol>
            {versions.length === limit && (
              <Button tone="quiet" onClick={() => setLimit(limit * 3)}>
                Show older versions
              </Button>
            )}
          </div>
        )}
      </Await>
    </div>
  );
}
