// Lengths of time as Spark spells them, such as `10 minutes`.
const MS_IN = {
  millisecond: 1n,
  second: 1000n,
  minute: 60_000n,
  hour: 3_600_000n,
  day: 86_400_000n,
  week: 604_800_000n,
};

export type Unit = keyof typeof MS_IN;
export const UNITS = Object.keys(MS_IN) as Unit[];

/** Undefined for any spelling but a whole number and one unit. */
export function partsOfDuration(text: string): { amount: string; unit: Unit } | undefined {
  const [, amount, word] = /^(\d+) ([a-z]+?)s?$/.exec(text) ?? [];
  const unit = UNITS.find((known) => known === word);
  return amount === undefined || !unit ? undefined : { amount, unit };
}

/** Spark takes whole numbers, so 1.5 hours is `90 minutes`. Undefined unless it is a whole number of milliseconds. */
export function durationText(amount: string, unit: Unit): string | undefined {
  const [, whole = '', fraction = ''] = /^\s*(\d*)\.?(\d*)\s*$/.exec(amount) ?? [];
  if (whole + fraction === '') return undefined;
  const scaledMs = BigInt(whole + fraction) * MS_IN[unit];
  const sizeOf = (one: Unit): bigint => MS_IN[one] * 10n ** BigInt(fraction.length);
  const fitting = UNITS.findLast((one) => MS_IN[one] <= MS_IN[unit] && scaledMs % sizeOf(one) === 0n);
  if (!fitting) return undefined;
  const count = scaledMs / sizeOf(fitting);
  return `${count} ${fitting}${count === 1n ? '' : 's'}`;
}
