import { type Schema, findField, sameName } from '../../core/data-type';
import type { Relation } from '../../core/relation';
import {
  type Assignments,
  type MergeClause,
  SOURCE,
  columnsOf,
  deleteRows,
  generationExpression,
  layoutOf,
  mergeRows,
  truncate,
  updateRows,
} from '../../delta';
import { type ExpressionInput, type FromNode, fail, queryOver, sourceText } from '../../sql';
import type { MergeClauseNode, StatementOf } from '../../sql/statements';
import type { StatementContext } from '../session';
import { located } from './names';
import { countsOf } from './results';
import { AUTO_MERGE, choiceOf } from './settings';
import { Target, predicateText } from './target';

export async function update(
  { name, alias, assignments, where }: StatementOf<'update'>,
  context: StatementContext,
): Promise<Relation> {
  const target = await Target.open(context, 'UPDATE', name, alias);
  const values = await target.assignments(assignments);
  const { sql = 'true', predicates } = (where && (await target.compile(where, undefined, true))) ?? {};
  const { updated } = await updateRows(
    { ...target.edit, predicates },
    values,
    sql,
    target.description({ predicate: predicateText(where) }),
  );
  return countsOf({ numAffectedRows: updated });
}

export async function deleteFrom(
  { name, alias, where }: StatementOf<'delete'>,
  context: StatementContext,
): Promise<Relation> {
  const target = await Target.open(context, 'DELETE', name, alias);
  const { sql, predicates } = (where && (await target.compile(where, undefined, true))) ?? {};
  const { deleted } = await deleteRows(
    { ...target.edit, predicates },
    sql,
    target.description({ predicate: predicateText(where) }),
  );
  return countsOf({ numAffectedRows: deleted });
}

export async function truncateTable({ name }: StatementOf<'truncate'>, context: StatementContext): Promise<void> {
  await truncate((await Target.open(context, 'TRUNCATE', name)).edit);
}

function qualifierOf(source: FromNode): readonly string[] {
  return source.kind === 'aliased' ? [source.alias] : source.kind === 'table' ? source.name : [];
}

/** The source's columns that the clauses write, which are all that schema evolution may add. */
function writtenColumns(clauses: readonly MergeClauseNode[], target: Target, source: Schema): Schema {
  return source.filter(({ name }) =>
    clauses.some(({ action }) =>
      typeof action === 'string'
        ? action === 'star'
        : action.some(({ column }) => sameName(target.pathOf(column)[0] ?? '', name)),
    ),
  );
}

function starAssignments(
  { span }: MergeClauseNode,
  target: Target,
  source: ExpressionInput,
  evolves: boolean,
): Promise<Assignments> {
  const { base, metadata = base.metadata } = target.edit;
  return located(span, () =>
    layoutOf(metadata).storedSchema.map((column) => {
      const match = findField(source.schema, column.name);
      if (match)
        return target.stored(
          { sql: source.columns[source.schema.indexOf(match)] ?? '', type: match.type },
          column.type,
        );
      if (evolves || generationExpression(column)) return undefined;
      return fail('DELTA_MERGE_UNRESOLVED_EXPRESSION', `* needs the column "${column.name}", which the source lacks.`);
    }),
  );
}

function clausesText(clauses: readonly MergeClauseNode[], kind: MergeClauseNode['when']): string {
  const described = clauses
    .filter(({ when }) => when === kind)
    .map(({ when, condition, action }) => ({
      predicate: condition && sourceText(condition.span),
      actionType: when === 'notMatched' ? 'insert' : action === 'delete' ? 'delete' : 'update',
    }));
  return JSON.stringify(described);
}

export async function merge(statement: StatementOf<'merge'>, context: StatementContext): Promise<Relation> {
  const opened = await Target.open(context, 'MERGE', statement.name, statement.alias);
  const rows = await context.query(queryOver(statement.source));
  const evolves = statement.evolvesSchema || choiceOf(context.session, AUTO_MERGE) === 'true';
  const target = evolves ? opened.evolved(writtenColumns(statement.clauses, opened, rows.schema)) : opened;
  const source = {
    alias: qualifierOf(statement.source),
    schema: rows.schema,
    columns: columnsOf(SOURCE, rows.schema.length),
  };
  const inputs = { matched: [target.input, source], notMatched: [source], notMatchedBySource: [target.input] };
  const on = await target.compile(statement.on, inputs.matched, true);
  const clauses: MergeClause[] = [];
  for (const clause of statement.clauses) {
    const { when, action } = clause;
    const condition = clause.condition && (await target.compile(clause.condition, inputs[when], true)).sql;
    if (action === 'delete') clauses.push({ when, condition });
    else {
      const assigning =
        action === 'star' ? starAssignments(clause, target, source, evolves) : target.assignments(action, inputs[when]);
      clauses.push({ when, condition, assignments: await assigning });
    }
  }
  const description = target.description({
    predicate: predicateText(statement.on),
    matchedPredicates: clausesText(statement.clauses, 'matched'),
    notMatchedPredicates: clausesText(statement.clauses, 'notMatched'),
    notMatchedBySourcePredicates: clausesText(statement.clauses, 'notMatchedBySource'),
  });
  const edit = { ...target.edit, predicates: on.predicates };
  const { updated, deleted, inserted } = await mergeRows(edit, { source: rows, on: on.sql, clauses }, description);
  return countsOf({
    numAffectedRows: updated + deleted + inserted,
    numUpdatedRows: updated,
    numDeletedRows: deleted,
    numInsertedRows: inserted,
  });
}
