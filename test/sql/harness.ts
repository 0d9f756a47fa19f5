// A catalog of views over a real DuckDB, and the comparison of a result with a recorded one.
import { Compute } from '../../engine/compute/compute';
import { simpleString } from '../../engine/core/data-type';
import { StudioError } from '../../engine/core/error';
import type { Relation } from '../../engine/core/relation';
import {
  type Catalog,
  type ResolvedTable,
  type ResolvedView,
  analyzeQuery,
  emitPlan,
  parseQuery,
} from '../../engine/sql';

export interface RecordedCase {
  group: string;
  sql: string;
  timeZone?: string;
  isAnsi?: boolean;
  columns?: { name: string; type: string }[];
  rows?: unknown[][];
  ordered?: boolean;
  error?: string;
}

export interface Recording {
  setup: string[];
  cases: RecordedCase[];
}

const NOW_MICROS = 1_709_647_629_000_000n;

export async function openSql(setup: string[] = []) {
  const compute = await Compute.open({ allowedFolders: [] });
  const sources = new Map<string, ResolvedTable | ResolvedView>();
  const catalogIn = (timeZone = 'UTC', isAnsi = true): Catalog => ({
    timeZone,
    isAnsi,
    namespace: { catalog: 'spark_catalog', schema: 'default' },
    resolve: async ({ name }) => sources.get([name].flat().join('.').toLowerCase()),
    tableNames: async () => [...sources.keys()],
    evaluate: (relation) => compute.jsonRows(relation),
  });
  const environment = {
    nowMicros: NOW_MICROS,
    scan: ({ table }: { table: ResolvedTable }) => table.handle as Relation,
  };
  const plan = async (sql: string, timeZone?: string, isAnsi?: boolean) =>
    analyzeQuery(parseQuery(sql), catalogIn(timeZone, isAnsi));
  const compile = async (sql: string, timeZone?: string, isAnsi?: boolean) =>
    emitPlan(await plan(sql, timeZone, isAnsi), environment);
  const addView = (name: string, sql: string) =>
    sources.set(name, { kind: 'view', name: [name], query: parseQuery(sql) });
  /** Stores a query's rows. Its last `hidden` columns are left out of `*`. */
  const addTable = async (name: string, sql: string, hidden = 0) => {
    const handle = await compute.materialize(await compile(sql));
    const visible = handle.schema.length - hidden;
    sources.set(name, {
      kind: 'table',
      schema: handle.schema.slice(0, visible),
      hidden: handle.schema.slice(visible),
      isStreaming: false,
      handle,
    });
  };
  for (const statement of setup) {
    const [, name, query] = /VIEW (\w+) AS (.*)/s.exec(statement)!;
    await addTable(name!, query!);
  }
  const rows = async (sql: string, timeZone?: string) => compute.jsonRows(await compile(sql, timeZone));
  return {
    compute,
    catalog: catalogIn(),
    environment,
    plan,
    compile,
    rows,
    addView,
    addTable,
    close: () => compute.close(),
  };
}

export type SqlHarness = Awaited<ReturnType<typeof openSql>>;

function sameValue(left: unknown, right: unknown, tolerance: number): boolean {
  if (typeof left === 'number' && typeof right === 'number')
    return Math.abs(left - right) <= tolerance * Math.abs(right);
  if (typeof left !== 'object' || typeof right !== 'object' || !left || !right) return left === right;
  const entries = Object.entries(left);
  return (
    entries.length === Object.keys(right).length &&
    entries.every(([key, value]) => sameValue(value, Reflect.get(right, key), tolerance))
  );
}

function sameRows(actual: unknown[][], { rows = [], columns = [], ordered }: RecordedCase) {
  const tolerances = columns.map(({ type }) => (/float/.test(type) ? 1e-6 : /double/.test(type) ? 1e-9 : 0));
  const sameRow = (left: unknown[], right: unknown[]) =>
    left.every((value, index) => sameValue(value, right[index], tolerances[index]!));
  const unmatched = [...rows];
  return (
    actual.length === rows.length &&
    actual.every((row) => {
      const index = unmatched.findIndex((other) => sameRow(row, other));
      return index >= 0 && (!ordered || index === 0) && unmatched.splice(index, 1);
    })
  );
}

function rowDifference(actual: unknown[][], { rows = [], error }: RecordedCase) {
  const [ours, theirs] = [actual, rows].map((side) => side.map((row) => JSON.stringify(row))) as [string[], string[]];
  const only = (side: string[], other: string[]) => side.filter((row) => !other.includes(row));
  const isReordered = only(ours, theirs).length + only(theirs, ours).length === 0;
  return isReordered
    ? `${ours}\n  Spark: ${error ?? theirs}`
    : `${only(ours, theirs)}\n  Spark: ${error ?? only(theirs, ours)}`;
}

export interface Verdict {
  /** `refused` is NOT_SUPPORTED_YET. `wrong` gave other values, types or names than Spark, or rows where Spark fails. */
  kind: 'right' | 'refused' | 'otherError' | 'wrong';
  detail?: string;
}

/** Spark's unnamed errors have no class to match, so any error of ours that is not a fault will do. */
function sameError(code: string, recorded: string) {
  return /^[A-Z][A-Z0-9_]+$/.test(recorded) && recorded !== 'INTERNAL_ERROR'
    ? code.split('.')[0] === recorded
    : code !== 'INTERNAL_ERROR';
}

async function replay(sql: SqlHarness, recorded: RecordedCase): Promise<Verdict> {
  const expected = recorded.error ?? JSON.stringify(recorded.rows);
  try {
    const relation = await sql.compile(recorded.sql, recorded.timeZone, recorded.isAnsi);
    const rows = await sql.compute.jsonRows(relation);
    if (recorded.error || !sameRows(rows, recorded)) return { kind: 'wrong', detail: rowDifference(rows, recorded) };
    const columns = relation.schema.map(({ name, type }) => `${name}: ${simpleString(type)}`);
    const wanted = recorded.columns!.map(({ name, type }) => `${name}: ${type}`);
    if (columns.join() === wanted.join()) return { kind: 'right' };
    return {
      kind: 'wrong',
      detail: `${columns.filter((one) => !wanted.includes(one))}\n  Spark: ${wanted.filter((one) => !columns.includes(one))}`,
    };
  } catch (error) {
    if (!(error instanceof StudioError)) throw error;
    if (recorded.error && sameError(error.code, recorded.error)) return { kind: 'right' };
    const cause = error.code === 'INTERNAL_ERROR' ? String(error.cause).slice(0, 300) : error.message;
    return {
      kind: error.code === 'NOT_SUPPORTED_YET' ? 'refused' : 'otherError',
      detail: `${error.code}: ${cause}\n  Spark: ${expected}`,
    };
  }
}

/** The cases whose answer here is not the recorded one. */
export async function departuresFrom(sql: SqlHarness, cases: RecordedCase[]) {
  const departures = [];
  for (const recorded of cases) {
    const verdict = await replay(sql, recorded);
    if (verdict.kind !== 'right') departures.push({ sql: recorded.sql, ...verdict });
  }
  return departures;
}
