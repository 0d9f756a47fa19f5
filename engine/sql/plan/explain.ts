import { simpleString } from '../../core/data-type';
import type { Expression } from './expression';
import type { Plan } from './plan';
import { childrenOf, expressionsOf, subqueriesOf } from './traverse';

function labels(expressions: readonly Expression[]): string {
  return `[${expressions.map(({ label }) => label).join(', ')}]`;
}

function details(plan: Plan): string {
  switch (plan.kind) {
    case 'scan': {
      const { source, table } = plan;
      const columns = table.schema.map(({ name, type }) => `${name}: ${simpleString(type)}`).join(', ');
      return `${table.isStreaming ? 'stream ' : ''}${source.kind === 'table' ? source.name.join('.') : source.name} [${columns}]`;
    }
    case 'watermark':
      return `${plan.eventTime.name}, delay ${plan.delayMicros / 1e6} seconds`;
    case 'project':
      return `[${plan.output.map(({ name }, index) => [...new Set([plan.expressions[index]?.label, name])].join(' AS ')).join(', ')}]`;
    case 'join':
      return `${plan.type} ${labels(expressionsOf(plan))}`;
    case 'aggregate':
      return `${labels(plan.aggregates)} by ${labels(plan.keys)}${plan.groupingSets ? ` in ${plan.groupingSets.length} sets` : ''}`;
    case 'sort':
      return `[${plan.keys.map((key) => `${key.expression.label} ${key.descending ? 'DESC' : 'ASC'}`).join(', ')}]`;
    case 'limit':
      return `${plan.limit ?? 'all'}${plan.offset > 0 ? ` offset ${plan.offset}` : ''}`;
    case 'setOperation':
      return `${plan.operator}${plan.all ? ' all' : ''}`;
    case 'values':
      return `${plan.rows.length} x ${labels(plan.output)}`;
    case 'range':
      return `${plan.start} to ${plan.end} by ${plan.step}`;
    default:
      return labels(expressionsOf(plan).length > 0 ? expressionsOf(plan) : plan.output);
  }
}

function lines(plan: Plan): string[] {
  const inputs = [...expressionsOf(plan).flatMap(subqueriesOf), ...childrenOf(plan)];
  const below = inputs.flatMap((input, index) => {
    const [first, rest] = index === inputs.length - 1 ? ['+- ', '   '] : [':- ', ':  '];
    return lines(input).map((line, position) => (position === 0 ? first : rest) + line);
  });
  return [`${plan.kind.charAt(0).toUpperCase()}${plan.kind.slice(1)} ${details(plan)}`, ...below];
}

/** The plan as a tree, one node to a line. */
export function explainPlan(plan: Plan): string {
  return lines(plan).join('\n');
}
