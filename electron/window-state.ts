// Where the window was when it closed.
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type BrowserWindow, type Rectangle, app, screen } from 'electron';
import { z } from 'zod';

const stateShape = z.object({
  formatVersion: z.literal(1),
  bounds: z.object({ x: z.int(), y: z.int(), width: z.int().positive(), height: z.int().positive() }),
  isMaximized: z.boolean(),
});

type WindowState = z.output<typeof stateShape>;

function statePath(): string {
  return join(app.getPath('userData'), 'window.json');
}

/** The screen that it was on may have gone, or shrunk. */
function onScreen(bounds: Rectangle): Rectangle {
  const area = screen.getDisplayMatching(bounds).workArea;
  const [width, height] = [Math.min(bounds.width, area.width), Math.min(bounds.height, area.height)];
  return {
    x: Math.max(area.x, Math.min(bounds.x, area.x + area.width - width)),
    y: Math.max(area.y, Math.min(bounds.y, area.y + area.height - height)),
    width,
    height,
  };
}

/** Undefined at the first start, or when the file is damaged. */
export function lastWindowState(): WindowState | undefined {
  try {
    const state = stateShape.parse(JSON.parse(readFileSync(statePath(), 'utf8')));
    return { ...state, bounds: onScreen(state.bounds) };
  } catch {
    return undefined;
  }
}

export function rememberOnClose(window: BrowserWindow): void {
  // Written at once, since the app may be about to end.
  window.on('close', () => {
    const state: WindowState = {
      formatVersion: 1,
      bounds: window.getNormalBounds(),
      isMaximized: window.isMaximized(),
    };
    try {
      writeFileSync(`${statePath()}.tmp`, JSON.stringify(state));
      renameSync(`${statePath()}.tmp`, statePath());
    } catch {
      // A read-only home folder costs only the window's place.
    }
  });
}
