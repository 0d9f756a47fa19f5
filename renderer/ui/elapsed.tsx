import { type ReactNode, useEffect, useState } from 'react';
import { formatDuration } from './format';

const TICK_MS = 250;

function secondsSince(startedMs: number): number {
  return Math.floor((performance.now() - startedMs) / 1000);
}

/** The time since `performance.now()` gave `startedMs`, from the first second on. A screen reader is spared the ticking. */
export function Elapsed({ startedMs }: { startedMs: number }): ReactNode {
  const [seconds, setSeconds] = useState(() => secondsSince(startedMs));
  useEffect(() => {
    const timer = setInterval(() => setSeconds(secondsSince(startedMs)), TICK_MS);
    return () => clearInterval(timer);
  }, [startedMs]);
  return (
    seconds > 0 && (
      <span className="number muted" aria-hidden>
        {seconds < 60 ? `${seconds} s` : formatDuration(seconds * 1000)}
      </span>
    )
  );
}
