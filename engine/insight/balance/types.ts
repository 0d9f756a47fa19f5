// The balance of a hop, as plain data.

/** What came in. */
export const INFLOWS = ['read', 'added'] as const;
/** Where it went. The two sides are counted apart, and have to be equal. */
export const OUTFLOWS = [
  'written',
  'filtered',
  'unmatched',
  'duplicate',
  'late',
  'rejected',
  'folded',
  'inState',
] as const;
export const TERMS = [...INFLOWS, ...OUTFLOWS] as const;

export type Term = (typeof TERMS)[number];

/** Both ends count. By default, all of a hop's batches. */
export interface BatchRange {
  readonly fromBatch?: number;
  readonly toBatch?: number;
}

/** The rows of a term that have one cause. */
export interface BalancePart {
  readonly term: Term;
  readonly cause: string;
  readonly numRows: number;
}

export interface Balance {
  readonly hop: string;
  /** Absent when the range has no batch. */
  readonly batches?: { readonly first: number; readonly last: number };
  /** Null for a term that can no longer be counted. Over a range, what a table or the state holds is a change, and can be below 0. */
  readonly rows: Readonly<Record<Term, number | null>>;
  readonly parts: readonly BalancePart[];
  /** Null while a term is. */
  readonly addsUp: boolean | null;
  /** Why a term is null or the sides differ, and what else limits the numbers. */
  readonly notes: readonly string[];
}
