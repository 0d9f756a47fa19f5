export const IS_MAC = navigator.userAgent.includes('Mac');

/** `Mod+K` as this keyboard spells it. */
export function formatKeys(keys: string): string {
  return IS_MAC ? keys.replace('Mod+', '⌘').replace('Shift+', '⇧') : keys.replace('Mod', 'Ctrl');
}
