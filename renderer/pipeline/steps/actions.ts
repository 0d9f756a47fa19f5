// Adding, moving and removing a hop's steps, and which of them is open.
import { create } from 'zustand';
import {
  type HopCheck,
  type JoinProposal,
  type Schema,
  type Step,
  type StepOf,
  type StreamConfig,
  StudioError,
  compileSteps,
  fromSteps,
  stepsOf,
  withSteps,
} from '../../../engine/api/contract';
import { call } from '../../api/engine';
import { allNodes, inputsOf, outputsOf, select, useNavigation } from '../../state/navigation';
import { currentView } from '../../state/workspace';
import { notify, warn, whileCancellable } from '../../ui/toasts';
import { changeDraft, currentHop, saveDrafts } from '../drafts';
import { sqlName } from '../names';
import { firstChanges } from './changes-form';
import { firstCondition, namesOf, newStep } from './defaults';
import { isId } from './formulas';
import { type AddedKind, STEP_KINDS, actsOnResult } from './kinds';

/** A position among the steps, the deduplication, an expectation, or the applying of changes. */
export type StepKey = number | 'deduplicate' | `expect ${number}` | 'changes';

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

/** Why a kind of step cannot be added to the hop, if it cannot. */
export function obstacleTo(kind: AddedKind, config: StreamConfig): string | undefined {
  if (kind === 'aggregate' && config.dropDuplicates) return 'Deduplicate acts last, so total in the next hop';
  if (kind === 'aggregate' && config.autoCdc) return 'Apply changes acts last, so total in the next hop';
  if (kind === 'changes' && config.upsert) return 'The hop upserts its rows, so turn that off in its settings first';
  const hasTotals = stepsOf(config).some(({ step }) => step === 'aggregate');
  if (kind === 'deduplicate' && hasTotals) return 'It would act on the totals, so deduplicate in the hop before';
  if (kind === 'changes' && hasTotals) return 'It would act on the totals, so apply changes in the hop before';
  return undefined;
}

/** Where a new step goes: after the open one, or else last. A join or a watermark belongs before an aggregate. */
export function placeFor(kind: AddedKind, steps: readonly Step[], open: StepKey | undefined): number {
  if (actsOnResult(kind)) return steps.length;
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

/** A topic is read by a call, which is too long to show. */
export function inputLabel(from: string): string {
  const topic = currentView().topics.find((node) => node.sqlName === from);
  return topic ? `the topic ${topic.name}` : from;
}

const MAX_TRIED_PARTNERS = 6;

/** Of the partners that can be read, the one with the best key. Of equals, the first. */
async function bestJoin(
  hop: string,
  sql: string,
  partners: readonly string[],
  signal: AbortSignal,
): Promise<JoinProposal> {
  const found: JoinProposal[] = [];
  const failures: unknown[] = [];
  for (const other of partners.slice(0, MAX_TRIED_PARTNERS)) {
    try {
      found.push(await call('proposeJoin', { name: hop, sql, other }, signal));
    } catch (thrown) {
      if (signal.aborted) throw thrown;
      failures.push(thrown);
    }
  }
  const fitOf = ({ matchedShare = 0, repeats }: JoinProposal): number => (repeats ? matchedShare / 2 : matchedShare);
  const [best] = found.sort((left, right) => fitOf(right) - fitOf(left));
  if (!best) throw failures[0];
  return best;
}

/** With the best of `partners`. */
export async function proposedJoin(
  hop: string,
  before: readonly Step[],
  partners: readonly string[],
): Promise<StepOf<'join'>> {
  const { step, matchedShare, repeats } = await whileCancellable('Looking for the key…', (signal) =>
    bestJoin(hop, compileSteps(before), partners, signal),
  );
  const [key] = step.keys;
  const share = matchedShare === undefined ? '' : `: ${Math.floor(matchedShare * 100)}% of the rows find a partner`;
  const remark = repeats ? `. ${step.with} repeats the key, so rows will multiply` : '';
  notify(
    key
      ? `Joined on ${key.left} = ${key.right}${share}${remark}`
      : `No column looks like a key to ${step.with}. Choose one.`,
  );
  return step;
}

/**
 * Never what the hop itself feeds. A table made from the hop's own input always has matching values, so it is tried only
 * if there is no other, and that input last of all.
 */
function likelyPartners(hop: string): string[] {
  const view = currentView();
  const along = (start: Iterable<string>, next: typeof inputsOf): Set<string> => {
    const reached = new Set(start);
    for (const id of reached) for (const node of next(view, id)) reached.add(node.id);
    return reached;
  };
  const namesOutside = (...groups: Set<string>[]): string[] => {
    const inside = allNodes(view).flatMap((node) => (groups.some((ids) => ids.has(node.id)) ? [sqlName(node)] : []));
    return inputNames(hop).filter((name) => !inside.includes(name));
  };
  const [feeding, fed] = [along([`stream:${hop}`], inputsOf), along([`stream:${hop}`], outputsOf)];
  const choices = [namesOutside(along(feeding, outputsOf)), namesOutside(feeding, fed), namesOutside(fed)];
  // Tables are listed last, and are the better thing to look up in.
  return choices.find((names) => names.length > 0)?.reverse() ?? [];
}

/** `other` is the input to join. */
export async function addStep(hop: string, kind: AddedKind, other?: string): Promise<void> {
  const config = currentHop(hop);
  if (!config) return;
  select(`stream:${hop}`, 'pipeline');
  const obstacle = obstacleTo(kind, config);
  if (obstacle) return warn({ message: `${STEP_KINDS[kind].label} cannot be added to ${hop}.`, fix: `${obstacle}.` });
  const steps = stepsOf(config);
  const place = placeFor(kind, steps, useOpenStep.getState().key);
  const before = steps.slice(0, place);
  const checkWith = (part: Partial<StreamConfig>): Promise<HopCheck> =>
    call('checkHop', { name: hop, config: { ...config, ...part } });
  // An edit of a hop upstream may have changed the columns.
  await saveDrafts();
  const checkBefore = await checkWith(fromSteps(before));
  const columns = columnsAfter(place, checkBefore);
  const step =
    kind === 'join'
      ? await proposedJoin(hop, before, other === undefined ? likelyPartners(hop) : [other])
      : actsOnResult(kind)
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
  if (kind === 'changes') {
    const isView = currentView().streams.some(({ name, isView }) => name === hop && isView);
    return add({ autoCdc: now.autoCdc ?? firstChanges(columns, isView) }, kind);
  }
  const { expectations = [] } = now;
  const condition = firstCondition(columns);
  add({ expectations: [...expectations, { name: condition, condition }] }, `expect ${expectations.length}`);
}
