import './zones.css';
import {
  Archive,
  CircleAlert,
  CircleCheck,
  CircleHelp,
  FilePen,
  Hourglass,
  type LucideIcon,
  PenLine,
  SkipForward,
  Trash2,
  TriangleAlert,
  Undo2,
} from 'lucide-react';
import type { ReactNode } from 'react';
import { create } from 'zustand';
import type { FileState, LedgerEntry } from '../../engine/api/contract';
import { call } from '../api/engine';
import type { LoadOptions } from '../api/use-load';
import { RefreshButton } from '../monitor/control';
import { useView } from '../state/workspace';
import { Button } from '../ui/button';
import { classes, formatCount } from '../ui/format';
import { attempt } from '../ui/toasts';

export const FILE_STATES: Readonly<Record<FileState, { label: string; icon: LucideIcon; tone: string }>> = {
  writing: { label: 'Being written', icon: PenLine, tone: 'warn' },
  waiting: { label: 'Waiting', icon: Hourglass, tone: 'warn' },
  question: { label: 'Needs an answer', icon: CircleHelp, tone: 'warn' },
  loaded: { label: 'Loaded', icon: CircleCheck, tone: 'good' },
  skipped: { label: 'Skipped', icon: SkipForward, tone: 'muted' },
  failed: { label: 'Failed', icon: CircleAlert, tone: 'bad' },
  changed: { label: 'Changed', icon: FilePen, tone: 'warn' },
  undone: { label: 'Undone', icon: Undo2, tone: 'warn' },
  archived: { label: 'Archived', icon: Archive, tone: 'muted' },
  deleted: { label: 'Deleted', icon: Trash2, tone: 'muted' },
};

const COUNTS = [
  ['Read', 'numRead', 'All of its rows'],
  ['Rescued', 'numRescued', 'Loaded, with a value in the rescued column'],
  ['Malformed', 'numMalformed', 'Loaded, with NULL for what could not be read'],
  ['Rejected', 'numRejected', 'Not loaded'],
] as const;

const POLL_MS = 1000;
const ACTION_LABELS = { setAside: 'Set aside', retry: 'Retry' } as const;

/** The file that the user has chosen to look at. Without one, the newest is shown. */
export const useChosenFile = create<{ zone?: string; key?: string }>(() => ({}));

/** A file has an entry for each hop that reads it. */
export function keyOf({ stream, path }: LedgerEntry): string {
  return `${stream} ${path}`;
}

/** Loads again with the workspace, and by the clock besides: a file can settle or grow without changing any count. */
export function useZoneUpdates(ownRevision?: number): LoadOptions {
  const { zones, streams } = useView();
  const revision = JSON.stringify([
    ownRevision,
    zones.map(({ numFiles }) => numFiles),
    streams.map(({ status }) => [status.state, status.lastProgress?.batchId]),
  ]);
  return { revision, pollMs: POLL_MS };
}

/** A malformed row counts only as that, even if its text was rescued. */
export function eachRowOnce(rows: NonNullable<LedgerEntry['rows']>): NonNullable<LedgerEntry['rows']> {
  return { ...rows, numRescued: rows.numRescued - (rows.numRescuedMalformed ?? 0) };
}

export function FileBadge({ entry: { state, rows, detected } }: { entry: LedgerEntry }): ReactNode {
  const { label, icon, tone } = FILE_STATES[state];
  const numOdd = rows ? rows.numRescued + rows.numRejected + rows.numMalformed : 0;
  const isOdd =
    state === 'loaded' && (numOdd > 0 || rows?.numRead === 0 || detected.some(({ isWarning }) => isWarning));
  const Icon = isOdd ? TriangleAlert : icon;
  return (
    <span className={`state ${isOdd ? 'warn' : tone}`}>
      <Icon aria-hidden /> {label}
    </span>
  );
}

export function FileActions({ zone, entry }: { zone: string; entry: LedgerEntry }): ReactNode {
  const { path, actions, state, stream } = entry;
  if (state === 'undone' && stream !== undefined) return <RefreshButton hop={stream} />;
  return actions.map((action) => (
    <Button key={action} className="small" onClick={() => attempt(call('markFile', { zone, path, action }))}>
      {ACTION_LABELS[action]}
    </Button>
  ));
}

/** Where room is short, the folders give way before the file's own name. */
function FilePath({ path }: { path: string }): ReactNode {
  const nameAt = path.lastIndexOf('/') + 1;
  return (
    <button type="button" className="code" title={path} aria-label={path}>
      {nameAt > 0 && (
        <span className="folders clip muted">
          <bdi dir="ltr">{path.slice(0, nameAt)}</bdi>
        </span>
      )}
      <span className="clip">{path.slice(nameAt)}</span>
    </button>
  );
}

interface LedgerTableProps {
  readonly zone: string;
  readonly entries: readonly LedgerEntry[];
  readonly current?: LedgerEntry;
  onChoose?(): void;
}

export function LedgerTable({ zone, entries, current, onChoose }: LedgerTableProps): ReactNode {
  const hasSeveralHops = new Set(entries.map(({ stream }) => stream)).size > 1;
  const choose = (entry: LedgerEntry): void => {
    useChosenFile.setState({ zone, key: keyOf(entry) });
    onChoose?.();
  };
  return (
    <table
      className={classes('list-table ledger', entries.some(({ path }) => path.includes('/')) && 'nested')}
      aria-label="Ledger"
    >
      <thead>
        <tr>
          <th>File</th>
          <th>State</th>
          <th>Reason</th>
          {COUNTS.map(([label, , meaning]) => (
            <th key={label} className="number" title={meaning}>
              {label}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {entries.map((entry, index) => (
          <tr
            key={`${keyOf(entry)} ${entry.batchId ?? index}`}
            aria-current={entry === current}
            onClick={() => choose(entry)}
          >
            <td>
              <FilePath path={entry.path} />
            </td>
            <td>
              <FileBadge entry={entry} />
            </td>
            <td className="muted" title={entry.reason}>
              {hasSeveralHops && `${entry.stream}: `}
              {entry.reason}
            </td>
            {COUNTS.map(([, key]) => entry.rows && eachRowOnce(entry.rows)[key]).map((count, column) => (
              <td key={column} className={count ? 'number' : 'number muted'}>
                {count !== undefined && formatCount(count)}
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}
