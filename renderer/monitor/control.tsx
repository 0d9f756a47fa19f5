// The actions that start, stop or refresh a hop. A refresh says first what it will do.
import { Ellipsis, Eraser, Play, RefreshCw, RotateCw, Square } from 'lucide-react';
import type { ReactNode } from 'react';
import type { RefreshKind, StreamNode } from '../../engine/api/contract';
import { call } from '../api/engine';
import { requireSaved } from '../pipeline/drafts';
import { setRunning } from '../pipeline/edit';
import { select } from '../state/navigation';
import { currentView, isActive } from '../state/workspace';
import { Button, IconButton } from '../ui/button';
import { FormDialog, showDialog } from '../ui/dialogs';
import { listed } from '../ui/format';
import { Menu } from '../ui/menu';
import { ErrorCard, Notice } from '../ui/states';
import { attempt } from '../ui/toasts';

/** A full refresh starts the pipeline's hops, or their tables would stay empty. Any other runs only if it did before. */
function startedAfter(streams: readonly string[], kind: RefreshKind): string[] {
  const isStarted = (hop: StreamNode): boolean =>
    (kind === 'full' && hop.origin?.notebook === undefined) || isActive(hop) || hop.status.state === 'failed';
  return streams.filter((name) => currentView().streams.some((hop) => hop.name === name && isStarted(hop)));
}

export async function askRefresh(stream: string, kind: RefreshKind): Promise<void> {
  await requireSaved();
  const { streams, steps, risk, onlyDoubles, broken, advice = '' } = await call('planRefresh', { stream, kind });
  const isFull = kind === 'full';
  const forced = onlyDoubles ? 'Refresh, and write them again' : 'Refresh, and lose those rows';
  const action = isFull ? (risk && !broken ? forced : 'Full refresh') : 'Reset';
  const names = startedAfter(streams, kind);
  const outcome =
    names.length > 0
      ? `Afterwards ${listed(names)} will run, from the start of the input.`
      : `${stream} stays stopped until you start it.`;
  const refresh = async (): Promise<void> => {
    await call('refresh', { stream, kind, force: risk !== undefined });
    await call('startStreams', { names });
  };
  const shown = await showDialog<string>((close) => (
    <FormDialog
      title={isFull ? `Fully refresh ${stream}?` : `Reset the checkpoint of ${stream}?`}
      text={broken ? `${broken.stream} could not run afterwards, so mend it first. Nothing has changed.` : outcome}
      action={action}
      isDanger
      canSubmit={!broken}
      onSubmit={refresh}
      onClose={close}
    >
      {broken ? (
        <ErrorCard error={broken.error}>
          <Button onClick={() => close(broken.stream)}>Show {broken.stream}</Button>
        </ErrorCard>
      ) : (
        <ol className="refresh-steps">
          {steps.map((step) => (
            <li key={step}>{step}</li>
          ))}
        </ol>
      )}
      {risk && !broken && <Notice notice={{ message: risk, fix: advice }} />}
    </FormDialog>
  ));
  if (shown !== undefined) select(`stream:${shown}`, 'pipeline');
}

export function RefreshButton({ hop }: { hop: string }): ReactNode {
  return (
    <Button icon={RefreshCw} onClick={() => attempt(askRefresh(hop, 'full'))}>
      Full refresh…
    </Button>
  );
}

export function HopControls({ hop }: { hop: StreamNode }): ReactNode {
  const isRunning = isActive(hop);
  const [icon, label] = isRunning
    ? [Square, 'Stop']
    : hop.status.state === 'finished'
      ? [RotateCw, 'Run again']
      : [Play, 'Start'];
  const items = [
    { label: 'Full refresh…', icon: RefreshCw, run: () => attempt(askRefresh(hop.name, 'full')) },
    { label: 'Reset the checkpoint…', icon: Eraser, run: () => attempt(askRefresh(hop.name, 'reset')) },
  ];
  return (
    <>
      <Button icon={icon} onClick={() => setRunning(!isRunning, [hop.name])}>
        {label}
      </Button>
      <Menu groups={[items]}>
        <IconButton icon={Ellipsis} label={`More for ${hop.name}`} />
      </Menu>
    </>
  );
}
