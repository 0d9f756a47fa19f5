// Every change to the pipeline, and the starting and stopping of its hops.
import { type Pipeline, Mutex, withSortedKeys } from '../../engine/api/contract';
import { call } from '../api/engine';
import { currentView, showView } from '../state/workspace';
import { attempt } from '../ui/toasts';
import { requireSaved } from './drafts';
import { type Action, remember, useHistory } from './history';

export interface EditOptions {
  /** What it does, to follow "Undo". */
  readonly label?: string;
  /** Undone together with an edit of the same label that came at most this long before. */
  readonly mergeWithinMs?: number;
  /** The edit may be half of one, so the hops that it bears on stop instead of starting again with it. */
  readonly stopsHops?: boolean;
}

/** JSON in which the order of keys does not count. */
function contentOf(value: unknown): string {
  return JSON.stringify(value, withSortedKeys);
}

function zonesOf(hop: string, { zones }: Pipeline): unknown[] {
  const inputs = currentView().edges.filter(({ from, to }) => to === `stream:${hop}` && from.startsWith('zone:'));
  return inputs.map(({ from }) => zones[from.slice('zone:'.length)]);
}

async function save(base: Pipeline, pipeline: Pipeline, stopsHops = false): Promise<void> {
  const definition = (hop: string, of: Pipeline): string => contentOf([of.streams[hop], zonesOf(hop, of)]);
  const stopping = currentView().streams.filter(
    ({ name }) => stopsHops && definition(name, base) !== definition(name, pipeline),
  );
  showView(await call('savePipeline', { pipeline, base, stop: stopping.map(({ name }) => name) }));
}

const edits = new Mutex();
let lastRecorded: { action: Action; before: Pipeline; after: Pipeline; atMs: number } | undefined;

function record(
  base: Pipeline,
  after: Pipeline,
  { label = 'edit the pipeline', mergeWithinMs = 0 }: EditOptions,
): void {
  const last = lastRecorded;
  const isMerged =
    last?.action.label === label &&
    last.action === useHistory.getState().done.at(-1) &&
    Date.now() - last.atMs < mergeWithinMs &&
    contentOf(last.after) === contentOf(base);
  const before = isMerged ? last.before : base;
  const action: Action = {
    label,
    undo: () => edits.run(() => save(after, before, true)),
    redo: () => edits.run(() => save(before, after, true)),
  };
  remember(action, isMerged ? last.action : undefined);
  lastRecorded = { action, before, after, atMs: Date.now() };
}

/** Edits are saved one after another, so that each starts from the outcome of the one before. */
export function editPipeline(
  change: (pipeline: Pipeline) => Pipeline | Promise<Pipeline>,
  options: EditOptions = {},
): Promise<void> {
  return edits.run(async () => {
    const base = currentView().pipeline;
    const edited = await change(base);
    if (contentOf(edited) === contentOf(base)) return;
    await save(base, edited, options.stopsHops);
    record(base, edited, options);
  });
}

/** Undefined in place of a record without entries, which pipeline.json leaves out. */
export function unlessEmpty<Entries extends object>(record: Entries): Entries | undefined {
  return Object.keys(record).length > 0 ? record : undefined;
}

async function start(names?: string[]): Promise<void> {
  await requireSaved();
  await edits.settled();
  await call('startStreams', { names });
}

/** All hops when `names` is absent. */
export function setRunning(isRunning: boolean, names?: string[]): void {
  attempt(isRunning ? start(names) : call('stopStreams', { names }));
}
