// What a user can choose when something has stopped rather than double or drop rows. The page shows each way as a button,
// and the command line says what to type.

/** A stopped hop's ways on, each with its flag of `millpond run`. */
export const HOP_WAY_FLAGS = {
  fullRefresh: '--full-refresh',
  takeOver: '--take-over',
  loadAgain: '--load-again',
  keepRestore: '--keep-restore',
  keepState: '--keep-state',
} as const;

export type HopWay = keyof typeof HOP_WAY_FLAGS;

/** The ways that keep the hop's table as it is. */
export type HopChoice = Exclude<HopWay, 'fullRefresh'>;

export type WayOn = { readonly label: string } & (
  | { readonly kind: HopWay; readonly stream: string }
  /** `table` is its name in a statement. */
  | { readonly kind: 'undo'; readonly table: string; readonly folder: string; readonly version: number }
  /** Another flag for the same command. */
  | { readonly kind: 'addFlag'; readonly flag: string }
  | { readonly kind: 'setTimeZone'; readonly timeZone: string }
  /** Words for the end of the statement, which in a notebook's cell is `at`. The statement begins at `start`. */
  | { readonly kind: 'addWords'; readonly words: string; readonly at?: number; readonly start?: number }
  /** A setting that the statement needs. In a notebook's cell, the statement starts `at`. */
  | { readonly kind: 'set'; readonly name: string; readonly at?: number }
);
