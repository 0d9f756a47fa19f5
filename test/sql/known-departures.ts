import type { Verdict } from './harness';

/** Recorded cases whose answer here is not Spark's, with how it differs. docs/sql.md explains each. */
export const KNOWN_DEPARTURES = new Map<string, Verdict['kind']>([]);
