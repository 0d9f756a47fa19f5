// Runs the stages of a plan: DuckDB holds a stage's input, and Python is given its arguments a batch at a time.
import type { Compute, Materialized } from '../compute/compute';
import { ScratchTables } from '../compute/scratch-tables';
import { type DataType, type Schema, field } from '../core/data-type';
import { duckType, quoteReadPath } from '../core/duck-sql';
import { StudioError, notSupportedYet } from '../core/error';
import { rm } from '../core/file-moves';
import { writeFile } from '../core/file-writes';
import { assert, present } from '../core/invariants';
import { type Relation, columnAt, selectList } from '../core/relation';
import {
  type EmitEnvironment,
  type Expression,
  type NamedExpression,
  type Plan,
  type ProjectPlan,
  type StagedPlan,
  childrenOf,
  emitPlan,
  expressionsOf,
  nodesOf,
  outerColumnsOf,
  project,
  schemaOf,
  subqueriesOf,
} from '../sql';
import { hasPythonCalls, isStage } from './lift-calls';
import {
  type ArgumentBatch,
  type Metrics,
  type PythonCall,
  RowFailure,
  bulkOf,
  functionOf,
  isPythonCall,
  observerOf,
} from './python-function';
import { fromJsonSql, toJsonSql } from './python-values';

/** The most that Python is given at a time. */
const BATCH_ROWS = 50_000;
const BATCH_BYTES = 8 << 20;
const MAX_SHOWN_ROW = 1000;

/** A call, and where its arguments and its value are. */
export interface ColumnCall {
  readonly call: PythonCall;
  /** The columns that hold its arguments. */
  readonly args: readonly string[];
  /** The name for its value. */
  readonly column: string;
}

interface Range {
  readonly first: number;
  readonly numRows: number;
}

/** A column that an error shows. */
interface Shown {
  readonly name: string;
  readonly type: DataType;
  readonly sql: string;
}

function within({ first, numRows }: Range): string {
  return `rowid >= ${first} AND rowid < ${first + numRows}`;
}

/** Its failure is no unhandled one meanwhile. */
function awaitedLater<Result>(work: Promise<Result>): Promise<Result> {
  work.catch(() => undefined);
  return work;
}

function argumentSchema({ args }: PythonCall): Schema {
  return args.map(({ type }, index) => field(columnAt(index), type));
}

function argumentColumns({ column, args }: ColumnCall): string[] {
  return args.map((_, index) => `${column}_argument${index}`);
}

function checkStandsAlone(stage: ProjectPlan): void {
  const loops = new Set(nodesOf(stage).flatMap((node) => (node.kind === 'recursion' ? [node.loopId] : [])));
  const isInLoop = nodesOf(stage).some((node) => node.kind === 'previousRows' && !loops.has(node.loopId));
  if (!isInLoop && outerColumnsOf(stage).length === 0) return;
  const { label } = present(stage.expressions.find(isPythonCall));
  const place = isInLoop ? 'a recursion' : 'a subquery that reads the query around it';
  throw notSupportedYet(`The Python call ${label}, over the rows of ${place},`, {
    fix: 'Call the function in a WITH query or a view, and read that column here.',
  });
}

/** The stages of one statement or micro-batch. Each runs once, and its rows can be read until `drop`. */
export class Stages {
  /** What each observer has found, by its name. */
  readonly metrics = new Map<string, Metrics>();
  private readonly held: ScratchTables;
  private readonly computed = new Map<Plan, Relation>();

  constructor(
    private readonly compute: Compute,
    private readonly signal: AbortSignal | undefined,
    /** Lifts a plan's calls into stages, unless that has been done. */
    private readonly staged: (plan: Plan) => Plan = (plan) => plan,
  ) {
    this.held = new ScratchTables(compute, signal);
  }

  /** See `EmitEnvironment.runStages`. */
  readonly run = async (written: Plan, outside: EmitEnvironment): Promise<StagedPlan> => {
    if (!hasPythonCalls(written)) return { plan: written, environment: outside };
    const plan = this.staged(written);
    const replace = (node: Plan): Relation | undefined => outside.replace?.(node) ?? this.computed.get(node);
    const environment = { ...outside, replace, runStages: undefined };
    const visit = async (node: Plan): Promise<void> => {
      if (replace(node)) return;
      for (const input of [...childrenOf(node), ...expressionsOf(node).flatMap(subqueriesOf)]) await visit(input);
      if (isStage(node)) this.computed.set(node, await this.runStage(node, environment));
    };
    await visit(plan);
    return { plan, environment };
  };

