// The names that an expression can use, and what they stand for.
import { sameName } from '../../core/data-type';
import { didYouMean } from '../../core/suggest';
import type { ExpressionNode, FromNode, WindowNode } from '../ast';
import type { Catalog } from '../catalog';
import { fail } from '../errors';
import { resolveCall } from '../functions/call';
import { extractField } from '../functions/maps';
import type { NamedExpression } from '../plan/build';
import { type Attribute, type Call, type Expression, containsExpression } from '../plan/expression';
import type { Plan } from '../plan/plan';
import { literalOf } from '../types/literal';
import type { AnalysisSession } from './session';

export interface ScopeColumn extends NamedExpression {
  readonly qualifier: readonly string[];
  /** A `qualified` column is one side's key of a USING join, in `t.*` but not in `*`. A `hidden` one is in neither. */
  readonly visibility: 'visible' | 'qualified' | 'hidden';
}

export type Scope = readonly ScopeColumn[];

/** An analysed FROM item. */
export interface Rows {
  readonly plan: Plan;
  readonly scope: Scope;
}

/** The WITH tables in sight, by lower-case name. Each use has columns of its own. */
export interface CommonTables {
  get(name: string): (() => Plan) | undefined;
  keys(): Iterable<string>;
}

export interface QueryContext {
  readonly session: AnalysisSession;
  readonly catalog: Catalog;
  readonly commonTables: CommonTables;
  /** The views and functions being expanded. */
  readonly views: readonly string[];
  /** In a function's body: tells this call from others, whose subqueries have the same text. */
  readonly callIdentity?: () => string;
  /** The scopes of the enclosing queries, nearest first. */
  readonly outer: readonly Scope[];
  /** Set while one step of a DataFrame is analysed by itself. */
  readonly step?: {
    /** Stand for its inputs, which have been analysed before. */
    readonly inputs: Map<FromNode, Rows>;
    /** Takes the SQL form of each node that has none until its types are known. */
    readonly writtenOut: Map<ExpressionNode, ExpressionNode>;
  };
}

export interface ExpressionContext {
  readonly query: QueryContext;
  /** The columns of the FROM clause. */
  readonly input: Scope;
  /** Names that come before the input's, such as lambda parameters and, in ORDER BY, aliases. */
  readonly preferred?: readonly Scope[];
  /** Aliases, for a name that the input lacks. */
  readonly aliases?: Scope;
  readonly windows?: ReadonlyMap<string, WindowNode>;
  /** Gives the column that holds a `window(…)` or `session_window(…)`. */
  readonly timeWindow?: (call: Call) => Attribute;
}

export function scopeOf(columns: readonly NamedExpression[], qualifier: readonly string[] = []): Scope {
  return columns.map(({ name, expression }) => ({ name, expression, qualifier, visibility: 'visible' }));
}

export function namedColumns(attributes: readonly Attribute[]): NamedExpression[] {
  return attributes.map((expression) => ({ name: expression.name, expression }));
}

export function rowsOf(plan: Plan, qualifier: readonly string[] = []): Rows {
  return { plan, scope: scopeOf(namedColumns(plan.output), qualifier) };
}

export function visibleColumns(scope: Scope): Scope {
  return scope.filter(({ visibility }) => visibility === 'visible');
}

/** Whether `written` is the end of the column's qualifier. A catalog in front of a table's name is accepted. */
export function isQualifiedBy({ qualifier }: ScopeColumn, written: readonly string[]): boolean {
  const parts = written.length === 3 && qualifier.length === 2 ? written.slice(1) : written;
  const skipped = qualifier.length - parts.length;
  return skipped >= 0 && parts.every((part, index) => sameName(part, qualifier[skipped + index] ?? ''));
}

/** What `base.name` means: a field, or a map's value. */
export function memberOf(session: AnalysisSession, base: Expression, name: string): Expression {
  return base.type.kind === 'map' ? resolveCall(session, '[]', [base, literalOf(name)]) : extractField(base, name);
}

