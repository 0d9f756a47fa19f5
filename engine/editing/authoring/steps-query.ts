// Visual steps as the query that an engineer would write: one SELECT where that says the same, and WITH where it does not.
import { sparkText } from '../../core/ddl';
import { present } from '../../core/invariants';
import type { PickedColumn, Step, StepKind, StepOf } from '../../pipeline/model/step-schema';
import type { CommonTable, ExpressionNode, FromNode, NameNode, Query } from '../../sql/ast';
import { nodesIn } from '../../sql/parse/nodes';
import { parseQuery } from '../../sql/parse/queries';
import { printExpression } from '../../sql/print/expressions';
import { printQuery } from '../../sql/print/queries';
import {
  STAR,
  UNWRITTEN,
  aliasedFrom,
  callOf,
  chainOf,
  constantOf,
  nameOf,
  operatorOf,
  selectOf,
  tableOf,
} from '../../sql/tree';
import { newestRows } from './newest-partner';
import { type Item, SelectStage } from './select-stage';
import { expressionIn, tableIn, unlessMalformed, wordsIn } from './sql-text';

const span = UNWRITTEN;

/** A common table is named after the last step in it. */
const STAGE_NAMES: Readonly<Record<StepKind, string>> = {
  read: 'source',
  sql: 'source',
  choose: 'chosen',
  cast: 'typed',
  derive: 'derived',
  filter: 'filtered',
  explode: 'exploded',
  flatten: 'flattened',
  join: 'joined',
  watermark: 'watermarked',
  aggregate: 'totals',
};

function lastPart(table: FromNode): string {
  return (table.kind === 'table' ? table.name.at(-1) : undefined) ?? 't';
}

function intervalOf(text: string): ExpressionNode {
  return expressionIn(`INTERVAL ${sparkText(text)}`);
}

function withWatermark(child: FromNode, column: string, delay: string): FromNode {
  return { kind: 'watermark', child, eventTime: nameOf(column), delay: intervalOf(delay), span };
}

function shifted(time: ExpressionNode, sign: '+' | '-', length: string): ExpressionNode {
  return /^0+ [a-z]+$/i.test(length) ? time : operatorOf(sign, time, intervalOf(length));
}

/** Whether the rows have a watermark from this step on. A stream can be given only one. */
export function setsWatermark(step: Step): boolean {
  if (step.step !== 'sql') return step.step === 'watermark' || (step.step === 'join' && step.within !== undefined);
  return nodesIn(unlessMalformed(() => parseQuery(step.query))).some(({ kind }) => kind === 'watermark');
}

function membersOf(holder: NameNode, columns: readonly PickedColumn[]): Item[] {
  return columns.map(({ name, as }) => ({ name: as || name, node: nameOf(...holder.parts, name), kind: 'reference' }));
}

class QueryWriter {
  private stage = new SelectStage(tableOf(), '');
  private previous: StepKind = 'read';
  private hasWatermark = false;
  private readonly commonTables: CommonTable[] = [];
  private readonly aliases = new Set<string>();

  /** `taken` holds the words that a common table must not hide. */
  constructor(private readonly taken: Set<string>) {}

  add(step: Step): void {
    this.write(step);
    this.previous = step.step;
    this.hasWatermark ||= setsWatermark(step);
  }

  toQuery(): Query {
    const [tables, body] = [this.commonTables, this.stage.toQuery()];
    return tables.length > 0 ? { kind: 'with', recursive: false, tables, body, span } : body;
  }

  private write(step: Step): void {
    switch (step.step) {
      case 'read': {
        const table = tableIn(step.from, !step.whole);
        this.stage = new SelectStage(table, lastPart(table));
        return;
      }
      case 'sql': {
        const text = step.query.trim().replace(/[;\s]+$/, '');
        return this.beginOver(unlessMalformed(() => parseQuery(text)) ?? selectOf({}), text);
      }
      case 'choose':
        return this.choose(step);
      case 'cast': {
        const value = printExpression(this.fitted((stage) => stage.reference(step.column)));
        const node = expressionIn(`${step.orNull ? 'TRY_CAST' : 'CAST'}(${value} AS ${step.type})`);
        return this.stage.replace(step.column, [{ name: step.column, node, kind: 'plain' }]);
      }
      case 'derive': {
        const item = { name: step.name, ...this.fitted((stage) => stage.lower(expressionIn(step.expression))) };
        return step.replaces ? this.stage.replace(step.name, [item]) : void this.stage.items.push(item);
      }
      case 'filter': {
        const { node } = this.fitted((stage) => stage.lower(expressionIn(step.condition)));
        return void this.stage.conditions.push(node);
      }
      case 'explode':
        return this.explode(step);
      case 'flatten': {
        const holder = this.fitted((stage) => stage.reference(step.column));
        return this.stage.replace(step.column, membersOf(holder, step.fields));
      }
      case 'join':
        return this.join(step);
      case 'watermark':
        return this.watermark(step.column, step.delay);
      case 'aggregate':
        return this.aggregate(step);
    }
  }

  private beginOver(query: Query, text?: string): void {
    const name = freeIn(this.taken, STAGE_NAMES[this.previous]);
    this.commonTables.push({ name, columns: [], query, text, span });
    this.stage = new SelectStage(tableOf(name), name);
    this.aliases.clear();
  }

  /** What `attempt` makes of the present stage, or else of a new one over it, into which anything fits. */
  private fitted<Fit>(attempt: (stage: SelectStage) => Fit | undefined): Fit {
    const fit = attempt(this.stage);
    if (fit !== undefined) return fit;
    this.beginOver(this.stage.toQuery());
    return present(attempt(this.stage));
  }

