// What each scan may leave out: the files that cannot match, and hidden columns that nothing reads.
import { type DataType, isIntegral, isNested } from '../../core/data-type';
import { type Attribute, type Expression, type LiteralValue, columnsOf, conjunctsOf } from '../plan/expression';
import type { Plan, ScanPlan } from '../plan/plan';
import { childrenOf, expressionsOf, nodesOf, subqueriesOf } from '../plan/traverse';
import { bitsOf } from '../types/coercion';

/** A test that every row which matters to the query passes. `values` are of the column's type, and never NULL. */
export interface ScanPredicate {
  readonly column: string;
  readonly type: DataType;
  readonly operator: '=' | '<' | '<=' | '>' | '>=' | 'in' | 'isNull' | 'isNotNull';
  readonly values: readonly LiteralValue[];
}

export interface ScanNeeds {
  readonly predicates: readonly ScanPredicate[];
  /** When false, the scan's relation may leave off the hidden columns. */
  readonly usesHidden: boolean;
}

type ColumnTest = Pick<ScanPredicate, 'operator' | 'values'> & { readonly id: number };
type Operator = ScanPredicate['operator'];

const OPERATORS = new Map<string, readonly [written: Operator, mirrored?: Operator]>([
  ['=', ['=', '=']],
  ['<', ['<', '>']],
  ['<=', ['<=', '>=']],
  ['>', ['>', '<']],
  ['>=', ['>=', '<=']],
  ['in', ['in']],
  ['isnull', ['isNull']],
  ['isnotnull', ['isNotNull']],
]);

function columnTest(operator: Operator | undefined, [subject, ...others]: readonly Expression[]): ColumnTest[] {
  const isWidened = subject?.kind === 'cast' && subject.type.kind === 'bigint' && isIntegral(subject.args[0].type);
  const column = isWidened ? subject.args[0] : subject;
  if (!operator || column?.kind !== 'column' || isNested(column.type)) return [];
  const values = others.flatMap((other): LiteralValue[] => {
    if (other.kind !== 'literal' || other.value === null) return [];
    if (!isWidened) return [other.value];
    return BigInt.asIntN(bitsOf(column.type), BigInt(other.value)) === other.value ? [Number(other.value)] : [];
  });
  return values.length === others.length ? [{ id: column.id, operator, values }] : [];
}

function testsOf(condition: Expression): ColumnTest[] {
  return conjunctsOf(condition).flatMap((part) => {
    if (part.kind !== 'call') return [];
    const [written, mirrored] = OPERATORS.get(part.name) ?? [];
    return [...columnTest(written, part.args), ...columnTest(mirrored, [...part.args].reverse())];
  });
}

function predicatesOn(columns: readonly Attribute[], tests: readonly ColumnTest[]): ScanPredicate[] {
  return tests.flatMap(({ id, operator, values }) => {
    const { name, type } = columns.find((column) => column.id === id) ?? {};
    if (name === undefined || !type) return [];
    return [{ column: name, type, operator, values }];
  });
}

export function predicatesOf(condition: Expression, columns: readonly Attribute[]): ScanPredicate[] {
  return predicatesOn(columns, testsOf(condition));
}

/** The tests that hold for the rows of `child`, given those that hold above `plan`. */
function testsBelow(plan: Plan, child: Plan, above: readonly ColumnTest[]): readonly ColumnTest[] {
  switch (plan.kind) {
    case 'filter':
      return [...above, ...testsOf(plan.condition)];
    case 'project':
      return above.flatMap((test) => {
        const source = plan.expressions[plan.output.findIndex(({ id }) => id === test.id)];
        return source?.kind === 'column' ? [{ ...test, id: source.id }] : [];
      });
    case 'join':
      if (plan.type === 'inner') return plan.condition ? [...above, ...testsOf(plan.condition)] : above;
      return plan.type !== 'full' && child === (plan.type === 'right' ? plan.right : plan.left) ? above : [];
    case 'sort':
    case 'generate':
    case 'timeWindow':
      return above;
    default:
      return [];
  }
}

/** The scans under `root` (but not under a node that `isReplaced`), with what the query needs of each. */
export function scanNeeds(root: Plan, isReplaced: (node: Plan) => boolean): Map<ScanPlan, ScanNeeds> {
  const read = new Set(
    nodesOf(root)
      .flatMap(expressionsOf)
      .flatMap(columnsOf)
      .map(({ id }) => id),
  );
  const needs = new Map<ScanPlan, ScanNeeds>();
  const visit = (plan: Plan, tests: readonly ColumnTest[]): void => {
    if (isReplaced(plan)) return;
    if (plan.kind === 'scan') {
      const visible = plan.table.schema.length;
      const usesHidden = plan.output
        .slice(visible)
        .some(({ id }) => read.has(id) || root.output.some((column) => column.id === id));
      needs.set(plan, {
        predicates: needs.has(plan) ? [] : predicatesOn(plan.output.slice(0, visible), tests),
        usesHidden,
      });
    }
    for (const child of childrenOf(plan)) visit(child, testsBelow(plan, child, tests));
    for (const subquery of expressionsOf(plan).flatMap(subqueriesOf)) visit(subquery, []);
  };
  visit(root, []);
  return needs;
}
