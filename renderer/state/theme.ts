import { create } from 'zustand';

export type Theme = 'light' | 'dark';

const STORAGE_KEY = 'millpond.theme';
const systemIsDark = matchMedia('(prefers-color-scheme: dark)');

function systemTheme(): Theme {
  return systemIsDark.matches ? 'dark' : 'light';
}

function chosenTheme(): Theme {
  const stored = localStorage.getItem(STORAGE_KEY);
  return stored === 'light' || stored === 'dark' ? stored : systemTheme();
}

export const useTheme = create<Theme>(chosenTheme);

/** Switching back to the system's own theme follows the system again. */
export function toggleTheme(): void {
  const theme = useTheme.getState() === 'dark' ? 'light' : 'dark';
  if (theme === systemTheme()) localStorage.removeItem(STORAGE_KEY);
  else localStorage.setItem(STORAGE_KEY, theme);
  useTheme.setState(theme, true);
}

export function followTheme(): void {
  const apply = (theme: Theme): void => void (document.documentElement.dataset.theme = theme);
  apply(useTheme.getState());
  useTheme.subscribe(apply);
  systemIsDark.addEventListener('change', () => useTheme.setState(chosenTheme(), true));
}
