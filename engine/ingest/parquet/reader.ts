import { type FileCalendar, parquetCalendars } from '../../compute/legacy-calendar';
import type { Schema } from '../../core/data-type';
import { leavesOf } from '../../core/nested-sql';
import type { PreparedFile } from '../files/prepare';
import type { FormatReader, RawRows, ReadContext } from '../raw-rows';
import { type StoredFile, storedRows, storedValue } from '../stored-rows';
import { decodedSql, inferStoredColumns } from '../stored-types';
import { oncePerKind, readFooters } from './footers';
import { parquetSchema } from './schema';

/** Undefined when the file has no value that a calendar could change. */
async function calendarFor(
  path: string,
  stored: Schema,
  { compute, settings, signal }: ReadContext,
): Promise<FileCalendar | undefined> {
  const leaves = stored.flatMap(({ type }) => leavesOf(type));
  if (!leaves.some(({ kind }) => kind === 'date' || kind === 'timestamp')) return undefined;
  const [calendar] = await parquetCalendars(
    compute,
    [path],
    { ...settings.calendar, timeZone: settings.timeZone },
    signal,
  );
  return calendar;
}

/** It has a `path` where a copy is to be read. */
async function describeFile(
  file: PreparedFile,
  context: ReadContext,
): Promise<Pick<StoredFile, 'stored' | 'from'> & { path?: string }> {
  const { stored, path: source, hasZonedNanoseconds } = await parquetSchema(file.readPath, context);
  const calendar = await calendarFor(file.readPath, stored, context);
  const path = hasZonedNanoseconds
    ? (await context.staging.rewrite('editFooter', { source, unzonesNanoseconds: true })).path
    : source;
  const aliases = stored.map((_, position) => storedValue(position));
  const values = stored.map(({ type }, position) => {
    const alias = storedValue(position);
    return `${decodedSql(alias, type, calendar)} AS ${alias}`;
  });
  const from = (paths: string): string =>
    `(SELECT file_index, ${values.join(', ')} FROM read_parquet(${paths}, hive_partitioning = false) AS records(${aliases.join(', ')}))`;
  return { stored, from, ...(path !== file.readPath && { path }) };
}

export const parquetReader: FormatReader = {
  async infer(files, _known, _maxRows, context) {
    const storedIn = async ({ readPath }: PreparedFile): Promise<Schema> =>
      (await parquetSchema(readPath, context)).stored;
    return inferStoredColumns(files, oncePerKind(await readFooters(files, context), storedIn), context);
  },

  async open(files, columns, _care, context) {
    const footers = await readFooters(files, context);
    const describe = oncePerKind(
      footers,
      (file) => describeFile(file, context),
      ({ path }) => path === undefined,
    );
    return context.forEachFile(files, async (file): Promise<RawRows> => {
      const rows = await storedRows({ file, path: file.readPath, ...(await describe(file)) }, columns, context);
      const numPlainRows = footers.get(file.readPath)?.numRows;
      return numPlainRows === undefined || rows.row.extra !== undefined ? rows : { ...rows, proof: { numPlainRows } };
    });
  },
};
