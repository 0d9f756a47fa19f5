// Row filters and column masks: stored functions that stand between a table and whoever reads it.
import type { Schema } from '../core/data-type';
import { sparkName, typeDdl } from '../core/ddl';
import { StudioError } from '../core/error';
import { findNamed } from '../core/records';
import type { Governance, Policy } from './catalog-store';
import { type TableName, parseTableKey, sqlNameOf } from './table-name';

export function hasPolicies({ rowFilter, columns = {} }: Governance): boolean {
  return rowFilter !== undefined || Object.values(columns).some(({ mask }) => mask);
}

export function policyFunction(policy: Policy): string {
  return sqlNameOf(parseTableKey(policy.function));
}

/** A mask gets its column's value before its other arguments. */
export function policyCall(policy: Policy, column?: string): string {
  const args = [...(column === undefined ? [] : [sparkName(column)]), ...policy.args];
  return `${policyFunction(policy)}(${args.join(', ')})`;
}

/** For each column, the SQL of what a reader sees in its place, if it has a mask. */
export function masksOf({ columns }: Governance, schema: Schema): (string | undefined)[] {
  return schema.map(({ name, type }) => {
    const mask = findNamed(columns, name)?.[1].mask;
    return mask && `CAST(${policyCall(mask, name)} AS ${typeDdl(type)})`;
  });
}

/** What a reader sees of a table, as a query on its stored rows. The filter is given the values without their masks. */
export function guardedQuery(name: TableName, noted: Governance, schema: Schema): string {
  const masks = masksOf(noted, schema);
  const list = schema.map((column, index) => [masks[index], sparkName(column.name)].filter(Boolean).join(' AS '));
  const filter = noted.rowFilter ? ` WHERE ${policyCall(noted.rowFilter)}` : '';
  return `SELECT ${masks.some(Boolean) ? list.join(', ') : '*'} FROM ${sqlNameOf(name)}${filter}`;
}

const WAYS_AROUND = {
  TIME_TRAVEL: 'its earlier versions cannot be read or brought back',
  CHANGE_DATA_FEED: 'its change feed cannot be read',
  CLONE: 'it cannot be cloned',
  PATH: 'it cannot be used by its path, or through another table on its folder',
  SELF_OVERWRITE: 'a query on it cannot replace its rows, since what they hide would be lost',
  COLUMN_CHANGE: 'a column that they use cannot be renamed or dropped',
};
export type WayAround = keyof typeof WAYS_AROUND;

/** As on Databricks, what would get around a filter or a mask is refused. */
export function refuseWayAround(name: TableName, noted: Governance, way: WayAround): void {
  if (!hasPolicies(noted)) return;
  const table = sqlNameOf(name);
  const code = noted.rowFilter ? 'ROW_LEVEL_SECURITY_FEATURE_NOT_SUPPORTED' : 'COLUMN_MASKS_FEATURE_NOT_SUPPORTED';
  const masked = Object.entries(noted.columns ?? {}).filter(([, { mask }]) => mask);
  const removals = [
    ...(noted.rowFilter ? ['DROP ROW FILTER'] : []),
    ...masked.map(([column]) => `ALTER COLUMN ${sparkName(column)} DROP MASK`),
  ];
  throw new StudioError(`${code}.${way}`, {
    message: `${table} has a row filter or column masks, so ${WAYS_AROUND[way]}.`,
    fix: `Read it by name as it is now, or first run ${removals.map((one) => `ALTER TABLE ${table} ${one}`).join('; ')}.`,
  });
}
