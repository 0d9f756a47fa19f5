export function median(values: readonly number[]) {
  return [...values].sort((a, b) => a - b)[Math.floor(values.length / 2)]!;
}

/** Fails the benchmark when a ratio is over its limit. */
export function checkRatio(label: string, ratio: number, limit: number) {
  console.log(`${label}: ${ratio.toFixed(2)} (limit ${limit})`);
  if (ratio > limit) process.exitCode = 1;
}
