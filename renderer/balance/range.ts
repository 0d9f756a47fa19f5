import { type BatchRange, StudioError } from '../../engine/api/contract';

export function rangeText({ fromBatch = 0, toBatch }: BatchRange): string {
  return fromBatch === toBatch ? String(fromBatch) : `${fromBatch} to ${toBatch ?? ''}`.trim();
}

/** `7`, `3 to 12`, `3-12`, or `3 to` for all from 3. Undefined for `all`. */
export function parseRange(text: string): BatchRange | undefined {
  if (/^\s*all\s*$/i.test(text)) return undefined;
  const [, first, dash, last] = /^\s*(\d{1,15})\s*(?:(to|[-–])\s*(\d{1,15})?)?\s*$/i.exec(text) ?? [];
  const end = dash ? last : first;
  if (first !== undefined && Number(first) <= Number(end ?? Infinity))
    return { fromBatch: Number(first), toBatch: end === undefined ? undefined : Number(end) };
  throw new StudioError('INVALID_OPTION_VALUE', {
    message: `“${text}” is not a range of batches.`,
    fix: 'Write the earlier batch first, as in 3 to 12.',
  });
}
