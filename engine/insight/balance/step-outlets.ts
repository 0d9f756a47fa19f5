// Where rows leave, or multiply in, the steps of a query that remember nothing.
import { BOOLEAN } from '../../core/data-type';
import { present } from '../../core/invariants';
import { type Relation, columnAt, sameKeySql } from '../../core/relation';
import type { RerunBatch } from '../../pipeline/replay/rerun';
import {
  type Expression,
  type FilterPlan,
  type GeneratePlan,
  type JoinPlan,
  type LimitPlan,
  type Plan,
  type SetOperationPlan,
  type TimeWindowPlan,
  columnsOf,
  conjunctsOf,
  expressionsOf,
  isStreaming,
  scansOf,
  schemaOf,
} from '../../sql';
import { OTHER_SIDE, type Side, keepsUnmatched } from '../../streaming/state/join-condition';
import { firstPositions } from '../../streaming/state/store';
import { type Outlet, extended, numbered, repeats, where } from './outlet';

export type StepOutlet = Omit<Outlet, 'isLevel'>;

const TRUE: Expression = { kind: 'literal', value: true, type: BOOLEAN, nullable: false, label: 'true' };

function rowsWhere(
  batch: RerunBatch,
  child: Plan,
  args: readonly Expression[],
  sql: (...args: string[]) => string,
): Promise<Relation> {
  const condition: Expression = {
    kind: 'call',
    name: 'left out',
    args,
    sql,
    type: BOOLEAN,
    nullable: false,
    label: '',
  };
  return batch.emit({ kind: 'filter', child, condition, output: child.output });
}

/** The names of the tables and zones that a part of a query reads. */
export function inputNames(plan: Plan): string {
  const names = scansOf(plan).map(({ source }) => [source.name].flat().join('.'));
  return [...new Set(names)].join(' and ') || 'the rows that the query lists';
}

function conditionText({ label }: Expression): string {
  return label.startsWith('(') ? label : `(${label})`;
}

export function filterOutlets({ child, condition }: FilterPlan): StepOutlet[] {
  // As in the query itself, a part that can fail meets only the rows that pass the parts before it.
  const failsOne = (...parts: string[]): string =>
    `CASE ${parts.map((part) => `WHEN (${part}) IS NOT TRUE THEN true`).join(' ')} ELSE false END`;
  const rows = (batch: RerunBatch): Promise<Relation> => rowsWhere(batch, child, conjunctsOf(condition), failsOne);
  return [{ term: 'filtered', cause: `Fails the filter ${conditionText(condition)}`, rows }];
}

/** The side of a join whose rows are followed. The other is only looked up. */
export function mainSide({ left, right, type }: JoinPlan): Side {
  if (isStreaming(left)) return 'left';
  return isStreaming(right) || type === 'right' ? 'right' : 'left';
}

export function lookupOutlets(join: JoinPlan): StepOutlet[] {
  const side = mainSide(join);
  const [main, other] = [join[side], join[OTHER_SIDE[side]]];
  const [row, isMatched] = [main.output.length, main.output.length + other.output.length + 1].map(columnAt);
  const isFirst = `row_number() OVER (PARTITION BY ${row}) = 1`;
  /** Each row with each partner, or once with none. It has the row's columns, its number, and then the partner's. */
  const met = async (batch: RerunBatch, condition: string): Promise<Relation> => {
    const { node, given } = await numbered(main, batch);
    const partners = extended(other, [TRUE]);
    const output = [...node.output, ...partners.output];
    const sides = side === 'left' ? { left: node, right: partners } : { left: partners, right: node };
    const { sql } = await batch.emit({ ...join, ...sides, type: join.type === 'full' ? 'full' : side, output }, given);
    return where({ sql: `SELECT *, ${isFirst} AS is_first FROM (${sql})`, schema: schemaOf(main) }, condition);
  };
  const name = inputNames(other);
  if (join.type === 'anti')
    return [{ term: 'filtered', cause: `Is in ${name}`, rows: (batch) => met(batch, `${isMatched} AND is_first`) }];
  const unmatched: StepOutlet = {
    term: 'unmatched',
    cause: `Has no partner in ${name}`,
    rows: (batch) => met(batch, `${isMatched} IS NULL`),
  };
  const added: StepOutlet = {
    term: 'added',
    cause: `A further partner in ${name}`,
    rows: (batch) => met(batch, `NOT is_first OR ${row} IS NULL`),
  };
  return [...(keepsUnmatched(join, side) ? [] : [unmatched]), ...(join.type === 'semi' ? [] : [added])];
}

