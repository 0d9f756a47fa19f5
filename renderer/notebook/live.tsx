// A query on a stream keeps running, and its cell follows it until it is stopped.
import { Radio, Square } from 'lucide-react';
import type { ReactNode } from 'react';
import { create } from 'zustand';
import type { CellOutput } from '../../engine/api/contract';
import { call, releaseOutput } from '../api/engine';
import { useCall } from '../api/use-load';
import { onEngineEvent } from '../state/workspace';
import { Button } from '../ui/button';
import { ErrorCard } from '../ui/states';
import { attempt } from '../ui/toasts';

const useNumChanges = create<Readonly<Record<string, number>>>(() => ({}));

onEngineEvent((event) => {
  if (event.name === 'liveChanged')
    useNumChanges.setState((counts) => ({ [event.payload.id]: (counts[event.payload.id] ?? 0) + 1 }));
});

interface LiveProps {
  readonly output: CellOutput;
  /** Gets the rows as they were at the end. */
  onStopped(output: CellOutput): void;
  children(output: CellOutput): ReactNode;
}

/** Shows `children` the newest rows of an output. One that is not live just passes through. */
export function Live({ output, onStopped, children }: LiveProps): ReactNode {
  const id = output.liveId;
  const loaded = useCall('liveResult', id === undefined ? undefined : { id }, {
    revision: useNumChanges((counts) => counts[id ?? '']),
  });
  const newest = loaded.isLoading ? undefined : loaded.data;
  const error = loaded.error ?? newest?.error;
  const stop = async (live: { id: string }): Promise<void> => {
    const { result } = await call('liveResult', live);
    onStopped({ ...output, result, liveId: undefined });
    releaseOutput(output);
    await call('stopLive', live);
  };
  return (
    <>
      {id !== undefined && (
        <div className="cell-note">
          {error ? (
            <ErrorCard error={error} />
          ) : (
            <div className="row note">
              <span className="pill good">
                <Radio aria-hidden /> Live
              </span>
              <span className="grow">
                It reads a stream, so its rows follow each batch. Nothing is written to a table.
              </span>
              <Button className="small" icon={Square} onClick={() => attempt(stop({ id }))}>
                Stop the live query
              </Button>
            </div>
          )}
        </div>
      )}
      {children({ ...output, result: newest?.result ?? output.result })}
    </>
  );
}
