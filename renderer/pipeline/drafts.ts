import { create } from 'zustand';
import { onWorkspaceSwitch } from '../state/workspace';
import { without } from './edit';

/** Edits that have not been applied, by node. They outlive the selection, so that looking elsewhere loses nothing. */
const useDrafts = create<Readonly<Record<string, object>>>(() => ({}));

onWorkspaceSwitch(() => useDrafts.setState({}, true));

export interface Draft<Form> {
  readonly form: Form;
  readonly isChanged: boolean;
  change(part: Partial<Form>): void;
  discard(): void;
}

export function useDraft<Form extends object>(id: string, saved: Form): Draft<Form> {
  const edits = useDrafts((drafts) => drafts[id]);
  const form = { ...saved, ...edits };
  return {
    form,
    isChanged: JSON.stringify(form) !== JSON.stringify(saved),
    change: (part) => useDrafts.setState((drafts) => ({ [id]: { ...drafts[id], ...part } })),
    discard: () => useDrafts.setState((drafts) => without(drafts, id), true),
  };
}
