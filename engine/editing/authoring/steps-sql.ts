// Visual steps as the SQL that an engineer would write: one SELECT where that says the same, and WITH where it does not.
import { sparkText } from '../../core/ddl';
import type { PickedColumn, Step, StepKind, StepOf } from '../../pipeline/model/step-schema';
import { newestRowsSql } from './newest-partner';
import { type Item, SelectStage } from './select-stage';
import { NAME_PATTERN, closed, columnName, nameOfToken, wordsIn } from './sql-text';

const TABLE_PATTERN = `(?:${NAME_PATTERN})(?:\\.(?:${NAME_PATTERN}))*`;
const WHOLE_READ = new RegExp(`^\\s*SELECT\\s+\\*\\s+FROM\\s+(STREAM\\s+)?(?!STREAM\\b)(${TABLE_PATTERN})\\s*$`, 'i');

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

const JOINS = { inner: 'JOIN', left: 'LEFT JOIN', semi: 'LEFT SEMI JOIN', anti: 'LEFT ANTI JOIN' };

function lastPart(table: string): string {
  const token = table.match(new RegExp(NAME_PATTERN, 'g'))?.at(-1) ?? '';
  return nameOfToken(token) ?? token;
}

function intervalSql(text: string): string {
  return `INTERVAL ${/^\d+ [a-z]+$/i.test(text) ? text.toUpperCase() : sparkText(text)}`;
}

function watermarkSql(column: string, delay: string): string {
  return `WATERMARK ${columnName(column)} DELAY OF ${intervalSql(delay)}`;
}

function shiftedSql(time: string, sign: '+' | '-', length: string): string {
  return /^0+ [a-z]+$/i.test(length) ? time : `${time} ${sign} ${intervalSql(length)}`;
}

/** Whether the rows have a watermark from this step on. A stream can be given only one. */
export function setsWatermark(step: Step): boolean {
  if (step.step === 'sql') return /\bWATERMARK\b.*\bDELAY\s+OF\b/is.test(step.query);
  return step.step === 'watermark' || (step.step === 'join' && step.within !== undefined);
}

