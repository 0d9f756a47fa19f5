// Tables, views and table functions, as the catalog gives them.
import { charLength } from '../../core/char';
import { BIGINT, STRING, TIMESTAMP } from '../../core/data-type';
import { StudioError } from '../../core/error';
import { didYouMean } from '../../core/suggest';
import type { ExpressionNode, Span, TableFunctionNode, TableNode } from '../ast';
import type { ConstantArgument, TableReference, TableSource } from '../catalog';
import { fail, relocating, unsupported } from '../errors';
import { resolveCall } from '../functions/call';
import { isMissingFunction } from '../functions/missing';
import { isGeneratorName } from '../functions/registry';
import { referenceOf } from '../parse/references';
import { ONE_ROW, project } from '../plan/build';
import { type Attribute, isConstant, newAttribute } from '../plan/expression';
import type { Plan } from '../plan/plan';
import { canCast } from '../types/coercion';
import { castTo, paddedAs } from '../types/literal';
import { analyzeExpression } from './expressions';
import { analyzeQueryNode, renamed } from './queries';
import { type QueryContext, type Rows, rowsOf } from './scope';
import { generate, toGenerator } from './select-input';
import { unlessFailing } from './session';
import { analyzeUserTable, findUserFunction, refuseShadowing } from './user-functions';

function timeTravelOf({ timeTravel }: TableNode, query: QueryContext): TableReference['timeTravel'] {
  if (!timeTravel) return undefined;
  const { session } = query;
  const { span } = timeTravel.value;
  const value = analyzeExpression(timeTravel.value, { query, input: [] });
  if (timeTravel.by === 'version') {
    const version = String(session.evaluate(value));
    return /^\d{1,15}$/.test(version)
      ? { version: Number(version) }
      : fail('PARSE_SYNTAX_ERROR', `${value.label} is not a version number.`, span);
  }
  const isUsable = isConstant(value) && canCast(value.type, TIMESTAMP, 'try');
  const time = isUsable ? castTo(value, TIMESTAMP, session, 'try') : undefined;
  const micros = time && session.evaluate(time.kind === 'literal' ? time : resolveCall(session, 'unix_micros', [time]));
  if (micros === undefined || micros === null)
    fail('INVALID_TIME_TRAVEL_TIMESTAMP_EXPR.INPUT', `${value.label} is not a timestamp.`, span);
  return { timestampMicros: BigInt(String(micros)) };
}

/** What a view names may be gone since it was made, and the statement at hand does not show that name. */
function inView(name: string, analyze: () => Plan): Plan {
  try {
    return analyze();
  } catch (error) {
    if (!(error instanceof StudioError) || !/^(UNRESOLVED_(ROUTINE|COLUMN)|TABLE_OR_VIEW_NOT_FOUND)/.test(error.code))
      throw error;
    throw new StudioError(error.code, { ...error.toData(), message: `In the view ${name}: ${error.message}` });
  }
}

function withCharsPadded(scan: Plan): Plan {
  if (scan.output.every((column) => charLength(column) === undefined)) return scan;
  return project(
    scan,
    scan.output.map((column) => ({
      name: column.name,
      expression: paddedAs(column, column),
      metadata: column.metadata,
    })),
  );
}

function analyzeSource(
  source: TableSource,
  written: readonly string[],
  span: Span,
  query: QueryContext,
): Rows | undefined {
  const found = query.session.resolve(query.catalog, source);
  if (!found) return undefined;
  if (found.kind === 'view') {
    const name = found.name.join('.').toLowerCase();
    if (query.views.includes(name))
      fail('RECURSIVE_VIEW', `The view ${name} reads itself: ${[...query.views, name].join(' -> ')}.`);
    const inside = {
      ...query,
      catalog: found.catalog ?? query.catalog,
      commonTables: new Map(),
      outer: [],
      views: [...query.views, name],
    };
    return rowsOf(
      renamed(
        relocating(span, () =>
          inView(name, () => query.session.withSettings(inside.catalog, () => analyzeQueryNode(found.query, inside))),
        ),
        found.columns ?? [],
        span,
      ),
      found.name,
    );
  }
  const fields = [...found.schema, ...(found.hidden ?? [])];
  const output = fields.map((column): Attribute => ({
    ...column,
    ...newAttribute(column.name, column.type, column.nullable),
  }));
  const { plan, scope } = rowsOf(
    withCharsPadded({ kind: 'scan', source, table: found, output }),
    found.name ?? written,
  );
  return {
    plan,
    scope: scope.map((column, index) => (index < found.schema.length ? column : { ...column, visibility: 'hidden' })),
  };
}

