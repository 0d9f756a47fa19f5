// Edits of a zone or hop show at once, and are saved a moment later.
import { create } from 'zustand';
import {
  type ErrorData,
  type Pipeline,
  type StreamConfig,
  type ZoneConfig,
  StudioError,
  without,
} from '../../engine/api/contract';
import { errorData } from '../api/engine';
import { currentView, onWorkspaceSwitch, useEngine } from '../state/workspace';
import { editPipeline } from './edit';

interface Configs {
  readonly zones: ZoneConfig;
  readonly streams: StreamConfig;
}
type Group = keyof Configs;

interface Unsaved {
  readonly group: Group;
  readonly name: string;
  readonly edits: object;
  readonly label?: string;
  /** Why it could not be saved. It stays until it is mended or reverted. */
  readonly refusal?: ErrorData;
}

const SAVE_DELAY_MS = 400;
const TYPING_MS = 2000;

const useUnsaved = create<Readonly<Record<string, Unsaved>>>(() => ({}));
const saving = new WeakMap<Unsaved, Promise<void>>();
let timer: ReturnType<typeof setTimeout> | undefined;

onWorkspaceSwitch(() => useUnsaved.setState({}, true));

function discard(key: string): void {
  useUnsaved.setState((all) => without(all, key), true);
}

function save(key: string, unsaved: Unsaved): Promise<void> {
  const { group, name, edits, label } = unsaved;
  const withEdits = (pipeline: Pipeline): Pipeline => {
    const saved = pipeline[group][name];
    return saved ? { ...pipeline, [group]: { ...pipeline[group], [name]: { ...saved, ...edits } } } : pipeline;
  };
  const isCurrent = (): boolean => useUnsaved.getState()[key] === unsaved;
  const options = { label: label ?? `edit ${name}`, mergeWithinMs: label ? 0 : TYPING_MS, stopsHops: true };
  const work =
    saving.get(unsaved) ??
    editPipeline(withEdits, options).then(
      () => void (isCurrent() && discard(key)),
      (thrown: unknown) =>
        void (isCurrent() && useUnsaved.setState({ [key]: { ...unsaved, refusal: errorData(thrown) } })),
    );
  saving.set(unsaved, work);
  return work;
}

/** Saves what is waiting, and says whether all of it could be. */
export async function saveDrafts(): Promise<boolean> {
  clearTimeout(timer);
  await Promise.all(Object.entries(useUnsaved.getState()).map(([key, unsaved]) => save(key, unsaved)));
  return !hasRefusedDraft();
}

/** For an action that would otherwise run on something else than the page shows. */
export async function requireSaved(): Promise<void> {
  await saveDrafts();
  const { name, refusal } = Object.values(useUnsaved.getState()).find((unsaved) => unsaved.refusal) ?? {};
  if (!refusal) return;
  const message = `The edit of ${name} is not saved. ${refusal.message}`;
  throw StudioError.fromData({ ...refusal, message, fix: `Mend or revert it in the inspector of ${name}.` });
}

export function hasRefusedDraft(): boolean {
  return Object.values(useUnsaved.getState()).some(({ refusal }) => refusal);
}

/** With a label it is an action of its own, saved at once. Without, it is typing. */
export function changeDraft<Of extends Group>(
  group: Of,
  name: string,
  part: Partial<Configs[Of]>,
  label?: string,
): void {
  const key = `${group}.${name}`;
  if (label) void saveDrafts();
  useUnsaved.setState((all) => ({ [key]: { group, name, edits: { ...all[key]?.edits, ...part }, label } }));
  clearTimeout(timer);
  if (label) void saveDrafts();
  else timer = setTimeout(() => void saveDrafts(), SAVE_DELAY_MS);
}

/** A hop as the user sees it now, for actions. */
export function currentHop(name: string): StreamConfig | undefined {
  const saved = currentView().pipeline.streams[name];
  return saved && { ...saved, ...useUnsaved.getState()[`streams.${name}`]?.edits };
}

export interface Draft<Config> {
  readonly config: Config;
  readonly refusal?: ErrorData;
  change(part: Partial<Config>, label?: string): void;
  revert(): void;
}

export function useDraft<Of extends Group>(group: Of, name: string): Draft<Configs[Of]> | undefined {
  const key = `${group}.${name}`;
  const saved = useEngine(({ view }) => view?.pipeline[group][name]) as Configs[Of] | undefined;
  const unsaved = useUnsaved((all) => all[key]);
  return (
    saved && {
      config: { ...saved, ...unsaved?.edits },
      refusal: unsaved?.refusal,
      change: (part, label) => changeDraft(group, name, part, label),
      revert: () => discard(key),
    }
  );
}