  hold(sql: string): Promise<Materialized> {
    return this.held.hold({ sql, schema: [] });
  }

  /** A query for the rows of `sql`, in their order, with one more column for each call. */
  async withResults(sql: string, calls: readonly ColumnCall[], shown: readonly Shown[] = []): Promise<string> {
    const texts = calls.flatMap((one) => {
      if (observerOf(one.call) ?? bulkOf(one.call)) return [];
      const { timeZone } = functionOf(one.call);
      return argumentColumns(one).map((name, index) => {
        const json = toJsonSql(present(one.args[index]), present(one.call.args[index]).type, timeZone);
        return `coalesce(CAST(${json} AS VARCHAR), 'null') AS ${name}`;
      });
    });
    const input = await this.hold(`SELECT ${['*', ...texts].join(', ')} FROM (${sql})`);
    const tables = [input.table];
    for (const call of calls)
      tables.push(
        (await this.observed(call, input)) ??
          (await this.inBulk(call, input)) ??
          (await this.resultsOf(call, input, shown)),
      );
    return `SELECT * FROM ${tables.join(' POSITIONAL JOIN ')}`;
  }

  async drop(): Promise<void> {
    this.computed.clear();
    await this.held.drop();
  }

  private async runStage(stage: ProjectPlan, environment: EmitEnvironment): Promise<Relation> {
    checkStandsAlone(stage);
    const inputs: NamedExpression[] = [];
    const calls: ColumnCall[] = [];
    const shown: Shown[] = [];
    const columnOf = (expression: Expression): string =>
      columnAt(inputs.push({ name: expression.label, expression }) - 1);
    const columns = stage.expressions.map((expression, index) => {
      if (isPythonCall(expression)) {
        calls.push({ call: expression, args: expression.args.map(columnOf), column: `result${index}` });
        return `result${index}`;
      }
      const sql = columnOf(expression);
      if (expression.kind === 'column' && expression.name !== '_metadata') shown.push({ ...expression, sql });
      return sql;
    });
    const { sql } = await emitPlan(project(stage.child, inputs), environment);
    const rows = await this.withResults(sql, calls, shown);
    return { sql: `SELECT ${selectList(columns)} FROM (${rows})`, schema: schemaOf(stage) };
  }

  /** For an observer: a table with its value, which is true for each row of `input`. */
  private async observed({ call, args, column }: ColumnCall, input: Materialized): Promise<string | undefined> {
    const observer = observerOf(call);
    if (!observer) return undefined;
    const rows = { sql: `SELECT ${selectList(args)} FROM ${input.table}`, schema: argumentSchema(call) };
    this.metrics.set(observer.observes, await observer.observe(rows, this.signal));
    return (await this.hold(`SELECT true AS ${column} FROM ${input.table}`)).table;
  }

  /** For a function that takes all of its arguments at once: a table with its value for each row of `input`. */
  private async inBulk({ call, args, column }: ColumnCall, input: Materialized): Promise<string | undefined> {
    const called = bulkOf(call);
    if (!called) return undefined;
    const { table } = await this.hold(`SELECT CAST(NULL AS ${duckType(call.type)}) AS ${column} WHERE false`);
    const { numRows } = input;
    const rows = {
      sql: `SELECT ${selectList(args) || 'true'} FROM ${input.table}`,
      schema: argumentSchema(call),
      numRows,
    };
    const take = async ({ sql }: Relation): Promise<void> => {
      const numResults = await this.compute.run(`INSERT INTO ${table} SELECT c0 FROM (${sql})`, this.signal);
      assert(numResults === numRows, `${call.label} has given ${numResults} values for ${numRows} rows.`);
    };
    if (numRows > 0) await called.evaluateAll(rows, call.python.keywords, take, this.signal);
    return table;
  }

