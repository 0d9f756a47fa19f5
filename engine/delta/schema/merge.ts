import {
  type DataType,
  type Schema,
  findField,
  isIntegral,
  sameType,
  simpleString,
  structOf,
} from '../../core/data-type';
import { StudioError } from '../../core/error';
import { asNewColumns } from './fields';
import type { Layout } from './layout';

const WIDENING = ['tinyint', 'smallint', 'int'];

export interface MergeRules {
  /** Whether values of one type may be stored as another that stays as it is. */
  canCast(from: DataType, to: DataType): boolean;
  /** Whether TINYINT and SMALLINT columns may grow, up to INT. */
  readonly widen: boolean;
}

export interface MergedSchema {
  readonly schema: Schema;
  /** Dotted names of the columns and fields that are new or wider. */
  readonly changed: readonly string[];
}

/** The table's schema with what `incoming` adds to it, matched by name. */
export function mergeSchemas(table: Schema, incoming: Schema, rules: MergeRules): MergedSchema {
  const changed: string[] = [];
  const mergeType = (own: DataType, other: DataType, path: string): DataType => {
    if (own.kind === 'struct' && other.kind === 'struct')
      return structOf(mergeFields(own.fields, other.fields, `${path}.`));
    if (own.kind === 'array' && other.kind === 'array')
      return { ...own, element: mergeType(own.element, other.element, path) };
    if (own.kind === 'map' && other.kind === 'map') {
      return { ...own, key: mergeType(own.key, other.key, path), value: mergeType(own.value, other.value, path) };
    }
    if (other.kind === 'void' || sameType(own, other)) return own;
    const [ownRank, otherRank] = [WIDENING.indexOf(own.kind), WIDENING.indexOf(other.kind)];
    if (ownRank >= 0 && otherRank > ownRank && rules.widen) {
      changed.push(path);
      return other;
    }
    if ((otherRank >= 0 && ownRank > otherRank) || rules.canCast(other, own)) return own;
    throw new StudioError('DELTA_FAILED_TO_MERGE_FIELDS', {
      message: `The column "${path}" is ${simpleString(own)} in the table, but ${simpleString(other)} in the data.`,
    });
  };
  const mergeFields = (own: Schema, other: Schema, prefix: string): Schema => {
    const kept = own.map((member) => {
      const match = findField(other, member.name);
      return match ? { ...member, type: mergeType(member.type, match.type, prefix + member.name) } : member;
    });
    const added = other.filter(({ name }) => !findField(own, name));
    changed.push(...added.map(({ name }) => prefix + name));
    return [...kept, ...asNewColumns(added)];
  };
  return { schema: mergeFields(table, incoming, ''), changed };
}

function holds(reader: DataType, written: DataType): boolean {
  if (reader.kind === 'array' && written.kind === 'array') return holds(reader.element, written.element);
  if (reader.kind === 'map' && written.kind === 'map') {
    return holds(reader.key, written.key) && holds(reader.value, written.value);
  }
  if (reader.kind === 'struct' && written.kind === 'struct') {
    return written.fields.every(({ name, type }) => {
      const match = findField(reader.fields, name);
      return match !== undefined && holds(match.type, type);
    });
  }
  const rank = ({ kind }: DataType): number => [...WIDENING, 'bigint'].indexOf(kind);
  return sameType(reader, written) || (isIntegral(written) && rank(reader) > rank(written));
}

/** Whether files written under one layout can be read under another with nothing lost. */
export function canRead(reader: Layout, written: Layout): boolean {
  const physical = ({ columns }: Layout): DataType => structOf(columns.map((column) => column.physical));
  const partitioning = ({ partitionColumns }: Layout): string =>
    partitionColumns.map((column) => column.physical.name).join();
  return (
    partitioning(reader) === partitioning(written) &&
    holds(physical(reader), physical(written)) &&
    holds(structOf(reader.schema), structOf(written.schema))
  );
}
