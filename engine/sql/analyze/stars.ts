// The columns that `*` or `name.*` stands for, less those after EXCEPT.
import { sameName } from '../../core/data-type';
import { typeDdl } from '../../core/ddl';
import type { StarNode } from '../ast';
import { fail, locating } from '../errors';
import { resolveCall } from '../functions/call';
import type { NamedExpression } from '../plan/build';
import type { Expression } from '../plan/expression';
import { literalOf } from '../types/literal';
import {
  type ExpressionContext,
  type Scope,
  findName,
  isQualifiedBy,
  lookUp,
  memberOf,
  scopeOf,
  unresolvedColumn,
  visibleColumns,
} from './scope';
import type { AnalysisSession } from './session';

function fieldsOf(session: AnalysisSession, struct: Expression): NamedExpression[] {
  if (struct.type.kind !== 'struct') {
    fail(
      'CANNOT_RESOLVE_STAR_EXPAND',
      `${struct.label} is ${typeDdl(struct.type)}, and only a table or a struct can stand before ".*".`,
    );
  }
  return struct.type.fields.map(({ name }) => ({ name, expression: memberOf(session, struct, name) }));
}

function withoutPaths(
  session: AnalysisSession,
  columns: readonly NamedExpression[],
  paths: readonly (readonly string[])[],
): NamedExpression[] {
  return columns.flatMap((column) => {
    const inside = paths.filter(([first = '']) => sameName(first, column.name)).map((path) => path.slice(1));
    if (inside.length === 0) return [column];
    if (inside.some((path) => path.length === 0)) return [];
    const kept = withoutPaths(session, fieldsOf(session, column.expression), inside);
    const members = kept.flatMap(({ name, expression }) => [literalOf(name), expression]);
    return [{ name: column.name, expression: resolveCall(session, 'named_struct', members) }];
  });
}

export function expandStar(context: ExpressionContext, { qualifier, except }: StarNode): readonly NamedExpression[] {
  const { session, outer } = context.query;
  const ofTable = (scope: Scope): Scope =>
    scope.filter((column) => column.visibility !== 'hidden' && isQualifiedBy(column, qualifier));
  const ofStruct = (): Scope => {
    const struct =
      findName(context, qualifier) ??
      fail('CANNOT_RESOLVE_STAR_EXPAND', `There is no table or struct "${qualifier.join('.')}".`);
    return scopeOf(fieldsOf(session, struct));
  };
  let columns =
    qualifier.length === 0
      ? visibleColumns(context.input)
      : ([context.input, ...outer].map(ofTable).find(({ length }) => length > 0) ?? ofStruct());
  const nested = except.flatMap(({ parts, span }) => {
    const found = locating(
      span,
      () => lookUp(session, columns, parts) ?? unresolvedColumn({ ...context, input: columns }, parts),
    );
    if (found.kind !== 'column' && parts.length > 1) return [parts];
    columns = columns.filter(
      ({ expression }) =>
        !(
          expression === found ||
          (expression.kind === 'column' && found.kind === 'column' && expression.id === found.id)
        ),
    );
    return [];
  });
  return withoutPaths(session, columns, nested);
}
