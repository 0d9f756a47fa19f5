// Each node becomes one SELECT, whose columns are named by their ids. So a name means the same at every depth.
import { nullOf } from '../../core/duck-sql';
import { assertNever } from '../../core/error';
import { present } from '../../core/invariants';
import { type Relation, columnAt, selectList } from '../../core/relation';
import { unsupported } from '../errors';
import { ONE_ROW } from '../plan/build';
import { type Attribute, sqlName } from '../plan/expression';
import type {
  AggregatePlan,
  GeneratePlan,
  JoinPlan,
  Plan,
  ProjectPlan,
  RecursionPlan,
  ScanPlan,
  TimeWindowPlan,
  ValuesPlan,
} from '../plan/plan';
import { nodesOf, schemaOf } from '../plan/traverse';
import { fieldOf, fill, floorModulo, raise, when } from '../types/sql-text';
import { type SplitAggregate, aggregateSql, splitAggregateIn, windowSql } from './aggregates';
import {
  type ExpressionEnvironment,
  canFail,
  columnSql,
  expressionSql,
  filterSql,
  joinConditionSql,
  pinned,
  sortKeySql,
} from './expressions';
import { type ScanNeeds, scanNeeds } from './scan-needs';

const MAX_RECURSION_LEVELS = 100;

export interface EmitEnvironment {
  /** The rows of a scan: its visible columns, then its hidden ones. */
  scan(node: ScanPlan, needs: ScanNeeds): Relation | Promise<Relation>;
  /** Rows to use in place of a whole subplan. Asked once for each node, parents first. */
  replace?(node: Plan): Relation | undefined;
  /** Computes what only Python can, and gives an equal plan that reads those rows. Without it, such a plan is refused. */
  readonly runStages?: (plan: Plan, environment: EmitEnvironment) => Promise<StagedPlan>;
  /** The value of `current_timestamp()`. */
  readonly nowMicros: bigint;
}

export interface StagedPlan {
  readonly plan: Plan;
  readonly environment: EmitEnvironment;
}

export async function withStagesRun(plan: Plan, environment: EmitEnvironment): Promise<StagedPlan> {
  return environment.runStages?.(plan, environment) ?? { plan, environment };
}

/** Gives the SQL of each column its attribute's name. A row without columns gets a filler. */
function named(output: readonly Attribute[], sqlAt: (index: number, column: Attribute) => string): string {
  const columns = output.map((column, index) => {
    const sql = sqlAt(index, column);
    return sql === sqlName(column) ? sql : `${sql} AS ${sqlName(column)}`;
  });
  return columns.join(', ') || '1 AS filler';
}

function names(plan: Plan): string {
  return named(plan.output, (_, column) => sqlName(column));
}

function relationSql(plan: Plan, { sql, schema }: Relation): string {
  return `SELECT ${named(plan.output, (index, { type }) => (index < schema.length ? columnAt(index) : nullOf(type)))} FROM (${sql})`;
}

function projectSql(node: ProjectPlan, environment: ExpressionEnvironment): string {
  const rows = environment.planSql(node.child);
  const columns = node.expressions.map((expression) => columnSql(expression, environment));
  const isFiltered =
    columns.some(canFail) && nodesOf(node.child).some(({ kind }) => kind === 'filter' || kind === 'join');
  const kept = columns.map((sql) => (isFiltered && canFail(sql) ? pinned(sql) : sql));
  return `SELECT ${named(node.output, (index) => present(kept[index]))} FROM (${rows})`;
}

/** A lateral generator as a step after `left`, which keeps the order of its rows. Undefined for any other `right`. */
function generatedAfter(left: Plan, right: Plan): Plan | undefined {
  if (right === ONE_ROW) return left;
  const child = right.kind === 'generate' || right.kind === 'project' ? generatedAfter(left, right.child) : undefined;
  const output = [...left.output, ...right.output];
  if (child && right.kind === 'project')
    return { ...right, child, expressions: [...left.output, ...right.expressions], output };
  return child && right.kind === 'generate' ? { ...right, child, output } : undefined;
}