/** A line break inside a literal or a quoted name is part of it, and stays as it is. */
function indented(sql: string): string {
  const kept = /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`[^`]*`|--[^\n]*|\/\*.*?\*\/|\n/gs;
  return `  ${sql.replace(kept, (text) => (text === '\n' ? '\n  ' : text))}`;
}

function partnersSql({ with: table, keys, newest }: StepOf<'join'>): string {
  const names = keys.map(({ right }) => right);
  return newest ? newestRowsSql(table, names, newest) : table;
}

function membersOf(holder: string, columns: readonly PickedColumn[]): Item[] {
  return columns.map(({ name, as }) => ({ name: as || name, sql: `${holder}.${columnName(name)}`, kind: 'reference' }));
}

class QueryWriter {
  private stage = new SelectStage('', '');
  private previous: StepKind = 'read';
  private hasWatermark = false;
  private readonly commonTables: string[] = [];
  private readonly aliases = new Set<string>();

  /** `taken` holds the words that a common table must not hide. */
  constructor(private readonly taken: Set<string>) {}

  add(step: Step): void {
    this.write(step);
    this.previous = step.step;
    this.hasWatermark ||= setsWatermark(step);
  }

  toSql(): string {
    const body = this.stage.toSql();
    return this.commonTables.length > 0 ? `WITH ${this.commonTables.join(',\n')}\n${body}` : body;
  }

  private write(step: Step): void {
    switch (step.step) {
      case 'read':
        this.stage = new SelectStage(`${step.whole ? '' : 'STREAM '}${step.from}`, lastPart(step.from));
        return;
      case 'sql':
        return this.beginOver(step.query.trim().replace(/[;\s]+$/, ''));
      case 'choose':
        return this.choose(step);
      case 'cast': {
        const value = this.fitted((stage) => stage.reference(step.column));
        const sql = `${step.orNull ? 'TRY_CAST' : 'CAST'}(${value} AS ${step.type})`;
        return this.stage.replace(step.column, [{ name: step.column, sql, kind: 'plain' }]);
      }
      case 'derive': {
        const item = { name: step.name, ...this.fitted((stage) => this.rowLevel(stage, step.expression)) };
        return step.replaces ? this.stage.replace(step.name, [item]) : void this.stage.items.push(item);
      }
      case 'filter': {
        const { sql } = this.fitted((stage) => this.rowLevel(stage, step.condition));
        return void this.stage.conditions.push(sql);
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

  private rowLevel(stage: SelectStage, expression: string): Omit<Item, 'name'> | undefined {
    return stage.groupBy ? undefined : stage.lower(expression.trim());
  }

  private beginOver(query: string): void {
    const name = freeIn(this.taken, STAGE_NAMES[this.previous]);
    this.commonTables.push(`${name} AS (\n${indented(closed(query).trimEnd())}\n)`);
    this.stage = new SelectStage(name, name);
    this.aliases.clear();
  }

  /** What `attempt` makes of the present stage, or else of a new one over it, into which anything fits. */
  private fitted<Fit>(attempt: (stage: SelectStage) => Fit | undefined): Fit {
    const fit = attempt(this.stage);
    if (fit !== undefined) return fit;
    this.beginOver(this.stage.toSql());
    return attempt(this.stage) as Fit;
  }

  private choose({ columns }: StepOf<'choose'>): void {
    const items = this.fitted((stage) => all(columns.map(({ name }) => stage.find(name))));
    this.stage.items = items.map((item, index) => ({ ...item, name: columns[index]?.as || item.name }));
    this.stage.except = undefined;
  }

  private explode({ column, as, outer }: StepOf<'explode'>): void {
    const list = this.fitted((stage) => {
      // The new column is named bare, so nothing else in the stage may go by that name.
      const isUsed = wordsIn(stage.toSql()).has(as.toLowerCase()) && !stage.isBare;
      return stage.alias || !stage.except || isUsed ? undefined : stage.reference(column);
    });
    this.stage.replace(column, []);
    this.stage.attached.push(`LATERAL VIEW ${outer ? 'OUTER ' : ''}explode(${list}) AS ${columnName(as)}`);
  }

  private watermark(column: string, delay: string): void {
    this.fitted((stage) => (stage.isBare && !stage.watermark) || undefined);
    this.stage.watermark = watermarkSql(column, delay);
  }

  private join(step: StepOf<'join'>): void {
    const { within } = step;
    if (within && !this.hasWatermark) this.watermark(within.left, within.delay);
    const compared = within ? [...step.keys, within] : step.keys;
    const lefts = this.fitted((stage) => {
      if (stage.isBare) stage.alias = this.aliasFor(stage.name);
      return stage.alias ? all(compared.map(({ left }) => stage.reference(left))) : undefined;
    });
    const alias = this.aliasFor(lastPart(step.with));
    const tests = step.keys.map(({ right }, index) => `${lefts[index]} = ${alias}.${columnName(right)}`);
    if (within) {
      const time = lefts.at(-1) ?? '';
      const [from, to] = [shiftedSql(time, '-', within.before), shiftedSql(time, '+', within.after)];
      tests.push(`${alias}.${columnName(within.right)} BETWEEN ${from}\n    AND ${to}`);
    }
    const watermark = within ? `\n  ${watermarkSql(within.right, within.delay)}` : '';
    const other = `${step.streamed ? 'STREAM ' : ''}${partnersSql(step)}${watermark} AS ${alias}`;
    this.stage.attached.push(`${JOINS[step.type]} ${other}\n  ON ${tests.join('\n  AND ')}`);
    if (step.type === 'inner' || step.type === 'left') this.stage.items.push(...membersOf(alias, step.columns));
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
      const args = all(values.map(({ column }) => (column === undefined ? '*' : read(column)?.sql)));
      const time = window ? stage.reference(window.column) : '';
      // GROUP BY takes a whole number for a position.
      const hasConstant = keys?.some(({ sql }) => /^[-+\d\s()]+$/.test(sql));
      return keys && args && time !== undefined && !hasConstant ? { keys, args, time } : undefined;
    });
    const lengths = window ? [window.size, ...(window.slide ? [window.slide] : [])].map(sparkText) : [];
    const bounds = ['start', 'end'].map((bound): Item => ({
      name: `window_${bound}`,
      sql: `window.${bound}`,
      kind: 'opaque',
    }));
    this.stage.except = undefined;
    this.stage.items = [
      ...(window ? bounds : []),
      ...inputs.keys,
      ...values.map(({ function: name, as }, index): Item => ({
        name: as,
        sql: `${name}(${inputs.args[index]})`,
        kind: 'opaque',
      })),
    ];
    this.stage.groupBy = [
      ...(window ? [`window(${[inputs.time, ...lengths].join(', ')})`] : []),
      ...inputs.keys.map(({ sql }) => sql),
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
  return writer.toSql();
}

interface Authored {
  readonly sql: string;
  readonly steps?: readonly Step[];
}

/** Whether the SQL was changed after its steps wrote it. The SQL is what runs, so it wins. */
export function isEditedByHand({ sql, steps }: Authored): boolean {
  return steps !== undefined && compileSteps(steps).trim() !== sql.trim();
}

/** The steps that describe a hop's SQL as it is now. Any query is at least one step. */
export function stepsOf(hop: Authored): readonly Step[] {
  if (hop.steps && !isEditedByHand(hop)) return hop.steps;
  const [, stream, from] = WHOLE_READ.exec(hop.sql) ?? [];
  return [from === undefined ? { step: 'sql', query: hop.sql } : { step: 'read', from, whole: !stream || undefined }];
}

/** The keys of a hop that hold these steps. A single one needs no record besides its SQL. */
export function fromSteps(steps: readonly Step[]): { sql: string; steps: Step[] | undefined } {
  return { sql: compileSteps(steps), steps: steps.length > 1 ? [...steps] : undefined };
}
