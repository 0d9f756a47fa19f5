// The folders that a query streams become zones, so that they show on the canvas with their ledgers.
import { basename } from 'node:path';
import { type BoundMention, bindMentions } from '../../binder/bind-query';
import type { BindScope } from '../../binder/scope';
import type { ZoneConfig } from '../../catalog/declarations';
import type { Lakehouse, SourceSpec } from '../../connectors/connector';
import { requestOf } from '../../connectors/files/file-tables';
import { sparkName } from '../../core/ddl';
import { digestOf } from '../../core/digest';
import { present } from '../../core/invariants';
import { findNamed, freeName, without } from '../../core/records';
import { type TextEdit, applyEdits } from '../../core/text-edits';
import { parseFileFormat } from '../../ingest/formats';
import { Cursor, nodesIn, parseQuery } from '../../sql';

export interface ZoneNaming {
  readonly workspace: Lakehouse;
  readonly scope: BindScope;
  /** The name for a new zone at that folder. Where `redefines` is set, it replaces a zone of that name and path. */
  nameFor(folder: string): string;
  readonly redefines?: boolean;
  /** By default a zone has its path as it was written. */
  readonly storedPath?: (path: string) => string;
}

/** The options that a zone gets when its questions are answered. In CSV, `header` is answered for each file. */
const ANSWERS = ['dateOrder', 'decimalMark', 'encoding', 'rowNames', 'rowTag', 'sheetName'];

/** The zone without its answers to what `asked` leaves open. */
function withoutAnswers(zone: ZoneConfig, asked: ZoneConfig): ZoneConfig {
  const answers = zone.format === 'json' ? [...ANSWERS, 'header'] : ANSWERS;
  return { ...zone, options: without(zone.options ?? {}, ...answers.filter((key) => !findNamed(asked.options, key))) };
}

/** Where the arguments or the options end that follow a source's name. */
export function endOfSource(sql: string, { span }: BoundMention): number {
  const cursor = new Cursor(sql.slice(span.end));
  if (!cursor.at('(') && !(cursor.at('WITH', '(') && cursor.accept('WITH'))) return span.end;
  for (let depth = 0; ;) {
    const token = cursor.next();
    depth += Number(token.key === '(') - Number(token.key === ')');
    if (depth === 0 || token.kind === 'end') return span.end + token.end;
  }
}

async function zoneFor(
  source: SourceSpec,
  { workspace, scope, storedPath = (path) => path }: ZoneNaming,
): Promise<ZoneConfig> {
  const { format, reader, ...request } = await requestOf(source, scope.timeZone, workspace);
  const given = request.options.keys().filter((key) => !/^path$/i.test(key));
  const options = Object.fromEntries(given.map((key) => [key, present(request.options.get(key))]));
  // read_files infers types, where a zone by itself reads strings.
  if (reader === 'read_files' && !request.schema && !request.options.has('inferColumnTypes'))
    options['cloudFiles.inferColumnTypes'] = 'true';
  return {
    path: storedPath(present(source.path)),
    format: parseFileFormat(format),
    ...(source.schema !== undefined && { schema: source.schema }),
    ...(Object.keys(options).length > 0 && { options }),
  };
}

/** The query reading zones in place of paths, and those zones. */
export async function withZones(
  sql: string,
  naming: ZoneNaming,
): Promise<{ sql: string; zones: Record<string, ZoneConfig> }> {
  const {
    workspace: { paths },
    scope,
  } = naming;
  const query = parseQuery(sql);
  const commonTables = nodesIn(query).flatMap((node) => (node.kind === 'with' ? node.tables : []));
  const hidden = Object.fromEntries(commonTables.map(({ name }) => [name, true]));
  const identityOf = ({ path, format, schema, options = {} }: ZoneConfig): string =>
    digestOf([paths.locate(path), format, schema, options]);
  const zones: Record<string, ZoneConfig> = {};
  const edits: TextEdit[] = [];
  for (const mention of await bindMentions(query, scope)) {
    const { binding, written, span } = mention;
    if (binding.kind !== 'source' || binding.stored) continue;
    const { source } = binding;
    if (source.connector !== 'files' || !source.isStreaming || source.zone) continue;
    const zone = await zoneFor(source, naming);
    const known = { ...scope.pipeline.zones, ...zones };
    const visible = Object.entries(known).filter(([name]) => !findNamed(hidden, name));
    const answered = visible.filter(([, other]) => identityOf(withoutAnswers(other, zone)) === identityOf(zone));
    const same =
      visible.find(([, other]) => identityOf(other) === identityOf(zone)) ??
      (answered.length === 1 ? answered[0] : undefined);
    const wanted = naming.nameFor(basename(paths.locate(zone.path).replace(/[\\/][^\\/]*[*?[{].*$/, '')));
    const earlier = naming.redefines && !zones[wanted] ? known[wanted] : undefined;
    const isRedefined = earlier && paths.locate(earlier.path) === paths.locate(zone.path);
    const name =
      same?.[0] ?? (isRedefined ? wanted : freeName(wanted, { ...known, ...scope.pipeline.views, ...hidden }));
    zones[name] = same?.[1] ?? zone;
    const text = `${written?.isStreaming ? '' : 'STREAM '}${sparkName(name)}`;
    edits.push({ start: span.start, end: endOfSource(sql, mention), text });
  }
  return { sql: applyEdits(sql, edits), zones };
}
