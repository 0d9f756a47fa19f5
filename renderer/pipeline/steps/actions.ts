// Adding, moving and removing a hop's steps, and which of them is open.
import { create } from 'zustand';
import {
  type HopCheck,
  type Schema,
  type Step,
  type StepOf,
  type StreamConfig,
  StudioError,
  compileSteps,
  fromSteps,
  setsWatermark,
  stepsOf,
} from '../../../engine/api/contract';
import { call, errorData } from '../../api/engine';
import { allNodes, inputsOf, outputsOf, select, useNavigation } from '../../state/navigation';
import { currentView } from '../../state/workspace';
import { notify, whileCancellable } from '../../ui/toasts';
import { changeDraft, currentHop } from '../drafts';
import { sqlName } from '../names';
import { firstCondition, namesOf, newStep } from './defaults';
import { isId } from './formulas';
import { type AddedKind, STEP_KINDS } from './kinds';

/** A position among the steps, the deduplication, or an expectation. */
export type StepKey = number | 'deduplicate' | `expect ${number}`;

interface OpenStep {
  readonly key?: StepKey;
  /** Its form takes the keyboard. */
  readonly isNew?: boolean;
  /** Gives a new step's form its columns until the inspector has checked the hop itself. */
  readonly firstCheck?: HopCheck;
}

/** The previews follow it too. */
export const useOpenStep = create<OpenStep>(() => ({}));

useNavigation.subscribe((now, before) => now.selection !== before.selection && openStep(undefined));

export function openStep(key: StepKey | undefined, firstCheck?: HopCheck): void {
  useOpenStep.setState({ key, isNew: firstCheck !== undefined, firstCheck });
}

/** The output mode follows the steps where the old one could no longer work. */
export function withSteps(config: StreamConfig, steps: readonly Step[]): Partial<StreamConfig> {
  const modeOf = (chain: readonly Step[]): string => {
    const total = chain.find((step) => step.step === 'aggregate');
    if (!total) return 'none';
    return total.window && chain.some(setsWatermark) ? 'any' : 'complete';
  };
  const [before, now] = [modeOf(stepsOf(config)), modeOf(steps)];
  if (before !== now && now === 'complete' && (config.outputMode ?? 'append') === 'append')
    return { ...fromSteps(steps), outputMode: 'complete' };
  const isPlain = before !== now && now === 'none' && steps[0]?.step === 'read';
  return { ...fromSteps(steps), ...(isPlain && { outputMode: undefined }) };
}

/** Where a new step goes: after the open one, or else last. A join or a watermark belongs before an aggregate. */
export function placeFor(kind: AddedKind, steps: readonly Step[], open: StepKey | undefined): number {
  if (kind === 'deduplicate' || kind === 'expect') return steps.length;
  const after = typeof open === 'number' ? Math.min(open + 1, steps.length) : steps.length;
  const total = steps.findIndex(({ step }) => step === 'aggregate');
  return (kind === 'join' || kind === 'watermark') && total >= 0 ? Math.min(total, after) : after;
}

function columnsAfter(numSteps: number, { stepColumns, advice, waitingFor }: HopCheck): Schema {
  const columns = stepColumns[numSteps - 1];
  if (columns) return columns;
  if (advice[0]) throw StudioError.fromData(advice[0].error);
  throw new StudioError('STREAM_INPUT_MISSING', {
    message: `${waitingFor}`,
    fix: 'Land a file first, to give it columns.',
  });
}

/** Every zone and table that a hop could read, as SQL spells it. */
export function inputNames(hop: string): string[] {
  const view = currentView();
  const own = view.edges.find(({ from }) => from === `stream:${hop}`)?.to;
  return allNodes(view).flatMap((node) => (node.kind === 'stream' || node.id === own ? [] : [sqlName(node)]));
}

export async function proposedJoin(hop: string, before: readonly Step[], other: string): Promise<StepOf<'join'>> {
  const { step, matchedShare, repeats } = await whileCancellable('Looking for the key…', (signal) =>
    call('proposeJoin', { name: hop, sql: compileSteps(before), other }, signal),
  );
  const [key] = step.keys;
  const share = matchedShare === undefined ? '' : `: ${Math.floor(matchedShare * 100)}% of the rows find a partner`;
  const remark = repeats ? `. ${other} repeats the key, so rows will multiply` : '';
  notify(
    key
      ? `Joined on ${key.left} = ${key.right}${share}${remark}`
      : `No column looks like a key to ${other}. Choose one.`,
  );
  return step;
}

/** Those that are neither upstream nor downstream of the hop come first. */
function likelyPartners(hop: string): string[] {
  const view = currentView();
  const feeding = new Set([`stream:${hop}`]);
  for (const id of feeding) for (const input of inputsOf(view, id)) feeding.add(input.id);
  const fed = new Set([`stream:${hop}`]);
  for (const id of fed) for (const output of outputsOf(view, id)) fed.add(output.id);
  const used = allNodes(view).flatMap((node) => (feeding.has(node.id) || fed.has(node.id) ? [sqlName(node)] : []));
  // Tables come last, and are the better thing to look up in.
  return inputNames(hop)
    .reverse()
    .sort((left, right) => Number(used.includes(left)) - Number(used.includes(right)));
}

/** With the first of `partners` that can be read. */
async function firstJoin(hop: string, before: readonly Step[], partners: readonly string[]): Promise<Step> {
  const [partner = '', ...others] = partners;
  try {
    return await proposedJoin(hop, before, partner);
  } catch (thrown) {
    if (others.length === 0 || errorData(thrown).code === 'CANCELLED') throw thrown;
    return firstJoin(hop, before, others);
  }
}

/** `other` is the input to join. */
export async function addStep(hop: string, kind: AddedKind, other?: string): Promise<void> {
  const config = currentHop(hop);
  if (!config) return;
  select(`stream:${hop}`, 'pipeline');
  const steps = stepsOf(config);
  const place = placeFor(kind, steps, useOpenStep.getState().key);
  const before = steps.slice(0, place);
  const checkWith = (part: Partial<StreamConfig>): Promise<HopCheck> =>
    call('checkHop', { name: hop, config: { ...config, ...part } });
  const checkBefore = await checkWith(fromSteps(before));
  const columns = columnsAfter(place, checkBefore);
  const step =
    kind === 'join'
      ? await firstJoin(hop, before, other === undefined ? likelyPartners(hop) : [other])
      : kind === 'deduplicate' || kind === 'expect'
        ? undefined
        : newStep(kind, columns);
  const inserted = (added: Step, into: StreamConfig): Partial<StreamConfig> =>
    withSteps(into, stepsOf(into).toSpliced(place, 0, added));
  const firstCheck = step ? await checkWith(inserted(step, config)) : checkBefore;

  // The user may have typed on in the meantime.
  const now = currentHop(hop) ?? config;
  const add = (part: Partial<StreamConfig>, key: StepKey): void => {
    changeDraft('streams', hop, part, `add the step ${STEP_KINDS[kind].label}`);
    if (useNavigation.getState().selection === `stream:${hop}`) openStep(key, firstCheck);
  };
  if (step) return add(inserted(step, now), place);
  if (kind === 'deduplicate') {
    // One id among several is seldom the row's own, and a wrong key would drop rows.
    const ids = namesOf(columns).filter(isId);
    return add({ dropDuplicates: now.dropDuplicates ?? { columns: ids.length === 1 ? ids : [] } }, kind);
  }
  const { expectations = [] } = now;
  const condition = firstCondition(columns);
  add({ expectations: [...expectations, { name: condition, condition }] }, `expect ${expectations.length}`);
}
