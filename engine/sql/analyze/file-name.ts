// input_file_name() reads `_metadata.file_path` of the scan below it, through any subqueries and views between them.
import { findField } from '../../core/data-type';
import { fail } from '../errors';
import { keepColumns } from '../plan/build';
import { type Attribute, type Expression, containsExpression, rewriteExpression } from '../plan/expression';
import type { Plan } from '../plan/plan';
import { childrenOf, expressionsOf, mapChildren, mapExpressions, transformPlan } from '../plan/traverse';
import { fieldOf } from '../types/sql-text';

interface Exposed {
  readonly plan: Plan;
  readonly metadata: Attribute;
  readonly isDelta?: boolean;
}

function isFileName(node: Expression): boolean {
  return node.kind === 'call' && node.name === 'input_file_name' && node.args.length === 0;
}

/** Spark has `file:///a` here, and `file:/a` in `_metadata`. For a Delta table it has the short form in both. */
function fileName(metadata: string, isDelta = false): string {
  const path = fieldOf(metadata, 'file_path');
  return `coalesce(${isDelta ? path : `CASE WHEN ${path} ^@ 'file:/' AND NOT ${path} ^@ 'file://' THEN 'file://' || ${path}[6:] ELSE ${path} END`}, '')`;
}

function withColumn(exposed: Exposed): Exposed {
  const { plan, metadata } = exposed;
  if (plan.output.some(({ id }) => id === metadata.id)) return exposed;
  const output = [...plan.output, metadata];
  return {
    ...exposed,
    plan:
      plan.kind === 'project' ? { ...plan, output, expressions: [...plan.expressions, metadata] } : { ...plan, output },
  };
}

/** The first input that has a file's metadata, made to pass it on. In a join that is the left, or else the right. */
function exposeInput(plan: Plan): Exposed | undefined {
  const inputs = plan.kind === 'join' && ['semi', 'anti'].includes(plan.type) ? [plan.left] : childrenOf(plan);
  for (const input of inputs) {
    const exposed = expose(input);
    if (exposed) return { ...exposed, plan: mapChildren(plan, (child) => (child === input ? exposed.plan : child)) };
  }
  return undefined;
}

function expose(plan: Plan): Exposed | undefined {
  switch (plan.kind) {
    case 'scan': {
      const metadata = plan.output.slice(plan.table.schema.length).find(({ name }) => name === '_metadata');
      return metadata?.type.kind === 'struct' && findField(metadata.type.fields, 'file_path')
        ? { plan, metadata, isDelta: plan.table.isDelta }
        : undefined;
    }
    case 'setOperation':
      if (plan.operator !== 'union' || !plan.all || !plan.inputs.some(expose)) return undefined;
      return fail('MULTI_SOURCES_UNSUPPORTED_FOR_EXPRESSION', 'input_file_name() cannot be used above a UNION.');
    case 'aggregate':
    case 'distinct':
    case 'deduplicate':
    case 'recursion':
      return undefined;
    default: {
      const exposed = exposeInput(plan);
      if (!exposed) return undefined;
      const node = exposed.plan;
      // These nodes' own columns come after their child's.
      if (node.kind !== 'generate' && node.kind !== 'window') return withColumn(exposed);
      return {
        ...exposed,
        plan: { ...node, output: [...node.child.output, ...plan.output.slice(childrenOf(plan)[0]?.output.length)] },
      };
    }
  }
}

export function bindFileNames(root: Plan): Plan {
  return transformPlan(root, (plan) => {
    const exposed =
      expressionsOf(plan).some((expression) => containsExpression(expression, isFileName)) && exposeInput(plan);
    if (!exposed) return plan;
    const read = (node: Expression): Expression | undefined =>
      node.kind === 'call' && isFileName(node)
        ? { ...node, args: [exposed.metadata], sql: (row) => fileName(row, exposed.isDelta) }
        : undefined;
    const bound = mapExpressions(exposed.plan, (expression) => rewriteExpression(expression, read));
    if (bound.kind !== 'generate' && bound.kind !== 'window') return bound;
    const own = plan.output.slice(childrenOf(plan)[0]?.output.length);
    return keepColumns({ ...bound, output: [...bound.child.output, ...own] }, plan.output);
  });
}
