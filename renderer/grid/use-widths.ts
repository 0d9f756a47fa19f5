import { useMemo, useState } from 'react';
import { simpleString } from '../../engine/api/contract';
import { usePresenting } from '../state/presenting';
import { cellText } from './arrow-values';
import { type Pages, valueIn } from './use-pages';

export const WIDTHS = { least: 84, most: 320 };
const PADDING = 22;
const MEASURED_ROWS = 60;
const MEASURED_CHARACTERS = 80;
const MEASURED_TYPE_CHARACTERS = 16;

const ruler = document.createElement('canvas').getContext('2d');
let fontFamily: string | undefined;

/** In the grid's font, whichever the system has. Its figures and minus signs are tabular, which a canvas cannot set. */
export function textWidth(text: string, weight = 400): number {
  if (!ruler) return 0;
  ruler.font = `${weight} ${usePresenting.getState() ? 15 : 12}px ${(fontFamily ??= getComputedStyle(document.body).fontFamily)}`;
  const numTabular = text.replace(/[^\d-]/g, '').length;
  return ruler.measureText(text.replace(/[\d-]/g, '')).width + numTabular * Math.ceil(ruler.measureText('4').width);
}

function naturalWidths(pages: Pages): number[] {
  return pages.result.schema.map(({ name, type }, column) => {
    const cells = Array.from({ length: MEASURED_ROWS }, (_, row) =>
      cellText(valueIn(pages, row, column) ?? null).slice(0, MEASURED_CHARACTERS),
    );
    const texts = new Set([simpleString(type).slice(0, MEASURED_TYPE_CHARACTERS), ...cells]);
    const widest = Math.max(textWidth(name, 600), ...Array.from(texts, (text) => textWidth(text)));
    return Math.ceil(Math.max(WIDTHS.least, Math.min(widest + PADDING, WIDTHS.most)));
  });
}

/** Widths are taken from the first rows that are seen, and then hold still until the columns themselves change. */
export function useWidths(pages: Pages): [number[], (column: number, width: number) => void] {
  const hasRows = pages.result.numRows > 0 && pages.pages.size > 0;
  const isPresenting = usePresenting();
  const key = useMemo(() => JSON.stringify([pages.result.schema, isPresenting]), [pages.result.schema, isPresenting]);
  const [state, setState] = useState(() => ({ key, hasRows, widths: naturalWidths(pages) }));
  const isStale = state.key !== key || (hasRows && !state.hasRows);
  const widths = isStale ? naturalWidths(pages) : state.widths;
  if (isStale) setState({ key, hasRows, widths });
  return [widths, (column, width) => setState((before) => ({ ...before, widths: before.widths.with(column, width) }))];
}
