import { StudioError, toStudioError } from '../core/error';
import { didYouMean } from '../core/suggest';
import type { CallContext, Reply } from './contract';

export type Dispatch = (name: string, input: unknown, signal: AbortSignal) => Promise<Reply>;

type AnyHandlers = Readonly<Record<string, (input: never, context: CallContext) => unknown>>;

/** Runs calls by name, for either host. A failure comes back as data. */
export function dispatcherFor(handlers: AnyHandlers): Dispatch {
  return async (name, input, signal) => {
    try {
      const handler = Object.hasOwn(handlers, name) ? handlers[name] : undefined;
      if (!handler) {
        throw new StudioError('UNKNOWN_CALL', {
          message: `There is no call named "${name}".${didYouMean(name, Object.keys(handlers))}`,
        });
      }
      return { output: (await handler(input as never, { signal })) ?? null };
    } catch (error) {
      return { error: toStudioError(error).toData() };
    }
  };
}