  /** A table with the call's value for each row of `input`. While Python works, DuckDB loads its last results and makes its next batch. */
  private async resultsOf(one: ColumnCall, input: Materialized, shown: readonly Shown[]): Promise<string> {
    const { call, column } = one;
    const { table } = await this.hold(`SELECT CAST(NULL AS ${duckType(call.type)}) AS ${column} WHERE false`);
    const evaluate = functionOf(call).open({ schema: argumentSchema(call), keywords: call.python.keywords });
    const batches = this.batchesOf(input, argumentColumns(one));
    let loading = Promise.resolve();
    let next = awaitedLater(batches.next());
    const give = async (results: string): Promise<void> => {
      await loading;
      loading = awaitedLater(this.load(results, call.type, table));
    };
    try {
      for (let step = await next; !step.done; step = await next) {
        const { first, ...batch } = step.value;
        next = awaitedLater(batches.next());
        await evaluate(batch, give, this.signal).catch(async (error: unknown) => {
          throw error instanceof RowFailure ? await this.withRow(error, input, first, shown) : error;
        });
      }
      await loading;
      return table;
    } finally {
      await Promise.allSettled([loading, next]);
    }
  }

  private async load(results: string, type: DataType, table: string): Promise<void> {
    // DuckDB reads a file more than twice as fast as a literal.
    const path = this.compute.scratchPath('json');
    await writeFile(path, results);
    const given = `SELECT unnest(json_extract(content, '$[*]')) AS given FROM read_text(${quoteReadPath(path)})`;
    await this.compute
      .run(`INSERT INTO ${table} SELECT ${fromJsonSql('given', type)} FROM (${given})`, this.signal)
      .finally(() => rm(path, { force: true }));
  }

  private async *batchesOf(
    input: Materialized,
    columns: readonly string[],
  ): AsyncGenerator<ArgumentBatch & Range, void> {
    for await (const range of this.rangesOf(input.table, columns, { first: 0, numRows: input.numRows }))
      yield { ...range, ...(await this.batchOf(input, columns, range)) };
  }

  /** The range in order, cut into batches that are within both limits. A row that is longer stands alone. */
  private async *rangesOf(table: string, columns: readonly string[], range: Range): AsyncGenerator<Range> {
    const { first, numRows } = range;
    if (numRows === 0) return;
    const size = ['0', ...columns.map((name) => `strlen(${name})`)].join(' + ');
    const numBytes = (): Promise<number> =>
      this.compute.run(`SELECT sum(${size}) FROM ${table} WHERE ${within(range)}`, this.signal);
    if (numRows === 1 || (numRows <= BATCH_ROWS && (await numBytes()) <= BATCH_BYTES)) {
      yield range;
      return;
    }
    const half = Math.ceil(numRows / 2);
    yield* this.rangesOf(table, columns, { first, numRows: half });
    yield* this.rangesOf(table, columns, { first: first + half, numRows: numRows - half });
  }

  private async batchOf({ table }: Materialized, names: readonly string[], range: Range): Promise<ArgumentBatch> {
    const { numRows } = range;
    if (names.length === 0) return { numRows, columns: [] };
    const arrays = names.map((name) => `'[' || string_agg(${name}, ',' ORDER BY rowid) || ']'`);
    const [found] = await this.compute.records<{ arrays: string[] }>(
      `SELECT [${arrays.join(', ')}] AS arrays FROM ${table} WHERE ${within(range)}`,
      this.signal,
    );
    return { numRows, columns: present(found).arrays };
  }

  private async withRow(
    error: RowFailure,
    { table }: Materialized,
    first: number,
    shown: readonly Shown[],
  ): Promise<StudioError> {
    if (shown.length === 0) return error;
    const sql = `SELECT ${selectList(shown.map((one) => one.sql))} FROM ${table} WHERE rowid = ${first + error.row}`;
    const schema = shown.map(({ name, type }) => field(name, type));
    const values = present((await this.compute.jsonRows({ sql, schema }, this.signal))[0]);
    const row = shown.map(({ name }, index) => `${JSON.stringify(name)}:${JSON.stringify(values[index])}`).join(',');
    const text = row.length > MAX_SHOWN_ROW ? `${row.slice(0, MAX_SHOWN_ROW)}…` : row;
    return new StudioError(error.code, { ...error.toData(), message: `${error.message}\nThe row is {${text}}` });
  }
}
