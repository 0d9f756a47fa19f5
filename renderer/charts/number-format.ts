// How a chart writes the numbers of an axis, so that no two of its ticks read the same.

const COMPACT = new Intl.NumberFormat('en-US', { notation: 'compact', maximumSignificantDigits: 4 });
const FULL = new Intl.NumberFormat('en-US', { maximumSignificantDigits: 15 });
const TIP = new Intl.NumberFormat('en-US', { maximumSignificantDigits: 12 });
const YEARS = { first: 1000, last: 2999 };
const LEAST_COMPACTED = 10_000;
/** Four digits tell the ticks apart only if the axis spans this share of its largest value. */
const LEAST_COMPACT_SPAN = 0.1;

export interface NumberFormat {
  /** Where all values are whole, a tick between two of them has no label. */
  tick(value: number): string;
  tip(value: number): string;
  /** Room for the longest tick. */
  readonly numCharacters: number;
}

/** `values` has all that the axis spans, so zero too if it starts there. */
export function numberFormat(values: readonly number[]): NumberFormat {
  const [least, greatest] = [Math.min(...values), Math.max(...values)];
  const [span, largest] = [greatest - least, Math.max(-least, greatest)];
  const isWhole = values.every(Number.isInteger);
  const isYears = isWhole && least >= YEARS.first && greatest <= YEARS.last;
  const isCompact = largest >= LEAST_COMPACTED && span >= largest * LEAST_COMPACT_SPAN;
  const written = (value: number): string => (isYears ? String(value) : (isCompact ? COMPACT : FULL).format(value));
  const step = span > 0 ? 10 ** Math.floor(Math.log10(span / 10)) : 1;
  const numDecimals = isWhole ? 0 : Math.max(0, -Math.round(Math.log10(step)));
  return {
    tick: (value) => (isWhole && !Number.isInteger(value) ? '' : written(value)),
    tip: (value) => (isYears ? String(value) : (Number.isInteger(value) ? FULL : TIP).format(value)),
    numCharacters: written(Math.ceil(largest)).length + Number(least < 0) + (numDecimals && numDecimals + 1),
  };
}
