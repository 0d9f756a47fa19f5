// Binds the names in one step's expressions to the columns of its input, and analyses the step by itself.
import { sameName } from '../../core/data-type';
import { StudioError } from '../../core/error';
import { present } from '../../core/invariants';
import { analyzeExpression } from '../analyze/expressions';
import { analyzeQueryNode } from '../analyze/queries';
import { type ExpressionContext, type QueryContext, type Rows, findColumn, isQualifiedBy } from '../analyze/scope';
import { unresolvedColumn } from '../analyze/scope';
import type { CallNode, ExpressionNode, FromNode, NameNode, Query, SortNode, StarNode } from '../ast';
import { fail } from '../errors';
import type { Expression } from '../plan/expression';
import type { Plan } from '../plan/plan';
import { UNWRITTEN, aliasOf, constantOf, mapOperandNodes, nameOf, rewriteNodes, tableOf, withoutAlias } from '../tree';
import { type Frame, type FrameColumn, columnsInReach, findDescendant, framesInReach, idOf } from './frame';
import { ARGUMENTS_BEFORE_SEED, anySeed } from './seeds';

export interface StepContext {
  readonly query: QueryContext;
  /** A frame that a name in the step belongs to. */
  frameOf(planId: number): Frame;
}

/** The bound name of a column, or of a field of it. */
export function referenceTo(column: FrameColumn, path: readonly string[] = [column.name]): NameNode {
  return { ...nameOf(...path), column: column.expression };
}

export interface BinderOptions {
  /** A filter or a sort can read a column that an earlier step has left out. */
  readonly reachesBack?: boolean;
  /** As in Spark, a frame draws the same random values at each action. A stream or a statement draws anew. */
  readonly fixesSeeds?: boolean;
}

export class Binder {
  readonly reaches: FrameColumn[] = [];
  /** A subquery or a name that is no column: what it reads is left to analysis. */
  isOpaque = false;
  /** Then it has to be analysed before it is `finished`. */
  updatesFields = false;
  readonly query: QueryContext;
  private readonly inputs = new Map<FromNode, Rows>();
  private readonly writtenOut = new Map<ExpressionNode, ExpressionNode>();
  private readonly bound = new Map<number, FrameColumn>();

  constructor(
    private readonly context: StepContext,
    private readonly input: Frame,
    private readonly options: BinderOptions = {},
  ) {
    this.query = { ...context.query, step: { inputs: this.inputs, writtenOut: this.writtenOut } };
  }

  get expressionContext(): ExpressionContext {
    return { query: this.query, input: columnsInReach(this.input) };
  }

  /** Stands for a frame's rows in a query that is only analysed. */
  standIn(scope = columnsInReach(this.input)): FromNode {
    const node = tableOf();
    this.inputs.set(node, { scope, plan: { kind: 'values', rows: [], output: scope.map((one) => one.expression) } });
    return node;
  }

  analyze(query: Query): Plan {
    return analyzeQueryNode(query, this.query);
  }

  analyzeExpression(node: ExpressionNode): Expression {
    return analyzeExpression(node, this.expressionContext);
  }

  /** A node that has been analysed, as SQL can say it. */
  finished(node: ExpressionNode): ExpressionNode {
    if (this.writtenOut.size === 0) return node;
    return rewriteNodes(node, (part) =>
      part.kind === 'updateFields' ? this.finished(present(this.writtenOut.get(part))) : undefined,
    );
  }

  /** The whole column that a bound node names, if it is one. */
  columnOf(node: ExpressionNode): FrameColumn | undefined {
    return node.kind === 'name' && node.column && node.parts.length === 1 ? this.bound.get(node.column.id) : undefined;
  }

  /** Every column that has been named so far. */
  get columnsRead(): FrameColumn[] {
    return [...this.bound.values()];
  }

  bindKey(key: SortNode): SortNode {
    return { ...key, expression: this.bind(withoutAlias(key.expression)) };
  }

  /** For a place where `*` stands for several. */
  bindAll(nodes: readonly ExpressionNode[], variables: readonly string[] = []): ExpressionNode[] {
    return nodes.flatMap((node) => (node.kind === 'star' ? this.expand(node) : this.bind(node, variables)));
  }

  /** `variables` are the parameters of the lambdas around it. */
  bind(node: ExpressionNode, variables: readonly string[] = []): ExpressionNode {
    return this.query.session.descend(() => {
      if (node.kind === 'name') return this.bindName(node, variables);
      if (node.kind === 'call') return this.bindCall(node, variables);
      this.isOpaque ||= node.kind === 'subquery';
      this.updatesFields ||= node.kind === 'updateFields';
      const inside = node.kind === 'lambda' ? [...variables, ...node.parameters] : variables;
      return mapOperandNodes(node, (operand) => this.bind(withoutAlias(operand), inside));
    });
  }

