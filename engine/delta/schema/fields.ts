import { CHAR_TYPE, charLength } from '../../core/char';
import { type DataType, type Field, type Schema, structOf } from '../../core/data-type';

function childTypes(type: DataType): DataType[] {
  if (type.kind === 'array') return [type.element];
  if (type.kind === 'map') return [type.key, type.value];
  return type.kind === 'struct' ? type.fields.map((member) => member.type) : [];
}

export function containsType(type: DataType, test: (type: DataType) => boolean): boolean {
  return test(type) || childTypes(type).some((child) => containsType(child, test));
}

/** The schema itself, and the fields of every struct within it. */
export function allStructs(schema: Schema): Schema[] {
  const within = (type: DataType): Schema[] => [
    ...(type.kind === 'struct' ? [type.fields] : []),
    ...childTypes(type).flatMap(within),
  ];
  return within(structOf(schema));
}

export function allFields(schema: Schema): Field[] {
  return allStructs(schema).flat();
}

/** Changes every field at every depth, parents first. */
export function mapFields(schema: Schema, change: (member: Field) => Field): Schema {
  const mapType = (type: DataType): DataType => {
    if (type.kind === 'array') return { ...type, element: mapType(type.element) };
    if (type.kind === 'map') return { ...type, key: mapType(type.key), value: mapType(type.value) };
    return type.kind === 'struct' ? structOf(mapFields(type.fields, change)) : type;
  };
  return schema.map((member) => {
    const changed = change(member);
    return { ...changed, type: mapType(changed.type) };
  });
}

function nullableType(type: DataType): DataType {
  if (type.kind === 'array') return { ...type, element: nullableType(type.element), containsNull: true };
  return type.kind === 'map' ? { ...type, value: nullableType(type.value), valueContainsNull: true } : type;
}

/** The schema without Delta's own field metadata, which must not travel from one table to another. */
export function withoutDeltaMetadata(schema: Schema): Schema {
  return mapFields(schema, ({ metadata, ...member }) => {
    const keys = charLength({ ...member, metadata }) === undefined ? ['comment'] : ['comment', CHAR_TYPE];
    const kept = Object.entries(metadata ?? {}).filter(([key]) => keys.includes(key));
    return kept.length === 0 ? member : { ...member, metadata: Object.fromEntries(kept) };
  });
}

/** The columns that a table gets from a query: all nullable, as in Delta. */
export function asNewColumns(schema: Schema): Schema {
  return mapFields(withoutDeltaMetadata(schema), (member) => ({
    ...member,
    type: nullableType(member.type),
    nullable: true,
  }));
}