export function analyzeTable(node: TableNode, query: QueryContext): Rows {
  const { session, catalog, commonTables } = query;
  const name = node.name.join('.');
  const common = commonTables.get(name.toLowerCase());
  if (common && node.timeTravel)
    fail('UNSUPPORTED_FEATURE.TIME_TRAVEL', `${name} is a WITH table, which has no history.`);
  if (common) return rowsOf(common(), node.name);
  session.countTableRead();
  const timeTravel = timeTravelOf(node, query);
  const rows = analyzeSource({ ...referenceOf(node), ...(timeTravel && { timeTravel }) }, node.name, node.span, query);
  if (rows) return rows;
  const known = [...commonTables.keys(), ...session.ask(async () => (await catalog.tableNames?.()) ?? [])];
  const elsewhere = known.find((other) => other.toLowerCase().endsWith(`.${name.toLowerCase()}`));
  return fail(
    'TABLE_OR_VIEW_NOT_FOUND',
    `There is no table or view "${name}".${elsewhere ? ` Did you mean "${elsewhere}"?` : didYouMean(name, known)}`,
  );
}

export function constantArgument(node: ExpressionNode, query: QueryContext): ConstantArgument {
  if (node.kind === 'namedArgument') return { ...constantArgument(node.child, query), name: node.name };
  const { session } = query;
  const value = unlessFailing('UNRESOLVED_COLUMN', () => analyzeExpression(node, { query, input: [] }));
  // A bare name is taken as text, as in table_changes(orders, 1).
  if (!value && node.kind === 'name') return { type: STRING, text: node.parts.join('.') };
  const constant = value ?? analyzeExpression(node, { query, input: [] });
  const isPlain = constant.kind === 'literal' && ['int', 'bigint', 'boolean'].includes(constant.type.kind);
  const text = session.evaluate(isPlain ? constant : castTo(constant, STRING, session));
  return { type: constant.type, text: text === null ? null : String(text) };
}

function analyzeRange({ args }: TableFunctionNode, query: QueryContext): Rows {
  const { session } = query;
  if (args.length < 1 || args.length > 4)
    fail('WRONG_NUM_ARGS.WITHOUT_SUGGESTION', 'range takes (end), (start, end) or (start, end, step).');
  const numbers = args.map((node) => {
    const value = session.evaluate(castTo(analyzeExpression(node, { query, input: [] }), BIGINT, session));
    return value === null
      ? fail('DATATYPE_MISMATCH.UNEXPECTED_NULL', 'range cannot take NULL.', node.span)
      : BigInt(String(value));
  });
  const [start = 0n, end = 0n, step = 1n] = numbers.length === 1 ? [0n, ...numbers] : numbers;
  if (step === 0n) fail('INVALID_PARAMETER_VALUE.STEP', 'The step of a range cannot be 0.');
  return rowsOf({ kind: 'range', start, end, step, output: [newAttribute('id', BIGINT, false)] });
}

export function analyzeTableFunction(node: TableFunctionNode, query: QueryContext): Rows {
  const { name, isStreaming, span } = node;
  if (name === 'range' || isGeneratorName(name)) refuseShadowing(name, span, query);
  if (name === 'range') return analyzeRange(node, query);
  if (isGeneratorName(name)) {
    const generator = toGenerator(
      analyzeExpression({ kind: 'call', name, args: node.args, span }, { query, input: [] }),
      [],
      span,
    );
    if (generator) return rowsOf(generate(ONE_ROW, generator));
  }
  query.session.countTableRead();
  const called = findUserFunction(name, query, isStreaming);
  if (called?.signature.isTable) return analyzeUserTable(called, node, query);
  if (isMissingFunction(name)) unsupported(`The table function ${name}`);
  const source = {
    kind: 'function',
    name,
    isStreaming,
    args: node.args.map((argument) => constantArgument(argument, query)),
  } as const;
  return (
    analyzeSource(source, [], span, query) ??
    (called
      ? fail('NOT_A_TABLE_FUNCTION', `${name} gives a value, not a table.`)
      : fail('UNRESOLVABLE_TABLE_VALUED_FUNCTION', `There is no table function "${name}".`))
  );
}
