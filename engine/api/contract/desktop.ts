import type { EventMessage, Reply } from './index';

/** What only the desktop shell can do. */
export interface ShellCalls {
  /** A native dialog. Null when the user cancels it. */
  chooseFolder(input: { title: string }): string | null;
  /** Asks where with a native dialog, and gives the path. Null when the user cancels it. */
  saveFile(input: { title: string; name: string; bytes: Uint8Array }): string | null;
  revealPath(input: { path: string }): null;
}

/** A native menu item was chosen: `id` names one of the page's commands. */
export interface MenuCommand {
  readonly id: string;
  readonly argument?: string;
}

/** What the preload script gives the page, as `window.millpond`. Under `serve` there is none. */
export interface DesktopBridge {
  /** Runs one of `Calls` or `ShellCalls`. `id` is the page's own, for `cancel`. */
  call(id: number, name: string, input: unknown): Promise<Reply>;
  cancel(id: number): void;
  onEvent(listener: (event: EventMessage) => void): void;
  onMenuCommand(listener: (command: MenuCommand) => void): void;
  /** Where a dropped `File` is on disk; empty when no file backs it. */
  pathOfFile(file: object): string;
}
