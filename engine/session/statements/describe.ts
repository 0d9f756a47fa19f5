import { policyCall } from '../../catalog/policies';
import { asSecurable, governanceOf, ownerOf } from '../../catalog/securables';
import { partsOf } from '../../catalog/table-name';
import { type Field, type Schema, findField, simpleString } from '../../core/data-type';
import type { Literal, Relation } from '../../core/relation';
import { sparkPath } from '../../core/system-paths';
import { type Snapshot, clusteringColumns } from '../../delta';
import { hasPythonCalls } from '../../execution/lift-calls';
import { analyzeQuery, emitPlan, explainPlan, isStreaming, queryOver, schemaOf } from '../../sql';
import type { ObjectName, StatementOf } from '../../sql/statements';
import type { StatementContext } from '../context';
import { type Found, failUnknownColumn, findObject, scopeOf } from './names';
import { resultOf } from './results';

const COLUMN_LIST = 'col_name STRING, data_type STRING, comment STRING';
const INFO_LIST = 'info_name STRING, info_value STRING';

function commentOf({ metadata }: Field): string | undefined {
  return typeof metadata?.comment === 'string' ? metadata.comment : undefined;
}

function columnRows(schema: Schema): Literal[][] {
  return schema.map((column) => [column.name, simpleString(column.type), commentOf(column)]);
}

/** The columns of anything that a query can name, zones included. */
export async function columnsOfObject(name: ObjectName, context: StatementContext): Promise<Schema> {
  const found = await findObject(name, scopeOf(context));
  if (found?.kind === 'delta') return (await found.table.snapshot()).schema;
  const whole = queryOver({ kind: 'table', span: name.span, name: name.parts, isStreaming: false, options: {} });
  const comments = new Map(Object.entries((found?.kind === 'view' && found.columnComments) || {}));
  return schemaOf(await analyzeQuery(whole, context.resolver)).map((column) => {
    const comment = comments.get(column.name);
    return comment === undefined ? column : { ...column, metadata: { comment } };
  });
}

/** A table's properties as Spark shows them, with its protocol among them. */
export function shownProperties({ metadata, protocol }: Snapshot): Record<string, string> {
  const features = (protocol.writerFeatures ?? []).map((name) => [`delta.feature.${name}`, 'supported'] as const);
  const versions = {
    'delta.minReaderVersion': String(protocol.minReaderVersion),
    'delta.minWriterVersion': String(protocol.minWriterVersion),
  };
  const entries = [...Object.entries({ ...metadata.configuration, ...versions }), ...features];
  return Object.fromEntries(entries.sort(([a], [b]) => (a < b ? -1 : 1)));
}

function listText(properties: Readonly<Record<string, string>> | undefined): string | undefined {
  return (
    properties &&
    `[${Object.entries(properties)
      .map((entry) => entry.join('='))
      .join(',')}]`
  );
}

async function detailsOf(found: Found, { workspace }: StatementContext): Promise<Record<string, string | undefined>> {
  if (found.kind === 'temporary') return { Name: found.view.name, Type: 'TEMPORARY VIEW', 'View Text': found.view.sql };
  const Name = found.name && partsOf(found.name).join('.');
  if (found.kind === 'view') return { Name, Type: 'VIEW', Comment: found.comment, 'View Text': found.sql };
  if (found.kind === 'files') {
    const { comment, format, location, options, properties } = found;
    const place = { Location: sparkPath(workspace.paths.locate(location)), Provider: format };
    return {
      Name,
      Type: found.isManaged ? 'MANAGED' : 'EXTERNAL',
      Comment: comment,
      ...place,
      'Table Properties': listText(properties),
      'Storage Properties': listText(options),
    };
  }
  const snapshot = await found.table.snapshot();
  return {
    Name,
    Type: found.isExternal ? 'EXTERNAL' : 'MANAGED',
    Comment: snapshot.metadata.description,
    Location: sparkPath(snapshot.folder),
    Provider: 'delta',
    'Table Properties': listText(shownProperties(snapshot)),
  };
}

async function governanceDetails(
  found: Found,
  { workspace }: StatementContext,
): Promise<Record<string, string | undefined>> {
  if (found.kind === 'temporary' || !found.name) return {};
  const [stored, name] = [await workspace.catalog.store.read(), asSecurable(found.name)];
  const { rowFilter, columns = {} } = governanceOf(stored, name);
  const masks = Object.entries(columns).flatMap(([column, { mask }]) => (mask ? [policyCall(mask, column)] : []));
  return {
    Owner: ownerOf(stored, name),
    'Row Filter': rowFilter && policyCall(rowFilter),
    'Column Masks': masks.join(', ') || undefined,
  };
}

function columnSection(title: string, schema: Schema, names: readonly string[]): Literal[][] {
  const columns = names.flatMap((name) => findField(schema, name) ?? []);
  return columns.length === 0 ? [] : [[title, '', ''], ['# col_name', 'data_type', 'comment'], ...columnRows(columns)];
}

export async function describeTable(
  { name, isExtended, column }: StatementOf<'describeTable'>,
  context: StatementContext,
): Promise<Relation> {
  const schema = await columnsOfObject(name, context);
  if (column) {
    const wanted = column.parts.join('.');
    const match = findField(schema, wanted) ?? failUnknownColumn(column, wanted, schema);
    return resultOf(
      INFO_LIST,
      Object.entries({
        col_name: match.name,
        data_type: simpleString(match.type),
        comment: commentOf(match) ?? 'NULL',
      }),
    );
  }
  const found = await findObject(name, scopeOf(context));
  const snapshot = found?.kind === 'delta' ? await found.table.snapshot() : undefined;
  const partitionBy = found?.kind === 'files' ? found.partitionBy : snapshot?.metadata.partitionColumns;
  const details = Object.entries(
    found && isExtended ? { ...(await detailsOf(found, context)), ...(await governanceDetails(found, context)) } : {},
  ).filter(([, value]) => value !== undefined);
  return resultOf(COLUMN_LIST, [
    ...columnRows(schema),
    ...columnSection('# Partition Information', schema, partitionBy ?? []),
    ...columnSection('# Clustering Information', schema, snapshot ? clusteringColumns(snapshot) : []),
    ...(details.length > 0
      ? [['', '', ''], ['# Detailed Table Information', '', ''], ...details.map((entry) => [...entry, ''])]
      : []),
  ]);
}

export async function describeQuery(
  { query }: StatementOf<'describeQuery'>,
  { resolver }: StatementContext,
): Promise<Relation> {
  return resultOf(COLUMN_LIST, columnRows(schemaOf(await analyzeQuery(query, resolver))));
}

export async function explain(
  { query }: StatementOf<'explain'>,
  { resolver, env }: StatementContext,
): Promise<Relation> {
  const plan = await analyzeQuery(query, resolver);
  const sql = isStreaming(plan)
    ? 'A stream is translated afresh for each batch.'
    : hasPythonCalls(plan)
      ? 'A query that calls Python is translated stage by stage, as it runs.'
      : (await emitPlan(plan, env)).sql;
  return resultOf('plan STRING', [[`== Logical Plan ==\n${explainPlan(plan)}\n\n== DuckDB SQL ==\n${sql}`]]);
}
