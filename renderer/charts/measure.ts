import type { ChartSpec } from '../../engine/api/contract';

const WORDS = { avg: 'mean', min: 'least', max: 'greatest', count: 'count' };

export function measureLabel({ kind, y, aggregate = 'sum' }: ChartSpec): string {
  if (y === undefined) return 'rows';
  return kind === 'scatter' || aggregate === 'sum' ? y : `${WORDS[aggregate]} of ${y}`;
}

/** Sums and counts can be stacked. Means and extremes add up to nothing that is in the data. */
export function addsUp({ y, aggregate = 'sum' }: ChartSpec): boolean {
  return y === undefined || aggregate === 'sum' || aggregate === 'count';
}
