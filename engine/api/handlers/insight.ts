import { StudioError } from '../../core/error';
import { type Handlers, type InsightCalls, PHASES } from '../contract';
import type { Studio } from '../studio';

function checkChoice(value: string, choices: readonly string[]): void {
  if (choices.includes(value)) return;
  throw new StudioError('INVALID_OPTION_VALUE', {
    message: `"${value}" is not one of the choices.`,
    fix: `Use one of ${choices.join(', ')}.`,
  });
}

export function insightHandlers(studio: Studio): Handlers<InsightCalls> {
  return {
    setSlowMotion({ holdMs }) {
      studio.workspace().streams.setSlowMotion(holdMs);
      return null;
    },
    slowMotion: () => ({ holdMs: studio.workspace().streams.slowMotionMs }),
    controlStream({ stream, action }) {
      checkChoice(action, ['pause', 'step', 'resume']);
      studio.workspace().streams.hop(stream).gate[action]();
      return null;
    },
    crashStream({ stream, after }) {
      if (after !== undefined) checkChoice(after, PHASES);
      studio.workspace().streams.hop(stream).gate.crash(after);
      return null;
    },
  };
}
