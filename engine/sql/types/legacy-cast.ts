// The casts that, without ANSI mode, do more than give NULL where ANSI mode fails.
import { BIGINT, type DataType, type DecimalType, INT, isFloating, isIntegral, isNumeric } from '../../core/data-type';
import { duckType, nullOf } from '../../core/duck-sql';
import { bitsOf } from './coercion';
import { fill, matches, once, trimBlanks, when } from './sql-text';
import { toText } from './to-text';

/** As Java narrows a whole number: only its last bits are kept. `whole` may be a HUGEINT. */
export function wrapped(whole: string, type: DataType): string {
  const half = 2n ** BigInt(bitsOf(type) - 1);
  return fill([whole], (value) => {
    const lastBits = `((CAST(${value} AS HUGEINT) + ${half}) & ${2n * half - 1n}) - ${half}`;
    return `coalesce(TRY_CAST(${value} AS ${duckType(type)}), CAST(${lastBits} AS ${duckType(type)}))`;
  });
}

/** As Java narrows a double: NaN is 0, and a value out of range is the nearest in range. */
export function saturated(value: string, type: DataType = BIGINT): string {
  const most = 2n ** BigInt(bitsOf(type) - 1) - 1n;
  const nearest = when(`isnan(${value})`, '0', `${value} > 0`, String(most), `${value} < 0`, String(-most - 1n));
  return `coalesce(TRY_CAST(${value} AS ${duckType(type)}), CAST(${nearest} AS ${duckType(type)}))`;
}

/** A fraction is cut off, and an exponent is not read. */
function wholeFromText(text: string, to: DataType): string {
  const parsed = (digits: string): string => `TRY_CAST(${digits} AS ${duckType(to)})`;
  const anySpelling = fill([trimBlanks(text)], (bare) =>
    when(
      matches(bare, String.raw`[+-]?\d+(\.\d*)?`),
      parsed(`split_part(${bare}, '.', 1)`),
      matches(bare, String.raw`[+-]?\.\d*`),
      parsed("'0'"),
    ),
  );
  return when(matches(text, String.raw`[+-]?\d+`), parsed(text), anySpelling);
}

/** Java gives an exponent to a decimal below a millionth, as in `0E-18`. */
export function legacyDecimalText(sql: string, type: DecimalType, timeZone: string): string {
  if (type.scale <= 6) return toText(sql, type, timeZone);
  return once(toText(sql, type, timeZone), (plain) => {
    const withExponent = once(`coalesce(nullif(ltrim(${plain}, '-0.'), ''), '0')`, (digits) => {
      const fraction = when(`length(${digits}) > 1`, `'.' || ${digits}[2:]`, "''");
      return `concat(${when(`starts_with(${plain}, '-')`, "'-'")}, ${digits}[1], ${fraction}, 'E', length(${digits}) - ${type.scale + 1})`;
    });
    return when(`starts_with(ltrim(${plain}, '-'), '0.000000')`, withExponent, plain);
  });
}

/** Undefined for the other casts. */
export function legacyCastSql(value: string, from: DataType, to: DataType): string | undefined {
  if (from.kind === 'date' && (isNumeric(to) || to.kind === 'boolean')) return nullOf(to);
  if (from.kind === 'timestamp' && to.kind === 'boolean') return `(epoch_us(${value}) <> 0)`;
  if (from.kind === 'boolean' && to.kind === 'timestamp') return `make_timestamptz(CAST(${value} AS BIGINT))`;
  if (isIntegral(from) && to.kind === 'binary') {
    const bits = bitsOf(from);
    return `unhex(lpad(hex(CAST(CAST(${value} AS HUGEINT) & ${2n ** BigInt(bits) - 1n} AS UBIGINT)), ${bits / 4}, '0'))`;
  }
  if (!isIntegral(to)) return undefined;
  if (from.kind === 'string') return wholeFromText(value, to);
  if (isFloating(from)) return wrapped(saturated(`trunc(${value})`, to.kind === 'bigint' ? to : INT), to);
  if (from.kind === 'decimal') return wrapped(`CAST(trunc(${value}) AS HUGEINT)`, to);
  return isIntegral(from) && bitsOf(from) > bitsOf(to) ? wrapped(value, to) : undefined;
}
