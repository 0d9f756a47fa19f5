import type { SentKind } from '../../engine/api/contract';

/** What is wrong with such rows. */
export const SENT_WORDS: Readonly<Record<SentKind, string>> = {
  late: 'Hours behind',
  duplicates: 'Sent twice',
  resent: 'In re-sent files',
  malformedRow: 'Malformed',
  changedType: 'Of another type',
  corruptFile: 'In corrupt files',
};
