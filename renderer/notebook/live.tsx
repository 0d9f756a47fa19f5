// A query on a stream keeps running, and its cell follows it until it is stopped.
import { CirclePause, Radio, Square } from 'lucide-react';
import { type ReactNode, useEffect, useEffectEvent } from 'react';
import { create } from 'zustand';
import type { CellOutput, LiveResult } from '../../engine/api/contract';
import { call, releaseOutput } from '../api/engine';
import { useLoad } from '../api/use-load';
import { onEngineEvent, useEngine } from '../state/workspace';
import { Button } from '../ui/button';
import { ErrorCard } from '../ui/states';
import { attempt } from '../ui/toasts';

const STATES: Readonly<Record<LiveResult['state'], { readonly label: string; readonly text: string }>> = {
  live: { label: 'Live', text: 'Its rows follow each batch. Nothing is written to a table.' },
  stopped: { label: 'Stopped', text: 'These are the rows from when its stream stopped.' },
  ended: { label: 'Ended', text: 'These rows no longer change. Run the cell to follow the stream again.' },
};

const useNumChanges = create<Readonly<Record<string, number>>>(() => ({}));

onEngineEvent((event) => {
  if (event.name === 'liveChanged')
    useNumChanges.setState((counts) => ({ [event.payload.id]: (counts[event.payload.id] ?? 0) + 1 }));
});

interface LiveProps {
  readonly output: CellOutput;
  /** Gets the newest rows, which the cell keeps for when the query has ended. */
  onRows(output: CellOutput): void;
  children: ReactNode;
}

/** Keeps a live output up to date, under a line that says how the engine has it. Any other just passes through. */
export function Live({ output, onRows, children }: LiveProps): ReactNode {
  const id = output.liveId;
  const isConnected = useEngine(({ connectionError }) => !connectionError);
  const load = async (signal: AbortSignal): Promise<{ newest: LiveResult }> => ({
    newest: await call('liveResult', { id: id ?? '' }, signal),
  });
  const { data, error, isLoading } = useLoad(id, load, {
    revision: `${useNumChanges((counts) => counts[id ?? ''])} ${isConnected}`,
  });
  const newest = isLoading ? undefined : data?.newest;
  const takeRows = useEffectEvent(({ result }: LiveResult) => {
    if (!result || result.id === output.result?.id) return;
    onRows({ ...output, result });
    releaseOutput(output);
  });
  useEffect(() => newest && takeRows(newest), [newest]);
  const failure = error ?? newest?.error;
  return (
    <>
      {failure && (
        <div className="cell-note">
          <ErrorCard error={failure} />
        </div>
      )}
      {id !== undefined && newest && !failure && (
        <div className="cell-note row note" role="status">
          <span className={newest.state === 'live' ? 'pill good' : 'pill'}>
            {newest.state === 'live' ? <Radio aria-hidden /> : <CirclePause aria-hidden />} {STATES[newest.state].label}
          </span>
          <span className="grow">{STATES[newest.state].text}</span>
          {newest.state !== 'ended' && (
            <Button className="small" icon={Square} onClick={() => attempt(call('stopLive', { id }))}>
              Stop the live query
            </Button>
          )}
        </div>
      )}
      {children}
    </>
  );
}
