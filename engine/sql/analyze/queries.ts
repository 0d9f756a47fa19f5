import { charLength } from '../../core/char';
import { typeDdl } from '../../core/ddl';
import { assertNever } from '../../core/error';
import { present } from '../../core/invariants';
import type { CommonTable, ExpressionNode, Query, SetOperationNode, Span, ValuesNode, WithNode } from '../ast';
import { fail, locating, unsupported } from '../errors';
import { tableReferences } from '../parse/references';
import { project } from '../plan/build';
import {
  type Attribute,
  type Expression,
  attributeFor,
  containsExpression,
  isConstant,
  newAttribute,
} from '../plan/expression';
import type { Plan } from '../plan/plan';
import { expressionsOf, nodesOf } from '../plan/traverse';
import { expressionText } from '../print/expressions';
import { commonType, positionalType } from '../types/coercion';
import { type CastSettings, castTo, paddedAs } from '../types/literal';
import { analyzeExpression, checkRowLevel } from './expressions';
import type { CommonTables, QueryContext } from './scope';
import { analyzeSelect, checkComparable } from './select';
import { checkDepth, unlessFailing } from './session';

export function analyzeQueryNode(node: Query, context: QueryContext): Plan {
  return locating(node.span, () => context.session.descend(() => analyzeNode(node, context)));
}

function analyzeNode(node: Query, context: QueryContext): Plan {
  switch (node.kind) {
    case 'select':
      return analyzeSelect(node, context);
    case 'values':
      return analyzeValues(node, context);
    case 'setOperation':
      return analyzeSetOperation(node, context);
    case 'with':
      return analyzeWith(node, context);
    case 'limit': {
      const child = analyzeQueryNode(node.child, context);
      const limit = node.limit && rowCount(node.limit, context);
      return {
        kind: 'limit',
        child,
        limit,
        offset: node.offset ? rowCount(node.offset, context) : 0,
        output: child.output,
      };
    }
    default:
      return assertNever(node);
  }
}

function rowCount(node: ExpressionNode, query: QueryContext): number {
  const count = unlessFailing('UNRESOLVED_COLUMN', () => analyzeExpression(node, { query, input: [] }));
  const refuse = (subclass: string): never =>
    fail(`INVALID_LIMIT_LIKE_EXPRESSION.${subclass}`, `${expressionText(node)} is not a number of rows.`, node.span);
  if (!count || !isConstant(count)) return refuse('IS_UNFOLDABLE');
  if (count.type.kind !== 'int') refuse('DATA_TYPE');
  const value = Number(query.session.evaluate(count) ?? refuse('IS_NULL'));
  return value < 0 ? refuse('IS_NEGATIVE') : value;
}

function analyzeValues(node: ValuesNode, query: QueryContext): Plan {
  const [first = []] = node.rows;
  const rows = node.rows.map((row) => {
    if (row.length !== first.length) {
      fail(
        'INVALID_INLINE_TABLE.NUM_COLUMNS_MISMATCH',
        `This row has ${row.length} values, and the first has ${first.length}.`,
        row[0]?.span,
      );
    }
    return row.map((value) => checkRowLevel(analyzeExpression(value, { query, input: [] }), 'VALUES', value));
  });
  const output = first.map((_, index) => {
    const values = rows.map((row) => present(row[index]));
    const types = values.map(({ type }) => type);
    const kinds = new Set(types.map(({ kind }) => kind).filter((kind) => kind !== 'void'));
    const type = kinds.has('string') && kinds.size > 1 ? undefined : commonType(types, query.session.isAnsi);
    if (!type) {
      const message = `Column ${index + 1} mixes ${[...new Set(types.map(typeDdl))].join(' and ')}.`;
      return fail('INVALID_INLINE_TABLE.INCOMPATIBLE_TYPES_IN_INLINE_TABLE', message);
    }
    return newAttribute(
      `col${index + 1}`,
      type,
      values.some(({ nullable }) => nullable),
    );
  });
  return {
    kind: 'values',
    output,
    rows: rows.map((row) => row.map((value, index) => castTo(value, present(output[index]).type, query.session))),
  };
}

function conform(plan: Plan, wanted: readonly Attribute[], settings: CastSettings): Plan {
  const columns = plan.output.map((column, index) => {
    const to = present(wanted[index]);
    const cast = castTo(column, to.type, settings);
    return { name: column.name, expression: charLength(column) === charLength(to) ? cast : paddedAs(cast, to) };
  });
  return columns.every(({ expression }) => expression.kind === 'column') ? plan : project(plan, columns);
}

function widerColumns(
  left: readonly Attribute[],
  right: Plan,
  operator: string,
  span: Span,
  isAnsi: boolean,
): Attribute[] {
  if (right.output.length !== left.length) {
    fail(
      'NUM_COLUMNS_MISMATCH',
      `The first query of this ${operator} has ${left.length} columns, and this one has ${right.output.length}.`,
      span,
    );
  }
  return left.map((column, index) => {
    const other = present(right.output[index]);
    const message = `${operator} cannot mix ${typeDdl(column.type)} and ${typeDdl(other.type)} in column ${index + 1}.`;
    const type =
      commonType([column.type, other.type], isAnsi) ??
      positionalType([column.type, other.type], isAnsi) ??
      fail('INCOMPATIBLE_COLUMN_TYPE', message, span);
    const wider = { ...attributeFor(column, column.name), type, nullable: column.nullable || other.nullable };
    const [own, others] = [charLength(column), charLength(other)];
    if (own === undefined || (others !== undefined && others <= own)) return wider;
    return { ...wider, metadata: others === undefined ? undefined : other.metadata };
  });
}

