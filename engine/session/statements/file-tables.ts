// Tables of plain files that are written here. Without a location, the files go in the table's own folder, and are dropped with it.
import { join } from 'node:path';
import { fullName } from '../../catalog/table-name';
import { partitionColumns } from '../../connectors/files/file-writer';
import { partitionLevelsIn } from '../../connectors/files/folder-layout';
import { declaredSchemaDdl } from '../../core/char';
import { type Schema, findField, sameName } from '../../core/data-type';
import { typeDdl } from '../../core/ddl';
import { parseSchema } from '../../core/ddl-parse';
import { StudioError } from '../../core/error';
import { isInside } from '../../core/fence';
import { rm } from '../../core/file-moves';
import { statIfExists } from '../../core/files';
import { present } from '../../core/invariants';
import { asNewColumns } from '../../delta';
import { type Query, UNWRITTEN, analyzeQuery, schemaOf } from '../../sql';
import type { ObjectName, StatementOf } from '../../sql/statements';
import { aliasOf, aliasedFrom, castOf, constantOf, derivedFrom, nameOf, selectOf } from '../../sql/tree';
import type { StatementContext } from '../context';
import { type FileWrite, writeFiles } from './file-writes';
import { type Found, checkFileColumns, requireSchema, scopeOf, tableNameOf } from './names';
import { unpairedFields } from './struct-fields';

type FileTable = Found & { kind: 'files' };

/** Any other would give files that the table's options cannot read. */
const OWN_OPTIONS = ['maxRecordsPerFile', 'compression'];

function refuseAppend(message: string, fix?: string): never {
  throw new StudioError('INCOMPATIBLE_DATA_FOR_TABLE', { message, fix });
}

/** The order in which the columns are read back. */
export function partitionsLast(schema: Schema, partitionBy: readonly string[] = []): Schema {
  const partitions = partitionColumns(schema, partitionBy);
  return [...schema.filter((column) => !partitions.includes(column)), ...partitions];
}

interface Shape {
  /** In the order that a query shows. */
  readonly columns: Schema;
  /** Absent where neither the catalog nor a folder names any. */
  readonly partitionBy?: readonly string[];
}

async function shapeOf(table: FileTable, { workspace }: StatementContext): Promise<Shape> {
  const partitionBy = table.partitionBy ?? (await partitionLevelsIn(await workspace.paths.resolve(table.location)));
  return { columns: partitionsLast(parseSchema(table.schema ?? '', { keepsLengths: true }), partitionBy), partitionBy };
}

/** The write, with the table's own columns, partitions and options. */
function fittedTo(table: FileTable, shape: Shape, given: Schema, write: FileWrite): FileWrite {
  const { columns, partitionBy = write.partitionBy } = shape;
  const namesOf = (schema: Schema): string => schema.map(({ name }) => name).join(', ');
  if (table.format !== write.format)
    refuseAppend(`The table has ${table.format} files, not ${write.format}.`, `Write with format("${table.format}").`);
  if (given.length !== columns.length || !columns.every(({ name }) => findField(given, name)))
    refuseAppend(`The table has the columns ${namesOf(columns)}, but the rows have ${namesOf(given)}.`);
  const misfit = columns.find(({ name, type }) => {
    const { missing, extra } = unpairedFields(present(findField(given, name)).type, type, name);
    return missing.length + extra.length > 0;
  });
  if (misfit) refuseAppend(`The rows have other fields in "${misfit.name}" than the table's ${typeDdl(misfit.type)}.`);
  if (write.partitionBy.length > 0 && !sameName(write.partitionBy.join(), partitionBy.join()))
    refuseAppend(`The table is partitioned by ${partitionBy.join(', ') || 'nothing'}.`);
  const own = Object.entries(write.options).filter(([key]) => OWN_OPTIONS.some((option) => sameName(option, key)));
  return { ...write, columns, partitionBy, options: { ...Object.fromEntries(own), ...table.options } };
}

async function checkLocation(
  table: FileTable,
  path: string | undefined,
  { workspace }: StatementContext,
): Promise<void> {
  const { paths } = workspace;
  if (path !== undefined && (await paths.resolve(path)) !== (await paths.resolve(table.location)))
    refuseAppend(`The table is at ${table.location}, not at ${path}.`, 'Leave the option path out.');
}

