import { setImmediate } from 'node:timers/promises';

const SLICE_MS = 8;
let sliceEndsMs = 0;
let pause: Promise<void> | undefined;

export function turnIsOver(): boolean {
  return performance.now() >= sliceEndsMs;
}

/** Await it in a long run of blocking steps: every few milliseconds it lets the event loop turn. */
export function takeTurns(): Promise<void> | undefined {
  if (!turnIsOver()) return undefined;
  return (pause ??= setImmediate().then(() => {
    pause = undefined;
    sliceEndsMs = performance.now() + SLICE_MS;
  }));
}
