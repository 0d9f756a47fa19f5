import { useEffect, useState } from 'react';
import type { ErrorData, ResultInfo } from '../../engine/api/contract';
import { call, errorData } from '../api/engine';
import { type CellValue, Page } from './arrow-values';

const PAGE_ROWS = 256;
const MAX_KEPT_PAGES = 24;

export interface Pages {
  /** The result that the pages are from. It trails the one asked for until that has rows to show. */
  readonly result: ResultInfo;
  readonly pages: ReadonlyMap<number, Page>;
  readonly error?: ErrorData;
}

export async function readPage(
  { id, schema }: ResultInfo,
  offset: number,
  limit: number,
  signal?: AbortSignal,
): Promise<Page> {
  return new Page(await call('resultPage', { id, offset, limit }, signal), schema);
}

/** Undefined while the row's page has not arrived. */
export function valueIn({ pages }: Pages, row: number, column: number): CellValue | undefined {
  return pages.get(Math.floor(row / PAGE_ROWS))?.value(row % PAGE_ROWS, column);
}

/** Keeps the rows from `first` to `last` loaded, one page at a time. */
export function usePages(result: ResultInfo, first: number, last: number): Pages {
  const [state, setState] = useState<Pages>({ result, pages: new Map() });
  const isCurrent = state.result.id === result.id;
  const pageOf = (row: number): number => Math.floor(Math.max(0, Math.min(row, result.numRows - 1)) / PAGE_ROWS);
  const wanted = [first, last, last + PAGE_ROWS / 4, first - PAGE_ROWS / 4].map(pageOf);
  const missing = wanted.find((page) => !isCurrent || !state.pages.has(page));

  useEffect(() => {
    if (missing === undefined) return;
    const caller = new AbortController();
    readPage(result, missing * PAGE_ROWS, PAGE_ROWS, caller.signal).then(
      (page) =>
        caller.signal.aborted ||
        setState((before) => {
          const kept = before.result.id === result.id ? [...before.pages].slice(-MAX_KEPT_PAGES) : [];
          return { result, pages: new Map([...kept, [missing, page]]) };
        }),
      (thrown: unknown) => caller.signal.aborted || setState({ result, pages: new Map(), error: errorData(thrown) }),
    );
    return () => caller.abort();
  }, [result, missing]);

  return state;
}