  private choose({ columns }: StepOf<'choose'>): void {
    const items = this.fitted((stage) => all(columns.map(({ name }) => stage.find(name))));
    this.stage.items = items.map((item, index) => ({ ...item, name: columns[index]?.as || item.name }));
    this.stage.except = undefined;
  }

  private explode({ column, as, outer }: StepOf<'explode'>): void {
    const list = this.fitted((stage) => {
      // The new column is named bare, so nothing else in the stage may go by that name.
      const isUsed = !stage.isBare && wordsIn(printQuery(stage.toQuery())).has(as.toLowerCase());
      return stage.alias || !stage.except || isUsed ? undefined : stage.reference(column);
    });
    this.stage.replace(column, []);
    const generator = callOf('explode', list);
    this.stage.attached.push((child) => ({
      kind: 'lateralView',
      child,
      generator,
      outer: outer ?? false,
      columns: [as],
      span,
    }));
  }

  private watermark(column: string, delay: string): void {
    this.fitted((stage) => (stage.isBare && stage.source.kind !== 'watermark') || undefined);
    this.stage.source = withWatermark(this.stage.source, column, delay);
  }

  private join(step: StepOf<'join'>): void {
    const { within } = step;
    if (within && !this.hasWatermark) this.watermark(within.left, within.delay);
    const compared = within ? [...step.keys, within] : step.keys;
    const lefts = this.fitted((stage) => {
      if (stage.isBare) stage.alias = this.aliasFor(stage.name);
      return stage.alias ? all(compared.map(({ left }) => stage.reference(left))) : undefined;
    });
    const table = tableIn(step.with, step.streamed);
    const alias = this.aliasFor(lastPart(table));
    const tests = step.keys.map(({ right }, index) => operatorOf('=', present(lefts[index]), nameOf(alias, right)));
    if (within) {
      const time = present(lefts.at(-1));
      const bounds = [shifted(time, '-', within.before), shifted(time, '+', within.after)];
      tests.push(operatorOf('between', nameOf(alias, within.right), ...bounds));
    }
    const keyNames = step.keys.map(({ right }) => right);
    const partners = step.newest ? newestRows(table, keyNames, step.newest) : table;
    const right = aliasedFrom(within ? withWatermark(partners, within.right, within.delay) : partners, alias);
    // Without keys it must not run as a cross join.
    const on = chainOf('and', tests) ?? expressionIn('');
    this.stage.attached.push((left) => ({ kind: 'join', type: step.type, left, right, on, lateral: false, span }));
    if (step.type === 'inner' || step.type === 'left') this.stage.items.push(...membersOf(nameOf(alias), step.columns));
  }

  private aliasFor(table: string): string {
    return freeIn(this.aliases, /[a-z]/.exec(table.toLowerCase())?.[0] ?? 't');
  }

  private aggregate({ window, by, values }: StepOf<'aggregate'>): void {
    const inputs = this.fitted((stage) => {
      const read = (name: string): Item | undefined => {
        const item = stage.groupBy ? undefined : stage.find(name);
        return item?.kind === 'opaque' ? undefined : item;
      };
      const keys = all(by.map(read));
      const args = all(values.map(({ column }) => (column === undefined ? STAR : read(column)?.node)));
      const times = all(window ? [stage.reference(window.column)] : []);
      // GROUP BY takes a whole number for a position.
      const hasConstant = keys?.some(({ node }) => /^[-+\d\s()]+$/.test(printExpression(node)));
      return keys && args && times && !hasConstant ? { keys, args, times } : undefined;
    });
    const lengths = window ? [window.size, ...(window.slide ? [window.slide] : [])].map(constantOf) : [];
    const bounds = ['start', 'end'].map((bound): Item => ({
      name: `window_${bound}`,
      node: nameOf('window', bound),
      kind: 'opaque',
    }));
    this.stage.except = undefined;
    this.stage.items = [
      ...(window ? bounds : []),
      ...inputs.keys,
      ...values.map(({ function: name, as }, index): Item => ({
        name: as,
        node: callOf(name, present(inputs.args[index])),
        kind: 'opaque',
      })),
    ];
    this.stage.groupBy = [
      ...inputs.times.map((time) => callOf('window', time, ...lengths)),
      ...inputs.keys.map(({ node }) => node),
    ];
  }
}

function all<Value>(values: readonly (Value | undefined)[]): Value[] | undefined {
  return values.includes(undefined) ? undefined : (values as Value[]);
}

/** Takes `wanted`, with a number after it if need be. */
function freeIn(taken: Set<string>, wanted: string): string {
  let name = wanted;
  for (let number = 2; taken.has(name); number++) name = `${wanted}${number}`;
  taken.add(name);
  return name;
}

export function compileSteps(steps: readonly Step[]): string {
  const [first] = steps;
  if (first?.step === 'sql' && steps.length === 1) return first.query;
  const tables = steps.flatMap((step) => {
    if (step.step === 'sql') return [step.query];
    return step.step === 'read' ? [step.from] : step.step === 'join' ? [step.with] : [];
  });
  const writer = new QueryWriter(wordsIn(tables.join(' ')));
  for (const step of steps) writer.add(step);
  const query = writer.toQuery();
  // A step that has left no column has to fail where it is run, and not where it is typed.
  return unlessMalformed(() => printQuery(query)) ?? 'SELECT';
}
