// Interval text, as literals, casts, triggers, watermarks and time windows spell it.
import { CALENDAR_INTERVAL, type DataType } from '../../core/data-type';
import { DAY_TIME_UNITS } from '../../core/ddl-parse';
import { StudioError } from '../../core/error';
import { MICROS_IN as MICROS_IN_DAY_TIME } from '../../core/value-text';
import { fail } from '../errors';
import type { LiteralValue } from '../plan/expression';

export const MICROS_IN = {
  week: 604_800_000_000n,
  ...MICROS_IN_DAY_TIME,
  millisecond: 1_000n,
  microsecond: 1n,
} as const;

export type IntervalUnit = keyof typeof MICROS_IN | 'year' | 'month';

export interface IntervalParts {
  readonly months: number;
  readonly days: number;
  readonly micros: bigint;
  readonly units: readonly IntervalUnit[];
}

export interface TypedValue {
  readonly type: DataType;
  readonly value: LiteralValue;
}

/** The unit that a word such as `Minutes` names. */
export function intervalUnit(word: string): IntervalUnit | undefined {
  const unit = word.toLowerCase().replace(/s$/, '');
  return unit === 'year' || unit === 'month' || Object.hasOwn(MICROS_IN, unit) ? (unit as IntervalUnit) : undefined;
}

function fractionMicros(digits = ''): bigint {
  return BigInt(digits.padEnd(6, '0').slice(0, 6));
}

/** Reads `1 day 2.5 seconds`, with or without `interval` in front. */
export function readIntervalParts(text: string): IntervalParts | undefined {
  const term = /([+-]?)\s*(\d{0,19})(?:\.(\d{0,9}))?\s+([a-z]+)(?:\s+|$)/y;
  const body = text
    .trim()
    .toLowerCase()
    .replace(/^interval\s+/, '');
  const parts = { months: 0, days: 0, micros: 0n, units: [] as IntervalUnit[] };
  do {
    const [, sign, whole = '', fraction, word = ''] = term.exec(body) ?? [];
    const unit = intervalUnit(word);
    if (!unit || (whole === '' && !fraction) || (fraction !== undefined && unit !== 'second')) return undefined;
    const direction = sign === '-' ? -1n : 1n;
    const amount = direction * BigInt(whole);
    if (unit === 'year' || unit === 'month') parts.months += Number(amount) * (unit === 'year' ? 12 : 1);
    else if (unit === 'week' || unit === 'day') parts.days += Number(amount) * (unit === 'week' ? 7 : 1);
    else parts.micros += amount * MICROS_IN[unit] + direction * fractionMicros(fraction);
    parts.units.push(unit);
  } while (term.lastIndex < body.length);
  const fits = (parts.months | 0) === parts.months && BigInt.asIntN(64, totalMicros(parts)) === totalMicros(parts);
  return fits ? parts : undefined;
}

export function totalMicros({ days, micros }: IntervalParts): bigint {
  return BigInt(days) * MICROS_IN.day + micros;
}

/** A length of time such as `2 seconds`. Months count as `daysInMonth` days where that is given, as in a watermark. */
export function parseDurationMicros(text: string, daysInMonth?: number): number {
  const parts = readIntervalParts(text);
  if (!parts || (parts.months !== 0 && daysInMonth === undefined)) {
    throw new StudioError('INVALID_INTERVAL_FORMAT', {
      message: parts ? `"${text}" has no fixed length, because months vary.` : `"${text}" is not a length of time.`,
      fix: 'Write a number, a space and a whole unit, such as "500 milliseconds" or "2 minutes".',
    });
  }
  return Number(totalMicros({ ...parts, days: parts.days + parts.months * (daysInMonth ?? 0) }));
}

export function calendarInterval({ months, days, micros }: IntervalParts): TypedValue {
  return { type: CALENDAR_INTERVAL, value: `${months} ${days} ${micros}` };
}

/** The value of `INTERVAL 1 DAY 2 HOURS`, whose type spans the units that it names. */
export function multiUnitInterval(text: string): TypedValue {
  const parts = readIntervalParts(text) ?? fail('INVALID_INTERVAL_FORMAT', `"${text}" is not an interval.`);
  const yearMonth = (['year', 'month'] as const).filter((unit) => parts.units.includes(unit));
  const named = parts.units.map((unit) => (unit === 'week' ? 'day' : unit.endsWith('second') ? 'second' : unit));
  const dayTime = DAY_TIME_UNITS.filter((unit) => named.includes(unit));
  if (yearMonth[0] && dayTime[0]) {
    fail('INVALID_INTERVAL_FORMAT', 'One interval cannot mix years or months with smaller units. Add two intervals.');
  }
  if (yearMonth[0]) {
    return {
      type: { kind: 'yearMonthInterval', from: yearMonth[0], to: yearMonth[1] ?? yearMonth[0] },
      value: parts.months,
    };
  }
  const type: DataType = { kind: 'dayTimeInterval', from: dayTime[0] ?? 'day', to: dayTime.at(-1) ?? 'second' };
  return { type, value: totalMicros(parts) };
}

/** The value of `INTERVAL '1 02:03' DAY TO MINUTE`. */
export function unitRangeInterval(text: string, from: IntervalUnit, to: IntervalUnit): TypedValue {
  const refuse = (): never =>
    fail('INVALID_INTERVAL_FORMAT', `"${text}" is not an interval of the form ${from} to ${to}.`);
  const [, sign = '', body = ''] = /^([+-]?)(.*)$/s.exec(text.trim()) ?? [];
  if (from === 'year' && to === 'month') {
    const [, years, months] = /^(\d{1,8})-(\d{1,2})$/.exec(body) ?? refuse();
    if (Number(months) > 11) refuse();
    const value = (sign === '-' ? -1 : 1) * (Number(years) * 12 + Number(months));
    return { type: { kind: 'yearMonthInterval', from, to }, value };
  }
  const position = (unit: string): number => DAY_TIME_UNITS.findIndex((known) => known === unit);
  if (position(from) < 0 || position(to) <= position(from)) {
    fail('INVALID_INTERVAL_FORMAT', `There is no interval from ${from} to ${to}.`);
  }
  const units = DAY_TIME_UNITS.slice(position(from), position(to) + 1);
  const pattern = units.map((unit, index) =>
    index === 0 ? '(\\d{1,12})' : `${unit === 'hour' ? ' ' : ':'}(\\d{1,2})`,
  );
  const [, ...amounts] =
    new RegExp(`^${pattern.join('')}${to === 'second' ? '(\\.\\d{1,9})?' : ''}$`).exec(body) ?? refuse();
  const terms = units.map((unit, index) => {
    if (index > 0 && Number(amounts[index]) >= (unit === 'hour' ? 24 : 60)) refuse();
    return `${sign}${amounts[index]}${unit === 'second' ? (amounts[index + 1] ?? '') : ''} ${unit}`;
  });
  return multiUnitInterval(terms.join(' '));
}
