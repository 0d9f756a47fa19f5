// A stream's advice is worded for a hop of pipeline.json, and a stream that code has started is none.
import type { ErrorData } from '../core/error';

const REFRESH_IN_CODE = 'In code, a full refresh is a new checkpointLocation and an empty destination.';

export function withFixForCode(error: ErrorData): ErrorData {
  const fix = error.fix.replace(/\b(refresh of|start|run) the hop\b/gi, '$1 the stream');
  return { ...error, fix: /full refresh/i.test(fix) ? `${fix} ${REFRESH_IN_CODE}` : fix };
}
