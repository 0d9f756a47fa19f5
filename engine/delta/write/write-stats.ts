// Turns the statistics that DuckDB reports for a Parquet file into Delta's.
import { type DataType, type Schema, isFloating, isNumeric } from '../../core/data-type';
import { quoteName } from '../../core/duck-sql';

type Entries<Value> = readonly { readonly key: string; readonly value: Value }[];
export type ColumnStatistics = Entries<Entries<string>>;
type Leaf = Readonly<Record<string, string | undefined>>;

const STRING_PREFIX_LENGTH = 32;
const LAST_CHARACTER = '\u{10ffff}';

function stringBound(text: string, isMax: boolean): string | undefined {
  const characters = [...text];
  if (characters.length <= STRING_PREFIX_LENGTH) return text;
  const prefix = characters.slice(0, STRING_PREFIX_LENGTH).join('');
  if (!isMax) return prefix;
  return characters[STRING_PREFIX_LENGTH] === LAST_CHARACTER ? undefined : prefix + LAST_CHARACTER;
}

/** Delta keeps milliseconds. The maximum is rounded up, so that it stays a bound for readers that do not allow for that. */
function timestampBound(text: string, isMax: boolean, zone: string): string | undefined {
  const [, day, time, fraction = ''] = /^(\d{4}-\d\d-\d\d) (\d\d:\d\d:\d\d)(?:\.(\d+))?(?:\+00)?$/.exec(text) ?? [];
  if (day === undefined) return undefined;
  const millis = (isMax ? Math.ceil : Math.floor)(Number(fraction.padEnd(6, '0')) / 1000);
  const rounded = new Date(Date.parse(`${day}T${time}Z`) + millis).toISOString();
  return rounded.startsWith('+') ? undefined : rounded.replace('Z', zone);
}

/** JSON text, because a long or a decimal would lose digits as a JavaScript number. */
function boundJson(leaf: Leaf, type: DataType, isMax: boolean): string | undefined {
  const text = isMax ? leaf.max : leaf.min;
  if (text === undefined || leaf.has_nan === 'true') return undefined;
  if (isFloating(type)) {
    const value = type.kind === 'float' ? Math.fround(Number(text)) : Number(text);
    return Number.isFinite(value) ? String(value) : undefined;
  }
  if (isNumeric(type)) return text.replace(/^(-?)\./, '$10.');
  let bound: string | undefined;
  if (type.kind === 'string') bound = stringBound(text, isMax);
  if (type.kind === 'date' && /^\d{4}-\d\d-\d\d$/.test(text)) bound = text;
  if (type.kind.startsWith('timestamp')) bound = timestampBound(text, isMax, type.kind === 'timestamp' ? 'Z' : '');
  return bound === undefined ? undefined : JSON.stringify(bound);
}

export function statsJson(
  physical: Schema,
  numRecords: number,
  reported: ColumnStatistics,
  maxColumns: number,
): string {
  const leaves = new Map<string, Leaf>(
    reported.map(({ key, value }) => [key, Object.fromEntries(value.map((entry) => [entry.key, entry.value]))]),
  );
  const section = (valueOf: (leaf: Leaf, type: DataType) => string | undefined): string => {
    let remaining = maxColumns;
    const objectOf = (fields: Schema, prefix: string): string => {
      const members = fields.flatMap(({ name, type }) => {
        const path = prefix + quoteName(name);
        const leaf = type.kind !== 'struct' && remaining-- > 0 ? leaves.get(path) : undefined;
        const json = type.kind === 'struct' ? objectOf(type.fields, `${path}.`) : leaf && valueOf(leaf, type);
        return json === undefined || json === '{}' ? [] : [`${JSON.stringify(name)}:${json}`];
      });
      return `{${members.join(',')}}`;
    };
    return objectOf(physical, '');
  };
  const [min, max] = [false, true].map((isMax) => section((leaf, type) => boundJson(leaf, type, isMax)));
  return `{"numRecords":${numRecords},"minValues":${min},"maxValues":${max},"nullCount":${section((leaf) => leaf.null_count)}}`;
}
