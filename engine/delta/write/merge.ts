import { sameName } from '../../core/data-type';
import { nullOf, quoteText } from '../../core/duck-sql';
import { StudioError } from '../../core/error';
import type { Relation } from '../../core/relation';
import { didYouMean } from '../../core/suggest';
import { layoutOf } from '../schema/layout';
import type { DeltaTable } from '../table';
import { alignedByName, generationExpression } from './constraints';
import type { PendingWrite } from './pending-write';
import { type EditContext, type PendingEdits, TARGET, columnsOf, editList, prepareEdits } from './row-edits';
import { writableSnapshot } from './transaction';
import { type SchemaOptions, metadataFor } from './write';

export const SOURCE = 'source';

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
export function assignedRow({ base, metadata = base.metadata }: EditContext, assignments: Assignments): string[] {
  const { storedSchema } = layoutOf(metadata);
  const current = columnsOf(TARGET, storedSchema.length);
  return storedSchema.map(
    (column, index) =>
      assignments[index] ?? (generationExpression(column) ? undefined : current[index]) ?? nullOf(column.type),
  );
}

export function prepareMerge(context: EditContext, { source, on, clauses }: Merge): Promise<PendingEdits> {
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
  const rows = clauses.map(({ assignments }) => assignments && assignedRow(context, assignments));
  const values = layoutOf(context.metadata ?? context.base.metadata).schema.map(({ type }, column) => {
    const cases = rows.flatMap((row, index) => (row ? [`WHEN ${index} THEN ${row[column]}`] : []));
    return cases.length > 0 ? `CASE chosen.clause ${cases.join(' ')} END` : nullOf(type);
  });
  const edits = clauses.map(({ when, assignments }, index) => {
    return `WHEN ${index} THEN ${quoteText(when === 'notMatched' ? 'insert' : assignments ? 'update' : 'delete')}`;
  });
  return prepareEdits(
    // Rows that nothing matches are edited too, so no file can be skipped.
    has('notMatchedBySource') ? { ...context, predicates: [] } : context,
    ({ from, file, row }) => {
      const situation = {
        matched: `${row} IS NOT NULL AND ${SOURCE}.is_there`,
        notMatched: `${row} IS NULL`,
        notMatchedBySource: `${SOURCE}.is_there IS NULL`,
      };
      const choice = clauses.map(({ when, condition }, index) => {
        return `WHEN ${condition ? `CASE WHEN ${situation[when]} THEN ${condition} END` : situation[when]} THEN ${index}`;
      });
      // The choice is made once for each row, so that a condition such as rand() < 0.5 cannot differ between columns.
      const packed = `SELECT ${TARGET}, ${SOURCE}, {'clause': CASE ${choice.join(' ')} END} AS chosen FROM ${from}
        ${join} JOIN (SELECT *, true AS is_there, row_number() OVER () AS source_row FROM (${source.sql})) AS ${SOURCE} ON ${on}`;
      return `SELECT ${editList(values, file, row, `CASE chosen.clause ${edits.join(' ')} ELSE 'keep' END`)} FROM (${packed})
        WHERE chosen.clause IS NOT NULL${matched.length > 0 ? ` OR (${situation.matched})` : ''} ORDER BY ${SOURCE}.source_row`;
    },
    { allowsRepeats: onlyDeletes },
  );
}

export interface UpsertOptions extends SchemaOptions {
  /** NULL keys match each other. With no keys, the table holds one row. */
  readonly keys: readonly string[];
  /** A row replaces another only if this column is no lower. Without it, the later row wins. */
  readonly sequenceBy?: string;
}

/** The first step of writing rows by key: a row replaces the one with its key, or is added. */
export async function prepareUpsert(table: DeltaTable, rows: Relation, options: UpsertOptions): Promise<PendingWrite> {
  const base = await writableSnapshot(table);
  const metadata = metadataFor(base, rows.schema, options);
  const { schema } = layoutOf(metadata);
  const [own, incoming] = [columnsOf(TARGET, schema.length), columnsOf(SOURCE, schema.length)];
  const isGiven = (name: string): boolean => rows.schema.some((column) => sameName(column.name, name));
  const pairOf = (name: string): [own: string, incoming: string] => {
    const index = schema.findIndex((column) => sameName(column.name, name));
    if (isGiven(name)) return [own[index] ?? '', incoming[index] ?? ''];
    throw new StudioError('DELTA_COLUMN_NOT_FOUND', {
      message: `The rows have no column "${name}" to upsert by.${didYouMean(
        name,
        rows.schema.map((column) => column.name),
      )}`,
    });
  };
  const keys = options.keys.map(pairOf);
  const newKey = options.keys.find((key) => !base.schema.some(({ name }) => sameName(name, key)));
  if (newKey !== undefined && base.files.length > 0) {
    throw new StudioError('DELTA_COLUMN_NOT_FOUND', {
      message: `The table's rows have no column "${newKey}" to be matched by, so each would be added a second time.`,
      fix: 'Give the key the name it has in the table, or do a full refresh of the hop.',
    });
  }
  const sequence = options.sequenceBy === undefined ? undefined : pairOf(options.sequenceBy);
  const aligned = alignedByName(rows, schema, options.timeZone ?? 'UTC');
  const partition = keys.length > 0 ? `PARTITION BY ${keys.map(([, key]) => key).join(', ')}` : '';
  const newest = `SELECT * EXCLUDE (arrival) FROM (SELECT *, row_number() OVER () AS arrival FROM (${aligned.sql})) AS ${SOURCE}
    QUALIFY row_number() OVER (${partition} ORDER BY ${sequence ? `${sequence[1]} DESC NULLS LAST, ` : ''}arrival DESC) = 1`;
  const assignments = schema.map(({ name }, index) => (isGiven(name) ? incoming[index] : undefined));
  const { pending } = await prepareMerge(
    { table, base, metadata, timeZone: options.timeZone, signal: options.signal },
    {
      source: { sql: newest, schema },
      on: keys.map((pair) => pair.join(' IS NOT DISTINCT FROM ')).join(' AND ') || 'true',
      clauses: [
        { when: 'matched', condition: sequence && `${sequence[0]} IS NULL OR ${sequence.join(' <= ')}`, assignments },
        { when: 'notMatched', assignments },
      ],
    },
  );
  return pending;
}
