import type { Phase } from '../../streaming/status';

export { PHASES } from '../../streaming/status';

export interface InsightCalls {
  /**
   * Holds every batch of every hop for `holdMs` after each of its five phases; 0 is full speed. While a batch is held,
   * its stream's `status.held` names the phase. It lasts until the workspace is closed.
   */
  setSlowMotion(input: { holdMs: number }): null;
  slowMotion(input: null): { holdMs: number };
  /** `pause` holds the hop after each phase, `step` lets it run one more, and `resume` lets it run freely. */
  controlStream(input: { stream: string; action: 'pause' | 'step' | 'resume' }): null;
  /** Crashes the hop once, when that phase has ended. Without `after`, calls the crash off. */
  crashStream(input: { stream: string; after?: Phase }): null;
}
