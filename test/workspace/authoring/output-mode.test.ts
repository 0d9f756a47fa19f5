import { expect, test } from 'vitest';
import { type Step, chosenMode, fromSteps, modeOfSteps, withSteps } from '../../../engine/api/contract';

const read: Step = { step: 'read', from: 't' };
const watermark: Step = { step: 'watermark', column: 'at', delay: '10 minutes' };
const total = (column?: string): Step => ({
  step: 'aggregate',
  by: [],
  values: [{ function: 'count', as: 'n' }],
  window: column === undefined ? undefined : { column, size: '1 hour' },
});

test.each<[string, Step[], string]>([
  ['no total', [watermark], 'append'],
  ['a total', [watermark, total()], 'complete'],
  ['a window without a watermark', [total('at')], 'complete'],
  ['a window under a watermark', [watermark, total('at')], 'append'],
  ['a window on another time', [watermark, total('paid')], 'complete'],
  ['a renamed time', [watermark, { step: 'choose', columns: [{ name: 'at', as: 'paid' }] }, total('paid')], 'append'],
  ['a watermark after the total', [total('at'), watermark], 'complete'],
])('the mode of %s', (_, steps, mode) => {
  expect(modeOfSteps([read, ...steps])).toBe(mode);
});

test('the mode follows each change of the steps, unless it was chosen or was stored without that mark', () => {
  const totalling = { table: 'g', ...fromSteps([read, watermark, total()]) };
  const windowed = [read, watermark, total('at')];
  const following = { ...totalling, ...withSteps(totalling, [read, watermark, total()]) };
  const modeAfter = (config: typeof following) => ({ ...config, ...withSteps(config, windowed) }).outputMode;
  expect(following.outputMode).toBe('complete');
  expect(modeAfter(following)).toBeUndefined();
  expect(modeAfter({ ...following, ...chosenMode('complete') })).toBe('complete');
  expect(modeAfter({ ...totalling, outputMode: 'complete' })).toBe('complete');
  expect(modeAfter({ ...following, outputMode: 'update' })).toBe('update');
});