function joinSql(node: JoinPlan, environment: ExpressionEnvironment): string {
  const isPlain = node.lateral && !node.condition && node.type === 'inner';
  const generated = isPlain ? generatedAfter(node.left, node.right) : undefined;
  if (generated) return environment.planSql(generated);
  const [left, right] = [environment.planSql(node.left), environment.planSql(node.right)];
  const condition = node.condition ? joinConditionSql(node.condition, environment) : 'true';
  // DuckDB's outer lateral join takes only simple conditions, but the right side can test any itself.
  const target = node.lateral
    ? `LATERAL (SELECT * FROM (${right}) WHERE ${condition}) ON true`
    : `(${right}) ON ${condition}`;
  return `SELECT ${names(node)} FROM (${left}) ${node.type.toUpperCase()} JOIN ${target}`;
}

function generateSql(node: GeneratePlan, environment: ExpressionEnvironment): string {
  const kept = node.child.output.length;
  const fields =
    node.rows.type.kind === 'array' && node.rows.type.element.kind === 'struct' ? node.rows.type.element.fields : [];
  const list = expressionSql(node.rows, environment);
  const rows = node.outer ? fill([list], (items) => when(`len(${items}) > 0`, items, '[NULL]')) : list;
  const columns = named(node.output, (index, column) =>
    index < kept ? sqlName(column) : fieldOf('generated', present(fields[index - kept]).name),
  );
  return `SELECT ${columns} FROM (SELECT *, unnest(${rows}) AS generated FROM (${environment.planSql(node.child)}))`;
}

function timeWindowSql({ child, time, shape, window }: TimeWindowPlan, environment: ExpressionEnvironment): string {
  const make = time.type.kind === 'timestamp' ? 'make_timestamptz' : 'make_timestamp';
  const micros = `epoch_us(${expressionSql(time, environment)})`;
  const rows = environment.planSql(child);
  const select = (end: string, source: string, condition: string): string =>
    `SELECT * EXCLUDE (moment, edge), {start: ${make}(${shape.kind === 'session' ? 'moment' : 'edge'}), "end": ${make}(${end})} AS ${sqlName(window)} FROM (${source}) WHERE ${condition}`;
  if (shape.kind === 'session') {
    return select(
      'edge',
      `SELECT *, ${micros} AS moment, epoch_us(${expressionSql(shape.end, environment)}) AS edge FROM (${rows})`,
      'edge > moment',
    );
  }
  const { sizeMicros, slideMicros, offsetMicros } = shape;
  const overlaps = Math.ceil(sizeMicros / slideMicros);
  const latest = `moment - ${floorModulo(`(moment - (${offsetMicros}))`, slideMicros)}`;
  const starts = overlaps === 1 ? latest : `${latest} - unnest(range(${overlaps})) * ${slideMicros}`;
  const source = `SELECT *, ${starts} AS edge FROM (SELECT *, ${micros} AS moment FROM (${rows}))`;
  return select(`edge + ${sizeMicros}`, source, `moment < edge + ${sizeMicros}`);
}

function valuesSql(node: ValuesPlan, environment: ExpressionEnvironment): string {
  const [first = []] = node.rows;
  if (node.rows.length === 1)
    return `SELECT ${named(node.output, (index) => columnSql(present(first[index]), environment))}`;
  const rows = node.rows.map((row) => `(${row.map((value) => columnSql(value, environment)).join(', ')})`);
  return `SELECT * FROM (VALUES ${rows.join(', ')}) AS inline_rows(${names(node)})`;
}

/** Each row carries its level, so that a loop without an end fails as it does in Spark. */
function recursionSql(node: RecursionPlan, environment: ExpressionEnvironment): string {
  const loop = `loop${node.loopId}`;
  const tooDeep = raise(
    'RECURSION_LEVEL_LIMIT_EXCEEDED',
    `The recursion did not end within ${MAX_RECURSION_LEVELS} levels.`,
  );
  const level = `(SELECT max(level) + 1 FROM ${loop})`;
  const first = `SELECT ${names(node.left)}, 1 FROM (${environment.planSql(node.left)})`;
  const next = `SELECT ${names(node.right)}, ${when(`${level} > ${MAX_RECURSION_LEVELS}`, tooDeep, level)} FROM (${environment.planSql(node.right)})`;
  const columns = node.output.map((_, index) => columnAt(index)).join(', ');
  return `WITH RECURSIVE ${loop}(${columns}, level) AS (${first} UNION ALL ${next}) SELECT ${named(node.output, columnAt)} FROM ${loop}`;
}

