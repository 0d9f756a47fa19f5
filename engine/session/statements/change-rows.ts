import { AUTO_MERGE, choiceOf } from '../../catalog/settings';
import { type Schema, findField } from '../../core/data-type';
import { type Relation, columnAt } from '../../core/relation';
import {
  type Assignments,
  type Description,
  type EditContext,
  type MergeClause,
  SOURCE,
  SOURCE_ROW,
  TARGET,
  columnsOf,
  deleteRows,
  generationExpression,
  identityOf,
  keepingMissingSql,
  mergeRows,
  truncate,
  updateRows,
} from '../../delta';
import {
  type ExpressionInput,
  type ExpressionNode,
  type FromNode,
  expressionText,
  fail,
  located,
  queryOver,
} from '../../sql';
import type { MergeClauseNode, StatementOf } from '../../sql/statements';
import type { StatementContext } from '../context';
import { countsOf } from './results';
import { fieldsAt } from './struct-fields';
import { Target, predicateText } from './target';

/** The rows that a WHERE chooses, among those that the user may see. No condition means every row. */
async function rowsWhere(
  target: Target,
  where: ExpressionNode | undefined,
): Promise<{ edit: EditContext; condition: string | undefined; description: Description }> {
  const { sql, predicates } = (where && (await target.compile(where, undefined, true))) ?? {};
  return {
    edit: { ...target.edit, predicates },
    condition: target.visibleWhere(sql),
    description: target.description({ predicate: predicateText(where) }),
  };
}

export async function update(
  { name, alias, assignments, where }: StatementOf<'update'>,
  context: StatementContext,
): Promise<Relation> {
  const target = await Target.openGuarded(context, 'UPDATE', name, alias);
  const values = target.keepingMasked(await target.assignments(assignments));
  const { edit, condition, description } = await rowsWhere(target, where);
  const { updated } = await updateRows(edit, values, condition ?? 'true', description);
  return countsOf({ numAffectedRows: updated });
}

export async function deleteFrom(
  { name, alias, where }: StatementOf<'delete'>,
  context: StatementContext,
): Promise<Relation> {
  const target = await Target.openGuarded(context, 'DELETE', name, alias);
  const { edit, condition, description } = await rowsWhere(target, where);
  const { deleted } = await deleteRows(edit, condition, description);
  return countsOf({ numAffectedRows: deleted });
}

export async function truncateTable({ name }: StatementOf<'truncate'>, context: StatementContext): Promise<void> {
  await truncate((await Target.open(context, 'TRUNCATE', name)).edit);
}

function qualifierOf(source: FromNode): readonly string[] {
  return source.kind === 'aliased' ? [source.alias] : source.kind === 'table' ? source.name : [];
}

/** The source's columns and fields that the clauses write, which are all that schema evolution may add. */
function writtenColumns(clauses: readonly MergeClauseNode[], target: Target, source: Schema): Schema {
  if (clauses.some(({ action }) => action === 'star')) return source;
  const assignments = clauses.flatMap(({ action }) => (typeof action === 'string' ? [] : action));
  return fieldsAt(
    source,
    assignments.map(({ column }) => target.pathOf(column)),
  );
}

/** UPDATE SET * and INSERT *. Under schema evolution, what the source lacks stays as it is. */
function starAssignments(
  { span, when }: MergeClauseNode,
  target: Target,
  source: ExpressionInput,
): Promise<Assignments> {
  return located(span, () =>
    target.storedSchema.map((column, index) => {
      const match = findField(source.schema, column.name);
      if (!match) {
        if (target.evolves || generationExpression(column) || identityOf(column)) return undefined;
        return fail(
          'DELTA_MERGE_UNRESOLVED_EXPRESSION',
          `* needs the column "${column.name}", which the source lacks.`,
        );
      }
      const sql = target.assigned(
        { sql: `${SOURCE}.${columnAt(source.schema.indexOf(match))}`, type: match.type },
        column,
      );
      return when === 'matched' ? keepingMissingSql(sql, match.type, column.type, `${TARGET}.${columnAt(index)}`) : sql;
    }),
  );
}

function refuseFieldInserts({ when, action }: MergeClauseNode, target: Target): void {
  if (when !== 'notMatched' || typeof action === 'string') return;
  const nested = action.find(({ column }) => target.pathOf(column).length > 1);
  if (nested)
    fail(
      'DELTA_UNSUPPORTED_NESTED_FIELD_IN_OPERATION',
      'INSERT takes whole columns, not their fields.',
      nested.column.span,
    );
}

function clausesText(clauses: readonly MergeClauseNode[], kind: MergeClauseNode['when']): string {
  const described = clauses
    .filter(({ when }) => when === kind)
    .map(({ when, condition, action }) => ({
      predicate: condition && expressionText(condition),
      actionType: when === 'notMatched' ? 'insert' : action === 'delete' ? 'delete' : 'update',
    }));
  return JSON.stringify(described);
}

export async function merge(statement: StatementOf<'merge'>, context: StatementContext): Promise<Relation> {
  const opened = await Target.openGuarded(context, 'MERGE', statement.name, statement.alias);
  const rows = await context.query(queryOver(statement.source));
  const evolves = statement.evolvesSchema || choiceOf(context.session, AUTO_MERGE) === 'true';
  const target = evolves ? opened.evolved(writtenColumns(statement.clauses, opened, rows.schema)) : opened;
  const source = {
    alias: qualifierOf(statement.source),
    schema: rows.schema,
    columns: columnsOf(SOURCE, rows.schema.length),
    rowId: SOURCE_ROW,
  };
  const inputs = { matched: [target.input, source], notMatched: [source], notMatchedBySource: [target.input] };
  const on = await target.compile(statement.on, inputs.matched, true);
  const clauses: MergeClause[] = [];
  for (const clause of statement.clauses) {
    const { when, action } = clause;
    refuseFieldInserts(clause, target);
    const written = clause.condition && (await target.compile(clause.condition, inputs[when], true)).sql;
    const condition = when === 'notMatchedBySource' ? target.visibleWhere(written) : written;
    if (action === 'delete') clauses.push({ when, condition });
    else {
      const assigning =
        action === 'star'
          ? starAssignments(clause, target, source)
          : target.assignments(action, inputs[when], when === 'notMatched');
      const assignments = await assigning;
      clauses.push({
        when,
        condition,
        assignments: when === 'notMatched' ? assignments : target.keepingMasked(assignments),
      });
    }
  }
  const description = target.description({
    predicate: predicateText(statement.on),
    matchedPredicates: clausesText(statement.clauses, 'matched'),
    notMatchedPredicates: clausesText(statement.clauses, 'notMatched'),
    notMatchedBySourcePredicates: clausesText(statement.clauses, 'notMatchedBySource'),
  });
  const edit = { ...target.edit, predicates: on.predicates };
  const { updated, deleted, inserted } = await mergeRows(
    edit,
    { source: rows, on: target.visibleWhere(on.sql) ?? on.sql, clauses },
    description,
  );
  return countsOf({
    numAffectedRows: updated + deleted + inserted,
    numUpdatedRows: updated,
    numDeletedRows: deleted,
    numInsertedRows: inserted,
  });
}