/** The column that a name means, and the name from that column on: the parts after it are fields. The longest qualifier wins. */
export function findColumn<Column extends ScopeColumn>(
  scope: readonly Column[],
  parts: readonly string[],
): { column: Column; path: readonly string[] } | undefined {
  for (const isVisible of [true, false]) {
    for (let at = Math.min(parts.length - 1, 3); at >= 0; at--) {
      const name = parts[at] ?? '';
      const qualifier = parts.slice(0, at);
      const [first, ...others] = scope.filter(
        (column) =>
          (column.visibility === 'visible') === isVisible &&
          sameName(column.name, name) &&
          isQualifiedBy(column, qualifier),
      );
      if (!first) continue;
      const { expression } = first;
      const isSame = (other: Expression): boolean =>
        other === expression || (other.kind === 'column' && expression.kind === 'column' && other.id === expression.id);
      if (!others.every((other) => isSame(other.expression))) {
        const candidates = [first, ...others].map((column) => [...column.qualifier, column.name].join('.'));
        fail(
          'AMBIGUOUS_REFERENCE',
          new Set(candidates).size === 1
            ? `${candidates.length} columns are named "${parts.join('.')}".`
            : `"${parts.join('.')}" could be ${candidates.join(' or ')}.`,
        );
      }
      return { column: first, path: parts.slice(at) };
    }
  }
  return undefined;
}

/** A column takes the spelling that was asked for. */
export function spelledAs(
  session: AnalysisSession,
  expression: Expression,
  [label = '', ...members]: readonly string[],
): Expression {
  const isPlain = expression.kind === 'column' && expression.label === expression.name;
  return members.reduce(
    (base, member) => memberOf(session, base, member),
    isPlain ? { ...expression, label } : expression,
  );
}

export function lookUp(session: AnalysisSession, scope: Scope, parts: readonly string[]): Expression | undefined {
  const found = findColumn(scope, parts);
  return found && spelledAs(session, found.column.expression, found.path);
}

/** An item of the SELECT list, as later items see it. */
export function asLateralAlias({ name, expression }: NamedExpression): NamedExpression {
  return { name, expression: { ...expression, label: `lateralAliasReference(${name})` } };
}

function isLateralAlias({ label }: Expression): boolean {
  return /^lateralAliasReference\([^()]*\)$/.test(label);
}

export function refuseLateralAlias(expression: Expression, place: 'AGGREGATE_FUNC' | 'WINDOW' | 'GROUP_BY'): void {
  if (!containsExpression(expression, isLateralAlias)) return;
  fail(
    `UNSUPPORTED_FEATURE.LATERAL_COLUMN_ALIAS_IN_${place}`,
    'An alias from the same SELECT list cannot be used in an aggregate, a window or a grouping key. Repeat its expression.',
  );
}

export function findName(context: ExpressionContext, parts: readonly string[]): Expression | undefined {
  for (const scope of [...(context.preferred ?? []), context.input, context.aliases ?? [], ...context.query.outer]) {
    const isLateral = scope === context.aliases && scope.some(({ expression }) => isLateralAlias(expression));
    if (isLateral && scope.filter(({ name }) => sameName(name, parts[0] ?? '')).length > 1)
      fail('AMBIGUOUS_LATERAL_COLUMN_ALIAS', `Several earlier columns are called "${parts[0]}".`);
    const found = lookUp(context.query.session, scope, parts);
    if (found) return found;
  }
  return undefined;
}

export function unresolvedColumn(context: ExpressionContext, parts: readonly string[]): never {
  const columns = [...(context.preferred ?? []).flat(), ...context.input, ...(context.aliases ?? [])];
  const spellings = columns.map(({ name, qualifier }) =>
    [...(parts.length > 1 ? qualifier.slice(-1) : []), name].join('.'),
  );
  const known = [...new Set(visibleColumns(columns).map(({ name }) => name))];
  const listed =
    known.length > 0 ? ` The columns are ${known.slice(0, 12).join(', ')}${known.length > 12 ? ', …' : '.'}` : '';
  const code = `UNRESOLVED_COLUMN.${columns.length > 0 ? 'WITH' : 'WITHOUT'}_SUGGESTION` as const;
  return fail(code, `There is no column "${parts.join('.')}".${didYouMean(parts.join('.'), spellings) || listed}`);
}
