import { expect, test } from 'vitest';
import { typedNumber } from '../../renderer/zones/typed-number';

test('commas part thousands, and what could be misread is no number', () => {
  expect([' 12 ', '1,000,000', '0.5', '.5', '2.'].map(typedNumber)).toEqual([12, 1_000_000, 0.5, 0.5, 2]);
  for (const text of ['', '.', '0', '-1', '1,5', '0,500', 'ten', '0x10'])
    expect(typedNumber(text), text).toBeUndefined();
});
