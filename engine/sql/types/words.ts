// Fixed-width unsigned arithmetic in SQL, for the hashes that DuckDB lacks.
import { lambda, once } from './sql-text';

/** Words are unsigned, and held in a type twice as wide as the widest, so that a product never overflows. */
export function word(value: bigint | string): string {
  return `CAST(${typeof value === 'bigint' ? `'${value}'` : value} AS UHUGEINT)`;
}

export function arithmeticIn(bits: number): {
  times(value: string, factor: bigint): string;
  plus(...values: string[]): string;
  rotate(value: string, places: number): string;
  fold(value: string, places: number): string;
} {
  const mask = word(2n ** BigInt(bits) - 1n);
  return {
    times: (value, factor) => `(${value} * ${word(factor)} & ${mask})`,
    plus: (...values) => `(${values.join(' + ')} & ${mask})`,
    // Multiplying by 2^bits + 1 puts two copies side by side, and the rotation is a slice of them.
    rotate: (value, places) =>
      `((${value} * ${word(2n ** BigInt(bits) + 1n)} >> ${word(BigInt(bits - places))}) & ${mask})`,
    fold: (value, places) => once(value, (known) => `xor(${known}, ${known} >> ${word(BigInt(places))})`),
  };
}

export function reduce(list: string, start: string, step: (total: string, item: string) => string): string {
  return `list_reduce(${list}, ${lambda(step)}, ${start})`;
}
