// The statement that would make a table or a view again.
import type { Policy } from '../../catalog/catalog-store';
import { policyFunction } from '../../catalog/policies';
import { asSecurable, governanceOf } from '../../catalog/securables';
import { SPARK_CATALOG, partsWithin } from '../../catalog/table-name';
import { declaredTypeDdl } from '../../core/char';
import type { Field } from '../../core/data-type';
import { sparkName, sparkText } from '../../core/ddl';
import { findNamed } from '../../core/records';
import type { Relation } from '../../core/relation';
import {
  clusteringColumns,
  defaultExpression,
  generationExpression,
  identityOf,
  withoutManagedProperties,
} from '../../delta';
import { type StatementOf } from '../../sql/statements';
import type { StatementContext } from '../context';
import { columnsOfObject, shownProperties } from './describe';
import { requireObject, scopeOf, shownName } from './names';
import { resultOf } from './results';

function columnDdl(column: Field, mask?: Policy): string {
  const { name, nullable, metadata } = column;
  const generated = generationExpression(column);
  const [identity, fallback] = [identityOf(column), defaultExpression(column)];
  return [
    `  ${sparkName(name)} ${declaredTypeDdl(column)}`,
    !nullable && 'NOT NULL',
    generated && `GENERATED ALWAYS AS (${generated})`,
    identity &&
      `GENERATED ${identity.takesValues ? 'BY DEFAULT' : 'ALWAYS'} AS IDENTITY (START WITH ${identity.start} INCREMENT BY ${identity.step})`,
    fallback && `DEFAULT ${fallback}`,
    typeof metadata?.comment === 'string' && `COMMENT ${sparkText(metadata.comment)}`,
    mask && `MASK ${policyFunction(mask)}`,
    clause('USING COLUMNS', mask?.args),
  ]
    .filter(Boolean)
    .join(' ');
}

function clause(keyword: string, items: readonly string[] = []): string | false {
  return items.length > 0 && `${keyword} (${items.join(', ')})`;
}

function pairs(properties: Readonly<Record<string, string>> = {}): string[] {
  return Object.entries(properties).map((entry) => entry.map(sparkText).join(' = '));
}

async function creationLines(
  { name }: StatementOf<'showCreate'>,
  context: StatementContext,
): Promise<(string | false | undefined)[]> {
  const found = await requireObject(name, scopeOf(context));
  if (found.kind === 'temporary') return [`CREATE TEMPORARY VIEW ${shownName(name)} AS`, found.view.sql];
  const shown = (
    found.name
      ? partsWithin(found.name.catalog === SPARK_CATALOG ? context.session.namespace.catalog : '', found.name)
      : name.parts
  )
    .map(sparkName)
    .join('.');
  const commented = (comment?: string): string | undefined => comment && `COMMENT ${sparkText(comment)}`;
  if (found.kind === 'view') {
    return [
      clause(`CREATE VIEW ${shown}`, found.columns?.map(sparkName)) || `CREATE VIEW ${shown}`,
      commented(found.comment),
      `AS ${found.sql}`,
    ];
  }
  const noted = found.name ? governanceOf(await context.workspace.catalog.store.read(), asSecurable(found.name)) : {};
  const head = (columns: readonly Field[]): string =>
    `CREATE TABLE ${shown} (\n${columns.map((column) => columnDdl(column, findNamed(noted.columns, column.name)?.[1].mask)).join(',\n')})`;
  if (found.kind === 'files') {
    const source = [
      `USING ${found.format}`,
      clause('OPTIONS', pairs(found.options)),
      clause('PARTITIONED BY', (found.partitionBy ?? []).map(sparkName)),
      !found.isManaged && `LOCATION ${sparkText(found.location)}`,
    ];
    return [
      head(await columnsOfObject(name, context)),
      ...source,
      commented(found.comment),
      clause('TBLPROPERTIES', pairs(found.properties)),
    ];
  }
  const snapshot = await found.table.snapshot();
  const properties = withoutManagedProperties(shownProperties(snapshot));
  return [
    head(snapshot.layout.storedSchema),
    'USING delta',
    clause('PARTITIONED BY', snapshot.metadata.partitionColumns.map(sparkName)),
    clause('CLUSTER BY', clusteringColumns(snapshot).map(sparkName)),
    commented(snapshot.metadata.description),
    found.isExternal && found.name && `LOCATION ${sparkText(context.workspace.paths.shown(snapshot.folder))}`,
    clause('TBLPROPERTIES', pairs(properties)),
    noted.rowFilter && `WITH ROW FILTER ${policyFunction(noted.rowFilter)} ON (${noted.rowFilter.args.join(', ')})`,
  ];
}

export async function showCreate(statement: StatementOf<'showCreate'>, context: StatementContext): Promise<Relation> {
  return resultOf('createtab_stmt STRING', [[(await creationLines(statement, context)).filter(Boolean).join('\n')]]);
}
