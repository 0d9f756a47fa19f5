// A notebook for Databricks: Auto Loader, tables by name, files in a volume, and availableNow by default.
import { readFile } from 'node:fs/promises';
import { isAbsolute } from 'node:path';
import { schemaDdl, sparkName, sparkText } from '../../core/ddl';
import { parseSchema } from '../../core/ddl-parse';
import { packagePath } from '../../core/package-root';
import { needsMapping } from '../../delta/schema/column-mapping';
import { formatNotebook } from '../../notebooks/source-format';
import type { FilesRead, PlannedHop, PlannedPipeline, Read, TableCreation, TableRef } from '../model';
import { formatCalls } from '../topics';
import { formatOptions, givenOptions, listingOptions, schemaCode } from './file-options';
import { type Frame, functionCode, inputCode, rowsCode, upsertCode, writerCalls } from './hop-code';
import { Names, block, call, chain, keywords, optionCalls, text } from './python';
import { EXPORT_MARK, findingsList, markdownCode } from './readme';

const LOADER_OPTIONS =
  'schemaEvolutionMode inferColumnTypes maxFilesPerTrigger maxBytesPerTrigger includeExistingFiles allowOverwrites partitionColumns cleanSource.retentionDuration'.split(
    ' ',
  );

const IMPORT_LINES = /^(?:from|import) .*\n/gm;

/** As isort has them: constants, then classes, then functions. */
function sortedNames(names: string): string {
  const rank = (name: string): string => `${/^[A-Z_]{2,}$/.test(name) ? 0 : 1}${name}`;
  return [...new Set(names.split(', '))].sort((left, right) => (rank(left) < rank(right) ? -1 : 1)).join(', ');
}

/** The first cell imports for the second too, from the same modules. */
function withImportsOf(first: string, second: string): string {
  let merged = first.trim();
  for (const [line, module, names = ''] of second.matchAll(/^from (\S+) import (.*)/gm)) {
    merged = merged.replace(new RegExp(`^(from ${module} import )(.*)`, 'm'), (own, start: string, known: string) =>
      names.includes(' as ') ? `${own}\n${line}` : start + sortedNames(`${known}, ${names}`),
    );
  }
  return merged;
}

function pathCode(path: string): string {
  return isAbsolute(path) ? text(path) : `ROOT + ${text(`/${path}`)}`;
}

function sqlName(name: string): string {
  return name.split('.').map(sparkName).join('.');
}

/** Code for the table's name in SQL. */
function tableCode({ name, path }: TableRef): string {
  return name === undefined ? call('table_at', pathCode(path)) : text(sqlName(name));
}

function filesFrame(read: FilesRead, schemaFolder: string): Frame {
  const { settings, schema, archivePath } = read;
  const columns = schemaCode([...schema.columns, ...schema.partitions]);
  const load = call('load', pathCode([read.path, read.glob ?? []].flat().join('/')));
  const options = optionCalls({
    ...formatOptions(read),
    ...listingOptions(read),
    ...givenOptions(read, ['modifiedAfter', 'modifiedBefore']),
    readerCaseSensitive: settings.rescuedColumn && String(settings.caseSensitive),
    rescuedDataColumn: settings.rescuedColumn,
  });
  // That option implies the schema.
  const given = settings.json.singleVariantColumn && schema.columns.length === 1 ? [] : [call('schema', columns)];
  if (!read.isStreaming) {
    const recursiveFileLookup = settings.recursive && schema.partitions.length === 0 ? 'true' : undefined;
    return [
      'spark.read',
      call('format', text(settings.format)),
      ...given,
      ...options,
      ...optionCalls({ recursiveFileLookup }),
      load,
    ];
  }
  const cleanSource = archivePath ? 'MOVE' : read.options.get('cleanSource')?.toUpperCase();
  const loader = Object.entries({ format: settings.format, ...givenOptions(read, LOADER_OPTIONS), cleanSource });
  // As hints, the inferred columns are pinned and the schema can still evolve.
  const typing =
    settings.givenSchema || settings.format === 'text'
      ? given
      : [
          call('option', text('cloudFiles.schemaHints'), columns),
          call('option', text('cloudFiles.schemaLocation'), pathCode(schemaFolder)),
        ];
  return [
    'spark.readStream',
    'format("cloudFiles")',
    ...optionCalls(Object.fromEntries(loader.map(([key, value]) => [`cloudFiles.${key}`, value]))),
    ...(archivePath ? [call('option', text('cloudFiles.cleanSource.moveDestination'), pathCode(archivePath))] : []),
    ...typing,
    ...options,
    ...optionCalls({ recursiveFileLookup: settings.recursive || schema.partitions.length > 0 ? undefined : 'false' }),
    load,
  ];
}

