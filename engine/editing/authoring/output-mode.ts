// The output mode follows from a hop's steps until the user chooses one. The page runs this too.
import { sameName } from '../../core/data-type';
import type { StreamConfig } from '../../pipeline/model/pipeline-schema';
import type { Step } from '../../pipeline/model/step-schema';
import type { OutputMode } from '../../streaming/status';
import { fromSteps, stepsOf } from './hop-steps';
import { wordsIn } from './sql-text';
import { setsWatermark } from './steps-query';

type ModeKeys = Pick<StreamConfig, 'outputMode' | 'modeFollowsSteps'>;

/** Whether a column of the steps' result is an event time with a watermark. */
function hasWatermark(steps: readonly Step[], column: string): boolean {
  const [earlier, last] = [steps.slice(0, -1), steps.at(-1)];
  const is = (name: string): boolean => sameName(name, column);
  switch (last?.step) {
    case undefined:
      return false;
    case 'sql':
      return setsWatermark(last) && wordsIn(last.query).has(column.toLowerCase());
    case 'watermark':
      return is(last.column);
    case 'choose':
      return last.columns.some(({ name, as }) => is(as || name) && hasWatermark(earlier, name));
    case 'derive':
      return !is(last.name) && hasWatermark(earlier, column);
    case 'join': {
      const { within, columns } = last;
      const isPartners = columns.some(({ name, as }) => is(as || name) && within?.right === name);
      return isPartners || (within !== undefined && is(within.left)) || hasWatermark(earlier, column);
    }
    default:
      return hasWatermark(earlier, column);
  }
}

/** A total can be appended only if a watermark closes its window. */
export function modeOfSteps(steps: readonly Step[]): OutputMode {
  const position = steps.findIndex(({ step }) => step === 'aggregate');
  const total = steps[position];
  if (total?.step !== 'aggregate') return 'append';
  return total.window && hasWatermark(steps.slice(0, position), total.window.column) ? 'append' : 'complete';
}

export function isModeChosen(config: StreamConfig): boolean {
  const { outputMode, modeFollowsSteps } = config;
  return outputMode !== undefined && !(modeFollowsSteps && outputMode === modeOfSteps(stepsOf(config)));
}

export function chosenMode(outputMode: OutputMode): ModeKeys {
  return { outputMode, modeFollowsSteps: undefined };
}

export function followingMode(steps: readonly Step[]): ModeKeys {
  const outputMode = modeOfSteps(steps);
  return outputMode === 'append'
    ? { outputMode: undefined, modeFollowsSteps: undefined }
    : { outputMode, modeFollowsSteps: true };
}

/** The keys of a hop that change with its steps. */
export function withSteps(config: StreamConfig, steps: readonly Step[]): Partial<StreamConfig> {
  return { ...fromSteps(steps), ...(!isModeChosen(config) && followingMode(steps)) };
}
