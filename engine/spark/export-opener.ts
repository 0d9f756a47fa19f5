// Gives a hop's sources the columns that the hops before it will write, so that a pipeline can be exported before it has run.
import type { OpenedTable, Opener } from '../binder/resolver';
import type { BindScope } from '../binder/scope';
import { type TableTarget, targetKey } from '../catalog/table-name';
import type { SourceSpec } from '../connectors/connector';
import { watchedFolderOf } from '../connectors/files';
import { filesAt, schemaOfZone } from '../connectors/files/file-tables';
import { type WatchedFolder, settledFiles } from '../connectors/files/watched-folder';
import { openSource, sourceFunction } from '../connectors/registry';
import type { Schema } from '../core/data-type';
import { parseSchema } from '../core/ddl-parse';
import { StudioError, notSupportedYet } from '../core/error';
import { present } from '../core/invariants';
import { Options } from '../core/options';
import { CHANGE_FIELDS, FILE_METADATA_FIELD, wantsChanges } from '../delta';
import { outputSchema } from '../ingest/file-schema';
import type { InputFile } from '../ingest/files/listing';
import { ARRAY_ROWS_LABEL } from '../ingest/json/reader';
import type { TableFunctionCall } from '../sql';
import type { Workspace } from '../workspace/workspace';
import type { FilesRead, Read, TableRef } from './model';
import { surveyFiles } from './survey';

export interface ExportScope {
  readonly workspace: Workspace;
  readonly signal?: AbortSignal;
  /** The columns that hops will give their tables, by the table's path. */
  readonly planned: Map<string, Schema>;
  /** The paths of the tables that a declarative pipeline computes whole. */
  readonly unstreamable: Set<string>;
  /** So that a zone is surveyed once, however many hops read it. */
  readonly surveyed: Map<string, Promise<Omit<FilesRead, 'isStreaming'>>>;
}

export async function tableRef({ catalog, paths }: Workspace, target: TableTarget): Promise<TableRef> {
  const path = paths.shown((await catalog.tableFor(target)).folder);
  return 'path' in target ? { path } : { name: catalog.textOf(target), path };
}

export function notCarried(message: string, fix?: string): StudioError {
  return new StudioError('EXPORT_NOT_CARRIED', { message, fix });
}

/** The handle of each table that it gives is the `Read` that Spark needs. */
export class ExportOpener implements Opener {
  constructor(private readonly exporting: ExportScope) {}

  async source(source: SourceSpec, timeZone: string): Promise<OpenedTable | undefined> {
    const { workspace, signal } = this.exporting;
    const { connector, table, zone, path, isStreaming, options } = source;
    if (table) return this.readTable(table, source);
    if (connector === 'files') {
      const folder = await watchedFolderOf(source, { workspace, timeZone });
      if (folder.settings.basePath !== undefined)
        throw notSupportedYet('Exporting a read with basePath', { fix: 'Use read_files with a glob.' });
      const list = (): Promise<InputFile[]> =>
        zone || isStreaming
          ? settledFiles(folder, signal)
          : filesAt(present(path), folder.options, folder.settings, workspace);
      return this.readFiles(folder, present(zone?.config.path ?? path), source, list);
    }
    const opened = await openSource(source, { workspace, timeZone, signal, warn: () => undefined });
    const read: Read = { kind: 'format', format: present(source.format), isStreaming, options };
    return opened && { schema: opened.schema, handle: read };
  }

  async call(call: TableFunctionCall, scope: BindScope): Promise<undefined> {
    if (await this.exporting.workspace.callTableFunction(call, scope))
      throw notCarried(`The table function ${call.name} describes a Millpond workspace, and Spark lacks it.`);
    return undefined;
  }

  checkFunction({ name, isStreaming }: TableFunctionCall): void {
    // A scalar function may share its name with a source, such as rate.
    if (isStreaming && sourceFunction(name)) return;
    throw notCarried(
      `The function ${name} is kept in catalog.json, and an export does not carry it.`,
      'Write its body in place of the call. DESCRIBE FUNCTION EXTENDED shows it.',
    );
  }

