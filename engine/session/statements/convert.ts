import { join } from 'node:path';
import { defaultProperties } from '../../catalog/settings';
import { fullName } from '../../catalog/table-name';
import { STRING, type Schema, field, findField, sameName } from '../../core/data-type';
import { parseSchema } from '../../core/ddl-parse';
import { quoteReadPaths } from '../../core/duck-sql';
import { StudioError, notSupportedYet } from '../../core/error';
import { statIfExists } from '../../core/files';
import { holdsVariant } from '../../core/nested-sql';
import { Options } from '../../core/options';
import { type DeltaTable, type ParquetFile, convertToDelta } from '../../delta';
import { fileFilter } from '../../ingest/files/file-filter';
import { type ListedFile, listFiles } from '../../ingest/files/listing';
import { parquetSchema } from '../../ingest/parquet/schema';
import { partitionValue, partitionsOf } from '../../ingest/partitions';
import { Staging } from '../../ingest/staging/staging';
import { offeredFields } from '../../ingest/stored-types';
import { fail } from '../../sql';
import type { StatementOf } from '../../sql/statements';
import type { StatementContext } from '../context';
import { pathOf, requireObject, scopeOf, shownName } from './names';

const FILE_FORMAT = /^(csv|json|text|orc|avro|xml|iceberg)$/i;

const COPY_INSTEAD = 'Copy the files into a table with CREATE TABLE … AS SELECT.';

type Convert = StatementOf<'convert'>;

/** What the catalog knows of a table of Parquet files. */
interface Declared {
  readonly schema: Schema;
  readonly comment?: string;
  readonly properties?: Readonly<Record<string, string>>;
}

async function dataFilesOf({ folder }: DeltaTable, timeZone: string): Promise<ListedFile[]> {
  if (!(await statIfExists(folder))?.isDirectory()) fail('PATH_NOT_FOUND', `There is no folder ${folder}.`);
  if (await statIfExists(join(folder, '_spark_metadata'))) {
    throw notSupportedYet('Converting a folder that a stream of Spark writes', {
      fix: 'Convert it on Spark, which knows which of its files count.',
    });
  }
  const whySkipped = fileFilter(new Options(), { recursive: true, timeZone });
  const listed = await listFiles(folder);
  const linked = listed.find(({ leadsOutside }) => leadsOutside);
  if (linked) fail('PATH_NOT_ALLOWED', `${linked.path} is a link to a file outside ${folder}.`);
  const files = listed.filter((file) => whySkipped(file) === undefined);
  return files.length > 0 ? files : fail('DELTA_EMPTY_DIRECTORY', `There is no data file in ${folder}.`);
}

function checkFolders(path: string, partitionFields: Schema): void {
  const names = partitionsOf(path).map(({ name }) => name);
  const wanted = `the table is to be partitioned by (${partitionFields.map(({ name }) => name).join(', ')})`;
  if (names.length !== partitionFields.length)
    fail(
      'DELTA_UNEXPECTED_NUM_PARTITION_COLUMNS_FROM_FILE_NAME',
      `${path} lies in folders for (${names.join(', ')}), but ${wanted}.`,
    );
  if (!partitionFields.every(({ name }, level) => sameName(name, names[level] ?? '')))
    fail(
      'DELTA_UNEXPECTED_PARTITION_COLUMN_FROM_FILE_NAME',
      `${path} lies in folders for (${names.join(', ')}), but ${wanted}.`,
    );
}

/** The files stay as they are, so each of their types must be one that other engines read. */
async function checkPortable({ compute, folder }: DeltaTable, files: readonly ListedFile[]): Promise<void> {
  const paths = quoteReadPaths(files.map(({ path }) => join(folder, path)));
  const [found] = await compute.records<{ name: string }>(
    `SELECT name FROM parquet_schema(${paths}) WHERE regexp_matches(logical_type, 'NANOS=NanoSeconds|^UUID|^Null|^TimeType|^Geo') LIMIT 1`,
  );
  if (!found) return;
  throw new StudioError('DELTA_UNSUPPORTED_DATA_TYPES', {
    message: `The column "${found.name}" holds nanoseconds, times of day, UUIDs, geometry or only NULL, in a form that Delta does not have.`,
    fix: COPY_INSTEAD,
  });
}

async function storedSchema(
  { compute, folder }: DeltaTable,
  { path }: ListedFile,
  signal?: AbortSignal,
): Promise<Schema> {
  const staging = new Staging(compute);
  const { stored } = await parquetSchema(join(folder, path), { compute, staging, signal }).finally(() =>
    staging.discard(),
  );
  const variant = stored.find(({ type }) => holdsVariant(type));
  if (!variant) return stored;
  throw notSupportedYet(`Converting files with the VARIANT column "${variant.name}"`, { fix: COPY_INSTEAD });
}

async function convertFolder(
  table: DeltaTable,
  statement: Convert,
  declared: Declared | undefined,
  context: StatementContext,
): Promise<void> {
  if (await table.latest()) return;
  const { session, signal } = context;
  const { timeZone } = session;
  const listed = await dataFilesOf(table, timeZone);
  const levels = declared ? partitionsOf(listed[0]?.path ?? '') : [];
  const partitionFields =
    statement.partitionFields ??
    levels.map(({ name }) => findField(declared?.schema ?? [], name) ?? field(name, STRING));
  const files: ParquetFile[] = [];
  for (const file of listed) {
    checkFolders(file.path, partitionFields);
    const stored = await storedSchema(table, file, signal);
    files.push({
      ...file,
      schema: offeredFields(stored, {}),
      partitionValues: partitionFields.map(({ name }) => partitionValue(file.path, name) ?? null),
    });
  }
  await checkPortable(table, listed);
  const properties = { ...defaultProperties(session), ...declared?.properties };
  const { collectsStats } = statement;
  await convertToDelta(table, files, {
    partitionFields,
    collectsStats,
    properties,
    description: declared?.comment,
    timeZone,
    signal,
  });
}

/** CONVERT TO DELTA. A table that is Delta already is left as it is. */
export async function convert(statement: Convert, context: StatementContext): Promise<void> {
  const { name } = statement;
  const { catalog } = context.workspace;
  const [format = '', ...rest] = name.parts;
  const path = pathOf({ ...name, parts: ['delta', ...rest] });
  if (path !== undefined && /^(parquet|delta)$/i.test(format)) {
    await convertFolder(await catalog.tableAt(path), statement, undefined, context);
    return catalog.announce();
  }
  const found =
    path !== undefined && FILE_FORMAT.test(format) ? undefined : await requireObject(name, scopeOf(context));
  if (found?.kind === 'delta') return;
  if (found?.kind !== 'files' || found.format !== 'parquet' || !found.name)
    fail('DELTA_CONVERT_NON_PARQUET_TABLE', `${shownName(name)} is not a table of Parquet files.`, name.span);
  const { location, comment, properties } = found;
  const key = fullName(found.name);
  await convertFolder(
    await catalog.tableAt(location),
    statement,
    { schema: parseSchema(found.schema ?? '', { keepsLengths: true }), comment, properties },
    context,
  );
  await catalog.store.update(({ relations }) => {
    // A managed Delta table is known by its folder alone.
    if (found.isManaged) Reflect.deleteProperty(relations, key);
    else relations[key] = { kind: 'delta', location };
  });
  catalog.announce();
}
