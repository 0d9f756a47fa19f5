// How the types seen in different rows and files combine into one.
import {
  DOUBLE,
  type DataType,
  type Field,
  MAX_DECIMAL_PRECISION,
  STRING,
  type Schema,
  TIMESTAMP,
  arrayOf,
  decimal,
  isFloating,
  isIntegral,
  isNumeric,
  mapOf,
  structOf,
} from '../core/data-type';
import { asDecimal, widensTo } from '../core/type-widening';
import { type ReaderSettings, nameKey } from './reader-settings';

type Naming = Pick<ReaderSettings, 'caseSensitive'>;

function mergeNumbers(left: DataType, right: DataType): DataType {
  if (isFloating(left) || isFloating(right)) return DOUBLE;
  const [a, b] = [asDecimal(left), asDecimal(right)];
  if (isIntegral(left) && isIntegral(right)) return a.precision > b.precision ? left : right;
  const scale = Math.max(a.scale, b.scale);
  const precision = Math.max(a.precision - a.scale, b.precision - b.scale) + scale;
  return precision > MAX_DECIMAL_PRECISION ? DOUBLE : decimal(precision, scale);
}

/** The narrowest type that holds both; STRING when they conflict. */
export function mergeTypes(left: DataType, right: DataType, naming: Naming): DataType {
  if (right.kind === 'void') return left;
  if (left.kind === 'void') return right;
  if (left.kind === 'struct' && right.kind === 'struct')
    return structOf(mergeFields([...left.fields, ...right.fields], naming));
  if (left.kind === 'array' && right.kind === 'array') return arrayOf(mergeTypes(left.element, right.element, naming));
  if (left.kind === 'map' && right.kind === 'map') {
    return mapOf(mergeTypes(left.key, right.key, naming), mergeTypes(left.value, right.value, naming));
  }
  if (left.kind === right.kind && left.kind !== 'decimal') return left;
  if (isNumeric(left) && isNumeric(right)) return mergeNumbers(left, right);
  return [left.kind, right.kind].sort().join() === 'date,timestamp' ? TIMESTAMP : STRING;
}

/** One field for each name, in the order and spelling of its first appearance. */
export function mergeFields(fields: Schema, naming: Naming): Field[] {
  const byKey = new Map<string, Field>();
  for (const next of fields) {
    const key = nameKey(next.name, naming);
    const known = byKey.get(key);
    byKey.set(key, known ? { ...known, type: mergeTypes(known.type, next.type, naming) } : next);
  }
  return [...byKey.values()];
}

/** `known` with the fields that only `seen` has, at any depth. With `widen`, numbers may also grow, where no value is lost. */
export function evolveFields(known: Schema, seen: Schema, widen: boolean): Field[] {
  const keyOf = ({ name }: Field): string => nameKey(name, { caseSensitive: false });
  const seenByKey = new Map(seen.map((member) => [keyOf(member), member.type]));
  const evolve = (type: DataType, other: DataType | undefined): DataType => {
    if (type.kind === 'struct' && other?.kind === 'struct')
      return structOf(evolveFields(type.fields, other.fields, widen));
    if (type.kind === 'array' && other?.kind === 'array') return arrayOf(evolve(type.element, other.element));
    const wider = widen && other && isNumeric(type) && isNumeric(other) ? mergeNumbers(type, other) : type;
    return other && !widensTo(other, type) && widensTo(type, wider) ? wider : type;
  };
  const knownKeys = new Set(known.map(keyOf));
  return [
    ...known.map((member) => ({ ...member, type: evolve(member.type, seenByKey.get(keyOf(member))) })),
    ...seen.filter((member) => !knownKeys.has(keyOf(member))),
  ];
}
