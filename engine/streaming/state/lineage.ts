// Says what a column is made of, in words that do not change when an alias or a table is renamed.
import { simpleString } from '../../core/data-type';
import { type Expression, type Plan, columnsOf, nodesOf } from '../../sql';

/** The expression that gives each column of a plan its value, where one does. */
export function definitionsIn(plan: Plan): Map<number, Expression> {
  const definitions = new Map<number, Expression>();
  for (const node of nodesOf(plan)) {
    let sources: readonly Expression[] = [];
    if (node.kind === 'project') sources = node.expressions;
    else if (node.kind === 'aggregate') sources = [...node.keys, ...node.aggregates];
    else if (node.kind === 'watermark') sources = node.child.output;
    sources.forEach((source, position) => {
      const id = node.output[position]?.id;
      if (id !== undefined && !(source.kind === 'column' && source.id === id)) definitions.set(id, source);
    });
  }
  return definitions;
}

export function describerFor(plan: Plan): (expression: Expression) => string {
  const definitions = definitionsIn(plan);
  const windows = new Map(
    nodesOf(plan).flatMap((node) => (node.kind === 'timeWindow' ? [[node.window.id, node] as const] : [])),
  );
  const described = new Map<Expression, string>();
  const describe = (expression: Expression): string => {
    const known = described.get(expression) ?? describeAfresh(expression).slice(0, 2000);
    described.set(expression, known);
    return known;
  };
  const describeAfresh = (expression: Expression): string => {
    if (expression.kind !== 'column') {
      const inputs = [
        ...new Set(columnsOf(expression).filter(({ id, name }) => (definitions.has(id) || windows.has(id)) && name)),
      ];
      const derived = inputs
        .map((column) => [column.name.toLowerCase(), describe(column)])
        .filter(([name, text]) => name !== text);
      const label = expression.label.replace(/[\p{L}\p{N}_]+/gu, (word) =>
        columnsOf(expression).some(({ name }) => name === word) ? word.toLowerCase() : word,
      );
      return derived.length === 0 ? label : `${label} with ${derived.map((pair) => pair.join(' = ')).join(' and ')}`;
    }
    const window = windows.get(expression.id);
    if (window) {
      const { shape, time } = window;
      const size =
        shape.kind === 'session'
          ? describe(shape.end)
          : [shape.sizeMicros, shape.slideMicros, shape.offsetMicros].map((micros) => `${micros / 1e6}s`).join(', ');
      return `${expression.name}(${describe(time)}, ${size})`;
    }
    const definition = definitions.get(expression.id);
    return definition ? describe(definition) : expression.name.toLowerCase();
  };
  return (expression) => `${describe(expression)}: ${simpleString(expression.type).toLowerCase()}`;
}
