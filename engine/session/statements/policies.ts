// Setting row filters and column masks, and keeping statements from getting around them.
import { bindQuery } from '../../binder/bind-query';
import { SPARK_DEFAULT, type TableName, fullName, qualify } from '../../catalog/table-name';
import type { Governance, Policy } from '../../catalog/catalog-store';
import { type WayAround, hasPolicies, masksOf, policyCall, refuseWayAround } from '../../catalog/policies';
import { asSecurable, governanceOf, securableKey } from '../../catalog/securables';
import { type Schema, findField, sameName } from '../../core/data-type';
import { sparkName } from '../../core/ddl';
import { findNamed, without } from '../../core/records';
import { type DeltaTable, TARGET, columnsOf } from '../../delta';
import { type ExpressionInput, type Query, compileExpression, located, parseExpression } from '../../sql';
import type { Alteration, ObjectName, PolicyChange, StatementOf } from '../../sql/statements';
import type { StatementContext } from '../context';
import { failUnknownColumn, findObject, pathOf, requireDelta, scopeOf, tableNameOf } from './names';
import { requireSecurable } from './securables';

/** The name of a table with what the catalog notes on it. A table with policies cannot be named by its path. */
async function notesOn(written: ObjectName, context: StatementContext): Promise<[TableName, Governance] | undefined> {
  const { catalog } = context.workspace;
  const found = await findObject(written, scopeOf(context));
  if (found?.kind !== 'delta') return undefined;
  const path = pathOf(written);
  if (path !== undefined) await catalog.refuseGuardedPath(path);
  if (found.name) await catalog.refuseGuardedAlias(found.name);
  return found.name && [found.name, governanceOf(await catalog.store.read(), asSecurable(found.name))];
}

export async function refuseIfGuarded(written: ObjectName, way: WayAround, context: StatementContext): Promise<void> {
  await located(written.span, async () => {
    const notes = await notesOn(written, context);
    if (notes) refuseWayAround(...notes, way);
  });
}

/** Call it before `query` replaces rows of `table`. */
export async function refuseGuardedSelfOverwrite(
  table: DeltaTable,
  query: Query,
  context: StatementContext,
): Promise<void> {
  const { catalog } = context.workspace;
  const guarded = await catalog.guardedAt(table.folder);
  if (!guarded) return;
  for (const source of (await bindQuery(query, context.resolver.scope)).sources) {
    if (source.table && (await catalog.tableFor(source.table)) === table) refuseWayAround(...guarded, 'SELF_OVERWRITE');
  }
}

export interface GuardedInput {
  /** With each masked column as a reader sees it. */
  readonly input: ExpressionInput;
  /** DuckDB SQL for whether the row filter lets a row through. */
  readonly isVisible?: string;
}

async function compilePolicies(
  noted: Governance,
  input: ExpressionInput,
  { resolver, env }: StatementContext,
): Promise<GuardedInput> {
  const compile = async (sql: string, condition: boolean): Promise<string> =>
    `(${(await compileExpression(parseExpression(sql), [input], resolver, env, { condition })).sql})`;
  const masks = masksOf(noted, input.schema);
  const columns = input.columns.map(async (own, index) => {
    const mask = masks[index];
    return mask === undefined ? own : compile(mask, false);
  });
  return {
    input: { ...input, columns: await Promise.all(columns) },
    isVisible: noted.rowFilter && (await compile(policyCall(noted.rowFilter), true)),
  };
}

/** UPDATE, DELETE and MERGE see of their table what a query would. Undefined when that is all of it. */
export function guardedInput(
  written: ObjectName,
  input: ExpressionInput,
  context: StatementContext,
): Promise<GuardedInput | undefined> {
  const guard = async (): Promise<GuardedInput | undefined> => {
    const [, noted] = (await notesOn(written, context)) ?? [];
    return noted && hasPolicies(noted) ? compilePolicies(noted, input, context) : undefined;
  };
  return located(written.span, guard, true);
}

function withPolicy(noted: Governance, column: string | undefined, policy: Policy | undefined): Governance {
  if (column === undefined) return { ...noted, rowFilter: policy };
  const [key = column.toLowerCase(), own] = findNamed(noted.columns, column) ?? [];
  return { ...noted, columns: { ...noted.columns, [key]: { ...own, mask: policy } } };
}

/** Checks the changes against a table's columns, and gives what stores them. */
export async function preparePolicies(
  written: ObjectName,
  changes: readonly PolicyChange[],
  schema: Schema,
  context: StatementContext,
): Promise<() => Promise<void>> {
  const { catalog } = context.workspace;
  const name = asSecurable(await tableNameOf(written, scopeOf(context)));
  const input = { schema, columns: columnsOf(TARGET, schema.length) };
  const checked: [string | undefined, Policy | undefined][] = [];
  for (const { column, call } of changes) {
    const hasMask = findNamed(governanceOf(await catalog.store.read(), name).columns, column ?? '') !== undefined;
    if (column !== undefined && !findField(schema, column) && (call || !hasMask))
      failUnknownColumn(written, column, schema);
    const called = call && (await requireSecurable({ type: 'function', ...call.name }, context));
    const policy = call && called && { function: fullName(qualify(called.parts, SPARK_DEFAULT)), args: [...call.args] };
    await located(
      call?.name.span ?? written.span,
      () => compilePolicies(withPolicy({}, column, policy), input, context),
      true,
    );
    checked.push([column, policy]);
  }
  return () =>
    catalog.store.update((stored) => {
      for (const [column, policy] of checked)
        stored.securables[securableKey(name)] = withPolicy(governanceOf(stored, name), column, policy);
    });
}

export async function setPolicy({ name, change }: StatementOf<'setPolicy'>, context: StatementContext): Promise<void> {
  const table = await requireDelta(name, scopeOf(context), 'A row filter or a mask');
  await requireSecurable({ type: 'table', ...name }, context);
  await (
    await preparePolicies(name, [change], (await table.snapshot()).schema, context)
  )();
  context.workspace.catalog.announce();
}

/** Refuses an alteration that would cut a policy off from its column. Gives what then makes a column's tags follow it. */
export async function prepareColumnChange(
  written: ObjectName,
  alteration: Alteration,
  context: StatementContext,
): Promise<() => Promise<void>> {
  const paths =
    alteration.kind === 'renameColumn' ? [alteration.path] : alteration.kind === 'dropColumns' ? alteration.paths : [];
  const changed = paths.flatMap((path) => (path.length === 1 ? [path.join().toLowerCase()] : []));
  const [name, noted] = (changed.length > 0 && (await notesOn(written, context))) || [];
  if (!name || !noted) return () => Promise.resolve();
  const { rowFilter, columns = {} } = noted;
  const args = [rowFilter, ...Object.values(columns).map(({ mask }) => mask)].flatMap((policy) => policy?.args ?? []);
  const isUsed = (column: string): boolean =>
    findNamed(columns, column)?.[1].mask !== undefined || args.some((arg) => sameName(arg, sparkName(column)));
  if (changed.some(isUsed)) refuseWayAround(name, noted, 'COLUMN_CHANGE');
  const moved = findNamed(columns, changed.join())?.[1];
  const renamed = alteration.kind === 'renameColumn' && moved ? { [alteration.to.toLowerCase()]: moved } : {};
  return async () => {
    if (!changed.some((column) => findNamed(columns, column))) return;
    await context.workspace.catalog.store.update((stored) => {
      const own = governanceOf(stored, asSecurable(name));
      own.columns = { ...without(own.columns ?? {}, ...changed), ...renamed };
    });
  };
}
