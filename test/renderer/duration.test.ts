import { expect, test } from 'vitest';
import { durationText } from '../../renderer/ui/duration';

test.each([
  ['1.5', 'hour', '90 minutes'],
  ['0.5', 'day', '12 hours'],
  ['.1', 'second', '100 milliseconds'],
  ['2.', 'week', '2 weeks'],
  ['01', 'minute', '1 minute'],
  ['120', 'minute', '120 minutes'],
  ['0', 'hour', '0 hours'],
  ['0.5', 'millisecond', undefined],
  ['1,5', 'hour', undefined],
  ['-1', 'hour', undefined],
  ['1e3', 'hour', undefined],
  ['', 'hour', undefined],
] as const)('%j %ss is saved as %s', (amount, unit, expected) => {
  expect(durationText(amount, unit)).toBe(expected);
});