/** The rows that a node gives for a row of its input, after the first. */
async function furtherRows(node: GeneratePlan | TimeWindowPlan, batch: RerunBatch): Promise<Relation> {
  const { node: child, given } = await numbered(node.child, batch);
  const own = node.output.filter(({ id }) => !node.child.output.some((column) => column.id === id));
  const output = [...node.child.output, ...own, present(child.output.at(-1))];
  const made = { ...node, child, output: [...child.output, ...own] };
  const { sql, schema } = await batch.emit({ kind: 'project', child: made, expressions: output, output }, given);
  const row = columnAt(output.length - 1);
  return {
    sql: `SELECT * FROM (${sql}) QUALIFY row_number() OVER (PARTITION BY ${row}) > 1`,
    schema: schema.slice(0, -1),
  };
}

export function generateOutlets(node: GeneratePlan): StepOutlet[] {
  const added: StepOutlet = {
    term: 'added',
    cause: 'A further item of an explode',
    rows: (batch) => furtherRows(node, batch),
  };
  const empty: StepOutlet = {
    term: 'filtered',
    cause: 'Has no items to explode',
    rows: (batch) => rowsWhere(batch, node.child, [node.rows], (items) => `coalesce(len(${items}), 0) = 0`),
  };
  return node.outer ? [added] : [added, empty];
}

export function timeWindowOutlets(node: TimeWindowPlan): StepOutlet[] {
  const { child, shape } = node;
  const read = new Set(
    expressionsOf(node)
      .flatMap(columnsOf)
      .map(({ id }) => id),
  );
  const positionsIn = ({ output }: Plan): number[] =>
    [...read].map((id) => output.findIndex((column) => column.id === id));
  const outside: StepOutlet = {
    term: 'filtered',
    cause: 'Has no time, or one that is in no window',
    async rows(batch) {
      const [given, kept] = [await batch.emit(child), await batch.emit(node)];
      const sameTime = sameKeySql('own', 'kept', positionsIn(child), positionsIn(node));
      return {
        ...given,
        sql: `SELECT own.* FROM (${given.sql}) AS own ANTI JOIN (${kept.sql}) AS kept ON ${sameTime}`,
      };
    },
  };
  const added: StepOutlet = {
    term: 'added',
    cause: 'Is in a further window',
    rows: (batch) => furtherRows(node, batch),
  };
  return shape.kind === 'fixed' && shape.slideMicros < shape.sizeMicros ? [outside, added] : [outside];
}

/** `numPassed` is how many rows earlier batches have let through. */
export function limitOutlets(node: LimitPlan, numPassed: (batch: RerunBatch) => number): StepOutlet[] {
  const { child, offset, limit = Number.MAX_SAFE_INTEGER } = node;
  const rows = async (batch: RerunBatch): Promise<Relation> => {
    const { sql, schema } = await batch.emit(child);
    const kept = `BETWEEN 1 AND ${limit - numPassed(batch)}`;
    return { sql: `SELECT * FROM (${sql}) QUALIFY row_number() OVER () - ${offset} NOT ${kept}`, schema };
  };
  return [{ term: 'filtered', cause: 'Is beyond the LIMIT', rows }];
}

/** By default, rows are compared by all of their columns. */
export function repeatOutlets(plan: Plan, keys: readonly number[] = firstPositions(plan.output.length)): StepOutlet[] {
  const rows = async (batch: RerunBatch): Promise<Relation> => repeats(await batch.emit(plan), keys);
  return [{ term: 'duplicate', cause: 'Repeats an earlier row', rows }];
}

export function setOutlets(node: SetOperationPlan): StepOutlet[] {
  const { operator, all, inputs } = node;
  if (operator === 'union') return all ? [] : repeatOutlets({ ...node, all: true });
  const removed: StepOutlet = {
    term: 'filtered',
    cause: `Is removed by ${operator.toUpperCase()}`,
    rows: (batch) => batch.emit({ ...node, operator: operator === 'except' ? 'intersect' : 'except' }),
  };
  return all ? [removed] : [removed, ...repeatOutlets(present(inputs[0]))];
}
