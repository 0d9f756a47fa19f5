import { expect, test } from 'vitest';
import { totalsOf } from '../../engine/simulator/sent';
import type { SentFile } from '../../engine/simulator/types';

const sent = (file: Partial<SentFile>): SentFile => ({
  name: 'a.json',
  numRows: 100,
  faults: [],
  sentAtMs: 0,
  fromMs: 0,
  toMs: 0,
  ...file,
});

test('the totals count the faulty rows of a re-sent file, which copies the last whole one', () => {
  const resent = sent({ faults: ['resent'] });
  const faulty = sent({ faults: ['late', 'malformedRow', 'duplicates'], numLate: 2, numRepeated: 3 });
  const files = [faulty, sent({ faults: ['corruptFile'] }), resent, sent({}), resent];
  expect(totalsOf(files)).toMatchObject({
    rowsOf: { late: 4, malformedRow: 2, duplicates: 3, resent: 200, corruptFile: 100, changedType: 0 },
    numUncountedFiles: 0,
  });
});
