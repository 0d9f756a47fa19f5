import { randomUUID } from 'node:crypto';
import type { Field, Schema } from '../../core/data-type';
import type { Metadata } from '../log/actions';
import { MAPPING_MODE } from '../properties';
import { allFields, mapFields } from './fields';

export type MappingMode = 'none' | 'name' | 'id';

const PHYSICAL_NAME = 'delta.columnMapping.physicalName';
const NEEDS_MAPPING = /[ ,;{}()\n\t=]/;
const COLUMN_ID = 'delta.columnMapping.id';

export function mappingMode({ configuration }: Metadata): MappingMode {
  const mode = configuration[MAPPING_MODE]?.toLowerCase();
  return mode === 'name' || mode === 'id' ? mode : 'none';
}

export function columnId({ metadata }: Field): number | undefined {
  const id = metadata?.[COLUMN_ID];
  return typeof id === 'number' ? id : undefined;
}

/** The schema under the names that data files, statistics and partition values use. */
export function physicalSchema(schema: Schema, mode: MappingMode): Schema {
  if (mode === 'none') return schema;
  return mapFields(schema, (member) => ({ ...member, name: String(member.metadata?.[PHYSICAL_NAME] ?? member.name) }));
}

/** Whether some name is one that Delta stores only with column mapping. */
export function needsMapping(schema: Schema): boolean {
  return allFields(schema).some(({ name }) => NEEDS_MAPPING.test(name));
}

/**
 * Gives an id and a physical name to each field that lacks them.
 * `keepNames` is for columns that files already hold under their own names.
 */
export function assignMapping(schema: Schema, lastId: number, keepNames: boolean): { schema: Schema; lastId: number } {
  let id = allFields(schema).reduce((most, member) => Math.max(most, columnId(member) ?? 0), lastId);
  const mapped = mapFields(schema, (member) => {
    if (columnId(member) !== undefined) return member;
    const physicalName = keepNames && !NEEDS_MAPPING.test(member.name) ? member.name : `col-${randomUUID()}`;
    return { ...member, metadata: { ...member.metadata, [COLUMN_ID]: ++id, [PHYSICAL_NAME]: physicalName } };
  });
  return { schema: mapped, lastId: id };
}
