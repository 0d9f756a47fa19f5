// The protocol's expressions, as nodes of the tree.
import { BIGINT, INT } from '../../core/data-type';
import { typeDdl } from '../../core/ddl';
import { StudioError } from '../../core/error';
import { columnNamed, nameParts, overWindow, wholeFunctionName, writtenExpression } from '../../dataframes/names';
import {
  type AliasNode,
  type ExpressionNode,
  type FrameBoundNode,
  STAR,
  type SortNode,
  UNWRITTEN,
  aliasOf,
  callOf,
  castOf,
  chainOf,
  constantOf,
  nameOf,
  operatorOf,
  regexPosition,
} from '../../sql';
import { ARGUMENTS_BEFORE_SEED, type Frame } from '../../sql/frames';
import { given, lacking } from '../decoding';
import * as pb from '../messages';
import { pythonCall, pythonOverWindow } from '../python/calls';
import { metadataOf, typeInText, typeOf } from '../types';
import { literalOf } from './literals';
import type { PlanReader } from './reader';

const span = UNWRITTEN;
const OPERATORS = new Set('+ - * / % < <= > >= = <=> & | ^ ~ not in isnull isnotnull'.split(' '));
/** With a third argument, these are functions. */
const PATTERN_OPERATORS = new Set(['like', 'ilike', 'rlike']);
const SEEDS = 2n ** 31n;

export function seedOf(seed: bigint | undefined): number {
  return seed === undefined ? Math.floor(Math.random() * Number(SEEDS)) : Number(BigInt.asUintN(31, seed));
}

