// A table over plain files that are there already.
import type { StoredRelation } from '../../catalog/catalog-store';
import { filesAt, openFileTable } from '../../connectors/files/file-tables';
import { anyHasRows } from '../../connectors/files/folder-layout';
import { declaredSchemaDdl } from '../../core/char';
import { sameName } from '../../core/data-type';
import { StudioError } from '../../core/error';
import { Options, withoutOptions } from '../../core/options';
import { partitionNames } from '../../ingest/partitions';
import { type ReaderRequest, readerSettings } from '../../ingest/reader-settings';
import type { StatementOf } from '../../sql/statements';
import type { StatementContext } from '../context';
import { partitionsLast } from './file-tables';
import { checkFileColumns } from './names';

type CreateTable = StatementOf<'createTable'>;

async function checkPartitionedBy(
  partitionBy: readonly string[],
  location: string,
  request: ReaderRequest,
  { workspace }: StatementContext,
): Promise<void> {
  const settings = readerSettings(request);
  const files = await filesAt(location, request.options, settings, workspace);
  const levels = partitionNames(files, settings);
  if (sameName(levels.join(), partitionBy.join())) return;
  const paths = files.map(({ absolutePath }) => absolutePath);
  if (levels.length === 0 && !(await anyHasRows(paths, request.options, workspace.compute))) return;
  throw new StudioError('CONFLICTING_PARTITION_COLUMN_NAMES', {
    message: `The files in ${location} are partitioned by ${levels.join(', ') || 'nothing'}.`,
    fix: 'Leave PARTITIONED BY out.',
  });
}

/** The files stay where they are, and are read afresh by each query. Their columns are fixed now, as in Spark. */
export async function fileTableEntry(
  statement: CreateTable,
  format: string,
  location: string,
  context: StatementContext,
): Promise<StoredRelation> {
  const options = withoutOptions(statement.options ?? {}, 'path');
  const { columns: listed = [], partitionBy, comment, properties } = statement;
  checkFileColumns(listed);
  const request = {
    format,
    options: new Options(options),
    timeZone: context.session.timeZone,
    reader: 'spark',
  } as const;
  const files = await openFileTable(location, { ...request, schema: listed.length > 0 ? listed : undefined }, context);
  if (partitionBy) await checkPartitionedBy(partitionBy, location, request, context);
  return {
    kind: 'files',
    format,
    location: context.workspace.paths.shown(location),
    schema: declaredSchemaDdl(partitionsLast(files.schema, partitionBy)),
    partitionBy: partitionBy && [...partitionBy],
    options,
    comment,
    properties,
  };
}