function frameOf(read: Read, withMetadata: boolean, schemaFolder: string): Frame {
  const metadata = withMetadata ? ['select("*", "_metadata")'] : [];
  if (read.kind === 'files') return [...filesFrame(read, schemaFolder), ...metadata];
  const reader = `spark.${read.isStreaming ? 'readStream' : 'read'}`;
  if (read.kind === 'format')
    return [reader, ...formatCalls(read, ({ scope, key }) => call('dbutils.secrets.get', text(scope), text(key)))];
  const source =
    read.name === undefined ? ['format("delta")', call('load', pathCode(read.path))] : [call('table', tableCode(read))];
  return [reader, ...optionCalls(read.options), ...source, ...metadata];
}

function creationCode(table: TableCreation, ddl: string): string {
  const { partitionBy, comment } = table;
  const properties = {
    ...(needsMapping(parseSchema(ddl)) && { 'delta.columnMapping.mode': 'name' }),
    ...table.properties,
  };
  const pairs = Object.entries(properties).map((pair) => pair.map(sparkText).join(' = '));
  const clauses = [
    `(${ddl})`,
    'USING delta',
    partitionBy.length > 0 && `PARTITIONED BY (${partitionBy.map(sparkName).join(', ')})`,
    comment !== undefined && `COMMENT ${sparkText(comment)}`,
    pairs.length > 0 && `TBLPROPERTIES (${pairs.join(', ')})`,
  ];
  return call('create_table', tableCode(table), block(clauses.filter(Boolean).join('\n')));
}

/** The hop's function, and the call that runs it. */
export function databricksHop(hop: PlannedHop, names = new Names()): string {
  const { target, isView, schema, inputs } = hop;
  const name = names.take(hop.name.toLowerCase());
  const chosen = `if ${call('chosen', text(hop.name))}:\n    `;
  const checkpoint = hop.checkpoint.replace(/[^/]+$/, 'notebook');
  const merge = upsertCode(hop, isView ? 'rows' : 'batch', tableCode(target));
  const isShaped =
    target.partitionBy.length > 0 || Object.keys(target.properties).length > 0 || target.comment !== undefined;
  const createsOwn =
    !hop.creates.some(({ path }) => path === target.path) &&
    (target.schema !== undefined || merge || isShaped || needsMapping(schema));
  const body = [
    ...[...hop.creates, ...(createsOwn ? [target] : [])].map((table) =>
      creationCode(table, table.schema ?? schemaDdl(schema)),
    ),
    ...inputs.map((input) =>
      inputCode('spark', input, (read, withMetadata) =>
        frameOf(read, withMetadata, `${checkpoint}_schemas/${input.view}`),
      ),
    ),
    ...rowsCode('spark', hop, 'observe=ON_DATABRICKS'),
  ];
  const byPath = call(isView ? 'save' : 'start', pathCode(target.path));
  const finish = target.name === undefined ? byPath : call(isView ? 'saveAsTable' : 'toTable', tableCode(target));
  if (isView) {
    const replaces = optionCalls({ overwriteSchema: createsOwn ? undefined : 'true' });
    body.push(merge ?? chain('rows.write', ['format("delta")', 'mode("overwrite")', ...replaces, finish]));
    return `${functionCode(`${name}() -> None`, hop, body)}\n\n\n${chosen}${name}()\n`;
  }
  const folder = pathCode(checkpoint);
  const parts = {
    checkpoint:
      hop.writeMode === 'append' && hop.isSoleWriter
        ? call('checkpoint', folder, `appends_to=${tableCode(target)}`)
        : folder,
    trigger: 'trigger',
    merge,
  };
  body.push(`return ${chain('rows.writeStream', [...writerCalls(hop, parts), merge ? 'start()' : finish])}`);
  const evolves = hop.reads.some(
    (read) => read.kind === 'files' && read.isStreaming && read.settings.evolution.startsWith('addNewColumns'),
  );
  const start = call('run', name, ...keywords({ restarts: evolves || undefined }));
  return `${functionCode(`${name}() -> StreamingQuery`, hop, body)}\n\n\n${chosen}${start}\n`;
}

