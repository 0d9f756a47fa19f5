import type { Relation } from '../../core/relation';
import { type DeltaTable, retrying } from '../../delta';
import {
  type ObjectName,
  type Statement,
  type StatementOf,
  matchAssignment,
  parseStatement,
} from '../../sql/statements';
import type { StatementContext } from '../context';
import { runLoadStatement } from '../pipeline';
import { restoreStatement, undoStatement } from '../pipeline/undo';
import { cacheTable, refresh, uncacheTable } from './cache';
import { deleteFrom, merge, truncateTable, update } from './change-rows';
import { createContainer, dropContainer } from './containers';
import { convert } from './convert';
import { createTableStatement } from './create-table';
import { describeDetail, describeHistory } from './delta-info';
import { describeQuery, describeTable, explain } from './describe';
import { describeContainer, showCredentials, showLocations } from './describe-containers';
import { executeImmediate } from './execute-immediate';
import { createFunction, describeFunction, dropFunction, showFunctions } from './functions';
import { insert } from './insert';
import { alter, dropTableFeature, optimizeTable, vacuumTable } from './maintain';
import { findObject, scopeOf } from './names';
import { drop, renameObject } from './objects';
import { setPolicy } from './policies';
import { annotate, changeGroup, showGrants, showPrincipals } from './securables';
import { reset, set, setTimeZone } from './settings';
import {
  list,
  showCatalogs,
  showColumns,
  showCurrent,
  showPartitions,
  showProperties,
  showSchemas,
  showTables,
  showVolumes,
} from './show';
import { showCreate } from './show-create';
import { use, useCatalog } from './use';
import { declareVariables, dropVariable, setVariables, setVariablesFromQuery } from './variables';
import { createFileView, createView } from './views';
import { createWidget, removeWidget } from './widgets';

type Result = Relation | Promise<Relation | undefined> | Promise<void> | undefined;
type Runner<Kind extends Statement['kind']> = (statement: StatementOf<Kind>, context: StatementContext) => Result;

const RUNNERS: { readonly [Kind in Statement['kind']]: Runner<Kind> } = {
  query: ({ query }, context) => context.select(query),
  explain,
  createTable: createTableStatement,
  createView,
  createFileView,
  createFunction,
  createContainer,
  drop,
  dropFunction,
  dropContainer,
  rename: renameObject,
  alterTable: alter,
  dropFeature: dropTableFeature,
  convert,
  insert,
  update,
  delete: deleteFrom,
  merge,
  truncate: truncateTable,
  optimize: optimizeTable,
  purge: optimizeTable,
  vacuum: vacuumTable,
  restore: restoreStatement,
  undo: undoStatement,
  describeTable,
  describeHistory: (statement, context) => describeHistory(statement, scopeOf(context)),
  describeDetail: (statement, context) => describeDetail(statement, scopeOf(context)),
  describeContainer,
  describeQuery,
  describeFunction,
  showTables,
  showSchemas,
  showCatalogs,
  showCurrent,
  showFunctions,
  showColumns,
  showProperties,
  showPartitions,
  showCreate,
  showVolumes,
  showLocations,
  showCredentials,
  showGrants,
  showPrincipals,
  annotate,
  setPolicy,
  changeGroup,
  list,
  use,
  useCatalog,
  set,
  reset,
  setTimeZone,
  createWidget,
  removeWidget,
  declareVariables,
  setVariables,
  setVariablesFromQuery,
  dropVariable,
  executeImmediate: (statement, context) => executeImmediate(statement, context, runStatement),
  cache: cacheTable,
  uncache: uncacheTable,
  refresh,
};

function run<Kind extends Statement['kind']>(statement: StatementOf<Kind>, context: StatementContext): Result {
  return RUNNERS[statement.kind](statement, context);
}

/** The table that a statement commits to, if it is one that can lose a race. */
function changedTable(statement: Statement): ObjectName | undefined {
  switch (statement.kind) {
    case 'createTable':
      return statement.ifExists === 'replace' ? statement.name : undefined;
    case 'alterTable':
    case 'dropFeature':
    case 'insert':
    case 'update':
    case 'delete':
    case 'merge':
    case 'truncate':
    case 'optimize':
    case 'purge':
      return statement.name;
    default:
      return undefined;
  }
}

export async function runCommand(statement: Statement, context: StatementContext): Promise<Relation | undefined> {
  const name = changedTable(statement);
  const found = name && (await findObject(name, scopeOf(context)));
  const attempt = async (own: StatementContext): Promise<Relation | undefined> =>
    (await run(statement, own)) ?? undefined;
  return found?.kind === 'delta' ? changing(found.table, context, attempt) : attempt(context);
}

/** Runs work that commits to `table`, and again if it loses a race. A retry has a context of its own, which reads afresh. */
export function changing<Result>(
  table: DeltaTable,
  context: StatementContext,
  work: (context: StatementContext) => Promise<Result>,
): Promise<Result> {
  const { session, signal } = context;
  return retrying(table, (isRetry) => (isRetry ? session.run({ signal }, work) : work(context)));
}

/** Parses and runs one statement, and gives its result if it has one. */
export async function runStatement(text: string, context: StatementContext): Promise<Relation | undefined> {
  // The value of a SET is not SQL, so no other parser may look at it.
  const load = matchAssignment(text) ? undefined : await runLoadStatement(text, context);
  return load ? load.result : runCommand(parseStatement(text), context);
}
