import type { JsonValue } from '../compute/json-values';
import { schemaOfFiles } from '../connectors/files/file-tables';
import { type WatchedFolder, readableFiles } from '../connectors/files/watched-folder';
import { type DataType, type Schema, findField } from '../core/data-type';
import { parseSchema } from '../core/ddl-parse';
import { StudioError } from '../core/error';
import { holdsVariant } from '../core/nested-sql';
import { readFiles } from '../ingest/read-files';
import type { PipelineRuntime } from '../pipeline/run/runtime';
import { GENERATOR_NAMES, findGenerator, generatorFor, generatorNamed } from './generators';
import type { Generator } from './generators/generator';

const SAMPLE_ROWS = 1000;
const FILES_TRIED = 5;

export function isLike(generator: Generator, columns: Schema): boolean {
  const own = parseSchema(generator.schema);
  const shared = columns.filter(({ name }) => findField(own, name));
  return shared.length * 2 > columns.length && shared.length * 2 > own.length;
}

/** A query gives a variant as the text of its JSON, and a file has to hold that JSON itself. */
function asInFile(value: JsonValue, type: DataType): JsonValue {
  if (value === null || !holdsVariant(type)) return value;
  if (typeof value === 'string') return JSON.parse(value) as JsonValue;
  if (type.kind === 'array') return (value as JsonValue[]).map((item) => asInFile(item, type.element));
  const members = Object.entries(value).map(([key, member]) => {
    const own = type.kind === 'struct' ? findField(type.fields, key)?.type : type.kind === 'map' && type.value;
    return [key, own ? asInFile(member, own) : member] as const;
  });
  return Object.fromEntries(members);
}

/** The generator that is asked for; or one whose columns are the zone's; or one made from its files or its schema. */
export async function generatorOf(
  workspace: PipelineRuntime,
  zone: WatchedFolder,
  asked: string | undefined,
): Promise<Generator> {
  const wanted = asked ?? workspace.pipeline.zones[zone.name]?.generator;
  if (wanted !== undefined) return generatorNamed(wanted);
  const named = findGenerator(zone.name);
  const { settings } = zone;
  let schema = settings.givenSchema ? undefined : await workspace.zoneRecords.schemaOf(zone);
  const known = settings.givenSchema ?? schema?.columns;
  if (named && known && isLike(named, known)) return named;

  await zone.index.refresh();
  // The oldest files, so that the same seed keeps giving the same rows as more land.
  const files = (await readableFiles(zone)).filter(({ size }) => size > 0).slice(0, FILES_TRIED);
  schema ??= await schemaOfFiles(files, settings, { workspace });
  if (named && (!schema || isLike(named, schema.columns))) return named;
  if (!schema) {
    throw new StudioError('GENERATOR_NOT_FOUND', {
      message: `The zone ${zone.name} has no file, schema or generator to make rows from.`,
      fix: `Land a file of your own first, give the zone a schema, or choose a generator: ${GENERATOR_NAMES.join(', ')}.`,
    });
  }
  const columns = schema.columns.filter(({ name }) => name !== settings.corruptColumn);
  for (const file of files) {
    const batch = await readFiles(
      workspace.compute,
      [file],
      { ...settings, mode: 'DROPMALFORMED' },
      { columns, partitions: [] },
    );
    const sample = { sql: `${batch.rows(false).sql} LIMIT ${SAMPLE_ROWS}`, schema: columns };
    const rows = await workspace.compute.jsonRows(sample).finally(() => batch.drop());
    if (rows.length > 0)
      return generatorFor(
        columns,
        rows.map((row) =>
          Object.fromEntries(columns.map(({ name, type }, index) => [name, asInFile(row[index] ?? null, type)])),
        ),
      );
  }
  return generatorFor(columns);
}
