// Typed expressions. Every coercion is an explicit cast, so each operator sees the types that it expects.
import type { DataType, Field } from '../../core/data-type';
import type { VariantPath } from '../../core/variant/value';
import type { PythonSignature } from '../catalog';
import type { Plan, TimeWindowShape } from './plan';

/**
 * A number for the integers up to INT, floats, a date (days) and a year-month interval (months).
 * A bigint for BIGINT, a decimal (unscaled), timestamps and a day-time interval (microseconds).
 * A string for a string, binary (hex) and a calendar interval (`months days microseconds`).
 */
export type LiteralValue = null | boolean | number | bigint | string;

interface Typed {
  readonly type: DataType;
  readonly nullable: boolean;
  /** How Spark prints the expression, which names a column that has no alias. */
  readonly label: string;
}

/** A column of a plan's output, and the expression that reads it. No two columns share an id. */
export interface Attribute extends Typed, Field {
  readonly kind: 'column';
  readonly id: number;
  /** Set on a watermarked column, and on its aliases and time windows. */
  readonly watermarkDelayMicros?: number;
}

export interface Literal extends Typed {
  readonly kind: 'literal';
  readonly value: LiteralValue;
}

/** `legacy` is the cast of a session without ANSI mode. */
export type CastMode = 'ansi' | 'legacy' | 'try' | 'store-assignment';

export interface Cast extends Typed {
  readonly kind: 'cast';
  readonly args: readonly [Expression];
  readonly mode: CastMode;
  readonly timeZone: string;
}

/** Writes DuckDB SQL from the SQL of its arguments, which it may repeat freely. */
export type Template = (...args: string[]) => string;

/**
 * A function or operator: `and`, `or`, `not`, `=`, `<=>`, `<`, `<=`, `>`, `>=`, `+`, `-`, `in`, `isnull`, `upper`…
 * `a != b` is `not(a = b)`, BETWEEN is an `and`, and a struct's field is `.name`.
 */
export interface Call extends Typed {
  readonly kind: 'call';
  readonly name: string;
  readonly args: readonly Expression[];
  readonly sql: Template;
  /** For a time formatted as a cast would read it: the wall-clock time that the text spells, or NULL where unsure. */
  readonly wallClock?: Template;
  /** For a part of a variant: where it lies in the first argument, so that a cast can read it there. */
  readonly variantPath?: VariantPath;
  /** Gives another value each time, as `rand` does. */
  readonly volatile?: boolean;
  /** Has a seed, and repeats its values once the row's number is added as its last operand. */
  readonly wantsRowNumber?: boolean;
  /** Set on the call of a Python function, which a stage computes. `keywords` name its last arguments. */
  readonly python?: { readonly called: PythonSignature; readonly keywords: readonly string[] };
  /** Set on a call that analysis still has to turn into a plan node. No finished plan holds one. */
  readonly role?: CallRole;
}

export type CallRole =
  /** The call's value is an array of structs, one for each row that it makes. */
  | { readonly kind: 'generator'; readonly outer: boolean }
  | { readonly kind: 'timeWindow'; readonly shape: TimeWindowShape }
  /** A ranking or offset function. Only a `framed` one reads the window's frame. */
  | { readonly kind: 'analytic'; readonly framed: boolean; readonly frameLabel?: string }
  | { readonly kind: 'grouping' };

/** Writes one DuckDB aggregate call, adding the user's DISTINCT, FILTER and OVER. `where` narrows its rows further. */
export type Aggregator = (name: string, args: string, where?: string) => string;

/** One column of an aggregate's state. */
export interface StatePart {
  readonly type: DataType;
  /** The state of some input rows. */
  readonly partial: (aggregate: Aggregator, ...args: string[]) => string;
  /** The state of several states, given this column and one that numbers the states from the oldest. */
  readonly merge: (own: string, age: string) => string;
  /** A quicker merge, whose state is good for nothing but `final`. */
  readonly mergeToFinish?: StatePart['merge'];
}

/** A bounded summary that a stream keeps in place of a list of all values. */
export interface Sketch extends StatePart {
  readonly final: Template;
  /** The summary of such a list. */
  readonly fromValues: (values: string) => string;
  /** SQL for whether the same rows in other batches could have given another answer. Absent if they never can. */
  readonly dependsOnOrder?: (own: string) => string;
}

/** An aggregate's value is `final` of its `state`, in a batch query and, unless it has a `sketch`, in a stream. */
export interface AggregateCall extends Typed {
  readonly kind: 'aggregate';
  readonly name: string;
  readonly args: readonly Expression[];
  readonly distinct: boolean;
  readonly filter?: Expression;
  readonly state: readonly StatePart[];
  readonly final: Template;
  readonly sketch?: Sketch;
}

