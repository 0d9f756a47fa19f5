import { type ReactNode, useEffect, useState } from 'react';

/** The seconds since it appeared, from the first on. A screen reader is spared the ticking. */
export function Elapsed(): ReactNode {
  const [seconds, setSeconds] = useState(0);
  useEffect(() => {
    const startMs = performance.now();
    const timer = setInterval(() => setSeconds(Math.round((performance.now() - startMs) / 1000)), 1000);
    return () => clearInterval(timer);
  }, []);
  return (
    seconds > 0 && (
      <span className="number muted" aria-hidden>
        {seconds} s
      </span>
    )
  );
}