export async function saveFileTable(
  written: ObjectName,
  found: Found | undefined,
  write: FileWrite,
  context: StatementContext,
  { location, ...described }: Pick<StatementOf<'createTable'>, 'location' | 'comment' | 'properties'>,
): Promise<void> {
  const { catalog, paths } = context.workspace;
  if (found && found.kind !== 'files')
    throw new StudioError('DELTA_CANNOT_CHANGE_PROVIDER', {
      message: `${written.parts.join('.')} is a Delta table, so it takes no ${write.format} files.`,
    });
  const given = schemaOf(await analyzeQuery(write.query, context.resolver));
  if (found && write.mode === 'append') {
    await checkLocation(found, location, context);
    return writeFiles(found.location, fittedTo(found, await shapeOf(found, context), given, write), context);
  }
  const name = await tableNameOf(written, scopeOf(context));
  await requireSchema(name, written.span, context);
  const own = join(await catalog.schemaFolder(name), name.name);
  // A managed table is made anew, so no old partition may stay.
  const options = { ...write.options, partitionOverwriteMode: 'static' };
  const anew = { ...write, options, mode: found?.isManaged ? 'overwrite' : 'error' } as const;
  await writeFiles(location ?? own, location === undefined ? anew : write, context);
  await catalog.store.update(({ relations }) => {
    relations[fullName(name)] = {
      kind: 'files',
      format: write.format,
      location: paths.shown(location ?? own),
      schema: declaredSchemaDdl(partitionsLast(write.columns ?? asNewColumns(given), write.partitionBy)),
      partitionBy: [...write.partitionBy],
      options: write.options,
      ...described,
      isManaged: location === undefined || undefined,
    };
  });
  if (found?.isManaged && location !== undefined) {
    const former = await paths.resolve(found.location);
    if (!isInside(former, await paths.resolve(location))) await rm(former, { recursive: true, force: true });
  }
  catalog.announce();
}

/** CREATE TABLE … USING a format of files, with no location. */
export async function createFileTable(
  statement: StatementOf<'createTable'>,
  format: string,
  found: Found | undefined,
  context: StatementContext,
): Promise<void> {
  const { name, columns = [], partitionBy = [], options = {}, comment, properties } = statement;
  if (!statement.query && columns.length === 0)
    throw new StudioError('UNABLE_TO_INFER_SCHEMA', { message: 'The table needs columns, a query or a LOCATION.' });
  checkFileColumns(columns);
  const nulls = selectOf({
    items: columns.map((column) => aliasOf(castOf(constantOf(null), column.type), column.name)),
  });
  const query = statement.query ?? { kind: 'limit', child: nulls, limit: constantOf(0), span: UNWRITTEN };
  const write = { query, format, mode: 'overwrite', partitionBy, options } as const;
  await saveFileTable(name, found, statement.query ? write : { ...write, columns }, context, { comment, properties });
}

/** A table of one file has nowhere to put more. */
export async function asFolderOfFiles(
  found: Found | undefined,
  { workspace }: StatementContext,
): Promise<FileTable | undefined> {
  if (found?.kind !== 'files') return undefined;
  return (await statIfExists(await workspace.paths.resolve(found.location)))?.isDirectory() ? found : undefined;
}

/** INSERT INTO and insertInto, which give the table's columns in their order. */
export async function appendFiles(table: FileTable, query: Query, context: StatementContext): Promise<void> {
  const shape = await shapeOf(table, context);
  const { columns } = shape;
  const names = columns.map(({ name }) => name);
  const given = schemaOf(await analyzeQuery(query, context.resolver));
  if (given.length !== names.length)
    refuseAppend(`The table has ${names.length} columns, but the rows have ${given.length}.`);
  const items = columns.map(({ name, type }) => aliasOf(castOf(nameOf(name), type), name));
  const named = selectOf({ items, from: aliasedFrom(derivedFrom(query), 'inserted', names) });
  const write = { query: named, format: table.format, mode: 'append', partitionBy: [], options: {} } as const;
  await writeFiles(table.location, fittedTo(table, shape, columns, write), context);
}
