import { nullOf, quoteText } from '../../core/duck-sql';
import { StudioError } from '../../core/error';
import { type Relation, columnAt } from '../../core/relation';
import { identityOf } from '../schema/identity';
import { layoutOf } from '../schema/layout';
import { generationExpression } from './constraints';
import { checkMayBeGiven, defaultSql } from './own-values';
import {
  type EditContext,
  type OutsideCalls,
  type PendingEdits,
  TARGET,
  columnsOf,
  editList,
  prepareEdits,
  withCalls,
} from './row-edits';

export const SOURCE = 'source';
/** Numbers the source's rows. */
export const SOURCE_ROW = `${SOURCE}.source_row`;

/** DuckDB SQL for each column of the table that a statement sets, by position. */
export type Assignments = readonly (string | undefined)[];

/** Its SQL reads the aliases `TARGET` and `SOURCE`. */
export interface MergeClause {
  readonly when: 'matched' | 'notMatched' | 'notMatchedBySource';
  readonly condition?: string;
  /** Absent for DELETE. */
  readonly assignments?: Assignments;
}

export interface Merge {
  readonly source: Relation;
  readonly on: string;
  readonly clauses: readonly MergeClause[];
}

/** A whole row. What is not assigned stays as it is, but for generated columns, which are computed again. */
export function updatedRow({ base, metadata = base.metadata }: EditContext, assignments: Assignments): string[] {
  return layoutOf(metadata).storedSchema.map((column, index) => {
    const assigned = assignments[index];
    if (assigned !== undefined && identityOf(column)) {
      throw new StudioError('DELTA_IDENTITY_COLUMNS_UPDATE_NOT_SUPPORTED', {
        message: `The identity column "${column.name}" cannot be updated.`,
      });
    }
    return assigned ?? (generationExpression(column) ? nullOf(column.type) : `${TARGET}.${columnAt(index)}`);
  });
}

/** A whole row. What is not assigned has its default, or is NULL. */
function insertedRow(
  { base, metadata = base.metadata, timeZone = 'UTC' }: EditContext,
  assignments: Assignments,
): Promise<string[]> {
  return Promise.all(
    layoutOf(metadata).storedSchema.map(async (column, index) => {
      const assigned = assignments[index];
      if (assigned !== undefined) checkMayBeGiven(column);
      return assigned ?? (await defaultSql(column, timeZone)) ?? nullOf(column.type);
    }),
  );
}

/** The pairs with their chosen clause. A clause's outside calls are made only for the pairs that it is about. */
async function chooseWithCalls(
  calls: OutsideCalls,
  pairs: string,
  chosen: string,
  clauses: readonly MergeClause[],
  situation: Readonly<Record<MergeClause['when'], string>>,
): Promise<string> {
  let rows = pairs;
  for (const { when, condition = '' } of clauses)
    rows = await calls.addTo(rows, 'pairs', condition, { where: situation[when] });
  rows = `SELECT *, ${chosen} FROM (${rows})`;
  for (const [index, { assignments = [] }] of clauses.entries())
    rows = await calls.addTo(rows, 'pairs', assignments.join(), { where: `chosen.clause = ${index}` });
  return rows;
}

export async function prepareMerge(context: EditContext, { source, on, clauses }: Merge): Promise<PendingEdits> {
  const has = (when: MergeClause['when']): boolean => clauses.some((clause) => clause.when === when);
  const join = has('notMatched')
    ? has('notMatchedBySource')
      ? 'FULL'
      : 'RIGHT'
    : has('notMatchedBySource')
      ? 'LEFT'
      : 'INNER';
  const matched = clauses.filter(({ when }) => when === 'matched');
  const onlyDeletes = matched.length === 1 && matched.every((clause) => !clause.condition && !clause.assignments);
  const rows: (string[] | undefined)[] = [];
  for (const { when, assignments } of clauses) {
    rows.push(
      assignments &&
        (when === 'notMatched' ? await insertedRow(context, assignments) : updatedRow(context, assignments)),
    );
  }
  const { storedSchema } = layoutOf(context.metadata ?? context.base.metadata);
  const isLeftOut = (column: number): boolean =>
    clauses.some(({ when, assignments }) => when === 'notMatched' && assignments?.[column] === undefined);
  const identities = storedSchema.flatMap((column, index) => (identityOf(column) && isLeftOut(index) ? [index] : []));
  const values = storedSchema.map(({ type }, column) => {
    const cases = rows.flatMap((row, index) => (row ? [`WHEN ${index} THEN ${row[column]}`] : []));
    return cases.length > 0 ? `CASE chosen.clause ${cases.join(' ')} END` : nullOf(type);
  });
  const edits = clauses.map(({ when, assignments }, index) => {
    return `WHEN ${index} THEN ${quoteText(when === 'notMatched' ? 'insert' : assignments ? 'update' : 'delete')}`;
  });
  return prepareEdits(
    // Rows that nothing matches are edited too, so no file can be skipped.
    has('notMatchedBySource') ? { ...context, predicates: [] } : context,
    async ({ from, file, row }) => {
      const situation = {
        matched: `${row} IS NOT NULL AND ${SOURCE}.is_there`,
        notMatched: `${row} IS NULL`,
        notMatchedBySource: `${SOURCE}.is_there IS NULL`,
      };
      const choice = clauses.map(({ when, condition }, index) => {
        return `WHEN ${condition ? `CASE WHEN ${situation[when]} THEN ${condition} END` : situation[when]} THEN ${index}`;
      });
      // The choice is made once for each row, so that a condition such as rand() < 0.5 cannot differ between columns.
      const list = editList(values, file, row, `CASE chosen.clause ${edits.join(' ')} ELSE 'keep' END`);
      const calls = context.calls?.isEmpty ? undefined : context.calls;
      // DuckDB reads every column of a struct that it packs, so this one has only those that the list names.
      const members = [...columnsOf(TARGET, storedSchema.length), file, row].flatMap((column, index) =>
        calls || list.includes(column) ? [`${columnAt(index)}: ${column}`] : [],
      );
      const numbered = `SELECT *, true AS is_there, row_number() OVER () AS source_row FROM (${source.sql})`;
      const sourceRows = (await calls?.addTo(numbered, SOURCE, on, { side: 1 })) ?? numbered;
      const joined = `${await withCalls(context, from, on, { side: 0 })} ${join} JOIN (${sourceRows}) AS ${SOURCE} ON ${on}`;
      const pair = `{${members.join(', ')}} AS ${TARGET}, ${SOURCE}`;
      const chosen = `{'clause': CASE ${choice.join(' ')} END} AS chosen`;
      const packed = calls
        ? await chooseWithCalls(calls, `SELECT ${pair} FROM ${joined}`, chosen, clauses, situation)
        : `SELECT ${pair}, ${chosen} FROM ${joined}`;
      return `SELECT ${list} FROM (${packed})
        WHERE chosen.clause IS NOT NULL${matched.length > 0 ? ` OR (${situation.matched})` : ''} ORDER BY ${SOURCE_ROW}`;
    },
    { allowsRepeats: onlyDeletes, identities },
  );
}