function analyzeSetOperation(node: SetOperationNode, context: QueryContext): Plan {
  const { operator, all } = node;
  // A long chain of unions becomes one node.
  const rest = [node.right];
  let first = node.left;
  for (
    ;
    operator === 'union' && first.kind === 'setOperation' && first.operator === operator && first.all === all;
    first = first.left
  ) {
    rest.unshift(first.right);
  }
  const inputs = [first, ...rest].map((input) => analyzeQueryNode(input, context));
  const name = operator.toUpperCase();
  const output = rest.reduce(
    (wider, { span }, index) => widerColumns(wider, present(inputs[index + 1]), name, span, context.session.isAnsi),
    present(inputs[0]).output,
  );
  if (!all || operator !== 'union') checkComparable(output, name);
  return {
    kind: 'setOperation',
    operator,
    all,
    output,
    inputs: inputs.map((input) => conform(input, output, context.session)),
  };
}

export function renamed(plan: Plan, names: readonly string[], span: Span): Plan {
  if (names.length === 0) return plan;
  if (names.length !== plan.output.length) {
    fail('ASSIGNMENT_ARITY_MISMATCH', `${names.length} names are given for ${plan.output.length} columns.`, span);
  }
  return project(
    plan,
    plan.output.map((expression, index) => ({ name: present(names[index]), expression })),
  );
}

function analyzeRecursion({ name, query, columns, span }: CommonTable, context: QueryContext): Plan {
  if (query.kind !== 'setOperation' || query.operator !== 'union') {
    fail('INVALID_RECURSIVE_CTE', `${name} reads itself, but is not a UNION ALL.`, span);
  }
  if (!query.all) fail('UNION_NOT_SUPPORTED_IN_RECURSIVE_CTE', `${name} reads itself, so it needs UNION ALL.`, span);
  const left = renamed(analyzeQueryNode(query.left, context), columns, span);
  const fresh = (): Attribute[] => left.output.map((column) => newAttribute(column.name, column.type));
  const output = fresh();
  const loopId = present(output[0]).id;
  const previous = (): Plan => ({ kind: 'previousRows', loopId, output: fresh() });
  const commonTables: CommonTables = {
    get: (other) => (other === name.toLowerCase() ? previous : context.commonTables.get(other)),
    keys: () => context.commonTables.keys(),
  };
  const right = analyzeQueryNode(query.right, { ...context, commonTables });
  widerColumns(left.output, right, 'UNION', query.right.span, context.session.isAnsi);
  return {
    kind: 'recursion',
    loopId,
    left,
    right: conform(right, output, context.session),
    output,
  };
}

/** Each read of a WITH table computes it again, so two reads would see different values. */
export function drawsRandomValues(plan: Plan): boolean {
  const isRandom = (node: Expression): boolean =>
    node.kind === 'call' &&
    (['rand', 'randn', 'randstr', 'uuid', 'shuffle'].includes(node.name) ||
      node.python?.called.isDeterministic === false);
  return nodesOf(plan)
    .flatMap(expressionsOf)
    .some((expression) => containsExpression(expression, isRandom));
}

/** Each table is analysed in its turn, so that a long chain of them does not nest. */
function analyzeWith(node: WithNode, outside: QueryContext): Plan {
  const positions = new Map<string, number>();
  const reads: (() => Plan)[] = [];
  const seeing = (count: number): QueryContext => ({
    ...outside,
    commonTables: {
      get(name) {
        const position = positions.get(name) ?? count;
        return position < count ? reads[position] : outside.commonTables.get(name);
      },
      keys: () => [...outside.commonTables.keys(), ...positions.keys()],
    },
  });
  for (const [position, table] of node.tables.entries()) {
    const key = table.name.toLowerCase();
    if (positions.has(key)) fail('DUPLICATED_CTE_NAMES', `WITH defines "${table.name}" twice.`, table.span);
    const own = seeing(position);
    const isRecursive =
      node.recursive && tableReferences(table.query).some(({ source }) => String(source.name).toLowerCase() === key);
    const analyze = (): Plan =>
      isRecursive
        ? analyzeRecursion(table, own)
        : renamed(analyzeQueryNode(table.query, own), table.columns, table.span);
    const unread = [checkDepth(analyze())];
    const again = (): Plan => {
      outside.session.countTableRead();
      const plan = analyze();
      if (drawsRandomValues(plan)) unsupported(`Reading ${table.name} twice, when it has random values,`);
      return plan;
    };
    positions.set(key, position);
    reads.push(() => unread.pop() ?? again());
  }
  return analyzeQueryNode(node.body, seeing(reads.length));
}
