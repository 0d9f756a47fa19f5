// The engine keeps a zone's simulator settings, so every tab and every visit shows those that play.
import { useRef, useState } from 'react';
import type { SimulatorSettings, SimulatorState } from '../../engine/api/contract';
import { call } from '../api/engine';
import { type Loaded, useLoad } from '../api/use-load';
import { attempt } from '../ui/toasts';
import { useZoneUpdates } from './ledger';

export interface Simulation extends Loaded<SimulatorState> {
  /** With the changes that are still on their way to the engine. */
  readonly settings?: SimulatorSettings;
  change(part: Partial<SimulatorSettings>): void;
  /** Shows the state again once `work` has ended. */
  act(work: Promise<unknown>): void;
}

export function useSimulation(zone: string): Simulation {
  const [numEnded, setNumEnded] = useState(0);
  const numBegun = useRef(0);
  const [changed, setChanged] = useState<{ part: Partial<SimulatorSettings>; numActions: number }>();
  const loaded = useLoad(
    zone,
    async (signal) => ({ ...(await call('simulatorState', { zone }, signal)), numActions: numEnded }),
    useZoneUpdates(numEnded),
  );
  const { data } = loaded;
  const unseen = data && changed && data.numActions < changed.numActions ? changed.part : {};
  const act = (work: Promise<unknown>): void => {
    numBegun.current++;
    attempt(work.finally(() => setNumEnded((count) => count + 1)));
  };
  return {
    ...loaded,
    settings: data && { ...data.settings, ...unseen },
    act,
    change(part) {
      act(call('changeSimulator', { zone, change: part }));
      setChanged({ part: { ...unseen, ...part }, numActions: numBegun.current });
    },
  };
}
