// Which types hold a number as it was written.
import type { ReaderSettings } from './reader-settings';

const MOST_DIGITS_OF_A_DOUBLE = 100;
/** Any number of this many digits comes back from a double unchanged. */
export const SAFE_DOUBLE_DIGITS = 15;

/** `1205` for `-0.012050e3`. */
function significantDigits(number: string): string {
  return number.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '');
}

/** Whether the nearest double, printed to as many digits, is the same number again. */
export function fitsDouble(number: string): boolean {
  if (number.length <= SAFE_DOUBLE_DIGITS && !/e/i.test(number)) return true;
  const [digits, nearest] = [significantDigits(number), Number(number)];
  if (digits === '') return true;
  if (!Number.isFinite(nearest) || digits.length > MOST_DIGITS_OF_A_DOUBLE) return false;
  return [String(nearest), nearest.toPrecision(digits.length)].some((text) => significantDigits(text) === digits);
}

/** How a number begins that may be beyond a double. Programs print their doubles with up to 17 digits, and those are not. */
const LONG_NUMBER = String.raw`-?(?:\d{16}|[1-9][\d.]{18}|0\.0*[1-9]\d{17}|[\d.]+[eE][-+]?\d{3})`;
const STARTS_LONG = new RegExp(`^${LONG_NUMBER}`);

export function isBeyondDouble(number: string): boolean {
  return STARTS_LONG.test(number) && !fitsDouble(number);
}

/** Whether a value that its column has to change is also rescued. A schema is the user's own word on what to keep. */
export function rescuesChanged({ detect, rescuedColumn, givenSchema }: ReaderSettings): boolean {
  return detect && rescuedColumn !== undefined && givenSchema === undefined;
}

export function fitsInteger(integer: string, bits: number): boolean {
  const value = BigInt(integer);
  return BigInt.asIntN(bits, value) === value;
}

/** `1001` for `1001`, `1001.0` and `1.001e3`; undefined for a fraction, and for a code such as `007`. */
export function wholeNumberOf(text: string): string | undefined {
  const [, sign, whole, fraction = '', exponent = '0'] =
    /^(-?)(0|[1-9]\d{0,19})(?:\.(\d{1,40}))?(?:e([-+]?\d{1,2}))?$/i.exec(text) ?? [];
  if (whole === undefined) return undefined;
  const digits = BigInt(`${sign}${whole}${fraction}`);
  const shift = Number(exponent) - fraction.length;
  const power = 10n ** BigInt(Math.abs(shift));
  if (shift >= 0) return String(digits * power);
  return digits % power === 0n ? String(digits / power) : undefined;
}

export const INTEGER_BITS: Readonly<Partial<Record<string, number>>> = {
  tinyint: 8,
  smallint: 16,
  int: 32,
  bigint: 64,
};

/** The most digits that a DOUBLE gives back. */
export const DOUBLE_DIGITS = 17;