export interface SortKey {
  readonly expression: Expression;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

/** A ranking or offset function, or an aggregate, over a window of rows. */
export interface WindowCall extends Typed {
  readonly kind: 'window';
  /** A `Call`'s template writes the DuckDB window function, without OVER. */
  readonly target: AggregateCall | Call;
  readonly partitionBy: readonly Expression[];
  readonly orderBy: readonly SortKey[];
  /** DuckDB's frame clause, or nothing for the default. */
  readonly frame: string;
}

export interface Lambda extends Typed {
  readonly kind: 'lambda';
  readonly parameters: readonly Attribute[];
  /** Set where the body has a seed. It is given the element's position or key, so that equal elements draw different values. */
  readonly turn?: Attribute;
  readonly args: readonly [body: Expression];
}

/** Its plan may read columns of the enclosing query. `args` is the left side of IN. */
export interface Subquery extends Typed {
  readonly kind: 'subquery';
  readonly form: 'scalar' | 'exists' | 'in';
  readonly plan: Plan;
  /** The subquery as written, which tells whether two of them are the same. */
  readonly source: string;
  readonly args: readonly Expression[];
}

export type Expression = Attribute | Literal | Cast | Call | AggregateCall | WindowCall | Lambda | Subquery;

/** How Spark prints any parameter of a lambda. */
export const LAMBDA_VARIABLE = 'namedlambdavariable()';

let lastId = 0;

/** What a column or a lambda's parameter is called in DuckDB SQL. */
export function sqlName({ id }: Attribute): string {
  return `a${id}`;
}

export function newAttribute(name: string, type: DataType, nullable = true): Attribute {
  return { kind: 'column', id: ++lastId, name, label: name, type, nullable };
}

/** A new column that holds the value of `expression`. */
export function attributeFor(expression: Expression, name = expression.label): Attribute {
  const attribute = newAttribute(name, expression.type, expression.nullable);
  if (expression.kind === 'column') return { ...expression, ...attribute };
  const window = expression.kind === 'call' && expression.name === 'window_time' ? expression.args[0] : undefined;
  return window?.kind === 'column' ? { ...attribute, watermarkDelayMicros: window.watermarkDelayMicros } : attribute;
}

export function operandsOf(expression: Expression): readonly Expression[] {
  switch (expression.kind) {
    case 'column':
    case 'literal':
      return [];
    case 'aggregate':
      return expression.filter ? [...expression.args, expression.filter] : expression.args;
    case 'window': {
      const { target, partitionBy, orderBy } = expression;
      return [...operandsOf(target), ...partitionBy, ...orderBy.map((key) => key.expression)];
    }
    default:
      return expression.args;
  }
}

export function mapOperands<Node extends Expression>(node: Node, change: (operand: Expression) => Expression): Node {
  switch (node.kind) {
    case 'column':
    case 'literal':
      return node;
    case 'aggregate':
      return { ...node, args: node.args.map(change), filter: node.filter && change(node.filter) };
    case 'window':
      return {
        ...node,
        target: mapOperands(node.target, change),
        partitionBy: node.partitionBy.map(change),
        orderBy: node.orderBy.map((key) => ({ ...key, expression: change(key.expression) })),
      };
    default:
      return { ...node, args: node.args.map(change) };
  }
}

/** Rewrites from the top down. Where `replace` gives an expression, its operands are not visited. */
export function rewriteExpression(root: Expression, replace: (node: Expression) => Expression | undefined): Expression {
  return replace(root) ?? mapOperands(root, (operand) => rewriteExpression(operand, replace));
}

/** The outermost parts that pass `test`. It does not look into the plans of subqueries. */
export function findExpressions(root: Expression, test: (node: Expression) => boolean): Expression[] {
  return test(root) ? [root] : operandsOf(root).flatMap((operand) => findExpressions(operand, test));
}

export function containsExpression(root: Expression, test: (node: Expression) => boolean): boolean {
  return test(root) || operandsOf(root).some((operand) => containsExpression(operand, test));
}

/** The columns that an expression reads, without the parameters of its lambdas. */
export function columnsOf(root: Expression): Attribute[] {
  if (root.kind === 'column') return [root];
  const columns = operandsOf(root).flatMap(columnsOf);
  return root.kind === 'lambda' ? columns.filter(({ id }) => !root.parameters.some((own) => own.id === id)) : columns;
}

export function isVolatile(root: Expression): boolean {
  return containsExpression(root, (node) => node.kind === 'call' && node.volatile === true);
}

/** The parts of `a AND b AND c`. */
export function conjunctsOf(condition: Expression): Expression[] {
  return condition.kind === 'call' && condition.name === 'and' ? condition.args.flatMap(conjunctsOf) : [condition];
}

export function hasRole(node: Expression, kind: CallRole['kind']): boolean {
  return node.kind === 'call' && node.role?.kind === kind;
}

export function sortKeyLabel({ expression, descending, nullsFirst }: SortKey): string {
  return `${expression.label} ${descending ? 'DESC' : 'ASC'} NULLS ${nullsFirst ? 'FIRST' : 'LAST'}`;
}

export function isConstant(expression: Expression): boolean {
  const needsRows = containsExpression(
    expression,
    (node) =>
      ['aggregate', 'window', 'subquery'].includes(node.kind) || (node.kind === 'call' && node.python !== undefined),
  );
  return !needsRows && !isVolatile(expression) && columnsOf(expression).length === 0;
}

export function wantsRowNumber(root: Expression): boolean {
  return containsExpression(root, (node) => node.kind === 'call' && node.wantsRowNumber === true);
}
