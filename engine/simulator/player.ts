import type { Clock } from '../core/clock';
import { StudioError, toStudioError } from '../core/error';
import type { Simulator } from './simulator';
import { MAX_FILES_PER_SECOND, MAX_SPEED, type PlayRequest, type SentFile } from './types';

/** How soon a long wait notices that the rate has changed. */
const LONGEST_PAUSE_MS = 250;

export function checkPace({ filesPerSecond, speed = 1 }: PlayRequest): void {
  if (filesPerSecond > 0 && filesPerSecond <= MAX_FILES_PER_SECOND && speed > 0 && speed <= MAX_SPEED) return;
  throw new StudioError('INVALID_OPTION_VALUE', {
    message: 'The simulator cannot play at that pace.',
    fix: `Choose up to ${MAX_FILES_PER_SECOND} files a second, and a speed of up to a million; both above 0.`,
  });
}

function pause(clock: Clock, delayMs: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      cancel();
      signal.removeEventListener('abort', end);
      resolve();
    };
    const cancel = clock.after(delayMs, end);
    signal.addEventListener('abort', end);
  });
}

/** Stopping is how a run of files ends, so the file that it cuts short is no failure. */
export function unlessStopped(landing: Promise<SentFile>, signal: AbortSignal): Promise<SentFile | undefined> {
  const isStop = (error: unknown): boolean => signal.aborted && toStudioError(error).code === 'CANCELLED';
  return landing.catch((error: unknown) => (isStop(error) ? undefined : Promise.reject(error)));
}

/**
 * Lands files at a steady rate until `signal` aborts. When landing is slower than that, it falls behind and does not catch up.
 * The request may change meanwhile.
 */
export async function* play(
  simulator: Simulator,
  clock: Clock,
  zone: string,
  requestNow: () => PlayRequest,
  signal: AbortSignal,
): AsyncGenerator<SentFile> {
  checkPace(requestNow());
  const intervalMs = (): number => 1000 / requestNow().filesPerSecond;
  while (!signal.aborted) {
    const [request, startMs] = [requestNow(), clock.nowMs()];
    const spanMs = request.speed === undefined ? undefined : Math.round(intervalMs() * request.speed);
    const sent = await unlessStopped(simulator.land(zone, request, { spanMs, signal }), signal);
    if (sent) yield sent;
    const leftMs = (): number => startMs + intervalMs() - clock.nowMs();
    while (!signal.aborted && leftMs() > 0) await pause(clock, Math.min(leftMs(), LONGEST_PAUSE_MS), signal);
  }
}
