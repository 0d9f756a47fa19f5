// `spark.catalog`, whose answers are relations.
import { parseSchema } from '../../core/ddl-parse';
import { literalRelation } from '../../core/relation';
import { Catalog, type CatalogRow } from '../../dataframes/catalog';
import { tableNamed } from '../../dataframes/names';
import { readTable } from '../../dataframes/reading';
import type { Frame } from '../../sql/frames';
import { lacking } from '../decoding';
import type * as pb from '../messages';
import { fieldsOf, typeOf } from '../types';
import type { PlanReader } from './reader';
import { resultFrame } from './sources';

const DATABASE = 'name STRING, catalog STRING, description STRING, locationUri STRING';
const NAMED = 'name STRING, catalog STRING, namespace ARRAY<STRING>, description STRING';
const TABLE = `${NAMED}, tableType STRING, isTemporary BOOLEAN`;
const FUNCTION = `${NAMED}, className STRING, isTemporary BOOLEAN`;
const COLUMN =
  'name STRING, description STRING, dataType STRING, nullable BOOLEAN, isPartition BOOLEAN, isBucket BOOLEAN, isCluster BOOLEAN';

const LISTS = {
  listCatalogs: 'name STRING, description STRING',
  listDatabases: DATABASE,
  listTables: TABLE,
  listFunctions: FUNCTION,
  listColumns: COLUMN,
};
const ROWS = { getDatabase: DATABASE, getTable: TABLE, getFunction: FUNCTION };

export async function catalogFrame(plan: PlanReader, { catType: call }: pb.Catalog, planId?: bigint): Promise<Frame> {
  const catalog = new Catalog(plan.work);
  const answer = (columns: string, rows: readonly CatalogRow[]): Promise<Frame> =>
    resultFrame(plan, literalRelation(parseSchema(columns), rows));
  const input = call.value as never;
  switch (call.case) {
    case undefined:
      throw lacking('catalog call', undefined);
    case 'listCatalogs':
    case 'listDatabases':
    case 'listTables':
    case 'listFunctions':
    case 'listColumns':
      return answer(LISTS[call.case], await catalog[call.case](input));
    case 'getDatabase':
    case 'getTable':
    case 'getFunction':
      return answer(ROWS[call.case], [await catalog[call.case](input)]);
    case 'createTable':
    case 'createExternalTable': {
      const { schema, tableName } = call.value;
      // The client keeps this relation as the table's DataFrame, and so sends it again with each action.
      const key = `${planId} ${tableName}`;
      if (!plan.client.createdTables.has(key))
        await catalog.createTable({ ...call.value, columns: schema && fieldsOf(typeOf(schema)) });
      plan.client.createdTables.add(key);
      plan.work.asker.forget();
      return readTable(plan.work, tableNamed(tableName));
    }
    default: {
      const value = await catalog[call.case === 'recoverPartitions' ? 'refreshTable' : call.case](input);
      if (value === undefined) return resultFrame(plan, undefined);
      return answer(`value ${typeof value}`, [[value]]);
    }
  }
}
