// Scenarios as the studio plays them, as plain data.
import type { ErrorData } from '../../core/error';
import type { Step } from './format';

export type StepView = Pick<Step, 'say' | 'task' | 'show'>;

export interface CheckResult {
  readonly label: string;
  /** The query, or what else was looked at. */
  readonly subject: string;
  /** No lines when it holds. */
  readonly diff: readonly string[];
}

export interface ScenarioInfo {
  readonly name: string;
  readonly kind: 'lesson' | 'tour' | 'own';
  readonly title: string;
  readonly summary: string;
  readonly numSteps: number;
  /** Where it was left, from 0. */
  readonly step?: number;
  readonly isDone: boolean;
  /** Set when its file is malformed. */
  readonly error?: ErrorData;
}

export interface PlayState {
  readonly name: string;
  readonly kind: ScenarioInfo['kind'];
  readonly title: string;
  readonly index: number;
  readonly numSteps: number;
  readonly step: StepView;
  /** The step's actions are under way. */
  readonly isBusy: boolean;
  /** It goes on by itself, and does the tasks too. */
  readonly isPlaying: boolean;
  readonly speed: number;
  readonly checks: readonly CheckResult[];
  /** The step has a task that is yet to be done. */
  readonly isTaskOpen: boolean;
  /** Every check of the step has held. */
  readonly isPassed: boolean;
  /** What an action failed with. */
  readonly error?: ErrorData;
}

export type PlayCommand = 'play' | 'pause' | 'next' | 'doTask' | 'reset' | 'leave';
