// By Tab alone, the inspector lies some sixty stops away.
const FOCUSABLE = 'button:enabled:not([tabindex="-1"]), input:enabled, select:enabled, [tabindex="0"], .cm-content';

/** Moves the focus into the next pane, or with -1 into the one before. */
export function focusPane(step: 1 | -1): void {
  const panes = Array.from(document.querySelectorAll('.top-bar, [data-panel]:not(:has([data-panel]))'));
  const entries = panes.flatMap((pane) => {
    const first = Array.from(pane.querySelectorAll<HTMLElement>(FOCUSABLE)).find((one) => one.offsetParent !== null);
    return first ? [{ pane, first }] : [];
  });
  const position = entries.findIndex(({ pane }) => pane.contains(document.activeElement));
  entries.at((Math.max(position, step === 1 ? -1 : 0) + step) % entries.length)?.first.focus();
}
