// The presenter scale: larger text and controls, for a projector.
import { create } from 'zustand';

/** About how much larger the tokens make things. */
export const PRESENTER_SCALE = 1.2;
const STORAGE_KEY = 'millpond.presenting';

export const usePresenting = create<boolean>(() => localStorage.getItem(STORAGE_KEY) === 'on');

export function togglePresenting(): void {
  const isOn = !usePresenting.getState();
  localStorage.setItem(STORAGE_KEY, isOn ? 'on' : 'off');
  usePresenting.setState(isOn, true);
}

export function followPresenting(): void {
  const apply = (isOn: boolean): void => void document.documentElement.toggleAttribute('data-presenting', isOn);
  apply(usePresenting.getState());
  usePresenting.subscribe(apply);
}