/** Spark would take ${name} for a variable, also between quotes. */
export function hasDollarBrace(hop: PlannedHop): boolean {
  return databricksHop(hop).includes('${');
}

export function volumeOf(workspace: string): string {
  return `/Volumes/workspace/default/${workspace.toLowerCase().replace(/\W/g, '_')}`;
}

export async function databricksNotebook({
  name,
  timeZone,
  catalog,
  hops,
  findings,
}: PlannedPipeline): Promise<string> {
  const resource = (...parts: string[]): Promise<string> =>
    readFile(packagePath('resources', 'spark', ...parts), 'utf8');
  const setup = (await resource('notebook_setup.py'))
    .replace(/^"""[^]*?"""\s*/, '')
    .replace('"/Volumes/workspace/default/lake"', () => text(volumeOf(name)))
    .replace('"catalog", ""', () => `"catalog", ${text(catalog ?? '')}`);
  const tables = hops.flatMap(({ target, creates }) => [target, ...creates]);
  const schemas = new Set(
    tables
      .flatMap((table) => table.name?.replace(/\.[^.]*$/, '') ?? [])
      .filter((schema) => !/(^|\.)default$/.test(schema)),
  );
  const session = [
    call('spark.conf.set', text('spark.sql.session.timeZone'), text(timeZone)),
    ...(hops.some(hasDollarBrace) ? ['spark.conf.set("spark.sql.variable.substitute", "false")'] : []),
    ...Array.from(schemas, (schema) => call('spark.sql', text(`CREATE SCHEMA IF NOT EXISTS ${sqlName(schema)}`))),
  ];
  const hasRules = hops.some(({ expectations, writeMode }) => expectations.length > 0 || typeof writeMode !== 'string');
  const rules = hasRules ? (await resource('project', 'lakehouse', 'rules.py')).replace(/^"""[^]*?"""\s*/, '') : '';
  const names = new Names();
  const introduction = [
    `# ${markdownCode(name)}`,
    'Copy the landing folders below the volume in the widget `root`, and run all cells. Each hop loads what is there and ends, as serverless compute requires. With `trigger` set to `continuous`, the hops keep running on their own triggers. `hops` can name a few, with commas between them.',
    'This folder is also a bundle: `databricks bundle deploy` makes the jobs in `resources/`. Its variables are in `databricks.yml`.',
    findingsList(findings),
    EXPORT_MARK,
  ];
  const python = (title: string, code: string): { language: string; title: string; text: string } => ({
    language: 'python',
    title,
    text: code,
  });
  const cells = [
    { language: 'md', text: introduction.filter(Boolean).join('\n\n') },
    python('Settings', `${withImportsOf(setup, rules)}\n\n\n${session.join('\n')}`),
    ...(rules ? [python('Expectations and upserts', rules.replace(IMPORT_LINES, '').trim())] : []),
    ...hops.map((hop) => python(hop.name, databricksHop(hop, names))),
    python('Until cancelled, if continuous', 'keep_running()'),
  ];
  return formatNotebook(cells, 'python');
}