function nodeSql(node: Plan, environment: ExpressionEnvironment): string {
  const { planSql } = environment;
  switch (node.kind) {
    case 'scan':
      return unsupported('A subquery that reads a table, in this place,');
    case 'watermark':
      return planSql(node.child);
    case 'project':
      return projectSql(node, environment);
    case 'filter':
      return `SELECT * FROM (${planSql(node.child)}) WHERE ${filterSql(node.condition, environment)}`;
    case 'join':
      return joinSql(node, environment);
    case 'timeWindow':
      return timeWindowSql(node, environment);
    case 'aggregate':
      return aggregateSql(node, planSql(node.child), environment);
    case 'window':
      return windowSql(node, planSql(node.child), environment);
    case 'generate':
      return generateSql(node, environment);
    case 'sort': {
      const keys = node.keys
        .filter(({ expression }) => expression.kind !== 'literal')
        .map((key) => sortKeySql(expressionSql(key.expression, environment), key));
      return `SELECT * FROM (${planSql(node.child)})${keys.length > 0 ? ` ORDER BY ${keys.join(', ')}` : ''}`;
    }
    case 'limit': {
      const rows = `SELECT * FROM (${planSql(node.child)})`;
      return `${rows} LIMIT ${node.limit ?? 'ALL'} OFFSET ${node.offset}`;
    }
    case 'distinct':
      return `SELECT DISTINCT ${names(node)} FROM (${planSql(node.child)})`;
    case 'deduplicate': {
      const keys = node.keys.map((position) => sqlName(present(node.output[position])));
      return `SELECT ${names(node)} FROM (SELECT *, row_number() OVER () AS arrival FROM (${planSql(node.child)}))
        QUALIFY row_number() OVER (PARTITION BY ${keys.join(', ')} ORDER BY arrival) = 1 ORDER BY arrival`;
    }
    case 'setOperation': {
      const inputs = node.inputs.map((input) => `SELECT ${names(input)} FROM (${planSql(input)})`);
      return `SELECT * FROM (${inputs.join(` ${node.operator.toUpperCase()}${node.all ? ' ALL' : ''} `)}) AS combined(${names(node)})`;
    }
    case 'values':
      return valuesSql(node, environment);
    case 'range':
      return `SELECT * FROM range(${node.start}, ${node.end}, ${node.step}) AS numbers(${names(node)})`;
    case 'recursion':
      return recursionSql(node, environment);
    case 'previousRows':
      return `SELECT ${named(node.output, columnAt)} FROM loop${node.loopId}`;
    default:
      return assertNever(node);
  }
}

export function environmentFor(
  bound: ReadonlyMap<Plan, Relation>,
  nowMicros: bigint,
  inputs?: ReadonlyMap<number, string>,
): ExpressionEnvironment {
  const environment: ExpressionEnvironment = {
    nowMicros,
    inputs,
    planSql(plan) {
      const rows = bound.get(plan);
      return rows ? relationSql(plan, rows) : nodeSql(plan, environment);
    },
  };
  return environment;
}

/** The rows of every scan and replaced subplan. */
export async function bindSources(plan: Plan, environment: EmitEnvironment): Promise<Map<Plan, Relation>> {
  const bound = new Map<Plan, Relation>();
  const needs = scanNeeds(plan, (node) => {
    const rows = bound.get(node) ?? environment.replace?.(node);
    if (rows) bound.set(node, rows);
    return rows !== undefined;
  });
  for (const [scan, need] of needs) bound.set(scan, await environment.scan(scan, need));
  return bound;
}

export function boundPlanRelation(plan: Plan, bound: ReadonlyMap<Plan, Relation>, nowMicros: bigint): Relation {
  const sql = `SELECT ${selectList(plan.output.map(sqlName)) || '1 AS filler'} FROM (${environmentFor(bound, nowMicros).planSql(plan)})`;
  return { sql, schema: schemaOf(plan) };
}

/** DuckDB SQL for a plan or any part of one. Rows come in the order of the outermost ORDER BY. */
export async function emitPlan(written: Plan, outside: EmitEnvironment): Promise<Relation> {
  const { plan, environment } = await withStagesRun(written, outside);
  return boundPlanRelation(plan, await bindSources(plan, environment), environment.nowMicros);
}

export function splitAggregate(node: AggregatePlan, { nowMicros }: Pick<EmitEnvironment, 'nowMicros'>): SplitAggregate {
  return splitAggregateIn(node, environmentFor(new Map(), nowMicros), (rows) => relationSql(node.child, rows));
}
