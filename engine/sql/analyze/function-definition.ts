// Checks a function before CREATE FUNCTION keeps it, and finds what it returns.
import type { DataType, Schema } from '../../core/data-type';
import type { ResolvedFunction } from '../catalog';
import { fail, locating, unsupported } from '../errors';
import { ONE_ROW, project } from '../plan/build';
import { type Expression, newAttribute } from '../plan/expression';
import type { Plan } from '../plan/plan';
import { isStreaming, scansOf, schemaOf, subqueriesOf } from '../plan/traverse';
import { castTo, literal } from '../types/literal';
import { drawsRandomValues } from './common-tables';
import type { QueryContext } from './scope';
import { unlessFailing } from './session';
import { analyzeDefault, scalarBody, tableBody } from './user-functions';

export interface FunctionFacts {
  /** For a scalar function, one column. */
  readonly result: Schema;
  readonly isDeterministic: boolean;
  readonly readsData: boolean;
}

export function analyzeDefinition(defined: ResolvedFunction, query: QueryContext): FunctionFacts {
  const { parameters, isTable } = defined.signature;
  for (const { name, type, fallback } of parameters) {
    if (!fallback) continue;
    const value = analyzeDefault(defined, fallback, query);
    if (subqueriesOf(value).length > 0)
      fail(
        'USER_DEFINED_FUNCTIONS.NOT_A_VALID_DEFAULT_EXPRESSION',
        `The DEFAULT of ${name} holds a query.`,
        fallback.span,
      );
    locating(fallback.span, () => castTo(value, type, query.session));
  }
  const planWith = (standIn: (name: string, type: DataType) => Expression): Plan => {
    const args = parameters.map(({ name, type }) => standIn(name, type));
    return isTable
      ? tableBody(defined, args, query)
      : project(ONE_ROW, [{ name: 'value', expression: scalarBody(defined, args, query) }]);
  };
  // A parameter may be one that has to be constant here, such as a date pattern. Each call then shows whether it is.
  const plan = locating(
    defined.query.span,
    () =>
      unlessFailing('NOT_SUPPORTED_YET', () => planWith(newAttribute)) ?? planWith((_, type) => literal(null, type)),
  );
  if (isStreaming(plan)) unsupported('A function that reads a stream', defined.query.span);
  return { result: schemaOf(plan), isDeterministic: !drawsRandomValues(plan), readsData: scansOf(plan).length > 0 };
}
