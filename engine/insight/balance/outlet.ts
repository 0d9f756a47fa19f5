// A place in a query where rows come in or leave, and the SQL that such places share.
import { BIGINT } from '../../core/data-type';
import { type Relation, columnAt, sameKeySql } from '../../core/relation';
import type { RerunBatch } from '../../pipeline/replay/rerun';
import { type Expression, type Plan, attributeFor, newAttribute, schemaOf } from '../../sql';
import type { Term } from './types';

export interface OutletRows extends Relation {
  /** SQL over `own` for the cause of each row, where that says more than the outlet's. */
  readonly causeSql?: string;
}

export interface Outlet {
  readonly term: Term;
  readonly cause: string;
  /** Its rows are all that it holds after a batch, and not those that passed in the batch. */
  readonly isLevel: boolean;
  /** The batches recorded how many there were, so it is needed only to show them. */
  readonly isRecorded?: boolean;
  /** They may have further columns after those of their schema. */
  rows(batch: RerunBatch): OutletRows | Promise<OutletRows>;
}

export function where({ sql, schema }: Relation, condition: string): Relation {
  return { sql: `SELECT * FROM (${sql}) WHERE ${condition}`, schema };
}

/** SQL for a row's number among those with the same values in these columns. */
export function numberAmong(columns: readonly string[]): string {
  return `row_number() OVER (${columns.length > 0 ? `PARTITION BY ${columns.join(', ')}` : ''} ORDER BY arrival)`;
}

/** Adds `copy`, which is 1 for the first row of each key, and `is_known`, for a key that begins a row of `known`. */
export function withRepeats(rows: Relation, keys: readonly number[], known?: Relation): Relation {
  const sameKey = sameKeySql('own', 'known', keys, [...keys.keys()]);
  const isKnown = known && `EXISTS (SELECT 1 FROM (${known.sql}) AS known WHERE ${sameKey})`;
  return {
    sql: `SELECT *, ${numberAmong(keys.map(columnAt))} AS copy, ${isKnown ?? 'false'} AS is_known
      FROM (SELECT *, row_number() OVER () AS arrival FROM (${rows.sql})) AS own`,
    schema: rows.schema,
  };
}

export function newKeys(met: Relation): Relation {
  return where(met, 'copy = 1 AND NOT is_known');
}

export function knownKeys(met: Relation): Relation {
  return where(met, 'copy > 1 OR is_known');
}

/** The rows whose key an earlier row has, or a row of `known`. */
export function repeats(rows: Relation, keys: readonly number[], known?: Relation): Relation {
  return knownKeys(withRepeats(rows, keys, known));
}

/** The plan's columns, and then these values. */
export function extended(child: Plan, values: readonly Expression[]): Plan {
  const output = [...child.output, ...values.map((value) => attributeFor(value))];
  return { kind: 'project', child, expressions: [...child.output, ...values], output };
}

/** Stands for a plan's rows with a number for each after their columns. Emit what is built on `node` with `given`. */
export async function numbered(plan: Plan, batch: RerunBatch): Promise<{ node: Plan; given: Map<Plan, Relation> }> {
  const node: Plan = { kind: 'values', rows: [], output: [...plan.output, newAttribute('row', BIGINT)] };
  const sql = `SELECT *, row_number() OVER () AS ${columnAt(plan.output.length)} FROM (${(await batch.emit(plan)).sql})`;
  return { node, given: new Map([[node, { sql, schema: schemaOf(node) }]]) };
}
