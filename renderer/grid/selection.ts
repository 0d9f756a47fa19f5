import type { KeyboardEvent } from 'react';
import { type ResultInfo, StudioError } from '../../engine/api/contract';
import { formatCount, plural } from '../ui/format';
import { copyText } from '../ui/toasts';
import { cellText } from './arrow-values';
import { readPage } from './use-pages';

export interface Spot {
  readonly row: number;
  readonly column: number;
}

/** The cells between two corners. `focus` is the one that the keys move. */
export interface CellRange {
  readonly anchor: Spot;
  readonly focus: Spot;
}

const MAX_COPIED_ROWS = 10_000;

export function boundsOf({ anchor, focus }: CellRange): { top: number; bottom: number; left: number; right: number } {
  return {
    top: Math.min(anchor.row, focus.row),
    bottom: Math.max(anchor.row, focus.row),
    left: Math.min(anchor.column, focus.column),
    right: Math.max(anchor.column, focus.column),
  };
}

/** Where a key moves the focus, or undefined for a key that does not. */
export function spotAfterKey(
  event: KeyboardEvent,
  { row, column }: Spot,
  result: ResultInfo,
  rowsInView: number,
): Spot | undefined {
  const isFar = event.ctrlKey || event.metaKey;
  const step = isFar ? Infinity : 1;
  const moves: Partial<Record<string, [rows: number, columns: number]>> = {
    ArrowUp: [-step, 0],
    ArrowDown: [step, 0],
    ArrowLeft: [0, -step],
    ArrowRight: [0, step],
    PageUp: [-rowsInView, 0],
    PageDown: [rowsInView, 0],
    Home: isFar ? [-Infinity, 0] : [0, -Infinity],
    End: isFar ? [Infinity, 0] : [0, Infinity],
  };
  const move = moves[event.key];
  const within = (index: number, count: number): number => Math.max(0, Math.min(index, count - 1));
  return move && { row: within(row + move[0], result.numRows), column: within(column + move[1], result.schema.length) };
}

/** One cell as its text; several as tab-separated lines, as a spreadsheet takes them. */
export async function copyRange(result: ResultInfo, range: CellRange): Promise<void> {
  const { top, bottom, left, right } = boundsOf(range);
  const [numRows, numColumns] = [bottom - top + 1, right - left + 1];
  if (numRows > MAX_COPIED_ROWS) {
    const message = `At most ${formatCount(MAX_COPIED_ROWS)} rows can be copied at once.`;
    throw new StudioError('LIMIT_EXCEEDED', { message, fix: 'Export the rows instead.' });
  }
  const page = await readPage(result, top, numRows);
  const textAt = (row: number, column: number): string => {
    const value = page.value(row, left + column);
    const text = value === null ? '' : cellText(value);
    return numRows * numColumns > 1 && /^"|[\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  const lines = Array.from({ length: numRows }, (_, row) =>
    Array.from({ length: numColumns }, (_, column) => textAt(row, column)).join('\t'),
  );
  copyText(lines.join('\n'), plural(numRows * numColumns, 'cell'));
}
