import type { Schema } from '../../core/data-type';
import { type Expression, findExpressions, mapOperands, operandsOf, type Attribute, columnsOf } from './expression';
import type { Plan, ScanPlan } from './plan';

export function schemaOf(plan: Plan): Schema {
  return plan.output.map(({ name, type, nullable, metadata }) => ({
    name,
    type,
    nullable,
    ...(metadata && { metadata }),
  }));
}

/** The plan's inputs, without the plans of its subquery expressions. */
export function childrenOf(plan: Plan): readonly Plan[] {
  if ('child' in plan) return [plan.child];
  if ('left' in plan) return [plan.left, plan.right];
  return 'inputs' in plan ? plan.inputs : [];
}

/** The same node over other inputs, which must give the columns that the old ones gave. */
export function mapChildren(plan: Plan, change: (child: Plan) => Plan): Plan {
  if ('child' in plan) return { ...plan, child: change(plan.child) };
  if ('left' in plan) return { ...plan, left: change(plan.left), right: change(plan.right) };
  return 'inputs' in plan ? { ...plan, inputs: plan.inputs.map(change) } : plan;
}

/** Rebuilds a plan from the leaves up. */
export function transformPlan(plan: Plan, change: (node: Plan) => Plan): Plan {
  return change(mapChildren(plan, (child) => transformPlan(child, change)));
}

export function expressionsOf(plan: Plan): readonly Expression[] {
  switch (plan.kind) {
    case 'project':
      return plan.expressions;
    case 'filter':
    case 'join':
      return plan.condition ? [plan.condition] : [];
    case 'timeWindow':
      return plan.shape.kind === 'session' ? [plan.time, plan.shape.end] : [plan.time];
    case 'aggregate':
      return [...plan.keys, ...plan.aggregates];
    case 'window':
      return plan.calls;
    case 'generate':
      return [plan.rows];
    case 'sort':
      return plan.keys.map((key) => key.expression);
    case 'values':
      return plan.rows.flat();
    default:
      return [];
  }
}

/** The same node with its row-level expressions changed, each to one of the same type. */
export function mapExpressions(plan: Plan, change: (expression: Expression) => Expression): Plan {
  switch (plan.kind) {
    case 'project':
      return { ...plan, expressions: plan.expressions.map(change) };
    case 'filter':
    case 'join':
      return plan.condition ? { ...plan, condition: change(plan.condition) } : plan;
    case 'timeWindow': {
      const { shape, time } = plan;
      return { ...plan, time: change(time), shape: 'end' in shape ? { ...shape, end: change(shape.end) } : shape };
    }
    case 'aggregate':
      return {
        ...plan,
        keys: plan.keys.map(change),
        aggregates: plan.aggregates.map((call) => mapOperands(call, change)),
      };
    case 'window':
      return { ...plan, calls: plan.calls.map((call) => mapOperands(call, change)) };
    case 'generate':
      return { ...plan, rows: change(plan.rows) };
    case 'sort':
      return { ...plan, keys: plan.keys.map((key) => ({ ...key, expression: change(key.expression) })) };
    case 'values':
      return { ...plan, rows: plan.rows.map((row) => row.map(change)) };
    default:
      return plan;
  }
}

export function subqueriesOf(expression: Expression): Plan[] {
  return findExpressions(expression, ({ kind }) => kind === 'subquery').flatMap((node) =>
    node.kind === 'subquery' ? [node.plan, ...operandsOf(node).flatMap(subqueriesOf)] : [],
  );
}

/** Every node, parents first, those of subqueries included. */
export function nodesOf(plan: Plan): Plan[] {
  const nodes: Plan[] = [];
  const visit = (node: Plan): void => {
    nodes.push(node);
    childrenOf(node).forEach(visit);
    expressionsOf(node).flatMap(subqueriesOf).forEach(visit);
  };
  visit(plan);
  return nodes;
}

export function scansOf(plan: Plan): ScanPlan[] {
  return nodesOf(plan).filter((node) => node.kind === 'scan');
}

export function isStreaming(plan: Plan): boolean {
  return scansOf(plan).some(({ table }) => table.isStreaming);
}

/** The columns of enclosing queries that a subquery reads. */
export function outerColumnsOf(plan: Plan): Attribute[] {
  const nodes = nodesOf(plan);
  const own = new Set(nodes.flatMap(({ output }) => output.map(({ id }) => id)));
  return nodes
    .flatMap(expressionsOf)
    .flatMap(columnsOf)
    .filter(({ id }) => !own.has(id));
}
