import { type DataType, type Schema, findField, isNested, sameName, simpleString } from '../core/data-type';
import { duckType, nullOf, quoteName, quoteText } from '../core/duck-sql';
import { StudioError } from '../core/error';
import { widensTo } from '../core/type-widening';
import type { PreparedFile } from './files/prepare';
import { checkColumnCount } from './limits';
import { parquetSchema } from './parquet-schema';
import type { FormatReader, RawRows } from './raw-rows';
import type { ReaderSettings } from './reader-settings';
import { mergeFields } from './type-merging';

/** SQL for a value in the schema's type, or undefined when Spark cannot read it as that. */
function adapt(sql: string, from: DataType, to: DataType, depth = 0): string | undefined {
  const item = `item${depth}`;
  const each = (list: string, inner: DataType, wanted: DataType): string | undefined => {
    const body = adapt(item, inner, wanted, depth + 1);
    return body && `list_transform(${list}, lambda ${item}: ${body})`;
  };
  if (simpleString(from) === simpleString(to)) return `CAST(${sql} AS ${duckType(to)})`;
  if (from.kind === 'array' && to.kind === 'array') return each(sql, from.element, to.element);
  if (from.kind === 'map' && to.kind === 'map') {
    const [keys, values] = [
      each(`map_keys(${sql})`, from.key, to.key),
      each(`map_values(${sql})`, from.value, to.value),
    ];
    return keys && values && `map(${keys}, ${values})`;
  }
  if (from.kind === 'struct' && to.kind === 'struct') {
    const members = to.fields.map(({ name, type }) => {
      const source = findField(from.fields, name);
      const value = source
        ? adapt(`struct_extract(${sql}, ${quoteText(source.name)})`, source.type, type, depth)
        : nullOf(type);
      return value && `${quoteName(name)} := ${value}`;
    });
    return members.includes(undefined)
      ? undefined
      : `CASE WHEN ${sql} IS NOT NULL THEN struct_pack(${members.join(', ')}) END`;
  }
  if (from.kind === 'binary' && to.kind === 'string') return `try(decode(${sql}))`;
  if (from.kind === 'string' && to.kind === 'binary') return `encode(${sql})`;
  const areTimes = from.kind.startsWith('timestamp') && to.kind.startsWith('timestamp');
  return areTimes || (!isNested(from) && widensTo(from, to)) ? `CAST(${sql} AS ${duckType(to)})` : undefined;
}

function hasMoreFields(from: DataType, to: DataType): boolean {
  if (from.kind === 'array' && to.kind === 'array') return hasMoreFields(from.element, to.element);
  if (from.kind === 'map' && to.kind === 'map') return hasMoreFields(from.value, to.value);
  if (from.kind !== 'struct' || to.kind !== 'struct') return false;
  return from.fields.some(({ name, type }) => {
    const kept = findField(to.fields, name);
    return !kept || hasMoreFields(type, kept.type);
  });
}

function rawRows(file: PreparedFile, stored: Schema, columns: Schema, settings: ReaderSettings): RawRows {
  const aliases = stored.map((_, position) => `p${position}`);
  const whollyRead = new Set<number>();
  const values = columns.map(({ name, type }) => {
    const position = stored.findIndex((other) =>
      settings.caseSensitive ? other.name === name : sameName(other.name, name),
    );
    const source = stored[position];
    if (!source) return nullOf(type);
    const value = adapt(`p${position}`, source.type, type);
    if (value && !hasMoreFields(source.type, type)) whollyRead.add(position);
    if (value || settings.rescuedColumn) return value ?? nullOf(type);
    throw new StudioError('FAILED_READ_FILE.PARQUET_COLUMN_DATA_TYPE_MISMATCH', {
      message: `The column "${name}" is ${simpleString(source.type)} in the file, and ${simpleString(type)} in the schema.`,
      fix: 'Correct the schema, or set rescuedDataColumn to keep such values aside.',
    });
  });
  const rest = stored.flatMap(({ name }, position) =>
    whollyRead.has(position) ? [] : [`${quoteText(`${JSON.stringify(name)}:`)} || to_json(p${position})`],
  );
  return {
    file,
    path: file.readPath,
    from: (paths) => `read_parquet(${paths}, hive_partitioning = false) AS records(${aliases.join(', ')})`,
    layout: simpleString({ kind: 'struct', fields: stored }),
    row: {
      values,
      extra: settings.rescuedColumn && rest.length > 0 ? `nullif(concat_ws(',', ${rest.join(', ')}), '')` : undefined,
    },
    convert: (value) => ({ value }),
    firstLine: 1,
    isExact: true,
    mayEvolve: rest.length > 0,
    detected: [],
  };
}

export const parquetReader: FormatReader = {
  async infer(files, _known, _maxRows, context) {
    const schemas = await context.forEachFile(files, ({ readPath }) => parquetSchema(readPath, context));
    const columns = mergeFields(schemas.flat(), { caseSensitive: false });
    checkColumnCount(columns.length);
    return columns;
  },

  open: (files, columns, _exact, context) =>
    context.forEachFile(files, async (file) =>
      rawRows(file, await parquetSchema(file.readPath, context), columns, context.settings),
    ),
};