function builtInCall(name: string, args: ExpressionNode[]): ExpressionNode | undefined {
  const [first, second, third] = args;
  const last = args.at(-1);
  if (name === '==') return operatorOf('=', ...args);
  // The default index of the pandas API. All rows are one partition, so these numbers have no gaps.
  if (name === 'distributed_sequence_id') return callOf('monotonically_increasing_id');
  if (name === 'product') return callOf('product_agg', ...args);
  if (name === 'when') return operatorOf('case when', ...args);
  if (name === 'and' || name === 'or') return chainOf(name, args);
  if (name === 'in' && args.length === 1) return constantOf(false);
  if (OPERATORS.has(name) || (PATTERN_OPERATORS.has(name) && !third)) return operatorOf(name, ...args);
  if (name === 'count' && first?.kind === 'star' && first.planId !== undefined) return callOf(name, STAR);
  if (name === 'nth_value' && first && second && third?.kind === 'literal')
    return { ...callOf(name, first, second), ignoreNulls: third.value === true || undefined };
  if (name === 'from_json' && first && second?.kind === 'literal' && /^\s*\{/.test(String(second.value)))
    return callOf(name, first, constantOf(typeDdl(typeInText(String(second.value)))), ...args.slice(2));
  if (name === 'to_avro' && first && !second) return callOf(name, first, constantOf(null));
  // The client draws a seed for a call that has none. A stream must not use it, or each batch would repeat the last.
  const isDrawn = last?.kind === 'literal' && typeof last.value === 'bigint' && last.value >= SEEDS;
  if (isDrawn && ARGUMENTS_BEFORE_SEED.get(name) === args.length - 1)
    return { ...callOf(name, ...args.slice(0, -1)), seed: seedOf(last.value as bigint) };
  return undefined;
}

function boundOf(
  message: pb.Expression_Window_WindowFrame_FrameBoundary | undefined,
  unbounded: FrameBoundNode['side'],
): FrameBoundNode {
  const { boundary } = given(message);
  if (boundary.case !== 'value') return { side: boundary.case === 'unbounded' ? unbounded : 'current' };
  const { exprType } = boundary.value;
  const literal = exprType.case === 'literal' ? exprType.value.literalType : undefined;
  const offset = BigInt(given(literal?.case === 'integer' || literal?.case === 'long' ? literal.value : undefined));
  const size = offset < 0n ? -offset : offset;
  const value = size < SEEDS ? { type: INT, value: Number(size) } : { type: BIGINT, value: size };
  return { side: offset < 0n ? 'preceding' : 'following', offset: { kind: 'literal', ...value, span } };
}

/** Reads the expressions of one step. */
export class ExpressionReader {
  constructor(
    readonly plan: PlanReader,
    /** The step's input, if it has just one. */
    private readonly input?: Frame,
  ) {}

  async all(messages: readonly pb.Expression[]): Promise<ExpressionNode[]> {
    const nodes: ExpressionNode[] = [];
    for (const message of messages) nodes.push(await this.read(message));
    return nodes;
  }

  async optional(message: pb.Expression | undefined): Promise<ExpressionNode | undefined> {
    return message && this.read(message);
  }

  async keys(messages: readonly pb.Expression_SortOrder[]): Promise<SortNode[]> {
    const keys: SortNode[] = [];
    for (const { child, direction, nullOrdering } of messages)
      keys.push({
        expression: await this.read(child),
        descending: direction === pb.Expression_SortOrder_SortDirection.DESCENDING,
        nullsFirst: nullOrdering === pb.Expression_SortOrder_NullOrdering.SORT_NULLS_FIRST,
      });
    return keys;
  }

  async alias({ expr, name, metadata }: pb.Expression_Alias): Promise<AliasNode> {
    return { ...aliasOf(await this.read(expr), ...name), metadata: metadataOf(metadata) };
  }

  async read(message: pb.Expression | undefined): Promise<ExpressionNode> {
    const { exprType: expression } = given(message);
    switch (expression.case) {
      case 'literal':
        return literalOf(expression.value);
      case 'unresolvedAttribute':
        return this.column(expression.value.unparsedIdentifier, expression.value.planId);
      case 'unresolvedStar':
        return this.column(expression.value.unparsedTarget ?? '*', expression.value.planId);
      case 'unresolvedRegex':
        return this.matching(expression.value.colName);
      case 'unresolvedNamedLambdaVariable':
        return nameOf(...expression.value.nameParts);
      case 'expressionString':
        return writtenExpression(expression.value.expression, this.plan.scope);
      case 'unresolvedFunction':
        return this.call(expression.value.functionName, expression.value.arguments, expression.value.isDistinct);
      case 'callFunction':
        return this.call(nameParts(expression.value.functionName).join('.'), expression.value.arguments, false);
      case 'commonInlineUserDefinedFunction':
        return pythonCall(this.plan, expression.value, await this.all(expression.value.arguments));
      case 'namedArgumentExpression':
        return {
          kind: 'namedArgument',
          name: expression.value.key,
          child: await this.read(expression.value.value),
          span,
        };
      case 'alias':
        return this.alias(expression.value);
      case 'cast':
        return this.cast(expression.value);
      case 'sortOrder':
        throw new StudioError('UNSUPPORTED_EXPR_FOR_OPERATOR', {
          message: 'asc() and desc() can only be the last step of a sort key.',
          fix: 'Give the key to orderBy(), as in df.orderBy(col("n").desc()), or to Window.orderBy().',
        });
      case 'lambdaFunction': {
        const parameters = expression.value.arguments.map(({ nameParts: [name] }) => given(name));
        return { kind: 'lambda', parameters, body: await this.read(expression.value.function), span };
      }
      case 'window':
        return this.window(expression.value);
      case 'unresolvedExtractValue':
        return operatorOf('[]', await this.read(expression.value.child), await this.read(expression.value.extraction));
      case 'updateFields':
        return this.updateFields(expression.value);
      case 'subqueryExpression':
        return this.subquery(expression.value);
      default:
        throw lacking('expression', expression.case);
    }
  }

  private column(name: string, planId: bigint | undefined): ExpressionNode {
    if (planId === undefined) return columnNamed(name);
    const owner = this.plan.known.get(planId);
    if (owner) return columnNamed(name, owner.trail.planId);
    throw new StudioError('CANNOT_RESOLVE_DATAFRAME_COLUMN', {
      message: `${name} is a column of a DataFrame that this one is not made from.`,
    });
  }

  private matching(pattern: string): ExpressionNode {
    const [, source] = /^`(.*)`$/s.exec(pattern) ?? [];
    if (source === undefined) return columnNamed(pattern);
    const others = given(this.input).columns.filter(({ name }) => regexPosition(name, `(?i)^(?:${source})$`) === 0);
    return { kind: 'star', qualifier: [], except: others.map(({ name }) => nameOf(name)), span };
  }

  private async call(written: string, messages: pb.Expression[], distinct: boolean): Promise<ExpressionNode> {
    const args = await this.all(messages);
    const own = distinct ? undefined : builtInCall(written.toLowerCase(), args);
    if (own) return own;
    const name = await wholeFunctionName(written, this.plan.scope);
    return { ...callOf(name, ...args), ...(distinct && { distinct }) };
  }

  private async cast({ expr, castToType, evalMode }: pb.Expression_Cast): Promise<ExpressionNode> {
    const type = castToType.case === 'typeStr' ? typeInText(castToType.value) : typeOf(castToType.value);
    const child = await this.read(expr);
    const cast = castOf(child, type, evalMode === pb.Expression_Cast_EvalMode.TRY);
    // As in Spark, a cast keeps the name of what it casts.
    return child.kind === 'alias' ? aliasOf(cast, ...child.names) : cast;
  }

  private async window({
    windowFunction,
    partitionSpec,
    orderSpec,
    frameSpec,
  }: pb.Expression_Window): Promise<ExpressionNode> {
    const isOfRows = frameSpec?.frameType === pb.Expression_Window_WindowFrame_FrameType.ROW;
    const over = {
      partitionBy: await this.all(partitionSpec),
      orderBy: await this.keys(orderSpec),
      frame: frameSpec && {
        unit: isOfRows ? ('rows' as const) : ('range' as const),
        from: boundOf(frameSpec.lower, 'preceding'),
        to: boundOf(frameSpec.upper, 'following'),
      },
      span,
    };
    const call = await this.read(windowFunction);
    return pythonOverWindow(this.plan, call, over) ?? overWindow(call, over);
  }

  private async updateFields(update: pb.Expression_UpdateFields): Promise<ExpressionNode> {
    const child = await this.read(update.structExpression);
    const change = { path: nameParts(update.fieldName), value: await this.optional(update.valueExpression) };
    return child.kind === 'updateFields'
      ? { ...child, changes: [...child.changes, change] }
      : { kind: 'updateFields', child, changes: [change], span };
  }

  private async subquery({ planId, subqueryType, inSubqueryValues }: pb.SubqueryExpression): Promise<ExpressionNode> {
    const { SCALAR, EXISTS, IN } = pb.SubqueryExpression_SubqueryType;
    const form = new Map([
      [SCALAR, 'scalar'],
      [EXISTS, 'exists'],
      [IN, 'in'],
    ] as const).get(subqueryType as typeof IN);
    if (!form) throw lacking('subquery', 'as a table argument');
    const query = this.plan.work.frames.queryOf(await this.plan.referenced(planId, this.input));
    return { kind: 'subquery', form, query, values: await this.all(inSubqueryValues), span };
  }
}