  private async readTable(
    target: TableTarget,
    { isStreaming, options: given, timeTravel }: SourceSpec,
  ): Promise<OpenedTable> {
    const { workspace, planned } = this.exporting;
    const ref = await tableRef(workspace, target);
    const declared = workspace.catalog.declaration(target)?.schema;
    const table = await workspace.catalog.tableFor(target);
    const past =
      timeTravel &&
      ('version' in timeTravel ? timeTravel : { timestampMs: Number(timeTravel.timestampMicros / 1000n) });
    const columns = past
      ? (await table.snapshot(past)).schema
      : (planned.get(ref.path) ??
        (await table.latest())?.schema ??
        (declared === undefined ? undefined : parseSchema(declared)));
    if (!columns) {
      const hasWriter = (await workspace.flows.graph()).writersOf(table.folder).length > 0;
      throw new StudioError(hasWriter ? 'STREAM_INPUT_MISSING' : 'TABLE_OR_VIEW_NOT_FOUND', {
        message: `The columns of ${targetKey(target)} are not known: it does not exist, and no hop that can be exported gives it any.`,
        fix: 'Mend the hop that writes it, or declare the table with its schema.',
      });
    }
    const options = { ...given, ...(past && { versionAsOf: String((await table.snapshot(past)).version) }) };
    const hasChanges = wantsChanges(new Options(options));
    const read: Read = { kind: 'table', ...ref, isStreaming, options };
    return { schema: [...columns, ...(hasChanges ? CHANGE_FIELDS : [])], hidden: [FILE_METADATA_FIELD], handle: read };
  }

  private async readFiles(
    zone: WatchedFolder,
    path: string,
    { isStreaming }: { isStreaming: boolean },
    list: () => Promise<InputFile[]>,
  ): Promise<OpenedTable> {
    const { workspace, surveyed, signal } = this.exporting;
    const { name, settings, options } = zone;
    if (settings.format === 'xlsx')
      throw notCarried(`${name} holds Excel workbooks, which Apache Spark cannot read.`, 'Land the sheets as CSV.');
    const perFile = Object.values(settings.fileOptions).map((own) => new Options(own));
    if ([options, ...perFile].some((one) => one.boolean('rowNames')))
      throw notCarried(
        `${name} has the option rowNames, which Spark lacks.`,
        'Give the first column a name in the files.',
      );
    const survey = async (): Promise<Omit<FilesRead, 'isStreaming'>> => {
      const files = await list();
      const known = await schemaOfZone(zone, () => files, { workspace, signal });
      if (!known) {
        throw new StudioError('STREAM_INPUT_MISSING', {
          message: `${name} has no file to infer its columns from, so they cannot be written out.`,
          fix: 'Land a file, or give the zone a schema.',
        });
      }
      const archive = await workspace.zoneRecords.archiveFolderOf(zone);
      return {
        kind: 'files',
        name,
        path: zone.shownPath,
        glob: (await workspace.zones.locate(path)).glob,
        archivePath: archive && workspace.paths.shown(archive),
        options,
        settings,
        ...(await surveyFiles(workspace.compute, files, settings, known, signal)),
      };
    };
    const key = JSON.stringify([name, settings, options.keys().map((option) => [option, options.get(option)])]);
    const surveying = surveyed.get(key) ?? survey();
    surveyed.set(key, surveying);
    const read = await surveying;
    if (read.survey.findings.includes(ARRAY_ROWS_LABEL))
      throw notCarried(
        `${name} holds JSON rows that are arrays, which Spark cannot read.`,
        'Land them as objects, or as CSV.',
      );
    return {
      schema: outputSchema(read.schema, settings),
      hidden: [FILE_METADATA_FIELD],
      handle: { ...read, isStreaming } satisfies Read,
    };
  }
}
