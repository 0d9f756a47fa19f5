import type { Calls, Handlers } from '../contract';
import type { Studio } from '../studio';
import { pipelineHandlers } from './pipeline';
import { resultHandlers } from './results';

/** Every call of the API, on one studio. */
export function studioHandlers(studio: Studio): Handlers<Calls> {
  return { ...pipelineHandlers(studio), ...resultHandlers(studio) };
}
