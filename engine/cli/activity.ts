// One line at the foot of a terminal that says what is taking long. A pipe or a file never gets it.
const QUIET_MS = 1000;
const TICK_MS = 200;
const ERASE_LINE = '\r\x1b[K';

let isShown = false;

/** Call it before any other output. The line comes back by itself. */
export function hideActivity(): void {
  if (isShown) process.stderr.write(ERASE_LINE);
  isShown = false;
}

/** While `work` runs, shows what `describe` says is under way, and for how long. It says nothing during a rest. */
export async function withActivity<Result>(
  describe: () => string | undefined,
  work: () => Promise<Result>,
): Promise<Result> {
  const { stderr } = process;
  if (!stderr.isTTY || process.env.TERM === 'dumb') return work();
  let startMs = performance.now();
  const timer = setInterval(() => {
    const text = describe();
    if (text === undefined) startMs = performance.now();
    const elapsedMs = performance.now() - startMs;
    if (elapsedMs < QUIET_MS) return hideActivity();
    // With wrapping off, a long line stays one line, which can be erased.
    stderr.write(`${ERASE_LINE}\x1b[?7l${Math.floor(elapsedMs / 1000)} s  ${text}  (Ctrl+C stops)\x1b[?7h`);
    isShown = true;
  }, TICK_MS);
  try {
    return await work();
  } finally {
    clearInterval(timer);
    hideActivity();
  }
}