  private bindCall(node: CallNode, variables: readonly string[]): ExpressionNode {
    const { name, distinct, seed = anySeed() } = node;
    const [first] = node.args;
    const countsRows = name === 'count' && !distinct && first?.kind === 'star' && first.qualifier.length === 0;
    const operands = name === 'struct' || name === '(,)' ? node.args : node.args.map(withoutAlias);
    const args = countsRows ? [{ ...first, planId: undefined }] : this.bindAll(operands, variables);
    if (this.options.fixesSeeds && ARGUMENTS_BEFORE_SEED.get(name) === args.length) args.push(constantOf(seed));
    const rest = mapOperandNodes({ ...node, args: [], seed: undefined }, (operand) =>
      this.bind(withoutAlias(operand), variables),
    ) as CallNode;
    return { ...rest, args };
  }

  private bindName(node: NameNode, variables: readonly string[]): ExpressionNode {
    const { parts, planId } = node;
    const known =
      node.column && this.search((frame) => columnsInReach(frame).find((one) => idOf(one) === node.column?.id));
    if (known) return this.read(known, parts);
    if (planId !== undefined) return this.bindOwned(node, this.context.frameOf(planId));
    if (variables.some((variable) => sameName(variable, present(parts[0])))) return node;
    const found = this.search((frame) => findColumn(columnsInReach(frame), parts));
    this.isOpaque ||= !found;
    return found ? this.read(found.column, found.path) : node;
  }

  private bindOwned({ parts, position }: NameNode, owner: Frame): NameNode {
    const own = position === undefined ? undefined : present(owner.columns[position]);
    const scope = columnsInReach(owner);
    const { column, path } = own
      ? { column: own, path: [own.name] }
      : (findColumn(scope, parts) ?? unresolvedColumn({ query: this.query, input: scope }, parts));
    const found = this.search((frame) => findDescendant(frame, owner, column));
    if (found) return this.read(found, [found.name, ...path.slice(1)]);
    const isNamed = this.input.columns.some(({ name }) => sameName(name, column.name));
    throw new StudioError(
      `MISSING_ATTRIBUTES.RESOLVED_ATTRIBUTE_${isNamed ? 'APPEAR_IN_OPERATION' : 'MISSING_FROM_INPUT'}`,
      {
        message: `${column.name} is a column of another DataFrame, or one that a step since has replaced.`,
        fix: 'Name it with col().',
      },
    );
  }

  private search<Found>(find: (frame: Frame) => Found | undefined): Found | undefined {
    for (const frame of this.options.reachesBack ? framesInReach(this.input) : [this.input]) {
      const found = find(frame);
      if (found) return found;
    }
    return undefined;
  }

  private read(column: FrameColumn, path?: readonly string[]): NameNode {
    const isNew = !this.bound.has(idOf(column));
    const mayBeLeftOut = this.options.reachesBack ?? column.visibility !== 'visible';
    if (isNew && mayBeLeftOut && !this.input.columns.includes(column)) this.reaches.push(column);
    this.bound.set(idOf(column), column);
    return referenceTo(column, path);
  }

  private expand({ qualifier, planId, except }: StarNode): ExpressionNode[] {
    const { columns, hidden } = this.input;
    if (planId !== undefined) {
      const owner = this.context.frameOf(planId);
      return owner.columns.map((_, position) => this.bindOwned({ ...nameOf(), position }, owner));
    }
    const keys = qualifier.length > 0 ? hidden.filter(({ visibility }) => visibility === 'qualified') : [];
    const ofTable = [...keys, ...columns].filter((column) => isQualifiedBy(column, qualifier));
    const isOfTable = ofTable.length > 0 || qualifier.length === 0;
    const named = isOfTable ? ofTable.map((column) => this.read(column)) : this.fieldsOf(qualifier);
    const leftOut = except.map(({ parts }) => this.bind(nameOf(...(isOfTable ? [] : qualifier), ...parts)));
    for (const name of leftOut) this.analyzeExpression(name);
    return named.flatMap((node) => without(node, leftOut));
  }

  private fieldsOf(qualifier: readonly string[]): NameNode[] {
    const struct = this.bind(nameOf(...qualifier));
    const type = struct.kind === 'name' && struct.column && this.analyzeExpression(struct).type;
    if (!type || type.kind !== 'struct')
      return fail('CANNOT_RESOLVE_STAR_EXPAND', `There is no table or struct "${qualifier.join('.')}".`);
    return type.fields.map(({ name }) => ({ ...struct, parts: [...struct.parts, name] }));
  }
}

/** What `* EXCEPT (…)` leaves of a column. It can also leave out fields. */
function without(node: NameNode, leftOut: readonly ExpressionNode[]): ExpressionNode[] {
  const changes = leftOut
    .filter((name) => name.kind === 'name')
    .filter(({ column }) => column?.id === node.column?.id)
    .filter(({ parts }) => node.parts.every((part, index) => sameName(part, parts[index] ?? '')))
    .map(({ parts }) => ({ path: parts.slice(node.parts.length) }));
  if (changes.length === 0) return [node];
  if (changes.some(({ path }) => path.length === 0)) return [];
  const struct = { kind: 'updateFields', child: node, changes, fillsNull: true, span: UNWRITTEN } as const;
  return [aliasOf(struct, present(node.parts.at(-1)))];
}
