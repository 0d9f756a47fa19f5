/** What a reset or a full refresh will do, for the user to read first. */
export interface RefreshPlan {
  /** The hops whose checkpoints are cleared, upstream first. */
  readonly streams: readonly string[];
  /** One sentence for each step. */
  readonly steps: readonly string[];
  /** Set when rows would be lost or doubled. A full refresh is then refused unless it is forced. */
  readonly risk?: string;
}
