// Long runs of small blocking steps, such as over the files of a crowded zone, that let the event loop turn.
import { setImmediate } from 'node:timers/promises';

const SLICE_MS = 8;
const ITEMS_BETWEEN_LOOKS = 64;
const ITEMS_SORTED_AT_ONCE = 4096;
let sliceEndsMs = 0;
let pause: Promise<void> | undefined;

export function turnIsOver(): boolean {
  return performance.now() >= sliceEndsMs;
}

/** Await it between steps: every few milliseconds it lets the event loop turn. */
export function takeTurns(): Promise<void> | undefined {
  if (!turnIsOver()) return undefined;
  return (pause ??= setImmediate().then(() => {
    pause = undefined;
    sliceEndsMs = performance.now() + SLICE_MS;
  }));
}

export async function eachInTurns<Item>(
  items: Iterable<Item>,
  visit: (item: Item) => void,
  signal?: AbortSignal,
): Promise<void> {
  let numSeen = 0;
  for (const item of items) {
    visit(item);
    if (++numSeen % ITEMS_BETWEEN_LOOKS === 0 && turnIsOver()) {
      await takeTurns();
      signal?.throwIfAborted();
    }
  }
}

export async function mapInTurns<Item, Result>(
  items: Iterable<Item>,
  map: (item: Item) => Result,
  signal?: AbortSignal,
): Promise<Result[]> {
  const results: Result[] = [];
  await eachInTurns(items, (item) => results.push(map(item)), signal);
  return results;
}

export async function filterInTurns<Item>(items: Iterable<Item>, keeps: (item: Item) => boolean): Promise<Item[]> {
  const kept: Item[] = [];
  await eachInTurns(items, (item) => keeps(item) && kept.push(item));
  return kept;
}

/** The first `limit` in the given order. Sorting again what is already in order takes one pass. */
export async function sortInTurns<Item>(
  items: readonly Item[],
  compare: (left: Item, right: Item) => number,
  limit = Infinity,
): Promise<Item[]> {
  let sorted: Item[] = [];
  for (let start = 0; start < items.length; start += ITEMS_SORTED_AT_ONCE) {
    if (start > 0) await takeTurns();
    sorted = sorted
      .concat(items.slice(start, start + ITEMS_SORTED_AT_ONCE))
      .sort(compare)
      .slice(0, limit);
  }
  return sorted;
}
