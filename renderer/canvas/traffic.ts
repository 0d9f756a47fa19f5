// The batches that cross the wires. Each is shown by itself, until they come faster than an eye can follow.
import { create } from 'zustand';
import { onEngineEvent, onWorkspaceSwitch } from '../state/workspace';

const WINDOW_MS = 2000;
const MAX_FOLLOWED_BATCHES = 10;

interface Traffic {
  /** By hop: when the page heard of its last batch that had rows. */
  readonly heardMs: Readonly<Record<string, number>>;
  /** During a rush, the hops that are part of it. Their wires are drawn as a steady flow, and nothing moves. */
  readonly rushing: readonly string[];
}

const CALM: Traffic = { heardMs: {}, rushing: [] };

export const useTraffic = create<Traffic>(() => CALM);

let recent: { readonly hop: string; readonly atMs: number }[] = [];

/** Starts, keeps or ends a rush, and says whether there is one. */
function review(): boolean {
  recent = recent.filter(({ atMs }) => Date.now() - atMs < WINDOW_MS);
  const wasRushing = useTraffic.getState().rushing.length > 0;
  const isRushing = recent.length > MAX_FOLLOWED_BATCHES / (wasRushing ? 2 : 1);
  if (isRushing) setTimeout(review, WINDOW_MS);
  if (isRushing || wasRushing) useTraffic.setState({ rushing: isRushing ? recent.map(({ hop }) => hop) : [] });
  return isRushing;
}

onEngineEvent(({ name, payload }) => {
  if (name !== 'batchCommitted' || payload.progress.numInputRows === 0) return;
  recent.push({ hop: payload.stream, atMs: Date.now() });
  if (useTraffic.getState().rushing.length > 0 || review()) return;
  useTraffic.setState(({ heardMs }) => ({ heardMs: { ...heardMs, [payload.stream]: Date.now() } }));
});

onWorkspaceSwitch(() => {
  recent = [];
  useTraffic.setState(CALM);
});
