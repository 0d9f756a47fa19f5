import { typeDdl } from '../../core/ddl';
import { assertNever } from '../../core/error';
import { present } from '../../core/invariants';
import type { ExpressionNode, Query, Span, ValuesNode } from '../ast';
import { fail, locating } from '../errors';
import { project } from '../plan/build';
import { isConstant, newAttribute } from '../plan/expression';
import type { Plan } from '../plan/plan';
import { expressionText } from '../print/expressions';
import { commonType } from '../types/coercion';
import { castTo } from '../types/literal';
import { analyzeWith } from './common-tables';
import { analyzeExpression, checkRowLevel } from './expressions';
import type { QueryContext } from './scope';
import { analyzeSelect } from './select';
import { unlessFailing } from './session';
import { analyzeSetOperation } from './set-operations';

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
