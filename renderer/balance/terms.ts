import type { Term } from '../../engine/api/contract';

export const TERM_LABELS: Readonly<Record<Term, string>> = {
  read: 'Read',
  added: 'Added',
  written: 'Written',
  filtered: 'Filtered out',
  unmatched: 'Unmatched',
  duplicate: 'Duplicates',
  late: 'Late',
  rejected: 'Rejected',
  folded: 'Folded',
  inState: 'Still in state',
};
