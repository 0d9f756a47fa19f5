import { useState } from 'react';
import { create } from 'zustand';
import { onWorkspaceSwitch } from './workspace';

const useAllKept = create<Readonly<Record<string, unknown>>>(() => ({}));

onWorkspaceSwitch(() => useAllKept.setState({}, true));

/** State that outlives its component, as a filter has to when its tab is left. Without a key it does not. */
export function useKept<Value>(key: string | undefined): [Value | undefined, (value: Value | undefined) => void] {
  const own = useState<Value>();
  const kept = useAllKept((all) => (key === undefined ? undefined : all[key])) as Value | undefined;
  return key === undefined ? own : [kept, (value) => useAllKept.setState({ [key]: value })];
}
