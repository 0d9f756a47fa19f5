// Which key presses are shortcuts, and which belong to what has the focus.
import { useNavigation } from '../state/navigation';
import { IS_MAC } from '../ui/keyboard';

const TEXT_KEYS = ['Mod+Z', 'Mod+Shift+Z', 'Mod+A', 'Mod+C', 'Mod+D'];

export function isTextTarget(target: EventTarget | null): boolean {
  return target instanceof Element && target.closest('input:not([type=checkbox]), textarea, .editor, .grid') !== null;
}

/** Such as `Mod+Shift+Z`. A key without Mod is a shortcut only where it would not be typed. */
export function keysOf(event: KeyboardEvent): string | undefined {
  if (event.altKey || event.defaultPrevented) return undefined;
  const key =
    event.key.length === 1 ? event.key.toUpperCase() : IS_MAC && event.key === 'Backspace' ? 'Delete' : event.key;
  // On some keyboards a digit takes Shift.
  const shifted = event.shiftKey && !/^\d$/.test(key) ? `Shift+${key}` : key;
  if (key === 'F6') return shifted;
  const isText = isTextTarget(event.target);
  if (IS_MAC ? event.metaKey : event.ctrlKey) {
    const keys = shifted === 'Y' ? 'Mod+Shift+Z' : `Mod+${shifted}`;
    // Pasting has an event of its own, which alone brings the clipboard.
    const isTheirs = keys === 'Mod+V' || (keys === 'Mod+C' && getSelection()?.isCollapsed === false);
    return isTheirs || (isText && TEXT_KEYS.includes(keys)) || (event.repeat && key !== 'Z') ? undefined : keys;
  }
  const isTyping = isText || (event.target instanceof Element && event.target.closest('select, .floating'));
  const isOff = event.metaKey || event.ctrlKey || event.repeat || useNavigation.getState().screen === 'notebook';
  return isTyping || isOff ? undefined : shifted;
}
